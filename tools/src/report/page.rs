//! Puts the data, the style and the scripts together in one file.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use chordae::{Error, Result};
use serde_json::Value;

/// They share one scope, and each uses only those before it.
const SCRIPTS: [&str; 19] = [
    include_str!("page/basics.js"),
    include_str!("page/chart.js"),
    include_str!("page/overview.js"),
    include_str!("page/series.js"),
    include_str!("page/echo.js"),
    include_str!("page/heart.js"),
    include_str!("page/scene.js"),
    include_str!("page/crossing.js"),
    include_str!("page/canvas.js"),
    include_str!("page/slice.js"),
    include_str!("page/measures.js"),
    include_str!("page/raster.js"),
    include_str!("page/solid.js"),
    include_str!("page/pictures.js"),
    include_str!("page/wave.js"),
    include_str!("page/cochlea.js"),
    include_str!("page/lumen.js"),
    include_str!("page/vessel.js"),
    include_str!("page/main.js"),
];

/// Bytes as the scripts take them.
pub fn encoded(bytes: impl Iterator<Item = u8>) -> String {
    BASE64_STANDARD.encode(bytes.collect::<Vec<u8>>())
}

fn html(title: &str, data: &Value) -> String {
    format!(
        include_str!("page/page.html"),
        title = title.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
        style = include_str!("page/style.css"),
        // With no `<` in it, no name can end the element or open a comment.
        data = data.to_string().replace('<', "\\u003c"),
        scripts = SCRIPTS.join("\n"),
    )
}

/// The file appears whole or not at all.
pub fn write(path: &Path, title: &str, data: &Value) -> Result<()> {
    let draft = path.with_extension("html.partial");
    let html = html(title, data);
    // Two reports on one folder take turns with the draft, where the file system has locks.
    let _lock = File::open(path.with_file_name(".")).inspect(|folder| _ = folder.lock());
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(html.as_bytes()).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    written.map_err(|fault| {
        let _ = fs::remove_file(&draft);
        let remedy = "check the free space, your quota and the folder's permissions";
        Error::system(format!("cannot be written: {fault}; {remedy}")).in_file(path)
    })
}

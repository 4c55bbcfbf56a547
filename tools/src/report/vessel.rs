//! A vessel's wall and streamlines, from the files that its model writes when the run finishes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use chordae::{Error, Result, Vec3};
use serde_json::{Value, json};

use super::damaged;
use super::page::encoded;
use super::run::Run;

/// Of the wall, and of all the streamlines.
const MOST_POINTS: usize = 30_000;
/// The wall's arrays, with their widths. The page gets each vector's size.
const WALL_ARRAYS: [(&str, usize); 4] =
    [("shear", 3), ("peak_shear", 3), ("mean_shear", 1), ("oscillatory_index", 1)];

/// One of the model's own `.vtp` files, whose arrays are text.
struct PolyData {
    path: PathBuf,
    text: String,
}

impl PolyData {
    fn read(path: PathBuf) -> Result<Self> {
        let text = std::fs::read_to_string(&path).map_err(|fault| damaged(&path, fault))?;
        Ok(Self { path, text })
    }

    fn fault(&self, name: &str) -> Error {
        damaged(&self.path, format_args!("its array `{name}` is missing or wrong"))
    }

    fn array<T: FromStr>(&self, name: &str) -> Result<Vec<T>> {
        let parse = || -> Option<Vec<T>> {
            let (_, rest) = self.text.split_once(&format!("Name=\"{name}\""))?;
            let (numbers, _) = rest.split_once('>')?.1.split_once('<')?;
            numbers.split_whitespace().map(|word| word.parse().ok()).collect()
        };
        parse().ok_or_else(|| self.fault(name))
    }

    fn places(&self) -> Result<Vec<Vec3>> {
        let numbers: Vec<f64> = self.array("places")?;
        let places: Vec<Vec3> = numbers.as_chunks().0.iter().copied().map(Vec3::from_array).collect();
        if places.iter().all(|place| place.is_finite()) { Ok(places) } else { Err(self.fault("places")) }
    }

    /// The size of an array's value at each of `count` points.
    fn sizes(&self, name: &str, width: usize, count: usize) -> Result<Vec<f64>> {
        let numbers: Vec<f64> = self.array(name)?;
        if numbers.len() != width * count {
            return Err(self.fault(name));
        }
        Ok(numbers.chunks(width).map(|row| row.iter().map(|part| part * part).sum::<f64>().sqrt()).collect())
    }

    /// An array of indices, none above `most`.
    fn indices(&self, name: &str, most: usize) -> Result<Vec<usize>> {
        let indices: Vec<usize> = self.array(name)?;
        if indices.iter().all(|&index| index <= most) { Ok(indices) } else { Err(self.fault(name)) }
    }
}

fn floats(values: impl Iterator<Item = f64>) -> String {
    encoded(values.flat_map(|value| (value as f32).to_le_bytes()))
}

/// Merges the points in each cube of the finest lattice that leaves few enough. Returns each point's new number, and
/// the point that stands for each of those.
fn merged(places: &[Vec3]) -> (Vec<usize>, Vec<usize>) {
    let mut numbers: Vec<usize> = (0..places.len()).collect();
    let mut kept = numbers.clone();
    let reach = places.iter().map(|place| place.distance(places[0])).fold(f64::MIN_POSITIVE, f64::max);
    let mut width = reach / 1000.0;
    while kept.len() > MOST_POINTS {
        let mut cubes = HashMap::new();
        kept.clear();
        for (point, place) in places.iter().enumerate() {
            numbers[point] =
                *cubes.entry(((*place - places[0]) / width).floor().as_i64vec3()).or_insert_with(|| {
                    kept.push(point);
                    kept.len() - 1
                });
        }
        width *= 1.2;
    }
    (numbers, kept)
}

fn wall(folder: &Path) -> Result<Value> {
    let file = PolyData::read(folder.join("wall.vtp"))?;
    let places = file.places()?;
    let last = places.len().checked_sub(1).ok_or_else(|| file.fault("places"))?;
    let corners = file.indices("connectivity", last)?;
    let (numbers, kept) = merged(&places);
    let triangles =
        corners.as_chunks::<3>().0.iter().map(|triangle| triangle.map(|point| numbers[point] as u16));
    let triangles = triangles.filter(|[a, b, c]| a != b && b != c && c != a).take(3 * MOST_POINTS);
    let mut wall = json!({
        "places": floats(kept.iter().flat_map(|&point| places[point].to_array())),
        "triangles": encoded(triangles.flatten().flat_map(u16::to_le_bytes)),
        "is_thinned": kept.len() < places.len(),
    });
    for (name, width) in WALL_ARRAYS {
        let sizes = file.sizes(name, width, places.len())?;
        wall[name] = floats(kept.iter().map(|&point| sizes[point])).into();
    }
    Ok(wall)
}

fn streamlines(folder: &Path) -> Result<Value> {
    let file = PolyData::read(folder.join("streamlines.vtp"))?;
    let places = file.places()?;
    let speeds = file.sizes("speed", 1, places.len())?;
    let stride = places.len().div_ceil(MOST_POINTS).max(1);
    let mut start = 0;
    let mut lines = Vec::new();
    for end in file.indices("offsets", places.len())? {
        let points = (start..end).step_by(stride);
        lines.push(json!({
            "places": floats(points.clone().flat_map(|point| places[point].to_array())),
            "speeds": floats(points.map(|point| speeds[point])),
        }));
        start = start.max(end);
    }
    Ok(lines.into())
}

/// Null for any other model. A run that has not finished has no `wall`.
pub fn describe(run: &Run) -> Result<Value> {
    if run.word("model", "name") != Some("vessel") {
        return Ok(Value::Null);
    }
    let path = run.folder.join("vessel.json");
    if !path.exists() {
        return Ok(json!({}));
    }
    let text = std::fs::read_to_string(&path).map_err(|fault| damaged(&path, fault))?;
    let figures: Value = serde_json::from_str(&text).map_err(|fault| damaged(&path, fault))?;
    let is_whole = |opening: &Value| opening["name"].is_string() && opening["centre"][2].is_number();
    let openings = figures["openings"].as_array().filter(|openings| openings.len() > 1);
    if !openings.is_some_and(|openings| openings.iter().all(is_whole)) || !figures["beat"][1].is_number() {
        return Err(damaged(&path, "it lacks the openings or the beat"));
    }
    Ok(json!({ "figures": figures, "wall": wall(&run.folder)?, "streamlines": streamlines(&run.folder)? }))
}

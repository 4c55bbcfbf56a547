//! What a finished run writes, in the file's own frame and lengths: two files for ParaView, and one for the report.

use std::fmt::{Display, Write};
use std::path::Path;

use chordae::{Error, Result, Vec3};
use serde_json::{Value, json};

use super::opening::Opening;
use super::plan::Plan;
use super::record::{Beat, Record};

pub const FILES: [&str; 3] = ["wall.vtp", "streamlines.vtp", "vessel.json"];

/// Numbers on each point, with how many it has.
struct Array {
    name: &'static str,
    width: usize,
    values: Vec<f32>,
}

impl Array {
    fn scalars(name: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name, width: 1, values: values.into_iter().map(|value| value as f32).collect() }
    }

    fn vectors(name: &'static str, values: impl Iterator<Item = Vec3>) -> Self {
        Self { width: 3, ..Self::scalars(name, values.flat_map(|vector| vector.to_array())) }
    }

    fn to_xml(&self) -> String {
        data_array("Float32", self.name, self.width, &self.values)
    }
}

fn data_array(kind: &str, name: &str, width: usize, values: &[impl Display]) -> String {
    let mut text =
        format!(r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii">"#);
    values.iter().for_each(|value| _ = write!(text, " {value}"));
    text + "</DataArray>\n"
}

/// Points with arrays on them, joined into triangles or lines.
struct Drawing {
    /// `Polys` or `Lines`.
    kind: &'static str,
    places: Array,
    /// The cells' points, one cell after another, and where each cell ends.
    corners: Vec<usize>,
    ends: Vec<usize>,
    arrays: Vec<Array>,
}

impl Drawing {
    fn to_vtp(&self) -> String {
        let kind = self.kind;
        format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\" version=\"1.0\">\n<PolyData>\n\
             <Piece NumberOfPoints=\"{}\" NumberOf{kind}=\"{}\">\n<PointData>\n{}</PointData>\n<Points>\n{}</Points>\n\
             <{kind}>\n{}{}</{kind}>\n</Piece>\n</PolyData>\n</VTKFile>\n",
            self.places.values.len() / 3,
            self.ends.len(),
            self.arrays.iter().map(Array::to_xml).collect::<String>(),
            self.places.to_xml(),
            data_array("Int64", "connectivity", 1, &self.corners),
            data_array("Int64", "offsets", 1, &self.ends),
        )
    }
}

/// The file appears whole or not at all.
fn write_whole(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("partial");
    std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, path)).map_err(|fault| {
        _ = std::fs::remove_file(&draft);
        Error::system(format!("cannot be written: {fault}; make room for it, and go on with --resume"))
            .in_file(path)
    })
}

pub struct Results<'a> {
    pub plan: &'a Plan,
    pub record: Record,
    pub beat: Beat,
    pub final_shear: Vec<Vec3>,
}

impl Results<'_> {
    fn in_file(&self, place: Vec3) -> Vec3 {
        self.record.frame.place_in_file(place) / self.plan.unit.centimetres()
    }

    fn wall(&self) -> Drawing {
        let Self { record, beat, .. } = self;
        let turned = |name, shear: &[Vec3]| {
            Array::vectors(name, shear.iter().map(|&shear| record.frame.vector_in_file(shear)))
        };
        Drawing {
            kind: "Polys",
            places: Array::vectors("places", record.places.iter().map(|&place| self.in_file(place))),
            corners: record.triangles.as_flattened().to_vec(),
            ends: (1..=record.triangles.len()).map(|count| 3 * count).collect(),
            arrays: vec![
                turned("shear", &self.final_shear),
                turned("peak_shear", beat.peak.as_ref().map_or(&self.final_shear, |peak| &peak.shear)),
                Array::scalars("mean_shear", beat.mean_shear()),
                Array::scalars("oscillatory_index", beat.oscillatory_index()),
            ],
        }
    }

    fn streamlines(&self) -> Drawing {
        let lines = || self.beat.peak.iter().flat_map(|peak| &peak.streamlines);
        let mut ends = Vec::new();
        for line in lines() {
            ends.push(ends.last().unwrap_or(&0) + line.places.len());
        }
        Drawing {
            kind: "Lines",
            places: Array::vectors(
                "places",
                lines().flat_map(|line| &line.places).map(|&at| self.in_file(at)),
            ),
            corners: (0..ends.last().copied().unwrap_or(0)).collect(),
            ends,
            arrays: vec![Array::scalars("speed", lines().flat_map(|line| line.speeds.iter().copied()))],
        }
    }

    /// `figures` are further entries for `vessel.json`.
    pub fn write(&self, folder: &Path, mut figures: Value) -> Result<()> {
        let Self { plan, record, beat, .. } = self;
        let opening = |(opening, volume): (&Opening, &f64)| {
            json!({
                "name": opening.name,
                "centre": self.in_file(opening.centre),
                "axis": record.frame.vector_in_file(opening.axis),
                "area": opening.area,
                "mean_flow_at_rim": volume / beat.duration.max(f64::MIN_POSITIVE),
            })
        };
        figures["version"] = json!(1);
        figures["units"] = json!(plan.unit);
        figures["frame"] = json!(record.frame);
        figures["beat"] = json!([beat.start, beat.start + beat.duration]);
        figures["peak_time"] = json!(beat.peak.as_ref().map(|peak| peak.time));
        figures["openings"] = plan.openings.iter().zip(&beat.volumes).map(opening).collect();
        let texts = [self.wall().to_vtp(), self.streamlines().to_vtp(), format!("{figures:#}\n")];
        FILES.iter().zip(texts).try_for_each(|(name, text)| write_whole(&folder.join(name), &text))
    }
}

//! From a file to one outward surface in centimetres, with its openings found and named.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use chordae::{Error, Result, Vec3, require};
use chordae_materials::mesh::{Mesh, rims};
use serde::Deserialize;

use super::opening::Opening;
use super::surface::{Surface, Tangle, Triangle, segments, sides, wound_pieces};
use crate::unit::Unit;

/// A wall that runs straight at its rim has a squareness of 1, and one that lies flat around it has 0. A round hole
/// half as wide as its tube has about 0.25.
const LEAST_SQUARENESS: f64 = 0.35;
/// A cap's area as seen along its normal, over its true area.
const LEAST_FLATNESS: f64 = 0.9;
/// The diameters in cm that a widest opening can have: from an arteriole's to that of a dilated aortic root.
const PLAUSIBLE_DIAMETERS: [f64; 2] = [0.02, 8.0];

/// What to do with a rim that the wall lies flat around.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Holes {
    Refuse,
    Fill,
    Open,
}

/// Which opening is the inlet.
#[derive(Deserialize)]
#[serde(untagged, expecting = "give \"widest\", a cap's label, or a place [x, y, z] in the opening")]
pub enum Inlet {
    Number(i64),
    Name(String),
    Near([f64; 3]),
}

/// Some triangles, with their label's number and name.
type Part = (Vec<String>, Vec<Triangle>);

/// A surface as a file has it.
pub struct Drawing {
    pub surface: Surface,
    pub parts: Vec<Part>,
}

impl Drawing {
    /// Of a volume, this takes the outer faces.
    pub fn read(path: &Path, unit: Unit, label_array: Option<&str>) -> Result<Self> {
        let mut mesh = Mesh::read(path, 3, label_array)?;
        mesh.move_points(|place| unit.centimetres() * place);
        let labels: Vec<_> = mesh.labels().map(|(number, name)| (number, name.map(String::from))).collect();
        let structure = mesh.into_structure("lumen")?;
        let Some(triangles) = structure.set::<3>("triangles") else {
            return Err(
                Error::input("it has no surface; give the lumen's wall, not a centre line").in_file(path)
            );
        };
        let part = |(number, name): (Option<i64>, Option<String>)| {
            let numbered = number.into_iter().flat_map(|n| [format!("surface_{n}"), format!("cells_{n}")]);
            let triangles = numbered.chain(name.clone()).find_map(|set| structure.set::<3>(&set))?;
            Some((number.map(|number| number.to_string()).into_iter().chain(name).collect(), triangles))
        };
        let parts = labels.into_iter().filter_map(part).collect();
        Ok(Self { surface: Surface { points: structure.positions().to_vec(), triangles }, parts })
    }
}

pub struct Lumen {
    pub surface: Surface,
    /// The inlet, and then the outlets from the widest down.
    pub openings: Vec<Opening>,
}

fn sorted(mut triangle: Triangle) -> Triangle {
    triangle.sort_unstable();
    triangle
}

/// The triangle on each edge, as it is wound.
struct Edges(HashMap<[usize; 2], Triangle>);

impl Edges {
    fn of(surface: &Surface) -> Self {
        let of_one = |&triangle: &Triangle| sides(triangle).map(|side| (side, triangle));
        Self(surface.triangles.iter().flat_map(of_one).collect())
    }

    /// The mean cosine between an opening's axis and the way that the wall runs as it reaches the rim.
    fn squareness(&self, surface: &Surface, opening: &Opening) -> f64 {
        let mut onward = 0.0;
        let mut perimeter = 0.0;
        for [a, b] in segments(&opening.rim) {
            let edge = surface.points[b] - surface.points[a];
            perimeter += edge.length();
            if let Some(&triangle) = self.0.get(&[a, b]) {
                onward += edge.cross(surface.area_vector(triangle).normalize_or_zero()).dot(opening.axis);
            }
        }
        onward / perimeter
    }
}

/// Winds the surface outward, and refuses any that is not one sheet.
fn make_one_piece(surface: &mut Surface, unit: Unit) -> Result<()> {
    let mut pieces = wound_pieces(&surface.triangles).map_err(|tangle| {
        let (point, fault) = match tangle {
            Tangle::Fin(point) => (point, "more than two triangles share an edge"),
            Tangle::Twist(point) => (point, "the surface joins its own other side"),
        };
        let place = unit.place(surface.points[point]);
        Error::input(format!(
            "{fault} at {place}; mend that in a mesh editor, and keep only the lumen's wall"
        ))
    })?;
    pieces.sort_by(|a, b| surface.area_of(b).total_cmp(&surface.area_of(a)));
    if let Some(second) = pieces.get(1) {
        return Err(Error::input(format!(
            "the surface is in {} pieces, and the second largest has {} triangles, one of them at {}; delete all \
             but the lumen's in a mesh editor, or join them",
            pieces.len(),
            second.len(),
            unit.place(surface.centre(second[0]))
        )));
    }
    surface.triangles = pieces.pop().unwrap_or_default();
    surface.face_outward();
    Ok(())
}

/// Takes out each labelled piece that is flat and closes a tube. Returns its labels, by the points of its rim.
fn remove_caps(surface: &mut Surface, parts: &[Part]) -> HashMap<usize, Vec<String>> {
    let edges = Edges::of(surface);
    let mut caps = HashSet::new();
    let mut labels_at = HashMap::new();
    for (labels, triangles) in parts {
        let members: HashSet<Triangle> = triangles.iter().copied().map(sorted).collect();
        let mut outward = surface.triangles.clone();
        outward.retain(|&triangle| members.contains(&sorted(triangle)));
        for piece in wound_pieces(&outward).unwrap_or_default() {
            let Ok([mut rim]) = <[_; 1]>::try_from(rims(piece.iter().copied(), &surface.points)) else {
                continue;
            };
            rim.reverse();
            let opening = Opening::new(surface, rim);
            let is_flat = opening.area >= LEAST_FLATNESS * surface.area_of(&piece);
            if is_flat && edges.squareness(surface, &opening) >= LEAST_SQUARENESS {
                caps.extend(piece);
                labels_at.extend(opening.rim.iter().map(|&point| (point, labels.clone())));
            }
        }
    }
    surface.triangles.retain(|triangle| !caps.contains(triangle));
    labels_at
}

/// The openings, from the widest down.
fn find_openings(surface: &mut Surface, holes: Holes, unit: Unit) -> Result<Vec<Opening>> {
    let edges = Edges::of(surface);
    let mut openings = Vec::new();
    for rim in surface.rims() {
        let opening = Opening::new(surface, rim);
        let is_end = edges.squareness(surface, &opening) >= LEAST_SQUARENESS;
        if is_end || (holes == Holes::Open && opening.area > 0.0) {
            openings.push(opening);
        } else if holes == Holes::Refuse {
            return Err(Error::input(format!(
                "the wall has a hole {} wide at {}, which is not the end of a tube; set model.holes = \"fill\" to \
                 close such holes, or \"open\" if they are branches cut off at the wall",
                unit.length(opening.diameter()),
                unit.place(opening.centre)
            )));
        } else {
            let middle = opening.outline.iter().sum::<Vec3>() / opening.outline.len() as f64;
            surface.close(&opening.rim, middle);
        }
    }
    if openings.len() < 2 {
        return Err(Error::input(format!(
            "a vessel needs two openings or more, and this has {}; cut its ends open, or give each flat cap a \
             label, in a format that has them such as .vtp or .msh",
            openings.len()
        )));
    }
    Ok(openings)
}

fn check_units(widest: &Opening, unit: Unit) -> Result<()> {
    let [least, most] = PLAUSIBLE_DIAMETERS;
    let is_plausible = |other: &Unit| {
        (least..=most).contains(&(widest.diameter() / unit.centimetres() * other.centimetres()))
    };
    let others: Vec<String> = [Unit::Um, Unit::Mm, Unit::Cm, Unit::M]
        .into_iter()
        .filter(is_plausible)
        .map(|other| format!("\"{}\"", other.name()))
        .collect();
    let remedy =
        if others.is_empty() { "scale the file".into() } else { format!("try {}", others.join(" or ")) };
    let width = unit.length(widest.diameter());
    let fault =
        format_args!("the widest opening is {width} across, and a vessel's is 0.2 to 80 mm; {remedy}");
    require(is_plausible(&unit), "units", fault)
}

fn find_inlet(openings: &[Opening], inlet: &Inlet, unit: Unit) -> Result<usize> {
    let label = match inlet {
        Inlet::Name(name) if name == "widest" => return Ok(0),
        Inlet::Name(name) => Some(name.clone()),
        Inlet::Number(number) => Some(number.to_string()),
        Inlet::Near(_) => None,
    };
    let mut found: Vec<usize> = (0..openings.len()).collect();
    found.retain(|&index| label.as_ref().is_none_or(|label| openings[index].labels.contains(label)));
    if let Inlet::Near(place) = inlet {
        let distance =
            |index: usize| openings[index].centre.distance(unit.centimetres() * Vec3::from(*place));
        found.retain(|&index| distance(index) < openings[index].diameter());
        found.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        found.truncate(1);
    }
    if let [index] = found[..] {
        return Ok(index);
    }
    let choice = |opening: &Opening| {
        let labels: String = opening.labels.iter().map(|label| format!(" or `{label}`")).collect();
        unit.place(opening.centre) + &labels
    };
    let choices: Vec<String> = openings.iter().map(choice).collect();
    let fault = format!("this fits {} openings; give one of {}", found.len(), choices.join("; "));
    Err(Error::input(fault).for_key("inlet"))
}

impl Lumen {
    pub fn new(drawing: Drawing, unit: Unit, holes: Holes, inlet: &Inlet) -> Result<Self> {
        let Drawing { mut surface, parts } = drawing;
        make_one_piece(&mut surface, unit).map_err(|fault| fault.for_key("file"))?;
        let labels_at = remove_caps(&mut surface, &parts);
        let mut openings = find_openings(&mut surface, holes, unit).map_err(|fault| fault.for_key("file"))?;
        for opening in &mut openings {
            opening.labels = labels_at.get(&opening.rim[0]).cloned().unwrap_or_default();
        }
        check_units(&openings[0], unit)?;
        let inlet = find_inlet(&openings, inlet, unit)?;
        openings[..=inlet].rotate_right(1);
        for (index, opening) in openings.iter_mut().enumerate() {
            opening.name = if index == 0 { "inlet".into() } else { format!("outlet_{index}") };
        }
        Ok(Self { surface, openings })
    }
}

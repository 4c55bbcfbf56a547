//! A mesh as a structure: its points, with its cells, surface, labels and rims as named sets.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use chordae::{Result, Structure};

use super::cells::{Shape, outer_faces, sorted};
use super::{Label, Mesh, boundary, edges, hinges, patches, rims};

/// Names that a label may not take, since they say what is drawn and what a case means by them.
const RESERVED: [&str; 3] = ["points", "cells", "triangles"];

/// Tuples by the name of their set, each with its count of points.
#[derive(Default)]
struct Sets(BTreeMap<String, (usize, Vec<u32>)>);

impl Sets {
    /// An empty set is not named, so that a material put on nothing is an error and not a silence.
    fn add(&mut self, name: impl Into<String>, arity: usize, nodes: Vec<u32>) {
        if !nodes.is_empty() {
            self.0.insert(name.into(), (arity, nodes));
        }
    }

    fn add_tuples<const N: usize>(&mut self, name: &str, tuples: impl IntoIterator<Item = [usize; N]>) {
        self.add(name, N, tuples.into_iter().flatten().map(|point| point as u32).collect());
    }

    fn add_rims(&mut self, prefix: &str, triangles: &[u32], mesh: &Mesh) {
        for (rim, number) in rims(triples(triangles), &mesh.points).into_iter().zip(1..) {
            self.add_tuples(&format!("{prefix}rim_{number}"), rim.into_iter().map(|point| [point]));
        }
    }
}

fn triples(nodes: &[u32]) -> impl Iterator<Item = [usize; 3]> {
    nodes.as_chunks::<3>().0.iter().map(|triple| triple.map(|point| point as usize))
}

impl Mesh {
    /// A structure of its points, with no material yet. The manual's page on structure files lists its sets.
    ///
    /// The point arrays come on the set `"points"`, and the cell arrays on `"cells"`.
    pub fn into_structure(mut self, name: &str) -> Result<Structure> {
        let shape = self.shape();
        let is_solid = self.is_solid();
        if is_solid && let Some(cells) = self.blocks.get_mut(&shape) {
            cells.nodes.chunks_exact_mut(shape.corners()).for_each(|cell| shape.wind(cell, &self.points));
        }
        let mut sets = Sets::default();
        let outer = if is_solid { outer_faces(shape, &self.blocks[&shape].nodes) } else { Vec::new() };
        self.name_topology(&mut sets, &outer);
        self.name_point_labels(&mut sets, &outer);
        self.name_labels(&mut sets, &outer);

        let cells = self.blocks.remove(&shape).unwrap_or_default();
        sets.add("cells", shape.corners(), cells.nodes);
        let mut structure = Structure::new(name, self.points);
        for (name, (arity, nodes)) in sets.0 {
            structure.name_tuples(name, arity, nodes.into_iter().map(|point| point as usize))?;
        }
        for (name, array) in self.point_arrays {
            structure.add_array("points", name, array.values)?;
        }
        for (name, array) in self.cell_arrays {
            structure.add_array("cells", name, array.rows(&cells.origins))?;
        }
        Ok(structure)
    }

    fn name_topology(&self, sets: &mut Sets, outer: &[u32]) {
        let shape = self.shape();
        sets.add("surface", self.space, outer.to_vec());
        if shape.dimension() == 3 {
            sets.add("triangles", 3, outer.to_vec());
        }
        if shape.dimension() != 2 {
            return;
        }
        let mut triangles = Vec::new();
        for (cell, _) in self.blocks[&shape].iter() {
            shape.split(cell, |triangle| triangles.extend_from_slice(triangle));
        }
        if !self.is_solid() {
            sets.add_tuples("patches", patches(triples(&triangles)).into_iter().map(|patch| patch.points));
            sets.add_tuples("edges", edges(triples(&triangles)).into_iter().map(|edge| edge.points));
            sets.add_tuples("hinges", hinges(triples(&triangles)).into_iter().map(|hinge| hinge.points));
        }
        sets.add_tuples("boundary", boundary(triples(&triangles)).into_iter().map(|point| [point]));
        sets.add_rims("", &triangles, self);
        sets.add("triangles", 3, triangles);
    }

    /// Each label of points names them, and the faces all of whose points have it.
    fn name_point_labels(&self, sets: &mut Sets, outer: &[u32]) {
        let numbers: BTreeSet<i64> =
            self.point_labels.iter().filter(|label| !label.is_nan()).map(|&label| label as i64).collect();
        let (prefix, arity, faces) = match self.is_solid() {
            true => ("surface", self.space, outer),
            false => ("cells", self.shape().corners(), &self.blocks[&self.shape()].nodes[..]),
        };
        for number in numbers {
            let has_it = |point: &u32| self.point_labels[*point as usize] == number as f64;
            sets.add(format!("points_{number}"), 1, (0..self.points.len() as u32).filter(has_it).collect());
            let name = format!("{prefix}_{number}");
            let is_taken =
                self.labels.iter().any(|label| label.number == Some(number) && self.labels_faces(label));
            if !is_taken {
                let nodes = faces.chunks(arity).filter(|face| face.iter().all(has_it)).flatten().copied();
                self.name_part(sets, &name, arity, nodes.collect());
            }
        }
    }

    /// Whether a label is on any of a solid's faces, or of a surface's cells.
    fn labels_faces(&self, label: &Label) -> bool {
        let origins: HashSet<&u32> = label.origins.iter().collect();
        let faces = self.blocks.iter().filter(|(shape, _)| shape.dimension() + 1 == self.space);
        faces.flat_map(|(_, cells)| &cells.origins).any(|origin| origins.contains(origin))
    }

    fn name_labels(&self, sets: &mut Sets, outer: &[u32]) {
        let outward: HashMap<[u32; 3], &[u32]> =
            outer.chunks(self.space).map(|face| (sorted(face), face)).collect();
        let count =
            self.blocks.values().flat_map(|cells| &cells.origins).max().map_or(0, |&last| last as usize + 1);
        for label in &self.labels {
            let mut has_it = vec![false; count];
            for &origin in label.origins.iter().filter(|&&origin| (origin as usize) < count) {
                has_it[origin as usize] = true;
            }
            for (&shape, cells) in &self.blocks {
                let is_face = self.is_solid() && shape.dimension() + 1 == self.space;
                let mut nodes = Vec::new();
                let mut seen = HashSet::new();
                for (cell, _) in cells.iter().filter(|&(_, origin)| has_it[origin as usize]) {
                    if !is_face {
                        nodes.extend_from_slice(cell);
                        continue;
                    }
                    shape.split(cell, |face| {
                        let key = sorted(face);
                        if seen.insert(key) {
                            nodes.extend_from_slice(outward.get(&key).unwrap_or(&face));
                        }
                    });
                }
                let (prefix, arity) = match shape {
                    _ if shape == self.shape() => ("cells", shape.corners()),
                    _ if is_face => ("surface", self.space),
                    Shape::Line => ("lines", 2),
                    _ => ("points", 1),
                };
                self.name_label(sets, label, prefix, arity, nodes);
            }
        }
    }

    fn name_label(&self, sets: &mut Sets, label: &Label, prefix: &str, arity: usize, nodes: Vec<u32>) {
        if let Some(name) = &label.name {
            // It becomes the name of a dataset in HDF5 files.
            let name = name.replace(|letter: char| letter == '/' || letter.is_control(), "_");
            if !RESERVED.contains(&name.as_str()) && !name.trim_matches('.').is_empty() {
                self.name_part(sets, &name, arity, nodes.clone());
            } else if !nodes.is_empty() {
                log::warn!("a label may not be called `{name}`; rename it, or use the set of its number");
            }
        }
        if let Some(number) = label.number {
            self.name_part(sets, &format!("{prefix}_{number}"), arity, nodes);
        }
    }

    /// Names a part, and the rims of one that is a surface.
    fn name_part(&self, sets: &mut Sets, name: &str, arity: usize, nodes: Vec<u32>) {
        if arity == 3 {
            sets.add_rims(&format!("{name}_"), &nodes, self);
        }
        sets.add(name, arity, nodes);
    }
}

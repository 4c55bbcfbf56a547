//! Gathers the parts of an organ into one structure, so that they can share points.

use std::collections::BTreeMap;

use chordae::{Grid, Result, Structure, Vec3, require_room};
use chordae_materials::{Tether, TetherElement};

use super::resolution::Resolution;
use super::surface::{self, Ring, Surface};

type Addition = Box<dyn FnOnce(&mut Structure) -> Result<()>>;

pub struct Body {
    pub resolution: Resolution,
    pub points: Vec<Vec3>,
    /// The area of still wall that each tethered point stands for.
    held: BTreeMap<usize, f64>,
    drawn: BTreeMap<&'static str, Vec<[usize; 3]>>,
    /// The chordae and papillary muscles, as pairs of points.
    chordae: Vec<[usize; 2]>,
    /// What must wait until every point is known.
    additions: Vec<Addition>,
}

impl Body {
    /// An empty body, if there is memory for about `area` of surfaces.
    pub fn new(resolution: Resolution, area: f64) -> Result<Self> {
        let body = Self {
            resolution,
            points: Vec::new(),
            held: BTreeMap::new(),
            drawn: BTreeMap::new(),
            chordae: Vec::new(),
            additions: Vec::new(),
        };
        require_room(area / body.spacing().powi(2), "cell_size")?;
        Ok(body)
    }

    /// Points this far apart hold fluid.
    pub fn spacing(&self) -> f64 {
        self.resolution.h / 2.0
    }

    pub fn point(&mut self, position: Vec3) -> usize {
        self.points.push(position);
        self.points.len() - 1
    }

    pub fn ring(&mut self, curve: impl Fn(f64) -> Vec3) -> Ring {
        let spacing = self.spacing();
        surface::ring(&mut self.points, spacing, curve)
    }

    pub fn sweep(&mut self, ends: [Option<&Ring>; 2], shape: impl Fn(f64, f64) -> Vec3) -> Surface {
        let spacing = self.spacing();
        Surface::sweep(&mut self.points, spacing, ends, shape)
    }

    /// A still wall between two rings, drawn as `part`.
    pub fn bridge(&mut self, part: &'static str, rings: [&Ring; 2]) -> Vec<[usize; 3]> {
        let spacing = self.spacing();
        let Surface { triangles, .. } = Surface::between(&mut self.points, spacing, rings);
        self.hold(&triangles);
        self.draw(part, &triangles);
        triangles
    }

    /// Keeps the triangles that have a corner where they are `wanted`. Of the points from `first` on, it drops those
    /// that no triangle then has.
    pub fn trim(
        &mut self,
        first: usize,
        mut triangles: Vec<[usize; 3]>,
        wanted: impl Fn(Vec3) -> bool,
    ) -> Vec<[usize; 3]> {
        triangles.retain(|triangle| triangle.iter().any(|&point| wanted(self.points[point])));
        let positions = self.points.split_off(first);
        let mut new_indices = BTreeMap::new();
        for point in triangles.as_flattened_mut() {
            if *point >= first {
                *point = *new_indices.entry(*point).or_insert_with(|| self.point(positions[*point - first]));
            }
        }
        triangles
    }

    /// Tethers a surface where it is.
    pub fn hold(&mut self, triangles: &[[usize; 3]]) {
        for &triangle in triangles {
            let share = surface::area(&self.points, triangle) / 3.0;
            self.hold_points(&triangle, share);
        }
    }

    /// Tethers a line of points as firmly as a strip of wall one cell wide.
    pub fn hold_line(&mut self, line: &[usize]) {
        for pair in line.windows(2) {
            let share = self.points[pair[0]].distance(self.points[pair[1]]) * self.resolution.h / 2.0;
            self.hold_points(pair, share);
        }
    }

    fn hold_points(&mut self, points: &[usize], area_of_each: f64) {
        for &point in points {
            *self.held.entry(point).or_default() += area_of_each;
        }
    }

    /// Puts triangles in the sets `triangles` and `draw_PART`.
    pub fn draw(&mut self, part: &'static str, triangles: &[[usize; 3]]) {
        self.drawn.entry(part).or_default().extend(triangles);
    }

    /// Puts pairs of points in the set `draw_chordae`.
    pub fn draw_chordae(&mut self, pairs: impl Iterator<Item = [usize; 2]>) {
        self.chordae.extend(pairs);
    }

    /// Adds elements of a material whose points all have the properties `point`.
    pub fn add<G: Grid<N>, const N: usize>(
        &mut self,
        material: G,
        point: G::Point,
        elements: Vec<([usize; N], G::Element)>,
    ) {
        self.additions.push(Box::new(move |structure| {
            structure.add_elements(material, &vec![point; structure.positions().len()], elements)
        }));
    }

    pub fn name_set<const N: usize>(&mut self, name: &'static str, tuples: Vec<[usize; N]>) {
        self.additions.push(Box::new(move |structure| structure.name_set(name, tuples)));
    }

    /// Measures the flow upwards through a ring, or downwards if the ring is reversed.
    pub fn meter(&mut self, name: &'static str, ring: Ring) {
        self.additions.push(Box::new(move |structure| structure.add_meter(name, ring)));
    }

    pub fn finish(self, name: &str) -> Result<Structure> {
        let stiffness = self.resolution.tether_stiffness();
        let damping_time = self.resolution.damping_time;
        let tether = |(&point, area): (&usize, &f64)| {
            (
                [point],
                TetherElement::new(stiffness * area, stiffness * area * damping_time, self.points[point]),
            )
        };
        let mut structure = Structure::new(name, self.points.clone());
        structure.add_elements(
            Tether::new(stiffness).with_damping(stiffness * damping_time),
            &[],
            self.held.iter().map(tether),
        )?;
        for add in self.additions {
            add(&mut structure)?;
        }
        structure.name_set("triangles", self.drawn.values().flatten().copied())?;
        for (part, triangles) in self.drawn {
            structure.name_set(format!("draw_{part}"), triangles)?;
        }
        if !self.chordae.is_empty() {
            structure.name_set("draw_chordae", self.chordae)?;
        }
        Ok(structure)
    }
}

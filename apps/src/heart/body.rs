//! Gathers the parts of an organ into one structure, so that they can share points.

use std::collections::BTreeMap;

use chordae::{Grid, Recipe, Result, Structure, Vec3, require_room};
use chordae_materials::{Fiber, FiberElement, Relaxation, Tether, TetherElement};

use super::nearby::Nearby;
use super::resolution::Resolution;
use super::skeleton;
use super::surface::{self, Ring, Surface};

/// A tied point has links to so many others, which are this many cells from it at the least and at the most.
const TIES: usize = 3;
const TIE_LENGTHS: [f64; 2] = [0.3, 2.0];
/// Each is as stiff as the tethers on this many squared cells.
const TIE_AREA: f64 = 0.2;

/// The name that a set has while a material is put on it.
const DRESSED: &str = "dressed";

type Addition = Box<dyn FnOnce(&mut Structure) -> Result<()>>;

/// Whether the stiff parts are held where they are, or move with the muscle.
#[derive(Clone, Copy, PartialEq)]
pub enum Mounting {
    Fixed,
    Free,
}

/// For each of some points, the area of wall that it stands for.
type Areas = BTreeMap<usize, f64>;

pub struct Body {
    pub resolution: Resolution,
    pub points: Vec<Vec3>,
    mounting: Mounting,
    held: Areas,
    /// The stiff parts: all their points, and those of them that are surfaces.
    braced: Areas,
    stiff: Vec<[usize; 3]>,
    drawn: BTreeMap<&'static str, Vec<[usize; 3]>>,
    /// The chordae and papillary muscles, as pairs of points.
    chordae: Vec<[usize; 2]>,
    /// What must wait until every point is known.
    additions: Vec<Addition>,
}

fn share_out(points: &[Vec3], triangles: &[[usize; 3]], areas: &mut Areas) {
    for &triangle in triangles {
        let share = surface::area(points, triangle) / 3.0;
        triangle.into_iter().for_each(|point| *areas.entry(point).or_default() += share);
    }
}

impl Body {
    /// An empty body, if there is memory for about `area` of surfaces.
    pub fn new(resolution: Resolution, mounting: Mounting, area: f64) -> Result<Self> {
        let body = Self {
            resolution,
            points: Vec::new(),
            mounting,
            held: Areas::new(),
            braced: Areas::new(),
            stiff: Vec::new(),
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

    /// A stiff wall between two rings, drawn as `part`.
    pub fn bridge(&mut self, part: &'static str, rings: [&Ring; 2]) -> Vec<[usize; 3]> {
        let spacing = self.spacing();
        let Surface { triangles, .. } = Surface::between(&mut self.points, spacing, rings);
        self.stiffen(&triangles);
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
        share_out(&self.points, triangles, &mut self.held);
    }

    /// Has a surface keep its shape, as one with all the other stiff parts.
    pub fn stiffen(&mut self, triangles: &[[usize; 3]]) {
        share_out(&self.points, triangles, &mut self.braced);
        self.stiff.extend(triangles);
    }

    /// Stiffens a line of points as firmly as a strip of wall one cell wide.
    pub fn stiffen_line(&mut self, line: &[usize]) {
        for pair in line.windows(2) {
            let share = self.points[pair[0]].distance(self.points[pair[1]]) * self.resolution.h / 2.0;
            pair.iter().for_each(|&point| *self.braced.entry(point).or_default() += share);
        }
    }

    /// Links each of some `points` to the nearest of those of a tissue that they lie in. The fluid alone would let
    /// them creep out of it.
    pub fn tie(&mut self, points: impl IntoIterator<Item = usize>, tissue: impl IntoIterator<Item = usize>) {
        let h = self.resolution.h;
        let tissue = Nearby::new(&self.points, tissue, TIE_LENGTHS[1] * h);
        let spring = self.resolution.tether_stiffness() * TIE_AREA * h * h;
        let mut links = Vec::new();
        for point in points {
            let mut near: Vec<(usize, f64)> = tissue.around(self.points[point]).collect();
            near.retain(|&(_, length)| length > TIE_LENGTHS[0] * h);
            near.sort_by(|a, b| a.1.total_cmp(&b.1));
            near.truncate(TIES);
            let link = |(other, length)| ([point, other], FiberElement::new(spring * length, length));
            links.extend(near.into_iter().map(link));
        }
        self.add_links(links);
    }

    /// Adds linear links that push as well as pull.
    pub fn add_links(&mut self, links: Vec<([usize; 2], FiberElement)>) {
        self.add(Fiber::linear(1.0).with_damping_time(self.resolution.damping_time), (), links);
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

    /// Follows a `recipe` on some `tuples`. Its fields may name the `arrays`, which have a row for each.
    pub fn dress<const N: usize>(
        &mut self,
        tuples: Vec<[usize; N]>,
        arrays: Vec<(&'static str, Vec<f64>)>,
        recipe: impl Recipe + 'static,
    ) {
        if tuples.is_empty() {
            return;
        }
        self.additions.push(Box::new(move |structure| {
            structure.name_set(DRESSED, tuples)?;
            arrays.into_iter().try_for_each(|(name, values)| structure.add_array(DRESSED, name, values))?;
            recipe.add_to(structure, &structure.region(&[DRESSED])?, 3)?;
            structure.remove_set(DRESSED);
            Ok(())
        }));
    }

    pub fn name_set<const N: usize>(&mut self, name: impl Into<String>, tuples: Vec<[usize; N]>) {
        let name = name.into();
        self.additions.push(Box::new(move |structure| structure.name_set(name, tuples)));
    }

    pub fn name_points(&mut self, name: impl Into<String>, points: impl IntoIterator<Item = usize>) {
        self.name_set(name, points.into_iter().map(|point| [point]).collect());
    }

    /// Measures the flow upwards through a ring, or downwards if the ring is reversed.
    pub fn meter(&mut self, name: &'static str, ring: Ring) {
        self.additions.push(Box::new(move |structure| structure.add_meter(name, ring)));
    }

    /// Adds the tethers, and what keeps the stiff parts in shape.
    fn mount(&mut self) {
        let stiffness = self.resolution.tether_stiffness();
        let damping_time = self.resolution.damping_time;
        match self.mounting {
            Mounting::Fixed => {
                self.braced.iter().for_each(|(&point, area)| *self.held.entry(point).or_default() += area)
            }
            Mounting::Free => {
                self.add_links(skeleton::skin(&self.points, &self.stiff));
                self.add_links(skeleton::braces(&self.points, &self.braced, self.resolution));
            }
        }
        let tether = |(&point, area): (&usize, &f64)| {
            let spring = stiffness * area;
            ([point], TetherElement::new(spring, spring * damping_time, self.points[point]))
        };
        let tethers = self.held.iter().map(tether).collect();
        self.add(Tether::new(stiffness).with_damping(stiffness * damping_time), (), tethers);
    }

    /// Lets all but the tethered points relax. Those bear their whole load on springs of their own, and would leak.
    fn relax(&mut self) {
        let free = (0..self.points.len()).filter(|point| !self.held.contains_key(point));
        self.dress(
            free.map(|point| [point]).collect(),
            Vec::new(),
            Relaxation::new(self.resolution.relaxation_time),
        );
    }

    pub fn finish(mut self, name: &str) -> Result<Structure> {
        self.mount();
        self.relax();
        let mut structure = Structure::new(name, self.points);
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

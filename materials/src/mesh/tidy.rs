//! From cells as a file lists them to one connected mesh, of one shape.

use std::collections::{HashMap, HashSet};

use chordae::{Error, Result, Vec3};

use super::Mesh;
use super::cells::{Cells, Shape, centre, fan, sorted};

/// Stands for a point that no cell uses.
const UNUSED: u32 = u32::MAX;

/// Finds points within a distance of each other, in bins at least twice that wide.
struct Welder<'a> {
    points: &'a [Vec3],
    distance: f64,
    low: Vec3,
    width: f64,
    bins: HashMap<[i64; 3], Vec<u32>>,
}

impl Welder<'_> {
    fn bin(&self, at: Vec3) -> [i64; 3] {
        ((at - self.low) / self.width).to_array().map(|part| part.floor().clamp(-1e15, 1e15) as i64)
    }

    /// The first kept point that is near this one.
    fn find(&self, point: u32) -> Option<u32> {
        let place = self.points[point as usize];
        let [x, y, z] = self.bin(place - self.width / 2.0);
        let around = (0..8).filter_map(|k| self.bins.get(&[x + k % 2, y + k / 2 % 2, z + k / 4]));
        let is_near = |&other: &u32| self.points[other as usize].distance(place) <= self.distance;
        around.flatten().copied().filter(is_near).min()
    }

    fn keep(&mut self, point: u32) -> u32 {
        let bin = self.bin(self.points[point as usize]);
        self.bins.entry(bin).or_default().push(point);
        point
    }
}

fn has_repeats(cell: &[u32]) -> bool {
    (1..cell.len()).any(|k| cell[..k].contains(&cell[k]))
}

impl Mesh {
    /// Turns the quadrilaterals of a surface into triangles, in the file's order; and those of a region of the plane
    /// that has triangles too.
    pub(crate) fn split_surface(&mut self) {
        let is_mixed = self.blocks.contains_key(&Shape::Triangle);
        if self.shape() != Shape::Quadrilateral || (self.is_solid() && !is_mixed) {
            return;
        }
        let mut all: Vec<([u32; 3], u32)> = Vec::new();
        for shape in [Shape::Triangle, Shape::Quadrilateral] {
            for (cell, origin) in self.blocks.remove(&shape).unwrap_or_default().iter() {
                let from_first = || vec![[cell[0], cell[1], cell[2]], [cell[0], cell[2], cell[3]]];
                let pieces = fan(cell, &self.points).unwrap_or_else(from_first);
                all.extend(pieces.into_iter().map(|triangle| (triangle, origin)));
            }
        }
        all.sort_by_key(|&(_, origin)| origin);
        let triangles = self.blocks.entry(Shape::Triangle).or_default();
        all.iter().for_each(|(triangle, origin)| triangles.push(triangle, *origin));
    }

    /// Merges points nearer than `weld`, by default a millionth of the mesh's size. Then drops cells that repeat
    /// another, a surface's triangles that have collapsed, and points that no cell uses.
    ///
    /// Returns what was left out that a user should hear of.
    pub(crate) fn tidy(&mut self, weld: Option<f64>) -> Result<Vec<String>> {
        self.check_dimension()?;
        self.weld(weld)?;
        if self.is_solid() {
            self.refuse_flat_cells()?;
            self.make_one_shape();
        }
        let mut notes = Vec::new();
        match self.drop_repeats() {
            0 => {}
            dropped => notes.push(format!("left out {dropped} collapsed or repeated cells")),
        }
        if self.blocks[&self.shape()].origins.is_empty() {
            return Err(Error::input("every face collapses; check `weld` and `scale`"));
        }
        notes.extend(self.drop_strays()?);
        self.drop_unused_points();
        Ok(notes)
    }

    fn check_dimension(&self) -> Result<()> {
        match (self.shape().dimension(), self.space) {
            (1 | 2, 2) | (2 | 3, 3) => Ok(()),
            (3, 2) => Err(Error::input("this mesh is of a volume, which needs a 3D domain")),
            (_, 2 | 3) => Err(Error::input(
                "the file holds no faces or volume cells; Gmsh saves only what is in a physical group",
            )),
            _ => Err(Error::input("a mesh is for a run of 2 or 3 dimensions")),
        }
    }

    /// The blocks of the most dimensions.
    fn own_blocks(&self) -> impl Iterator<Item = (&Shape, &Cells)> {
        self.blocks.range(self.shape().simplex()..)
    }

    /// The points of the mesh's own cells, in rising order.
    fn used_points(&self) -> Vec<u32> {
        let mut is_used = vec![false; self.points.len()];
        for &point in self.own_blocks().flat_map(|(_, cells)| &cells.nodes) {
            is_used[point as usize] = true;
        }
        (0..self.points.len() as u32).filter(|&point| is_used[point as usize]).collect()
    }

    fn weld(&mut self, distance: Option<f64>) -> Result<()> {
        let used = self.used_points();
        let places = || used.iter().map(|&point| self.points[point as usize]);
        if !places().all(|place| place.abs().cmplt(Vec3::splat(1e60)).all()) {
            return Err(Error::input("the coordinates are too large; check the file and `scale`"));
        }
        let low = places().fold(Vec3::INFINITY, Vec3::min);
        let high = places().fold(low, Vec3::max);
        let size = high.distance(low);
        if self.space == 2 {
            if high.z - low.z > 1e-6 * size {
                return Err(Error::input("z varies in this file; a surface needs a 3D domain"));
            }
            self.points.iter_mut().for_each(|point| point.z = 0.0);
        }
        let distance = distance.unwrap_or(1e-6 * size);
        if distance == 0.0 {
            return Ok(());
        }
        let width = (2.0 * distance).max(1e-12 * size);
        let low = if self.space == 2 { low.with_z(0.0) } else { low };
        let mut welder = Welder { points: &self.points, distance, low, width, bins: HashMap::new() };
        let mut kept = vec![UNUSED; self.points.len()];
        for point in used {
            kept[point as usize] = welder.find(point).unwrap_or_else(|| welder.keep(point));
        }
        for point in self.blocks.values_mut().flat_map(|cells| &mut cells.nodes) {
            // A labelled face may come with points of its own.
            *point = match kept[*point as usize] {
                UNUSED => welder.find(*point).unwrap_or(*point),
                same => same,
            };
        }
        Ok(())
    }

    fn refuse_flat_cells(&self) -> Result<()> {
        for (shape, cells) in self.own_blocks() {
            if let Some((cell, origin)) = cells.iter().find(|(cell, _)| shape.is_flat(cell, &self.points)) {
                return Err(Error::input(format!(
                    "cell {origin}, counted from 0, is flat; it is at {}. Mend the mesh there",
                    centre(cell, &self.points)
                )));
            }
        }
        Ok(())
    }

    /// Splits everything into triangles or tetrahedra, unless all cells are whole quadrilaterals or hexahedra.
    fn make_one_shape(&mut self) {
        let shape = self.shape();
        let is_alone = self.own_blocks().count() == 1;
        let is_whole = !self.blocks[&shape].iter().any(|(cell, _)| has_repeats(cell));
        if is_alone && is_whole && Shape::filling(self.space, shape.corners()).is_some() {
            return;
        }
        for (shape, cells) in std::mem::take(&mut self.blocks) {
            let simplices = self.blocks.entry(shape.simplex()).or_default();
            for (cell, origin) in cells.iter() {
                shape.split(cell, |simplex| {
                    if !has_repeats(simplex) {
                        simplices.push(simplex, origin);
                    }
                });
            }
        }
    }

    /// Returns how many cells were dropped. Gmsh repeats a cell for each label that it has; those do not count.
    fn drop_repeats(&mut self) -> usize {
        let shape = self.shape();
        let Some(cells) = self.blocks.get_mut(&shape) else { return 0 };
        let key =
            |index: u32| sorted::<8>(&cells.nodes[index as usize * shape.corners()..][..shape.corners()]);
        // By their lowest points first, which is cheap, and leaves few to compare in full.
        let lowest = |(cell, _): (&[u32], u32)| cell.iter().copied().min();
        let mut order: Vec<(Option<u32>, u32)> = cells.iter().map(lowest).zip(0..).collect();
        order.sort_unstable();
        let mut is_repeat = vec![false; order.len()];
        let mut first_of = HashMap::<u32, u32>::new();
        for run in order.chunk_by(|a, b| a.0 == b.0) {
            let mut keys: Vec<([u32; 8], u32)> = run.iter().map(|&(_, index)| (key(index), index)).collect();
            keys.sort_unstable();
            for same in keys.chunk_by(|a, b| a.0 == b.0) {
                for &(_, repeat) in &same[1..] {
                    is_repeat[repeat as usize] = true;
                    first_of.insert(cells.origins[repeat as usize], cells.origins[same[0].1 as usize]);
                }
            }
        }
        let mut labelled = HashSet::new();
        for origin in self.labels.iter_mut().flat_map(|label| &mut label.origins) {
            if let Some(&first) = first_of.get(origin) {
                labelled.insert(std::mem::replace(origin, first));
            }
        }
        let mut repeats = is_repeat.into_iter();
        let mut dropped = 0;
        cells.retain(|cell, origin| {
            let is_kept = repeats.next() == Some(false) && !has_repeats(cell);
            dropped += usize::from(!is_kept && !labelled.contains(&origin));
            is_kept
        });
        dropped
    }

    /// Drops the faces, lines and points that have no label, or are no part of a cell.
    fn drop_strays(&mut self) -> Result<Vec<String>> {
        let shape = self.shape();
        if self.blocks.len() == 1 {
            return Ok(Vec::new());
        }
        let parts =
            |(_, cells): (&Shape, &Cells)| cells.iter().map(|(cell, _)| sorted(cell)).collect::<Vec<_>>();
        let mut missing: HashSet<[u32; 4]> = self.blocks.range(..shape).flat_map(parts).collect();
        let mut is_wanted = vec![false; self.points.len()];
        for &point in self.blocks.range(..shape).flat_map(|(_, cells)| &cells.nodes) {
            is_wanted[point as usize] = true;
        }
        for (cell, _) in self.blocks[&shape].iter() {
            let mut found = |part: &[u32]| {
                if part.iter().all(|&point| is_wanted[point as usize]) {
                    missing.remove(&sorted(part));
                }
            };
            cell.chunks(1).for_each(&mut found);
            for face in shape.faces() {
                let points: [u32; 5] = std::array::from_fn(|k| cell[face[k % face.len()]]);
                found(&points[..face.len()]);
                points.windows(2).take(face.len()).for_each(&mut found);
            }
        }
        let labelled: HashSet<u32> = self.labels.iter().flat_map(|label| &label.origins).copied().collect();
        let mut strays = HashSet::new();
        let mut has_unlabelled = false;
        for (_, cells) in self.blocks.range_mut(..shape) {
            cells.retain(|cell, origin| {
                let is_labelled = labelled.contains(&origin);
                let is_part = !missing.contains(&sorted(cell));
                has_unlabelled |= !is_labelled;
                if is_labelled && !is_part {
                    strays.insert(origin);
                }
                is_labelled && is_part
            });
        }
        let mut notes = Vec::new();
        if has_unlabelled && !self.is_solid() {
            notes.push("lines and lone points are no part of a surface, and are left out".into());
        }
        for label in &self.labels {
            let count = label.origins.iter().filter(|origin| strays.contains(origin)).count();
            match (&label.name, label.number) {
                _ if count == 0 => {}
                (Some(name), None) => {
                    return Err(Error::input(format!(
                        "{count} faces of the part `{name}` are not faces of this mesh; is it from another?"
                    )));
                }
                (_, number) => notes.push(format!(
                    "left out {count} faces, lines or points of label {}, which are no part of any cell",
                    number.unwrap_or(0)
                )),
            }
        }
        Ok(notes)
    }

    /// The rest keep their order.
    fn drop_unused_points(&mut self) {
        let used = self.used_points();
        let mut places = vec![UNUSED; self.points.len()];
        for (&point, place) in used.iter().zip(0..) {
            places[point as usize] = place;
        }
        for point in self.blocks.values_mut().flat_map(|cells| &mut cells.nodes) {
            *point = places[*point as usize];
        }
        self.points = used.iter().map(|&point| self.points[point as usize]).collect();
        self.point_labels =
            used.iter().filter_map(|&point| self.point_labels.get(point as usize)).copied().collect();
        for array in self.point_arrays.values_mut() {
            array.values = array.rows(&used);
        }
    }
}

//! A structure in even blocks over the ranks, in input order: the form in which it is stored, cut and distributed.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::structure::{MOST_POINTS, Structure};
use crate::pgas::{CUBE, Rows, Team};
use crate::{Domain, Error, Result, Vec3};

#[derive(Clone)]
pub(crate) struct Packed {
    pub structure: Structure,
    /// The points' latest velocities, and those a step before, once there are any.
    pub velocity: Option<Vec<Vec3>>,
    pub before: Option<Vec<Vec3>>,
    /// Where each point started, as a number that orders the points in memory.
    pub homes: Vec<u32>,
    /// The rank that owns each point.
    pub parts: Vec<u32>,
}

/// Keeps this rank's block of an array that it has whole.
fn keep_block<T: Clone>(rows: Rows, values: &mut Vec<T>) {
    if rows.team.ranks() > 1 {
        *values = values[rows.held().start * rows.width..rows.held().end * rows.width].to_vec();
    }
}

impl Packed {
    /// Checks a structure, and keeps this rank's blocks of it.
    pub fn new(team: &Team, domain: &Domain, mut structure: Structure) -> Result<Self> {
        structure.arrays.clear();
        let Structure { count, layers, positions, shared, .. } = &mut structure;
        if !std::mem::replace(shared, true) {
            keep_block(Rows { team, len: *count, width: 1 }, positions);
            for layer in layers {
                let held = &mut layer.held;
                let len = layer.count;
                keep_block(Rows { team, len, width: held.arity() }, &mut held.nodes);
                keep_block(Rows { team, len, width: held.elements.width }, &mut held.elements.values);
                keep_block(Rows { team, len: *count, width: held.points.width }, &mut held.points.values);
            }
        }
        team.agree(check(team, domain, &structure))?;
        let homes: Vec<u32> = structure.positions.iter().map(|&x| home(domain, x)).collect();
        Ok(Self { parts: vec![0; homes.len()], homes, structure, velocity: None, before: None })
    }

    /// A hash of the points and elements, the same on any number of ranks. With `properties`, of those too.
    ///
    /// Numbers are rounded to single precision, so that another machine's sines do not count as a change.
    pub fn fingerprint(&self, team: &Team, properties: bool) -> u64 {
        let structure = &self.structure;
        let mut hash = [0];
        let mut add = |array: u64, len: usize, width: usize, values: &mut dyn Iterator<Item = u32>| {
            let first = (Rows { team, len, width }.held().start * width) as u64;
            for (index, value) in (first..).zip(values) {
                hash[0] ^=
                    xxh3_64_with_seed(&(u128::from(index) << 32 | u128::from(value)).to_le_bytes(), array);
            }
        };
        let rounded = |value: &f64| (*value as f32 + 0.0).to_bits();
        add(0, structure.count, 3, &mut bytemuck::cast_slice(&structure.positions).iter().map(rounded));
        for (array, layer) in (4..).step_by(4).zip(&structure.layers) {
            let held = &layer.held;
            add(array, layer.count, held.arity(), &mut held.nodes.iter().copied());
            if properties {
                add(
                    array + 1,
                    layer.count,
                    held.elements.width,
                    &mut held.elements.values.iter().map(rounded),
                );
                add(
                    array + 2,
                    structure.count,
                    held.points.width,
                    &mut held.points.values.iter().map(rounded),
                );
                add(
                    array + 3,
                    0,
                    1,
                    &mut bytemuck::cast_slice(&held.offsets).iter().map(rounded).filter(|_| team.leads()),
                );
            }
        }
        add(1, 0, 1, &mut structure.anchors.iter().copied().filter(|_| properties && team.leads()));
        team.xor(&mut hash);
        hash[0]
    }
}

/// Orders places by their bins, along a Morton curve, and then by their cells within those.
///
/// The curve keeps an element's points in one chunk. It repeats every 256 cubes, which costs only a little speed.
fn home(domain: &Domain, x: Vec3) -> u32 {
    const CELL_BITS: usize = 7;
    // With the usual kernels, a point reaches from one cell below it, and its bin starts half a cell lower still.
    let lowest = domain.cell_of(x - domain.h);
    let binned = domain.cell_of(x - 1.5 * domain.h);
    let mut cell = 0;
    let mut curve = 0;
    for axis in (0..3).rev() {
        cell = cell * (CUBE + 1) + binned[axis] % CUBE + usize::from(lowest[axis] != binned[axis]);
        for bit in 0..8 {
            curve |= ((binned[axis] / CUBE) >> bit & 1) << (3 * bit + axis);
        }
    }
    (curve << CELL_BITS | cell) as u32
}

fn check(team: &Team, domain: &Domain, structure: &Structure) -> Result<()> {
    let Structure { name, count, positions, layers, .. } = structure;
    let refuse = |message: String| Err(Error::input(format!("structure `{name}`: {message}")));
    check_name(name)?;
    if *count == 0 || layers.iter().map(|layer| layer.count).chain([*count]).any(|count| count > MOST_POINTS)
    {
        return refuse(format!(
            "it must have from 1 to {MOST_POINTS} points, and no more elements of one kind"
        ));
    }
    for (index, x) in (Rows { team, len: *count, width: 1 }).held().zip(positions) {
        let at = domain.in_cells(*x);
        if !x.is_finite() || at.abs().max_element() > 1e9 {
            return refuse(format!(
                "point {index} is at {x}; it must be finite, and within 1e9 cells of the box"
            ));
        }
        if domain.dimension == 2 && x.z != 0.0 {
            return refuse(format!("point {index} is at {x}, and in a 2D run z must be 0"));
        }
        if domain.beyond_wall(*x) {
            return refuse(format!("point {index} is at {x}, beyond a wall; move it, or widen the box"));
        }
    }
    let unfit = |layer: &&super::structure::Layer| {
        layer.held.elements.values.iter().chain(&layer.held.points.values).any(|value| value.is_nan())
    };
    match layers.iter().find(unfit) {
        Some(layer) => refuse(format!(
            "a property of its `{}` is NaN; look for points that coincide",
            layer.material.name()
        )),
        None => Ok(()),
    }
}

/// Refuses a name that could not be a group in an HDF5 file, or be found again through the snapshot index.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let fits = !name.is_empty() && name.len() <= 100 && name != "." && name.trim() == name;
    if !fits || name.contains(|c: char| c.is_control() || "/:".contains(c)) {
        let rule = "a name has 1 to 100 bytes, no `/`, `:` or control characters, and no space at either end";
        return Err(Error::input(format!("{name:?} will not do: {rule}")).for_key("name"));
    }
    Ok(())
}

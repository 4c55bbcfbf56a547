//! Readers of other tools' structure files.

mod family;
mod ib2d;
mod ibamr;
mod meshes;
mod records;

mod text;

use chordae::{Registry, Result, Structure};
#[cfg(test)]
pub(crate) use ib2d::laws;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_format::<ibamr::Ibamr>("ibamr");
    ib2d::register(registry);
    meshes::register(registry);
}

/// Names a set unless it is empty, so that a material put on nothing is an error and not a silence.
fn name_set<const N: usize>(
    body: &mut Structure,
    name: impl Into<String>,
    tuples: impl IntoIterator<Item = [usize; N]>,
) -> Result<()> {
    let mut tuples = tuples.into_iter().peekable();
    if tuples.peek().is_some() { body.name_set(name, tuples) } else { Ok(()) }
}

#[cfg(test)]
mod tests;

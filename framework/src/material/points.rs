//! How a case names some of a structure's points.

use serde::Deserialize;

use super::region::Region;
use super::structure::{Set, Structure};
use crate::input::suggest;
use crate::{Error, Result};

/// Some of a structure's points: one named set or several, or a list of indices, or of tuples of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give the name of a set, or a list of point indices")]
pub(crate) enum Points {
    Set(String),
    List(Vec<usize>),
    Tuples(Vec<Vec<usize>>),
    Sets(Vec<String>),
}

impl Points {
    /// As [`Points::resolve`], with the names of any sets.
    pub fn region(&self, structure: &Structure) -> Result<Region> {
        match self {
            Self::Set(name) => structure.region(&[name]),
            Self::Sets(names) => structure.region(names),
            _ => Ok(Region { set: self.resolve(structure)?, names: Vec::new() }),
        }
    }

    /// The tuples that these keys name in `structure`.
    pub fn resolve(&self, structure: &Structure) -> Result<Set> {
        let listed = |arity: usize, nodes: &[usize]| {
            Ok(Set {
                arity,
                nodes: nodes.iter().map(|&index| structure.checked(index)).collect::<Result<_>>()?,
            })
        };
        let set = match self {
            Self::List(points) => listed(1, points),
            Self::Tuples(rows) if rows.iter().all(|row| row.len() == rows[0].len()) => {
                listed(rows[0].len(), &rows.concat())
            }
            Self::Tuples(_) => Err(Error::input("every tuple must have the same number of points")),
            Self::Sets(names) => structure.region(names).map(|region| region.set),
            Self::Set(name) => match structure.sets.get(name) {
                Some(set) => Ok(set.clone()),
                None if name == "points" => {
                    Ok(Set { arity: 1, nodes: (0..structure.count as u32).collect() })
                }
                None => {
                    let hint = suggest(name, structure.set_names().chain(["points"]));
                    Err(Error::input(format!("`{}` has no set `{name}`; {hint}", structure.name)))
                }
            },
        }?;
        if set.nodes.is_empty() { Err(Error::input("give at least one point")) } else { Ok(set) }
    }
}

//! IBAMR's structure files.

mod elements;
mod sites;
mod springs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chordae::{Domain, Format, Result, Structure, require, require_not_negative, require_positive};
use serde::Deserialize;

use self::springs::SpringLaw;
use super::family::{Family, Kinds};
use super::records::{Numbering, Trust};
use crate::keys::{Vector, one};

const KINDS: Kinds = Kinds {
    read: &["spring", "xspring", "beam", "target", "anchor", "mass", "source", "inst"],
    unsupported: &[
        ("rod", "Kirchhoff rods"),
        ("director", "the directors of Kirchhoff rods"),
        ("papillary", "papillary muscles moved by user code"),
        ("d_spring", "IB2d's damped springs"),
        ("nonInv_beam", "IB2d's beams"),
        ("tracer", "IB2d's tracers"),
    ],
};

/// The case keys of format `"ibamr"`. The overrides have the names that IBAMR gives them.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ibamr {
    files: Option<Vec<String>>,
    trust: Option<Trust>,
    #[serde(default)]
    join: Vec<PathBuf>,
    #[serde(default = "one")]
    scale: f64,
    #[serde(default)]
    shift: Vector,
    #[serde(default)]
    gravity: Vector,
    #[serde(default)]
    spring_law: SpringLaw,
    #[serde(default)]
    spring_laws: BTreeMap<String, SpringLaw>,
    other_spring_laws: Option<SpringLaw>,
    uniform_spring_stiffness: Option<f64>,
    uniform_spring_rest_length: Option<f64>,
    uniform_spring_force_fcn_idx: Option<usize>,
    uniform_xspring_force_fcn_idx: Option<usize>,
    uniform_xspring_stiffness: Option<f64>,
    uniform_xspring_rest_length: Option<f64>,
    uniform_beam_bend_rigidity: Option<f64>,
    uniform_beam_curvature: Option<Vector>,
    uniform_target_stiffness: Option<f64>,
    uniform_target_damping: Option<f64>,
    uniform_bdry_mass: Option<f64>,
    uniform_bdry_mass_stiffness: Option<f64>,
}

/// The files of one base name, and where its points lie in the structure.
type Part<'a> = (Family<'a>, Numbering);

impl Ibamr {
    fn check(&self, dimension: usize) -> Result<()> {
        require_positive(self.scale, "scale")?;
        self.shift.check_in(dimension, "shift")?;
        self.gravity.check_in(dimension, "gravity")?;
        self.uniform_beam_curvature.unwrap_or_default().check_in(dimension, "uniform_beam_curvature")?;
        [
            (self.uniform_spring_stiffness, "uniform_spring_stiffness"),
            (self.uniform_spring_rest_length, "uniform_spring_rest_length"),
            (self.uniform_xspring_stiffness, "uniform_xspring_stiffness"),
            (self.uniform_xspring_rest_length, "uniform_xspring_rest_length"),
            (self.uniform_beam_bend_rigidity, "uniform_beam_bend_rigidity"),
            (self.uniform_target_stiffness, "uniform_target_stiffness"),
            (self.uniform_target_damping, "uniform_target_damping"),
            (self.uniform_bdry_mass, "uniform_bdry_mass"),
            (self.uniform_bdry_mass_stiffness, "uniform_bdry_mass_stiffness"),
        ]
        .into_iter()
        .try_for_each(|(value, key)| require_not_negative(value, key))
    }
}

impl Format for Ibamr {
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure> {
        self.check(domain.dimension())?;
        let joined = self.join.iter().map(|name| path.parent().unwrap_or(path).join(name));
        let families = std::iter::once(path.into())
            .chain(joined)
            .map(|base| Family::new(&base, &KINDS, self.files.as_deref(), self.trust))
            .collect::<Result<Vec<_>>>()?;
        Family::require_chosen(&families)?;

        let mut positions = Vec::new();
        let mut parts = Vec::new();
        for family in families {
            let own = family.vertex()?.positions(domain.dimension())?;
            parts.push((family, Numbering { base: 0, count: own.len(), first: positions.len() }));
            positions.extend(own.into_iter().map(|at| self.scale * (at + self.shift.0)));
        }
        require(positions.iter().all(|at| at.is_finite()), "scale", "makes the positions overflow")?;

        let mut body = Structure::new("", positions);
        self.add_springs(&mut body, &parts)?;
        self.add_beams(&mut body, &parts, domain.dimension())?;
        self.add_targets(&mut body, &parts)?;
        self.add_masses(&mut body, &parts)?;
        elements::add_anchors(&mut body, &parts)?;
        for (family, numbering) in &parts {
            sites::add(&mut body, family, *numbering)?;
        }
        Ok(body)
    }
}

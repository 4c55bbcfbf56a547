//! IB2d's structure files, in its MATLAB and Python dialects.

pub(crate) mod laws;
mod muscles;
mod slip;
mod weights;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Once;

use chordae::{Corners, Domain, Format, Grid, Registry, Result, Structure, Vec3, require, require_positive};
use serde::Deserialize;

use self::laws::{DampedSpring, Link, PowerSpring, Torsion, TorsionalBeam, UnbalancedBeam};
use super::family::{Family, Kinds};
use super::name_set;
use super::records::{Layout, Numbering, Records, Trust};
use super::text::Line;
use crate::hill::Signal;
use crate::keys::Vector;
use crate::{Beam, BeamElement, Mass, MassElement, Spring, SpringElement, Tether, TetherElement};

const KINDS: Kinds = Kinds {
    read: &[
        "spring",
        "d_spring",
        "beam",
        "nonInv_beam",
        "target",
        "mass",
        "tracer",
        "muscle",
        "3_muscle",
        "porous",
        "poroelastic",
        "geo_connect",
    ],
    unsupported: &[
        ("brinkman", "Brinkman drag"),
        ("coagulation", "coagulation"),
        ("concentration", "a concentration field (see [[scalar]])"),
        ("user_force", "forces from user code"),
        ("xspring", "IBAMR's springs between structures"),
        ("anchor", "IBAMR's anchors"),
    ],
};

const SPRING: Layout<2> =
    Layout { names: "i j stiffness rest_length [exponent]", values: 2..=3, unsigned: 3 };
const DAMPED: Layout<2> = Layout { names: "i j stiffness rest_length damping", values: 3..=3, unsigned: 3 };
const TORSIONAL: Layout<3> = Layout { names: "p q r stiffness curvature", values: 2..=2, unsigned: 1 };
const BEAM: Layout<3> =
    Layout { names: "p q r stiffness curvature_x curvature_y", values: 3..=3, unsigned: 1 };
const TARGET: Layout<1> = Layout { names: "i stiffness", values: 1..=1, unsigned: 1 };
const MASS: Layout<1> = Layout { names: "i stiffness mass", values: 2..=2, unsigned: 2 };

pub(super) fn register(registry: &mut Registry) {
    registry
        .add_material::<PowerSpring, 2>()
        .add_material::<DampedSpring, 2>()
        .add_material::<TorsionalBeam, 3>()
        .add_material::<UnbalancedBeam, 3>();
    registry
        .add_material::<muscles::ThreeElementMuscle, 2>()
        .add_material::<slip::PorousPoint, 5>()
        .add_material::<weights::LengthWeight, 2>();
    registry.add_format::<Ib2d<1>>("ib2d-matlab").add_format::<Ib2d<0>>("ib2d-python");
}

/// The forces on the end points of a `.beam`.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum BeamLaw {
    /// The energy's gradient, which conserves momentum.
    Energy,
    /// The opposite of that.
    Ib2d,
}

/// The case keys of the dialect that counts points from `BASE`: 1 in MATLAB, 0 in Python.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ib2d<const BASE: usize> {
    files: Option<Vec<String>>,
    trust: Option<Trust>,
    /// In place of `trust`, for the files of points.
    trust_points: Option<Trust>,
    ds: Option<f64>,
    activation: Option<Signal>,
    parallel: Option<Signal>,
    viscosity: Option<f64>,
    #[serde(default)]
    porous_law: slip::PorousLaw,
    beam_law: Option<BeamLaw>,
    #[serde(default)]
    gravity: Vector,
}

impl<const BASE: usize> Format for Ib2d<BASE> {
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure> {
        require(domain.dimension() == 2, "format", "IB2d's files are 2D; give the domain two cell counts")?;
        let ds = self.ds.unwrap_or(domain.spacing() / 2.0);
        require_positive(ds, "ds")?;
        self.gravity.check_in(2, "gravity")?;
        let family = Family::new(path, &KINDS, self.files.as_deref(), self.trust)?;
        Family::require_chosen(std::slice::from_ref(&family))?;

        let points = |kind| Records::open(family.path(kind), self.trust_points.or(self.trust))?.positions(2);
        let mut positions = points("vertex")?;
        let numbering = Numbering { base: BASE, count: positions.len(), first: 0 };
        if family.open("tracer")?.is_some() {
            positions.extend(points("tracer")?);
        }
        let tracers = (numbering.count..positions.len()).map(|index| [index]);
        let mut body = Structure::new("", positions);
        name_set(&mut body, "tracers", tracers)?;
        name_set(&mut body, ".vertex", (0..numbering.count).map(|index| [index]))?;

        let mut reader = Reader { family, numbering, body, size: domain.size(), ds, trust: self.trust };
        reader.add_springs()?;
        reader.add_beams(self.beam_law)?;
        reader.add_points(self.gravity.0)?;
        reader.add_muscles(&self.activation, &self.parallel)?;
        reader.add_porous(self.porous_law)?;
        reader.add_poroelastic(self.viscosity)?;
        reader.add_weights()?;
        Ok(reader.body)
    }
}

struct Reader<'a> {
    family: Family<'a>,
    numbering: Numbering,
    body: Structure,
    size: Vec3,
    /// IB2d spreads every force with this weight.
    ds: f64,
    trust: Option<Trust>,
}

/// Both dialects take NaN or NA for a spring's exponent to mean 1, as they do a missing one.
fn without_blank_exponent(line: Line) -> Line {
    match line.text.rsplit_once(char::is_whitespace) {
        Some((text, last)) if ["nan", "na"].iter().any(|blank| last.eq_ignore_ascii_case(blank)) => {
            if text.split_whitespace().count() == 4 { Line { text, ..line } } else { line }
        }
        _ => line,
    }
}

/// IB2d wraps points into the box, so a link that spans more than half of it goes across the seam.
fn nearest_images<const N: usize>(points: [usize; N], x: &[Vec3], size: Vec3) -> Corners<N> {
    let mut corners = Corners::from(points);
    for k in 1..N {
        let boxes = ((x[points[k]] - x[points[k - 1]]) / size.with_z(1.0)).map(f64::round_ties_even);
        corners.offsets[k] = corners.offsets[k - 1] - boxes * size;
    }
    corners
}

impl Reader<'_> {
    /// The lines under a file's count. IB2d's scripts write counts that are not even whole.
    fn rows<'a>(&self, file: &'a Records) -> Result<Vec<Line<'a>>> {
        let lines = file.lines();
        let is_count = |line: &Line| line.numbers().is_ok_and(|numbers| numbers.len() == 1);
        match (self.trust, lines.split_first()) {
            (Some(Trust::Rows), Some((first, rows))) if is_count(first) => Ok(rows.into()),
            _ => Ok(file.counted(&lines)?.into()),
        }
    }

    fn corners<const N: usize>(&self, points: [usize; N], line: Line) -> Result<Corners<N>> {
        let corners = nearest_images(points, self.body.positions(), self.size);
        if corners.offsets.iter().any(|offset| offset.abs().cmpgt(self.size).any()) {
            return Err(
                line.error("these points lie more than a box apart; give the domain IB2d's Lx and Ly")
            );
        }
        Ok(corners)
    }

    /// The elements of one file, each made from its corners and its values; or refused, with the cause.
    fn read<E, const N: usize>(
        &self,
        kind: &str,
        layout: &Layout<N>,
        make: impl Fn(&Corners<N>, &[f64]) -> Result<E, String>,
    ) -> Result<Vec<(Corners<N>, E)>> {
        let Some(file) = self.family.open(kind)? else { return Ok(Vec::new()) };
        let element = |line| {
            let line = if kind == "spring" { without_blank_exponent(line) } else { line };
            let record = layout.read(line, self.numbering)?;
            let corners = self.corners(record.points, line)?;
            Ok((corners, make(&corners, &record.values).map_err(|cause| line.error(cause))?))
        };
        self.rows(&file)?.into_iter().map(element).collect()
    }

    /// Names a file's rows, in their order, by its extension.
    fn name_rows<E, const N: usize>(&mut self, kind: &str, rows: &[(Corners<N>, E)]) -> Result<()> {
        name_set(&mut self.body, format!(".{kind}"), rows.iter().map(|(corners, _)| corners.points))
    }

    /// Adds elements, and puts their points in the set `name`.
    fn add<G: Grid<N>, const N: usize>(
        &mut self,
        name: &str,
        grid: G,
        elements: Vec<(Corners<N>, G::Element)>,
    ) -> Result<()> {
        let earlier = self.body.set::<N>(name).unwrap_or_default();
        name_set(
            &mut self.body,
            name,
            earlier.into_iter().chain(elements.iter().map(|(corners, _)| corners.points)),
        )?;
        self.body.add_elements(grid, &[], elements)
    }

    fn add_springs(&mut self) -> Result<()> {
        let ds = self.ds;
        let springs = self.read("spring", &SPRING, |_, v| {
            Ok(Link {
                law: PowerSpring { stiffness: ds * v[0], exponent: *v.get(2).unwrap_or(&1.0) },
                rest_length: v[1],
            })
        })?;
        self.name_rows("spring", &springs)?;
        let (linear, powers): (Vec<_>, Vec<_>) =
            springs.into_iter().partition(|(_, link)| link.law.exponent == 1.0);
        require(
            powers.iter().all(|(_, link)| link.law.exponent > 0.0),
            "format",
            "the .spring file has an exponent of 0; if that column is IBAMR's force law, use \"ibamr\"",
        )?;
        let plain = |(at, link): (_, Link<PowerSpring>)| {
            (at, SpringElement::new(link.law.stiffness, link.rest_length))
        };
        self.add("springs", Spring::new(0.0), linear.into_iter().map(plain).collect())?;
        self.add("springs", PowerSpring { stiffness: 0.0, exponent: 1.0 }, powers)?;
        let damped = self.read("d_spring", &DAMPED, |_, v| {
            Ok(Link { law: DampedSpring { stiffness: ds * v[0], damping: ds * v[2] }, rest_length: v[1] })
        })?;
        self.name_rows("d_spring", &damped)?;
        self.add("springs", DampedSpring::default(), damped)
    }

    fn add_beams(&mut self, law: Option<BeamLaw>) -> Result<()> {
        static SAID: Once = Once::new();
        let ds = self.ds;
        let torsional =
            self.read("beam", &TORSIONAL, |_, v| Ok(Torsion { stiffness: ds * v[0], rest_cross: v[1] }))?;
        self.name_rows("beam", &torsional)?;
        if law.is_none() && !torsional.is_empty() {
            SAID.call_once(|| {
                log::warn!(
                    "IB2d's .beam forces are taken from the gradient of their energy, which conserves momentum; \
                     IB2d gives the two end points the opposite sign, so results will differ from its own. Set \
                     beam_law = \"ib2d\" to follow it, or \"energy\" to keep these"
                );
            });
        }
        match law {
            Some(BeamLaw::Ib2d) => self.add("beams", UnbalancedBeam::default(), torsional)?,
            Some(BeamLaw::Energy) | None => self.add("beams", TorsionalBeam::default(), torsional)?,
        }
        let beams = self
            .read("nonInv_beam", &BEAM, |_, v| Ok(BeamElement::new(ds * v[0], Vec3::new(v[1], v[2], 0.0))))?;
        self.name_rows("nonInv_beam", &beams)?;
        self.add("beams", Beam::new(0.0), beams)
    }

    fn add_points(&mut self, gravity: Vec3) -> Result<()> {
        let ds = self.ds;
        let x = self.body.positions();
        let targets =
            self.read("target", &TARGET, |at, v| Ok(TetherElement::new(ds * v[0], 0.0, x[at.points[0]])))?;
        self.name_rows("target", &targets)?;
        self.add("targets", Tether::new(0.0), targets)?;
        let mut masses = self.read("mass", &MASS, |_, v| Ok(MassElement::new(ds * v[1], ds * v[0])))?;
        if self.numbering.base == 0 {
            // Python assigns where MATLAB adds, so a point's last row wins.
            let mut seen = HashSet::new();
            masses.reverse();
            masses.retain(|(corners, _)| seen.insert(corners.points));
            masses.reverse();
        }
        require(gravity == Vec3::ZERO || !masses.is_empty(), "gravity", "needs a .mass file to act on")?;
        self.add("masses", Mass::new(0.0, 0.0).with_gravity(gravity), masses)
    }
}

#[test]
fn a_beam_across_the_seam_joins_the_nearest_images() {
    let x = [[7.5, 0.1], [0.5, 0.1], [1.5, 3.9]].map(|[x, y]| Vec3::new(x, y, 0.0));
    let size = Vec3::new(8.0, 4.0, 0.0);
    assert_eq!(
        nearest_images([0, 1, 2], &x, size).offsets,
        [Vec3::ZERO, 8.0 * Vec3::X, Vec3::new(8.0, -4.0, 0.0)]
    );
}

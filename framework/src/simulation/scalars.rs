//! A run's scalars: how a case sets them up, and their place in the step.
//!
//! Steps go in pairs. The first moves the fluid and then the scalars; the second, the scalars and then the fluid. So
//! the velocity at the middle of a pair carries the scalars through all of it, and their buoyancy acts at its two
//! ends. That is Strang's splitting: second order, with no copy of the velocity.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::model_state::{decode, encode};
use super::releases::Releases;
use super::state::{read_field, write_field, write_leaders};
use crate::case::{Case, GridFile, ScalarKeys};
use crate::circulation::Circulation;
use crate::domain::FACES;
use crate::fluid::{
    Equation, FaceValue, Inflow, Passage, Scalar, Sources, Sweeper, VolumeForce, Window, survey,
};
use crate::input::suggest;
use crate::material::Tissue;
use crate::pgas::{Block, Field, Phase, SharedFile, Team};
use crate::{Error, Formula, Result, Vec3};

/// A run whose fluid crosses more cells than this in a step is about to be stopped, or taken back.
const HOPELESS_COURANT: f64 = 100.0;
/// What a scalar's `values` call the drain.
const DRAIN: &str = "drain";

/// A source that added fluid in the last step.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Feed {
    name: String,
    window: Window,
    flow: f64,
}

struct Entry {
    keys: ScalarKeys,
    scalar: Scalar,
    releases: Option<Releases>,
}

pub(crate) struct Scalars {
    entries: Vec<Entry>,
    sweeper: Sweeper,
    /// Those of the velocity at the middle of this pair of steps.
    pub(super) feeds: Vec<Feed>,
    /// Whether working out the formulas may fail.
    may_fail: bool,
}

/// The name of each of the circulation's windows.
fn source_names<'a>(case: &Case, circulation: &'a Circulation) -> impl Iterator<Item = &'a str> {
    let sources = circulation.names().count() - case.circulation.ports.len();
    circulation.names().map(|(name, _)| name).take(sources).chain([DRAIN]).take(circulation.windows().len())
}

/// Those of a scalar's `values` that are on faces and ports. The rest must be on sources.
fn face_values(
    case: &Case,
    circulation: &Circulation,
    keys: &ScalarKeys,
    key: &str,
) -> Result<Vec<FaceValue>> {
    let domain = case.domain();
    let mut places: Vec<_> =
        domain.all_faces().map(|(axis, side, _)| (FACES[axis][side], axis, side, None)).collect();
    // A port feeds every cell that it covers any part of.
    let margin = domain.h * ((domain.dimension - 1) as f64).sqrt() / 2.0 * (1.0 - 1e-9);
    for (keys, port) in case.circulation.ports.iter().zip(&case.physics.conditions.ports) {
        places.push((&keys.name, port.axis, port.side, Some((port.centre, port.radius + margin))));
    }
    let mut values = Vec::new();
    for (name, value) in &keys.values {
        let key = format!("{key}.values.{name}");
        if let Some(&(_, axis, side, disc)) = places.iter().find(|place| place.0 == name) {
            values.push(FaceValue { axis, side, disc, value: value.clone(), key });
        } else if source_names(case, circulation).any(|known| known == name) {
            value.require_of_time(&key)?;
        } else {
            let known = places.iter().map(|place| place.0).chain(source_names(case, circulation));
            let fault = format!("there is no face, port or source `{name}`; {}", suggest(name, known));
            return Err(Error::input(fault).for_key(key));
        }
    }
    Ok(values)
}

impl Scalars {
    /// Each is zero until it is started or restored.
    pub fn new(
        team: &Team,
        case: &Case,
        block: Block,
        circulation: &Circulation,
        tissue: &Tissue,
    ) -> Result<Self> {
        let entry = |(index, keys): (usize, &ScalarKeys)| {
            let key = format!("scalar[{index}]");
            let equation = Equation {
                diffusivity: keys.diffusivity,
                source: keys.source.clone(),
                decay: keys.decay,
                buoyancy: keys.buoyancy.clone().unwrap_or_default(),
                reference: keys.reference.unwrap_or(0.0),
                faces: face_values(case, circulation, keys, &key)?,
            };
            let scalar = Scalar::new(&case.physics, block, &key, &equation)?;
            let releases = Releases::new(team, &case.physics, block, &keys.release, tissue);
            Ok(Entry { keys: keys.clone(), scalar, releases: releases.map_err(|fault| fault.for_key(key))? })
        };
        let entries = case.scalars.iter().enumerate().map(entry).collect::<Result<_>>()?;
        Ok(Self { entries, sweeper: Sweeper::new(team), feeds: Vec::new(), may_fail: true })
    }

    /// Gives them their starting values.
    pub fn start(&mut self, team: &Team, case: &Case) -> Result<()> {
        (0..self.entries.len()).try_for_each(|index| team.agree(self.start_one(case, index)))
    }

    fn start_one(&mut self, case: &Case, index: usize) -> Result<()> {
        let Entry { keys, scalar, .. } = &mut self.entries[index];
        let Some(file) = &keys.initial_file else {
            let started = scalar.start_from(&keys.initial.clone().unwrap_or_default());
            return started.map_err(|fault| case.document.locate(fault));
        };
        let domain = case.domain();
        let key = format!("scalar[{index}].initial_file");
        let given = keys.file_cells.as_deref().unwrap_or(&domain.cells);
        let cells = std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(1));
        let grid = GridFile::read(&case.document.path(&key, file), keys.skip_lines.unwrap_or(0), cells);
        let grid = grid.map_err(|fault| case.document.locate(fault.for_key(key)))?;
        let block = scalar.field.block;
        let [x0, y0, z0] = block.start;
        for (y, z) in block.rows() {
            for (x, value) in scalar.field.row_mut(y, z).iter_mut().enumerate() {
                *value = grid.at(domain, case.solver().offset(None), [x0 + x, y0 + y, z0 + z]);
            }
        }
        Ok(())
    }

    pub fn named(&self) -> impl Iterator<Item = (&str, &Field)> {
        self.entries.iter().map(|entry| (entry.keys.name.as_str(), &entry.scalar.field))
    }

    pub fn fields(&mut self) -> impl Iterator<Item = &mut Field> {
        self.entries.iter_mut().map(|entry| &mut entry.scalar.field)
    }

    /// The names of [`Scalars::totals`].
    pub fn columns(&self) -> impl Iterator<Item = String> {
        self.named().map(|(name, _)| format!("{name}.total"))
    }

    pub fn totals(&self, team: &Team) -> Vec<f64> {
        let mut totals: Vec<f64> = self.entries.iter().map(|entry| entry.scalar.total()).collect();
        if !totals.is_empty() {
            team.sum(&mut totals);
        }
        totals
    }

    pub fn buoyancies(&self) -> impl Iterator<Item = &dyn VolumeForce> {
        let buoyant = self.entries.iter().filter(|entry| entry.scalar.is_buoyant());
        buoyant.map(|entry| &entry.scalar as &dyn VolumeForce)
    }

    pub fn save(&self, team: &Team, file: &SharedFile) -> Result<()> {
        for (name, field) in self.named() {
            write_field(file, &format!("/scalars/{name}"), field)?;
        }
        if self.feeds.is_empty() {
            Ok(())
        } else {
            write_leaders(file, team, "/last_step/feeds", &encode(&self.feeds)?)
        }
    }

    /// One that the checkpoint lacks begins there, from its starting values.
    pub fn restore(&mut self, team: &Team, case: &Case, file: &SharedFile) -> Result<()> {
        for index in 0..self.entries.len() {
            let Entry { keys, scalar, .. } = &mut self.entries[index];
            let dataset = format!("/scalars/{}", keys.name);
            if file.has(&dataset) {
                read_field(file, &dataset, &mut scalar.field)?;
            } else {
                log::warn!(
                    "the checkpoint has no scalar `{}`, so it starts now from its initial values",
                    keys.name
                );
                team.install(|| self.start_one(case, index))?;
            }
        }
        if file.has("/last_step/feeds") {
            self.feeds = decode(&file.read_whole("/last_step/feeds")?)?;
        }
        Ok(())
    }

    fn evaluate(&mut self, team: &Team, time: f64) -> Result<()> {
        if self.may_fail {
            team.agree(self.entries.iter_mut().try_for_each(|entry| entry.scalar.evaluate(time)))?;
            self.may_fail = self.entries.iter().any(|entry| entry.keys.varies_in_time());
        }
        Ok(())
    }

    fn note_feeds(&mut self, case: &Case, circulation: &Circulation) {
        let all = source_names(case, circulation).zip(circulation.windows()).zip(circulation.flows());
        let feed = |((name, window), &flow): ((&str, &Window), &f64)| Feed {
            name: name.into(),
            window: window.clone(),
            flow,
        };
        self.feeds = all.filter(|(_, flow)| **flow > 0.0).map(feed).collect();
    }
}

/// Those of the `feeds` that a scalar has a value for.
fn inflows<'a>(keys: &ScalarKeys, feeds: &'a [Feed], time: f64) -> Result<Vec<Inflow<'a>>> {
    let mut inflows = Vec::new();
    for Feed { name, window, flow } in feeds {
        let Some(formula) = keys.values.get(name) else { continue };
        let value = formula
            .finite_at(Vec3::ZERO, time)
            .map_err(|fault| fault.for_key(format_args!("values.{name}")))?;
        inflows.push(Inflow { window, flow: *flow, value });
    }
    Ok(inflows)
}

impl Simulation {
    fn is_second_of_pair(&self) -> bool {
        self.timeline.step % 2 == 1
    }

    /// What the scalars do before the fluid's step.
    pub(super) fn lead_with_scalars(&mut self) -> Result<()> {
        if self.scalars.entries.is_empty() {
            return Ok(());
        }
        self.scalars.evaluate(&self.team, self.timeline.time(0.5))?;
        if self.is_second_of_pair() {
            self.carry_scalars(self.speed)?;
        }
        self.scalars.entries.iter_mut().for_each(|entry| entry.scalar.prepare_force(&self.team));
        self.team.clock().lap(Phase::Scalars);
        Ok(())
    }

    /// What they do after it. `speed` is this rank's largest velocity component.
    pub(super) fn follow_with_scalars(&mut self, speed: f64) -> Result<()> {
        if self.scalars.entries.is_empty() || self.is_second_of_pair() {
            return Ok(());
        }
        let mut speed = [speed];
        self.team.clock().lap(Phase::Move);
        self.team.maximum(&mut speed);
        self.team.clock().lap(Phase::Wait);
        self.scalars.note_feeds(&self.case, &self.circulation);
        self.carry_scalars(speed[0])?;
        self.team.clock().lap(Phase::Scalars);
        Ok(())
    }

    fn carry_scalars(&mut self, speed: f64) -> Result<()> {
        let is_mirrored = self.is_second_of_pair();
        let Self { team, case, tissue, fluid, timeline, scalars, .. } = self;
        let Scalars { entries, sweeper, feeds, .. } = scalars;
        let domain = case.domain();
        let dt = timeline.dt;
        if speed.is_nan() || speed * dt / domain.h > HOPELESS_COURANT {
            return Ok(());
        }
        let time = timeline.time(0.5);
        let expansion =
            feeds.iter().map(|feed| feed.flow * feed.window.heaviest()).sum::<f64>() / domain.cell_volume();
        for (index, Entry { keys, scalar, releases }) in entries.iter_mut().enumerate() {
            let named = |fault: Error| fault.for_key(format_args!("scalar[{index}]"));
            let inflows = &inflows(keys, feeds, time).map_err(named)?;
            let spread = releases.as_mut().map(|releases| releases.spread(team, tissue, time));
            let exchange = spread.transpose().map_err(named)?;
            let passage =
                Passage { u: fluid.velocity(), speed, dt, is_mirrored, expansion, inflows, exchange };
            scalar.advance(team, sweeper, &passage)?;
            if keys.may_grow() {
                team.agree(scalar.require_finite())?;
            }
        }
        Ok(())
    }

    /// About the greatest speed that buoyancy will give the fluid, with its formulas tried at `times`.
    pub(super) fn buoyant_speed(&self, times: &[f64]) -> f64 {
        let domain = self.case.domain();
        let tried = |formula: &Formula| survey(formula, domain.origin, domain.origin + domain.size(), times);
        let mut acceleration = 0.0;
        for Entry { keys, scalar, .. } in
            self.scalars.entries.iter().filter(|entry| entry.scalar.is_buoyant())
        {
            let reference = keys.reference.unwrap_or(0.0);
            let here = self.block.rows().flat_map(|(y, z)| scalar.field.row(y, z)).copied();
            let drawn_to = keys.release.iter().filter_map(|release| release.value.as_ref());
            let given = keys.values.values().chain(drawn_to).flat_map(tried);
            let mut excess = [here.chain(given).map(|c| (c - reference).abs()).fold(0.0, f64::max)];
            self.team.maximum(&mut excess);
            let b = keys.buoyancy.iter().flatten().flat_map(tried).map(f64::abs).fold(0.0, f64::max);
            acceleration += b * excess[0];
        }
        if acceleration == 0.0 {
            return 0.0;
        }
        // The lesser of a free fall through the box, and Poiseuille's speed in a channel as wide.
        let length = domain.size().max_element();
        let viscous = self.case.density() * acceleration * length * length / (8.0 * self.case.viscosity());
        if self.case.solver().has_inertia() {
            viscous.min((2.0 * acceleration * length).sqrt())
        } else {
            viscous
        }
    }

    /// This rank's values of a scalar, each with its position.
    pub fn scalar(&self, name: &str) -> Result<Vec<(Vec3, f64)>> {
        let Some((_, field)) = self.scalars.named().find(|(known, _)| *known == name) else {
            let hint = suggest(name, self.scalars.named().map(|(known, _)| known));
            return Err(Error::input(format!("there is no scalar `{name}`; {hint}")));
        };
        Ok(self.cells(field, None))
    }
}

//! A scalar that the flow carries: ∂c/∂t + u·∇c = D∇²c + s − λc. It is stored where the pressure is.

mod buoyancy;
mod ends;
mod flux;
mod sweep;

use buoyancy::Buoyancy;
pub(crate) use ends::FaceValue;
use ends::Given;
use ends::REACH;
use sweep::Substep;
pub(crate) use sweep::Sweeper;

use super::samples::{Region, Samples};
use super::{Physics, Window};
use crate::domain::AXES;
use crate::input::require;
use crate::pgas::{Block, CubeList, Field, Mirror, Slice, Team, in_parallel, map_in_parallel};
use crate::vector::vectorised;
use crate::{Error, Formula, Result};

/// A step in more parts than this is slow enough to warn of.
const MANY_SUBSTEPS: f64 = 20.0;
/// A step in more parts than this would never end.
const MOST_SUBSTEPS: f64 = 1e6;

/// The terms of a scalar's equation.
#[derive(Default)]
pub(crate) struct Equation {
    pub diffusivity: f64,
    pub source: Formula,
    pub decay: f64,
    /// An acceleration along each axis, or none.
    pub buoyancy: Vec<Formula>,
    pub reference: f64,
    pub faces: Vec<FaceValue>,
}

/// Fluid that enters through a source, with a given value of the scalar.
pub(crate) struct Inflow<'a> {
    pub window: &'a Window,
    pub flow: f64,
    pub value: f64,
}

/// What carries a scalar through one step.
pub(crate) struct Passage<'a> {
    pub u: &'a [Field],
    /// The largest velocity component on any rank.
    pub speed: f64,
    pub dt: f64,
    /// Whether this is the second step of a pair, which does everything in the opposite order to the first.
    pub is_mirrored: bool,
    /// The most that all sources together add to a unit volume in a unit of time.
    pub expansion: f64,
    pub inflows: &'a [Inflow<'a>],
    /// The A and B of a term A − B·c from structures, as the first two components.
    pub exchange: Option<&'a CubeList>,
}

pub(crate) struct Scalar {
    pub field: Field,
    physics: Physics,
    /// Its entry in the case, for errors.
    key: String,
    diffusivity: f64,
    decay: f64,
    source: Option<Samples>,
    faces: [[Given; 2]; 3],
    buoyancy: Option<Buoyancy>,
    warned_of_substeps: bool,
}

impl Scalar {
    /// A scalar that is zero everywhere.
    pub fn new(physics: &Physics, block: Block, key: &str, equation: &Equation) -> Result<Self> {
        let domain = &physics.domain;
        for (axis, name) in AXES[..domain.dimension].iter().enumerate() {
            let most = domain.cells[axis] / REACH;
            let remedy =
                format_args!("a scalar allows at most {most} ranks along {name} on this grid; use fewer");
            require(block.layout.ranks[axis] <= most, "parallel.ranks", remedy)?;
        }
        let mut field = Field::new(block);
        field.mirrors = domain.faces.map(|faces| faces.map(|_| Mirror { sign: [1.0; 2], add: [0.0; 2] }));
        let source = if equation.source.constant() == Some(0.0) && equation.decay == 0.0 {
            None
        } else {
            let region = Region::of(domain, &block, physics.solver.offset(None));
            Some(Samples::new(&equation.source, format!("{key}.source"), region))
        };
        let faces = |axis: usize| [0, 1].map(|side| Given::new(domain, &block, axis, side, &equation.faces));
        Ok(Self {
            field,
            physics: physics.clone(),
            key: key.into(),
            diffusivity: equation.diffusivity,
            decay: equation.decay,
            source,
            faces: [0, 1, 2].map(faces),
            buoyancy: Buoyancy::new(physics, &block, &equation.buoyancy, equation.reference, key),
            warned_of_substeps: false,
        })
    }

    /// Gives it the values of a formula at the start.
    pub fn start_from(&mut self, formula: &Formula) -> Result<()> {
        let block = self.field.block;
        let region = Region::of(&self.physics.domain, &block, self.physics.solver.offset(None));
        let mut samples = Samples::new(formula, format!("{}.initial", self.key), region);
        samples.update(0.0)?;
        block.rows().for_each(|(y, z)| self.field.row_mut(y, z).copy_from_slice(samples.row(y, z)));
        Ok(())
    }

    /// Works out its formulas at `time`, the middle of a step. This may fail on one rank alone.
    pub fn evaluate(&mut self, time: f64) -> Result<()> {
        self.source.iter_mut().try_for_each(|source| source.update(time))?;
        self.faces.as_flattened_mut().iter_mut().try_for_each(|given| given.update(time))?;
        self.buoyancy.iter_mut().try_for_each(|buoyancy| buoyancy.update(time))
    }

    pub fn is_buoyant(&self) -> bool {
        self.buoyancy.is_some()
    }

    /// Makes ready to put its buoyancy on the fluid.
    pub fn prepare_force(&mut self, team: &Team) {
        if let Some(buoyancy) = &mut self.buoyancy
            && self.physics.velocity_on_faces()
        {
            buoyancy.halos.fill(team, std::slice::from_mut(&mut self.field));
        }
    }

    /// The parts that a step must be cut into, for every new value to be a mean of old ones.
    fn substeps(&mut self, passage: &Passage) -> Result<usize> {
        let domain = &self.physics.domain;
        let courant = passage.speed * passage.dt / domain.h;
        let kappa = self.diffusivity * passage.dt / (domain.h * domain.h);
        // A cell may lose a Courant number of its volume along each axis, and the limiter needs one more; or two,
        // beside a value on a face. Up to κ = 1/6, diffusion's error in time only offsets that in space.
        let has_values = self.faces.as_flattened().iter().any(|given| !given.is_empty());
        let shares = (domain.dimension + 1 + usize::from(has_values)) as f64;
        let demand = shares * courant + 6.0 * kappa + passage.expansion * passage.dt;
        let name = format!("{}.diffusivity", self.key);
        let remedy = format_args!("diffusion would need {demand:.1e} substeps in each step; check its units");
        require(6.0 * kappa <= MOST_SUBSTEPS, &name, remedy)?;
        if 6.0 * kappa > MANY_SUBSTEPS && !std::mem::replace(&mut self.warned_of_substeps, true) {
            log::warn!(
                "{name} is so high that each step of the scalar takes {demand:.0} substeps, which is slow"
            );
        }
        // The margin keeps round-off in the speed from deciding, at the Courant numbers that people choose.
        Ok((demand * (1.0 + 1e-6)) as usize + 1)
    }

    /// Takes one step.
    pub fn advance(&mut self, team: &Team, sweeper: &mut Sweeper, passage: &Passage) -> Result<()> {
        let substeps = self.substeps(passage)?;
        let dt = passage.dt / substeps as f64;
        let h = self.physics.domain.h;
        for index in 0..substeps {
            let from_the_middle = if passage.is_mirrored { index + 1 } else { substeps - 1 - index };
            if passage.is_mirrored {
                self.exchange(passage.exchange, dt);
            }
            self.react(dt / 2.0);
            let step = Substep {
                u: passage.u,
                is_staggered: self.physics.velocity_on_faces(),
                rate: dt / h,
                kappa: self.diffusivity * dt / (h * h),
                is_reversed: from_the_middle % 2 == 1,
                faces: &self.faces,
            };
            sweeper.advance(team, &mut self.field, step);
            self.admit(passage.inflows, dt);
            self.react(dt / 2.0);
            if !passage.is_mirrored {
                self.exchange(passage.exchange, dt);
            }
        }
        Ok(())
    }

    /// Calls `change` with each slice and its values, laid out as in the field.
    fn for_slices(field: &mut Field, change: impl Fn(&Slice, &mut [f64]) + Sync) {
        let block = field.block;
        let values = Field::for_threads(std::slice::from_mut(field))[0];
        in_parallel(block.slices(), block.slice_cells(), &|index| {
            let slice = block.slice(index);
            let stored = block.stored(&slice);
            // SAFETY: slices do not overlap, and each is one task.
            change(&slice, unsafe { values.part(stored.start, stored.len()) });
        });
    }

    /// Solves dc/dt = s − λc exactly.
    fn react(&mut self, dt: f64) {
        let Some(source) = &self.source else { return };
        let kept = (-self.decay * dt).exp();
        let span = effective_time(self.decay, dt);
        let pitch = self.field.block.stride[1];
        Self::for_slices(&mut self.field, |slice, values| {
            for (y, row) in slice.y.clone().zip(values.chunks_mut(pitch)) {
                scale_and_add(row, kept, span, source.row(y, slice.z));
            }
        });
    }

    /// Solves dc/dt = A − Bc exactly.
    fn exchange(&mut self, cubes: Option<&CubeList>, dt: f64) {
        let Some(cubes) = cubes else { return };
        Self::for_slices(&mut self.field, |slice, values| {
            let [supply, uptake] = [0, 1].map(|component| {
                let mut sums = vec![0.0; values.len()];
                cubes.add_to(&mut sums, slice, component, 1.0);
                sums
            });
            for ((c, a), b) in values.iter_mut().zip(supply).zip(uptake) {
                *c += (a - b * *c) * effective_time(b, dt);
            }
        });
    }

    /// The sweeps leave a source's cells short of the volume that it adds. Unless it is filled here, it is as if
    /// filled with what is already in the cell; which is just what a sink takes.
    fn admit(&mut self, inflows: &[Inflow], dt: f64) {
        let block = self.field.block;
        let values = &mut self.field.values[..];
        let mut changes = Vec::new();
        for Inflow { window, flow, value } in inflows {
            let volume = flow * dt / self.physics.domain.cell_volume();
            window.for_cells(&block, |[x, y, z], weight| {
                let at = block.at(x, y, z);
                changes.push((at, weight * volume * (value - values[at])));
            });
        }
        changes.into_iter().for_each(|(at, change)| values[at] += change);
    }

    /// This rank's part of its integral.
    pub fn total(&self) -> f64 {
        let block = self.field.block;
        let parts = map_in_parallel(block.slices(), block.slice_cells(), &|index| {
            let slice = block.slice(index);
            slice.y.map(|y| self.field.row(y, slice.z).iter().sum::<f64>()).sum::<f64>()
        });
        parts.iter().sum::<f64>() * self.physics.domain.cell_volume()
    }

    /// Refuses a scalar that has grown past all numbers on this rank.
    pub fn require_finite(&self) -> Result<()> {
        if self.total().is_finite() {
            return Ok(());
        }
        let remedy =
            "the scalar is no longer finite; a `decay` or a `transfer` below 0 makes it grow without limit";
        Err(Error::unstable(remedy).for_key(&self.key))
    }
}

/// (1 − e^(−rate·dt))/rate: for how long a supply counts, when what it brings decays at `rate`.
fn effective_time(rate: f64, dt: f64) -> f64 {
    if rate == 0.0 { dt } else { -(-rate * dt).exp_m1() / rate }
}

vectorised! {
    /// c = kept × c + span × source.
    fn scale_and_add(_simd, c: &mut [f64], kept: f64, span: f64, source: &[f64]) {
        for (c, source) in c.iter_mut().zip(source) {
            *c = kept * *c + span * source;
        }
    }
}

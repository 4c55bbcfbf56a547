//! `projection` in a box with faces: a pressure correction, in its rotational form.
//!
//! ```text
//! Πₖ (1 − μ·dt/2ρ·Dₖₖ) (u* − u) = dt/ρ·(μLu − Gp + b)
//! DGφ = ρ/dt·(Du* − q)       u′ = u* − dt/ρ·Gφ       p′ = p + φ − μ/2·(Du* − q)
//! ```
//!
//! φ has no slope at a closed face, and is the change in the given pressure at an open one. The velocity through a
//! high face is stored in the halo; every value on a face is also kept in an array of the face's own, to be saved.

mod disc;
mod faces;
mod flat;
mod given;
mod lines;
mod network;
mod planes;
mod project;
mod side;
mod terms;
mod transform;

use faces::Faces;
use lines::Lines;
use network::{Network, Scales};
use planes::Planes;
pub(super) use planes::Shape;

use super::momentum::{Advection, Momentum, add_change, add_difference};
use super::split::Split;
use super::{Drive, Fluid, Law, Physics, Sources, fftw};
use crate::domain::Normal;
use crate::pgas::{Block, Buffer, Field, Halos, Phase, Slice, Team};
use crate::vector::prefetch_run;
use crate::{Error, Result, Vec3};

pub(super) struct Bounded {
    faces: Faces,
    u: Vec<Field>,
    /// The last step's advection.
    history: Vec<Field>,
    p: [Field; 1],
    /// The change in u; then the first is ψ, and the second its spectrum.
    work: Vec<Field>,
    /// The operator on the change in u, with the dt that it was made for.
    viscous: Option<(f64, Split)>,
    planes: Planes,
    lines: Lines,
    network: Network,
    halos: Halos,
    wisdom: String,
    fault: Option<Error>,
}

impl Bounded {
    pub fn new(team: &Team, physics: &Physics, block: Block, plans: Option<&str>) -> Self {
        let last = block.layout.last_axis();
        let openings = physics
            .domain
            .faces
            .map(|faces| faces.map(|faces| faces.map(|face| face.normal == Normal::Open)));
        let problem = format!("faces {:?}", &block.layout.cells[..last]);
        let (planes, wisdom) =
            fftw::plan(&problem, 1, plans, |planner| Planes::new(planner, team.threads(), block, openings));
        let mut work = Field::vector(block);
        work[1].values = Buffer::new(block.len.max(planes.transforms.shape.layer * block.count[last]));
        Self {
            faces: Faces::new(physics, block),
            u: Field::vector(block),
            history: Field::vector(block),
            p: [Field::new(block)],
            work,
            viscous: None,
            lines: Lines::new(team.threads(), block, &planes.transforms, openings[last]),
            planes,
            network: Network::default(),
            halos: Halos::default(),
            wisdom,
            fault: None,
        }
    }

    /// Keeps the first fault, to be reported when the step is over: the other ranks cannot stop before then.
    fn note<T: Default>(&mut self, result: Result<T>) -> T {
        result.unwrap_or_else(|fault| {
            self.fault.get_or_insert(fault);
            T::default()
        })
    }

    /// Finds the faces' values for a step with this `middle` and `end`. In a closed box, returns the net inflow that
    /// the sources and ports with a pressure must take out.
    fn prescribe(
        &mut self,
        team: &Team,
        sources: &dyn Sources,
        laws: &mut [Law],
        middle: f64,
        end: f64,
    ) -> Option<f64> {
        let evaluated = self.faces.evaluate(middle, end);
        self.note(evaluated);
        let mut excess = None;
        if !self.faces.physics.domain.has_open_face() {
            let balanced = self.faces.balance(team, laws, end);
            excess = Some(self.note(balanced));
        }
        self.faces.add_lags(sources);
        excess
    }

    /// Turns u into u*.
    fn predict(&mut self, team: &Team, drive: &Drive) {
        let Self { faces, u, history, p: [p], work, viscous, .. } = self;
        let Physics { ref domain, rho, mu, .. } = faces.physics;
        let block = u[0].block;
        if viscous.as_ref().is_none_or(|(dt, _)| *dt != drive.dt) {
            *viscous = Some((drive.dt, Split::viscous(block, &faces.physics, drive.dt)));
        }
        let (_, viscous) = viscous.as_mut().expect("just made");
        let h = domain.h;
        let scale = drive.dt / rho;
        let momentum = Momentum {
            u,
            advection: Advection::Staggered,
            h,
            inertia: 0.0,
            viscosity: mu,
            density: rho,
            scale,
        };
        let history = Field::for_threads(history);
        viscous.solve_slices(team, work, &|c, slice, change| {
            // The slice may take in a high face, where the stencil would run off the block.
            let rows =
                if slice.z < block.count[2] { slice.y.end.min(block.count[1]) - slice.y.start } else { 0 };
            let (cells, beyond) = change.split_at_mut(rows * block.stride[1]);
            beyond.fill(0.0);
            if rows > 0 {
                let inside = Slice { y: slice.y.start..slice.y.start + rows, z: slice.z };
                let at = block.stored(&inside);
                // SAFETY: each component of each slice is filled once.
                momentum.fill_fluid_terms(drive, c, &inside, cells, unsafe {
                    history[c].part(at.start, at.len())
                });
                add_difference(
                    cells,
                    -scale / h,
                    &p.values[at.start..],
                    &p.values[at.start - block.stride[c]..],
                );
            }
            faces.add_terms(c, slice, change);
            drive.cubes.add_to(change, slice, c, scale);
            faces.double_open_nodes(c, slice, change);
            momentum.add_volume_forces(drive, c, slice, change);
            faces.hold_closed_nodes(c, slice, change);
        });
        let u = Field::for_threads(u);
        viscous.solve_columns(team, work, &|c, [x, y, z], change| {
            let at = block.at(x, y, z);
            prefetch_run(u[c].as_ptr(), at + block.stride[block.layout.last_axis()], change.len());
            // SAFETY: each run of each component is handed over once.
            add_change(unsafe { u[c].part(at, change.len()) }, change);
        });
    }

    /// Gives the closed faces their new velocity, and fills the halos that the divergence needs.
    fn close_faces(&mut self, team: &Team) {
        self.faces.advance_closed();
        // The sweeps leave a sealed face's zeros as they are.
        self.faces.impose(&mut self.u, |side| side.face.normal == Normal::Given);
        self.halos.exchange(team, &mut self.u);
        team.clock().lap(Phase::Halo);
    }

    fn fill_halos(&mut self, team: &Team) {
        self.faces.mirror(&mut self.u);
        self.halos.exchange(team, &mut self.u);
        self.halos.exchange(team, &mut self.p);
        team.clock().lap(Phase::Halo);
    }
}

impl Fluid for Bounded {
    fn step(&mut self, team: &Team, drive: &mut Drive) -> f64 {
        let mut laws = drive.sources.laws();
        let excess = self.prescribe(
            team,
            drive.sources,
            &mut laws,
            drive.time + drive.dt / 2.0,
            drive.time + drive.dt,
        );
        let port_laws = &laws[laws.len() - self.faces.discs.len()..];
        self.faces.find_terms(team, drive, &self.u, &self.p[0], port_laws);
        team.clock().lap(Phase::Advection);
        self.predict(team, drive);
        self.close_faces(team);
        let Physics { ref domain, rho, mu, .. } = self.faces.physics;
        let scales = Scales { kappa: rho * domain.h / drive.dt, mu, is_impulse: false };
        let largest = self.project(team, drive.sources, &laws, excess, scales);
        self.fill_halos(team);
        if self.fault.is_some() { f64::NAN } else { largest }
    }

    /// Whatever divergence the velocity has, with the faces' and the ports' flows at the start, is taken out at once.
    /// Otherwise the first step's pressure would be an impulse, and would spoil the second step.
    fn start(
        &mut self,
        team: &Team,
        velocity: &dyn Fn(Vec3) -> Vec3,
        sources: &mut dyn Sources,
    ) -> Option<f64> {
        let no_impulse = |law: Law| match law {
            Law::Head { .. } => Law::Head { pressure: 0.0, resistance: 0.0 },
            Law::Flow(_) => law,
        };
        let mut laws: Vec<Law> = sources.laws().into_iter().map(no_impulse).collect();
        let excess = self.prescribe(team, sources, &mut laws, 0.0, 0.0);
        let domain = &self.faces.physics.domain;
        for side in self.faces.sides.iter_mut().filter(|side| side.is_open()) {
            let frame = side.frame;
            let through = &mut side.velocity[0].values;
            frame.for_cells(|cell| through[cell.index] = velocity(frame.position(domain, cell))[frame.axis]);
            side.next[0].fill(0.0);
            side.pressure[0].values.fill(0.0);
        }
        self.p[0].values.fill(0.0);
        self.faces.advance_closed();
        self.refresh(team);
        let largest =
            self.project(team, sources, &laws, excess, Scales { kappa: 1.0, mu: 0.0, is_impulse: true });
        self.p[0].values.fill(0.0);
        self.faces.sides.iter_mut().for_each(|side| side.pressure[0].values.fill(0.0));
        self.fill_halos(team);
        Some(largest)
    }

    fn take_fault(&mut self) -> Option<Error> {
        self.fault.take()
    }

    fn velocity(&self) -> &[Field] {
        &self.u
    }

    fn pressure(&self) -> &Field {
        &self.p[0]
    }

    fn pressure_mut(&mut self) -> &mut Field {
        &mut self.p[0]
    }

    fn state(&mut self) -> Vec<(&'static str, &mut [Field])> {
        let Self { faces, u, history, p, .. } = self;
        let mut state = vec![("velocity", &mut u[..]), ("advection", history), ("pressure", p)];
        state.extend(faces.sides.iter_mut().flat_map(|side| side.state()));
        state
    }

    fn refresh(&mut self, team: &Team) {
        self.faces.impose(&mut self.u, |_| true);
        self.fill_halos(team);
    }

    fn plans(&self) -> &str {
        &self.wisdom
    }
}

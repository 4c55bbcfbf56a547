//! The speeds that a case gives its fluid.

use super::sample_times;
use crate::Vec3;
use crate::simulation::Simulation;

/// The times at which whatever varies is tried.
const SAMPLES: u32 = 64;

impl Simulation {
    /// The greatest speed of the fluid as it is, and of what drives it now.
    pub(super) fn steady_speed(&self) -> f64 {
        let now = [self.time()];
        self.speed.max(self.speed_from_outside(&now)).max(self.circulation.fastest_jet(&now))
    }

    /// The greatest speed of all that drives the fluid, and of the tethers' targets, between two `times`.
    pub(super) fn driven_speed(&mut self, times: [f64; 2]) -> f64 {
        let often = sample_times(times, 64 * SAMPLES);
        let jets = self.circulation.fastest_jet(&often).max(self.circulation.fastest_port(&often));
        let targets = self.with_elements_started(|simulation| simulation.fastest_target(times));
        jets.max(targets).max(self.speed_from_outside(&sample_times(times, 4 * SAMPLES)))
    }

    /// The greatest speed that the faces, the ports, the zones and the body forces give the fluid, at any of `times`.
    fn speed_from_outside(&self, times: &[f64]) -> f64 {
        let case = &self.case;
        let domain = case.domain();
        // A force is taken to act until it reaches Poiseuille's speed, or the run ends.
        let viscous = domain.shortest_side().powi(2) / (8.0 * case.viscosity());
        let speed_for_force = viscous.min(case.end().unwrap_or(f64::INFINITY) / case.density());
        let strength = case.body_force.greatest(domain, times);
        let pushed = if strength > 0.0 { strength * speed_for_force } else { 0.0 };
        let driven = self.zone_speed(times).max(self.buoyant_speed(times));
        pushed.max(driven).max(self.speed_from_faces(times, speed_for_force))
    }

    /// The longest step at which the solver is accurate, however stable it would be.
    pub(crate) fn longest_accurate_step(&self) -> f64 {
        self.case.physics.longest_step(self.circulation.shortest_ramp())
    }

    /// A target shows itself, whatever its material, in how the force on a point that stands still changes: by its
    /// stiffness times the distance that the target has moved.
    fn fastest_target(&mut self, [start, end]: [f64; 2]) -> f64 {
        let Self { team, case, tissue, .. } = self;
        if end <= start || !tissue.has_single_point_elements() {
            return 0.0;
        }
        let nudge = 1e-5 * case.domain().h;
        let shifted: Vec<Vec3> = tissue.x.iter().map(|x| *x + case.domain().vector(|_| nudge)).collect();
        let mut stiffness = vec![0.0_f64; shifted.len()];
        for time in [start, (start + end) / 2.0, end] {
            let [here, there] = [None, Some(&shifted[..])].map(|x| tissue.single_point_forces(x, time));
            for (stiffness, (here, there)) in stiffness.iter_mut().zip(here.iter().zip(there)) {
                *stiffness =
                    stiffness.max(here.distance(there) / (nudge * (case.domain().dimension as f64).sqrt()));
            }
        }
        let mut mean_speed = |[from, to]: [f64; 2]| {
            let [before, after] = [from, to].map(|time| tissue.single_point_forces(None, time));
            let held = before.iter().zip(after).zip(&stiffness).filter(|(_, stiffness)| **stiffness > 0.0);
            let mut farthest =
                [held.map(|((before, after), k)| before.distance(after) / k).fold(0.0, f64::max)];
            team.maximum(&mut farthest);
            farthest[0] / (to - from)
        };
        // A long interval finds a short move, and halving it finds how fast that is. A short one follows an oscillation.
        let times = [&[start][..], &sample_times([start, end], SAMPLES / 2), &[end]].concat();
        let brief = 1e-6 * (end - start);
        let intervals = times.windows(2).flat_map(|pair| [[pair[0], pair[1]], [pair[0], pair[0] + brief]]);
        let faster = |a: (f64, [f64; 2]), b: (f64, [f64; 2])| if b.0 > a.0 { b } else { a };
        let mut fastest =
            intervals.map(|interval| (mean_speed(interval), interval)).fold((0.0, [start, end]), faster);
        // A target that jumps has no speed to find, so the halving stops at a 32nd.
        for _ in 0..5 {
            let (speed, [from, to]) = fastest;
            if speed == 0.0 {
                break;
            }
            let halves = [[from, (from + to) / 2.0], [(from + to) / 2.0, to]];
            fastest = halves.into_iter().map(|half| (mean_speed(half), half)).fold(fastest, faster);
        }
        fastest.0
    }
}

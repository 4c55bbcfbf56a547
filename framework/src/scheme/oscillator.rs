//! The longest step that a scheme can take for one mode of the structures: x″ + (γ + c)x′ + ω²x = 0.
//!
//! The fluid's viscosity γ is implicit. A material's own damping c is explicit: it sees the latest velocity.

use glam::DMat3;
use serde::{Deserialize, Serialize};

use super::Scheme;
use crate::Vec3;
use crate::fluid::{Physics, Solver};

/// A growth in each step that would not show in the life of a run.
const HARMLESS: f64 = 1e-4;

/// One mode. In a fluid with no inertia it is x′ + cx′ + ω²x = 0, and γ plays no part.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Oscillator {
    /// ω²
    pub stiffness: f64,
    /// γ
    pub viscosity: f64,
    /// c
    pub damping: f64,
}

impl Oscillator {
    /// The mode as one trial step of length `dt` shows it.
    ///
    /// `rate` is the speed that a unit displacement gives, if it turns round every step and so is damped too.
    /// `elastic` is the share of that which is stiffness, and `kept` the share of its speed that the fluid
    /// keeps over a step with no force.
    pub fn from_trial(solver: Solver, dt: f64, rate: f64, elastic: f64, kept: f64) -> Self {
        if !solver.has_inertia() {
            return Self {
                stiffness: elastic * rate,
                viscosity: 0.0,
                damping: (1.0 - elastic) * rate * dt / 2.0,
            };
        }
        // The share of the viscosity that is implicit gives γ·dt from the decay over a step.
        let implicit = solver.implicit_viscosity();
        let kept = kept.clamp(1e-3 + 1.0 - 1.0 / implicit, 1.0);
        let viscous = (1.0 - kept) / (1.0 - implicit + implicit * kept);
        let both = rate * (1.0 + implicit * viscous) / dt;
        Self {
            stiffness: elastic * both,
            viscosity: viscous / dt,
            damping: (1.0 - elastic) * both * dt / 2.0,
        }
    }

    /// Keeps six figures, which are the same whichever way the ranks and FFTW have summed.
    pub fn round(&mut self) {
        for value in [&mut self.stiffness, &mut self.viscosity, &mut self.damping] {
            *value = format!("{value:.5e}").parse().unwrap_or(*value);
        }
    }

    /// NaN if no step is short enough.
    pub fn longest_step(&self, physics: &Physics) -> f64 {
        self.longest_step_allowing(HARMLESS, physics)
    }

    /// The longest step in which the mode grows by no more than the share `growth`.
    pub fn longest_step_allowing(&self, growth: f64, physics: &Physics) -> f64 {
        /// The steps tried are this far apart, and start at a twentieth of the mode's quickest time.
        const RATIO: f64 = 1.04;
        let Self { stiffness, viscosity, damping } = *self;
        if !physics.solver.has_inertia() {
            return if damping < 1.0 { 2.0 * (1.0 - damping) / stiffness } else { f64::NAN };
        }
        let scheme = Scheme::of(physics);
        let grows = |dt: &f64| scheme.grows(growth, stiffness * dt * dt, viscosity * dt, damping * dt);
        let quickest = stiffness.sqrt().max(damping);
        let mut tried = (0..400).map(|rung| 0.05 * RATIO.powi(rung) / quickest);
        tried.find(grows).unwrap_or(3e5 / quickest) / RATIO
    }
}

impl Scheme {
    /// One step of a mode's displacement, its speed and its speed a step before, with dt as the unit of time.
    fn step_mode(self, state: Vec3, stiffness: f64, viscous: f64, damping: f64) -> Vec3 {
        let [x, u, before] = state.to_array();
        let force = |x: f64| -stiffness * x - damping * u;
        let crank_nicolson =
            |middle: f64| (u * (1.0 - viscous / 2.0) + force(middle)) / (1.0 + viscous / 2.0);
        match self {
            Self::Euler => {
                let next = (u + force(x)) / (1.0 + viscous);
                Vec3::new(x + next, next, u)
            }
            Self::Midpoint => {
                let middle = x + u / 2.0;
                let midway = (u + force(middle) / 2.0) / (1.0 + viscous / 2.0);
                Vec3::new(x + midway, crank_nicolson(middle), u)
            }
            Self::AdamsBashforth | Self::Leapfrog => {
                let middle = x + u / 2.0 + self.lead(1.0) * (u - before);
                Vec3::new(x + (3.0 * u - before) / 2.0, crank_nicolson(middle), u)
            }
        }
    }

    /// Whether a mode grows by more than the share `allowed`, for `stiffness` (ω·dt)², `viscous` γ·dt and `damping` c·dt.
    fn grows(self, allowed: f64, stiffness: f64, viscous: f64, damping: f64) -> bool {
        let [x, u, before] =
            Vec3::AXES.map(|unit| self.step_mode(unit, stiffness, viscous, damping) / (1.0 + allowed));
        // Jury's test that the roots of the step's polynomial, λ³ + aλ² + bλ + c, lie within the unit circle.
        let a = -(x.x + u.y + before.z);
        let b =
            (x.x * u.y - x.y * u.x) + (x.x * before.z - x.z * before.x) + (u.y * before.z - u.z * before.y);
        let c = -DMat3::from_cols(x, u, before).determinant();
        let within = (a + c).abs() < 1.0 + b && c.abs() < 1.0 && (b - a * c).abs() < 1.0 - c * c;
        !within
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_schemes_have_the_limits_that_their_polynomials_give() {
        // Each pair of stiffness, viscosity and damping is just inside a limit, and just outside it.
        for (scheme, inside, outside) in [
            // s + 2d < 4 + 2v
            (Scheme::Euler, [4.9, 0.5, 0.0], [5.1, 0.5, 0.0]),
            (Scheme::Euler, [2.9, 0.5, 1.0], [3.1, 0.5, 1.0]),
            (Scheme::Midpoint, [1.9, 0.0, 1.0], [2.1, 0.0, 1.0]),
            (Scheme::Leapfrog, [3.9, 0.0, 0.0], [4.1, 0.0, 0.0]),
            (Scheme::Leapfrog, [2.9, 0.0, 0.5], [3.1, 0.0, 0.5]),
            // s²/(4 − s) < d < 2: with neither damping nor viscosity, every oscillation grows.
            (Scheme::AdamsBashforth, [0.3, 0.2, 0.0], [0.3, 0.0, 0.0]),
            (Scheme::AdamsBashforth, [1.0, 0.0, 0.35], [1.0, 0.0, 0.32]),
            (Scheme::AdamsBashforth, [1.0, 0.0, 1.95], [1.0, 0.0, 2.05]),
        ] {
            assert_eq!(
                [inside, outside].map(|[s, v, d]| scheme.grows(HARMLESS, s, v, d)),
                [false, true],
                "{scheme:?}"
            );
            for ([s, v, d], grows) in [(inside, false), (outside, true)] {
                let last =
                    (0..2000).fold(Vec3::new(1.0, 0.3, 0.3), |state, _| scheme.step_mode(state, s, v, d));
                assert_eq!(last.length() > 10.0, grows, "{scheme:?} ends at {last}");
            }
        }
    }
}

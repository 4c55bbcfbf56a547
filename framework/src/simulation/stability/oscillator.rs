//! The longest step that a scheme can take for one mode: x″ + (γ + c)x′ + ω²x = 0.
//!
//! The fluid's viscosity γ is implicit. A material's own damping c is explicit: it sees the latest velocity.

use crate::fluid::Solver;

/// A growth in each step that would not show in the life of a run.
const HARMLESS: f64 = 1e-4;

/// A mode, as one trial step shows it.
pub(super) struct Mode {
    pub dt: f64,
    /// The speed that a unit displacement gives, if it turns round every step and so is damped too.
    pub rate: f64,
    /// The share of that which is stiffness, and not damping.
    pub elastic: f64,
    /// The share of its speed that the fluid keeps over a step with no force.
    pub kept: f64,
}

impl Mode {
    /// NaN if no step is short enough.
    pub fn longest_step(&self, solver: Solver) -> f64 {
        let Self { dt, rate, elastic, kept } = *self;
        if solver == Solver::Stokes {
            let drag = (1.0 - elastic) * rate * dt / 2.0;
            return if drag < 1.0 { 2.0 * (1.0 - drag) / (elastic * rate) } else { f64::NAN };
        }
        // The share of the viscosity that is implicit gives γ·dt from the decay over a step.
        let implicit = if solver == Solver::Upwind { 1.0 } else { 0.5 };
        let kept = kept.clamp(1e-3 + 1.0 - 1.0 / implicit, 1.0);
        let viscous = (1.0 - kept) / (1.0 - implicit + implicit * kept);
        let both = rate * (1.0 + implicit * viscous) / dt;
        let (omega, gamma, c) = ((elastic * both).sqrt(), viscous / dt, (1.0 - elastic) * both * dt / 2.0);
        let grows = |dt: &f64| growth(solver, (omega * dt).powi(2), gamma * dt, c * dt) > HARMLESS;
        let quickest = omega.max(c);
        (0..400).map(|rung| 0.05 * 1.04_f64.powi(rung) / quickest).find(grows).unwrap_or(3e5 / quickest)
            / 1.04
    }
}

/// The growth in each step, for `stiffness` (ω·dt)², `viscous` γ·dt and `damping` c·dt.
fn growth(solver: Solver, stiffness: f64, viscous: f64, damping: f64) -> f64 {
    const STEPS: usize = 4000;
    let (mut x, mut u, mut before, mut logarithm) = (1.0, 0.3, 0.3, 0.0);
    let force = |x: f64, u: f64| -stiffness * x - damping * u;
    let crank_nicolson =
        |u: f64, middle: f64| (u * (1.0 - viscous / 2.0) + force(middle, u)) / (1.0 + viscous / 2.0);
    for step in 0..2 * STEPS {
        (x, u, before) = match solver {
            Solver::Upwind | Solver::Stokes => {
                let next = (u + force(x, u)) / (1.0 + viscous);
                (x + next, next, u)
            }
            Solver::Midpoint => {
                let middle = x + u / 2.0;
                (x + (u + force(middle, u) / 2.0) / (1.0 + viscous / 2.0), crank_nicolson(u, middle), u)
            }
            Solver::Projection | Solver::Gm => {
                let half = (3.0 * u - before) / 4.0;
                (x + 2.0 * half, crank_nicolson(u, x + half), u)
            }
        };
        let size: f64 = (stiffness * x * x + u * u).sqrt().max(1e-300);
        (x, u, before) = (x / size, u / size, before / size);
        logarithm += if step >= STEPS { size.ln() } else { 0.0 };
    }
    logarithm / STEPS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_schemes_have_the_limits_that_their_polynomials_give() {
        // Each pair of stiffness, viscosity and damping is just inside a limit, and just outside it.
        for (solver, inside, outside) in [
            // s + 2d < 4 + 2v
            (Solver::Upwind, [4.9, 0.5, 0.0], [5.1, 0.5, 0.0]),
            (Solver::Upwind, [2.9, 0.5, 1.0], [3.1, 0.5, 1.0]),
            (Solver::Midpoint, [1.9, 0.0, 1.0], [2.1, 0.0, 1.0]),
            // s²/(4 − s) < d < 2: with neither damping nor viscosity, every oscillation grows.
            (Solver::Projection, [0.3, 0.2, 0.0], [0.3, 0.0, 0.0]),
            (Solver::Projection, [1.0, 0.0, 0.35], [1.0, 0.0, 0.32]),
            (Solver::Projection, [1.0, 0.0, 1.95], [1.0, 0.0, 2.05]),
        ] {
            let [inside, outside] = [inside, outside].map(|[s, v, d]| growth(solver, s, v, d));
            assert!(inside < 0.0 && outside > HARMLESS, "{solver:?}: {inside} {outside}");
        }
    }
}

//! The WKB approximation to the strip's linear response.
//!
//! A sheet with the force f exp(iωt − ikx) on it, between slip walls H away, moves by −m(k) f, where
//! m = (k tanh kH − (k²/β) tanh βH)/2ρω² and β² = k² + iωρ/μ. So a free wave has K m(k) = 1.

use num_complex::Complex64;

pub struct Channel {
    pub depth: f64,
    pub density: f64,
    pub viscosity: f64,
    pub omega: f64,
}

/// This form does not overflow at large arguments.
fn tanh(z: Complex64) -> Complex64 {
    let small = (-2.0 * z * z.re.signum()).exp();
    z.re.signum() * (1.0 - small) / (1.0 + small)
}

impl Channel {
    fn compliance(&self, k: Complex64) -> Complex64 {
        let Self { depth, density, viscosity, omega } = *self;
        let beta = (k * k + Complex64::I * omega * density / viscosity).sqrt();
        let viscous = if viscosity > 0.0 { k * k / beta * tanh(beta * depth) } else { Complex64::ZERO };
        (k * tanh(k * depth) - viscous) / (2.0 * density * omega * omega)
    }

    fn slope(&self, k: Complex64) -> Complex64 {
        (self.compliance(1.00001 * k) - self.compliance(0.99999 * k)) / (0.00002 * k)
    }

    /// Newton's method, from a wavenumber nearby. It gives NaN if it does not settle.
    fn wavenumber(&self, stiffness: f64, mut k: Complex64) -> Complex64 {
        for _ in 0..50 {
            let change = (self.compliance(k) - 1.0 / stiffness) / self.slope(k);
            k -= change;
            if change.norm() < 1e-10 * k.norm() {
                return k;
            }
        }
        f64::NAN.into()
    }

    /// The swing at each of some close `distances` from 0 up, under a load at 0 whose Fourier transform is `load`.
    ///
    /// At 0 it is the wave that the load sends along a uniform sheet, so no constant is fitted.
    pub fn wave(
        &self,
        distances: &[f64],
        stiffness: impl Fn(f64) -> f64,
        load: impl Fn(Complex64) -> Complex64,
    ) -> Vec<Complex64> {
        // That of a long wave with no viscosity.
        let guess = self.omega * (2.0 * self.density / (stiffness(0.0) * self.depth)).sqrt();
        let mut x = 0.0;
        let mut k = self.wavenumber(stiffness(x), guess.into());
        let mut swing = -Complex64::I * load(k) / (stiffness(x).powi(2) * self.slope(k));
        let mut swings = Vec::new();
        for &next_x in distances {
            let next_k = self.wavenumber(stiffness(next_x), k);
            swing *= stiffness(x) / stiffness(next_x) * (self.slope(k) / self.slope(next_k)).sqrt();
            swing *= (-Complex64::I * (k + next_k) / 2.0 * (next_x - x)).exp();
            swings.push(swing);
            x = next_x;
            k = next_k;
        }
        swings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peaks_are_those_of_the_exact_linear_answer() {
        let distances: Vec<f64> = (0..3500).map(|step| f64::from(step) * 1e-3).collect();
        for (omega, wanted) in [(400.0, 2.41), (800.0, 1.56)] {
            let channel = Channel { depth: 7.0 / 64.0, density: 1.0, viscosity: 0.02, omega };
            let wave = channel.wave(&distances, |x| 6e5 * (-1.4 * x).exp(), |_| Complex64::ONE);
            let peak = (0..3500).max_by(|a, b| wave[*a].norm().total_cmp(&wave[*b].norm())).unwrap();
            assert!((distances[peak] - wanted).abs() < 0.006, "{}", distances[peak]);
        }
    }
}

//! The unit of speed: three forward and three inverse plain FFTW transforms of a whole grid.

use crate::fluid::fftw::{Pair, plan};
use crate::pgas::Buffer;

/// Three real fields and their spectra, with plans from FFTW_MEASURE on FFTW's own threads.
pub(crate) struct Yardstick {
    plans: Pair,
    arrays: [[Buffer; 2]; 3],
}

impl Yardstick {
    pub fn new(cells: [usize; 3], threads: usize) -> Self {
        let [nx, ny, nz] = cells;
        let shape = [nz, ny, nx];
        let lengths = [nx * ny * nz, (nx / 2 + 1) * 2 * ny * nz];
        let problem = format!("yardstick {cells:?} {threads}");
        let (plans, _) =
            plan(&problem, threads, None, |planner| planner.real(&shape[usize::from(nz == 1)..], 1, lengths));
        Self { plans, arrays: [(); 3].map(|()| lengths.map(Buffer::new)) }
    }

    /// The seconds that the six transforms take.
    pub fn time(&mut self) -> f64 {
        for [real, _] in &mut self.arrays {
            real.iter_mut().enumerate().for_each(|(i, value)| *value = (i % 17) as f64);
        }
        let start = std::time::Instant::now();
        self.arrays.iter_mut().for_each(|[real, spectrum]| self.plans.forward.run(real, spectrum));
        self.arrays.iter_mut().for_each(|[real, spectrum]| self.plans.inverse.run(spectrum, real));
        start.elapsed().as_secs_f64()
    }
}

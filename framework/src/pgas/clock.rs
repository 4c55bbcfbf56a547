//! Where a rank's time goes, by the phases of Givelberg and Yelick's Table 2.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

macro_rules! phases {
    ($($phase:ident $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Phase { $($phase),* }

        const NAMES: &[&str] = &[$($name),*];
    };
}

phases! {
    Force "compute_material_force",
    Bin "bin_points",
    Spread "spread_force",
    PackForce "pack_force_cubes",
    SendForce "send_force_cubes",
    UpdateForce "update_force_slabs",
    Advection "upwind",
    Forward "fft",
    Solve "solve",
    Inverse "inverse_fft",
    Transpose "transpose",
    Halo "copy_fluid_velocity",
    PackVelocity "pack_velocity_cubes",
    SendVelocity "send_velocity_cubes",
    UnpackVelocity "unpack_velocity_cubes",
    Interpolate "interpolate_velocity",
    Move "move_material",
    Instruments "taps_and_sources",
    Partition "partition",
    Scalars "carry_scalars",
    StepSize "choose_time_step",
    Wait "wait_for_ranks",
}

const PHASES: usize = NAMES.len();

/// A stopwatch with a lap for each phase.
pub(crate) struct Clock {
    laps: Mutex<(Instant, [f64; PHASES])>,
    /// Thread time within a sweep that fuses several phases, in nanoseconds.
    tallies: [AtomicU64; PHASES],
}

impl Clock {
    pub fn new() -> Self {
        Self { laps: Mutex::new((Instant::now(), [0.0; PHASES])), tallies: Default::default() }
    }

    /// Starts a lap, and charges the time before it to nothing.
    pub fn start(&self) {
        self.laps.lock().expect("no panic").0 = Instant::now();
    }

    /// Charges the time since the last lap to `phase`; or, if threads tallied it, in proportion to their tallies.
    pub fn lap(&self, phase: Phase) {
        let (since, seconds) = &mut *self.laps.lock().expect("no panic");
        let now = Instant::now();
        let elapsed = (now - std::mem::replace(since, now)).as_secs_f64();
        super::census::lap(NAMES[phase as usize], elapsed);
        let total: u64 = self.tallies.iter().map(|tally| tally.load(Relaxed)).sum();
        if total == 0 {
            seconds[phase as usize] += elapsed;
            return;
        }
        for (seconds, tally) in seconds.iter_mut().zip(&self.tallies) {
            *seconds += elapsed * tally.swap(0, Relaxed) as f64 / total as f64;
        }
    }

    /// Does `work` on any thread, and tallies it to `phase`.
    pub fn tally<R>(&self, phase: Phase, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.tallies[phase as usize].fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    /// The seconds charged to each phase so far.
    pub fn read(&self) -> Vec<(&'static str, f64)> {
        NAMES.iter().copied().zip(self.laps.lock().expect("no panic").1).collect()
    }
}

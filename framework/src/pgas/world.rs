//! Starting MPI, or joining the MPI that a program such as Python has started.

use std::sync::OnceLock;

use mpi::Threading;
use mpi::environment::{Universe, is_finalized, is_initialized, threading_support};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::{Error, Result};

/// MPI is called from one thread at a time, which is a pool thread during a step.
const THREADING: Threading = Threading::Serialized;

/// A copy of MPI's world, so that our messages and the program's own cannot be taken for each other.
struct World(SimpleCommunicator);

// SAFETY: a communicator is a handle that any thread may use, at the level of `THREADING`.
unsafe impl Send for World {}
// SAFETY: as above.
unsafe impl Sync for World {}

static WORLD: OnceLock<World> = OnceLock::new();

pub(super) fn world() -> &'static SimpleCommunicator {
    &WORLD.get().expect("MPI has been joined").0
}

/// Returns what ends MPI, if it is ours to end.
pub(super) fn join() -> Result<Option<Universe>> {
    if WORLD.get().is_some() {
        return Err(Error::input("a process can join its team only once; clone the first Team"));
    }
    if is_finalized() {
        return Err(Error::input("this program has already ended MPI; run chordae before it does"));
    }
    if !is_initialized() {
        share_symbols();
    }
    let universe = mpi::initialize_with_threading(THREADING).map(|(universe, _)| universe);
    if threading_support() < THREADING {
        return Err(match universe {
            Some(_) => Error::system("this MPI library has no thread support; load one that has"),
            None => Error::input("this program started MPI without threads; ask for the level `serialized`"),
        });
    }
    WORLD.get_or_init(|| World(SimpleCommunicator::world().duplicate()));
    Ok(universe)
}

/// Open MPI's plug-ins may look for its symbols among the global ones, where Python's way of loading does not put
/// them. Only MPI's are put there: HDF5's would take the place of those in a package that brings its own.
fn share_symbols() {
    // SAFETY: an all-zero Dl_info is valid, and dladdr fills it with a name that lasts as long as the library.
    // With RTLD_NOLOAD, dlopen loads nothing.
    unsafe {
        let mut library: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(mpi::ffi::MPI_Init_thread as *const _, &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_GLOBAL | libc::RTLD_NOLOAD);
        }
    }
}

//! Messages between ranks, over rsmpi. Each is cut into pieces that MPI's 32-bit counts can describe.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::collective::SystemOperation;
use mpi::request::{Request, Scope, scope};
use mpi::traits::*;

use super::world::{self, world};
use crate::{Error, Result};

/// Set by mpirun, mpiexec or srun in the processes that they start.
const LAUNCHER_MARKS: [&str; 5] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMI_FD", "PMIX_RANK"];
/// Where launchers say how many processes they have started.
const LAUNCHED: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
const LONGEST_PIECE: usize = 1 << 30;
/// Tags 0 and 1 alternate between deliveries, so that a quick rank's next cannot be taken for this one.
const EXCHANGE: i32 = 2;

/// What has been delivered, by sender. Its buffers are kept from one delivery to the next.
pub(crate) type Inbox<T> = BTreeMap<usize, Vec<T>>;

pub(super) struct Wire {
    /// Finalises MPI when dropped. There is none if the program started MPI itself.
    universe: Mutex<Option<mpi::environment::Universe>>,
    pub rank: usize,
    pub size: usize,
    longest: usize,
    deliveries: AtomicI32,
    pub messages: AtomicU64,
    pub bytes: AtomicU64,
    pub collectives: AtomicU64,
}

/// Drops the requests that are done, and lets MPI move the others on.
fn poll<'a, S: Scope<'a>>(requests: &mut Vec<Request<'a, [u8], S>>) {
    *requests = requests.drain(..).filter_map(|request| request.test().err()).collect();
}

impl Wire {
    /// One rank, with no MPI at all.
    pub fn alone() -> Self {
        let (deliveries, messages, bytes, collectives) = Default::default();
        Self {
            universe: Mutex::new(None),
            rank: 0,
            size: 1,
            longest: LONGEST_PIECE,
            deliveries,
            messages,
            bytes,
            collectives,
        }
    }

    /// Every rank that the launcher started; or one alone, if there is no launcher.
    pub fn join() -> Result<Self> {
        let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
        if !LAUNCHER_MARKS.iter().any(|mark| std::env::var_os(mark).is_some()) {
            return match number("SLURM_STEP_NUM_TASKS") {
                Some(tasks @ 2..) => Err(Error::input(format!(
                    "srun started {tasks} tasks with no way for them to meet, so each would do the whole run; use \
                     `srun --mpi=pmix`. If they are meant to be separate runs, unset SLURM_STEP_NUM_TASKS"
                ))),
                _ => Ok(Self::alone()),
            };
        }
        let universe = world::join()?;
        let longest = number("CHORDAE_MESSAGE_BYTES").unwrap_or(LONGEST_PIECE).clamp(64, LONGEST_PIECE);
        let rank = world().rank() as usize;
        let size = world().size() as usize;
        // Under another MPI's launcher, each process takes itself for the only one, and does the whole run.
        if let (1, Some(launched @ 2..)) = (size, LAUNCHED.into_iter().filter_map(number).min()) {
            return Err(Error::input(format!(
                "{launched} processes were started, but they cannot see each other; \
                 use the launcher of the MPI that this program was built with, or `srun --mpi=pmix`"
            )));
        }
        Ok(Self { universe: Mutex::new(universe), rank, size, longest, ..Self::alone() })
    }

    pub fn leave(&self) {
        if let Ok(mut universe) = self.universe.lock() {
            *universe = None;
        }
    }

    pub fn abort(&self, status: i32) -> ! {
        if self.size > 1 {
            world().abort(status);
        }
        std::process::exit(status)
    }

    /// For each core, the number of this node's ranks whose mask has it; and the number of ranks on the node.
    pub fn count_on_node(&self, mask: &[f64]) -> (Vec<f64>, usize) {
        let mut users = mask.to_vec();
        if self.size == 1 {
            return (users, 1);
        }
        let node = world().split_shared(0);
        node.all_reduce_into(mask, &mut users[..], SystemOperation::sum());
        (users, node.size() as usize)
    }

    fn pieces<'a, T: Pod>(&self, message: &'a [T]) -> impl Iterator<Item = &'a [u8]> {
        message.chunks(self.longest / size_of::<T>()).map(|piece| {
            self.messages.fetch_add(1, Relaxed);
            self.bytes.fetch_add(size_of_val(piece) as u64, Relaxed);
            cast_slice(piece)
        })
    }

    pub fn reduce<T: Equivalence + Copy>(&self, values: &mut [T], operation: fn() -> SystemOperation) {
        self.collectives.fetch_add(1, Relaxed);
        if self.size > 1 {
            for piece in values.chunks_mut(self.longest / size_of::<T>()) {
                let mine = piece.to_vec();
                world().all_reduce_into(&mine[..], piece, operation());
            }
        }
    }

    /// MPICH 4.0 compares unsigned integers as signed ones. With their top bits flipped, any MPI gets them right.
    pub fn max(&self, values: &mut [u64]) {
        let flip = |values: &mut [u64]| values.iter_mut().for_each(|value| *value ^= 1 << 63);
        flip(values);
        self.reduce(cast_slice_mut::<u64, i64>(values), SystemOperation::max);
        flip(values);
    }

    pub fn broadcast<T: Pod>(&self, root: usize, values: &mut Vec<T>) {
        self.collectives.fetch_add(1, Relaxed);
        if self.size > 1 {
            let world = world();
            let root = world.process_at_rank(root as i32);
            let mut len = values.len() as u64;
            root.broadcast_into(&mut len);
            values.resize(len as usize, T::zeroed());
            cast_slice_mut::<T, u8>(values)
                .chunks_mut(self.longest)
                .for_each(|piece| root.broadcast_into(piece));
        }
    }

    /// Swaps messages whose sizes both ends know. Meanwhile it calls `work`, until that returns false.
    pub fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        mut work: impl FnMut() -> bool,
    ) {
        if sends.is_empty() && receives.is_empty() {
            while work() {}
            return;
        }
        let world = world();
        scope(|scope| {
            let mut requests = Vec::new();
            for (peer, message) in receives {
                let peer = world.process_at_rank(*peer as i32);
                for piece in message.chunks_mut(self.longest / size_of::<f64>()) {
                    let piece: &mut [u8] = cast_slice_mut(piece);
                    requests.push(peer.immediate_receive_into_with_tag(scope, piece, EXCHANGE));
                }
            }
            for (peer, message) in sends {
                let peer = world.process_at_rank(*peer as i32);
                requests.extend(
                    self.pieces(message).map(|piece| peer.immediate_send_with_tag(scope, piece, EXCHANGE)),
                );
            }
            // MPI moves large messages only while it is being called.
            while work() {
                poll(&mut requests);
            }
            requests.into_iter().for_each(Request::wait_without_status);
        });
    }

    /// Delivers messages to other ranks, which do not know what to expect, at a cost that follows the number of peers.
    ///
    /// A rank whose messages have all been taken enters a barrier, and takes messages until that is passed.
    pub fn deliver<'a, T: Pod>(&self, sends: impl Iterator<Item = (usize, &'a [T])>, inbox: &mut Inbox<T>) {
        self.collectives.fetch_add(1, Relaxed);
        inbox.values_mut().for_each(Vec::clear);
        if self.size > 1 {
            self.deliver_to_peers(sends, inbox);
        }
        inbox.retain(|_, message| !message.is_empty());
    }

    fn deliver_to_peers<'a, T: Pod>(
        &self,
        sends: impl Iterator<Item = (usize, &'a [T])>,
        inbox: &mut Inbox<T>,
    ) {
        let world = world();
        let tag = self.deliveries.fetch_xor(1, Relaxed);
        scope(|scope| {
            let mut requests = Vec::new();
            for (peer, message) in sends {
                let peer = world.process_at_rank(peer as i32);
                let send = |piece| peer.immediate_synchronous_send_with_tag(scope, piece, tag);
                requests.extend(self.pieces(message).map(send));
            }
            let mut barrier = None;
            loop {
                while let Some((piece, status)) = world.any_process().immediate_matched_probe_with_tag(tag) {
                    let message = inbox.entry(status.source_rank() as usize).or_default();
                    let start = message.len();
                    let bytes = status.count(u8::equivalent_datatype()) as usize;
                    message.resize(start + bytes / size_of::<T>(), T::zeroed());
                    piece.matched_receive_into(cast_slice_mut::<T, u8>(&mut message[start..]));
                }
                poll(&mut requests);
                if requests.is_empty() {
                    match barrier.take().unwrap_or_else(|| world.immediate_barrier()).test() {
                        Ok(_) => return,
                        Err(waiting) => barrier = Some(waiting),
                    }
                }
            }
        });
    }
}

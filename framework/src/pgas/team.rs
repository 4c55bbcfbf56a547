//! The ranks and threads that run a simulation together.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;
use mpi::collective::SystemOperation;

use super::clock::Clock;
use super::wire::{Inbox, Wire};
use super::{cores, signals};
use crate::{Error, Result};

const MOST_THREADS: usize = 1024;
pub(super) const STACK_BYTES: usize = 8 << 20;

/// The MPI ranks of a run, and this rank's threads. Clones are the same team.
#[derive(Clone)]
pub struct Team {
    wire: Arc<Wire>,
    pool: Arc<rayon::ThreadPool>,
    clock: Arc<Clock>,
    ranks_on_node: usize,
    most_threads: usize,
    advice: Option<String>,
}

/// What one rank has sent so far.
#[derive(Clone, Copy)]
pub(crate) struct Traffic {
    /// Messages to single peers.
    pub messages: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// Operations that all ranks join.
    pub collectives: u64,
}

impl Team {
    /// Joins the ranks that `mpirun` or `srun` started; without either, this process runs alone.
    ///
    /// With no `threads` given, the ranks of a node share out the cores that they may run on.
    /// Call it once: MPI ends when the last clone is dropped, unless the program started MPI itself.
    pub fn join(threads: Option<usize>) -> Result<Self> {
        Self::over(Arc::new(signals::sheltered(Wire::join)?), threads)
    }

    /// This process alone, whatever started it.
    pub fn alone(threads: usize) -> Result<Self> {
        Self::over(Arc::new(Wire::alone()), Some(threads))
    }

    /// The same ranks with new `threads`, counted as for [`Team::join`]. Every rank calls it.
    pub fn with_threads(&self, threads: Option<usize>) -> Result<Self> {
        Self::over(self.wire.clone(), threads)
    }

    /// Ends MPI now, for a program that cannot drop every clone. Every rank calls it, and uses the team no more.
    pub fn leave(&self) {
        self.wire.leave();
    }

    /// Ends this process and every other rank at once, with an exit `status`.
    pub fn abort(&self, status: i32) -> ! {
        self.wire.abort(status)
    }

    fn over(wire: Arc<Wire>, threads: Option<usize>) -> Result<Self> {
        let mask = cores::affinity();
        let (users, ranks_on_node) = wire.count_on_node(&mask);
        let threads = threads.unwrap_or_else(|| cores::default_threads(&mask, &users));
        let mut most_threads = [threads as u64];
        wire.reduce(&mut most_threads, SystemOperation::max);
        let most_threads = most_threads[0] as usize;
        if !(1..=MOST_THREADS).contains(&threads) {
            return Err(Error::input(format!("a rank runs from 1 to {MOST_THREADS} threads, not {threads}")));
        }
        let _blocked = signals::block();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let pool = Arc::new(pool.map_err(|fault| Error::system(format!("cannot start threads: {fault}")))?);
        let advice = cores::advice(threads, &mask, &users);
        Ok(Self { wire, pool, clock: Arc::new(Clock::new()), ranks_on_node, most_threads, advice })
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.wire.rank
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.wire.size
    }

    /// The number of threads in this process.
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// The most threads that any rank has.
    pub(crate) fn most_threads(&self) -> usize {
        self.most_threads
    }

    /// Whether this is the rank that speaks for all.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// What this rank has sent so far.
    pub(crate) fn traffic(&self) -> Traffic {
        let Wire { messages, bytes, collectives, .. } = &*self.wire;
        Traffic {
            messages: messages.load(Relaxed),
            bytes: bytes.load(Relaxed),
            collectives: collectives.load(Relaxed),
        }
    }

    /// Makes one rank's failure everyone's: all return the error of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let mut failed = [if result.is_err() { (self.ranks() - self.rank()) as u64 } else { 0 }];
        self.max(&mut failed);
        if failed == [0] || self.ranks() == 1 {
            return result;
        }
        let mut text = result.err().map_or(Vec::new(), |fault| fault.to_bytes());
        self.wire.broadcast(self.ranks() - failed[0] as usize, &mut text);
        Err(Error::from_bytes(&text))
    }

    /// Does `work` on the leading rank only, and lets all know if it failed.
    pub fn on_leader<T: Default>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.agree(if self.leads() { work() } else { Ok(T::default()) })
    }

    /// Replaces each value with its sum over all ranks.
    pub fn sum(&self, values: &mut [f64]) {
        self.wire.reduce(values, SystemOperation::sum);
    }

    /// Replaces each value with its greatest over all ranks, or with NaN if any rank has that.
    pub fn maximum(&self, values: &mut [f64]) {
        // These integers are in the order of their numbers, with NaN on top. MPI's own maximum may drop a NaN.
        const SIGN: u64 = 1 << 63;
        let key = |value: &f64| match value.to_bits() {
            _ if value.is_nan() => u64::MAX,
            bits if bits & SIGN == 0 => bits | SIGN,
            bits => !bits,
        };
        let mut keys: Vec<u64> = values.iter().map(key).collect();
        self.max(&mut keys);
        for (value, key) in values.iter_mut().zip(keys) {
            *value = f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN });
        }
    }

    /// Replaces each value with its least over all ranks, or with NaN if any rank has that.
    pub fn minimum(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = -*value);
        self.maximum(values);
        values.iter_mut().for_each(|value| *value = -*value);
    }

    pub(crate) fn max(&self, values: &mut [u64]) {
        self.wire.max(values);
    }

    /// Whether this holds on any rank.
    pub(crate) fn any(&self, holds: bool) -> bool {
        let mut anywhere = [u64::from(holds)];
        self.max(&mut anywhere);
        anywhere == [1]
    }

    /// Combines hashes in a way that does not depend on which rank made which.
    pub(crate) fn xor(&self, values: &mut [u64]) {
        self.wire.reduce(values, SystemOperation::bitwise_xor);
    }

    pub(crate) fn exchange(&self, sends: &[(usize, &[f64])], receives: &mut [(usize, &mut [f64])]) {
        self.wire.exchange(sends, receives, || false);
    }

    /// Sends each message to its rank, and returns those sent here.
    pub(crate) fn deliver<T: Pod>(&self, mut messages: Inbox<T>) -> Inbox<T> {
        let mut inbox = Inbox::new();
        let own = messages.remove(&self.rank()).filter(|own| !own.is_empty());
        self.wire.deliver(messages.iter().map(|(peer, message)| (*peer, &message[..])), &mut inbox);
        inbox.extend(own.map(|own| (self.rank(), own)));
        inbox
    }

    /// Every rank's values, end to end, on the leader.
    pub(crate) fn gather<T: Pod>(&self, values: Vec<T>) -> Vec<T> {
        let all = self.deliver([(0, values)].into()).into_values().reduce(|mut all, more| {
            all.extend(more);
            all
        });
        all.unwrap_or_default()
    }

    /// Replaces each rank's block with all the blocks, end to end.
    pub(crate) fn join_blocks<T: Pod>(&self, values: &mut Vec<T>) {
        *values = self.gather(std::mem::take(values));
        self.wire.broadcast(0, values);
    }

    /// Runs `work` with this team's threads behind every parallel loop in it.
    pub(crate) fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        if self.is_on_this_thread() || self.pool.current_thread_index().is_some() {
            return work();
        }
        // The thread that does the work takes the caller's signals meanwhile.
        let blocked = signals::block();
        let callers = blocked.0;
        self.pool.install(move || {
            let _taking = callers.apply();
            work()
        })
    }

    pub(super) fn wire(&self) -> &Wire {
        &self.wire
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    pub(crate) fn ranks_on_node(&self) -> usize {
        self.ranks_on_node
    }

    /// A warning, if threads and cores are badly matched.
    pub(crate) fn advice(&self) -> Option<&str> {
        self.advice.as_deref()
    }
}

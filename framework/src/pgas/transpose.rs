//! Transposes among the ranks of a line, cut into rounds so that one is in flight while another is worked on.

use std::ops::Range;

use super::clock::Phase;
use super::layout::share;
use super::team::Team;
use super::threads::{Disjoint, in_parallel};

/// Below this many numbers, a message costs more in latency than overlapping it would save.
const SHORTEST_MESSAGE: usize = 16 << 10;
const MOST_ROUNDS: usize = 16;

/// The rounds that a transpose is cut into, if one peer is sent `message` numbers in all.
pub(crate) fn rounds(message: usize) -> usize {
    (message / SHORTEST_MESSAGE).clamp(1, MOST_ROUNDS)
}

/// Runs tasks a few at a time, to be called until it returns false; MPI is polled in between.
fn in_batches<'a>(
    team: &'a Team,
    mut tasks: Range<usize>,
    cost: usize,
    task: &'a (dyn Fn(usize) + Sync),
) -> impl FnMut() -> bool + 'a {
    let batch = tasks.len().div_ceil(4).next_multiple_of(team.threads());
    move || {
        let count = batch.min(tasks.len());
        team.clock().lap(Phase::Transpose);
        in_parallel(count, cost, &|index| task(tasks.start + index));
        team.clock().lap(Phase::Transpose);
        tasks.start += count;
        !tasks.is_empty()
    }
}

/// Cuts an array into runs of the given lengths.
fn cut<'a>(mut array: &'a mut [f64], lengths: &[usize]) -> impl Iterator<Item = &'a mut [f64]> {
    lengths.iter().map(move |&len| array.split_off_mut(..len).expect("room for every run"))
}

/// Sends each rank of `line` its run of one array, and fills the runs of another from them, during `work`.
fn all_to_all_during(
    team: &Team,
    line: &[usize],
    (outgoing, sent): (&mut [f64], &[usize]),
    (incoming, received): (&mut [f64], &[usize]),
    work: impl FnMut() -> bool,
) {
    let mut sends = Vec::new();
    let mut receives = Vec::new();
    for ((&peer, send), receive) in line.iter().zip(cut(outgoing, sent)).zip(cut(incoming, received)) {
        if peer == team.rank() {
            receive.copy_from_slice(send);
        } else {
            sends.push((peer, &*send));
            receives.push((peer, receive));
        }
    }
    team.wire().exchange(&sends, &mut receives, work);
}

impl Team {
    /// As [`all_to_all_during`], with nothing to do meanwhile.
    pub(crate) fn all_to_all(
        &self,
        line: &[usize],
        sent: (&mut [f64], &[usize]),
        received: (&mut [f64], &[usize]),
    ) {
        all_to_all_during(self, line, sent, received, || false);
    }
}

/// Writes or reads one task's messages, of which there is one for each rank of the line.
type Messenger<'a> = &'a (dyn Fn(usize, &mut dyn Iterator<Item = &mut [f64]>) + Sync);

/// Passes part of each task's output to every rank of a line, where the same task takes it up.
pub(crate) struct Relay {
    line: Vec<usize>,
    /// For even and odd rounds: what goes out, and what comes in.
    buffers: [[Vec<f64>; 2]; 2],
}

impl Relay {
    pub fn new(line: Vec<usize>) -> Self {
        Self { line, buffers: Default::default() }
    }

    /// For each task, `pack` fills a message of `lengths[0][member]` for each member, and later `unpack`
    /// reads one of `lengths[1][member]` from each. `typical` is a length on which all members agree.
    pub fn run(
        &mut self,
        team: &Team,
        tasks: usize,
        typical: usize,
        lengths: [&[usize]; 2],
        pack: Messenger,
        unpack: Messenger,
    ) {
        // Every round must have a task for each thread.
        let rounds = rounds(tasks * typical).min(tasks / team.most_threads()).max(1);
        let totals = lengths.map(|lengths| lengths.iter().sum::<usize>());
        for pair in &mut self.buffers {
            for (buffer, total) in pair.iter_mut().zip(totals) {
                buffer.resize(buffer.len().max(total * tasks.div_ceil(rounds)), 0.0);
            }
        }
        // A pipeline: while one round is in flight, the next is packed and the last is unpacked.
        for stage in 0..rounds + 2 {
            let [packing, flying, unpacking] = [0, 1, 2].map(|lag| match stage.checked_sub(lag) {
                Some(round) if round < rounds => share(tasks, rounds, round),
                _ => 0..0,
            });
            let [[outgoing, incoming], [sending, receiving]] = &mut self.buffers;
            let [sent, received] =
                lengths.map(|lengths| lengths.iter().map(|len| len * flying.len()).collect::<Vec<_>>());
            let buffers = [Disjoint::new(outgoing), Disjoint::new(incoming)];
            let serve = |side: usize, messenger: Messenger, tasks: &Range<usize>, index: usize| {
                let mut end = 0;
                let mut messages = lengths[side].iter().map(|&len| {
                    end += len * tasks.len();
                    // SAFETY: a buffer is `[member][task]`, and each task is run once.
                    unsafe { buffers[side].part(end - len * (tasks.len() - index), len) }
                });
                messenger(tasks.start + index, &mut messages);
            };
            let task = |index: usize| match index.checked_sub(packing.len()) {
                None => serve(0, pack, &packing, index),
                Some(index) => serve(1, unpack, &unpacking, index),
            };
            let work = in_batches(team, 0..packing.len() + unpacking.len(), totals[0], &task);
            all_to_all_during(team, &self.line, (sending, &sent), (receiving, &received), work);
            self.buffers.swap(0, 1);
        }
        team.clock().lap(Phase::Transpose);
    }
}

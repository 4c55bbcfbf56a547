//! Transposes among the ranks of a line, cut into rounds so that one is in flight while another is worked on.

use std::ops::Range;

use super::buffer::Buffer;
use super::clock::Phase;
use super::layout::share;
use super::team::Team;
use super::threads::{Disjoint, PerThread, in_parallel};

/// Below this many numbers, a message costs more in latency than overlapping it would save.
const SHORTEST_MESSAGE: usize = 16 << 10;
const MOST_ROUNDS: usize = 16;
/// The numbers in a cache line. A sheet's width is a multiple of it.
const LINE: usize = 8;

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
    let (mut sends, mut receives) = (Vec::new(), Vec::new());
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

/// An array indexed `[sheet][component][layer][width]`, of which each rank has every sheet but only its own layers.
pub(crate) struct Stack<'a> {
    pub values: &'a mut [f64],
    pub components: usize,
    /// Whether the work reads it, and whether it writes it.
    pub read: bool,
    pub written: bool,
}

impl Stack<'_> {
    /// The room for a sheet of `len` numbers. An odd number of cache lines keeps the sheets in different cache sets.
    pub fn sheet_len(len: usize) -> usize {
        len | LINE
    }
}

/// One sheet with all its layers, for the thread that works on it.
pub(crate) struct Sheet<'a> {
    pub index: usize,
    /// Those of every stack, in order.
    pub components: Vec<&'a mut [f64]>,
    /// The memory of this rank's part of the following sheet, to be prefetched. There may be no such sheet.
    pub next: Range<*const f64>,
}

struct Shape {
    line: Vec<usize>,
    me: usize,
    sheets: usize,
    layers: usize,
    width: usize,
    rounds: usize,
}

impl Shape {
    fn layers_of(&self, member: usize) -> Range<usize> {
        share(self.layers, self.line.len(), member)
    }

    /// The numbers in one component of a member's layers of a sheet.
    fn part(&self, member: usize) -> usize {
        self.layers_of(member).len() * self.width
    }

    /// The sheets that `member` works on in `round`; none before the first round or after the last.
    fn sheets_of(&self, member: usize, round: Option<usize>) -> Range<usize> {
        let all = share(self.sheets, self.line.len(), member);
        let some = round
            .filter(|&round| round < self.rounds)
            .map_or(0..0, |round| share(all.len(), self.rounds, round));
        all.start + some.start..all.start + some.end
    }

    fn peers(&self) -> impl Iterator<Item = usize> + use<> {
        // Starting from the next rank keeps all from calling on the same one at once.
        let (me, members) = (self.me, self.line.len());
        (1..members).map(move |hop| (me + hop) % members)
    }
}

/// Brings whole sheets to the ranks that work on them, and takes them back. Within one rank, nothing moves.
pub(crate) struct Sheets {
    shape: Shape,
    /// The other ranks' layers of the sheets in three rounds: arriving, being worked on, and leaving.
    visiting: [Buffer; 3],
    /// Where a sheet is put together.
    whole: PerThread<Buffer>,
}

impl Sheets {
    /// For `layers` shared among the ranks of `line`, in a stack of `components` and at times a second stack of one.
    pub fn new(team: &Team, line: Vec<usize>, [sheets, components, layers, width]: [usize; 4]) -> Self {
        let (me, members) =
            (line.iter().position(|&member| member == team.rank()).expect("a member"), line.len());
        let most = sheets.div_ceil(members);
        let rounds =
            if members == 1 { 1 } else { rounds(most * components * layers / members * width).min(most) };
        let room = if members == 1 {
            0
        } else {
            most.div_ceil(rounds) * ((components + 1) * layers * width + 2 * LINE * members)
        };
        Self {
            shape: Shape { line, me, sheets, layers, width, rounds },
            visiting: [room; 3].map(Buffer::new),
            whole: PerThread::new(team.threads(), || Buffer::new((components + 1) * layers * width)),
        }
    }

    /// The sheets that this rank works on.
    pub fn own(&self) -> Range<usize> {
        share(self.shape.sheets, self.shape.line.len(), self.shape.me)
    }

    /// Calls `work` on each of this rank's sheets.
    pub fn visit(&mut self, team: &Team, stacks: &mut [Stack], work: &(dyn Fn(Sheet) + Sync)) {
        let shape = &self.shape;
        let kinds: Vec<_> =
            stacks.iter().map(|stack| (stack.components, stack.read, stack.written)).collect();
        let homes: Vec<_> = stacks.iter_mut().map(|stack| Disjoint::new(stack.values)).collect();
        let visiting = self.visiting.each_mut().map(|buffer| Disjoint::new(buffer));
        let at_home = |stack: usize, sheets: Range<usize>| {
            let len = Stack::sheet_len(kinds[stack].0 * shape.part(shape.me));
            (homes[stack], sheets.start * len, sheets.len() * len)
        };
        // A round's visitors are stored `[stack][member][sheet]`.
        let as_visitor = |stack: usize, member: usize, round: usize, sheets: Range<usize>| {
            let all = shape.sheets_of(shape.me, Some(round));
            let layers = kinds[..stack].iter().map(|kind| kind.0 * shape.layers).sum::<usize>()
                + kinds[stack].0 * shape.layers_of(member).start;
            let start = all.len() * (shape.width * layers + LINE * (stack * shape.line.len() + member));
            let len = Stack::sheet_len(kinds[stack].0 * shape.part(member));
            (visiting[round % 3], start + (sheets.start - all.start) * len, sheets.len() * len)
        };
        // SAFETY: at any time a sheet is in one round, which is arriving, leaving or being worked on; each of
        // the three has its own buffer, and each sheet is worked on by one task.
        let part = |(array, start, len)| unsafe { Disjoint::part(&array, start, len) };
        for turn in 0..shape.rounds + 2 {
            let (arriving, working, leaving) = (Some(turn), turn.checked_sub(1), turn.checked_sub(2));
            let (mut sends, mut receives) = (Vec::new(), Vec::new());
            for member in shape.peers() {
                let peer = shape.line[member];
                let visitors = |stack, round: Option<usize>| {
                    part(as_visitor(
                        stack,
                        member,
                        round.unwrap_or(0),
                        shape.sheets_of(shape.me, round.or(Some(0))),
                    ))
                };
                for (stack, &(_, read, written)) in kinds.iter().enumerate() {
                    if read && turn < shape.rounds {
                        sends.push((peer, &*part(at_home(stack, shape.sheets_of(member, arriving)))));
                        receives.push((peer, visitors(stack, arriving)));
                    }
                    if written && leaving.is_some() {
                        sends.push((peer, &*visitors(stack, leaving)));
                        receives.push((peer, part(at_home(stack, shape.sheets_of(member, leaving)))));
                    }
                }
            }
            let task = |index: usize| {
                let find = |stack: usize, member: usize| match member == shape.me {
                    true => part(at_home(stack, index..index + 1)),
                    false => part(as_visitor(stack, member, turn - 1, index..index + 1)),
                };
                let own = find(0, shape.me).as_ptr_range();
                let next = own.end..own.end.wrapping_byte_add(own.end.addr() - own.start.addr());
                let all = || {
                    kinds.iter().enumerate().flat_map(|(stack, kind)| (0..kind.0).map(move |c| (stack, c)))
                };
                let piece = |(stack, c): (usize, usize), member: usize| {
                    &mut find(stack, member)[c * shape.part(member)..][..shape.part(member)]
                };
                if shape.line.len() == 1 {
                    return work(Sheet { index, components: all().map(|at| piece(at, 0)).collect(), next });
                }
                let whole = &mut self.whole.get()[..];
                let copy = |whole: &mut [f64], back: bool| {
                    for (at, whole) in all().zip(whole.chunks_mut(shape.layers * shape.width)) {
                        for member in
                            (0..shape.line.len()).filter(|_| if back { kinds[at.0].2 } else { kinds[at.0].1 })
                        {
                            let here = &mut whole[shape.layers_of(member).start * shape.width..]
                                [..shape.part(member)];
                            if back {
                                piece(at, member).copy_from_slice(here)
                            } else {
                                here.copy_from_slice(piece(at, member))
                            }
                        }
                    }
                };
                team.clock().tally(Phase::Transpose, || copy(whole, false));
                work(Sheet {
                    index,
                    components: whole.chunks_mut(shape.layers * shape.width).take(all().count()).collect(),
                    next,
                });
                team.clock().tally(Phase::Transpose, || copy(whole, true));
            };
            let (sheets, cost) =
                (shape.sheets_of(shape.me, working), kinds[0].0 * shape.layers * shape.width);
            if shape.line.len() > 1 {
                team.wire().exchange(&sends, &mut receives, in_batches(team, sheets, cost, &task));
            } else {
                in_parallel(sheets.len(), cost, &task);
            }
        }
        team.clock().lap(Phase::Transpose);
    }
}

/// A task's messages: one for each rank of the line.
type Hand<'a> = &'a (dyn Fn(usize, &mut dyn Iterator<Item = &mut [f64]>) + Sync);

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

    /// For each task, `give` fills a message of `lengths[0][member]` for each member, and later `take`
    /// reads one of `lengths[1][member]` from each. `typical` is a length on which all members agree.
    pub fn run(
        &mut self,
        team: &Team,
        tasks: usize,
        typical: usize,
        lengths: [&[usize]; 2],
        give: Hand,
        take: Hand,
    ) {
        let rounds = rounds(tasks * typical).min(tasks);
        let tasks_of = |round: Option<usize>| {
            round.filter(|&round| round < rounds).map_or(0..0, |round| share(tasks, rounds, round))
        };
        let totals = lengths.map(|lengths| lengths.iter().sum::<usize>());
        for (buffer, total) in self.buffers.iter_mut().flat_map(|pair| pair.iter_mut().zip(totals)) {
            buffer.resize(buffer.len().max(total * tasks.div_ceil(rounds)), 0.0);
        }
        for turn in 0..rounds + 2 {
            let [giving, flying, taking] = [0, 1, 2].map(|lag| tasks_of(turn.checked_sub(lag)));
            let [[outgoing, incoming], [sending, receiving]] = &mut self.buffers;
            let [sent, received] =
                lengths.map(|lengths| lengths.iter().map(|len| len * flying.len()).collect::<Vec<_>>());
            let buffers = [Disjoint::new(outgoing), Disjoint::new(incoming)];
            let task = |index: usize| {
                let (side, tasks, hand, index) = match index.checked_sub(giving.len()) {
                    None => (0, &giving, give, index),
                    Some(index) => (1, &taking, take, index),
                };
                let mut start = 0;
                let mut messages = lengths[side].iter().map(|&len| {
                    start += len * tasks.len();
                    // SAFETY: a buffer is `[member][task]`, and each task is run once.
                    unsafe { buffers[side].part(start - len * (tasks.len() - index), len) }
                });
                hand(tasks.start + index, &mut messages);
            };
            let work = in_batches(team, 0..giving.len() + taking.len(), totals[0], &task);
            all_to_all_during(team, &self.line, (sending, &sent), (receiving, &received), work);
            self.buffers.swap(0, 1);
        }
        team.clock().lap(Phase::Transpose);
    }
}

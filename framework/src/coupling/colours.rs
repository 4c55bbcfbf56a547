//! The order in which bins add their forces to the cubes, and how threads share that work.
//!
//! Bins whose tiles overlap differ in colour along some axis. Each cube takes its bins by their colour along z, then y,
//! then x. Planes, rows or single bins of one colour can therefore be tasks, and all three give the same bits.

use std::ops::Range;

use super::stencil::Stencil;
use crate::pgas::CubeGrid;

/// Tasks differ in size, so a round needs about this many for each thread to end evenly.
const TASKS_A_THREAD: usize = 8;

/// Where a bin is along one axis.
#[derive(Clone, Copy)]
struct Place {
    cube: u32,
    colour: u32,
}

#[derive(Default)]
pub(super) struct Colours {
    places: Vec<[Place; 3]>,
    /// The colours along an axis.
    colours: u32,
    /// The axes that a task spans: 2 for planes, 1 for rows and 0 for bins.
    spanned: usize,
    /// The tasks of each round, as ranges of bins. No two of one round touch the same cube.
    pub rounds: Vec<Vec<Range<usize>>>,
    /// The threads that they were cut for.
    pub threads: usize,
}

impl Colours {
    /// The largest tasks that keep so many `threads` busy. Larger ones find more of their cubes in cache.
    pub fn new(stencil: &Stencil, grid: &CubeGrid, bins: &[u32], threads: usize) -> Self {
        let colours = stencil.reach as u32;
        let dimension = stencil.domain.dimension;
        let place = |&bin: &u32| {
            grid.place_of(bin).map(|cube| Place { cube: cube as u32, colour: cube as u32 % colours })
        };
        let mut schedule =
            Self { places: bins.iter().map(place).collect(), colours, threads, ..Self::default() };
        let rounds = |spanned: usize| stencil.reach.pow((dimension - spanned) as u32);
        let suffices = |&spanned: &usize| {
            threads == 1
                || schedule.groups(0..bins.len(), spanned).count()
                    >= rounds(spanned) * TASKS_A_THREAD * threads
        };
        let spanned = (1..dimension).rev().find(suffices).unwrap_or(0);
        let mut tasks = vec![Vec::new(); rounds(spanned)];
        for group in schedule.groups(0..bins.len(), spanned) {
            let axes = schedule.places[group.start][spanned..dimension].iter().rev();
            tasks[axes.fold(0, |round, place| round * colours + place.colour) as usize].push(group);
        }
        schedule.spanned = spanned;
        schedule.rounds = tasks;
        schedule
    }

    /// Cuts some bins into the groups that differ only along the first `spanned` axes.
    fn groups(&self, bins: Range<usize>, spanned: usize) -> impl Iterator<Item = Range<usize>> {
        let are_together =
            move |a: &[Place; 3], b: &[Place; 3]| (spanned..3).all(|axis| a[axis].cube == b[axis].cube);
        let mut start = bins.start;
        self.places[bins].chunk_by(are_together).map(move |group| {
            start += group.len();
            start - group.len()..start
        })
    }

    /// Lists a task's bins in the order in which they are to be spread.
    pub fn list(&self, task: Range<usize>, turns: &mut Vec<usize>) {
        turns.clear();
        self.list_group(task, self.spanned, turns);
    }

    fn list_group(&self, bins: Range<usize>, spanned: usize, turns: &mut Vec<usize>) {
        let Some(axis) = spanned.checked_sub(1) else { return turns.push(bins.start) };
        for colour in 0..self.colours {
            for group in self.groups(bins.clone(), axis) {
                if self.places[group.start][axis].colour == colour {
                    self.list_group(group, axis, turns);
                }
            }
        }
    }
}

//! When a wave of excitation reaches each point, by the quickest way along the edges of some cells.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use chordae::Vec3;

pub struct Excitation<'a> {
    points: &'a [Vec3],
    neighbours: Vec<Vec<u32>>,
    /// An edge conducts at the lesser of its ends' speeds.
    speeds: Vec<f64>,
    arrivals: Vec<f64>,
}

impl<'a> Excitation<'a> {
    pub fn new(points: &'a [Vec3], cells: &[[usize; 4]], speeds: Vec<f64>) -> Self {
        let mut neighbours = vec![Vec::new(); points.len()];
        for cell in cells {
            for &point in cell {
                for other in cell.map(|other| other as u32) {
                    if !neighbours[point].contains(&other) {
                        neighbours[point].push(other);
                    }
                }
            }
        }
        Self { points, neighbours, speeds, arrivals: vec![f64::INFINITY; points.len()] }
    }

    /// Starts a wave at time 0 from those of some `sites` that no earlier one has reached.
    pub fn spread(&mut self, sites: impl IntoIterator<Item = usize>) {
        // Times that are not negative sort as their bits do.
        let fresh = sites.into_iter().filter(|&site| self.arrivals[site].is_infinite());
        let mut front: BinaryHeap<_> = fresh.map(|site| Reverse((0_u64, site))).collect();
        while let Some(Reverse((bits, point))) = front.pop() {
            if self.arrivals[point].is_finite() {
                continue;
            }
            let time = f64::from_bits(bits);
            self.arrivals[point] = time;
            for other in self.neighbours[point].iter().map(|&other| other as usize) {
                if self.arrivals[other].is_infinite() {
                    let speed = self.speeds[point].min(self.speeds[other]);
                    let later = time + self.points[point].distance(self.points[other]) / speed;
                    front.push(Reverse((later.to_bits(), other)));
                }
            }
        }
    }

    /// The mean over a cell's corners. A scrap of tissue that no wave reaches fires with the first.
    pub fn arrival(&self, cell: [usize; 4]) -> f64 {
        let mean = cell.iter().map(|&point| self.arrivals[point]).sum::<f64>() / 4.0;
        if mean.is_finite() { mean } else { 0.0 }
    }
}

#[test]
fn a_wave_takes_the_fast_way_round() {
    let points = [Vec3::ZERO, 3.0 * Vec3::X, 4.0 * Vec3::Y, Vec3::new(3.0, 4.0, 0.0), Vec3::Z];
    let mut excitation =
        Excitation::new(&points, &[[0, 1, 2, 4], [1, 2, 3, 4]], vec![10.0, 10.0, 1.0, 10.0, 0.1]);
    excitation.spread([0]);
    excitation.spread([3]);
    assert_eq!(excitation.arrivals[..4], [0.0, 0.3, 3.7, 0.7]);
}

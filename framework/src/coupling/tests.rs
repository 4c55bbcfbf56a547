//! Spreading and interpolation against their definitions, for every kernel, on awkward boxes.

use proptest::prelude::*;

use super::kernel::Shape;
use super::*;
use crate::Domain;
use crate::fluid::{Solver, peskin4};

const KERNELS: [&str; 12] = [
    "peskin4",
    "bspline3",
    "bspline4",
    "bspline5",
    "bspline6",
    "composite32",
    "composite43",
    "composite54",
    "composite65",
    "peskin3",
    "peskin5",
    "peskin6",
];

/// A centred cardinal B-spline, from its definition as a repeated mean.
fn spline(width: usize, r: f64) -> f64 {
    let n = width as f64;
    match width {
        1 => f64::from((-0.5..0.5).contains(&r)),
        _ => {
            ((n / 2.0 + r) * spline(width - 1, r + 0.5) + (n / 2.0 - r) * spline(width - 1, r - 0.5))
                / (n - 1.0)
        }
    }
}

/// The weight of one cell, which the kernel's own tests check.
fn alone(shape: Shape, r: f64) -> f64 {
    let from_edge = r + shape.width() as f64 / 2.0;
    let cell = from_edge.floor();
    let mut weights = [[0.0; BATCH]; 6];
    shape.weigh(&[1.0 - (from_edge - cell); BATCH], 1, &mut weights);
    if (0.0..shape.width() as f64).contains(&cell) { weights[cell as usize][0] } else { 0.0 }
}

fn nine_wide(r: f64) -> f64 {
    spline(9, r)
}

#[derive(Debug)]
struct Setting {
    domain: Domain,
    solver: Solver,
    /// An index into `KERNELS`, or one past them for a kernel of a user's own.
    kernel: usize,
    x: Vec<Vec3>,
    f: Vec<Vec3>,
}

impl Setting {
    fn phi(&self, along: bool, r: f64) -> f64 {
        match self.kernel {
            0 => peskin4(r),
            k @ 1..5 => spline(k + 2, r),
            k @ 5..9 => spline(k - 3 + usize::from(along), r),
            9 => alone(Shape::Peskin3, r),
            10 => alone(Shape::Peskin5, r),
            11 => alone(Shape::Peskin6, r),
            _ => nine_wide(r),
        }
    }

    fn block(&self) -> Block {
        Block::new(Layout::single(&self.domain), 0)
    }

    fn coupler(&self, team: &Team) -> Coupler {
        let kernel =
            KERNELS.get(self.kernel).map_or(Kernel::new(9, nine_wide), |name| Kernel::named(name, &[]));
        Coupler::new(
            team,
            &Stencil::new(&self.domain, kernel.unwrap(), self.solver.is_staggered()),
            self.block(),
        )
    }

    fn spread(&self, team: &Team, coupler: &mut Coupler) -> Vec<Field> {
        let block = self.block();
        let mut fields = Field::vector(self.block());
        coupler.locate(team, &self.x);
        coupler.spread(team, &self.x, &self.f);
        for (c, field) in fields.iter_mut().enumerate() {
            for slice in (0..block.slices()).map(|index| block.slice(index)) {
                coupler.cubes.add_to(&mut field.values[block.stored(&slice)], &slice, c, 1.0);
            }
        }
        fields
    }

    /// Every stored value of component `c`: where it is in a field, and where in space.
    fn cells(&self, c: usize) -> impl Iterator<Item = (usize, Vec3)> {
        let block = self.block();
        let offset = self.solver.offset(Some(c));
        block.rows().flat_map(move |(y, z)| {
            (0..block.count[0]).map(move |x| {
                (
                    block.at(x, y, z),
                    self.domain.origin
                        + self.domain.vector(|axis| [x, y, z][axis] as f64 + offset[axis]) * self.domain.h,
                )
            })
        })
    }

    /// The kernel between a cell and a point, with all the point's periodic images.
    fn weight(&self, c: usize, cell: Vec3, point: Vec3) -> f64 {
        let along = |axis: usize| {
            let n = self.domain.cells[axis] as f64;
            let r = (cell[axis] - point[axis]) / self.domain.h;
            [r.rem_euclid(n), r.rem_euclid(n) - n]
                .into_iter()
                .filter(|r| r.abs() < 4.5)
                .map(|r| self.phi(axis == c, r))
                .sum::<f64>()
        };
        (0..self.domain.dimension).map(along).product()
    }
}

/// Points up to two boxes away, half of them on the corners of cubes.
fn setting() -> impl Strategy<Value = Setting> {
    let place = prop_oneof![-20.0..30.0, (-5..8).prop_map(|cube| 4.0 * f64::from(cube))];
    let point = (prop::array::uniform3(place), prop::array::uniform3(-1.0..1.0));
    (
        prop::collection::vec(8..14usize, 2..=3),
        0..=KERNELS.len(),
        any::<bool>(),
        prop::collection::vec(point, 1..4),
    )
        .prop_map(|(cells, kernel, staggered, points)| {
            let size: Vec<f64> = cells.iter().map(|&n| n as f64 / 4.0).collect();
            let mut domain = Domain::new(&cells, &size).unwrap();
            domain.origin = domain.vector(|axis| axis as f64 - 0.5);
            let solver =
                if staggered || (5..9).contains(&kernel) { Solver::Projection } else { Solver::Upwind };
            let x = points
                .iter()
                .map(|(at, _)| domain.origin + domain.vector(|axis| at[axis]) * domain.h)
                .collect();
            let f = points.iter().map(|(_, force)| domain.vector(|axis| force[axis])).collect();
            Setting { domain, solver, kernel, x, f }
        })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn spreading_is_the_sum_that_defines_it(s in setting()) {
        let team = Team::alone(1).unwrap();
        for (c, field) in s.spread(&team, &mut s.coupler(&team)).iter().enumerate() {
            for (at, cell) in s.cells(c) {
                let wanted: f64 = s.x.iter().zip(&s.f).map(|(x, f)| f[c] * s.weight(c, cell, *x)).sum();
                prop_assert!((field.values[at] * s.domain.cell_volume() - wanted).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn interpolation_is_the_adjoint_of_spreading(mut s in setting(), walls in any::<bool>()) {
        if walls && s.solver.is_staggered() {
            s.domain.faces[1] = Some([crate::domain::Face::wall(Vec3::ZERO); 2]);
            s.x.iter_mut().for_each(|x| x.y = s.domain.origin.y + x.y.rem_euclid(s.domain.size().y));
        }
        let team = Team::alone(1).unwrap();
        let mut u = s.x.clone();
        let mut fluid = Field::vector(s.block());
        let mut coupler = s.coupler(&team);
        let mut work = 0.0;
        for (c, density) in s.spread(&team, &mut coupler).iter().enumerate() {
            for (at, _) in s.cells(c) {
                fluid[c].values[at] = ((at * at + c) as f64).sin();
                work += fluid[c].values[at] * density.values[at] * s.domain.cell_volume();
            }
        }
        coupler.interpolate(&team, &fluid, &mut s.x, &mut u, 0.0);
        prop_assert!((u.iter().zip(&s.f).map(|(u, f)| u.dot(*f)).sum::<f64>() - work).abs() < 1e-13);
    }

    #[test]
    fn spreading_conserves_force_and_torque(mut s in setting()) {
        prop_assume!(s.kernel < KERNELS.len());
        let team = Team::alone(1).unwrap();
        let middle = s.domain.origin + s.domain.size() / 2.0;
        s.x.iter_mut().for_each(|x| *x = middle + (*x - middle) * 0.01);
        let (mut force, mut torque): (Vec3, Vec3) = (s.f.iter().sum(), s.x.iter().zip(&s.f).map(|(x, f)| x.cross(*f)).sum());
        for (c, field) in s.spread(&team, &mut s.coupler(&team)).iter().enumerate() {
            for (at, cell) in s.cells(c) {
                let part = Vec3::AXES[c] * field.values[at] * s.domain.cell_volume();
                (force, torque) = (force - part, torque - cell.cross(part));
            }
        }
        prop_assert!(force.length() < 1e-13 && torque.length() < 1e-13);
    }

    #[test]
    fn the_walls_take_whatever_force_the_fluid_does_not(mut s in setting(), gap in 0.0..0.3) {
        (s.solver, s.domain.faces[0]) = (Solver::Gm, Some([crate::domain::Face::wall(Vec3::ZERO); 2]));
        let low = s.domain.origin.x + gap;
        let high = s.domain.origin.x + s.domain.size().x - gap;
        s.x.iter_mut().zip([low, high, low]).for_each(|(x, near)| x.x = near);
        let team = Team::alone(1).unwrap();
        let mut coupler = s.coupler(&team);
        let fields = s.spread(&team, &mut coupler);
        let felt = s.domain.vector(|c| s.cells(c).map(|(at, _)| fields[c].values[at]).sum()) * s.domain.cell_volume();
        prop_assert!((felt + coupler.force_on_walls(&s.x, &s.f) - s.f.iter().sum::<Vec3>()).length() < 1e-13);
    }

    #[test]
    fn binning_again_gives_the_same_bits_as_binning_afresh(mut s in setting(), moves in prop::collection::vec(-1.0..1.0, 200)) {
        let team = Team::alone(1).unwrap();
        (s.x, s.f) = (s.x.iter().cycle().take(200).copied().collect(), s.f.iter().cycle().take(200).copied().collect());
        let mut used = s.coupler(&team);
        for turn in 0..3 {
            s.x.iter_mut().enumerate().for_each(|(i, x)| *x += s.domain.vector(|axis| moves[(i * (axis + 1) + turn) % 200]));
            let again = s.spread(&team, &mut used);
            let afresh = s.spread(&team, &mut s.coupler(&team));
            prop_assert!(again.iter().zip(&afresh).all(|(a, b)| a.values[..] == b.values[..]));
        }
    }

    #[test]
    fn points_that_have_moved_since_binning_get_their_own_velocities(mut s in setting(), moves in prop::array::uniform3(-1.0..1.0f64), far in any::<bool>()) {
        let team = Team::alone(1).unwrap();
        let mut coupler = s.coupler(&team);
        let mut fluid = s.spread(&team, &mut coupler);
        for (c, field) in fluid.iter_mut().enumerate() {
            s.cells(c).for_each(|(at, _)| field.values[at] = ((at * at + c) as f64).sin());
        }
        let reach = s.domain.h * if far { 3.0 } else { 0.49 };
        s.x.iter_mut().for_each(|x| *x += reach * s.domain.vector(|axis| moves[axis]));
        let bins = coupler.bins.occupied().to_vec();
        let mut u = s.x.clone();
        coupler.interpolate_after_moving(&team, &fluid, &mut s.x, &mut u);
        prop_assert!(far || coupler.stencil.slack == 0.0 || coupler.bins.occupied() == bins);
        for (x, u) in s.x.iter().zip(u) {
            let wanted = s.domain.vector(|c| s.cells(c).map(|(at, cell)| fluid[c].values[at] * s.weight(c, cell, *x)).sum());
            prop_assert!(u.distance(wanted) < 1e-13);
        }
    }
}

/// Planes, rows and single bins are the tasks of ever more threads.
#[test]
fn a_crowd_of_points_spreads_to_the_same_bits_however_it_is_cut_into_tasks() {
    let team = Team::alone(1).unwrap();
    let noise =
        |seed: usize| Vec3::from_array([1.0, 2.3, 3.7].map(|rate| (rate * (seed * seed) as f64).sin()));
    for (kernel, solver) in [(0, Solver::Upwind), (6, Solver::Projection), (11, Solver::Upwind)] {
        let domain = Domain::new(&[40, 40, 40], &[2.0; 3]).unwrap();
        // Some follow each other in one cell.
        let x = (0..6000).map(|point| noise(point / 3) + 0.01 * noise(point)).collect();
        let s = Setting { domain, solver, kernel, x, f: (0..6000).map(|point| noise(point + 7)).collect() };
        let cut_for = |threads: usize| {
            let mut coupler = s.coupler(&team);
            let fields = crate::pgas::take_census(threads, || s.spread(&team, &mut coupler)).0;
            (coupler.colours.unwrap().rounds.len(), fields)
        };
        let [by_planes, by_rows, by_bins] = [1, 2, 64].map(cut_for);
        assert!(by_planes.0 < by_rows.0 && by_rows.0 <= by_bins.0);
        for (_, fields) in [by_rows, by_bins] {
            assert!(fields.iter().zip(&by_planes.1).all(|(a, b)| a.values[..] == b.values[..]));
        }
        let total = s.domain.vector(|c| s.cells(c).map(|(at, _)| by_planes.1[c].values[at]).sum())
            * s.domain.cell_volume();
        assert!(total.distance(s.f.iter().sum()) < 1e-10);
    }
}

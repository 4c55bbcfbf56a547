use chordae::measure::batch_forces;
use chordae::{Grid, Node, Recipe, Structure, Vec3};
use proptest::prelude::*;

use super::cell::Cells;
use super::forms::{Form, Hexahedron, Quadrilateral, Tetrahedron, Triangle};
use super::{Active, Bayer, Solid, TissueLaw};
use crate::mesh::cells::{UNIT_CUBE, centre};
use crate::mesh::{Mesh, Shape};
use crate::tests::{assert_near, seeded};

type Tensor = [[f64; 3]; 3];
type Energy = fn(Tensor) -> f64;

const BULK: f64 = 7.0;

fn trace(c: Tensor) -> f64 {
    c[0][0] + c[1][1] + c[2][2]
}

fn square(c: Tensor) -> f64 {
    c.as_flattened().iter().map(|entry| entry * entry).sum()
}

fn green(c: Tensor) -> Tensor {
    std::array::from_fn(|i| std::array::from_fn(|j| (c[i][j] - f64::from(i == j)) / 2.0))
}

fn guccione(c: Tensor) -> f64 {
    let e = green(c).map(|row| row.map(|entry| entry * entry));
    8.0 * e[0][0] + 2.0 * (e[1][1] + e[2][2] + 2.0 * e[1][2]) + 2.0 * 4.0 * (e[0][1] + e[0][2])
}

fn fung(a: f64, b: f64, x: f64) -> f64 {
    a / (2.0 * b) * (b * x * x).exp()
}

fn collagen(c: Tensor, degrees: f64) -> f64 {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let i4 = cos * cos * c[0][0] + sin * sin * c[1][1] + 2.0 * sin * cos * c[0][1];
    fung(3.0, 2.0, (0.1 * (trace(c) - 3.0) + 0.7 * (i4 - 1.0)).max(0.0))
}

/// Each law's keys, and its energy as it is published.
const LAWS: [(&str, Energy); 8] = [
    ("neo_hookean = { shear_modulus = 2.0 }", |c| trace(c) - 3.0),
    ("mooney_rivlin = { c1 = 1.0, c2 = 0.4 }", |c| trace(c) + 0.4 * (trace(c).powi(2) - square(c)) / 2.0),
    ("st_venant_kirchhoff = { shear_modulus = 2.0, poisson = 0.4 }", |c| {
        4.0 * trace(green(c)).powi(2) + 2.0 * square(green(c))
    }),
    ("guccione = { c = 2.0, b_f = 8.0, b_t = 2.0, b_fs = 4.0 }", |c| guccione(c).exp()),
    ("guccione = { c = 2.0, b_f = 8.0, b_t = 2.0, b_fs = 4.0, exponent_cap = 0.1 }", |c| {
        guccione(c).min(0.1).exp() * (1.0 + (guccione(c) - 0.1).max(0.0))
    }),
    (
        "holzapfel_ogden = { a = 1.0, b = 2.0, a_f = 3.0, b_f = 1.5, a_s = 2.0, b_s = 1.2, a_fs = 0.7, b_fs = 1.1 }",
        |c| {
            let tense = fung(3.0, 1.5, (c[0][0] - 1.0).max(0.0)) + fung(2.0, 1.2, (c[1][1] - 1.0).max(0.0));
            (2.0 * (trace(c) - 3.0)).exp() / 4.0 + tense + fung(0.7, 1.1, c[0][1])
        },
    ),
    ("holzapfel_gasser_ogden = { shear_modulus = 2.0, k1 = 3.0, k2 = 2.0, dispersion = 0.1 }", |c| {
        trace(c) + collagen(c, 0.0)
    }),
    (
        "holzapfel_gasser_ogden = { shear_modulus = 2.0, k1 = 3.0, k2 = 2.0, dispersion = 0.1, angle = 35.0 }",
        |c| trace(c) + collagen(c, 35.0) + collagen(c, -35.0),
    ),
];

fn turn(vector: Vec3, axis: Vec3, angle: f64) -> Vec3 {
    let along = vector.project_onto(axis);
    along + angle.cos() * (vector - along) + angle.sin() * axis.normalize().cross(vector)
}

/// The gradients of the shape functions in a cell's own coordinates, and a weight, at each point of its quadrature.
fn quadrature(dimension: usize, corners: usize) -> Vec<(Vec<Vec3>, f64)> {
    if corners == dimension + 1 {
        let first = -Vec3::AXES[..dimension].iter().sum::<Vec3>();
        return vec![(
            [first].into_iter().chain(Vec3::AXES).take(corners).collect(),
            [0.5, 1.0 / 6.0][dimension - 2],
        )];
    }
    let at = |point: &[usize; 3]| {
        let place = point.map(|side| 0.5 + (side as f64 - 0.5) / 3f64.sqrt());
        let shape = |corner: [usize; 3], x: Vec3| {
            (0..dimension)
                .map(|axis| if corner[axis] == 1 { x[axis] } else { 1.0 - x[axis] })
                .product::<f64>()
        };
        let gradient = |&corner: &[usize; 3]| {
            Vec3::AXES
                .map(|step| shape(corner, Vec3::from(place) + step) - shape(corner, place.into()))
                .into()
        };
        (UNIT_CUBE[..corners].iter().map(gradient).collect(), 1.0 / corners as f64)
    };
    UNIT_CUBE[..corners].iter().map(at).collect()
}

/// A cell's energy, with `tension` along its fiber whose length dependence is 0.5.
fn energy(law: Energy, tension: f64, dimension: usize, frame: [Vec3; 3], [rest, now]: [&[Vec3]; 2]) -> f64 {
    let at = |(slopes, weight): (Vec<Vec3>, f64)| {
        let tangents = |x: &[Vec3]| {
            [0, 1, 2].map(|k| {
                if k < dimension {
                    x.iter().zip(&slopes).map(|(x, slope)| *x * slope[k]).sum()
                } else {
                    Vec3::Z
                }
            })
        };
        let [a, b, c] = tangents(rest);
        let now = tangents(now);
        let size = a.cross(b).dot(c);
        let f = frame.map(|e| {
            (now[0] * b.cross(c).dot(e) + now[1] * c.cross(a).dot(e) + now[2] * a.cross(b).dot(e)) / size
        });
        let j = f[0].cross(f[1]).dot(f[2]);
        let c = f.map(|a| f.map(|b| a.dot(b) * j.powf(-2.0 / 3.0)));
        let active = tension * (c[0][0] / 4.0 + c[0][0].powf(1.5) / 6.0);
        weight * size.abs() * (law(c) + active + BULK * (j * j.ln() - j))
    };
    quadrature(dimension, rest.len()).into_iter().map(at).sum()
}

fn grid<F: Form<N>, const N: usize>(keys: &str) -> Cells<TissueLaw, F> {
    let active: Active = toml::from_str("tension = 1\nlength_dependence = 0.5").unwrap();
    Cells::new(toml::from_str(keys).unwrap(), BULK, Some(active.twitch()))
}

fn nodes<const N: usize>(at: [Vec3; N]) -> [Node<'static, ()>; N] {
    at.map(|at| Node::new(at, Vec3::ZERO, &()))
}

fn unit_cell<F: Form<N>, const N: usize>() -> [Vec3; N] {
    let corner = |k: usize| if N == F::DIMENSION + 1 { UNIT_CUBE[[0, 1, 3, 4][k]] } else { UNIT_CUBE[k] };
    std::array::from_fn(|k| corner(k).map(|side| side as f64).into())
}

fn check_law<F: Form<N>, const N: usize>((keys, law): (&str, Energy), noise: &[[f64; 3]], mirror: f64) {
    let flat = if F::DIMENSION == 2 { Vec3::new(1.0, 1.0, 0.0) } else { Vec3::ONE };
    let unit = unit_cell::<F, N>().map(|x| x.with_x(mirror * x.x));
    let rest: [Vec3; N] = std::array::from_fn(|k| unit[k] + 0.1 * flat * Vec3::from(noise[k]));
    let now: [Vec3; N] = std::array::from_fn(|k| rest[k] + 0.1 * flat * Vec3::from(noise[8 + k]));
    let frame = Vec3::AXES.map(|axis| turn(axis, Vec3::from(noise[16]) + 2.0, 3.0 * noise[17][0]));
    let grid = grid::<F, N>(keys);
    let mut cell = grid.cell(rest, frame).unwrap();
    cell.tension = 1.0 + noise[17][1];
    let forces = grid.force(&cell, nodes(now), 0.0);
    let scale = forces.iter().map(|force| force.length()).fold(1.0, f64::max);

    for (corner, axis) in (0..N).flat_map(|corner| (0..F::DIMENSION).map(move |axis| (corner, axis))) {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let mut moved = now;
            moved[corner][axis] += step;
            energy(law, cell.tension, F::DIMENSION, frame, [&rest, &moved])
        });
        assert_near(forces[corner][axis], (behind - ahead) / 2e-6, 1e-6 * scale);
    }

    // Each member of a batch is turned by another angle.
    let axis = if F::DIMENSION == 2 { Vec3::Z } else { Vec3::from(noise[18]) + 2.0 };
    let turned =
        std::array::from_fn(|member| (cell.clone(), now.map(|x| turn(x, axis, member as f64) + flat)));
    for (member, found) in batch_forces(&grid, turned, &[Vec3::ZERO; N], 0.0).into_iter().enumerate() {
        for (found, force) in found.into_iter().zip(forces) {
            assert_near(found.distance(turn(force, axis, member as f64)), 0.0, 1e-11 * scale);
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn every_force_is_its_energys_gradient_and_turns_with_its_cell(
        noise in prop::collection::vec(prop::array::uniform3(-1.0..1.0f64), 19),
        mirror in prop::sample::select(&[1.0, -1.0][..]),
    ) {
        for law in LAWS {
            check_law::<Triangle, 3>(law, &noise, mirror);
            check_law::<Quadrilateral, 4>(law, &noise, mirror);
            check_law::<Tetrahedron, 4>(law, &noise, mirror);
            check_law::<Hexahedron, 8>(law, &noise, mirror);
        }
    }
}

#[test]
fn a_crushed_or_inverted_cell_is_known_and_has_finite_forces() {
    for (keys, _) in LAWS {
        let grid = grid::<Tetrahedron, 4>(keys);
        let rest = unit_cell::<Tetrahedron, 4>();
        let cell = grid.element(nodes(rest));
        for height in [50.0, 1e-3, 0.0, -1e-3, -1.0, -50.0] {
            let now = nodes(rest.map(|x| x.with_z(height * x.z)));
            assert_eq!(grid.is_inverted(&cell, now), height <= 0.0);
            let forces = batch_forces(
                &grid,
                [(); 8].map(|()| (cell.clone(), now.map(|node| node.position))),
                &[Vec3::ZERO; 4],
                0.0,
            )[0];
            assert!(forces.iter().all(|force| force.is_finite()), "{keys} at {height}");
            assert!(height.abs() > 0.5 || forces[3].z > 0.0, "{keys} does not push back at {height}");
        }
    }
}

#[test]
fn the_measures_of_a_stretched_bar_are_those_of_theory() {
    let grid = grid::<Hexahedron, 8>(LAWS[0].0);
    let rest = unit_cell::<Hexahedron, 8>();
    let now = rest.map(|x| turn(x * Vec3::new(1.44, 1.0 / 1.2, 1.0 / 1.2), Vec3::ONE, 1.0));
    let mut found = [0.0; 4];
    grid.measure(&grid.element(nodes(rest)), nodes(now), 0.0, &mut found);
    let stress = 2.0 * (1.44 * 1.44 - 1.0 / 1.44);
    found
        .into_iter()
        .zip([1.0, 0.44, stress, stress])
        .for_each(|(found, wanted)| assert_near(found, wanted, 1e-12));
}

#[test]
fn a_twitch_comes_late_by_each_cells_delay() {
    let keys = "tension = 1\nactivation.table = { period = 2, times = [0, 1], levels = [0, 1] }";
    for keys in [keys, "tension = 1\nlevel = 't'"] {
        let mut twitch = toml::from_str::<Active>(keys).unwrap().twitch();
        twitch.prepare(0.5);
        assert_eq!([twitch.level(0.5, 0.0), twitch.level(0.5, 0.25)], [0.5, 0.25]);
    }
}

/// Two hollow boxes that share a wall, 3 thick and open at the top, with the sets of their surfaces.
fn two_chambers() -> Structure {
    let size = [23, 13, 16];
    let chamber = |x: Vec3| {
        [6.5, 16.5].iter().position(|mid| (x.x - mid).abs() < 3.6 && (x.y - 6.5).abs() < 3.6 && x.z > 2.9)
    };
    let mut points = Vec::new();
    for index in 0..size.iter().product::<usize>() {
        let low = [index % size[0], index / size[0] % size[1], index / (size[0] * size[1])];
        let corner = |at: [usize; 3]| Vec3::from([0, 1, 2].map(|axis| (low[axis] + at[axis]) as f64));
        if chamber(corner([0; 3]) + 0.5).is_none() {
            points.extend(UNIT_CUBE.map(corner));
        }
    }
    let corners: Vec<usize> = (0..points.len()).collect();
    let mut body =
        Mesh::new(3, points, Shape::Hexahedron, &corners, &[]).unwrap().into_structure("").unwrap();
    let faces = body.set::<3>("surface").unwrap();
    let places = body.positions().to_vec();
    for (name, own) in [("left", Some(0)), ("right", Some(1)), ("outside", None)] {
        let is_own = |face: &[usize; 3]| {
            let middle = centre(&face.map(|point| point as u32), &places);
            middle.z < 15.99 && chamber(middle) == own
        };
        body.name_set(name, faces.iter().copied().filter(is_own)).unwrap();
    }
    body
}

#[test]
fn bayers_helix_turns_through_each_wall_and_the_septum() {
    let body = two_chambers();
    let cells = body.region(&["cells"]).unwrap();
    let keys = "epicardium = 'outside'\nleft = 'left'\nright = 'right'\napex = [11, 6, 0]";
    let found = toml::from_str::<Bayer>(keys).unwrap().directions(&body, &cells).unwrap();
    // Places high in the left and right free walls, and in the septum; and the way out of the nearer cavity.
    for (x, outward, wanted) in [
        (2.5, -1.0, 40.0),
        (1.5, -1.0, 0.0),
        (0.5, -1.0, -40.0),
        (20.5, 1.0, 40.0),
        (22.5, 1.0, -40.0),
        (10.5, 1.0, 40.0),
        (11.5, 1.0, 0.0),
        (12.5, -1.0, 40.0),
    ] {
        let at = cells.tuples().position(|cell| centre(cell, body.positions()) == Vec3::new(x, 6.5, 13.5));
        let [fiber, sheet] = found[at.unwrap()];
        assert_near((fiber.z / (outward * fiber.y)).atan().to_degrees(), wanted, 3.0);
        assert_near(sheet.x.abs(), 1.0, 1e-2);
    }
}

#[test]
fn a_solid_that_lacks_what_its_law_needs_is_refused() {
    let mut body = Structure::new("", unit_cell::<Hexahedron, 8>().into());
    body.name_set("cells", [[0, 1, 3, 4]]).unwrap();
    body.name_set("flat", [[0, 1, 2, 3]]).unwrap();
    body.name_set("twisted", [[0, 1, 3, 2, 4, 5, 7, 6]]).unwrap();
    body.name_set("faces", [[0, 1, 3]]).unwrap();
    for (law, on, more, words) in [
        (3, "cells", "", "`fibers`"),
        (5, "cells", "fibers = [1, 0, 0]", "`sheets`"),
        (0, "cells", "active.tension = 1", "`fibers`"),
        (5, "cells", "fibers = [1, 0, 0]\nsheets = [-2, 0, 0]", "sheets: cell 0"),
        (3, "cells", "fibers = [0, 0, 'x - y']", "fibers: this has no direction"),
        (3, "cells", "fibers = 'fibres'", "not an array"),
        (3, "cells", "fibers = 1", "takes 3"),
        (3, "cells", "fibers = [1, 0, 't']", "not on t"),
        (0, "cells", "stiffness_factor = 'x - 1'", "stiffness_factor: must be from 0 up"),
        (0, "flat", "", "cell 0, at [0.5, 0.5, 0], is flat"),
        (0, "twisted", "", "folded"),
        (0, "faces", "", "tetrahedra or hexahedra"),
    ] {
        let solid: Solid = toml::from_str(&format!("law.{}\nbulk_modulus = 1\n{more}", LAWS[law].0)).unwrap();
        let on = body.region(&[on]).unwrap();
        let error = solid.add_to(&mut body, &on, 3).unwrap_err().to_string();
        assert!(error.contains(words), "`{error}` should say {words}");
    }
}

/// The forces on the corners of a unit tetrahedron that has been given this `solid`, once they are at `now`.
fn forces_of(solid: &str, now: [Vec3; 4]) -> [Vec3; 4] {
    let solid: Solid = toml::from_str(solid).unwrap();
    let mut body = Structure::new("body", unit_cell::<Tetrahedron, 4>().to_vec());
    body.name_set("cells", [[0, 1, 2, 3]]).unwrap();
    let cells = body.region(&["cells"]).unwrap();
    solid.add_to(&mut body, &cells, 3).unwrap();
    let [(_, cell)] = &body.elements::<Cells<TissueLaw, Tetrahedron>, 4>().unwrap()[..] else { panic!() };
    let grid = Cells::<_, Tetrahedron>::new(
        solid.law,
        solid.bulk_modulus,
        solid.active.as_ref().map(Active::twitch),
    );
    grid.force(cell, nodes(now), 0.0)
}

/// The true stress along each axis, less that along y, in a unit tetrahedron whose fiber is x and whose sheet is y.
fn stresses(keys: &str) -> Vec3 {
    let solid = format!(
        "law.neo_hookean.shear_modulus = 3\nbulk_modulus = 9\nfibers = [1, 0, 0]\nsheets = [0, 1, 0]\n{keys}"
    );
    let forces = forces_of(&solid, unit_cell::<Tetrahedron, 4>());
    let along_axes = -6.0 * Vec3::new(forces[1].x, forces[2].y, forces[3].z);
    along_axes - along_axes.y
}

#[test]
fn a_prestretched_wall_bears_the_stress_of_rubber_stretched_both_ways() {
    let exact = 3.0 * (1.2_f64.powi(2) - 1.2_f64.powi(-4));
    assert_near(stresses("prestretch = 1.2").distance(Vec3::new(exact, 0.0, exact)), 0.0, 1e-9);
}

#[test]
fn a_share_of_the_active_stress_acts_along_the_normal() {
    let found = stresses("active = { tension = 5, cross_share = 0.4 }");
    assert_near(found.distance(Vec3::new(5.0, 0.0, 2.0)), 0.0, 1e-9);
}

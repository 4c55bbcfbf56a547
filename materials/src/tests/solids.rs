//! Whole bodies against the theory of elasticity.

use chordae::{Corners, Grid, Lattice, Vec3};

use super::{assert_near, total};
use crate::*;

/// A unit sphere: an octahedron, each triangle split in four `times` over.
fn sphere(times: usize) -> (Vec<Vec3>, Vec<Corners<3>>) {
    let mut points = vec![Vec3::X, Vec3::Y, Vec3::Z, -Vec3::X, -Vec3::Y, -Vec3::Z];
    let mut triangles: Vec<[usize; 3]> =
        (0..8).map(|k| [k % 2 * 3, 1 + k / 2 % 2 * 3, 2 + k / 4 * 3]).collect();
    for _ in 0..times {
        let edges: Vec<_> = mesh::edges(triangles.clone()).iter().map(|edge| edge.points).collect();
        let first = points.len();
        let middle = |a: usize, b: usize| first + edges.binary_search(&[a.min(b), a.max(b)]).unwrap();
        let split = |[a, b, c]: [usize; 3]| {
            let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        triangles = triangles.into_iter().flat_map(split).collect();
        edges.iter().for_each(|&[a, b]| points.push((points[a] + points[b]).normalize()));
    }
    (points, triangles.into_iter().map(Corners::from).collect())
}

#[test]
fn an_inflated_sphere_obeys_laplace() {
    let radius = 1.1;
    let nu = 0.3;
    let elastic = 5.0 / (1.0 - nu) * (radius - 1.0) / radius;
    let errors = [3, 4].map(|times| {
        let (built, triangles) = sphere(times);
        let now: Vec<Vec3> = built.iter().map(|at| radius * at).collect();
        let count = built.len();
        let x = [&built[..], &now[..]];
        let error = |forces: Vec<Vec3>, tension: f64| {
            let inward: f64 = forces.iter().zip(&built).map(|(force, out)| -force.dot(*out)).sum();
            let pressure = inward / (4.0 * std::f64::consts::PI * radius * radius);
            (pressure / (2.0 * tension / radius) - 1.0).abs()
        };
        let membrane = Membrane::new(5.0, nu).with_tension(0.2);
        let shell = Shell::new(50.0, 0.1, nu);
        let patches = mesh::patches(triangles.clone());
        error(total(&membrane, &triangles, &vec![(); count], x), elastic + 0.2)
            .max(error(total(&shell, &patches, &vec![ShellPoint::default(); count], x), elastic))
    });
    println!("Laplace, 512 and 2,048 triangles: {errors:?}");
    assert!(errors[1] < 0.004 && errors[0] / errors[1] > 3.8, "{errors:?}");
}

/// The tip's small deflection along z, under a unit load shared by `tip`, with all points at x < 0 held.
fn deflection<G: Grid<N>, const N: usize>(
    grid: &G,
    elements: &[Corners<N>],
    points: &[G::Point],
    built: &[Vec3],
    tip: &[(usize, f64)],
) -> f64 {
    let free: Vec<usize> = (0..built.len()).filter(|&point| built[point].x > 1.0 / LINKS as f64).collect();
    let load = |point: usize| tip.iter().find(|(at, _)| *at == point).map_or(0.0, |(_, share)| *share);
    let row = |&point: &usize| {
        let mut now = built.to_vec();
        now[point].z += 1e-9;
        let forces = total(grid, elements, points, [built, &now]);
        free.iter().map(|&other| -forces[other].z / 1e-9).chain([load(point)]).collect()
    };
    let mut rows: Vec<Vec<f64>> = free.iter().map(row).collect();
    for pivot in 0..free.len() {
        let unit: Vec<f64> = rows[pivot].iter().map(|value| value / rows[pivot][pivot]).collect();
        for row in &mut rows {
            let factor = row[pivot];
            row.iter_mut().zip(&unit).for_each(|(value, unit)| *value -= factor * unit);
        }
        rows[pivot] = unit;
    }
    free.iter().zip(&rows).map(|(&point, row)| load(point) * row[free.len()]).sum()
}

const LINKS: usize = 40;

/// Places along a cantilever of length 1. Two rows of points are held, and the clamp lies between them.
fn along(index: usize) -> f64 {
    (index as f64 - 0.5) / (LINKS as f64 - 0.5)
}

/// A shell strip's deflection, over that of a beam whose rigidity per width is E t³/12.
fn strip(endless: bool, thickness: fn(f64) -> f64) -> f64 {
    let width = 0.05;
    let rows = if endless { 3 } else { 4 };
    let sheet = Lattice::new([LINKS + 1, rows]);
    let sheet = if endless { sheet.joined(1, width * Vec3::Y) } else { sheet };
    let built: Vec<Vec3> =
        sheet.places().map(|[i, j]| Vec3::new(along(i), width * j as f64 / 3.0, 0.0)).collect();
    let points: Vec<_> = built.iter().map(|at| ShellPoint::new(2.0, thickness(at.x))).collect();
    let share = |j: usize| if !endless && j.is_multiple_of(3) { 1.0 / 6.0 } else { 1.0 / 3.0 };
    let tip: Vec<_> = (0..rows).map(|j| (sheet.index([LINKS, j]), share(j))).collect();
    let found =
        deflection(&Shell::new(5e6, 0.01, 0.3), &mesh::patches(sheet.triangles()), &points, &built, &tip);
    found * 3.0 * width * 1e7 * 0.01f64.powi(3) / 12.0
}

#[test]
fn a_clamped_strip_bends_as_beam_theory_says() {
    let plate = strip(true, |_| 1.0) / (1.0 - 0.3 * 0.3);
    // With D = D₀ (2 − x), the deflection is 3 ∫ (1 − x)²/(2 − x) dx = 3 (ln 2 − 1/2) of that for D₀.
    let tapered = strip(true, |x| (2.0 - x).cbrt()) / (1.0 - 0.3 * 0.3) / (3.0 * (2f64.ln() - 0.5));
    // Free edges let it curl across its width, which takes away the factor 1 − ν² except at the clamp.
    let narrow = strip(false, |_| 1.0);
    println!("deflection over theory: endless {plate}, tapered {tapered}, narrow {narrow}");
    assert_near(plate, 1.0, 0.002);
    assert_near(tapered, 1.0, 0.002);
    assert_near(narrow, 1.0, 0.01);
}

#[test]
fn a_clamped_curve_bends_as_beam_theory_says() {
    let built: Vec<Vec3> = (0..=LINKS).map(|i| along(i) * Vec3::X).collect();
    let joints: Vec<_> = Lattice::new([LINKS + 1]).runs(0).collect();
    let found = deflection(&Bending::new(2.0), &joints, &[(); LINKS + 1], &built, &[(LINKS, 1.0)]);
    assert_near(found * 3.0 * 2.0, 1.0, 0.001);
}

#[test]
fn a_mesh_has_the_edges_and_hinges_that_counting_says() {
    let count = |sheet: Lattice<2>| {
        let triangles = || sheet.triangles();
        (mesh::edges(triangles()).len(), mesh::hinges(triangles()).len(), mesh::boundary(triangles()).len())
    };
    assert_eq!(count(Lattice::new([4, 3])), (23, 13, 10));
    // Two points across a period share two different edges.
    assert_eq!(count(Lattice::new([2, 2]).joined(0, Vec3::X).joined(1, Vec3::Y)), (12, 12, 0));
}

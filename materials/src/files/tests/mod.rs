//! Tests of the readers, on files written to a temporary folder.

mod damage;
mod ib2d;
mod ibamr;
mod surfaces;
mod volumes;

use chordae::{Domain, Format, Grid, Result, Structure};

use super::ib2d::Ib2d;
use super::ib2d::laws::{DampedSpring, PowerSpring, TorsionalBeam};
use super::ibamr::Ibamr;
use super::meshes::MeshFile;
use crate::{Beam, Mass, Spring, Tether};

/// Reads the structure `a` from `files`, in a box of side 8 with cells of side 1.
fn read(format: &str, dimension: usize, keys: &str, files: &[(&str, impl AsRef<[u8]>)]) -> Result<Structure> {
    fn with<F: Format>(keys: &str, path: &std::path::Path, domain: &Domain) -> Result<Structure> {
        toml::from_str::<F>(keys).unwrap().read(path, domain)
    }
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let read = match format {
        "ibamr" => with::<Ibamr>,
        "ib2d-matlab" => with::<Ib2d<1>>,
        "ib2d-python" => with::<Ib2d<0>>,
        "stl" => with::<MeshFile<0>>,
        "obj" => with::<MeshFile<1>>,
        "ply" => with::<MeshFile<2>>,
        "vtk" => with::<MeshFile<3>>,
        "vtu" => with::<MeshFile<4>>,
        "vtp" => with::<MeshFile<5>>,
        "msh" => with::<MeshFile<6>>,
        "tetgen" => with::<MeshFile<7>>,
        _ => panic!("no format {format}"),
    };
    read(keys, &folder.path().join("a"), &Domain::new(&[8; 3][..dimension], &[8.0; 3][..dimension])?)
}

fn elements<G: Grid<N>, const N: usize>(body: &Structure) -> Vec<([usize; N], G::Element)> {
    body.elements::<G, N>().unwrap()
}

/// All that a reader can put in a structure, as text to compare.
fn contents(body: &Structure) -> String {
    let links =
        (elements::<Spring, 2>(body), elements::<PowerSpring, 2>(body), elements::<DampedSpring, 2>(body));
    let beams = (elements::<Beam, 3>(body), elements::<TorsionalBeam, 3>(body));
    let points = (body.positions(), elements::<Tether, 1>(body), elements::<Mass, 1>(body));
    format!(
        "{:?}",
        (links, beams, points, body.set::<3>("triangles"), body.set::<1>("ring"), body.set::<1>("inlet"))
    )
}

#[track_caller]
fn refused(result: Result<Structure>, words: &[&str]) {
    let error = result.err().expect("the files should be refused");
    assert_eq!(error.exit_status(), 2);
    assert!(words.iter().all(|word| error.to_string().contains(word)), "`{error}` should say {words:?}");
}

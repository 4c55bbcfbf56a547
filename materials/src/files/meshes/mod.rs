//! Meshes from the files of Gmsh, VTK and TetGen, and surfaces from STL, OBJ and PLY files.
//!
//! Crates decode XML, base 64 and compressed blocks. Those for whole formats would not do: they round text to single
//! precision or renumber its points, name no line in their errors, or refuse much that VTK and Gmsh write.

mod cursor;
mod gmsh;
mod listing;
mod obj;
mod packing;
mod ply;
mod stl;
mod tetgen;
mod vtk;
mod xml;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chordae::{
    Domain, Error, Format, Grid, MOST_POINTS, Node, Registry, Result, Structure, Vec3, require,
    require_not_negative, require_positive,
};
use serde::Deserialize;

use self::listing::Listing;
use super::text::read_bytes;
use crate::keys::{Vector, one};
use crate::mesh::cells::normal;
use crate::mesh::{Mesh, Shape, USUAL_MOST_POINTS};
use crate::{Membrane, Shell, Tether};

/// Each is also its files' extension, except for TetGen's.
pub(super) const FORMATS: [&str; 8] = ["stl", "obj", "ply", "vtk", "vtu", "vtp", "msh", "tetgen"];

/// What a compressed file may expand to, for each of `most_points`: a mesh of tetrahedra takes about 36.
const NUMBERS_A_POINT: usize = 50;

pub(super) fn register(registry: &mut Registry) {
    fn add<const FORMAT: usize>(registry: &mut Registry) {
        registry.add_format::<MeshFile<FORMAT>>(FORMATS[FORMAT]);
    }
    for add in [add::<0>, add::<1>, add::<2>, add::<3>, add::<4>, add::<5>, add::<6>, add::<7>] {
        add(registry);
    }
}

fn list(format: &str, path: &Path, most_points: usize) -> Result<Listing> {
    if format == "tetgen" {
        return tetgen::parse(path);
    }
    let bytes = read_bytes(path)?;
    match format {
        _ if bytes.is_empty() => Err(Error::input("the file is empty").in_file(path)),
        "stl" => stl::parse(path, &bytes),
        "obj" => obj::parse(path, &bytes),
        "ply" => ply::parse(path, &bytes),
        "vtk" => vtk::parse(path, &bytes),
        "msh" => gmsh::parse(path, &bytes),
        _ => xml::parse(path, &bytes, NUMBERS_A_POINT * most_points),
    }
}

/// The format that a file's extension stands for.
fn format_of(path: &Path) -> Result<&'static str> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = if extension == "node" || extension == "ele" { "tetgen" } else { &extension };
    let remedy = "a mesh's name ends in .msh, .vtu, .vtp, .vtk, .node, .ele, .stl, .obj or .ply";
    FORMATS.into_iter().find(|&format| format == name).ok_or_else(|| Error::input(remedy).in_file(path))
}

fn tidy(mesh: &mut Mesh, weld: Option<f64>, path: &Path) -> Result<()> {
    for note in mesh.tidy(weld).map_err(|error| error.in_file(path))? {
        log::warn!("{}: {note}", path.display());
    }
    Ok(())
}

impl Mesh {
    /// Reads the mesh for a run of `dimension`, in the format that the file's extension stands for.
    ///
    /// `label_array` names the array that holds its labels, where more than one could.
    pub fn read(path: &Path, dimension: usize, label_array: Option<&str>) -> Result<Self> {
        let listing = list(format_of(path)?, path, USUAL_MOST_POINTS)?;
        let mut mesh = listing.into_mesh(dimension, label_array).map_err(|error| error.in_file(path))?;
        tidy(&mut mesh, None, path)?;
        Ok(mesh)
    }
}

/// The case keys of a mesh in `FORMATS[FORMAT]`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MeshFile<const FORMAT: usize> {
    #[serde(default = "one")]
    scale: f64,
    #[serde(default)]
    shift: Vector,
    weld: Option<f64>,
    spacing: Option<f64>,
    most_points: Option<usize>,
    label_array: Option<String>,
    /// Further files, each of some of this one's faces, by the name of the set that they make.
    #[serde(default)]
    parts: BTreeMap<String, PathBuf>,
    membrane: Option<Membrane>,
    shell: Option<Shell>,
    /// Its stiffness and damping are per area.
    wall: Option<Tether>,
}

/// The longest edge that is left whole by default, in cells. A solid's points then lie about half a cell apart: in
/// such a lattice the diagonal of a square is 0.71 cells, and that of a cube 0.87.
fn usual_spacing(mesh: &Mesh) -> f64 {
    match mesh.shape() {
        _ if !mesh.is_solid() => 0.5,
        Shape::Tetrahedron => 1.0,
        _ => 0.75,
    }
}

impl<const FORMAT: usize> Format for MeshFile<FORMAT> {
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure> {
        let most_points = self.most_points.unwrap_or(USUAL_MOST_POINTS);
        self.check(domain.dimension(), most_points)?;
        let mut listing = list(FORMATS[FORMAT], path, most_points)?;
        for (name, file) in &self.parts {
            let file = path.parent().unwrap_or(path).join(file);
            listing.add_part(name, list(format_of(&file)?, &file, most_points)?);
        }
        let in_file = |error: Error| error.in_file(path);
        let mut mesh = listing.into_mesh(domain.dimension(), self.label_array.as_deref()).map_err(in_file)?;
        mesh.move_points(|point| self.scale * point + self.shift.0);
        tidy(&mut mesh, self.weld, path)?;
        let spacing = self.spacing.unwrap_or(usual_spacing(&mesh) * domain.spacing());
        mesh.refine_within(spacing, most_points).map_err(in_file)?;
        let is_surface = mesh.shape() == Shape::Triangle && !mesh.is_solid();
        for (key, is_given) in [
            ("membrane", self.membrane.is_some()),
            ("shell", self.shell.is_some()),
            ("wall", self.wall.is_some()),
        ] {
            require(
                is_surface || !is_given,
                key,
                "is for a surface in 3D; put a material on one of this mesh's sets",
            )?;
        }
        let mut body = mesh.into_structure("")?;
        self.add_materials(&mut body)?;
        Ok(body)
    }
}

impl<const FORMAT: usize> MeshFile<FORMAT> {
    fn check(&self, dimension: usize, most_points: usize) -> Result<()> {
        require_positive(self.scale, "scale")?;
        self.shift.check_in(dimension, "shift")?;
        require_not_negative(self.weld, "weld")?;
        let is_positive = self.spacing.is_none_or(|spacing| spacing > 0.0);
        require(is_positive, "spacing", "must be above 0; inf keeps the file's own cells")?;
        require(most_points <= MOST_POINTS, "most_points", format_args!("can be at most {MOST_POINTS}"))?;
        self.membrane.iter().try_for_each(Grid::check).map_err(|error| error.for_key("membrane"))?;
        self.shell.iter().try_for_each(Grid::check).map_err(|error| error.for_key("shell"))?;
        self.wall.iter().try_for_each(Grid::check).map_err(|error| error.for_key("wall"))
    }

    fn add_materials(&self, body: &mut Structure) -> Result<()> {
        let triangles = |body: &Structure| body.set::<3>("triangles").unwrap_or_default();
        if let Some(membrane) = &self.membrane {
            body.add(membrane.clone(), triangles(body))?;
        }
        if let Some(shell) = &self.shell {
            body.add(shell.clone(), body.set::<6>("patches").unwrap_or_default())?;
        }
        let Some(wall) = &self.wall else { return Ok(()) };
        let places = body.positions().to_vec();
        // A third of the area of the triangles around each point.
        let mut areas = vec![0.0; places.len()];
        for triangle in triangles(body) {
            let share = normal(triangle.map(|point| places[point])).length() / 6.0;
            triangle.into_iter().for_each(|point| areas[point] += share);
        }
        let tethers = areas.into_iter().enumerate().map(|(point, area)| {
            let mut tether = wall.element([Node::new(places[point], Vec3::ZERO, &())]);
            tether.stiffness *= area;
            tether.damping *= area;
            ([point], tether)
        });
        body.add_elements(wall.clone(), &[], tethers)
    }
}

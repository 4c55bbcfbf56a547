//! Surfaces from STL, OBJ, PLY and VTK files.

mod cursor;
mod obj;
mod ply;
mod refine;
mod stl;
mod triangles;
mod vtk;

use std::path::Path;

use chordae::{
    Domain, Error, Format, Grid, MOST_POINTS, Node, Registry, Result, Structure, Vec3, require,
    require_not_negative, require_positive,
};
use serde::Deserialize;

use self::triangles::Triangles;
use super::name_set;
use super::text::read_bytes;
use crate::keys::{Vector, one};
use crate::{Membrane, Shell, Tether, mesh};

type Parse = fn(&Path, &[u8]) -> Result<Triangles>;
const PARSERS: [Parse; 4] = [stl::parse, obj::parse, ply::parse, vtk::parse];

pub(super) type Stl = Surface<0>;
pub(super) type Obj = Surface<1>;
pub(super) type Ply = Surface<2>;
pub(super) type Vtk = Surface<3>;

pub(super) fn register(registry: &mut Registry) {
    registry
        .add_format::<Stl>("stl")
        .add_format::<Obj>("obj")
        .add_format::<Ply>("ply")
        .add_format::<Vtk>("vtk");
}

/// The case keys of a surface that `PARSERS[PARSER]` reads.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Surface<const PARSER: usize> {
    #[serde(default = "one")]
    scale: f64,
    #[serde(default)]
    shift: Vector,
    weld: Option<f64>,
    spacing: Option<f64>,
    most_points: Option<usize>,
    membrane: Option<Membrane>,
    shell: Option<Shell>,
    /// Its stiffness and damping are per area.
    wall: Option<Tether>,
}

/// More than this is far likelier a slip of units than a wish.
const USUAL_MOST_POINTS: usize = 10_000_000;

impl<const PARSER: usize> Format for Surface<PARSER> {
    fn read(&self, path: &Path, domain: &Domain) -> Result<Structure> {
        require(domain.dimension() == 3, "format", "a surface needs a 3D domain")?;
        require_positive(self.scale, "scale")?;
        self.shift.check("shift")?;
        require_not_negative(self.weld, "weld")?;
        let spacing = self.spacing.unwrap_or(domain.spacing() / 2.0);
        require(spacing > 0.0, "spacing", "must be above 0; inf keeps the file's own triangles")?;
        let most_points = self.most_points.unwrap_or(USUAL_MOST_POINTS);
        require(most_points <= MOST_POINTS, "most_points", format_args!("can be at most {MOST_POINTS}"))?;
        self.membrane.iter().try_for_each(Grid::check).map_err(|error| error.for_key("membrane"))?;
        self.shell.iter().try_for_each(Grid::check).map_err(|error| error.for_key("shell"))?;
        self.wall.iter().try_for_each(Grid::check).map_err(|error| error.for_key("wall"))?;

        let bytes = read_bytes(path)?;
        if bytes.is_empty() {
            return Err(Error::input("the file is empty").in_file(path));
        }
        let mut surface = PARSERS[PARSER](path, &bytes)?;
        surface.points.iter_mut().for_each(|point| *point = self.scale * *point + self.shift.0);
        surface.weld(self.weld, path)?;
        refine::refine(&mut surface, spacing, most_points).map_err(|error| error.in_file(path))?;
        self.build(surface)
    }
}

impl<const PARSER: usize> Surface<PARSER> {
    fn build(&self, surface: Triangles) -> Result<Structure> {
        let triangles = || surface.corners.iter().copied();
        let mut body = Structure::new("", surface.points.clone());
        let patches = mesh::patches(triangles());
        name_set(&mut body, "triangles", triangles())?;
        name_set(&mut body, "patches", patches.iter().map(|patch| patch.points))?;
        name_set(&mut body, "edges", mesh::edges(triangles()).into_iter().map(|edge| edge.points))?;
        name_set(&mut body, "hinges", mesh::hinges(triangles()).into_iter().map(|hinge| hinge.points))?;
        name_set(&mut body, "boundary", mesh::boundary(triangles()).into_iter().map(|point| [point]))?;
        if let Some(membrane) = &self.membrane {
            body.add(membrane.clone(), triangles())?;
        }
        if let Some(shell) = &self.shell {
            body.add(shell.clone(), patches)?;
        }
        if let Some(wall) = &self.wall {
            let tethers = surface.point_areas().into_iter().enumerate().map(|(point, area)| {
                let mut tether = wall.element([Node::new(surface.points[point], Vec3::ZERO, &())]);
                tether.stiffness *= area;
                tether.damping *= area;
                ([point], tether)
            });
            body.add_elements(wall.clone(), &[], tethers)?;
        }
        Ok(body)
    }
}

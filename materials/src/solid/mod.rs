//! Solid tissue on the cells of a mesh.

mod active;
mod bayer;
mod cell;
mod forms;
mod laplace;
mod laws;
mod stress;
mod tensor;
#[cfg(test)]
mod tests;

use chordae::{Error, Field, Recipe, Region, Registry, Result, Structure, Vec3, require};
use serde::Deserialize;

pub use self::active::Active;
pub use self::bayer::Bayer;
use self::cell::Cells;
use self::forms::{Form, Hexahedron, Quadrilateral, Tetrahedron, Triangle};
pub use self::laws::{SolidLaw, TissueLaw};
pub use self::tensor::Symmetric;
use crate::mesh::Shape;
use crate::mesh::cells::centre;
use crate::ramp::Ramp;

/// Hyperelastic tissue, at rest as built unless it is given a prestretch. Case type `"solid"`.
///
/// It goes on triangles or quadrilaterals in 2D, and on tetrahedra or hexahedra in 3D, wound either way.
///
/// ```
/// use chordae::{Recipe, Structure, Vec3};
/// use chordae_materials::{Solid, TissueLaw};
///
/// let mut body = Structure::new("body", vec![Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z]);
/// body.name_set("cells", [[0, 1, 2, 3]])?;
/// let cells = body.region(&["cells"])?;
/// let muscle = Solid::new(TissueLaw::guccione(2.0, [8.0, 2.0, 4.0]), 50.0).with_fibers(Vec3::X);
/// muscle.add_to(&mut body, &cells, 3)?;
/// # Ok::<(), chordae::Error>(())
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Solid<L = TissueLaw> {
    law: L,
    bulk_modulus: f64,
    stiffness_factor: Option<Field>,
    fibers: Option<Field>,
    sheets: Option<Field>,
    bayer: Option<Bayer>,
    active: Option<Active>,
    prestretch: Option<Field>,
    #[serde(default)]
    ramp: f64,
    #[serde(default)]
    damping_time: f64,
}

/// Each cell's fiber and sheet, where they are given.
#[derive(Default)]
struct Directions {
    fibers: Option<Vec<Vec3>>,
    sheets: Option<Vec<Vec3>>,
}

impl Directions {
    /// A cell's fiber, sheet and normal. None if its sheet lies along its fiber.
    fn frame(&self, cell: usize) -> Option<[Vec3; 3]> {
        let Some(fibers) = &self.fibers else { return Some(Vec3::AXES) };
        let fiber = fibers[cell];
        let sheet = self.sheets.as_ref().map_or(fiber.any_orthonormal_vector(), |sheets| sheets[cell]);
        let normal = fiber.cross(sheet);
        if normal.length() < 1e-6 {
            return None;
        }
        let normal = normal.normalize();
        Some([fiber, normal.cross(fiber), normal])
    }
}

/// A field's number for each tuple of a region, none of which may be negative.
pub(crate) fn not_negative(field: &Field, key: &str, structure: &Structure, on: &Region) -> Result<Vec<f64>> {
    let values = field.numbers(structure, on).map_err(|error| error.for_key(key))?;
    if let Some((value, tuple)) = values.iter().zip(on.tuples()).find(|(value, _)| **value < 0.0) {
        let place = centre(tuple, structure.positions());
        return Err(Error::input(format!("must be from 0 up, and is {value} at {place}")).for_key(key));
    }
    Ok(values)
}

/// The shape of a region's cells.
fn shape_of(on: &Region, dimension: usize) -> Result<Shape> {
    let shapes = if dimension == 2 { "triangles or quadrilaterals" } else { "tetrahedra or hexahedra" };
    let remedy =
        || format!("a solid in {dimension}D goes on {shapes}, and these tuples have {} point(s)", on.arity());
    Shape::filling(dimension, on.arity()).ok_or_else(|| Error::input(remedy()).for_key("on"))
}

impl<L: SolidLaw> Solid<L> {
    /// Passive tissue. The fluid keeps its whole volume, and `bulk_modulus` keeps each cell's.
    pub fn new(law: L, bulk_modulus: f64) -> Self {
        Self {
            law,
            bulk_modulus,
            stiffness_factor: None,
            fibers: None,
            sheets: None,
            bayer: None,
            active: None,
            prestretch: None,
            ramp: 0.0,
            damping_time: 0.0,
        }
    }

    /// Multiplies each cell's passive stress.
    pub fn with_stiffness_factor(self, factor: impl Into<Field>) -> Self {
        Self { stiffness_factor: Some(factor.into()), ..self }
    }

    /// Gives each cell its fiber.
    pub fn with_fibers(self, fibers: impl Into<Field>) -> Self {
        Self { fibers: Some(fibers.into()), ..self }
    }

    /// Gives each cell its sheet, of which the part across the fiber is used.
    pub fn with_sheets(self, sheets: impl Into<Field>) -> Self {
        Self { sheets: Some(sheets.into()), ..self }
    }

    /// Gives each cell its fiber and sheet by rule.
    pub fn with_bayer(self, rule: Bayer) -> Self {
        Self { bayer: Some(rule), ..self }
    }

    /// Makes the fibers contract.
    pub fn with_active(self, active: Active) -> Self {
        Self { active: Some(active), ..self }
    }

    /// Takes the shape as built to be stretched by this ratio along the fiber and the normal, and thinned along the
    /// sheet to keep its volume, as the wall of a filled chamber is.
    pub fn with_prestretch(self, prestretch: impl Into<Field>) -> Self {
        Self { prestretch: Some(prestretch.into()), ..self }
    }

    /// Scales the passive stress by (1 − cos(π t/`duration`))/2 until `duration`.
    pub fn with_ramp(self, duration: f64) -> Self {
        Self { ramp: duration, ..self }
    }

    /// Has each cell pull as it would this retardation time later, at its corners' present velocities.
    pub fn with_damping_time(self, damping_time: f64) -> Self {
        Self { damping_time, ..self }
    }

    /// Lets case files and structure files name a solid of this law, as the type [`SolidLaw::NAME`].
    pub fn register(registry: &mut Registry) {
        registry.add_recipe::<Self>(L::NAME);
        registry.add_form::<Cells<L, Triangle>, 3>().add_form::<Cells<L, Quadrilateral>, 4>();
        registry.add_form::<Cells<L, Tetrahedron>, 4>().add_form::<Cells<L, Hexahedron>, 8>();
    }

    fn directions(&self, structure: &Structure, on: &Region, dimension: usize) -> Result<Directions> {
        if let Some(rule) = &self.bayer {
            require(
                self.fibers.is_none() && self.sheets.is_none(),
                "bayer",
                "give either this or `fibers` and `sheets`",
            )?;
            require(dimension == 3, "bayer", "this rule is for ventricles in 3D")?;
            let frames = rule.directions(structure, on).map_err(|error| error.for_key("bayer"))?;
            let (fibers, sheets) = frames.into_iter().map(|[fiber, sheet]| (fiber, sheet)).unzip();
            return Ok(Directions { fibers: Some(fibers), sheets: Some(sheets) });
        }
        let needs_sheets = self.law.directions() > 1
            || self.prestretch.is_some()
            || self.active.as_ref().is_some_and(|active| active.cross_share > 0.0);
        let needs_fibers =
            self.law.directions() > 0 || self.active.is_some() || self.sheets.is_some() || needs_sheets;
        if needs_fibers && self.fibers.is_none() {
            return Err(Error::input(
                "this solid has fibers; give their direction in `fibers`, or use `bayer`",
            ));
        }
        if needs_sheets && self.sheets.is_none() {
            return Err(Error::input(
                "this solid has a second direction; give it in `sheets`, or use `bayer`",
            ));
        }
        let find = |field: &Option<Field>, key: &str| {
            field
                .as_ref()
                .map(|field| field.directions(structure, on).map_err(|error| error.for_key(key)))
                .transpose()
        };
        Ok(Directions { fibers: find(&self.fibers, "fibers")?, sheets: find(&self.sheets, "sheets")? })
    }

    fn prestretches(&self, structure: &Structure, on: &Region) -> Result<Option<Vec<f64>>> {
        let Some(field) = &self.prestretch else { return Ok(None) };
        let ratios = field.numbers(structure, on).map_err(|error| error.for_key("prestretch"))?;
        let are_sound = ratios.iter().all(|ratio| (0.5..=2.0).contains(ratio));
        require(are_sound, "prestretch", "must be from 0.5 to 2; it is a ratio of lengths, and 1 is none")?;
        Ok(Some(ratios))
    }

    fn add_cells<F: Form<N>, const N: usize>(&self, structure: &mut Structure, on: &Region) -> Result<()> {
        let mut grid =
            Cells::<L, F>::new(self.law.clone(), self.bulk_modulus, self.active.as_ref().map(Active::twitch));
        grid.damping_time = self.damping_time;
        grid.ramp = Ramp::new(self.ramp);
        chordae::Grid::check(&grid)?;
        let prestretches = self.prestretches(structure, on)?;
        let directions = self.directions(structure, on, F::DIMENSION)?;
        let factors = self
            .stiffness_factor
            .as_ref()
            .map(|field| not_negative(field, "stiffness_factor", structure, on));
        let factors = factors.transpose()?;
        let tensions =
            self.active.as_ref().map(|active| not_negative(&active.tension, "active.tension", structure, on));
        let tensions = tensions.transpose()?;
        let delays = self.active.as_ref().and_then(|active| active.delay.as_ref());
        let delays =
            delays.map(|field| field.numbers(structure, on).map_err(|error| error.for_key("active.delay")));
        let delays = delays.transpose()?;

        let positions = structure.positions().to_vec();
        let make = |(index, tuple): (usize, &[u32])| {
            let fault = |cause: &str| {
                Error::input(format!("cell {index}, at {}, {cause}", centre(tuple, &positions)))
            };
            let [fiber, sheet, normal] = directions
                .frame(index)
                .ok_or_else(|| fault("has its sheet along its fiber").for_key("sheets"))?;
            let stretch = prestretches.as_ref().map_or(1.0, |ratios| ratios[index]);
            let frame = [fiber / stretch, sheet * stretch.powi(2), normal / stretch];
            // Viewers expect one winding.
            let mut corners: [u32; N] = std::array::from_fn(|k| tuple[k]);
            F::SHAPE.wind(&mut corners, &positions);
            let corners = corners.map(|point| point as usize);
            let mut cell = match grid.cell(corners.map(|point| positions[point]), frame) {
                Some(cell) if !F::SHAPE.is_flat(tuple, &positions) => cell,
                _ => {
                    return Err(
                        fault("is flat or folded; mend it, or the order of its corners").for_key("on")
                    );
                }
            };
            cell.stiffness = factors.as_ref().map_or(1.0, |factors| factors[index]);
            cell.tension = tensions.as_ref().map_or(0.0, |tensions| tensions[index]);
            cell.delay = delays.as_ref().map_or(0.0, |delays| delays[index]);
            Ok((corners, cell))
        };
        // The cells go straight into the structure, since a second copy would double the memory that they take.
        let mut outcome = Ok(());
        let cells = on
            .tuples()
            .enumerate()
            .map(make)
            .map_while(|made| made.map_err(|fault| outcome = Err(fault)).ok());
        structure.add_elements(grid.clone(), &[], cells)?;
        outcome
    }
}

impl<L: SolidLaw> Recipe for Solid<L> {
    fn add_to(&self, structure: &mut Structure, on: &Region, dimension: usize) -> Result<()> {
        match shape_of(on, dimension)? {
            Shape::Triangle => self.add_cells::<Triangle, 3>(structure, on),
            Shape::Quadrilateral => self.add_cells::<Quadrilateral, 4>(structure, on),
            Shape::Tetrahedron => self.add_cells::<Tetrahedron, 4>(structure, on),
            _ => self.add_cells::<Hexahedron, 8>(structure, on),
        }
    }
}

//! What a snapshot would hold, whole on every rank, for a program that does not work in blocks.

use super::fluid_fields::fields_among;
use super::snapshot::lattice;
use crate::input::suggest;
use crate::{Error, Result, Simulation, Vec3};

impl Simulation {
    /// The structures' names, in order.
    pub fn structure_names(&self) -> impl Iterator<Item = &str> {
        self.tissue.bodies.iter().map(|body| body.packed.structure.name())
    }

    /// The position of each of a structure's points, and the velocity of each, in input order.
    pub fn motion(&self, structure: &str) -> Result<(Vec<Vec3>, Vec<Vec3>)> {
        let Self { team, tissue, .. } = self;
        let body = &tissue.bodies[tissue.find(structure)?];
        Ok((tissue.whole(team, body, &tissue.x), tissue.whole(team, body, &tissue.u)))
    }

    /// The names that [`Simulation::field`] takes now.
    pub fn field_names(&self) -> Vec<String> {
        fields_among(self, |_| true).iter().map(|field| field.name.into()).collect()
    }

    /// Where the first cell of a [`Simulation::field`] has its values. The rest follow a cell apart.
    pub fn field_origin(&self) -> Vec3 {
        lattice(self).1
    }

    /// One of the fluid's fields on the whole grid, as a snapshot has it: x varies fastest, and a vector has three
    /// numbers in each cell.
    pub fn field(&self, name: &str) -> Result<Vec<f64>> {
        let fields = fields_among(self, |_| true);
        let Some(field) = fields.iter().find(|field| field.name == name) else {
            return Err(self.lacks_field(name));
        };
        let Self { block, team, .. } = self;
        let [nx, ny, nz] = block.layout.cells;
        let width = field.components;
        let mut whole = vec![0.0; width * nx * ny * nz];
        for (y, z) in block.rows() {
            let first = block.start[0] + nx * (block.start[1] + y + ny * (block.start[2] + z));
            let row = &mut whole[width * first..][..width * block.count[0]];
            for (x, cell) in row.chunks_exact_mut(width).enumerate() {
                cell.copy_from_slice(&(field.value)([x, y, z])[..width]);
            }
        }
        team.sum(&mut whole);
        Ok(whole)
    }

    /// As [`Simulation::velocity_at`], but it refuses a place where a structure's point could not be.
    pub fn checked_velocity_at(&mut self, places: &[Vec3]) -> Result<Vec<Vec3>> {
        let domain = self.case.domain();
        let is_near = |place: Vec3| place.is_finite() && domain.in_cells(place).abs().max_element() <= 1e9;
        let stray = places.iter().position(|&place| !is_near(place) || domain.beyond_wall(place));
        self.team.agree(stray.map_or(Ok(()), |index| {
            let place = places[index].to_array();
            Err(Error::input(format!(
                "place {index}, {place:?}, is beyond a face of the box, or too far from it"
            )))
        }))?;
        Ok(self.velocity_at(places))
    }

    fn lacks_field(&self, name: &str) -> Error {
        if name == "pressure" {
            return Error::input(
                "the last step did not find the pressure. For a call before each step, set `reads_pressure`; \
                 after a stop or a checkpoint, advance by one step",
            );
        }
        let hint = suggest(name, self.field_names().iter().map(String::as_str));
        Error::input(format!("the fluid has no field `{name}`; {hint}"))
    }
}

//! Everything that later steps depend on, to and from a checkpoint file.

use super::balance::Balance;
use super::{Setup, Simulation, Timeline};
use crate::domain::AXES;
use crate::material::Packed;
use crate::material::native::{self, block_of, group_of};
use crate::pgas::{Selection, SharedFile, Team};
use crate::{Error, Result};

pub(crate) const CHECKPOINT: (&str, u32) = ("chordae checkpoint", 1);

/// The dataset of one of a solver's fields.
fn field_name(name: &str, index: usize, fields: usize) -> String {
    if fields == 1 { format!("/fluid/{name}") } else { format!("/fluid/{name}_{}", AXES[index]) }
}

/// Each rank's plans are a row of one table, padded with zeros.
fn plans_row(team: &Team, width: usize) -> Selection {
    Selection::rows(team.ranks(), team.rank()..team.rank() + 1, &[width])
}

impl Simulation {
    /// About the bytes that [`Simulation::save`] writes, and no fewer.
    pub(crate) fn saved_bytes(&mut self) -> u64 {
        let fields: usize = self.fluid.state().iter().map(|(_, fields)| fields.len()).sum();
        let structures = self
            .tissue
            .bodies
            .iter()
            .map(|body| body.packed.structure.stored_bytes() + 52 * body.packed.structure.count);
        let plans = self.team.ranks() * (self.fluid.plans().len() + 4096);
        (8 * fields * self.block.layout.cells.iter().product::<usize>() + structures.sum::<usize>() + plans)
            as u64
    }

    /// `fingerprints` are those of the structures as the case built them.
    pub(crate) fn save(&mut self, file: &SharedFile, fingerprints: &[u64]) -> Result<()> {
        let (team, block, Timeline { step, dt, since, .. }) = (&self.team, self.block, self.timeline);
        file.set_number("/", "step", step)?;
        file.set_number("/", "time", self.time())?;
        file.set_number("/", "dt", dt)?;
        file.set_number("/", "dt_since_step", since.0)?;
        file.set_number("/", "dt_since_time", since.1)?;
        file.set_number("/", "speed", self.speed)?;
        file.set_text("/", "solver", self.case.solver().name())?;
        file.set_numbers("/", "grid", &self.case.domain().measures())?;
        file.set_numbers("/", "ranks", &block.layout.ranks.map(|ranks| ranks as u64))?;
        file.set_numbers(
            "/",
            "balance",
            &[self.balance.exchange, self.balance.imbalance, self.balance.repartitions as f64],
        )?;
        file.write_whole("/case", &[], self.case.document.table.to_string().as_bytes())?;
        for ((name, _), stored) in
            self.circulation.names().zip(self.circulation.stored()).filter(|((_, stores), _)| *stores)
        {
            file.write_whole(&format!("/windkessels/{name}"), &[], &[stored])?;
        }
        let (mut plans, mut width) =
            (self.fluid.plans().as_bytes().to_vec(), [self.fluid.plans().len() as u64]);
        team.max(&mut width);
        plans.resize(width[0] as usize + 1, 0);
        file.write("/fftw_wisdom", &plans_row(team, plans.len()), &plans)?;

        let (cells, rows_in_layer) =
            (Selection::cells(&block, 1), if block.dimension() == 3 { block.count[1] } else { 1 });
        for (name, fields) in self.fluid.state() {
            for (index, field) in fields.iter().enumerate() {
                file.write_layers(&field_name(name, index, fields.len()), &cells, |layers, into| {
                    let rows =
                        block.rows().take(layers.end * rows_in_layer).skip(layers.start * rows_in_layer);
                    rows.for_each(|(y, z)| into.extend_from_slice(field.row(y, z)));
                })?;
            }
        }
        for (body, fingerprint) in self.tissue.bodies.iter().zip(fingerprints) {
            let (Packed { structure, parts, .. }, tissue) = (&body.packed, &self.tissue);
            let (group, rows) =
                (group_of(&structure.name), |row: &[usize]| block_of(Some(team), structure.count, row));
            native::write(file, team, block.dimension(), tissue, body)?;
            let history = tissue.before.as_ref().map(|before| ("velocity_before", before));
            for (name, vectors) in [("velocity", &tissue.u)].into_iter().chain(history) {
                native::write_vectors(
                    file,
                    &format!("{group}/{name}"),
                    &rows(&[block.dimension()]),
                    &tissue.collect(team, body, vectors),
                )?;
            }
            file.write(&format!("{group}/part"), &rows(&[]), parts)?;
            file.set_number(&group, "fingerprint", *fingerprint)?;
        }
        Ok(())
    }

    fn restore(&mut self, file: &SharedFile) -> Result<()> {
        let (step, saved_dt): (u64, f64) = (file.number("/", "step")?, file.number("/", "dt")?);
        let dt = self.case.dt.unwrap_or(saved_dt);
        let since = match dt == saved_dt {
            true => (file.number("/", "dt_since_step")?, file.number("/", "dt_since_time")?),
            false => (step, file.number("/", "time")?),
        };
        self.timeline = Timeline { step, dt, since, last_dt: Some(saved_dt) };
        self.speed = file.number("/", "speed")?;
        let mut stored = self.circulation.stored();
        for ((name, _), stored) in self.circulation.names().zip(&mut stored) {
            if file.members("/windkessels").iter().any(|known| known == name) {
                *stored = file.read(&format!("/windkessels/{name}"), &Selection::rows(1, 0..1, &[]))?[0];
            }
        }
        self.circulation.restore(&stored);
        let block = self.block;
        for (name, fields) in self.fluid.state() {
            let count = fields.len();
            for (index, field) in fields.iter_mut().enumerate() {
                let values: Vec<f64> =
                    file.read(&field_name(name, index, count), &Selection::cells(&block, 1))?;
                block
                    .rows()
                    .zip(values.chunks(block.count[0]))
                    .for_each(|((y, z), row)| field.row_mut(y, z).copy_from_slice(row));
            }
        }
        Ok(())
    }
}

impl Setup {
    /// A hash of each structure as the case builds it.
    pub fn fingerprints(&self) -> Vec<u64> {
        self.structures.iter().map(|packed| packed.fingerprint(&self.team, true)).collect()
    }

    /// Refuses a checkpoint that is of another grid, solver or set of structures.
    fn check_against(&self, file: &SharedFile, fingerprints: &[u64]) -> Result<()> {
        let refuse = |what: String| {
            let remedy = "restore the case, or start a new run with another --out";
            Err(Error::input(format!("{what} has changed since this checkpoint; {remedy}"))
                .in_file(file.path()))
        };
        if file.numbers::<f64>("/", "grid")? != self.case.domain().measures() {
            return refuse("the grid".into());
        }
        if file.text("/", "solver")? != self.case.solver().name() {
            return refuse("the solver".into());
        }
        if file.members("/structures").len() != self.structures.len() {
            return refuse("the number of structures".into());
        }
        for (Packed { structure, .. }, fingerprint) in self.structures.iter().zip(fingerprints) {
            let group = group_of(&structure.name);
            let same = |(index, layer): (usize, &crate::material::Layer)| {
                let group = format!("{group}/layers/{index}");
                file.text(&group, "material").is_ok_and(|name| name == layer.material.name())
                    && native::read_settings(file, &group)
                        .is_ok_and(|settings| layer.material.has_settings(settings))
            };
            if file.number(&group, "fingerprint").ok() != Some(*fingerprint)
                || !structure.layers.iter().enumerate().all(same)
            {
                return refuse(format!("structure `{}`", structure.name));
            }
        }
        Ok(())
    }

    /// Takes each structure's state from the file. Returns this rank's FFTW plans, if the layout is the same.
    fn load(&mut self, file: &SharedFile) -> Result<Option<String>> {
        let (team, dimension) = (&self.team, self.layout.dimension);
        for Packed { structure, velocity, before, parts, .. } in &mut self.structures {
            let (group, count) = (group_of(&structure.name), structure.count);
            let vectors = |name: &str| {
                native::read_vectors(
                    file,
                    &format!("{group}/{name}"),
                    &block_of(Some(team), count, &[dimension]),
                )
            };
            (structure.positions, *velocity) = (vectors("position")?, Some(vectors("velocity")?));
            *before = self.case.scheme().keeps_history().then(|| vectors("velocity_before")).transpose()?;
            *parts = file.read(&format!("{group}/part"), &block_of(Some(team), count, &[]))?;
            for (index, layer) in structure.layers.iter_mut().enumerate() {
                native::read_table(
                    file,
                    Some(team),
                    &format!("{group}/layers/{index}/elements"),
                    layer.count,
                    &mut layer.held.elements,
                    None,
                )?;
            }
        }
        if file.numbers::<u64>("/", "ranks")? != self.layout.ranks.map(|ranks| ranks as u64) {
            return Ok(None);
        }
        let plans: Vec<u8> =
            file.read("/fftw_wisdom", &plans_row(team, file.shape("/fftw_wisdom")?.pop().unwrap_or(0)))?;
        Ok(Some(String::from_utf8_lossy(&plans).trim_end_matches('\0').into()))
    }

    /// The simulation as a checkpoint has it. On the same layout, it goes on with the very same bits.
    pub fn resume(mut self, file: &SharedFile, fingerprints: &[u64]) -> Result<Simulation> {
        let team = self.team.clone();
        team.agree(self.check_against(file, fingerprints))?;
        let plans = team.agree(self.load(file))?;
        if plans.is_none() {
            self.partition(&self.case.partition().afresh())?;
        }
        let mut simulation = self.assemble(plans.as_deref())?;
        team.agree(simulation.restore(file))?;
        simulation.fluid.refresh(&team);
        let [exchange, imbalance, repartitions] =
            file.numbers("/", "balance")?.try_into().unwrap_or_default();
        simulation.balance = Balance { exchange, imbalance, repartitions: repartitions as u64 };
        if plans.is_none() {
            simulation.balance = Balance::measure(&mut simulation);
        }
        Ok(simulation)
    }
}

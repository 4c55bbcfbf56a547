//! Everything that later steps depend on, to and from a checkpoint file.

use super::adaptive::{Adaptive, Controller};
use super::balance::Balance;
use super::model_state::{decode, encode};
use super::{Setup, Simulation, Timeline};
use crate::Result;
use crate::domain::AXES;
use crate::fluid::check_layout;
use crate::material::Packed;
use crate::material::native::{self, block_of, group_of};
use crate::pgas::{Field, Layout, Selection, SharedFile, Team};

/// The dataset of one of a solver's fields.
fn field_name(name: &str, index: usize, fields: usize) -> String {
    if fields == 1 { format!("/fluid/{name}") } else { format!("/fluid/{name}_{}", AXES[index]) }
}

/// Each rank's plans are a row of one table, padded with zeros.
fn plans_row(team: &Team, width: usize) -> Selection {
    Selection::rows(team.ranks(), team.rank()..team.rank() + 1, &[width])
}

pub(super) fn write_field(file: &SharedFile, name: &str, field: &Field) -> Result<()> {
    let block = field.block;
    let rows_in_layer = if block.dimension() == 3 { block.count[1] } else { 1 };
    file.write_layers(name, &Selection::cells(&block, 1), |layers, into| {
        let rows = block.rows().take(layers.end * rows_in_layer).skip(layers.start * rows_in_layer);
        rows.for_each(|(y, z)| into.extend_from_slice(field.row(y, z)));
    })
}

pub(super) fn read_field(file: &SharedFile, name: &str, field: &mut Field) -> Result<()> {
    let block = field.block;
    let values: Vec<f64> = file.read(name, &Selection::cells(&block, 1))?;
    // A rank that does not touch a face has none of its field.
    for ((y, z), row) in block.rows().zip(values.chunks(block.count[0].max(1))) {
        field.row_mut(y, z).copy_from_slice(row);
    }
    Ok(())
}

/// Writes bytes of the leader's, whose length the other ranks need not know.
pub(crate) fn write_leaders(file: &SharedFile, team: &Team, name: &str, bytes: &[u8]) -> Result<()> {
    let mut bytes = if team.leads() { bytes.to_vec() } else { Vec::new() };
    team.join_blocks(&mut bytes);
    file.write_whole(name, &[], &bytes)
}

impl Simulation {
    /// About the bytes that [`Simulation::save`] writes, and no fewer.
    pub(crate) fn saved_bytes(&mut self) -> u64 {
        /// A point's velocities, part and home.
        const OF_A_POINT: usize = 56;
        let fields = self.lasting_fields().count() + usize::from(self.model_reads_pressure());
        let fluid = 8 * fields * self.block.layout.cells.iter().product::<usize>();
        let structures = self.tissue.bodies.iter().map(|body| &body.packed.structure);
        let structures: usize =
            structures.map(|structure| structure.stored_bytes() + OF_A_POINT * structure.count).sum();
        let plans = self.team.ranks() * (self.fluid.plans().len() + 4096);
        let states = self.model_state.encoded().unwrap_or_default();
        let states: usize = states.iter().map(|(_, bytes)| bytes.len() + 4096).sum();
        const OF_THE_STEP: usize = 64 << 10;
        (fluid + structures + plans + states + OF_THE_STEP + self.case.document.table.to_string().len())
            as u64
    }

    /// `fingerprints` are those of the structures as the case built them.
    pub(crate) fn save(&mut self, file: &SharedFile, fingerprints: &[u64]) -> Result<()> {
        self.save_attributes(file)?;
        file.write_whole("/case", &[], self.case.document.table.to_string().as_bytes())?;
        for (name, stored) in self.circulation.windkessels() {
            file.write_whole(&format!("/windkessels/{name}"), &[], &[stored])?;
        }
        if let Some(adaptive) = &self.adaptive {
            write_leaders(file, &self.team, "/adaptive_step", &encode(&adaptive.controller)?)?;
        }
        self.save_fluid(file)?;
        self.save_zones(file)?;
        self.scalars.save(&self.team, file)?;
        self.save_structures(file, fingerprints)?;
        self.save_models_own(file)
    }

    fn save_attributes(&self, file: &SharedFile) -> Result<()> {
        let Timeline { step, dt, last_dt, since } = self.timeline;
        file.set_number("/", "step", step)?;
        file.set_number("/", "time", self.time())?;
        file.set_number("/", "dt", dt)?;
        file.set_number("/", "last_dt", last_dt.unwrap_or(0.0))?;
        file.set_number("/", "dt_since_step", since.0)?;
        file.set_number("/", "dt_since_time", since.1)?;
        file.set_number("/", "reports_dt", u8::from(self.reports_dt))?;
        file.set_number("/", "speed", self.speed)?;
        file.set_text("/", "solver", self.case.solver().name())?;
        file.set_numbers("/", "grid", &self.case.domain().measures())?;
        file.set_numbers("/", "ranks", &self.block.layout.ranks.map(|ranks| ranks as u64))?;
        let Balance { exchange, imbalance, repartitions } = self.balance;
        file.set_numbers("/", "balance", &[exchange, imbalance, repartitions as f64])
    }

    fn save_fluid(&mut self, file: &SharedFile) -> Result<()> {
        let mut plans = self.fluid.plans().as_bytes().to_vec();
        let mut width = [plans.len() as u64];
        self.team.max(&mut width);
        plans.resize(width[0] as usize + 1, 0);
        file.write("/fftw_wisdom", &plans_row(&self.team, plans.len()), &plans)?;
        for (name, fields) in self.fluid.state() {
            for (index, field) in fields.iter().enumerate() {
                write_field(file, &field_name(name, index, fields.len()), field)?;
            }
        }
        Ok(())
    }

    fn save_structures(&self, file: &SharedFile, fingerprints: &[u64]) -> Result<()> {
        let Self { team, tissue, .. } = self;
        let dimension = self.block.dimension();
        for (body, fingerprint) in tissue.bodies.iter().zip(fingerprints) {
            let Packed { structure, parts, homes, .. } = &body.packed;
            let group = group_of(&structure.name);
            let rows = |row: &[usize]| block_of(Some(team), structure.count, row);
            native::write(file, team, dimension, tissue, body)?;
            for (name, vectors) in
                [("velocity", Some(&tissue.u)), ("velocity_before", tissue.before.as_ref())]
            {
                let Some(vectors) = vectors else { continue };
                let block = tissue.collect(team, body, vectors);
                native::write_vectors(file, &format!("{group}/{name}"), &rows(&[dimension]), &block)?;
            }
            file.write(&format!("{group}/part"), &rows(&[]), parts)?;
            file.write(&format!("{group}/home"), &rows(&[]), homes)?;
            file.set_number(&group, "fingerprint", *fingerprint)?;
        }
        Ok(())
    }

    /// What a model has stored and changed, and what it may read of the last step before the next.
    fn save_models_own(&self, file: &SharedFile) -> Result<()> {
        let team = &self.team;
        for (name, bytes) in team.agree(self.model_state.encoded())? {
            write_leaders(file, team, &format!("/model/state/{name}"), &bytes)?;
        }
        if !self.circulation.changes().is_empty() {
            write_leaders(file, team, "/model/source_changes", &encode(self.circulation.changes())?)?;
        }
        if self.calls_before_step().next().is_some() {
            file.write_whole("/last_step/flows", &[], &self.circulation.last_flows())?;
        }
        if self.model_reads_pressure() {
            write_field(file, "/last_step/pressure", self.fluid.pressure())?;
            let mut forces = self.forces_measured.clone();
            team.sum(&mut forces);
            file.write_whole("/last_step/forces", &[], &forces)?;
        }
        Ok(())
    }

    fn restore(&mut self, file: &SharedFile) -> Result<()> {
        self.restore_timeline(file)?;
        self.speed = file.number("/", "speed")?;
        let [exchange, imbalance, repartitions] =
            file.numbers("/", "balance")?.try_into().unwrap_or_default();
        self.balance = Balance { exchange, imbalance, repartitions: repartitions as u64 };
        for name in file.members("/windkessels") {
            let stored = file.read(&format!("/windkessels/{name}"), &Selection::rows(1, 0..1, &[]))?;
            self.circulation.restore_windkessel(&name, stored[0]);
        }
        for (name, fields) in self.fluid.state() {
            let count = fields.len();
            for (index, field) in fields.iter_mut().enumerate() {
                read_field(file, &field_name(name, index, count), field)?;
            }
        }
        self.restore_zones(file)?;
        self.scalars.restore(&self.team, &self.case, file)?;
        self.restore_models_own(file)
    }

    fn restore_timeline(&mut self, file: &SharedFile) -> Result<()> {
        let dt = file.number("/", "dt")?;
        // Version 1 has steps of one length.
        let last_dt = file.number("/", "last_dt").unwrap_or(dt);
        let since = (file.number("/", "dt_since_step")?, file.number("/", "dt_since_time")?);
        let last_dt = (last_dt > 0.0).then_some(last_dt);
        self.timeline = Timeline { step: file.number("/", "step")?, dt, last_dt, since };
        self.timeline.set_dt(self.case.dt.unwrap_or(dt));
        self.reports_dt = file.number::<u8>("/", "reports_dt").is_ok_and(|reports| reports > 0);
        if self.case.is_adaptive && file.has("/adaptive_step") {
            let mut controller: Controller = decode(&file.read_whole("/adaptive_step")?)?;
            controller.check_landing(self);
            self.adaptive = Some(Adaptive::new(controller));
        }
        Ok(())
    }

    fn restore_models_own(&mut self, file: &SharedFile) -> Result<()> {
        for name in file.members("/model/state") {
            self.model_state.restore(&name, file.read_whole(&format!("/model/state/{name}"))?);
        }
        if file.has("/model/source_changes") {
            let changes: Vec<((String, String), f64)> = decode(&file.read_whole("/model/source_changes")?)?;
            for ((name, key), value) in changes {
                self.circulation.set(&name, &key, value)?;
            }
        }
        if file.has("/last_step/flows") {
            self.circulation.restore_flows(&file.read_whole("/last_step/flows")?);
        }
        if file.has("/last_step/pressure") {
            read_field(file, "/last_step/pressure", self.fluid.pressure_mut())?;
            let forces = file.read_whole("/last_step/forces")?;
            if self.team.leads() && forces.len() == self.forces_measured.len() {
                self.forces_measured = forces;
            }
        }
        Ok(())
    }
}

impl Setup {
    /// Takes each structure's state from the file.
    fn load_structures(&mut self, file: &SharedFile) -> Result<()> {
        let team = Some(&self.team);
        for Packed { structure, velocity, before, parts, homes } in &mut self.structures {
            let group = group_of(&structure.name);
            let rows = block_of(team, structure.count, &[self.layout.dimension]);
            let vectors = |name: &str| native::read_vectors(file, &format!("{group}/{name}"), &rows);
            structure.positions = vectors("position")?;
            *velocity = Some(vectors("velocity")?);
            if self.case.scheme().keeps_history() {
                *before = Some(vectors("velocity_before")?);
            }
            let list = block_of(team, structure.count, &[]);
            *parts = file.read(&format!("{group}/part"), &list)?;
            if file.has(&format!("{group}/home")) {
                *homes = file.read(&format!("{group}/home"), &list)?;
            }
            for (index, layer) in structure.layers.iter_mut().enumerate() {
                let elements = format!("{group}/layers/{index}/elements");
                native::read_table(file, team, &elements, layer.count, &mut layer.held.elements, None)?;
            }
        }
        Ok(())
    }

    /// Takes the file's layout, if it is for as many ranks and the case gives none. Other threads might choose another.
    fn keep_layout(&mut self, file: &SharedFile) -> Result<()> {
        let saved = file.numbers::<u64>("/", "ranks")?;
        let Ok(ranks) = <[u64; 3]>::try_from(saved) else { return Ok(()) };
        let layout = Layout { ranks: ranks.map(|ranks| ranks as usize), ..self.layout };
        let is_sound = check_layout(self.case.solver(), &layout).is_ok();
        if self.case.parallel.ranks.is_none()
            && is_sound
            && layout.ranks.iter().product::<usize>() == self.team.ranks()
        {
            self.layout = layout;
        }
        Ok(())
    }

    /// This rank's FFTW plans, if the file's layout is the same.
    fn saved_plans(&self, file: &SharedFile) -> Result<Option<String>> {
        if file.numbers::<u64>("/", "ranks")? != self.layout.ranks.map(|ranks| ranks as u64) {
            return Ok(None);
        }
        let width = file.shape("/fftw_wisdom")?.pop().unwrap_or(0);
        let plans: Vec<u8> = file.read("/fftw_wisdom", &plans_row(&self.team, width))?;
        Ok(Some(String::from_utf8_lossy(&plans).trim_end_matches('\0').into()))
    }

    /// The simulation as a checkpoint of these structures has it. On the same layout, it goes on with the same bits.
    pub fn resume(mut self, file: &SharedFile) -> Result<Simulation> {
        let team = self.team.clone();
        team.agree(self.keep_layout(file))?;
        team.agree(self.load_structures(file))?;
        let plans = team.agree(self.saved_plans(file))?;
        if plans.is_none() {
            self.partition(&self.case.partition().afresh())?;
        }
        let mut simulation = self.assemble(plans.as_deref())?;
        team.agree(simulation.restore(file))?;
        simulation.fluid.refresh(&team);
        if plans.is_none() {
            simulation.balance = Balance::measure(&mut simulation);
        }
        Ok(simulation)
    }
}

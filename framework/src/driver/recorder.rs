//! What a run writes as it goes, kept in step with its checkpoints so that a resumed run has no gap and no repeat.

use super::folder::{Folder, numbered, write_shared, write_text};
use super::resume::Origin;
use super::series::Series;
use super::{checkpoints, drawing, index, snapshot};
use crate::case::Output;
use crate::material::native::{self, STRUCTURES};
use crate::pgas::SharedFile;
use crate::simulation::write_leaders;
use crate::{Result, Simulation};

pub(super) struct Recorder {
    pub folder: Folder,
    series: Option<Series>,
    /// The index's entry for each snapshot so far, end to end.
    entries: String,
    origin: Origin,
}

impl Recorder {
    /// Starts the output afresh, or takes it back to where it stood at `checkpoint`.
    pub fn new(
        folder: Folder,
        simulation: &Simulation,
        origin: Origin,
        checkpoint: Option<&SharedFile>,
    ) -> Result<Self> {
        let (team, step, mut entries) = (&simulation.team, simulation.steps(), String::new());
        let series = team.on_leader(|| {
            folder.clear(checkpoint.is_none())?;
            let write_case = || {
                write_text(
                    &folder.path.join("case.resolved.toml"),
                    &simulation.case.document.table.to_string(),
                )
            };
            // First, so that a run that is killed at once can tell its own files from another's.
            if checkpoint.is_none() {
                write_case()?;
            }
            let recorded = checkpoint.map(|file| file.number("/", "series_bytes")).transpose()?;
            let series = Series::open(&folder.path, &simulation.columns(), recorded)?;
            if let Some(file) = checkpoint {
                entries = String::from_utf8_lossy(&file.read_whole("/snapshot_index")?).into_owned();
                write_index(&folder, &entries)?;
                checkpoints::set_aside_after(&folder, step)?;
                let later = folder.steps("snapshot").into_iter().filter(|&later| later > step);
                later.map(|later| numbered("snapshot", later)).try_for_each(|name| folder.remove(&name))?;
                write_case()?;
            }
            Ok(Some(series))
        })?;
        let recorder = Self { folder, series, entries, origin };
        recorder.write_structures(simulation)?;
        Ok(recorder)
    }

    /// The structures as they start, which the index draws the snapshots' points with.
    fn write_structures(&self, simulation: &Simulation) -> Result<()> {
        let (Simulation { team, case, tissue, .. }, path) =
            (simulation, self.folder.path.join("structures.h5"));
        if team.any(team.leads() && path.exists())
            || tissue.bodies.is_empty()
            || case.output.every == Some(0)
            || !case.output.fields.contains(&Output::Structures)
        {
            return Ok(());
        }
        let structures = tissue.bodies.iter().map(|body| &body.packed.structure);
        let bytes: usize =
            structures.map(|structure| structure.stored_bytes() + drawing::bytes(structure)).sum();
        let fill = |file: &SharedFile| {
            tissue.bodies.iter().try_for_each(|body| {
                native::write(file, team, case.domain().dimension, tissue, body)?;
                drawing::write(file, team, &body.packed.structure, |layer| {
                    tissue.collect_nodes(team, body, layer)
                })
            })
        };
        write_shared(team, &path, STRUCTURES, bytes as u64, fill, |_| Ok(()))
    }

    pub fn sample(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (values, (step, time)) = (simulation.measure(), (simulation.steps(), simulation.time()));
        simulation.team.agree(self.series.as_mut().map_or(Ok(()), |series| series.add(step, time, &values)))
    }

    pub fn snapshot(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.tissue.make_room();
        snapshot::write(simulation, &self.folder.path.join(numbered("snapshot", simulation.steps())))?;
        simulation.team.on_leader(|| {
            self.entries += &index::snapshot_entry(simulation);
            write_index(&self.folder, &self.entries)
        })
    }

    pub fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.tissue.make_room();
        let team = simulation.team.clone();
        let mut series_bytes = [team.agree(self.series.as_ref().map_or(Ok(0), Series::sync))?];
        team.max(&mut series_bytes);
        let mut entries = self.entries.clone().into_bytes();
        team.join_blocks(&mut entries);
        let origin = self.origin.to_toml()?;
        let bytes = simulation.saved_bytes() + (entries.len() + origin.len()) as u64;
        checkpoints::write(&team, &self.folder, simulation.steps(), bytes, |file| {
            file.set_number("/", "series_bytes", series_bytes[0])?;
            file.write_whole("/snapshot_index", &[], &entries)?;
            write_leaders(file, &team, "/origin", origin.as_bytes())?;
            simulation.save(file, &self.origin.fingerprints)
        })
    }
}

fn write_index(folder: &Folder, entries: &str) -> Result<()> {
    match entries {
        "" => folder.remove("snapshots.xmf"),
        _ => write_text(&folder.path.join("snapshots.xmf"), &index::time_series(entries)),
    }
}

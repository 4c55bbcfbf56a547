//! What a run writes as it goes, kept in step with its checkpoints so that a resumed run has no gap and no repeat.

use std::collections::VecDeque;

use super::folder::{Folder, numbered, write_shared, write_text};
use super::resume::Origin;
use super::series::Series;
use super::series_index::SeriesIndex;
use super::{checkpoints, drawing, index, snapshot};
use crate::case::Output;
use crate::material::native::{self, STRUCTURES};
use crate::pgas::SharedFile;
use crate::simulation::{LEG, write_leaders};
use crate::{Result, Simulation};

pub(super) struct Recorder {
    pub folder: Folder,
    /// Only the leader has these.
    lists: Option<Lists>,
    origin: Origin,
    has_warned_of_inversion: bool,
}

/// The files that grow as the run goes on.
struct Lists {
    series: Series,
    index: SeriesIndex,
    /// How they stood before each of the latest outputs, which an adaptive step may take back.
    marks: VecDeque<Mark>,
}

struct Mark {
    step: u64,
    series_len: u64,
    index_len: usize,
}

impl Lists {
    /// Starts the files afresh, or takes them back to where they stood at `checkpoint`.
    fn open(folder: &Folder, simulation: &Simulation, checkpoint: Option<&SharedFile>) -> Result<Self> {
        let write_case = || {
            write_text(&folder.path.join("case.resolved.toml"), &simulation.case.document.table.to_string())
        };
        folder.clear(checkpoint.is_none())?;
        let Some(file) = checkpoint else {
            // The case comes first, so that a run that is killed at once can tell its own files from another's.
            write_case()?;
            let series = Series::open(&folder.path, &simulation.columns(), None)?;
            return Ok(Self {
                series,
                index: SeriesIndex::new(&folder.path, String::new())?,
                marks: VecDeque::new(),
            });
        };
        let series =
            Series::open(&folder.path, &simulation.columns(), Some(file.number("/", "series_bytes")?))?;
        let entries = String::from_utf8_lossy(&file.read_whole("/snapshot_index")?).into_owned();
        let index = SeriesIndex::new(&folder.path, entries)?;
        checkpoints::set_aside_after(folder, simulation.steps())?;
        folder.remove_snapshots_after(simulation.steps())?;
        write_case()?;
        Ok(Self { series, index, marks: VecDeque::new() })
    }

    fn mark(&mut self, step: u64) {
        self.marks.retain(|mark| mark.step + LEG >= step);
        self.marks.push_back(Mark {
            step,
            series_len: self.series.len(),
            index_len: self.index.entries().len(),
        });
    }
}

impl Recorder {
    /// Starts the output afresh, or takes it back to where it stood at `checkpoint`.
    pub fn new(
        folder: Folder,
        simulation: &Simulation,
        origin: Origin,
        checkpoint: Option<&SharedFile>,
    ) -> Result<Self> {
        let lists = simulation.team.on_leader(|| Lists::open(&folder, simulation, checkpoint).map(Some))?;
        let recorder = Self { folder, lists, origin, has_warned_of_inversion: false };
        recorder.write_structures(simulation)?;
        Ok(recorder)
    }

    /// Has the leader change the lists.
    fn change(
        &mut self,
        simulation: &Simulation,
        change: impl FnOnce(&mut Lists, &Folder) -> Result<()>,
    ) -> Result<()> {
        simulation.team.agree(self.lists.as_mut().map_or(Ok(()), |lists| change(lists, &self.folder)))
    }

    /// The structures as they start, which the index draws the snapshots' points with.
    fn write_structures(&self, simulation: &Simulation) -> Result<()> {
        let output = &simulation.case.output;
        if output.every == Some(0) { Ok(()) } else { self.write_structures_once(simulation) }
    }

    fn write_structures_once(&self, simulation: &Simulation) -> Result<()> {
        let Simulation { team, case, tissue, .. } = simulation;
        let path = self.folder.path.join("structures.h5");
        let is_wanted = !tissue.bodies.is_empty() && case.output.fields.contains(&Output::Structures);
        if team.any(team.leads() && path.exists()) || !is_wanted {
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

    /// Warns, once in a launch, of cells that are inside out.
    fn look_for_inversion(&mut self, simulation: &Simulation) {
        if !self.has_warned_of_inversion
            && let Some(found) = simulation.tissue.inverted_cells(&simulation.team)
        {
            let step = simulation.steps();
            log::warn!("at step {step}, {found}. Raise `bulk_modulus`, ease the load in, or refine the grid");
            self.has_warned_of_inversion = true;
        }
    }

    pub fn sample(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.look_for_inversion(simulation);
        let values = simulation.measure();
        self.change(simulation, |lists, _| {
            lists.mark(simulation.steps());
            lists.series.add(simulation.steps(), simulation.time(), &values)
        })
    }

    pub fn snapshot(&mut self, simulation: &mut Simulation) -> Result<()> {
        let fields =
            snapshot::write(simulation, &self.folder.path.join(numbered("snapshot", simulation.steps())))?;
        let entry = index::snapshot_entry(simulation, &fields);
        self.change(simulation, |lists, _| {
            lists.mark(simulation.steps());
            lists.index.add(&entry)
        })
    }

    /// The snapshot of a step that has failed, which even a run that asked for none gets.
    pub fn snapshot_of_failure(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.look_for_inversion(simulation);
        self.write_structures_once(simulation)?;
        self.snapshot(simulation)
    }

    /// Removes what was written after the step that the simulation has gone back to.
    pub fn rewind(&mut self, simulation: &Simulation) -> Result<()> {
        let step = simulation.steps();
        self.change(simulation, |Lists { series, index, marks }, folder| {
            let kept = marks.partition_point(|mark| mark.step <= step);
            let Some(mark) = marks.drain(kept..).next() else { return Ok(()) };
            series.truncate(mark.series_len)?;
            if mark.index_len < index.entries().len() {
                index.rewind(mark.index_len)?;
                folder.remove_snapshots_after(step)?;
            }
            Ok(())
        })
    }

    /// For the end of a launch.
    pub fn close(&mut self, simulation: &Simulation) -> Result<()> {
        self.change(simulation, |lists, _| lists.index.close())
    }

    pub fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.tissue.make_room();
        let team = simulation.team.clone();
        let series_len = team.agree(self.lists.as_ref().map_or(Ok(0), |lists| lists.series.sync()))?;
        let entries = self.lists.as_ref().map_or("", |lists| lists.index.entries());
        let origin = self.origin.to_toml()?;
        let mut lengths = [series_len, entries.len() as u64];
        team.max(&mut lengths);
        let bytes = simulation.saved_bytes() + lengths[1] + origin.len() as u64;
        checkpoints::write(&team, &self.folder, simulation.steps(), bytes, |file| {
            file.set_number("/", "series_bytes", lengths[0])?;
            write_leaders(file, &team, "/snapshot_index", entries.as_bytes())?;
            write_leaders(file, &team, "/origin", origin.as_bytes())?;
            simulation.save(file, &self.origin.fingerprints)
        })
    }
}

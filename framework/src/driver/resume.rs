//! Going on from a checkpoint: what the user may change, and what the run keeps though its model has changed.

use std::path::Path;

use serde::{Deserialize, Serialize};
use toml::{Table, Value};
use xxhash_rust::xxh3::xxh3_64;

use super::job::{Job, Supplied};
use crate::case::differences;
use crate::material::Site;
use crate::material::native::{self, STRUCTURES, group_of};
use crate::pgas::SharedFile;
use crate::simulation::{Setup, Signature, changed};
use crate::{Case, Domain, Error, Result, Simulation, Structure, Team, Vec3};

/// The tables that cannot change a result.
const HOUSEKEEPING: [&str; 3] = ["output", "checkpoint", "parallel"];

/// The keys that only say how a run starts. A `*` stands for an entry's name.
const STARTING_VALUES: [&[&str]; 5] = [
    &["fluid", "initial_velocity"],
    &["source", "*", "windkessel", "pressure"],
    &["port", "*", "windkessel", "pressure"],
    &["scalar", "*", "initial"],
    &["scalar", "*", "initial_file"],
];

/// How a run was set up, beyond its case and its structures. Each of its checkpoints passes this on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Origin {
    model: Supplied,
    /// A hash of the files that the model's parameters name.
    model_files: Option<String>,
    /// The structures in order, each with the meters and sources that came with it.
    structures: Vec<(String, Vec<(String, Site)>)>,
    /// Keys whose defaults have changed since the release that began the run, as they were then.
    #[serde(default)]
    former_defaults: Table,
    /// A hash of each structure as it was built. These are stored with the structures.
    #[serde(skip)]
    pub fingerprints: Vec<u64>,
}

impl Origin {
    pub fn new(job: &Job, setup: &Setup) -> Self {
        let structures = setup.structures.iter().map(|packed| &packed.structure);
        Self {
            model: job.supplied.clone(),
            model_files: hash_of_files(job),
            structures: structures
                .map(|structure| (structure.name.clone(), structure.sites.clone()))
                .collect(),
            former_defaults: Table::new(),
            fingerprints: setup.fingerprints(),
        }
    }

    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self).map_err(Error::system)
    }

    fn read(file: &SharedFile, job: &Job, saved_case: &Table) -> Result<Self> {
        if !file.has("/origin") {
            return Self::of_version_1(file, job, saved_case);
        }
        read_toml(file, "/origin")?.try_into().map_err(|fault| file.fault("/origin", fault))
    }

    /// Version 1 does not tell a user's keys from the model's, so all that shape the result count as the model's.
    fn of_version_1(file: &SharedFile, job: &Job, saved_case: &Table) -> Result<Self> {
        let mut case = saved_case.clone();
        let parameters = case.remove("model").and_then(|model| model.try_into().ok()).unwrap_or_default();
        for table in ["parallel", "checkpoint", "structure"] {
            case.remove(table);
        }
        // A run that has finished goes on to the end that it is given now.
        if let (Some(Value::Table(time)), Some(Value::Table(today))) =
            (case.get_mut("time"), job.supplied.case.get("time"))
            && has_finished(file, time)?
        {
            time.retain(|key, _| key == "dt");
            time.extend(today.clone().into_iter().filter(|(key, _)| key != "dt"));
        }
        let with_meters = |name: String| {
            let meters = meters_in_series(file, &name, saved_case);
            (name, meters)
        };
        Ok(Self {
            model: Supplied { default_parameters: Table::clone(&parameters), parameters, case },
            structures: file.members("/structures").into_iter().map(with_meters).collect(),
            former_defaults: defaults_of_version_1(&job.case),
            ..Self::default()
        })
    }
}

/// The first release took `gm_length` from the box's shortest side alone.
fn defaults_of_version_1(case: &Case) -> Table {
    let sides = case.document.table["domain"]["size"].as_array().into_iter().flatten().filter_map(as_number);
    let length = (sides.fold(f64::INFINITY, f64::min) * case.domain().h).sqrt() / 2.0;
    if length == case.physics.gm_length {
        return Table::new();
    }
    Table::from_iter([("fluid".into(), Table::from_iter([("gm_length".into(), length.into())]).into())])
}

fn read_toml(file: &SharedFile, name: &str) -> Result<Table> {
    String::from_utf8_lossy(&file.read_whole(name)?).parse().map_err(|fault| file.fault(name, fault))
}

fn as_number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

fn has_finished(file: &SharedFile, time: &Table) -> Result<bool> {
    let reached =
        |key: &str, now: f64| time.get(key).and_then(as_number).is_some_and(|end| now >= end * (1.0 - 1e-12));
    Ok(reached("steps", file.number("/", "step")?) || reached("end", file.number("/", "time")?))
}

/// The meters that came with a structure of version 1: its sets that have a flow in the series, and none in the case.
fn meters_in_series(file: &SharedFile, structure: &str, case: &Table) -> Vec<(String, Site)> {
    let series = csv::Reader::from_path(file.path().with_file_name("series.csv"));
    let header = series.ok().and_then(|mut series| series.headers().ok().cloned()).unwrap_or_default();
    let sets = file.members(&format!("{}/sets", group_of(structure)));
    let in_case = |name: &str| {
        let entries = ["meter", "source"].into_iter().filter_map(|list| case.get(list)?.as_array()).flatten();
        entries.filter_map(|entry| entry.get("name")?.as_str()).any(|known| known == name)
    };
    let with_flow = header.iter().filter_map(|column| column.strip_suffix(".flow"));
    let meters = with_flow.filter(|name| sets.iter().any(|set| set == name) && !in_case(name));
    meters.map(|name| (name.into(), Site::Meter)).collect()
}

fn hash_of_files(job: &Job) -> Option<String> {
    let hash = |path: &Path| format!("{:016x}", xxh3_64(&std::fs::read(path).unwrap_or_default()));
    (!job.model_files.is_empty()).then(|| job.model_files.iter().map(|path| hash(path)).collect())
}

fn shapes_the_result(key: &str) -> bool {
    !HOUSEKEEPING.contains(&key.split('.').next().unwrap_or(key))
}

impl Job {
    /// The job as it goes on from a checkpoint, its simulation there, and what its next checkpoints must pass on.
    pub(super) fn resume(&self, team: &Team, file: &SharedFile) -> Result<(Self, Simulation, Origin)> {
        let saved_case = team.agree(read_toml(file, "/case"))?;
        let earlier = team.agree(Origin::read(file, self, &saved_case))?;
        let mut job = team.agree(self.inheriting(&earlier, &saved_case, file))?;
        job.keep_starting_values(&saved_case);
        if !earlier.former_defaults.is_empty() {
            job.case.document.underlay(earlier.former_defaults.clone());
            job.case = Case::new(job.case.document, &job.registry.kernels)?;
        }
        team.agree(Setup::check_fluid(&job.case, file))?;

        let built = job.setup(team);
        let signature = built.as_ref().map(Setup::signature).map_err(Error::clone);
        let matches = signature.clone().and_then(|signature| team.agree(signature.check_against(file)));
        let setup = match matches {
            Ok(()) => built?,
            Err(refusal) if job.model.is_none() || job.has_own_structures() => return Err(refusal),
            Err(refusal) => {
                drop(built);
                if !job.only_the_model_changed(team, signature.ok(), &earlier, &saved_case) {
                    return Err(refusal);
                }
                let setup = job.setup_with(team, || job.saved_structures(team, file, &earlier))?;
                log::warn!(
                    "the model has changed since this run began; the run goes on with the structures in its checkpoint"
                );
                if earlier.model_files.is_none() {
                    for path in &job.model_files {
                        log::warn!("{} is not read again, so any change to it has no effect", path.display());
                    }
                }
                setup
            }
        };
        let mut origin = Origin::new(&job, &setup);
        origin.former_defaults = earlier.former_defaults;
        let fingerprint = |(name, _): &(String, _)| file.number(&group_of(name), "fingerprint");
        origin.fingerprints = team.agree(origin.structures.iter().map(fingerprint).collect())?;
        let mut simulation = setup.resume(file)?;
        job.review_step(&mut simulation, &saved_case)?;
        Ok((job, simulation, origin))
    }

    /// A step that was chosen for one case may not suit another.
    fn review_step(&self, simulation: &mut Simulation, saved_case: &Table) -> Result<()> {
        let changes = differences(&self.case.document.table, saved_case);
        let is_same_kind = !changes.iter().any(|key| key == "time.dt");
        let must_choose = match self.case.is_adaptive {
            true => !is_same_kind || changes.iter().any(|key| key.starts_with("fluid")),
            false => self.case.dt.is_none() && changes.iter().any(|key| shapes_the_result(key)),
        };
        if !must_choose {
            return Ok(());
        }
        let old = simulation.dt();
        simulation.choose_step_again(is_same_kind)?;
        if simulation.dt() != old {
            log::info!(
                "the case has changed, and its time step with it, from {old:e} to {:e}",
                simulation.dt()
            );
        }
        Ok(())
    }

    /// The user's keys, over what the model supplied when the run began.
    fn inheriting(&self, earlier: &Origin, saved_case: &Table, file: &SharedFile) -> Result<Self> {
        let model_of = |case: &Table| case.get("model").and_then(|model| model.get("name")).cloned();
        let todays = &self.case.document.table;
        if self.model.is_none() || model_of(saved_case).is_none() {
            return Ok(self.clone());
        }
        if model_of(saved_case) != model_of(todays) {
            return Err(changed("the model", file));
        }
        let job = self.continuing(&earlier.model)?;
        let kept = differences(&job.case.document.table, todays);
        // A parameter that the model has gained since is no news.
        let was_there = |key: &String| {
            key.split('.').try_fold(&Value::from(saved_case.clone()), |at, step| at.get(step)).is_some()
        };
        let kept: Vec<String> =
            kept.into_iter().filter(|key| !key.starts_with("model.") || was_there(key)).collect();
        if !kept.is_empty() {
            log::warn!(
                "the run keeps the values that it began with for {}, though the case as it is now given has others; to change one, set it",
                kept.join(", ")
            );
        }
        Ok(job)
    }

    /// Puts back the starting values that the run really had, so that its files do not record others.
    fn keep_starting_values(&mut self, saved_case: &Table) {
        for pattern in STARTING_VALUES {
            for key in restore(&mut self.case.document.table, saved_case, pattern) {
                log::warn!(
                    "{key} has changed, but it is a starting value, and has no effect on a resumed run; to use it, start again with --overwrite"
                );
            }
        }
    }

    /// Whether the user's keys and files would build the structures that the run began with.
    /// `signature` is that of the structures as they are built today, if they can be.
    fn only_the_model_changed(
        &self,
        team: &Team,
        signature: Option<Signature>,
        earlier: &Origin,
        saved_case: &Table,
    ) -> bool {
        if team.any(earlier.model_files.is_some() && earlier.model_files != hash_of_files(self)) {
            return false;
        }
        let changes = differences(&self.case.document.table, saved_case);
        let Some(signature) = signature else {
            return changes
                .iter()
                .all(|key| !shapes_the_result(key) || key == "time.end" || key == "time.steps");
        };
        let as_begun = || team.agree(self.with_case(saved_case.clone()))?.setup(team);
        changes.is_empty() || as_begun().is_ok_and(|setup| setup.signature() == signature)
    }

    /// The model's structures from the checkpoint, then the case's own, which must be as they were.
    fn saved_structures(&self, team: &Team, file: &SharedFile, earlier: &Origin) -> Result<Vec<Structure>> {
        let name_of = |keys: &Table| keys.get("name").and_then(Value::as_str).map(str::to_owned);
        let has_points = |keys: &&Table| keys.contains_key("file") || keys.contains_key("positions");
        let own_names: Vec<String> =
            self.case.structures.iter().filter(has_points).filter_map(name_of).collect();
        let mut own = Vec::new();
        team.agree(self.add_structures(team, true, &mut own, |keys| {
            name_of(keys).is_some_and(|name| own_names.contains(&name))
        }))?;
        let signature = self.setup_with(team, || Ok(own.clone()))?.signature();
        team.agree(signature.check_each_against(file))?;

        let mut all = Vec::new();
        for (name, sites) in earlier.structures.iter().filter(|(name, _)| !own_names.contains(name)) {
            let saved =
                native::read_group(file, Some(team), &self.registry.materials, name, self.case.domain())?;
            let positions =
                starting_positions(team, file, &saved, self.case.domain()).unwrap_or(saved.positions);
            all.push(Structure { sites: sites.clone(), positions, ..saved });
        }
        all.extend(own);
        Ok(all)
    }
}

/// This rank's block of a structure's points as they were built, if the run wrote them. Their order in memory, and so
/// the order of every sum, follows from those.
fn starting_positions(
    team: &Team,
    checkpoint: &SharedFile,
    structure: &Structure,
    domain: &Domain,
) -> Option<Vec<Vec3>> {
    let path = checkpoint.path().with_file_name("structures.h5");
    let file = SharedFile::open(team, &path, &[STRUCTURES.0], STRUCTURES.1).ok()?;
    let rows = native::block_of(Some(team), structure.count, &[domain.dimension]);
    native::read_vectors(&file, &format!("{}/position", group_of(&structure.name)), &rows).ok()
}

/// Gives the keys that fit `pattern` the values that they have in `saved`. Returns those that changed.
fn restore(table: &mut Table, saved: &Table, pattern: &[&str]) -> Vec<String> {
    let mut changed = Vec::new();
    match pattern {
        [] => {}
        [key] => {
            let only = |table: &Table| {
                table.get(*key).map(|value| (key.to_string(), value.clone())).into_iter().collect()
            };
            changed = differences(&only(table), &only(saved));
            table.retain(|other, _| other != *key || saved.contains_key(*key));
            table.extend(only(saved));
        }
        [list, "*", rest @ ..] => {
            let saved =
                saved.get(*list).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_table);
            for entry in table
                .get_mut(*list)
                .and_then(Value::as_array_mut)
                .into_iter()
                .flatten()
                .filter_map(Value::as_table_mut)
            {
                let Some(namesake) = saved.clone().find(|saved| saved.get("name") == entry.get("name"))
                else {
                    continue;
                };
                let name = namesake.get("name").and_then(Value::as_str).unwrap_or_default();
                changed.extend(
                    restore(entry, namesake, rest).into_iter().map(|key| format!("{list}.{name}.{key}")),
                );
            }
        }
        [step, rest @ ..] => {
            if let (Some(Value::Table(table)), Some(Value::Table(saved))) =
                (table.get_mut(*step), saved.get(*step))
            {
                changed.extend(restore(table, saved, rest).into_iter().map(|key| format!("{step}.{key}")));
            }
        }
    }
    changed
}

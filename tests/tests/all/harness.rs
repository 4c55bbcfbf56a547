//! Runs the command, alone or under mpirun, and reads what it wrote.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use chordae::{Job, Registry, Simulation, Team};
use proptest::test_runner::{Config, RngSeed};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_chordae-under-test");
pub const SOLVERS: [&str; 5] = ["upwind", "midpoint", "projection", "gm", "stokes"];

/// Any number of ranks, on this machine only. The first is for MPICH, and the rest for Open MPI.
const ONE_MACHINE: [(&str, &str); 10] = [
    ("UCX_TLS", "self,sm"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
];

/// A run that takes longer than this has hung.
const PATIENCE: Duration = Duration::from_secs(600);

pub fn seeded(cases: u32) -> Config {
    Config { rng_seed: RngSeed::Fixed(1), cases, failure_persistence: None, ..Config::default() }
}

pub fn registry() -> Registry {
    let mut registry = chordae_cli::registry();
    chordae_tests::register(&mut registry);
    registry
}

/// A model or case file, then its overrides, with spaces between them.
pub fn job(words: &str) -> Job {
    let words: Vec<&str> = words.split_whitespace().collect();
    Job::load(&registry(), words[0], &words[1..]).unwrap()
}

pub fn simulate(words: &str) -> Simulation {
    job(words).simulation(&Team::alone(1).unwrap()).unwrap()
}

pub fn reading(simulation: &mut Simulation, name: &str) -> f64 {
    simulation.readings().into_iter().find(|(column, _)| column == name).expect(name).1
}

pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "this has hung");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A folder to run in, with its own cache of FFTW plans.
pub struct Desk {
    folder: tempfile::TempDir,
    pub env: Vec<(&'static str, String)>,
}

pub struct Running {
    pub child: Child,
    logs: [tempfile::NamedTempFile; 2],
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), env: Vec::new() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Starts any program here.
    pub fn spawn(&self, command: &mut Command) -> Running {
        let logs = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
        let [out, err] = logs.each_ref().map(|log| File::create(log).unwrap());
        command
            .current_dir(self.path(""))
            .envs(ONE_MACHINE)
            .env("TMPDIR", self.path(""))
            .env("CHORDAE_CACHE", self.path("plans"));
        Running {
            child: command
                .envs(self.env.clone())
                .stdin(Stdio::null())
                .stdout(out)
                .stderr(err)
                .spawn()
                .unwrap(),
            logs,
        }
    }

    /// Starts `chordae` on one thread a rank. A word with `=` in it is an override, unless it is a flag.
    pub fn start(&self, ranks: usize, words: &str) -> Running {
        let mut command = Command::new(if ranks > 1 { "mpirun" } else { PROGRAM });
        if ranks > 1 {
            command.args(["-n", &ranks.to_string(), PROGRAM]);
        }
        self.spawn(command.args(arguments(words)))
    }

    pub fn call(&self, ranks: usize, words: &str) -> Ended {
        self.start(ranks, words).wait()
    }

    /// Runs into the folder `out`, which must go well.
    pub fn run(&self, ranks: usize, out: &str, words: &str) -> Ended {
        self.call(ranks, &format!("run {words} --out {out}")).succeeded()
    }

    pub fn summary(&self, out: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{out}/summary.json"))).unwrap()
    }

    /// The files in a folder whose names start so, in order.
    pub fn files(&self, out: &str, prefix: &str) -> Vec<String> {
        let names = std::fs::read_dir(self.path(out))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<String> = names.filter(|name| name.starts_with(prefix)).collect();
        names.sort();
        names
    }

    /// Every number that a run gave its user: the columns of its series, and the datasets of its snapshots.
    pub fn results(&self, out: &str) -> Results {
        let series = self.read(&format!("{out}/series.csv"));
        let mut all = Results::new();
        for (index, name) in series.lines().next().unwrap().split(',').enumerate() {
            all.insert(
                name.into(),
                series
                    .lines()
                    .skip(1)
                    .map(|row| row.split(',').nth(index).unwrap().parse().unwrap())
                    .collect(),
            );
        }
        for name in self.files(out, "snapshot_") {
            all.extend(
                datasets(&self.path(out).join(&name))
                    .into_iter()
                    .map(|(path, values)| (format!("{name}{path}"), values)),
            );
        }
        all
    }
}

pub fn arguments(words: &str) -> Vec<String> {
    let word = |word: &str| {
        if word.contains('=') && !word.starts_with('-') { format!("--set={word}") } else { word.into() }
    };
    words
        .split_whitespace()
        .map(word)
        .chain((!words.contains("--threads")).then(|| "--threads=1".into()))
        .collect()
}

pub type Results = BTreeMap<String, Vec<f64>>;

pub fn datasets(path: &Path) -> Results {
    let file = hdf5::File::open(path).unwrap();
    let mut all = Results::new();
    let mut groups = vec![file.group("/").unwrap()];
    while let Some(group) = groups.pop() {
        all.extend(
            group
                .datasets()
                .unwrap()
                .into_iter()
                .map(|dataset| (dataset.name(), dataset.read_raw().unwrap())),
        );
        groups.extend(group.groups().unwrap());
    }
    all
}

/// Each array must agree to within `tolerance` of its largest value, or of 1; so 0 asks for the same bits.
#[track_caller]
pub fn assert_close(found: &Results, wanted: &Results, tolerance: f64, what: &str) {
    assert_eq!(found.keys().collect::<Vec<_>>(), wanted.keys().collect::<Vec<_>>(), "{what}");
    for ((name, found), wanted) in found.iter().zip(wanted.values()) {
        assert_eq!(found.len(), wanted.len(), "{what}: the length of {name}");
        let allowed = tolerance * wanted.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
        for (index, (found, wanted)) in found.iter().zip(wanted).enumerate() {
            assert!((found - wanted).abs() <= allowed, "{what}: {name}[{index}] is {found}, not {wanted}");
        }
    }
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: this only sends a signal, to a process that the test started.
    unsafe { libc::kill(process as i32, signal) };
}

pub fn is_the_program(process: u32) -> bool {
    std::fs::read_link(format!("/proc/{process}/exe")).is_ok_and(|program| program == Path::new(PROGRAM))
}

impl Running {
    /// The ranks that mpirun has started, or this process if it is alone.
    pub fn ranks(&self) -> Vec<u32> {
        let mut ranks = Vec::new();
        let mut parents = vec![self.child.id()];
        while let Some(id) = parents.pop() {
            if is_the_program(id) {
                ranks.push(id);
            }
            for task in std::fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten() {
                let children = std::fs::read_to_string(task.path().join("children")).unwrap_or_default();
                parents.extend(children.split_whitespace().map(|child| child.parse::<u32>().unwrap()));
            }
        }
        ranks.sort_unstable();
        ranks
    }

    pub fn said(&self, words: &str) -> bool {
        std::fs::read_to_string(&self.logs[0]).is_ok_and(|out| out.contains(words))
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn wait(mut self) -> Ended {
        wait_until(|| self.has_ended());
        let [out, err] = self
            .logs
            .each_ref()
            .map(|log| String::from_utf8_lossy(&std::fs::read(log).unwrap()).into_owned());
        Ended { status: self.child.wait().unwrap().code(), out, err }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.ranks().into_iter().for_each(|rank| signal(rank, libc::SIGKILL));
            let _ = self.child.wait();
        }
    }
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    /// It must have ended with this status and one message, which has all of `words` in it.
    #[track_caller]
    pub fn failed(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.err);
        assert_eq!(self.err.lines().filter(|line| line.starts_with("error:")).count(), 1, "{}", self.err);
        assert!(words.iter().all(|word| self.err.contains(word)), "{words:?} are not all in: {}", self.err);
        self
    }
}

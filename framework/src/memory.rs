//! How much memory there is, and how much this process has used.

use rustix::process::{Resource, getrlimit};

use crate::error::Result;
use crate::input::require;

/// A point with one element, at the peak of set-up or of a checkpoint.
const BYTES_A_POINT: f64 = 200.0;

/// The number after `label` in a file of Linux's, which counts in KiB.
fn kibibytes(file: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(value.parse::<f64>().ok()? * 1024.0)
}

/// The tightest limit that a batch system or container has set on this process's control groups.
fn group_limit() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let places =
        groups.lines().filter_map(|line| match line.splitn(3, ':').skip(1).collect::<Vec<_>>()[..] {
            ["", path] => Some((format!("/sys/fs/cgroup{path}"), "memory.max")),
            ["memory", path] => Some((format!("/sys/fs/cgroup/memory{path}"), "memory.limit_in_bytes")),
            _ => None,
        });
    let limits = places.flat_map(|(folder, file)| {
        let limit =
            |folder: &std::path::Path| std::fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok();
        std::path::Path::new(&folder).ancestors().filter_map(limit).collect::<Vec<f64>>()
    });
    limits.reduce(f64::min)
}

/// The bytes that this node can give; without end where the system does not say.
pub(crate) fn on_node() -> f64 {
    kibibytes("/proc/meminfo", "MemTotal:").into_iter().chain(group_limit()).fold(f64::INFINITY, f64::min)
}

/// The bytes that this process may still map, under `ulimit -v` and `ulimit -d`; without end if there is no limit.
pub(crate) fn left_to_process() -> f64 {
    let limits = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")];
    let left = |(resource, used): (Resource, &str)| {
        let limit = getrlimit(resource).current? as f64;
        Some((limit - kibibytes("/proc/self/status", used).unwrap_or(0.0)).max(0.0))
    };
    limits.into_iter().filter_map(left).fold(f64::INFINITY, f64::min)
}

/// The most bytes that this process has had in memory at once; 0 where the system does not say.
pub(crate) fn peak() -> f64 {
    kibibytes("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}

pub(crate) fn in_words(bytes: f64) -> String {
    indicatif::HumanBytes(bytes as u64).to_string()
}

/// Refuses a structure of so many `points` that it cannot fit in this node's memory, blaming `key`.
///
/// A model calls this before it makes its points.
pub fn require_room(points: f64, key: &str) -> Result<()> {
    let needed = points * BYTES_A_POINT;
    let there = on_node().min(left_to_process());
    let remedy = format_args!(
        "{points:.0} points need about {}, and this node has {} to give; use fewer",
        in_words(needed),
        in_words(there)
    );
    require(needed <= there, key, remedy)
}

/// Hands the memory that set-up has freed back to the system, which the allocator would otherwise keep.
pub(crate) fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only tidies the allocator's own free lists.
    unsafe {
        libc::malloc_trim(0)
    };
}

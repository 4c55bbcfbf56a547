//! How many threads a rank should run, from its affinity mask and those of the other ranks on its node.

/// A count for each core that Linux's mask can name.
pub(super) const MOST_CORES: usize = 1024;

/// 1 for each core that this process may run on.
pub(super) fn affinity() -> Vec<f64> {
    let mut mask = vec![0.0; MOST_CORES];
    #[cfg(target_os = "linux")]
    // SAFETY: an all-zero cpu_set_t is an empty set, the call is given its true size, and it has MOST_CORES bits.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0 {
            return (0..MOST_CORES).map(|core| f64::from(libc::CPU_ISSET(core, &set))).collect();
        }
    }
    mask[..allowed().min(MOST_CORES)].fill(1.0);
    mask
}

/// The cores that this process may use, after any container's quota.
fn allowed() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// A rank's fair share of its cores, given how many ranks may run on each.
pub(super) fn fair_share(mine: &[f64], users: &[f64]) -> usize {
    let share: f64 =
        mine.iter().zip(users).filter(|(mine, _)| **mine > 0.0).map(|(_, users)| 1.0 / users).sum();
    ((share + 1e-9) as usize).max(1)
}

pub(super) fn default_threads(mine: &[f64], users: &[f64]) -> usize {
    fair_share(mine, users).min(allowed())
}

/// The hardware threads in one core; 1 if the system does not say.
fn threads_in_a_core() -> usize {
    let mask =
        std::fs::read_to_string("/sys/devices/system/cpu/cpu0/topology/thread_siblings").unwrap_or_default();
    let siblings: u32 = mask.chars().filter_map(|digit| digit.to_digit(16)).map(u32::count_ones).sum();
    siblings.max(1) as usize
}

/// Whether the machine has several NUMA domains, so that some memory is far from some cores.
pub(crate) fn has_memory_domains() -> bool {
    std::path::Path::new("/sys/devices/system/node/node1").exists()
}

/// What to tell the user, if threads will wait for cores or the launcher's binding leaves cores idle.
pub(super) fn advice(threads: usize, mine: &[f64], users: &[f64]) -> Option<String> {
    // SAFETY: sysconf only reads a system constant.
    let online = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) } as usize;
    advice_on_node(threads, mine, users, online, threads_in_a_core())
}

/// The masks and `online` count hardware threads, of which `siblings` make a core.
fn advice_on_node(
    threads: usize,
    mine: &[f64],
    users: &[f64],
    online: usize,
    siblings: usize,
) -> Option<String> {
    let share = fair_share(mine, users);
    let used = users.iter().filter(|&&users| users > 0.0).count();
    let remedy = "give each rank more with `mpirun --bind-to none` or `srun --cpus-per-task`";
    if threads > share {
        Some(format!("{threads} threads are starved on this rank's {share} core(s); run fewer, or {remedy}"))
    } else if share <= siblings && online > 2 * used {
        let [idle, cores] = [online - used, online].map(|count| count / siblings);
        Some(format!("each rank is bound to one core, and {idle} of {cores} are idle; {remedy}"))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_share_the_cores_that_their_masks_have_in_common() {
        assert_eq!(fair_share(&[1.0; 12], &[3.0; 12]), 4);
        assert_eq!(fair_share(&[1.0, 1.0, 0.0, 0.0], &[1.0; 4]), 2);
        assert_eq!(fair_share(&[1.0; 2], &[27.0; 2]), 1);
        assert!(advice(4, &[1.0, 0.0], &[1.0; 2]).unwrap().contains("starved"));
        assert_eq!(advice_on_node(2, &[1.0; 2], &[1.0; 2], 2, 1), None);
    }

    #[test]
    fn a_rank_that_is_bound_to_one_hyperthreaded_core_is_told_of_the_idle_ones() {
        let advice = advice_on_node(2, &[1.0, 1.0, 0.0, 0.0], &[1.0; 4], 128, 2);
        assert!(advice.unwrap().contains("62 of 64 are idle"));
    }
}

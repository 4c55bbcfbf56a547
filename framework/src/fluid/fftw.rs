//! Batched FFTW plans, and the wisdom that lets them be made again at once, and alike.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fftw_sys as sys;

use crate::pgas::Buffer;

#[link(name = "fftw3_threads")]
unsafe extern "C" {}

/// FFTW's planner is not thread-safe. The map holds this process's wisdom for each problem.
static PLANNER: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    RealToComplex,
    ComplexToReal,
    Complex,
}

/// Transforms from one array to another, which must start on a cache line. The input is left as scrap.
pub(super) struct Plan {
    raw: sys::fftw_plan,
    kind: Kind,
    lengths: [usize; 2],
}

// SAFETY: FFTW lets any number of threads execute one plan at once, on different arrays.
unsafe impl Send for Plan {}
// SAFETY: as above.
unsafe impl Sync for Plan {}

impl Plan {
    pub fn run(&self, input: &mut [f64], output: &mut [f64]) {
        assert!(input.len() >= self.lengths[0] && output.len() >= self.lengths[1]);
        let input = input.as_mut_ptr();
        let output = output.as_mut_ptr();
        assert!(input.addr().is_multiple_of(64) && output.addr().is_multiple_of(64));
        // SAFETY: the arrays are distinct, and as long and as aligned as those that were planned for.
        unsafe {
            match self.kind {
                Kind::RealToComplex => sys::fftw_execute_dft_r2c(self.raw, input, output.cast()),
                Kind::ComplexToReal => sys::fftw_execute_dft_c2r(self.raw, input.cast(), output),
                Kind::Complex => sys::fftw_execute_dft(self.raw, input.cast(), output.cast()),
            }
        }
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        let _planner = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the plan is ours alone, and the planner's lock is held.
        unsafe { sys::fftw_destroy_plan(self.raw) }
    }
}

/// A transform and its inverse, less the division by the length.
pub(super) struct Pair {
    pub forward: Plan,
    pub inverse: Plan,
}

/// Exists only while the planner's lock is held. No plan may be dropped meanwhile.
pub(super) struct Planner(());

const FLAGS: u32 = sys::FFTW_MEASURE | sys::FFTW_DESTROY_INPUT;

impl Planner {
    /// Real transforms of `count` arrays of `shape`, whose starts are `pitch` numbers apart, real and complex.
    pub fn real(&self, shape: &[usize], count: usize, pitch: [usize; 2]) -> Pair {
        let cells = shape.iter().product::<usize>();
        let row = shape[shape.len() - 1];
        let lengths =
            [(count - 1) * pitch[0] + cells, (count - 1) * pitch[1] + cells / row * (row / 2 + 1) * 2];
        let [mut real, mut complex] = lengths.map(Buffer::new);
        let real = real.as_mut_ptr();
        let complex = complex.as_mut_ptr().cast();
        let n: Vec<i32> = shape.iter().map(|&n| n as i32).collect();
        let rank = n.len() as i32;
        let count = count as i32;
        let packed = std::ptr::null();
        let [a, b] = [pitch[0] as i32, pitch[1] as i32 / 2];
        // SAFETY: the lock is held, and the arrays reach to the last term of the last transform.
        let [forward, inverse] = unsafe {
            [
                sys::fftw_plan_many_dft_r2c(
                    rank,
                    n.as_ptr(),
                    count,
                    real,
                    packed,
                    1,
                    a,
                    complex,
                    packed,
                    1,
                    b,
                    FLAGS,
                ),
                sys::fftw_plan_many_dft_c2r(
                    rank,
                    n.as_ptr(),
                    count,
                    complex,
                    packed,
                    1,
                    b,
                    real,
                    packed,
                    1,
                    a,
                    FLAGS,
                ),
            ]
        };
        assert!(!forward.is_null() && !inverse.is_null(), "FFTW made no plan");
        Pair {
            forward: Plan { raw: forward, kind: Kind::RealToComplex, lengths },
            inverse: Plan { raw: inverse, kind: Kind::ComplexToReal, lengths: [lengths[1], lengths[0]] },
        }
    }

    /// Complex transforms down the first `count` columns of `len` rows that are `pitch` numbers apart.
    pub fn columns(&self, len: usize, count: usize, pitch: usize) -> Pair {
        self.complex(len, count, [[pitch, 2]; 2])
    }

    /// Complex transforms of `count` rows of `len`, which are `pitch` numbers apart before and after.
    pub fn rows(&self, len: usize, count: usize, pitch: [usize; 2]) -> Pair {
        self.complex(len, count, pitch.map(|pitch| [2, pitch]))
    }

    /// The forward transform of [`Planner::columns`] alone.
    pub fn forward_columns(&self, len: usize, count: usize, pitch: usize) -> Plan {
        self.one_way(-1, len, count, [[pitch, 2]; 2])
    }

    fn complex(&self, len: usize, count: usize, [before, after]: [[usize; 2]; 2]) -> Pair {
        Pair {
            forward: self.one_way(-1, len, count, [before, after]),
            inverse: self.one_way(1, len, count, [after, before]),
        }
    }

    /// Before and after, `steps` are the numbers from one term to the next, and from one transform to the next.
    fn one_way(&self, sign: i32, len: usize, count: usize, steps: [[usize; 2]; 2]) -> Plan {
        let lengths = steps.map(|[term, transform]| (len - 1) * term + (count - 1) * transform + 2);
        let [mut input, mut output] = lengths.map(Buffer::new);
        let input = input.as_mut_ptr().cast();
        let output = output.as_mut_ptr().cast();
        let [[a, b], [c, d]] = steps.map(|steps| steps.map(|step| step as i32 / 2));
        let n = len as i32;
        let packed = std::ptr::null();
        // SAFETY: the lock is held, and the arrays reach to the last term of the last transform.
        let raw = unsafe {
            sys::fftw_plan_many_dft(
                1,
                &n,
                count as i32,
                input,
                packed,
                a,
                b,
                output,
                packed,
                c,
                d,
                sign,
                FLAGS,
            )
        };
        assert!(!raw.is_null(), "FFTW made no plan");
        Plan { raw, kind: Kind::Complex, lengths }
    }
}

/// Makes plans that run on `threads` of FFTW's own, starting from `wisdom`. Returns what is known afterwards.
fn plan_from<R>(wisdom: &str, threads: usize, make: impl FnOnce(&Planner) -> R) -> (R, String) {
    let wisdom = CString::new(wisdom).unwrap_or_default();
    // SAFETY: the caller holds the lock. FFTW ignores wisdom that it cannot use, and hands over a string from malloc.
    unsafe {
        sys::fftw_init_threads();
        sys::fftw_plan_with_nthreads(threads as i32);
        sys::fftw_forget_wisdom();
        sys::fftw_import_wisdom_from_string(wisdom.as_ptr());
        let plans = make(&Planner(()));
        let text = sys::fftw_export_wisdom_to_string();
        let learnt =
            if text.is_null() { String::new() } else { CStr::from_ptr(text).to_string_lossy().into_owned() };
        libc::free(text.cast());
        (plans, learnt)
    }
}

/// Makes the plans for one `problem`, and returns them with the wisdom from which they can be made again.
///
/// Plans are measured once for each problem and kind of processor, then taken from the user's cache.
pub(super) fn plan<R>(
    problem: &str,
    threads: usize,
    saved: Option<&str>,
    make: impl Fn(&Planner) -> R,
) -> (R, String) {
    let mut known = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(saved) = saved {
        return plan_from(saved, threads, make);
    }
    let file = cache_file(problem);
    let cached = known
        .get(problem)
        .cloned()
        .or_else(|| std::fs::read_to_string(file.as_ref()?).ok())
        .unwrap_or_default();
    let (plans, wisdom) = plan_from(&cached, threads, &make);
    if let Some(file) = file
        && wisdom.len() != cached.len()
        && let Some(earlier) = publish(&file, &wisdom, cached.is_empty())
    {
        // Ranks that measure side by side may choose differently. Later runs will use the plans that were kept.
        known.insert(problem.into(), earlier.clone());
        drop(known);
        drop(plans);
        return plan(problem, threads, Some(&earlier), make);
    }
    known.insert(problem.into(), wisdom.clone());
    (plans, wisdom)
}

/// Keeps `wisdom` in its cache `file`. If there `was_none`, and another process has kept some since, returns that.
///
/// Faults are passed over: without a cache the next start is slower, and no more.
fn publish(file: &Path, wisdom: &str, was_none: bool) -> Option<String> {
    let draft = file.with_extension(std::process::id().to_string());
    std::fs::create_dir_all(file.parent()?).ok()?;
    std::fs::write(&draft, wisdom).ok()?;
    // A link, unlike a new name, never takes another file's place.
    let is_late = was_none && std::fs::hard_link(&draft, file).is_err();
    let earlier = if is_late { std::fs::read_to_string(file).unwrap_or_default() } else { String::new() };
    if earlier.is_empty() {
        let _ = std::fs::rename(&draft, file);
    }
    let _ = std::fs::remove_file(&draft);
    if earlier.is_empty() { None } else { Some(earlier) }
}

fn cache_file(problem: &str) -> Option<PathBuf> {
    let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let user = || Some(set("XDG_CACHE_HOME").or_else(|| Some(set("HOME")?.join(".cache")))?.join("chordae"));
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let processor = processors.lines().find(|line| line.starts_with("flags") || line.starts_with("Features"));
    let name = xxhash_rust::xxh3::xxh3_64(format!("{problem} {processor:?}").as_bytes());
    Some(set("CHORDAE_CACHE").or_else(user)?.join(format!("{name:016x}.wisdom")))
}

#[test]
fn of_two_that_measure_at_once_the_later_takes_the_earliers_wisdom() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plans/problem.wisdom");
    assert_eq!(publish(&file, "first", true), None);
    assert_eq!(publish(&file, "second", true).as_deref(), Some("first"));
    assert_eq!(publish(&file, "first, and more", false), None);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), "first, and more");
    assert_eq!(std::fs::read_dir(file.parent().unwrap()).unwrap().count(), 1);
}

//! How much memory the process and the machine have, and sizes as people write them.

use std::fs;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use polyvm_runtime::text::rounded;
use sysinfo::{MemoryRefreshKind, Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// Each is 1024 times the one before.
const UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

/// The command's default limit, as a share of the machine's memory. The rest is left for other
/// programs, and for what a run takes before it notices the limit.
const DEFAULT_SHARE: f64 = 0.75;

/// The most that [`resident`] has returned.
static HIGHEST_SAMPLE: AtomicU64 = AtomicU64::new(0);

/// How much memory the process may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryLimit {
    /// This many bytes.
    Bytes(u64),
    /// Most of what the machine or the container has. Finding that out means reading a dozen
    /// files, so it is put off until [`Self::bytes`] is called, which a short run never does.
    MostOfMachine,
}

impl MemoryLimit {
    /// The limit, unless it depends on something that the system does not tell.
    pub fn bytes(self) -> Option<u64> {
        static INSTALLED: LazyLock<Option<u64>> = LazyLock::new(installed);
        match self {
            Self::Bytes(bytes) => Some(bytes),
            Self::MostOfMachine => INSTALLED.map(|bytes| (bytes as f64 * DEFAULT_SHARE) as u64),
        }
    }
}

/// The bytes that the process holds now.
pub fn resident() -> Option<u64> {
    static SYSTEM: LazyLock<Option<Mutex<System>>> =
        LazyLock::new(|| System::new().ok().map(Mutex::new));

    let bytes = this_process(&mut SYSTEM.as_ref()?.lock())?.memory();
    HIGHEST_SAMPLE.fetch_max(bytes, Ordering::Relaxed);
    Some(bytes)
}

/// The most bytes that the process has held. Where the system does not tell, this is the most that
/// it has been seen to hold.
pub fn peak() -> Option<u64> {
    high_water_mark().or_else(max_rss).or_else(highest_sample)
}

/// Gives freed memory back to the system. Unless it is asked, glibc keeps all that lies below a
/// block in use, and that still counts as resident.
#[allow(unsafe_code)]
pub(crate) fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The machine's memory in bytes, or the limit of a control group that the process is in, at any
/// depth, if that is less.
fn installed() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0);

    // A container may hide the process's own group, and show only its limit at the root.
    let own_group = this_process(&mut system).and_then(Process::cgroup_limits);
    let groups = own_group.into_iter().chain(system.cgroup_limits());
    groups.map(|group| group.total_memory).chain(machine).min()
}

/// This process, with its memory freshly measured.
fn this_process(system: &mut System) -> Option<&Process> {
    let pid = sysinfo::get_current_pid().ok()?;
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid)
}

/// Linux's own record of the peak. Unlike [`max_rss`], it leaves out what the process held before
/// it became this program.
fn high_water_mark() -> Option<u64> {
    let text = fs::read_to_string("/proc/self/status").ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kilobytes: u64 = value.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024)
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn max_rss() -> Option<u64> {
    /// Apple's systems count `ru_maxrss` in bytes, and the others in kilobytes.
    const UNIT: u64 = if cfg!(target_vendor = "apple") {
        1
    } else {
        1024
    };

    // SAFETY: `rusage` is plain numbers, and the call only fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &raw mut usage) == 0).then_some(usage)?
    };
    Some(u64::try_from(usage.ru_maxrss).ok()? * UNIT)
}

#[cfg(not(unix))]
fn max_rss() -> Option<u64> {
    None
}

fn highest_sample() -> Option<u64> {
    resident().map(|_| HIGHEST_SAMPLE.load(Ordering::Relaxed))
}

/// Writes `1536` as `1.5 KB`.
pub fn format_size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
    let number = bytes as f64 / 1024f64.powi(power as i32);
    format!("{} {}", rounded(number, 1), UNITS[power])
}

/// Reads a size such as `500M`, `1.5GB` or `2KiB`, in any letter case.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let unit_start = text.find(char::is_alphabetic).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let unit = unit.to_uppercase();
    let prefix = unit.trim_end_matches('B').trim_end_matches('I');

    if let Some(power) = UNITS
        .iter()
        .position(|known| known.trim_end_matches('B') == prefix)
        && let Ok(number) = number.trim().parse::<f64>()
    {
        let bytes = number * 1024f64.powi(power as i32);
        if bytes >= 1.0 {
            return Ok(bytes as u64);
        }
    }
    Err("write a size such as 500M or 4G".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resident_size_falls_again_and_the_peak_does_not() {
        const BLOCK_BYTES: u64 = 128 << 20;
        let block = std::hint::black_box(vec![1u8; BLOCK_BYTES as usize]);
        let with_block = resident().unwrap();
        drop(block);

        assert!(with_block > BLOCK_BYTES);
        assert!(resident().unwrap() < with_block - BLOCK_BYTES / 2);
        assert!(highest_sample().unwrap() >= with_block);
        assert!(peak().unwrap() > BLOCK_BYTES);
        assert!(MemoryLimit::MostOfMachine.bytes().unwrap() < installed().unwrap());
    }

    #[test]
    fn sizes_read_and_print() {
        assert_eq!(parse_size("500M"), Ok(500 << 20));
        assert_eq!(parse_size("1.5gb"), Ok(3 << 29));
        assert_eq!(parse_size("2KiB"), Ok(2048));
        assert_eq!(parse_size("77"), Ok(77));
        for text in ["", "M", "-1G", "4X"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
        assert_eq!(format_size(1536), "1.5 KB");
    }
}

//! How much memory the process and the machine have, and sizes as people write them.

use std::fs;

use polyvm_runtime::text::rounded;

/// Each is 1024 times the one before.
const UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

/// The bytes in a line of Linux's `/proc/self/status`, such as `VmRSS:  1234 kB`.
fn process_status(key: &str) -> Option<u64> {
    let text = fs::read_to_string("/proc/self/status").ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    let kilobytes: u64 = value.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024)
}

/// The bytes that the process holds now. Where the system does not tell, this is the [`peak`].
pub fn resident() -> Option<u64> {
    process_status("VmRSS:").or_else(peak)
}

/// The most bytes that the process has held.
pub fn peak() -> Option<u64> {
    process_status("VmHWM:").or_else(system::peak)
}

/// The machine's memory in bytes, or the container's if that is less.
pub fn installed() -> Option<u64> {
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|text| text.trim().parse().ok());
    system::installed().into_iter().chain(container).min()
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod system {
    /// Apple's systems count `ru_maxrss` in bytes, and the others in kilobytes.
    const MAX_RSS_UNIT: u64 = if cfg!(target_vendor = "apple") {
        1
    } else {
        1024
    };

    pub fn peak() -> Option<u64> {
        // SAFETY: `rusage` is plain numbers, and the call only fills it in.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::getrusage(libc::RUSAGE_SELF, &raw mut usage) == 0).then_some(usage)?
        };
        Some(u64::try_from(usage.ru_maxrss).ok()? * MAX_RSS_UNIT)
    }

    pub fn installed() -> Option<u64> {
        Some(sysconf(libc::_SC_PHYS_PAGES)? * sysconf(libc::_SC_PAGESIZE)?)
    }

    fn sysconf(name: libc::c_int) -> Option<u64> {
        // SAFETY: `sysconf` only reads the system's configuration.
        u64::try_from(unsafe { libc::sysconf(name) }).ok()
    }
}

#[cfg(not(unix))]
mod system {
    pub fn peak() -> Option<u64> {
        None
    }

    pub fn installed() -> Option<u64> {
        None
    }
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

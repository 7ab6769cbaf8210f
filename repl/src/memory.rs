//! How much memory the process and the machine have.

use std::fs;

const UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

/// A line such as `VmRSS:  1234 kB` from one of Linux's status files, in bytes.
fn status(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// What the process holds now. Where the system does not tell, the most that it has held.
pub(crate) fn resident() -> Option<u64> {
    status("/proc/self/status", "VmRSS:").or_else(peak)
}

pub(crate) fn peak() -> Option<u64> {
    status("/proc/self/status", "VmHWM:").or_else(portable::peak)
}

/// Starts the peak again from the present, where the system allows.
pub(crate) fn reset_peak() {
    let _ = fs::write("/proc/self/clear_refs", "5");
}

/// The machine's memory, or the container's if that is less.
pub(crate) fn installed() -> Option<u64> {
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|text| text.trim().parse().ok());
    portable::installed().into_iter().chain(container).min()
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod portable {
    pub fn peak() -> Option<u64> {
        // SAFETY: `rusage` is plain numbers, and the call only fills it in.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::getrusage(libc::RUSAGE_SELF, &raw mut usage) == 0).then_some(usage)?
        };
        Some(
            u64::try_from(usage.ru_maxrss).ok()?
                * if cfg!(target_vendor = "apple") {
                    1
                } else {
                    1024
                },
        )
    }

    pub fn installed() -> Option<u64> {
        // SAFETY: `sysconf` only reads the system's configuration.
        let [pages, size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        Some(u64::try_from(pages).ok()? * u64::try_from(size).ok()?)
    }
}

#[cfg(not(unix))]
mod portable {
    pub fn peak() -> Option<u64> {
        None
    }

    pub fn installed() -> Option<u64> {
        None
    }
}

/// `1536` as `1.5 KB`.
pub(crate) fn show(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
    format!(
        "{} {}",
        polyvm_runtime::text::rounded(bytes as f64 / 1024f64.powi(power as i32), 1),
        UNITS[power]
    )
}

/// Reads a size such as `500M` or `1.5GB`.
pub(crate) fn parse(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let power = UNITS.iter().position(|known| {
        known.trim_end_matches('B') == unit.trim_end_matches('B').trim_end_matches('I')
    });
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "write a size such as 500M or 4G".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_and_print() {
        assert_eq!(
            ["500M", "1.5gb", "2KiB", "77"].map(parse),
            [Ok(500 << 20), Ok(3 << 29), Ok(2048), Ok(77)]
        );
        assert!(
            ["", "M", "-1G", "4X"]
                .iter()
                .all(|text| parse(text).is_err())
        );
        assert_eq!(show(1536), "1.5 KB");
    }
}

//! Opens a page in the user's browser.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
#[cfg(unix)]
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::{env, thread};

/// Does nothing where output is piped or there is no desktop. A failure is ignored, since the
/// address has been printed.
pub(super) fn open(url: &str) {
    if !io::stdout().is_terminal() {
        return;
    }
    let Some(program) = opener() else {
        return;
    };

    let mut command = Command::new(program);
    command
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    // In a process group of its own, the browser outlives the Ctrl-C that ends the preview.
    #[cfg(unix)]
    command.process_group(0);
    thread::spawn(move || command.status());
}

/// The program that opens addresses on this system, if there is a desktop.
fn opener() -> Option<OsString> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    if let Some(browser) = variable("BROWSER") {
        return Some(browser);
    }
    let has_display = variable("DISPLAY").is_some() || variable("WAYLAND_DISPLAY").is_some();
    match env::consts::OS {
        "macos" => Some("open".into()),
        "windows" => Some("explorer".into()),
        _ if has_display => Some("xdg-open".into()),
        _ => None,
    }
}

//! Opens a page in the user's browser.

use std::env;
use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};

/// Does nothing where output is piped or there is no desktop. A failure is no error: the address has been printed.
pub(super) fn open(url: &str) {
    let Some(mut opener) = opener().filter(|_| io::stdout().is_terminal()) else {
        return;
    };
    opener
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    // In a group of its own, the browser outlives the Ctrl-C that ends the preview.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut opener, 0);
    std::thread::spawn(move || opener.status());
}

fn opener() -> Option<Command> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let program = variable("BROWSER").or_else(|| match env::consts::OS {
        "macos" => Some("open".into()),
        "windows" => Some("explorer".into()),
        _ => variable("DISPLAY")
            .or_else(|| variable("WAYLAND_DISPLAY"))
            .map(|_| "xdg-open".into()),
    });
    program.map(Command::new)
}

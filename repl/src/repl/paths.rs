//! The names of files, as they are typed after a command.

use std::env;
use std::path::PathBuf;

use polyvm_session::Error;
use polyvm_session::error::usage_error;

/// Reads the name of a file, which may be quoted, may escape its spaces and may start with `~/`.
pub(super) fn parse_path(command: &str, argument: &str) -> Result<PathBuf, Error> {
    let unquoted = argument
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let name = match unquoted {
        Some(name) => name.to_owned(),
        None => argument.replace("\\ ", " "),
    };
    if name.is_empty() {
        return Err(usage_error(format!("`{command}` needs the name of a file")));
    }

    if let Some(rest) = name.strip_prefix("~/")
        && let Some(home) = env::home_dir()
    {
        return Ok(home.join(rest));
    }
    Ok(name.into())
}

//! `polyvm check`: compiles each file, and runs none.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polyvm_compiler::{Location, ResolvedDiagnostic, Severity};
use polyvm_session::driver::Driver;
use polyvm_session::error::rendered_error;
use polyvm_session::{Error, ErrorKind};
use serde_json::{Map, Value};

use super::args::{MachineArgs, ReportFormat, ScriptArgs};
use super::input::{compile, compile_and_warn};
use crate::process::{foreground_driver, say};

/// An object of the array that `--format json` prints.
type Entry = Map<String, Value>;

pub(super) fn check(
    files: &[PathBuf],
    format: ReportFormat,
    script: &ScriptArgs,
) -> Result<(), Error> {
    let mut failures = Vec::new();
    let mut entries = Vec::new();
    for file in files {
        let checked = match format {
            ReportFormat::Text => check_for_people(file, script),
            ReportFormat::Json => check_for_programs(file, script, &mut entries),
        };
        failures.extend(checked.err());
    }
    let written = match format {
        ReportFormat::Text => Ok(()),
        ReportFormat::Json => writeln!(io::stdout(), "{:#}", Value::from(entries)),
    };

    if failures.is_empty() {
        return Ok(written?);
    }
    // For the exit status, a file that could not be checked outranks one with mistakes.
    let worst_kind = failures.iter().rfind(|&&kind| kind != ErrorKind::Script);
    let worst_kind = worst_kind.copied().unwrap_or(ErrorKind::Script);
    let summary = format!("{} of {} failed the check", failures.len(), files.len());
    Err(rendered_error(worst_kind, summary))
}

fn driver_for(file: &Path, script: &ScriptArgs) -> Result<Driver, Error> {
    let mut driver = foreground_driver(script.config_for(file, &MachineArgs::default())?);
    driver.set_dry_run();
    Ok(driver)
}

/// Shows the errors and warnings of `file` on standard error.
fn check_for_people(file: &Path, script: &ScriptArgs) -> Result<(), ErrorKind> {
    let compiled = driver_for(file, script)
        .and_then(|mut driver| compile_and_warn(&mut driver, file).map(drop));
    match &compiled {
        Ok(()) => say(format_args!("{}: no errors", file.display())),
        Err(error) => say(format_args!("{error}\n")),
    }
    compiled.map_err(|error| error.kind())
}

/// Adds the errors and warnings of `file` to `entries`.
fn check_for_programs(
    file: &Path,
    script: &ScriptArgs,
    entries: &mut Vec<Entry>,
) -> Result<(), ErrorKind> {
    let compiled = driver_for(file, script)
        .and_then(|mut driver| Ok(compile(&mut driver, file)?.diagnostics()));
    let diagnostics = compiled
        .as_deref()
        .unwrap_or_else(|error| error.diagnostics());
    entries.extend(diagnostics.iter().map(|it| diagnostic_entry(file, it)));

    compiled.map(drop).map_err(|error| {
        if error.diagnostics().is_empty() {
            entries.push(failure_entry(file, &error));
        }
        error.kind()
    })
}

/// The keys of a place. Without a location, it is the whole of `file`, and the numbers are null.
fn place(file: &Path, location: Option<&Location>) -> Entry {
    let file = location.map_or(file, |it| &it.file);
    let keys: [(_, Value); _] = [
        ("file", file.to_string_lossy().into()),
        ("line", location.map(|it| it.line).into()),
        ("column", location.map(|it| it.column).into()),
        ("end_line", location.map(|it| it.end_line).into()),
        ("end_column", location.map(|it| it.end_column).into()),
    ];
    keys.into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

fn entry(
    mut place: Entry,
    severity: Severity,
    message: &str,
    help: &[String],
    related: Vec<Entry>,
) -> Entry {
    let severity = match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    };
    let help = (!help.is_empty()).then(|| help.join("\n"));
    place.insert("severity".into(), severity.into());
    place.insert("message".into(), message.into());
    place.insert("help".into(), help.into());
    place.insert("related".into(), related.into());
    place
}

fn diagnostic_entry(file: &Path, diagnostic: &ResolvedDiagnostic) -> Entry {
    let related = diagnostic.related.iter().map(|(location, label)| {
        let mut other = place(file, Some(location));
        other.insert("message".into(), label.as_str().into());
        other
    });
    entry(
        place(file, diagnostic.location.as_ref()),
        diagnostic.severity,
        &diagnostic.message,
        &diagnostic.help,
        related.collect(),
    )
}

/// The entry for a file that could not be checked at all, such as one that is missing.
fn failure_entry(file: &Path, error: &Error) -> Entry {
    let text = error.to_string();
    let message = text.strip_prefix("error: ").unwrap_or(&text);
    entry(place(file, None), Severity::Error, message, &[], Vec::new())
}

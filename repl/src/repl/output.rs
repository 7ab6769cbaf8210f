//! The REPL's answers. They go to standard output, while errors and notes go to standard error.

use std::io::Write;

use polyvm_compiler::StateView;
use polyvm_runtime::io_errors::Stdout;
use polyvm_session::Error;
use polyvm_session::driver::Outcome;
use polyvm_session::error::usage_error;

use crate::process::say;

/// Writes an answer, unless it is empty.
pub(super) fn show(text: &str) -> Result<(), Error> {
    if !text.is_empty() {
        writeln!(Stdout, "{text}")?;
    }
    Ok(())
}

/// Shows what an input that has run has to say.
pub(super) fn show_outcome(outcome: &Outcome) -> Result<(), Error> {
    outcome.warnings.iter().for_each(say);
    for note in &outcome.notes {
        say(format_args!("note: {note}"));
    }
    show(&outcome.answer)
}

/// `:state`, as a table or as JSON.
pub(super) fn show_state(state: &StateView, argument: &str) -> Result<(), Error> {
    match argument {
        "" if state.facts.is_empty() => show("no variables"),
        "" => show(&table(&state.facts)),
        "json" => show(&state.to_json()),
        _ => Err(usage_error("write `:state` or `:state json`")),
    }
}

/// Names and values in two columns. A value of several lines stays in its column.
fn table(rows: &[(String, String)]) -> String {
    let width = rows
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
        .unwrap_or(0);
    let line_break = format!("\n{:width$}  ", "");

    let mut lines = Vec::new();
    for (name, value) in rows {
        lines.push(format!(
            "{name:width$}  {}",
            value.replace('\n', &line_break)
        ));
    }
    lines.join("\n")
}

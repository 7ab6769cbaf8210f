//! The argument of `:export`: the name of a file, and the output options of `polyvm run`.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use polyvm_session::error::usage_error;
use polyvm_session::{Error, ExportOptions};

use super::paths::parse_path;
use crate::export_args::ExportArgs;

const COMMAND: &str = ":export";

// clap turns doc comments into the text of `--help`.
/// Write the model so far
#[derive(Parser)]
#[command(name = COMMAND, no_binary_name = true)]
#[command(override_usage = ":export OUT [OPTIONS]")]
struct ExportLine {
    /// The file to write; its extension picks the format
    #[arg(value_name = "OUT", required = true)]
    name_words: Vec<String>,
    /// The sides of round shapes in a mesh file; Simplex's shapes have theirs already
    #[arg(long, value_name = "N", help_heading = "Mesh files")]
    detail: Option<u32>,
    #[command(flatten)]
    args: ExportArgs,
}

/// What `:export` has been asked for.
pub(super) enum ExportRequest {
    Write(PathBuf, Box<ExportOptions>),
    /// This text, which lists the options.
    Help(String),
}

pub(super) fn parse(argument: &str) -> Result<ExportRequest, Error> {
    let words = split_words(argument);
    if !words.iter().any(|word| word.starts_with("--")) {
        let path = parse_path(COMMAND, argument)?;
        return Ok(ExportRequest::Write(path, Box::default()));
    }

    match ExportLine::try_parse_from(words) {
        Ok(line) => {
            let mut options = line.args.options();
            options.detail = line.detail;
            // As in other commands, a name with spaces needs no quotes.
            let path = parse_path(COMMAND, &line.name_words.join(" "))?;
            Ok(ExportRequest::Write(path, Box::new(options)))
        }
        Err(error) if error.kind() == ErrorKind::DisplayHelp => {
            Ok(ExportRequest::Help(error.to_string().trim_end().to_owned()))
        }
        Err(error) => {
            // The rest of clap's message is about a command line, and would mislead here.
            let text = error.to_string();
            let mut paragraphs = text.trim_start_matches("error: ").split("\n\n");
            let problem = paragraphs.next().unwrap_or_default();
            let tip = paragraphs.find(|it| it.contains("similar"));
            let tip = tip.unwrap_or("  tip: `:export --help` lists the options");
            Err(usage_error(format!("{problem}\n{}", tip.trim_end())))
        }
    }
}

/// The names of the options, with their dashes.
pub(super) fn option_names() -> Vec<String> {
    let command = ExportLine::command();
    let names = command.get_arguments().filter_map(|arg| arg.get_long());
    names.map(|name| format!("--{name}")).collect()
}

/// Divides `text` at the spaces that are neither in double quotes nor after a backslash. Other
/// backslashes stay, since they part the folders of a path on Windows.
fn split_words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut is_quoted = false;
    for c in text.chars() {
        let word = words.last_mut().expect("there is always a word");
        match c {
            '"' => is_quoted = !is_quoted,
            ' ' if !is_quoted && word.ends_with('\\') => {
                word.pop();
                word.push(c);
            }
            ' ' | '\t' if !is_quoted => words.push(String::new()),
            _ => word.push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

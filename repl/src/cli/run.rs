//! `polyvm run`: does the library's [`Job`](polyvm_session::Job), and prints what it reports.

use std::fmt::Display;
use std::io::{self, Read, Write};
use std::mem;
use std::path::PathBuf;

use polyvm_runtime::io_errors::Stdout;
use polyvm_runtime::status_line;
use polyvm_runtime::text::grouped;
use polyvm_session::Error;
use polyvm_session::driver::CompiledInput;
use polyvm_session::job::{self, Listener, RunReport};

use super::args::RunArgs;
use super::input::say_warning;
use crate::disasm::{ListingOptions, write_listing};
use crate::process::{
    InterruptibleStdin, foreground_driver, say, say_each_once, stop_on_termination, supervise,
};
use crate::statistics::statistics;

// The least `--verbosity` at which each thing is shown.
const VERBOSITY_SUMMARY: u8 = 1;
const VERBOSITY_STATISTICS: u8 = 2;
const VERBOSITY_BYTECODE: u8 = 3;

pub(super) fn run(args: &RunArgs) -> Result<(), Error> {
    stop_on_termination();
    let job = args.job();
    if job::is_animation(&job) {
        say_each_once();
    }

    let mut printer = Printer {
        verbosity: args.verbosity,
        shows_statistics: args.stats || args.verbosity >= VERBOSITY_STATISTICS,
        frame_files: Vec::new(),
    };
    let mut driver = foreground_driver(job::driver_config(&job)?);
    let result = supervise(&mut driver, Some(&job.script), |driver| {
        job::run(&job, driver, &mut printer)
    });
    // The process is about to end, which frees a large model far faster than dropping it would.
    mem::forget(driver);

    printer.finish(&result?);
    Ok(())
}

/// Shows as much of a job's news as the command line asks for.
struct Printer {
    verbosity: u8,
    shows_statistics: bool,
    /// The files of single frames, which are reported together at the end.
    frame_files: Vec<PathBuf>,
}

impl Printer {
    /// Names the files that no run has reported. Those of frames can be thousands, so they share
    /// one line.
    fn finish(&self, combined: &[PathBuf]) {
        if self.verbosity < VERBOSITY_SUMMARY {
            return;
        }
        let listed = match &self.frame_files[..] {
            [first, _, .., last] => {
                let count = grouped(self.frame_files.len() as u64);
                say(format_args!(
                    "wrote {count} files, from {} to {}",
                    first.display(),
                    last.display()
                ));
                &[]
            }
            few => few,
        };
        for path in listed.iter().chain(combined) {
            say(format_args!("wrote {}", path.display()));
        }
    }
}

impl Listener for Printer {
    fn message(&mut self, message: &dyn Display) {
        say(message);
    }

    fn compiler_warning(&mut self, warning: &str) {
        say_warning(warning);
    }

    fn before_run(&mut self, input: &CompiledInput<'_>) -> io::Result<()> {
        if self.verbosity < VERBOSITY_BYTECODE {
            return Ok(());
        }
        let sources = input.driver().sources();
        let options = ListingOptions::default();
        write_listing(input.executable(), sources, options, &mut io::stderr())
    }

    fn after_run(&mut self, report: &RunReport<'_>) -> io::Result<()> {
        if report.names_outputs && report.has_several_frames {
            self.frame_files.extend_from_slice(report.paths);
        } else if self.verbosity >= VERBOSITY_SUMMARY {
            show_summary(report)?;
        }
        if self.shows_statistics {
            let write_time = Some(report.write_time);
            say(statistics(report.outcome, report.driver, write_time));
        }
        Ok(())
    }

    fn wrote_pictures(&mut self, paths: Vec<PathBuf>) {
        self.frame_files.extend(paths);
    }

    fn wants_echo(&self) -> bool {
        self.verbosity >= VERBOSITY_SUMMARY
    }

    fn standard_input(&self) -> Box<dyn Read> {
        Box::new(InterruptibleStdin)
    }
}

/// Says what was built and written. If the user has named no output, this is the command's result,
/// and so goes to standard output.
fn show_summary(report: &RunReport<'_>) -> io::Result<()> {
    if report.names_outputs {
        summary(report).iter().for_each(say);
        return Ok(());
    }
    for line in summary(report) {
        status_line::make_way_for("\n", || writeln!(Stdout, "{line}"))?;
    }
    // The summary is then all the parts list that there is.
    for clash in report.scene.clashes() {
        say(format_args!("warning: {clash}"));
    }
    Ok(())
}

/// The lines of the summary. A model on standard output is not described.
fn summary(report: &RunReport<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    if !report.uses_stdout {
        lines.push(report.scene.describe());
    }
    if let Some(solid) = report.solid {
        lines.push(solid.describe());
    }
    for path in report.paths {
        lines.push(format!("wrote {}", path.display()));
    }
    lines
}

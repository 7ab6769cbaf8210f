//! `polyvm run`: compiles a script, runs it, and writes its outputs.

mod frame_outputs;
mod frames;
mod outputs;
mod seeds;
mod single;
mod solid;
mod template;

use std::mem;

use polyvm_runtime::Echo;
use polyvm_runtime::geometry::Keep;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;
use polyvm_session::{Error, ErrorKind};

use self::outputs::{OutputSpec, output_paths, output_specs};
use self::single::run_once;
use super::args::RunArgs;
use super::input::compile_and_warn;
use crate::process::{foreground_driver, say, stop_on_termination, supervise};

// The least `--verbosity` at which each thing is shown.
const VERBOSITY_SUMMARY: u8 = 1;
const VERBOSITY_STATISTICS: u8 = 2;
const VERBOSITY_BYTECODE: u8 = 3;

pub(super) fn run(args: &RunArgs) -> Result<(), Error> {
    stop_on_termination();
    let mut driver = foreground_driver(args.script.config_for(&args.file, &args.machine)?);
    let result = supervise(&mut driver, Some(&args.file), |driver| {
        run_with(driver, args)
    });

    // The process is about to end, which frees a large model far faster than dropping it would.
    mem::forget(driver);
    result
}

fn run_with(driver: &mut Driver, args: &RunArgs) -> Result<(), Error> {
    let paths = output_paths(args);
    driver.set_picture_options(args.size, args.view, args.quality);
    let request = driver.export_request_mut();
    request.camera = args.camera;
    request.is_orthographic = args.orthographic;
    request.is_transparent = args.transparent;
    request.solution = args.solution;
    driver.set_instanced(args.instanced);
    driver.set_mesh_options(args.mesh.options());
    if let Some(path) = &args.template {
        template::load(driver, path, &paths)?;
    }
    let specs = output_specs(args, &paths)?;
    let echo = choose_echo(args, &specs);
    driver.set_echo(echo);
    if specs.iter().any(OutputSpec::takes_groups) && !args.solid.is_wanted {
        driver.set_may_be_shown();
    }

    if let Some(seeds) = args.seeds.clone() {
        return seeds::run_each(driver, args, specs, seeds);
    }
    if let Some(timeline) = args.timeline() {
        return frames::run_each(driver, args, specs, timeline, echo);
    }
    if specs.iter().any(OutputSpec::is_movie) {
        say("note: the movie has one frame; `--frames N` or `--turntable` gives it more");
    }
    // `1..5` is a fit value for a string, so it is taken for a sweep only once it has failed.
    let input = compile_and_warn(driver, &args.file).map_err(|error| {
        if error.kind() == ErrorKind::Script && args.script.timeline().has_sweeps() {
            return usage_error("`-D NAME=P..Q` sweeps over the frames, so it needs `--frames N`");
        }
        error
    })?;
    run_once(input, args, &specs, Keep::Nothing)?.write(driver)?;
    Ok(())
}

/// Where to show what the script prints. It must not get mixed into a model on standard output.
fn choose_echo(args: &RunArgs, specs: &[OutputSpec]) -> Echo {
    if args.verbosity < VERBOSITY_SUMMARY {
        return Echo::Nowhere;
    }
    let Some(on_stdout) = specs.iter().find(|spec| spec.is_stdout()) else {
        return Echo::Stdout;
    };
    match on_stdout.format {
        Some(format) if format.holds_printed_text() => Echo::Nowhere,
        _ => Echo::Stderr,
    }
}

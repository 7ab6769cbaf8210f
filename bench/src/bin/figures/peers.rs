//! polyvm against other programs that do the same jobs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use polyvm_bench::workload;

use crate::measure::{best_runs, succeeds, summarize};
use crate::scripts::{many_rules, saved};
use crate::table::{header, name_of, row};

/// The originals cannot be run from a command line as they are, so each was timed once, beside
/// `yardstick.c`. Its time is recorded as a number of runs of that program.
pub fn originals() {
    let Some(yardstick) = compiled_yardstick() else {
        return println!("\nInstall a C compiler to estimate the times of the originals.");
    };
    header(&["Script", "Original", "polyvm, ms", "Times as fast"]);
    for (script, original, yardsticks) in [
        (workload("menger.es"), "Structure Synth", 6.2),
        (workload("binary-tree.es"), "Structure Synth", 17.0),
        (workload("minsize-fractal.es"), "Structure Synth", 5.8),
        (workload("stochastic-coral.es"), "Structure Synth", 3.3),
        (workload("artist-tendrils.es"), "Structure Synth", 2.9),
        (workload("artist-ribbons.es"), "Structure Synth", 1.7),
        (many_rules(5_000), "Structure Synth", 2.0),
        (workload("lattice-burst.zomic"), "vZome", 10.4),
        (workload("linkage-40.geo"), "Geo-AID", 9.5),
    ] {
        let [unit, ours] = best_runs([Command::new(&yardstick), summarize(&script, "")]);
        let speed_up = yardsticks * unit.seconds / ours.seconds;
        row(
            &[&name_of(&script), original],
            &[ours.milliseconds(), speed_up],
        );
    }
}

fn compiled_yardstick() -> Option<PathBuf> {
    let source = saved("yardstick.c", include_str!("../../../yardstick.c"));
    let program = source.with_extension("");
    succeeds("cc", &["-O2", "-o", program.to_str()?, source.to_str()?]).then_some(program)
}

pub fn lua() {
    if succeeds("luajit", &["-v"]) {
        against_translations("LuaJIT", "luajit", "lua");
    } else {
        println!("\nInstall luajit to compare Simplex with it.");
    }
}

pub fn manifold() {
    if succeeds("python3", &["-c", "import manifold3d"]) {
        against_translations("Manifold", "python3", "py");
    } else {
        println!("\nInstall manifold3d for Python to compare Simplex with it.");
    }
}

/// Times each Simplex workload that has a translation with this extension, which `program` runs.
fn against_translations(peer: &str, program: &str, extension: &str) {
    header(&[
        "Script",
        &format!("{peer}, ms"),
        "polyvm, ms",
        "Times as fast",
    ]);
    for translation in workloads_with(extension) {
        let script = translation.with_extension("s3d");
        let mut command = Command::new(program);
        command.arg(&translation);
        let [theirs, ours] = best_runs([command, summarize(&script, "")]);
        let speed_up = theirs.seconds / ours.seconds;
        row(
            &[&name_of(&script)],
            &[theirs.milliseconds(), ours.milliseconds(), speed_up],
        );
    }
}

fn workloads_with(extension: &str) -> Vec<PathBuf> {
    let has_extension = |path: &Path| path.extension().is_some_and(|it| it == extension);
    let entries = fs::read_dir(workload("")).expect("there are workloads");
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| has_extension(path));
    paths.sort();
    paths
}

//! The whole way from a script to a picture or a file.

use std::fs;
use std::path::Path;

use polyvm_bench::workload;
use tempfile::TempDir;

use crate::measure::{Usage, best_runs, run};
use crate::scripts::{example, sponge};
use crate::table::{header, name_of, row};

/// Linux keeps this folder in memory, so that the speed of a disk plays no part.
const MEMORY_FOLDER: &str = "/dev/shm";

/// The best run that writes `script` to a file with this extension, and the file's size in MB.
fn write(script: &Path, extension: &str, options: &str) -> (Usage, f64) {
    let folder = TempDir::new_in(MEMORY_FOLDER)
        .or_else(|_| TempDir::new())
        .expect("there is a temporary folder");
    let path = folder.path().join("model").with_extension(extension);
    let mut command = run(script, options);
    command.arg("-o").arg(&path);
    let [usage] = best_runs([command]);
    let size = fs::metadata(&path).expect("the file was written").len();
    (usage, size as f64 / 1e6)
}

fn usage_header(columns: &[&str]) {
    header(&[columns, &["Clock, s", "CPU, s", "Memory, MB"]].concat());
}

fn numbers(usage: Usage) -> [f64; 3] {
    [usage.seconds, usage.cpu_seconds, usage.megabytes]
}

/// An everyday script in each language.
pub fn examples() {
    usage_header(&["Script", "Output"]);
    for (name, extension) in [
        ("tree.es", "png"),
        ("dodecahedron.zomic", "png"),
        ("bolt-and-nut.s3d", "3mf"),
        ("nine-point-circle.geo", "svg"),
        ("table.blox", "png"),
    ] {
        let script = example(name);
        let (usage, _) = write(&script, extension, "");
        row(
            &[&name_of(&script), &extension.to_uppercase()],
            &numbers(usage),
        );
    }
}

pub fn pictures() {
    usage_header(&["Picture of", "Model"]);
    for (script, model) in [
        (workload("picture-shell.es"), "20,000 boxes"),
        (workload("picture-flake.es"), "98,000 spheres"),
        (workload("picture-needles.es"), "2,500 long slanted boxes"),
        (workload("artist-tendrils.es"), "2 million random shapes"),
        (workload("lattice-burst.zomic"), "990,000 struts"),
        (sponge(7), "1.28 billion boxes"),
    ] {
        let (usage, _) = write(&script, "png", "");
        row(&[&name_of(&script), model], &numbers(usage));
    }
}

/// The viewer's offline page of a large model.
pub fn pages() {
    usage_header(&["Page of", "Size, MB"]);
    for script in [
        workload("artist-tendrils.es"),
        workload("lattice-burst.zomic"),
        sponge(7),
    ] {
        let (usage, size) = write(&script, "html", "");
        row(&[&name_of(&script), &format!("{size:.1}")], &numbers(usage));
    }
}

/// A million boxes in each of the main formats.
pub fn files() {
    usage_header(&["Format", "Size, MB"]);
    for extension in ["stl", "ply", "obj", "json", "glb", "3mf"] {
        let (usage, size) = write(&workload("file-tree.es"), extension, "");
        row(
            &[&extension.to_uppercase(), &format!("{size:.0}")],
            &numbers(usage),
        );
    }
}

pub fn solids() {
    usage_header(&["`--solid` on", "Model"]);
    for (script, model) in [
        (sponge(4), "160,000 boxes with the same axes"),
        (sponge(5), "3.2 million such boxes"),
        (example("tree.es"), "Turned branches and round leaves"),
    ] {
        let (usage, _) = write(&script, "stl", "--solid");
        row(&[&name_of(&script), model], &numbers(usage));
    }
}

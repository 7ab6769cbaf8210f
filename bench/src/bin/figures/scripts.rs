//! The scripts that are generated, or are not among the workloads as they stand.

use std::path::PathBuf;
use std::{env, fs};

use polyvm_bench::workload;

/// The path of a script in `examples/`.
pub fn example(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", "examples", name]
        .iter()
        .collect()
}

/// Saves a file beside this program, and returns its path.
pub fn saved(name: &str, text: &str) -> PathBuf {
    let this_program = env::current_exe().expect("a program has a path");
    let path = this_program.with_file_name(name);
    fs::write(&path, text).expect("the build folder can be written");
    path
}

/// Saves a copy of a workload with some text replaced, and returns its path.
fn edited(name: &str, saved_as: &str, edits: &[(&str, &str)]) -> PathBuf {
    let mut text = fs::read_to_string(workload(name)).expect("the workload exists");
    for (old, new) in edits {
        assert!(text.contains(old), "{name} lacks `{old}`");
        text = text.replace(old, new);
    }
    saved(saved_as, &text)
}

/// `menger.es` with another number of levels. Each level has 20 times as many boxes.
pub fn sponge(levels: u32) -> PathBuf {
    let edits = [
        ("md 5", &*format!("md {levels}")),
        ("20000000", "2000000000"),
    ];
    edited("menger.es", &format!("sponge-{levels}.es"), &edits)
}

/// `lattice-burst.zomic` with `factor` times as many struts.
pub fn lattice(factor: u32) -> PathBuf {
    let edits = [("repeat 17", &*format!("repeat {}", 17 * factor))];
    edited(
        "lattice-burst.zomic",
        &format!("lattice-{factor}.zomic"),
        &edits,
    )
}

/// `simplex-fib.s3d` for another Fibonacci number.
pub fn fibonacci(index: u32) -> PathBuf {
    let edits = [("size = 39", &*format!("size = {index}"))];
    edited("simplex-fib.s3d", &format!("fib-{index}.s3d"), &edits)
}

/// An EisenScript with this many distinct rules, which must be a multiple of ten.
pub fn many_rules(count: u32) -> PathBuf {
    let text = polyvm_bench::many_rules(count / 10);
    saved(&format!("{count}-rules.es"), &text)
}

/// A Blox program of `count` assignments.
pub fn assignments(count: usize) -> PathBuf {
    let text = format!("int n;\n{}", "n = n * 3 + 1;\n".repeat(count));
    saved(&format!("{count}-assignments.blox"), &text)
}

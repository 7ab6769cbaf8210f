//! Workloads for the benchmarks, and plain Rust programs to measure the engines against.

pub mod handwritten;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use rand_mt::Mt;

/// The path of a script in `bench/workloads`.
pub fn workload(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "workloads", name]
        .iter()
        .collect()
}

/// An EisenScript with ten layers of `width` distinct rules, each of which draws a box and calls
/// two rules of the next layer. It measures the cost of a large program with no hot spot.
pub fn many_rules(width: u32) -> String {
    const LAYERS: u32 = 10;
    const AXES: [&str; 3] = ["x", "y", "z"];
    let mut random = Mt::new(1);
    let mut random_below = |limit: u32| random.next_u32() % limit;

    // The rules of the first layer start on a grid.
    let mut script = String::from("set maxobjects 2000000000\n");
    for index in 0..width {
        let x = index % 25 * 8;
        let z = index / 25 * 8;
        let _ = writeln!(script, "{{ x {x} z {z} }} n0_{index}");
    }

    for layer in 0..LAYERS {
        for index in 0..width {
            let _ = write!(script, "rule n{layer}_{index} {{ box");
            for callee in [(index + 1) % width, random_below(width)] {
                let along = AXES[random_below(3) as usize];
                let about = AXES[random_below(3) as usize];
                let step = random_below(9);
                let angle = random_below(90);
                let scale = 70 + random_below(28);
                let hue = random_below(30);
                let callee = if layer + 1 < LAYERS {
                    format!("n{}_{callee}", layer + 1)
                } else {
                    "sphere".to_owned()
                };
                let _ = write!(
                    script,
                    " {{ {along} 1.{step} r{about} {angle} s 0.{scale} h {hue} }} {callee}"
                );
            }
            script.push_str(" }\n");
        }
    }
    script
}

/// Whether a file among the workloads is the translation of one into Lua or Python.
pub fn is_translation(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "lua" || extension == "py")
}

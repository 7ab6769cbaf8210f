//! Workloads for the benchmarks, and plain Rust programs to measure the engines against.

pub mod handwritten;

use std::fmt::Write;
use std::path::PathBuf;

use rand_mt::Mt;

/// The path of a script in `bench/workloads`.
pub fn workload(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "workloads", name]
        .iter()
        .collect()
}

/// EisenScript with ten layers of `width` distinct rules, each of which draws and calls two rules of the next layer.
pub fn many_rules(width: u32) -> String {
    const LAYERS: u32 = 10;
    let mut random = Mt::new(1);
    let mut below = |limit: u32| random.next_u32() % limit;
    let mut script = String::from("set maxobjects 2000000000\n");
    for index in 0..width {
        let _ = writeln!(
            script,
            "{{ x {} z {} }} n0_{index}",
            index % 25 * 8,
            index / 25 * 8
        );
    }
    for (layer, index) in (0..LAYERS).flat_map(|layer| (0..width).map(move |index| (layer, index)))
    {
        let _ = write!(script, "rule n{layer}_{index} {{ box");
        for callee in [(index + 1) % width, below(width)] {
            let [along, about] = [below(3), below(3)].map(|axis| ["x", "y", "z"][axis as usize]);
            let callee = if layer + 1 < LAYERS {
                format!("n{}_{callee}", layer + 1)
            } else {
                "sphere".to_owned()
            };
            let (step, angle, scale, hue) = (below(9), below(90), 70 + below(28), below(30));
            let _ = write!(
                script,
                " {{ {along} 1.{step} r{about} {angle} s 0.{scale} h {hue} }} {callee}"
            );
        }
        script.push_str(" }\n");
    }
    script
}

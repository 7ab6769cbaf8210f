//! polyvm against itself: on each engine, and as a script grows.

use polyvm_bench::workload;

use crate::measure::{Usage, best_runs, summarize};
use crate::scripts::{assignments, example, fibonacci, lattice, many_rules, sponge};
use crate::table::{header, name_of, row};

/// No script here has a time in another table, which would differ from this one by noise.
pub fn compare() {
    header(&["Script", "`interp`, ms", "`jit`, ms", "`auto`, ms"]);
    for script in [
        sponge(6),
        workload("parameter-tree.es"),
        many_rules(1_000),
        fibonacci(36),
        example("gyroid.s3d"),
        lattice(2),
        example("varignon.geo"),
        workload("polycubes-11.blox"),
    ] {
        let engines = ["--engine interp", "--engine jit", "--engine auto"];
        let runs = best_runs(engines.map(|engine| summarize(&script, engine)));
        row(&[&name_of(&script)], &runs.map(Usage::milliseconds));
    }
}

/// Shows whether time grows in proportion to size.
pub fn growth() {
    header(&["A script with", "Takes this many times as long"]);
    for (what, small, large) in [
        ("20 times as many boxes", sponge(6), sponge(7)),
        (
            "10 times as many rules",
            many_rules(5_000),
            many_rules(50_000),
        ),
        ("10 times as many struts", lattice(1), lattice(10)),
        (
            "10 times as many statements",
            assignments(20_000),
            assignments(200_000),
        ),
    ] {
        let [small, large] = best_runs([summarize(&small, ""), summarize(&large, "")]);
        row(&[what], &[large.seconds / small.seconds]);
    }
}

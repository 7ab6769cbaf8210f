//! The commands, their options and their exit statuses.

use crate::support::Folder;

#[test]
fn run_says_what_it_built() {
    let ran = Folder::with("a.ES", "3 * { x 2 } box")
        .polyvm("run a.ES --stats")
        .ok();
    assert_eq!(ran.text(), "3 instances, from (2, 0, 0) to (7, 1, 1)\n");
    for word in ["compile", "run", "JIT", "peak memory"] {
        assert!(ran.stderr.contains(word), "no `{word}` in {}", ran.stderr);
    }
}

#[test]
fn standard_input_needs_a_language() {
    let folder = Folder::empty();
    folder.piping("run -", "box").fails(2, &["--lang"]);
    let ran = folder.piping("run - --lang eisenscript --format summary -o -", "box box");
    assert_eq!(ran.json()["instances"], 2);
}

#[test]
fn mistakes_on_the_command_line_exit_with_2() {
    let folder = Folder::with("a.es", "box");
    folder
        .polyvm("run missing.es")
        .fails(2, &["missing.es", "no such file"]);
    folder
        .polyvm("run a.es -o a.xyz")
        .fails(2, &["a.xyz", "stl"]);
    folder.polyvm("run a.es -o -").fails(2, &["--format"]);
    folder
        .polyvm("run a.es -o nowhere/a.stl")
        .fails(2, &["nowhere/a.stl", "folder"]);
    folder.polyvm("run a.es -D oops").fails(2, &["NAME=VALUE"]);
    folder
        .polyvm("run a.es --threads 0")
        .fails(2, &["--threads"]);
    folder
        .polyvm("run a.es -o a.es --format json")
        .fails(2, &["overwritten"]);
    assert_eq!(folder.names(), ["a.es"]);
    assert_eq!(folder.text("a.es"), "box");
}

#[test]
fn an_error_points_at_the_file_as_written() {
    let folder = Folder::with(
        "a.es",
        "#define STEP 12345\nrule branch { box }\n{ x STEP } brnach\n",
    );
    let expected = "error: no rule `brnach`; did you mean `branch`?
 --> a.es:3:12
  |
3 | { x STEP } brnach
  |            ^^^^^^
";
    assert_eq!(folder.polyvm("run a.es").fails(1, &[]).stderr, expected);
}

#[test]
fn check_reports_every_file_and_runs_none() {
    let folder = Folder::with(
        "good.es",
        "set maxobjects 2000000000 2000000 * { x 1 } 900 * { y 1 } box",
    );
    folder.write("bad.es", "boxx\nspere");
    folder.polyvm("check good.es").ok();
    folder
        .polyvm("check bad.es good.es")
        .fails(1, &["bad.es:1:1", "bad.es:2:1", "good.es: no errors"]);
}

#[test]
fn disasm_shows_source_bytecode_and_machine_code() {
    let folder = Folder::with("a.es", "r\nrule r md 3 { { x 1 } box r }");
    let listing = folder.polyvm("disasm a.es --native").ok();
    for part in [
        "function r(",
        "; a.es:2  rule r md 3",
        "Transform",
        "[1 0 0 1; 0 1 0 0; 0 0 1 0]",
        "machine code of r",
    ] {
        assert!(
            listing.text().contains(part),
            "no `{part}` in {}",
            listing.text()
        );
    }
}

#[test]
fn the_engine_decides_what_is_compiled() {
    let folder = Folder::with("small.es", "r rule r md 3 { box r }");
    folder.write("loop.es", "set maxobjects 9000000 2000000 * { x 1 } box");
    let compiled = |args: &str| {
        folder
            .polyvm(&format!("run {args} --format summary"))
            .json()["jit_functions"]
            .clone()
    };
    assert_eq!(compiled("small.es --engine interp"), 0);
    assert_eq!(compiled("small.es"), 0);
    assert_eq!(compiled("small.es --engine jit"), 2);
    assert_eq!(compiled("loop.es"), 1);

    let ran = folder.polyvm("run loop.es --threads 1 --stats").ok();
    assert!(ran.stderr.contains("1 running loop entered"));
}

#[test]
fn bench_has_a_row_for_each_engine() {
    let table = Folder::with("a.es", "5 * { x 1 } box")
        .polyvm("bench a.es --runs 1")
        .ok();
    let first_words: Vec<_> = table
        .text()
        .lines()
        .map(|line| line.split(' ').next().unwrap())
        .collect();
    assert_eq!(first_words, ["a.es:", "engine", "interp", "jit", "auto"]);
}

#[test]
fn bench_reports_in_json_and_counts_solutions() {
    let script = "Set<Frame> s; s.add(Frame<1,1,1>); s.add(Frame<1,1,1>); Build(s);";
    let report = Folder::empty()
        .piping("bench - --lang blox --runs 2 --format json", script)
        .json();
    let engines = report["engines"].as_array().unwrap();
    assert_eq!(engines.len(), 3);
    assert_eq!(engines[0]["speedup"], 1.0);
    for engine in engines {
        assert_eq!(engine["item"], "solution");
        assert_eq!(engine["items"], 3);
    }
}

#[test]
fn bench_fails_as_its_script_does() {
    let ran = Folder::with("a.es", "nothing")
        .polyvm("bench a.es")
        .fails(1, &["a.es:1:1"]);
    assert_eq!(ran.stderr.matches("error").count(), 1);
}

#[test]
fn a_script_without_a_command_gets_a_tip() {
    Folder::empty()
        .polyvm("tree.es")
        .fails(2, &["polyvm run tree.es"]);
}

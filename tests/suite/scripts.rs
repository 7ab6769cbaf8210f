//! Runs every script in `tests/scripts` on both engines, and checks what its comments expect.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `args: ...` | further arguments |
//! | `expect: TEXT` | the next line that is printed; together they are all of the output |
//! | `expect error: TEXT` | the script is refused at this line, with this in the message |
//! | `expect error at N: TEXT` | the same, at line N |
//! | `expect stderr: TEXT` | a warning or note holds this |
//! | `expect /POINTER = JSON` | that part of the JSON scene, compared as `matches` does |
//! | `expect /POINTER has JSON` | one more element of that array, in any order |
//! | `expect /POINTER count N` | the length of that array |
//!
//! A script with no expectations is a library for the others, and lives in a folder named `lib`.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use polyvm_compiler::{Language, language_of_path};
use serde_json::Value;

use crate::support::{CommandOutput, POLYVM, files_under, project};

/// The relative error allowed in a number, so that a script can give it to four decimals.
const TOLERANCE: f64 = 2e-4;

/// Whether `got` is as `wanted`, except that its objects may have more keys and that floats may be
/// rounded.
fn matches(got: &Value, wanted: &Value) -> bool {
    match (got, wanted) {
        (Value::Number(a), Value::Number(b)) if a.is_f64() || b.is_f64() => {
            let a = a.as_f64().unwrap();
            let b = b.as_f64().unwrap();
            (a - b).abs() <= TOLERANCE * b.abs().max(1.0)
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| matches(a, b))
        }
        (Value::Object(a), Value::Object(b)) => b
            .iter()
            .all(|(key, b)| a.get(key).is_some_and(|a| matches(a, b))),
        _ => got == wanted,
    }
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// What follows a keyword in a comment, with the number of its line.
type Comment<'a> = (usize, &'a str);

/// The comments that start with `keyword`. `marker` is how the language starts a comment.
fn comments<'a>(text: &'a str, marker: &str, keyword: &str) -> Vec<Comment<'a>> {
    let start = format!("{marker} {keyword}");
    (1..)
        .zip(text.lines())
        .filter_map(|(number, line)| Some((number, line.split_once(&start)?.1)))
        .collect()
}

/// Runs a script on both engines, each with and without stress on the garbage collector, and
/// requires the same result of all four.
fn run_every_way(path: &Path, extra_args: &[Comment<'_>]) -> Result<CommandOutput, String> {
    let run = |engine: &str, stress: bool| {
        let mut command = Command::new(POLYVM);
        command.arg("run").arg(path);
        command.args(["--format", "json", "-o", "-", "--engine", engine]);
        for (_, args) in extra_args {
            command.args(args.split_whitespace());
        }
        if stress {
            command.env("POLYVM_GC_STRESS", "1");
        }
        CommandOutput::of(&mut command, "")
    };

    let ran = run("interp", false);
    for (engine, stress) in [("jit", false), ("interp", true), ("jit", true)] {
        let other = run(engine, stress);
        require(other == ran, || {
            format!("{engine} differs, with stress {stress}: {}", other.stderr)
        })?;
    }
    Ok(ran)
}

fn check(path: &Path, language: &Language) -> Result<(), String> {
    let text = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    let comments = |keyword| comments(&text, language.line_comment, keyword);
    require(!comments("expect").is_empty(), || {
        "it expects nothing".into()
    })?;
    let ran = run_every_way(path, &comments("args: "))?;

    for (_, text) in comments("expect stderr: ") {
        require(ran.stderr.contains(text), || {
            format!("no `{text}` in: {}", ran.stderr)
        })?;
    }
    let errors = comments("expect error");
    if !errors.is_empty() {
        return check_errors(path, &ran, &errors);
    }

    require(ran.status == Some(0), || ran.stderr.clone())?;
    let scene = ran.json();
    check_output(scene["output"].as_str().unwrap(), &comments("expect:"))?;
    check_scene(&scene, &comments("expect /"))
}

fn check_errors(
    path: &Path,
    ran: &CommandOutput,
    expectations: &[Comment<'_>],
) -> Result<(), String> {
    // The message quotes the line, comment and all, and that must not count as a match.
    let lines = ran.stderr.lines();
    let message: String = lines
        .map(|line| line.split("expect error").next().unwrap())
        .collect();

    for &(own_line, expectation) in expectations {
        let (place, text) = expectation.split_once(": ").unwrap();
        let line = match place.strip_prefix(" at ") {
            Some(number) => number.parse().unwrap(),
            None => own_line,
        };
        let place = format!("{}:{line}:", path.file_name().unwrap().display());
        let is_refused =
            ran.status == Some(1) && message.contains(&place) && message.contains(text);
        require(is_refused, || {
            format!(
                "wanted `{text}` at {place}, got {:?}: {}",
                ran.status, ran.stderr
            )
        })?;
    }
    Ok(())
}

fn check_output(output: &str, expectations: &[Comment<'_>]) -> Result<(), String> {
    let printed: Vec<_> = output.lines().map(str::trim_end).collect();
    let wanted: Vec<_> = expectations
        .iter()
        .map(|(_, line)| line.strip_prefix(' ').unwrap_or(line))
        .collect();
    require(printed == wanted, || {
        format!("printed {printed:?}, not {wanted:?}")
    })
}

fn check_scene(scene: &Value, expectations: &[Comment<'_>]) -> Result<(), String> {
    // An element of an array can satisfy only one `has`.
    let mut used = HashSet::new();
    for &(line, expectation) in expectations {
        let [pointer, test, wanted] = expectation
            .splitn(3, ' ')
            .collect::<Vec<_>>()
            .try_into()
            .unwrap();
        let got = scene
            .pointer(&format!("/{pointer}"))
            .unwrap_or(&Value::Null);
        let wanted: Value = serde_json::from_str(wanted).unwrap();
        let elements = got.as_array().map_or(&[][..], Vec::as_slice);
        let holds = match test {
            "=" => matches(got, &wanted),
            "count" => got.is_array() && wanted == elements.len(),
            "has" => elements
                .iter()
                .enumerate()
                .any(|(index, got)| matches(got, &wanted) && used.insert((pointer, index))),
            _ => panic!("no test `{test}`"),
        };
        require(holds, || {
            format!("line {line}: /{pointer} is {:.300}", got.to_string())
        })?;
    }
    Ok(())
}

fn check_all(language: &str) {
    let mut scripts = files_under(&project("tests/scripts").join(language));
    scripts.retain(|path| {
        language_of_path(path).is_some() && !path.parent().unwrap().ends_with("lib")
    });
    assert!(!scripts.is_empty());

    let mut failures = Vec::new();
    for path in &scripts {
        if let Err(complaint) = check(path, language_of_path(path).unwrap()) {
            failures.push(format!("{}: {complaint}", path.display()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn eisenscript() {
    check_all("eisenscript");
}

#[test]
fn zomic() {
    check_all("zomic");
}

#[test]
fn geoscript() {
    check_all("geoscript");
}

#[test]
fn blox() {
    check_all("blox");
}

#[test]
fn simplex() {
    check_all("simplex");
}

#[test]
fn every_example_runs_without_a_warning() {
    for path in files_under(&project("examples"))
        .iter()
        .filter(|path| language_of_path(path).is_some())
    {
        let ran = CommandOutput::of(
            Command::new(POLYVM)
                .arg("run")
                .arg(path)
                .args(["--format", "summary"]),
            "",
        )
        .ok();
        assert!(
            !ran.stderr.contains("warning") && !ran.stderr.contains("cut the model"),
            "{}",
            ran.stderr
        );
    }
}

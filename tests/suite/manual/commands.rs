//! Tries the command lines of `console` and `sh` blocks.

use std::io::{self, Read, Write};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{CommandOutput, Folder, project};

/// How clap ends each complaint about a command line.
const USAGE_ERROR: &str = "For more information, try '--help'";

/// The words with which a shell ends a command's arguments.
const SHELL_OPERATORS: [&str; 7] = ["|", "<", ">", ">>", "&&", "||", ";"];

/// How far a number in JSON may be from the one shown, so that a page can round it.
const JSON_TOLERANCE: f64 = 1e-6;

/// Runs `command` on `input`. Returns standard output and standard error interleaved, as a terminal
/// would show them.
pub fn terminal_output(mut command: Command, input: &str) -> String {
    let (mut reader, writer) = io::pipe().unwrap();
    command
        .stdin(Stdio::piped())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer);
    let mut child = command.spawn().unwrap();
    // The command holds the pipe's writing end, and reading would not end while that is open.
    drop(command);

    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    drop(stdin);

    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    let status = child.wait().unwrap();
    assert!(status.success() || output.contains("error"), "{output}");
    output
}

fn words_of(line: &str) -> Result<Vec<String>, String> {
    shlex::split(line).ok_or_else(|| format!("a quote is not closed in `{line}`"))
}

/// Runs the commands of a `console` block, and returns the block with what they really print.
pub fn replay(folder: &Folder, block: &str) -> Result<String, String> {
    let mut actual = String::new();
    let mut lines = block.split_inclusive('\n').peekable();
    while let Some(line) = lines.next() {
        let mut shown = String::new();
        while let Some(line) = lines.next_if(|line| !line.starts_with("$ ")) {
            shown += line;
        }
        let printed = match words_of(line)?.as_slice() {
            [_, program, name] if program == "cat" => folder.text(name),
            [_, program, args @ ..] if program == "polyvm" => {
                let mut command = folder.command("");
                command.args(args);
                terminal_output(command, "")
            }
            _ => return Err(format!("only `polyvm` and `cat` can run here: {line}")),
        };

        // A page may lay JSON out for the eye.
        let is_same_json = match (shown.parse(), printed.parse()) {
            (Ok(shown), Ok(printed)) => is_close(&shown, &printed),
            _ => false,
        };
        actual += line;
        actual += if is_same_json { &shown } else { &printed };
    }
    Ok(actual)
}

/// Whether two values are equal but for [`JSON_TOLERANCE`] and the order of keys.
fn is_close(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => {
            (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() <= JSON_TOLERANCE
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_close(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            let is_in_b = |(key, a)| b.get::<String>(key).is_some_and(|b| is_close(a, b));
            a.len() == b.len() && a.iter().all(is_in_b)
        }
        _ => a == b,
    }
}

/// The arguments that a line of shell gives to `polyvm`, by itself or through `cargo run`.
fn polyvm_arguments(words: &[String]) -> Option<&[String]> {
    let last_before = if words.first()? == "cargo" {
        "--"
    } else {
        "polyvm"
    };
    let start = words.iter().position(|word| word == last_before)? + 1;
    words[start..]
        .split(|word| SHELL_OPERATORS.contains(&word.as_str()))
        .next()
}

/// Checks the `polyvm` commands of an `sh` block. Each starts in an empty folder, so it stops for
/// want of its script just after it has accepted its options.
pub fn check_syntax(block: &str) -> Result<(), String> {
    let folder = Folder::empty();
    for line in block.replace("\\\n", " ").lines() {
        let words = words_of(line)?;
        let Some(args) = polyvm_arguments(&words) else {
            continue;
        };
        let is_missing = |arg: &&String| arg.starts_with("examples/") && !project(arg).exists();
        if let Some(example) = args.iter().find(is_missing) {
            return Err(format!("there is no {example}"));
        }

        let mut command = folder.command("");
        // GNU parallel puts a value in place of `{}`.
        command.args(args.iter().map(|arg| arg.replace("{}", "0")));
        let complaint = CommandOutput::of(&mut command, "").stderr;
        if complaint.contains(USAGE_ERROR) {
            return Err(format!("`{line}` is refused:\n{complaint}"));
        }
    }
    Ok(())
}

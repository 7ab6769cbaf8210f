//! `polyvm bench`: the best time of each engine on one script, as a table or as JSON.
//!
//! A process keeps memory that it has freed, so one engine's peak would hide the next one's. Each
//! engine is therefore measured in a process of its own, which reports back in JSON.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, process};

use polyvm_runtime::io_errors::{Stdout, cannot};
use polyvm_runtime::text::{counted, grouped, rounded};
use polyvm_session::driver::{Outcome, RunOptions};
use polyvm_session::engine::engine_name;
use polyvm_session::{Engine, Error, memory};
use serde_json::{Value, json};

use super::args::{BenchArgs, ReportFormat};
use super::input::{STDIN_NAME, is_standard_stream};
use crate::process::{InterruptibleStdin, foreground_driver, idle, supervise};
use crate::statistics::milliseconds;

const COLUMNS: [&str; 8] = [
    "engine",
    "compile",
    "run",
    "JIT",
    "total",
    "speed-up",
    "items/s",
    "peak memory",
];

pub(super) fn bench(args: &BenchArgs) -> Result<(), Error> {
    // Standard input can be read only once, and every run needs it.
    let mut piped_source = Vec::new();
    if is_standard_stream(&args.file) {
        InterruptibleStdin.read_to_end(&mut piped_source)?;
    }
    if let Some(engine) = args.measure {
        let report = measure(args, engine, &piped_source)?;
        return Ok(writeln!(Stdout, "{report}")?);
    }

    let engines = match args.machine.engine {
        Some(engine) => vec![engine],
        None => vec![Engine::Interp, Engine::Jit, Engine::Auto],
    };
    let mut reports: Vec<Value> = Vec::new();
    for engine in engines {
        let mut report = measure_in_child(engine, &piped_source)?;
        let baseline = reports.first().unwrap_or(&report);
        let speedup = seconds(baseline, "total_seconds") / seconds(&report, "total_seconds");
        report["speedup"] = speedup.into();

        if args.format == ReportFormat::Text {
            // The heading gives the model's size, so it has to wait for the first run.
            if reports.is_empty() {
                print_heading(args, &report)?;
            }
            print_report(&report)?;
        }
        reports.push(report);
    }

    if args.format == ReportFormat::Json {
        let whole = json!({
            "file": args.file.display().to_string(),
            "runs": args.runs,
            "engines": reports,
        });
        writeln!(Stdout, "{whole}")?;
    }
    Ok(())
}

/// Runs this command again with `--measure`. If that fails, it has said why, and this process ends
/// with the same status.
fn measure_in_child(engine: Engine, piped_source: &[u8]) -> Result<Value, Error> {
    let start_error = |error| cannot("start a process to measure in", error);
    let mut child = Command::new(env::current_exe().map_err(start_error)?)
        .args(["bench", "--measure", engine_name(engine)])
        .args(env::args_os().skip(2))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(start_error)?;
    if let Some(mut stdin) = child.stdin.take() {
        stdin.write_all(piped_source)?;
    }

    let output = idle(|| child.wait_with_output())?;
    match output.status.code() {
        Some(0) => Ok(serde_json::from_slice(&output.stdout).map_err(io::Error::other)?),
        Some(status) => process::exit(status),
        None => Err(io::Error::other(format!("the run has ended by {}", output.status)).into()),
    }
}

/// Runs the script several times in this process, and reports on the fastest run.
fn measure(args: &BenchArgs, engine: Engine, piped_source: &[u8]) -> Result<Value, Error> {
    let total_time = |outcome: &Outcome| outcome.compile_time + outcome.run_time;
    let (mut best, size) = run_once(args, engine, piped_source)?;
    // Later runs would add what the earlier ones have left behind.
    let peak_memory = memory::peak();
    for _ in 1..args.runs.get() {
        let (outcome, _) = run_once(args, engine, piped_source)?;
        if total_time(&outcome) < total_time(&best) {
            best = outcome;
        }
    }

    let total = total_time(&best).as_secs_f64();
    let (items, item) = size.unzip();
    Ok(json!({
        "engine": engine_name(engine),
        "compile_seconds": best.compile_time.as_secs_f64(),
        "run_seconds": best.run_time.as_secs_f64(),
        "jit_seconds": best.jit.time.as_secs_f64(),
        "total_seconds": total,
        "item": item,
        "items": items,
        "items_per_second": items.map(|count| count as f64 / total),
        "peak_memory_bytes": peak_memory,
    }))
}

/// How many things a run has built, and the word for one.
type ModelSize = (u64, &'static str);

fn run_once(
    args: &BenchArgs,
    engine: Engine,
    piped_source: &[u8],
) -> Result<(Outcome, Option<ModelSize>), Error> {
    let mut driver = foreground_driver(args.script.config_for(&args.file, &args.machine)?);
    driver.set_engine(engine);
    let outcome = supervise(&mut driver, Some(&args.file), |driver| {
        let input = if is_standard_stream(&args.file) {
            driver.compile(Path::new(STDIN_NAME), piped_source)?
        } else {
            driver.compile_file(&args.file)?
        };
        input.run(RunOptions {
            discards_printed_text: true,
            ..RunOptions::default()
        })
    })?;
    Ok((outcome, driver.scene().size()))
}

fn seconds(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_default()
}

fn print_heading(args: &BenchArgs, report: &Value) -> io::Result<()> {
    let items = match (report["items"].as_u64(), report["item"].as_str()) {
        (Some(count), Some(item)) => format!("{}, ", counted(count, item)),
        _ => String::new(),
    };
    let runs = counted(args.runs.get() as u64, "run");
    let file = args.file.display();
    writeln!(Stdout, "{file}: {items}best of {runs}")?;
    print_row(COLUMNS)
}

fn print_report(report: &Value) -> io::Result<()> {
    let time = |key| milliseconds(Duration::from_secs_f64(seconds(report, key)));
    let speedup = report["speedup"].as_f64().map(|ratio| rounded(ratio, 2));
    let rate = report["items_per_second"].as_f64();
    let rate = rate.map(|rate| grouped(rate as u64));
    let peak = report["peak_memory_bytes"].as_u64();
    print_row([
        report["engine"].as_str().unwrap_or_default(),
        &time("compile_seconds"),
        &time("run_seconds"),
        &time("jit_seconds"),
        &time("total_seconds"),
        speedup.as_deref().unwrap_or("-"),
        rate.as_deref().unwrap_or("-"),
        peak.map(memory::format_size).as_deref().unwrap_or("-"),
    ])
}

fn print_row([engine, figures @ ..]: [&str; COLUMNS.len()]) -> io::Result<()> {
    let mut row = format!("{engine:6}");
    for figure in figures {
        row += &format!(" {figure:>12}");
    }
    writeln!(Stdout, "{row}")
}

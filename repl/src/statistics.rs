//! The report of `--stats` and of the REPL's `:time`: where the time and memory of a run went.

use std::time::Duration;

use polyvm_jit::JitReport;
use polyvm_runtime::text::{counted, grouped};
use polyvm_session::driver::{Driver, Outcome};
use polyvm_session::memory;

/// The report names this many of the functions that the JIT compiled, to stay near one line.
const MAX_NAMED_FUNCTIONS: usize = 12;

pub(crate) fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

/// One line for each phase, and one for memory. `write_time` is the time spent on the outputs.
pub(crate) fn statistics(
    outcome: &Outcome,
    driver: &Driver,
    write_time: Option<Duration>,
) -> String {
    let compile_time = milliseconds(outcome.compile_time);
    let run_time = milliseconds(outcome.run_time);
    let jit_time = milliseconds(outcome.jit.time);
    let functions = counted(outcome.function_count as u64, "function");
    let instructions = counted(driver.instruction_count() as u64, "instruction");

    let mut lines = vec![
        format!("compile {compile_time:>12}  {functions}, {instructions}"),
        format!("run     {run_time:>12}"),
        format!("  JIT   {jit_time:>12}  {}", describe_jit(&outcome.jit)),
    ];
    lines.extend(describe_refusals(&outcome.jit));
    if let Some(time) = write_time {
        lines.push(format!("write   {:>12}", milliseconds(time)));
    }
    if let Some(peak) = memory::peak() {
        lines.push(format!("peak memory {}", memory::format_size(peak)));
    }
    lines.join("\n")
}

/// A line for each hot function that was left to the interpreter, which says why.
fn describe_refusals(report: &JitReport) -> Vec<String> {
    let named = report.refusals.iter().take(MAX_NAMED_FUNCTIONS);
    let mut lines: Vec<_> = named
        .map(|(name, reason)| format!("    {name} was interpreted, because {reason}"))
        .collect();
    let others = report.refusals.len() - lines.len();
    if others > 0 {
        lines.push(format!("    and so were {} more", grouped(others as u64)));
    }
    lines
}

fn describe_jit(report: &JitReport) -> String {
    let count = report.functions.len();
    let compiled = format!("{} compiled", grouped(count as u64));
    if count == 0 {
        return compiled;
    }

    let size = memory::format_size(report.code_bytes as u64);
    let loops = counted(report.osr_entries as u64, "running loop");
    let names = report.functions[..count.min(MAX_NAMED_FUNCTIONS)].join(", ");
    let more = if count > MAX_NAMED_FUNCTIONS {
        ", ..."
    } else {
        ""
    };
    format!("{compiled} to {size}, {loops} entered: {names}{more}")
}

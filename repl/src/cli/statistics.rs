//! Where the time and the memory of a run went.

use std::time::Duration;

use polyvm_runtime::text::{counted, grouped};

use crate::memory;
use crate::program::Outcome;

/// Compiled functions to name.
const MAX_NAMED_FUNCTIONS: usize = 12;

pub(crate) fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

pub(crate) fn statistics(
    outcome: &Outcome,
    functions: usize,
    write_time: Option<Duration>,
) -> String {
    let Outcome { jit, .. } = outcome;
    let program = format!(
        "{}, {}",
        counted(functions as u64, "function"),
        counted(outcome.instructions as u64, "instruction")
    );
    let mut compiled = format!("{} compiled", grouped(jit.functions.len() as u64));
    if !jit.functions.is_empty() {
        let named = &jit.functions[..jit.functions.len().min(MAX_NAMED_FUNCTIONS)];
        let more = if named.len() < jit.functions.len() {
            ", ..."
        } else {
            ""
        };
        let (size, loops) = (
            memory::show(jit.code_bytes as u64),
            counted(jit.loop_entries as u64, "running loop"),
        );
        compiled += &format!(" to {size}, {loops} entered: {}{more}", named.join(", "));
    }
    let mut lines = vec![
        format!(
            "compile {:>12}  {program}",
            milliseconds(outcome.compile_time)
        ),
        format!("run     {:>12}", milliseconds(outcome.run_time)),
        format!("  JIT   {:>12}  {compiled}", milliseconds(jit.time)),
    ];
    lines.extend(write_time.map(|time| format!("write   {:>12}", milliseconds(time))));
    lines.extend(memory::peak().map(|peak| format!("peak memory {}", memory::show(peak))));
    lines.join("\n")
}

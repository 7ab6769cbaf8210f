//! `polyvm run`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use polyvm_export::{Outputs, Target};
use polyvm_runtime::text::{counted, grouped};

use super::args::RunArgs;
use super::{compile, say, supervise};
use crate::program::{Outcome, Wiring};
use crate::session::format_named;
use crate::{Error, Session, memory};

/// Compiled functions to name in the statistics.
const MAX_NAMED_FUNCTIONS: usize = 12;

pub(super) fn run(args: &RunArgs) -> Result<(), Error> {
    let mut session = args.script.session(&args.file, &args.machine)?;
    let result = supervise(&mut session, Some(&args.file), |session| run_in(session, args));
    // The process is about to end, which frees a large model far faster than dropping it would.
    std::mem::forget(session);
    result
}

fn run_in(session: &mut Session, args: &RunArgs) -> Result<(), Error> {
    let paths = match (args.outputs.as_slice(), &args.format) {
        ([], Some(_)) => &[PathBuf::from("-")],
        (paths, _) => paths,
    };
    let uses_stdout = paths.iter().any(|path| path == Path::new("-"));
    let program = compile(session, &args.file)?;
    let outputs = Outputs::open(targets(program.session, paths, args.format.as_deref())?)?;

    let is_streaming = outputs.is_streaming();
    let outputs = Arc::new(Mutex::new(outputs));
    let outcome = program.execute(Wiring { sink: is_streaming.then(|| outputs.clone() as _), ..Wiring::default() })?;
    outcome.notes.iter().for_each(|note| say(format_args!("note: {note}")));

    let (started, scene) = (Instant::now(), session.script.scene());
    let outputs = std::mem::take(&mut *outputs.lock().unwrap_or_else(PoisonError::into_inner));
    let written = outputs.finish(&scene, &session.request)?;
    let write_time = started.elapsed();
    if paths.is_empty() {
        writeln!(io::stdout(), "{}", scene.describe())?;
    } else if !uses_stdout {
        say(scene.describe());
    }
    written.iter().for_each(|path| say(format_args!("wrote {}", path.display())));
    if args.stats {
        say(statistics(&outcome, session.request.functions, Some(write_time)));
    }
    Ok(())
}

fn targets(session: &Session, paths: &[PathBuf], format: Option<&str>) -> Result<Vec<Target>, Error> {
    if let Some((_, twice)) = paths.iter().enumerate().find(|&(index, path)| paths[..index].contains(path)) {
        return Err(Error::usage(format!("`-o {}` is given twice", twice.display())));
    }
    // With several outputs, `--format` is for those whose names do not tell.
    let format = format.map(format_named).transpose()?;
    let format_for =
        |path: &Path| format.filter(|_| paths.len() == 1 || polyvm_export::Format::of_path(path).is_none());
    paths.iter().map(|path| session.target(path, format_for(path))).collect()
}

pub(crate) fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

pub(crate) fn statistics(outcome: &Outcome, functions: usize, write_time: Option<Duration>) -> String {
    let Outcome { jit, .. } = outcome;
    let program =
        format!("{}, {}", counted(functions as u64, "function"), counted(outcome.instructions as u64, "instruction"));
    let mut compiled = format!("{} compiled", grouped(jit.functions.len() as u64));
    if !jit.functions.is_empty() {
        let named = &jit.functions[..jit.functions.len().min(MAX_NAMED_FUNCTIONS)];
        let more = if named.len() < jit.functions.len() { ", ..." } else { "" };
        let (size, loops) = (memory::show(jit.code_bytes as u64), counted(jit.loop_entries as u64, "running loop"));
        compiled += &format!(" to {size}, {loops} entered: {}{more}", named.join(", "));
    }
    let mut lines = vec![
        format!("compile {:>12}  {program}", milliseconds(outcome.compile_time)),
        format!("run     {:>12}", milliseconds(outcome.run_time)),
        format!("  JIT   {:>12}  {compiled}", milliseconds(jit.time)),
    ];
    lines.extend(write_time.map(|time| format!("write   {:>12}", milliseconds(time))));
    lines.extend(memory::peak().map(|peak| format!("peak memory {}", memory::show(peak))));
    lines.join("\n")
}

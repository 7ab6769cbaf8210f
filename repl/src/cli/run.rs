//! `polyvm run`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use polyvm_export::{Outputs, Target};
use polyvm_runtime::text::{counted, grouped};
use polyvm_runtime::{Content, Echo, Scene};

use super::args::RunArgs;
use super::{compile, disasm, say, supervise};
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
    session.echo = match (args.verbosity, uses_stdout) {
        (0, _) => Echo::Nowhere,
        (_, false) => Echo::Stdout,
        // The JSON formats hold what was printed.
        (_, true)
            if args.format.as_ref().is_some_and(|format| ["json", "summary"].contains(&&*format.to_lowercase())) =>
        {
            Echo::Nowhere
        }
        (_, true) => Echo::Stderr,
    };
    session.request.size = args.size;
    let program = compile(session, &args.file)?;
    if args.verbosity >= 3 {
        disasm::write(&program.executable, &program.session.sources, false, None, &mut io::stderr())?;
    }
    let outputs = Outputs::open(targets(program.session, paths, args.format.as_deref())?)?;

    let is_streaming = outputs.is_streaming();
    let outputs = Arc::new(Mutex::new(outputs));
    let outcome = program.execute(Wiring { sink: is_streaming.then(|| outputs.clone() as _), ..Wiring::default() })?;
    outcome.notes.iter().for_each(|note| say(format_args!("note: {note}")));

    let (started, scene) = (Instant::now(), session.script.scene());
    let mut outputs = std::mem::take(&mut *outputs.lock().unwrap_or_else(PoisonError::into_inner));
    let script = if args.file == Path::new("-") { Path::new("stdin") } else { &args.file };
    outputs.product_prefix = args.prefix.clone().or_else(|| paths.is_empty().then(|| default_prefix(script)));
    let mut written = session.finish(outputs, &scene)?;
    if let Some(path) = default_output(script, &scene).filter(|_| paths.is_empty()) {
        written.extend(session.finish(Outputs::open(vec![session.target(&path, None)?])?, &scene)?);
    }
    let write_time = started.elapsed();
    if args.verbosity > 0 {
        let description = (!uses_stdout).then(|| scene.describe());
        for line in description.into_iter().chain(written.iter().map(|path| format!("wrote {}", path.display()))) {
            if paths.is_empty() { writeln!(io::stdout(), "{line}")? } else { say(line) }
        }
    }
    if args.stats || args.verbosity >= 2 {
        say(statistics(&outcome, session.request.functions, Some(write_time)));
    }
    Ok(())
}

/// The file that a language's users expect beside their script when they name none.
fn default_output(script: &Path, scene: &Scene) -> Option<PathBuf> {
    match &scene.content {
        Content::Figure(_) => Some(script.with_extension("svg")),
        Content::Assembly(assembly) if !assembly.structures.is_empty() => Some(script.with_extension("amf")),
        _ => None,
    }
}

fn default_prefix(script: &Path) -> PathBuf {
    let mut prefix = script.with_extension("").into_os_string();
    prefix.push("-out");
    prefix.into()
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

//! `polyvm run`.

mod seeds;
mod solid;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use polyvm_export::{Format, Outputs, Template};
use polyvm_runtime::text::{counted, grouped};
use polyvm_runtime::{Content, Echo, Scene};

use super::args::RunArgs;
use super::{compile, disasm, say, supervise};
use crate::program::{Outcome, Wiring};
use crate::session::format_named;
use crate::{Error, Program, Session, memory};

/// Compiled functions to name in the statistics.
const MAX_NAMED_FUNCTIONS: usize = 12;

const MAX_TEMPLATE_BYTES: u64 = 64 << 20;

pub(super) fn run(args: &RunArgs) -> Result<(), Error> {
    let mut session = args.script.session(&args.file, &args.machine)?;
    let result = supervise(&mut session, Some(&args.file), |session| run_in(session, args));
    // The process is about to end, which frees a large model far faster than dropping it would.
    std::mem::forget(session);
    result
}

fn run_in(session: &mut Session, args: &RunArgs) -> Result<(), Error> {
    let paths = match args.outputs.as_slice() {
        [] if args.format.is_some() || args.template.is_some() => &[PathBuf::from("-")],
        paths => paths,
    };
    session.echo = match (args.verbosity, uses_stdout(paths)) {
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
    (session.request.size, session.request.viewpoint, session.request.quality) = (args.size, args.view, args.quality);
    if let Some(path) = &args.template {
        use_template(session, path, paths)?;
    }
    let wanted = wanted(args, paths)?;
    match args.seeds.clone() {
        Some(range) => seeds::run_each(session, args, wanted, range),
        None => run_once(compile(session, &args.file)?, args, &wanted, false).and_then(|ran| ran.write(session)),
    }
}

/// An output's name, and its format if the name is not to decide that.
type Wanted = (PathBuf, Option<&'static Format>);

fn wanted(args: &RunArgs, paths: &[PathBuf]) -> Result<Vec<Wanted>, Error> {
    if let Some((_, twice)) = paths.iter().enumerate().find(|&(index, path)| paths[..index].contains(path)) {
        return Err(Error::usage(format!("`-o {}` is given twice", twice.display())));
    }
    // With several outputs, `--format` and `--template` are for those whose names do not tell.
    let format = args.format.as_deref().map(format_named).transpose()?;
    let format = format.or(args.template.as_ref().map(|_| Template::FORMAT));
    let format_for = |path: &Path| format.filter(|_| paths.len() == 1 || Format::of_path(path).is_none());
    if args.template.is_some() && paths.iter().all(|path| format_for(path).is_none()) {
        return Err(Error::usage("every output's name tells a format, so none is left for `--template`"));
    }
    Ok(paths.iter().map(|path| (path.clone(), format_for(path))).collect())
}

fn uses_stdout<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> bool {
    paths.into_iter().any(|path| path == Path::new("-"))
}

fn use_template(session: &mut Session, path: &Path, outputs: &[PathBuf]) -> Result<(), Error> {
    if !Template::FORMAT.suits(session.language.name) {
        return Err(Error::usage(format!("`--template` is for EisenScript; {}", session.formats())));
    }
    let real = path.canonicalize().ok();
    if real.is_some() && outputs.iter().any(|output| output.canonicalize().ok() == real) {
        return Err(Error::usage(format!("`{}` is the template, so it will not be overwritten", path.display())));
    }
    let xml = read_template(path)?;
    let template = Template::parse(&xml).map_err(|problem| Error::usage(format!("{}:{problem}", path.display())))?;
    session.request.template = Some(Arc::new(template));
    // A template's marks bracket the shapes between them.
    session.front_end.in_order = true;
    Ok(())
}

fn read_template(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_TEMPLATE_BYTES).read_to_end(&mut bytes)) {
        Ok(_) if bytes.len() as u64 == MAX_TEMPLATE_BYTES => Err(io::ErrorKind::FileTooLarge.into()),
        read => read.map(|_| String::from_utf8_lossy(&bytes).into_owned()),
    }
    .map_err(|error| io::Error::new(error.kind(), format!("cannot read `{}`: {error}", path.display())))
}

/// A run whose outputs are still to be finished.
struct Ran<'a> {
    args: &'a RunArgs,
    wanted: &'a [Wanted],
    outputs: Outputs,
    /// With `--solid`, the outputs that are to have the united model.
    solid_outputs: Option<Outputs>,
    outcome: Outcome,
}

fn run_once<'a>(
    program: Program<'_>,
    args: &'a RunArgs,
    wanted: &'a [Wanted],
    keep_instances: bool,
) -> Result<Ran<'a>, Error> {
    if args.verbosity >= 3 {
        disasm::write(&program.executable, &program.session.sources, false, None, &mut io::stderr())?;
    }
    let session = &*program.session;
    let target = |(path, format): &Wanted| session.target(&seeds::fill_in(path, session.options.seed), *format);
    let mut targets = wanted.iter().map(target).collect::<Result<Vec<_>, _>>()?;
    let unites = solid::is_needed(session, &args.solid)?;
    let solid_outputs = unites
        .then(|| Outputs::open(targets.extract_if(.., |target| target.format.takes_solids()).collect()))
        .transpose()?;
    let outputs = Outputs::open(targets)?;

    let (is_streaming, keep_instances) =
        (outputs.is_streaming(), keep_instances || unites || outputs.needs_instances());
    let outputs = Arc::new(Mutex::new(outputs));
    let sink = is_streaming.then(|| outputs.clone() as _);
    let outcome = program.execute(Wiring { sink, keep_instances, ..Wiring::default() })?;
    outcome.notes.iter().for_each(|note| say(format_args!("note: {note}")));
    let outputs = std::mem::take(&mut *outputs.lock().unwrap_or_else(PoisonError::into_inner));
    Ok(Ran { args, wanted, outputs, solid_outputs, outcome })
}

impl Ran<'_> {
    fn write(self, session: &Session) -> Result<(), Error> {
        let Self { args, wanted, mut outputs, solid_outputs, outcome } = self;
        let (started, scene) = (Instant::now(), session.script.scene());
        let uses_defaults = wanted.is_empty() && args.seeds.is_none();
        let script = if args.file == Path::new("-") { Path::new("stdin") } else { &args.file };
        let prefix = args.prefix.as_ref().map(|prefix| seeds::fill_in(prefix, session.options.seed));
        outputs.product_prefix = prefix.or_else(|| uses_defaults.then(|| default_prefix(script)));
        outputs.drop_empty(&scene).iter().for_each(|excuse| say(format_args!("note: {excuse}")));
        for entry in session.request.template.iter().flat_map(|template| template.missing_entries(&scene)) {
            say(format_args!("warning: the template has no entry `{}`, so it was skipped", entry.escape_debug()));
        }
        let solid = solid_outputs.as_ref().map(|_| solid::united(session, &scene, args)).transpose()?;
        let (mut written, surfaces) = (session.finish(outputs, &scene)?, solid.as_ref().unwrap_or(&scene));
        written.extend(solid_outputs.map_or(Ok(Vec::new()), |outputs| session.finish(outputs, surfaces))?);
        if let Some(path) = default_output(script, &scene).filter(|_| uses_defaults) {
            written.extend(session.finish(Outputs::open(vec![session.target(&path, None)?])?, surfaces)?);
        }
        let write_time = started.elapsed();
        if args.verbosity > 0 {
            let description = (!uses_stdout(wanted.iter().map(|(path, _)| path))).then(|| scene.describe());
            for line in description
                .into_iter()
                .chain(solid.as_ref().map(Scene::describe))
                .chain(written.iter().map(|path| format!("wrote {}", path.display())))
            {
                if uses_defaults { writeln!(io::stdout(), "{line}")? } else { say(line) }
            }
        }
        if args.stats || args.verbosity >= 2 {
            say(statistics(&outcome, session.request.functions, Some(write_time)));
        }
        Ok(())
    }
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

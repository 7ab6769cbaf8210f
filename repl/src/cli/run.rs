//! `polyvm run`.

mod seeds;
mod solid;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use polyvm_export::{Format, Outputs, Template};
use polyvm_runtime::{Echo, Scene};

use super::args::RunArgs;
use super::statistics::statistics;
use super::{compile, disasm, say, signals, supervise};
use crate::names::format_named;
use crate::program::{Outcome, Wiring};
use crate::{Error, Program, Session};

const MAX_TEMPLATE_BYTES: u64 = 64 << 20;

pub(super) fn run(args: &RunArgs) -> Result<(), Error> {
    signals::stop_on_termination();
    let mut session = args.script.session(&args.file, &args.machine)?;
    let result = supervise(&mut session, Some(&args.file), |session| {
        run_in(session, args)
    });
    // The process is about to end, which frees a large model far faster than dropping it would.
    std::mem::forget(session);
    result
}

fn run_in(session: &mut Session, args: &RunArgs) -> Result<(), Error> {
    let paths = match args.outputs.as_slice() {
        [] if args.format.is_some() || args.template.is_some() => &[PathBuf::from("-")],
        paths => paths,
    };
    (
        session.request.size,
        session.request.viewpoint,
        session.request.quality,
    ) = (args.size, args.view, args.quality);
    if let Some(path) = &args.template {
        use_template(session, path, paths)?;
    }
    let wanted = wanted(args, paths)?;
    session.echo = match wanted.iter().find(|(path, _)| is_stdout(path)) {
        _ if args.verbosity == 0 => Echo::Nowhere,
        None => Echo::Stdout,
        Some((_, Some(format))) if format.holds_printed_text() => Echo::Nowhere,
        Some(_) => Echo::Stderr,
    };
    match args.seeds.clone() {
        Some(range) => seeds::run_each(session, args, wanted, range),
        None => run_once(compile(session, &args.file)?, args, &wanted, false)?
            .write(session)
            .map(drop),
    }
}

/// An output's name, and its format if the name is not to decide that.
type Wanted = (PathBuf, Option<&'static Format>);

fn wanted(args: &RunArgs, paths: &[PathBuf]) -> Result<Vec<Wanted>, Error> {
    if let Some((_, twice)) = paths
        .iter()
        .enumerate()
        .find(|&(index, path)| paths[..index].contains(path))
    {
        return Err(Error::usage(format!(
            "`-o {}` is given twice",
            twice.display()
        )));
    }
    // With several outputs, `--format` and `--template` are for those whose names do not tell.
    let format = args.format.as_deref().map(format_named).transpose()?;
    let format = format.or(args.template.as_ref().map(|_| Template::FORMAT));
    let format_for = |path: &Path| {
        format.filter(|_| paths.len() == 1 || polyvm_export::format_of_path(path).is_none())
    };
    if format.is_some() && paths.iter().all(|path| format_for(path).is_none()) {
        let problem = "every output's name tells a format, so none is left for";
        match args.template {
            Some(_) => return Err(Error::usage(format!("{problem} `--template`"))),
            None => say(format_args!("warning: {problem} `--format`")),
        }
    }
    Ok(paths
        .iter()
        .map(|path| (path.clone(), format_for(path)))
        .collect())
}

pub(super) fn is_stdout(path: impl AsRef<Path>) -> bool {
    path.as_ref() == Path::new("-")
}

fn use_template(session: &mut Session, path: &Path, outputs: &[PathBuf]) -> Result<(), Error> {
    if !session.exporter().suits(Template::FORMAT) {
        return Err(Error::usage(format!(
            "`--template` is for EisenScript; {}",
            session.exporter().formats()
        )));
    }
    let real = path.canonicalize().ok();
    if real.is_some()
        && outputs
            .iter()
            .any(|output| output.canonicalize().ok() == real)
    {
        return Err(Error::usage(format!(
            "`{}` is the template, so it will not be overwritten",
            path.display()
        )));
    }
    let xml = read_template(path)?;
    let template = Template::parse(&xml)
        .map_err(|problem| Error::usage(format!("{}:{problem}", path.display())))?;
    session.request.template = Some(Arc::new(template));
    // A template's marks bracket the shapes between them.
    session.front_end.in_order = true;
    Ok(())
}

fn read_template(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_TEMPLATE_BYTES).read_to_end(&mut bytes)) {
        Ok(_) if bytes.len() as u64 == MAX_TEMPLATE_BYTES => {
            Err(io::ErrorKind::FileTooLarge.into())
        }
        read => read.map(|_| String::from_utf8_lossy(&bytes).into_owned()),
    }
    .map_err(|error| {
        io::Error::new(
            error.kind(),
            format!("cannot read `{}`: {error}", path.display()),
        )
    })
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
        disasm::write(
            &program.executable,
            &program.session.sources,
            false,
            None,
            &mut io::stderr(),
        )?;
    }
    let session = &*program.session;
    let target = |(path, format): &Wanted| {
        session
            .exporter()
            .target(&seeds::fill_in(path, session.options.seed), *format)
    };
    let mut targets = wanted.iter().map(target).collect::<Result<Vec<_>, _>>()?;
    let unites = solid::is_needed(session, &args.solid)?;
    let solid_outputs = unites
        .then(|| {
            Outputs::open(
                targets
                    .extract_if(.., |target| target.format.takes_solids())
                    .collect(),
            )
        })
        .transpose()?;
    let outputs = Outputs::open(targets)?;

    let (is_streaming, keep_instances) = (
        outputs.is_streaming(),
        keep_instances || unites || outputs.needs_instances(),
    );
    let outputs = Arc::new(Mutex::new(outputs));
    let sink = is_streaming.then(|| outputs.clone() as _);
    let outcome = program.execute(Wiring {
        sink,
        keep_instances,
        ..Wiring::default()
    })?;
    outcome
        .notes
        .iter()
        .for_each(|note| say(format_args!("note: {note}")));
    let outputs = std::mem::take(&mut *outputs.lock());
    Ok(Ran {
        args,
        wanted,
        outputs,
        solid_outputs,
        outcome,
    })
}

impl Ran<'_> {
    /// Returns the scene that a picture would show.
    fn write(self, session: &Session) -> Result<Scene, Error> {
        let Self {
            args,
            wanted,
            mut outputs,
            solid_outputs,
            outcome,
        } = self;
        let (started, scene, exporter) =
            (Instant::now(), session.script.scene(), session.exporter());
        let uses_defaults = wanted.is_empty() && args.seeds.is_none();
        let script = if args.file == Path::new("-") {
            Path::new("stdin")
        } else {
            &args.file
        };
        let prefix = args
            .prefix
            .as_ref()
            .map(|prefix| seeds::fill_in(prefix, session.options.seed));
        outputs.product_prefix = prefix.or_else(|| uses_defaults.then(|| default_prefix(script)));
        outputs
            .drop_empty(&scene)
            .iter()
            .for_each(|excuse| say(format_args!("note: {excuse}")));
        for entry in session
            .request
            .template
            .iter()
            .flat_map(|template| template.missing_entries(&scene))
        {
            say(format_args!(
                "warning: the template has no entry `{}`, so it was skipped",
                entry.escape_debug()
            ));
        }

        let solid = solid_outputs
            .as_ref()
            .map(|_| solid::united(session, &scene, args))
            .transpose()?;
        let (mut files, surfaces) = (
            exporter.finish(outputs, &scene)?,
            solid.as_ref().unwrap_or(&scene),
        );
        if let Some(outputs) = solid_outputs {
            files.extend(exporter.finish(outputs, surfaces)?);
        }
        if let Some(path) = default_output(script, &scene).filter(|_| uses_defaults) {
            files.extend(exporter.finish(
                Outputs::open(vec![exporter.target(&path, None)?])?,
                surfaces,
            )?);
        }
        let (written, write_time) = (exporter.commit(files)?, started.elapsed());

        if args.verbosity > 0 {
            let described = [
                Some(&scene).filter(|_| !wanted.iter().any(|(path, _)| is_stdout(path))),
                solid.as_ref(),
            ];
            let descriptions = described.into_iter().flatten().map(Scene::describe);
            for line in descriptions.chain(
                written
                    .iter()
                    .map(|path| format!("wrote {}", path.display())),
            ) {
                if uses_defaults {
                    writeln!(io::stdout(), "{line}")?
                } else {
                    say(line)
                }
            }
        }
        if args.stats || args.verbosity >= 2 {
            say(statistics(
                &outcome,
                session.request.functions,
                Some(write_time),
            ));
        }
        Ok(solid.unwrap_or(scene))
    }
}

/// The file that a language's users expect beside their script when they name none.
fn default_output(script: &Path, scene: &Scene) -> Option<PathBuf> {
    scene
        .default_extension()
        .map(|extension| script.with_extension(extension))
}

fn default_prefix(script: &Path) -> PathBuf {
    let mut prefix = script.with_extension("").into_os_string();
    prefix.push("-out");
    prefix.into()
}

//! `--seeds`: one run for each seed, into files of their own or onto a contact sheet.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use polyvm_export::ContactSheet;

use super::{Wanted, run_once};
use crate::cli::args::RunArgs;
use crate::cli::{compile, say};
use crate::{Error, Session};

const PLACEHOLDER: &str = "{seed}";

/// `path` with the seed in place of `{seed}`.
pub(super) fn fill_in(path: &Path, seed: u32) -> PathBuf {
    path.to_str().map_or_else(
        || path.to_owned(),
        |path| path.replace(PLACEHOLDER, &seed.to_string()).into(),
    )
}

pub(super) fn run_each(
    session: &mut Session,
    args: &RunArgs,
    wanted: Vec<Wanted>,
    seeds: RangeInclusive<u32>,
) -> Result<(), Error> {
    if args.file == Path::new("-") {
        return Err(Error::usage(
            "`--seeds` reads the script once for each seed, so it needs a file",
        ));
    }
    let (separate, shared): (Vec<_>, Vec<_>) = wanted
        .into_iter()
        .partition(|(path, _)| fill_in(path, 0) != *path);
    let is_picture = |(path, format): &Wanted| {
        format
            .or(polyvm_export::format_of_path(path))
            .is_some_and(|it| it.name == "png")
    };
    if let Some((path, _)) = shared.iter().find(|wanted| !is_picture(wanted)) {
        let path = path.display();
        return Err(Error::usage(format!(
            "every seed would write `{path}`; put `{PLACEHOLDER}` in its name"
        )));
    }
    let targets = shared
        .iter()
        .map(|(path, format)| session.exporter().target(path, *format))
        .collect::<Result<Vec<_>, _>>()?;
    let count = u64::from(seeds.end() - seeds.start()) + 1;
    let sheet = (!targets.is_empty()).then(|| ContactSheet::new(count, args.size));
    let mut sheet = sheet.transpose().map_err(Error::usage)?;

    for seed in seeds.clone() {
        session.restart(seed);
        // The warnings are worth reading once.
        let program = if seed == *seeds.start() {
            compile(session, &args.file)
        } else {
            session.compile_file(&args.file)
        };
        let ran = program.and_then(|program| run_once(program, args, &separate, sheet.is_some()));
        let scene = ran
            .inspect_err(|_| say(format_args!("with seed {seed}:")))?
            .write(session)?;
        if let Some(sheet) = &mut sheet {
            session
                .exporter()
                .supervised(|request| sheet.add(&scene, request, &format!("seed {seed}")))?;
        }
    }
    let Some(sheet) = sheet else { return Ok(()) };
    let mut files: Vec<_> = targets
        .into_iter()
        .map(|target| target.destination)
        .collect();
    files.iter_mut().try_for_each(|file| sheet.write(file))?;
    for path in session
        .exporter()
        .commit(files)?
        .iter()
        .filter(|_| args.verbosity > 0)
    {
        say(format_args!("wrote {}", path.display()));
    }
    Ok(())
}

//! `polyvm bench`.

use std::io::{self, Read, Write};
use std::path::Path;

use polyvm_runtime::text::{counted, grouped};

use super::args::BenchArgs;
use super::statistics::milliseconds;
use super::supervise;
use crate::program::{Outcome, Wiring};
use crate::{Engine, Error, memory};

pub(super) fn bench(args: &BenchArgs) -> Result<(), Error> {
    let mut piped = Vec::new();
    if args.file == Path::new("-") {
        super::signals::Stdin.read_to_end(&mut piped)?;
    }
    let run = |engine| {
        let mut session = args.script.session(&args.file, &args.machine)?;
        session.options.engine = engine;
        let outcome = supervise(&mut session, Some(&args.file), |session| {
            let is_piped = args.file == Path::new("-");
            let program = if is_piped {
                session.compile_from("<stdin>".as_ref(), &*piped)
            } else {
                session.compile_file(&args.file)
            };
            program?.execute(Wiring::default())
        })?;
        Ok::<_, Error>((outcome, session.script.scene().size()))
    };

    let engines = args
        .machine
        .engine
        .map_or(vec![Engine::Interp, Engine::Jit, Engine::Auto], |engine| {
            vec![engine]
        });
    let mut out = io::stdout();
    let row = |cells: [&str; 7]| {
        format!(
            "{:8}{}",
            cells[0],
            cells[1..]
                .iter()
                .map(|cell| format!("{cell:>15}"))
                .collect::<String>()
        )
    };
    for (index, engine) in engines.into_iter().enumerate() {
        memory::reset_peak();
        let total = |outcome: &Outcome| outcome.compile_time + outcome.run_time;
        let runs = (0..args.runs.get())
            .map(|_| run(engine))
            .collect::<Result<Vec<_>, _>>()?;
        let (best, size) = runs
            .iter()
            .min_by_key(|(outcome, _)| total(outcome))
            .expect("at least one run");
        if index == 0 {
            let items = size.map_or_else(String::new, |(count, unit)| {
                format!("{}, ", counted(count, unit))
            });
            writeln!(
                out,
                "{}: {items}best of {}",
                args.file.display(),
                counted(runs.len() as u64, "run")
            )?;
            writeln!(
                out,
                "{}",
                row([
                    "engine",
                    "compile",
                    "run",
                    "of that, JIT",
                    "total",
                    "items/s",
                    "peak memory"
                ])
            )?;
        }
        let [compile, run, jit, all] =
            [best.compile_time, best.run_time, best.jit.time, total(best)].map(milliseconds);
        let rate = size.map_or("-".to_owned(), |(count, _)| {
            grouped((count as f64 / total(best).as_secs_f64()) as u64)
        });
        let peak = memory::peak().map_or("-".to_owned(), memory::show);
        writeln!(
            out,
            "{}",
            row([engine.name(), &compile, &run, &jit, &all, &rate, &peak])
        )?;
    }
    Ok(())
}

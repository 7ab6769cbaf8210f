//! `polyvm bench`: a table of the best time of each engine on one script.

use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use polyvm_runtime::text::{counted, grouped};
use polyvm_session::driver::{Outcome, RunOptions};
use polyvm_session::engine::engine_name;
use polyvm_session::{Engine, Error, memory};

use super::args::BenchArgs;
use super::input::{STDIN_NAME, is_standard_stream};
use crate::process::{InterruptibleStdin, foreground_driver, supervise};
use crate::statistics::milliseconds;

const COLUMNS: [&str; 7] = [
    "engine",
    "compile",
    "run",
    "of that, JIT",
    "total",
    "items/s",
    "peak memory",
];

/// One run of the script.
struct Measurement {
    outcome: Outcome,
    /// How many things it built, and the word for one.
    size: Option<(u64, &'static str)>,
}

impl Measurement {
    fn total_time(&self) -> Duration {
        self.outcome.compile_time + self.outcome.run_time
    }
}

pub(super) fn bench(args: &BenchArgs) -> Result<(), Error> {
    // Standard input can be read only once, and every run needs it.
    let mut piped_source = Vec::new();
    if is_standard_stream(&args.file) {
        InterruptibleStdin.read_to_end(&mut piped_source)?;
    }
    let engines = match args.machine.engine {
        Some(engine) => vec![engine],
        None => vec![Engine::Interp, Engine::Jit, Engine::Auto],
    };

    for (index, engine) in engines.into_iter().enumerate() {
        memory::reset_peak();
        let mut best = measure(args, engine, &piped_source)?;
        for _ in 1..args.runs.get() {
            let next = measure(args, engine, &piped_source)?;
            if next.total_time() < best.total_time() {
                best = next;
            }
        }

        // The heading gives the model's size, so it has to wait for the first run.
        if index == 0 {
            print_heading(args, &best)?;
        }
        print_measurement(engine, &best)?;
    }
    Ok(())
}

fn measure(args: &BenchArgs, engine: Engine, piped_source: &[u8]) -> Result<Measurement, Error> {
    let mut driver = foreground_driver(args.script.config_for(&args.file, &args.machine)?);
    driver.set_engine(engine);
    let outcome = supervise(&mut driver, Some(&args.file), |driver| {
        let input = if is_standard_stream(&args.file) {
            driver.compile(Path::new(STDIN_NAME), piped_source)?
        } else {
            driver.compile_file(&args.file)?
        };
        input.run(RunOptions::default())
    })?;
    let size = driver.scene().size();
    Ok(Measurement { outcome, size })
}

fn print_heading(args: &BenchArgs, best: &Measurement) -> io::Result<()> {
    let items = match best.size {
        Some((count, unit)) => format!("{}, ", counted(count, unit)),
        None => String::new(),
    };
    let runs = counted(args.runs.get() as u64, "run");
    writeln!(
        io::stdout(),
        "{}: {items}best of {runs}",
        args.file.display()
    )?;
    print_row(COLUMNS)
}

fn print_measurement(engine: Engine, best: &Measurement) -> io::Result<()> {
    let rate = match best.size {
        Some((count, _)) => grouped((count as f64 / best.total_time().as_secs_f64()) as u64),
        None => "-".to_owned(),
    };
    let peak = memory::peak().map_or("-".to_owned(), memory::format_size);
    print_row([
        engine_name(engine),
        &milliseconds(best.outcome.compile_time),
        &milliseconds(best.outcome.run_time),
        &milliseconds(best.outcome.jit.time),
        &milliseconds(best.total_time()),
        &rate,
        &peak,
    ])
}

fn print_row([engine, figures @ ..]: [&str; COLUMNS.len()]) -> io::Result<()> {
    let mut row = format!("{engine:8}");
    for figure in figures {
        row += &format!("{figure:>15}");
    }
    writeln!(io::stdout(), "{row}")
}

//! Measures the time and the memory that whole processes take.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use wait4::Wait4;

/// A short job is run this often, so that its best time is one that nothing disturbed.
const MAX_ROUNDS: usize = 20;

/// Even a slow job is run this often, since one run may well be disturbed.
const MIN_ROUNDS: usize = 3;

/// No further round starts after this long, so that slow jobs do not take all the rounds.
const TIME_BUDGET: Duration = Duration::from_secs(4);

/// What one run of a process took.
#[derive(Clone, Copy)]
pub struct Usage {
    /// By the clock.
    pub seconds: f64,
    /// On all cores together, the operating system's share included.
    pub cpu_seconds: f64,
    /// The peak of its resident memory.
    pub megabytes: f64,
}

impl Usage {
    pub fn milliseconds(self) -> f64 {
        self.seconds * 1e3
    }
}

/// The quickest run of each command. They take turns, so that noise falls on all alike.
pub fn best_runs<const N: usize>(mut commands: [Command; N]) -> [Usage; N] {
    let started = Instant::now();
    let mut best = commands.each_mut().map(measure);
    for round in 1..MAX_ROUNDS {
        if round >= MIN_ROUNDS && started.elapsed() >= TIME_BUDGET {
            break;
        }
        for (best, command) in best.iter_mut().zip(&mut commands) {
            let usage = measure(command);
            if usage.seconds < best.seconds {
                *best = usage;
            }
        }
    }
    best
}

fn measure(command: &mut Command) -> Usage {
    let started = Instant::now();
    let used = silenced(command)
        .spawn()
        .and_then(Wait4::wait4)
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(used.status.success(), "{command:?} failed");
    Usage {
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        megabytes: used.rusage.maxrss as f64 / 1e6,
    }
}

fn silenced(command: &mut Command) -> &mut Command {
    command.stdout(Stdio::null()).stderr(Stdio::null())
}

/// Whether `program` is installed, and succeeds with these arguments.
pub fn succeeds(program: &str, args: &[&str]) -> bool {
    let status = silenced(Command::new(program).args(args)).status();
    status.is_ok_and(|status| status.success())
}

/// `polyvm run` with these blank-separated options, using the command that was built beside this
/// program.
pub fn run(script: &Path, options: &str) -> Command {
    let this_program = env::current_exe().expect("a program has a path");
    let mut command = Command::new(this_program.with_file_name("polyvm"));
    command
        .arg("run")
        .arg(script)
        .args(options.split_whitespace());
    command
}

/// The same as [`run`] with `--format summary`, which computes the whole model and writes none of
/// it.
pub fn summarize(script: &Path, options: &str) -> Command {
    run(script, &format!("--format summary {options}"))
}

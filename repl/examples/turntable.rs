//! Films a script's model from all sides. It shows its progress, and Enter cancels it.
//!
//! ```sh
//! cargo run --release --example turntable -- examples/tree.es tree.gif
//! ```

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, io, thread};

use polyvm::{Error, Job, Progress, Quality, Report};

const FRAMES: u32 = 24;
const SIZE: [u32; 2] = [320, 240];
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

fn main() -> ExitCode {
    let paths: Vec<_> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [script, movie] = &paths[..] else {
        eprintln!("usage: turntable SCRIPT MOVIE.gif");
        return ExitCode::FAILURE;
    };

    let job = turntable(script, movie);
    let handle = job.handle();
    thread::spawn(move || {
        if let Some(Ok(_)) = io::stdin().lines().next() {
            handle.cancel();
        }
    });

    match run_with_progress(job) {
        Ok(report) => {
            for message in &report.messages {
                eprintln!("{message}");
            }
            for path in &report.paths {
                println!("wrote {}", path.display());
            }
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

pub fn turntable(script: &Path, movie: &Path) -> Job {
    let mut job = Job::new(script);
    job.outputs.push(movie.to_owned());
    job.turntable = true;
    job.options.frames = Some(FRAMES);
    job.export.size = Some(SIZE);
    job.export.quality = Some(Quality::Draft);
    job
}

pub fn run_with_progress(mut job: Job) -> Result<Report, Error> {
    let handle = job.handle();
    let worker = thread::spawn(move || job.run());
    while !worker.is_finished() {
        if let Some(progress) = handle.progress() {
            eprint!("{:40}\r", describe(progress));
        }
        thread::sleep(REDRAW_INTERVAL);
    }
    eprint!("{:40}\r", "");
    worker.join().expect("the job does not panic")
}

fn describe(progress: Progress) -> String {
    match progress.total {
        Some(total) => format!("{} of {total} {}", progress.done, progress.unit),
        None => format!("{} {}", progress.done, progress.unit),
    }
}

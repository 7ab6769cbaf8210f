//! Prints the tables of `docs/performance.md` that need nothing from outside the project.
//! `bench/figures` runs this.

use std::cell::RefCell;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs};

use polyvm_bench::{handwritten, is_translation, many_rules, workload};

/// A short job is timed this often, so that its best time is one that nothing disturbed.
const MAX_ROUNDS: usize = 60;

/// No further round starts after this long, so that slow jobs do not take all the rounds.
const TIME_BUDGET: Duration = Duration::from_secs(8);

/// The Simplex workloads that have a translation into Lua.
const LUA_WORKLOADS: [&str; 5] = ["fib", "mandelbrot", "nbody", "sieve", "closures"];

type Job<'a> = Box<dyn Fn() + 'a>;

/// The shortest time of each job, in milliseconds. They take turns, so that noise falls on all
/// alike.
fn best_times<const N: usize>(jobs: [Job<'_>; N]) -> [f64; N] {
    let mut times = [f64::INFINITY; N];
    let started = Instant::now();
    for _ in 0..MAX_ROUNDS {
        for (job, time) in jobs.iter().zip(&mut times) {
            let job_started = Instant::now();
            job();
            *time = time.min(job_started.elapsed().as_secs_f64() * 1e3);
        }
        if started.elapsed() >= TIME_BUDGET {
            break;
        }
    }
    times
}

/// The path of a file in the folder that this program and `polyvm` were built into.
fn in_build_folder(name: &str) -> PathBuf {
    env::current_exe()
        .expect("a program has a path")
        .with_file_name(name)
}

/// `polyvm run` with these blank-separated options, writing only a summary.
fn command(script: &Path, options: &str) -> Command {
    let mut command = Command::new(in_build_folder("polyvm"));
    command
        .arg("run")
        .arg(script)
        .args(["--format", "summary"])
        .args(options.split_whitespace());
    command
}

fn succeeds(command: &mut Command) -> bool {
    command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

/// A job that runs `script` in a process of its own, so that starting up is timed too.
fn run<'a>(script: &'a Path, options: &'a str) -> Job<'a> {
    Box::new(move || {
        assert!(
            succeeds(&mut command(script, options)),
            "{} failed",
            script.display()
        )
    })
}

/// The number of instances, and the peak memory as `--stats` words it.
fn instances_and_memory(script: &Path) -> (f64, String) {
    let output = command(script, "--stats").output().expect("polyvm runs");
    let summary = String::from_utf8_lossy(&output.stdout);
    let statistics = String::from_utf8_lossy(&output.stderr);

    let (_, rest) = summary.split_once("\"instances\":").unwrap_or_default();
    let instances = rest.split(',').next().and_then(|count| count.parse().ok());
    let (_, memory) = statistics.split_once("peak memory").unwrap_or_default();
    (instances.unwrap_or(0.0), memory.trim().to_owned())
}

/// Saves a generated script, and returns its path.
fn script(name: &str, text: &str) -> PathBuf {
    let path = in_build_folder(name);
    fs::write(&path, text).expect("the build folder can be written");
    path
}

/// Saves a copy of a workload with some text replaced, and returns its path.
fn edited(name: &str, saved_as: &str, edits: &[(&str, &str)]) -> PathBuf {
    let mut text = fs::read_to_string(workload(name)).expect("the workload exists");
    for (old, new) in edits {
        text = text.replace(old, new);
    }
    script(saved_as, &text)
}

fn sponge(levels: u32) -> PathBuf {
    edited(
        "menger.es",
        &format!("sponge-{levels}.es"),
        &[
            ("md 5", &format!("md {levels}")),
            ("20000000", "2000000000"),
        ],
    )
}

/// Prints the first two lines of a Markdown table.
fn table(header: &str) {
    println!(
        "\n| {header} |\n|{}",
        "---|".repeat(header.split('|').count())
    );
}

/// The whole way from a script to a picture or a file.
fn outputs() {
    table("Script | Builds | Output | Size, MB | Seconds | Peak memory");
    let pictures = [
        "picture-shell",
        "picture-flake",
        "picture-needles",
        "artist-tendrils",
        "menger",
    ];
    let mut jobs = Vec::from(pictures.map(|name| (workload(&format!("{name}.es")), "png")));
    jobs.push((sponge(7), "png"));
    jobs.push((sponge(7), "html"));
    for format in ["png", "stl", "ply", "obj", "json", "glb", "3mf"] {
        jobs.push((workload("file-tree.es"), format));
    }
    jobs.push((workload("lattice-burst.zomic"), "png"));

    let folder = env::temp_dir().join("polyvm-figures");
    fs::create_dir_all(&folder).expect("the temporary folder can be written");
    for (script, format) in jobs {
        let path = folder.join("model").with_extension(format);
        let mut command = Command::new(in_build_folder("polyvm"));
        command
            .arg("run")
            .arg(&script)
            .arg("--stats")
            .arg("-o")
            .arg(&path);
        let state = RefCell::new((command, String::new()));
        let [time] = best_times([Box::new(|| {
            let (command, messages) = &mut *state.borrow_mut();
            let output = command.output().expect("polyvm runs");
            assert!(output.status.success(), "{} failed", script.display());
            *messages = String::from_utf8_lossy(&output.stderr).into_owned();
        })]);

        let (_, messages) = state.into_inner();
        let built = messages.lines().next().unwrap_or_default();
        let built = built.split(", from").next().unwrap_or_default();
        let (_, memory) = messages.split_once("peak memory").unwrap_or_default();
        let megabytes = fs::metadata(&path).map_or(0, |file| file.len()) as f64 / 1e6;
        let name = script.file_name().unwrap_or_default().display();
        let seconds = time / 1e3;
        println!(
            "| `{name}` | {built} | {format} | {megabytes:.1} | {seconds:.2} | {} |",
            memory.trim()
        );
    }
    fs::remove_dir_all(&folder).expect("the temporary folder can be removed");
}

fn engines() {
    table("Workload | `interp`, ms | `jit`, ms | `auto`, ms | `auto` against the better");
    let mut scripts: Vec<_> = fs::read_dir(workload(""))
        .expect("there are workloads")
        .flatten()
        .map(|entry| entry.path())
        .collect();
    scripts.retain(|path| !is_translation(path));
    scripts.sort();
    scripts.extend([
        script("many-rules.es", &many_rules(500)),
        workload("../../examples/spiral-shell.es"),
    ]);
    for path in &scripts {
        let [interp, jit, auto] =
            best_times(["--engine interp", "--engine jit", ""].map(|engine| run(path, engine)));
        let name = path.file_name().unwrap_or_default().display();
        println!(
            "| `{name}` | {interp:.1} | {jit:.1} | {auto:.1} | {:.2} |",
            auto / interp.min(jit)
        );
    }
}

fn against_lua() {
    if !succeeds(Command::new("lua5.4").arg("-v")) {
        return println!("\nInstall lua5.4 to compare the interpreter with it.");
    }
    table("Simplex | `interp`, ms | Lua 5.4, ms | Speed-up");
    for name in LUA_WORKLOADS {
        let [ours, theirs] =
            ["s3d", "lua"].map(|extension| workload(&format!("simplex-{name}.{extension}")));
        let [interp, lua] = best_times([
            run(&ours, "--engine interp"),
            Box::new(|| assert!(succeeds(Command::new("lua5.4").arg(&theirs)))),
        ]);
        println!("| {name} | {interp:.0} | {lua:.0} | {:.2} |", lua / interp);
    }
}

fn against_manifold() {
    if !succeeds(Command::new("python3").args(["-c", "import manifold3d"])) {
        return println!("\nInstall manifold3d for Python to compare `sdf` with it.");
    }
    table("Distance field | `sdf`, ms | `level_set` from Python, ms | Speed-up");
    let [ours, theirs] = ["simplex-gyroid.s3d", "simplex-gyroid.py"].map(workload);
    let [sdf, level_set] = best_times([
        run(&ours, ""),
        Box::new(|| assert!(succeeds(Command::new("python3").arg(&theirs)))),
    ]);
    println!(
        "| gyroid | {sdf:.0} | {level_set:.0} | {:.2} |",
        level_set / sdf
    );
}

fn against_rust() {
    table("One thread | `jit` as a whole process, ms | Rust, the loop alone, ms | Speed-up");
    let sponge = sponge(6);
    let coral = workload("stochastic-coral.es");
    let pairs: [(_, _, Job<'_>); 2] = [
        (
            "sponge, 6 levels",
            &sponge,
            Box::new(|| drop(black_box(handwritten::sponge(6)))),
        ),
        (
            "coral",
            &coral,
            Box::new(|| drop(black_box(handwritten::coral(76)))),
        ),
    ];
    for (name, path, by_hand) in pairs {
        let [jit, rust] = best_times([run(path, "--engine jit --threads 1"), by_hand]);
        println!("| {name} | {jit:.0} | {rust:.0} | {:.2} |", rust / jit);
    }
    let [one, two] =
        best_times(["--threads 1", "--threads 2"].map(|threads| run(&sponge, threads)));
    println!(
        "\nTwo threads build the six-level sponge {:.2} times as fast as one.",
        one / two
    );
}

/// Shows whether time grows in proportion to size: the last column is then 1.
fn scaling() {
    table("Grows in | Times the size | Times the time for each item");
    let lattice = |count: &str| {
        edited(
            "lattice-burst.zomic",
            &format!("lattice-{count}.zomic"),
            &[("repeat 17", &format!("repeat {count}"))],
        )
    };
    let statements = |count| {
        script(
            &format!("long-{count}.blox"),
            &format!("int n;\n{}", "n = n * 3 + 1;\n".repeat(count)),
        )
    };
    let pairs = [
        ("instances", 20.0, sponge(5), sponge(6)),
        (
            "rules",
            10.0,
            script("rules-1.es", &many_rules(500)),
            script("rules-10.es", &many_rules(5_000)),
        ),
        ("struts", 10.0, lattice("17"), lattice("170")),
        (
            "source length",
            10.0,
            statements(20_000),
            statements(200_000),
        ),
    ];
    for (what, factor, small, large) in pairs {
        let [small, large] = best_times([run(&small, ""), run(&large, "")]);
        println!("| {what} | {factor} | {:.2} |", large / small / factor);
    }
}

/// The throughput of a very large model, and of two settings that reseed the random numbers.
fn rates() {
    table("Script | Instances | Million a second | Peak memory");
    let reseeding = |name, top: &str, inside: &str| {
        let rules = format!(
            "rule r {{ {inside} box {{ x 1 s 0.9 }} r {{ y 1 s 0.9 }} r }}\n\
             rule r {{ sphere {{ z 1 }} r {{ rx 20 }} r }}"
        );
        script(
            name,
            &format!("set maxdepth 22 set maxobjects 20000000 {top}\nr\n{rules}"),
        )
    };
    let scripts = [
        ("sponge, 7 levels", sponge(7)),
        (
            "`set seed initial`",
            reseeding("initial.es", "", "set seed initial"),
        ),
        (
            "`set syncrandom true`",
            reseeding("sync.es", "set syncrandom true", ""),
        ),
    ];
    for (name, path) in scripts {
        let [time] = best_times([run(&path, "")]);
        let (instances, memory) = instances_and_memory(&path);
        println!(
            "| {name} | {instances} | {:.1} | {memory} |",
            instances / time / 1e3
        );
    }
}

fn main() {
    let sections: [(_, fn()); 7] = [
        ("outputs", outputs),
        ("engines", engines),
        ("lua", against_lua),
        ("manifold", against_manifold),
        ("rust", against_rust),
        ("scaling", scaling),
        ("rates", rates),
    ];
    let wanted: Vec<_> = env::args().skip(1).collect();
    for (name, print_section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            print_section();
        }
    }
}

//! The `polyvm` command. This is public only so that the binary can reach it.

mod allocator;
pub(crate) mod args;
mod bench;
pub(crate) mod disasm;
mod process;
mod run;
mod signals;
pub(crate) mod statistics;
mod view;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use polyvm_vm::on_large_stack;

pub use self::allocator::Allocator;
use self::args::{Cli, Command, ScriptArgs};
pub(crate) use self::process::{is_colored, panic_error, say, supervise};
pub(crate) use self::signals::idle;
use crate::{Error, ErrorKind, Program, Session};

/// What a shell reports of a process that `SIGPIPE` has ended.
const CLOSED_PIPE_STATUS: u8 = 141;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let command = Cli::parse().command.unwrap_or_else(Command::default_repl);
    let owes_files =
        matches!(&command, Command::Run(args) if !args.outputs.iter().all(run::is_stdout));
    process::prepare();
    let outcome = std::panic::catch_unwind(|| match command {
        // A run gets its large stack from its monitor, and a short one would notice a second thread.
        Command::Run(_) => dispatch(command),
        _ => on_large_stack(|| dispatch(command)),
    });
    match outcome.unwrap_or_else(|panic| Err(panic_error(&*panic))) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever was reading has had enough, but a file that is missing is no success.
        Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
            if owes_files {
                CLOSED_PIPE_STATUS.into()
            } else {
                ExitCode::SUCCESS
            }
        }
        Err(error) => process::report(&error).into(),
    }
}

fn dispatch(command: Command) -> Result<(), Error> {
    match command {
        Command::Run(args) => run::run(&args),
        Command::Repl {
            file,
            script,
            machine,
        } => crate::repl::run(file.as_deref(), script, machine),
        Command::Check { files, script } => check(&files, &script),
        Command::Disasm {
            file,
            native,
            script,
        } => {
            let mut session = script.session(&file, &Default::default())?;
            let program = compile(&mut session, &file)?;
            Ok(disasm::write(
                &program.executable,
                &program.session.sources,
                native,
                None,
                &mut io::stdout().lock(),
            )?)
        }
        Command::View(args) => view::view(&args),
        Command::Bench(args) => bench::bench(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "polyvm", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

/// Compiles a file, or standard input for `-`, and shows the warnings.
pub(crate) fn compile<'a>(session: &'a mut Session, file: &Path) -> Result<Program<'a>, Error> {
    let program = if file == Path::new("-") {
        session.compile_from("<stdin>".as_ref(), signals::Stdin)
    } else {
        session.compile_file(file)
    }?;
    program
        .warnings()
        .iter()
        .for_each(|warning| say(format_args!("{warning}\n")));
    Ok(program)
}

fn check(files: &[impl AsRef<Path>], script: &ScriptArgs) -> Result<(), Error> {
    let mut failures = Vec::new();
    for file in files.iter().map(AsRef::as_ref) {
        match script
            .session(file, &Default::default())
            .and_then(|mut session| compile(&mut session, file).map(drop))
        {
            Ok(()) => say(format_args!("{}: no errors", file.display())),
            Err(error) => {
                say(format_args!("{error}\n"));
                failures.push(error.kind());
            }
        }
    }
    let Some(&worst) = failures
        .iter()
        .max_by_key(|&&kind| kind != ErrorKind::Script)
    else {
        return Ok(());
    };
    Err(Error::rendered(
        worst,
        format!("{} of {} failed the check", failures.len(), files.len()),
    ))
}

//! The `polyvm` command. This is public only so that the binary can reach it.

mod args;
mod bench;
mod check;
mod input;
mod run;
mod values;
mod view;

use std::io::{self, Write};
use std::panic::catch_unwind;
use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind as ParseErrorKind};
use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use polyvm_compiler::language_of_path;
use polyvm_export::{check_descriptor, is_standard_output};
use polyvm_runtime::io_errors::Stdout;
use polyvm_session::names::find_language;
use polyvm_session::{Error, ErrorKind};
use polyvm_vm::on_large_stack;

use self::args::{Cli, Command, MachineArgs, ScriptArgs};
use self::input::compile_and_warn;
use crate::disasm::{ListingOptions, write_listing};
pub use crate::process::Allocator;
use crate::process::{
    die_if_signalled, foreground_driver, idle, install_handlers, panic_error, prepare_process,
    report_error,
};
use crate::{lsp, repl};

/// What a shell reports of a process that `SIGPIPE` has ended.
const CLOSED_PIPE_STATUS: u8 = 141;

/// The REPL starts in this language when neither a file nor `--lang` chooses one.
const DEFAULT_REPL_LANGUAGE: &str = "zomic";

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let command = parse_command_line()
        .command
        .unwrap_or_else(Command::default_repl);
    let outputs = match &command {
        Command::Run(args) => &args.outputs[..],
        _ => &[],
    };
    if let Err(error) = outputs.iter().try_for_each(|path| check_descriptor(path)) {
        return report_error(&error.into()).into();
    }
    let writes_files = outputs.iter().any(|path| !is_standard_output(path));
    let is_repl = matches!(command, Command::Repl { .. });

    prepare_process();
    install_handlers();
    let result = catch_unwind(|| match command {
        // `run` gets a large stack from its monitor's thread. Starting one more thread here would
        // add noticeably to the time of a small script.
        Command::Run(_) => dispatch(command),
        Command::Repl { .. } | Command::Bench(_) => on_large_stack(|| dispatch(command)),
        // The rest write no file and draw no progress bar, so they have nothing to clean up.
        _ => idle(|| on_large_stack(|| dispatch(command))),
    });
    let result = result.unwrap_or_else(|panic| Err(panic_error(&*panic)));

    // A REPL that has ended well has outlived its Ctrl-Cs, each of which stopped only one input.
    if is_repl && result.is_ok() {
        return ExitCode::SUCCESS;
    }
    let status = report(result, writes_files);
    _ = io::stdout().flush();
    die_if_signalled();
    status
}

/// Shows the error, if there is one to show, and returns the exit status.
fn report(result: Result<(), Error>, writes_files: bool) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        // A reader such as `head` may close the pipe early, which is no error. But the run ended
        // there, so it has failed if it was also to write a file.
        Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
            if writes_files {
                CLOSED_PIPE_STATUS.into()
            } else {
                ExitCode::SUCCESS
            }
        }
        Err(error) => report_error(&error).into(),
    }
}

/// Parses the arguments, or ends the process with the help or an error.
fn parse_command_line() -> Cli {
    Cli::try_parse().unwrap_or_else(|mut error| {
        if error.kind() == ParseErrorKind::InvalidSubcommand
            && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand)
            && (language_of_path(Path::new(word)).is_some() || Path::new(word).is_file())
        {
            let tip = format!("to run this script, write `polyvm run {word}`");
            error.remove(ContextKind::SuggestedSubcommand);
            let tips = ContextValue::StyledStrs(vec![tip.into()]);
            error.insert(ContextKind::Suggested, tips);
        }
        error.exit()
    })
}

fn dispatch(command: Command) -> Result<(), Error> {
    match command {
        Command::Run(args) => run::run(&args),
        Command::Repl {
            file,
            script,
            machine,
        } => start_repl(file.as_deref(), &script, &machine),
        Command::Check {
            files,
            format,
            script,
        } => check::check(&files, format, &script),
        Command::Disasm {
            file,
            native,
            script,
        } => disassemble(&file, native, &script),
        Command::View(args) => view::view(&args),
        Command::Bench(args) => bench::bench(&args),
        Command::Lsp { .. } => lsp::serve(),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn start_repl(
    file: Option<&Path>,
    script: &ScriptArgs,
    machine: &MachineArgs,
) -> Result<(), Error> {
    let config = match file {
        Some(file) => script.config_for(file, machine)?,
        None => {
            let name = script.lang.as_deref().unwrap_or(DEFAULT_REPL_LANGUAGE);
            script.config_in(find_language(name)?, machine)?
        }
    };
    repl::run(config, file)
}

fn disassemble(file: &Path, native: bool, script: &ScriptArgs) -> Result<(), Error> {
    let mut driver = foreground_driver(script.config_for(file, &MachineArgs::default())?);
    let input = compile_and_warn(&mut driver, file)?;
    let options = ListingOptions {
        native,
        function: None,
    };
    write_listing(
        input.executable(),
        input.driver().sources(),
        options,
        &mut Stdout,
    )?;
    Ok(())
}

fn print_completions(shell: Shell) -> Result<(), Error> {
    // clap_complete panics if a write fails, so it writes to memory first.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "polyvm", &mut script);
    Ok(Stdout.write_all(&script)?)
}

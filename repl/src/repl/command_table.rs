//! The names of the commands that start with a colon, for parsing, completion and help.

use polyvm_runtime::text::listed;
use polyvm_session::Error;
use polyvm_session::error::usage_error;
use polyvm_session::names::unknown_name;

use super::hints::is_word_part;

/// What `:help` says of a command.
pub(super) struct CommandInfo {
    /// The name, with its colon.
    pub name: &'static str,
    pub argument: &'static str,
    pub purpose: &'static str,
}

impl CommandInfo {
    pub fn name_without_colon(&self) -> &'static str {
        &self.name[1..]
    }

    /// Whether the argument is the name of a file.
    pub fn takes_file(&self) -> bool {
        matches!(self.argument, "FILE" | "OUT [OPTIONS]")
    }
}

/// Every command, in the order in which help lists them.
pub(super) const COMMANDS: &[CommandInfo] = &[
    CommandInfo {
        name: ":lang",
        argument: "[L]",
        purpose: "switch language; each keeps its own state",
    },
    CommandInfo {
        name: ":state",
        argument: "[json]",
        purpose: "show the machine's state",
    },
    CommandInfo {
        name: ":load",
        argument: "FILE",
        purpose: "run a file here",
    },
    CommandInfo {
        name: ":save",
        argument: "FILE",
        purpose: "write the accepted input as a script",
    },
    CommandInfo {
        name: ":export",
        argument: "OUT [OPTIONS]",
        purpose: "write the model, as `-o OUT` would; `:export --help` lists the options",
    },
    CommandInfo {
        name: ":undo",
        argument: "[N]",
        purpose: "take back the last input, or the last N",
    },
    CommandInfo {
        name: ":reset",
        argument: "",
        purpose: "start this language again",
    },
    CommandInfo {
        name: ":debug",
        argument: "FILE",
        purpose: "run a file, stopping at a breakpoint or, with none, at its start",
    },
    CommandInfo {
        name: ":break",
        argument: "[PLACE]",
        purpose: "stop at a LINE, a FILE:LINE, or a rule or function by its NAME; alone, list the places",
    },
    CommandInfo {
        name: ":clear",
        argument: "[PLACE]",
        purpose: "remove a breakpoint, or all",
    },
    CommandInfo {
        name: ":step",
        argument: "",
        purpose: "when stopped: go to the next statement; also `:s`",
    },
    CommandInfo {
        name: ":next",
        argument: "",
        purpose: "when stopped: go to the next statement that is not inside this one; also `:n`",
    },
    CommandInfo {
        name: ":continue",
        argument: "",
        purpose: "when stopped: go to the next breakpoint; also `:c`",
    },
    CommandInfo {
        name: ":stack",
        argument: "",
        purpose: "when stopped: show the enclosing statements and calls",
    },
    CommandInfo {
        name: ":abort",
        argument: "",
        purpose: "when stopped: abandon the run",
    },
    CommandInfo {
        name: ":dis",
        argument: "[native] [NAME]",
        purpose: "show the bytecode of the last input, or of one function",
    },
    CommandInfo {
        name: ":time",
        argument: "[INPUT]",
        purpose: "show where the time of the last input went, or run this one first",
    },
    CommandInfo {
        name: ":type",
        argument: "EXPR",
        purpose: "show the type of an expression",
    },
    CommandInfo {
        name: ":mark",
        argument: "[NAME]",
        purpose: "Zomic: remember this place, or list the marks",
    },
    CommandInfo {
        name: ":to",
        argument: "NAME",
        purpose: "Zomic: show the fewest real struts that lead to a mark, or to `origin`",
    },
    CommandInfo {
        name: ":check",
        argument: "RULE",
        purpose: "GeoScript: test a rule on many figures, without stating it",
    },
    CommandInfo {
        name: ":seed",
        argument: "[N]",
        purpose: "restart the random numbers",
    },
    CommandInfo {
        name: ":engine",
        argument: "[E]",
        purpose: "choose auto, interp or jit",
    },
    CommandInfo {
        name: ":view",
        argument: "",
        purpose: "show the model in the browser, and follow each input",
    },
    CommandInfo {
        name: ":help",
        argument: "[WORD]",
        purpose: "list the commands, or explain a keyword or built-in",
    },
    CommandInfo {
        name: ":quit",
        argument: "",
        purpose: "leave",
    },
];

/// The debugger's usual short forms. Other commands start with the same letters.
const ABBREVIATIONS: [(&str, &str); 2] = [(":s", ":step"), (":c", ":continue")];

/// What `:engine` takes.
pub(super) const ENGINE_NAMES: &[&str] = &["auto", "interp", "jit"];

/// The command and its argument, if `input` starts with a colon.
pub(super) fn split_command(input: &str) -> Option<(&str, &str)> {
    let input = input.trim();
    if !input.starts_with(':') {
        return None;
    }
    let (command, argument) = input.split_once(char::is_whitespace).unwrap_or((input, ""));
    Some((command, argument.trim()))
}

/// The command and its argument, if `input` is what other REPLs take for `:help` or `:quit`.
pub(super) fn bare_command(input: &str) -> Option<(&'static str, &str)> {
    let input = input.trim().trim_end_matches(';').trim_end_matches("()");
    match input.split_whitespace().collect::<Vec<_>>()[..] {
        ["exit" | "quit"] => Some((":quit", "")),
        ["help"] => Some((":help", "")),
        ["help", word] if word.chars().all(is_word_part) => Some((":help", word)),
        _ => None,
    }
}

/// The full name of the command that `prefix` abbreviates, or of the only one that starts with it.
pub(super) fn resolve_command(prefix: &str) -> Result<&'static str, Error> {
    if let Some((_, name)) = ABBREVIATIONS.iter().find(|(short, _)| *short == prefix) {
        return Ok(name);
    }
    let names: Vec<_> = COMMANDS.iter().map(|command| command.name).collect();
    let mut matching = names.clone();
    matching.retain(|name| name.starts_with(prefix));
    match matching[..] {
        [only] => Ok(only),
        [] => Err(unknown_name("command", prefix, &names)),
        _ => Err(usage_error(format!(
            "`{prefix}` could be {}",
            listed(&matching, "or")
        ))),
    }
}

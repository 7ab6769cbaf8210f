//! The listing that `polyvm disasm` and the REPL's `:dis` show.

use std::io::{self, BufWriter, Write};

use polyvm_compiler::{FileId, Sources};
use polyvm_vm::{Disassembly, Executable, Span};

/// A source line is cut to this length, since a generated script may be one huge line.
const MAX_LINE_CHARS: usize = 100;

/// What a listing holds. By default, that is the bytecode of every function.
#[derive(Clone, Copy, Default)]
pub(crate) struct ListingOptions<'a> {
    /// Whether each function's machine code follows its bytecode.
    pub native: bool,
    /// The name of the only function to list.
    pub function: Option<&'a str>,
}

/// Writes each function's bytecode under the source lines that it came from.
pub(crate) fn write_listing(
    executable: &Executable,
    sources: &Sources,
    options: ListingOptions<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let program = executable.program();
    let line_of = sources.line_numbers();
    let assembly = if options.native {
        assembly(executable)?
    } else {
        Vec::new()
    };

    let mut out = BufWriter::new(out);
    let mut separator = "";
    for (index, function) in program.functions.iter().enumerate() {
        if options.function.is_some_and(|name| function.name != name) {
            continue;
        }
        let disassembly = Disassembly { program, function };
        writeln!(out, "{separator}{}", disassembly.heading())?;
        separator = "\n";

        let mut last_shown = None;
        for pc in 0..function.code().len() {
            let span = function.span(pc as u32);
            if let Some(file) = sources.file_of(span) {
                let line = line_of(span);
                if last_shown != Some((file, line)) {
                    last_shown = Some((file, line));
                    writeln!(out, "      ; {}", source_line(sources, file, line, span))?;
                }
            }
            writeln!(out, "{}", disassembly.instruction(pc))?;
        }

        if let Some(machine_code) = assembly.get(index) {
            writeln!(out, "\nmachine code of {}", function.name)?;
            for line in machine_code.lines() {
                writeln!(out, "    {line}")?;
            }
        }
    }
    out.flush()
}

/// The machine code of each function, as text.
fn assembly(executable: &Executable) -> io::Result<Vec<String>> {
    polyvm_jit::assembly(executable)
        .map_err(|refusal| io::Error::new(io::ErrorKind::Unsupported, refusal.to_string()))
}

/// The line that `span` starts in, as in `tree.es:2  rule r md 3`.
fn source_line(sources: &Sources, file: FileId, line: usize, span: Span) -> String {
    let (before, after) = sources.line_around(span);
    let text: String = before
        .chars()
        .chain(after.chars())
        .skip_while(|c| c.is_whitespace())
        .take(MAX_LINE_CHARS)
        .collect();
    let name = sources.path(file).file_name().unwrap_or_default().display();
    format!("{name}:{line}  {}", text.replace(char::is_control, " "))
}

//! `polyvm disasm`.

use std::io::{self, BufWriter, Write};

use polyvm_compiler::Sources;
use polyvm_vm::{Disassembly, Executable};

/// Characters of a source line to show.
const MAX_LINE_CHARS: usize = 100;

/// Writes each function's bytecode under its source lines, and then its machine code if that is asked for.
pub(crate) fn write(
    executable: &Executable,
    sources: &Sources,
    native: bool,
    only: Option<&str>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (program, line_of, mut out) = (
        executable.program(),
        sources.line_numbers(),
        BufWriter::new(out),
    );
    let unknown = || {
        io::Error::new(
            io::ErrorKind::Unsupported,
            "the JIT does not know this processor",
        )
    };
    let assembly = if native {
        polyvm_jit::assembly(executable).ok_or_else(unknown)?
    } else {
        Vec::new()
    };
    let functions = program
        .functions
        .iter()
        .enumerate()
        .filter(|(_, function)| only.is_none_or(|name| function.name == name));
    for (shown_before, (index, function)) in functions.enumerate() {
        let disassembly = Disassembly { program, function };
        writeln!(
            out,
            "{}{}",
            if shown_before == 0 { "" } else { "\n" },
            disassembly.heading()
        )?;
        let mut shown = None;
        for pc in 0..function.code().len() {
            let span = function.span(pc as u32);
            if let Some(file) = sources.file_of(span)
                && shown.replace((file, line_of(span))) != shown
            {
                let (before, after) = sources.line_around(span);
                let line: String = before
                    .chars()
                    .chain(after.chars())
                    .skip_while(|c| c.is_whitespace())
                    .take(MAX_LINE_CHARS)
                    .collect();
                let name = sources.path(file).file_name().unwrap_or_default().display();
                writeln!(
                    out,
                    "      ; {name}:{}  {}",
                    line_of(span),
                    line.replace(char::is_control, " ")
                )?;
            }
            writeln!(out, "{}", disassembly.instruction(pc))?;
        }
        if let Some(listing) = assembly.get(index) {
            writeln!(out, "\nmachine code of {}", function.name)?;
            listing
                .lines()
                .try_for_each(|line| writeln!(out, "    {line}"))?;
        }
    }
    out.flush()
}

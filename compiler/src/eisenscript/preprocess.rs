//! The preprocessor: defines, sliders, includes and `random[a,b]`. It remembers where each byte of its output came
//! from, so that errors point at the file as written.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::{Bound, Range};
use std::path::PathBuf;

use polyvm_runtime::eisenscript::Slider;
use polyvm_runtime::random::Twister;
use polyvm_runtime::text::general;
use polyvm_vm::Span;

use crate::language::Compilation;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, MAX_INCLUDE_DEPTH};

const MAX_ROUNDS: usize = 101;
const MAX_LINE_BYTES: usize = 1 << 20;

/// The most text that defines and includes may add.
const MAX_GROWTH_BYTES: usize = 256 << 20;

type Defines = BTreeMap<String, String>;

/// Some bytes of text, from `start` to the next piece, and the source that they stand for.
#[derive(Clone, Copy)]
struct Piece {
    start: usize,
    source: Span,
    /// The bytes are the source's own, rather than a replacement for it.
    is_verbatim: bool,
}

/// Text that knows its source.
#[derive(Default)]
pub(super) struct Mapped {
    pub text: String,
    pieces: Vec<Piece>,
}

impl Mapped {
    pub fn verbatim(text: &str, start: u32) -> Self {
        let source = Span {
            start,
            end: start + text.len() as u32,
        };
        Self {
            text: text.to_owned(),
            pieces: vec![Piece {
                start: 0,
                source,
                is_verbatim: true,
            }],
        }
    }

    fn piece_at(&self, at: usize) -> usize {
        self.pieces
            .partition_point(|piece| piece.start <= at)
            .saturating_sub(1)
    }

    /// The source of the byte at `at`.
    fn source(&self, at: usize) -> Span {
        let Some(piece) = self.pieces.get(self.piece_at(at)) else {
            return Span::default();
        };
        let start = piece.source.start + (at - piece.start) as u32;
        if piece.is_verbatim {
            Span {
                start,
                end: start + 1,
            }
        } else {
            piece.source
        }
    }

    #[inline]
    pub fn span(&self, range: Range<usize>) -> Span {
        if let [
            Piece {
                source,
                is_verbatim: true,
                ..
            },
        ] = self.pieces[..]
        {
            return Span {
                start: source.start + range.start as u32,
                end: source.start + range.end as u32,
            };
        }
        let (first, last) = (
            self.source(range.start),
            self.source(range.end.saturating_sub(1).max(range.start)),
        );
        Span {
            start: first.start,
            end: last.end.max(first.end),
        }
    }

    fn push(&mut self, text: &str, source: Span, is_verbatim: bool) {
        let start = self.text.len();
        let continues = |last: &Piece| {
            last.is_verbatim
                && last.source.start as usize + start - last.start == source.start as usize
        };
        if !(text.is_empty() || is_verbatim && self.pieces.last().is_some_and(continues)) {
            self.pieces.push(Piece {
                start,
                source,
                is_verbatim,
            });
        }
        self.text.push_str(text);
    }

    fn append(&mut self, other: &Self, mut range: Range<usize>) {
        while !range.is_empty() {
            let index = other.piece_at(range.start);
            let end = other
                .pieces
                .get(index + 1)
                .map_or(range.end, |next| next.start.min(range.end));
            self.push(
                &other.text[range.start..end],
                other.source(range.start),
                other.pieces[index].is_verbatim,
            );
            range.start = end;
        }
    }

    fn replace_all(&mut self, name: &str, replacement: &str) -> Result<(), Diagnostic> {
        let (mut replaced, mut done) = (Self::default(), 0);
        for (at, _) in self.text.match_indices(name) {
            let source = self.span(at..at + name.len());
            replaced.append(self, done..at);
            replaced.push(replacement, source, false);
            done = at + name.len();
            if replaced.text.len() > MAX_LINE_BYTES.max(done) {
                let message =
                    format!("expanding `{name}` makes this line longer than the limit of 1 MiB");
                return Err(Diagnostic::error(source, message)
                    .help("a define is replaced inside other words too, its own text included"));
            }
        }
        replaced.append(self, done..self.text.len());
        *self = replaced;
        Ok(())
    }

    fn expand(&mut self, defines: &Defines) -> Result<(), Diagnostic> {
        for _ in 0..MAX_ROUNDS {
            let Some((name, text)) = first_define_in(&self.text, defines) else {
                break;
            };
            self.replace_all(name, text)?;
        }
        Ok(())
    }
}

/// The first of `defines`, in the order of their names, whose name is anywhere in `text`.
fn first_define_in<'a>(text: &str, defines: &'a Defines) -> Option<(&'a String, &'a String)> {
    if defines.len() <= text.len() {
        return defines.iter().find(|(name, _)| text.contains(*name));
    }
    // With many defines it is quicker to look the text up. Of two names that start at one place, the shorter is first.
    let starting_at = |(start, _)| {
        let rest = &text[start..];
        let prefixes = rest
            .char_indices()
            .map(|(at, last)| &rest[..at + last.len_utf8()]);
        let extended = prefixes.map_while(|prefix| {
            let next = defines
                .range::<str, _>((Bound::Included(prefix), Bound::Unbounded))
                .next()?;
            next.0.starts_with(prefix).then_some((prefix, next))
        });
        extended
            .filter(|(prefix, (name, _))| prefix == name)
            .map(|(_, define)| define)
            .next()
    };
    text.char_indices().filter_map(starting_at).min()
}

/// The preprocessor's state, which lasts from one input to the next.
#[derive(Clone)]
pub(super) struct Preprocessor {
    defines: Defines,
    slider_texts: Defines,
    pub sliders: Vec<Slider>,
    pub random: Twister,
}

struct Pass<'a, 'b> {
    state: &'a mut Preprocessor,
    compilation: &'a mut Compilation<'b>,
    output: Mapped,
    including: Vec<PathBuf>,
    max_bytes: usize,
    /// Names that the script defines itself.
    declared: Vec<String>,
}

impl Preprocessor {
    pub fn new(seed: u32) -> Self {
        Self {
            defines: Defines::new(),
            slider_texts: Defines::new(),
            sliders: Vec::new(),
            random: Twister::new(seed),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.defines.keys().chain(self.slider_texts.keys())
    }

    pub fn run(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Mapped, Diagnostic> {
        let before = self.clone();
        let (mut output, declared) = self.pass(compilation, file)?;
        // A `-D` that the script does not define counts from line 1, and only a whole pass can tell which those are.
        let is_new = |(name, _): &&(String, String)| {
            !declared.contains(name) && !before.names().any(|n| n == name)
        };
        let undeclared: Vec<_> = compilation
            .options
            .defines
            .iter()
            .filter(is_new)
            .cloned()
            .collect();
        if !undeclared.is_empty() {
            *self = before;
            self.defines.extend(undeclared);
            compilation.warnings.clear();
            output = self.pass(compilation, file)?.0;
        }
        self.expand_sliders(output)
    }

    fn pass(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<(Mapped, Vec<String>), Diagnostic> {
        let max_bytes = compilation.sources.text(file).0.len() + MAX_GROWTH_BYTES;
        let output = Mapped::default();
        let mut pass = Pass {
            state: self,
            compilation,
            output,
            including: Vec::new(),
            max_bytes,
            declared: Vec::new(),
        };
        pass.file(file)?;
        Ok((pass.output, pass.declared))
    }

    fn expand_sliders(&self, input: Mapped) -> Result<Mapped, Diagnostic> {
        if self.slider_texts.is_empty() {
            return Ok(input);
        }
        let (mut output, mut start) = (Mapped::default(), 0);
        for text in input.text.split_inclusive('\n') {
            let mut line = Mapped::default();
            line.append(&input, start..start + text.len());
            line.expand(&self.slider_texts)?;
            output.append(&line, 0..line.text.len());
            check_size(&output, input.text.len() + MAX_GROWTH_BYTES)?;
            start += text.len();
        }
        Ok(output)
    }
}

fn check_size(output: &Mapped, max_bytes: usize) -> Result<(), Diagnostic> {
    if output.text.len() <= max_bytes {
        return Ok(());
    }
    let message = format!(
        "defines and includes add more than the limit of {} MiB",
        MAX_GROWTH_BYTES >> 20
    );
    Err(Diagnostic::error(
        output.source(output.text.len() - 1),
        message,
    ))
}

impl Pass<'_, '_> {
    fn file(&mut self, file: FileId) -> Result<(), Diagnostic> {
        let (text, mut start) = self.compilation.sources.text(file);
        if text
            .get(.."#javascript".len())
            .is_some_and(|head| head.eq_ignore_ascii_case("#javascript"))
        {
            let span = Span {
                start,
                end: start + "#javascript".len() as u32,
            };
            return Err(Diagnostic::error(
                span,
                "this is a JavaScript animation driver, not EisenScript",
            )
            .help(
                "run the `.es` file that it loads; `-D NAME=VALUE` changes a define for each frame",
            ));
        }
        let path = self.compilation.sources.path(file);
        self.including
            .push(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        for line in text.split('\n') {
            let end = start + line.len() as u32;
            self.line(line, Span { start, end })?;
            start = end + 1;
        }
        self.including.pop();
        Ok(())
    }

    fn line(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        let is_directive = text.starts_with('#');
        if is_directive {
            let spaced: Cow<'_, str> = if text.contains('\u{a0}') {
                text.replace('\u{a0}', " ").into()
            } else {
                text.into()
            };
            self.directive(&spaced, span)?;
        }
        if (is_directive || self.state.defines.is_empty()) && !text.contains("random[") {
            self.output.push(text, span, true);
        } else {
            let mut line = Mapped::verbatim(text, span.start);
            if !is_directive {
                line.expand(&self.state.defines)?;
            }
            while let Some((spelling, low, high)) = find_random(&line.text) {
                line.replace_all(
                    &spelling,
                    &general(low + self.state.random.real() * (high - low)),
                )?;
            }
            self.output.append(&line, 0..line.text.len());
        }
        self.output.push(
            "\n",
            Span {
                start: span.end,
                end: span.end,
            },
            true,
        );
        check_size(&self.output, self.max_bytes)
    }

    fn directive(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        let define = text
            .strip_prefix("#define")
            .filter(|rest| rest.starts_with([' ', '\t']));
        if let Some((name, value)) =
            define.and_then(|rest| rest.trim_start().split_once([' ', '\t']))
        {
            self.define(name, value);
        } else if let Some(rest) = text.strip_prefix("#include") {
            let quoted = rest
                .trim_start()
                .strip_prefix('"')
                .and_then(|rest| rest.split_once('"'));
            let error =
                || Diagnostic::error(span, "`#include` needs a path in straight double quotes");
            self.include(quoted.ok_or_else(error)?.0, span)?;
        } else {
            let warning = Diagnostic::warning(
                span,
                "this line starts with `#` but is no directive, so it is ignored",
            );
            self.compilation.warnings.push(
                warning.help("write `#define NAME TEXT`, `#include \"FILE\"` or a `//` comment"),
            );
        }
        Ok(())
    }

    fn define(&mut self, name: &str, value: &str) {
        let overrides = &self.compilation.options.defines;
        let given = overrides
            .iter()
            .rev()
            .find(|(given, _)| given == name)
            .map(|(_, value)| value.clone());
        if given.is_some() {
            self.declared.push(name.to_owned());
        }
        match parse_slider(name, value) {
            Some(_) if self.state.slider_texts.contains_key(name) => {}
            Some(mut slider) => {
                let text = if slider.is_integer {
                    slider.value.to_string()
                } else {
                    general(slider.value)
                };
                slider.value = given
                    .as_ref()
                    .and_then(|given| given.parse().ok())
                    .unwrap_or(slider.value);
                self.state
                    .slider_texts
                    .insert(name.to_owned(), given.unwrap_or(text));
                self.state.sliders.push(slider);
            }
            None => drop(
                self.state
                    .defines
                    .insert(name.to_owned(), given.unwrap_or_else(|| value.to_owned())),
            ),
        }
    }

    fn include(&mut self, name: &str, span: Span) -> Result<(), Diagnostic> {
        let path = self.compilation.sources.beside(span, name);
        if path
            .canonicalize()
            .is_ok_and(|path| self.including.contains(&path))
        {
            return Err(Diagnostic::error(span, format!("`{name}` includes itself")));
        }
        if self.including.len() > MAX_INCLUDE_DEPTH {
            return Err(Diagnostic::error(
                span,
                format!("includes nest deeper than the limit of {MAX_INCLUDE_DEPTH}"),
            ));
        }
        let file = self.compilation.sources.include(&path, span);
        self.file(file.map_err(|error| {
            Diagnostic::error(span, format!("cannot include `{name}`: {error}"))
        })?)
    }
}

/// Reads `V (float:LO-HI)` or `V (int:LO-HI)`.
fn parse_slider(name: &str, text: &str) -> Option<Slider> {
    let (value, rest) = text.split_once('(')?;
    let (kind, range) = rest.split_once(')')?.0.split_once(':')?;
    let is_integer = ["float", "int"].iter().position(|&known| known == kind)? == 1;
    let number = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    let bounds = |(at, _)| Some((number(&range[..at])?, number(&range[at + 1..])?));
    let (low, high) = range.match_indices('-').find_map(bounds)?;
    let value = if is_integer {
        number(value)?.trunc()
    } else {
        format!("{:.2}", number(value)?).parse().ok()?
    };
    Some(Slider {
        name: name.to_owned(),
        value: value.min(high).max(low) + 0.0,
        low,
        high,
        is_integer,
    })
}

/// The leftmost `random[A,B]`: its spelling and its bounds.
fn find_random(line: &str) -> Option<(String, f64, f64)> {
    fn number(text: &str, end: char) -> Option<(f64, &str)> {
        let (number, rest) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c))?);
        Some((
            number.parse().ok().filter(|_| !number.ends_with('.'))?,
            rest.strip_prefix(end)?,
        ))
    }
    line.match_indices("random[").find_map(|(at, opening)| {
        let (low, rest) = number(&line[at + opening.len()..], ',')?;
        let (high, rest) = number(rest, ']')?;
        Some((line[at..line.len() - rest.len()].to_owned(), low, high))
    })
}

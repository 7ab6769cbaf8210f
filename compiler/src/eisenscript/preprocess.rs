//! The preprocessor: `#define`, sliders, `#include` and `random[a,b]`.
//!
//! As in Structure Synth it works on text, not tokens, so a define is replaced even inside a word.
//! Sliders are defines with a range, and are replaced last. The output is a [`MappedText`], so that
//! errors point at the file as written. `#input` and `#let` stay in it, for the parser to read.

use std::borrow::Cow;
use std::mem;
use std::path::PathBuf;

use polyvm_runtime::random::MersenneTwister;
use polyvm_runtime::text::general;
use polyvm_runtime::{Slider, SliderKind};
use polyvm_vm::Span;
use rpds::HashTrieMapSync;

use super::constants::Directive;
use super::defines::{self, Defines, expand};
use super::lexer::decimal;
use super::mapped_text::MappedText;
use super::mistakes::MAX_ERRORS;
use super::overrides;
use super::shapes::ShapeDirective;
use super::stages::{Stage, StageBreak};
use crate::language::Compilation;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, MAX_INCLUDE_DEPTH};

/// The most text that defines and includes may add.
const MAX_GROWTH_BYTES: usize = 256 << 20;

/// The preprocessor's state, which lasts from one input to the next.
#[derive(Clone)]
pub(super) struct Preprocessor {
    defines: Defines,
    /// The text that replaces each slider's name.
    slider_texts: Defines,
    /// The line that gave each define or slider its text.
    places: HashTrieMapSync<String, Span>,
    pub sliders: Vec<Slider>,
    /// The numbers for `random[a,b]`.
    pub random: MersenneTwister,
}

/// One pass over a file and all that it includes.
struct Pass<'a, 'b> {
    state: &'a mut Preprocessor,
    compilation: &'a mut Compilation<'b>,
    /// The stages that are complete.
    stages: Vec<Stage>,
    output: Stage,
    /// The files that are being read, outermost first, to detect a cycle of includes.
    including: Vec<PathBuf>,
    /// The most text that `output` may hold.
    max_bytes: usize,
    /// The names given by `-D` that the script also defines.
    declared: Vec<String>,
    /// The errors that concern only their own lines. Any other ends the pass.
    errors: Vec<Diagnostic>,
}

impl Preprocessor {
    pub fn new(seed: u32) -> Self {
        Self {
            defines: Defines::default(),
            slider_texts: Defines::default(),
            places: HashTrieMapSync::default(),
            sliders: Vec::new(),
            random: MersenneTwister::new(seed),
        }
    }

    /// The names of all defines and sliders.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.defines.keys().chain(self.slider_texts.keys())
    }

    /// The `#define` of `name`. A name that only `-D` defines has none.
    pub fn place_of(&self, name: &str) -> Option<Span> {
        self.places.get(name).copied()
    }

    /// Preprocesses `file`, and divides it into stages. If a directive fails, the text may lack any
    /// definition, so it is not worth parsing.
    pub fn run(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Vec<Stage>, Vec<Diagnostic>> {
        let before = self.clone();
        let (mut output, declared) = self.pass(compilation, file)?;

        // A `-D` for a name that the script never defines applies from the first line. Only a whole
        // pass can tell which names those are, so if there are any, the pass is made again.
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
            let names = self.names().map(String::as_str);
            let mut unused = overrides::unused(&undeclared, &output, names);
            // A later input of the REPL may use the name.
            unused.retain(|_| !compilation.options.uses_repl_rules());
            *self = before;
            for (name, text) in undeclared {
                self.defines.insert_mut(name, text);
            }
            compilation.warnings = unused;
            output = self.pass(compilation, file)?.0;
        }
        for stage in &mut output {
            stage.text = self.expand_sliders(mem::take(&mut stage.text))?;
        }
        Ok(output)
    }

    /// Returns the output, and the names given by `-D` that the script also defines.
    fn pass(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<(Vec<Stage>, Vec<String>), Vec<Diagnostic>> {
        let max_bytes = compilation.sources.text(file).0.len() + MAX_GROWTH_BYTES;
        let mut pass = Pass {
            state: self,
            compilation,
            stages: Vec::new(),
            output: Stage::default(),
            including: Vec::new(),
            max_bytes,
            declared: Vec::new(),
            errors: Vec::new(),
        };
        let ended = pass.file(file);
        pass.errors.extend(ended.err());
        if pass.errors.is_empty() {
            pass.stages.push(pass.output);
            Ok((pass.stages, pass.declared))
        } else {
            Err(pass.errors)
        }
    }

    fn expand_sliders(&self, input: MappedText) -> Result<MappedText, Diagnostic> {
        if self.slider_texts.is_empty() {
            return Ok(input);
        }
        let mut output = MappedText::default();
        let mut start = 0;
        for text in input.text.split_inclusive('\n') {
            let mut line = MappedText::default();
            line.append(&input, start..start + text.len());
            expand(&mut line, &self.slider_texts)?;
            output.append(&line, 0..line.text.len());
            check_size(&output, input.text.len() + MAX_GROWTH_BYTES)?;
            start += text.len();
        }
        Ok(output)
    }
}

/// Fails if `output` is longer than `max_bytes`.
fn check_size(output: &MappedText, max_bytes: usize) -> Result<(), Diagnostic> {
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

/// Structure Synth also opens JavaScript files, which start with `#javascript`. `start` is the
/// offset of `text`.
fn refuse_javascript(text: &str, start: u32) -> Result<(), Diagnostic> {
    const MARKER: &str = "#javascript";

    let head = text.get(..MARKER.len());
    if !head.is_some_and(|head| head.eq_ignore_ascii_case(MARKER)) {
        return Ok(());
    }
    let span = Span {
        start,
        end: start + MARKER.len() as u32,
    };
    let error = Diagnostic::error(
        span,
        "this is a JavaScript animation driver, not EisenScript",
    );
    Err(error.help(
        "animate the `.es` file that it loads, as in \
         `polyvm run FILE.es --frames 100 -D NAME=0..360 -o out{frame}.png`",
    ))
}

impl Pass<'_, '_> {
    fn file(&mut self, file: FileId) -> Result<(), Diagnostic> {
        let (text, mut start) = self.compilation.sources.text(file);
        refuse_javascript(&text, start)?;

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
            // Scripts that were copied from web pages may have no-break spaces.
            let spaced: Cow<'_, str> = if text.contains('\u{a0}') {
                text.replace('\u{a0}', " ").into()
            } else {
                text.into()
            };
            self.directive(&spaced, span)?;
        }

        // A directive stays in the output, where the lexer takes it for a comment.
        let has_defines =
            !self.state.defines.is_empty() && (!is_directive || Directive::split(text).is_some());
        if !has_defines && !text.contains("random[") {
            self.output.text.push(text, span, true);
        } else {
            let mut line = MappedText::verbatim(text, span.start);
            if has_defines {
                expand(&mut line, &self.state.defines)?;
            }
            while let Some((spelling, low, high)) = find_random(&line.text) {
                let value = low + self.state.random.real() * (high - low);
                defines::replace_by_number(&mut line, &spelling, &general(value))?;
            }
            self.output.text.append(&line, 0..line.text.len());
        }

        let line_end = Span {
            start: span.end,
            end: span.end,
        };
        self.output.text.push("\n", line_end, true);
        check_size(&self.output.text, self.max_bytes)
    }

    /// Carries out a line that starts with `#`.
    fn directive(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        let define = text
            .strip_prefix("#define")
            .filter(|rest| rest.starts_with([' ', '\t']));
        if let Some((name, value)) =
            define.and_then(|rest| rest.trim_start().split_once([' ', '\t']))
        {
            self.define(name, value, span);
        } else if let Some(rest) = text.strip_prefix("#shape")
            && rest.starts_with([' ', '\t'])
            && rest.contains(['"', '.'])
        {
            // Without a path, this is a comment that happens to start with the word.
            match ShapeDirective::parse(rest, span) {
                Ok(shape) => self.output.shapes.push(shape),
                Err(error) => self.report(error)?,
            }
        } else if let Some(rest) = text.strip_prefix("#include") {
            let quoted = rest
                .trim_start()
                .strip_prefix('"')
                .and_then(|rest| rest.split_once('"'));
            let message = "`#include` needs a path in straight double quotes";
            match quoted {
                Some((name, _)) => self.include(name, span)?,
                None => self.report(Diagnostic::error(span, message))?,
            }
        } else if let Some(stage_break) = StageBreak::parse(text, span)? {
            self.end_stage(stage_break);
        } else if let Some(Directive { name, is_input, .. }) = Directive::split(text) {
            let given = self
                .compilation
                .options
                .defines
                .iter()
                .map(|(given, _)| given);
            let overrides =
                given.filter(|given| is_input && given.to_lowercase() == name.to_lowercase());
            self.declared.extend(overrides.cloned());
        } else {
            let warning = Diagnostic::warning(
                span,
                "this line starts with `#` but is no directive, so it is ignored",
            );
            self.compilation.warnings.push(warning.help(
                "write `#define`, `#input`, `#let`, `#include`, `#shape`, `#run`, `#seed N` \
                     or a `//` comment",
            ));
        }
        Ok(())
    }

    fn end_stage(&mut self, stage_break: StageBreak) {
        let ended = mem::take(&mut self.output);
        self.max_bytes -= ended.text.text.len();
        self.stages.push(ended);
        if let StageBreak::Seed(seed) = stage_break {
            self.output.seed = Some(seed);
            self.state.random = MersenneTwister::new(seed);
        }
    }

    /// Records an error after which the pass can go on, unless there have been too many.
    fn report(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        if self.errors.len() + 1 == MAX_ERRORS {
            return Err(error);
        }
        self.errors.push(error);
        Ok(())
    }

    /// Adds a define or a slider. The last `-D` for `name`, if there is one, overrides `value`.
    fn define(&mut self, name: &str, value: &str, span: Span) {
        let overrides = &self.compilation.options.defines;
        let given = overrides
            .iter()
            .rfind(|(given, _)| given == name)
            .map(|(_, value)| value.clone());
        if given.is_some() {
            self.declared.push(name.to_owned());
        }

        let Some(mut slider) = parse_slider(name, value) else {
            let text = given.unwrap_or_else(|| value.to_owned());
            self.state.defines.insert_mut(name.to_owned(), text);
            self.state.places.insert_mut(name.to_owned(), span);
            return;
        };

        // Unlike a plain define, a slider keeps its first definition.
        if self.state.slider_texts.contains_key(name) {
            return;
        }
        let text = match given {
            Some(given) => {
                slider.value = given.parse().unwrap_or(slider.value);
                given
            }
            None if slider.kind == SliderKind::Integer => slider.value.to_string(),
            None => general(slider.value),
        };
        self.state.slider_texts.insert_mut(name.to_owned(), text);
        self.state.places.insert_mut(name.to_owned(), span);
        self.state.sliders.push(slider);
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

        match self.compilation.sources.include(&path, span) {
            Ok(file) => self.file(file),
            Err(error) => {
                let message = format!("cannot include `{name}`: {error}");
                self.report(Diagnostic::error(span, message))
            }
        }
    }
}

/// Reads `V (float:LO-HI)` or `V (int:LO-HI)`.
pub(super) fn parse_slider(name: &str, text: &str) -> Option<Slider> {
    let (value, rest) = text.split_once('(')?;
    let (kind, range) = rest.split_once(')')?.0.split_once(':')?;
    let is_integer = match kind {
        "int" => true,
        "float" => false,
        _ => return None,
    };

    // Either bound may have a minus sign, so try each `-` as the separator.
    let number = |text: &str| decimal(text.trim());
    let bounds = |(at, _)| Some((number(&range[..at])?, number(&range[at + 1..])?));
    let (low, high) = range.match_indices('-').find_map(bounds)?;

    // A slider's own value is rounded to a whole number or to two decimals.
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
        kind: SliderKind::numeric(is_integer),
    })
}

/// The leftmost `random[A,B]`: its spelling and its bounds.
fn find_random(line: &str) -> Option<(String, f64, f64)> {
    /// Reads a number that is followed by `end`. Returns it and the text after `end`.
    fn number(text: &str, end: char) -> Option<(f64, &str)> {
        let len = text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c))?;
        let (number, rest) = text.split_at(len);
        if number.ends_with('.') {
            return None;
        }
        Some((number.parse().ok()?, rest.strip_prefix(end)?))
    }

    line.match_indices("random[").find_map(|(at, opening)| {
        let (low, rest) = number(&line[at + opening.len()..], ',')?;
        let (high, rest) = number(rest, ']')?;
        Some((line[at..line.len() - rest.len()].to_owned(), low, high))
    })
}

//! Reads `#input` and `#let`. That is done before the rest of an input is parsed, so that a rule
//! can use a name whose directive is further down.

use std::ops::Range;

use polyvm_runtime::eisenscript::jitter;
use polyvm_runtime::{Slider, SliderKind};

use super::expression::{Scope, expression};
use crate::eisenscript::constants::{Constants, Directive};
use crate::eisenscript::lexer::{Lexer, decimal};
use crate::eisenscript::mapped_text::MappedText;
use crate::eisenscript::mistakes::Mistakes;
use crate::eisenscript::parentheses::is_identifier;
use crate::eisenscript::preprocess::parse_slider;
use crate::language::Options;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// The run number for the `rand`s of a `#let`. The start rules have those from 0 upwards.
const LET_RUN: i64 = -1;

/// Adds the directives of `text` to `constants`, in order. Returns the names that they define. It
/// fails only if an option is at fault.
pub(in crate::eisenscript) fn directives(
    text: &MappedText,
    constants: &mut Constants,
    options: &Options,
    seed: u32,
    mistakes: &mut Mistakes,
) -> Parsed<Vec<String>> {
    let mut names = Vec::new();
    if !text.text.contains("#let") && !text.text.contains("#input") {
        return Ok(names);
    }

    // Only the lexer knows which lines are in comments.
    let mut lexer = Lexer::new(text);
    while lexer.next().is_some() {}
    for start in lexer.directives {
        let line = text.text[start..].lines().next().unwrap_or_default();
        let Some(directive) = Directive::split(line) else {
            continue;
        };
        let range = start..start + line.len();
        match value_of(&directive, text, range, constants, options, seed) {
            Ok(value) => {
                constants.define(directive.name, start, value);
                names.push(directive.name.to_owned());
            }
            Err(error) if error.is_usage() => return Err(error),
            Err(error) => {
                mistakes.report(error);
                mistakes.doubt(directive.name.split('=').next().unwrap_or_default());
            }
        }
    }
    Ok(names)
}

/// The value of the directive that is this `line` of `text`. An `#input` also gets its slider.
fn value_of(
    directive: &Directive<'_>,
    text: &MappedText,
    line: Range<usize>,
    constants: &mut Constants,
    options: &Options,
    seed: u32,
) -> Parsed<f64> {
    let value_start = line.end - directive.value.len();
    if !is_identifier(directive.name) {
        let span = text.span(line.start..value_start);
        return Err(
            Diagnostic::error(span, "expected a name after the directive")
                .help("a name is a letter or `_`, and then letters, digits or `_`"),
        );
    }

    let path = jitter::first_path(seed, LET_RUN);
    let mut scope = Scope::of_directive(jitter::child_path(path, constants.directives));
    let mut written = || {
        expression(text, value_start..line.end, &mut scope, constants)?
            .require_constant("a directive")
    };
    if !directive.is_input {
        return written();
    }
    let mut slider = match slider_with_range(directive) {
        Some(slider) => slider,
        None => default_slider(directive, written()?),
    };
    apply_override(&mut slider, options)?;
    let value = slider.value;
    constants.add_slider(slider);
    Ok(value)
}

/// Gives the slider of an `#input` the value of its last `-D`, if it has one.
fn apply_override(slider: &mut Slider, options: &Options) -> Parsed<()> {
    let name = slider.name.to_lowercase();
    let mut defines = options.defines.iter();
    let Some((given, text)) = defines.rfind(|(given, _)| given.to_lowercase() == name) else {
        return Ok(());
    };
    slider.set(number(text).ok_or_else(|| {
        let message = format!("`-D {given}` sets an `#input`, so it needs a number, not `{text}`");
        Diagnostic::usage(message)
    })?);
    Ok(())
}

/// A decimal number or a fraction.
fn number(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Some(decimal(above.trim())? / decimal(below.trim())?).filter(|value| value.is_finite())
}

/// The slider of an `#input` that states its range as a `#define` can.
fn slider_with_range(directive: &Directive<'_>) -> Option<Slider> {
    let slider = parse_slider(directive.name, directive.value)?;
    // Only a define's value is rounded, for the sake of old scripts.
    let value = number(directive.value.split_once('(')?.0)?;
    Some(Slider { value, ..slider })
}

/// The slider of an `#input` that states no range. It moves in whole steps if the default is
/// written as a whole number, unless that would leave it hardly any.
fn default_slider(directive: &Directive<'_>, value: f64) -> Slider {
    let written = directive
        .value
        .split_whitespace()
        .next()
        .unwrap_or_default();
    let is_integer = value.fract() == 0.0 && value.abs() > 1.0 && !written.contains('.');
    Slider::around(
        directive.name.to_owned(),
        value,
        SliderKind::numeric(is_integer),
    )
}

//! Expressions within a token that is read as text: the value of a `set`, and the brackets of a
//! primitive such as `triangle[(cos(t)),0,1; ...]`.
//!
//! Such a token is a *template*, whose holes are expressions. Writing their values into the holes
//! gives a token that the usual reader understands.

use std::fmt::Write;
use std::sync::Arc;

use polyvm_runtime::eisenscript::math::whole;
use polyvm_vm::Span;

use super::Parser;
use crate::eisenscript::ast::{Setting, Statement};
use crate::eisenscript::expr::{Expr, NoValue};
use crate::eisenscript::lexer::{Token, decimal};
use crate::eisenscript::parentheses::expression_len;
use crate::eisenscript::raytracer::{self, RaytracerReader};
use crate::eisenscript::settings;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::Sources;
use crate::syntax::tokens::Parsed;

/// The settings and primitives whose numbers are whole, each without what precedes its last `::`.
#[rustfmt::skip]
const TAKE_WHOLE_NUMBERS: [&str; 10] = [
    "maxdepth", "md", "maxobjects", "seed", "max-depth", "samples", "ambient-occlusion-samples",
    "size", "tube", "pcylinder",
];

/// The primitives that have numbers in brackets. The brackets of any other name are only text.
const TAKE_BRACKETS: [&str; 4] = ["triangle", "tube", "pcylinder", "torus"];

/// What is drawn, in a frame of its own, for a triangle whose corners are not constants.
const UNIT_TRIANGLE: &str = "triangle[0,0,0;1,0,0;0,1,0]";

/// Whether `c` can stand between two parts of a bracket. The `x` is that of `[800x600]`.
fn is_separator(c: char) -> bool {
    c.is_whitespace() || "[],;xX".contains(c)
}

/// Text with holes.
struct Template {
    /// The text before each hole, and then that after the last.
    pieces: Vec<String>,
    holes: Vec<Expr>,
    is_whole: bool,
}

impl Template {
    /// The text, with one of `values` in each hole.
    fn fill(&self, values: &[f64]) -> String {
        let mut text = self.pieces[0].clone();
        for (&value, piece) in values.iter().zip(&self.pieces[1..]) {
            let value = if self.is_whole { whole(value) } else { value };
            let _ = write!(text, "{}{piece}", value + 0.0);
        }
        text
    }

    /// The values of the holes, if they are all constants.
    fn constants(&self) -> Result<Vec<f64>, NoValue> {
        self.holes.iter().map(|hole| hole.evaluate(&[])).collect()
    }

    /// Every number between the brackets, if this is `triangle[x,y,z;x,y,z;x,y,z]`.
    fn corners(&self, span: Span) -> Option<Vec<Expr>> {
        const HOLE: &str = "()";
        let text = self.pieces.join(HOLE).to_lowercase();
        let inside = text.strip_prefix("triangle[")?.strip_suffix(']')?;
        let mut holes = self.holes.iter().cloned();
        let mut numbers = Vec::new();
        for corner in inside.split(';') {
            let parts: [&str; 3] = Vec::from_iter(corner.split(',')).try_into().ok()?;
            for part in parts.map(str::trim) {
                let literal = || Some(Expr::number(span, decimal(part)?));
                numbers.push(if part == HOLE {
                    holes.next()
                } else {
                    literal()
                }?);
            }
        }
        (numbers.len() == 9).then_some(numbers)
    }
}

/// A copy of `token` that has other text, and borrows nothing.
fn with_text(token: &Token<'_>, text: String) -> Token<'static> {
    Token {
        text: text.into(),
        span: token.span,
        range: token.range.clone(),
        is_quoted: token.is_quoted,
    }
}

/// Reads `set KEY VALUE`, where the word `set` is at `start`.
fn read_setting(
    start: Span,
    key: &Token<'_>,
    value: &Token<'_>,
    raytracer: &mut RaytracerReader,
    sources: &mut Sources,
) -> Result<Setting, Diagnostic> {
    if raytracer::is_key(key) {
        Ok(raytracer.read(key, value))
    } else {
        settings::read(start, key, value, sources)
    }
}

impl<'a> Parser<'a> {
    /// `token` as a template, if it has any holes. `name` says what its numbers are for.
    fn template(&mut self, token: &Token<'_>, name: &str) -> Parsed<Option<Template>> {
        let text = &*token.text;
        let from = match text.find('[') {
            _ if token.is_expression() => 0,
            Some(bracket) if !token.is_quoted && text.ends_with(']') => bracket,
            _ => return Ok(None),
        };

        let name = name.rsplit("::").next().unwrap_or(name);
        let mut template = Template {
            pieces: Vec::new(),
            holes: Vec::new(),
            is_whole: TAKE_WHOLE_NUMBERS.contains(&name),
        };
        // No comment is left out of a token's brackets, so from there on it is a copy of the input.
        let offset_of = |at: usize| token.range.end - (text.len() - at);
        let mut done = 0;
        while let Some(found) = text[done.max(from)..].find('(') {
            let start = done.max(from) + found;
            let Some(end) = expression_len(&text[start..]).map(|len| start + len) else {
                return Ok(None);
            };
            let neighbours = [
                text[..start].chars().next_back(),
                text[end..].chars().next(),
            ];
            if !neighbours.into_iter().flatten().all(is_separator) {
                return Ok(None);
            }
            template.pieces.push(text[done..start].to_owned());
            template
                .holes
                .push(self.expression(offset_of(start)..offset_of(end))?);
            done = end;
        }
        template.pieces.push(text[done..].to_owned());
        Ok((!template.holes.is_empty()).then_some(template))
    }

    /// If there is an `=` in `key` or after it, skips the rest of that assignment, and returns the
    /// error for it.
    fn skip_assignment(&mut self, key: &Token<'_>) -> Parsed<Option<Diagnostic>> {
        // The ray tracer's settings take any text, so only an `=` on its own is a mistake there.
        let takes_any_text = raytracer::is_key(key);
        let is_equals = |token: &Token<'_>| {
            token.is("=") || (!takes_any_text && !token.is_quoted && token.text.starts_with('='))
        };
        let (span, lacks_value) = if !takes_any_text && key.text.contains('=') {
            (key.span, key.text.ends_with('='))
        } else if self.next.as_ref().is_some_and(is_equals) {
            let equals = self.take("`=`")?;
            (equals.span, equals.is("="))
        } else {
            return Ok(None);
        };
        if lacks_value {
            self.setting_value()?;
        }
        let name = key.text.split('=').next().unwrap_or_default();
        let error = Diagnostic::error(span, "`set` takes no `=`");
        Ok(Some(error.help(format!(
            "remove the `=`, and write `set {name} VALUE`"
        ))))
    }

    fn setting_value(&mut self) -> Parsed<Token<'a>> {
        const WHAT: &str = "the setting's value";
        if self.starts_line() && ["rule", "set", "{", "}"].iter().any(|it| self.at(it)) {
            return Err(self.expected_on_line(WHAT));
        }
        self.take(WHAT)
    }

    /// The rest of a `set` command, whose first word is at `start`.
    pub(super) fn set(&mut self, start: Span) -> Parsed<Statement> {
        let key = self.take("the name of a setting")?;
        // Like any other wrong setting, this one is an error only if it runs.
        if let Some(error) = self.skip_assignment(&key)? {
            return Ok(Statement::Set(start.to(error.span()), Err(error)));
        }
        let value = self.setting_value()?;
        // A malformed number is a syntax error, even in a `set` that never runs.
        if !raytracer::is_key(&key) {
            value.number()?;
        }
        self.input.is_depth_first |= key.is("recursion") && value.is("depth") && !self.is_dead;

        let template = self.template(&value, &key.word())?;
        let raytracer = &mut self.input.raytracer;
        let mut read =
            |value: &Token<'_>| read_setting(start, &key, value, raytracer, self.sources);
        let setting = match template.map(|template| (template.constants(), template)) {
            None => read(&value),
            Some((Err(NoValue::NotFinite(error)), _)) => Err(error),
            Some((Ok(values), template)) => read(&with_text(&value, template.fill(&values))),
            Some((Err(NoValue::Unknown), template)) => {
                // Any numbers will show what kind of setting it is, and whether the rest is right.
                let sample = read(&with_text(
                    &value,
                    template.fill(&vec![1.0; template.holes.len()]),
                ));
                sample.map(|sample| computed_setting(sample, start, &key, &value, template))
            }
        };
        Ok(Statement::Set(start.to(value.span), setting))
    }

    /// Puts the values of the expressions in the brackets of `token`, which is a callee. If it is a
    /// triangle whose corners are not constants, makes it the unit triangle and returns them.
    pub(super) fn fill_brackets(&mut self, token: &mut Token<'a>) -> Parsed<Option<Vec<Expr>>> {
        let Some((name, _)) = token.text.split_once('[') else {
            return Ok(None);
        };
        let name = name.to_lowercase();
        if !TAKE_BRACKETS.contains(&&*name) {
            return Ok(None);
        }
        let Some(template) = self.template(token, &name)? else {
            return Ok(None);
        };

        if template.constants().is_err()
            && let Some(corners) = template.corners(token.span)
        {
            token.text = UNIT_TRIANGLE.into();
            return Ok(Some(corners));
        }
        let what = format!("the brackets of this `{name}`");
        let values = template
            .holes
            .iter()
            .map(|hole| hole.require_constant(&what));
        token.text = template.fill(&values.collect::<Parsed<Vec<_>>>()?).into();
        Ok(None)
    }
}

/// The setting that is like `sample`, but takes its numbers from the holes of `template`.
fn computed_setting(
    sample: Setting,
    start: Span,
    key: &Token<'_>,
    value: &Token<'_>,
    mut template: Template,
) -> Setting {
    let mut holes = std::mem::take(&mut template.holes);
    match sample {
        Setting::Limit(limit) => Setting::ComputedLimit(limit, holes.swap_remove(0)),
        Setting::Change(_) => {
            let key = with_text(key, key.text.to_string());
            let value = with_text(value, String::new());
            let change = move |values: &[f64]| {
                let value = with_text(&value, template.fill(values));
                let mut raytracer = RaytracerReader::default();
                match read_setting(start, &key, &value, &mut raytracer, &mut Sources::default()) {
                    Ok(Setting::Change(change)) => Ok(change),
                    Ok(_) => Err(format!("`set {}` cannot take `{}`", key.text, value.text)),
                    Err(error) => Err(error.message().to_owned()),
                }
            };
            Setting::ComputedChange(Arc::new(change), holes)
        }
        other => other,
    }
}

//! Parses lists of transformations.

use polyvm_runtime::eisenscript::steps::BLEND_DIVIDES_BY_ZERO;
use polyvm_runtime::geometry::to_hsv;
use polyvm_vm::Color;
use smallvec::{SmallVec, smallvec};

use super::{Parser, never_closed};
use crate::eisenscript::colors;
use crate::eisenscript::expr::Expr;
use crate::eisenscript::lexer::{Token, decimal};
use crate::eisenscript::list::{Blend, ComputedParts, List, Move, MoveKind, Recoloring};
use crate::eisenscript::step::RANDOM_COLOR;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// The operators that are reserved words.
#[rustfmt::skip]
pub(in crate::eisenscript) const TRANSFORMATIONS: [&str; 22] = [
    "x", "y", "z", "rx", "ry", "rz", "s", "fx", "fy", "fz", "matrix", "reflect",
    "hue", "h", "sat", "brightness", "b", "alpha", "a", "color", "c", "blend",
];

/// Whether `word` is an operator in a list. Two of those may name rules outside one.
pub(in crate::eisenscript) fn is_operator(word: &str) -> bool {
    TRANSFORMATIONS.contains(&word) || ["m", "saturation"].contains(&word)
}

impl<'a> Parser<'a> {
    /// A list of transformations in braces.
    pub(super) fn list(&mut self) -> Parsed<List> {
        if !self.eat("{") {
            return Err(self.expected("`{`"));
        }
        let opening = self.last;
        let mut list = ComputedParts::default();
        while !self.eat("}") {
            if !self.has_more() {
                return Err(never_closed(opening));
            }
            let start = self.offset();
            if let Err(error) = self.transformation(&mut list) {
                self.skip_transformation(error, start, opening)?;
            }
        }
        Ok(list.finish())
    }

    fn transformation(&mut self, list: &mut ComputedParts) -> Parsed<()> {
        let before = self.last;
        let before_end = self.last_end;
        let token = self.operator()?;
        let word = token.word();

        // The last letter of `x`, `rx`, `fx` and the like names the axis.
        let axis = || usize::from(word.as_bytes()[word.len() - 1] - b'x');
        let (kind, operands) = match &*word {
            "x" | "y" | "z" => (MoveKind::Translate(axis()), smallvec![self.operand()?]),
            "rx" | "ry" | "rz" => (MoveKind::Rotate(axis()), smallvec![self.operand()?]),
            "fx" | "fy" | "fz" => (MoveKind::Flip(axis()), SmallVec::new()),
            "s" => (MoveKind::Scale, self.scale_factors()?),
            "matrix" | "m" => (MoveKind::Matrix, self.operands(&word, 9)?),
            "reflect" => (MoveKind::Reflect, self.operands(&word, 3)?),
            "hue" | "h" => return self.adjustment(0, list),
            "sat" | "saturation" => return self.adjustment(1, list),
            "brightness" | "b" => return self.adjustment(2, list),
            "alpha" | "a" => return self.adjustment(3, list),
            "color" | "c" => {
                list.push_recoloring(Recoloring::Paint(self.color()?.unwrap_or(RANDOM_COLOR)));
                return Ok(());
            }
            "blend" => return self.blend(list),
            _ => {
                let error = not_a_transformation(&token, self.sources.slice(before));
                // It may start the next statement, if the list lacks its `}`.
                self.last = before;
                self.last_end = before_end;
                self.put_back(token);
                return Err(error);
            }
        };
        list.push_move(Move { kind, operands });
        Ok(())
    }

    /// Takes the next token, or only its operator if a negative number touches that, as in `rz-90`.
    fn operator(&mut self) -> Parsed<Token<'a>> {
        let mut token = self.take("a transformation")?;
        if let Some(at) = token.text.find('-').filter(|_| !token.is_quoted)
            && is_operator(&token.text[..at].to_lowercase())
        {
            let number = Token {
                text: token.text.to_mut().split_off(at).into(),
                ..token.clone()
            };
            self.put_back(number);
        }
        Ok(token)
    }

    /// A number in a list. There, two literals with `*` or `/` between them are one number.
    fn operand(&mut self) -> Parsed<Expr> {
        if !self.next.as_ref().is_some_and(Token::starts_like_number) {
            return self.value("a number");
        }

        let mut token = self.take("a number")?;
        while let Some(next) = self.next.as_ref().filter(|next| !next.is_quoted)
            && (next.text.starts_with(['*', '/'])
                || token.text.ends_with(['*', '/']) && next.starts_like_number())
        {
            token.text.to_mut().push_str(&next.text);
            token.span = token.span.to(next.span);
            self.take("a number")?;
        }

        let product = || {
            let (a, b) = token.text.split_once('*')?;
            Some(decimal(a)? * decimal(b)?).filter(|product| product.is_finite())
        };
        match token.number() {
            Ok(Some(value)) => Ok(Expr::number(token.span, value)),
            other => match product() {
                Some(value) => Ok(Expr::number(token.span, value)),
                None => {
                    let message = format!("expected a number, found `{}`", token.text);
                    let error = other
                        .err()
                        .unwrap_or(Diagnostic::error(token.span, message));
                    Err(error.help("to compute a value, put it in parentheses: `(-2 * len)`"))
                }
            },
        }
    }

    /// The `count` operands of the transformation `keyword`.
    fn operands(&mut self, keyword: &str, count: usize) -> Parsed<SmallVec<[Expr; 1]>> {
        let operands: Parsed<_> = (0..count).map(|_| self.operand()).collect();
        operands.map_err(|error| error.help(format!("`{keyword}` takes {count} numbers")))
    }

    /// The operands of `s`: one factor for all three axes, or one for each.
    fn scale_factors(&mut self) -> Parsed<SmallVec<[Expr; 1]>> {
        let x = self.operand()?;
        if !self.at_value() {
            return Ok(smallvec![x]);
        }
        let y = self.operand()?;
        let z = self
            .operand()
            .map_err(|error| error.help("`s` takes one number or three"))?;
        Ok(smallvec![x, y, z])
    }

    fn adjustment(&mut self, channel: usize, list: &mut ComputedParts) -> Parsed<()> {
        list.push_recoloring(Recoloring::Adjust(channel, self.operand()?));
        Ok(())
    }

    fn blend(&mut self, list: &mut ComputedParts) -> Parsed<()> {
        let color = self.color()?;
        let strength = self.operand()?;
        if strength.constant().is_some_and(|it| it as f32 == -1.0) {
            return Err(Diagnostic::error(strength.span, BLEND_DIVIDES_BY_ZERO));
        }
        list.push_blend(Blend { color, strength });
        Ok(())
    }

    /// A colour, or `None` for `random`.
    fn color(&mut self) -> Parsed<Option<Color>> {
        if self.eat("random") {
            return Ok(None);
        }
        if self.at("}") {
            return Err(self.expected("a colour"));
        }
        let token = self.take("a colour")?;
        let bytes = colors::parse(&token.text);
        let bytes = bytes.map_err(|message| Diagnostic::error(token.span, message))?;
        Ok(Some(to_hsv(bytes)))
    }
}

/// The error for `token`, which stands where an operator should, after the text `before`.
fn not_a_transformation(token: &Token<'_>, before: &str) -> Diagnostic {
    let hint = did_you_mean(&token.word(), TRANSFORMATIONS);
    let message = format!("`{}` is not a transformation{hint}", token.text);
    let help = match token.text.split_at_checked(1) {
        Some((operator @ ("+" | "-" | "*" | "/"), rest)) => {
            let rest = if rest.is_empty() { "..." } else { rest };
            format!("arithmetic needs parentheses, as in `({before} {operator} {rest})`")
        }
        _ => format!("the transformations are: {}", TRANSFORMATIONS.join(" ")),
    };
    Diagnostic::unknown(&token.word(), token.span, message).help(help)
}

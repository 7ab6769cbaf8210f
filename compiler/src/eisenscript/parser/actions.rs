//! Parses actions: loops and lists, and then a call.

use polyvm_runtime::eisenscript::math::whole;
use polyvm_vm::Span;
use smallvec::SmallVec;

use super::Parser;
use super::expression::{self, OPERATOR_WORDS};
use crate::eisenscript::ast::{Action, Call, Count, Repeat};
use crate::eisenscript::expr::Expr;
use crate::eisenscript::lexer::Token;
use crate::eisenscript::list::{ComputedParts, List, Move, MoveKind};
use crate::eisenscript::parentheses::is_identifier;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{MAX_NESTING, Parsed};

impl Parser<'_> {
    pub(super) fn action(&mut self, start: Span) -> Parsed<Action> {
        let parameters = self.scope.variables.len();
        let mut loops = SmallVec::new();
        loop {
            let repeat = if self.at("{") {
                lone(self.list()?, parameters)
            } else if self.at_count()? {
                self.counted(parameters)?
            } else {
                break;
            };
            loops.push(repeat);
            if loops.len() > MAX_NESTING {
                let message = format!("loops nest deeper than the limit of {MAX_NESTING}");
                return Err(Diagnostic::error(self.last, message));
            }
        }

        let (callee, corners) = self.call("a rule or primitive to call")?;
        if let Some(corners) = corners {
            let mut list = ComputedParts::default();
            list.push_move(Move {
                kind: MoveKind::Corners,
                operands: corners.into(),
            });
            loops.push(lone(list.finish(), parameters));
        }
        self.scope.variables.truncate(parameters);
        Ok(Action {
            span: start.to(callee.span),
            loops,
            callee,
        })
    }

    /// A name, with the arguments that touch it. Also returns the corners of a triangle that are
    /// left for the bytecode to compute.
    pub(super) fn call(&mut self, what: &str) -> Parsed<(Call, Option<Vec<Expr>>)> {
        let mut token = self.name_token(what)?;
        let corners = self.fill_brackets(&mut token)?;
        let mention = self.mention(&token)?;

        let mut args = Vec::new();
        let touches = |next: &Token<'_>| next.is_expression() && next.range.start == self.last_end;
        if self.next.as_ref().is_some_and(touches) {
            let range = self.take("arguments")?.range;
            args = expression::arguments(self.text, range, &mut self.scope, self.constants)?;
        }
        let call = Call {
            name: mention.name,
            span: mention.span.to(self.last),
            args,
        };
        Ok((call, corners))
    }

    /// Whether the next token is the count of a loop. A name is one only before `*` or `as i *`.
    fn at_count(&mut self) -> Parsed<bool> {
        let Some(next) = &self.next else {
            return Ok(false);
        };
        if next.is_expression() || next.number()?.is_some() {
            return Ok(true);
        }
        // A rule's name may end in a star, so a star that touches a name makes a loop only if the
        // script defines the count.
        let word = next.word();
        let name = word.strip_suffix('*').unwrap_or(&word);
        let is_defined = self.scope.variables.iter().any(|known| known == name)
            || self.constants.defined(name, next.range.start).is_some();
        if is_defined {
            self.split_off_star();
        }

        if self.peek(1).is_some_and(|token| token.is("*")) {
            return Ok(self.next.as_ref().is_some_and(|it| is_identifier(&it.text)));
        }
        if !self.peek(1).is_some_and(|token| token.is("as")) {
            return Ok(false);
        }
        let Some(index) = self.peek(2) else {
            return Ok(false);
        };
        if let Some(index) = index.text.strip_suffix('*') {
            return Ok(is_defined && is_identifier(index));
        }
        Ok(is_identifier(&index.text) && self.peek(3).is_some_and(|token| token.is("*")))
    }

    /// If the next token is a name with a star at its end, makes two tokens of it.
    fn split_off_star(&mut self) {
        let is_starred = |token: &mut Token<'_>| {
            !token.is_quoted && token.text.strip_suffix('*').is_some_and(is_identifier)
        };
        if let Some(mut name) = self.next.take_if(is_starred) {
            name.text.to_mut().pop();
            self.put_back(Token {
                text: "*".into(),
                ..name.clone()
            });
            self.put_back(name);
        }
    }

    /// A loop, in an action that has `parameters` variables before its indices.
    fn counted(&mut self, parameters: usize) -> Parsed<Repeat> {
        let count = self.count()?;
        if let Some(count) = count.computed()
            && count.variables().any(|variable| variable >= parameters)
        {
            return Err(
                Diagnostic::error(count.span, "a count cannot use a loop's index")
                    .help("pass the index to a rule, and put this loop in that rule"),
            );
        }

        let index = self.eat("as").then(|| self.index()).transpose()?;
        if !self.eat("*") {
            let error = self.expected_on_line("`*` after the number of copies");
            let is_expression = self.text.text[..self.last_end].ends_with(')');
            return Err(if is_expression {
                error.help("arguments must touch the name of their rule, as in `r(1)`")
            } else {
                error
            });
        }

        let list = self.list()?;
        let repeat = Repeat {
            count,
            has_index: index.is_some(),
            is_per_call: uses_index(&list, parameters),
            list,
        };
        self.scope.variables.extend(index);
        Ok(repeat)
    }

    fn count(&mut self) -> Parsed<Count> {
        // As in Structure Synth, a literal count of 0 or less still makes one copy.
        if self.next_number()?.is_some() {
            let count = self.integer("the number of copies")?;
            return Ok(Count::Fixed(count.max(1).cast_unsigned()));
        }
        let count = self.value("the number of copies")?;
        Ok(match count.constant().map(whole) {
            Some(fixed) if (1.0..=Action::MAX_CALLS as f64).contains(&fixed) => {
                Count::Fixed(fixed as u32)
            }
            _ => Count::Computed(Box::new(count)),
        })
    }

    /// The name after `as`, in lower case.
    fn index(&mut self) -> Parsed<String> {
        self.split_off_star();
        let name = self.next.as_ref().map(|token| token.text.to_lowercase());
        let name = name.filter(|name| is_identifier(name) && !OPERATOR_WORDS.contains(&&**name));
        let name = name.ok_or_else(|| self.expected("a name for the index"))?;
        self.take("a name")?;
        Ok(name)
    }
}

/// Whether `list` uses a variable other than the first `parameters`.
fn uses_index(list: &List, parameters: usize) -> bool {
    let mut variables = list.operands().flat_map(Expr::variables);
    list.computed.is_some() && variables.any(|variable| variable >= parameters)
}

/// The loop of one pass that stands for a list without a count.
fn lone(list: List, parameters: usize) -> Repeat {
    Repeat {
        count: Count::Fixed(1),
        has_index: false,
        is_per_call: uses_index(&list, parameters) || list.operands().any(Expr::has_rand),
        list,
    }
}

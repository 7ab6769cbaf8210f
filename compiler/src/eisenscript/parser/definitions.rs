//! Parses the definitions of rules.

use polyvm_runtime::eisenscript::math::whole;
use polyvm_vm::Span;

use super::Parser;
use super::expression;
use crate::eisenscript::ast::{Definition, Mention};
use crate::eisenscript::expr::Expr;
use crate::eisenscript::lexer::Token;
use crate::eisenscript::parentheses::is_identifier;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

impl Parser<'_> {
    /// Adds a definition to the input if one comes next, and says whether one did.
    #[inline]
    pub(super) fn eat_definition(&mut self) -> bool {
        if self.at("{") {
            return false;
        }
        let start = self.next_span();
        let offset = self.offset();
        if self.eat("rule") {
            // An indented rule may be inside one whose `}` is still to come.
            self.suspects_braces &= self.text.text[..offset].ends_with([' ', '\t']);
        } else if !self.eat_missing_keyword() {
            return false;
        }

        let top_level = std::mem::take(&mut self.scope);
        self.definition(start, offset);
        self.scope = top_level;
        true
    }

    /// Adds the definition that begins at `start`, which has this offset in the text. One with a
    /// broken head is kept, so that its body is checked and its calls are not errors.
    fn definition(&mut self, start: Span, offset: usize) {
        let token = self.name_token("a name for the rule");
        let name = token.and_then(|token| self.mention(&token));
        let nameless = || Mention {
            name: self.names.intern(""),
            span: start,
        };
        let mention = name.as_ref().ok().copied().unwrap_or_else(nameless);
        let mut definition = Definition {
            name: mention,
            span: start,
            parameters: Vec::new(),
            weight: Expr::number(mention.span, 1.0),
            is_weight_computed: false,
            max_depth: None,
            fallback: None,
            body: Vec::new(),
        };

        let has_body = match name.and_then(|_| self.head(&mut definition)) {
            Ok(()) => true,
            Err(error) => self.skip_head(error, offset),
        };
        if has_body {
            definition.body = self.block();
        }
        definition.span = start.to(self.last);
        definition.parameters = std::mem::take(&mut self.scope.variables);
        self.input.definitions.push(definition);
    }

    /// Reads what stands between a rule's name and its `{`.
    fn head(&mut self, definition: &mut Definition) -> Parsed<()> {
        if self.at_expression() {
            let range = self.take("parameters")?.range;
            self.scope.variables = expression::parameters(self.text, range)?;
        }
        while !self.at("{") {
            if self.eat("weight") || self.eat("w") || self.next_number()?.is_some() {
                definition.is_weight_computed = self.next_number()?.is_none();
                definition.weight = self.value("a number")?;
            } else if self.eat("maxdepth") || self.eat("md") {
                // A depth of -1 means no limit.
                definition.max_depth = Some(self.max_depth()?).filter(|&depth| depth != -1);
                if self.eat(">") {
                    let (call, corners) = self.call("a rule to go on with")?;
                    for corner in corners.iter().flatten() {
                        corner.require_constant("a triangle after `>`")?;
                    }
                    definition.fallback = Some(call);
                }
            } else {
                return Err(self.expected_on_line("`weight`, `maxdepth` or `{`"));
            }
        }
        Ok(())
    }

    fn max_depth(&mut self) -> Parsed<i32> {
        let is_name = |token: &Token<'_>| is_identifier(&token.text);
        if !self.at_expression() && !self.next.as_ref().is_some_and(is_name) {
            return self.integer("`maxdepth`");
        }
        let depth = self.value("a whole number")?;
        let constant = depth.require_constant("a rule's `maxdepth`")?;
        i32::try_from(whole(constant) as i64).map_err(|_| {
            let message = format!("`maxdepth` takes a whole number up to {}", i32::MAX);
            Diagnostic::error(depth.span, message)
        })
    }
}

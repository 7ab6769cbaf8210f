//! Statements and control flow.

use super::Parser;
use crate::blox::ast::{Case, Expr, Loop, Statement, StatementKind};
use crate::syntax::tokens::{Parse, Parsed, Statements};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Parsed<Vec<Statement>> {
        self.statements_in_braces(|this| this.statement().map(Some))
    }

    fn condition(&mut self) -> Parsed<Expr> {
        self.parenthesized(Self::expression)
    }

    /// The body of a `switch`.
    fn cases(&mut self) -> Parsed<Vec<Case>> {
        let opening = self.tokens.position;
        self.tokens.expect("{")?;
        let mut cases = Vec::new();
        while !self.tokens.ends_block(opening) {
            cases.push(self.case()?);
        }
        self.tokens.close_block(opening)?;
        Ok(cases)
    }

    /// One label of a `switch`, with its statements.
    fn case(&mut self) -> Parsed<Case> {
        let start = self.tokens.span();
        let label = if self.tokens.eat("default") {
            None
        } else {
            self.tokens.expect("case")?;
            Some(self.unary()?)
        };
        let span = start.to(self.tokens.expect(":")?);
        let body = self.statements(
            |tokens| ["case", "default", "}"].iter().any(|end| tokens.at(end)),
            |this| this.statement().map(Some),
        );
        Ok(Case { label, body, span })
    }

    pub(super) fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        Ok(Statement {
            kind: self.nested(Self::statement_kind)?,
            span: self.tokens.since(start),
        })
    }

    fn statement_kind(&mut self) -> Parsed<StatementKind> {
        let created = usize::from(self.tokens.at("Create"));
        if self.is_ahead(created, "Structure") && self.is_ahead(created + 2, "{") {
            return self.structure();
        }

        let word = self.tokens.peek().map_or("", |token| token.text);
        self.tokens.position += 1;
        // The arms that return are the statements that do not end with a `;` of their own.
        let kind = match word {
            ";" => return Ok(StatementKind::Empty),
            "if" => {
                let condition = self.condition()?;
                let then = self.statement()?;
                let otherwise = self.after("else", Self::statement)?;
                return Ok(StatementKind::If(
                    condition,
                    Box::new(then),
                    otherwise.map(Box::new),
                ));
            }
            "while" => return self.while_loop(),
            "for" => return self.for_loop(),
            "switch" => {
                return Ok(StatementKind::Switch(self.condition()?, self.cases()?));
            }
            "do" => self.do_loop()?,
            "break" => StatementKind::Break,
            "continue" => StatementKind::Continue,
            "return" => StatementKind::Return(self.operand()?),
            "Display" => StatementKind::Display(self.operand()?),
            _ => {
                self.tokens.position -= 1;
                if word == "{" {
                    return self.block().map(StatementKind::Block);
                }
                self.declaration_or_expression()?
            }
        };
        self.semicolon()?;
        Ok(kind)
    }

    /// What follows `while`.
    fn while_loop(&mut self) -> Parsed<StatementKind> {
        let condition = Some(self.condition()?);
        let body = self.statement()?;
        Ok(StatementKind::Loop(Box::new(Loop {
            start: None,
            condition,
            step: None,
            body,
            tests_first: true,
        })))
    }

    /// What follows `do`, up to the `;`.
    fn do_loop(&mut self) -> Parsed<StatementKind> {
        let body = self.ended_by("while", Self::statement)?;
        let condition = Some(self.condition()?);
        Ok(StatementKind::Loop(Box::new(Loop {
            start: None,
            condition,
            step: None,
            body,
            tests_first: false,
        })))
    }

    /// What follows `for`.
    fn for_loop(&mut self) -> Parsed<StatementKind> {
        self.tokens.expect("(")?;
        let start = if self.tokens.at(";") {
            None
        } else {
            Some(self.declaration_or_expression()?)
        };
        self.tokens.expect(";")?;
        let condition = self.optional_expression(";")?;
        let step = self.optional_expression(")")?;
        let body = self.statement()?;
        Ok(StatementKind::Loop(Box::new(Loop {
            start,
            condition,
            step,
            body,
            tests_first: true,
        })))
    }

    /// The expression after `return` or `Display`, if there is one.
    fn operand(&mut self) -> Parsed<Option<Expr>> {
        let is_absent = self.tokens.at(";") || self.tokens.at("}") || self.tokens.is_done()?;
        if is_absent {
            Ok(None)
        } else {
            self.expression().map(Some)
        }
    }
}

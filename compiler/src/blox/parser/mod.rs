//! The parser: functions, declarations and statements.

mod expressions;

use super::ast::{
    Action, Case, Declaration, Expr, File, Function, Initial, Item, Loop, Statement, Type, TypeSpec, Word,
};
use super::lexer::Lexeme;
use crate::diagnostic::Diagnostic;
use crate::tokens::{Parsed, Tokens};

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    /// In a conversation the last `;` may be left out.
    is_conversation: bool,
    file: File,
}

pub(super) fn parse(text: &str, start: u32, is_conversation: bool) -> Parsed<File> {
    let mut parser = Parser { tokens: Tokens::new(text, start), is_conversation, file: File::default() };
    while !parser.tokens.is_done()? {
        if let Some(function) = parser.function()? {
            parser.file.functions.push(function);
        } else {
            let statement = parser.statement()?;
            parser.file.statements.push(statement);
        }
    }
    Ok(parser.file)
}

pub(super) fn parse_expression(text: &str, start: u32) -> Parsed<Expr> {
    let mut parser = Parser { tokens: Tokens::new(text, start), is_conversation: true, file: File::default() };
    let expression = parser.expression()?;
    if parser.tokens.is_done()? { Ok(expression) } else { Err(parser.tokens.expected("the end of the expression")) }
}

impl Parser<'_> {
    fn is_ahead(&self, ahead: usize, text: &str) -> bool {
        self.tokens.peek_at(ahead).is_some_and(|token| token.text == text)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.tokens.descend()?;
        parse(self).inspect(|_| self.tokens.ascend(depth))
    }

    /// Items between brackets, with `separator` between them unless it is empty.
    fn list<T>(
        &mut self,
        [open, separator, close]: [&str; 3],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let (opening, mut items) = (self.tokens.expect(open)?, Vec::new());
        while !self.tokens.closes(close, opening)? {
            if !items.is_empty() && !separator.is_empty() && !self.tokens.eat(separator) {
                return Err(self.tokens.expected(&format!("`{separator}` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn name(&mut self) -> Parsed<Word> {
        if let Some(word) = self.tokens.eat_kind(Lexeme::Keyword) {
            return Err(Diagnostic::error(
                word.span,
                format!("`{}` is a reserved word, and cannot be a name", word.text),
            ));
        }
        self.tokens.expect_kind(Lexeme::Name, "a name").map(|name| Word { text: name.text.to_owned(), span: name.span })
    }

    fn semicolon(&mut self) -> Parsed<()> {
        if self.tokens.eat(";") || self.tokens.at("}") {
            return Ok(());
        }
        if self.is_conversation && self.tokens.is_done()? {
            self.file.missing_semicolon = Some(self.tokens.last_span());
            return Ok(());
        }
        match self.tokens.starts_line() {
            true => Err(Diagnostic::error(self.tokens.last_span(), "expected `;` after this")),
            false => Err(self.tokens.expected("`;`")),
        }
    }

    fn at_type(&self) -> bool {
        self.tokens.at("Set") || self.tokens.peek().is_some_and(|token| Type::named(token.text).is_some())
    }

    fn base_type(&mut self) -> Parsed<(Type, Option<Expr>)> {
        if self.tokens.eat("Set") {
            self.tokens.expect("<")?;
            let (member, _) = self.nested(Self::base_type)?;
            return self.tokens.expect(">").map(|_| (member.set(), None));
        }
        let named = self.tokens.peek().and_then(|token| Type::named(token.text)).filter(|base| *base != Type::Void);
        let base = named.ok_or_else(|| self.tokens.expected("a type"))?;
        self.tokens.position += 1;
        self.shape_of(&base).map(|shape| (base, shape))
    }

    fn shape_of(&mut self, base: &Type) -> Parsed<Option<Expr>> {
        match base {
            Type::Frame if self.tokens.at("<") => self.frame().map(Some),
            Type::Face if self.tokens.at("<") => self.face().map(Some),
            _ => Ok(None),
        }
    }

    fn sizes(&mut self) -> Parsed<Vec<Option<Expr>>> {
        self.nested(|this| {
            let mut sizes = Vec::new();
            while this.tokens.eat("[") {
                this.tokens.descend()?;
                sizes.push(this.optional_expression("]")?);
            }
            Ok(sizes)
        })
    }

    fn optional_expression(&mut self, end: &str) -> Parsed<Option<Expr>> {
        let expression = (!self.tokens.at(end)).then(|| self.expression()).transpose()?;
        self.tokens.expect(end).map(|_| expression)
    }

    fn type_spec(&mut self) -> Parsed<TypeSpec> {
        let (base, shape) = self.base_type()?;
        Ok(TypeSpec { base, shape, sizes: self.sizes()? })
    }

    fn plain_type(&mut self) -> Parsed<Type> {
        self.type_spec().map(|spec| spec.base.array(spec.sizes.len()))
    }

    /// Takes nothing if no function starts here.
    fn function(&mut self) -> Parsed<Option<Function>> {
        let (position, start) = (self.tokens.position, self.tokens.span());
        let result = if self.tokens.eat("void") {
            Some(Type::Void)
        } else {
            self.at_type().then(|| self.plain_type()).transpose()?
        };
        let Some(result) = result.filter(|result| *result == Type::Void || self.is_ahead(1, "(")) else {
            self.tokens.position = position;
            return Ok(None);
        };
        let name = self.name()?;
        let params = self.list(["(", ",", ")"], |this| {
            let (ty, name) = (this.plain_type()?, this.name()?);
            Ok((name, ty.array(this.sizes()?.len())))
        })?;
        Ok(Some(Function { name, params, result, body: self.block()?, span: self.tokens.since(start) }))
    }

    fn block(&mut self) -> Parsed<Vec<Statement>> {
        self.list(["{", "", "}"], Self::statement)
    }

    fn initial(&mut self) -> Parsed<Initial> {
        if !self.tokens.at("{") {
            return self.expression().map(Initial::Value);
        }
        let start = self.tokens.span();
        Ok(Initial::List(self.nested(|this| this.list(["{", ",", "}"], Self::initial))?, self.tokens.since(start)))
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        if self.tokens.eat("Create") && !self.tokens.at("Frame") && !self.tokens.at("Structure") {
            return Err(self.tokens.expected("`Frame` or `Structure`"));
        }
        let (spec, mut items) = (self.type_spec()?, Vec::new());
        while items.is_empty() || self.tokens.eat(",") {
            let (name, shape, sizes) = (self.name()?, self.shape_of(&spec.base)?, self.sizes()?);
            if self.tokens.at("(") {
                return Err(Diagnostic::error(name.span, "a function can be defined only at the top level"));
            }
            items.push(Item { name, shape, sizes, initial: self.tokens.eat("=").then(|| self.initial()).transpose()? });
        }
        Ok(Declaration { spec, items })
    }

    fn declaration_or_expression(&mut self) -> Parsed<Action> {
        let position = self.tokens.position;
        let is_declaration = self.tokens.eat("Create") | self.at_type();
        // `Frame<1,1,1>` starts an expression too.
        let is_value = self.tokens.at("Frame")
            && self.base_type()?.1.is_some()
            && !self.tokens.at("[")
            && self.tokens.kind().is_none_or(|kind| kind == Lexeme::Symbol);
        self.tokens.position = position;
        if is_declaration && !is_value {
            return self.declaration().map(Action::Declare);
        }
        if let [Some(first), Some(second)] =
            [0, 1].map(|ahead| self.tokens.peek_at(ahead).filter(|t| t.kind == Lexeme::Name))
        {
            let known = Type::NAMED.iter().map(|named| named.0);
            let message = format!("`{}` is not a type{}", first.text, crate::suggest::did_you_mean(first.text, known));
            return Err(Diagnostic::error(first.span.to(second.span), message));
        }
        self.expression().map(Action::Evaluate)
    }

    fn structure(&mut self) -> Parsed<Action> {
        self.tokens.eat("Create");
        self.tokens.expect("Structure")?;
        let (name, _, mut frames, mut joins) = (self.name()?, self.tokens.expect("{")?, Vec::new(), Vec::new());
        if self.tokens.eat("Frames") {
            frames = self
                .list(["{", "", "}"], |this| this.declaration().and_then(|frames| this.semicolon().map(|()| frames)))?;
        }
        if self.tokens.eat("Joins") {
            joins = self.list(["{", "", "}"], |this| {
                let (first, _, second) = (this.end()?, this.tokens.expect("with")?, this.end()?);
                this.semicolon().map(|()| [first, second])
            })?;
        }
        if self.tokens.eat("BlockArray") {
            self.list(["{", "", "}"], |this| {
                this.tokens.position += 1;
                Ok(())
            })?;
        }
        self.tokens.expect("}").map(|_| Action::Structure { name, frames, joins })
    }

    fn condition(&mut self) -> Parsed<Expr> {
        let (_, condition, _) = (self.tokens.expect("(")?, self.expression()?, self.tokens.expect(")")?);
        Ok(condition)
    }

    fn case(&mut self) -> Parsed<Case> {
        let start = self.tokens.span();
        let label = match self.tokens.eat("default") {
            true => None,
            false => Some(self.tokens.expect("case").and_then(|_| self.unary())?),
        };
        let (span, mut body) = (start.to(self.tokens.expect(":")?), Vec::new());
        while !["case", "default", "}"].iter().any(|end| self.tokens.at(end)) {
            body.push(self.statement()?);
        }
        Ok(Case { label, body, span })
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        Ok(Statement { kind: self.nested(Self::action)?, span: self.tokens.since(start) })
    }

    fn action(&mut self) -> Parsed<Action> {
        let created = usize::from(self.tokens.at("Create"));
        if self.is_ahead(created, "Structure") && self.is_ahead(created + 2, "{") {
            return self.structure();
        }
        let repeat = |start, condition, step, body, tests_first| {
            Action::Loop(Box::new(Loop { start, condition, step, body, tests_first }))
        };
        let word = self.tokens.peek().map_or("", |token| token.text);
        self.tokens.position += 1;
        let action = match word {
            ";" => return Ok(Action::Nothing),
            "if" => {
                let (condition, then) = (self.condition()?, Box::new(self.statement()?));
                return Ok(Action::If(
                    condition,
                    then,
                    self.tokens.eat("else").then(|| self.statement()).transpose()?.map(Box::new),
                ));
            }
            "while" => return Ok(repeat(None, Some(self.condition()?), None, self.statement()?, true)),
            "for" => {
                self.tokens.expect("(")?;
                let start = (!self.tokens.at(";")).then(|| self.declaration_or_expression()).transpose()?;
                self.tokens.expect(";")?;
                return Ok(repeat(
                    start,
                    self.optional_expression(";")?,
                    self.optional_expression(")")?,
                    self.statement()?,
                    true,
                ));
            }
            "switch" => return Ok(Action::Switch(self.condition()?, self.list(["{", "", "}"], Self::case)?)),
            "do" => {
                let (body, _) = (self.statement()?, self.tokens.expect("while")?);
                repeat(None, Some(self.condition()?), None, body, false)
            }
            "break" => Action::Break,
            "continue" => Action::Continue,
            "return" => Action::Return(self.operand()?),
            "Display" => Action::Display(self.operand()?),
            _ => {
                self.tokens.position -= 1;
                if word == "{" {
                    return self.block().map(Action::Block);
                }
                self.declaration_or_expression()?
            }
        };
        self.semicolon().map(|()| action)
    }

    /// The expression after `return` or `Display`, if there is one.
    fn operand(&mut self) -> Parsed<Option<Expr>> {
        let is_absent = self.tokens.at(";") || self.tokens.at("}") || self.tokens.is_done()?;
        (!is_absent).then(|| self.expression()).transpose()
    }
}

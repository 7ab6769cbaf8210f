//! The parser: functions, declarations and statements.

mod expressions;

use super::ast::{
    Action, Case, Declaration, Expr, File, Function, Initial, Item, Loop, Port, Statement, Type,
    TypeSpec, Word,
};
use super::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{Parse, Parsed, Tokens};

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    /// In a conversation the last `;` may be left out.
    uses_repl_rules: bool,
    file: File,
}

pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> Parsed<File> {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
        uses_repl_rules,
        file: File::default(),
    };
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
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
        uses_repl_rules: true,
        file: File::default(),
    };
    let expression = parser.expression()?;
    if parser.tokens.is_done()? {
        Ok(expression)
    } else {
        Err(parser.tokens.expected("the end of the expression"))
    }
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    fn is_ahead(&self, ahead: usize, text: &str) -> bool {
        self.tokens
            .peek_at(ahead)
            .is_some_and(|token| token.text == text)
    }

    fn name(&mut self) -> Parsed<Word> {
        if let Some(word) = self.tokens.eat_kind(Lexeme::Keyword) {
            return Err(Diagnostic::error(
                word.span,
                format!("`{}` is a reserved word, and cannot be a name", word.text),
            ));
        }
        self.tokens.word(Lexeme::Name, "a name")
    }

    fn semicolon(&mut self) -> Parsed<()> {
        if self.tokens.eat(";") || self.tokens.at("}") {
            return Ok(());
        }
        if self.uses_repl_rules && self.tokens.is_done()? {
            self.file.missing_semicolon = Some(self.tokens.last_span());
            return Ok(());
        }
        match self.tokens.starts_line() {
            true => Err(Diagnostic::error(
                self.tokens.last_span(),
                "expected `;` after this",
            )),
            false => Err(self.tokens.expected("`;`")),
        }
    }

    fn at_type(&self) -> bool {
        self.tokens.at("Set")
            || self
                .tokens
                .peek()
                .is_some_and(|token| Type::named(token.text).is_some())
    }

    fn base_type(&mut self) -> Parsed<(Type, Option<Expr>)> {
        if self.tokens.eat("Set") {
            self.tokens.expect("<")?;
            let (member, _) = self.ended_by(">", |this| this.nested(Self::base_type))?;
            return Ok((member.set(), None));
        }
        let named = self
            .tokens
            .peek()
            .and_then(|token| Type::named(token.text))
            .filter(|base| *base != Type::Void);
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
        self.chained(|this| {
            let mut sizes = Vec::new();
            while this.tokens.eat("[") {
                this.tokens.deepen()?;
                sizes.push(this.optional_expression("]")?);
            }
            Ok(sizes)
        })
    }

    fn optional_expression(&mut self, end: &str) -> Parsed<Option<Expr>> {
        if self.tokens.eat(end) {
            Ok(None)
        } else {
            self.ended_by(end, Self::expression).map(Some)
        }
    }

    fn type_spec(&mut self) -> Parsed<TypeSpec> {
        let (base, shape) = self.base_type()?;
        Ok(TypeSpec {
            base,
            shape,
            sizes: self.sizes()?,
        })
    }

    fn plain_type(&mut self) -> Parsed<Type> {
        self.type_spec()
            .map(|spec| spec.base.array(spec.sizes.len()))
    }

    /// Takes nothing if no function starts here.
    fn function(&mut self) -> Parsed<Option<Function>> {
        let position = self.tokens.position;
        let start = self.tokens.span();
        let result = if self.tokens.eat("void") {
            Some(Type::Void)
        } else if self.at_type() {
            Some(self.plain_type()?)
        } else {
            None
        };
        let Some(result) = result.filter(|result| *result == Type::Void || self.is_ahead(1, "("))
        else {
            self.tokens.position = position;
            return Ok(None);
        };
        let name = self.name()?;
        let params = self.list(["(", ")"], |this| {
            let ty = this.plain_type()?;
            let name = this.name()?;
            Ok((name, ty.array(this.sizes()?.len())))
        })?;
        Ok(Some(Function {
            name,
            params,
            result,
            body: self.block()?,
            span: self.tokens.since(start),
        }))
    }

    fn block(&mut self) -> Parsed<Vec<Statement>> {
        self.braced(Self::statement)
    }

    fn initial(&mut self) -> Parsed<Initial> {
        if !self.tokens.at("{") {
            return self.expression().map(Initial::Value);
        }
        let start = self.tokens.span();
        Ok(Initial::List(
            self.nested(|this| this.list(["{", "}"], Self::initial))?,
            self.tokens.since(start),
        ))
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        if self.tokens.eat("Create") && !self.tokens.at("Frame") && !self.tokens.at("Structure") {
            return Err(self.tokens.expected("`Frame` or `Structure`"));
        }
        let spec = self.type_spec()?;
        let mut items = Vec::new();
        while items.is_empty() || self.tokens.eat(",") {
            let name = self.name()?;
            let shape = self.shape_of(&spec.base)?;
            let sizes = self.sizes()?;
            if self.tokens.at("(") {
                return Err(Diagnostic::error(
                    name.span,
                    "a function can be defined only at the top level",
                ));
            }
            items.push(Item {
                name,
                shape,
                sizes,
                initial: self.after("=", Self::initial)?,
            });
        }
        Ok(Declaration { spec, items })
    }

    fn declaration_or_expression(&mut self) -> Parsed<Action> {
        let position = self.tokens.position;
        let is_declaration = self.tokens.eat("Create") || self.at_type();
        // `Frame<1,1,1>` starts an expression too.
        let is_value = self.tokens.at("Frame")
            && self.base_type()?.1.is_some()
            && !self.tokens.at("[")
            && self.tokens.kind().is_none_or(|kind| kind == Lexeme::Symbol);
        self.tokens.position = position;
        if is_declaration && !is_value {
            return self.declaration().map(Action::Declare);
        }
        if let [Some(first), Some(second)] = [0, 1].map(|ahead| {
            self.tokens
                .peek_at(ahead)
                .filter(|t| t.kind == Lexeme::Name)
        }) {
            let known = Type::NAMED.iter().map(|named| named.0);
            let message = format!(
                "`{}` is not a type{}",
                first.text,
                did_you_mean(first.text, known)
            );
            return Err(Diagnostic::error(first.span.to(second.span), message));
        }
        self.expression().map(Action::Evaluate)
    }

    fn structure(&mut self) -> Parsed<Action> {
        self.tokens.eat("Create");
        self.tokens.expect("Structure")?;
        let name = self.name()?;
        self.tokens.expect("{")?;
        let frames = self
            .after("Frames", |this| this.braced(Self::frames))?
            .unwrap_or_default();
        let joins = self
            .after("Joins", |this| this.braced(Self::join))?
            .unwrap_or_default();
        if self.tokens.eat("BlockArray") {
            self.braced(|this| {
                this.tokens.position += 1;
                Ok(())
            })?;
        }
        self.tokens.expect("}")?;
        Ok(Action::Structure {
            name,
            frames,
            joins,
        })
    }

    /// One line of a structure's `Frames`.
    fn frames(&mut self) -> Parsed<Declaration> {
        let frames = self.declaration()?;
        self.semicolon()?;
        Ok(frames)
    }

    /// One line of a structure's `Joins`.
    fn join(&mut self) -> Parsed<[Port; 2]> {
        let first = self.ended_by("with", Self::end)?;
        let second = self.end()?;
        self.semicolon()?;
        Ok([first, second])
    }

    fn condition(&mut self) -> Parsed<Expr> {
        self.parenthesized(Self::expression)
    }

    fn case(&mut self) -> Parsed<Case> {
        let start = self.tokens.span();
        let label = if self.tokens.eat("default") {
            None
        } else {
            self.tokens.expect("case")?;
            Some(self.unary()?)
        };
        let span = start.to(self.tokens.expect(":")?);
        let mut body = Vec::new();
        while !["case", "default", "}"]
            .iter()
            .any(|end| self.tokens.at(end))
        {
            body.push(self.statement()?);
        }
        Ok(Case { label, body, span })
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        Ok(Statement {
            kind: self.nested(Self::action)?,
            span: self.tokens.since(start),
        })
    }

    fn action(&mut self) -> Parsed<Action> {
        let created = usize::from(self.tokens.at("Create"));
        if self.is_ahead(created, "Structure") && self.is_ahead(created + 2, "{") {
            return self.structure();
        }
        let repeat = |start, condition, step, body, tests_first| {
            Action::Loop(Box::new(Loop {
                start,
                condition,
                step,
                body,
                tests_first,
            }))
        };
        let word = self.tokens.peek().map_or("", |token| token.text);
        self.tokens.position += 1;
        let action = match word {
            ";" => return Ok(Action::Nothing),
            "if" => {
                let condition = self.condition()?;
                let then = self.statement()?;
                let otherwise = self.after("else", Self::statement)?;
                return Ok(Action::If(
                    condition,
                    Box::new(then),
                    otherwise.map(Box::new),
                ));
            }
            "while" => {
                return Ok(repeat(
                    None,
                    Some(self.condition()?),
                    None,
                    self.statement()?,
                    true,
                ));
            }
            "for" => {
                self.tokens.expect("(")?;
                let start = if self.tokens.at(";") {
                    None
                } else {
                    Some(self.declaration_or_expression()?)
                };
                self.tokens.expect(";")?;
                let condition = self.optional_expression(";")?;
                let step = self.optional_expression(")")?;
                return Ok(repeat(start, condition, step, self.statement()?, true));
            }
            "switch" => return Ok(Action::Switch(self.condition()?, self.braced(Self::case)?)),
            "do" => {
                let body = self.ended_by("while", Self::statement)?;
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
        self.semicolon()?;
        Ok(action)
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

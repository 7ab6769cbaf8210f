//! A recursive-descent parser. This file has functions, types and declarations.

mod expressions;
mod recovery;
mod statements;

use super::ast::{
    Declaration, Declarator, Expr, File, Function, Initializer, Port, StatementKind, Type,
    TypeSpec, Word,
};
use super::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{Parse, Parsed, Statements, Tokens};

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    /// In the REPL, the last `;` may be left out.
    uses_repl_rules: bool,
    /// What has been parsed so far.
    file: File,
    /// The keywords that have been reported for being declared as names.
    misused_keywords: Vec<&'a str>,
}

/// Parses a whole input, as far as its errors allow. Its first byte has the offset `start` among
/// the sources.
pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> File {
    let file = parse_to_first_error(text, start, uses_repl_rules);
    if file.errors.is_empty() {
        return file;
    }

    // Guessing at lost braces makes for better errors, but could misread a valid file.
    let mut parser = Parser::new(text, start, uses_repl_rules);
    parser.tokens.match_braces();
    parser.file()
}

fn parse_to_first_error(text: &str, start: u32, uses_repl_rules: bool) -> File {
    let mut parser = Parser::new(text, start, uses_repl_rules);
    parser.tokens.stop_at_first_error();
    parser.file()
}

/// Whether more lines could make this input of the REPL valid.
pub(super) fn is_unfinished(text: &str) -> bool {
    let errors = parse_to_first_error(text, 0, true).errors;
    errors.first().is_some_and(Diagnostic::is_unfinished)
}

/// Parses an input that must be one expression.
pub(super) fn parse_expression(text: &str, start: u32) -> Parsed<Expr> {
    let mut parser = Parser::new(text, start, true);
    let expression = parser.expression()?;
    parser.tokens.expect_end("the end of the expression")?;
    Ok(expression)
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, start: u32, uses_repl_rules: bool) -> Self {
        Self {
            tokens: Tokens::new(text, start),
            uses_repl_rules,
            file: File::default(),
            misused_keywords: Vec::new(),
        }
    }

    fn file(mut self) -> File {
        self.file.statements = self.statements(
            |_| false,
            |this| {
                let Some(function) = this.function()? else {
                    return this.statement().map(Some);
                };
                this.file.functions.push(function);
                Ok(None)
            },
        );
        self.file.is_cut_short = !self.tokens.has_seen_all();
        self.file.errors = self.tokens.take_errors();
        self.file
    }

    /// Whether the token that is `ahead` places after the next one is `text`.
    fn is_ahead(&self, ahead: usize, text: &str) -> bool {
        self.tokens
            .peek_at(ahead)
            .is_some_and(|token| token.text == text)
    }

    fn name(&mut self) -> Parsed<Word> {
        if self.tokens.kind() == Some(Lexeme::Keyword) {
            return self.keyword_as_name();
        }
        self.tokens.word(Lexeme::Name, "a name")
    }

    /// Ends a statement. The `;` is optional before `}`, and at the end of a REPL input.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.tokens.eat(";") || self.tokens.at("}") {
            return Ok(());
        }
        if self.uses_repl_rules && self.tokens.is_done()? {
            self.file.missing_semicolon = Some(self.tokens.last_span());
            return Ok(());
        }
        self.missing_semicolon()
    }

    /// Whether the next token starts a type.
    fn at_type(&self) -> bool {
        self.tokens.at("Set")
            || self
                .tokens
                .peek()
                .is_some_and(|token| Type::named(token.text).is_some())
    }

    /// A type without array sizes, and its shape if it has one.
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

    /// The `<...>` that may follow if `base` is `Frame` or `Face`.
    fn shape_of(&mut self, base: &Type) -> Parsed<Option<Expr>> {
        match base {
            Type::Frame if self.tokens.at("<") => self.frame().map(Some),
            Type::Face if self.tokens.at("<") => self.face().map(Some),
            _ => Ok(None),
        }
    }

    /// Any number of `[size]` and `[]`.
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

    /// An expression, if there is one, and then the token `end`.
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

    /// The type of a parameter or a result, in which shapes and sizes are ignored.
    fn plain_type(&mut self) -> Parsed<Type> {
        self.type_spec()
            .map(|spec| spec.base.array(spec.sizes.len()))
    }

    /// A function's definition. Takes no tokens if none starts here.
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
        // A type starts a variable's declaration too, unless a `(` follows the name.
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

    fn initializer(&mut self) -> Parsed<Initializer> {
        if !self.tokens.at("{") {
            return self.expression().map(Initializer::Value);
        }
        let start = self.tokens.span();
        let items = self.nested(|this| this.list(["{", "}"], Self::initializer))?;
        Ok(Initializer::List(items, self.tokens.since(start)))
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
            items.push(Declarator {
                name,
                shape,
                sizes,
                initializer: self.after("=", Self::initializer)?,
            });
        }
        Ok(Declaration { spec, items })
    }

    /// Looks ahead to tell which of the two this is, and then parses it.
    fn declaration_or_expression(&mut self) -> Parsed<StatementKind> {
        let position = self.tokens.position;
        let is_declaration = self.tokens.eat("Create") || self.at_type();
        // `Frame<1,1,1>` starts an expression too.
        let is_value = self.tokens.at("Frame")
            && self.base_type()?.1.is_some()
            && !self.tokens.at("[")
            && self.tokens.kind().is_none_or(|kind| kind == Lexeme::Symbol);
        self.tokens.position = position;
        if is_declaration && !is_value {
            return self.declaration().map(StatementKind::Declare);
        }

        // Two names in a row can only be a declaration whose type is unknown.
        if let Some(first) = self.tokens.peek()
            && let Some(second) = self.tokens.peek_at(1)
            && first.kind == Lexeme::Name
            && second.kind == Lexeme::Name
        {
            let known = Type::NAMED.iter().map(|named| named.0);
            let message = format!(
                "`{}` is not a type{}",
                first.text,
                did_you_mean(first.text, known)
            );
            return Err(Diagnostic::error(first.span.to(second.span), message));
        }
        self.expression().map(StatementKind::Evaluate)
    }

    /// A `Structure` with a body.
    fn structure(&mut self) -> Parsed<StatementKind> {
        self.tokens.eat("Create");
        self.tokens.expect("Structure")?;
        let name = self.name()?;
        self.tokens.expect("{")?;
        let frames = self
            .after("Frames", |this| this.lines(Self::frames))?
            .unwrap_or_default();
        let joins = self
            .after("Joins", |this| this.lines(Self::join))?
            .unwrap_or_default();
        // A `BlockArray` only repeats what follows from the joins, so its contents are skipped.
        if self.tokens.eat("BlockArray") {
            self.braced(|this| {
                this.tokens.position += 1;
                Ok(())
            })?;
        }
        self.tokens.expect("}")?;
        Ok(StatementKind::Structure {
            name,
            frames,
            joins,
        })
    }

    /// The lines of a structure's `Frames` or `Joins`, without those that fail to parse.
    fn lines<T>(&mut self, line: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut lines = Vec::new();
        self.statements_in_braces(|this| {
            lines.push(line(this)?);
            Ok(None)
        })?;
        Ok(lines)
    }

    /// One line of a structure's `Frames`.
    fn frames(&mut self) -> Parsed<Declaration> {
        let frames = self.declaration()?;
        self.semicolon()?;
        Ok(frames)
    }

    /// One line of a structure's `Joins`.
    fn join(&mut self) -> Parsed<[Port; 2]> {
        let first = self.ended_by("with", Self::joined_port)?;
        let second = self.joined_port()?;
        self.semicolon()?;
        Ok([first, second])
    }
}

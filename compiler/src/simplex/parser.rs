//! The lexer and parser.

use logos::Logos;
use polyvm_vm::Span;

use super::ast::{Data, Expr, File, Function, Header, Import, Kind, Let, Product, TypeName, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{LexError, Parse, Parsed, Tokens, skip_comment};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0c\u{a0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", skip_comment))]
enum Lexeme {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex(
        "let|var|fun|meth|data|produce|import|as|if|elif|else|for|in|while|lambda|and|or|not|true|false",
        priority = 9
    )]
    Keyword,
    #[regex("[0-9]+")]
    Int,
    #[regex(r"[0-9]+(\.[0-9]*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")]
    Float,
    #[token("\"", |lexer| crate::syntax::tokens::quoted(lexer, '"', true))]
    String,
    #[regex(r"[-+*/%^(){}\[\],.:=<>#]|->|::|:=|==|!=|<=|>=")]
    Symbol,
}

/// From the loosest to the tightest. All are left-associative.
const LEVELS: [&[&str]; 5] = [
    &["and", "or"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
    &["^"],
];

/// In a conversation, any expression may stand at the top level.
pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> Parsed<File> {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
    };
    let mut file = File::default();
    while parser.tokens.at("import") {
        file.imports.push(parser.import()?);
    }
    while !parser.tokens.is_done()? {
        match parser.tokens.peek().map_or("", |token| token.text) {
            "fun" | "meth" => file.functions.push(parser.function()?),
            "data" => file.data.push(parser.data()?),
            "produce" => file.products.push(parser.product()?),
            "let" | "var" => file.steps.push(parser.primary()?),
            "import" => {
                return Err(Diagnostic::error(
                    parser.tokens.span(),
                    "imports must come before all else in a file",
                ));
            }
            _ if uses_repl_rules => file.steps.push(parser.expression()?),
            _ => {
                let error = parser
                    .tokens
                    .expected("`let`, `fun`, `meth`, `data` or `produce`");
                return Err(
                    error.help("other expressions belong inside `produce(\"name\") { ... }`")
                );
            }
        }
    }
    Ok(file)
}

pub(super) fn parse_expression(text: &str, start: u32) -> Parsed<Expr> {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
    };
    let expression = parser.expression()?;
    if parser.tokens.is_done()? {
        Ok(expression)
    } else {
        Err(parser.tokens.expected("the end of the expression"))
    }
}

/// The longest operand that `text` ends in, which is what a `->` after it would apply to.
pub(super) fn last_operand(text: &str) -> Option<Expr> {
    const MAX_BYTES: usize = 400;
    let operand_at = |at: usize| {
        let mut parser = Parser {
            tokens: Tokens::new(text.get(at..)?, 0),
        };
        let is_plain = parser.tokens.kind() != Some(Lexeme::Keyword) && !parser.tokens.at("-");
        let operand = parser
            .prefixed()
            .ok()
            .filter(|operand| is_plain && !matches!(operand.kind, Kind::Assign(_)))?;
        parser.tokens.is_done().ok()?.then_some(operand)
    };
    (text.len().saturating_sub(MAX_BYTES)..text.len()).find_map(operand_at)
}

/// Reads `name(params): Result` or `Type->name(params): Result`.
pub(super) fn parse_declaration(text: &str) -> Parsed<(Option<TypeName>, Word, Header)> {
    Parser {
        tokens: Tokens::new(text, 0),
    }
    .declaration(text.contains("->"))
}

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    fn name(&mut self, what: &str) -> Parsed<Word> {
        self.tokens.word(Lexeme::Name, what)
    }

    fn string(&mut self, what: &str) -> Parsed<Word> {
        let token = self.tokens.expect_kind(Lexeme::String, what)?;
        let mut units = Vec::new();
        let mut chars = token.text[1..token.text.len() - 1].char_indices();
        while let Some((at, mut c)) = chars.next() {
            if c == '\\' {
                let start = token.span.start + 1 + at as u32;
                let error = || {
                    Diagnostic::error(
                        Span {
                            start,
                            end: start + 2,
                        },
                        "this is not an escape",
                    )
                };
                let error =
                    || error().help(r#"the escapes are \" \\ \/ \b \f \n \r \t and \uXXXX"#);
                let escape = chars.next().ok_or_else(error)?.1;
                if escape == 'u' {
                    let digits = (0..4)
                        .try_fold(0, |unit, _| Some(unit * 16 + chars.next()?.1.to_digit(16)?));
                    units.push(digits.ok_or_else(error)? as u16);
                    continue;
                }
                c = ['"', '\\', '/', '\x08', '\x0c', '\n', '\r', '\t']
                    ["\"\\/bfnrt".find(escape).ok_or_else(error)?];
            }
            units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
        }
        Ok(Word {
            text: String::from_utf16_lossy(&units),
            span: token.span,
        })
    }

    fn type_name(&mut self) -> Parsed<TypeName> {
        self.nested(|this| {
            Ok(if this.tokens.eat("[") {
                TypeName::Vector(Box::new(this.ended_by("]", Self::type_name)?))
            } else if this.tokens.at("(") {
                TypeName::Function(
                    this.list(["(", ")"], Self::type_name)?,
                    Box::new(this.annotation("the result")?),
                )
            } else {
                TypeName::Named(this.name("a type")?)
            })
        })
    }

    fn annotation(&mut self, what: &str) -> Parsed<TypeName> {
        if self.tokens.eat(":") {
            self.type_name()
        } else {
            Err(self.tokens.expected(&format!("`:` and the type of {what}")))
        }
    }

    fn typed_name(&mut self) -> Parsed<(Word, TypeName)> {
        let name = self.name("a name")?;
        self.annotation(&format!("`{}`", name.text))
            .map(|ty| (name, ty))
    }

    fn header(&mut self) -> Parsed<Header> {
        Ok(Header {
            params: self.list(["(", ")"], Self::typed_name)?,
            result: self.annotation("the result")?,
        })
    }

    fn declaration(&mut self, is_method: bool) -> Parsed<(Option<TypeName>, Word, Header)> {
        let target = if is_method {
            Some(self.ended_by("->", Self::type_name)?)
        } else {
            None
        };
        Ok((target, self.name("a name")?, self.header()?))
    }

    fn import(&mut self) -> Parsed<Import> {
        let start = self.tokens.expect("import")?;
        let path = self.string("a path in quotes")?;
        self.tokens.expect("as")?;
        Ok(Import {
            path,
            alias: self.name("a name for the library")?,
            span: self.tokens.since(start),
        })
    }

    fn function(&mut self) -> Parsed<Function> {
        let start = self.tokens.span();
        let is_method = self.tokens.eat_any(&["fun", "meth"]) == Some("meth");
        let (target, name, header) = self.declaration(is_method)?;
        let opening = self.tokens.expect("{")?;
        let mut local_functions = Vec::new();
        while self.tokens.at("fun") {
            local_functions.push(self.nested(Self::function)?);
        }
        let body = self.rest_of_body(opening)?;
        Ok(Function {
            target,
            name,
            header,
            local_functions,
            body,
            span: self.tokens.since(start),
        })
    }

    fn data(&mut self) -> Parsed<Data> {
        let start = self.tokens.expect("data")?;
        let name = self.name("a name for the type")?;
        let opening = self.tokens.expect("{")?;
        let first = self.typed_name()?;
        let fields = self.rest_of_braces(opening, vec![first], |this| {
            this.tokens.eat(",");
            this.typed_name()
        })?;
        Ok(Data {
            name,
            fields,
            span: self.tokens.since(start),
        })
    }

    fn product(&mut self) -> Parsed<Product> {
        let start = self.tokens.expect("produce")?;
        let name = self.parenthesized(|this| this.string("the product's name, in quotes"))?;
        Ok(Product {
            name,
            body: self.body()?,
            span: self.tokens.since(start),
        })
    }

    fn body(&mut self) -> Parsed<Vec<Expr>> {
        let opening = self.tokens.expect("{")?;
        self.rest_of_body(opening)
    }

    fn rest_of_body(&mut self, opening: Span) -> Parsed<Vec<Expr>> {
        let first = self.expression()?;
        self.rest_of_braces(opening, vec![first], Self::expression)
    }

    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|this| this.binary(0))
    }

    fn symbol(&mut self) -> Word {
        let token = self.tokens.peek().expect("the caller has seen it");
        self.tokens.position += 1;
        token.into()
    }

    /// Reads operands joined by operators of `level` or tighter.
    fn binary(&mut self, level: usize) -> Parsed<Expr> {
        self.chained(|this| {
            let start = this.tokens.span();
            let mut left = this.chained(Self::prefixed)?;
            while let Some(found) = this.operator_level().filter(|&found| found >= level) {
                this.tokens.deepen()?;
                let kind = Kind::Operator(
                    this.symbol(),
                    vec![left, this.nested(|this| this.binary(found + 1))?],
                );
                left = Expr {
                    kind,
                    span: this.tokens.since(start),
                };
            }
            Ok(left)
        })
    }

    /// The level of the next token, if it is a binary operator.
    fn operator_level(&self) -> Option<usize> {
        let next = self.tokens.peek()?;
        LEVELS
            .iter()
            .position(|symbols| symbols.contains(&next.text))
    }

    fn prefixed(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        if self.tokens.at("-") || self.tokens.at("not") {
            let kind = Kind::Operator(self.symbol(), vec![self.nested(Self::prefixed)?]);
            return Ok(Expr {
                kind,
                span: self.tokens.since(start),
            });
        }
        let mut expr = self.primary()?;
        while self.at_postfix() {
            self.tokens.deepen()?;
            let kind = if self.tokens.eat("->") {
                let name = self.name("a method")?;
                let args = self.list(["(", ")"], Self::expression)?;
                Kind::Method(name, [expr].into_iter().chain(args).collect())
            } else if self.tokens.eat(".") {
                Kind::Field(Box::new(expr), self.name("a field")?)
            } else if self.tokens.at("(") {
                Kind::Call(Box::new(expr), self.list(["(", ")"], Self::expression)?)
            } else {
                Kind::Operator(
                    self.symbol(),
                    vec![expr, self.ended_by("]", Self::expression)?],
                )
            };
            let is_place = matches!(kind, Kind::Field(..) | Kind::Operator(..));
            expr = Expr {
                kind,
                span: self.tokens.since(start),
            };
            if is_place && self.tokens.at(":=") {
                return self.assignment(expr);
            }
        }
        Ok(expr)
    }

    fn at_postfix(&self) -> bool {
        match self.tokens.peek().map_or("", |token| token.text) {
            "->" | "." => true,
            // A bracket that starts a line starts a new expression.
            "(" | "[" => !self.tokens.starts_line(),
            _ => false,
        }
    }

    fn assignment(&mut self, place: Expr) -> Parsed<Expr> {
        let start = place.span;
        self.tokens.expect(":=")?;
        Ok(Expr {
            kind: Kind::Assign(Box::new([place, self.expression()?])),
            span: self.tokens.since(start),
        })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let token = self
            .tokens
            .peek()
            .ok_or_else(|| self.tokens.expected("an expression"))?;
        let kind = match (token.kind, token.text) {
            (Lexeme::Name, _) => {
                let first = self.name("a name")?;
                let kind = if self.tokens.eat("::") {
                    Kind::Name(Some(first), self.name("a name")?)
                } else {
                    Kind::Name(None, first)
                };
                let name = Expr {
                    kind,
                    span: self.tokens.since(token.span),
                };
                return if self.tokens.at(":=") {
                    self.assignment(name)
                } else {
                    Ok(name)
                };
            }
            (Lexeme::String, _) => Kind::String(self.string("a string")?.text),
            (_, "[") => Kind::Vector(self.list(["[", "]"], Self::expression)?),
            (_, "{") => Kind::Block(self.body()?),
            _ => self.introduced()?,
        };
        Ok(Expr {
            kind,
            span: self.tokens.since(token.span),
        })
    }

    /// Reads an expression that its first token is enough to tell.
    fn introduced(&mut self) -> Parsed<Kind> {
        let lexeme = self.tokens.kind();
        let token = self.symbol();
        Ok(match token.text.as_str() {
            text if lexeme == Some(Lexeme::Int) => Kind::Int(
                text.parse()
                    .map_err(|_| Diagnostic::error(token.span, "this number is above MAXINT"))?,
            ),
            text if lexeme == Some(Lexeme::Float) => {
                Kind::Float(text.parse().expect("the lexer has checked its form"))
            }
            "true" | "false" => Kind::Boolean(token.text == "true"),
            "(" => self.ended_by(")", Self::expression)?.kind,
            "#" => Kind::Construct(
                self.name("a data type")?,
                self.list(["(", ")"], Self::expression)?,
            ),
            "let" | "var" => {
                let name = self.name("a name")?;
                let ty = self.after(":", Self::type_name)?;
                self.tokens.expect("=")?;
                Kind::Let(Box::new(Let {
                    name,
                    ty,
                    value: self.expression()?,
                }))
            }
            "if" => self.conditional()?,
            "for" => {
                let name = self.name("a name for the element")?;
                self.tokens.expect("in")?;
                Kind::For(name, Box::new(self.expression()?), self.body()?)
            }
            "while" => Kind::While(Box::new(self.expression()?), self.body()?),
            "lambda" => Kind::Lambda(self.header()?, self.body()?),
            text => {
                self.tokens.position -= 1;
                let error = self.tokens.expected("an expression");
                return Err(match text {
                    "=" => error.help("write `:=` to assign, or `==` to compare"),
                    "fun" => error.help("local functions come first in a function's body"),
                    _ => error,
                });
            }
        })
    }

    /// Reads what follows `if` or `elif`.
    fn conditional(&mut self) -> Parsed<Kind> {
        let condition = self.parenthesized(Self::expression)?;
        let then = self.expression()?;
        let start = self.tokens.span();
        let otherwise = if self.tokens.eat("elif") {
            Some(Expr {
                kind: self.nested(Self::conditional)?,
                span: self.tokens.since(start),
            })
        } else {
            self.after("else", Self::expression)?
        };
        Ok(Kind::If(
            Box::new([condition, then]),
            otherwise.map(Box::new),
        ))
    }
}

//! GeoScript's lexer and recursive-descent parser.

mod expressions;
mod recovery;

use std::str::FromStr;

use logos::{Lexer, Logos};
use polyvm_runtime::geoscript::Label;
use polyvm_runtime::text::listed;

use super::ast::{Expr, ParsedInput, Property, Relation, RuleOp, Statement, StatementKind, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{LexError, Parse, Parsed, Tokens};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0b\x0c\u{a0}]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
pub(super) enum Lexeme {
    #[regex(r"[\p{L}_][\p{L}0-9_']*")]
    Name,
    #[token("let")]
    Let,
    #[regex(r"[0-9]+(\.[0-9]*)?")]
    Number,
    #[regex(r#""[^"\n]*"?"#, is_closed)]
    String,
    #[regex(r"[;,.+\-*/^()\[\]{}<>=!$&?@:]|<=|>=")]
    Symbol,
    /// Not part of the language. It is one token so that its words are not taken for statements.
    #[regex(r"//[^\n]*", allow_greedy = true)]
    #[regex(r"/\*([^*]|\*+[^*/])*\*+/")]
    ForeignComment,
}

/// Checks that a string has its closing quote. The pattern accepts one without, for the sake of a
/// better message.
fn is_closed(lexer: &mut Lexer<'_, Lexeme>) -> Result<(), LexError> {
    if lexer.slice()[1..].ends_with('"') {
        Ok(())
    } else {
        Err(LexError::Other("this quote is not closed on its line"))
    }
}

/// Parses `text`, whose spans count from `start`.
///
/// With `uses_repl_rules`, a bare expression is a query, and the last `;` may be left out.
pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> ParsedInput {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
        input: ParsedInput::default(),
        uses_repl_rules,
    };
    while !parser.tokens.is_at_end() {
        parser.item_or_broken();
    }
    parser.input.errors = parser.tokens.take_errors();
    parser.input
}

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    input: ParsedInput,
    uses_repl_rules: bool,
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    /// Adds a flag or a statement to the input.
    fn item(&mut self) -> Parsed<()> {
        if self.tokens.at("@") {
            self.flag("")?;
        } else if !self.tokens.eat(";") {
            let statement = self.statement()?;
            self.input.statements.push(statement);
        }
        Ok(())
    }

    /// Here and below, `what` describes the expected token for an error message.
    fn name_or_number(&mut self, what: &str) -> Parsed<Word> {
        let lexeme = match self.tokens.kind() {
            Some(Lexeme::Number) => Lexeme::Number,
            _ => Lexeme::Name,
        };
        self.tokens.word(lexeme, what)
    }

    /// The text of a string, without its quotes.
    fn string(&mut self) -> Parsed<String> {
        let quoted = self.tokens.word(Lexeme::String, "a string")?.text;
        Ok(quoted[1..quoted.len() - 1].to_owned())
    }

    fn integer<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        let number = self
            .tokens
            .peek()
            .filter(|token| token.kind == Lexeme::Number);
        let value = number
            .and_then(|token| token.text.parse().ok())
            .ok_or_else(|| self.tokens.expected(what))?;
        self.tokens.position += 1;
        Ok(value)
    }

    /// A flag, or a set of flags in braces. `prefix` is the dotted path of the enclosing sets.
    fn flag(&mut self, prefix: &str) -> Parsed<()> {
        let start = self.tokens.expect("@")?;
        let mut text = prefix.to_owned();
        loop {
            text += &self.tokens.word(Lexeme::Name, "the name of a flag")?.text;
            if !self.tokens.eat(".") {
                break;
            }
            text.push('.');
        }
        let name = Word {
            text,
            span: self.tokens.since(start),
        };

        // The colon is optional before a set.
        if !self.tokens.at("{") {
            self.tokens.expect(":")?;
        }
        if self.tokens.at("{") {
            let prefix = format!("{}.", name.text);
            self.input.flags.push((name, None));
            self.braced(|this| {
                this.nested(|this| this.flag(&prefix))?;
                this.tokens.eat_any(&[",", ";"]);
                Ok(())
            })?;
        } else {
            let value = self.name_or_number("the flag's value")?;
            self.input.flags.push((name, Some(value)));
        }
        Ok(())
    }

    /// A list of properties in brackets, if one comes next.
    fn properties(&mut self) -> Parsed<Vec<Property>> {
        let mut properties = Vec::new();
        if !self.tokens.eat("[") {
            return Ok(properties);
        }
        loop {
            let name = self.tokens.word(Lexeme::Name, "the name of a property")?;
            self.tokens.expect("=")?;
            let value = if self.tokens.eat("!") {
                Label::Raw(self.string()?)
            } else if self.tokens.kind() == Some(Lexeme::String) {
                Label::Text(self.string()?)
            } else {
                Label::Name(self.name_or_number("the property's value")?.text)
            };
            properties.push(Property {
                span: self.tokens.since(name.span),
                name,
                value,
            });
            if self.tokens.eat("]") {
                return Ok(properties);
            }
            if !self.tokens.eat(";") {
                return Err(self.tokens.expected("`;` or `]`"));
            }
        }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        let properties = self.properties()?;
        let kind = if self.tokens.eat("let") {
            let mut names = Vec::new();
            while names.is_empty() || self.tokens.eat(",") {
                let name = self.tokens.word(Lexeme::Name, "a name")?;
                names.push((name, self.properties()?));
            }
            self.tokens.expect("=")?;
            StatementKind::Let(names, self.expression(true)?, self.rules()?)
        } else if self.tokens.eat("?") {
            StatementKind::Show(self.expression(true)?)
        } else if self.is_at_check() {
            self.tokens.position += 1;
            let expr = self.expression(true)?;
            let rules = self.rules()?;
            if rules.is_empty() {
                return Err(self
                    .tokens
                    .expected("a rule to check, such as `=`, `<` or `on`"));
            }
            StatementKind::Check(expr, rules)
        } else {
            let expr = self.expression(true)?;
            let rules = self.rules()?;
            if !rules.is_empty() {
                StatementKind::Rules(expr, rules)
            } else if self.uses_repl_rules {
                StatementKind::Query(expr)
            } else {
                let error = self.tokens.expected("a rule such as `=`, `<` or `on`");
                return Err(error.help("`?` before an expression only draws it"));
            }
        };

        let is_terminated = self.tokens.eat(";");
        if !(is_terminated || self.uses_repl_rules && self.tokens.is_done()?) {
            self.missing_semicolon()?;
        }
        Ok(Statement {
            properties,
            kind,
            span: self.tokens.since(start),
            is_terminated,
        })
    }

    /// Whether a `check` statement starts here. The word is not reserved, so it is a variable
    /// wherever what follows could continue an expression or a rule.
    fn is_at_check(&self) -> bool {
        let Some(next) = self.tokens.peek_at(1).filter(|_| self.tokens.at("check")) else {
            return false;
        };
        match next.kind {
            Lexeme::Name => match Relation::named(&Word::from(next)) {
                None => true,
                Some(Relation::On) => false,
                // The word may be a function, as in `check tangent(P, k) parallel AB`.
                Some(_) => self
                    .tokens
                    .peek_at(2)
                    .is_some_and(|it| it.kind == Lexeme::Symbol),
            },
            Lexeme::Number => true,
            _ => matches!(next.text, "(" | "&" | "$"),
        }
    }

    /// Any number of rule operators, each with its right side.
    fn rules(&mut self) -> Parsed<Vec<(RuleOp, Expr)>> {
        let mut rules = Vec::new();
        while let Some(op) = self.rule_operator()? {
            rules.push((op, self.expression(true)?));
        }
        Ok(rules)
    }

    /// The operator of a rule with any `!` before it, if one comes next.
    fn rule_operator(&mut self) -> Parsed<Option<RuleOp>> {
        let start = self.tokens.span();
        let mut negations = 0;
        while self.tokens.eat("!") {
            negations += 1;
        }

        let relation = match self.tokens.peek().map_or("", |token| token.text) {
            "=" => Relation::Equal,
            "<" => Relation::Less,
            ">" => Relation::Greater,
            "<=" => {
                negations += 1;
                Relation::Greater
            }
            ">=" => {
                negations += 1;
                Relation::Less
            }
            _ => match self.rule_word()? {
                Some(relation) => relation,
                None if negations == 0 => return Ok(None),
                None => return Err(self.tokens.expected("a rule to negate")),
            },
        };
        self.tokens.position += 1;
        Ok(Some(RuleOp {
            relation,
            is_negated: negations % 2 == 1,
            span: self.tokens.since(start),
        }))
    }

    /// The rule that the next word names, if any. A word that seems a misspelt rule is an error.
    fn rule_word(&mut self) -> Parsed<Option<Relation>> {
        let name = self
            .tokens
            .peek()
            .filter(|token| token.kind == Lexeme::Name);
        let Some(word) = name.map(Word::from) else {
            return Ok(None);
        };
        let relation = Relation::named(&word);

        // Points, or a word on a new line, more likely start a statement after a missing `;`.
        if relation.is_some() || word.point_names().is_some() || self.tokens.starts_line() {
            return Ok(relation);
        }
        let spellings = Relation::WORDS.map(|(_, spellings)| spellings);
        let hint = did_you_mean(&word.text, spellings.concat());
        let words = listed(&spellings.map(|spellings| spellings[0]), "and");
        let error = Diagnostic::error(word.span, format!("no rule `{}`{hint}", word.text));
        Err(error.help(format!("the rules are =, <, <=, >, >=, {words}")))
    }
}

//! What the recursive-descent parsers share: a cursor over the tokens that `logos` finds, and the
//! common forms and errors of their grammars.
//!
//! The cursor also limits the depth of the syntax tree, because later passes recurse over it.
//! Counting the parser's own recursion is not enough: a chain such as `a+b+c` is read by a loop,
//! but its tree is `(a+b)+c`, in which each further operator pushes all that came before it one
//! level down. So the cursor tracks both the current depth and the deepest level in the current
//! chain.

mod braces;
mod lexing;
mod recovery;
mod statements;

use logos::Logos;
use polyvm_vm::Span;

use self::braces::Unmatched;
pub(crate) use self::lexing::{LexError, quoted, skip_comment};
pub(crate) use self::recovery::{Open, Recover};
pub(crate) use self::statements::{Broken, Skipping, Statements};
use crate::syntax::diagnostic::Diagnostic;

/// How deeply source text may nest. Parsers and lowerings recurse, on a stack that holds far more
/// than this.
pub(crate) const MAX_NESTING: usize = 10_000;

/// Text with this many invalid tokens is not a script, and the rest of it is not read.
const MAX_INVALID_TOKENS: usize = 100_000;

pub(crate) type Parsed<T> = Result<T, Diagnostic>;

/// A token of kind `K`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a, K> {
    pub kind: K,
    pub text: &'a str,
    pub span: Span,
}

/// A name in a syntax tree.
#[derive(Clone, Debug)]
pub(crate) struct Word {
    pub text: String,
    pub span: Span,
}

impl<K> From<Token<'_, K>> for Word {
    fn from(token: Token<'_, K>) -> Self {
        Self {
            text: token.text.to_owned(),
            span: token.span,
        }
    }
}

impl Word {
    /// The error for a second `what`, such as a "function", of this name.
    pub fn defined_twice(&self, what: &str, first: Span) -> Diagnostic {
        Diagnostic::error(
            self.span,
            format!("the {what} `{}` is defined twice", self.text),
        )
        .also(first, "first here")
    }
}

/// A cursor over all the tokens of a text, which are found in advance.
///
/// Text that the lexer refuses becomes an invalid token. No rule of a grammar can see or take one,
/// so the parser fails when it gets that far, with the lexer's error, and errors come in order.
pub(crate) struct Tokens<'a, K> {
    text: &'a str,
    /// The position of the text's first byte.
    start: u32,
    /// An invalid token has no kind.
    tokens: Vec<(Option<K>, Span)>,
    /// The index of each invalid token, in order, and what is wrong with it.
    invalid: Vec<(usize, LexError)>,
    /// The errors that the parser has recovered from.
    errors: Vec<Diagnostic>,
    /// With this many errors, the parser gives up and skips the rest of the text.
    max_errors: usize,
    unmatched: Unmatched,
    /// The index after the statement that was skipped last.
    last_skip_end: Option<usize>,
    /// The index of the next token. A parser may set it to backtrack.
    pub position: usize,
    /// The depth in the syntax tree of what is being read.
    depth: usize,
    /// The greatest depth of anything in the chain that is being read.
    deepest: usize,
}

impl<'a, K: Logos<'a, Source = str, Error = LexError, Extras: Default>> Tokens<'a, K> {
    /// `start` is the position of the text's first byte.
    pub fn new(text: &'a str, start: u32) -> Self {
        Self::of_lexer(K::lexer(text), start)
    }

    /// The same for a lexer that has settings of its own.
    pub fn of_lexer(lexer: logos::Lexer<'a, K>, start: u32) -> Self {
        let text = lexer.source();
        let mut tokens = Vec::new();
        let mut invalid = Vec::new();
        for (kind, range) in lexer.spanned() {
            let span = Span {
                start: start + range.start as u32,
                end: start + range.end as u32,
            };
            match kind {
                Ok(kind) => tokens.push((Some(kind), span)),
                Err(error) => {
                    let takes_the_rest = matches!(error, LexError::Unclosed(_));
                    invalid.push((tokens.len(), error));
                    tokens.push((None, span));
                    if takes_the_rest || invalid.len() == MAX_INVALID_TOKENS {
                        break;
                    }
                }
            }
        }
        Self {
            text,
            start,
            tokens,
            invalid,
            errors: Vec::new(),
            max_errors: recovery::MAX_ERRORS,
            unmatched: Unmatched::default(),
            last_skip_end: None,
            position: 0,
            depth: 0,
            deepest: 0,
        }
    }
}

impl<'a, K: Copy + PartialEq> Tokens<'a, K> {
    fn slice(&self, start: u32, end: u32) -> &'a str {
        &self.text[(start - self.start) as usize..(end - self.start) as usize]
    }

    /// The token at `index`, if there is a valid one.
    pub fn get(&self, index: usize) -> Option<Token<'a, K>> {
        let &(kind, span) = self.tokens.get(index)?;
        Some(Token {
            kind: kind?,
            text: self.slice(span.start, span.end),
            span,
        })
    }

    /// The token `ahead` places after the next.
    pub fn peek_at(&self, ahead: usize) -> Option<Token<'a, K>> {
        self.get(self.position + ahead)
    }

    /// The token that was taken last.
    pub fn last(&self) -> Option<Token<'a, K>> {
        self.get(self.position.checked_sub(1)?)
    }

    pub fn peek(&self) -> Option<Token<'a, K>> {
        self.peek_at(0)
    }

    pub fn kind(&self) -> Option<K> {
        self.peek().map(|token| token.kind)
    }

    /// Whether the next token is spelt `text`.
    pub fn at(&self, text: &str) -> bool {
        self.peek().is_some_and(|token| token.text == text)
    }

    /// Whether the token that was taken last is spelt `text`.
    pub fn follows(&self, text: &str) -> bool {
        self.last().is_some_and(|token| token.text == text)
    }

    /// Takes the next token if it is spelt `text`, and says whether it was.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.at(text);
        self.position += usize::from(is_next);
        is_next
    }

    pub fn eat_kind(&mut self, kind: K) -> Option<Token<'a, K>> {
        let token = self.peek().filter(|token| token.kind == kind)?;
        self.position += 1;
        Some(token)
    }

    /// Takes the next token if it is one of `texts`, and says which.
    pub fn eat_any<'t>(&mut self, texts: &[&'t str]) -> Option<&'t str> {
        texts.iter().copied().find(|text| self.eat(text))
    }

    /// Takes the next token, which must be spelt `text`.
    pub fn expect(&mut self, text: &str) -> Parsed<Span> {
        if self.eat(text) {
            Ok(self.last_span())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    /// Takes the next token, which must be of this kind. `what` describes it in the error.
    pub fn expect_kind(&mut self, kind: K, what: &str) -> Parsed<Token<'a, K>> {
        self.eat_kind(kind).ok_or_else(|| self.expected(what))
    }

    pub fn word(&mut self, kind: K, what: &str) -> Parsed<Word> {
        self.expect_kind(kind, what).map(Word::from)
    }

    /// Takes `close` if it is next. At the end of the input, the error points at the bracket that
    /// is open.
    fn closes(&mut self, close: &str, opening: Span) -> Parsed<bool> {
        if self.is_done()? {
            return Err(self.never_closed(opening).unfinished(true));
        }
        Ok(self.eat(close))
    }

    /// The error for the bracket at `opening`, which has no partner.
    pub fn never_closed(&self, opening: Span) -> Diagnostic {
        let bracket = self.slice(opening.start, opening.end);
        Diagnostic::error(opening, format!("this `{bracket}` is never closed"))
    }

    /// Whether there are no more tokens, valid or not.
    pub fn is_at_end(&self) -> bool {
        self.position >= self.tokens.len()
    }

    /// Whether there are no more tokens. Fails if the next is invalid.
    pub fn is_done(&self) -> Parsed<bool> {
        self.lexer_error().map_or(Ok(self.is_at_end()), Err)
    }

    /// If the next token is invalid, all the text from its start on.
    pub fn invalid_text(&self) -> Option<&'a str> {
        match self.tokens.get(self.position)? {
            (None, span) => Some(&self.text[(span.start - self.start) as usize..]),
            _ => None,
        }
    }

    /// What is wrong with the next token, if it is invalid.
    fn lexer_error(&self) -> Option<Diagnostic> {
        let rest = self.invalid_text()?;
        let earlier = self
            .invalid
            .partition_point(|&(index, _)| index < self.position);
        Some(lexing::describe(
            &self.invalid[earlier].1,
            rest,
            self.span(),
        ))
    }

    /// Whether the next token is the first on its line.
    pub fn starts_line(&self) -> bool {
        self.tokens
            .get(self.position)
            .is_some_and(|(_, next)| self.slice(self.last_span().end, next.start).contains('\n'))
    }

    /// The span of the token that was taken last.
    pub fn last_span(&self) -> Span {
        let first = Span {
            start: self.start,
            end: self.start,
        };
        self.position
            .checked_sub(1)
            .map_or(first, |last| self.tokens[last].1)
    }

    /// The span of the next token, or at the end that of the last.
    pub fn span(&self) -> Span {
        self.tokens
            .get(self.position)
            .map_or_else(|| self.last_span(), |&(_, span)| span)
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    /// An error that says that the next token should have been `what`.
    pub fn expected(&self, what: &str) -> Diagnostic {
        match (self.peek(), self.lexer_error()) {
            (Some(token), _) => Diagnostic::error(
                token.span,
                format!("expected {what}, found `{}`", token.text),
            ),
            (None, Some(error)) => error,
            (None, None) => Diagnostic::error(
                self.span(),
                format!("expected {what}, found the end of the file"),
            )
            .unfinished(true),
        }
    }

    /// Notes that all that [`Parse::chained`] has read so far becomes the left operand of a new
    /// operator, and so lies one level deeper.
    pub fn deepen(&mut self) -> Parsed<()> {
        if self.deepest == MAX_NESTING {
            let message = format!("this nests deeper than the limit of {MAX_NESTING} levels");
            // Going on would meet the limit again at every token.
            self.max_errors = self.max_errors.min(self.errors.len() + 1);
            return Err(Diagnostic::error(self.span(), message));
        }

        self.deepest += 1;
        Ok(())
    }
}

/// The forms that recur in every grammar. A parser gets them by saying where its cursor is.
pub(crate) trait Parse<'a>: Sized {
    /// The kind of the language's tokens.
    type Lexeme: Copy + PartialEq;

    fn tokens(&mut self) -> &mut Tokens<'a, Self::Lexeme>;

    /// Reads a left-associative chain such as `a + b + c`. For each operator, `parse` must call
    /// [`Tokens::deepen`], and then read the further operands through [`Self::nested`].
    fn chained<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let Tokens { depth, deepest, .. } = *self.tokens();
        self.tokens().deepest = depth;
        let parsed = parse(self);
        let tokens = self.tokens();
        tokens.depth = depth;
        tokens.deepest = tokens.deepest.max(deepest);
        parsed
    }

    /// Reads something one level deeper. Each cycle of recursion in a grammar must go through this
    /// once.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.chained(|this| {
            this.tokens().deepen()?;
            this.tokens().depth += 1;
            parse(this)
        })
    }

    /// Reads one thing and then `close`.
    fn ended_by<T>(
        &mut self,
        close: &str,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let parsed = parse(self)?;
        self.tokens().expect(close)?;
        Ok(parsed)
    }

    /// Reads one thing in round brackets.
    fn parenthesized<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.tokens().expect("(")?;
        self.ended_by(")", parse)
    }

    /// Reads an optional clause: nothing unless `introduction` is next, and otherwise that token
    /// and then one thing.
    fn after<T>(
        &mut self,
        introduction: &str,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        if self.tokens().eat(introduction) {
            parse(self).map(Some)
        } else {
            Ok(None)
        }
    }

    /// Reads `open`, items with commas between them, and `close`.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let opening = self.tokens().expect(open)?;
        let mut items = Vec::new();
        while !self.tokens().closes(close, opening)? {
            if !items.is_empty() && !self.tokens().eat(",") {
                let error = self.tokens().expected(&format!("`,` or `{close}`"));
                return Err(if self.tokens().starts_line() {
                    error.also(opening, "this is still open")
                } else {
                    error
                });
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads items in braces, with nothing between them.
    fn braced<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let opening = self.tokens().expect("{")?;
        self.rest_of_braces(opening, Vec::new(), item)
    }

    /// Adds to `items` up to the `}` that matches `opening`.
    fn rest_of_braces<T>(
        &mut self,
        opening: Span,
        mut items: Vec<T>,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        while !self.tokens().closes("}", opening)? {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

//! What the recursive-descent parsers share: a cursor over the tokens that `logos` finds, and the
//! common forms and errors of their grammars.
//!
//! The cursor also limits the depth of the syntax tree, because later passes recurse over it.
//! Counting the parser's own recursion is not enough: a chain such as `a+b+c` is read by a loop,
//! but its tree is `(a+b)+c`, in which each further operator pushes all that came before it one
//! level down. So the cursor tracks both the current depth and the deepest level in the current
//! chain.

use logos::Logos;
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;

/// How deeply source text may nest. Parsers and lowerings recurse, on a stack that holds far more
/// than this.
pub(crate) const MAX_NESTING: usize = 10_000;

pub(crate) type Parsed<T> = Result<T, Diagnostic>;

/// Why a lexer gave up.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum LexError {
    /// No token starts with this character.
    #[default]
    Character,
    /// The named thing, such as a "comment", has no end. More input could give it one.
    Unclosed(&'static str),
    /// Any other error, with its message.
    Other(&'static str),
}

/// Skips a `/* */` comment whose opening has been read.
pub(crate) fn skip_comment<'a, K>(lexer: &mut logos::Lexer<'a, K>) -> Result<logos::Skip, LexError>
where
    K: Logos<'a, Source = str>,
{
    let Some(len) = lexer.remainder().find("*/") else {
        return Err(LexError::Unclosed("comment"));
    };
    lexer.bump(len + "*/".len());
    Ok(logos::Skip)
}

/// Takes the rest of a literal whose opening `quote` has been read. A backslash protects the
/// character after it.
pub(crate) fn quoted<'a, K>(
    lexer: &mut logos::Lexer<'a, K>,
    quote: char,
    may_span_lines: bool,
) -> Result<(), LexError>
where
    K: Logos<'a, Source = str>,
{
    let mut chars = lexer.remainder().char_indices();
    loop {
        match chars.next() {
            Some((at, c)) if c == quote => break lexer.bump(at + 1),
            Some((_, '\\')) => _ = chars.next(),
            Some((_, '\n')) | None if !may_span_lines => {
                return Err(LexError::Other("this quote is not closed on its line"));
            }
            Some(_) => {}
            None => return Err(LexError::Unclosed("string")),
        }
    }
    Ok(())
}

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
pub(crate) struct Tokens<'a, K> {
    text: &'a str,
    /// The position of the text's first byte.
    start: u32,
    tokens: Vec<(K, Span)>,
    /// What stopped the lexer. It is reported when the parser gets that far, so that errors come in
    /// order.
    failure: Option<Diagnostic>,
    /// The index of the next token. A parser may set it to backtrack.
    pub position: usize,
    /// The depth in the syntax tree of what is being read.
    depth: usize,
    /// The greatest depth of anything in the chain that is being read.
    deepest: usize,
}

impl<'a, K: Logos<'a, Source = str, Error = LexError, Extras = ()>> Tokens<'a, K> {
    /// `start` is the position of the text's first byte.
    pub fn new(text: &'a str, start: u32) -> Self {
        let mut tokens = Vec::new();
        let mut failure = None;
        for (kind, range) in K::lexer(text).spanned() {
            let span = Span {
                start: start + range.start as u32,
                end: start + range.end as u32,
            };
            match kind {
                Ok(kind) => tokens.push((kind, span)),
                Err(error) => {
                    failure = Some(describe(error, &text[range.start..], span));
                    break;
                }
            }
        }
        Self {
            text,
            start,
            tokens,
            failure,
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

    /// The token `ahead` places after the next.
    pub fn peek_at(&self, ahead: usize) -> Option<Token<'a, K>> {
        let &(kind, span) = self.tokens.get(self.position + ahead)?;
        Some(Token {
            kind,
            text: self.slice(span.start, span.end),
            span,
        })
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
            let message = format!(
                "this `{}` is never closed",
                self.slice(opening.start, opening.end)
            );
            return Err(Diagnostic::error(opening, message).unfinished(true));
        }
        Ok(self.eat(close))
    }

    /// Whether there are no more tokens. Fails if that is because the lexer gave up.
    pub fn is_done(&self) -> Parsed<bool> {
        match (self.peek(), &self.failure) {
            (None, Some(failure)) => Err(failure.clone()),
            (next, _) => Ok(next.is_none()),
        }
    }

    /// Whether the next token is the first on its line.
    pub fn starts_line(&self) -> bool {
        self.peek().is_some_and(|next| {
            self.slice(self.last_span().end, next.span.start)
                .contains('\n')
        })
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
        self.peek()
            .map_or_else(|| self.last_span(), |token| token.span)
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    /// An error that says that the next token should have been `what`.
    pub fn expected(&self, what: &str) -> Diagnostic {
        match (self.peek(), &self.failure) {
            (Some(token), _) => Diagnostic::error(
                token.span,
                format!("expected {what}, found `{}`", token.text),
            ),
            (None, Some(failure)) => failure.clone(),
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
                return Err(self.tokens().expected(&format!("`,` or `{close}`")));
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

/// The diagnostic for a lexer's error. `rest` is the text from the start of `span` on.
fn describe(error: LexError, rest: &str, span: Span) -> Diagnostic {
    match error {
        LexError::Character => {
            let character = rest.chars().next().unwrap_or_default();
            let span = Span {
                end: span.start + character.len_utf8() as u32,
                ..span
            };
            let shown = if character.is_ascii_graphic() {
                character.to_string()
            } else {
                character.escape_debug().to_string()
            };
            Diagnostic::error(span, format!("the character `{shown}` has no meaning here"))
        }
        LexError::Unclosed(what) => {
            Diagnostic::error(span, format!("this {what} is never closed")).unfinished(true)
        }
        LexError::Other(message) => Diagnostic::error(span, message),
    }
}

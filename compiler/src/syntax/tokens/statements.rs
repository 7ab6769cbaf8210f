//! Error recovery for the languages that have statements in nested blocks.
//!
//! A statement that fails to parse is skipped, as far as the indentation says that it reaches, and
//! a [`Broken`] takes its place in the tree. That holds what the checker needs to go on without
//! follow-on errors. For `for (int i = 0, i < 3) { f(i); }`, it holds the name `i` and the block.

use std::ops::Range;

use polyvm_vm::Span;
use smallvec::SmallVec;

use super::{Open, Parse, Parsed, Token, Tokens, Word};
use crate::syntax::diagnostic::Diagnostic;

/// What is left of a statement that failed to parse.
pub(crate) struct Broken<Block> {
    pub span: Span,
    /// All the names in it, apart from those in `blocks`.
    pub names: Vec<Word>,
    /// The blocks that follow the mistake, which have been parsed by themselves.
    pub blocks: Vec<Block>,
}

/// The statement that is being skipped.
#[derive(Clone, Copy)]
pub(crate) struct Skipping<'a> {
    /// Its first token.
    pub first: &'a str,
    /// The indentation of its first line.
    pub indentation: usize,
    pub open: Open,
}

/// Lists of statements that go on after an error. A parser gets them by describing its statements.
pub(crate) trait Statements<'a>: Parse<'a> {
    type Statement;
    type Block;

    /// The kind of a token that is a name.
    const NAME: Self::Lexeme;

    /// Whether a statement that fails at once is more likely the rest of the one before it.
    fn continues_previous(tokens: &Tokens<'a, Self::Lexeme>, start: usize) -> bool;

    /// Whether a new statement starts at the next token.
    fn is_boundary(tokens: &Tokens<'a, Self::Lexeme>, skipping: Skipping<'_>) -> bool;

    /// Reads the braces that come next in the broken statement that starts at the index `start`,
    /// if they seem to hold statements.
    fn block_of_broken(&mut self, start: usize) -> Option<Self::Block>;

    /// The statement that stands for a broken one, whose tokens have the indices `range`.
    fn stand_in(&mut self, broken: Broken<Self::Block>, range: Range<usize>) -> Self::Statement;

    /// Reads statements until `is_end` holds or the text ends. `statement` gives nothing for a
    /// definition that it has stored elsewhere.
    fn statements(
        &mut self,
        is_end: impl Fn(&Tokens<'a, Self::Lexeme>) -> bool,
        mut statement: impl FnMut(&mut Self) -> Parsed<Option<Self::Statement>>,
    ) -> Vec<Self::Statement> {
        let first = self.tokens().position;
        let mut statements = Vec::new();
        // Where each statement starts, since the last definition or error.
        let mut starts = SmallVec::<[usize; 16]>::new();
        loop {
            let tokens = self.tokens();
            let mut start = tokens.position;
            let parsed = if tokens.is_at_end() || tokens.unmatched.ends_outer_block(first, start) {
                return statements;
            } else if tokens.unmatched.is_stray(start) {
                Err(tokens.stray_brace())
            } else if is_end(tokens) {
                return statements;
            } else {
                statement(self)
            };

            match parsed {
                Ok(Some(parsed)) => {
                    statements.push(parsed);
                    starts.push(start);
                }
                Ok(None) => starts.clear(),
                Err(error) => {
                    let tokens = self.tokens();
                    tokens.report(error);
                    if tokens.has_given_up() {
                        tokens.position = tokens.tokens.len();
                        return statements;
                    }
                    let failed = start;
                    let is_stray = tokens.unmatched.is_stray(failed);
                    // The statements of a block that lacks its `{` are part of the mistake too.
                    let column = is_stray.then(|| tokens.line_indentation(failed));
                    while (Self::continues_previous(tokens, start)
                        || column.is_some_and(|it| start == failed || tokens.is_inside(start, it)))
                        && let Some(earlier) = starts.pop()
                    {
                        statements.pop();
                        start = earlier;
                    }
                    starts.clear();
                    // The skipping must get past the statement that failed.
                    tokens.position = tokens.position.max(failed + usize::from(start < failed));
                    statements.push(skip_statement(self, start));
                }
            }
        }
    }

    /// Reads statements in braces.
    fn statements_in_braces(
        &mut self,
        statement: impl FnMut(&mut Self) -> Parsed<Option<Self::Statement>>,
    ) -> Parsed<Vec<Self::Statement>> {
        let opening = self.tokens().position;
        self.tokens().expect("{")?;
        let statements = self.statements(|tokens| tokens.at("}"), statement);
        self.tokens().close_block(opening)?;
        Ok(statements)
    }
}

/// Skips the rest of the statement at the index `start`, and returns what is to stand for it.
fn skip_statement<'a, P: Statements<'a>>(parser: &mut P, start: usize) -> P::Statement {
    let tokens = parser.tokens();
    let failed_at = tokens.position;
    let first = tokens.get(start).map_or("", |token| token.text);
    let indentation = tokens.line_indentation(start);
    tokens.skip_item(start, |tokens, open| {
        let skipping = Skipping {
            first,
            indentation,
            open,
        };
        open.braces == 0 && P::is_boundary(tokens, skipping)
    });
    let end = tokens.position.min(tokens.tokens.len());

    // A second pass gathers the names, and parses the blocks that the parser had not got to.
    let mut names = Vec::new();
    let mut blocks = Vec::new();
    tokens.position = start;
    while parser.tokens().position < end {
        let tokens = parser.tokens();
        let index = tokens.position;
        if index >= failed_at
            && tokens.at("{")
            && !tokens.has_given_up()
            && let Some(block) = parser.block_of_broken(start)
        {
            blocks.push(block);
        }
        let tokens = parser.tokens();
        if tokens.position == index {
            names.extend(
                tokens
                    .peek()
                    .filter(|it| it.kind == P::NAME)
                    .map(Word::from),
            );
            tokens.position += 1;
        }
    }

    let tokens = parser.tokens();
    let end = tokens.position;
    tokens.last_skip_end = Some(end);
    let broken = Broken {
        span: tokens.since(tokens.tokens[start].1),
        names,
        blocks,
    };
    parser.stand_in(broken, start..end)
}

impl<'a, K: Copy + PartialEq> Tokens<'a, K> {
    /// The valid tokens that have these indices.
    pub fn within(&self, range: Range<usize>) -> impl Iterator<Item = Token<'a, K>> {
        range.filter_map(|index| self.get(index))
    }

    /// The indentation of the line that holds the token at `index`.
    pub fn line_indentation(&self, index: usize) -> usize {
        let mut earlier = (0..=index).rev();
        earlier.find_map(|it| self.indentation_at(it)).unwrap_or(0)
    }

    /// Whether the token at `index` lies within a statement that starts a line at `indentation`.
    fn is_inside(&self, index: usize, indentation: usize) -> bool {
        self.indentation_at(index).is_none_or(|it| it > indentation)
    }

    /// The error for the next token, a `}` that closes nothing.
    fn stray_brace(&self) -> Diagnostic {
        Diagnostic::error(self.span(), "this `}` has no `{` to close")
            .help("remove it, or add a `{` where its block should start")
    }

    /// Whether the block whose `{` has the index `opening` has no more tokens.
    pub fn ends_block(&self, opening: usize) -> bool {
        let implied_end = self.unmatched.implied_end(opening);
        self.at("}") || self.position >= implied_end.unwrap_or(self.tokens.len())
    }

    /// Takes the `}` of the block whose `{` has the index `opening`, or reports that it has none.
    pub fn close_block(&mut self, opening: usize) -> Parsed<()> {
        if self.unmatched.implied_end(opening).is_none() && self.eat("}") {
            return Ok(());
        }
        // If skipping has run to the end of the block, the `}` was lost in that mistake. The
        // statement around the block fails with the same error, which is not reported again.
        if self.last_skip_end == Some(self.position)
            && let Some(error) = self.errors.last()
        {
            // Where nothing of that statement is left, it is kept. An editor needs the function
            // that is being typed.
            if self.is_at_end() || self.indentation() == Some(0) {
                return Ok(());
            }
            return Err(error.clone());
        }

        let error = self.never_closed(self.tokens[opening].1);
        let error = if self.is_at_end() {
            error.help("add a `}` where its block should end")
        } else {
            error.also(self.span(), "by the indentation, a `}` belongs before this")
        };
        self.report(error.unfinished(self.is_at_end()));
        Ok(())
    }
}

//! Gathers the errors of one input, and leaves out those that only follow from earlier ones.
//!
//! Any word can be a call, so text in another language partly parses: `n = 5` is a call of `n`, a
//! call of `=` and a count with no `*`. The parser fails only at the last. It then marks the stretch
//! as *garbled*, which silences later errors within it, and the names in it as *doubtful*, since it
//! may have been meant to define them.

use hashbrown::HashSet;
use polyvm_vm::Span;

use super::parentheses::is_name_char;
use crate::syntax::diagnostic::Diagnostic;

/// With this many errors a file is hardly a script, and the rest is not looked at.
pub(super) const MAX_ERRORS: usize = 1000;

#[derive(Default)]
pub(super) struct Mistakes {
    errors: Vec<Diagnostic>,
    garbled: Vec<Span>,
    /// In lower case.
    doubtful: HashSet<String>,
    has_given_up: bool,
}

impl Mistakes {
    pub fn is_empty(&self) -> bool {
        self.errors.is_empty()
    }

    /// Records `error`, unless it follows from an earlier one.
    pub fn report(&mut self, error: Diagnostic) {
        if self.has_given_up {
            return;
        }
        let span = error.span();
        let overlaps = |other: &Span| span.start < other.end && other.start < span.end;
        let follows = error.is_follow_on()
            || error.unknown_name().is_some_and(|it| self.is_doubtful(it))
            || self.garbled.iter().any(overlaps)
            || self.errors.last().is_some_and(|last| last.span() == span);
        if !follows {
            self.errors.push(error);
            self.has_given_up = self.errors.len() == MAX_ERRORS;
        }
    }

    /// Marks `text`, which is at `span` and whose error has been reported, as garbled.
    pub fn garble(&mut self, span: Span, text: &str) {
        if self.garbled.len() == MAX_ERRORS {
            self.give_up();
            return;
        }
        self.garbled.push(span);
        for word in text.split(|c| !is_name_char(c)) {
            self.doubt(word);
        }
    }

    /// Notes that the definition of `name` has an error, so that its uses cannot be judged.
    pub fn doubt(&mut self, name: &str) {
        self.doubtful.insert(name.to_lowercase());
    }

    /// `name` is in lower case, and may have a class.
    pub fn is_doubtful(&self, name: &str) -> bool {
        let base = name.split_once("::").map_or(name, |(base, _)| base);
        self.doubtful.contains(base)
    }

    /// Takes no more errors. The parser then skips the rest of the input.
    pub fn give_up(&mut self) {
        self.has_given_up = true;
    }

    pub fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    /// One error for each mistake, in the order of the source.
    pub fn into_errors(self) -> Vec<Diagnostic> {
        Diagnostic::independent(self.errors)
    }
}

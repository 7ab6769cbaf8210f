//! The errors and warnings of every language. `render.rs` turns them into text, and `resolved.rs`
//! into plain data.

use hashbrown::HashMap;
use polyvm_vm::{Fault, RunError, Span};

use crate::syntax::source::{FileId, Sources};

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The script cannot be compiled, or its run has failed.
    Error,
    /// The script can run, but may not do what was meant.
    Warning,
}

/// An error or warning. It is boxed to keep the `Result`s of recursive parsers small.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(pub(super) Box<Details>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Details {
    severity: Severity,
    message: String,
    /// The primary place, and then any others that bear on it, each with a label.
    pub places: Vec<(Span, String)>,
    pub help: Vec<String>,
    /// The stack trace of an error at run time, innermost first.
    pub trace: Vec<Caller>,
    fault: Option<Fault>,
    is_unfinished: bool,
    is_usage: bool,
    origin: Origin,
}

/// How an error is related to others.
#[derive(Clone, Debug, PartialEq)]
enum Origin {
    Independent,
    /// A use of a name that is not defined. Other uses of it are the same mistake.
    UnknownName(String),
    /// It follows from an error that has been reported.
    FollowOn,
}

/// How the message of [`Diagnostic::empty_model`] starts.
const EMPTY_MODEL: &str = "the model is empty: ";

/// How many further uses of an unknown name its error points out.
const MAX_FURTHER_USES: usize = 3;

/// One line of a stack trace.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Caller {
    pub function: String,
    pub span: Span,
    /// How many identical calls in a row it stands for.
    pub repeats: u32,
}

impl Diagnostic {
    /// How many errors of one pass are worth showing. Later ones get no advice that is slow to
    /// find.
    pub const MAX_SHOWN: usize = 20;

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            severity: Severity::Error,
            message: message.into(),
            places: vec![(span, String::new())],
            help: Vec::new(),
            trace: Vec::new(),
            fault: None,
            is_unfinished: false,
            is_usage: false,
            origin: Origin::Independent,
        }))
    }

    /// An error in the options rather than in the script.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        let mut error = Self::error(Span::default(), message);
        error.0.is_usage = true;
        error
    }

    /// An error that follows from one that has been reported. It stops the checking of a construct
    /// as any error does, and then [`Self::independent`] drops it.
    pub(crate) fn follow_on(span: Span) -> Self {
        let mut error = Self::error(span, "this cannot be checked, because of another error");
        error.0.origin = Origin::FollowOn;
        error
    }

    pub(crate) fn is_follow_on(&self) -> bool {
        self.0.origin == Origin::FollowOn
    }

    /// An error for a use of `name`, which is not defined.
    pub(crate) fn unknown(name: &str, span: Span, message: impl Into<String>) -> Self {
        let mut error = Self::error(span, message);
        error.0.origin = Origin::UnknownName(name.to_owned());
        error
    }

    /// One error for each mistake, in the order of the source. The later uses of an unknown name
    /// become secondary places of the first.
    pub(crate) fn independent(mut errors: Vec<Self>) -> Vec<Self> {
        Self::sort(&mut errors);
        let mut kept: Vec<Self> = Vec::new();
        let mut first_uses = HashMap::new();
        for error in errors {
            let index = match &error.0.origin {
                Origin::FollowOn => continue,
                Origin::UnknownName(name) => *first_uses.entry(name.clone()).or_insert(kept.len()),
                Origin::Independent => kept.len(),
            };
            match kept.get_mut(index) {
                Some(first) if first.0.places.len() > MAX_FURTHER_USES => {}
                Some(first) => first.0.places.push((error.span(), "also here".to_owned())),
                None => kept.push(error),
            }
        }
        kept
    }

    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::error(span, message).into_warning()
    }

    /// The warning that a script can build nothing, because of `cause`.
    pub(crate) fn empty_model(span: Span, cause: &str) -> Self {
        Self::warning(span, format!("{EMPTY_MODEL}{cause}"))
    }

    /// Whether this is the warning that a script can build nothing.
    pub fn is_empty_model(&self) -> bool {
        self.message().starts_with(EMPTY_MODEL)
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    /// Adds a line of advice.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// Replaces the message, and drops the advice that went with it.
    pub(crate) fn reworded(mut self, message: impl Into<String>) -> Self {
        self.0.message = message.into();
        self.0.help.clear();
        self
    }

    /// Places an error that has no place of its own at the start of `file`.
    pub fn or_in(mut self, sources: &Sources, file: FileId) -> Self {
        if self.span() == Span::default() {
            let start = sources.text(file).1;
            self.0.places[0].0 = Span { start, end: start };
        }
        self
    }

    /// Adds a secondary place, with a label.
    pub(crate) fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.places.push((span, label.into()));
        self
    }

    /// Records whether more input could mend this error, in which case the REPL waits for it.
    pub(crate) fn unfinished(mut self, is_unfinished: bool) -> Self {
        self.0.is_unfinished = is_unfinished;
        self
    }

    pub(crate) fn is_unfinished(&self) -> bool {
        self.0.is_unfinished
    }

    /// Whether an option is at fault, such as a `-D` that names nothing in the script.
    pub fn is_usage(&self) -> bool {
        self.0.is_usage
    }

    pub(crate) fn severity(&self) -> Severity {
        self.0.severity
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// The name that is not defined, if that is what is wrong.
    pub(crate) fn unknown_name(&self) -> Option<&str> {
        match &self.0.origin {
            Origin::UnknownName(name) => Some(name),
            Origin::Independent | Origin::FollowOn => None,
        }
    }

    pub(crate) fn span(&self) -> Span {
        self.0.places[0].0
    }

    /// Puts `diagnostics` in the order of their places in the source.
    pub fn sort(diagnostics: &mut [Self]) {
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().start);
    }

    /// The fault, if this is an error at run time.
    pub fn fault(&self) -> Option<&Fault> {
        self.0.fault.as_ref()
    }
}

impl From<RunError> for Diagnostic {
    fn from(RunError { fault, trace }: RunError) -> Self {
        // Code that the compiler supplies has no source of its own, so its errors are shown where
        // it was called.
        let mut callers = Vec::new();
        for entry in trace {
            if entry.span != Span::default() {
                callers.push(Caller {
                    function: entry.function,
                    span: entry.span,
                    repeats: entry.repeats,
                });
            }
        }

        // The innermost frame is the place of the error, not one of its callers.
        let mut span = Span::default();
        if let Some(innermost) = callers.first_mut() {
            span = innermost.span;
            innermost.repeats -= 1;
        }
        callers.retain(|caller| caller.repeats > 0);

        let mut diagnostic = Self::error(span, fault.to_string());
        diagnostic.0.trace = callers;
        diagnostic.0.fault = Some(fault);
        diagnostic
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

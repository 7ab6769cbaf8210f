//! Run-time errors.

use std::any::Any;
use std::io;

use crate::control::Stop;
use crate::span::Span;
use crate::types::MAX_ARRAY_WORDS;

/// What went wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("integer overflow: the result does not fit in 64 bits")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("this number is NaN or too large to be an integer")]
    NotAnInteger,
    #[error("index {index} is out of range for a length of {len}")]
    Index { index: i64, len: i64 },
    #[error("a value is used before it is set")]
    Null,
    #[error("an object is not of the expected type")]
    WrongType,
    #[error("an array cannot have {0} elements: the limit is {MAX_ARRAY_WORDS} words")]
    ArraySize(i64),
    #[error("out of memory: the system refuses another {} MB", .0.div_ceil(1 << 20))]
    AllocationRefused(usize),
    #[error("recursion is too deep: the call stack has reached its limit")]
    StackOverflow,
    #[error(transparent)]
    Stopped(#[from] Stop),
    /// The host could not write its output.
    #[error("{1}")]
    Io(io::ErrorKind, String),
    /// Raised by `Fail`, or by a native.
    #[error("{0}")]
    Message(String),
}

impl Fault {
    /// Turns a caught panic into an error.
    pub fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or_else(|| payload.downcast_ref().copied());
        Self::Message(format!(
            "the operation failed: {}",
            text.unwrap_or("no reason is known")
        ))
    }
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<&str> for Fault {
    fn from(message: &str) -> Self {
        Self::Message(message.to_owned())
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error.kind(), error.to_string())
    }
}

/// One line of a stack trace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceEntry {
    pub function: String,
    /// The index of the instruction that failed, or of the call that was in progress.
    pub pc: u32,
    pub span: Span,
    /// How many frames in a row were at this same place, as they are in a recursion.
    pub repeats: u32,
}

/// A fault, and the calls that led to it from the innermost out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{fault}")]
pub struct RunError {
    pub fault: Fault,
    pub trace: Vec<TraceEntry>,
}

impl<F: Into<Fault>> From<F> for RunError {
    fn from(fault: F) -> Self {
        Self {
            fault: fault.into(),
            trace: Vec::new(),
        }
    }
}

//! Run-time errors.

use std::any::Any;
use std::io;

use crate::control::Stop;
use crate::program::Span;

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
    #[error("an array cannot have {0} elements: the limit is {max} words", max = crate::MAX_ARRAY_WORDS)]
    ArraySize(i64),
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

/// A place where one or more calls in a row were waiting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceEntry {
    pub function: String,
    pub pc: u32,
    pub span: Span,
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

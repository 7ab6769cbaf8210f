//! What all front ends use to read a script: source text, tokens and diagnostics.

pub(crate) mod buffers;
pub(crate) mod diagnostic;
pub(crate) mod file_cache;
pub(crate) mod habits;
mod render;
pub(crate) mod resolved;
pub(crate) mod source;
pub(crate) mod suggest;
pub(crate) mod tokens;

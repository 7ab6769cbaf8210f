//! The language server.

mod diagnostics;
mod editor;
mod half_typed;
mod names;
mod protocol;

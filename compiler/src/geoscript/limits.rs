//! The limits on the size of a figure.

use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;

/// The most unknowns in a figure. Its points must be 1e-4 of its size apart, and many more than
/// this cannot be, except by design.
pub(super) const MAX_UNKNOWNS: usize = 50_000;

/// The most nodes in a figure's graph, derivatives included, and the most instructions made of
/// them. It bounds the compiler's memory.
pub(super) const MAX_OPERATIONS: usize = 4_000_000;

/// The error for a figure that exceeds [`MAX_UNKNOWNS`] or [`MAX_OPERATIONS`].
pub(super) fn too_large(span: Span) -> Diagnostic {
    let message = format!(
        "the figure is past the limit of {MAX_UNKNOWNS} unknowns or {MAX_OPERATIONS} operations"
    );
    Diagnostic::error(span, message)
}

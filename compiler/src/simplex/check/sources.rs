//! Records which call has made each solid, so that the viewer can lead from a surface to its line.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::Span;

use super::{Checked, Checker};
use crate::codegen::tree::Expr;

impl Checker<'_> {
    /// Has a call that gives a solid mark it with `source`. Calls in the prelude are left alone,
    /// so that what they make counts as made by the script's own call.
    pub(super) fn mark_source(&mut self, call: Checked, source: Span) -> Checked {
        let is_wanted = self.options.records_sources && self.expansion.is_none();
        if !is_wanted || call.ty != Some(Type::Solid) {
            return call;
        }
        let span = call.span;
        let (solid, ty) = self.infer(call);
        let args = [solid, Expr::int(source.start.into())];
        Checked::new(Expr::native(&natives::MARK_SOURCE, args), ty, span)
    }
}

//! Where in a script a part was made.

use polyvm_vm::Span;

/// A position among all the sources of a session, as in a [`Span`]. The default is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SourcePosition(pub u32);

impl SourcePosition {
    /// An empty span that starts here, if the position is known.
    pub fn span(self) -> Option<Span> {
        (self != Self::default()).then_some(Span {
            start: self.0,
            end: self.0,
        })
    }
}

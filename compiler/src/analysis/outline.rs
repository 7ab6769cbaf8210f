//! The outline of a file: its definitions in order, with fields and local functions inside theirs.

use std::iter::Peekable;
use std::ops::Range;

use super::Analysis;
use crate::index::{Definition, Kind};

/// How deeply an outline nests. Editors cannot read JSON that is nested without limit.
const MAX_DEPTH: usize = 16;

/// One entry of an outline.
#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub signature: String,
    /// Where the name is written.
    pub range: Range<usize>,
    /// The whole of the definition.
    pub extent: Range<usize>,
    pub children: Vec<Symbol>,
}

impl Analysis {
    /// What the file itself defines, apart from local variables.
    pub fn outline(&self) -> Vec<Symbol> {
        let is_listed = |it: &&Definition| {
            !it.is_local
                && !it.name.trim().is_empty()
                && self.holds(it.span)
                && self.holds(it.extent)
        };
        let mut listed: Vec<_> = self.index.definitions.iter().filter(is_listed).collect();
        listed.sort_by_key(|definition| definition.span);
        listed.dedup_by_key(|definition| definition.span);
        self.symbols(&mut listed.into_iter().peekable(), u32::MAX, 0)
    }

    /// Takes from `rest` the definitions that end by `end`, and makes symbols of them.
    fn symbols<'a>(
        &self,
        rest: &mut Peekable<impl Iterator<Item = &'a Definition>>,
        end: u32,
        depth: usize,
    ) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        while let Some(definition) = rest.next_if(|next| next.extent.end <= end) {
            // Several variables may share one statement, but none of them is inside another.
            let may_nest = matches!(definition.kind, Kind::Function | Kind::Method | Kind::Type);
            let children = if may_nest && depth < MAX_DEPTH {
                self.symbols(rest, definition.extent.end, depth + 1)
            } else {
                Vec::new()
            };
            symbols.push(Symbol {
                name: definition.name.clone(),
                kind: definition.kind,
                signature: definition.signature.clone(),
                range: self.range(definition.span),
                extent: self.range(definition.extent),
                children,
            });
        }
        symbols
    }
}

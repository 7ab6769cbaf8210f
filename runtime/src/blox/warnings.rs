//! The likely mistakes that only running a Blox program brings to light.

use std::collections::BTreeMap;

use polyvm_vm::{Native, Span, native};

use super::State;
use super::build::Clash;
use super::describe::describe_rule;
use super::objects::Rule;
use crate::World;
use crate::text::grouped;

/// A clash can be a ring of thousands of rules, which would flood the terminal.
const MAX_SHOWN_RULES: usize = 12;

/// A span as the one integer that a native takes it as.
pub fn span_argument(span: Span) -> i64 {
    (u64::from(span.start) << u32::BITS | u64::from(span.end)) as i64
}

/// The inverse of [`span_argument`].
pub(super) fn span_of(argument: i64) -> Span {
    Span {
        start: (argument >> u32::BITS) as u32,
        end: argument as u32,
    }
}

pub struct Warning {
    pub span: Span,
    pub message: String,
    /// The other places that bear on it, each with a label.
    pub places: Vec<(Span, String)>,
    pub help: &'static str,
}

impl Warning {
    fn new(span: Span, message: impl Into<String>, help: &'static str) -> Self {
        Self {
            span,
            message: message.into(),
            places: Vec::new(),
            help,
        }
    }

    pub(super) fn no_frames(span: Span) -> Self {
        let message = "this Build has no solutions, because its set of frames is empty";
        Self::new(span, message, "put frames in the set with `add`")
    }

    /// A `Build` at `span`, some of whose `rules` clash.
    pub(super) fn clash(span: Span, clash: &Clash, rules: &[&Rule]) -> Self {
        let count = clash.rules.len();
        let mut message = match count {
            1 => "this Build has no solutions, because one rule cannot hold".to_owned(),
            _ => format!(
                "this Build has no solutions, because {} rules clash",
                grouped(count as u64)
            ),
        };
        if count > MAX_SHOWN_RULES {
            message += &format!("; the first {MAX_SHOWN_RULES} are shown");
        }
        let help = match (count, clash.is_minimal) {
            (1, _) => "all the frames must be connected by faces, and none may overlap",
            (_, true) => "without any one of these rules, the rest of them can hold",
            (_, false) => "fewer of them may clash too, but it would take too long to find out",
        };

        // A loop makes many rules in one place, so the label says which of them is meant.
        let shown = clash.rules.iter().take(MAX_SHOWN_RULES);
        let place = |&index: &usize| {
            let rule = rules[index];
            let label = format!("member {index}, {}", describe_rule(rule));
            (rule.span, label)
        };
        Self {
            places: shown.map(place).collect(),
            ..Self::new(span, message, help)
        }
    }

    pub(super) fn partial_set(span: Span, held: u64, found: u64) -> Self {
        let held = grouped(held);
        let found = grouped(found);
        Self::new(
            span,
            format!("this set holds only {held} of the {found} solutions"),
            "add rules to narrow the search, or raise the limit with `--max-display N`",
        )
    }
}

/// The first warning for each place, since a loop may come to it again and again.
#[derive(Default)]
pub struct Warnings(BTreeMap<Span, Warning>);

impl Warnings {
    pub(super) fn has(&self, span: Span) -> bool {
        self.0.contains_key(&span)
    }

    pub(super) fn add(&mut self, warning: Warning) {
        self.0.entry(warning.span).or_insert(warning);
    }

    /// Hands them over, in the order of the source.
    pub fn take(&mut self) -> impl Iterator<Item = Warning> + use<> {
        std::mem::take(&mut self.0).into_values()
    }
}

pub static REPEATED_FRAME: Native = native! {
    "blox/repeated_frame",
    "Warns that a frame has been added to a set that has it.",
    |call, at: i64| {
        let warnings = &mut call.host::<World>()?.state::<State>().warnings;
        let span = span_of(at);
        if !warnings.has(span) {
            warnings.add(Warning::new(
                span,
                "this frame is already in the set, so adding it again does nothing",
                "each `Frame<x,y,z>` makes a new frame: write `add(Frame<2,4,1>)` for each piece, \
                 or declare several, as in `Frame<2,4,1> a, b, c;`",
            ));
        }
    }
};

//! The `check` statement: a rule that is tested on many figures, and constrains none.

use polyvm_runtime::geoscript::{ConstraintKind, UnknownKind};

use super::sketch::Condition;
use super::values::StoredValue;

/// One `check` statement. It holds if all its claims do.
pub(super) struct Check {
    /// The rule as it was written.
    pub text: String,
    pub line: usize,
    pub claims: Vec<Claim>,
}

/// One repetition of one rule of a check.
#[derive(Clone)]
pub(super) struct Claim {
    pub conditions: Vec<Condition>,
    /// The unknowns that it makes for itself, such as those of `Circle()`.
    pub unknowns: Vec<UnknownKind>,
    /// The index of the first of those. The sketch gives the same indices to its later unknowns,
    /// which the claim cannot mention.
    pub first_unknown: usize,
    /// The numbers to show if it fails, each with what it is.
    pub evidence: Vec<(String, StoredValue)>,
    /// Whether it only adds an order to the claim before it.
    pub is_about_order: bool,
}

impl Claim {
    /// Splits a claim such as `ABCD on k` in two, so that a failure says which half is false: that
    /// the points lie there, or that they do so in this order.
    pub fn split_off_order(mut self) -> [Self; 2] {
        let order = Self {
            evidence: Vec::new(),
            is_about_order: true,
            ..self.clone()
        };
        self.conditions
            .retain(|condition| condition.kind == ConstraintKind::Zero);
        [self, order]
    }
}

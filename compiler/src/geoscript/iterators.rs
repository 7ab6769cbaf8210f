//! Expands the iterators of a statement into its repetitions.
//!
//! Iterators with the same id advance together, and different ids give every combination. So
//! `AB, CD = 1, 2` is `AB = 1; CD = 2`, since implicit iterators all have id 0. But
//! `$1(AB, CD) > $2(EF, GH)` is four rules.
//!
//! The syntax tree is not copied. A repetition is only a choice of variant for each id, which the
//! evaluator looks up when it meets an iterator.

use super::ast::{Expr, ExprKind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// The most repetitions of one statement. A short line can ask for exponentially many.
const MAX_REPETITIONS: usize = 100_000;

/// The variant that is taken from all the iterators of one id.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    id: u8,
    index: usize,
    /// How many variants each iterator of this id must have.
    count: usize,
}

/// One repetition. It has no choice for an id that occurs only inside variants that are not taken.
pub(super) type Choices = Vec<Choice>;

/// The variant of an iterator that this repetition takes.
pub(super) fn variant<'a>(choices: &Choices, id: u8, variants: &'a [Expr]) -> &'a Expr {
    let choice = choices.iter().find(|choice| choice.id == id);
    &variants[choice.map_or(0, |choice| choice.index)]
}

/// Every repetition of a statement that is made of `exprs`, in order.
pub(super) fn expand(exprs: &[&Expr]) -> Parsed<Vec<Choices>> {
    let mut complete = Vec::new();
    let mut pending = vec![Choices::new()];
    while let Some(choices) = pending.pop() {
        match first_unchosen(exprs.iter().copied(), &choices, &mut Vec::new())? {
            Some(first) => {
                // The stack gives back the first variant first.
                for index in (0..first.count).rev() {
                    let mut extended = choices.clone();
                    extended.push(Choice { index, ..first });
                    pending.push(extended);
                }
            }
            None => complete.push(choices),
        }

        if complete.len() + pending.len() > MAX_REPETITIONS {
            let message = format!(
                "these iterators repeat the statement more than the limit of {MAX_REPETITIONS} \
                 times"
            );
            return Err(Diagnostic::error(exprs[0].span, message));
        }
    }
    Ok(complete)
}

/// The first choice for the first iterator that is reached under `choices` but has none yet.
///
/// `enclosing` holds the ids of the iterators that `exprs` are inside.
fn first_unchosen<'a>(
    exprs: impl IntoIterator<Item = &'a Expr>,
    choices: &Choices,
    enclosing: &mut Vec<u8>,
) -> Parsed<Option<Choice>> {
    for expr in exprs {
        let ExprKind::Iterator(id, ref variants) = expr.kind else {
            match first_unchosen(expr.children(), choices, enclosing)? {
                None => continue,
                found => return Ok(found),
            }
        };
        if enclosing.contains(&id) {
            let message = format!("this iterator is inside another of the same id, {id}");
            let help = "give it an id of its own, as in `$1(A, B)`";
            return Err(Diagnostic::error(expr.span, message).help(help));
        }

        let count = variants.len();
        let Some(choice) = choices.iter().find(|choice| choice.id == id) else {
            return Ok(Some(Choice {
                id,
                index: 0,
                count,
            }));
        };
        if choice.count != count {
            let message = format!(
                "this iterator has {count} variants, but another of its id has {}",
                choice.count
            );
            return Err(Diagnostic::error(expr.span, message));
        }

        enclosing.push(id);
        let found = first_unchosen([&variants[choice.index]], choices, enclosing)?;
        enclosing.pop();
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

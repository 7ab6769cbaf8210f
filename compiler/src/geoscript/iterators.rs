//! Works out the repetitions of a statement that has iterators.

use super::ast::{Expr, Kind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// The most repetitions of one statement.
const MAX_REPETITIONS: usize = 100_000;

/// The variant that is taken from the iterators of one id.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    id: u8,
    index: usize,
    count: usize,
}

/// One for each id that counts.
pub(super) type Choices = Vec<Choice>;

pub(super) fn variant<'a>(choices: &Choices, id: u8, variants: &'a [Expr]) -> &'a Expr {
    &variants[choices
        .iter()
        .find(|choice| choice.id == id)
        .map_or(0, |choice| choice.index)]
}

/// Every combination of variants.
pub(super) fn expand(exprs: &[&Expr]) -> Parsed<Vec<Choices>> {
    let mut complete = Vec::new();
    let mut pending = vec![Choices::new()];
    while let Some(choices) = pending.pop() {
        let open = exprs
            .iter()
            .find_map(|expr| first_open(expr, &choices, &mut Vec::new()).transpose())
            .transpose()?;
        match open {
            Some((id, count)) => pending.extend(
                (0..count)
                    .rev()
                    .map(|index| [&choices[..], &[Choice { id, index, count }]].concat()),
            ),
            None => complete.push(choices),
        }
        if complete.len() + pending.len() > MAX_REPETITIONS {
            let message = format!(
                "these iterators repeat the statement more than the limit of {MAX_REPETITIONS} times"
            );
            return Err(Diagnostic::error(exprs[0].span, message));
        }
    }
    Ok(complete)
}

/// The id and length of the first iterator in sight that has no variant chosen yet.
fn first_open(
    expr: &Expr,
    choices: &Choices,
    enclosing: &mut Vec<u8>,
) -> Parsed<Option<(u8, usize)>> {
    let &Kind::Iterator(id, ref variants) = &expr.kind else {
        return expr
            .children()
            .iter()
            .find_map(|child| first_open(child, choices, enclosing).transpose())
            .transpose();
    };
    match choices.iter().find(|choice| choice.id == id) {
        _ if enclosing.contains(&id) => Err(Diagnostic::error(
            expr.span,
            format!("this iterator is inside another of the same id, {id}"),
        )
        .help("give it an id of its own, as in `$1(A, B)`")),
        None => Ok(Some((id, variants.len()))),
        Some(&Choice { count, .. }) if count != variants.len() => Err(Diagnostic::error(
            expr.span,
            format!(
                "this iterator has {} variants, but another of its id has {count}",
                variants.len()
            ),
        )),
        Some(&Choice { index, .. }) => {
            enclosing.push(id);
            let open = first_open(&variants[index], choices, enclosing);
            enclosing.pop();
            open
        }
    }
}

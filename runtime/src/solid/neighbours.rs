//! Finds which operands lie near which others.
//!
//! The operands are split as in a k-d tree. Each half is handed the candidates whose boxes reach
//! it, so at a leaf only a few pairs are left to test.

use glam::DVec3;
use polyvm_vm::{Control, Fault};

use crate::Bounds;

/// No more operands than this are tested against all the candidates that reach them.
const LEAF_LEN: usize = 8;

/// How many candidates are kept for each operand of a node. Without a limit, parts that all overlap
/// would take quadratic time.
const CANDIDATES_PER_OPERAND: usize = 16;

/// Calls `visit` with each of `members`, and with some of `candidates` in their order. Those are
/// all whose boxes meet the member's, or in a crowd only the first. Both lists index `bounds`.
pub(super) fn visit_neighbours(
    bounds: &[Bounds],
    members: &mut [usize],
    candidates: &[usize],
    control: &Control,
    visit: &mut impl FnMut(usize, &[usize]),
) -> Result<(), Fault> {
    control.check()?;
    let Some(whole) = members.iter().map(|&it| bounds[it]).reduce(Bounds::union) else {
        return Ok(());
    };
    let meeting = |candidates: &[usize], region: Bounds, limit: usize| -> Vec<_> {
        let candidates = candidates.iter().copied();
        candidates
            .filter(|&it| bounds[it].meets(region))
            .take(limit)
            .collect()
    };
    let limit = CANDIDATES_PER_OPERAND * members.len().max(LEAF_LEN);
    let candidates = meeting(candidates, whole, limit);

    if members.len() <= LEAF_LEN {
        for &mut member in members {
            visit(member, &meeting(&candidates, bounds[member], limit));
        }
        return Ok(());
    }
    let (low, high) = split_at_median(members, |&index| bounds[index].center());
    visit_neighbours(bounds, low, &candidates, control, visit)?;
    visit_neighbours(bounds, high, &candidates, control, visit)
}

/// Halves two or more `items` across the longest side of the box around their centres.
pub(super) fn split_at_median<T>(
    items: &mut [T],
    center: impl Fn(&T) -> DVec3,
) -> (&mut [T], &mut [T]) {
    let spread = Bounds::around(items.iter().map(&center));
    let axis = spread.map_or(0, |spread| spread.size().max_position());
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| center(a)[axis].total_cmp(&center(b)[axis]));
    items.split_at_mut(middle)
}

//! What a batch can learn from its operands' bounding boxes alone.

use manifold_rust::collider::Collider;
use manifold_rust::types::Box as KernelBox;

use super::linalg::vec3;
use super::snap::tolerance;
use crate::Bounds;

/// A bounding volume hierarchy over numbered boxes. Boxes that are apart only by rounding count as
/// overlapping.
pub(in crate::solid) struct BoxIndex {
    collider: Collider,
    /// The number of the box in each of the collider's leaves.
    numbers: Vec<usize>,
}

fn with_margin(bounds: Bounds) -> KernelBox {
    let margin = tolerance(bounds);
    KernelBox::from_points(vec3(bounds.low - margin), vec3(bounds.high + margin))
}

impl BoxIndex {
    pub fn new(boxes: impl IntoIterator<Item = (usize, Bounds)>) -> Self {
        let mut leaves: Vec<_> = boxes
            .into_iter()
            .map(|(number, bounds)| (number, with_margin(bounds)))
            .collect();
        // The kernel's hierarchy finds nothing if it has only one leaf, so that gets a spare.
        let count = leaves.len();
        if count == 1 {
            leaves.push(leaves[0]);
        }

        let all = leaves
            .iter()
            .fold(KernelBox::new(), |all, (_, leaf)| all.union_box(leaf));
        let code = |leaf: &KernelBox| Collider::morton_code(leaf.center(), &all);
        leaves.sort_by_cached_key(|(_, leaf)| code(leaf));

        let codes = leaves.iter().map(|(_, leaf)| code(leaf)).collect();
        let (mut numbers, boxes): (Vec<_>, _) = leaves.into_iter().unzip();
        numbers.truncate(count);
        Self {
            collider: Collider::new(boxes, codes),
            numbers,
        }
    }

    /// Calls `visit` with the number of each box that overlaps `bounds`.
    pub fn for_each_overlap(&self, bounds: Bounds, mut visit: impl FnMut(usize)) {
        self.collider
            .collisions_one(&with_margin(bounds), 0, |_, leaf| {
                if let Some(&number) = self.numbers.get(leaf) {
                    visit(number);
                }
            });
    }
}

/// Regroups a chain into as few passes as its overlaps allow. Passes add and subtract by turns,
/// starting with one that adds. `extent` gives an operand's box and whether it is subtracted.
///
/// An addition and a subtraction can change places unless their boxes overlap. So `plate + boss1 -
/// hole1 + boss2 - hole2` takes two passes, however many bosses follow. What is subtracted from
/// nothing is left out.
pub(super) fn passes<T>(operands: Vec<T>, extent: impl Fn(&T) -> (Bounds, bool)) -> Vec<Vec<T>> {
    let extents: Vec<_> = operands.iter().map(extent).collect();
    let [added, subtracted] = [false, true].map(|sign| {
        let all = extents.iter().enumerate();
        BoxIndex::new(all.filter_map(|(at, &(bounds, own))| (own == sign).then_some((at, bounds))))
    });

    let mut passes = vec![Vec::new()];
    let mut pass_of: Vec<Option<usize>> = Vec::with_capacity(extents.len());
    for (operand, &(bounds, is_subtracted)) in operands.into_iter().zip(&extents) {
        let opposite = if is_subtracted { &added } else { &subtracted };
        let mut pass = (!is_subtracted).then_some(0);
        opposite.for_each_overlap(bounds, |other| {
            if let Some(Some(earlier)) = pass_of.get(other) {
                pass = pass.max(Some(earlier + 1));
            }
        });

        pass_of.push(pass);
        if let Some(pass) = pass {
            passes.resize_with(passes.len().max(pass + 1), Vec::new);
            passes[pass].push(operand);
        }
    }
    passes
}

/// Groups the numbers of the boxes into the connected components of their overlaps.
pub(super) fn components(boxes: &[Bounds]) -> Vec<Vec<usize>> {
    let index = BoxIndex::new(boxes.iter().copied().enumerate());
    let mut is_seen = vec![false; boxes.len()];
    let mut components = Vec::new();
    for start in 0..boxes.len() {
        if std::mem::replace(&mut is_seen[start], true) {
            continue;
        }
        let mut members = vec![start];
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            index.for_each_overlap(boxes[member], |other| {
                if !std::mem::replace(&mut is_seen[other], true) {
                    members.push(other);
                }
            });
            next += 1;
        }
        members.sort_unstable();
        components.push(members);
    }
    components
}

/// Groups the numbers of the boxes into a few sets with no overlap inside any, by greedy colouring.
/// It is `None` if that takes more than `limit` sets.
pub(super) fn disjoint_sets(boxes: &[Bounds], limit: usize) -> Option<Vec<Vec<usize>>> {
    let index = BoxIndex::new(boxes.iter().copied().enumerate());
    let mut sets: Vec<Vec<usize>> = Vec::new();
    let mut set_of = Vec::with_capacity(boxes.len());
    for (number, &bounds) in boxes.iter().enumerate() {
        let mut is_free = vec![true; limit];
        index.for_each_overlap(bounds, |other| {
            if let Some(&set) = set_of.get(other) {
                is_free[set] = false;
            }
        });

        let set = is_free.iter().position(|&free| free)?;
        sets.resize_with(sets.len().max(set + 1), Vec::new);
        sets[set].push(number);
        set_of.push(set);
    }
    Some(sets)
}

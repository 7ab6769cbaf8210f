//! Leaves out the operands that lie wholly inside others, since they add nothing to a union.
//!
//! The operands are split as in a k-d tree. Each half is handed the convex operands whose boxes
//! reach it, so at a leaf only a few pairs are left to test.

use glam::DVec3;
use polyvm_vm::{Control, Fault};

use super::operand::UnionOperand;
use crate::Bounds;

/// No more operands than this are tested against all the containers that reach them.
const LEAF_LEN: usize = 8;

/// How many containers are kept for each operand of a node, from the largest down. Without a
/// limit, parts that all overlap would take quadratic time.
const CONTAINERS_PER_OPERAND: usize = 8;

/// Removes each operand that sticks out of a larger one by no more than `slack`.
pub(super) fn remove_buried(
    operands: &mut Vec<UnionOperand>,
    slack: f64,
    control: &Control,
) -> Result<(), Fault> {
    operands.sort_by(|a, b| b.convex_volume().total_cmp(&a.convex_volume()));
    let mut search = Search {
        bounds: operands.iter().map(UnionOperand::bounds).collect(),
        container_of: vec![None; operands.len()],
        operands,
        slack,
        control,
    };
    let mut all: Vec<_> = (0..operands.len()).collect();
    let convex = operands.partition_point(|operand| operand.convex_volume() > 0.0);
    let containers = all[..convex].to_vec();
    search.visit(&mut all, &containers)?;

    // A container must itself stay, or the slack would add up along a chain of near copies.
    let container_of = search.container_of;
    let mut is_kept = Vec::with_capacity(container_of.len());
    operands.retain(|_| {
        let is_buried = container_of[is_kept.len()].is_some_and(|container| is_kept[container]);
        is_kept.push(!is_buried);
        !is_buried
    });
    Ok(())
}

struct Search<'a> {
    /// The convex ones come first, from the largest down.
    operands: &'a [UnionOperand],
    bounds: Vec<Bounds>,
    /// For each operand, an earlier one that holds it.
    container_of: Vec<Option<usize>>,
    slack: f64,
    control: &'a Control,
}

impl Search<'_> {
    fn visit(&mut self, members: &mut [usize], containers: &[usize]) -> Result<(), Fault> {
        self.control.check()?;
        let center = |index: usize| self.bounds[index].center();
        let Some(spread) = Bounds::around(members.iter().copied().map(center)) else {
            return Ok(());
        };
        let containers = containers.iter().copied();
        let containers: Vec<_> = containers
            .filter(|&index| self.bounds[index].meets(spread))
            .take(CONTAINERS_PER_OPERAND * members.len().max(LEAF_LEN))
            .collect();

        if members.len() <= LEAF_LEN {
            for &mut member in members {
                self.container_of[member] = self.find_container(member, &containers);
            }
            return Ok(());
        }
        let (low, high) = split_at_median(members, spread, |&index| center(index));
        self.visit(low, &containers)?;
        self.visit(high, &containers)
    }

    fn find_container(&self, member: usize, containers: &[usize]) -> Option<usize> {
        let points = self.operands[member].hull_points();
        let mut earlier = containers.iter().copied().take_while(|&it| it < member);
        earlier.find(|&index| {
            let bounds = self.bounds[index].grown(self.slack);
            bounds.contains(self.bounds[member]) && self.operands[index].holds(&points, self.slack)
        })
    }
}

/// Halves `items` across the longest side of `spread`, which is the box around their centres.
pub(super) fn split_at_median<T>(
    items: &mut [T],
    spread: Bounds,
    center: impl Fn(&T) -> DVec3,
) -> (&mut [T], &mut [T]) {
    let axis = spread.size().max_position();
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| center(a)[axis].total_cmp(&center(b)[axis]));
    items.split_at_mut(middle)
}

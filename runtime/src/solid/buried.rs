//! Leaves out the operands that lie wholly inside others, since they add nothing to a union.

use polyvm_vm::{Control, Fault};

use super::neighbours::visit_neighbours;
use super::operand::UnionOperand;

/// Removes each operand that sticks out of a larger convex one by no more than `slack`.
pub(super) fn remove_buried(
    operands: &mut Vec<UnionOperand>,
    slack: f64,
    control: &Control,
) -> Result<(), Fault> {
    operands.sort_by(|a, b| b.convex_volume().total_cmp(&a.convex_volume()));
    let bounds: Vec<_> = operands.iter().map(UnionOperand::bounds).collect();
    let mut all: Vec<_> = (0..operands.len()).collect();
    let convex_count = operands.partition_point(|operand| operand.convex_volume() > 0.0);
    let convex = all[..convex_count].to_vec();

    let mut container_of = vec![None; operands.len()];
    visit_neighbours(&bounds, &mut all, &convex, control, &mut |member, near| {
        let mut larger = near.iter().copied().take_while(|&other| other < member);
        container_of[member] = larger.find(|&other| {
            bounds[other].grown(slack).contains(bounds[member])
                && operands[other].holds(&operands[member].hull_points(), slack)
        });
    })?;

    // A container must itself stay, or the slack would add up along a chain of near copies.
    let mut is_kept = Vec::with_capacity(container_of.len());
    operands.retain(|_| {
        let is_buried = container_of[is_kept.len()].is_some_and(|container| is_kept[container]);
        is_kept.push(!is_buried);
        !is_buried
    });
    Ok(())
}

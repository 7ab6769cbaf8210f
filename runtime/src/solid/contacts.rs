//! Gives the usual facets back to the spheres that hold a model together by a shallow contact.
//!
//! The faces of a coarse sphere lie inside the true one, so it may miss a neighbour that it only
//! just overlaps. Most such contacts do not matter, since the two are also joined through deeper
//! ones. As in Kruskal's algorithm, the deep contacts are therefore linked first, and a shallow one
//! is kept only if it joins what is still apart.

use glam::DVec3;
use polyvm_vm::{Control, Fault};

use super::convex::ConvexShape;
use super::neighbours::visit_neighbours;
use super::operand::UnionOperand;
use super::shells::find_root;

/// The centre of a sphere, and the radii of the balls that its facets hold and that it stands for.
#[derive(Clone, Copy)]
struct Ball {
    center: DVec3,
    inner_radius: f64,
    outer_radius: f64,
}

impl Ball {
    fn of(operand: &UnionOperand) -> Option<Self> {
        let UnionOperand::Convex(shape, transform) = operand else {
            return None;
        };
        let axes = DVec3::from([0, 1, 2].map(|axis| transform.matrix3.col(axis).length()));
        shape.is_sphere().then(|| Self {
            center: operand.center(),
            inner_radius: shape.inradius * axes.min_element(),
            outer_radius: axes.max_element() / 2.0,
        })
    }

    /// Whether it certainly overlaps `other`, and whether it may.
    fn overlaps(self, other: &UnionOperand) -> [bool; 2] {
        let [certain, possible] = match (Self::of(other), other) {
            (Some(ball), _) => [ball.inner_radius, ball.outer_radius]
                .map(|radius| ball.center.distance(self.center) - radius),
            (None, UnionOperand::Convex(shape, transform)) => {
                [shape.clearance(*transform, self.center); 2]
            }
            (None, _) => return [false; 2],
        };
        [certain < self.inner_radius, possible < self.outer_radius]
    }
}

pub(super) fn refine_shallow_contacts(
    mut operands: Vec<&mut UnionOperand>,
    control: &Control,
) -> Result<(), Fault> {
    let is_coarse = |&index: &usize| match &operands[index] {
        UnionOperand::Convex(shape, _) => shape.is_coarse_sphere(),
        _ => false,
    };
    let mut coarse: Vec<_> = (0..operands.len()).filter(is_coarse).collect();
    if coarse.is_empty() {
        return Ok(());
    }

    let all: Vec<_> = (0..operands.len()).collect();
    let bounds: Vec<_> = operands.iter().map(|operand| operand.bounds()).collect();
    let mut parents: Vec<_> = (0..operands.len() as u32).collect();
    let mut link = |pair: [usize; 2]| {
        let [a, b] = pair.map(|index| find_root(&mut parents, index as u32));
        parents[a as usize] = b;
        a != b
    };
    let mut shallow = Vec::new();
    visit_neighbours(&bounds, &mut coarse, &all, control, &mut |member, near| {
        let ball = Ball::of(operands[member]).expect("it is a sphere");
        for &other in near {
            match ball.overlaps(operands[other]) {
                [true, _] => _ = link([member, other]),
                [false, true] => shallow.push([member, other]),
                [false, false] => {}
            }
        }
    })?;

    for index in shallow.into_iter().filter(|&pair| link(pair)).flatten() {
        if let UnionOperand::Convex(shape, _) = &mut *operands[index]
            && shape.is_coarse_sphere()
        {
            *shape = ConvexShape::usual_sphere();
        }
    }
    Ok(())
}

//! Keeps the shallow contacts by which coarse spheres hold a model together.
//!
//! The faces of a coarse sphere lie inside the true one, so it may miss a neighbour that it only
//! just overlaps. Most such contacts do not matter, since the two are also joined through deeper
//! ones. As in Kruskal's algorithm, the deep contacts are therefore linked first, and a shallow one
//! is kept only if it joins what is still apart. Each sphere then gets one more vertex, at the
//! point of the true sphere that reaches furthest into the other part.

use std::collections::BTreeMap;

use glam::DVec3;
use polyvm_vm::{Control, Fault};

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

    fn contact(self, other: &UnionOperand) -> Option<Contact> {
        let (direction, [certain, possible]) = match (Self::of(other), other) {
            (Some(ball), _) => {
                let offset = ball.center - self.center;
                let radii = [ball.inner_radius, ball.outer_radius];
                (offset, radii.map(|radius| offset.length() - radius))
            }
            (None, UnionOperand::Convex(shape, transform)) => {
                let (normal, clearance) = shape.clearance(*transform, self.center);
                (-normal, [clearance; 2])
            }
            (None, _) => return None,
        };
        if certain < self.inner_radius {
            return Some(Contact::Deep);
        }
        (possible < self.outer_radius).then_some(Contact::Shallow(direction))
    }
}

/// How a sphere overlaps another part.
enum Contact {
    /// Its facets do so too.
    Deep,
    /// Its facets may miss the part, which lies in this direction.
    Shallow(DVec3),
}

pub(super) fn keep_shallow_contacts(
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
            match ball.contact(operands[other]) {
                Some(Contact::Deep) => _ = link([member, other]),
                Some(Contact::Shallow(direction)) => shallow.push(([member, other], direction)),
                None => {}
            }
        }
    })?;

    let mut new_vertices = BTreeMap::<usize, Vec<DVec3>>::new();
    for (pair, direction) in shallow.into_iter().filter(|&(pair, _)| link(pair)) {
        for (index, direction) in pair.into_iter().zip([direction, -direction]) {
            if let UnionOperand::Convex(shape, transform) = &operands[index]
                && shape.is_coarse_sphere()
            {
                let outwards = transform.matrix3.transpose_mul_vec3(direction);
                let vertex = transform.transform_point3(0.5 + 0.5 * outwards.normalize_or_zero());
                new_vertices.entry(index).or_default().push(vertex);
            }
        }
    }
    for (index, mut vertices) in new_vertices {
        vertices.extend(operands[index].hull_points());
        *operands[index] = UnionOperand::ConvexHull(vertices);
    }
    Ok(())
}

//! Evaluates the batches of a solid's tree.
//!
//! A chain goes through these stages:
//!
//! 1. `tilt` factors out a tilt that the operands share.
//! 2. `drill` cuts holes through prisms in the plane.
//! 3. `overlap` regroups what is left into a few passes that add or subtract.
//! 4. `union` unites the operands of each pass.
//! 5. Each pass meets the result so far, in one boolean for each group of overlapping boxes.
//!    Before every boolean, `snap` makes faces flush that are apart only by rounding.

use glam::DAffine3;
use hashbrown::HashMap;
use manifold_rust::cancel::CancelToken;
use polyvm_vm::Fault;

use super::boolean::boolean;
use super::drill::drill;
use super::jobs::{Cancellation, SMALL_JOB};
use super::overlap::{components, passes};
use super::piece::{Piece, join};
use super::shape::Shape;
use super::tilt::factor_out_tilt;
use super::union::{intersect, key_of, select, unite};
use super::{Body, Kernel};
use crate::Bounds;
use crate::solid::tree::{
    Batch, BooleanOp, Evaluator, Operand, Placed, Purpose, Tree, parallel_map,
};

/// An operand of a chain that is not empty.
pub(super) struct Link {
    pub placed: Placed<Shape>,
    pub bounds: Bounds,
    pub is_subtracted: bool,
}

impl Kernel {
    /// Evaluates `tree`, and returns what `finish` makes of the result.
    pub(in crate::solid) fn evaluate<T: Send + 'static>(
        &self,
        tree: &Tree<Shape>,
        purpose: Purpose,
        finish: fn(&Placed<Shape>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        // The cost of a boolean is hard to foresee, so it never counts as a small job.
        let known = tree.cached(purpose).or_else(|| tree.as_leaf());
        let size = known.and_then(|known| known.shape.triangles_to_make());
        let tree = tree.clone();
        self.run_cancellable(size.unwrap_or(SMALL_JOB), move |token| {
            finish(&tree.evaluate(purpose, &Spatial(token))?)
        })?
    }
}

/// Evaluates batches of solids until its token is cancelled.
struct Spatial<'a>(&'a CancelToken);

impl Evaluator<Shape> for Spatial<'_> {
    type Error = Fault;

    fn leaf(&self, shape: &Shape) -> Result<Shape, Fault> {
        self.0.check()?;
        match shape {
            Shape::Recipe(make) => Ok(Shape::Mesh(make()?)),
            _ => Ok(shape.clone()),
        }
    }

    fn batch(
        &self,
        batch: Batch,
        mut operands: Vec<Operand<Shape>>,
    ) -> Result<(Shape, DAffine3), Fault> {
        let token = self.0;
        token.check()?;
        let frame = factor_out_tilt(&mut operands);
        let body = match batch {
            Batch::Chain => chain(links(operands)?, token)?,
            Batch::Intersection => intersection(operands, token)?,
            Batch::Hull => hull(&operands)?,
        };
        Ok((Shape::Mesh(body), frame))
    }
}

/// The operands that are not empty.
fn links(operands: Vec<Operand<Shape>>) -> Result<Vec<Link>, Fault> {
    let mut links = Vec::with_capacity(operands.len());
    for operand in operands {
        if let Some(bounds) = operand.placed.bounds()? {
            links.push(Link {
                placed: operand.placed,
                bounds,
                is_subtracted: operand.is_subtracted,
            });
        }
    }
    Ok(links)
}

/// Gives each link its mesh. Equal prisms get one mesh between them.
fn pieces(links: Vec<Link>, token: &CancelToken) -> Result<Vec<Piece>, Fault> {
    let mut numbers = HashMap::new();
    let mut shapes = Vec::new();
    for Link { placed, .. } in &links {
        numbers.entry(placed.key).or_insert_with(|| {
            shapes.push(&placed.shape);
            shapes.len() - 1
        });
    }
    let bodies = parallel_map(shapes, |shape| token.check().and_then(|()| shape.body()))?;

    let pieces = links.iter().map(|link| Piece {
        body: bodies[numbers[&link.placed.key]].clone(),
        key: link.placed.key,
        transform: link.placed.transform,
        bounds: link.bounds,
    });
    Ok(pieces.collect())
}

fn chain(links: Vec<Link>, token: &CancelToken) -> Result<Body, Fault> {
    let links = drill(links, token)?;
    let passes = passes(links, |link| (link.bounds, link.is_subtracted));
    let unions = parallel_map(passes, |pass| unite(pieces(pass, token)?, token))?;

    let mut result = Vec::new();
    for (pass, union) in unions.into_iter().enumerate() {
        result = match pass {
            0 => union,
            _ if pass % 2 == 0 => meet(BooleanOp::Union, result, union, token)?,
            _ => meet(BooleanOp::Difference, result, union, token)?,
        };
    }
    Ok(join(&result))
}

/// Adds `second` to `first`, or subtracts it. Each of them, like the result, is pieces that do not
/// touch. A piece that is near nothing of the other side is not even copied.
fn meet(
    operation: BooleanOp,
    first: Vec<Piece>,
    second: Vec<Piece>,
    token: &CancelToken,
) -> Result<Vec<Piece>, Fault> {
    let first_count = first.len();
    let all = [first, second].concat();
    let boxes: Vec<_> = all.iter().map(|piece| piece.bounds).collect();

    let groups = parallel_map(components(&boxes), |members| {
        let group = select(&all, &members);
        let (first, second) = group.split_at(members.partition_point(|&at| at < first_count));
        if first.is_empty() && operation == BooleanOp::Difference {
            return Ok(Vec::new());
        }
        if first.is_empty() || second.is_empty() {
            return Ok(group);
        }
        let body = boolean(operation, join(first), join(second), token)?;
        let key = key_of("group", &group);
        Ok::<_, Fault>(Vec::from_iter(Piece::new(body, key, DAffine3::IDENTITY)))
    })?;
    Ok(groups.concat())
}

fn intersection(operands: Vec<Operand<Shape>>, token: &CancelToken) -> Result<Body, Fault> {
    let count = operands.len();
    let links = links(operands)?;
    if links.len() < count {
        return Ok(Body::default());
    }
    intersect(pieces(links, token)?, token)
}

/// The hull of a union is that of its operands' vertices, so they are never united.
fn hull(operands: &[Operand<Shape>]) -> Result<Body, Fault> {
    let mut points = Vec::new();
    for operand in operands {
        points.extend(operand.placed.vertices()?);
    }
    Body::hull_of(points.into_iter())
}

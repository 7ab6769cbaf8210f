//! Boolean operations on any number of meshes in one batch.

use glam::DAffine3;
use manifold_rust::csg_tree::{CsgLeafNode, CsgNode};
use manifold_rust::manifold::Manifold;
use manifold_rust::types::OpType;
use polyvm_vm::Fault;

use super::jobs::SMALL_JOB;
use super::linalg::matrix;
use super::{Body, Kernel};

/// With more triangles than this, a mesh is costly enough to be worth passing over only once.
const LARGE_MESH: usize = 20_000;

/// A set operation on solids or regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BooleanOp {
    Union,
    /// The first operand less all the others.
    Difference,
    Intersection,
}

impl Kernel {
    /// Combines meshes, each under its own transform.
    pub(crate) fn combine(
        &self,
        operation: BooleanOp,
        mut operands: Vec<(Body, DAffine3)>,
    ) -> Result<Body, Fault> {
        if operands
            .iter()
            .any(|(body, transform)| overflows(body, *transform))
        {
            return Err("this solid has grown too large for its coordinates to be numbers".into());
        }

        // A lone operand is only transformed. The cost of a real boolean is hard to foresee, so it
        // never counts as a small job.
        let size = match &operands[..] {
            [(only, _)] => only.triangle_count(),
            _ => SMALL_JOB,
        };

        if operation == BooleanOp::Union
            && let Some(index) = dominant_operand(&operands)
        {
            // The kernel would add the others to the large one in several passes, each over all of
            // it. Uniting the others first leaves one such pass.
            let large = operands.remove(index);
            let others = self.combine(operation, operands)?;
            operands = vec![large, (others, DAffine3::IDENTITY)];
        }

        let op_type = match operation {
            BooleanOp::Union => OpType::Add,
            BooleanOp::Difference => OpType::Subtract,
            BooleanOp::Intersection => OpType::Intersect,
        };
        let leaves = operands.into_iter().map(|(body, transform)| {
            CsgNode::leaf_node(CsgLeafNode {
                p_impl: body.0,
                transform: matrix(transform),
            })
        });
        let tree = CsgNode::op_n(op_type, leaves.collect());
        let result = self.run_cancellable(size, move |token| {
            Manifold::from_impl(tree.evaluate_with_token(Some(token)))
        })?;
        Body::checked(result)
    }
}

/// Whether `transform` takes `body` beyond the coordinates that a mesh can hold.
fn overflows(body: &Body, transform: DAffine3) -> bool {
    !transform.is_finite()
        || body
            .bounds()
            .is_some_and(|bounds| !bounds.placed(transform).fits_f32())
}

/// Among three or more operands, finds one that is large, and larger than the others together.
fn dominant_operand(operands: &[(Body, DAffine3)]) -> Option<usize> {
    if operands.len() <= 2 {
        return None;
    }
    let total: usize = operands.iter().map(|(body, _)| body.triangle_count()).sum();
    let threshold = (total / 2).max(LARGE_MESH);
    operands
        .iter()
        .position(|(body, _)| body.triangle_count() > threshold)
}

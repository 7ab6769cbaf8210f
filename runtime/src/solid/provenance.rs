//! Which calls of a script made the surfaces of a solid.
//!
//! For the viewer, the compiler has each call mark the solid that it returns. A marked solid has a
//! second tree beside that of its shape, with the same operands and transforms. Each leaf holds a
//! call's position and the shape that the call made. The tree is never evaluated: a point on the
//! solid lies on the surface of one of the leaves, so the wall of a hole leads to what cut it.

use std::sync::Arc;

use glam::DAffine3;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use polyvm_vm::Fault;

use super::Kernel;
use super::kernel::Shape;
use super::tree::{BooleanOp, Placed, Purpose, Tree};
use crate::Bounds;
use crate::geometry::{Ray, SourcePosition};

/// Shared subtrees can give a tree more leaves than could ever be walked. This many take a second.
const MAX_LEAVES: usize = 10_000_000;

/// Surfaces that are nearer to each other than this share of their distance coincide.
const COINCIDENCE: f64 = 1e-7;

/// A shape that one call has made.
struct Mark {
    source: SourcePosition,
    shape: Tree<Shape>,
}

/// The marks of one solid. The default is for a solid of which some part has none.
#[derive(Clone, Default)]
pub(crate) struct Provenance(Option<Tree<Arc<Mark>>>);

impl Provenance {
    /// These marks or, if there are none, one for all of `shape`.
    pub(super) fn or_marked(&self, shape: &Tree<Shape>, source: SourcePosition) -> Self {
        let whole = || {
            let mark = Mark {
                source,
                shape: shape.clone(),
            };
            Tree::leaf(Arc::new(mark), shape.key())
        };
        Self(Some(self.0.clone().unwrap_or_else(whole)))
    }

    pub(super) fn transformed(&self, transform: DAffine3) -> Self {
        Self(self.0.as_ref().map(|tree| tree.transformed(transform)))
    }

    pub(super) fn combine<'a>(operands: impl Iterator<Item = &'a Self>) -> Self {
        let trees: Option<Vec<_>> = operands.map(|operand| operand.0.clone()).collect();
        Self(trees.map(|trees| Tree::boolean(BooleanOp::Union, trees)))
    }

    /// The call that made the surface which `ray` crosses at `distance`. Of several, the last.
    pub fn source_at(
        &self,
        ray: &Ray,
        distance: f64,
        kernel: &Kernel,
    ) -> Result<SourcePosition, Fault> {
        let mut meshes = HashMap::new();
        let mut source = SourcePosition::default();
        let mut least_gap = f64::INFINITY;
        for (mark, transform) in self.0.iter().flat_map(Tree::leaves).take(MAX_LEAVES) {
            let (bounds, mesh) = &*match meshes.entry(mark.shape.key()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(unknown) => {
                    let body = kernel.evaluate(&mark.shape, Purpose::Measurement, Placed::body)?;
                    unknown.insert((body.bounds(), body.mesh()))
                }
            };
            let is_on_ray = |bounds: Bounds| ray.entry(bounds.placed(transform)).is_some();
            if !bounds.is_some_and(is_on_ray) {
                continue;
            }
            for crossing in ray.crossings(mesh, transform) {
                let gap = (crossing - distance).abs().max(COINCIDENCE * distance);
                if gap <= least_gap {
                    least_gap = gap;
                    source = mark.source;
                }
            }
        }
        Ok(source)
    }
}

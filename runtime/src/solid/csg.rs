//! Simplex's solids, which are lazy CSG trees of the kernel's shapes.
//!
//! Making, moving and combining solids does no geometry. `tree` says how a solid is evaluated when
//! its mesh is needed, and `kernel::batch` what is done to each batch of operands.

use glam::{DAffine3, DVec2, DVec3};
use polyvm_vm::{Fault, HostObject};

use super::kernel::Shape;
use super::paint::Paint;
use super::tree::{KeyBuilder, NODE_BYTES, Placed, Purpose, Tree};
use super::{Body, BooleanOp, Kernel, Provenance, Region};
use crate::geometry::SourcePosition;
use crate::{Bounds, Rgba};

/// A record of how a solid is made. Clones share it, and so its mesh.
#[derive(Clone)]
pub struct Solid {
    tree: Tree<Shape>,
    paint: Paint,
    provenance: Provenance,
}

impl HostObject for Solid {
    fn external_bytes(&self) -> usize {
        let own = self.known().filter(|_| !self.tree.is_transformed());
        NODE_BYTES + own.map_or(0, |known| known.shape.bytes())
    }
}

impl From<Body> for Solid {
    fn from(body: Body) -> Self {
        Self::new(Shape::mesh_leaf(body))
    }
}

impl Solid {
    fn new(tree: Tree<Shape>) -> Self {
        Self {
            tree,
            paint: Paint::default(),
            provenance: Provenance::default(),
        }
    }

    /// A box that is centred on the origin, or starts from it.
    pub(crate) fn brick(size: DVec3, is_centred: bool) -> Self {
        let brick = Self::prism(&Region::rectangle(size.truncate(), is_centred), size.z);
        if is_centred {
            brick.transformed(DAffine3::from_translation(DVec3::Z * size.z / -2.0))
        } else {
            brick
        }
    }

    /// A cylinder or cone that stands on the xy plane, with radii `low` and `high` at its ends.
    pub(crate) fn cylinder(height: f64, [low, high]: [f64; 2], facets: i32) -> Self {
        if low == high {
            return Self::prism(&Region::circle(low, facets), height);
        }
        let key = KeyBuilder::new("cone")
            .numbers([height, low, high, facets.into()])
            .finish();
        let make = move || Body::cylinder(height, [low, high], facets);
        Self::new(Shape::recipe_leaf(key, make))
    }

    pub(crate) fn sphere(radius: f64, facets: i32) -> Self {
        let key = KeyBuilder::new("sphere")
            .numbers([radius, facets.into()])
            .finish();
        let make = move || Body::sphere(radius, facets);
        Self::new(Shape::recipe_leaf(key, make))
    }

    fn prism(region: &Region, height: f64) -> Self {
        Self::new(Shape::prism_leaf(region, height))
    }

    /// Records what [`Region::extrude`] would make.
    pub(crate) fn extrusion(
        region: &Region,
        height: f64,
        steps: i32,
        twist: f64,
        top: DVec2,
    ) -> Self {
        if steps == 0 && twist == 0.0 && top == DVec2::ONE {
            return Self::prism(region, height);
        }
        let key = KeyBuilder::new("extrusion")
            .key(region.key())
            .numbers([height, steps.into(), twist, top.x, top.y])
            .finish();
        let region = region.to_leaf();
        let make = move || region.extrude(height, steps, twist, top);
        Self::new(Shape::recipe_leaf(key, make))
    }

    /// Records a transform.
    pub(crate) fn transformed(&self, transform: DAffine3) -> Self {
        Self {
            tree: self.tree.transformed(transform),
            paint: self.paint.transformed(transform),
            provenance: self.provenance.transformed(transform),
        }
    }

    /// Records a boolean operation.
    pub(crate) fn combine<'a>(
        operation: BooleanOp,
        solids: impl IntoIterator<Item = &'a Self, IntoIter: Clone>,
    ) -> Self {
        let solids = solids.into_iter();
        let provenance = Provenance::combine(solids.clone().map(|it| &it.provenance));
        let operands: Vec<_> = solids.map(|it| (&it.tree, &it.paint)).collect();
        let trees = operands.iter().map(|&(tree, _)| tree.clone());
        Self {
            tree: Tree::boolean(operation, trees.collect()),
            paint: Paint::combine(operation, &operands),
            provenance,
        }
    }

    /// Records the convex hull of all the solids, in the first one's colour.
    pub(crate) fn hull<'a>(solids: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut solids = solids.into_iter().peekable();
        let color = solids.peek().and_then(|first| first.color());
        let trees = solids.map(|solid| solid.tree.clone());
        Self::new(Tree::hull(trees.collect())).painted(color)
    }

    /// The part on the side that the unit vector `normal` points to, and the rest.
    pub(crate) fn split_by_plane(
        &self,
        normal: DVec3,
        offset: f64,
        kernel: &Kernel,
    ) -> Result<[Self; 2], Fault> {
        let Some(bounds) = kernel.evaluate(&self.tree, Purpose::Model, Placed::bounds)? else {
            return Ok([self.clone(), self.clone()]);
        };

        // A box stands in for the half-space. It is kept near the solid, however far away the plane
        // is, since large coordinates would cost precision.
        let reach = bounds.size().length();
        let level = normal.dot(bounds.center());
        let offset = offset.clamp(level - reach, level + reach);
        let origin = bounds.center() - normal * level + normal * offset;
        let (x, y) = normal.any_orthonormal_pair();
        let square = Region::rectangle(DVec2::splat(2.0 * reach), true);
        let ahead = Self::prism(&square, 2.0 * reach)
            .transformed(DAffine3::from_cols(x, y, normal, origin));

        let halves = [BooleanOp::Intersection, BooleanOp::Difference];
        Ok(halves.map(|operation| Self::combine(operation, [self, &ahead])))
    }

    /// The same shape, all in one colour.
    pub(crate) fn painted(&self, color: Option<Rgba>) -> Self {
        Self {
            tree: self.tree.clone(),
            paint: Paint::uniform(color),
            provenance: self.provenance.clone(),
        }
    }

    /// The same shape in the colours of `other`, which must have that shape too.
    pub(crate) fn colored_as(&self, other: &Self) -> Self {
        Self {
            tree: self.tree.clone(),
            paint: other.paint.clone(),
            provenance: self.provenance.clone(),
        }
    }

    /// The same solid, as made by the call at `source` unless earlier calls account for all of it.
    pub(crate) fn marked(&self, source: SourcePosition) -> Self {
        Self {
            provenance: self.provenance.or_marked(&self.tree, source),
            ..self.clone()
        }
    }

    pub(crate) fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// The colour, if one has been given. Of several, it is the first.
    pub(crate) fn color(&self) -> Option<Rgba> {
        self.paint.first
    }

    pub(crate) fn has_several_colors(&self) -> bool {
        self.paint.is_mixed()
    }

    /// A solid for each colour. They do not overlap, and some may be empty.
    pub(crate) fn colored_parts(&self, kernel: &Kernel) -> Result<Vec<Self>, Fault> {
        let parts = self.paint.parts(&self.tree, kernel)?.into_iter();
        let painted = parts.map(|(color, tree)| Self::new(tree).painted(color));
        Ok(painted.collect())
    }

    fn known(&self) -> Option<Placed<Shape>> {
        let cached = self.tree.cached(Purpose::Measurement);
        cached.or_else(|| self.tree.as_leaf())
    }

    /// Whether [`Self::measured`] would have no boolean to work out.
    pub(crate) fn is_evaluated(&self) -> bool {
        self.known().is_some()
    }

    /// The mesh, which depends only on how the solid was made.
    pub(crate) fn body(&self, kernel: &Kernel) -> Result<Body, Fault> {
        kernel.evaluate(&self.tree, Purpose::Model, Placed::body)
    }

    /// A mesh of the right shape to measure. It builds on the meshes of earlier queries, so its
    /// triangles depend on those, and it must not become part of a model.
    pub(crate) fn measured(&self, kernel: &Kernel) -> Result<Body, Fault> {
        kernel.evaluate(&self.tree, Purpose::Measurement, Placed::body)
    }

    /// The box around the solid, or `None` if it is empty.
    pub(crate) fn bounds(&self, kernel: &Kernel) -> Result<Option<Bounds>, Fault> {
        kernel.evaluate(&self.tree, Purpose::Measurement, Placed::bounds)
    }
}

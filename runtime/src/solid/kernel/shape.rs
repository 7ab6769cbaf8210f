//! The leaves of a solid's tree: meshes, and recipes for meshes that are made only when needed.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec2, DVec3};
use polyvm_vm::Fault;

use super::extrude::extrude;
use super::outlines::Outlines;
use super::piece::check_range;
use super::tilt::keeps_axes;
use super::{Body, Region};
use crate::Bounds;
use crate::solid::tree::{Key, KeyBuilder, Placed, Purpose, Tree};

/// A solid, in the simplest terms that are known for it.
#[derive(Clone)]
pub(in crate::solid) enum Shape {
    Mesh(Body),
    Prism(Arc<Prism>),
    /// A mesh that has yet to be made. Evaluating the leaf makes it.
    Recipe(Arc<dyn Fn() -> Result<Body, Fault> + Send + Sync>),
}

/// A region, from z = 0 up to a height. Holes can be cut through it in the plane.
pub(in crate::solid) struct Prism {
    pub(super) outlines: Outlines,
    pub(super) height: f64,
    mesh: OnceLock<Body>,
}

impl Prism {
    pub(super) fn key(outlines: Key, height: f64) -> Key {
        KeyBuilder::new("prism")
            .key(outlines)
            .numbers([height])
            .finish()
    }

    pub(super) fn shape(outlines: Outlines, height: f64) -> Shape {
        Shape::Prism(Arc::new(Self {
            outlines,
            height,
            mesh: OnceLock::new(),
        }))
    }

    fn mesh(&self) -> Result<Body, Fault> {
        if let Some(body) = self.mesh.get() {
            return Ok(body.clone());
        }
        // The kernel may run other tasks while it waits for its own, so no lock can be held here.
        let body = extrude(&self.outlines, self.height)?;
        Ok(self.mesh.get_or_init(|| body).clone())
    }

    fn vertices(&self) -> impl Iterator<Item = DVec3> {
        let corners = self.outlines.corners();
        corners.flat_map(|corner| [0.0, self.height].map(|z| corner.extend(z)))
    }

    fn bounds_under(&self, transform: DAffine3) -> Option<Bounds> {
        if keeps_axes(transform) {
            let mut bounds = self.outlines.bounds()?;
            bounds.high.z = self.height;
            return Some(bounds.placed(transform));
        }
        Bounds::around(self.vertices().map(|at| transform.transform_point3(at)))
    }
}

impl Shape {
    /// A leaf for a finished mesh.
    pub fn mesh_leaf(body: Body) -> Tree<Self> {
        let mesh = &body.0;
        let edges = mesh.halfedge.iter();
        let tangents = mesh.halfedge_tangent.iter();
        let key = KeyBuilder::new("mesh")
            .numbers(body.vertices().flat_map(<[f64; 3]>::from))
            .numbers(edges.map(|edge| f64::from(edge.start_vert)))
            .numbers(tangents.flat_map(|it| [it.x, it.y, it.z, it.w]))
            .numbers(mesh.properties.iter().copied())
            .finish();
        Tree::leaf(Self::Mesh(body), key)
    }

    /// A leaf for the mesh that `make` would make. `key` must cover all that `make` depends on.
    pub fn recipe_leaf(
        key: Key,
        make: impl Fn() -> Result<Body, Fault> + Send + Sync + 'static,
    ) -> Tree<Self> {
        Tree::leaf(Self::Recipe(Arc::new(make)), key)
    }

    /// A leaf for `region`, from z = 0 up to `height`.
    pub fn prism_leaf(region: &Region, height: f64) -> Tree<Self> {
        let outlines = region.unplaced(Purpose::Model);
        let key = Prism::key(outlines.key, height);
        Tree::leaf(Prism::shape(outlines.shape, height), key).transformed(outlines.transform)
    }

    pub fn body(&self) -> Result<Body, Fault> {
        match self {
            Self::Mesh(body) => Ok(body.clone()),
            Self::Prism(prism) => prism.mesh(),
            Self::Recipe(make) => make(),
        }
    }

    /// About how many triangles [`Self::body`] has to make, if that is known.
    pub fn triangles_to_make(&self) -> Option<usize> {
        match self {
            Self::Prism(prism) if prism.mesh.get().is_none() => {
                Some(4 * prism.outlines.corner_count())
            }
            Self::Mesh(_) | Self::Prism(_) => Some(0),
            Self::Recipe(_) => None,
        }
    }

    /// An estimate of the memory that the shape takes.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Mesh(body) => body.bytes(),
            Self::Prism(prism) => {
                let outlines = prism.outlines.corner_count() * size_of::<DVec2>();
                outlines + prism.mesh.get().map_or(0, Body::bytes)
            }
            Self::Recipe(_) => 0,
        }
    }
}

impl Region {
    /// A hash of the outlines.
    pub(in crate::solid) fn key(&self) -> Key {
        self.evaluated(Purpose::Model).key()
    }
}

impl Placed<Shape> {
    /// The tight box around the shape, or `None` if it is empty. It fails if that is out of range.
    pub fn bounds(&self) -> Result<Option<Bounds>, Fault> {
        let bounds = match &self.shape {
            Shape::Prism(prism) => prism.bounds_under(self.transform),
            shape => shape.body()?.bounds_under(self.transform),
        };
        check_range(bounds, self.transform)?;
        Ok(bounds)
    }

    /// The mesh, with the transform applied.
    pub fn body(&self) -> Result<Body, Fault> {
        self.bounds()?;
        Ok(self.shape.body()?.placed(self.transform))
    }

    /// The vertices, with the transform applied.
    pub(super) fn vertices(&self) -> Result<Vec<DVec3>, Fault> {
        self.bounds()?;
        let mut vertices: Vec<_> = match &self.shape {
            Shape::Prism(prism) => prism.vertices().collect(),
            shape => shape.body()?.vertices().collect(),
        };
        for vertex in &mut vertices {
            *vertex = self.transform.transform_point3(*vertex);
        }
        Ok(vertices)
    }
}

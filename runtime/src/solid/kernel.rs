//! The geometry kernel. This is the one module that names `manifold_rust`.
//!
//! The kernel does not check its arguments, so callers must.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use glam::{DAffine3, DVec2, DVec3};
use manifold_rust::cancel::CancelToken;
use manifold_rust::cross_section::CrossSection;
use manifold_rust::csg_tree::{CsgLeafNode, CsgNode};
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::linalg::{Mat3x4, Vec2, Vec3};
use manifold_rust::manifold::Manifold;
use manifold_rust::types::{Error, OpType, Quality};
use polyvm_vm::{Control, Fault, HostObject};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Bounds, Mesh};

/// About what the kernel keeps for each triangle, with its half-edges, normals and collider.
const BYTES_PER_TRIANGLE: usize = 220;

/// A job with fewer triangles or corners than this is over too soon to be worth handing to another thread.
const SMALL_JOB: usize = 2_000;

const LARGE_MESH: usize = 20_000;

const POLL_INTERVAL: Duration = Duration::from_millis(10);
const STACK_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boolean {
    Union,
    Difference,
    Intersection,
}

/// How an offset goes round a corner.
#[derive(Clone, Copy)]
pub enum Join {
    Square,
    Round,
    Miter,
}

fn vec3(point: DVec3) -> Vec3 {
    Vec3::new(point.x, point.y, point.z)
}

fn point3(vector: Vec3) -> DVec3 {
    DVec3::new(vector.x, vector.y, vector.z)
}

fn vec2(point: DVec2) -> Vec2 {
    Vec2::new(point.x, point.y)
}

fn matrix(
    DAffine3 {
        matrix3,
        translation,
    }: DAffine3,
) -> Mat3x4 {
    Mat3x4::from_cols(
        vec3(matrix3.x_axis),
        vec3(matrix3.y_axis),
        vec3(matrix3.z_axis),
        vec3(translation),
    )
}

/// Runs long jobs on threads of their own, so that a stop need not wait for one and a panic is only an error.
#[derive(Default)]
pub struct Kernel {
    threads: usize,
    pub(super) control: Arc<Control>,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Kernel {
    pub fn new(threads: usize, control: Arc<Control>) -> Self {
        Self {
            threads,
            control,
            pool: OnceLock::new(),
        }
    }

    /// Runs `job`, which handles about `size` triangles or corners.
    pub fn run<T: Send + 'static>(
        &self,
        size: usize,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Fault> {
        self.run_cancellable(size, |_| job())
    }

    fn run_cancellable<T: Send + 'static>(
        &self,
        size: usize,
        job: impl FnOnce(&CancelToken) -> T + Send + 'static,
    ) -> Result<T, Fault> {
        let (token, (sender, receiver)) = (CancelToken::new(), mpsc::channel());
        let shared = token.clone();
        let work = move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| job(&shared))));
        let build = || {
            ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .stack_size(STACK_BYTES)
                .build()
                .ok()
        };
        match (size >= SMALL_JOB)
            .then(|| self.pool.get_or_init(build).as_ref())
            .flatten()
        {
            Some(pool) => pool.spawn(work),
            None => work(),
        }
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(result) => return result.map_err(|panic| Fault::from_panic(&*panic)),
                Err(RecvTimeoutError::Timeout) => {
                    self.control.check().inspect_err(|_| token.cancel())?
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err("the geometry kernel stopped without an answer".into());
                }
            }
        }
    }

    /// Combines meshes, each under its own transform. For a difference, the first less all the others.
    pub(crate) fn combine(
        &self,
        operation: Boolean,
        mut operands: Vec<(Body, DAffine3)>,
    ) -> Result<Body, Fault> {
        if operands.iter().any(|(body, transform)| {
            !transform.is_finite()
                || body
                    .bounds()
                    .is_some_and(|b| !b.placed(*transform).is_sane())
        }) {
            return Err("this solid has grown too large for its coordinates to be numbers".into());
        }
        let size = if let [(only, _)] = &operands[..] {
            only.triangle_count()
        } else {
            SMALL_JOB
        };
        if let Some(index) = dominant(&operands).filter(|_| operation == Boolean::Union) {
            // The kernel would add the others to the large one in several passes, each over all of it.
            let large = operands.remove(index);
            operands = vec![
                large,
                (self.combine(operation, operands)?, DAffine3::IDENTITY),
            ];
        }
        let operation = match operation {
            Boolean::Union => OpType::Add,
            Boolean::Difference => OpType::Subtract,
            Boolean::Intersection => OpType::Intersect,
        };
        let leaf = |(body, transform): (Body, DAffine3)| {
            CsgNode::leaf_node(CsgLeafNode {
                p_impl: body.0,
                transform: matrix(transform),
            })
        };
        let tree = CsgNode::op_n(operation, operands.into_iter().map(leaf).collect());
        Body::checked(self.run_cancellable(size, move |token| {
            Manifold::from_impl(tree.evaluate_with_token(Some(token)))
        })?)
    }
}

/// The one of three or more operands that is large, and larger than all the others together.
fn dominant(operands: &[(Body, DAffine3)]) -> Option<usize> {
    let sizes = operands.iter().map(|(body, _)| body.triangle_count());
    let least = (sizes.clone().sum::<usize>() / 2).max(LARGE_MESH);
    sizes
        .into_iter()
        .position(|size| size > least)
        .filter(|_| operands.len() > 2)
}

/// A closed mesh, as the kernel holds it.
#[derive(Clone)]
pub struct Body(Arc<ManifoldImpl>);

impl Default for Body {
    fn default() -> Self {
        Self(Arc::new(Manifold::empty().into_impl()))
    }
}

impl Body {
    fn checked(manifold: Manifold) -> Result<Self, Fault> {
        match manifold.status() {
            Error::NoError => Ok(Self(Arc::new(manifold.into_impl()))),
            // The kernel says this of a shape with nothing in it.
            Error::InvalidConstruction => Ok(Self::default()),
            error => Err(format!("the geometry kernel cannot make this solid: {error:?}").into()),
        }
    }

    fn manifold(&self) -> Manifold {
        Manifold::from_impl((*self.0).clone())
    }

    fn into_manifold(self) -> Manifold {
        Manifold::from_impl(Arc::unwrap_or_clone(self.0))
    }

    pub(super) fn placed(self, transform: DAffine3) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().transform(&matrix(transform)))
    }

    pub(super) fn warped(self, warp: impl Fn(DVec3) -> DVec3) -> Result<Self, Fault> {
        Self::checked(
            self.into_manifold()
                .warp(|vertex| *vertex = vec3(warp(point3(*vertex)))),
        )
    }

    pub(super) fn united(self, other: Self) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().union(&other.into_manifold()))
    }

    /// Forgets which face came from which operand, so that faces in one plane can become one.
    pub(super) fn into_one(self) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().as_original())
    }

    pub(super) fn simplified(self, tolerance: f64) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().simplify(tolerance))
    }

    /// The number of sides that the kernel gives a circle by default.
    pub(crate) fn default_facets(radius: f64) -> i32 {
        Quality::get_circular_segments(radius.min(1e6))
    }

    pub fn cube(size: DVec3, is_centred: bool) -> Result<Self, Fault> {
        Self::checked(Manifold::cube(vec3(size), is_centred))
    }

    pub(crate) fn cylinder(height: f64, [low, high]: [f64; 2], facets: i32) -> Result<Self, Fault> {
        Self::checked(Manifold::cylinder(height, low, high, facets))
    }

    pub(crate) fn sphere(radius: f64, facets: i32) -> Result<Self, Fault> {
        Self::checked(Manifold::sphere(radius, facets))
    }

    /// With corners such as (1, 1, 1).
    pub(crate) fn tetrahedron() -> Result<Self, Fault> {
        Self::checked(Manifold::tetrahedron())
    }

    pub(crate) fn hull_of(points: impl Iterator<Item = DVec3>) -> Result<Self, Fault> {
        Self::checked(Manifold::hull(&points.map(vec3).collect::<Vec<_>>()))
    }

    pub(crate) fn hull(&self) -> Result<Self, Fault> {
        Self::checked(self.manifold().convex_hull())
    }

    /// The part on the side that `normal` points to, and the rest.
    pub(crate) fn split_by_plane(&self, normal: DVec3, offset: f64) -> Result<[Self; 2], Fault> {
        let (ahead, behind) = self
            .manifold()
            .split_by_plane(vec3(normal.normalize()), offset);
        Ok([Self::checked(ahead)?, Self::checked(behind)?])
    }

    pub(crate) fn slices(&self, heights: impl Iterator<Item = f64>) -> Vec<Region> {
        let manifold = self.manifold();
        heights
            .map(|height| manifold.slice(height).into())
            .collect()
    }

    pub(crate) fn project(&self) -> Region {
        self.manifold().project().into()
    }

    pub(crate) fn refine(&self, pieces: i32) -> Result<Self, Fault> {
        Self::checked(self.manifold().refine(pieces))
    }

    pub(crate) fn refine_to_length(&self, length: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().refine_to_length(length))
    }

    pub(crate) fn smooth_out(&self, sharp_angle: f64, smoothness: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().smooth_out(sharp_angle, smoothness))
    }

    pub(crate) fn with_normals(&self, index: usize, sharp_angle: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().calculate_normals(index, sharp_angle))
    }

    pub(crate) fn has_normals(&self, index: usize) -> bool {
        self.0.num_prop >= index + 3
    }

    pub(crate) fn smooth_by_normals(&self, index: usize) -> Result<Self, Fault> {
        Self::checked(self.manifold().smooth_by_normals(index))
    }

    pub fn triangle_count(&self) -> usize {
        self.0.halfedge.len() / 3
    }

    pub(super) fn bytes(&self) -> usize {
        self.triangle_count() * BYTES_PER_TRIANGLE
    }

    fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        self.0
            .halfedge
            .chunks_exact(3)
            .map(|edges| [0, 1, 2].map(|corner| edges[corner].start_vert as u32))
    }

    pub fn mesh(&self) -> Mesh {
        Mesh {
            vertices: self.0.vert_pos.iter().copied().map(point3).collect(),
            triangles: self.triangles().collect(),
            ..Mesh::default()
        }
    }

    pub fn volume(&self) -> f64 {
        self.0
            .get_property(manifold_rust::properties::Property::Volume)
            .abs()
    }

    pub fn area(&self) -> f64 {
        self.0
            .get_property(manifold_rust::properties::Property::SurfaceArea)
    }

    /// 1 - (V - E + F) / 2, so that separate pieces count against it.
    pub fn genus(&self) -> i64 {
        1 - (self.0.vert_pos.len() as i64 - self.triangle_count() as i64 / 2) / 2
    }

    pub fn bounds(&self) -> Option<Bounds> {
        (self.triangle_count() > 0).then(|| Bounds {
            low: point3(self.0.bbox.min),
            high: point3(self.0.bbox.max),
        })
    }
}

/// A part of the plane.
#[derive(Clone)]
pub struct Region(Arc<CrossSection>);

impl HostObject for Region {
    fn weight(&self) -> usize {
        self.corner_count() * size_of::<DVec2>()
    }
}

impl From<CrossSection> for Region {
    fn from(section: CrossSection) -> Self {
        Self(Arc::new(section))
    }
}

fn sections(regions: &[Region]) -> Vec<CrossSection> {
    regions.iter().map(|region| (*region.0).clone()).collect()
}

impl Region {
    pub(crate) fn circle(radius: f64, facets: i32) -> Self {
        CrossSection::circle(radius, facets).into()
    }

    pub(crate) fn rectangle(size: DVec2, is_centred: bool) -> Self {
        CrossSection::square_vec2(vec2(size), is_centred).into()
    }

    /// What is inside by the even-odd rule, so the outline may run either way.
    pub(crate) fn inside(outline: &[DVec2]) -> Self {
        CrossSection::from_polygon_with_fill_rule(outline.iter().copied().map(vec2).collect(), 0)
            .into()
    }

    pub(crate) fn hull_of(points: &[DVec2]) -> Self {
        let hull = CrossSection::hull_points(&points.iter().copied().map(vec2).collect::<Vec<_>>());
        if hull.num_vert() < 3 {
            Self::union_of(&[])
        } else {
            hull.into()
        }
    }

    pub(crate) fn union_of(regions: &[Self]) -> Self {
        CrossSection::compose(&sections(regions)).into()
    }

    pub(crate) fn combine(&self, operation: Boolean, other: &Self) -> Self {
        match operation {
            Boolean::Union => self.0.union(&other.0).into(),
            Boolean::Difference => self.0.difference(&other.0).into(),
            Boolean::Intersection => self.0.intersection(&other.0).into(),
        }
    }

    pub(crate) fn moved(&self, by: DVec2) -> Self {
        self.0.translate(vec2(by)).into()
    }

    pub(crate) fn scaled(&self, by: DVec2) -> Self {
        self.0.scale(vec2(by)).into()
    }

    pub(crate) fn rotated(&self, degrees: f64) -> Self {
        self.0.rotate(degrees).into()
    }

    pub(crate) fn mirrored(&self, normal: DVec2) -> Self {
        self.0.mirror(vec2(normal)).into()
    }

    pub(crate) fn simplified(&self, epsilon: f64) -> Self {
        self.0.simplify(epsilon).into()
    }

    pub(crate) fn offset(&self, delta: f64, join: Join, facets: i32, miter_limit: f64) -> Self {
        self.0
            .offset_with_params(delta, join as i32, miter_limit, facets)
            .into()
    }

    pub(crate) fn pieces(&self) -> Vec<Self> {
        self.0
            .decompose()
            .into_iter()
            .filter(|piece| piece.num_vert() > 0)
            .map(Self::from)
            .collect()
    }

    pub(crate) fn extrude(
        &self,
        height: f64,
        steps: i32,
        twist: f64,
        top: DVec2,
    ) -> Result<Body, Fault> {
        Body::checked(Manifold::extrude(
            &self.0.to_polygons(),
            height,
            steps,
            twist,
            vec2(top),
        ))
    }

    pub(crate) fn revolve(&self, facets: i32, degrees: f64) -> Result<Body, Fault> {
        Body::checked(Manifold::revolve(&self.0.to_polygons(), facets, degrees))
    }

    pub(crate) fn area(&self) -> f64 {
        self.0.area()
    }

    pub(crate) fn corner_count(&self) -> usize {
        self.0.num_vert()
    }

    pub(crate) fn outlines(&self) -> Vec<Vec<DVec2>> {
        self.0
            .to_polygons()
            .into_iter()
            .map(|outline| {
                outline
                    .into_iter()
                    .map(|at| DVec2::new(at.x, at.y))
                    .collect()
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_the_kernel_is_an_error() {
        for size in [0, SMALL_JOB] {
            let result = Kernel::default().run(size, || {
                Body::cube(DVec3::ONE, true)
                    .unwrap()
                    .smooth_by_normals(7)
                    .is_ok()
            });
            assert!(
                matches!(result, Err(Fault::Message(message)) if message.starts_with("the operation failed"))
            );
        }
    }
}

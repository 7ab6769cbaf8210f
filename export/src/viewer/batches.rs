//! Sorts parts into batches, each of which the page draws with one instanced call.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io;

use glam::{DAffine3, DVec3};
use polyvm_runtime::geometry::Shape;
use polyvm_runtime::{Bounds, Geometry, Mesh, Part, PartSink, Rgba};

use super::shape::{BatchShape, MAX_FINE_SPHERES, MeshKind, MeshKinds};

/// A browser's strings end at 512 MiB, and the offline page holds the model as one, in Base64.
/// Only a model that cannot be simplified comes near this.
const MAX_BYTES: usize = 320 << 20;

const VERTEX_BYTES: usize = 16;
const INDEX_BYTES: usize = 4;
pub(super) const INSTANCE_BYTES: usize = 52;

/// How many bytes a part adds to its batch.
pub(super) fn stored_size(part: &Part) -> usize {
    match &part.geometry {
        Geometry::Mesh(mesh) => {
            mesh.vertices.len() * VERTEX_BYTES + mesh.triangles.len() * 3 * INDEX_BYTES
        }
        _ => INSTANCE_BYTES,
    }
}

/// Appends the three rows of `transform`, each as four `f32`.
pub(super) fn push_rows(buffer: &mut Vec<u8>, transform: DAffine3) {
    let columns = transform.to_cols_array_2d();
    let rows = [0, 1, 2].map(|row| columns.map(|column| (column[row] as f32).to_le_bytes()));
    buffer.extend(rows.as_flattened().as_flattened());
}

/// A mesh as buffers for WebGL, in little-endian order.
#[derive(Default)]
pub(super) struct MeshBuffers {
    /// How the page shades it: a key of `SHAPES` in `shaders.js`.
    pub shading: &'static str,
    /// Each is three `f32` and four bytes of colour, which multiply the colour of the instance.
    /// With `smooth` shading, the bytes are a normal instead.
    pub vertices: Vec<u8>,
    /// One `u32` each.
    pub indices: Vec<u8>,
}

impl MeshBuffers {
    /// The mesh that all instances of `shape` share.
    pub fn of(shape: BatchShape, has_fine_spheres: bool) -> Self {
        Self::shaded(shape.shading(), &shape.mesh(has_fine_spheres), |_| {
            Rgba::WHITE
        })
    }

    pub fn of_shared(shape: &Shape) -> Self {
        match shape.surface {
            Some(surface) => Self::shaded("smooth", &shape.mesh, |vertex| {
                let normal = surface.normal(vertex).as_vec3();
                Rgba((0.5 + 0.5 * normal).extend(1.0).into())
            }),
            None => Self::shaded(BatchShape::Shared.shading(), &shape.mesh, |_| Rgba::WHITE),
        }
    }

    fn shaded(shading: &'static str, mesh: &Mesh, color_at: impl Fn(DVec3) -> Rgba) -> Self {
        let mut buffers = Self {
            shading,
            ..Self::default()
        };
        buffers.add(mesh, DAffine3::IDENTITY, color_at);
        buffers
    }

    fn add(&mut self, mesh: &Mesh, transform: DAffine3, color_at: impl Fn(DVec3) -> Rgba) {
        let first = (self.vertices.len() / VERTEX_BYTES) as u32;
        for &vertex in &mesh.vertices {
            let position = transform.transform_point3(vertex).as_vec3();
            let bytes = position.to_array().map(f32::to_le_bytes);
            self.vertices.extend(bytes.as_flattened());
            self.vertices.extend(color_at(vertex).to_bytes());
        }

        let triangles = mesh.triangles.as_flattened();
        let lines = mesh.lines.as_flattened();
        for index in triangles.iter().chain(lines).chain(&mesh.points) {
            self.indices.extend((first + index).to_le_bytes());
        }
    }
}

pub(super) struct Batch {
    pub mesh: MeshBuffers,
    /// Each is three rows of four `f32`, and four bytes of colour.
    pub instances: Vec<u8>,
}

impl Batch {
    /// A batch for parts with this geometry that are drawn as `shape`.
    fn new(geometry: &Geometry, shape: BatchShape) -> Self {
        let mut batch = Self {
            mesh: match geometry {
                Geometry::Shape(shared) => MeshBuffers::of_shared(shared),
                _ => MeshBuffers::of(shape, false),
            },
            instances: Vec::new(),
        };
        if shape == BatchShape::Meshes {
            batch.add_instance(DAffine3::IDENTITY, Rgba::WHITE);
        }
        batch
    }

    fn add(&mut self, part: &Part) {
        match &part.geometry {
            Geometry::Mesh(mesh) => self.mesh.add(mesh, part.transform, |_| part.color),
            _ => self.add_instance(part.transform, part.color),
        }
    }

    fn add_instance(&mut self, transform: DAffine3, color: Rgba) {
        push_rows(&mut self.instances, transform);
        self.instances.extend(color.to_bytes());
    }
}

/// A Simplex product, a Blox solution, or the whole of any other model.
#[derive(Default)]
pub(super) struct BatchedObject {
    pub name: Option<String>,
    /// `None` while it has no parts.
    pub bounds: Option<Bounds>,
    /// By their shape, and whether they are translucent.
    pub batches: BTreeMap<(MeshKind, bool), Batch>,
}

/// The batches of all the objects in a model.
#[derive(Default)]
pub(super) struct Batches {
    pub objects: Vec<BatchedObject>,
    kinds: MeshKinds,
    bytes: usize,
}

impl Batches {
    /// Adds `part` to the last object, to be drawn as `shape`. A part that lies beyond the range of
    /// an `f32` is left out.
    pub fn add(&mut self, part: &Part, shape: BatchShape) -> io::Result<()> {
        let bounds = match &part.geometry {
            Geometry::Shape(shared) => Some(shared.bounds.placed(part.transform)),
            Geometry::Box | Geometry::Sphere | Geometry::Cylinder => {
                Some(Bounds::UNIT_CUBE.placed(part.transform))
            }
            _ => Bounds::around(part.vertices()),
        };
        let Some(bounds) = bounds.filter(|bounds| bounds.fits_f32()) else {
            return Ok(());
        };

        self.bytes += stored_size(part);
        if self.bytes > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            let message = format!("the model's solids are past the viewer's limit of {limit} MiB");
            return Err(io::Error::other(message));
        }

        let object = match self.objects.last_mut() {
            Some(object) => object,
            None => self.objects.push_mut(BatchedObject::default()),
        };
        object.bounds = Some(object.bounds.map_or(bounds, |others| others.union(bounds)));
        let is_translucent = part.color.alpha() < 1.0;
        let kind = self.kinds.of(&part.geometry, shape);
        let batch = match object.batches.entry((kind, is_translucent)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let batch = entry.insert(Batch::new(&part.geometry, shape));
                self.bytes += batch.mesh.vertices.len() + batch.mesh.indices.len();
                batch
            }
        };
        batch.add(part);
        Ok(())
    }

    /// Gives the finer mesh to each batch of spheres that is small enough.
    pub fn refine_spheres(&mut self) {
        for object in &mut self.objects {
            for (&(MeshKind { shape, .. }, _), batch) in &mut object.batches {
                let count = (batch.instances.len() / INSTANCE_BYTES) as u64;
                if shape == BatchShape::Sphere && count <= MAX_FINE_SPHERES {
                    batch.mesh = MeshBuffers::of(shape, true);
                }
            }
        }
    }
}

impl PartSink for Batches {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.objects.push(BatchedObject {
            name: Some(name.to_owned()),
            ..BatchedObject::default()
        });
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.add(part, BatchShape::of(&part.geometry))
    }
}

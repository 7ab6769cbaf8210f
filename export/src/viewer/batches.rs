//! Sorts parts into batches, each of which the page draws with one call.

use std::collections::BTreeMap;
use std::io;

use glam::{DAffine3, DVec3};
use polyvm_runtime::{Bounds, Geometry, Mesh, Part, PartSink, Rgba};

/// A browser's strings end at 512 MiB, and the offline page holds the model as one, in Base64.
const MAX_BYTES: usize = 320 << 20;

/// Up to this many spheres are drawn with a finer mesh than files have.
const MAX_FINE_SPHERES: usize = 2_000;

const VERTEX_BYTES: usize = 16;
const INSTANCE_BYTES: usize = 52;
const UNIT_CUBE: Bounds = Bounds {
    low: DVec3::ZERO,
    high: DVec3::ONE,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum BatchShape {
    Box,
    Sphere,
    Cylinder,
    Grid,
    Line,
    Dot,
    /// Meshes seldom repeat, so all are joined into one, which has one instance.
    Meshes,
}

impl BatchShape {
    fn of(geometry: &Geometry) -> Self {
        match geometry {
            Geometry::Box => Self::Box,
            Geometry::Sphere => Self::Sphere,
            Geometry::Cylinder => Self::Cylinder,
            Geometry::Grid => Self::Grid,
            Geometry::Line => Self::Line,
            Geometry::Dot => Self::Dot,
            Geometry::Mesh(_) => Self::Meshes,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Box | Self::Meshes => "facets",
            Self::Sphere => "sphere",
            Self::Cylinder => "cylinder",
            Self::Grid | Self::Line => "lines",
            Self::Dot => "points",
        }
    }
}

/// Buffers for WebGL, in little-endian order. A colour is four bytes, and a vertex's multiplies its
/// instance's.
#[derive(Default)]
pub(super) struct Batch {
    /// Three `f32` and a colour.
    pub vertices: Vec<u8>,
    /// One `u32` each.
    pub indices: Vec<u8>,
    /// Three rows of four `f32`, and a colour.
    pub instances: Vec<u8>,
}

impl Batch {
    fn size(&self) -> usize {
        self.vertices.len() + self.indices.len() + self.instances.len()
    }

    fn add_mesh(&mut self, mesh: &Mesh, transform: DAffine3, color: Rgba) {
        let first = (self.vertices.len() / VERTEX_BYTES) as u32;
        for &vertex in &mesh.vertices {
            self.vertices.extend(
                transform
                    .transform_point3(vertex)
                    .as_vec3()
                    .to_array()
                    .map(f32::to_le_bytes)
                    .as_flattened(),
            );
            self.vertices.extend(color.to_bytes());
        }
        let indices = mesh
            .triangles
            .as_flattened()
            .iter()
            .chain(mesh.lines.as_flattened())
            .chain(&mesh.points);
        self.indices
            .extend(indices.flat_map(|index| (first + index).to_le_bytes()));
    }

    fn add_instance(&mut self, transform: DAffine3, color: Rgba) {
        let columns = transform.to_cols_array_2d();
        let rows = [0, 1, 2].map(|row| columns.map(|column| (column[row] as f32).to_le_bytes()));
        self.instances.extend(rows.as_flattened().as_flattened());
        self.instances.extend(color.to_bytes());
    }

    fn add(&mut self, part: &Part) {
        let is_first = self.instances.is_empty();
        if let Geometry::Mesh(mesh) = &part.geometry {
            self.add_mesh(mesh, part.transform, part.color);
            if is_first {
                self.add_instance(DAffine3::IDENTITY, Rgba::WHITE);
            }
        } else {
            self.add_instance(part.transform, part.color);
            if is_first {
                self.add_mesh(part.mesh(), DAffine3::IDENTITY, Rgba::WHITE);
            }
        }
    }
}

/// A Simplex product, a Blox solution, or the whole of any other model.
#[derive(Default)]
pub(super) struct BatchedObject {
    pub name: Option<String>,
    pub bounds: Option<Bounds>,
    /// By their shape, and whether they are translucent.
    pub batches: BTreeMap<(BatchShape, bool), Batch>,
}

#[derive(Default)]
pub(super) struct Batches {
    objects: Vec<BatchedObject>,
    size: usize,
}

impl Batches {
    pub fn finish(mut self) -> Vec<BatchedObject> {
        for ((shape, _), batch) in self
            .objects
            .iter_mut()
            .flat_map(|object| &mut object.batches)
        {
            if *shape == BatchShape::Sphere
                && batch.instances.len() <= MAX_FINE_SPHERES * INSTANCE_BYTES
            {
                *batch = Batch {
                    instances: std::mem::take(&mut batch.instances),
                    ..Batch::default()
                };
                batch.add_mesh(&Mesh::sphere(3), DAffine3::IDENTITY, Rgba::WHITE);
            }
        }
        self.objects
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
        let shape = BatchShape::of(&part.geometry);
        let bounds = match shape {
            BatchShape::Box | BatchShape::Sphere | BatchShape::Cylinder => {
                Some(UNIT_CUBE.placed(part.transform))
            }
            _ => Bounds::around(part.vertices()),
        };
        let Some(bounds) = bounds.filter(|bounds| bounds.fits_f32()) else {
            return Ok(());
        };
        let object = match self.objects.last_mut() {
            Some(object) => object,
            None => self.objects.push_mut(BatchedObject::default()),
        };
        object.bounds = Some(object.bounds.map_or(bounds, |others| others.union(bounds)));

        let batch = object
            .batches
            .entry((shape, part.color.alpha() < 1.0))
            .or_default();
        let size_before = batch.size();
        batch.add(part);
        self.size += batch.size() - size_before;
        if self.size > MAX_BYTES {
            let (mebibytes, millions) = (MAX_BYTES >> 20, MAX_BYTES / INSTANCE_BYTES / 1_000_000);
            return Err(io::Error::other(format!(
                "the model is past the viewer's limit of {mebibytes} MiB, which is about {millions} million instances"
            )));
        }
        Ok(())
    }
}

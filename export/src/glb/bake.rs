//! Fills the binary chunk of a GLB: bakes batches of items, and writes each array in its place.

use std::io;
use std::sync::LazyLock;

use glam::{DVec3, Vec3A};
use hashbrown::HashMap;
use polyvm_runtime::{Geometry, Rgba};

use super::census::{Attribute, Census, DrawKind, GroupKey, MeshSize, StoredShapes, Topology};
use super::document::{BufferLayout, Extent, Extents};
use super::pose::Pose;
use crate::buffer::{Buffer, store_vector};
use crate::color::linear_rgb;
use crate::destination::Destination;
use crate::encode::{Batch, Consumer, Encoder, Entry, Item};

/// How many poses are gathered before they are sorted into their groups and written. More would
/// take more memory, and fewer would make the writes short when there are many groups.
const MAX_PENDING_POSES: usize = 1 << 18;

pub(super) struct Baker {
    /// The number of each group in the whole file, by the index of its object and its key.
    groups: HashMap<(usize, GroupKey), u32>,
    /// By object: whether its meshes are placed by nodes.
    has_nodes: Vec<bool>,
    shapes: StoredShapes,
}

/// How an item gets into the file.
enum Route {
    Baked,
    /// As a pose in the group that has this number.
    Pose(u32),
    /// As a node, which is in the JSON already.
    Node,
}

#[derive(Clone, Default)]
pub(super) struct BakeCursor {
    object: usize,
    /// How many vertices the object has so far, for each kind.
    vertices: Vec<u32>,
}

#[derive(Default)]
pub(super) struct BakedBatch {
    /// By kind and by attribute.
    arrays: Vec<[Buffer; Attribute::ALL.len()]>,
    /// The extents within this batch, with their keys.
    extents: Vec<((usize, usize), Extent)>,
    /// Each pose, with the number of its group.
    poses: Vec<(u32, Pose)>,
}

impl Baker {
    pub fn new(census: &Census) -> Self {
        let mut groups = HashMap::new();
        for (index, object) in census.objects.iter().enumerate() {
            for &key in object.groups.keys() {
                groups.insert((index, key), groups.len() as u32);
            }
        }
        let objects = census.objects.iter();
        Self {
            groups,
            has_nodes: objects.map(|object| !object.placed.is_empty()).collect(),
            shapes: census.shapes.clone(),
        }
    }

    #[inline(always)]
    fn route(&self, object: usize, item: Item<'_>) -> Route {
        if !self.groups.is_empty()
            && let Some(key) = self.shapes.pose_key(item)
            && let Some(&group) = self.groups.get(&(object, key))
        {
            Route::Pose(group)
        } else if self.has_nodes[object] && self.shapes.node_key(item).is_some() {
            Route::Node
        } else {
            Route::Baked
        }
    }
}

impl BakeCursor {
    fn at_start_of(object: usize) -> Self {
        let vertices = Vec::new();
        Self { object, vertices }
    }
}

impl Encoder for Baker {
    /// The index of the object that starts.
    type Mark = usize;
    type Cursor = BakeCursor;
    type Output = BakedBatch;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        let kind = DrawKind::of(item);
        MeshSize::of(item.prototype, kind).bytes(kind) as usize
    }

    fn advance(&self, cursor: &mut BakeCursor, batch: &Batch<usize>) {
        for entry in batch.entries() {
            match entry {
                Entry::Mark(&object) => *cursor = BakeCursor::at_start_of(object),
                Entry::Item(item) if matches!(self.route(cursor.object, item), Route::Baked) => {
                    let added = item.prototype.vertex_advance() as u32;
                    *DrawKind::of(item).entry(&mut cursor.vertices) += added;
                }
                Entry::Item(_) => {}
            }
        }
    }

    #[inline(always)]
    fn encode(&self, mut cursor: BakeCursor, batch: &Batch<usize>, out: &mut BakedBatch) {
        for array in out.arrays.as_flattened_mut() {
            array.clear();
        }
        out.extents.clear();
        out.poses.clear();

        let linear_levels = &*LINEAR_LEVELS;
        for entry in batch.entries() {
            let item = match entry {
                Entry::Mark(&object) => {
                    cursor = BakeCursor::at_start_of(object);
                    continue;
                }
                Entry::Item(item) => item,
            };
            match self.route(cursor.object, item) {
                Route::Baked => {}
                Route::Pose(group) => {
                    out.poses.push((group, Pose::of(item.transform())));
                    continue;
                }
                Route::Node => continue,
            }

            let kind = DrawKind::of(item);
            let first = kind.entry(&mut cursor.vertices);
            let [positions, normals, vertex_colors, indices] = kind.entry(&mut out.arrays);
            let extent = write_positions(positions, item);
            if kind.topology == Topology::SmoothTriangles {
                write_normals(normals, item);
            }
            vertex_colors
                .append_arrays(item.prototype.vertices.len())
                .fill(vertex_color(item.color(), linear_levels));
            write_indices(indices, item, kind, *first);
            *first += item.prototype.vertex_advance() as u32;

            let key = (cursor.object, kind.index());
            let mut of_object = out.extents.iter_mut().rev().take(DrawKind::PER_CLASS);
            match of_object.find(|(known, _)| *known == key) {
                Some((_, known)) => *known = union(*known, extent),
                None => out.extents.push((key, extent)),
            }
        }
    }
}

#[inline(always)]
fn union([low, high]: Extent, other: Extent) -> Extent {
    [low.min(other[0]), high.max(other[1])]
}

#[inline(always)]
fn write_positions(out: &mut Buffer, item: Item<'_>) -> Extent {
    let mut low = Vec3A::MAX;
    let mut high = Vec3A::MIN;
    let slots = out.append_arrays::<12>(item.prototype.vertices.len());
    item.fill_points(slots, |slot, point| {
        let position = Vec3A::from_vec4(point);
        low = low.min(position);
        high = high.max(position);
        store_vector(slot, position.into());
    });
    [low.into(), high.into()]
}

/// The outward direction at a vertex of a sphere or a torus, before any transform.
pub(super) fn unit_normal(geometry: &Geometry, vertex: DVec3) -> DVec3 {
    match geometry {
        Geometry::Shape(shape) if let Some(surface) = shape.surface => surface.normal(vertex),
        _ => vertex - 0.5,
    }
}

/// Writes the normals of a sphere or a torus.
fn write_normals(out: &mut Buffer, item: Item<'_>) {
    let outwards = item.normal_matrix();
    let vertices = &item.prototype.mesh().vertices;
    let slots = out.append_arrays::<12>(vertices.len());
    for (slot, &vertex) in slots.iter_mut().zip(vertices) {
        let normal = outwards * unit_normal(&item.prototype.geometry, vertex);
        store_vector(slot, normal.normalize_or(DVec3::Y).as_vec3());
    }
}

#[inline(always)]
fn write_indices(out: &mut Buffer, item: Item<'_>, kind: DrawKind, first: u32) {
    let indices = match kind.topology {
        Topology::Points => item.prototype.points(),
        Topology::Lines => item.prototype.lines().as_flattened(),
        Topology::FlatTriangles | Topology::SmoothTriangles => {
            let triangles = &item.prototype.mesh().triangles;
            triangles[item.prototype.triangles.clone()].as_flattened()
        }
    };
    let slots = out.append_arrays(indices.len());
    for (slot, index) in slots.iter_mut().zip(indices) {
        *slot = (first + index).to_le_bytes();
    }
    if !item.prototype.triangles.is_empty() && item.is_mirrored() {
        for triangle in slots.as_chunks_mut::<3>().0 {
            triangle.swap(1, 2);
        }
    }
}

/// Each sRGB byte as a linear level of 16 bits.
static LINEAR_LEVELS: LazyLock<[u16; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        let linear = linear_rgb(Rgba::from_bytes([byte as u8; 4])).x;
        (linear * f32::from(u16::MAX) + 0.5) as u16
    })
});

/// A colour as four linear levels of 16 bits.
#[inline(always)]
fn vertex_color(color: Rgba, linear_levels: &[u16; 256]) -> [u8; 8] {
    let [red, green, blue, _] = color.to_bytes();
    let linear = |byte: u8| linear_levels[usize::from(byte)].to_le_bytes();
    let alpha = (color.alpha() * f32::from(u16::MAX) + 0.5) as u16;
    bytemuck::cast([
        linear(red),
        linear(green),
        linear(blue),
        alpha.to_le_bytes(),
    ])
}

/// The regions of the file, as they are filled.
pub(super) struct BinaryChunk {
    out: Destination,
    /// How far each baked region has been filled, and where each region of poses starts.
    layout: BufferLayout,
    extents: Extents,
    /// For each group, the place of its next pose among all the poses of the file.
    next_poses: Vec<u64>,
    pending_poses: Vec<(u32, Pose)>,
}

impl BinaryChunk {
    pub fn new(out: Destination, layout: BufferLayout, census: &Census) -> Self {
        let mut next_poses = Vec::new();
        let mut total = 0;
        for count in census
            .objects
            .iter()
            .flat_map(|object| object.groups.values())
        {
            next_poses.push(total);
            total += count;
        }
        Self {
            out,
            layout,
            extents: Extents::new(),
            next_poses,
            pending_poses: Vec::new(),
        }
    }

    pub fn finish(mut self) -> io::Result<(Destination, Extents)> {
        self.write_poses()?;
        Ok((self.out, self.extents))
    }

    fn write_poses(&mut self) -> io::Result<()> {
        self.pending_poses.sort_by_cached_key(|&(group, _)| group);
        let mut arrays: [Buffer; 3] = Default::default();
        for run in self.pending_poses.chunk_by(|a, b| a.0 == b.0) {
            for (_, pose) in run {
                arrays[0].push(bytemuck::bytes_of(&pose.translation));
                arrays[1].push(bytemuck::bytes_of(&pose.rotation));
                arrays[2].push(bytemuck::bytes_of(&pose.scale));
            }
            let next = &mut self.next_poses[run[0].0 as usize];
            for (array, start) in arrays.iter_mut().zip(self.layout.poses) {
                let element_bytes = (array.len() / run.len()) as u64;
                self.out
                    .patch(start + *next * element_bytes, array.bytes())?;
                array.clear();
            }
            *next += run.len() as u64;
        }
        self.pending_poses.clear();
        Ok(())
    }
}

impl Consumer<BakedBatch> for BinaryChunk {
    fn consume(&mut self, batch: &BakedBatch) -> io::Result<()> {
        let offsets = self.layout.baked.as_flattened_mut();
        for (offset, array) in offsets.iter_mut().zip(batch.arrays.as_flattened()) {
            if array.len() > 0 {
                self.out.patch(*offset, array.bytes())?;
                *offset += array.len() as u64;
            }
        }
        for &(key, extent) in &batch.extents {
            let known = self.extents.entry(key).or_insert(extent);
            *known = union(*known, extent);
        }

        self.pending_poses.extend(&batch.poses);
        if self.pending_poses.len() >= MAX_PENDING_POSES {
            self.write_poses()?;
        }
        Ok(())
    }
}

//! Counts what each object of a GLB holds, which decides the size and the place of every array.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use hashbrown::HashMap;
use polyvm_runtime::Geometry;

use super::pose::{POSE_BYTES, Pose, UnitShape};
use crate::encode::{Item, Prototype, Prototypes, Recording};
use crate::model::DEFAULT_OBJECT_NAME;
use crate::request::JobControl;

/// Fewer instances than this are smaller baked than as a node with accessors of its own.
const MIN_INSTANCES: u64 = 4;

/// What shapes must share to be drawn together, as one of glTF's mesh primitives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct DrawKind {
    pub topology: Topology,
    pub is_translucent: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topology {
    Points,
    Lines,
    /// Without normals a reader shades each face flat, which suits all but spheres.
    FlatTriangles,
    SmoothTriangles,
}

impl DrawKind {
    pub const COUNT: usize = 8;

    #[inline(always)]
    pub fn of(item: Item<'_>) -> Self {
        Self::of_geometry(&item.prototype.geometry, item.color().alpha() < 1.0)
    }

    #[inline(always)]
    pub fn of_geometry(geometry: &Geometry, is_translucent: bool) -> Self {
        let topology = match geometry {
            Geometry::Sphere => Topology::SmoothTriangles,
            _ if !geometry.mesh().triangles.is_empty() => Topology::FlatTriangles,
            _ if !geometry.mesh().lines.is_empty() => Topology::Lines,
            _ => Topology::Points,
        };
        Self {
            topology,
            is_translucent,
        }
    }

    /// Every kind, in the order of their indices.
    pub fn all() -> impl Iterator<Item = Self> {
        use Topology::{FlatTriangles, Lines, Points, SmoothTriangles};
        let both = |topology| {
            [false, true].map(|is_translucent| Self {
                topology,
                is_translucent,
            })
        };
        [Points, Lines, FlatTriangles, SmoothTriangles]
            .into_iter()
            .flat_map(both)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        2 * self.topology as usize + usize::from(self.is_translucent)
    }
}

/// The four arrays of a baked mesh primitive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attribute {
    Position,
    Normal,
    Color,
    Index,
}

impl Attribute {
    pub const ALL: [Self; 4] = [Self::Position, Self::Normal, Self::Color, Self::Index];

    pub fn element_bytes(self) -> u64 {
        match self {
            Self::Position | Self::Normal => 12,
            Self::Color => 8,
            Self::Index => 4,
        }
    }
}

/// The size of some baked shapes of one [`DrawKind`].
#[derive(Clone, Copy, Default)]
pub(super) struct MeshSize {
    vertices: u64,
    indices: u64,
}

impl MeshSize {
    #[inline(always)]
    pub fn of(prototype: &Prototype, kind: DrawKind) -> Self {
        let indices = match kind.topology {
            Topology::Points => prototype.points().len(),
            Topology::Lines => 2 * prototype.lines().len(),
            Topology::FlatTriangles | Topology::SmoothTriangles => 3 * prototype.triangles.len(),
        };
        Self {
            vertices: prototype.vertices.len() as u64,
            indices: indices as u64,
        }
    }

    /// How many elements one of the arrays has.
    #[inline(always)]
    pub fn count(self, attribute: Attribute, kind: DrawKind) -> u64 {
        match attribute {
            Attribute::Normal if kind.topology != Topology::SmoothTriangles => 0,
            Attribute::Index => self.indices,
            _ => self.vertices,
        }
    }

    #[inline(always)]
    pub fn bytes(self, kind: DrawKind) -> u64 {
        let bytes = |attribute: Attribute| self.count(attribute, kind) * attribute.element_bytes();
        Attribute::ALL.into_iter().map(bytes).sum()
    }
}

/// What the instances of one node share, beside their object.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct GroupKey {
    pub shape: UnitShape,
    pub color: [u8; 4],
    pub is_translucent: bool,
}

impl GroupKey {
    /// The key of an item that can be instanced.
    #[inline]
    pub fn of(item: Item<'_>) -> Option<Self> {
        let shape = UnitShape::of(&item.prototype.geometry)?;
        Pose::can_express(&item.transform()).then(|| Self {
            shape,
            color: item.color().to_bytes(),
            is_translucent: item.color().alpha() < 1.0,
        })
    }
}

pub(super) struct Object {
    pub name: String,
    /// Where its items are in the recording.
    pub items: Range<u64>,
    /// The size of what is baked, for each [`DrawKind`].
    pub baked: [MeshSize; DrawKind::COUNT],
    /// How many instances each group has.
    pub groups: BTreeMap<GroupKey, u64>,
}

#[derive(Default)]
pub(super) struct Census {
    pub objects: Vec<Object>,
    /// No form of the file can be smaller than this.
    pub least_bytes: u64,
}

impl Census {
    pub fn start_object(&mut self, name: &str, position: u64) {
        self.objects.push(Object {
            name: name.to_owned(),
            items: position..position,
            baked: Default::default(),
            groups: BTreeMap::new(),
        });
    }

    /// Counts as baked the item that ends at `position` in the recording.
    #[inline(always)]
    pub fn add(&mut self, item: Item<'_>, position: u64) {
        if self.objects.is_empty() {
            self.start_object(DEFAULT_OBJECT_NAME, 0);
        }
        let kind = DrawKind::of(item);
        let size = MeshSize::of(item.prototype, kind);
        let object = self.objects.last_mut().expect("an object was started");
        object.items.end = position;
        object.baked[kind.index()].vertices += size.vertices;
        object.baked[kind.index()].indices += size.indices;
        self.least_bytes += match UnitShape::of(&item.prototype.geometry) {
            Some(_) => POSE_BYTES,
            None => size.bytes(kind),
        };
    }

    /// Moves the shapes that recur in one colour from what is baked into groups of instances.
    pub fn find_groups(
        &mut self,
        recording: &mut Recording,
        prototypes: &Prototypes,
        job_control: &JobControl,
    ) -> io::Result<()> {
        for object in &mut self.objects {
            let mut counts = HashMap::<GroupKey, u32>::new();
            recording.replay(object.items.clone(), prototypes, job_control, |item| {
                if let Some(key) = GroupKey::of(item) {
                    *counts.entry(key).or_default() += 1;
                }
                Ok(())
            })?;

            for (key, count) in counts {
                let count = u64::from(count);
                if count >= MIN_INSTANCES {
                    let (_, geometry) = key.shape.name_and_geometry();
                    let kind = DrawKind::of_geometry(&geometry, key.is_translucent);
                    let baked = &mut object.baked[kind.index()];
                    baked.vertices -= count * geometry.mesh().vertices.len() as u64;
                    baked.indices -= count * 3 * geometry.mesh().triangles.len() as u64;
                    object.groups.insert(key, count);
                }
            }
        }
        Ok(())
    }
}

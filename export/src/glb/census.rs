//! Counts what each object of a GLB holds, which decides the size and the place of every array.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use glam::DAffine3;
use hashbrown::HashMap;
use polyvm_runtime::Geometry;
use polyvm_runtime::geometry::Surface;

use super::nodes::can_place;
use super::pose::{POSE_BYTES, Pose};
use crate::encode::{Item, Prototype, Prototypes, Recording};
use crate::model::DEFAULT_OBJECT_NAME;
use crate::request::JobControl;

/// Fewer instances than this are smaller baked than as a node with accessors of its own.
const MIN_INSTANCES: u64 = 4;

/// The most instances that get nodes of their own. Readers take minutes over more than this.
const MAX_PLACED: usize = 100_000;

/// What shapes must share to be drawn together, as one of glTF's mesh primitives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct DrawKind {
    pub topology: Topology,
    pub is_translucent: bool,
    /// The number of the EisenScript class, or 0.
    pub class: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topology {
    Points,
    Lines,
    /// Without normals a reader shades each face flat, which suits all but spheres and tori.
    FlatTriangles,
    SmoothTriangles,
}

impl Topology {
    const ALL: [Self; 4] = [
        Self::Points,
        Self::Lines,
        Self::FlatTriangles,
        Self::SmoothTriangles,
    ];

    #[inline(always)]
    pub fn of(geometry: &Geometry) -> Self {
        match geometry.surface() {
            Some(Surface::Sphere | Surface::Torus { .. }) => Self::SmoothTriangles,
            _ if !geometry.mesh().triangles.is_empty() => Self::FlatTriangles,
            _ if !geometry.mesh().lines.is_empty() => Self::Lines,
            _ => Self::Points,
        }
    }
}

impl DrawKind {
    pub const PER_CLASS: usize = 2 * Topology::ALL.len();

    #[inline(always)]
    pub fn of(item: Item<'_>) -> Self {
        Self {
            topology: Topology::of(&item.prototype.geometry),
            is_translucent: item.color().alpha() < 1.0,
            class: item.prototype.class_number,
        }
    }

    /// The kind that has this [index](Self::index).
    pub fn at(index: usize) -> Self {
        Self {
            topology: Topology::ALL[index % Self::PER_CLASS / 2],
            is_translucent: index % 2 == 1,
            class: index / Self::PER_CLASS,
        }
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        Self::PER_CLASS * self.class + 2 * self.topology as usize + usize::from(self.is_translucent)
    }

    /// This kind's entry in a list by index, which grows if it must.
    #[inline(always)]
    pub fn entry<T: Default>(self, list: &mut Vec<T>) -> &mut T {
        if list.len() <= self.index() {
            list.resize_with(self.index() + 1, T::default);
        }
        &mut list[self.index()]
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

/// The shapes that can be stored once, in the order in which a file has them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum StoredShape {
    Box,
    Cylinder,
    Sphere,
    /// An index into [`Census::meshes`].
    Mesh(usize),
}

/// What the instances of one glTF mesh share, beside their object.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct GroupKey {
    pub shape: StoredShape,
    pub color: [u8; 4],
    pub is_translucent: bool,
    pub class: usize,
}

/// Which shape the items of each prototype are instances of, if they can be.
#[derive(Clone, Default)]
pub(super) struct StoredShapes(Vec<Option<StoredShape>>);

impl StoredShapes {
    #[inline]
    fn key(&self, item: Item<'_>) -> Option<GroupKey> {
        Some(GroupKey {
            shape: self.0[item.prototype_index()]?,
            color: item.color().to_bytes(),
            is_translucent: item.color().alpha() < 1.0,
            class: item.prototype.class_number,
        })
    }

    /// The key of an item that the extension can place. It cannot mirror a mesh.
    #[inline]
    pub fn pose_key(&self, item: Item<'_>) -> Option<GroupKey> {
        let key = self.key(item)?;
        let is_mirrored_mesh = matches!(key.shape, StoredShape::Mesh(_)) && item.is_mirrored();
        (Pose::can_express(&item.transform()) && !is_mirrored_mesh).then_some(key)
    }

    /// The key of an item that can have a node of its own. Spheres and cylinders get none even when
    /// `--detail` has made meshes of them, so that it does not change what objects a reader sees.
    #[inline]
    pub fn node_key(&self, item: Item<'_>) -> Option<GroupKey> {
        let is_mesh = matches!(&item.prototype.geometry, Geometry::Shape(shape)
            if !matches!(shape.surface, Some(Surface::Sphere | Surface::Cylinder)));
        (is_mesh && can_place(&item.transform())).then(|| self.key(item))?
    }
}

#[derive(Default)]
pub(super) struct Object {
    pub name: String,
    /// Where its items are in the recording.
    pub items: Range<u64>,
    /// The size of what is baked, by the index of its [`DrawKind`].
    pub baked: Vec<MeshSize>,
    /// How many instances each group has.
    pub groups: BTreeMap<GroupKey, u64>,
    /// The instances that have nodes of their own. If any has, so has each that can and that is in
    /// no group.
    pub placed: Vec<(GroupKey, DAffine3)>,
}

#[derive(Default)]
pub(super) struct Census {
    pub objects: Vec<Object>,
    /// No form of the file can be smaller than this.
    pub least_bytes: u64,
    pub shapes: StoredShapes,
    /// The geometry of each [`StoredShape::Mesh`].
    meshes: Vec<Geometry>,
}

impl Census {
    pub fn start_object(&mut self, name: &str, position: u64) {
        self.objects.push(Object {
            name: name.to_owned(),
            items: position..position,
            ..Object::default()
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
        let baked = kind.entry(&mut object.baked);
        baked.vertices += size.vertices;
        baked.indices += size.indices;
        self.least_bytes += match item.prototype.geometry {
            Geometry::Grid | Geometry::Line | Geometry::Dot | Geometry::Mesh(_) => size.bytes(kind),
            _ => POSE_BYTES,
        };
    }

    /// Finds the shape of each prototype, once all the items have been added.
    pub fn learn_shapes(&mut self, prototypes: &Prototypes) {
        let mut indices = HashMap::new();
        for prototype in prototypes {
            self.shapes.0.push(match &prototype.geometry {
                Geometry::Box => Some(StoredShape::Box),
                Geometry::Cylinder => Some(StoredShape::Cylinder),
                Geometry::Sphere => Some(StoredShape::Sphere),
                Geometry::Shape(shape) => {
                    let index = indices.entry(Arc::as_ptr(shape)).or_insert_with(|| {
                        self.meshes.push(prototype.geometry.clone());
                        self.meshes.len() - 1
                    });
                    Some(StoredShape::Mesh(*index))
                }
                _ => None,
            });
        }
    }

    pub fn geometry(&self, shape: StoredShape) -> &Geometry {
        match shape {
            StoredShape::Box => &Geometry::Box,
            StoredShape::Cylinder => &Geometry::Cylinder,
            StoredShape::Sphere => &Geometry::Sphere,
            StoredShape::Mesh(index) => &self.meshes[index],
        }
    }

    /// Moves the shapes that recur in one colour from what is baked into groups of instances.
    pub fn find_groups(
        &mut self,
        recording: &mut Recording,
        prototypes: &Prototypes,
        job_control: &JobControl,
    ) -> io::Result<()> {
        for index in 0..self.objects.len() {
            for (key, _) in std::mem::take(&mut self.objects[index].placed) {
                self.change_baked(index, key, 1);
            }
            let mut counts = HashMap::<GroupKey, u32>::new();
            let items = self.objects[index].items.clone();
            recording.replay(items, prototypes, job_control, |item| {
                if let Some(key) = self.shapes.pose_key(item) {
                    *counts.entry(key).or_default() += 1;
                }
                Ok(())
            })?;

            for (key, count) in counts {
                if u64::from(count) >= MIN_INSTANCES {
                    self.change_baked(index, key, -i64::from(count));
                    self.objects[index].groups.insert(key, count.into());
                }
            }
        }
        Ok(())
    }

    /// Gives nodes to the instances of meshes that are in no group, unless there are too many.
    pub fn find_placed(
        &mut self,
        recording: &mut Recording,
        prototypes: &Prototypes,
        job_control: &JobControl,
    ) -> io::Result<()> {
        if self.meshes.is_empty() {
            return Ok(());
        }
        for index in 0..self.objects.len() {
            let object = &self.objects[index];
            let mut placed = Vec::new();
            recording.replay(object.items.clone(), prototypes, job_control, |item| {
                if let Some(key) = self.shapes.node_key(item)
                    && placed.len() <= MAX_PLACED
                    && !(self.shapes.pose_key(item).is_some() && object.groups.contains_key(&key))
                {
                    placed.push((key, item.transform()));
                }
                Ok(())
            })?;

            if placed.len() <= MAX_PLACED {
                for &(key, _) in &placed {
                    self.change_baked(index, key, -1);
                }
                self.objects[index].placed = placed;
            }
        }
        Ok(())
    }

    /// Adds `count` instances to what is baked in an object, or takes them away.
    fn change_baked(&mut self, object: usize, key: GroupKey, count: i64) {
        let geometry = self.geometry(key.shape);
        let kind = DrawKind {
            topology: Topology::of(geometry),
            is_translucent: key.is_translucent,
            class: key.class,
        };
        let vertices = count * geometry.mesh().vertices.len() as i64;
        let indices = count * 3 * geometry.mesh().triangles.len() as i64;
        let baked = &mut self.objects[object].baked[kind.index()];
        baked.vertices = baked.vertices.wrapping_add_signed(vertices);
        baked.indices = baked.indices.wrapping_add_signed(indices);
    }
}

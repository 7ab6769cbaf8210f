//! Groups in the form that `viewer/groups.js` expands into batches.
//!
//! The geometry of a group is stored once. Its colours depend on the colour that it is called with,
//! so they are stored apart, as one *colouring* for each such colour. The page thus needs to know
//! nothing of tints, and a colour costs it at most four bytes for each shape that it draws.
//!
//! `{ color red } pair  { color blue } pair  { color red x 5 } pair` has the members of two groups,
//! the root and `pair`, and three colourings: the root's, red `pair` and blue `pair`.

use std::collections::BTreeMap;
use std::io;

use glam::{DAffine3, DVec3};
use hashbrown::HashMap;
use polyvm_runtime::geometry::{Color, Groups, MemberKind, TintId, to_rgba};
use polyvm_runtime::{Geometry, Part};

use super::batches::{INSTANCE_BYTES, MeshBuffers, push_rows};
use super::cluster::{MeanColor, stand_in_frame};
use super::grid::CellSize;
use super::grouped::{GroupedModel, MergedMembers, Partition};
use super::shape::{BatchShape, MAX_FINE_SPHERES, MeshKind, MeshKinds};
use crate::JobControl;

/// What a member has in place of a shape if it is a copy of a group.
const COPY: u32 = u32::MAX;

/// The groups of one run at one level of detail. All numbers are little-endian.
#[derive(Default)]
pub(super) struct GroupBuffers {
    /// The members of all groups. Each is three rows of four `f32`, and a `u32` that is the
    /// code of a [`MeshKind`], or [`COPY`].
    pub members: Vec<u8>,
    /// Words of four bytes. A colouring is the index of its group's first member, the number of
    /// members, and a word for each: a shape's colour, or the word at which a copy's colouring
    /// starts.
    pub colorings: Vec<u8>,
    /// The word at which the root's colouring starts.
    pub root: u32,
    /// The shapes that the members refer to.
    pub meshes: Vec<(MeshKind, MeshBuffers)>,
    /// How many shapes the page will draw.
    pub instances: u64,
}

impl GroupBuffers {
    /// Packs `model`, simplified with cells of this size if one is given.
    pub fn of(
        model: &mut GroupedModel<'_>,
        size: Option<CellSize>,
        job_control: &JobControl,
    ) -> io::Result<Self> {
        job_control.progress.begin("groups", None);
        let root = model.root();
        let mut packer = Packer {
            model,
            job_control,
            buffers: Self::default(),
            kinds: MeshKinds::default(),
            geometries: BTreeMap::new(),
            groups: Vec::new(),
            by_cell_size: HashMap::new(),
            by_contents: HashMap::new(),
        };
        let root = packer.pack(root, size)?;

        let mut painter = Painter {
            model: packer.model,
            job_control,
            groups: &packer.groups,
            colorings: Vec::new(),
            known: HashMap::new(),
        };
        let mut buffers = packer.buffers;
        buffers.root = painter.coloring(root, Groups::ROOT_COLOR)?;
        buffers.colorings = painter.colorings;
        buffers.instances = packer.groups[root].instances;

        let has_fine_spheres = size.is_none() && packer.groups[root].spheres <= MAX_FINE_SPHERES;
        for (kind, geometry) in packer.geometries {
            let mesh = match geometry {
                Geometry::Shape(shared) => MeshBuffers::of_shared(&shared),
                _ => MeshBuffers::of(kind.shape, has_fine_spheres),
            };
            buffers.meshes.push((kind, mesh));
        }
        Ok(buffers)
    }
}

/// How a packed member gets its colour from that of its group.
enum Paint {
    PrimitiveKind(TintId),
    StandIn(Box<MergedMembers>),
    /// The tint of a copy, and the packed group that it places.
    Copy(TintId, usize),
}

/// A group whose members have been written.
#[derive(Default)]
struct PackedGroup {
    first_member: u32,
    /// By member.
    paints: Vec<Paint>,
    /// How many shapes it has when it is expanded, and how many of those are full spheres.
    instances: u64,
    spheres: u64,
}

/// Writes the members of groups.
struct Packer<'a, 'm> {
    model: &'a mut GroupedModel<'m>,
    job_control: &'a JobControl,
    buffers: GroupBuffers,
    kinds: MeshKinds,
    /// The kinds that the members refer to, each with the geometry of its first.
    geometries: BTreeMap<MeshKind, Geometry>,
    groups: Vec<PackedGroup>,
    by_cell_size: HashMap<(usize, Option<CellSize>), usize>,
    /// Cells of different sizes often leave a group the same, and then it is still stored once.
    by_contents: HashMap<(usize, Vec<u32>), usize>,
}

impl Packer<'_, '_> {
    /// Returns the index in `self.groups` of a group of the model, for cells of this size.
    fn pack(&mut self, group: usize, size: Option<CellSize>) -> io::Result<usize> {
        if let Some(&packed) = self.by_cell_size.get(&(group, size)) {
            return Ok(packed);
        }
        self.job_control.check()?;

        let partition = self.model.partition(group, size);
        let mut children = Vec::new();
        let mut contents = vec![partition.copies.len() as u32];
        for copy in &partition.copies {
            let child = self.pack(copy.group, copy.cell_size)?;
            children.push(child);
            contents.extend([copy.member, child as u32]);
        }
        for (members, shape) in &partition.clusters {
            contents.extend([*shape as u32, members.len() as u32]);
            contents.extend(members);
        }

        let next = self.groups.len();
        let packed = *self.by_contents.entry((group, contents)).or_insert(next);
        if packed == next {
            self.write_members(group, &partition, &children);
            self.job_control.progress.advance(1);
        }
        self.by_cell_size.insert((group, size), packed);
        Ok(packed)
    }

    /// `children` has the packed group for each of the partition's copies.
    fn write_members(&mut self, group: usize, partition: &Partition, children: &[usize]) {
        let members = &self.model.groups.all[group].members;
        let mut packed = PackedGroup {
            first_member: (self.buffers.members.len() / INSTANCE_BYTES) as u32,
            ..PackedGroup::default()
        };

        for (cluster, shape) in &partition.clusters {
            let first = &members[cluster[0] as usize];
            let (geometry, (shape, frame)) = if let MemberKind::Primitive(index) = first.kind
                && cluster.len() == 1
            {
                packed.paints.push(Paint::PrimitiveKind(first.tint));
                let part = self.model.part(index, first);
                (part.geometry.clone(), as_instance(&part, *shape))
            } else {
                let merged = self.model.merge(group, cluster);
                let frame = stand_in_frame(&merged.element);
                packed.paints.push(Paint::StandIn(Box::new(merged)));
                (shape.geometry().clone(), (*shape, frame))
            };
            let kind = self.kinds.of(&geometry, shape);
            self.write_member(frame, kind.code());
            self.geometries.entry(kind).or_insert(geometry);
            packed.instances += 1;
            packed.spheres += u64::from(shape == BatchShape::Sphere);
        }

        for (copy, &child) in partition.copies.iter().zip(children) {
            let member = &members[copy.member as usize];
            self.write_member(member.transform.into(), COPY);
            packed.paints.push(Paint::Copy(member.tint, child));
            packed.instances += self.groups[child].instances;
            packed.spheres += self.groups[child].spheres;
        }
        self.groups.push(packed);
    }

    fn write_member(&mut self, frame: DAffine3, kind: u32) {
        push_rows(&mut self.buffers.members, frame);
        self.buffers.members.extend(kind.to_le_bytes());
    }
}

/// A part as a shape and a frame. A triangle's own corners move into its frame.
fn as_instance(part: &Part, shape: BatchShape) -> (BatchShape, DAffine3) {
    if let Geometry::Mesh(mesh) = &part.geometry
        && let [a, b, c] = mesh.vertices[..]
    {
        let corners = DAffine3::from_cols(b - a, c - a, DVec3::ZERO, a);
        return (BatchShape::Triangle, part.transform * corners);
    }
    (shape, part.transform)
}

/// Writes the colourings of packed groups.
struct Painter<'a, 'm> {
    model: &'a GroupedModel<'m>,
    job_control: &'a JobControl,
    groups: &'a [PackedGroup],
    colorings: Vec<u8>,
    /// By packed group, and the bits of the colour that it is called with.
    known: HashMap<(usize, [u32; 4]), u32>,
}

impl Painter<'_, '_> {
    /// Returns the word at which the colouring of a packed group starts.
    fn coloring(&mut self, group: usize, color: Color) -> io::Result<u32> {
        let key = (group, color.0.to_array().map(f32::to_bits));
        if let Some(&start) = self.known.get(&key) {
            return Ok(start);
        }

        let packed = &self.groups[group];
        let tints = &self.model.tints;
        let count = packed.paints.len() as u32;
        let mut words = vec![packed.first_member.to_le_bytes(), count.to_le_bytes()];
        for paint in &packed.paints {
            self.job_control.check()?;
            words.push(match paint {
                Paint::PrimitiveKind(tint) => to_rgba(tints.apply(*tint, color)).to_bytes(),
                Paint::StandIn(merged) => {
                    let mut mean = MeanColor::default();
                    for run in merged.tints.chunk_by(TintId::eq) {
                        mean.add(to_rgba(tints.apply(run[0], color)), run.len() as f64);
                    }
                    mean.over_layers(merged.element.layers).to_bytes()
                }
                Paint::Copy(tint, child) => {
                    let start = self.coloring(*child, tints.apply(*tint, color))?;
                    start.to_le_bytes()
                }
            });
        }

        let start = (self.colorings.len() / size_of::<u32>()) as u32;
        self.colorings.extend(words.as_flattened());
        self.known.insert(key, start);
        Ok(start)
    }
}

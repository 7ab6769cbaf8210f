//! Turns a scene into what the hierarchy is built from: for each group, its shapes and its copies
//! of other groups, in render space.
//!
//! A flat EisenScript model can have millions of instances. Most are one shape each, so those are
//! not copied: a shape is made from its record whenever it is asked for.

mod groups;

use std::io;
use std::sync::Arc;

use glam::{Affine3A, DAffine3, DVec3, Vec3A};
use polyvm_runtime::geometry::{
    InstanceList, LevelOfDetail, PlacedInstance, Primitive, PrimitiveKind, TintId, Tints,
};
use polyvm_runtime::{Geometry, Part, Rgba, Scene};

use super::band::{Band, BandPattern};
use super::camera::Camera;
use super::materials::{MaterialId, Materials};
use super::meshes::{SharedMesh, SharedMeshes, traceable_frame};
use super::shape::{Outline, PlacedShape, UnitShape};
use crate::JobControl;

/// The radius of a dot, in widths of a line.
const DOT_RADIUS: f32 = 1.4;

/// The width of the lines along the edges of a part, in widths of a line. Any thinner, the first
/// samples of a pixel would often miss them, and they would look dotted.
const EDGE_WIDTH: f32 = 1.5;

/// A ray that meets a band is tested against all its sides, so a tube with more than this many is
/// stored as triangles instead.
const MAX_BAND_SIDES: u32 = 64;

/// The hierarchy numbers its shapes and leaves in 32 bits, with three to spare for a lane.
const MAX_SHAPES: usize = 1 << 29;

/// The pixels that a part must span for its faces and edges to show, and for its holes. A smaller
/// one looks the same with a plain shape, which is quicker to trace.
const MIN_PIXELS_FOR_FACES: f32 = 6.0;
const MIN_PIXELS_FOR_HOLES: f32 = 14.0;

/// A placed copy of a group.
pub(super) struct GroupCopy {
    pub frame: Affine3A,
    /// An index into the list that [`items_of`] returns.
    pub group: usize,
    /// For a copy of a [`SharedMesh`], this holds its paint.
    pub tint: TintId,
    pub order: u32,
    may_be_clear: bool,
}

impl GroupCopy {
    pub fn outline(&self) -> Outline {
        Outline {
            unit: None,
            frame: self.frame.to_cols_array().map(f32::to_bits),
            content: self.group as u32,
            tint: self.may_be_clear.then_some(self.tint.0),
        }
    }
}

/// The contents of one group. Its shapes are numbered from 0: first the records, then the rest.
pub(super) struct Items<'a> {
    pub copies: Vec<GroupCopy>,
    /// What the paints of a shared group's shapes refer to. Those of the root are colours.
    pub tints: Option<&'a Tints>,
    /// The mesh whose triangles these are, if they are those of one.
    pub mesh: Option<SharedMesh<'a>>,
    meshes: Arc<SharedMeshes<'a>>,
    /// Each list of records, with the number of its first.
    lists: Vec<(u32, &'a InstanceList)>,
    record_count: u32,
    shapes: Vec<PlacedShape>,
    primitives: &'a [Primitive],
    materials: Arc<Materials>,
    /// By primitive. It is empty for those that are not bands.
    band_patterns: Vec<BandPattern>,
    /// From the model's coordinates to those of the group's tree.
    to_tree: DAffine3,
}

/// The items of each group, after those of all the groups that it places. The last is the root.
pub(super) fn items_of<'a>(
    scene: &'a Scene,
    materials: &Arc<Materials>,
    camera: &Camera,
    job_control: &JobControl,
) -> io::Result<Vec<Items<'a>>> {
    let meshes = Arc::new(SharedMeshes::new(scene, materials, job_control)?);
    let mut root = Items::new(
        scene.primitives(),
        materials,
        &meshes,
        None,
        camera.world_to_render,
    );
    let mut all: Vec<_> = meshes.all.iter().map(|&mesh| root.of_mesh(mesh)).collect();
    if !scene.is_made_of_instances() {
        let line_width = |point| EDGE_WIDTH * camera.line_width_at(point);
        let mut order = 0;
        scene.each_part_at(level_of_detail(scene, camera), |part| {
            let paint = paint_of(part.color);
            match meshes.of_part(part) {
                Some(group) => root.add_mesh_copy(group, part.transform, paint, order),
                None => root.add_part(part, paint, order, MaterialId::default(), line_width),
            }
            order += 1;
            job_control.check()
        })?;
    }
    for run in scene.kept_runs() {
        if let (None, Some(list)) = (&run.groups, &run.flat) {
            root.add_list(list, camera, job_control)?;
        }
    }
    let mut order = root.record_count;
    for groups in scene
        .kept_runs()
        .iter()
        .filter_map(|run| run.groups.as_ref())
    {
        job_control.check()?;
        root.add_groups(groups, order, camera, &mut all);
        order = order.wrapping_add(groups.root().instances as u32);
    }
    if root.shape_count() > MAX_SHAPES {
        return Err(too_many_shapes());
    }
    all.push(root);
    Ok(all)
}

/// The highest level whose details the camera could make out.
fn level_of_detail(scene: &Scene, camera: &Camera) -> LevelOfDetail {
    let size = scene.detailed_part_size();
    match size.map_or(0.0, |size| camera.most_pixels(size)) {
        MIN_PIXELS_FOR_HOLES.. => LevelOfDetail::High,
        MIN_PIXELS_FOR_FACES.. => LevelOfDetail::Medium,
        _ => LevelOfDetail::Low,
    }
}

/// Whether an instance is expanded into shapes of its own, and not read from its record. Lines and
/// dots are, since they take their width from the camera. A mesh becomes a copy of its tree.
fn is_several_shapes(kind: &PrimitiveKind) -> bool {
    kind.is_wire()
        || matches!(kind, PrimitiveKind::Shape(_))
        || matches!(kind, PrimitiveKind::Tube(sides) if *sides > MAX_BAND_SIDES)
}

fn too_many_shapes() -> io::Error {
    io::Error::other("a picture cannot show more than 500 million shapes that are all different")
}

/// The paint of a shape that has a colour of its own, unless it cannot be seen.
fn paint_of(color: Rgba) -> Option<u32> {
    let bytes = color.to_bytes();
    (bytes[3] > 0).then_some(u32::from_le_bytes(bytes))
}

impl<'a> Items<'a> {
    fn new(
        primitives: &'a [Primitive],
        materials: &Arc<Materials>,
        meshes: &Arc<SharedMeshes<'a>>,
        tints: Option<&'a Tints>,
        to_tree: DAffine3,
    ) -> Self {
        Self {
            copies: Vec::new(),
            tints,
            mesh: None,
            meshes: meshes.clone(),
            lists: Vec::new(),
            record_count: 0,
            shapes: Vec::new(),
            primitives,
            materials: materials.clone(),
            band_patterns: Vec::new(),
            to_tree,
        }
    }

    /// The items of a mesh's tree, in the same model as these.
    fn of_mesh(&self, mesh: SharedMesh<'a>) -> Self {
        let to_tree = DAffine3::IDENTITY;
        let mut items = Self::new(
            self.primitives,
            &self.materials,
            &self.meshes,
            None,
            to_tree,
        );
        items.mesh = Some(mesh);
        items.add_part(&mesh.part(), Some(0), 0, mesh.material, |_| 0.0);
        items
    }

    /// One more than the greatest number of a shape. Not every number below it has one.
    pub fn shape_count(&self) -> usize {
        self.record_count as usize + self.shapes.len()
    }

    #[inline]
    pub fn shape(&self, id: u32) -> Option<PlacedShape> {
        if let Some(index) = id.checked_sub(self.record_count) {
            return Some(self.shapes[index as usize]);
        }
        let placed = self.record(id)?;
        let frame = || self.to_tree * DAffine3::from(placed.transform);
        let (unit, frame) = match &placed.primitive.shape {
            PrimitiveKind::Box => (UnitShape::Cube, centered(frame())),
            PrimitiveKind::Cylinder => (UnitShape::Cylinder, centered(frame())),
            PrimitiveKind::Sphere => (UnitShape::Sphere, round(frame())),
            PrimitiveKind::Ellipsoid => (UnitShape::Sphere, centered(frame())),
            PrimitiveKind::Triangle(corners) => (UnitShape::Triangle, triangle(frame(), *corners)),
            kind if is_several_shapes(kind) => return None,
            PrimitiveKind::Mesh | PrimitiveKind::Tube(_) => {
                (UnitShape::BandHull, self.band_of(&placed)?.hull())
            }
            PrimitiveKind::Grid
            | PrimitiveKind::Line
            | PrimitiveKind::Dot
            | PrimitiveKind::Shape(_)
            | PrimitiveKind::Template => return None,
        };
        PlacedShape::new(
            unit,
            frame,
            paint_of(placed.color)?,
            id,
            self.material_of(&placed),
        )
    }

    #[inline]
    fn material_of(&self, placed: &PlacedInstance<'_>) -> MaterialId {
        let index = self.primitives.element_offset(placed.primitive);
        index.map_or_else(MaterialId::default, |index| {
            self.materials.of_primitive(index)
        })
    }

    /// Whether one of these shapes may be less than opaque.
    pub fn may_be_clear(&self, shape: &PlacedShape) -> bool {
        match (self.mesh, self.tints) {
            (Some(mesh), _) => mesh.may_be_clear,
            (None, Some(tints)) => tints.may_be_clear(),
            (None, None) => shape.paint.to_le_bytes()[3] < u8::MAX,
        }
    }

    pub fn outline(&self, shape: &PlacedShape) -> Outline {
        Outline {
            unit: Some(shape.unit),
            frame: shape.frame.to_cols_array().map(f32::to_bits),
            content: if shape.unit == UnitShape::BandHull {
                shape.order
            } else {
                0
            },
            tint: self
                .tints
                .is_some_and(Tints::may_be_clear)
                .then_some(shape.paint),
        }
    }

    /// Starts to load some shapes from memory, so that their cache misses overlap.
    pub fn prefetch(&self, ids: &[u32]) {
        for &id in ids.iter().filter(|&&id| id < self.record_count) {
            let (list, index) = self.locate(id);
            list.prefetch(index);
        }
    }

    /// The band whose hull has the number `id`.
    pub fn band(&self, id: u32) -> Option<Band<'_>> {
        self.band_of(&self.record(id)?)
    }

    #[inline]
    fn record(&self, id: u32) -> Option<PlacedInstance<'a>> {
        let (list, index) = self.locate(id);
        list.get(index, self.primitives)
    }

    /// The list that holds a record, and its index there.
    #[inline]
    fn locate(&self, id: u32) -> (&'a InstanceList, usize) {
        let (first, list) = self.lists[self.lists.partition_point(|list| list.0 <= id) - 1];
        (list, (id - first) as usize)
    }

    fn band_of(&self, placed: &PlacedInstance<'_>) -> Option<Band<'_>> {
        let index = self.primitives.element_offset(placed.primitive)?;
        Some(Band {
            frames: placed
                .band_frames()?
                .map(|frame| (self.to_tree * frame).as_affine3a()),
            pattern: &self.band_patterns[index],
        })
    }

    fn add_list(
        &mut self,
        list: &'a InstanceList,
        camera: &Camera,
        job_control: &JobControl,
    ) -> io::Result<()> {
        let first = self.record_count;
        if first as usize + list.record_count() > MAX_SHAPES {
            return Err(too_many_shapes());
        }
        if self.lists.is_empty() {
            let pattern = |primitive: &Primitive| {
                let outline = primitive.shape.band_outline();
                BandPattern::new(&Vec::from_iter(outline.iter().map(|point| point.as_vec2())))
            };
            self.band_patterns = self.primitives.iter().map(pattern).collect();
        }
        self.lists.push((first, list));
        self.record_count += list.record_count() as u32;

        if !self
            .primitives
            .iter()
            .any(|primitive| is_several_shapes(&primitive.shape))
        {
            return Ok(());
        }
        for id in first..self.record_count {
            job_control.check()?;
            let compound = self
                .record(id)
                .filter(|placed| is_several_shapes(&placed.primitive.shape));
            if let Some(placed) = compound {
                self.add_instance(&placed, paint_of(placed.color), id, |at| {
                    camera.line_width_at(at)
                });
            }
        }
        Ok(())
    }

    /// Adds an instance that is not read from a record, unless it has no paint.
    fn add_instance(
        &mut self,
        placed: &PlacedInstance<'_>,
        paint: Option<u32>,
        order: u32,
        line_width: impl Fn(Vec3A) -> f32,
    ) {
        let primitive = self.primitives.element_offset(placed.primitive);
        let Some(group) = primitive.and_then(|index| self.meshes.of_primitive(index)) else {
            if let Some(part) = placed.part() {
                self.add_part(&part, paint, order, self.material_of(placed), line_width);
            }
            return;
        };
        self.add_mesh_copy(group, placed.part_transform(), paint, order);
    }

    /// Places the tree of a shared mesh, unless it has no paint.
    fn add_mesh_copy(&mut self, group: usize, transform: DAffine3, paint: Option<u32>, order: u32) {
        let frame = traceable_frame(self.to_tree * transform);
        self.copies.extend(paint.map(|paint| GroupCopy {
            frame,
            group,
            tint: TintId(paint),
            order,
            may_be_clear: self.meshes.all[group].may_be_clear,
        }));
    }

    /// Adds the shapes of a part, unless it has no paint.
    fn add_part(
        &mut self,
        part: &Part,
        paint: Option<u32>,
        order: u32,
        material: MaterialId,
        line_width: impl Fn(Vec3A) -> f32,
    ) {
        let Some(paint) = paint else { return };
        let frame = self.to_tree * part.transform;
        let mut push = |unit, frame| {
            self.shapes
                .extend(PlacedShape::new(unit, frame, paint, order, material))
        };
        let mesh = match &part.geometry {
            Geometry::Box => return push(UnitShape::Cube, centered(frame)),
            Geometry::Sphere => return push(UnitShape::Sphere, centered(frame)),
            Geometry::Cylinder => return push(UnitShape::Cylinder, centered(frame)),
            other => other.mesh(),
        };

        for corners in &mesh.triangles {
            let corners = corners.map(|index| mesh.vertices[index as usize]);
            push(UnitShape::Triangle, triangle(frame, corners));
        }
        let vertex = |index: u32| {
            frame
                .transform_point3(mesh.vertices[index as usize])
                .as_vec3a()
        };
        for line in &mesh.lines {
            let [from, to] = line.map(vertex);
            let middle = from.midpoint(to);
            let half = (to - from) / 2.0;
            let (y, z) = half.normalize_or(Vec3A::X).any_orthonormal_pair();
            let radius = line_width(middle) / 2.0;
            push(
                UnitShape::Cylinder,
                Affine3A::from_cols(half, y * radius, z * radius, middle),
            );
        }
        for &point in &mesh.points {
            let center = vertex(point);
            let [x, y, z] = Vec3A::AXES.map(|axis| axis * DOT_RADIUS * line_width(center));
            push(UnitShape::Sphere, Affine3A::from_cols(x, y, z, center));
        }
    }
}

/// Takes the cube from -1 to 1 to where `frame` takes the unit cube.
#[inline]
fn centered(frame: DAffine3) -> Affine3A {
    let center = frame.transform_point3(DVec3::splat(0.5));
    DAffine3::from_mat3_translation(frame.matrix3 * 0.5, center).as_affine3a()
}

/// The frame of EisenScript's sphere, which stays round however `frame` is stretched.
#[inline]
fn round(frame: DAffine3) -> Affine3A {
    let centered = centered(frame);
    let [x, y, z] = Vec3A::AXES.map(|axis| axis * centered.matrix3.z_axis.length());
    Affine3A::from_cols(x, y, z, centered.translation)
}

fn triangle(frame: DAffine3, corners: [DVec3; 3]) -> Affine3A {
    let [a, b, c] = corners.map(|corner| frame.transform_point3(corner).as_vec3a());
    Affine3A::from_cols(b - a, c - a, Vec3A::ZERO, a)
}

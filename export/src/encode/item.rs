//! Items: the one compact form in which the shapes of every language reach the encoders.
//!
//! What many shapes have in common, such as their mesh, is stored once as a [`Prototype`]. What is
//! left of each is one or two [`Record`]s of plain numbers, which can be copied to another thread
//! or to a temporary file. An [`Item`] is a view of the two together.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat3, DVec3, Vec3, Vec4};
use polyvm_runtime::geometry::{Affine, Mesh, PlacedInstance, Primitive, PrimitiveKind};
use polyvm_runtime::{Geometry, Rgba};

use super::normals::Normals;
use crate::number::{NumberText, format_floats};

/// A table of prototypes, which records refer to by index.
pub(crate) type Prototypes = [Arc<Prototype>];

/// A mesh with more vertices or triangles than this is cut into slices, so that a single large
/// solid is shared among the threads too, and is never held whole as text.
const MAX_SLICE_LEN: usize = 2048;

/// The place and the colour of a shape.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Record {
    prototype: u32,
    color: [f32; 4],
    /// A 3×4 matrix, column by column. [`RecordLayout`] says what it means.
    frame: [f32; 12],
}

impl Record {
    /// The record of an instance. A band needs [`Self::of_band`].
    #[inline]
    pub fn of_instance(prototype: u32, placed: &PlacedInstance<'_>) -> Self {
        Self {
            prototype,
            color: placed.color.0,
            frame: columns(placed.transform),
        }
    }

    /// The records of a band, unless it has no frame to start from.
    pub fn of_band(prototype: u32, placed: &PlacedInstance<'_>) -> Option<[Self; 2]> {
        let end = Self::of_instance(prototype, placed);
        let frame = columns(placed.previous?);
        Some([end, Self { frame, ..end }])
    }

    pub fn of_part(prototype: u32, transform: DAffine3, color: Rgba) -> [Self; 2] {
        let halves: [[f32; 12]; 2] = bytemuck::cast(transform.to_cols_array());
        halves.map(|frame| Self {
            prototype,
            color: color.0,
            frame,
        })
    }
}

/// A matrix without the padding that the VM keeps after each column.
#[inline(always)]
fn columns(matrix: Affine) -> [f32; 12] {
    let [x, y, z, w] = matrix.0;
    [x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z, w.x, w.y, w.z]
}

#[inline(always)]
fn from_columns(columns: [f32; 12]) -> Affine {
    let columns: [Vec3; 4] = bytemuck::cast(columns);
    Affine(columns.map(|column| column.extend(0.0)))
}

/// How the records of an item place its mesh.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RecordLayout {
    /// One record holds the transform.
    Frame,
    /// One record holds a frame that is not yet the transform: a sphere stays round in it, a shape
    /// has its own placement, or the whole model is turned or scaled.
    Adjusted,
    /// The first record holds the frame at which a band ends, and the second that of its start.
    Band,
    /// Each of two records holds half the bytes of a transform in double precision.
    Exact,
}

/// What the items of one shape have in common.
pub(crate) struct Prototype {
    /// How an EisenScript names the shape. The parts of other languages have none.
    pub primitive: Option<Primitive>,
    /// The number of its class, counting from 1 in the order of first use. It is 0 for no class.
    pub class_number: usize,
    pub geometry: Geometry,
    /// Which of the mesh's vertices these items write. All vertices come before any triangle.
    pub vertices: Range<usize>,
    /// Which of the mesh's triangles these items write.
    pub triangles: Range<usize>,
    /// Whether this is the whole mesh or its last slice, which has its lines and points too.
    pub ends_mesh: bool,
    /// An item whose frame is no larger than this is sure to fit in the file.
    pub(super) safe_frame_size: f32,
    /// Whether the model may also have round shapes, whether or not this is one.
    pub(super) is_among_round_shapes: bool,
    layout: RecordLayout,
    /// What takes an instance from the script's space to the file's, if they differ.
    to_file: Option<DAffine3>,
    normals: OnceLock<Normals>,
    /// The geometry's mesh, which takes longer to find through the geometry.
    mesh: Arc<Mesh>,
}

impl Prototype {
    /// The prototype of a primitive that the file draws as `geometry`.
    pub(super) fn of_primitive(
        primitive: &Primitive,
        class_number: usize,
        geometry: Geometry,
        to_file: Option<DAffine3>,
    ) -> Self {
        let layout = match &primitive.shape {
            PrimitiveKind::Sphere => RecordLayout::Adjusted,
            PrimitiveKind::Shape(shape) if shape.placement != DAffine3::IDENTITY => {
                RecordLayout::Adjusted
            }
            PrimitiveKind::Mesh | PrimitiveKind::Tube(_) => RecordLayout::Band,
            _ if to_file.is_some() => RecordLayout::Adjusted,
            _ => RecordLayout::Frame,
        };
        Self {
            primitive: Some(primitive.clone()),
            class_number,
            layout,
            to_file,
            ..Self::whole(geometry)
        }
    }

    /// The prototypes that together draw a part: one, or else the slices of a large mesh. A round
    /// shape is never sliced, since its normals go with all of its vertices.
    pub(super) fn of_geometry(geometry: &Geometry) -> Vec<Self> {
        let mesh = geometry.mesh();
        let is_small = mesh.vertices.len().max(mesh.triangles.len()) <= MAX_SLICE_LEN;
        if is_small || geometry.surface().is_some() {
            return vec![Self::whole(geometry.clone())];
        }

        let slice = |vertices, triangles| Self {
            vertices,
            triangles,
            ends_mesh: false,
            ..Self::whole(geometry.clone())
        };
        let ranges = |len: usize| {
            let starts = (0..len).step_by(MAX_SLICE_LEN);
            starts.map(move |start| start..len.min(start + MAX_SLICE_LEN))
        };
        let mut slices = Vec::new();
        slices.extend(ranges(mesh.vertices.len()).map(|range| slice(range, 0..0)));
        slices.extend(ranges(mesh.triangles.len()).map(|range| slice(0..0, range)));
        if let Some(last) = slices.last_mut() {
            last.ends_mesh = true;
        }
        slices
    }

    fn whole(geometry: Geometry) -> Self {
        let mesh = match &geometry {
            Geometry::Mesh(mesh) => mesh.clone(),
            Geometry::Shape(shape) => shape.mesh.clone(),
            built_in => Arc::new(built_in.mesh().clone()),
        };
        Self {
            primitive: None,
            class_number: 0,
            vertices: 0..mesh.vertices.len(),
            triangles: 0..mesh.triangles.len(),
            ends_mesh: true,
            safe_frame_size: f32::INFINITY,
            is_among_round_shapes: false,
            layout: RecordLayout::Exact,
            to_file: None,
            normals: OnceLock::new(),
            geometry,
            mesh,
        }
    }

    #[inline]
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The normals of the mesh, if it is a round shape or has faces that lie among such shapes.
    #[inline]
    pub fn normals(&self) -> Option<&Normals> {
        let surface = self.geometry.surface();
        let has_normals = surface.is_some() || self.is_among_round_shapes;
        let make = || match surface {
            Some(surface) => Normals::round(surface, &self.mesh),
            None if self.layout == RecordLayout::Band => Normals::one_a_triangle(&self.mesh),
            None => Normals::flat(&self.mesh),
        };
        (has_normals && !self.triangles.is_empty()).then(|| self.normals.get_or_init(make))
    }

    /// The EisenScript class, such as `shiny` for `box::shiny`.
    #[inline]
    pub fn class(&self) -> Option<&str> {
        let primitive = self.primitive.as_ref().filter(|_| self.class_number > 0)?;
        primitive.class.as_deref()
    }

    /// Whether this is all of its mesh, and not a slice.
    #[inline]
    pub fn is_whole(&self) -> bool {
        self.ends_mesh && self.vertices.len() == self.mesh().vertices.len()
    }

    /// Whether this is a `template` mark, which has no geometry.
    #[inline]
    pub fn is_template_mark(&self) -> bool {
        let primitive = self.primitive.as_ref();
        primitive.is_some_and(|primitive| matches!(primitive.shape, PrimitiveKind::Template))
    }

    /// How far an item moves the number of the first vertex of the next mesh. The slices of a mesh
    /// all count from the same vertex, so only the last moves it.
    #[inline]
    pub fn vertex_advance(&self) -> u64 {
        if self.ends_mesh {
            self.mesh().vertices.len() as u64
        } else {
            0
        }
    }

    /// The triangles that these items write, wound to face outwards.
    #[inline]
    pub fn triangles(&self, is_mirrored: bool) -> impl ExactSizeIterator<Item = [u32; 3]> {
        let triangles = self.mesh().triangles[self.triangles.clone()].iter();
        triangles.map(move |&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] })
    }

    #[inline]
    pub fn lines(&self) -> &[[u32; 2]] {
        if self.ends_mesh {
            &self.mesh().lines
        } else {
            &[]
        }
    }

    #[inline]
    pub fn points(&self) -> &[u32] {
        if self.ends_mesh {
            &self.mesh().points
        } else {
            &[]
        }
    }

    /// How many records an item has.
    #[inline]
    fn record_count(&self) -> usize {
        match self.layout {
            RecordLayout::Frame | RecordLayout::Adjusted => 1,
            RecordLayout::Band | RecordLayout::Exact => 2,
        }
    }
}

/// One shape of a model, or one slice of a large mesh.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub prototype: &'a Prototype,
    pub(super) table: &'a Prototypes,
    pub(super) records: &'a [Record],
}

impl<'a> Item<'a> {
    /// The item at the start of `records`, if all of it is there.
    #[inline]
    pub(super) fn first_of(records: &'a [Record], table: &'a Prototypes) -> Option<Self> {
        let prototype = &*table[records.first()?.prototype as usize];
        Some(Self {
            prototype,
            table,
            records: records.get(..prototype.record_count())?,
        })
    }

    /// The place of the item's prototype in the table.
    #[inline]
    pub fn prototype_index(&self) -> usize {
        self.records[0].prototype as usize
    }

    #[inline]
    pub fn color(&self) -> Rgba {
        Rgba(self.records[0].color)
    }

    /// The instance that the item was made from, unless it was made from a part.
    #[inline]
    pub fn placed(&self) -> Option<PlacedInstance<'a>> {
        let primitive = self.prototype.primitive.as_ref()?;
        let frame = |record: &Record| from_columns(record.frame);
        Some(PlacedInstance {
            primitive,
            primitives: std::slice::from_ref(primitive),
            transform: frame(&self.records[0]),
            previous: self.records.get(1).map(frame),
            color: self.color(),
        })
    }

    /// What takes the mesh into the world. A band has a frame for each end instead, and gives the
    /// identity.
    #[inline(always)]
    pub fn transform(&self) -> DAffine3 {
        let frame = &self.records[0].frame;
        match self.prototype.layout {
            RecordLayout::Frame => {
                let column = |at: usize| Vec3::from_slice(&frame[at..]).as_dvec3();
                DAffine3::from_cols(column(0), column(3), column(6), column(9))
            }
            RecordLayout::Exact => {
                DAffine3::from_cols_array(&bytemuck::cast([*frame, self.records[1].frame]))
            }
            RecordLayout::Adjusted => {
                let placed = self.placed();
                let own = placed.map_or(DAffine3::IDENTITY, |placed| placed.part_transform());
                self.prototype.to_file.map_or(own, |to_file| to_file * own)
            }
            RecordLayout::Band => DAffine3::IDENTITY,
        }
    }

    /// What takes the mesh's outward normals into the world, apart from their lengths.
    pub fn normal_matrix(&self) -> DMat3 {
        // Cofactors carry normals through any stretch or shear, even one that flattens.
        let linear = self.transform().matrix3;
        let [x, y, z] = [linear.x_axis, linear.y_axis, linear.z_axis];
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        cofactors * linear.determinant().signum()
    }

    /// Whether the transform turns the mesh inside out, so that its triangles must be rewound.
    #[inline(always)]
    pub fn is_mirrored(&self) -> bool {
        self.transform().matrix3.determinant() < 0.0
    }

    /// The triangles that the item writes, wound to face outwards.
    #[inline(always)]
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [u32; 3]> + use<'a> {
        self.prototype.triangles(self.is_mirrored())
    }

    /// Calls `fill` with each of `slots` and a vertex that the item writes, in the world.
    #[inline(always)]
    pub fn fill_vertices<T>(&self, slots: &mut [T], mut fill: impl FnMut(&mut T, DVec3)) {
        let local = &self.prototype.mesh().vertices[self.prototype.vertices.clone()];
        if self.prototype.layout != RecordLayout::Band {
            let transform = self.transform();
            for (slot, &point) in slots.iter_mut().zip(local) {
                fill(slot, transform.transform_point3(point));
            }
        } else if let Some(placed) = self.placed() {
            let to_file = self.prototype.to_file;
            for (slot, point) in slots.iter_mut().zip(placed.band_vertices(local)) {
                fill(slot, to_file.map_or(point, |it| it.transform_point3(point)));
            }
        }
    }

    /// The same in single precision, as files have them. Each is in the first three lanes.
    #[inline(always)]
    pub fn fill_points<T>(&self, slots: &mut [T], mut fill: impl FnMut(&mut T, Vec4)) {
        if self.prototype.layout == RecordLayout::Band {
            return self.fill_vertices(slots, |slot, at| fill(slot, at.as_vec3().extend(0.0)));
        }
        // With four lanes, the compiler works on whole columns at once.
        let transform = self.transform();
        let column = |index: usize| transform.matrix3.col(index).extend(0.0);
        let [x, y, z] = [column(0), column(1), column(2)];
        let origin = transform.translation.extend(0.0);
        let local = &self.prototype.mesh().vertices[self.prototype.vertices.clone()];
        for (slot, at) in slots.iter_mut().zip(local) {
            fill(slot, (x * at.x + y * at.y + z * at.z + origin).as_vec4());
        }
    }

    /// Whether [`Self::transform`] alone places the prototype's mesh.
    #[inline(always)]
    pub fn is_affine(&self) -> bool {
        self.prototype.layout != RecordLayout::Band
    }

    /// The coordinates of the vertices that the item writes, as text.
    #[inline(always)]
    pub fn vertex_texts<'s>(&self, scratch: &'s mut TextScratch) -> &'s [[NumberText; 3]] {
        let count = self.prototype.vertices.len();
        scratch.vertices.resize(count, [0.0; 3]);
        scratch.triples.resize(count, Default::default());
        self.fill_points(&mut scratch.vertices, |slot, point| {
            *slot = point.truncate().to_array()
        });
        format_floats(
            scratch.vertices.as_flattened(),
            scratch.triples.as_flattened_mut(),
        );
        &scratch.triples
    }

    /// Calls `write` with the corners of each of [`Self::triangles`] as text, where the mesh's
    /// first vertex has the number `first`.
    #[inline(always)]
    pub fn each_triangle_text(
        &self,
        first: u64,
        scratch: &mut TextScratch,
        mut write: impl FnMut([&NumberText; 3]),
    ) {
        // A vertex is a corner of about six triangles, so its number is formatted just once. That
        // does not pay for a slice, which may use any of the vertices of a large mesh.
        let is_whole = self.prototype.is_whole();
        let texts = &mut scratch.indices;
        texts.resize(
            if is_whole {
                self.prototype.vertices.len()
            } else {
                3
            },
            NumberText::default(),
        );
        for (text, number) in texts.iter_mut().zip(first..) {
            *text = NumberText::integer(number);
        }
        for mut corners in self.triangles() {
            if !is_whole {
                for (text, index) in texts.iter_mut().zip(corners) {
                    *text = NumberText::integer(first + u64::from(index));
                }
                corners = [0, 1, 2];
            }
            let [a, b, c] = corners;
            write([&texts[a as usize], &texts[b as usize], &texts[c as usize]]);
        }
    }
}

/// Where the numbers of one item after another are formatted.
#[derive(Default)]
pub(crate) struct TextScratch {
    vertices: Vec<[f32; 3]>,
    triples: Vec<[NumberText; 3]>,
    indices: Vec<NumberText>,
}

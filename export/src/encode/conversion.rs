//! What happens to a model on its way into a mesh file, and what the user is told of it.
//!
//! The model is turned and scaled, its round shapes get the sides of `--detail`, and parts that the
//! file's numbers cannot hold are left out. That last test must cost next to nothing, so it first
//! compares the size of a part's frame with a bound that is worked out once for its shape. Only a
//! part that fails this has its vertices looked at.

use glam::{DAffine3, DVec3};
use hashbrown::HashSet;
use polyvm_runtime::geometry::{Detail, Primitive, PrimitiveKind};
use polyvm_runtime::text::{counted, listed};
use polyvm_runtime::{Geometry, Part, Scene};

use super::item::Prototypes;
use crate::conventions::{Conventions, ModelSpace};
use crate::destination::Remark;
use crate::request::{MeshOptions, UpAxis};

/// A `sphere` stays round in any frame, and so may stick out of it. It never gets further from the
/// origin than this many times the frame's size.
const MAX_OVERHANG: f64 = 4.0;

/// The state of one model's conversion to one mesh format.
pub(super) struct Conversion {
    conventions: Conventions,
    options: MeshOptions,
    /// What is applied to every vertex, if anything is.
    pub transform: Option<DAffine3>,
    detail: Option<Detail>,
    /// How many parts have been left out.
    pub left_out: u64,
}

impl Conversion {
    /// It is ready for instances. Parts need [`Self::set_space`] first.
    pub fn new(conventions: Conventions, options: MeshOptions) -> Self {
        Self {
            conventions,
            options,
            transform: conventions.vertex_transform(ModelSpace::OF_INSTANCES, &options),
            detail: options.detail.map(Detail::new),
            left_out: 0,
        }
    }

    pub fn set_space(&mut self, space: ModelSpace) {
        self.transform = self.conventions.vertex_transform(space, &self.options);
    }

    /// The geometry that the file has in place of `geometry`.
    pub fn detailed(&mut self, geometry: &Geometry) -> Geometry {
        match &mut self.detail {
            Some(detail) => detail.applied_to(geometry),
            None => geometry.clone(),
        }
    }

    /// How large a frame may be for `geometry` to be sure to fit in the file. The size of a frame
    /// is the greatest sum of the magnitudes in one of its rows.
    pub fn safe_frame_size(&self, geometry: &Geometry) -> f32 {
        let placement = match geometry {
            Geometry::Shape(shape) => shape.placement,
            _ => DAffine3::IDENTITY,
        };
        let vertices = geometry.mesh().vertices.iter();
        let distances = vertices.map(|&at| placement.transform_point3(at).abs().max_element());
        let scale = self.transform.map_or(1.0, |it| it.matrix3.x_axis.length());
        let reach = MAX_OVERHANG * scale * distances.fold(1.0, f64::max);
        ((self.conventions.max_coordinate / reach) as f32).min(f32::MAX)
    }

    /// Whether every vertex of `part` fits in the file. If not, the part is counted as left out.
    #[cold]
    pub fn admits(&mut self, part: &Part) -> bool {
        let transform = self.transform.unwrap_or_default() * part.transform;
        let limit = DVec3::splat(self.conventions.max_coordinate);
        let fits = |&at: &DVec3| transform.transform_point3(at).abs().cmple(limit).all();
        let is_admitted = self
            .detailed(&part.geometry)
            .mesh()
            .vertices
            .iter()
            .all(fits);
        self.left_out += u64::from(!is_admitted);
        is_admitted
    }

    /// What the user should know about the finished file, which messages call `name`.
    pub fn remarks(&self, name: &str, scene: &Scene, prototypes: &Prototypes) -> Vec<Remark> {
        let remarks = [
            self.left_out_note(name, scene),
            self.open_surface_warning(name, prototypes),
            self.lying_solid_note(scene),
        ];
        remarks.into_iter().flatten().collect()
    }

    fn left_out_note(&self, name: &str, scene: &Scene) -> Option<Remark> {
        let count = self.left_out + scene.non_finite_part_count();
        (count > 0).then(|| {
            let parts = counted(count, "part");
            let limit = self.conventions.max_coordinate;
            Remark::Note(format!(
                "{parts} left out of {name}, for numbers that are not finite or lie beyond \
                 {limit:.1e}"
            ))
        })
    }

    fn open_surface_warning(&self, name: &str, prototypes: &Prototypes) -> Option<Remark> {
        if !self.conventions.is_for_printing {
            return None;
        }
        let mut names = HashSet::new();
        let open: Vec<_> = prototypes
            .iter()
            .filter_map(|prototype| prototype.primitive.as_ref())
            .filter(|primitive| names.insert(primitive.shape.name()) && is_open(primitive))
            .map(|primitive| &primitive.shape)
            .collect();
        if open.is_empty() {
            return None;
        }

        let advice = if open.iter().any(|it| matches!(it, PrimitiveKind::Shape(_))) {
            "`--solid` makes a model watertight, once the file of each `#shape` is closed"
        } else {
            "`--solid` makes the model watertight"
        };
        let shapes: Vec<_> = open.iter().map(|it| format!("`{}`", it.name())).collect();
        let shapes = listed(&shapes, "and");
        Some(Remark::Warning(format!(
            "{name} has open surfaces, from {shapes}, which a slicer may refuse; {advice}"
        )))
    }

    /// It names no file, so that several outputs bring it only once.
    fn lying_solid_note(&self, scene: &Scene) -> Option<Remark> {
        let keeps_axes = self.options.up.or(self.conventions.up).is_none();
        let is_lying = keeps_axes && ModelSpace::of(scene).up == UpAxis::Y;
        (scene.is_united() && is_lying).then(|| {
            let note = "the solid has +y up, as its script does, so a slicer will lay it on its \
                        side; `--up z` stands it upright";
            Remark::Note(note.to_owned())
        })
    }
}

/// Whether the shape has triangles that enclose nothing.
fn is_open(primitive: &Primitive) -> bool {
    match &primitive.shape {
        PrimitiveKind::Triangle(_) | PrimitiveKind::Mesh | PrimitiveKind::Tube(_) => true,
        PrimitiveKind::Shape(shape) => shape.mesh.check_closed().is_err(),
        _ => false,
    }
}

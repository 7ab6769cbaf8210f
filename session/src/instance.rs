//! The stable API for one instance of a model that is being streamed.

use polyvm_runtime::geometry::{PlacedInstance, PrimitiveKind};

use crate::Mesh;

/// One shape that an EisenScript program has placed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Instance<'a> {
    /// `box`, `grid`, `sphere`, `line`, `dot`, `triangle`, `mesh`, `cylinder`, `tube`, `ellipsoid`,
    /// `cone`, `torus`, `tetra`, `octa` or `icosa`; or `shape`, for one that `#shape` has made.
    pub shape: &'static str,
    /// The name that `#shape` has given it, and otherwise the same as [`Self::shape`].
    pub name: &'a str,
    /// The `shiny` of `box::shiny`.
    pub class: Option<&'a str>,
    /// Takes the unit cube to the world: three rows of four.
    pub matrix: [f32; 12],
    /// Red, green, blue and alpha, from 0 to 1.
    pub color: [f32; 4],
    placed: &'a PlacedInstance<'a>,
}

impl<'a> Instance<'a> {
    /// Returns `None` for a `template` primitive, which is only a mark for a render template.
    #[inline]
    pub(crate) fn of(placed: &'a PlacedInstance<'a>) -> Option<Self> {
        let primitive = placed.primitive;
        (primitive.shape != PrimitiveKind::Template).then(|| Self {
            shape: primitive.shape.family(),
            name: primitive.shape.name(),
            class: primitive.class.as_deref(),
            matrix: placed.transform.rows(),
            color: placed.color.0,
            placed,
        })
    }

    /// The frame at which a `mesh` or a `tube` starts. It ends at [`Self::matrix`].
    pub fn previous_matrix(&self) -> Option<[f32; 12]> {
        Some(self.placed.previous?.rows())
    }

    /// The corners of a `triangle`, in the world.
    pub fn corners(&self) -> Option<[[f32; 3]; 3]> {
        let PrimitiveKind::Triangle(corners) = self.placed.primitive.shape else {
            return None;
        };
        let frame = self.placed.part_transform();
        Some(corners.map(|corner| frame.transform_point3(corner).as_vec3().to_array()))
    }

    /// The shape as a mesh, in the world. A round one has its default number of sides.
    pub fn mesh(&self) -> Mesh {
        let part = self.placed.part();
        part.as_ref().map(Mesh::of).unwrap_or_default()
    }
}

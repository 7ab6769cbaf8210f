//! What the readers of a mesh format take for granted, and the turn and scale that follow from it.
//!
//! A Simplex post that is 60 mm tall along +z goes into glTF, which has metres and +y up, as 0.06
//! units under a quarter turn. A scale is always applied to the vertices, so that an object arrives
//! with a scale of 1. A format that has an up of its own also has a transform to say the turn with.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DQuat, DVec3};
use polyvm_runtime::Scene;

use crate::request::{MeshOptions, UpAxis};

const METRES_PER_MILLIMETRE: f64 = 0.001;

/// What the readers of one mesh format expect of a file.
#[derive(Clone, Copy)]
pub(crate) struct Conventions {
    /// The axis that its specification has pointing up, if it has one. The format must then write
    /// the [turn](Self::turn) itself.
    pub up: Option<UpAxis>,
    pub is_in_metres: bool,
    /// Whether it goes to slicers, which need closed surfaces.
    pub is_for_printing: bool,
    /// The largest coordinate that can be read back.
    pub max_coordinate: f64,
}

impl Conventions {
    /// Those of a format that has no axes or units of its own, and stores single precision.
    pub const PLAIN: Self = Self {
        up: None,
        is_in_metres: false,
        is_for_printing: false,
        max_coordinate: f32::MAX as f64,
    };

    /// The turn that takes the model's up to the file's.
    pub fn turn(self, model: ModelSpace, options: &MeshOptions) -> Option<QuarterTurn> {
        let to = options.up.or(self.up)?;
        (to != model.up).then_some(QuarterTurn { to })
    }

    /// The transform that is applied to every vertex, unless they all stay where they are.
    pub fn vertex_transform(self, model: ModelSpace, options: &MeshOptions) -> Option<DAffine3> {
        let mut scale = options.scale.unwrap_or(1.0);
        if self.is_in_metres && model.is_in_millimetres {
            scale *= METRES_PER_MILLIMETRE;
        }
        let turn = self.turn(model, options).filter(|_| self.up.is_none());
        let matrix = turn.map_or(DMat3::IDENTITY, QuarterTurn::matrix) * scale;
        (matrix != DMat3::IDENTITY).then(|| DAffine3::from_mat3(matrix))
    }
}

/// The axes and the unit of a model.
#[derive(Clone, Copy)]
pub(crate) struct ModelSpace {
    pub up: UpAxis,
    is_in_millimetres: bool,
}

impl ModelSpace {
    /// That of instances, which reach a file before there is a scene to ask.
    pub const OF_INSTANCES: Self = Self {
        up: UpAxis::Y,
        is_in_millimetres: false,
    };

    pub fn of(scene: &Scene) -> Self {
        Self {
            up: if scene.is_z_up() {
                UpAxis::Z
            } else {
                UpAxis::Y
            },
            is_in_millimetres: scene.is_in_millimetres(),
        }
    }
}

/// The rotation about x that takes one of +y and +z to the other. It keeps the front in front.
#[derive(Clone, Copy)]
pub(crate) struct QuarterTurn {
    to: UpAxis,
}

impl QuarterTurn {
    /// Its entries are exact, so it only swaps coordinates and changes their signs.
    pub fn matrix(self) -> DMat3 {
        match self.to {
            UpAxis::Y => DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y),
            UpAxis::Z => DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y),
        }
    }

    pub fn quaternion(self) -> DQuat {
        match self.to {
            UpAxis::Y => DQuat::from_rotation_x(-FRAC_PI_2),
            UpAxis::Z => DQuat::from_rotation_x(FRAC_PI_2),
        }
    }
}

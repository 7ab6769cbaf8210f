//! The options of a mesh file, and how the command line spells them.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::str::FromStr;

use polyvm_runtime::geometry::Detail;
use polyvm_runtime::{ModelKind, Scene};

/// Wide enough for any change of unit, and it keeps out zero, infinity and NaN.
const SCALES: RangeInclusive<f64> = 1e-30..=1e30;

/// The axis that points up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpAxis {
    /// As in glTF, EisenScript and Zomic.
    Y,
    /// As in slicers, Blender, Simplex and Blox.
    Z,
}

impl FromStr for UpAxis {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "y" | "Y" => Ok(Self::Y),
            "z" | "Z" => Ok(Self::Z),
            _ => Err("write y or z"),
        }
    }
}

/// How a model is written to STL, OBJ, PLY, GLB, 3MF and AMF.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MeshOptions {
    /// The axis of the file along which the model's own up is to lie. By default that is +z in 3MF
    /// and +y in GLB, and other formats keep the script's axes.
    pub up: Option<UpAxis>,
    /// What every coordinate is multiplied by, on top of any change of unit.
    pub scale: Option<f64>,
    /// The number of sides of spheres, cylinders, cones and tori.
    pub detail: Option<u32>,
    /// Whether an OBJ has its colours in linear light, and not in sRGB.
    pub linear_colors: bool,
    /// Whether an OBJ has its colours on its vertices, and not in an MTL file.
    pub vertex_colors: bool,
    /// Whether a Zome model has the shapes of the real balls and struts, and not round ones.
    pub real_parts: bool,
}

impl MeshOptions {
    /// `scene` with the shapes that a mesh of it is to have.
    pub fn shaped<'a>(&self, scene: &'a Scene) -> Cow<'a, Scene> {
        let real = self.real_parts.then(|| scene.with_real_parts());
        real.flatten().map_or(Cow::Borrowed(scene), Cow::Owned)
    }

    /// Fails with a message if a value is out of range for a model of this kind.
    pub fn check(&self, model_kind: ModelKind) -> Result<(), String> {
        if self.scale.is_some_and(|scale| !SCALES.contains(&scale)) {
            let (least, most) = SCALES.into_inner();
            return Err(format!(
                "`--scale` takes a factor from {least:e} to {most:e}"
            ));
        }

        // Solids get their sides as the script runs, which has limits of its own.
        let (least, most) = (Detail::MIN_SIDES, Detail::MAX_SIDES);
        let is_refused = |sides| !(least..=most).contains(&sides);
        if model_kind == ModelKind::Parts && self.detail.is_some_and(is_refused) {
            return Err(format!(
                "`--detail` takes from {least} sides up to the limit of {most}"
            ));
        }
        Ok(())
    }
}

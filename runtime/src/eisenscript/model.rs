//! What an EisenScript run builds.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::{Raytracer, Tables, Tally};
use crate::geometry::{InstanceDecoder, KeptRun, PlacedInstance, Rgba};

/// Structure Synth's camera: `eye = translation + scale · rotation · (world - pivot)`, looking
/// along -z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub translation: [f64; 3],
    pub pivot: [f64; 3],
    /// Row by row.
    pub rotation: [f64; 9],
    pub scale: f64,
    /// Vertical, in degrees.
    pub field_of_view: f64,
}

impl Default for Camera {
    fn default() -> Self {
        let rotation = DMat3::IDENTITY.to_cols_array();
        Self {
            translation: [0.0, 0.0, -20.0],
            pivot: [0.0; 3],
            rotation,
            scale: 0.4,
            field_of_view: 22.0,
        }
    }
}

impl Camera {
    pub fn eye_to_world(&self) -> DAffine3 {
        let linear = DMat3::from_cols_array(&self.rotation).transpose() * self.scale;
        let offset = DVec3::from(self.translation) - linear * DVec3::from(self.pivot);
        let world_to_eye = DAffine3::from_mat3_translation(linear, offset);
        world_to_eye.inverse()
    }
}

/// The instances and settings that one run has left, or in the REPL all the runs so far.
#[derive(Clone, Default)]
pub struct Model {
    /// Whether the script reads `frame`, `frames` or `time`.
    pub uses_time: bool,
    pub tables: Arc<Tables>,
    pub tally: Tally,
    pub background: Option<Rgba>,
    pub camera: Option<Camera>,
    pub raytracer: Arc<Raytracer>,
    /// What each run has kept of its instances.
    pub runs: Vec<KeptRun>,
}

impl Model {
    /// The instances that were kept, template marks included, in the order in which they were made.
    pub fn placed(&self) -> impl Iterator<Item = PlacedInstance<'_>> {
        let mut decoder = InstanceDecoder::default();
        let records = self.runs.iter().flat_map(KeptRun::records);
        records.filter_map(move |record| decoder.decode(&record, &self.tables.primitives))
    }

    /// Adds what a later run of the same script built.
    pub fn extend(&mut self, later: Self) {
        self.tally.merge(&later.tally);
        self.runs.extend(later.runs);
        self.uses_time |= later.uses_time;
        self.tables = later.tables;
        self.background = later.background;
        self.camera = later.camera;
        self.raytracer = later.raytracer;
    }
}

//! The settings that a script's `set` commands change while it runs.

use super::{Camera, ColorPool, Randomness, Raytracer, RaytracerChange};
use crate::geometry::{Rgba, to_rgba};

/// What one `set` command does to the [`Settings`].
#[derive(Clone, Debug)]
pub enum Change {
    Seed(i32),
    /// `set rng old` if true, and `set rng new` if false.
    OldGenerator(bool),
    Pool(ColorPool),
    Background(Rgba),
    /// `set background random`.
    RandomBackground,
    Raytracer(RaytracerChange),
    // The rest each set one field of the camera.
    Translation([f64; 3]),
    Pivot([f64; 3]),
    Rotation([f64; 9]),
    Scale(f64),
    FieldOfView(f64),
}

/// The state that `set` commands and random draws change. It lasts from one REPL input to the next.
#[derive(Clone)]
pub struct Settings {
    pub random: Randomness,
    pub pool: ColorPool,
    pub background: Option<Rgba>,
    /// Present once the script has set any part of it.
    pub camera: Option<Camera>,
    pub raytracer: Raytracer,
    /// The seed of `set seed initial`, which is drawn when that command first runs.
    pub(super) initial_seed: Option<u32>,
}

impl Settings {
    pub fn new(seed: u32) -> Self {
        Self {
            random: Randomness::new(seed),
            pool: ColorPool::RandomHue,
            background: None,
            camera: None,
            raytracer: Raytracer::default(),
            initial_seed: None,
        }
    }

    pub(super) fn apply(&mut self, change: &Change) {
        match *change {
            Change::Seed(seed) => self.random.reseed(seed.cast_unsigned()),
            Change::OldGenerator(is_old) => self.random.choose_generator(is_old),
            Change::Pool(ref pool) => self.pool = pool.clone(),
            Change::Background(color) => self.background = Some(color),
            Change::RandomBackground => {
                self.background = Some(to_rgba(self.pool.draw(&mut self.random)));
            }
            Change::Raytracer(ref change) => self.raytracer.apply(change),
            Change::Translation(translation) => self.camera_mut().translation = translation,
            Change::Pivot(pivot) => self.camera_mut().pivot = pivot,
            Change::Rotation(rotation) => self.camera_mut().rotation = rotation,
            Change::Scale(scale) => self.camera_mut().scale = scale,
            Change::FieldOfView(degrees) => self.camera_mut().field_of_view = degrees,
        }
    }

    fn camera_mut(&mut self) -> &mut Camera {
        self.camera.get_or_insert_default()
    }
}

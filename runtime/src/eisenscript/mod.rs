//! EisenScript's runtime: random numbers, colour pools, and the way of instances from the machines to the outputs.

mod color_pool;
mod model;
pub mod natives;
mod random;
mod stream;
mod tally;
mod workers;

use std::sync::Arc;

pub use color_pool::Pool;
pub use model::{Camera, Model, Slider};
use polyvm_vm::{Fault, Instance};
pub use random::Randomness;
pub use tally::Tally;
pub use workers::{Job, run};

use self::stream::Share;
use crate::geometry::{Primitive, Rgba};
use crate::{LanguageState, Progress};

/// The tables that a script's bytecode refers to by index.
#[derive(Clone, Default)]
pub struct Plan {
    pub primitives: Vec<Primitive>,
    pub changes: Vec<Change>,
}

/// What a `set` does to the [`Settings`].
#[derive(Clone, Debug)]
pub enum Change {
    Seed(i32),
    OldGenerator(bool),
    Pool(Pool),
    Background(Rgba),
    Translation([f64; 3]),
    Pivot([f64; 3]),
    Rotation([f64; 9]),
    Scale(f64),
    FieldOfView(f64),
}

/// The state that `set` commands and draws change.
#[derive(Clone)]
pub struct Settings {
    pub random: Randomness,
    pub pool: Pool,
    pub background: Option<Rgba>,
    /// Present once the script has set any part of it.
    pub camera: Option<Camera>,
    initial_seed: Option<u32>,
}

impl Settings {
    pub fn new(seed: u32) -> Self {
        Self {
            random: Randomness::new(seed),
            pool: Pool::RandomHue,
            background: None,
            camera: None,
            initial_seed: None,
        }
    }

    fn apply(&mut self, change: &Change) {
        match *change {
            Change::Seed(seed) => self.random.reseed(seed.cast_unsigned()),
            Change::OldGenerator(is_old) => self.random.choose_generator(is_old),
            Change::Pool(ref pool) => self.pool = pool.clone(),
            Change::Background(color) => self.background = Some(color),
            Change::Translation(translation) => {
                self.camera.get_or_insert_default().translation = translation
            }
            Change::Pivot(pivot) => self.camera.get_or_insert_default().pivot = pivot,
            Change::Rotation(rotation) => self.camera.get_or_insert_default().rotation = rotation,
            Change::Scale(scale) => self.camera.get_or_insert_default().scale = scale,
            Change::FieldOfView(degrees) => {
                self.camera.get_or_insert_default().field_of_view = degrees
            }
        }
    }
}

/// A limit that ended a run while there was more to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    Objects(i64),
    DefaultDepth(i64),
}

/// One machine's part in a run.
pub struct State {
    plan: Arc<Plan>,
    settings: Settings,
    tally: Tally,
    share: Share,
    cut: Option<Cut>,
    progress: Arc<Progress>,
    /// How much of the tally the progress counter has been told of.
    reported: u64,
}

impl Default for State {
    fn default() -> Self {
        Self::new(
            Arc::default(),
            Settings::new(1),
            Share::default(),
            Arc::default(),
        )
    }
}

impl State {
    /// Threads share the progress counter, so they touch it seldom.
    const PROGRESS_STEP: u64 = 1 << 14;

    fn new(plan: Arc<Plan>, settings: Settings, share: Share, progress: Arc<Progress>) -> Self {
        Self {
            plan,
            settings,
            tally: Tally::default(),
            share,
            cut: None,
            progress,
            reported: 0,
        }
    }
}

impl LanguageState for State {
    fn draws(&mut self, chunk: &mut [u32]) -> Option<usize> {
        Some(self.settings.random.draw_ahead(chunk))
    }

    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.tally.add(chunk, &self.plan.primitives);
        if self.tally.count - self.reported >= Self::PROGRESS_STEP {
            self.progress.advance(
                self.tally.count - std::mem::replace(&mut self.reported, self.tally.count),
            );
        }
        self.share.write(chunk)
    }
}

//! The state that EisenScript's natives work on.

use std::sync::Arc;

use polyvm_vm::{Affine, Fault, Instance};

use super::stream::{Stream, StreamWriter};
use super::{Model, Randomness, Settings, Tables, Tally};
use crate::geometry::{KeptRun, Part, Primitive, PrimitiveKind, SourcePosition, to_hsv};
use crate::text::grouped;
use crate::{LanguageState, Progress};

/// How many instances a thread makes between updates of the progress counter. All threads share the
/// counter, so frequent updates would contend for its cache line.
const PROGRESS_STEP: u64 = 1 << 14;

/// A limit that ended a run while there was more to build, with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    /// `maxobjects`.
    Objects(i64),
    /// The `maxdepth` that applies when the script sets none.
    DefaultDepth(i64),
}

impl Cutoff {
    /// The note that tells the user which limit was hit, and how to raise it.
    fn note(self) -> String {
        let (what, key, limit) = match self {
            Self::Objects(limit) => ("`maxobjects`", "maxobjects", limit.max(0)),
            Self::DefaultDepth(limit) => ("the default `maxdepth`", "maxdepth", limit),
        };
        let higher = (limit * 10).clamp(1000, i32::MAX.into());
        let limit = grouped(limit.unsigned_abs());
        format!(
            "{what} of {limit} cut the model short; \
             raise it with a line such as `set {key} {higher}`"
        )
    }
}

/// One thread's state during a run.
pub struct State {
    pub(super) tables: Arc<Tables>,
    pub(super) settings: Settings,
    /// The instances that this thread has made.
    pub(super) tally: Tally,
    pub(super) writer: StreamWriter,
    pub(super) cut: Option<Cutoff>,
    progress: Arc<Progress>,
    /// How many of the tally's instances have been added to `progress`.
    reported: u64,
}

impl Default for State {
    fn default() -> Self {
        Self::new(
            Arc::default(),
            Settings::new(1),
            StreamWriter::default(),
            Arc::default(),
        )
    }
}

impl State {
    pub(super) fn new(
        tables: Arc<Tables>,
        settings: Settings,
        writer: StreamWriter,
        progress: Arc<Progress>,
    ) -> Self {
        Self {
            tables,
            settings,
            tally: Tally::default(),
            writer,
            cut: None,
            progress,
            reported: 0,
        }
    }

    /// The state for an imported script, which runs on the importer's VM and keeps its instances.
    pub(crate) fn for_import(seed: u32, progress: Arc<Progress>) -> Self {
        progress.begin("instances", None);
        let stream = Arc::new(Stream::new(Arc::default(), None, true, u64::MAX));
        let writer = StreamWriter::new(stream, true);
        Self::new(Arc::default(), Settings::new(seed), writer, progress)
    }

    /// Prepares an imported script for its next [`Job`](super::Job).
    pub(crate) fn begin_stage(&mut self, tables: Arc<Tables>, seed: Option<u32>) {
        self.tables = tables;
        if let Some(seed) = seed {
            self.settings.random = Randomness::new(seed);
        }
    }

    /// Ends a run that [`Self::for_import`] began.
    pub(crate) fn finish(mut self, notes: &mut Vec<String>) -> Result<Model, Fault> {
        self.writer.finish_segment()?;
        Ok(self.into_model(notes))
    }

    /// The model of a run that has paused, with three rods that show the axes of `frame`.
    pub fn model_so_far(&self, frame: Option<Affine>) -> Model {
        let mut tables = Tables::clone(&self.tables);
        let rod = Primitive {
            shape: PrimitiveKind::Box,
            class: None,
            source: SourcePosition::default(),
        };
        let tag = rod.tag(tables.primitives.len());
        tables.primitives.push(rod);

        let axes = frame.into_iter().flat_map(|frame| Part::axes(frame.into()));
        let rods = Vec::from_iter(axes.map(|part| Instance {
            transform: part.transform.into(),
            color: to_hsv(part.color.to_bytes()),
            tag,
        }));
        let mut list = self.writer.copy_kept();
        list.extend(&rods);
        let mut tally = self.tally.clone();
        tally.add(&rods, &tables.primitives);

        Model {
            tables: Arc::new(tables),
            tally,
            background: self.settings.background,
            camera: self.settings.camera,
            raytracer: Arc::new(self.settings.raytracer.clone()),
            runs: vec![KeptRun {
                flat: Some(Arc::new(list)),
                groups: None,
            }],
            ..Model::default()
        }
    }

    /// The finished model. Adds a note to `notes` if a limit cut it short.
    pub(super) fn into_model(self, notes: &mut Vec<String>) -> Model {
        notes.extend(self.cut.map(Cutoff::note));
        Model {
            uses_time: false,
            tables: self.tables,
            tally: self.tally,
            background: self.settings.background,
            camera: self.settings.camera,
            raytracer: Arc::new(self.settings.raytracer),
            runs: vec![KeptRun {
                flat: self.writer.take_kept().map(Arc::new),
                groups: None,
            }],
        }
    }
}

impl LanguageState for State {
    fn draws(&mut self, chunk: &mut [u32]) -> Option<usize> {
        Some(self.settings.random.draw_ahead(chunk))
    }

    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.tally.add(chunk, &self.tables.primitives);

        let unreported = self.tally.count - self.reported;
        if unreported >= PROGRESS_STEP {
            self.progress.advance(unreported);
            self.reported = self.tally.count;
        }

        self.writer.write(chunk)
    }
}

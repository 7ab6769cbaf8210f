//! The parts that a scene holds one by one, and their simplification.
//!
//! There may be tens of millions, so they are neither copied nor walked often. A first walk counts
//! them and draws a random sample, on which cell sizes can be tried. A second clusters them all.

use std::io;

use hashbrown::HashMap;
use polyvm_runtime::geometry::LevelOfDetail;
use polyvm_runtime::{Geometry, Part, PartSink, Scene};

use super::batches::{INSTANCE_BYTES, stored_size};
use super::clusterer::{Clusterer, DrawnPart};
use super::element::Element;
use super::grid::{CellSize, GridLayout, mix};
use super::shape::{BOX_TRIANGLES, ModelSize};
use crate::JobControl;

/// The most parts in a sample. It is twice the clusters of the finest simplified level, so that
/// most of them are met.
const MAX_SAMPLE: usize = 1 << 19;

/// The progress bar advances by this many parts at a time.
const PROGRESS_STRIDE: u64 = 4096;

/// Chao1 gives a lower bound, and too low an estimate costs another walk over all the parts. So
/// this many times as many clusters are taken to have been missed.
const MISSED_CLUSTER_MARGIN: f64 = 2.0;

/// Where the parts come from.
pub(super) enum PartSource<'a> {
    /// All that the scene does not hold as groups.
    Scene(&'a Scene),
    /// A finer level, which is quicker to walk than the scene.
    Simplified(Vec<DrawnPart>),
}

impl PartSource<'_> {
    /// Gives `sink` every part. `count` is for the progress bar.
    fn walk(
        &self,
        level: LevelOfDetail,
        count: Option<u64>,
        job_control: &JobControl,
        sink: &mut dyn PartSink,
    ) -> io::Result<()> {
        job_control.progress.begin("parts", count);
        let mut sink = SupervisedSink {
            sink,
            job_control,
            count: 0,
        };
        let scene = match self {
            Self::Simplified(parts) => {
                return parts.iter().try_for_each(|(part, _)| sink.part(part));
            }
            Self::Scene(scene) if !scene.is_made_of_instances() => {
                return scene.parts_at(level, &mut sink);
            }
            Self::Scene(scene) => scene,
        };

        for run in scene.kept_runs() {
            let (None, Some(list)) = (&run.groups, &run.flat) else {
                continue;
            };
            for index in 0..list.record_count() {
                let placed = list.get(index, scene.primitives());
                if let Some(part) = placed.and_then(|placed| placed.part()) {
                    sink.part(&part)?;
                }
            }
        }
        Ok(())
    }
}

/// Passes parts on, shows progress, and fails once the export is cancelled.
struct SupervisedSink<'a> {
    sink: &'a mut dyn PartSink,
    job_control: &'a JobControl,
    count: u64,
}

impl PartSink for SupervisedSink<'_> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.sink.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.job_control.check()?;
        self.count += 1;
        if self.count.is_multiple_of(PROGRESS_STRIDE) {
            self.job_control.progress.advance(PROGRESS_STRIDE);
        }
        self.sink.part(part)
    }
}

/// Some parts, and what a first walk over them has found.
pub(super) struct FlatModel<'a> {
    source: PartSource<'a>,
    survey: Survey,
    layout: GridLayout,
}

impl<'a> FlatModel<'a> {
    pub fn new(source: PartSource<'a>, job_control: &JobControl) -> io::Result<Self> {
        let mut survey = Survey::default();
        source.walk(LevelOfDetail::Low, None, job_control, &mut survey)?;
        let layout = GridLayout::of(survey.elements());
        Ok(Self {
            source,
            survey,
            layout,
        })
    }

    pub fn size(&self) -> ModelSize {
        self.survey.size
    }

    /// Whether the parts are divided into named objects, which the user looks at one at a time.
    pub fn has_objects(&self) -> bool {
        self.survey.has_objects
    }

    /// A sample of the parts.
    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.survey.elements()
    }

    /// Gives `sink` every part, unclustered.
    pub fn walk(
        &self,
        level: LevelOfDetail,
        job_control: &JobControl,
        sink: &mut dyn PartSink,
    ) -> io::Result<()> {
        self.source
            .walk(level, Some(self.size().parts), job_control, sink)
    }

    /// About what the simplified parts would cost to draw, or some number above `budget`.
    pub fn estimate_triangles(&self, size: CellSize, budget: u64) -> u64 {
        let grid = self.layout.grid(size);
        // By cluster: how many sampled parts it has, and what it costs.
        let mut clusters: HashMap<u64, (u32, u64)> = HashMap::new();
        for sampled in &self.survey.sample {
            let shape = size.shape_for(&sampled.element);
            let key = grid.key(&sampled.element, sampled.is_translucent);
            let own_cost = shape.triangles().max(sampled.storage_cost.into());
            let (count, cost) = clusters.entry(key).or_insert((0, own_cost));
            *count += 1;
            if *count == 2 && shape.stand_in() != shape {
                *cost = BOX_TRIANGLES;
            }
            if clusters.len() as u64 * BOX_TRIANGLES > budget {
                return u64::MAX;
            }
        }

        // The Chao1 estimator: the more clusters were met once rather than twice, the more were
        // missed. No more can have been missed than there are parts outside the sample.
        let met = |times| clusters.values().filter(move |(count, _)| *count == times);
        let missed_per_single = met(1).count() as f64 / (2 * met(2).count() + 1) as f64;
        let missed_per_single = MISSED_CLUSTER_MARGIN * missed_per_single;
        let unsampled_per_part = f64::from(self.survey.halvings).exp2() - 1.0;
        let cost_of_singles: u64 = met(1).map(|(_, cost)| cost).sum();
        let missed = cost_of_singles as f64 * missed_per_single.min(unsampled_per_part);
        clusters.values().map(|(_, cost)| cost).sum::<u64>() + missed as u64
    }

    /// One part for each cluster, unless those would cost more than `budget`.
    pub fn simplified(
        &self,
        size: CellSize,
        budget: u64,
        job_control: &JobControl,
    ) -> io::Result<Option<Vec<DrawnPart>>> {
        let mut clusterer = Clusterer::new(self.layout.grid(size), size, budget);
        self.walk(LevelOfDetail::Low, job_control, &mut clusterer)?;
        let Some(parts) = clusterer.finish() else {
            return Ok(None);
        };

        let cost = |(part, shape): &DrawnPart| shape.triangles().max(storage_cost(part).into());
        let is_within_budget = parts.iter().map(cost).sum::<u64>() <= budget;
        Ok(is_within_budget.then_some(parts))
    }
}

/// The triangles of as many boxes as take the room of `part`. Charging a mesh this much makes the
/// budget of triangles bound the size of the page too. A shared mesh takes next to no room, and is
/// charged its own triangles.
fn storage_cost(part: &Part) -> u32 {
    match &part.geometry {
        Geometry::Shape(shared) => shared.mesh.triangles.len() as u32,
        _ => (stored_size(part) * BOX_TRIANGLES as usize / INSTANCE_BYTES) as u32,
    }
}

struct SampledPart {
    element: Element,
    is_translucent: bool,
    storage_cost: u32,
    /// The part stays in the sample for this many halvings.
    rank: u32,
}

/// Counts parts and samples them.
#[derive(Default)]
struct Survey {
    size: ModelSize,
    has_objects: bool,
    sample: Vec<SampledPart>,
    /// How often the sample has filled up, and has lost a random half of its parts.
    halvings: u32,
}

impl Survey {
    fn elements(&self) -> impl Iterator<Item = &Element> + Clone {
        self.sample.iter().map(|sampled| &sampled.element)
    }
}

impl PartSink for Survey {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        self.has_objects = true;
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.size.parts += 1;
        self.size.triangles += BOX_TRIANGLES.max(part.mesh().triangles.len() as u64);
        self.size.bytes += stored_size(part) as u64;

        let rank = mix(self.size.parts).trailing_zeros();
        if rank < self.halvings || self.has_objects {
            return Ok(());
        }
        let element = Element::of(part);
        if element.is_finite() {
            self.sample.push(SampledPart {
                element,
                is_translucent: part.color.alpha() < 1.0,
                storage_cost: storage_cost(part),
                rank,
            });
        }
        if self.sample.len() >= MAX_SAMPLE {
            self.halvings += 1;
            self.sample.retain(|sampled| sampled.rank >= self.halvings);
        }
        Ok(())
    }
}

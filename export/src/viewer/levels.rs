//! Chooses the levels of detail that a page holds.
//!
//! Which browser will open a page is not known when it is written. So it has a level for a GPU and,
//! if that is too much to draw in software, a coarser one. A level is the whole model if that fits
//! its budget. Otherwise it is simplified with the smallest cells that bring it within the budget,
//! which are found by bisection.

use std::io;

use glam::Vec3;
use polyvm_runtime::Scene;
use polyvm_runtime::geometry::LevelOfDetail;

use super::batches::Batches;
use super::flat::{FlatModel, PartSource};
use super::grid::CellSize;
use super::group_buffers::GroupBuffers;
use super::grouped::GroupedModel;
use super::shape::ModelSize;
use crate::JobControl;

/// How many triangles a browser is given.
struct Budget {
    /// A model with up to this many is shown whole.
    whole: u64,
    /// A larger one is simplified to this many.
    simplified: u64,
}

/// A million boxes are shown whole. A model that must be simplified anyway goes down to where the
/// page adds ambient occlusion, which shows its form better than more parts would.
const GPU_BUDGET: Budget = Budget {
    whole: 16_000_000,
    simplified: 3_000_000,
};

/// This is 50,000 boxes whole, and otherwise 20,000.
const SOFTWARE_BUDGET: Budget = Budget {
    whole: 600_000,
    simplified: 240_000,
};

/// A model whose geometry takes more room than this is simplified, so that its page opens quickly.
const MAX_WHOLE_BYTES: u64 = 32 << 20;

/// A ball with holes has 720 triangles, and about a third of a Zome model's parts are balls. So
/// this many parts are within the budget for software.
const MAX_PARTS_WITH_HOLES: u64 = 2_000;

/// The smallest cell that is tried is this many octaves below the size of the model. That is more
/// than an `f32` resolves, so that one distant part does not coarsen all the rest.
const OCTAVES_TRIED: i32 = 40;

/// The model at one level of detail.
pub(super) struct Level {
    pub is_simplified: bool,
    /// How many parts and stand-ins the page draws.
    pub parts: u64,
    pub batches: Batches,
    /// One for each run that was kept as groups.
    pub groups: Vec<GroupBuffers>,
}

/// The levels of `scene`, the finest first, and the number of parts that it really has.
pub(super) fn levels_of(scene: &Scene, job_control: &JobControl) -> io::Result<(Vec<Level>, u64)> {
    let mut builder = LevelBuilder::new(scene, job_control)?;
    let size = builder.size();

    // Clustering merges whole parts. It would ruin a single solid, and objects that are looked at
    // one at a time.
    let can_simplify = size.parts > 1 && !builder.flat.has_objects();
    let fits = |budget: &Budget| {
        !can_simplify || size.triangles <= budget.whole && size.bytes <= MAX_WHOLE_BYTES
    };

    let mut levels = Vec::new();
    if fits(&GPU_BUDGET) {
        levels.push(builder.whole()?);
    } else {
        levels.push(builder.simplified(GPU_BUDGET.simplified)?);
    }
    if !fits(&SOFTWARE_BUDGET) {
        levels.push(builder.simplified(SOFTWARE_BUDGET.simplified)?);
    }
    Ok((levels, size.parts))
}

/// Makes levels, from the finest to the coarsest. A REPL's scene may have both flat and grouped
/// runs, and then they share one budget and one size of cell.
struct LevelBuilder<'a> {
    flat: FlatModel<'a>,
    grouped: Vec<GroupedModel<'a>>,
    job_control: &'a JobControl,
}

impl<'a> LevelBuilder<'a> {
    fn new(scene: &'a Scene, job_control: &'a JobControl) -> io::Result<Self> {
        let mut grouped = Vec::new();
        for run in scene.kept_runs() {
            if let Some(groups) = &run.groups
                && groups.root().instances > 0
            {
                grouped.push(GroupedModel::new(groups, scene.primitives(), job_control)?);
            }
        }
        Ok(Self {
            flat: FlatModel::new(PartSource::Scene(scene), job_control)?,
            grouped,
            job_control,
        })
    }

    fn size(&self) -> ModelSize {
        let mut total = self.flat.size();
        for size in self.grouped.iter().map(GroupedModel::size) {
            total.parts = total.parts.saturating_add(size.parts);
            total.triangles = total.triangles.saturating_add(size.triangles);
            total.bytes += size.bytes;
        }
        total
    }

    fn whole(&mut self) -> io::Result<Level> {
        let mut batches = Batches::default();
        // Real Zome parts without holes have fewer triangles than the round ones that were counted.
        let level = if self.flat.size().parts <= MAX_PARTS_WITH_HOLES {
            LevelOfDetail::High
        } else {
            LevelOfDetail::Medium
        };
        self.flat.walk(level, self.job_control, &mut batches)?;
        batches.refine_spheres();
        self.level(batches, None)
    }

    fn simplified(&mut self, budget: u64) -> io::Result<Level> {
        let largest = self.largest_cell_size();
        let mut size = self.smallest_cell_size(largest, budget)?;

        // The estimate for the flat parts came from a sample, and may prove too low. Past the
        // largest size the budget is waived, so that this always ends.
        let mut steps = 1;
        let parts = loop {
            let left = if size <= largest {
                budget.saturating_sub(self.grouped_triangles(size)?)
            } else {
                u64::MAX
            };
            if let Some(parts) = self.flat.simplified(size, left, self.job_control)? {
                break parts;
            }
            size.0 += steps;
            steps *= 2;
        };

        let mut batches = Batches::default();
        for (part, shape) in &parts {
            batches.add(part, *shape)?;
        }
        self.flat = FlatModel::new(PartSource::Simplified(parts), self.job_control)?;
        self.level(batches, Some(size))
    }

    /// Completes a level whose flat parts are in `batches`.
    fn level(&mut self, batches: Batches, size: Option<CellSize>) -> io::Result<Level> {
        let mut parts = self.flat.size().parts;
        let mut groups = Vec::new();
        for model in &mut self.grouped {
            let buffers = GroupBuffers::of(model, size, self.job_control)?;
            parts += buffers.instances;
            groups.push(buffers);
        }
        Ok(Level {
            is_simplified: size.is_some(),
            parts,
            batches,
            groups,
        })
    }

    /// The size of a cell that could hold the whole model.
    fn largest_cell_size(&self) -> CellSize {
        let mut low = Vec3::MAX;
        let mut high = Vec3::MIN;
        let grouped = self.grouped.iter().map(GroupedModel::element);
        for element in self.flat.elements().chain(grouped) {
            low = low.min(element.center - element.half_extent());
            high = high.max(element.center + element.half_extent());
        }
        CellSize::at_least((high - low).element_sum())
    }

    /// The smallest size at which the model is expected to cost no more than `budget`.
    fn smallest_cell_size(&self, largest: CellSize, budget: u64) -> io::Result<CellSize> {
        let mut too_small = largest.0 - OCTAVES_TRIED * CellSize::OCTAVE;
        let mut large_enough = largest.0;
        while too_small + 1 < large_enough {
            self.job_control.check()?;
            let size = CellSize(too_small.midpoint(large_enough));
            let left = budget.checked_sub(self.grouped_triangles(size)?);
            if left.is_some_and(|left| self.flat.estimate_triangles(size, left) <= left) {
                large_enough = size.0;
            } else {
                too_small = size.0;
            }
        }
        Ok(CellSize(large_enough))
    }

    fn grouped_triangles(&self, size: CellSize) -> io::Result<u64> {
        let mut total = 0_u64;
        for model in &self.grouped {
            total = total.saturating_add(model.triangles(size, self.job_control)?);
        }
        Ok(total)
    }
}

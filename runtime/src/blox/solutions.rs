//! The natives for `Build` and `Display`.

use std::sync::Arc;

use polyvm_vm::{Fault, HostObject, Native, Object, native};

use super::box_set::{BoxSet, FrameCopy};
use super::build::{BuildProblem, BuildSearch, find_clash};
use super::objects::{Frame, Rule, StructureObject, with_boxes};
use super::warnings::{Warning, span_of};
use super::{BuildCount, State, Structure, sets};
use crate::text::{counted, grouped};
use crate::{Services, World};

/// The most solutions that a `Build` puts in a set, unless `--max-display` asks for more. Each is a
/// structure of its own, and there may be billions.
const MAX_SET_SOLUTIONS: u64 = 100_000;

/// The most frames in all of those, which keeps a set of large solutions to about 200 MB.
const MAX_SET_FRAMES: u64 = 2_000_000;

/// What a `Build` found. The solutions are listed only if they are displayed or put in a set.
#[derive(Clone)]
struct Solutions {
    problem: Arc<BuildProblem>,
    count: u64,
}

impl HostObject for Solutions {}

impl Solutions {
    /// The boxes of each solution, or of `limit` of them if there are more.
    fn list(&self, limit: u64, services: &Services) -> Result<Vec<Vec<FrameCopy>>, Fault> {
        search(&self.problem, services).list(limit.min(self.count))
    }
}

fn search<'a>(problem: &'a BuildProblem, services: &'a Services) -> BuildSearch<'a> {
    BuildSearch {
        problem,
        control: &services.control,
        progress: &services.progress,
    }
}

pub static BUILD: Native = native! {
    "blox/build",
    "Counts the structures.",
    |call, at: i64, frames: Object<'_>, rules: Object<'_>, turn: bool| -> Solutions {
        let frames: Vec<&Frame> = sets::members(frames)?;
        let rules: Vec<&Rule> = sets::members(rules)?;
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let problem = Arc::new(BuildProblem::new(&frames, &rules, turn)?);
        let limit = state.max_solutions.unwrap_or(u64::MAX);
        let found = search(&problem, services).count(services.threads, limit)?;
        let count = found.min(limit);
        let is_complete = found <= limit;

        let span = span_of(at);
        if found == 0 && !state.warnings.has(span) {
            state.warnings.add(if frames.is_empty() {
                Warning::no_frames(span)
            } else {
                let clash = find_clash(&frames, &rules, turn, &services.control)?;
                Warning::clash(span, &clash, &rules)
            });
        }

        let mut note = format!("Build found {}", counted(count, "structure"));
        if !is_complete {
            note += ", and --max-solutions stopped it before the rest";
        }
        if count > state.max_display {
            let kept = grouped(state.max_display);
            note += &format!("; it keeps {kept} to display (see --max-display)");
        }
        state.notes.push(note);
        state
            .assembly
            .builds
            .push(BuildCount { count, is_complete });
        Solutions { problem, count }
    }
};

pub static COUNT: Native = native! {
    "blox/count",
    "The value of a `Build` as an `int`.",
    |_, solutions: &Solutions| -> i64 {
        solutions.count.min(i32::MAX as u64) as i64
    }
};

pub static STRUCTURES: Native = native! {
    "blox/structures",
    "The members of a `Build` as a `Set<Structure>`.",
    |call, at: i64, solutions: &Solutions| -> Vec<StructureObject> {
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let affordable = MAX_SET_FRAMES / solutions.problem.frames.max(1) as u64;
        let limit = affordable.min(MAX_SET_SOLUTIONS).max(state.max_display);
        if solutions.count > limit {
            state.warnings.add(Warning::partial_set(span_of(at), limit, solutions.count));
        }
        let listed = solutions.list(limit, services)?.into_iter();
        listed.map(|copies| StructureObject::new(BoxSet::from_iter(copies))).collect()
    }
};

pub static DISPLAY: Native = native! {
    "blox/display",
    "Adds a frame, a structure or solutions to the scene.",
    |call, shown: Object<'_>| {
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        if let Some(solutions) = shown.downcast::<Solutions>() {
            for copies in solutions.list(state.max_display, services)? {
                let cuboids = copies.into_iter().map(|(_, cuboid)| cuboid);
                state.display(Structure::new(cuboids.collect()));
            }
        } else {
            state.display(with_boxes(shown, BoxSet::snapshot)?);
        }
    }
};

pub static DISPLAY_SET: Native = native! {
    "blox/display_set",
    "Adds the frames or structures of a set to the scene.",
    |call, set: Object<'_>| {
        let state = call.host::<World>()?.state::<State>();
        let members: Vec<Object<'_>> = sets::members(set)?;
        let shown = state.max_display.min(members.len() as u64);
        if shown < members.len() as u64 {
            state.notes.push(format!(
                "Display shows {} of the set's {} members (see --max-display)",
                grouped(shown),
                grouped(members.len() as u64)
            ));
        }
        for &member in &members[..shown as usize] {
            state.display(with_boxes(member, BoxSet::snapshot)?);
        }
    }
};

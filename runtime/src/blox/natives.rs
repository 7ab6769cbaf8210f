//! The natives for frames, structures and rules.

use std::sync::Arc;

use glam::I64Vec3;
use polyvm_vm::{Fault, Native, Object, native};

use super::build::{Puzzle, Search};
use super::contact::{Direction, Port, Region};
use super::objects::{Frame, Rule, Solutions, Workpiece, new_identity, with_pile};
use super::pile::Pile;
use super::{Brick, BuildCount, State};
use crate::text::{counted, grouped};
use crate::{Rgba, Services, World};

const MAX_SIDE: i64 = 1_000;
const MAX_COMPOUND_BOXES: usize = 1 << 20;

fn direction(code: i64) -> Option<Direction> {
    Direction::ALL.get(usize::try_from(code).ok()?).copied()
}

fn check_opposite(first: &Port, second: &Port) -> Result<(), Fault> {
    match (first.face, second.face) {
        (Some(first), Some(second)) if first != second.opposite() => Err(format!(
            "a {} face cannot meet a {} face: they must be opposite",
            first.name(),
            second.name()
        )
        .into()),
        _ => Ok(()),
    }
}

/// A port of a rule, or of a frame that is joined to a structure.
fn checked(frame: &Frame, port: &Port) -> Result<(u64, Port), Fault> {
    frame.brick()?;
    frame.pile.check(*port, 1)?;
    Ok((frame.identity, *port))
}

/// Where a shape's minimum corner must be for its port to meet that of `fixed`. Both ports have a block and a face.
fn corner_against(fixed: Region, port: &Port, other: &Port) -> I64Vec3 {
    port.within(fixed).low + port.face.map_or(I64Vec3::ZERO, Direction::step)
        - other.block.unwrap_or_default()
}

pub static FRAME: Native = native!("blox/frame", "A new frame.", |_,
                                                                  x: i64,
                                                                  y: i64,
                                                                  z: i64,
                                                                  r: f64,
                                                                  g: f64,
                                                                  b: f64|
 -> Frame {
    if let Some(side) = [x, y, z]
        .into_iter()
        .find(|side| !(1..=MAX_SIDE).contains(side))
    {
        return Err(format!(
            "each side of a frame must be from 1 to {MAX_SIDE} blocks, not {side}"
        )
        .into());
    }
    if let Some(level) = [r, g, b]
        .into_iter()
        .find(|level| !(0.0..=1.0).contains(level))
    {
        return Err(format!(
            "each part of a colour must be from 0 to 1, not {}",
            level as f32
        )
        .into());
    }
    let (identity, color) = (
        new_identity(),
        Rgba([r, g, b, 1.0].map(|level| level.abs() as f32)),
    );
    let brick = Brick {
        at: I64Vec3::ZERO,
        size: I64Vec3::new(x, y, z),
        color,
    };
    Frame {
        identity,
        pile: Arc::new(Pile::from_iter([(identity, brick)])),
    }
});

pub static STRUCTURE: Native = native!("blox/structure", "An empty structure.", |_| -> Workpiece {
    Workpiece {
        identity: new_identity(),
        pile: Default::default(),
    }
});

pub static ANY_BLOCK: Native = native!(
    "blox/any_block",
    "A port with no block. A face of -1 is any.",
    |_, face: i64| -> Port {
        Port {
            block: None,
            face: direction(face),
        }
    }
);

pub static PORT: Native = native!(
    "blox/port",
    "A port whose block is numbered from 1.",
    |_, x: i64, y: i64, z: i64, face: i64| -> Port {
        Port {
            block: Some(I64Vec3::new(x, y, z) - 1),
            face: direction(face),
        }
    }
);

pub static FACE: Native = native!("blox/face", "A port of the later dialect.", |_,
                                                                                x: i64,
                                                                                y: i64,
                                                                                z: i64,
                                                                                face: &str|
 -> Port {
    Port {
        block: Some(I64Vec3::new(x, y, z)),
        face: Some(Direction::of_compass(face)?),
    }
});

pub static EXTENT: Native = native!(
    "blox/extent",
    "A side of the bounding box.",
    |_, shape: Object<'_>, axis: i64| -> i64 {
        with_pile(shape, |pile| pile.bounds().size()[axis as usize % 3])?
    }
);

pub static BLOCKS: Native = native!("blox/blocks", "The number of blocks.", |_,
                                                                             shape: Object<
    '_,
>|
 -> i64 {
    with_pile(shape, Pile::volume)?
});

pub static FRAMES: Native = native!("blox/frames", "The number of boxes.", |_,
                                                                            shape: Object<
    '_,
>|
 -> i64 {
    with_pile(shape, |pile| pile.copies().len() as i64)?
});

pub static SAME_SHAPE: Native = native! {
    "blox/same_shape",
    "Whether the blocks are the same, up to translation.",
    |_, a: Object<'_>, b: Object<'_>| -> bool {
        with_pile(a, |a| with_pile(b, |b| a.has_shape_of(b)))??
    }
};

pub static JOIN: Native = native!(
    "blox/join",
    "Adds a copy of a frame where it first fits.",
    |call, structure: &Workpiece, port: &Port, frame: &Frame, other: &Port| {
        let mut pile = structure.pile.borrow_mut();
        let mut brick = frame.brick()?;
        checked(frame, other)?;
        if !pile.copies().is_empty() {
            pile.check(*port, 1)?;
            check_opposite(port, other)?;
            let fit = pile.first_fit(
                *port,
                brick.size,
                *other,
                &call.host::<World>()?.services.control,
            )?;
            brick.at = fit.ok_or(
                "the frame fits nowhere: wherever these ports meet, it would overlap the structure",
            )?;
        }
        pile.push(frame.identity, brick);
        call.charge(size_of::<Brick>());
    }
);

pub static DETACH: Native = native!(
    "blox/detach",
    "Removes the latest copy of a frame.",
    |_, structure: &Workpiece, frame: &Frame| {
        let mut pile = structure.pile.borrow_mut();
        let index = pile
            .latest(frame.identity)
            .ok_or("the structure has no copy of this frame")?;
        if !pile.is_connected_without(index) {
            return Err("without this frame, the structure would fall apart".into());
        }
        pile.remove(index);
    }
);

pub static PLACE: Native = native!(
    "blox/place",
    "One line of a structure's `Joins`.",
    |_, structure: &Workpiece, p: &Frame, p_port: &Port, q: &Frame, q_port: &Port| {
        checked(p, p_port)?;
        checked(q, q_port)?;
        check_opposite(p_port, q_port)?;
        let mut pile = structure.pile.borrow_mut();
        if pile.copies().is_empty() {
            pile.push(p.identity, p.brick()?);
        }
        let (fixed, port, frame, other) = match (pile.latest(p.identity), pile.latest(q.identity)) {
            (Some(fixed), _) => (fixed, p_port, q, q_port),
            (None, Some(fixed)) => (fixed, q_port, p, p_port),
            (None, None) => return Err("neither of these frames is in the structure yet".into()),
        };
        let brick = Brick {
            at: corner_against((&pile.copies()[fixed].1).into(), port, other),
            ..frame.brick()?
        };
        match pile.within((&brick).into())[..] {
            [] => pile.push(frame.identity, brick),
            [only] if pile.copies()[only] == (frame.identity, brick) => {}
            _ => return Err("this frame would overlap the structure".into()),
        }
    }
);

pub static COMPOUND: Native = native! {
    "blox/compound",
    "The later dialect's `Join`.",
    |call, a: &Frame, a_port: &Port, b: &Frame, b_port: &Port| -> Frame {
        a.pile.check(*a_port, 0)?;
        b.pile.check(*b_port, 0)?;
        check_opposite(a_port, b_port)?;
        if a.pile.copies().len() + b.pile.copies().len() > MAX_COMPOUND_BOXES {
            return Err(format!("this frame is past the limit of {} boxes", grouped(MAX_COMPOUND_BOXES as u64)).into());
        }
        let shift = corner_against(a.pile.bounds(), a_port, b_port) - b.pile.bounds().low;
        let mut pile = Pile::clone(&a.pile);
        for &(original, brick) in b.pile.copies() {
            call.host::<World>()?.services.control.check()?;
            if !a.pile.is_free(Region::from(&brick).moved(shift)) {
                return Err("the two frames would overlap".into());
            }
            pile.push(original, Brick { at: brick.at + shift, ..brick });
        }
        Frame { identity: new_identity(), pile: Arc::new(pile) }
    }
};

pub static RULE_OF_ONE: Native = native!(
    "blox/rule_of_one",
    "A rule with one port.",
    |_, is_join: bool, frame: &Frame, port: &Port| -> Rule {
        Rule {
            identity: new_identity(),
            is_join,
            first: checked(frame, port)?,
            second: None,
        }
    }
);

pub static RULE_OF_TWO: Native = native! {
    "blox/rule_of_two",
    "A rule with two ports.",
    |_, is_join: bool, p: &Frame, p_port: &Port, q: &Frame, q_port: &Port| -> Rule {
        if p.identity == q.identity {
            return Err("a rule cannot have the same frame on both sides".into());
        }
        let rule =
            Rule { identity: new_identity(), is_join, first: checked(p, p_port)?, second: Some(checked(q, q_port)?) };
        check_opposite(p_port, q_port)?;
        rule
    }
};

pub static BUILD: Native = native! {
    "blox/build",
    "Counts the structures.",
    |call, frames: Vec<&Frame>, rules: Vec<&Rule>, turn: bool| -> Solutions {
        let (state, Services { threads, control, progress, .. }) = call.host::<World>()?.state_and_services::<State>();
        let puzzle = Arc::new(Puzzle::new(&frames, &rules, turn)?);
        let limit = state.max_solutions.unwrap_or(u64::MAX);
        let found = Search { puzzle: &puzzle, control, progress }.count(*threads, limit)?;
        let (count, is_complete) = (found.min(limit), found <= limit);
        let mut note = format!("Build found {}", counted(count, "structure"));
        if !is_complete {
            note += ", and --max-solutions stopped it before the rest";
        }
        if count > state.max_display {
            note += &format!("; it keeps {} to display (see --max-display)", grouped(state.max_display));
        }
        state.notes.push(note);
        state.assembly.builds.push(BuildCount { count, is_complete });
        Solutions { puzzle, count }
    }
};

pub static COUNT: Native = native!(
    "blox/count",
    "The value of a `Build`.",
    |_, solutions: &Solutions| -> i64 { solutions.count.min(i32::MAX as u64) as i64 }
);

pub static DISPLAY: Native = native!(
    "blox/display",
    "Adds a frame, a structure or solutions to the scene.",
    |call, shown: Object<'_>| {
        let (
            state,
            Services {
                control, progress, ..
            },
        ) = call.host::<World>()?.state_and_services::<State>();
        let structures = match shown.downcast::<Solutions>() {
            Some(Solutions { puzzle, count }) => Search {
                puzzle,
                control,
                progress,
            }
            .list(state.max_display.min(*count))?,
            None => vec![with_pile(shown, Pile::snapshot)?],
        };
        state.assembly.structures.extend(
            structures
                .into_iter()
                .filter(|structure| !structure.bricks.is_empty()),
        );
    }
);

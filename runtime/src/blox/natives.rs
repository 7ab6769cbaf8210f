//! The natives for frames, structures and rules.

use glam::I64Vec3;
use polyvm_vm::{Fault, Native, Object, native};

use super::Cuboid;
use super::box_set::BoxSet;
use super::contact::{BlockRegion, Direction, Port};
use super::objects::{Frame, Rule, StructureObject, new_identity, with_boxes};
use super::warnings::span_of;
use crate::geometry::SourcePosition;
use crate::text::grouped;
use crate::{Rgba, World};

/// The longest side that the language allows a frame, in blocks.
const MAX_SIDE: i64 = 1_000;

/// Joining a compound frame to itself doubles it, so a short loop could otherwise use all memory.
const MAX_COMPOUND_BOXES: usize = 1 << 20;

/// The face that the compiler encoded as `code`, where -1 stands for any face.
fn direction(code: i64) -> Option<Direction> {
    Direction::ALL.get(usize::try_from(code).ok()?).copied()
}

/// Fails if both ports have a face, and the faces cannot lie against each other.
fn check_opposite(first: &Port, second: &Port) -> Result<(), Fault> {
    if let Some(first) = first.face
        && let Some(second) = second.face
        && first != second.opposite()
    {
        let first = first.name();
        let second = second.name();
        let message = format!("a {first} face cannot meet a {second} face: they must be opposite");
        return Err(message.into());
    }
    Ok(())
}

/// Pairs `port` with the frame's identity, after checking that the frame is one box and has that
/// port.
fn checked_port(frame: &Frame, port: &Port) -> Result<(u64, Port), Fault> {
    frame.cuboid()?;
    frame.with_boxes(|boxes| boxes.check(*port, 1))?;
    Ok((frame.identity, *port))
}

/// Where a shape's minimum corner must be for its port to meet that of `fixed`. Both ports have a
/// block and a face.
fn corner_against(fixed: BlockRegion, port: &Port, other: &Port) -> I64Vec3 {
    port.within(fixed).low + port.face.map_or(I64Vec3::ZERO, Direction::step)
        - other.block.unwrap_or_default()
}

pub static FRAME: Native = native! {
    "blox/frame",
    "A new frame.",
    |_, x: i64, y: i64, z: i64, r: f64, g: f64, b: f64, source: i64| -> Frame {
        for side in [x, y, z] {
            if !(1..=MAX_SIDE).contains(&side) {
                let message =
                    format!("each side of a frame must be from 1 to {MAX_SIDE} blocks, not {side}");
                return Err(message.into());
            }
        }
        for level in [r, g, b] {
            if !(0.0..=1.0).contains(&level) {
                let level = level as f32;
                return Err(
                    format!("each part of a colour must be from 0 to 1, not {level}").into(),
                );
            }
        }

        // `abs` turns -0 into 0, since colours are compared by their bits.
        let color = Rgba([r, g, b, 1.0].map(|level| level.abs() as f32));
        let cuboid = Cuboid {
            at: I64Vec3::ZERO,
            size: I64Vec3::new(x, y, z),
            color,
            source: SourcePosition(source as u32),
        };
        Frame::new(new_identity(), cuboid)
    }
};

pub static STRUCTURE: Native = native! {
    "blox/structure",
    "An empty structure.",
    |_| -> StructureObject {
        StructureObject::new(BoxSet::default())
    }
};

pub static ANY_BLOCK: Native = native! {
    "blox/any_block",
    "A port with no block. A face of -1 is any.",
    |_, face: i64| -> Port {
        Port {
            block: None,
            face: direction(face),
        }
    }
};

pub static PORT: Native = native! {
    "blox/port",
    "A port whose block is numbered from 1.",
    |_, x: i64, y: i64, z: i64, face: i64| -> Port {
        Port {
            block: Some(I64Vec3::new(x, y, z) - 1),
            face: direction(face),
        }
    }
};

pub static FACE: Native = native! {
    "blox/face",
    "A port of the later dialect.",
    |_, x: i64, y: i64, z: i64, face: &str| -> Port {
        Port {
            block: Some(I64Vec3::new(x, y, z)),
            face: Some(Direction::of_compass(face)?),
        }
    }
};

pub static EXTENT: Native = native! {
    "blox/extent",
    "A side of the bounding box.",
    |_, shape: Object<'_>, axis: i64| -> i64 {
        with_boxes(shape, |boxes| boxes.bounds().size()[axis as usize % 3])?
    }
};

pub static BLOCKS: Native = native! {
    "blox/blocks",
    "The number of blocks.",
    |_, shape: Object<'_>| -> i64 {
        with_boxes(shape, BoxSet::volume)?
    }
};

pub static FRAMES: Native = native! {
    "blox/frames",
    "The number of boxes.",
    |_, shape: Object<'_>| -> i64 {
        with_boxes(shape, |boxes| boxes.len() as i64)?
    }
};

pub static SAME_SHAPE: Native = native! {
    "blox/same_shape",
    "Whether the blocks are the same, up to translation.",
    |_, a: Object<'_>, b: Object<'_>| -> bool {
        with_boxes(a, |a| with_boxes(b, |b| a.has_shape_of(b)))??
    }
};

pub static JOIN: Native = native! {
    "blox/join",
    "Adds a copy of a frame where it first fits.",
    |call, object: Object<'_>, port: &Port, frame: &Frame, other: &Port| {
        let structure: &StructureObject = object.downcast().ok_or(Fault::WrongType)?;
        let mut boxes = structure.boxes.borrow_mut();
        let mut cuboid = frame.cuboid()?;
        checked_port(frame, other)?;
        if !boxes.is_empty() {
            boxes.check(*port, 1)?;
            check_opposite(port, other)?;
            let control = &call.host::<World>()?.services.control;
            let fit = boxes.first_fit(*port, cuboid.size, *other, control)?;
            cuboid.at = fit.ok_or(
                "the frame fits nowhere: wherever these ports meet, it would overlap the structure",
            )?;
        }
        drop(boxes);
        StructureObject::push(call, object, (frame.identity, cuboid))?;
    }
};

pub static DETACH: Native = native! {
    "blox/detach",
    "Removes the latest copy of a frame.",
    |call, object: Object<'_>, frame: &Frame| {
        let structure: &StructureObject = object.downcast().ok_or(Fault::WrongType)?;
        let boxes = structure.boxes.borrow();
        let (number, _) = boxes
            .latest(frame.identity)
            .ok_or("the structure has no copy of this frame")?;
        if !boxes.is_connected_without(number, &call.host::<World>()?.services.control)? {
            return Err("without this frame, the structure would fall apart".into());
        }
        drop(boxes);
        StructureObject::remove(call, object, number)?;
    }
};

pub static PLACE: Native = native! {
    "blox/place",
    "One line of a structure's `Joins`.",
    |call, object: Object<'_>, p: &Frame, p_port: &Port, q: &Frame, q_port: &Port| {
        let structure: &StructureObject = object.downcast().ok_or(Fault::WrongType)?;
        checked_port(p, p_port)?;
        checked_port(q, q_port)?;
        check_opposite(p_port, q_port)?;
        if structure.boxes.borrow().is_empty() {
            StructureObject::push(call, object, (p.identity, p.cuboid()?))?;
        }
        let boxes = structure.boxes.borrow();

        // The frame that is in the structure already stays, and the other is put against it.
        let mut fixed = (p, p_port);
        let mut moved = (q, q_port);
        if boxes.latest(p.identity).is_none() {
            std::mem::swap(&mut fixed, &mut moved);
        }
        let (fixed_frame, port) = fixed;
        let (frame, other) = moved;
        let Some((_, place)) = boxes.latest(fixed_frame.identity) else {
            return Err("neither of these frames is in the structure yet".into());
        };

        let cuboid = Cuboid {
            at: corner_against(place, port, other),
            ..frame.cuboid()?
        };
        match boxes.within((&cuboid).into())[..] {
            [] => {
                drop(boxes);
                StructureObject::push(call, object, (frame.identity, cuboid))?;
            }
            // A copy of this frame is in exactly that place already.
            [(only, _)] if boxes.get(only) == Some((frame.identity, cuboid)) => {}
            _ => return Err("this frame would overlap the structure".into()),
        }
    }
};

pub static COMPOUND: Native = native! {
    "blox/compound",
    "The later dialect's `Join`.",
    |call, a: &Frame, a_port: &Port, b: &Frame, b_port: &Port| -> Frame {
        let checked_bounds = |frame: &Frame, port: &Port| {
            frame.with_boxes(|boxes| boxes.check(*port, 0).map(|()| boxes.bounds()))
        };
        let a_bounds = checked_bounds(a, a_port)?;
        let b_bounds = checked_bounds(b, b_port)?;
        check_opposite(a_port, b_port)?;
        if a.len() + b.len() > MAX_COMPOUND_BOXES {
            let limit = grouped(MAX_COMPOUND_BOXES as u64);
            return Err(format!("this frame is past the limit of {limit} boxes").into());
        }
        let shift = corner_against(a_bounds, a_port, b_port) - b_bounds.low;
        a.joined(b, shift, &call.host::<World>()?.services.control)?
    }
};

pub static RULE_OF_ONE: Native = native! {
    "blox/rule_of_one",
    "A rule with one port.",
    |_, at: i64, is_join: bool, frame: &Frame, port: &Port| -> Rule {
        Rule {
            identity: new_identity(),
            span: span_of(at),
            is_join,
            first: checked_port(frame, port)?,
            second: None,
        }
    }
};

pub static RULE_OF_TWO: Native = native! {
    "blox/rule_of_two",
    "A rule with two ports.",
    |_, at: i64, is_join: bool, p: &Frame, p_port: &Port, q: &Frame, q_port: &Port| -> Rule {
        if p.identity == q.identity {
            return Err("a rule cannot have the same frame on both sides".into());
        }
        let rule = Rule {
            identity: new_identity(),
            span: span_of(at),
            is_join,
            first: checked_port(p, p_port)?,
            second: Some(checked_port(q, q_port)?),
        };
        check_opposite(p_port, q_port)?;
        rule
    }
};

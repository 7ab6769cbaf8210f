//! Compares the set with a search of every block, and counts the boxes that it looks at.

use std::cell::Cell;

use glam::I64Vec3;
use hashbrown::HashSet;
use polyvm_vm::Control;
use rand_mt::Mt;

use super::BoxSet;
use crate::Rgba;
use crate::blox::Cuboid;
use crate::blox::contact::{BlockRegion, Direction, Port, rank};

thread_local! {
    static BOXES_SEEN: Cell<usize> = const { Cell::new(0) };
}

/// Notes that the set has looked at a box.
pub(super) fn count_box() {
    BOXES_SEEN.set(BOXES_SEEN.get() + 1);
}

fn face(face: Option<Direction>) -> Port {
    Port { block: None, face }
}

/// Joins a copy of `frame` where it first fits, and returns its corner.
fn join(boxes: &mut BoxSet, side: Option<Direction>, frame: u64, size: I64Vec3) -> I64Vec3 {
    let fit = boxes.first_fit(face(side), size, face(None), &Control::default());
    let at = fit.unwrap().unwrap_or_default();
    let color = Rgba([1.0; 4]);
    boxes.push(
        frame,
        Cuboid {
            at,
            size,
            color,
            source: Default::default(),
        },
    );
    at
}

/// Detaches the latest copy of `frame`, and says whether that could be done.
fn detach(boxes: &mut BoxSet, frame: u64) -> bool {
    let (number, _) = boxes.latest(frame).unwrap();
    let holds = boxes.is_connected_without(number, &Control::default());
    holds == Ok(true) && {
        boxes.remove(number);
        true
    }
}

/// The language's rule for `Join`, block by block.
fn first_fit(blocks: &HashSet<I64Vec3>, side: Option<Direction>, size: I64Vec3) -> I64Vec3 {
    let mut in_order = Vec::from_iter(blocks.iter().copied());
    in_order.sort_by_key(|&block| rank(block));
    let frame = BlockRegion::new(I64Vec3::ZERO, size);
    let fits = |&at: &I64Vec3| frame.blocks().all(|block| !blocks.contains(&(at + block)));
    for side in face(side).sides(face(None)) {
        for block in &in_order {
            let mut corners = frame.blocks().map(|anchor| block + side.step() - anchor);
            if let Some(at) = corners.find(fits) {
                return at;
            }
        }
    }
    I64Vec3::ZERO
}

fn is_connected(mut blocks: HashSet<I64Vec3>) -> bool {
    let mut pending = Vec::from_iter(blocks.iter().copied().take(1));
    while let Some(block) = pending.pop() {
        if blocks.remove(&block) {
            pending.extend(Direction::ALL.map(|side| block + side.step()));
        }
    }
    blocks.is_empty()
}

#[test]
fn joining_and_detaching_agree_with_a_search_of_every_block() {
    const SIZES: [[i64; 3]; 5] = [[1, 1, 1], [3, 3, 1], [1, 1, 2], [2, 1, 1], [1, 3, 2]];
    const FRAMES: usize = 15;
    for seed in 0..6 {
        let mut random = Mt::new(seed);
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let mut boxes = BoxSet::default();
        let mut model: Vec<(u64, BlockRegion)> = Vec::new();
        let blocks_of = |model: &[(u64, BlockRegion)]| -> HashSet<_> {
            model.iter().flat_map(|(_, place)| place.blocks()).collect()
        };

        for _ in 0..250 {
            let frame = below(FRAMES) as u64;
            let latest = model.iter().rposition(|&(known, _)| known == frame);
            if let Some(position) = latest.filter(|_| below(3) > 0) {
                let mut rest = model.clone();
                rest.remove(position);
                let holds = is_connected(blocks_of(&rest));
                assert_eq!(detach(&mut boxes, frame), holds);
                model = if holds { rest } else { model };
            } else {
                let size = SIZES[frame as usize % SIZES.len()].into();
                let side = Direction::ALL.get(below(seed as usize + 2)).copied();
                let expected = first_fit(&blocks_of(&model), side, size);
                assert_eq!(join(&mut boxes, side, frame, size), expected);
                model.push((frame, BlockRegion::new(expected, size)));
            }

            let places = model.iter().map(|&(_, place)| place);
            assert!(boxes.regions().eq(places.clone()));
            assert_eq!(boxes.volume(), blocks_of(&model).len() as i64);
            let bounds = places.reduce(BlockRegion::around).unwrap_or_default();
            assert_eq!(boxes.bounds(), bounds);
        }
    }
}

/// Asserts that `build` looks at about four times as many boxes for four times the count.
#[track_caller]
fn assert_linear(build: impl Fn(&mut BoxSet, u64)) {
    let [small, large] = [250, 1_000].map(|count| {
        BOXES_SEEN.set(0);
        build(&mut BoxSet::default(), count);
        BOXES_SEEN.get()
    });
    assert!(large < 6 * small, "{small} became {large}");
}

const UP: Option<Direction> = Some(Direction::Up);

#[test]
fn a_floor_is_laid_and_taken_up_in_linear_time() {
    for is_oldest_first in [false, true] {
        assert_linear(|boxes, count| {
            join(boxes, UP, 0, I64Vec3::new(50, 50, 1));
            for frame in 1..=count {
                join(boxes, UP, frame, I64Vec3::ONE);
            }
            for step in 0..count {
                let frame = if is_oldest_first {
                    step + 1
                } else {
                    count - step
                };
                assert!(detach(boxes, frame));
            }
        });
    }
}

#[test]
fn a_stack_of_large_frames_is_built_in_linear_time() {
    assert_linear(|boxes, count| {
        for level in 0..count as i64 {
            assert_eq!(join(boxes, UP, 0, I64Vec3::new(900, 900, 1)).z, level);
        }
    });
}

#[test]
fn ledges_that_are_too_cramped_are_tried_once() {
    assert_linear(|boxes, count| {
        let color = Rgba([1.0; 4]);
        for level in 0..count as i64 {
            // Plates on a thin post leave gaps one block high.
            let side = if level % 2 == 0 { 2 } else { 1 };
            let at = I64Vec3::new(0, 0, level);
            let size = I64Vec3::new(side, side, 1);
            boxes.push(
                0,
                Cuboid {
                    at,
                    size,
                    color,
                    source: Default::default(),
                },
            );
        }
        for _ in 0..count {
            let tall = I64Vec3::new(1, 1, 2);
            let first = join(boxes, UP, 1, tall);
            assert!(detach(boxes, 1));
            assert_eq!(join(boxes, UP, 1, tall), first);
        }
    });
}

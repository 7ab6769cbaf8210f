//! Frames, structures, rules and faces as the REPL and the debugger show them.

use glam::I64Vec3;
use polyvm_vm::Object;

use super::box_set::BoxSet;
use super::contact::Port;
use super::objects::{Rule, with_boxes};
use crate::text::counted;

/// A shape whose bounding box holds more blocks would fill the screen, so it is not drawn.
const MAX_DRAWN_BLOCKS: i64 = 2_000;

/// The columns that a drawing may take, so that a terminal does not wrap it.
const MAX_DRAWN_WIDTH: i64 = 100;

/// Room for a layer's heading, of which the longest is `z=100`.
const MIN_LAYER_WIDTH: i64 = 5;

/// The columns between two layers.
const LAYER_GAP: usize = 2;

/// A frame, structure, rule or face, for a person to read. Its first line can stand alone.
pub fn describe(object: Object<'_>) -> String {
    if let Some(rule) = object.downcast::<Rule>() {
        return describe_rule(rule);
    }
    // A port that a variable holds is a `Face` of the later dialect, which numbers blocks from 0.
    if let Some(&port) = object.downcast::<Port>() {
        return describe_port(port, 0);
    }
    with_boxes(object, describe_boxes).unwrap_or_default()
}

pub(super) fn describe_rule(rule: &Rule) -> String {
    let first = describe_port(rule.first.1, 1);
    let verb = if rule.is_join {
        "meets"
    } else {
        "does not meet"
    };
    let second = match rule.second {
        Some((_, port)) => describe_port(port, 1),
        None => "any other".to_owned(),
    };
    format!("a rule that {first} {verb} {second}")
}

/// Blocks are numbered from `first`.
fn describe_port(port: Port, first: i64) -> String {
    let mut text = String::new();
    if let Some(face) = port.face {
        text += &format!("the {} of ", face.name());
    }
    if let Some(block) = port.block {
        let I64Vec3 { x, y, z } = block + first;
        text += &format!("block {x},{y},{z} of ");
    }
    text + "a frame"
}

/// The size, and then each layer as seen from above, with a letter for each frame.
fn describe_boxes(boxes: &BoxSet) -> String {
    let bounds = boxes.bounds();
    let size = bounds.size();
    let blocks = counted(boxes.volume() as u64, "block");
    let frames = counted(boxes.len() as u64, "frame");
    let summary = format!("{} x {} x {}, {blocks} in {frames}", size.x, size.y, size.z);
    if size.max_element() > MAX_DRAWN_WIDTH || !(1..=MAX_DRAWN_BLOCKS).contains(&bounds.volume()) {
        return summary;
    }

    let mut letters = vec!['.'; bounds.volume() as usize];
    for (region, letter) in boxes.regions().zip(('A'..='Z').cycle()) {
        for block in region.blocks() {
            letters[bounds.index_of(block) as usize] = letter;
        }
    }
    let letter = |x, y, z| letters[bounds.index_of(bounds.low + I64Vec3::new(x, y, z)) as usize];

    // As many layers as fit stand side by side.
    let width = size.x.max(MIN_LAYER_WIDTH) as usize + LAYER_GAP;
    let layers_per_band = (MAX_DRAWN_WIDTH as usize / width).max(1);
    let mut lines = vec![summary];
    for band in Vec::from_iter(0..size.z).chunks(layers_per_band) {
        let headings = band.iter().map(|z| format!("z={}", z + 1));
        lines.push(side_by_side(headings, width));
        for y in (0..size.y).rev() {
            let row = |&z: &i64| (0..size.x).map(|x| letter(x, y, z)).collect();
            lines.push(side_by_side(band.iter().map(row), width));
        }
    }
    lines.join("\n")
}

/// One line, on which each of `cells` takes `width` columns.
fn side_by_side(cells: impl Iterator<Item = String>, width: usize) -> String {
    let line: String = cells.map(|cell| format!("{cell:width$}")).collect();
    line.trim_end().to_owned()
}

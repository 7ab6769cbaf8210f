//! Blox's values in the heap, and how the REPL shows them.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use glam::I64Vec3;
use polyvm_vm::{Fault, HostObject, Object};

use super::Brick;
use super::build::Puzzle;
use super::contact::{Port, Region};
use super::pile::Pile;
use crate::text::counted;

/// A shape with more places than this is shown by its size alone.
const MAX_DRAWN_BLOCKS: i64 = 2_000;
const MAX_DRAWN_WIDTH: i64 = 100;

/// An identity that outlasts the copying of a heap. It is only ever compared for equality.
pub(super) fn new_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

#[derive(Clone)]
pub(super) struct Frame {
    pub identity: u64,
    pub pile: Arc<Pile>,
}

impl Frame {
    /// Its one box. The later dialect's compound frames have more.
    pub fn brick(&self) -> Result<Brick, Fault> {
        match *self.pile.copies() {
            [(_, brick)] => Ok(brick),
            _ => Err("a compound Frame cannot be used in a rule, a Build or a Structure".into()),
        }
    }
}

/// A value of type `Structure`.
#[derive(Clone)]
pub(super) struct Workpiece {
    pub identity: u64,
    pub pile: RefCell<Pile>,
}

#[derive(Clone)]
pub(super) struct Rule {
    pub identity: u64,
    pub is_join: bool,
    /// The identity of a frame, and a port on it.
    pub first: (u64, Port),
    pub second: Option<(u64, Port)>,
}

/// What a `Build` found. The solutions are listed only if they are displayed.
#[derive(Clone)]
pub(super) struct Solutions {
    pub puzzle: Arc<Puzzle>,
    pub count: u64,
}

fn weight(pile: &Pile) -> usize {
    2 * size_of_val(pile.copies())
}

impl HostObject for Frame {
    fn weight(&self) -> usize {
        weight(&self.pile)
    }
}

impl HostObject for Workpiece {
    fn weight(&self) -> usize {
        weight(&self.pile.borrow())
    }
}

impl HostObject for Port {}
impl HostObject for Rule {}
impl HostObject for Solutions {}

/// Looks at the boxes of a frame or a structure.
pub(super) fn with_pile<T>(object: Object<'_>, look: impl FnOnce(&Pile) -> T) -> Result<T, Fault> {
    match object.downcast::<Frame>() {
        Some(frame) => Ok(look(&frame.pile)),
        None => Ok(look(
            &object
                .downcast::<Workpiece>()
                .ok_or(Fault::WrongType)?
                .pile
                .borrow(),
        )),
    }
}

/// A frame, structure, rule or face, for a person to read. Its first line can stand alone.
pub fn describe(object: Object<'_>) -> String {
    if let Some(rule) = object.downcast::<Rule>() {
        let other = rule
            .second
            .map_or("any other".to_owned(), |(_, port)| describe_port(port, 1));
        let verb = if rule.is_join {
            "meets"
        } else {
            "does not meet"
        };
        return format!(
            "a rule that {} {verb} {other}",
            describe_port(rule.first.1, 1)
        );
    }
    match object.downcast::<Port>() {
        Some(&port) => describe_port(port, 0),
        None => with_pile(object, describe_pile).unwrap_or_default(),
    }
}

fn describe_port(Port { block, face }: Port, first: i64) -> String {
    let face = face.map(|face| format!("the {} of ", face.name()));
    let block = block
        .map(|block| block + first)
        .map(|I64Vec3 { x, y, z }| format!("block {x},{y},{z} of "));
    format!(
        "{}{}a frame",
        face.unwrap_or_default(),
        block.unwrap_or_default()
    )
}

/// The size, and then each layer as seen from above, with a letter for each frame.
fn describe_pile(pile: &Pile) -> String {
    let (bounds, size) = (pile.bounds(), pile.bounds().size());
    let (blocks, frames) = (
        counted(pile.volume() as u64, "block"),
        counted(pile.copies().len() as u64, "frame"),
    );
    let mut lines = vec![format!(
        "{} x {} x {}, {blocks} in {frames}",
        size.x, size.y, size.z
    )];
    if size.max_element() > MAX_DRAWN_WIDTH || !(1..=MAX_DRAWN_BLOCKS).contains(&bounds.volume()) {
        return lines.remove(0);
    }
    let letter = |block: I64Vec3| {
        pile.within(Region::block(bounds.low + block))
            .first()
            .map_or('.', |index| (b'A' + (index % 26) as u8).into())
    };
    let width = size.x.max(5) as usize + 2;
    for band in Vec::from_iter(0..size.z).chunks((MAX_DRAWN_WIDTH as usize / width).max(1)) {
        let line = |cell: &dyn Fn(i64) -> String| {
            band.iter()
                .map(|&z| format!("{:width$}", cell(z)))
                .collect::<String>()
                .trim_end()
                .to_owned()
        };
        lines.push(line(&|z| format!("z={}", z + 1)));
        lines.extend(
            (0..size.y)
                .rev()
                .map(|y| line(&|z| (0..size.x).map(|x| letter(I64Vec3::new(x, y, z))).collect())),
        );
    }
    lines.join("\n")
}

//! Blox's values in the heap.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use polyvm_vm::{Fault, HostObject, Object, Truncate};

use super::Cuboid;
use super::box_set::BoxSet;
use super::contact::Port;

/// A number that tells one object from all others. An address would not do, since a structure can
/// outlive its frames.
pub(super) fn new_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

/// A value of type `Frame`, which never changes.
#[derive(Clone)]
pub(super) struct Frame {
    /// What rules, sets and structures know the frame by. Frames that look alike have different
    /// ones.
    pub identity: u64,
    pub boxes: Arc<BoxSet>,
}

impl Frame {
    /// The frame's only box. Fails for a compound frame of the later dialect, which has several.
    pub fn cuboid(&self) -> Result<Cuboid, Fault> {
        match *self.boxes.copies() {
            [(_, cuboid)] => Ok(cuboid),
            _ => Err("a compound Frame cannot be used in a rule, a Build or a Structure".into()),
        }
    }
}

/// A value of type `Structure`, which `Join` and `Detach` change in place.
#[derive(Clone)]
pub(super) struct StructureObject {
    pub identity: u64,
    pub boxes: RefCell<BoxSet>,
}

/// A value of type `Rule`.
#[derive(Clone)]
pub(super) struct Rule {
    pub identity: u64,
    /// True if the ports must meet, and false if they must not.
    pub is_join: bool,
    /// The identity of a frame, and a port on it.
    pub first: (u64, Port),
    /// The other frame and its port, or `None` for any other frame.
    pub second: Option<(u64, Port)>,
}

/// An estimate of the bytes held, for the collector. It allows as much for the index as for the
/// boxes.
fn external_bytes(boxes: &BoxSet) -> usize {
    2 * size_of_val(boxes.copies())
}

impl HostObject for Frame {
    fn external_bytes(&self) -> usize {
        external_bytes(&self.boxes)
    }
}

impl HostObject for StructureObject {
    fn external_bytes(&self) -> usize {
        external_bytes(&self.boxes.borrow())
    }
}

impl Truncate for StructureObject {
    fn size(&self) -> usize {
        self.boxes.borrow().copies().len()
    }

    fn truncate(&self, size: usize) {
        for index in (size..self.size()).rev() {
            self.boxes.borrow_mut().remove(index);
        }
    }
}

impl HostObject for Port {}
impl HostObject for Rule {}

/// Calls `look` with the boxes of a frame or a structure.
pub(super) fn with_boxes<T>(
    object: Object<'_>,
    look: impl FnOnce(&BoxSet) -> T,
) -> Result<T, Fault> {
    if let Some(frame) = object.downcast::<Frame>() {
        return Ok(look(&frame.boxes));
    }
    let structure = object
        .downcast::<StructureObject>()
        .ok_or(Fault::WrongType)?;
    Ok(look(&structure.boxes.borrow()))
}

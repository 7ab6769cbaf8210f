//! Blox's values in the heap.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use glam::I64Vec3;
use parking_lot::ReentrantMutex;
use polyvm_vm::{Call, Control, Fault, HostObject, Object, Span};

use super::Cuboid;
use super::box_set::{BoxSet, FrameCopy};
use super::contact::Port;

/// A number that tells one object from all others. An address would not do, since a structure can
/// outlive its frames.
pub(super) fn new_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

/// A compound frame with up to this many boxes is copied for each `Join`, which is quick, and keeps
/// its boxes in the order of the arguments.
const MAX_COPIED_BOXES: usize = 64;

/// Boxes that several frames may be prefixes of. A comparison of two frames locks both, hence the
/// reentrant lock.
type SharedBoxes = Arc<ReentrantMutex<RefCell<BoxSet>>>;

/// A value of type `Frame`, which never changes.
///
/// The later dialect builds a compound frame by `f = Join(f, ...)`, which would take quadratic time
/// in a loop if each step copied. So the new frame adds its boxes to the set of the old one, which
/// takes a copy of its own part only if it is used again.
#[derive(Clone)]
pub(super) struct Frame {
    /// What rules, sets and structures know the frame by. Frames that look alike have different
    /// ones.
    pub identity: u64,
    boxes: RefCell<SharedBoxes>,
    /// How many of those boxes are this frame's.
    len: usize,
    /// How many of them it did not take over from another frame.
    added: usize,
}

fn shared(boxes: BoxSet) -> SharedBoxes {
    Arc::new(ReentrantMutex::new(RefCell::new(boxes)))
}

impl Frame {
    /// A frame of one box.
    pub fn new(identity: u64, cuboid: Cuboid) -> Self {
        Self {
            identity,
            boxes: shared(BoxSet::from_iter([(identity, cuboid)])).into(),
            len: 1,
            added: 1,
        }
    }

    /// The number of boxes.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Calls `work` with a set that has this frame's boxes and no others.
    fn with_set<T>(&self, work: impl FnOnce(&RefCell<BoxSet>) -> T) -> T {
        let boxes = self.boxes.borrow().clone();
        let set = boxes.lock();
        if set.borrow().len() == self.len {
            return work(&set);
        }
        let own = shared(set.borrow().copies().take(self.len).collect());
        self.boxes.replace(own.clone());
        work(&own.lock())
    }

    pub fn with_boxes<T>(&self, look: impl FnOnce(&BoxSet) -> T) -> T {
        self.with_set(|set| look(&set.borrow()))
    }

    /// The frame's only box. Fails for a compound frame of the later dialect, which has several.
    pub fn cuboid(&self) -> Result<Cuboid, Fault> {
        match self.with_boxes(|boxes| boxes.get(0)) {
            Some((_, cuboid)) if self.len == 1 => Ok(cuboid),
            _ => Err("a compound Frame cannot be used in a rule, a Build or a Structure".into()),
        }
    }

    /// A compound frame of this one's boxes, and those of `other` moved by `shift`.
    pub fn joined(&self, other: &Self, shift: I64Vec3, control: &Control) -> Result<Self, Fault> {
        if other.len > self.len.max(MAX_COPIED_BOXES) {
            return other.joined(self, -shift, control);
        }
        let mut copies = other.with_boxes(|boxes| Vec::from_iter(boxes.copies()));
        self.with_set(|set| {
            for (_, cuboid) in &mut copies {
                control.check()?;
                cuboid.at += shift;
                if !set.borrow().is_free((&*cuboid).into()) {
                    return Err("the two frames would overlap".into());
                }
            }

            let boxes = if self.len > MAX_COPIED_BOXES {
                set.borrow_mut().extend(copies);
                self.boxes.borrow().clone()
            } else {
                shared(set.borrow().copies().chain(copies).collect())
            };
            Ok(Self {
                identity: new_identity(),
                boxes: boxes.into(),
                len: self.len + other.len,
                added: other.len + self.len.min(MAX_COPIED_BOXES),
            })
        })
    }
}

/// A value of type `Structure`, which `Join` and `Detach` change in place.
#[derive(Clone)]
pub(super) struct StructureObject {
    pub identity: u64,
    pub boxes: RefCell<BoxSet>,
}

impl StructureObject {
    pub fn new(boxes: BoxSet) -> Self {
        Self {
            identity: new_identity(),
            boxes: boxes.into(),
        }
    }

    /// Adds a box to the structure in `object`, in a way that the REPL can take back.
    pub fn push<'a>(call: &mut Call<'a>, object: Object<'a>, copy: FrameCopy) -> Result<(), Fault> {
        let structure: &Self = call.changing(object, |structure: &Self| {
            let number = structure.boxes.borrow().next_number();
            Some(move |structure: &Self| structure.boxes.borrow_mut().take(number))
        })?;
        structure.boxes.borrow_mut().push(copy.0, copy.1);
        call.charge(BOX_BYTES);
        Ok(())
    }

    /// Removes a box likewise.
    pub fn remove<'a>(call: &mut Call<'a>, object: Object<'a>, number: usize) -> Result<(), Fault> {
        let structure: &Self = call.changing(object, |structure: &Self| {
            let boxes = structure.boxes.borrow();
            let copy = boxes
                .get(number)
                .filter(|_| !boxes.renumbers_on_removal())?;
            Some(move |structure: &Self| structure.boxes.borrow_mut().put_back(number, copy))
        })?;
        structure.boxes.borrow_mut().remove(number);
        Ok(())
    }
}

/// A value of type `Rule`.
#[derive(Clone)]
pub(super) struct Rule {
    pub identity: u64,
    /// The `Join` or `Detach` that made it.
    pub span: Span,
    /// True if the ports must meet, and false if they must not.
    pub is_join: bool,
    /// The identity of a frame, and a port on it.
    pub first: (u64, Port),
    /// The other frame and its port, or `None` for any other frame.
    pub second: Option<(u64, Port)>,
}

/// An estimate of the bytes held for each box, for the collector. It allows twice as much for the
/// index as for the box.
const BOX_BYTES: usize = 3 * size_of::<Cuboid>();

impl HostObject for Frame {
    fn external_bytes(&self) -> usize {
        size_of::<BoxSet>() + self.added * BOX_BYTES
    }
}

impl HostObject for StructureObject {
    fn external_bytes(&self) -> usize {
        self.boxes.borrow().len() * BOX_BYTES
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
        return Ok(frame.with_boxes(look));
    }
    let structure = object
        .downcast::<StructureObject>()
        .ok_or(Fault::WrongType)?;
    Ok(look(&structure.boxes.borrow()))
}

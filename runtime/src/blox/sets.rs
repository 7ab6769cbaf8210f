//! The hash index of a `Set`.
//!
//! A set is a record of two fields: an array of its members, where the collector can see them, and
//! this index, which holds a key for each member. The compiled code keeps the two in step.

use std::cell::RefCell;

use hashbrown::HashSet;
use polyvm_vm::{Fault, HostObject, Native, Object, Truncate, native};

use super::contact::Port;
use super::objects::{Frame, Rule, StructureObject};

/// What makes two members the same.
#[derive(Clone, PartialEq, Eq, Hash)]
enum SetKey {
    /// A scalar's value, or the identity of a frame, rule or structure.
    Bits(u64),
    Text(String),
    Face(Port),
    /// A set that is a member of another is compared by the members that it has now.
    Set(Vec<SetKey>),
}

/// The keys of a set's members, both in order and hashed.
#[derive(Clone, Default)]
struct Keys {
    /// In the order of the array of members.
    in_order: Vec<SetKey>,
    all: HashSet<SetKey>,
}

/// The heap object that holds a set's keys.
#[derive(Clone, Default)]
struct SetIndex(RefCell<Keys>);

impl HostObject for SetKey {}

impl HostObject for SetIndex {
    fn external_bytes(&self) -> usize {
        2 * size_of_val(self.0.borrow().in_order.as_slice())
    }
}

impl Truncate for SetIndex {
    fn size(&self) -> usize {
        self.0.borrow().in_order.len()
    }

    fn truncate(&self, size: usize) {
        let Keys { in_order, all } = &mut *self.0.borrow_mut();
        for key in in_order.drain(size..) {
            all.remove(&key);
        }
    }
}

pub static INDEX: Native = native! {
    "blox/index",
    "The index of an empty set.",
    |_| -> SetIndex {
        SetIndex::default()
    }
};

pub static KEY_OF_INT: Native = native! {
    "blox/key_of_int",
    "A member's key.",
    |_, value: i64| -> SetKey {
        SetKey::Bits(value as u64)
    }
};

// Adding 0 turns -0 into 0.
pub static KEY_OF_FLOAT: Native = native! {
    "blox/key_of_float",
    "A member's key.",
    |_, value: f64| -> SetKey {
        SetKey::Bits((value + 0.0).to_bits())
    }
};

pub static KEY_OF_OBJECT: Native = native! {
    "blox/key_of_object",
    "A member's key. A set is given by its index.",
    |_, object: Object<'_>| -> SetKey {
        if let Some(frame) = object.downcast::<Frame>() {
            SetKey::Bits(frame.identity)
        } else if let Some(rule) = object.downcast::<Rule>() {
            SetKey::Bits(rule.identity)
        } else if let Some(structure) = object.downcast::<StructureObject>() {
            SetKey::Bits(structure.identity)
        } else if let Some(text) = object.as_text() {
            SetKey::Text(text.as_str().to_owned())
        } else if let Some(&port) = object.downcast::<Port>() {
            SetKey::Face(port)
        } else {
            let index = object.downcast::<SetIndex>().ok_or(Fault::WrongType)?;
            SetKey::Set(index.0.borrow().in_order.clone())
        }
    }
};

pub static CONTAINS: Native = native! {
    "blox/contains",
    "Whether the key is there.",
    |_, index: &SetIndex, key: &SetKey| -> bool {
        index.0.borrow().all.contains(key)
    }
};

pub static INSERT: Native = native! {
    "blox/insert",
    "Adds a key, and says whether it is new.",
    |call, index: Object<'_>, key: &SetKey| -> bool {
        let index: &SetIndex = call.growing(index)?;
        let mut keys = index.0.borrow_mut();
        let is_new = keys.all.insert(key.clone());
        if is_new {
            keys.in_order.push(key.clone());
            call.charge(2 * size_of::<SetKey>());
        }
        is_new
    }
};

pub static REMOVE: Native = native! {
    "blox/remove",
    "Removes a key, and gives its position or -1.",
    |call, index: Object<'_>, key: &SetKey| -> i64 {
        let index: &SetIndex = call.changing(index)?;
        let mut keys = index.0.borrow_mut();
        if keys.all.remove(key)
            && let Some(position) = keys.in_order.iter().position(|known| known == key)
        {
            keys.in_order.remove(position);
            position as i64
        } else {
            -1
        }
    }
};

//! The index of a `Set`. Its members are in an array beside it, where the collector can see them.

use std::cell::RefCell;

use hashbrown::HashSet;
use polyvm_vm::{Fault, HostObject, Native, Object, Text, native};

use super::contact::Port;
use super::objects::{Frame, Rule, Workpiece};

/// What makes two members the same.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Bits(u64),
    Text(String),
    Face(Port),
    Set(Vec<Key>),
}

#[derive(Clone, Default)]
struct Keys {
    in_order: Vec<Key>,
    all: HashSet<Key>,
}

#[derive(Clone, Default)]
struct Index(RefCell<Keys>);

impl HostObject for Key {}

impl HostObject for Index {
    fn weight(&self) -> usize {
        2 * size_of_val(self.0.borrow().in_order.as_slice())
    }
}

pub static INDEX: Native = native!("blox/index", "The index of an empty set.", |_| -> Index {
    Index::default()
});

pub static KEY_OF_INT: Native = native!("blox/key_of_int", "A member's key.", |_,
                                                                               value: i64|
 -> Key {
    Key::Bits(value as u64)
});

// Adding 0 turns -0 into 0.
pub static KEY_OF_FLOAT: Native = native!("blox/key_of_float", "A member's key.", |_,
                                                                                   value: f64|
 -> Key {
    Key::Bits((value + 0.0).to_bits())
});

pub static KEY_OF_OBJECT: Native = native!(
    "blox/key_of_object",
    "A member's key. A set is given by its index.",
    |_, object: Object<'_>| -> Key {
        if let Some(frame) = object.downcast::<Frame>() {
            Key::Bits(frame.identity)
        } else if let Some(rule) = object.downcast::<Rule>() {
            Key::Bits(rule.identity)
        } else if let Some(structure) = object.downcast::<Workpiece>() {
            Key::Bits(structure.identity)
        } else if let Some(text) = object.downcast::<Text>() {
            Key::Text(text.as_str().to_owned())
        } else if let Some(&port) = object.downcast::<Port>() {
            Key::Face(port)
        } else {
            Key::Set(
                object
                    .downcast::<Index>()
                    .ok_or(Fault::WrongType)?
                    .0
                    .borrow()
                    .in_order
                    .clone(),
            )
        }
    }
);

pub static CONTAINS: Native = native!(
    "blox/contains",
    "Whether the key is there.",
    |_, index: &Index, key: &Key| -> bool { index.0.borrow().all.contains(key) }
);

pub static INSERT: Native = native!(
    "blox/insert",
    "Adds a key, and says whether it is new.",
    |call, index: &Index, key: &Key| -> bool {
        let mut keys = index.0.borrow_mut();
        let is_new = keys.all.insert(key.clone());
        if is_new {
            keys.in_order.push(key.clone());
            call.charge(2 * size_of::<Key>());
        }
        is_new
    }
);

pub static REMOVE: Native = native!(
    "blox/remove",
    "Removes a key, and gives its position or -1.",
    |_, index: &Index, key: &Key| -> i64 {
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
);

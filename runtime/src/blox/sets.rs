//! The hash index of a `Set`.
//!
//! A set is a record of two fields: an array of *slots* for its members, where the collector can
//! see them, and this index. The index knows each member's key, slot and place in the order, so
//! removing one moves no other. Its slot is simply used again by a later member.

use std::cell::RefCell;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use polyvm_vm::{Fault, HostObject, Native, Object, Param, Value, native};

use super::contact::Port;
use super::objects::{Frame, Rule, StructureObject};
use super::ranked_list::RankedList;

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

/// The members of a set, both in order and hashed.
#[derive(Clone, Default)]
struct Members {
    /// The slot of each member.
    slots: HashMap<SetKey, usize>,
    /// For each slot, its member's key, and its ticket in `order`.
    occupants: Vec<(SetKey, u64)>,
    /// The slots that hold a member, in the order of adding.
    order: RankedList<usize>,
    free_slots: Vec<usize>,
}

impl Members {
    /// The slot for a new member, or `None` if the key is there already.
    fn insert(&mut self, key: &SetKey) -> Option<usize> {
        let Entry::Vacant(entry) = self.slots.entry(key.clone()) else {
            return None;
        };
        let slot = self.free_slots.pop().unwrap_or(self.occupants.len());
        let occupant = (key.clone(), self.order.push(slot));
        match self.occupants.get_mut(slot) {
            Some(earlier) => *earlier = occupant,
            None => self.occupants.push(occupant),
        }
        Some(*entry.insert(slot))
    }

    fn remove(&mut self, slot: usize) {
        let (key, ticket) = &self.occupants[slot];
        self.slots.remove(key);
        self.order.remove(*ticket);
        self.free_slots.push(slot);
    }

    /// What undoes the [`Self::insert`] that is about to happen.
    fn undo_of_insert(&self) -> impl FnOnce(&SetIndex) + use<> {
        let len = self.slots.len();
        let takes_new_slot = self.free_slots.is_empty();
        move |index| {
            let members = &mut *index.0.borrow_mut();
            if members.slots.len() == len {
                return;
            }
            let slot = members.order.pop().expect("the last place is the new one");
            members.slots.remove(&members.occupants[slot].0);
            // The array is cut back too, so a slot that was new must not stay behind as a free one.
            if takes_new_slot {
                members.occupants.pop();
            } else {
                members.free_slots.push(slot);
            }
        }
    }

    /// What undoes the removal of the member in `slot`, unless that will rearrange the order.
    fn undo_of_remove(&self, slot: usize) -> Option<impl FnOnce(&SetIndex) + use<>> {
        let (key, ticket) = self.occupants[slot].clone();
        let undo = move |index: &SetIndex| {
            let mut members = index.0.borrow_mut();
            members.free_slots.pop();
            members.order.put_back(ticket, slot);
            members.occupants[slot] = (key.clone(), ticket);
            members.slots.insert(key, slot);
        };
        (!self.order.closes_gaps_on_removal()).then_some(undo)
    }

    fn keys(&self) -> Vec<SetKey> {
        let key = |slot: usize| self.occupants[slot].0.clone();
        self.order.iter().map(key).collect()
    }
}

/// The heap object that holds a set's keys.
#[derive(Clone, Default)]
struct SetIndex(RefCell<Members>);

/// An estimate of what the index holds for each member, for the collector.
const MEMBER_BYTES: usize = 3 * size_of::<SetKey>();

impl HostObject for SetKey {}

impl HostObject for SetIndex {
    fn external_bytes(&self) -> usize {
        MEMBER_BYTES * self.0.borrow().occupants.len()
    }
}

/// The members of `set`, in order.
pub fn values(set: Object<'_>) -> Result<Vec<Value<'_>>, Fault> {
    let [slots, index] = Vec::from_iter(set.items())[..] else {
        return Err(Fault::WrongType);
    };
    let slots = Vec::from_iter(Object::from_value(slots)?.items());
    let index = <&SetIndex>::from_value(index)?.0.borrow();
    // A member has its slot a moment before it is stored there.
    let stored = index.order.iter().filter_map(|slot| slots.get(slot));
    Ok(stored.copied().collect())
}

/// The members of `set`, in order, as natives take them.
pub(super) fn members<'a, T: Param<'a>>(set: Object<'a>) -> Result<Vec<T>, Fault> {
    values(set)?.into_iter().map(T::from_value).collect()
}

pub static INDEX: Native = native! {
    "blox/index",
    "The index of an empty set.",
    |_| -> SetIndex {
        SetIndex::default()
    }
};

pub static INDEX_OF_STRUCTURES: Native = native! {
    "blox/index_of_structures",
    "The index of a set whose slots hold these structures, which all differ.",
    |_, structures: Vec<&StructureObject>| -> SetIndex {
        let mut members = Members::default();
        for structure in structures {
            members.insert(&SetKey::Bits(structure.identity));
        }
        SetIndex(members.into())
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
            SetKey::Set(index.0.borrow().keys())
        }
    }
};

pub static CONTAINS: Native = native! {
    "blox/contains",
    "Whether the key is there.",
    |_, index: &SetIndex, key: &SetKey| -> bool {
        index.0.borrow().slots.contains_key(key)
    }
};

pub static SIZE: Native = native! {
    "blox/size",
    "The number of members.",
    |_, index: &SetIndex| -> i64 {
        index.0.borrow().slots.len() as i64
    }
};

pub static SLOT: Native = native! {
    "blox/slot",
    "The slot of the member at this position.",
    |_, set: &SetIndex, index: i64| -> i64 {
        let members = set.0.borrow();
        let len = members.slots.len() as i64;
        let slot = usize::try_from(index).ok().and_then(|rank| members.order.nth(rank));
        slot.ok_or(Fault::Index { index, len })? as i64
    }
};

pub static INSERT: Native = native! {
    "blox/insert",
    "Adds a key and gives its slot, which may be one past the last. Gives -1 if it is not new.",
    |call, index: Object<'_>, key: &SetKey| -> i64 {
        let undo = |index: &SetIndex| Some(index.0.borrow().undo_of_insert());
        let index = call.changing(index, undo)?;
        let slot = index.0.borrow_mut().insert(key);
        if slot.is_some() {
            call.charge(MEMBER_BYTES);
        }
        slot.map_or(-1, |slot| slot as i64)
    }
};

pub static REMOVE: Native = native! {
    "blox/remove",
    "Removes a key, if it is there.",
    |call, object: Object<'_>, key: &SetKey| {
        let index: &SetIndex = object.downcast().ok_or(Fault::WrongType)?;
        let slot = index.0.borrow().slots.get(key).copied();
        if let Some(slot) = slot {
            call.changing(object, |index: &SetIndex| index.0.borrow().undo_of_remove(slot))?;
            index.0.borrow_mut().remove(slot);
        }
    }
};

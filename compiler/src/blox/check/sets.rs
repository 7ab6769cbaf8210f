//! The code for sets. A set is a record of its members' slots and the runtime's index of them.

use polyvm_runtime::blox::{sets, warnings};
use polyvm_vm::{Cond, Span, Ty};

use super::Checker;
use super::solutions::place_of;
use crate::blox::ast::Type;
use crate::codegen::tree::{Expr, Local, Op};

/// The field of a set's record that holds the array of slots.
const SLOTS_FIELD: u32 = 0;

/// The field that holds its index.
const INDEX_FIELD: u32 = 1;

fn index_of(set: Expr) -> Expr {
    Op::GetField(INDEX_FIELD).of([set], Ty::ANY)
}

/// `set.size`
pub(super) fn size_of_set(set: Expr) -> Expr {
    Expr::native(&sets::SIZE, [index_of(set)])
}

impl Checker<'_> {
    fn slots_ty(&mut self, member: &Type) -> Ty {
        self.ty(&member.clone().array(1))
    }

    /// A new set, whose members are to have the type `member`.
    pub(super) fn empty_set(&mut self, member: &Type) -> Expr {
        let slots = Op::NewArray.of([Expr::int(0)], self.slots_ty(member));
        let index = Expr::native(&sets::INDEX, []);
        Op::NewRecord.of([slots, index], self.ty(&member.clone().set()))
    }

    /// A new set of the `structures` that a native has listed.
    pub(super) fn set_of_structures(&mut self, structures: Expr) -> Expr {
        let slots = Op::Retype.of([structures], self.slots_ty(&Type::Structure));
        let set_ty = self.ty(&Type::Structure.set());
        self.tree.bind(slots, |tree, slots| {
            let index = Expr::native(&sets::INDEX_OF_STRUCTURES, [tree.get(slots)]);
            Op::NewRecord.of([tree.get(slots), index], set_ty)
        })
    }

    /// `set[position]`
    pub(super) fn member_at(&mut self, set: Expr, position: Expr, member: &Type) -> Expr {
        let slots_ty = self.slots_ty(member);
        let member_ty = self.ty(member);
        self.tree.bind(set, |tree, set| {
            let slots = Op::GetField(SLOTS_FIELD).of([tree.get(set)], slots_ty);
            let slot = Expr::native(&sets::SLOT, [index_of(tree.get(set)), position]);
            Op::GetElement.of([slots, slot], member_ty)
        })
    }

    /// `add`, `remove` or `contains`, on a set whose members have the type `member`.
    pub(super) fn set_operation(
        &mut self,
        name: &str,
        set: Local,
        value: Local,
        member: &Type,
        span: Span,
    ) -> Expr {
        let key = match member {
            Type::Float => Expr::native(&sets::KEY_OF_FLOAT, [self.tree.get(value)]),
            Type::Set(_) => Expr::native(&sets::KEY_OF_OBJECT, [index_of(self.tree.get(value))]),
            _ if member.is_scalar() => Expr::native(&sets::KEY_OF_INT, [self.tree.get(value)]),
            _ => Expr::native(&sets::KEY_OF_OBJECT, [self.tree.get(value)]),
        };
        let args = [index_of(self.tree.get(set)), key];
        match name {
            "contains" => Expr::native(&sets::CONTAINS, args),
            "remove" => Expr::native(&sets::REMOVE, args),
            _ => self.fill_slot(set, Expr::native(&sets::INSERT, args), value, member, span),
        }
    }

    /// Puts `value` in a slot of `set`, which may be one past the last, unless `slot` is -1.
    fn fill_slot(
        &mut self,
        set: Local,
        slot: Expr,
        value: Local,
        member: &Type,
        span: Span,
    ) -> Expr {
        // Whoever adds a frame twice most likely wants two pieces.
        let if_repeated = match member {
            Type::Frame => Expr::native(&warnings::REPEATED_FRAME, [place_of(span)]),
            _ => Expr::nothing(),
        };
        let slots = Op::GetField(SLOTS_FIELD).of([self.tree.get(set)], self.slots_ty(member));
        self.tree.bind(slot, |tree, slot| {
            let store = tree.bind(slots, |tree, slots| {
                let len = Op::Length.of([tree.get(slots)], Ty::Int);
                let is_free_slot = tree.get(slot).compare(Cond::LT, len);
                let append = Op::Append.of([tree.get(slots), tree.get(value)], None);
                let value = tree.get(value);
                is_free_slot.choose(tree.set_element(slots, slot, value), append, None)
            });
            let is_new = tree.get(slot).compare(Cond::GE, Expr::int(0));
            is_new.choose(store, if_repeated, None)
        })
    }
}

//! An item's state as registers, and as the parameters of a function.

use glam::Vec4;
use polyvm_vm::{Affine, Instr, Reg, Ty};
use smallvec::SmallVec;

use super::counters::Counters;
use super::{Lowering, Role};
use crate::codegen::pooled;
use crate::eisenscript::rules::Callee;
use crate::eisenscript::step::RED;

/// The optional parts are present only where the script needs them.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub transform: Reg,
    pub color: Reg,
    /// All NaN if there is none.
    pub previous: Option<Reg>,
    pub seed: Option<Reg>,
    pub generation: Option<Reg>,
    /// For the debugger.
    pub callers: Option<Reg>,
    pub counters: Counters,
    /// The square of the size of the body that makes this call, where that tells the call's own.
    pub callers_size: Option<Reg>,
}

impl Lowering<'_> {
    /// The types of the optional parts that a function takes: previous frame, seed, generation and callers.
    fn optional_types(&self, callee: Callee, role: Role) -> [Option<Ty>; 4] {
        let features = &self.analysis.features;
        let (needs_previous, is_rule) = match callee {
            Callee::Rule(_) => (features.previous_frame, true),
            Callee::Primitive(index) => (
                self.analysis.rules.primitives[index]
                    .shape
                    .needs_previous_frame(),
                false,
            ),
        };
        let is_shared = matches!(
            role,
            Role::Body { is_shared: true } | Role::Fallback { is_shared: true }
        );
        [
            needs_previous.then_some(Ty::Affine),
            (features.item_seeds && self.census.is_none()).then_some(Ty::Int),
            self.census
                .filter(|census| is_shared || census.last_generation.is_some())
                .map(|_| Ty::Int),
            self.callers_ty.filter(|_| is_rule),
        ]
    }

    pub(super) fn item_types(&self, callee: Callee, role: Role) -> Vec<Ty> {
        let optional = self.optional_types(callee, role).into_iter().flatten();
        [Ty::Affine, Ty::Color]
            .into_iter()
            .chain(optional)
            .chain(self.counter_types(callee))
            .collect()
    }

    pub(super) fn item_from(&self, callee: Callee, role: Role, params: Vec<Reg>) -> Item {
        let mut rest = params[2..].iter().copied();
        let [previous, seed, generation, callers] = self
            .optional_types(callee, role)
            .map(|ty| ty.and_then(|_| rest.next()));
        let counters = self.counters_from(callee, rest);
        Item {
            transform: params[0],
            color: params[1],
            previous,
            seed,
            generation,
            callers,
            counters,
            callers_size: None,
        }
    }

    /// The arguments that pass `item` to a function.
    pub(super) fn item_args(
        &mut self,
        callee: Callee,
        role: Role,
        item: &Item,
    ) -> SmallVec<[Reg; 8]> {
        let optional = [item.previous, item.seed, item.generation, item.callers];
        let mut args = SmallVec::from_slice(&[item.transform, item.color]);
        for (reg, ty) in optional.into_iter().zip(self.optional_types(callee, role)) {
            if let (Some(reg), Some(_)) = (reg, ty) {
                args.push(reg);
            }
        }
        if let Callee::Rule(rule) = callee
            && !self.analysis.depths(rule).is_empty()
        {
            args.extend(self.counters_for(rule, item.counters).registers());
        }
        args
    }

    /// The item that runs the start rule.
    pub(super) fn first_item(&mut self) -> Item {
        let features = &self.analysis.features;
        let color = pooled(&mut self.b.program.colors, RED);
        let counts_generations =
            |census: &super::Census| census.sharing.is_some() || census.last_generation.is_some();
        Item {
            transform: self.load_matrix(Affine::IDENTITY),
            color: self
                .b
                .compute(Ty::Color, |dst| Instr::LoadColor { dst, color }),
            previous: features
                .previous_frame
                .then(|| self.load_matrix(Affine([Vec4::NAN; 4]))),
            seed: (features.item_seeds && self.census.is_none()).then(|| self.b.int(0)),
            generation: self
                .census
                .is_some_and(counts_generations)
                .then(|| self.b.int(1)),
            callers: self.callers_ty.map(|ty| self.b.null(ty)),
            counters: Counters::NONE,
            callers_size: None,
        }
    }

    /// The state that an action of `parent` starts from. `statement` is the debugger's id for the action.
    pub(super) fn child_of(
        &mut self,
        parent: &Item,
        has_list: bool,
        statement: Option<u32>,
    ) -> Item {
        let callers = parent.callers.zip(statement).map(|(callers, id)| {
            let id = self.b.int(id.into());
            self.b.new_record(self.b.ty(callers), &[id, callers])
        });
        let previous = if has_list {
            parent.previous.and(Some(parent.transform))
        } else {
            parent.previous
        };
        Item {
            previous,
            callers,
            ..*parent
        }
    }
}

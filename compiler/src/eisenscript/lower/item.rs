//! The calling convention: how an item is held in registers and passed to a function.
//!
//! The parameters are the matrix, the colour, those optional parts that the script needs, the
//! rule's arguments, and then the depth counters.

use glam::Vec4;
use polyvm_runtime::eisenscript::jitter;
use polyvm_vm::{Affine, Reg, Ty};
use smallvec::SmallVec;

use super::counters::CounterRegisters;
use super::{FunctionRole, Lowering};
use crate::eisenscript::ast::Call;
use crate::eisenscript::census::Census;
use crate::eisenscript::rules::Callee;
use crate::eisenscript::step::RED;

/// The registers that hold an item. The optional parts are present only if the script needs them.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub transform: Reg,
    /// In the grouped form this is the number of a tint.
    pub color: Reg,
    /// The frame at which a `mesh` or `tube` would start. It holds NaNs if there is none.
    pub previous: Option<Reg>,
    /// The item's own seed under `set seed initial`, or 0.
    pub seed: Option<Reg>,
    /// Direct calls count generations, to stop at the last one or to tell when work is light.
    pub generation: Option<Reg>,
    /// The list of calling statements, for the debugger.
    pub callers: Option<Reg>,
    /// What `rand` depends on. The runtime's `jitter.rs` says what paths and places are.
    pub path: Option<Reg>,
    /// The place of the call that the item is about to make. It is not passed to functions.
    pub place: Option<Reg>,
    /// The rule's arguments, and the indices of the loops that it is in.
    pub variables: Variables,
    pub counters: CounterRegisters,
    /// The squared size of the calling item, if this item's size can be predicted from it.
    pub caller_size_squared: Option<Reg>,
}

/// A range of [`Lowering::variable_lists`], which an item holds so that it is cheap to copy.
#[derive(Clone, Copy, Default)]
pub(super) struct Variables {
    start: usize,
    end: usize,
}

impl Lowering<'_> {
    /// The registers of the variables that `item` has.
    pub(super) fn variables(&self, item: &Item) -> &[Reg] {
        &self.variable_lists[item.variables.start..item.variables.end]
    }

    /// The variables `first`, and then `more`.
    pub(super) fn extended(
        &mut self,
        first: Variables,
        more: impl IntoIterator<Item = Reg>,
    ) -> Variables {
        let start = self.variable_lists.len();
        self.variable_lists
            .extend_from_within(first.start..first.end);
        self.variable_lists.extend(more);
        Variables {
            start,
            end: self.variable_lists.len(),
        }
    }

    /// The item that `call` runs, given one with its frame and colour that still has the caller's
    /// variables and path.
    pub(super) fn bind_call(&mut self, call: &Call, item: &Item) -> Item {
        let args = self.values(&call.args, item);
        let is_rule = matches!(self.analysis.rules.callee(call.name), Callee::Rule(_));
        let path = item.path.zip(item.place).filter(|_| is_rule);
        Item {
            variables: self.extended(Variables::default(), args),
            path: path.map(|(path, place)| self.b.call_native(&jitter::CHILD_PATH, &[path, place])),
            place: None,
            ..*item
        }
    }

    /// The item that runs in place of `item`, whose rule has retired into `fallback`.
    pub(super) fn bind_fallback(&mut self, fallback: &Call, item: &Item) -> Item {
        let place = item.path.map(|_| self.b.int(0));
        self.bind_call(fallback, &Item { place, ..*item })
    }

    fn arity(&self, callee: Callee) -> usize {
        match callee {
            Callee::Rule(rule) => self.analysis.rules.alternatives(rule)[0].parameters.len(),
            Callee::Primitive(_) => 0,
        }
    }

    /// The types of the optional parts that a function takes: previous frame, seed, generation,
    /// callers and path.
    fn optional_types(&self, callee: Callee, role: FunctionRole) -> [Option<Ty>; 5] {
        let features = &self.analysis.features;
        let is_rule = matches!(callee, Callee::Rule(_));
        let needs_previous = match callee {
            Callee::Rule(rule) => self.analysis.reads_previous_frame(rule),
            Callee::Primitive(index) => self.analysis.rules.primitives[index]
                .shape
                .needs_previous_frame(),
        };
        let is_shared = matches!(
            role,
            FunctionRole::Body { is_shared: true } | FunctionRole::Fallback { is_shared: true }
        );
        let needs_seed = features.item_seeds && self.census.is_none();
        let needs_generation = self
            .census
            .is_some_and(|census| is_shared || census.last_generation.is_some());
        [
            needs_previous.then_some(Ty::Affine),
            needs_seed.then_some(Ty::Int),
            needs_generation.then_some(Ty::Int),
            self.callers_ty.filter(|_| is_rule),
            (features.paths && is_rule).then_some(Ty::Int),
        ]
    }

    /// The types of a function's parameters.
    pub(super) fn item_types(&self, callee: Callee, role: FunctionRole) -> Vec<Ty> {
        let optional = self.optional_types(callee, role).into_iter().flatten();
        let color = if self.is_grouping() {
            Ty::Int
        } else {
            Ty::Color
        };
        [Ty::Affine, color]
            .into_iter()
            .chain(optional)
            .chain(std::iter::repeat_n(Ty::Float, self.arity(callee)))
            .chain(self.counter_types(callee))
            .collect()
    }

    /// The item that a function receives in `params`.
    pub(super) fn item_from(
        &mut self,
        callee: Callee,
        role: FunctionRole,
        params: Vec<Reg>,
    ) -> Item {
        let mut rest = params[2..].iter().copied();
        let [previous, seed, generation, callers, path] = self
            .optional_types(callee, role)
            .map(|ty| ty.and_then(|_| rest.next()));
        let arguments = rest.by_ref().take(self.arity(callee));
        let variables = self.extended(Variables::default(), arguments);
        let counters = self.counters_from(callee, rest);
        Item {
            transform: params[0],
            color: params[1],
            previous,
            seed,
            generation,
            callers,
            path,
            place: path.map(|_| self.b.int(0)),
            variables,
            counters,
            caller_size_squared: None,
        }
    }

    /// The arguments that pass `item` to a function.
    pub(super) fn item_args(
        &mut self,
        callee: Callee,
        role: FunctionRole,
        item: &Item,
    ) -> SmallVec<[Reg; 8]> {
        let optional = [
            item.previous,
            item.seed,
            item.generation,
            item.callers,
            item.path,
        ];
        let mut args = SmallVec::from_slice(&[item.transform, item.color]);
        for (reg, ty) in optional.into_iter().zip(self.optional_types(callee, role)) {
            if let (Some(reg), Some(_)) = (reg, ty) {
                args.push(reg);
            }
        }
        args.extend_from_slice(self.variables(item));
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
        let counts_generations =
            |census: &Census| census.sharing.is_some() || census.last_generation.is_some();
        Item {
            transform: self.load_matrix(Affine::IDENTITY),
            color: self.first_color(),
            previous: features
                .previous_frame
                .then(|| self.load_matrix(Affine([Vec4::NAN; 4]))),
            seed: (features.item_seeds && self.census.is_none()).then(|| self.b.int(0)),
            generation: self
                .census
                .is_some_and(counts_generations)
                .then(|| self.b.int(1)),
            callers: self.callers_ty.map(|ty| self.b.null(ty)),
            path: features.paths.then(|| self.first_path()),
            place: features.paths.then(|| self.b.int(0)),
            variables: Variables::default(),
            counters: CounterRegisters::NONE,
            caller_size_squared: None,
        }
    }

    fn first_color(&mut self) -> Reg {
        if self.is_grouping() {
            return self.first_tint();
        }
        self.load_color(RED)
    }

    /// The path of the start rule. A `set seed` at the top level counts wherever it stands, since
    /// the rules run after all of the top level.
    fn first_path(&mut self) -> Reg {
        match self.analysis.seed {
            Some(seed) => self.b.int(jitter::first_path(seed.cast_unsigned(), 0)),
            None => self.b.call_native(&jitter::FIRST_PATH, &[]),
        }
    }

    /// The item that an action of `parent` starts from. `has_list` says whether the action has
    /// transformations, and `statement` is the debugger's id for it.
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

        // A list of transformations starts a new frame, so the parent's becomes the previous one.
        let previous = if has_list {
            Some(parent.transform)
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

//! Lowers variables: their registers and boxes, and the environments that capture them.
//!
//! A captured variable is loaded from the environment where it is used, not on entry. The local
//! functions of one body share an environment, and most of them need little of it.

use hashbrown::HashMap;
use polyvm_vm::{Cond, FuncId, Global, Instr, Reg, Ty};

use super::lower::Lowering;
use super::{ClosureEnv, Expr, ExprNode, Function, Local, Watch, WatchedVariable};
use crate::codegen::Place;

/// Where the variables of one function are.
pub(super) struct Variables<'a> {
    /// By variable: the type of its register.
    storage: &'a [Ty],
    /// The register of each variable in scope, which holds its box if it has one.
    registers: HashMap<Local, Reg>,
    /// The function's environment and its register. It has every variable that has no register.
    environment: Option<(ClosureEnv, Reg)>,
    /// For each variable that always holds the same closure, its function and its environment.
    closures: HashMap<Local, (FuncId, Reg)>,
    /// The flags that [`super::ownership`] keeps.
    pub ownership_flags: HashMap<Local, Reg>,
}

impl<'a> Variables<'a> {
    pub fn new(storage: &'a [Ty]) -> Self {
        Self {
            storage,
            registers: HashMap::new(),
            environment: None,
            closures: HashMap::new(),
            ownership_flags: HashMap::new(),
        }
    }

    /// Notes that `local` is in `register`.
    pub fn place(&mut self, local: Local, register: Reg) {
        self.registers.insert(local, register);
    }

    /// The register of a variable that this function has declared.
    pub fn own_register(&self, local: Local) -> Reg {
        self.registers[&local]
    }

    /// The function and the environment of the closure that `expr` gives, if they are known.
    pub fn known_closure(&self, expr: &Expr) -> Option<(FuncId, Reg)> {
        match expr.node {
            ExprNode::Get(local) => self.closures.get(&local).copied(),
            _ => None,
        }
    }
}

impl Lowering<'_> {
    /// Starts `function`, whose parameters are in `params`.
    pub(super) fn enter(&mut self, function: &Function, params: Vec<Reg>) {
        for (global, watch) in function.globals.iter() {
            self.watch_global(*global, watch);
        }

        let mut params = params.into_iter();
        if let Some(environment) = function.environment {
            let record = params
                .next()
                .expect("the environment is the first parameter");
            let captures = &self.tree.environments[environment.0];
            self.variables.environment = Some((environment, record));
            self.variables.place(captures.holder, record);
            // The debugger shows only what is in a register.
            if self.b.is_debugging {
                for &local in &captures.variables {
                    let register = self.register(local);
                    self.variables.place(local, register);
                    self.watch_local(local);
                }
            }
        }

        for (&local, mut register) in function.params.iter().zip(params) {
            if self.tree.variables[local.0].is_boxed() {
                register = self.new_box(local, register, true);
            }
            self.variables.place(local, register);
            self.track_ownership(local);
            self.watch_local(local);
        }
    }

    /// A register with `local`, or with its box if it has one. It must not be written to.
    pub(super) fn register(&mut self, local: Local) -> Reg {
        if let Some(&register) = self.variables.registers.get(&local) {
            self.disown(local);
            return register;
        }
        let dst = self.b.register(self.variables.storage[local.0]);
        self.load_capture(local, dst);
        dst
    }

    fn load_capture(&mut self, local: Local, dst: Reg) {
        let (environment, record) = self
            .variables
            .environment
            .expect("the variable is captured");
        let offset = self.tree.environments[environment.0].offsets[&local];
        self.get_field(dst, record, offset);
    }

    fn get_field(&mut self, dst: Reg, record: Reg, offset: u32) {
        let words = self.b.ty(dst).words();
        self.b.emit(Instr::GetField {
            dst,
            record,
            offset,
            words,
        });
    }

    fn set_field(&mut self, record: Reg, offset: u32, src: Reg) {
        let words = self.b.ty(src).words();
        self.b.emit(Instr::SetField {
            record,
            offset,
            src,
            words,
        });
    }

    /// Puts the value of `local` in `dst`.
    pub(super) fn read(&mut self, local: Local, dst: Reg) {
        if self.tree.variables[local.0].is_boxed() {
            let record = self.checked_box(local);
            self.get_field(dst, record, 0);
        } else if let Some(&register) = self.variables.registers.get(&local) {
            self.disown(local);
            self.b.assign(dst, register);
        } else {
            self.load_capture(local, dst);
        }
    }

    pub(super) fn assign(&mut self, local: Local, value: &Expr) {
        let variable = &self.tree.variables[local.0];
        if variable.is_skippable {
            self.fill_box(local, value);
        } else if variable.is_boxed() {
            let src = self.value(value);
            let record = self.checked_box(local);
            self.set_field(record, 0, src);
        } else {
            self.assign_register(local, value);
        }
    }

    /// Makes the record of `environment` in `dst`.
    pub(super) fn capture(&mut self, environment: ClosureEnv, dst: Reg) {
        let variables = &self.tree.environments[environment.0].variables;
        let captured: Vec<_> = variables
            .iter()
            .map(|&local| self.register(local))
            .collect();
        let fields = self.b.args(&captured);
        self.b.emit(Instr::NewRecord { dst, fields });
    }

    /// Makes the debugger show a global.
    fn watch_global(&mut self, global: Global, watch: &Watch) {
        let ty = self.b.program.globals.get(global.0);
        let variable = WatchedVariable {
            watch: watch.clone(),
            place: Place::Global(global),
            ty: ty.expect("a global of this program"),
            is_boxed: false,
        };
        variable.add_to(self.b);
    }

    fn watch_local(&mut self, local: Local) {
        let variable = &self.tree.variables[local.0];
        if let Some(watch) = &variable.watch {
            let variable = WatchedVariable {
                watch: watch.clone(),
                place: Place::Register(self.variables.own_register(local)),
                ty: variable.ty,
                is_boxed: variable.is_boxed(),
            };
            variable.add_to(self.b);
        }
    }

    /// Allocates a box for `local`. `is_set` is stored only if the box has a flag for it.
    fn new_box(&mut self, local: Local, value: Reg, is_set: bool) -> Reg {
        let mut fields = vec![value];
        if self.tree.variables[local.0].unset_error.is_some() {
            fields.push(self.b.int(is_set.into()));
        }
        self.b.new_record(self.variables.storage[local.0], &fields)
    }

    /// The box of `local`. If the variable may be unset, this emits a check that fails when it is.
    fn checked_box(&mut self, local: Local) -> Reg {
        let variable = &self.tree.variables[local.0];
        let record = self.register(local);
        if let Some(message) = &variable.unset_error {
            let is_fine = self.b.label();
            let is_set = self.b.register(Ty::Int);
            self.get_field(is_set, record, variable.ty.words().into());
            self.b.jump_if_imm(is_set, Cond::NE, 0, is_fine);
            self.b.fail(message);
            self.b.bind(is_fine);
        }
        record
    }

    /// Copy propagation: the variable of this function that `local` copies, if neither ever
    /// changes, so that they can share a register.
    fn shared_with(&self, local: Local) -> Option<Local> {
        let variable = &self.tree.variables[local.0];
        variable.copy_of.filter(|original| {
            let original = &self.tree.variables[original.0];
            original.depth == variable.depth && original.is_constant() && variable.is_constant()
        })
    }

    /// Does `work` in a scope that has `locals`.
    pub(super) fn in_scope(&mut self, locals: &[Local], work: impl FnOnce(&mut Self)) {
        let visible = self.b.scope.clone();
        for &local in locals {
            self.allocate(local);
        }
        work(self);
        self.b.scope = visible;
    }

    /// Gives `local` a register. If it can be used before its declaration, it gets its box now,
    /// marked as unset.
    fn allocate(&mut self, local: Local) {
        let variable = &self.tree.variables[local.0];
        if variable.may_be_unset() {
            let unset = self.b.register(variable.ty);
            let cell = self.new_box(local, unset, false);
            self.variables.place(local, cell);
        } else if self.shared_with(local).is_none() {
            let register = self.b.register(self.variables.storage[local.0]);
            self.variables.place(local, register);
            self.track_ownership(local);
        }

        if let Some((func, environment)) = variable.closure.filter(|_| variable.is_constant()) {
            let environment = self.b.register(environment);
            self.variables.closures.insert(local, (func, environment));
        }
    }

    pub(super) fn declare(&mut self, local: Local, value: &Expr) {
        let variable = &self.tree.variables[local.0];
        if let Some(original) = self.shared_with(local) {
            self.variables
                .place(local, self.variables.own_register(original));
            let closure = self.variables.known_closure(value);
            self.variables
                .closures
                .extend(closure.map(|closure| (local, closure)));
        } else if let Some(&(func, env)) = self.variables.closures.get(&local)
            && let ExprNode::Apply(_, operands) = &value.node
        {
            let dst = self.variables.own_register(local);
            self.lower_into(&operands[0], env);
            self.b.emit(Instr::NewClosure { dst, func, env });
        } else if !variable.is_boxed() {
            self.assign_register(local, value);
        } else if variable.may_be_unset() {
            self.fill_box(local, value);
        } else {
            let src = self.value(value);
            let cell = self.new_box(local, src, true);
            self.b.assign(self.variables.own_register(local), cell);
        }
        self.watch_local(local);
    }

    /// Stores into a box that has an "is set" flag, and sets the flag.
    fn fill_box(&mut self, local: Local, value: &Expr) {
        let src = self.value(value);
        let record = self.register(local);
        let is_set = self.b.int(1);
        self.set_field(record, 0, src);
        self.set_field(
            record,
            self.tree.variables[local.0].ty.words().into(),
            is_set,
        );
    }
}

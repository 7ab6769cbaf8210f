//! A typed intermediate representation, between the type checkers of Simplex and Blox and the
//! bytecode.
//!
//! A checker says what a program means as a tree of expressions and jumps. Registers, evaluation
//! order, closures and what the debugger sees are then worked out once, for both languages, in
//! [`lower`].
//!
//! Closures are flat: each has an *environment*, a record with a copy of every outer variable that
//! it uses. A copy is wrong for a variable that changes, so such a variable is *boxed* in a record
//! of its own, and the environment holds the box. For a closure that adds a constant `k` to a
//! counter `n`, the environment has the value of `k` and the box of `n`. Which variables need boxes
//! is known only when all their uses have been seen, so lowering waits until the whole input has
//! been checked.

mod expr;
mod lower;
mod operations;
mod ownership;
mod variables;
mod watch;

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{FuncId, Global, Layout, Ty, TypeDef, TypeId};

pub(crate) use self::expr::{Expr, ExprNode, Op};
pub(crate) use self::watch::{Watch, WatchedVariable};
use crate::codegen::Builder;

/// A local variable or parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local(usize);

/// A label that a [`ExprNode::Goto`] can jump to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target(usize);

/// The variables that some nested functions take from the functions around them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ClosureEnv(usize);

/// What is known about a [`Local`].
struct Variable {
    ty: Ty,
    /// How many functions were open when it was declared.
    depth: usize,
    /// Some code so far reads it or assigns to it.
    is_used: bool,
    /// It is assigned to after its declaration.
    is_assigned: bool,
    /// Some assignment gives it its own array with one more element.
    is_pushed_to: bool,
    /// A nested function uses it.
    is_captured: bool,
    /// Its declaration may be jumped over.
    is_skippable: bool,
    /// Present if it can be used before its declaration has run. This is the error for such a use.
    unset_error: Option<String>,
    /// The variable that it starts as a copy of.
    copy_of: Option<Local>,
    /// If it starts as a new closure, that closure's function and the type of its environment.
    closure: Option<(FuncId, Ty)>,
    watch: Option<Watch>,
}

impl Variable {
    /// Whether each use must check that the variable has been set.
    fn may_be_unset(&self) -> bool {
        self.unset_error.is_some() && self.is_boxed()
    }

    /// Whether the variable keeps its first value, in a register.
    fn is_constant(&self) -> bool {
        !self.is_assigned && !self.is_boxed()
    }

    /// Whether the variable lives in a heap record. A captured variable does if it can change after
    /// it has been captured. So does one whose declaration may be skipped, since a box can record
    /// whether it is set.
    fn is_boxed(&self) -> bool {
        self.is_skippable || self.is_captured && (self.is_assigned || self.unset_error.is_some())
    }
}

/// The contents of an [`ClosureEnv`].
struct Captures {
    record: TypeId,
    variables: Vec<Local>,
    /// Where each of them is in the record. The offsets are known only once checking is over.
    offsets: HashMap<Local, u32>,
    /// The variable that holds the environment in the function that makes it. The nested functions
    /// receive it as their first parameter.
    holder: Local,
}

/// A function that has been checked, and is waiting to be lowered.
struct Function {
    id: FuncId,
    environment: Option<ClosureEnv>,
    params: Vec<Local>,
    body: Expr,
    /// The globals that the debugger shows in it.
    globals: Arc<[(Global, Watch)]>,
}

/// The functions of one input, while they are checked.
#[derive(Default)]
pub(crate) struct Tree {
    variables: Vec<Variable>,
    environments: Vec<Captures>,
    functions: Vec<Function>,
    /// The functions being checked, from the outermost in, each with its environment if it has one.
    open: Vec<Option<ClosureEnv>>,
    /// How many [`Target`]s have been made.
    targets: usize,
    /// The globals that the debugger is to show in the functions that are closed from now on.
    pub visible_globals: Arc<[(Global, Watch)]>,
}

impl Tree {
    /// Starts a function. It needs an environment if it may use variables of the functions around
    /// it.
    pub fn open(&mut self, environment: Option<ClosureEnv>) {
        self.open.push(environment);
    }

    /// Ends the function opened last. `params` leave out the environment.
    pub fn close(&mut self, id: FuncId, params: Vec<Local>, body: Expr) {
        let environment = self.open.pop().expect("a function is open");
        self.functions.push(Function {
            id,
            environment,
            params,
            body,
            globals: self.visible_globals.clone(),
        });
    }

    /// A variable of the function opened last. An [`Expr::scope`] must list it, unless it is a
    /// parameter.
    pub fn local(&mut self, ty: Ty, watch: Option<Watch>) -> Local {
        self.variables.push(Variable {
            ty,
            depth: self.open.len(),
            is_used: false,
            is_assigned: false,
            is_pushed_to: false,
            is_captured: false,
            is_skippable: false,
            unset_error: None,
            copy_of: None,
            closure: None,
            watch,
        });
        Local(self.variables.len() - 1)
    }

    pub fn target(&mut self) -> Target {
        self.targets += 1;
        Target(self.targets)
    }

    /// A new environment and the variable that is to hold it. [`Self::capture`] gives it its value.
    pub fn environment(&mut self, builder: &mut Builder) -> (ClosureEnv, Local) {
        let record = builder.program.types.declare();
        let holder = self.local(Ty::Ref(record), None);
        self.environments.push(Captures {
            record,
            variables: Vec::new(),
            offsets: HashMap::new(),
            holder,
        });
        (ClosureEnv(self.environments.len() - 1), holder)
    }

    pub fn environment_ty(&self, environment: ClosureEnv) -> Ty {
        Ty::Ref(self.environments[environment.0].record)
    }

    /// An expression that makes the environment's record from the current variables.
    pub fn capture(&self, environment: ClosureEnv) -> Expr {
        Expr::new(
            ExprNode::Capture(environment),
            self.environment_ty(environment),
        )
    }

    /// Lets `local` be captured by an environment that is made before its declaration has run.
    /// Using it before then fails with `message`.
    pub fn allow_early_capture(&mut self, local: Local, message: String) {
        self.variables[local.0].unset_error = Some(message);
    }

    /// Lets the declaration of `local` be jumped over. Until something assigns to it, reading it
    /// fails with `message`.
    pub fn allow_skipping(&mut self, local: Local, message: String) {
        self.variables[local.0].is_skippable = true;
        self.variables[local.0].unset_error = Some(message);
    }

    /// Notes that the current function uses `local`. Each function between that one and the
    /// variable's own must capture it.
    fn note_use(&mut self, local: Local) {
        self.variables[local.0].is_used = true;
        let depth = self.variables[local.0].depth;
        for environment in self.open[depth..].iter().rev().flatten() {
            let captures = &mut self.environments[environment.0];
            if captures.holder == local || captures.offsets.insert(local, 0).is_some() {
                break;
            }
            captures.variables.push(local);
            self.variables[local.0].is_captured = true;
        }
    }

    /// Whether any code so far uses `local`.
    pub fn is_used(&self, local: Local) -> bool {
        self.variables[local.0].is_used
    }

    /// An expression that reads `local`.
    pub fn get(&mut self, local: Local) -> Expr {
        self.note_use(local);
        Expr::new(ExprNode::Get(local), self.variables[local.0].ty)
    }

    /// Gives `local` its first value. Each time this runs, closures see a new variable.
    pub fn declare(&mut self, local: Local, value: Expr) -> Expr {
        let variable = &mut self.variables[local.0];
        if value.ty == Some(variable.ty) {
            match value.node {
                ExprNode::Get(original) => variable.copy_of = Some(original),
                ExprNode::Apply(Op::NewClosure(func), ref environment) => {
                    variable.closure = environment[0].ty.map(|ty| (func, ty));
                }
                _ => {}
            }
        }
        Expr::new(ExprNode::Declare(local, Box::new(value)), None)
    }

    pub fn assign(&mut self, local: Local, value: Expr) -> Expr {
        self.note_use(local);
        let variable = &mut self.variables[local.0];
        variable.is_assigned = true;
        variable.is_pushed_to |= ownership::pushed_element(local, &value).is_some();
        Expr::new(ExprNode::Assign(local, Box::new(value)), None)
    }

    /// Evaluates `value` once, and then `body`, which may use it any number of times.
    pub fn bind(&mut self, value: Expr, body: impl FnOnce(&mut Self, Local) -> Expr) -> Expr {
        let local = self.local(value.ty.unwrap_or(Ty::Int), None);
        let declaration = self.declare(local, value);
        Expr::scope(
            vec![local],
            Expr::block(vec![declaration, body(self, local)]),
        )
    }

    /// Runs `body` for each integer from `first` to `last`.
    pub fn count(
        &mut self,
        first: Expr,
        last: Expr,
        body: impl FnOnce(&mut Self, Local) -> Expr,
    ) -> Expr {
        let counter = self.local(Ty::Int, None);
        Expr::new(
            ExprNode::Count(counter, Box::new([first, last, body(self, counter)])),
            None,
        )
    }

    /// Runs `body` for each index of the array in `array`.
    pub fn each_index(
        &mut self,
        array: Local,
        body: impl FnOnce(&mut Self, Local) -> Expr,
    ) -> Expr {
        let last = Op::Length.of([self.get(array)], Ty::Int).plus(-1);
        self.count(Expr::int(0), last, body)
    }

    /// A new array of type `ty` with `len` elements. `fill` is given the variable that holds it.
    pub fn filled(
        &mut self,
        ty: Ty,
        len: Expr,
        fill: impl FnOnce(&mut Self, Local) -> Expr,
    ) -> Expr {
        self.bind(Op::NewArray.of([len], ty), |tree, array| {
            Expr::block(vec![fill(tree, array), tree.get(array)])
        })
    }

    pub fn element(&mut self, array: Local, index: Local, ty: Ty) -> Expr {
        Op::GetElement.of([self.get(array), self.get(index)], ty)
    }

    pub fn set_element(&mut self, array: Local, index: Local, value: Expr) -> Expr {
        Op::SetElement.of([self.get(array), self.get(index), value], None)
    }

    /// Adds the bytecode of all the functions to `builder`.
    pub fn lower(mut self, builder: &mut Builder) {
        let storage: Vec<_> = self
            .variables
            .iter()
            .map(|variable| storage_ty(variable, builder))
            .collect();
        for captures in &mut self.environments {
            let mut layout = Layout::default();
            for &local in &captures.variables {
                captures
                    .offsets
                    .insert(local, layout.push(storage[local.0]));
            }
            builder.program.types.define(captures.record, layout);
        }
        for function in &self.functions {
            lower::function(builder, &self, &storage, function);
        }
    }
}

/// The type of the register that holds `variable`. A box holds the value, followed by an "is set"
/// flag if the variable can be used too early.
fn storage_ty(variable: &Variable, builder: &mut Builder) -> Ty {
    if !variable.is_boxed() {
        return variable.ty;
    }
    let is_set_flag = variable.unset_error.as_ref().map(|_| Ty::Int);
    let fields = [variable.ty].into_iter().chain(is_set_flag).collect();
    Ty::Ref(builder.program.types.intern(TypeDef::Record(fields)))
}

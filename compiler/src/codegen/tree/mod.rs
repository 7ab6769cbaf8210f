//! A typed tree of expressions and jumps, between the type checkers of Simplex and Blox and the bytecode.
//!
//! A checker says what a program means in these terms. Registers, evaluation order, closures and what the debugger sees
//! are then worked out once, for both languages, in [`lower`].

mod expr;
mod lower;
mod operations;

use std::sync::Arc;

use polyvm_runtime::World;
use polyvm_vm::{FuncId, Global, Ty, TypeDef, TypeId, Value};

pub(crate) use self::expr::{Expr, Node, Op};
use crate::codegen::Builder;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target(usize);

/// The variables that some nested functions take from the functions around them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Environment(usize);

/// A variable's name, and how to show its value in the debugger.
pub(crate) type Watch = (
    String,
    Arc<dyn Fn(Value<'_>, &World) -> String + Send + Sync>,
);

struct Variable {
    ty: Ty,
    /// How many functions were open when it was declared.
    depth: usize,
    is_assigned: bool,
    is_captured: bool,
    /// Its declaration may be jumped over.
    is_skippable: bool,
    /// It can be reached when its declaration has not run. This is what to say if it is used then.
    too_early: Option<String>,
    /// The variable that it starts as a copy of.
    copy_of: Option<Local>,
    watch: Option<Watch>,
}

impl Variable {
    /// Closures capture variables, not values. That shows only if the variable changes, and only then is it boxed.
    /// So is one that may be skipped, since a box can say whether it is set.
    fn is_boxed(&self) -> bool {
        self.is_skippable || self.is_captured && (self.is_assigned || self.too_early.is_some())
    }
}

struct Captures {
    record: TypeId,
    variables: Vec<Local>,
    /// Holds the environment in the function that makes it. In the nested ones it is their first parameter.
    holder: Local,
}

struct Function {
    id: FuncId,
    environment: Option<Environment>,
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
    open: Vec<Option<Environment>>,
    targets: usize,
    pub visible_globals: Arc<[(Global, Watch)]>,
}

impl Tree {
    pub fn open(&mut self, environment: Option<Environment>) {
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

    /// A variable of the function opened last. An [`Expr::scope`] must list it, unless it is a parameter.
    pub fn local(&mut self, ty: Ty, watch: Option<Watch>) -> Local {
        self.variables.push(Variable {
            ty,
            depth: self.open.len(),
            is_assigned: false,
            is_captured: false,
            is_skippable: false,
            too_early: None,
            copy_of: None,
            watch,
        });
        Local(self.variables.len() - 1)
    }

    pub fn target(&mut self) -> Target {
        self.targets += 1;
        Target(self.targets)
    }

    /// A new environment and the variable that is to hold it. [`Self::capture`] gives it its value.
    pub fn environment(&mut self, builder: &mut Builder) -> (Environment, Local) {
        let record = builder.program.types.declare();
        let holder = self.local(Ty::Ref(record), None);
        self.environments.push(Captures {
            record,
            variables: Vec::new(),
            holder,
        });
        (Environment(self.environments.len() - 1), holder)
    }

    pub fn environment_ty(&self, environment: Environment) -> Ty {
        Ty::Ref(self.environments[environment.0].record)
    }

    pub fn capture(&self, environment: Environment) -> Expr {
        Expr::new(Node::Capture(environment), self.environment_ty(environment))
    }

    /// Lets functions use `local` whose environment is made before its declaration has run.
    pub fn allow_early_capture(&mut self, local: Local, message: String) {
        self.variables[local.0].too_early = Some(message);
    }

    /// Lets the declaration of `local` be jumped over. Until something assigns to it, reading it fails with `message`.
    pub fn allow_skipping(&mut self, local: Local, message: String) {
        self.variables[local.0].is_skippable = true;
        self.variables[local.0].too_early = Some(message);
    }

    /// Notes that the function opened last uses `local`, which every function on the way to its owner must capture.
    fn reach(&mut self, local: Local) {
        for environment in self.open[self.variables[local.0].depth..]
            .iter()
            .rev()
            .flatten()
        {
            let captures = &mut self.environments[environment.0];
            if captures.holder == local || captures.variables.contains(&local) {
                break;
            }
            captures.variables.push(local);
            self.variables[local.0].is_captured = true;
        }
    }

    pub fn get(&mut self, local: Local) -> Expr {
        self.reach(local);
        Expr::new(Node::Get(local), self.variables[local.0].ty)
    }

    /// Gives `local` its first value. Each time this runs, closures see a new variable.
    pub fn declare(&mut self, local: Local, value: Expr) -> Expr {
        if let Node::Get(original) = value.node {
            self.variables[local.0].copy_of =
                Some(original).filter(|_| value.ty == Some(self.variables[local.0].ty));
        }
        Expr::new(Node::Declare(local, Box::new(value)), None)
    }

    pub fn assign(&mut self, local: Local, value: Expr) -> Expr {
        self.reach(local);
        self.variables[local.0].is_assigned = true;
        Expr::new(Node::Assign(local, Box::new(value)), None)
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
            Node::Count(counter, Box::new([first, last, body(self, counter)])),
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
    pub fn lower(self, builder: &mut Builder) {
        let storage: Vec<_> = self
            .variables
            .iter()
            .map(|variable| storage_ty(variable, builder))
            .collect();
        for Captures {
            record, variables, ..
        } in &self.environments
        {
            builder.program.types.define(
                *record,
                variables.iter().map(|local| storage[local.0]).collect(),
            );
        }
        self.functions
            .iter()
            .for_each(|function| lower::function(builder, &self, &storage, function));
    }
}

/// The type of the register that holds `variable`. A box has the value, and then whether it is set if that is in doubt.
fn storage_ty(variable: &Variable, builder: &mut Builder) -> Ty {
    if !variable.is_boxed() {
        return variable.ty;
    }
    let fields = [variable.ty]
        .into_iter()
        .chain(variable.too_early.as_ref().map(|_| Ty::Int));
    Ty::Ref(
        builder
            .program
            .types
            .intern(TypeDef::Record(fields.collect())),
    )
}

//! The bodies of functions, methods and lambdas, and functions as values.
//!
//! A lambda or local function takes an environment, which holds the variables that it captures, as
//! a hidden first parameter. All the local functions of one body share one environment, so that
//! they can call each other.

use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::{FuncId, Signature, Span, Ty};

use super::overloads::{Callee, Candidate};
use super::{Checked, Checker};
use crate::codegen::tree::{ClosureEnv, Expr, ExprNode, Local, Op};
use crate::simplex::ast::{self, Function, Header, Word};
use crate::simplex::symbols::FunctionDef;

/// The parts of a function's definition that its body needs.
#[derive(Clone, Copy)]
pub(super) struct FunctionBody<'a> {
    pub is_method: bool,
    pub header: &'a Header,
    pub local_functions: &'a [Function],
    pub expressions: &'a [ast::Expr],
}

impl<'a> From<&'a Function> for FunctionBody<'a> {
    fn from(function: &'a Function) -> Self {
        let Function {
            target,
            header,
            local_functions,
            body,
            ..
        } = function;
        Self {
            is_method: target.is_some(),
            header,
            local_functions,
            expressions: body,
        }
    }
}

impl Checker<'_> {
    /// Adds a function to the program. `environment` is the type of its hidden parameter, if any.
    pub(super) fn declare_function(
        &mut self,
        name: &str,
        environment: Option<Ty>,
        ty: &FunctionType,
    ) -> FuncId {
        let Signature { params, result } = self.signature(ty);
        let params = environment.into_iter().chain(params).collect();
        self.builder.declare(name, params, result)
    }

    /// Checks the body of the function `id`, which has been declared with the type `ty`.
    pub(super) fn function_body(
        &mut self,
        id: FuncId,
        ty: &FunctionType,
        environment: Option<ClosureEnv>,
        body: FunctionBody<'_>,
    ) {
        self.tree.open(environment);
        let (locals, (params, value)) = self.scoped(|this| {
            let params = this.parameters(body, ty);
            (params, this.with_local_functions(body, &ty.result))
        });
        self.tree.close(id, params, Expr::scope(locals, value));
    }

    /// Declares the parameters in the current scope. A method's first is `self`.
    fn parameters(&mut self, body: FunctionBody<'_>, ty: &FunctionType) -> Vec<Local> {
        let self_name = Word {
            text: "self".to_owned(),
            span: Span::default(),
        };
        let target = body.is_method.then_some(&self_name);
        let names = target
            .into_iter()
            .chain(body.header.params.iter().map(|(name, _)| name));

        let mut params = Vec::new();
        for (name, ty) in names.zip(&ty.params) {
            if self.scope().variables.contains_key(&name.text) {
                self.error(
                    name.span,
                    format!("two parameters are named `{}`", name.text),
                );
            }
            params.push(self.variable(&name.text, ty, true));
            self.note_parameter(name);
        }
        params
    }

    /// Checks a body that must give a `result`. If that is None, any last value is discarded.
    fn result(&mut self, expressions: &[ast::Expr], result: &Type) -> Expr {
        if *result == Type::None {
            return Expr::block(self.effects(expressions));
        }
        let value = self.sequence(expressions);
        self.convert(value, result)
    }

    /// Checks a body and its local functions. Those see the variables that the body declares after
    /// them, so they are declared first and checked last.
    fn with_local_functions(&mut self, body: FunctionBody<'_>, result: &Type) -> Expr {
        if body.local_functions.is_empty() {
            return self.result(body.expressions, result);
        }

        let (environment, holder) = self.tree.environment(self.builder);
        let mut definitions = Vec::new();
        for function in body.local_functions {
            definitions.push(self.declare_local_function(function, environment, holder));
        }

        // The environment is made just before the first expression that names a local function.
        // The variables that have been declared by then are sure to be set.
        let mut steps = Vec::new();
        let mut position = 0;
        let mut set_count = 0;
        for (index, expression) in body.expressions.iter().enumerate() {
            if !self.tree.is_used(holder) {
                position = index;
                set_count = self.scope().declared.len();
            }
            let is_last = index + 1 == body.expressions.len();
            let ty = if is_last { result } else { &Type::None };
            steps.push(self.result(std::slice::from_ref(expression), ty));
        }

        // A local function may be called before one of the others has been set. That has to be
        // checked as the program runs.
        let scope = self
            .scopes
            .last_mut()
            .expect("the function's scope is open");
        let later: HashSet<_> = scope.declared[set_count..].iter().copied().collect();
        for (name, (local, _)) in &scope.variables {
            if later.contains(local) {
                self.tree
                    .allow_early_capture(*local, format!("`{name}` is used before it is set"));
            }
        }
        scope.declared.push(holder);

        for (function, definition) in body.local_functions.iter().zip(definitions) {
            self.function_body(
                definition.id,
                &definition.ty,
                Some(environment),
                function.into(),
            );
        }
        let capture = self.tree.capture(environment);
        steps.insert(position, self.tree.declare(holder, capture));
        Expr::block(steps)
    }

    /// Adds a local function to the current scope. `holder` is the variable for its environment.
    fn declare_local_function(
        &mut self,
        function: &Function,
        environment: ClosureEnv,
        holder: Local,
    ) -> FunctionDef {
        let name = &function.name;
        let ty = self.resolve_header(None, &function.header);
        let environment_ty = self.tree.environment_ty(environment);
        let id = self.declare_function(&name.text, Some(environment_ty), &ty);
        let definition = FunctionDef {
            id,
            ty,
            name_span: name.span,
            span: function.span,
        };
        self.note_function(None, function, &definition);

        let functions = &mut self.scope().functions;
        let (overloads, _) = functions
            .entry(name.text.clone())
            .or_insert((Vec::new(), holder));
        let duplicate = overloads
            .iter()
            .find(|other| other.ty.params == definition.ty.params)
            .map(|other| other.name_span);
        overloads.push(definition.clone());
        if let Some(earlier) = duplicate {
            self.errors.push(name.defined_twice("function", earlier));
        }
        definition
    }

    /// Declares a function with an environment, has `build` give it a body, and makes a closure of
    /// it.
    pub(super) fn closure(
        &mut self,
        name: &str,
        ty: Arc<FunctionType>,
        span: Span,
        build: impl FnOnce(&mut Self, FuncId, ClosureEnv),
    ) -> Checked {
        let (environment, _) = self.tree.environment(self.builder);
        let id = self.declare_function(name, Some(self.tree.environment_ty(environment)), &ty);
        build(self, id, environment);
        let ty = Type::Function(ty);
        let closure = Op::NewClosure(id).of([self.tree.capture(environment)], self.ty(&ty));
        self.typed(closure, ty, span)
    }

    pub(super) fn lambda(
        &mut self,
        header: &Header,
        expressions: &[ast::Expr],
        span: Span,
    ) -> Checked {
        let ty = self.resolve_header(None, header);
        let body = FunctionBody {
            is_method: false,
            header,
            local_functions: &[],
            expressions,
        };
        self.closure("lambda", ty.clone(), span, |this, id, environment| {
            this.function_body(id, &ty, Some(environment), body)
        })
    }

    /// Makes a closure of a named function.
    pub(super) fn function_value(&mut self, function: Candidate, name: &Word) -> Checked {
        let ty = function.ty.clone();

        // A local function already takes an environment, as a closure's code must.
        if let Callee::Script(id, Some(holder)) = function.callee {
            let ty = Type::Function(ty);
            let closure = Op::NewClosure(id).of([self.tree.get(holder)], self.ty(&ty));
            return self.typed(closure, ty, name.span);
        }

        // Any other function gets a wrapper that takes one and passes the arguments on.
        self.closure(
            &name.text,
            ty.clone(),
            name.span,
            |this, id, environment| {
                this.synthesize_body(id, Some(environment), &ty.params, |this, params| {
                    let mut args = Vec::new();
                    for (param, ty) in params.into_iter().zip(&ty.params) {
                        args.push(Checked::new(this.tree.get(param), ty.clone(), name.span));
                    }
                    let result = this.apply(Some(function), args, name);
                    this.infer(result).0
                });
            },
        )
    }

    /// Gives the function `id` a body that has no source. `body` makes it from the parameters.
    fn synthesize_body(
        &mut self,
        id: FuncId,
        environment: Option<ClosureEnv>,
        params: &[Type],
        body: impl FnOnce(&mut Self, Vec<Local>) -> Expr,
    ) {
        self.tree.open(environment);
        let types: Vec<_> = params.iter().map(|param| self.ty(param)).collect();
        let params: Vec<_> = types
            .into_iter()
            .map(|ty| self.tree.local(ty, None))
            .collect();
        let body = body(self, params.clone());
        self.tree.close(id, params, body);
    }

    /// The function that compares two values of a data type field by field. It is made when it is
    /// first needed.
    pub(super) fn data_eq(&mut self, index: usize, ty: &Type) -> FuncId {
        if let Some(id) = self.symbols.records[index].eq {
            return id;
        }

        // The function is recorded before it has a body, since the type may contain itself.
        let record = self.ty(ty);
        let errors_before = self.errors.len();
        let id = self
            .builder
            .declare(format!("{ty}->eq"), vec![record; 2], Some(Ty::Int));
        self.symbols.records[index].eq = Some(id);

        // The fields are compared by the script's own methods, even if the prelude is asking.
        let outer = self.expansion.take();
        self.synthesize_body(id, None, &[ty.clone(), ty.clone()], |this, sides| {
            this.compare_fields(index, &sides)
        });
        self.expansion = outer;

        if self.errors.len() > errors_before {
            self.symbols.records[index].eq = None;
        }
        id
    }

    /// The body of [`Self::data_eq`], which returns false at the first field that differs.
    fn compare_fields(&mut self, index: usize, sides: &[Local]) -> Expr {
        let errors_before = self.errors.len();
        let eq = Word {
            text: "eq".to_owned(),
            span: Span::default(),
        };

        let mut steps = Vec::new();
        for field in self.fields(index) {
            let mut operands = Vec::new();
            for &side in sides {
                let record = self.tree.get(side);
                let value = Op::GetField(field.offset).of([record], self.ty(&field.ty));
                operands.push(Checked::new(value, field.ty.clone(), eq.span));
            }
            let is_equal = self.method(&eq, operands, true, eq.span);
            let differs = self.convert(is_equal, &Type::Boolean).negated();
            let return_false = Expr::new(ExprNode::Return(Box::new(Expr::int(0))), None);
            steps.push(differs.then(return_false));

            // A failure is not remembered, so going on would check a nested type once for each
            // path to it.
            if self.errors.len() > errors_before {
                break;
            }
        }
        steps.push(Expr::int(1));
        Expr::block(steps)
    }
}

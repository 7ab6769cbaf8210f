//! The bodies of functions, methods and lambdas.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::{FuncId, Signature, Span, Ty};

use super::calls::{Callee, Candidate};
use super::{Checked, Checker};
use crate::codegen::tree::{Environment, Expr, Local, Node, Op};
use crate::simplex::ast::{self, Function, Header, Word};
use crate::simplex::symbols::FunctionDef;

/// The parts of a function's definition that its body needs.
#[derive(Clone, Copy)]
pub(super) struct Body<'a> {
    pub is_method: bool,
    pub header: &'a Header,
    pub local_functions: &'a [Function],
    pub expressions: &'a [ast::Expr],
}

impl<'a> From<&'a Function> for Body<'a> {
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
    /// Adds a function to the program, with `first` before its own parameters.
    pub(super) fn declare_function(
        &mut self,
        name: &str,
        first: Option<Ty>,
        ty: &FunctionType,
    ) -> FuncId {
        let Signature { params, result } = self.signature(ty);
        self.builder
            .declare(name, first.into_iter().chain(params).collect(), result)
    }

    pub(super) fn function_body(
        &mut self,
        id: FuncId,
        ty: &FunctionType,
        environment: Option<Environment>,
        body: Body<'_>,
    ) {
        self.tree.open(environment);
        let (locals, (params, value)) = self.scoped(|this| {
            let own = Word {
                text: "self".to_owned(),
                span: Span::default(),
            };
            let names = body
                .is_method
                .then_some(&own)
                .into_iter()
                .chain(body.header.params.iter().map(|param| &param.0));
            let mut params = Vec::new();
            for (name, ty) in names.zip(&ty.params) {
                if this.scope().variables.contains_key(&name.text) {
                    this.error(
                        name.span,
                        format!("two parameters are named `{}`", name.text),
                    );
                }
                params.push(this.variable(&name.text, ty, true));
            }
            (params, this.with_local_functions(body, &ty.result))
        });
        self.tree.close(id, params, Expr::scope(locals, value));
    }

    fn result(&mut self, expressions: &[ast::Expr], result: &Type) -> Expr {
        if *result == Type::None {
            return Expr::block(self.effects(expressions));
        }
        let value = self.sequence(expressions);
        self.convert(value, result)
    }

    /// Local functions see the variables that the body declares after them, so they are checked last.
    fn with_local_functions(&mut self, body: Body<'_>, result: &Type) -> Expr {
        if body.local_functions.is_empty() {
            return self.result(body.expressions, result);
        }
        let (environment, holder) = self.tree.environment(self.builder);
        let mut declared = Vec::new();
        for function in body.local_functions {
            let ty = self.resolve_header(None, &function.header);
            let id = self.declare_function(
                &function.name.text,
                Some(self.tree.environment_ty(environment)),
                &ty,
            );
            let (overloads, _) = self
                .scope()
                .functions
                .entry(function.name.text.clone())
                .or_insert((Vec::new(), holder));
            let twin = overloads
                .iter()
                .find(|other| other.ty.params == ty.params)
                .map(|twin| twin.name_span);
            overloads.push(FunctionDef {
                id,
                ty: ty.clone(),
                name_span: function.name.span,
                span: function.span,
            });
            if let Some(twin) = twin {
                self.errors
                    .push(function.name.defined_twice("function", twin));
            }
            declared.push((id, ty));
        }

        let value = self.result(body.expressions, result);
        let scope = self.scopes.last_mut().expect("the function's scope");
        for (name, &(local, _)) in scope
            .variables
            .iter()
            .filter(|(_, (local, _))| scope.declared.contains(local))
        {
            self.tree
                .allow_early_capture(local, format!("`{name}` is used before it is set"));
        }
        scope.declared.push(holder);
        for (function, (id, ty)) in body.local_functions.iter().zip(declared) {
            self.function_body(id, &ty, Some(environment), function.into());
        }
        let capture = self.tree.capture(environment);
        Expr::block(vec![self.tree.declare(holder, capture), value])
    }

    /// A closure, whose body `build` is to check.
    fn closure(
        &mut self,
        name: &str,
        ty: Arc<FunctionType>,
        span: Span,
        build: impl FnOnce(&mut Self, FuncId, Environment),
    ) -> Checked {
        let (environment, _) = self.tree.environment(self.builder);
        let id = self.declare_function(name, Some(self.tree.environment_ty(environment)), &ty);
        build(self, id, environment);
        let ty = Type::Function(ty);
        let closure = Op::NewClosure(id).of([self.tree.capture(environment)], self.ty(&ty));
        self.done(closure, ty, span)
    }

    pub(super) fn lambda(
        &mut self,
        header: &Header,
        expressions: &[ast::Expr],
        span: Span,
    ) -> Checked {
        let ty = self.resolve_header(None, header);
        let body = Body {
            is_method: false,
            header,
            local_functions: &[],
            expressions,
        };
        self.closure("lambda", ty.clone(), span, |this, id, environment| {
            this.function_body(id, &ty, Some(environment), body)
        })
    }

    /// A named function as a value.
    pub(super) fn function_value(&mut self, function: Candidate, name: &Word) -> Checked {
        let ty = function.ty.clone();
        if let Callee::Script(id, Some(environment)) = function.callee {
            let closure = Op::NewClosure(id).of(
                [self.tree.get(environment)],
                self.ty(&Type::Function(ty.clone())),
            );
            return self.done(closure, Type::Function(ty), name.span);
        }
        self.closure(
            &name.text,
            ty.clone(),
            name.span,
            |this, id, environment| {
                this.forwarding(id, Some(environment), &ty.params, |this, args| {
                    let args = args
                        .into_iter()
                        .zip(&ty.params)
                        .map(|(arg, ty)| Checked::new(this.tree.get(arg), ty.clone(), name.span));
                    let args = args.collect();
                    let result = this.apply(Some(function), args, name);
                    this.settle(result).0
                });
            },
        )
    }

    /// Gives `id` a body that the checker makes up.
    fn forwarding(
        &mut self,
        id: FuncId,
        environment: Option<Environment>,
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

    /// The function that compares two values of a data type field by field.
    pub(super) fn data_eq(&mut self, index: usize, ty: &Type) -> FuncId {
        if let Some(id) = self.symbols.records[index].eq {
            return id;
        }
        let record = self.ty(ty);
        let errors_before = self.errors.len();
        let id = self
            .builder
            .declare(format!("{ty}->eq"), vec![record; 2], Some(Ty::Int));
        self.symbols.records[index].eq = Some(id);
        let name = Word {
            text: "eq".to_owned(),
            span: Span::default(),
        };
        let outer = self.expansion.take();
        self.forwarding(id, None, &[ty.clone(), ty.clone()], |this, sides| {
            let mut steps = Vec::new();
            for (_, offset, ty) in this.fields(index) {
                let field = |&side| {
                    Checked::new(
                        Op::GetField(offset).of([this.tree.get(side)], this.ty(&ty)),
                        ty.clone(),
                        name.span,
                    )
                };
                let operands = sides.iter().map(field).collect();
                let same = this.method(&name, operands, true, name.span);
                steps.push(
                    this.convert(same, &Type::Boolean)
                        .negated()
                        .then(Expr::new(Node::Return(Box::new(Expr::int(0))), None)),
                );
                // A failure is not remembered, so going on would check a nested type once for each path to it.
                if this.errors.len() > errors_before {
                    break;
                }
            }
            steps.push(Expr::int(1));
            Expr::block(steps)
        });
        self.expansion = outer;
        if self.errors.len() > errors_before {
            self.symbols.records[index].eq = None;
        }
        id
    }
}

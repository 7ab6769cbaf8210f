//! Calls of functions, closures, methods and operators, and the inlining of built-ins.
//!
//! An operator is a call of a method: `a + b` is `a->plus(b)`, and `a < b` is `a->compare(b) < 0`.
//! Only `and`, `or` and `not` are not.

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_runtime::text::counted;
use polyvm_vm::{Cond, Span, Ty};

use super::names::Binding;
use super::overloads::{Callee, Candidate};
use super::{Checked, Checker, Expansion};
use crate::codegen::tree::{Expr, ExprNode, Op};
use crate::language::Dialect;
use crate::simplex::ast::{self, ExprKind, Word};
use crate::simplex::builtins::{BUILTINS, Builtin, Implementation, is_private};

/// The method that an operator stands for and, for a comparison, the condition that it tests.
fn operator_method(symbol: &str, operand_count: usize) -> (&'static str, Option<Cond>) {
    match symbol {
        "-" if operand_count == 1 => ("neg", None),
        "-" => ("minus", None),
        "+" => ("plus", None),
        "*" => ("times", None),
        "/" => ("div", None),
        "%" => ("mod", None),
        "^" => ("pow", None),
        "[" => ("sub", None),
        "==" => ("eq", Some(Cond::EQ)),
        "!=" => ("eq", Some(Cond::NE)),
        "<" => ("compare", Some(Cond::LT)),
        "<=" => ("compare", Some(Cond::LE)),
        ">" => ("compare", Some(Cond::GT)),
        ">=" => ("compare", Some(Cond::GE)),
        _ => unreachable!("the parser allows no other operator"),
    }
}

impl Checker<'_> {
    /// Checks a method call, whose target is the first of `operands`.
    pub(super) fn method(
        &mut self,
        name: &Word,
        mut operands: Vec<Checked>,
        by_name: bool,
        span: Span,
    ) -> Checked {
        let chosen = self.choose_method(name, &mut operands, by_name);
        if let (Some(method), None) = (&chosen, &self.expansion) {
            self.cuts.note_method(method, &name.text, span);
        }
        self.apply(chosen, operands, name).with_span(span)
    }

    pub(super) fn operator(
        &mut self,
        symbol: &Word,
        operands: &[ast::Expr],
        span: Span,
    ) -> Checked {
        if let Some(truth) = self.logical_operator(&symbol.text, operands) {
            return Checked::new(truth, Type::Boolean, span);
        }

        let (name, cond) = operator_method(&symbol.text, operands.len());
        let name = Word {
            text: name.to_owned(),
            span: symbol.span,
        };
        let operands = self.operands(operands);
        match cond {
            Some(cond) => self.comparison(symbol, &name, cond, operands, span),
            None => self.method(&name, operands, false, span),
        }
    }

    /// Checks `not`, `and` or `or`. Returns `None` if `symbol` is some other operator.
    fn logical_operator(&mut self, symbol: &str, operands: &[ast::Expr]) -> Option<Expr> {
        match symbol {
            "not" => Some(self.condition(&operands[0]).negated()),
            "and" => {
                let left = self.condition(&operands[0]);
                Some(left.and(self.skippable_condition(&operands[1])))
            }
            "or" => {
                let left = self.condition(&operands[0]);
                Some(left.or(self.skippable_condition(&operands[1])))
            }
            _ => None,
        }
    }

    /// Checks a comparison, for which `method` is `eq` or `compare`.
    fn comparison(
        &mut self,
        symbol: &Word,
        method: &Word,
        cond: Cond,
        mut operands: Vec<Checked>,
        span: Span,
    ) -> Checked {
        let Some(chosen) = self.choose_method(method, &mut operands, false) else {
            return Checked::error(span);
        };

        // Numbers are compared by one instruction, unless the script has its own method for them.
        let is_builtin = matches!(chosen.callee, Callee::Builtin(..));
        if is_builtin && matches!(chosen.ty.params[0], Type::Int | Type::Float) {
            let truth = Op::Compare(cond).of(self.arguments(operands, &chosen.ty), Ty::Int);
            return self.typed(truth, Type::Boolean, span);
        }

        let wanted = if method.text == "eq" {
            Type::Boolean
        } else {
            Type::Int
        };
        if chosen.ty.result != wanted && chosen.ty.result != Type::Error {
            let message = format!(
                "`{}` needs `{}` to give {wanted}, not {}",
                symbol.text, method.text, chosen.ty.result
            );
            return self.error(symbol.span, message);
        }

        let call = self.apply(Some(chosen), operands, method);
        let (result, _) = self.infer(call);
        let truth = match cond {
            Cond::EQ => result,
            Cond::NE => result.negated(),
            _ => result.compare(cond, Expr::int(0)),
        };
        self.typed(truth, Type::Boolean, span)
    }

    /// Checks `callee(args)`.
    pub(super) fn call(&mut self, callee: &ast::Expr, args: &[ast::Expr], span: Span) -> Checked {
        if let ExprKind::Name(library, name) = &callee.kind
            && let Ok(Binding::Functions(candidates)) = self.lookup(library.as_ref(), name, true)
        {
            let args = self.operands(args);
            let chosen = self.choose_overload(name, &candidates, &args, false);
            if self.expansion.is_none() && matches!(candidates[0].callee, Callee::Builtin(..)) {
                self.dialect_clues.note_call(name);
            }
            return self.apply(chosen, args, name).with_span(span);
        }
        if let ExprKind::Name(None, name) = &callee.kind
            && let Err(error) = self.lookup(None, name, true)
            && let Some(help) = self.other_way_to_call(&name.text)
        {
            self.operands(args);
            let message = format!("there is no function `{}`", name.text);
            return self.report(error.reworded(message).help(help));
        }
        self.closure_call(callee, args, span)
    }

    /// Advice for a call of `name`, if that is a data type or a method rather than a function.
    fn other_way_to_call(&self, name: &str) -> Option<String> {
        if self.symbols.data_types.contains_key(name) {
            return Some(format!(
                "it is a type, and `#{name}(...)` makes a value of it"
            ));
        }
        let is_builtin = !is_private(name) && !BUILTINS.overloads(name).is_empty();
        (is_builtin || self.symbols.methods.contains_key(name))
            .then(|| format!("it is a method, which follows its target: `target->{name}(...)`"))
    }

    /// Checks a call of a value, rather than of a function by its name.
    fn closure_call(&mut self, callee: &ast::Expr, args: &[ast::Expr], span: Span) -> Checked {
        let (closure, ty) = self.check_and_infer(callee);
        let args = self.operands(args);
        let ty = match ty {
            Type::Function(ty) => ty,
            Type::Error => return Checked::new(closure, ty, span),
            other => {
                let message = format!("this is {other}, not a function, so it cannot be called");
                return self.error(callee.span, message);
            }
        };
        if ty.params.len() != args.len() {
            let wanted = counted(ty.params.len() as u64, "argument");
            let message = format!("this function takes {wanted}, but is given {}", args.len());
            return self.error(span, message);
        }

        self.has_script_call = true;
        let mut operands = vec![closure];
        operands.extend(self.arguments(args, &ty));
        let result = Op::CallClosure.of(operands, self.result_ty(&ty.result));
        self.typed(result, ty.result.clone(), span)
    }

    /// Converts each argument to the type of its parameter.
    fn arguments(&mut self, args: Vec<Checked>, ty: &FunctionType) -> Vec<Expr> {
        args.into_iter()
            .zip(&ty.params)
            .map(|(arg, param)| self.convert(arg, param))
            .collect()
    }

    /// Makes the call of the chosen overload. If none was chosen, that has been reported already.
    pub(super) fn apply(
        &mut self,
        chosen: Option<Candidate>,
        args: Vec<Checked>,
        name: &Word,
    ) -> Checked {
        let Some(Candidate { ty, callee }) = chosen else {
            return Checked::error(name.span);
        };
        self.note_call(name, &callee);
        let traps = self.traps_of(&callee, &args);
        let mut args = self.arguments(args, &ty);
        let result = self.result_ty(&ty.result);

        let errors_before = self.errors.len();
        let expr = match callee {
            Callee::Script(id, environment) => {
                self.has_script_call = true;
                if let Some(environment) = environment {
                    args.insert(0, self.tree.get(environment));
                }
                Op::Call(id).of(args, result)
            }
            Callee::DataEq(index) => Op::Call(self.data_eq(index, &ty.params[0])).of(args, result),
            Callee::Builtin(builtin, element) => {
                self.watched(traps, args, name.span, |this, args| {
                    this.builtin_call(builtin, element, args, &ty, result)
                })
            }
        };

        // A generic built-in is checked anew for each call, like a C++ template. An error inside it
        // means that it does not exist for these types, and is reworded to say so at the call.
        let Some(cause) = self.errors.drain(errors_before..).next() else {
            return self.typed(expr, ty.result.clone(), name.span);
        };
        let first_clause = cause.message().split([';', ',']).next().unwrap_or_default();
        let message = format!(
            "{} has no method `{}`: {first_clause}",
            ty.params[0], name.text
        );
        self.error(name.span, message)
    }

    /// The code for a call of a built-in. `element` is the type that `X` stands for.
    fn builtin_call(
        &mut self,
        builtin: &Builtin,
        element: Option<Type>,
        mut args: Vec<Expr>,
        ty: &FunctionType,
        result: Option<Ty>,
    ) -> Expr {
        // A negative literal is parsed as a negation, so fold that back into a constant.
        if builtin.name == "neg" {
            match args.first().map(|arg| &arg.node) {
                Some(&ExprNode::Int(value @ 0..)) => return Expr::int(-value),
                Some(&ExprNode::Float(value)) => return Expr::float(-value),
                _ => {}
            }
        }

        if builtin.name == "pow"
            && let ExprNode::Int(2) | ExprNode::Float(2.0) = args[1].node
        {
            return self.tree.bind(args.remove(0), |tree, base| {
                Op::Multiply.of([tree.get(base), tree.get(base)], result)
            });
        }

        match builtin.implementation {
            // An element of type None is stored like any other, and so is loaded into a register.
            Implementation::Op(op @ Op::GetElement) => op.of(args, self.ty(&ty.result)),
            Implementation::Op(op) => op.of(args, result),
            // To the VM, the array that a native returns has no particular type until it is cast.
            Implementation::Native(native) if matches!(ty.result, Type::Vector(_)) => {
                Op::Retype.of([Expr::native(native, args)], result)
            }
            Implementation::Native(native) => Expr::native(native, args),
            // An editor needs no code, and only a generic body can have an error. Inlining the
            // others would take most of the time of a check.
            Implementation::Inline(_) if self.notes.is_some() && element.is_none() => {
                Op::Retype.of(args, result)
            }
            Implementation::Inline(body) => self.in_prelude(Expansion { element }, |this| {
                this.inline(builtin, body, args, ty)
            }),
            Implementation::Identity => args.remove(0),
            Implementation::Nothing => Expr::nothing(),
            Implementation::IsOriginal => {
                let is_original = self.options.dialect == Some(Dialect::Original);
                Expr::int(is_original.into())
            }
        }
    }

    /// Runs `check` on code from the prelude, with the script's scopes hidden from it.
    pub(super) fn in_prelude<T>(
        &mut self,
        expansion: Expansion,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer_scopes = std::mem::take(&mut self.scopes);
        let outer_expansion = self.expansion.replace(expansion);
        let checked = check(self);
        self.scopes = outer_scopes;
        self.expansion = outer_expansion;
        checked
    }

    /// Inlines a body from the prelude. Each argument goes into a variable, so it is run only once.
    fn inline(
        &mut self,
        builtin: &Builtin,
        body: &[ast::Expr],
        args: Vec<Expr>,
        ty: &FunctionType,
    ) -> Expr {
        let target = builtin.target.is_some().then_some("self");
        let params = builtin
            .header
            .params
            .iter()
            .map(|(name, _)| name.text.as_str());
        let names = target.into_iter().chain(params);

        let (locals, steps) = self.scoped(|this| {
            let mut steps = Vec::new();
            for ((name, ty), arg) in names.zip(&ty.params).zip(args) {
                let local = this.variable(name, ty, false);
                steps.push(this.tree.declare(local, arg));
            }
            let value = this.sequence(body);
            steps.push(this.convert(value, &ty.result));
            steps
        });
        Expr::scope(locals, Expr::block(steps))
    }
}

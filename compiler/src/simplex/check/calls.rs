//! Calls of functions, methods and operators, and the choice among overloads.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_runtime::text::counted;
use polyvm_vm::{Cond, FuncId, Span, Ty};

use super::names::Meaning;
use super::types::builtin_type;
use super::{Checked, Checker, Expansion};
use crate::codegen::tree::{Expr, Local, Node, Op};
use crate::language::Dialect;
use crate::simplex::ast::{self, Kind, TypeName, Word};
use crate::simplex::builtins::{BUILTINS, Builtin, Code, is_private};
use crate::simplex::symbols::FunctionDef;
use crate::syntax::diagnostic::Diagnostic;

/// The methods of its elements that a built-in vector method may use.
const ELEMENT_METHODS: [&str; 5] = ["plus", "minus", "neg", "eq", "compare"];

#[derive(Clone)]
pub(super) enum Callee {
    /// With the variable that holds its environment, if it is a local function.
    Script(FuncId, Option<Local>),
    /// With what `X` stands for.
    Builtin(&'static Builtin, Option<Type>),
    /// The field-by-field `eq` of a data type.
    DataEq(usize),
}

#[derive(Clone)]
pub(super) struct Candidate {
    pub ty: Arc<FunctionType>,
    pub callee: Callee,
}

impl Candidate {
    pub fn script(function: &FunctionDef, environment: Option<Local>) -> Self {
        Self {
            ty: function.ty.clone(),
            callee: Callee::Script(function.id, environment),
        }
    }

    /// The built-in functions of this name, or with a `target`, the built-in methods.
    pub fn builtins(name: &str, target: Option<&Type>) -> Vec<Self> {
        let candidate = |builtin: &'static Builtin| {
            let element = match (&builtin.target, target) {
                (None, None) => None,
                (Some(TypeName::Vector(_)), Some(Type::Vector(element))) => {
                    Some((**element).clone())
                }
                (Some(TypeName::Named(own)), Some(target))
                    if Type::named(&own.text).as_ref() == Some(target) =>
                {
                    None
                }
                _ => return None,
            };
            let params = builtin
                .header
                .params
                .iter()
                .map(|(_, name)| builtin_type(name, element.as_ref()));
            let result = builtin_type(&builtin.header.result, element.as_ref());
            let ty = Arc::new(FunctionType {
                params: target.cloned().into_iter().chain(params).collect(),
                result,
            });
            Some(Self {
                ty,
                callee: Callee::Builtin(builtin, element),
            })
        };
        BUILTINS
            .named
            .get(name)
            .into_iter()
            .flatten()
            .filter_map(candidate)
            .collect()
    }

    fn cost(&self, args: &[Checked]) -> Option<u32> {
        (args.len() == self.ty.params.len()).then(|| {
            args.iter()
                .zip(&self.ty.params)
                .map(|(arg, param)| arg.cost(param))
                .sum()
        })?
    }

    /// How it is called. `skipped` is 1 for a method, whose target is not among its arguments.
    fn describe(&self, name: &str, skipped: usize) -> String {
        let names = if let Callee::Builtin(builtin, _) = self.callee {
            &builtin.header.params[..]
        } else {
            &[]
        };
        let param = |(index, ty): (usize, &Type)| {
            names.get(index).map_or_else(
                || ty.to_string(),
                |(name, _)| format!("{}: {ty}", name.text),
            )
        };
        let target = self.ty.params[..skipped]
            .first()
            .map_or_else(String::new, |target| format!("{target}->"));
        let params: Vec<_> = self.ty.params[skipped..]
            .iter()
            .enumerate()
            .map(param)
            .collect();
        format!("{target}{name}({}): {}", params.join(", "), self.ty.result)
    }
}

/// The candidates that fit at the lowest cost.
fn cheapest<'a>(candidates: &'a [Candidate], args: &[Checked]) -> Vec<&'a Candidate> {
    let lowest = candidates
        .iter()
        .filter_map(|candidate| candidate.cost(args))
        .min();
    candidates
        .iter()
        .filter(|candidate| lowest.is_some() && candidate.cost(args) == lowest)
        .collect()
}

impl Checker<'_> {
    /// The methods `name` of `target`. `by_name` is false for an operator.
    pub(super) fn methods(&self, target: &Type, name: &str, by_name: bool) -> Vec<Candidate> {
        let sees_script = self.expansion.as_ref().is_none_or(|inner| {
            by_name && inner.element.is_some() && ELEMENT_METHODS.contains(&name)
        });
        let own = self
            .symbols
            .methods
            .get(name)
            .filter(|_| sees_script)
            .into_iter()
            .flatten();
        let mut candidates: Vec<_> = own
            .filter(|method| method.ty.params[0] == *target)
            .map(|m| Candidate::script(m, None))
            .collect();
        let mut builtins = if self.expansion.is_some() || !is_private(name) {
            Candidate::builtins(name, Some(target))
        } else {
            Vec::new()
        };
        if let (&Type::Data(index, _), "eq") = (target, name) {
            let ty = Arc::new(FunctionType {
                params: vec![target.clone(); 2],
                result: Type::Boolean,
            });
            builtins.push(Candidate {
                ty,
                callee: Callee::DataEq(index),
            });
        }
        builtins.retain(|builtin| {
            candidates
                .iter()
                .all(|own| own.ty.params != builtin.ty.params)
        });
        candidates.extend(builtins);
        candidates
    }

    pub fn method_names(&self, target: &Type) -> impl Iterator<Item = &str> {
        let all = BUILTINS.named.keys().chain(self.symbols.methods.keys());
        all.map(String::as_str)
            .filter(|name| !self.methods(target, name, true).is_empty())
    }

    fn choose(
        &mut self,
        name: &Word,
        candidates: &[Candidate],
        args: &[Checked],
        skipped: usize,
    ) -> Option<Candidate> {
        let best = cheapest(candidates, args);
        if let [only] = best[..] {
            return Some(only.clone());
        } else if args.iter().any(Checked::is_error) {
            return None;
        }
        let given = args[skipped..]
            .iter()
            .map(Checked::describe)
            .collect::<Vec<_>>()
            .join(", ");
        let (problem, listed) = match (candidates, best.is_empty()) {
            ([only], _) if only.ty.params.len() != args.len() => {
                let wanted = counted((only.ty.params.len() - skipped) as u64, "argument");
                (
                    format!(
                        "`{}` takes {wanted}, but is given {}",
                        name.text,
                        args.len() - skipped
                    ),
                    vec![only],
                )
            }
            ([only], _) => {
                let (arg, param) = args
                    .iter()
                    .zip(&only.ty.params)
                    .find(|(arg, param)| arg.cost(param).is_none())?;
                (
                    format!("`{}` expected {param}, found {}", name.text, arg.describe()),
                    vec![only],
                )
            }
            (_, true) => (
                format!("no overload of `{}` takes ({given})", name.text),
                candidates.iter().collect(),
            ),
            (_, false) => (
                format!(
                    "several overloads of `{}` take ({given}) equally well",
                    name.text
                ),
                best,
            ),
        };
        let mut listed: Vec<_> = listed
            .iter()
            .map(|candidate| candidate.describe(&name.text, skipped))
            .collect();
        listed.sort();
        let heading = if listed.len() == 1 {
            "it is declared as "
        } else {
            "the candidates are:\n"
        };
        self.errors.push(
            Diagnostic::error(name.span, problem).help(format!("{heading}{}", listed.join("\n"))),
        );
        None
    }

    fn choose_method(
        &mut self,
        name: &Word,
        operands: &mut Vec<Checked>,
        by_name: bool,
    ) -> Option<Candidate> {
        let first = operands.remove(0);
        let span = name.span;
        let (target, ty) = self.settle(first);
        operands.insert(0, Checked::new(target, ty.clone(), span));
        let mut candidates = self.methods(&ty, &name.text, by_name);
        if ty == Type::Int && cheapest(&candidates, operands).is_empty() {
            candidates.extend(self.methods(&Type::Float, &name.text, by_name));
        }
        if candidates.is_empty() && ty != Type::Error {
            let hint = if by_name {
                self.suggestion(name, self.method_names(&ty))
            } else {
                ", which this operator needs".into()
            };
            self.error(span, format!("{ty} has no method `{}`{hint}", name.text));
            return None;
        }
        self.choose(name, &candidates, operands, 1)
    }

    pub(super) fn method(
        &mut self,
        name: &Word,
        mut operands: Vec<Checked>,
        by_name: bool,
        span: Span,
    ) -> Checked {
        let chosen = self.choose_method(name, &mut operands, by_name);
        self.apply(chosen, operands, name).spanning(span)
    }

    pub(super) fn operator(
        &mut self,
        symbol: &Word,
        operands: &[ast::Expr],
        span: Span,
    ) -> Checked {
        let logic = match symbol.text.as_str() {
            "not" => Some(self.condition(&operands[0]).negated()),
            "and" => Some(
                self.condition(&operands[0])
                    .and(self.skippable_condition(&operands[1])),
            ),
            "or" => Some(
                self.condition(&operands[0])
                    .or(self.skippable_condition(&operands[1])),
            ),
            _ => None,
        };
        if let Some(truth) = logic {
            return Checked::new(truth, Type::Boolean, span);
        }
        let (name, test) = match (symbol.text.as_str(), operands.len()) {
            ("-", 1) => ("neg", None),
            ("-", _) => ("minus", None),
            ("+", _) => ("plus", None),
            ("*", _) => ("times", None),
            ("/", _) => ("div", None),
            ("%", _) => ("mod", None),
            ("^", _) => ("pow", None),
            ("[", _) => ("sub", None),
            ("==", _) => ("eq", Some(Cond::EQ)),
            ("!=", _) => ("eq", Some(Cond::NE)),
            ("<", _) => ("compare", Some(Cond::LT)),
            ("<=", _) => ("compare", Some(Cond::LE)),
            (">", _) => ("compare", Some(Cond::GT)),
            _ => ("compare", Some(Cond::GE)),
        };
        let name = Word {
            text: name.to_owned(),
            span: symbol.span,
        };
        let mut operands = self.operands(operands);
        let chosen = self.choose_method(&name, &mut operands, false);
        let Some((cond, candidate)) = test.zip(chosen.clone()) else {
            return self.apply(chosen, operands, &name).spanning(span);
        };

        let is_equality = name.text == "eq";
        let truth = if matches!(
            (&candidate.callee, &candidate.ty.params[0]),
            (Callee::Builtin(..), Type::Int | Type::Float)
        ) {
            Op::Compare(cond).of(self.arguments(operands, &candidate.ty), Ty::Int)
        } else if candidate.ty.result
            != if is_equality {
                Type::Boolean
            } else {
                Type::Int
            }
        {
            let wanted = if is_equality { "Boolean" } else { "Int" };
            return self.error(
                symbol.span,
                format!(
                    "`{}` needs `{}` to give {wanted}, not {}",
                    symbol.text, name.text, candidate.ty.result
                ),
            );
        } else {
            let answer = self.apply(chosen, operands, &name);
            match (self.settle(answer).0, cond) {
                (answer, Cond::EQ) => answer,
                (answer, Cond::NE) => answer.negated(),
                (answer, _) => answer.compare(cond, Expr::int(0)),
            }
        };
        self.done(truth, Type::Boolean, span)
    }

    pub(super) fn call(&mut self, callee: &ast::Expr, args: &[ast::Expr], span: Span) -> Checked {
        let function = match &callee.kind {
            Kind::Name(library, name) => match self.meaning(library.as_ref(), name, true) {
                Ok(Meaning::Functions(candidates)) => {
                    let args = self.operands(args);
                    let chosen = self.choose(name, &candidates, &args, 0);
                    if self.expansion.is_none()
                        && matches!(candidates[0].callee, Callee::Builtin(..))
                    {
                        self.dialect_clues.note_call(name);
                    }
                    return self.apply(chosen, args, name).spanning(span);
                }
                _ => self.check(callee),
            },
            _ => self.check(callee),
        };
        let (closure, ty) = self.settle(function);
        let args = self.operands(args);
        let ty = match ty {
            Type::Function(ty) if ty.params.len() == args.len() => ty,
            Type::Function(ty) => {
                let wanted = counted(ty.params.len() as u64, "argument");
                return self.error(
                    span,
                    format!("this function takes {wanted}, but is given {}", args.len()),
                );
            }
            Type::Error => return Checked::new(closure, ty, span),
            other => {
                return self.error(
                    callee.span,
                    format!("this is {other}, not a function, so it cannot be called"),
                );
            }
        };
        self.has_called = true;
        let operands: Vec<_> = [closure]
            .into_iter()
            .chain(self.arguments(args, &ty))
            .collect();
        let result = Op::CallClosure.of(operands, self.result_ty(&ty.result));
        self.done(result, ty.result.clone(), span)
    }

    fn arguments(&mut self, args: Vec<Checked>, ty: &FunctionType) -> Vec<Expr> {
        args.into_iter()
            .zip(&ty.params)
            .map(|(arg, param)| self.convert(arg, param))
            .collect()
    }

    /// Calls the chosen overload. With none, the error has been reported.
    pub(super) fn apply(
        &mut self,
        chosen: Option<Candidate>,
        args: Vec<Checked>,
        name: &Word,
    ) -> Checked {
        let Some(Candidate { ty, callee }) = chosen else {
            return Checked::new(Expr::int(0), Type::Error, name.span);
        };
        let mut args = self.arguments(args, &ty);
        let result = self.result_ty(&ty.result);
        let errors_before = self.errors.len();
        let expr = match callee {
            Callee::Script(id, environment) => {
                self.has_called = true;
                if let Some(environment) = environment {
                    args.insert(0, self.tree.get(environment));
                }
                Op::Call(id).of(args, result)
            }
            Callee::DataEq(index) => Op::Call(self.data_eq(index, &ty.params[0])).of(args, result),
            Callee::Builtin(builtin, element) => {
                match (builtin.code, args.first().map(|arg| &arg.node)) {
                    (_, Some(&Node::Int(value @ 0..))) if builtin.name == "neg" => {
                        Expr::int(-value)
                    }
                    (_, Some(&Node::Float(value))) if builtin.name == "neg" => Expr::float(-value),
                    (Code::Op(op), _) => op.of(args, result),
                    // A native's array is of no type in particular until it is cast.
                    (Code::Native(native), _) if matches!(ty.result, Type::Vector(_)) => {
                        Op::Retype.of([Expr::native(native, args)], result)
                    }
                    (Code::Native(native), _) => Expr::native(native, args),
                    (Code::Inline(body), _) => self.expanding(Expansion { element }, |this| {
                        this.inline(builtin, body, args, &ty)
                    }),
                    (Code::Same, _) => args.remove(0),
                    (Code::Nothing, _) => Expr::nothing(),
                    (Code::IsOriginal, _) => {
                        Expr::int((self.options.dialect == Some(Dialect::Original)).into())
                    }
                }
            }
        };
        // Errors inside a built-in mean that it does not exist for these types.
        let cause = self.errors.drain(errors_before..).next();
        match cause {
            Some(cause) => {
                let cause = cause.message().split([';', ',']).next().unwrap_or_default();
                self.error(
                    name.span,
                    format!("{} has no method `{}`: {cause}", ty.params[0], name.text),
                )
            }
            None => self.done(expr, ty.result.clone(), name.span),
        }
    }

    /// Checks part of the prelude, which sees none of the script's names.
    pub(super) fn expanding<T>(
        &mut self,
        expansion: Expansion,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let scopes = std::mem::take(&mut self.scopes);
        let outer = self.expansion.replace(expansion);
        let checked = check(self);
        (self.scopes, self.expansion) = (scopes, outer);
        checked
    }

    fn inline(
        &mut self,
        builtin: &Builtin,
        body: &[ast::Expr],
        args: Vec<Expr>,
        ty: &FunctionType,
    ) -> Expr {
        let own = builtin.target.is_some().then_some("self");
        let names = own.into_iter().chain(
            builtin
                .header
                .params
                .iter()
                .map(|(name, _)| name.text.as_str()),
        );
        let (locals, steps) = self.scoped(|this| {
            let bind = |((name, ty), arg)| {
                let local = this.variable(name, ty, false);
                this.tree.declare(local, arg)
            };
            let mut steps: Vec<_> = names.zip(&ty.params).zip(args).map(bind).collect();
            let value = this.sequence(body);
            steps.push(this.convert(value, &ty.result));
            steps
        });
        Expr::scope(locals, Expr::block(steps))
    }
}

//! Overload resolution: which of the functions or methods of one name a call means.
//!
//! Each candidate that the arguments fit has a cost, which is the sum of the costs of their
//! implicit conversions. The cheapest wins, and a tie is an error. Given `f(Int, Float)` and
//! `f(Float, Float)`, the call `f(1, 2)` widens one argument for the first and two for the second,
//! so it means the first. Adding `f(Float, Int)` would make it ambiguous.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_runtime::text::counted;
use polyvm_vm::FuncId;

use super::types::builtin_type;
use super::{Checked, Checker};
use crate::codegen::tree::Local;
use crate::simplex::ast::{TypeName, Word};
use crate::simplex::builtins::{BUILTINS, Builtin, is_private};
use crate::simplex::symbols::FunctionDef;
use crate::syntax::diagnostic::Diagnostic;

/// The methods of a script that a built-in vector method may call on the vector's elements.
const ELEMENT_METHODS: [&str; 5] = ["plus", "minus", "neg", "eq", "compare"];

/// The code that a call goes to.
#[derive(Clone)]
pub(super) enum Callee {
    /// A script's function and, if it is local, the variable that holds its environment.
    Script(FuncId, Option<Local>),
    /// A built-in and, if it is a method of vectors, the element type that `X` stands for.
    Builtin(&'static Builtin, Option<Type>),
    /// The field-by-field `eq` of the data type that has this index in the schema.
    DataEq(usize),
}

/// One overload that a call may mean.
#[derive(Clone)]
pub(super) struct Candidate {
    /// A method's target is its first parameter.
    pub ty: Arc<FunctionType>,
    pub callee: Callee,
}

impl Candidate {
    fn script(function: &FunctionDef, environment: Option<Local>) -> Self {
        Self {
            ty: function.ty.clone(),
            callee: Callee::Script(function.id, environment),
        }
    }

    /// A candidate for each overload of a script's function.
    pub fn scripts(overloads: &[FunctionDef], environment: Option<Local>) -> Vec<Self> {
        overloads
            .iter()
            .map(|function| Self::script(function, environment))
            .collect()
    }

    /// The built-in functions of this name or, given a `target`, its built-in methods.
    pub fn builtins(name: &str, target: Option<&Type>) -> Vec<Self> {
        BUILTINS
            .overloads(name)
            .iter()
            .filter_map(|builtin| Self::builtin(builtin, target))
            .collect()
    }

    /// Instantiates `builtin` for `target`, if it applies to that.
    fn builtin(builtin: &'static Builtin, target: Option<&Type>) -> Option<Self> {
        let element = match (&builtin.target, target) {
            (None, None) => None,
            (Some(TypeName::Vector(_)), Some(Type::Vector(element))) => Some((**element).clone()),
            (Some(TypeName::Named(name)), Some(_))
                if Type::named(&name.text).as_ref() == target =>
            {
                None
            }
            _ => return None,
        };

        let mut params = Vec::from_iter(target.cloned());
        for (_, ty) in &builtin.header.params {
            params.push(builtin_type(ty, element.as_ref()));
        }
        let result = builtin_type(&builtin.header.result, element.as_ref());
        Some(Self {
            ty: Arc::new(FunctionType { params, result }),
            callee: Callee::Builtin(builtin, element),
        })
    }

    fn is_extension(&self) -> bool {
        matches!(self.callee, Callee::Builtin(builtin, _) if builtin.is_extension)
    }

    /// If this is a built-in that gives `[Y]`, makes `Y` the result of the function that is its
    /// last argument. Until then, `Y` is the same as `X`.
    fn bind_result(&mut self, args: &[Checked]) {
        if let Callee::Builtin(builtin, Some(element)) = &self.callee
            && let TypeName::Vector(result) = &builtin.header.result
            && matches!(&**result, TypeName::Named(name) if name.text == "Y")
            && let Some(Type::Function(given)) = args.last().and_then(|arg| arg.ty.as_ref())
        {
            let function = Type::Function(Arc::new(FunctionType {
                params: vec![element.clone()],
                result: given.result.clone(),
            }));
            self.ty = Arc::new(FunctionType {
                params: vec![self.ty.params[0].clone(), function],
                result: given.result.clone().vector(),
            });
        }
    }

    /// The total cost of converting `args`, or `None` if they do not fit.
    fn cost(&self, args: &[Checked]) -> Option<u32> {
        if args.len() != self.ty.params.len() {
            return None;
        }
        args.iter()
            .zip(&self.ty.params)
            .map(|(arg, param)| arg.conversion_cost(param))
            .sum()
    }

    /// Its declaration, for a message. Only a built-in's parameters are shown with their names.
    fn describe(&self, name: &str, is_method: bool) -> String {
        let names = match self.callee {
            Callee::Builtin(builtin, _) => &builtin.header.params[..],
            _ => &[],
        };
        let target = if is_method {
            format!("{}->", self.ty.params[0])
        } else {
            String::new()
        };

        let mut params = Vec::new();
        for (index, ty) in self.ty.params[usize::from(is_method)..].iter().enumerate() {
            params.push(match names.get(index) {
                Some((name, _)) => format!("{}: {ty}", name.text),
                None => ty.to_string(),
            });
        }
        format!("{target}{name}({}): {}", params.join(", "), self.ty.result)
    }
}

/// The candidates that `args` fit at the lowest cost.
fn cheapest<'a>(candidates: &'a [Candidate], args: &[Checked]) -> Vec<&'a Candidate> {
    let Some(lowest) = candidates
        .iter()
        .filter_map(|candidate| candidate.cost(args))
        .min()
    else {
        return Vec::new();
    };
    candidates
        .iter()
        .filter(|candidate| candidate.cost(args) == Some(lowest))
        .collect()
}

/// Says why `args` do not fit `only`, which is the one function of its name.
fn mismatch(name: &str, only: &Candidate, args: &[Checked], is_method: bool) -> Option<String> {
    let params = &only.ty.params;
    if params.len() != args.len() {
        // The user does not count a method's target as an argument.
        let targets = usize::from(is_method);
        let wanted = counted((params.len() - targets) as u64, "argument");
        let given = args.len() - targets;
        return Some(format!("`{name}` takes {wanted}, but is given {given}"));
    }

    let mut pairs = args.iter().zip(params);
    let (arg, param) = pairs.find(|(arg, param)| arg.conversion_cost(param).is_none())?;
    Some(format!(
        "`{name}` expected {param}, found {}",
        arg.describe()
    ))
}

impl Checker<'_> {
    /// The methods `name` of `target`. `by_name` is false if an operator stands for the method.
    pub(super) fn methods(&self, target: &Type, name: &str, by_name: bool) -> Vec<Candidate> {
        // The prelude sees a script's methods only where it works on the elements of a vector.
        let sees_script = match &self.expansion {
            Some(expansion) => {
                by_name && expansion.element.is_some() && ELEMENT_METHODS.contains(&name)
            }
            None => true,
        };
        let mut candidates = Vec::new();
        if sees_script && let Some(methods) = self.symbols.methods.get(name) {
            let applicable = methods
                .iter()
                .filter(|method| method.ty.params[0] == *target);
            candidates.extend(applicable.map(|method| Candidate::script(method, None)));
        }

        let mut builtins = Vec::new();
        if self.expansion.is_some() || !is_private(name) {
            builtins = Candidate::builtins(name, Some(target));
        }
        if let Type::Data(index, _) = *target
            && name == "eq"
        {
            let ty = Arc::new(FunctionType {
                params: vec![target.clone(); 2],
                result: Type::Boolean,
            });
            builtins.push(Candidate {
                ty,
                callee: Callee::DataEq(index),
            });
        }

        // A script's method hides a built-in one that has the same parameters.
        builtins.retain(|builtin| {
            candidates
                .iter()
                .all(|own| own.ty.params != builtin.ty.params)
        });
        candidates.extend(builtins);
        candidates
    }

    /// The names of all the methods of `target`.
    pub fn method_names(&self, target: &Type) -> impl Iterator<Item = &str> {
        let own = self.symbols.methods.keys().map(String::as_str);
        own.chain(BUILTINS.names().map(|name| name as &str))
            .filter(|name| !self.methods(target, name, true).is_empty())
    }

    /// Chooses the candidate that fits `args` best, or reports why there is none. For a method,
    /// the first of `args` is the target.
    pub(super) fn choose_overload(
        &mut self,
        name: &Word,
        candidates: &[Candidate],
        args: &[Checked],
        is_method: bool,
    ) -> Option<Candidate> {
        let best = cheapest(candidates, args);
        // With a faulty argument, the choice and so the type of the result would be a guess.
        let has_error = args.iter().any(Checked::is_error);
        if let [only] = best[..]
            && !(has_error && (is_method || candidates.len() > 1))
        {
            return Some(only.clone());
        }
        let is_faulty = |candidate: &&Candidate| candidate.ty.params.contains(&Type::Error);
        if has_error || best.iter().any(is_faulty) || self.doubts.defined.contains(&name.text) {
            return None;
        }

        let text = name.text.as_str();
        let given: Vec<_> = args[usize::from(is_method)..]
            .iter()
            .map(Checked::describe)
            .collect();
        let given = given.join(", ");
        let problem = match candidates {
            [only] => mismatch(text, only, args, is_method)?,
            _ if best.is_empty() => format!("no overload of `{text}` takes ({given})"),
            _ => format!("several overloads of `{text}` take ({given}) equally well"),
        };

        let listed = if best.is_empty() {
            candidates.iter().collect()
        } else {
            best
        };
        let mut declarations: Vec<_> = listed
            .iter()
            .map(|candidate| candidate.describe(text, is_method))
            .collect();
        declarations.sort();
        let help = match &declarations[..] {
            [only] => format!("it is declared as {only}"),
            _ => format!("the candidates are:\n{}", declarations.join("\n")),
        };
        self.errors
            .push(Diagnostic::error(name.span, problem).help(help));
        None
    }

    /// The methods that a call on a `target` may mean, with or without the extensions.
    fn method_candidates(
        &self,
        target: &Type,
        name: &Word,
        by_name: bool,
        operands: &[Checked],
        with_extensions: bool,
    ) -> Vec<Candidate> {
        let methods_of = |ty: &Type| {
            let mut methods = self.methods(ty, &name.text, by_name);
            methods.retain(|method| with_extensions || !method.is_extension());
            methods
                .iter_mut()
                .for_each(|method| method.bind_result(operands));
            methods
        };

        // An Int falls back on the methods of Float, as in `1 + 0.5` and `2->sqrt()`.
        let mut candidates = methods_of(target);
        if *target == Type::Int && cheapest(&candidates, operands).is_empty() {
            candidates.extend(methods_of(&Type::Float));
        }
        candidates
    }

    /// Chooses a method of the first operand, or reports why there is none. That operand's type is
    /// inferred here, since the candidates depend on it.
    pub(super) fn choose_method(
        &mut self,
        name: &Word,
        operands: &mut Vec<Checked>,
        by_name: bool,
    ) -> Option<Candidate> {
        let (target, ty) = self.infer(operands.remove(0));
        operands.insert(0, Checked::new(target, ty.clone(), name.span));

        // Extensions count only if nothing else fits, so they change the meaning of no call.
        let mut candidates = self.method_candidates(&ty, name, by_name, operands, false);
        if cheapest(&candidates, operands).is_empty() {
            candidates = self.method_candidates(&ty, name, by_name, operands, true);
        }

        if candidates.is_empty() && ty != Type::Error {
            if self.doubts.may_have_lost(&name.text) {
                return None;
            }
            let hint = if by_name {
                self.suggestion(name, self.method_names(&ty))
            } else {
                ", which this operator needs".into()
            };
            self.error(
                name.span,
                format!("{ty} has no method `{}`{hint}", name.text),
            );
            return None;
        }
        self.choose_overload(name, &candidates, operands, true)
    }
}

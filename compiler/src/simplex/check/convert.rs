//! Checked expressions, and their conversion to the type that is expected of them.
//!
//! The code for some expressions depends on their context. `[1, 2]` is a vector of Ints by itself,
//! but as an argument for a `[Float]` it is built of Floats from the start, and `[]` has no type
//! until it is given one. So vector literals stay open, with the `if`s and blocks around them,
//! until [`Checker::convert`] or [`Checker::infer`] decides their type and makes their code.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::{Cond, Span, Ty, TypeDef};

use super::Checker;
use super::types::conversion_cost;
use crate::codegen::tree::{Expr, Local, Op};
use crate::syntax::diagnostic::Diagnostic;

/// An expression that has been checked, but whose code may still depend on the type expected of it.
pub(super) struct Checked {
    kind: CheckedKind,
    /// Its type where none is expected. `[]` has none, and nor has an `if` whose branches disagree.
    pub ty: Option<Type>,
    pub span: Span,
}

enum CheckedKind {
    /// Its code has been made.
    Closed(Expr),
    Vector(Vec<Checked>),
    /// The condition and the two branches.
    If(Expr, Box<[Checked; 2]>),
    Block {
        locals: Vec<Local>,
        /// The code for all the expressions but the last.
        effects: Vec<Expr>,
        last: Box<Checked>,
        /// Where the debugger stops before `last`, if it does.
        breakpoint: Option<Span>,
    },
}

impl Checked {
    pub fn new(expr: Expr, ty: Type, span: Span) -> Self {
        Self {
            kind: CheckedKind::Closed(expr),
            ty: Some(ty),
            span,
        }
    }

    /// A stand-in for an expression whose error has been reported.
    pub fn error(span: Span) -> Self {
        Self::new(Expr::int(0), Type::Error, span)
    }

    /// A vector literal. Elements with no common type make it a vector of `Any`.
    pub fn vector(elements: Vec<Self>, span: Span) -> Self {
        let has_type = elements.iter().any(|element| element.ty.is_some());
        let ty = has_type.then(|| common_type(&elements).unwrap_or(Type::Any).vector());
        Self {
            kind: CheckedKind::Vector(elements),
            ty,
            span,
        }
    }

    pub fn conditional(condition: Expr, branches: [Self; 2], span: Span) -> Self {
        Self {
            ty: common_type(&branches),
            kind: CheckedKind::If(condition, Box::new(branches)),
            span,
        }
    }

    /// A block, whose type and span are those of its last expression.
    pub fn block(
        locals: Vec<Local>,
        effects: Vec<Expr>,
        last: Self,
        breakpoint: Option<Span>,
    ) -> Self {
        Self {
            ty: last.ty.clone(),
            span: last.span,
            kind: CheckedKind::Block {
                locals,
                effects,
                last: Box::new(last),
                breakpoint,
            },
        }
    }

    /// Changes the span that compile errors about this expression point at.
    pub fn with_span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    pub fn into_type(self) -> Type {
        self.ty.unwrap_or(Type::Error)
    }

    pub fn is_error(&self) -> bool {
        self.ty == Some(Type::Error)
    }

    /// The cost of converting this to `to`, or `None` if that cannot be done. A vector literal
    /// costs as much as its costliest element.
    pub fn conversion_cost(&self, to: &Type) -> Option<u32> {
        let worst = |parts: &[Self], to| {
            parts
                .iter()
                .try_fold(0, |worst, part| Some(part.conversion_cost(to)?.max(worst)))
        };
        match (&self.kind, &self.ty, to) {
            (CheckedKind::Vector(elements), _, Type::Vector(element)) => worst(elements, element),
            (CheckedKind::Block { last, .. }, ..) => last.conversion_cost(to),
            (_, Some(ty), _) => conversion_cost(ty, to),
            (CheckedKind::If(_, branches), None, _) => worst(&**branches, to),
            (_, None, _) => conversion_cost(&Type::Any.vector(), to),
        }
    }

    /// Its type, for a message.
    pub fn describe(&self) -> String {
        self.ty
            .as_ref()
            .map_or_else(|| "[]".to_owned(), Type::to_string)
    }

    /// Whether its value comes from vector literals whose element type has yet to be decided.
    fn is_open_vector(&self) -> bool {
        match &self.kind {
            CheckedKind::Block { last, .. } => last.is_open_vector(),
            CheckedKind::If(_, branches) => {
                self.ty.is_none() && branches.iter().all(Self::is_open_vector)
            }
            kind => matches!(kind, CheckedKind::Vector(_)),
        }
    }
}

/// The one type that all `parts` fit, where Ints go with Floats and `[]` goes with any vector.
fn common_type(parts: &[Checked]) -> Option<Type> {
    let mut types = parts.iter().filter_map(|part| part.ty.as_ref());
    let first = types.next()?;
    let common = types.try_fold(first, |common, ty| match (common, ty) {
        (Type::Error, _) | (Type::Float, Type::Int) => Some(common),
        (_, Type::Error) | (Type::Int, Type::Float) => Some(ty),
        _ => (common == ty).then_some(ty),
    })?;
    parts
        .iter()
        .all(|part| part.ty.is_some() || part.conversion_cost(common).is_some())
        .then(|| common.clone())
}

impl Checker<'_> {
    /// Gives an expression the type that it has where none is expected, and makes its code.
    pub(super) fn infer(&mut self, checked: Checked) -> (Expr, Type) {
        if let Some(ty) = checked.ty.clone() {
            return (self.convert(checked, &ty), ty);
        }

        // It has no type of its own. Find the innermost expression that is to blame.
        let error = match checked.kind {
            CheckedKind::Block { last, .. } => return self.infer(*last),
            CheckedKind::If(_, branches) if branches.iter().all(|branch| branch.ty.is_none()) => {
                let [first, _] = *branches;
                return self.infer(first);
            }
            CheckedKind::If(_, branches) => {
                let [first, second] = branches.each_ref().map(Checked::describe);
                Diagnostic::error(
                    checked.span,
                    format!(
                        "the branches of this `if` must have one type, but are {first} and {second}"
                    ),
                )
            }
            _ => Diagnostic::error(
                checked.span,
                "nothing says what this empty vector is to hold",
            )
            .help("give it a type, as in `let v: [Int] = []`"),
        };
        self.errors.push(error);
        (Expr::int(0), Type::Error)
    }

    /// Closes an argument or element, unless it is a vector literal. The branches of an `if` in
    /// such a place must therefore agree with each other, whatever the parameter's type is.
    pub(super) fn operand(&mut self, checked: Checked) -> Checked {
        if checked.is_open_vector() {
            return checked;
        }
        let span = checked.span;
        let (expr, ty) = self.infer(checked);
        Checked::new(expr, ty, span)
    }

    /// Makes the code for an expression as a value of type `to`, or reports that it is not one.
    pub(super) fn convert(&mut self, checked: Checked, to: &Type) -> Expr {
        let Checked { kind, ty, span } = checked;
        match (kind, to) {
            (CheckedKind::Closed(expr), _) => {
                self.coerce(expr, &ty.unwrap_or(Type::Error), to, span)
            }
            (CheckedKind::Vector(elements), Type::Vector(element)) => {
                let elements: Vec<_> = elements
                    .into_iter()
                    .map(|checked| self.convert(checked, element))
                    .collect();
                Op::Array.of(elements, self.ty(to))
            }
            // No vector is expected, so the literal takes its own type, and is boxed or refused.
            (kind @ CheckedKind::Vector(_), _) => {
                let own = ty.unwrap_or_else(|| Type::Any.vector());
                let literal = Checked {
                    kind,
                    ty: None,
                    span,
                };
                let expr = self.convert(literal, &own);
                self.coerce(expr, &own, to, span)
            }
            (CheckedKind::If(condition, branches), _) => {
                let [then, otherwise] = branches.map(|branch| self.convert(branch, to));
                condition.choose(then, otherwise, self.result_ty(to))
            }
            (
                CheckedKind::Block {
                    locals,
                    mut effects,
                    last,
                    breakpoint,
                },
                _,
            ) => {
                let mut last = self.convert(*last, to);
                if let Some(span) = breakpoint {
                    last = last.statement(span);
                }
                effects.push(last);
                Expr::scope(locals, Expr::block(effects))
            }
        }
    }

    /// Applies the implicit conversion from `from` to `to`, or reports that there is none.
    pub(super) fn coerce(&mut self, expr: Expr, from: &Type, to: &Type, span: Span) -> Expr {
        if conversion_cost(from, to).is_none() {
            let mut error = Diagnostic::error(span, format!("expected {to}, found {from}"));
            if *from == Type::Float && *to == Type::Int {
                error = error.help("`->round()` or `->truncate()` makes an Int");
            }
            self.errors.push(error);
            return expr;
        }

        match (from, to) {
            _ if from == to => expr,
            (Type::Int, Type::Float) => expr.int_to_float(),
            (_, Type::Any) => self.boxed(expr, from),
            // A vector is copied, with each element converted.
            (Type::Vector(from_element), Type::Vector(to_element)) => {
                let array_ty = self.ty(to);
                let element_ty = self.ty(from_element);

                // The element's conversion is made out here, since the closures below have
                // borrowed the tree and so cannot use the checker.
                let element = self.tree.local(element_ty, None);
                let original = self.tree.get(element);
                let converted = self.coerce(original, from_element, to_element, span);

                self.tree.bind(expr, |tree, source| {
                    let len = Op::Length.of([tree.get(source)], Ty::Int);
                    tree.filled(array_ty, len, |tree, copy| {
                        tree.each_index(source, |tree, index| {
                            let value = tree.element(source, index, element_ty);
                            let steps = vec![
                                tree.declare(element, value),
                                tree.set_element(copy, index, converted),
                            ];
                            Expr::scope(vec![element], Expr::block(steps))
                        })
                    })
                })
            }
            // One of the types is an error that has been reported.
            _ => expr,
        }
    }

    /// Boxes a value of type `ty` as an `Any`: a record of the type's tag and the value.
    pub(super) fn boxed(&mut self, expr: Expr, ty: &Type) -> Expr {
        let fields = [Ty::Int, self.ty(ty)].into_iter().collect();
        let record_ty = Ty::Ref(self.builder.program.types.intern(TypeDef::Record(fields)));
        let tag = Expr::int(self.symbols.schema.tag_of(ty));
        let record = Op::NewRecord.of([tag, expr], record_ty);
        Op::Retype.of([record], Ty::ANY)
    }

    /// Makes a condition of a value of any type. Zero and empty values are false.
    pub(super) fn truth(&mut self, checked: Checked) -> Expr {
        let (expr, ty) = self.infer(checked);
        match ty {
            Type::Boolean | Type::Int | Type::Error => expr,
            Type::Float => expr.compare(Cond::NE, Expr::float(0.0)),
            Type::Vector(_) => Op::Length.of([expr], Ty::Int),
            _ => Expr::native(&natives::IS_TRUE, [self.boxed(expr, &ty)]),
        }
    }
}

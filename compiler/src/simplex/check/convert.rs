//! Checked expressions, and their conversion to the type that is expected of them.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::{Cond, Span, Ty, TypeDef};

use super::Checker;
use super::types::cost;
use crate::codegen::tree::{Expr, Local, Op};
use crate::syntax::diagnostic::Diagnostic;

/// A checked expression. A vector literal or an `if` stays open, since what it becomes depends on where it goes.
pub(super) struct Checked {
    form: Form,
    /// Its type where none is expected. `[]` has none, and nor has an `if` whose branches disagree.
    pub ty: Option<Type>,
    pub span: Span,
}

enum Form {
    Done(Expr),
    Vector(Vec<Checked>),
    If(Expr, Box<[Checked; 2]>),
    /// Variables, the expressions that come first, and the last one, with its place if it is a statement.
    Block(Vec<Local>, Vec<Expr>, Box<Checked>, Option<Span>),
}

impl Checked {
    pub fn new(expr: Expr, ty: Type, span: Span) -> Self {
        Self {
            form: Form::Done(expr),
            ty: Some(ty),
            span,
        }
    }

    pub fn vector(elements: Vec<Self>, span: Span) -> Self {
        let element = elements
            .iter()
            .any(|element| element.ty.is_some())
            .then(|| common_type(&elements).unwrap_or(Type::Any));
        Self {
            ty: element.map(Type::vector),
            form: Form::Vector(elements),
            span,
        }
    }

    pub fn conditional(condition: Expr, branches: [Self; 2], span: Span) -> Self {
        Self {
            ty: common_type(&branches),
            form: Form::If(condition, Box::new(branches)),
            span,
        }
    }

    pub fn block(
        locals: Vec<Local>,
        first: Vec<Expr>,
        last: Self,
        statement: Option<Span>,
    ) -> Self {
        Self {
            ty: last.ty.clone(),
            span: last.span,
            form: Form::Block(locals, first, Box::new(last), statement),
        }
    }

    /// The same, but with this place in messages.
    pub fn spanning(self, span: Span) -> Self {
        Self { span, ..self }
    }

    pub fn into_type(self) -> Type {
        self.ty.unwrap_or(Type::Error)
    }

    pub fn is_error(&self) -> bool {
        self.ty == Some(Type::Error)
    }

    pub fn cost(&self, to: &Type) -> Option<u32> {
        let worst = |parts: &[Self], to| {
            parts
                .iter()
                .try_fold(0, |worst, part| Some(part.cost(to)?.max(worst)))
        };
        match (&self.form, &self.ty, to) {
            (Form::Vector(elements), _, Type::Vector(element)) => worst(elements, element),
            (Form::Block(_, _, last, _), ..) => last.cost(to),
            (_, Some(ty), _) => cost(ty, to),
            (Form::If(_, branches), None, _) => worst(&**branches, to),
            (_, None, _) => cost(&Type::Any.vector(), to),
        }
    }

    /// Its type, for a message.
    pub fn describe(&self) -> String {
        self.ty
            .as_ref()
            .map_or_else(|| "[]".to_owned(), Type::to_string)
    }

    fn is_open_vector(&self) -> bool {
        match &self.form {
            Form::Block(_, _, last, _) => last.is_open_vector(),
            Form::If(_, branches) => self.ty.is_none() && branches.iter().all(Self::is_open_vector),
            form => matches!(form, Form::Vector(_)),
        }
    }
}

/// The one type of all `parts`, where Ints go with Floats and `[]` with any vector.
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
        .all(|part| part.ty.is_some() || part.cost(common).is_some())
        .then(|| common.clone())
}

impl Checker<'_> {
    /// Gives an expression the type that it has where none is expected.
    pub(super) fn settle(&mut self, checked: Checked) -> (Expr, Type) {
        if let Some(ty) = checked.ty.clone() {
            return (self.convert(checked, &ty), ty);
        }
        let error = match checked.form {
            Form::Block(_, _, last, _) => return self.settle(*last),
            Form::If(_, branches) if branches.iter().all(|branch| branch.ty.is_none()) => {
                let [first, _] = *branches;
                return self.settle(first);
            }
            Form::If(_, branches) => {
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

    /// Settles all but a vector literal. The branches of an `if` must agree when it is an argument or an element.
    pub(super) fn operand(&mut self, checked: Checked) -> Checked {
        if checked.is_open_vector() {
            return checked;
        }
        let span = checked.span;
        let (expr, ty) = self.settle(checked);
        Checked::new(expr, ty, span)
    }

    pub(super) fn convert(&mut self, Checked { form, ty, span }: Checked, to: &Type) -> Expr {
        match (form, to) {
            (Form::Done(expr), _) => self.coerce(expr, &ty.unwrap_or(Type::Error), to, span),
            (Form::Vector(elements), Type::Vector(element)) => {
                let elements: Vec<_> = elements
                    .into_iter()
                    .map(|checked| self.convert(checked, element))
                    .collect();
                Op::Array.of(elements, self.ty(to))
            }
            (form @ Form::Vector(_), _) => {
                let own = ty.unwrap_or_else(|| Type::Any.vector());
                let expr = self.convert(
                    Checked {
                        form,
                        ty: None,
                        span,
                    },
                    &own,
                );
                self.coerce(expr, &own, to, span)
            }
            (Form::If(condition, branches), _) => {
                let [then, otherwise] = branches.map(|branch| self.convert(branch, to));
                condition.choose(then, otherwise, self.result_ty(to))
            }
            (Form::Block(locals, mut items, last, statement), _) => {
                let last = self.convert(*last, to);
                items.push(if let Some(span) = statement {
                    last.statement(span)
                } else {
                    last
                });
                Expr::scope(locals, Expr::block(items))
            }
        }
    }

    pub(super) fn coerce(&mut self, expr: Expr, from: &Type, to: &Type, span: Span) -> Expr {
        match (from, to) {
            _ if cost(from, to).is_none() => {
                let error = Diagnostic::error(span, format!("expected {to}, found {from}"));
                let is_narrowing = (from, to) == (&Type::Float, &Type::Int);
                self.errors.push(if is_narrowing {
                    error.help("`->round()` or `->truncate()` makes an Int")
                } else {
                    error
                });
                expr
            }
            _ if from == to => expr,
            (Type::Int, Type::Float) => expr.int_to_float(),
            (_, Type::Any) => self.boxed(expr, from),
            (Type::Vector(from), Type::Vector(to_element)) => {
                let array_ty = self.ty(to);
                let element_ty = self.ty(from);
                // The element is converted out here, since the tree's closures cannot borrow the checker.
                let element = self.tree.local(element_ty, None);
                let converted = self.tree.get(element);
                let converted = self.coerce(converted, from, to_element, span);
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
            _ => expr,
        }
    }

    /// A value of type Any: a record of its own type's number and itself.
    pub(super) fn boxed(&mut self, expr: Expr, ty: &Type) -> Expr {
        let fields = [Ty::Int, self.ty(ty)].into_iter().collect();
        let record = Ty::Ref(self.builder.program.types.intern(TypeDef::Record(fields)));
        Op::Retype.of(
            [Op::NewRecord.of([Expr::int(self.symbols.schema.number_of(ty)), expr], record)],
            Ty::ANY,
        )
    }

    /// A value of any type, as a condition.
    pub(super) fn truth(&mut self, checked: Checked) -> Expr {
        let (expr, ty) = self.settle(checked);
        match ty {
            Type::Boolean | Type::Int | Type::Error => expr,
            Type::Float => expr.compare(Cond::NE, Expr::float(0.0)),
            Type::Vector(_) => Op::Length.of([expr], Ty::Int),
            _ => Expr::native(&natives::IS_TRUE, [self.boxed(expr, &ty)]),
        }
    }
}

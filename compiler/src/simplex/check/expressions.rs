//! The dispatch on the kind of an expression, and the expressions that make, read and change
//! records and vectors.

use polyvm_runtime::simplex::Type;
use polyvm_runtime::text::counted;
use polyvm_vm::Span;

use super::{Checked, Checker};
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, ExprKind, TypeName, Word};

/// A field of a data type.
pub(super) struct FieldLayout {
    pub name: String,
    /// In words, from the record's first field.
    pub offset: u32,
    pub ty: Type,
}

/// A store into a field or an element, which lacks only the record or vector to store into.
pub(super) struct Store {
    container_ty: Type,
    op: Op,
    /// The index, if there is one, and the value.
    operands: Vec<Expr>,
    span: Span,
}

impl Store {
    pub fn into_expr(mut self, container: Expr) -> Expr {
        self.operands.insert(0, container);
        self.op.of(self.operands, None).at(self.span)
    }
}

impl Checker<'_> {
    /// Checks an expression whose value is used.
    pub(super) fn check(&mut self, expr: &ast::Expr) -> Checked {
        self.note_expression(expr);
        let span = expr.span;
        match &expr.kind {
            &ExprKind::Int(value) => Checked::new(Expr::int(value), Type::Int, span),
            &ExprKind::Float(value) => Checked::new(Expr::float(value), Type::Float, span),
            &ExprKind::Boolean(value) => Checked::new(Expr::int(value.into()), Type::Boolean, span),
            ExprKind::String(text) => Checked::new(Expr::text(text), Type::String, span),
            ExprKind::Name(library, name) => self.name(library.as_ref(), name, span),
            ExprKind::Let(declaration) => self.declaration(declaration, span),
            ExprKind::Assign(sides) => self.assignment(&sides[0], &sides[1], span),
            ExprKind::Vector(elements) => Checked::vector(self.operands(elements), span),
            ExprKind::Construct(name, args) => self.construction(name, args, span),
            ExprKind::Block(body) => self.block(body),
            ExprKind::If(parts, Some(otherwise)) => {
                let condition = self.condition(&parts[0]);
                let branches = [self.branch(&parts[1]), self.branch(otherwise)];
                Checked::conditional(condition, branches, span)
            }
            ExprKind::If(_, None) | ExprKind::While(..) => {
                Checked::new(self.effect(expr), Type::None, span)
            }
            ExprKind::For(name, over, body) => self.for_loop(name, over, body, true, span),
            ExprKind::Lambda(header, body) => self.lambda(header, body, span),
            ExprKind::Method(name, operands) => {
                let operands = self.operands(operands);
                let call = self.method(name, operands, true, span);
                self.mark_source(call, name.span)
            }
            ExprKind::Operator(symbol, operands) => self.operator(symbol, operands, span),
            ExprKind::Call(callee, args) => {
                let call = self.call(callee, args, span);
                self.mark_source(call, span)
            }
            ExprKind::Field(record, name) => self.field(record, name, span),
            ExprKind::Error(unparsed) => self.unparsed(unparsed),
        }
    }

    /// Checks the arguments of a call, or the elements of a vector literal.
    pub(super) fn operands(&mut self, operands: &[ast::Expr]) -> Vec<Checked> {
        let check = |operand| {
            let checked = self.check(operand);
            self.operand(checked)
        };
        operands.iter().map(check).collect()
    }

    /// Checks an expression of which no type is expected.
    pub(super) fn check_and_infer(&mut self, expr: &ast::Expr) -> (Expr, Type) {
        let checked = self.check(expr);
        self.infer(checked)
    }

    /// Checks an expression that must be of type `to`.
    pub(super) fn check_as(&mut self, expr: &ast::Expr, to: &Type) -> Expr {
        let checked = self.check(expr);
        self.convert(checked, to)
    }

    /// The fields of the data type that has this index in the schema.
    pub(super) fn fields(&mut self, data: usize) -> Vec<FieldLayout> {
        let mut fields = Vec::new();
        let mut offset = 0;
        for (name, ty) in self.symbols.schema.fields[data].clone() {
            let words = u32::from(self.ty(&ty).words());
            fields.push(FieldLayout { name, offset, ty });
            offset += words;
        }
        fields
    }

    /// Checks `record.name`.
    fn field(&mut self, record: &ast::Expr, name: &Word, span: Span) -> Checked {
        let (record, record_ty) = self.check_and_infer(record);
        let Some((offset, ty)) = self.field_of(&record_ty, name) else {
            return Checked::error(span);
        };
        let value = Op::GetField(offset).of([record], self.ty(&ty));
        self.typed(value, ty, name.span).with_span(span)
    }

    /// The offset and type of the field `name` of `ty`. If there is none, that is reported.
    fn field_of(&mut self, ty: &Type, name: &Word) -> Option<(u32, Type)> {
        self.note_field(ty, name);
        let fields = match ty {
            Type::Error => return None,
            &Type::Data(index, _) => self.fields(index),
            _ => Vec::new(),
        };
        if let Some(field) = fields.iter().find(|field| field.name == name.text) {
            return Some((field.offset, field.ty.clone()));
        }

        let hint = if self.methods(ty, &name.text, true).is_empty() {
            self.suggestion(name, fields.iter().map(|field| field.name.as_str()))
        } else {
            format!("; it has a method, `->{}()`", name.text)
        };
        self.error(
            name.span,
            format!("{ty} has no field `{}`{hint}", name.text),
        );
        None
    }

    /// Checks `#Name(args)`.
    fn construction(&mut self, name: &Word, args: &[ast::Expr], span: Span) -> Checked {
        let ty = self.resolve(&TypeName::Named(name.clone()));
        let args: Vec<_> = args.iter().map(|arg| self.check(arg)).collect();
        let fields = match ty {
            Type::Error => return Checked::error(span),
            Type::Data(index, _) => self.fields(index),
            _ => {
                let message = format!("`#` makes values of data types, and {ty} is not one");
                return self.error(name.span, message);
            }
        };

        if fields.len() != args.len() {
            let declared: Vec<_> = fields
                .iter()
                .map(|field| format!("{}: {}", field.name, field.ty))
                .collect();
            let declared = declared.join(", ");
            let wanted = counted(fields.len() as u64, "value");
            let given = args.len();
            let message = format!("`#{ty}` takes {wanted} ({declared}), but is given {given}");
            return self.error(span, message);
        }

        let values: Vec<_> = args
            .into_iter()
            .zip(&fields)
            .map(|(arg, field)| self.convert(arg, &field.ty))
            .collect();
        let record = Op::NewRecord.of(values, self.ty(&ty));
        self.typed(record, ty, span)
    }

    /// Checks `place := value` where its result is used.
    fn assignment(&mut self, place: &ast::Expr, value: &ast::Expr, span: Span) -> Checked {
        if let ExprKind::Name(library, name) = &place.kind {
            let value = self.check(value);
            return self.assign_name(library.as_ref(), name, value, span);
        }

        // The result of assigning to a field or element is the whole record or vector.
        let (container, store) = self.store(place, value);
        let ty = store.container_ty.clone();
        let stored = self.tree.bind(container, |tree, container| {
            Expr::block(vec![
                store.into_expr(tree.get(container)),
                tree.get(container),
            ])
        });
        self.typed(stored, ty, span)
    }

    /// Checks an assignment to a field or element. Returns the code for the record or vector apart
    /// from the store, so that the caller can keep it in a variable.
    pub(super) fn store(&mut self, place: &ast::Expr, value: &ast::Expr) -> (Expr, Store) {
        let span = if self.expansion.is_some() {
            Span::default()
        } else {
            place.span
        };
        match &place.kind {
            ExprKind::Field(record, name) => {
                let (record, container_ty) = self.check_and_infer(record);
                let (offset, ty) = self
                    .field_of(&container_ty, name)
                    .unwrap_or((0, Type::Error));
                let operands = vec![self.check_as(value, &ty)];
                (
                    record,
                    Store {
                        container_ty,
                        op: Op::SetField(offset),
                        operands,
                        span,
                    },
                )
            }
            ExprKind::Operator(_, sides) => {
                let (vector, container_ty) = self.check_and_infer(&sides[0]);
                let index = self.check_as(&sides[1], &Type::Int);
                let ty = match &container_ty {
                    Type::Vector(element) => (**element).clone(),
                    Type::Error => Type::Error,
                    other => {
                        let message =
                            format!("only a vector's elements can be assigned to, not {other}'s");
                        self.error(place.span, message).into_type()
                    }
                };
                let operands = vec![index, self.check_as(value, &ty)];
                (
                    vector,
                    Store {
                        container_ty,
                        op: Op::SetElement,
                        operands,
                        span,
                    },
                )
            }
            _ => unreachable!("the parser allows no other place"),
        }
    }
}

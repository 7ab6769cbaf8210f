//! Expressions other than calls and control flow.

use polyvm_runtime::simplex::Type;
use polyvm_runtime::text::counted;
use polyvm_vm::Span;

use super::{Checked, Checker};
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, Kind, TypeName, Word};

impl Checker<'_> {
    pub(super) fn check(&mut self, expr: &ast::Expr) -> Checked {
        let span = expr.span;
        match &expr.kind {
            &Kind::Int(value) => Checked::new(Expr::int(value), Type::Int, span),
            &Kind::Float(value) => Checked::new(Expr::float(value), Type::Float, span),
            &Kind::Boolean(value) => Checked::new(Expr::int(value.into()), Type::Boolean, span),
            Kind::String(text) => Checked::new(Expr::text(text), Type::String, span),
            Kind::Name(library, name) => self.name(library.as_ref(), name, span),
            Kind::Let(declaration) => self.declaration(declaration, span),
            Kind::Assign(sides) => self.assignment(&sides[0], &sides[1], span),
            Kind::Vector(elements) => Checked::vector(self.operands(elements), span),
            Kind::Construct(name, args) => self.construction(name, args, span),
            Kind::Block(body) => self.block(body),
            Kind::If(parts, Some(otherwise)) => {
                let condition = self.condition(&parts[0]);
                Checked::conditional(
                    condition,
                    [self.branch(&parts[1]), self.branch(otherwise)],
                    span,
                )
            }
            Kind::If(_, None) | Kind::While(..) => {
                Checked::new(self.effect(expr), Type::None, span)
            }
            Kind::For(name, over, body) => self.for_loop(name, over, body, true, span),
            Kind::Lambda(header, body) => self.lambda(header, body, span),
            Kind::Method(name, operands) => {
                let operands = self.operands(operands);
                self.method(name, operands, true, span)
            }
            Kind::Operator(symbol, operands) => self.operator(symbol, operands, span),
            Kind::Call(callee, args) => self.call(callee, args, span),
            Kind::Field(record, name) => match self.field(record, name) {
                Some((record, offset, ty)) => {
                    let value = Op::GetField(offset).of([record], self.ty(&ty));
                    self.done(value, ty, name.span).spanning(span)
                }
                None => Checked::new(Expr::int(0), Type::Error, span),
            },
        }
    }

    pub(super) fn operands(&mut self, operands: &[ast::Expr]) -> Vec<Checked> {
        let check = |operand| {
            let checked = self.check(operand);
            self.operand(checked)
        };
        operands.iter().map(check).collect()
    }

    pub(super) fn settled(&mut self, expr: &ast::Expr) -> (Expr, Type) {
        let checked = self.check(expr);
        self.settle(checked)
    }

    pub(super) fn converted(&mut self, expr: &ast::Expr, to: &Type) -> Expr {
        let checked = self.check(expr);
        self.convert(checked, to)
    }

    /// The offset and type of each field of a data type.
    pub(super) fn fields(&mut self, data: usize) -> Vec<(String, u32, Type)> {
        let (fields, mut end) = (self.symbols.schema.fields[data].clone(), 0);
        let place = |(name, ty): (String, Type)| {
            let offset = end;
            end += u32::from(self.ty(&ty).words());
            (name, offset, ty)
        };
        fields.into_iter().map(place).collect()
    }

    /// The record, and the offset and type of its field.
    fn field(&mut self, record: &ast::Expr, name: &Word) -> Option<(Expr, u32, Type)> {
        let (record, ty) = self.settled(record);
        self.field_of(&ty, name)
            .map(|(offset, ty)| (record, offset, ty))
    }

    fn field_of(&mut self, ty: &Type, name: &Word) -> Option<(u32, Type)> {
        let fields = match ty {
            Type::Error => return None,
            &Type::Data(index, _) => self.fields(index),
            _ => Vec::new(),
        };
        if let Some((_, offset, ty)) = fields.iter().find(|field| field.0 == name.text) {
            return Some((*offset, ty.clone()));
        }
        let hint = match self.methods(ty, &name.text, true).is_empty() {
            true => self.suggestion(name, fields.iter().map(|field| field.0.as_str())),
            false => format!("; it has a method, `->{}()`", name.text),
        };
        self.error(
            name.span,
            format!("{ty} has no field `{}`{hint}", name.text),
        );
        None
    }

    fn construction(&mut self, name: &Word, args: &[ast::Expr], span: Span) -> Checked {
        let ty = self.resolve(&TypeName::Named(name.clone()));
        let args: Vec<_> = args.iter().map(|arg| self.check(arg)).collect();
        let fields = match ty {
            Type::Error => return Checked::new(Expr::int(0), ty, span),
            Type::Data(index, _) => self.fields(index),
            _ => {
                return self.error(
                    name.span,
                    format!("`#` makes values of data types, and {ty} is not one"),
                );
            }
        };
        if fields.len() != args.len() {
            let names: Vec<_> = fields
                .iter()
                .map(|(name, _, ty)| format!("{name}: {ty}"))
                .collect();
            let wanted = counted(fields.len() as u64, "value");
            return self.error(
                span,
                format!(
                    "`#{ty}` takes {wanted} ({}), but is given {}",
                    names.join(", "),
                    args.len()
                ),
            );
        }
        let values: Vec<_> = args
            .into_iter()
            .zip(&fields)
            .map(|(arg, field)| self.convert(arg, &field.2))
            .collect();
        let record = Op::NewRecord.of(values, self.ty(&ty));
        self.done(record, ty, span)
    }

    fn assignment(&mut self, place: &ast::Expr, value: &ast::Expr, span: Span) -> Checked {
        if let Kind::Name(library, name) = &place.kind {
            let value = self.check(value);
            return self.assign_name(library.as_ref(), name, value, span);
        }
        // Assigning to a part gives the whole.
        let ((whole, ty), store) = self.store(place, value);
        let stored = self.tree.bind(whole, |tree, whole| {
            Expr::block(vec![store(tree.get(whole)), tree.get(whole)])
        });
        self.done(stored, ty, span)
    }

    /// For an assignment to a field or element: the whole and its type, and how to store into it.
    pub(super) fn store(
        &mut self,
        place: &ast::Expr,
        value: &ast::Expr,
    ) -> ((Expr, Type), impl FnOnce(Expr) -> Expr + use<>) {
        let (whole, op, mut operands, part) = match &place.kind {
            Kind::Field(record, name) => {
                let whole = self.settled(record);
                let (offset, part) = self.field_of(&whole.1, name).unwrap_or((0, Type::Error));
                (whole, Op::SetField(offset), Vec::new(), part)
            }
            Kind::Operator(_, sides) => {
                let whole = self.settled(&sides[0]);
                let index = self.converted(&sides[1], &Type::Int);
                let part = match &whole.1 {
                    Type::Vector(element) => (**element).clone(),
                    Type::Error => Type::Error,
                    other => self
                        .error(
                            place.span,
                            format!("only a vector's elements can be assigned to, not {other}'s"),
                        )
                        .into_type(),
                };
                (whole, Op::SetElement, vec![index], part)
            }
            _ => unreachable!("the parser allows no other place"),
        };
        operands.push(self.converted(value, &part));
        let span = if self.expansion.is_some() {
            Span::default()
        } else {
            place.span
        };
        (whole, move |whole| {
            op.of(
                [whole].into_iter().chain(operands).collect::<Vec<_>>(),
                None,
            )
            .at(span)
        })
    }
}

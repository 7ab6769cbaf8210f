//! Declarations, and the values that they start with.

use polyvm_runtime::blox::scalars;
use polyvm_vm::{Span, Ty};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Declaration, Initial, Kind, Type};
use crate::codegen::tree::{Expr, Local, Op, Tree};
use crate::syntax::diagnostic::Diagnostic;

/// What is common to all the elements of one declared item.
struct Pattern<'a> {
    base: &'a Type,
    shape: Option<&'a ast::Expr>,
    span: Span,
}

impl Checker<'_> {
    pub(super) fn declaration(
        &mut self,
        Declaration { spec, items }: &Declaration,
    ) -> Checked<Expr> {
        let mut steps = Vec::new();
        for item in items {
            let pattern = Pattern {
                base: &spec.base,
                shape: item.shape.as_ref().or(spec.shape.as_ref()),
                span: item.name.span,
            };
            if item.initial.is_none()
                && pattern.shape.is_none()
                && matches!(spec.base, Type::Frame | Type::Rule | Type::Face)
            {
                let error = Diagnostic::error(
                    pattern.span,
                    format!("a {} must be given a value where it is declared", spec.base),
                );
                return Err(if spec.base == Type::Frame {
                    error.help("give it a shape, as in `Frame<1,1,3>`")
                } else {
                    error
                });
            }
            let written: Vec<_> = item.sizes.iter().chain(&spec.sizes).collect();
            let values = written
                .iter()
                .copied()
                .flatten()
                .map(|size| self.expect(size, &Type::Int))
                .collect::<Checked<_>>()?;
            let value = self.with_values(values, |this, locals| {
                let mut locals = locals.iter().copied();
                let sizes: Vec<_> = written
                    .iter()
                    .map(|size| size.as_ref().and_then(|_| locals.next()))
                    .collect();
                this.initial(&pattern, &sizes, item.initial.as_ref())
            })?;
            steps.push(self.declare(
                &item.name,
                &spec.base.clone().array(written.len()),
                value.at(pattern.span),
                false,
            )?);
        }
        Ok(Expr::block(steps))
    }

    /// What a variable starts as. An array may come from a call, but not from another variable, which it would alias.
    pub(super) fn first_value(&mut self, value: &ast::Expr) -> Checked {
        match self.check(value)? {
            Typed {
                ty: Type::Array(_),
                span,
                ..
            } if !matches!(value.kind, Kind::Call(..)) => {
                error(span, "an array cannot be assigned whole")
            }
            typed => Ok(typed),
        }
    }

    /// A value with one dimension for each of `sizes`.
    fn initial(
        &mut self,
        pattern: &Pattern<'_>,
        sizes: &[Option<Local>],
        initial: Option<&Initial>,
    ) -> Checked<Expr> {
        let ty = pattern.base.clone().array(sizes.len());
        match (sizes, initial) {
            (_, Some(Initial::Value(value))) => match (self.first_value(value)?, sizes) {
                (text, &[Some(size)]) if text.ty == Type::String && *pattern.base == Type::Char => {
                    let size = self.tree.get(size);
                    Ok(self.chars(text.expr, Some(size)))
                }
                (value, _) => {
                    let value = self.convert(value, &ty)?;
                    Ok(self.with_sizes(value, pattern.base, sizes))
                }
            },
            ([], Some(Initial::List(_, span))) => {
                error(*span, format!("expected `{ty}`, found a list"))
            }
            ([], None) => match pattern.shape {
                Some(shape) => self.expect(shape, &ty),
                None => Ok(self.default_of(&ty).unwrap_or_else(|| {
                    Expr::fail(format!("an array of {ty} must be given all its values"))
                })),
            },
            ([None, ..], None) => error(
                pattern.span,
                "this array needs a size, or values to take it from",
            ),
            ([size, inner @ ..], Some(Initial::List(items, _))) => {
                self.array(pattern, *size, inner, items)
            }
            ([size, inner @ ..], None) => self.array(pattern, *size, inner, &[]),
        }
    }

    /// `value`, which is a whole array from elsewhere, after a check that it has the sizes that are written.
    fn with_sizes(&mut self, value: Expr, base: &Type, sizes: &[Option<Local>]) -> Expr {
        if sizes.iter().all(Option::is_none) {
            return value;
        }
        let rows: Vec<_> = (0..sizes.len())
            .rev()
            .map(|rank| self.ty(&base.clone().array(rank)))
            .collect();
        self.tree.bind(value, |tree, array| {
            Expr::block(vec![
                size_checks(tree, array, sizes, &rows),
                tree.get(array),
            ])
        })
    }

    fn array(
        &mut self,
        pattern: &Pattern<'_>,
        size: Option<Local>,
        inner: &[Option<Local>],
        items: &[Initial],
    ) -> Checked<Expr> {
        let ty = self.ty(&pattern.base.clone().array(inner.len() + 1));
        let count = items.len() as i64;
        let values = items
            .iter()
            .map(|item| self.initial(pattern, inner, Some(item)))
            .collect::<Checked<Vec<_>>>()?;
        // A new array is full of zeros, which are the defaults of the scalars.
        let padding = match size {
            Some(_) if inner.contains(&None) => Some(Expr::fail(
                "these rows need a size, or values to take it from",
            )),
            Some(_) if !(inner.is_empty() && pattern.base.is_scalar()) => {
                Some(self.initial(pattern, inner, None)?)
            }
            _ => None,
        };
        let length = |tree: &mut Tree| size.map_or(Expr::int(count), |size| tree.get(size));
        let check = Expr::native(
            &scalars::CHECK_SIZE,
            [length(&mut self.tree), Expr::int(count)],
        );
        let len = length(&mut self.tree);
        let array = self.tree.filled(ty, len, |tree, array| {
            let mut steps: Vec<_> = (0..)
                .zip(values)
                .map(|(index, value)| {
                    Op::SetElement.of([tree.get(array), Expr::int(index), value], None)
                })
                .collect();
            let last = length(tree).plus(-1);
            steps.extend(padding.map(|padding| match padding.ty {
                Some(_) => tree.count(Expr::int(count), last, |tree, index| {
                    tree.set_element(array, index, padding)
                }),
                None => tree.count(Expr::int(count), last, |_, _| padding),
            }));
            Expr::block(steps)
        });
        Ok(Expr::block(vec![check, array]))
    }
}

/// Checks `array` and its rows against `sizes`. `rows` has the type of the elements in each dimension.
fn size_checks(tree: &mut Tree, array: Local, sizes: &[Option<Local>], rows: &[Ty]) -> Expr {
    let mut checks = Vec::new();
    if let Some(size) = sizes[0] {
        let length = Op::Length.of([tree.get(array)], Ty::Int);
        checks.push(Expr::native(
            &scalars::CHECK_LENGTH,
            [tree.get(size), length],
        ));
    }
    if sizes[1..].iter().any(Option::is_some) {
        checks.push(tree.each_index(array, |tree, index| {
            let row = tree.element(array, index, rows[0]);
            tree.bind(row, |tree, row| {
                size_checks(tree, row, &sizes[1..], &rows[1..])
            })
        }));
    }
    Expr::block(checks)
}

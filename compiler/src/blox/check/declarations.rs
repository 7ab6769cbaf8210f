//! Declarations, and the values that they start with.

use polyvm_runtime::blox::scalars;
use polyvm_vm::{Span, Ty};

use super::{Checked, Checker, error};
use crate::blox::ast::{self, Declaration, Declarator, ExprKind, Initializer, Type, TypeSpec};
use crate::codegen::tree::{Expr, Local, Op, Tree};
use crate::syntax::diagnostic::Diagnostic;

/// What the elements of one declared array have in common. A plain variable is its only element.
struct ElementSpec<'a> {
    base: &'a Type,
    shape: Option<&'a ast::Expr>,
    span: Span,
}

impl Checker<'_> {
    /// Declares each name in turn, so that an initializer sees the names before it but not its own.
    pub(super) fn declaration(&mut self, declaration: &Declaration) -> Expr {
        let Declaration { spec, items } = declaration;
        let mut steps = Vec::new();
        for item in items {
            let value = self.declared_value(spec, item);
            let value = self.or_stand_in(value).at(item.name.span);
            let ty = spec.base.clone().array(item.sizes.len() + spec.sizes.len());
            let step = self.declare(&item.name, &ty, value, false);
            steps.push(self.or_stand_in(step));
        }
        Expr::block(steps)
    }

    /// The value that one name of a declaration starts with.
    fn declared_value(&mut self, spec: &TypeSpec, item: &Declarator) -> Checked<Expr> {
        let element = ElementSpec {
            base: &spec.base,
            shape: item.shape.as_ref().or(spec.shape.as_ref()),
            span: item.name.span,
        };
        if item.initializer.is_none()
            && element.shape.is_none()
            && matches!(spec.base, Type::Frame | Type::Rule | Type::Face)
        {
            let error = Diagnostic::error(
                element.span,
                format!("a {} must be given a value where it is declared", spec.base),
            );
            return Err(if spec.base == Type::Frame {
                error.help("give it a shape, as in `Frame<1,1,3>`")
            } else {
                error
            });
        }

        // The sizes are evaluated once, before the initializer.
        let written: Vec<_> = item.sizes.iter().chain(&spec.sizes).collect();
        let mut values = Vec::new();
        for size in written.iter().copied().flatten() {
            values.push(self.expect(size, &Type::Int)?);
        }
        self.with_values(values, |this, locals| {
            let mut locals = locals.iter().copied();
            let sizes: Vec<_> = written
                .iter()
                .map(|size| size.as_ref().and_then(|_| locals.next()))
                .collect();
            this.initializer(&element, &sizes, item.initializer.as_ref())
        })
    }

    /// Checks the value that a variable starts with. An array may come from a call, but not from
    /// another variable, which it would alias.
    pub(super) fn first_value(&mut self, value: &ast::Expr) -> Checked {
        let typed = self.check(value)?;
        if matches!(typed.ty, Type::Array(_)) && !matches!(value.kind, ExprKind::Call(..)) {
            return error(typed.span, "an array cannot be assigned whole");
        }
        Ok(typed)
    }

    /// The first value of a variable with one dimension for each of `sizes`. A size is `None` where
    /// the brackets were empty.
    fn initializer(
        &mut self,
        element: &ElementSpec<'_>,
        sizes: &[Option<Local>],
        initializer: Option<&Initializer>,
    ) -> Checked<Expr> {
        let ty = element.base.clone().array(sizes.len());
        match (sizes, initializer) {
            ([], Some(Initializer::Value(value))) if matches!(ty, Type::Set(_)) => {
                self.expect(value, &ty)
            }
            (_, Some(Initializer::Value(value))) => match (self.first_value(value)?, sizes) {
                (text, &[Some(size)]) if text.ty == Type::String && *element.base == Type::Char => {
                    let size = self.tree.get(size);
                    Ok(self.chars(text.expr, Some(size)))
                }
                (value, _) => {
                    let value = self.convert(value, &ty)?;
                    Ok(self.with_sizes(value, element.base, sizes))
                }
            },
            ([], Some(Initializer::List(_, span))) => {
                error(*span, format!("expected `{ty}`, found a list"))
            }
            ([], None) => match element.shape {
                Some(shape) => self.expect(shape, &ty),
                None => Ok(self.default_of(&ty).unwrap_or_else(|| {
                    Expr::fail(format!("an array of {ty} must be given all its values"))
                })),
            },
            ([None, ..], None) => error(
                element.span,
                "this array needs a size, or values to take it from",
            ),
            ([size, inner @ ..], Some(Initializer::List(items, _))) => {
                self.array(element, *size, inner, items)
            }
            ([size, inner @ ..], None) => self.array(element, *size, inner, &[]),
        }
    }

    /// Wraps `value`, an existing array, in a check that it has the declared sizes.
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

    /// A new array that starts with `items` and is padded with defaults. `inner` has the sizes of
    /// its further dimensions.
    fn array(
        &mut self,
        element: &ElementSpec<'_>,
        size: Option<Local>,
        inner: &[Option<Local>],
        items: &[Initializer],
    ) -> Checked<Expr> {
        let ty = self.ty(&element.base.clone().array(inner.len() + 1));
        let count = items.len() as i64;
        let mut values = Vec::new();
        for item in items {
            let value = self.initializer(element, inner, Some(item));
            values.push(self.or_stand_in(value));
        }

        // A new array is full of zeros, which are the defaults of the scalars.
        let padding = match size {
            Some(_) if inner.contains(&None) => Some(Expr::fail(
                "these rows need a size, or values to take it from",
            )),
            Some(_) if !(inner.is_empty() && element.base.is_scalar()) => {
                Some(self.initializer(element, inner, None)?)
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
            let mut steps = Vec::new();
            for (index, value) in (0..).zip(values) {
                steps.push(Op::SetElement.of([tree.get(array), Expr::int(index), value], None));
            }

            let last = length(tree).plus(-1);
            if let Some(padding) = padding {
                // Padding that has no type is an error, raised only if some element needs it.
                let fill = tree.count(Expr::int(count), last, |tree, index| match padding.ty {
                    Some(_) => tree.set_element(array, index, padding),
                    None => padding,
                });
                steps.push(fill);
            }
            Expr::block(steps)
        });
        Ok(Expr::block(vec![check, array]))
    }
}

/// Checks `array` and its rows against `sizes`. `rows` has the type of the elements in each
/// dimension.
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

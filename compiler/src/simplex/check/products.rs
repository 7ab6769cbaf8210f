//! `produce` blocks. Each becomes a function that hands the value of each of its expressions to the
//! runtime, and the entry function calls those that `--products` selects.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_runtime::text::listed;
use polyvm_vm::Span;

use super::Checker;
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, Product};
use crate::syntax::diagnostic::Diagnostic;

/// What the types of the products' expressions have shown so far.
#[derive(Default)]
pub(super) struct ProductContents {
    may_have_solid: bool,
    first_slice: Option<Span>,
}

impl Checker<'_> {
    /// Warns if a mesh file of the script would be empty. Before a run this is left to the run,
    /// since its outputs may take slices or text. A file with functions may be a library.
    pub(super) fn warn_of_no_solid(&mut self, file: &ast::File) {
        let contents = &self.product_contents;
        let has_errors = !file.broken.is_empty() || !self.errors.is_empty();
        if !self.options.is_dry_run || contents.may_have_solid || has_errors {
            return;
        }
        if let Some(span) = contents.first_slice {
            let warning =
                Diagnostic::empty_model(span, "this is a slice, and no product has a solid");
            self.warnings.push(warning.help(
                "a slice needs `extrude` to go in a mesh file or a picture, as in \
                 `circle(10)->extrude(2)`; an SVG file takes it as it is",
            ));
        } else if file.products.is_empty()
            && file.functions.is_empty()
            && file.data.is_empty()
            && let Some(last) = file.statements.last()
        {
            let warning = Diagnostic::empty_model(last.span, "the script has no `produce` block");
            let help = "only products are written, as in `produce(\"name\") { solid }`";
            self.warnings.push(warning.help(help));
        }
    }

    /// Reports each name in `--products` that no product has.
    pub(super) fn check_selection(&mut self, products: &[Product]) {
        if self.options.uses_repl_rules() {
            return;
        }
        let names: Vec<_> = products
            .iter()
            .map(|product| product.name.text.as_str())
            .collect();
        for wanted in self.options.products.iter().flatten() {
            if names.contains(&wanted.as_str()) || self.symbols.products.contains_key(wanted) {
                continue;
            }
            let known = if names.is_empty() {
                "there are none".to_owned()
            } else {
                format!("there are {}", listed(&names, "and"))
            };
            let message = format!("`--products` names `{wanted}`, which is no product; {known}");
            self.errors.push(Diagnostic::usage(message));
        }
    }

    /// Checks a product. If it is selected, returns the code that makes it.
    pub(super) fn product(&mut self, product: &Product) -> Option<Expr> {
        let name = &product.name;
        if let Some(&earlier) = self.symbols.products.get(&name.text)
            && self.redefine("product", name, earlier)
        {
            self.symbols.edits.remove(earlier);
        }
        self.symbols
            .products
            .insert_mut(name.text.clone(), product.span);

        let id = self
            .builder
            .declare(format!("produce({:?})", name.text), Vec::new(), None);
        self.tree.open(None);
        let (locals, items) = self.scoped(|this| {
            let items = product.body.iter().map(|item| this.product_item(item));
            let items = items.collect();
            this.warn_of_undone_cuts(&product.body);
            items
        });
        self.tree
            .close(id, Vec::new(), Expr::scope(locals, Expr::block(items)));

        if let Some(selected) = &self.options.products
            && !selected.contains(&name.text)
        {
            return None;
        }
        let steps = vec![
            Op::Call(id).of([], None),
            Expr::native(&natives::FINISH_PRODUCT, [Expr::text(&name.text)]),
        ];
        Some(Expr::block(steps).at(name.span))
    }

    /// Checks one expression of a product, and returns the code that adds its value, if it has one.
    fn product_item(&mut self, item: &ast::Expr) -> Expr {
        let (value, ty) = self.check_and_infer(item);
        match ty {
            Type::Solid | Type::Any => self.product_contents.may_have_solid = true,
            Type::Slice => _ = self.product_contents.first_slice.get_or_insert(item.span),
            _ => {}
        }
        if ty == Type::Solid.vector() {
            let message = "a vector of solids goes to the twist file, not into the part";
            let warning = Diagnostic::warning(item.span, message);
            self.warnings
                .push(warning.help("`union(...)` makes one solid of it"));
        }

        let added = if ty == Type::None {
            value
        } else {
            Expr::native(&natives::ADD_TO_PRODUCT, [self.boxed(value, &ty)])
        };
        self.statement(item, added.at(item.span))
    }
}

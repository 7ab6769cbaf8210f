//! `produce` blocks. Each becomes a function that hands the value of each of its expressions to the
//! runtime, and the entry function calls those that `--products` selects.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_runtime::text::listed;

use super::Checker;
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, Product};
use crate::syntax::diagnostic::Diagnostic;

impl Checker<'_> {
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

//! What the REPL asks of Simplex besides running an input: the definitions so far, completions,
//! and the type of an expression. None of it changes any state.

use std::sync::Arc;

use polyvm_runtime::simplex::{Product, State, Type};

use super::check::Checker;
use super::parser;
use super::symbols::Symbols;
use crate::codegen::StateView;
use crate::language::{Compilation, Options};
use crate::persistent_vm::PersistentVm;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

/// Runs `inspect` on a checker that works on copies, so that its changes are thrown away.
fn with_scratch_checker<T>(
    vm: &PersistentVm,
    symbols: &Symbols,
    options: &Options,
    inspect: impl FnOnce(&mut Checker<'_>) -> T,
) -> T {
    let mut builder = vm.scratch_builder();
    let mut symbols = symbols.clone();
    inspect(&mut Checker::new(&mut builder, &mut symbols, options))
}

/// The functions and globals in the order of their definitions, and then the products.
pub(super) fn state(symbols: &Symbols, vm: &PersistentVm, products: &[Arc<Product>]) -> StateView {
    let main = symbols.main();

    // Each row is a name and its description, and is kept with the span to sort it by.
    let mut definitions = Vec::new();
    for (name, overloads) in &main.functions {
        for function in overloads {
            let ty = Type::Function(function.ty.clone());
            definitions.push((function.span, (name.clone(), ty.to_string())));
        }
    }
    vm.inspect(|vm| {
        for (name, global) in &main.globals {
            let value = State::of(vm.host()).preview(vm.global(global.global), &global.ty);
            definitions.push((global.span, (name.clone(), value)));
        }
    });
    definitions.sort();

    let definitions = definitions.into_iter().map(|(_, row)| row);
    let products = products
        .iter()
        .map(|product| (format!("produce({:?})", product.name), product.describe()));
    StateView::from(definitions.chain(products))
}

/// The names that the session has defined, and those of the built-in types.
pub(super) fn names(symbols: &Symbols) -> Vec<String> {
    let main = symbols.main();
    let mut names = Vec::new();
    names.extend(main.functions.keys().cloned());
    names.extend(main.globals.keys().cloned());
    names.extend(main.imports.keys().cloned());
    names.extend(symbols.data_types.keys().cloned());
    names.extend(Type::NAMED.map(|(name, _)| name.to_owned()));
    names
}

/// The names that can follow `before`, if that ends in `library::`, `value->` or `value.`.
pub(super) fn completions(
    vm: &PersistentVm,
    symbols: &Symbols,
    before: &str,
) -> Option<Vec<String>> {
    if let Some(rest) = before.strip_suffix("::") {
        let alias = rest
            .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
            .next()?;
        let library = &symbols.modules[symbols.main().imports.get(alias)?.0];
        let names = library.functions.keys().chain(library.globals.keys());
        return Some(names.cloned().collect());
    }

    let rest = before.strip_suffix("->").or(before.strip_suffix('.'))?;
    let Some(target) = parser::last_operand(rest) else {
        return Some(Vec::new());
    };
    let names = with_scratch_checker(vm, symbols, &Options::default(), |checker| {
        let ty = checker.type_of(&target);
        if before.ends_with("->") {
            checker.method_names(&ty).map(str::to_owned).collect()
        } else if let Type::Data(index, _) = ty {
            symbols.schema.fields[index]
                .iter()
                .map(|(name, _)| name.clone())
                .collect()
        } else {
            Vec::new()
        }
    });
    Some(names)
}

/// The type of the expression in `file`, which is checked but not run.
pub(super) fn type_of(
    vm: &PersistentVm,
    symbols: &Symbols,
    compilation: &Compilation<'_>,
    file: FileId,
) -> Result<String, Vec<Diagnostic>> {
    let (text, start) = compilation.sources.text(file);
    let expr = parser::parse_expression(&text, start)?;
    with_scratch_checker(vm, symbols, compilation.options, |checker| {
        let ty = checker.type_of(&expr);
        if checker.errors.is_empty() {
            Ok(ty.to_string())
        } else {
            Err(Diagnostic::independent(std::mem::take(&mut checker.errors)))
        }
    })
}

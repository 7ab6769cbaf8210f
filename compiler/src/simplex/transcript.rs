//! Writes a REPL session as one program.

use std::path::Path;

use polyvm_runtime::simplex::Product;

use super::symbols::Symbols;
use crate::syntax::source::{FileId, Sources};
use crate::transcript::{Definition, Edits, Role, path_from};

/// Makes one program of the session's inputs, to be saved in `folder`. The imports move to the top,
/// and the last solid that was shown becomes a product.
pub(super) fn transcript(
    symbols: &Symbols,
    sources: &Sources,
    inputs: &[FileId],
    folder: &Path,
) -> String {
    let mut script = String::new();
    let mut edits = symbols.edits.clone();
    for (index, (alias, span)) in symbols.imports.iter().enumerate() {
        edits.remove(*span);
        let is_replaced = symbols.imports[index + 1..]
            .iter()
            .any(|(later, _)| later == alias);
        let library = &symbols.modules[symbols.main().imports[alias].0];
        if let Some(path) = &library.path
            && !is_replaced
        {
            let path = path_from(folder, path).display().to_string();
            script += &format!("import {path:?} as {alias}\n");
        }
    }

    add_shown_product(&mut edits, symbols, sources, inputs);
    let current = current_definitions(symbols);
    script
        + &symbols
            .redefinitions
            .apply(current, &edits, sources, inputs)
}

/// Makes a product of the last solid that the REPL showed, just after the statement that gave it.
fn add_shown_product(edits: &mut Edits, symbols: &Symbols, sources: &Sources, inputs: &[FileId]) {
    let Some((mut solid, span)) = symbols.last_solid.clone() else {
        return;
    };
    // A saved script that has been loaded has a product of this name already.
    match symbols.products.get(Product::SHOWN) {
        Some(written) if written.start > span.start => return,
        Some(&written) => edits.remove(written),
        None => {}
    }

    // Products are made last, by when a variable may have been given another value.
    let globals = &symbols.main().globals;
    let assigns = |&input: &FileId| sources.text(input).0.contains(":=");
    if globals.contains_key(&solid) && inputs.iter().any(assigns) {
        let mut copy = format!("{solid}_shown");
        while globals.contains_key(&copy) {
            copy.push('_');
        }
        edits.insert(span.end, format!("\nlet {copy} = {solid}"));
        solid = copy;
    }
    let product = format!("\nproduce({:?}) {{ {solid} }}", Product::SHOWN);
    edits.insert(span.end, product);
}

/// The functions, methods and types that have not been replaced, and the values that were only
/// shown.
fn current_definitions(symbols: &Symbols) -> Vec<Definition> {
    let mut definitions = Vec::new();
    let mut add = |name, role, span| definitions.push(Definition { name, role, span });
    for (arrow, table) in [("", &symbols.main().functions), ("->", &symbols.methods)] {
        for (name, overloads) in table {
            for function in overloads {
                add(format!("{arrow}{name}"), Role::Function, function.span);
            }
        }
    }
    for (name, &(_, span)) in &symbols.data_types {
        add(name.clone(), Role::Type, span);
    }
    let last_solid = symbols.last_solid.as_ref().map(|&(_, span)| span);
    for &span in symbols.shown.iter().filter(|&&it| Some(it) != last_solid) {
        add(String::new(), Role::Value, span);
    }
    definitions
}

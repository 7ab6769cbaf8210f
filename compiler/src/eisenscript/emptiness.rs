//! Explains why a script draws nothing.

use hashbrown::HashSet;
use polyvm_vm::Span;

use super::analysis::Analysis;
use super::ast::{Definition, Name, actions};
use super::rules::{Callee, calls};
use crate::syntax::diagnostic::Diagnostic;

/// The warning for a whole script that cannot draw anything. It has `defined` these rules.
pub(super) fn warning(
    analysis: &Analysis<'_>,
    defined: impl Iterator<Item = Name>,
) -> Option<Diagnostic> {
    let rules = analysis.rules;
    let is_primitive = |&name: &Name| matches!(rules.callee(name), Callee::Primitive(_));
    if analysis.reachable.iter().any(is_primitive) {
        return None;
    }

    if let Some(action) = actions(analysis.start).next() {
        let cause = "no rule that runs calls a primitive";
        let help = "a rule only places things; `box`, `sphere` and the like draw them";
        return Some(Diagnostic::empty_model(action.callee.span, cause).help(help));
    }

    let definitions: Vec<&Definition> = defined
        .flat_map(|name| rules.alternatives(name))
        .map(|definition| &**definition)
        .collect();
    let Some(root) = outermost(&definitions) else {
        let cause = "the script calls nothing";
        return Some(
            Diagnostic::empty_model(Span::default(), cause).help("`box` alone draws a cube"),
        );
    };
    let name = rules.names.spelling(root.name.name);
    let call = match root.parameters.len() {
        0 => name.to_owned(),
        _ => format!("{name}({})", root.parameters.join(", ")),
    };
    let cause = format!("the rule `{name}` is never called");
    let help = format!("a definition draws nothing by itself; write `{call}` outside any rule");
    Some(Diagnostic::empty_model(root.name.span, &cause).help(help))
}

/// The first definition of a rule that no other calls, or else the first of all.
fn outermost<'a>(definitions: &[&'a Definition]) -> Option<&'a Definition> {
    let mut called = HashSet::new();
    for definition in definitions {
        let callees = calls(definition).map(|call| call.name);
        called.extend(callees.filter(|&callee| callee != definition.name.name));
    }
    let uncalled = definitions
        .iter()
        .find(|it| !called.contains(&it.name.name));
    uncalled.or(definitions.first()).copied()
}

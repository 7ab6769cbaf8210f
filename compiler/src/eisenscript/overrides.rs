//! Finds each `-D` that has no effect on a script.

use polyvm_vm::Span;

use super::constants::Directive;
use super::stages::Stage;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

/// A warning for each of the `undeclared` defines of the command line that replaces nothing. The
/// script gives `stages` without them, and has the defines `declared`.
pub(super) fn unused<'a>(
    undeclared: &'a [(String, String)],
    stages: &'a [Stage],
    declared: impl Iterator<Item = &'a str>,
) -> Vec<Diagnostic> {
    let lines = || stages.iter().flat_map(|stage| stage.text.text.lines());
    let inputs = lines().filter_map(Directive::split);
    let inputs = inputs.filter_map(|it| it.is_input.then_some(it.name));
    let known: Vec<_> = declared.chain(inputs).collect();

    let mut warnings = Vec::new();
    for (name, _) in undeclared {
        let other_values = undeclared.iter().map(|(_, value)| value.as_str());
        let mut texts = lines().map(replaceable_part).chain(other_values);
        if !texts.any(|text| text.contains(name)) {
            let hint = did_you_mean(name, known.iter().copied());
            let message =
                format!("`-D {name}` names nothing in the script, so it is ignored{hint}");
            warnings.push(Diagnostic::warning(Span::default(), message));
        }
    }
    warnings
}

/// The part of a line in which replacing a name can make a difference.
fn replaceable_part(line: &str) -> &str {
    let code = line.split_once("//").map_or(line, |(code, _)| code);
    match Directive::split(code) {
        Some(directive) => directive.value,
        None if code.starts_with('#') => "",
        None => code,
    }
}

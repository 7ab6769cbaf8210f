//! The words in which a run answers: values, the verdicts of checks, and warnings.

use polyvm_runtime::geoscript::{MIN_SEPARATION, Samples, Verdict, close_pairs, diameter};
use polyvm_runtime::text::{listed, point, rounded};
use polyvm_vm::Vm;

use super::checks::Check;
use super::compiled::{CompiledClaim, CompiledFigure, Results};
use super::lower::classes;
use super::store::Store;
use super::values::{StoredValue, ValueKind};
use crate::syntax::diagnostic::Diagnostic;

/// The most points whose coordinates are given for a counterexample. The rest follow from the first
/// few in most figures.
const MAX_POINTS_SHOWN: usize = 12;

/// A number such as `1 - 2i`, or for an angle `1.570796 = 90°`.
fn magnitude_text([re, im]: [f64; 2], unit: &str) -> String {
    let mut text = rounded(re, 6);
    if rounded(im, 6) != "0" {
        let sign = if im < 0.0 { '-' } else { '+' };
        text += &format!(" {sign} {}i", rounded(im.abs(), 6));
    } else if unit == "angle" {
        text += &format!(" = {}°", rounded(re.to_degrees(), 4));
    }
    text
}

/// A number as the REPL shows it, such as `1 - 2i : length`.
pub(super) fn number_text(parts: [f64; 2], unit: &str) -> String {
    format!("{} : {unit}", magnitude_text(parts, unit))
}

/// The value of an expression that was typed at the REPL, once the `results` have been computed.
pub(super) fn value_text(value: &StoredValue, store: &Store, results: &Results, vm: &Vm) -> String {
    if let Some((parts, unit)) = value.as_number() {
        return number_text(parts.map(|node| results.read(vm, node)), &unit);
    }

    let mut text = match value.kind {
        ValueKind::Line | ValueKind::Segment => "from ({}, {}) to ({}, {})".to_owned(),
        ValueKind::Circle => "centre ({}, {}), radius {}".to_owned(),
        ValueKind::Transform { mirrors: true } => {
            "z to ({} + {}i) conjugate(z) + ({} + {}i)".to_owned()
        }
        ValueKind::Transform { mirrors: false } => "z to ({} + {}i) z + ({} + {}i)".to_owned(),
        _ => vec!["({}, {})"; value.nodes.len() / 2].join(" "),
    };
    for &node in &value.nodes {
        text = text.replacen("{}", &rounded(results.read(vm, node), 4), 1);
    }
    let description = value.load(&store.graph).describe();
    format!("{text} : {}", description.trim_start_matches("a "))
}

/// The words for something that was seen to hold in so many figures.
pub(super) fn holds_text(figure_count: usize) -> String {
    match figure_count {
        1 => "holds in the only figure that was found, which is no proof".to_owned(),
        _ => format!("holds in all {figure_count} figures, which is evidence and no proof"),
    }
}

/// Tests a check whose `claims` have been compiled. Returns whether it holds, and the words for it.
pub(super) fn test_check(
    check: &Check,
    claims: &[CompiledClaim],
    figure: &CompiledFigure,
    store: &Store,
    samples: &mut Samples<'_>,
    vm: &mut Vm,
) -> Result<(bool, String), Diagnostic> {
    let mut figure_count = 0;
    for (claim, compiled) in check.claims.iter().zip(claims) {
        let place = match samples.test(&compiled.problem, vm)? {
            Verdict::Holds(count) => {
                figure_count = count;
                continue;
            }
            Verdict::FailsInDrawnFigure => "in this figure",
            Verdict::FailsInAnotherFigure => "in another figure that obeys the rules",
        };

        vm.call(compiled.evidence.function, &[])?;
        let mut facts = Vec::new();
        for (name, value) in &claim.evidence {
            if let Some((parts, unit)) = value.as_number() {
                let parts = parts.map(|node| compiled.evidence.read(vm, node));
                facts.push(format!("{name} is {}", magnitude_text(parts, &unit)));
            }
        }
        if claim.is_about_order {
            facts.push("they lie there, but not in this order".to_owned());
        }
        let mut text = format!("fails {place}");
        if !facts.is_empty() {
            text += &format!(", where {}", listed(&facts, "and"));
        }

        vm.call(figure.results.function, &[])?;
        let points = store.variables.points().take(MAX_POINTS_SHOWN);
        let points = points.map(|(name, at)| {
            format!(
                "{} = {}",
                name.text,
                point(&at.map(|node| figure.results.read(vm, node)))
            )
        });
        let points: Vec<_> = points.collect();
        if !points.is_empty() {
            text += &format!("\n  {}", points.join(", "));
        }
        return Ok((false, text));
    }
    Ok((true, holds_text(figure_count)))
}

/// The indices of the named points that lie on an earlier one, each after the index of that one.
/// Points that a rule joins do not count, nor two names for one point.
pub(super) fn coincident_points(store: &Store) -> Vec<[usize; 2]> {
    if !store.flags.points_must_differ() {
        return Vec::new();
    }
    let named: Vec<_> = store.variables.points().map(|(_, at)| at).collect();
    let positions: Vec<_> = named.iter().map(|&at| store.position(at)).collect();
    let distance = (MIN_SEPARATION * diameter(&positions)).max(f64::MIN_POSITIVE);

    // Two points may be joined by way of one that has no name.
    let all = [&named, store.sketch.joined.as_flattened()].concat();
    let classes = classes(store, &all);
    close_pairs(&positions, distance, |a, b| classes[a] != classes[b])
}

/// Warns that two named points coincide, given their indices.
pub(super) fn coincidence_warnings(store: &Store, pairs: &[[usize; 2]]) -> Vec<Diagnostic> {
    let names: Vec<_> = store.variables.points().map(|(name, _)| name).collect();
    let warning = |&[earlier, later]: &[usize; 2]| {
        let [a, b] = [&names[earlier].text, &names[later].text];
        let message =
            format!("`{a}` and `{b}` coincide, and no figure was found in which they differ");
        Diagnostic::warning(names[later].span, message)
            .help(format!("if they are meant to, say `{a} = {b}`"))
    };
    pairs.iter().map(warning).collect()
}

//! Differential testing: random programs in each language must give the same scene on both
//! engines. EisenScript's are in the module `eisenscript`.

use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{CommandOutput, Folder, seeded};

/// The most `@`s that any form has.
const MAX_HOLES: usize = 4;

/// A random derivation from a grammar: one of `leaves`, or one of `forms` with a smaller text in
/// place of each `@`.
fn recursive(
    leaves: BoxedStrategy<String>,
    forms: &'static [&'static str],
) -> BoxedStrategy<String> {
    const MAX_DEPTH: u32 = 4;
    const DESIRED_NODES: u32 = 24;
    const HOLES_PER_FORM: u32 = 3;
    leaves
        .prop_recursive(MAX_DEPTH, DESIRED_NODES, HOLES_PER_FORM, move |smaller| {
            filled(forms, smaller)
        })
        .boxed()
}

/// One of `forms`, with one of `parts` in place of each `@`.
fn filled(forms: &'static [&'static str], parts: BoxedStrategy<String>) -> BoxedStrategy<String> {
    let fill = |(form, parts): (&str, Vec<String>)| {
        parts
            .iter()
            .fold(form.to_owned(), |text, part| text.replacen('@', part, 1))
    };
    (select(forms), prop::collection::vec(parts, MAX_HOLES))
        .prop_map(fill)
        .boxed()
}

fn words(words: &'static [&'static str]) -> BoxedStrategy<String> {
    select(words).prop_map(str::to_owned).boxed()
}

/// The program must compile. It may fail as it runs, if it does so in the same way on both.
fn runs_alike(name: &str, source: &str) -> CommandOutput {
    let folder = Folder::with(name, source);
    folder.polyvm(&format!("check {name}")).ok();
    let [interpreted, compiled] = ["interp", "jit"]
        .map(|engine| folder.polyvm(&format!("run {name} --format json --engine {engine}")));
    assert_eq!(interpreted, compiled, "{source}");
    interpreted
}

fn zomic() -> BoxedStrategy<String> {
    let steps = &[
        "short blue +2",
        "size -2 red -3",
        "long half green +11",
        "2 1 orange 4",
        "scale 1",
        "scale -30",
        "rotate around yellow 1",
        "reflect through 3",
        "move",
        "build",
    ];
    recursive(
        words(steps),
        &[
            "{ @ @ @ }",
            "repeat 3 @",
            "branch @",
            "from @",
            "save scale @",
            "symmetry around red 2 @",
            "symmetry through center @",
        ],
    )
}

fn simplex() -> BoxedStrategy<String> {
    let forms = &[
        "(@ + @)",
        "(@ * @)",
        "(@ - @)",
        "(@ / (@->abs() + 1))",
        "(@ % 7)",
        "(if (@ < @) { @ } else { @ })",
        "(n := @)",
        "twice(@)",
        "[@, @, @][1]",
        "#Pair(@, @).b",
        "(lambda(k: Int): Int { (n := n + k) - @ })(@)",
        "(for j in 1->to(3) { j + @ })[2]",
        "(v3(@, 0.5, @) * 1.25)->dot(unit_v3)->floor()",
    ];
    recursive(
        words(&["(0)", "(3)", "(-17)", "(4000000000)", "n", "i"]),
        forms,
    )
}

fn blox() -> BoxedStrategy<String> {
    let forms = &[
        "(@ + @)",
        "(@ * @)",
        "(@ / (@ * 2 + 1))",
        "(@ ^ 3)",
        "(n += @)",
        "f(@, @)",
        "(int)(@ < @ || !@)",
        "(int)(@ * 0.37)",
        "a[(char)@ % 4]",
    ];
    let values = recursive(
        words(&["0", "5", "(-9)", "2147483647", "n", "n++", "'x'"]),
        forms,
    );
    let statements = filled(
        &[
            "print(@);",
            "n = @;",
            "a[1] = @;",
            "set.add(@);",
            "set.remove(@);",
            "x = x / 3 + @;",
        ],
        values,
    );
    let forms = &[
        "{ @ @ @ }",
        "if (n % 2) @ else @",
        "for (int i = 0; i < 3; i++) @",
        "switch (n % 3) { case 0: @ case 1: @ break; default: @ }",
    ];
    recursive(statements, forms)
}

fn geoscript() -> BoxedStrategy<String> {
    recursive(
        words(&["A", "B", "C"]),
        &[
            "mid(@, @)",
            "mid(@, @, @)",
            "intersection(perpendicular_through(@, AB), AB)",
        ],
    )
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn zomic_runs_alike(parts in prop::collection::vec(zomic(), 1..6)) {
        runs_alike("a.zomic", &parts.join("\n")).ok();
    }

    #[test]
    fn simplex_runs_alike(values in prop::collection::vec(simplex(), 1..5)) {
        let functions = "data Pair { a: Int, b: Int }\nfun twice(x: Int): Int { 2 * x }\n";
        let body = format!("let n = 1\nfor i in 1->to(4) {{ [{}, n] }}", values.join(", "));
        let all = format!("fun all(): [[Int]] {{ {body} }}");
        runs_alike("a.s3d", &format!("{functions}{all}\nproduce(\"p\") {{ all() }}"));
    }

    #[test]
    fn blox_runs_alike(statements in prop::collection::vec(blox(), 1..6)) {
        let start = "int f(int p, int q) { return p - q; } \
                     void main() { int n = 1, a[4]; float x; Set<int> set;";
        let body = statements.join("\n");
        let end = "print(n); print(x); print(set.size); }";
        runs_alike("a.blox", &format!("{start} {body} {end}")).ok();
    }

    #[test]
    fn geoscript_runs_alike(point in geoscript(), angle in 20..80, length in 1..50) {
        let rules = format!(
            "angle(ABC) = deg({angle}); let P = {point}; let Q = Point(); PQ = {length}; QA < QB;"
        );
        runs_alike("a.geo", &format!("let A, B, C = Point(); {rules}")).ok();
    }
}

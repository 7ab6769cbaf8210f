//! EisenScript's expressions, parameters and conditions, mostly by comparing a script that has them
//! with its twin in plain EisenScript.

use polyvm::Engine;
use proptest::prelude::*;
use proptest::sample::select;

use crate::eisenscript::{prepend_to_rules, run};
use crate::support::{Folder, seeded};

const ENGINES: [Engine; 2] = [Engine::Interp, Engine::Jit];

/// An action that draws nothing, and makes a script use the queue.
const FORCE_QUEUE: &str = "\n(rand(-2, -1)) * { } box\n";

/// Asserts that `script` builds exactly what `twin` does, on both engines and with both kinds of
/// call.
#[track_caller]
fn assert_twins(script: &str, twin: &str) {
    for queue in ["", FORCE_QUEUE] {
        let expected = run(&format!("{twin}{queue}"), Engine::Interp).sorted_instances();
        assert!(!expected.is_empty(), "{twin}");
        for engine in ENGINES {
            let found = run(&format!("{script}{queue}"), engine).sorted_instances();
            assert_eq!(found, expected, "{script}{queue}");
        }
    }
}

fn is_direct(script: &str) -> bool {
    let listing = Folder::with("a.es", script).polyvm("disasm a.es").ok();
    !listing.text().contains("RunNext")
}

#[test]
fn an_expression_has_one_value_whether_it_is_folded_or_run() {
    let cases = [
        ("1 + n * 3 - 4 / n", 5.0),
        ("-n ^ 2", -4.0),
        ("n ** 3 ^ n", 512.0),
        ("n ^ -1 * 3", 1.5),
        ("n ^ 1/2", 1.0),
        ("-7 % (n + 1) + 7 % -n * 10", -8.0),
        (
            "(n < 2) + (n <= 2) * 2 + (n > 1) * 4 + (n >= 3) * 8 + (n == 2) * 16 + (n != 2) * 32",
            22.0,
        ),
        ("not n == 3 and n or 0", 1.0),
        ("(n and 0) + (0 or n) * 2 + (not not n) * 4", 6.0),
        ("n == 2 or 1 / (n - 2)", 1.0),
        ("if(n - 2, sqrt(-n), 7)", 7.0),
        ("SIN(pi / N) + cos(pi * n) + tan(n - 2)", 2.0),
        (
            "degrees(asin(n / 2) + acos(n - 2) + atan(n / 2) + atan2(n, -n))",
            360.0,
        ),
        (
            "sind(45 * n) + cosd(45 * n) + tand(90 * n) + radians(90 * n) / pi",
            2.0,
        ),
        (
            "log(exp(n)) + log(e) + sqrt(n * 8) + pow(n, 3) + hypot(n, 3, 6)",
            22.0,
        ),
        (
            "abs(-n) + floor(-n / 4) * 10 + ceil(n / 4) * 100 + round(n + .5) * 1e3",
            3092.0,
        ),
        (
            "min(n, 5, 1) + max(n, -1) * 10 + clamp(9, 0, n) * 100 + lerp(4, 8, n) * 1e+3",
            12221.0,
        ),
        ("n /* ) */ + frame + time + frames", 3.0),
    ];
    for (expression, value) in cases {
        let twin = format!("{{ x {value} }} box");
        assert_twins(&format!("#let n 2\n{{ x ({expression}) }} box"), &twin);
        assert_twins(
            &format!("r(2) rule r(n) {{ {{ x ({expression}) }} box }}"),
            &twin,
        );
    }
}

#[test]
fn parameters_travel_with_their_call() {
    assert_twins(
        "stack(1, 20) rule cap(s) { { s (s) } sphere }
         rule stack(len, tint) md 2 > cap(len / 8) {
             { s len 1 1 hue tint } box { y 1.5 } stack(len + 1, tint * 2) }",
        "{ hue 20 } box { y 1.5 s 2 1 1 hue 40 } box { y 3 s 0.375 } sphere",
    );
}

#[test]
fn a_condition_costs_no_generation() {
    assert_twins(
        "set maxdepth 5 t(2)
         rule t(n) { if (n == 0) { sphere } else if (n % 2) { box { y 1 } t(n - 1) }
                     else { grid { x 1 } t(n - 1) } }
         if (0) { set maxdepth 1 set recursion depth set bad 1 { x (1 / 0) } box } else { dot }",
        "grid { x 1 } box { x 1 y 1 } sphere dot",
    );
}

#[test]
fn later_lists_and_arguments_see_an_index() {
    assert_twins(
        "2 as i * { x 1 } 2 as j * { y (i) } { hue (10 * i + j) } post(i * j)
         rule post(tall) { { s 1 tall 1 } box }",
        "{ x 1 y 1 hue 11 } box { x 2 y 2 hue 21 s 1 2 1 } box
         { x 1 y 2 hue 12 s 1 2 1 } box { x 2 y 4 hue 22 s 1 4 1 } box",
    );
    assert_twins(
        "2 as i * { } { x i } 2 * { y 1 } 2 * { z 1 } box",
        "2 * { x 1 } 2 * { y 1 } 2 * { z 1 } box",
    );
}

#[test]
fn a_computed_count_is_rounded_down_and_may_give_no_copies() {
    let row = "rule row(n) { n * { x 1 rz (360 / n * 0) } box }";
    assert_twins(
        &format!(
            "row(0) row(-3) row(2.9) {{ y 1 }} row(0.3 / 0.1) (0) * {{ }} dot 0 * {{ }} grid {row}"
        ),
        "2 * { x 1 } box 1 * { y 1 } 3 * { x 1 } box grid",
    );
}

#[test]
fn computed_weights_choose_as_literal_ones_do() {
    let rules = |name: &str, first: &str, second: &str| {
        format!("rule {name} w {first} {{ box }} rule {name} w {second} {{ sphere }}")
    };
    for prefix in ["", "set rng old"] {
        assert_twins(
            &format!(
                "{prefix} 40 * {{ x 1 }} r(3) r(-1) {}",
                rules("r(n)", "n", "(n / n)")
            ),
            &format!("{prefix} 40 * {{ x 1 }} r {}", rules("r", "3", "1")),
        );
    }
    assert_twins(
        "r(0) { x 1 } r(2) q rule r(n) w n { box } rule q w (0) { dot }",
        "{ x 1 } box",
    );
}

#[test]
fn sets_and_brackets_take_expressions() {
    let endless = "rule t { box { x 1 s 0.5 } t }";
    for (key, value) in [
        ("maxdepth", 5.0),
        ("maxobjects", 4.0),
        ("minsize", 0.1),
        ("maxsize", 9.0),
    ] {
        let twin = format!("set maxdepth 9 r rule r {{ set {key} {value} t }} {endless}");
        let body = format!("{{ set {key} (n - 1e-9) t }} {endless}");
        assert_twins(
            &format!("set maxdepth 9 r({value}) rule r(n) {body}"),
            &twin,
        );
        assert_twins(
            &format!("#let n {value}\nset maxdepth 9 r rule r {body}"),
            &twin,
        );
    }
    assert_twins(
        "r(5) rule r(n) { set seed (n + 0.5) set pivot [(n) 0 (n + 1)] { color random } box }",
        "r rule r { set seed 5 { color random } box }",
    );

    let scene = |script: &str| {
        Folder::with("a.es", script)
            .polyvm("run a.es --format json")
            .json()
    };
    assert_eq!(
        scene(
            "set pivot [(min(1, 2)) 0 (1 + 1)] { z 1 } tube[(7 / 2)]::a
             triangle[0,0,0;(max(1, 2)),0,0;0,1,0]"
        ),
        scene("set pivot [1 0 2] { z 1 } tube[3]::a triangle[0,0,0;2,0,0;0,1,0]")
    );
    assert_twins(
        "r(4) rule r(n) { triangle[0,0,(n); (n),0,4; 0,(n / 4),4] }",
        "{ z 4.5 x 1.5 s 4 1 2 } triangle[0,0,0;1,0,0;0,1,0]",
    );
}

#[test]
fn no_word_is_reserved_and_old_spellings_keep_their_meaning() {
    let names = [
        "if",
        "else",
        "as",
        "e",
        "m",
        "frame",
        "saturation",
        "rz-90",
        "n*",
        "\"f(1)\"",
    ];
    let rules = names.map(|name| format!("rule {name} {{ box }} ")).concat();
    let calls = names.join(" ");
    assert_twins(
        &format!("{rules} {calls} as as if n* {{ x 0 }} box"),
        "15 * { } box",
    );
    assert_twins("rule r { box } r (2) * { x 1 } box", "box 2 * { x 1 } box");
    assert_twins(
        "#let n 2\nn*{ x 1 } n as i*{ s 1 -1 1 } box",
        "2 * { x 1 } 2 * { s 1 -1 1 } box",
    );
    assert_twins(
        "#let k 1\n/*\n#let k 2\n*/ { x k } box\n#let k 3\n{ x k } dot",
        "{ x 1 } box { x 3 } dot",
    );
}

#[test]
fn the_spellings_of_the_browser_ports_are_accepted() {
    assert_twins(
        "{ x 1 } { y 1 } 2 * { z 1 } { x 1 } box",
        "1 * { x 2 y 1 } 2 * { z 1 } box",
    );
    assert_twins(
        "{ rz-90 y -1.5 * 2 x 2*3 z 1 / 4 x-1/2 s 1.5*2 saturation 0.5 m 1 1 0 0 1 0 0 0 1 } box",
        "{ rz -90 y -3 x 6 z 0.25 x -0.5 s 3 sat 0.5 matrix 1 1 0 0 1 0 0 0 1 } box",
    );
    assert_twins(
        "set colorpool list:blue 3 * { x 1 blend random 0.5 } box",
        "3 * { x 1 blend blue 0.5 } box",
    );
    let folder = Folder::with("a.es", "set colorpool list:blue set background random");
    folder.write("b.es", "set background blue");
    assert_eq!(
        folder.polyvm("run a.es --format json").json(),
        folder.polyvm("run b.es --format json").json()
    );
}

#[test]
fn in_parentheses_a_define_is_one_whole_word_and_one_operand() {
    let defines = "#define n 12\n#define k 1/4 // a quarter\n#define step (24 / n)\n\
                   #define i -2 (int:-9-9)\n#let turn n + 1 / k\n";
    assert_twins(
        &format!(
            "{defines}{{ x (sin(0) + n) y (1 / k) z step }} box
             {{ x (turn) y (min(i ^ 2, 9)) z (random[-3,-3] ^ 2) }} box"
        ),
        "{ x 12 y 4 z 2 } box { x 16 y 4 z 9 } box",
    );
}

#[test]
fn an_input_can_be_overridden() {
    let folder = Folder::with(
        "a.es",
        "#input Posts number 3\n#let all 2 * posts\nall * { x 1 } box",
    );
    let count = |options: &str| {
        folder
            .polyvm(&format!("run a.es --format summary {options}"))
            .json()["instances"]
            .clone()
    };
    assert_eq!([count(""), count("-D posts=5")], [6, 10]);
    folder
        .polyvm("run a.es -D posts=many")
        .fails(2, &["needs a number"]);
}

#[test]
fn errors_have_their_place_and_their_remedy() {
    let cases: &[(&str, &[&str])] = &[
        (
            "rule r(n) { box }\nr(1, 2)",
            &["2:1", "`r` takes 1 argument, not 2"],
        ),
        (
            "rule r(n) md 1 > r { r(1) }",
            &["1:18", "`r` takes 1 argument, not 0"],
        ),
        (
            "rule r(n) { }\nrule r { }",
            &["2:6", "same number of parameters"],
        ),
        ("if (0) { box(1) }", &["1:10", "takes no arguments"]),
        ("rule r(n, N) { }", &["1:11", "already a parameter"]),
        (
            "rule r(len) { { x (2 * lem) } box }",
            &["1:24", "unknown name `lem`; did you mean `len`?"],
        ),
        ("3 as i * { x i } box", &["1:14", "an unknown name"]),
        ("3 as i * { } i * { } box", &["1:14", "a count cannot use"]),
        ("#let p q\n#let q 1", &["1:8", "unknown name `q`"]),
        ("{ x (sine(1)) } box", &["1:6", "unknown function `sine`"]),
        ("{ x (atan2(1)) } box", &["1:6", "takes 2 arguments, not 1"]),
        (
            "rule r(n) md n { }",
            &["1:14", "cannot depend on a parameter"],
        ),
        (
            "r(0)\nrule r(n) { { x (1 / n) } box }",
            &["2:18", "divides by zero"],
        ),
        ("r(2)\nrule r(n) { box r(n * n) }", &["2:19", "not finite"]),
        (
            "r(-1)\nrule r(n) { if (sqrt(n) > 1) { } }",
            &["2:17", "`sqrt` of -1 is not finite"],
        ),
        ("#let k log(0)", &["1:8", "not finite"]),
        (
            "r(-1)\nrule r(n) { { blend red n } box }",
            &["2:25", "strength -1"],
        ),
        (
            "r(1e5)\nrule r(n) { n * { } n * { } box }",
            &["2:13", "more calls than the limit"],
        ),
        ("{ x 1 -2 } box", &["1:7", "`(1 - 2)`"]),
        ("rule r(h) { { s h } box }", &["1:17", "`(h)`"]),
        ("if (1) { x 1 } box", &["1:10", "`{ { x 1 } box }`"]),
        ("if (1) box", &["1:8", "need their braces"]),
        ("rule r(n) { }\nr (1) box", &["2:7", "must touch"]),
        ("{ x (7 // 2) } box", &["1:5", "floor"]),
        ("{ x (1 +\n2) } box", &["1:5", "ends on its line"]),
        ("{ x (1 < 2 < 3) } box", &["1:12", "do not chain"]),
        (
            "#define n 12\n#let turn 5\n{ rz turn } box",
            &["3:6", "`tur12`", "the define `n`"],
        ),
    ];
    for (script, mentions) in cases {
        let folder = Folder::with("a.es", script);
        for engine in ["interp", "jit"] {
            folder
                .polyvm(&format!("run a.es --engine {engine}"))
                .fails(1, mentions);
        }
    }

    let nested = format!("{{ x {}1{} }} box", "(".repeat(9_000), ")".repeat(9_000));
    for script in [nested, "if (1) { ".repeat(9_000)] {
        Folder::with("a.es", script)
            .polyvm("run a.es")
            .fails(1, &["the limit of"]);
    }
}

#[test]
fn an_error_on_any_thread_is_reported_at_its_place() {
    let script = "set maxobjects 1000000 300 as i * { x 1 } r(i)
                  rule r(n) { 300 * { y (1 / (n - 290)) } box }";
    for output in ["", "-o a.html"] {
        let run = Folder::with("a.es", script).polyvm(&format!("run a.es --threads 4 {output}"));
        run.fails(1, &["a.es:2:", "divides by zero"]);
    }
}

#[test]
fn rand_is_drawn_for_each_call_and_leaves_the_structure_alone() {
    let heights = |script: &str| -> Vec<f32> {
        run(script, Engine::Interp)
            .instances
            .iter()
            .map(|it| it.matrix[7])
            .collect()
    };
    let jittered = heights("2000 * { x 1 } { y (rand(2, 4)) } box");
    assert!(jittered.iter().all(|y| (2.0..=4.0).contains(y)));
    assert!((900..1100).contains(&jittered.iter().filter(|&&y| y < 3.0).count()));
    assert_ne!(
        jittered,
        heights("set seed 2 2000 * { x 1 } { y (rand(2, 4)) } box")
    );
    let sloped = heights("2 * { y (rand(2, 4)) } box");
    assert_eq!(sloped[1], 2.0 * sloped[0]);

    let choices = |list: &str| {
        let script =
            format!("50 * {{ x 1 }} r rule r {{ {{ {list} color random }} box }} rule r {{ dot }}");
        let instances = run(&script, Engine::Jit).instances;
        Vec::from_iter(instances.iter().map(|it| (it.shape, it.color)))
    };
    assert_eq!(choices("y (rand(0, 1))"), choices(""));
}

#[test]
fn scripts_with_parameters_and_rand_run_on_all_cores() {
    let scripts = [
        (
            "t(15, 1) rule t(n, k) { box
                if (n) { { rz k } t(n - 1, k + 1) { x k } t(n - 1, k / 3) } }",
            65_535,
        ),
        (
            "set minsize 0.0001 t(1)
             rule t(k) { box { rz k s 0.5 } t(k + 1) { x k s 0.5 } t(k / 3) }",
            32_767,
        ),
        (
            "g(40) rule g(n) { n * { x 1 } n * { y 1 } n * { z 1 } { rz (rand(0, 9)) } box }",
            64_000,
        ),
        (
            "t rule t md 16 { if (rand(0, 1) < 2) { box } 2 * { x (rand(0, 1)) } t }",
            65_535,
        ),
    ];
    for (script, count) in scripts {
        let folder = Folder::with("a.es", format!("set maxobjects 1000000 {script}"));
        assert!(
            folder.polyvm("disasm a.es").ok().text().contains("`claim`"),
            "{script}"
        );
        let summaries =
            ["--engine interp --threads 1", "--engine jit --threads 3"].map(|options| {
                let summary = folder
                    .polyvm(&format!("run a.es --format summary {options}"))
                    .json();
                (summary["instances"].clone(), summary["bounds"].clone())
            });
        assert_eq!(summaries[0], summaries[1], "{script}");
        assert_eq!(summaries[0].0, count, "{script}");
    }
}

#[test]
fn a_computed_hue_needs_the_queue_only_if_it_passes_a_full_turn() {
    assert!(is_direct("9 as i * { x 1 } { color red hue (40 * i) } box"));
    assert!(!is_direct(
        "10 as i * { x 1 } { color red hue (40 * i) } box"
    ));
}

#[test]
fn the_repl_keeps_values_and_the_debugger_shows_parameters() {
    let folder = Folder::with("a.es", "r(3, 0.5)\nrule r(n, scale) {\n  box\n}");
    let input = "#let k 2\n#let k 3\n:undo\nrule p(n) { n * { x k } box }\nrule q { p(1) }\n\
                 rule p(n, j) {\n  (n * j) * { x k } box\n}\np(2, k)\n:state\n\
                 :break 3\n:debug a.es\n:state\n";
    let output = folder.piping("repl --lang eisenscript", input).ok();
    for text in [
        "built 4 instances, from (2, 0, 0) to (9, 1, 1)",
        "k = 2",
        "n = 3, scale = 0.5",
    ] {
        assert!(output.text().contains(text), "{}", output.text());
    }
}

/// Lists with an `@` for each number, and those numbers.
fn lists() -> impl Strategy<Value = (String, Vec<f64>)> {
    let operators = [
        "x @",
        "y @",
        "z 0.3",
        "rx @",
        "ry @",
        "rz @",
        "rz 20",
        "s @",
        "s @ 2 @",
        "fy",
        "reflect @ 1 @",
        "m 1 @ 0 @ 1 0 0 @ 2",
        "hue @",
        "hue 7.7",
        "sat @",
        "b @",
        "a @",
        "color teal",
        "color #888",
        "blend blue @",
        "blend gold 0.4",
    ];
    let numbers = select(&[0.0, 1.0, 0.1, -0.7, 1.3, 90.0, 33.3, 400.0]);
    let list = prop::collection::vec(select(operators.to_vec()), 1..6).prop_map(|it| it.join(" "));
    (list, prop::collection::vec(numbers, 15))
}

/// Scripts whose arithmetic is exact, or is the same for direct and queued calls.
fn scripts() -> impl Strategy<Value = String> {
    let action = select(&[
        "box",
        "{ x n hue (30 * k) } p(n - 1, k + 1)",
        "{ s 0.5 rz (90 * k) } q(n - 1, n)",
        "n as i * { y 1 } { z (i * k) } q(n - i, k)",
        "2 as i * { x k } (k % 3) * { y i b 0.5 } sphere",
        "2 * { x 1 } 2 * { y 1 } { z (floor(rand(0, 8))) } p(n - 2, floor(rand(0, 4)))",
        "{ s (1 / 2 ^ (k % 3)) color white } p(n, k)",
    ]);
    let condition = select(&["n > 0", "n > 1 and k % 2", "rand(0, 1) < 0.7", "not k", "1"]);
    let actions = || prop::collection::vec(action.clone(), 0..3).prop_map(|it| it.join(" "));
    let body =
        (actions(), condition, actions(), actions()).prop_map(|(first, test, then, otherwise)| {
            format!("{{ {first} if ({test}) {{ {then} }} else {{ {otherwise} }} }}")
        });
    let depth = || {
        select(&[
            "",
            "md 2",
            "md 2 > q(k, n)",
            "md 1 > p(floor(rand(0, 3)), 1)",
            "md 1 > dot",
        ])
    };
    let limits = (2..7, 1..3000, select(&[0.0, 0.0, 0.11]));
    (limits, depth(), body.clone(), depth(), body).prop_map(
        |((depth, objects, size), p_depth, p, q_depth, q)| {
            format!(
                "set maxdepth {depth} set maxobjects {objects} set minsize {size} p(3, 0) q(2, 1) \
             rule p(n, k) {p_depth} {p} rule q(n, k) {q_depth} {q}"
            )
        },
    )
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn a_computed_list_folds_as_its_numbers_would((list, numbers) in lists()) {
        let mut literal = list.clone();
        let mut computed = list;
        let mut names = Vec::new();
        for (index, number) in numbers.iter().enumerate() {
            names.push(format!("p{index}"));
            literal = literal.replacen('@', &number.to_string(), 1);
            computed = computed.replacen('@', &names[index], 1);
        }
        let args = Vec::from_iter(numbers.iter().map(f64::to_string)).join(", ");
        let names = names.join(", ");
        let twin = format!("{{ rx 10 b 0.9 }} r rule r {{ 2 * {{ {literal} }} box }}");
        let script =
            format!("{{ rx 10 b 0.9 }} r({args}) rule r({names}) {{ 2 * {{ {computed} }} box }}");
        let expected = run(&twin, Engine::Interp).sorted_instances();
        for engine in ENGINES {
            prop_assert_eq!(&run(&script, engine).sorted_instances(), &expected);
        }
    }

    #[test]
    fn direct_calls_compute_what_the_queue_computes(script in scripts()) {
        let direct = run(&script, Engine::Jit);
        let queued = run(&prepend_to_rules(&script, "set background black"), Engine::Interp);
        prop_assert_eq!(queued.sorted_instances(), direct.sorted_instances());
        prop_assert_eq!(queued.notes, direct.notes);
    }
}

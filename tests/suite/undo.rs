//! Inputs that fail or are undone leave no trace, whatever they have changed.

use proptest::prelude::*;

use crate::support::{CommandOutput, Folder, seeded};

/// Definitions, and inputs that change what they define. `@` stands for a number below 100.
struct Workload {
    language: &'static str,
    start: &'static str,
    changes: &'static [&'static str],
    /// Inputs that fail, most of them after they have changed something.
    failures: &'static [&'static str],
    /// An input whose last line of output shows all the state.
    dump: &'static str,
}

const SIMPLEX: Workload = Workload {
    language: "simplex",
    start: "data Box { n: Int, kids: [Box] }
        let zero = 0
        let numbers = 1->to(200)
        let shared = numbers
        let b = #Box(0, [])
        let many = [b]
        for i in 1->to(100) { many := many->push(#Box(i, [])) }
        let word = \"a\"
        fun counter(): (): Int { let c = 0 lambda(): Int { c := c + 1 } }
        let next = counter()
        fun f(): Int { 0 }
        fun g(): Int { f() }
        fun fill(k: Int): Int { for i in 0->to(199) { numbers[i] := i * k } 0 }
        fun sum(): Int { let s = 0 for m in many { s := s * 3 % 1000003 + m.n } s }\n",
    changes: &[
        "numbers[@] := 0 - @",
        "numbers := numbers->push(@)",
        "shared := numbers",
        "shared[@] := 1",
        "fill(@)",
        "b.n := @",
        "b := #Box(@, [b])",
        "many[@] := b",
        "many[@] := #Box(0 - @, [])",
        "many[@].n := 7",
        "many := many->push(#Box(@, []))",
        "word := word + \"@\"",
        "next()",
        "fun f(): Int { @ }",
    ],
    failures: &[
        "{ numbers[@] := 5 numbers := numbers->push(1) numbers[0] := 9 1 / zero }",
        "{ fill(@) b.n := @ next() many[@] := b many[1].n := 0 word := word + \"!\" 1 / zero }",
        "fun f(): Int { 0 - 1 } let late = f() / zero",
        "fun f(): Int { unknown }",
    ],
    dump: "print([numbers, shared, b.n, b.kids->length(), sum(), word, next(), g()])",
};

const BLOX: Workload = Workload {
    language: "blox",
    start: "int zero = 0;
        int a[100];
        Set<int> set;
        Frame<1,1,1> cube;
        Structure s;
        Frame<1,1,1> bumps[100];
        Frame<10,10,1> plate;
        Join(s, plate);
        for (int i = 0; i < 100; i++) { Join(s<U>, bumps[i]); set.add(2 * i); }
        Set<int> gone;
        void knock(int i) { if (!gone.contains(i)) Detach(s, bumps[i]); gone.add(i); }
        int f() { return 0; }
        int g() { return f(); }
        int mix(int total, int n) { return total * 3 % 100003 + n; }
        int sum() { int t = 0; for (int i = 0; i < 100; i++) t = mix(t, a[i]); return t; }\n",
    changes: &[
        "a[@] = @;",
        "for (int i = 0; i < 100; i++) a[i] += @;",
        "int f() { return @; }",
        "set.add(@);",
        "for (int i = 0; i < @; i++) set.add(i * 3);",
        "set.remove(@);",
        "for (int i = 0; i < @; i++) set.remove(i * 2);",
        "knock(@);",
        "for (int i = 0; i < @; i++) knock(i);",
        "Join(s<D>, cube);",
        "{ Join(s<D>, cube); Join(s<D>, cube); Detach(s, cube); }",
    ],
    failures: &[
        "{ a[@] = 1; set.add(@); Join(s, cube); a[0] = 1 / zero; }",
        "{ set.add(1); set.remove(@); set.add(@ + 200); knock(@); a[0] = 1 / zero; }",
        "int f() { return unknown; }",
    ],
    dump: "{ int t = mix(mix(sum(), g()), s.frames);
        for (int i = 0; i < set.size(); i++) t = mix(t, set[i]);
        for (int i = 0; i < 100; i++) if (set.contains(i)) t = mix(t, i);
        for (int i = 0; i < 100; i++) knock(i);
        print(mix(t, s.frames)); }",
};

const EISENSCRIPT: Workload = Workload {
    language: "eisenscript",
    start: "#let k 1
        rule leaf { box }
        rule twig { leaf { y 1 } leaf }\n",
    changes: &[
        "rule leaf { { x @ } sphere }",
        "rule twig w @.5 { { z (k) } leaf }",
        "rule tube { box box }",
        "#let k @",
        "{ color random } twig",
        "{ x @ } tube",
    ],
    failures: &[
        "rule leaf { grid } rule box { }",
        "rule twig { dot } unknown",
    ],
    dump: "50 * { x 1 } twig 9 * { z 1 } tube",
};

#[derive(Clone, Debug)]
enum Step {
    Change(String),
    Failure(String),
    Undo,
}

fn steps(workload: &Workload) -> impl Strategy<Value = Vec<Step>> + use<> {
    let one_of = |inputs: &'static [&'static str]| {
        (prop::sample::select(inputs), 0..100)
            .prop_map(|(input, number)| input.replace('@', &format!("{number}")))
    };
    let step = prop_oneof![
        5 => one_of(workload.changes).prop_map(Step::Change),
        1 => one_of(workload.failures).prop_map(Step::Failure),
        3 => Just(Step::Undo),
    ];
    prop::collection::vec(step, 40..80)
}

/// Runs the inputs with a collection at every chance, and then shows the state.
fn dump_after(workload: &Workload, engine: &str, inputs: &[&str]) -> CommandOutput {
    let folder = Folder::empty();
    let mut command = folder.command(&format!("repl --lang {}", workload.language));
    command.env("POLYVM_GC_STRESS", "1");
    let Workload { start, dump, .. } = workload;
    let inputs = inputs.join("\n");
    let session = format!(":engine {engine}\n{start}{inputs}\n{dump}\n");
    CommandOutput::of(&mut command, &session).ok()
}

/// The steps must leave the state that their surviving changes alone leave.
fn assert_no_trace(workload: &Workload, steps: &[Step]) {
    let mut typed = Vec::new();
    let mut surviving = Vec::new();
    let mut failures = 0;
    for step in steps {
        match step {
            Step::Change(input) => {
                typed.push(input.as_str());
                surviving.push(input.as_str());
            }
            Step::Failure(input) => {
                typed.push(input);
                failures += 1;
            }
            Step::Undo => typed.extend(surviving.pop().map(|_| ":undo")),
        }
    }

    let expected = dump_after(workload, "interp", &surviving);
    assert_eq!(expected.stderr, "");
    for engine in ["interp", "jit"] {
        let ran = dump_after(workload, engine, &typed);
        assert_eq!(ran.stderr.matches("error:").count(), failures);
        assert_eq!(ran.text().lines().last(), expected.text().lines().last());
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn simplex_inputs_can_be_taken_back(steps in steps(&SIMPLEX)) {
        assert_no_trace(&SIMPLEX, &steps);
    }

    #[test]
    fn eisenscript_inputs_can_be_taken_back(steps in steps(&EISENSCRIPT)) {
        assert_no_trace(&EISENSCRIPT, &steps);
    }

    #[test]
    fn blox_inputs_can_be_taken_back(steps in steps(&BLOX)) {
        assert_no_trace(&BLOX, &steps);
    }
}

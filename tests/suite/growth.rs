//! Work must grow no faster than the job. Each script here runs at two sizes, and what it allocates
//! stands for its work: a step that copies all that came before shows up as a square.

use polyvm::{Engine, Options, Session};

use crate::allocations::bytes_allocated;

/// The size of the smaller run. It is large enough for a square to outweigh the fixed costs.
const SIZE: usize = 3_000;

/// The larger run is this many times the smaller.
const FACTOR: usize = 4;

/// The bytes that it takes to compile and run `script`, which must print `expected`.
fn cost(language: &str, script: &str, expected: usize) -> usize {
    let mut options = Options::default();
    options.engine = Engine::Interp;
    let run = |script: &str| {
        let mut session = Session::new(language, options.clone()).unwrap();
        session.compile("a", script).unwrap().run().unwrap();
        session.output()
    };
    // Whatever is made once for a process or a thread is left out, and so is each run's stack.
    bytes_allocated(|| _ = run(""));
    let fixed = bytes_allocated(|| _ = run(""));
    let total =
        bytes_allocated(|| assert_eq!(run(script).trim(), expected.to_string(), "{script}"));
    total.saturating_sub(fixed)
}

/// Asserts that `script` prints its size, which replaces each `SIZE` in it, at a near linear cost.
#[track_caller]
fn assert_linear(language: &str, script: &str) {
    let [small, large] = [SIZE, FACTOR * SIZE]
        .map(|size| cost(language, &script.replace("SIZE", &size.to_string()), size));
    assert!(
        large < 2 * FACTOR * small,
        "{small} bytes became {large}:\n{script}"
    );
}

/// A Simplex program that runs `start`, then `step` for each `i` up to its size, and prints `end`.
fn simplex_loop(definitions: &str, start: &str, step: &str, end: &str) -> String {
    format!(
        "{definitions}
        fun run(): Int {{ {start}  for i in 1->to(SIZE) {{ {step} }}  {end} }}
        produce(\"p\") {{ print([run()]) }}"
    )
}

#[test]
fn a_write_after_a_push_copies_nothing() {
    let places = [
        ("", "let v = [0]", "v"),
        ("let v = [0]", "", "v"),
        (
            "data Heap { items: [Int] }",
            "let h = #Heap([0])",
            "h.items",
        ),
        ("", "let rows = [[0], [0]]", "rows[1]"),
    ];
    for (definitions, start, place) in places {
        let step = format!("{place} := {place}->push(i)  {place}[i / 2] := i  {place}[0] := i");
        let end = format!("{place}[0]");
        assert_linear("simplex", &simplex_loop(definitions, start, &step, &end));
    }
}

#[test]
fn a_vector_can_grow_through_a_function_that_reads_the_old_one() {
    let add = "fun add(old: [Int]): [Int] {
        let new = old->push(0)
        new[0] := -1
        new[0] := old[0] + 1
        new
    }";
    let script = simplex_loop(add, "let v = [0]", "v := add(v)", "v[0]");
    assert_linear("simplex", &script);
}

#[test]
fn a_vector_grows_at_either_end_without_a_copy() {
    let steps = [
        "v := v->append([i, i])->append([])",
        "v := [i, i]->append(v)",
        "v := v->insert(i)->push(i)",
        "v := v->insert_at(i, 0)  v := v->insert_at(i, v->length())",
    ];
    for step in steps {
        let step = format!("{step}  v[i] := 0");
        let script = simplex_loop("", "let v: [Int] = []", &step, "v->length() / 2");
        assert_linear("simplex", &script);
    }
}

#[test]
fn a_string_grows_at_either_end_without_a_copy() {
    let steps = [
        "s := s + \"ab\"",
        "s := \"é€\" + s",
        "s := \"(\" + s + \")\"",
        "s := s + \"\" + \"ab\" + \"\"",
    ];
    for step in steps {
        let script = simplex_loop("", "let s = \"\"", step, "s->length() / 2");
        assert_linear("simplex", &script);
    }
}

#[test]
fn a_string_shrinks_without_a_copy() {
    let start = "let s = \"\"  for i in 1->to(SIZE) { s := s + \"aé\" }";
    let script = simplex_loop("", start, "s := s->substring(1)", "s->length()");
    assert_linear("simplex", &script);
}

#[test]
fn a_compound_frame_grows_on_either_side_without_a_copy() {
    for join in [
        "Join(f, 0, 0, f.z - 1, \"F\", a, 0, 0, 0, \"B\")",
        "Join(a, 0, 0, 0, \"F\", f, 0, 0, 0, \"B\")",
    ] {
        let script = format!(
            "Frame<1,1,1> a; Frame f = a; for (int i = 1; i < SIZE; i++) f = {join}; print(f.z);"
        );
        assert_linear("blox", &script);
    }
}

#[test]
fn printing_a_char_array_stops_at_its_end_mark() {
    let script = "
        char word[SIZE] = \"\";
        word[0] = ' ';
        for (int i = 0; i < SIZE; i++) print(word);
        print(word.size);";
    assert_linear("blox", script);
}

#[test]
fn a_set_loses_a_member_without_a_copy() {
    let script = "
        Set<int> s;
        for (int i = 0; i <= SIZE; i++) s.add(i);
        while (s.size > 1) s.remove(s[(s.size - 1) / 2]);
        print(s[0]);";
    assert_linear("blox", script);
}

/// Asserts that in a long session, a late input allocates little more than an early one. `@` in
/// `input` stands for its number.
#[track_caller]
fn assert_steady(language: &str, start: &str, input: &str) {
    const INPUTS: usize = 1_500;
    const MEASURED: usize = 100;
    /// Each input makes a few tables with a word or two for every function.
    const BYTES_PER_EARLIER_INPUT: usize = 48;

    let mut session = Session::new(language, Options::default()).unwrap();
    session.compile("a", start).unwrap().run().unwrap();
    let mut costs = Vec::new();
    for number in 0..INPUTS {
        let input = input.replace('@', &number.to_string());
        costs.push(bytes_allocated(|| {
            session.compile("a", &input).unwrap().run().unwrap();
        }));
    }

    // The median leaves out the inputs at which a table doubles.
    let median = |costs: &mut [usize]| *costs.select_nth_unstable(MEASURED / 2).1;
    let early = median(&mut costs[..MEASURED]);
    let late = median(&mut costs[INPUTS - MEASURED..]);
    assert!(
        late < early + INPUTS * BYTES_PER_EARLIER_INPUT,
        "{input}: {early} bytes became {late}"
    );
}

#[test]
fn an_input_costs_no_more_late_in_a_session() {
    assert_steady(
        "simplex",
        "",
        "let x@ = [@] fun f@(): Int { x@[0] } let p@ = print([f@()])",
    );
    assert_steady(
        "blox",
        "Structure s; Frame<1,1,1> c;",
        "int f@() { return @; } Join(s, c); Display c;",
    );
    assert_steady(
        "eisenscript",
        "",
        "#let k@ 2\nrule r@ { box } rule r@ { { x (k@) } box } r@",
    );
    assert_steady("zomic", "", "blue 0 label a@");
}

#[test]
fn an_input_does_not_copy_the_heap() {
    let mut session = Session::new("simplex", Options::default()).unwrap();
    let mut cost =
        |input| bytes_allocated(|| _ = session.compile("a", input).unwrap().run().unwrap());
    assert!(cost("let v = 1->to(500000)") > 4_000_000);
    assert!(cost("let w = v[7] := 0") < 400_000);
}

#[test]
fn an_input_that_removes_one_thing_does_not_copy_the_rest() {
    let mut session = Session::new("blox", Options::default()).unwrap();
    let mut cost =
        |input| bytes_allocated(|| _ = session.compile("a", input).unwrap().run().unwrap());
    cost(
        "Structure s; Frame<1,1,1> c; Set<int> set;
        for (int i = 0; i < 10000; i++) { Join(s, c); set.add(i); }",
    );
    let idle = cost("s.x; set[0];");
    assert!(cost("Detach(s, c); set.remove(7);") < idle + 100_000);
}

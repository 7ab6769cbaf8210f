//! EisenScript's direct and queued calls build the same set of instances, in an order that no
//! engine or thread count changes.

use std::num::NonZeroUsize;
use std::sync::mpsc;

use polyvm::{Engine, Options, Session};
use proptest::prelude::*;

use crate::support::{Folder, seeded};

#[derive(Clone, Debug, PartialEq)]
pub struct RecordedInstance {
    pub shape: &'static str,
    pub matrix: [f32; 12],
    pub color: [f32; 4],
}

/// What a run has produced.
#[derive(Debug, PartialEq)]
pub struct Recording {
    pub instances: Vec<RecordedInstance>,
    pub notes: Vec<String>,
}

impl Recording {
    /// The instances as sorted lines of text, to compare runs whose orders differ.
    pub fn sorted_instances(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for RecordedInstance {
            shape,
            matrix,
            color,
        } in &self.instances
        {
            // Adding zero hides the sign of a zero.
            lines.push(format!("{shape} {:?} {color:?}", matrix.map(|x| x + 0.0)));
        }
        lines.sort();
        lines
    }
}

/// Runs `source` on one thread.
pub fn run(source: &str, engine: Engine) -> Recording {
    let mut options = Options::default();
    options.engine = engine;
    options.threads = NonZeroUsize::new(1);

    let (sender, receiver) = mpsc::channel();
    let sink = move |instance: &polyvm::Instance<'_>| {
        let recorded = RecordedInstance {
            shape: instance.shape,
            matrix: instance.matrix,
            color: instance.color,
        };
        sender.send(recorded).unwrap()
    };
    let notes = Session::new("eisenscript", options)
        .unwrap()
        .compile("a.es", source)
        .unwrap()
        .run_with_sink(sink)
        .unwrap();
    Recording {
        instances: receiver.iter().collect(),
        notes,
    }
}

/// `script` with `statement` added at the start of every rule.
pub fn prepend_to_rules(script: &str, statement: &str) -> String {
    let mut parts = script.split("rule ");
    let mut changed = parts.next().unwrap().to_owned();
    for rule in parts {
        changed += "rule ";
        changed += &rule.replacen('{', &format!("{{ {statement}"), 1);
    }
    changed
}

/// Scripts whose arithmetic is exact, so that the order of multiplying cannot show.
fn scripts() -> impl Strategy<Value = String> {
    let lists = [
        "x 1",
        "y 2 rz 90",
        "s 0.5 z 1 hue 120",
        "fx b 0.5",
        "color white",
        "s 0.5 1 0.25",
        "",
    ];
    let names =
        || prop::sample::select(&["p", "q", "r", "p", "q", "box", "sphere", "mesh", "template"]);
    let repeat = (1..5, prop::sample::select(lists.to_vec()))
        .prop_map(|(count, list)| format!("{count} * {{ {list} }} "));
    let action = (prop::collection::vec(repeat, 0..3), names())
        .prop_map(|(loops, name)| loops.concat() + name);
    let body = prop::collection::vec(action, 1..4).prop_map(|actions| actions.join(" "));
    let depth = prop::option::weighted(0.7, (1..5, prop::option::of(names())));
    let rule = (depth, body.clone()).prop_map(|(depth, body)| match depth {
        Some((depth, Some(fallback))) => format!("md {depth} > {fallback} {{ {body} }}"),
        Some((depth, None)) => format!("md {depth} {{ {body} }}"),
        None => format!("{{ {body} }}"),
    });

    let min_size = prop::sample::select(&[0.0, 0.0, 0.11]);
    let rules = [rule.clone(), rule.clone(), rule];
    (1..8, 1..9000, min_size, body, rules).prop_map(|(depth, objects, size, start, [p, q, r])| {
        format!(
            "set maxdepth {depth} set maxobjects {objects} set minsize {size} {start} \
             rule p {p} rule q {q} rule r {r}"
        )
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn direct_calls_build_what_the_queue_builds(script in scripts()) {
        let direct = run(&script, Engine::Interp);
        prop_assert_eq!(&run(&script, Engine::Jit), &direct);

        // A `set` in each rule forces the queue. One that sets a limit also keeps primitives from
        // being emitted early.
        for set in ["set background black", "set syncrandom false"] {
            let queued = run(&prepend_to_rules(&script, set), Engine::Jit);
            prop_assert_eq!(queued.sorted_instances(), direct.sorted_instances());
            prop_assert_eq!(&queued.notes, &direct.notes);
        }
    }
}

#[test]
fn threads_and_engines_write_the_same_bytes() {
    let scripts = [
        (
            "t rule t md 16 { box { y 1 rz 25 s 0.8 hue 9 } t { y 1 rx 31 s 0.7 } t }",
            65_535,
        ),
        ("40 * { x 1 } 40 * { ry 3 } 40 * { z 1 b 0.99 } box", 64_000),
        (
            "r rule r md 300 { 200 * { x 1 } box { y 1 rz 1 } r }",
            60_000,
        ),
        (
            "p rule p md 3 > q { 9 * { x 1 s 0.9 } p } rule q md 2 > mesh { 9 * { y 1 } q }",
            59_049,
        ),
        (
            "set maxdepth 17 t rule t { box { x 1 } t { y 1 } t }",
            32_767,
        ),
    ];
    for (script, count) in scripts {
        let folder = Folder::with("a.es", format!("set maxobjects 1000000 {script}"));
        assert!(
            folder.polyvm("disasm a.es").ok().text().contains("`claim`"),
            "{script} should be shared"
        );
        let files = |options: &str| {
            let summary = folder
                .polyvm(&format!(
                    "run a.es -o a.stl -o a.json -o - --format summary {options}"
                ))
                .json();
            assert_eq!(summary["instances"], count, "{script}");
            (
                folder.read("a.stl"),
                folder.read("a.json"),
                summary["bounds"].clone(),
            )
        };
        let expected = files("--engine interp --threads 1");
        for options in ["--engine jit --threads 2", "--engine auto --threads 7"] {
            assert!(
                files(options) == expected,
                "{script} differs with {options}"
            );
        }
    }
}

#[test]
fn a_cycle_with_many_counters_counts_each_rule() {
    let mut rules = String::new();
    for n in 0..30 {
        let depth = 3 + n % 2;
        let next = (n + 1) % 30;
        rules += &format!("rule r{n} md {depth} {{ box {{ x 1 }} r{next} }}\n");
    }

    // A random colour forces the queue.
    for prefix in ["", "{ color random } dot"] {
        for engine in [Engine::Interp, Engine::Jit] {
            let instances = run(&format!("{prefix} r0 {rules}"), engine).instances;
            let boxes = instances.iter().filter(|instance| instance.shape == "box");
            assert_eq!(boxes.count(), 90);
        }
    }
}

#[test]
fn a_limit_that_cuts_the_model_short_is_reported_with_its_remedy() {
    let notes = |source: &str| run(source, Engine::Auto).notes;
    for random in ["", "color random"] {
        let endless = format!("r rule r {{ box {{ x 1 {random} }} r }}");
        assert!(notes(&endless)[0].contains("`set maxdepth 10000`"));
        assert!(
            notes(&format!("set maxobjects 500 {endless}"))[0].contains("`set maxobjects 5000`")
        );
        assert!(notes(&format!("set maxdepth 50 {endless}")).is_empty());
    }
    assert!(notes("9 * { x 1 } box").is_empty());
}

#[test]
fn predicting_sizes_keeps_the_items_that_the_queue_keeps() {
    let rule =
        "rule r { SET box { x 1 rz 30 s 0.7 } r { y 1 rx 45 s 0.5 } r { s 0.9 0.1 0.3 } sphere }";
    for size in [0.011, 0.0303, 0.1485] {
        let count = |set| {
            let script = format!("set minsize {size} r {}", rule.replace("SET", set));
            run(&script, Engine::Jit).instances.len()
        };
        assert_eq!(count(""), count("set background black"), "{size}");
    }
}

#[test]
fn drawing_ahead_changes_neither_an_input_nor_the_next() {
    // A rule that might restart the stream makes every number be drawn singly.
    for weights in [[3.0, 1.0, 0.5], [-1.0, -2.0, 1.0], [0.0, 0.0, 0.0]] {
        let scenes = ["", "set seed 5"].map(|set| {
            let rules: String = (1..)
                .zip(weights)
                .map(|(x, w)| format!("rule r w {w} {{ {{ x {x} }} box }}\n"))
                .collect();
            let mut session = Session::new("eisenscript", Options::default()).unwrap();
            let unreached = format!("rule never md 9 > restart {{ }} rule restart {{ {set} }}");
            for input in [
                format!("{rules} {unreached} never 700 * {{ y 1 }} r"),
                "never 50 * { z 1 } r".to_owned(),
            ] {
                session.compile("a.es", &input).unwrap().run().unwrap();
            }
            session.export_to_vec("json").unwrap()
        });
        assert!(scenes[0] == scenes[1], "{weights:?}");
    }
}

#[test]
fn many_defines_are_replaced_in_the_order_of_their_names() {
    let unused: String = (0..99).map(|n| format!("#define UNUSED{n} 0\n")).collect();
    for more in ["", &unused] {
        let script = format!("{more}#define BC 2\n#define AB 1\n#define C 5\n{{ x ABC }} box");
        let instances = run(&script, Engine::Interp).instances;
        // `AB` and then `C` are replaced, so the box moves by 15.
        assert_eq!(instances[0].matrix[3], 15.0);
    }
}

/// A body of `rows` actions of many kinds, with `between` after each.
fn long_body(rows: usize, between: &str) -> String {
    let kinds = [
        "{ x N hue N } box",
        "{ y N rz N } sphere",
        "{ z N color #N0 } box",
        "leaf",
        "{ x N b 0.5 blend blue 0.5 } leaf",
        "{ y N } mesh",
    ];
    let row = |n: usize| kinds[n * n % 11 % 6].replace('N', &(10 + n % 90).to_string()) + between;
    (0..rows).map(row).collect()
}

#[test]
fn a_long_body_builds_what_its_lines_do_one_by_one() {
    // The random colour forces the queue, and a `set` between the lines keeps them apart.
    for start in ["", "{ color random } dot"] {
        let script = |between| {
            let body = long_body(300, between);
            format!("{start} 2 * {{ ry 30 }} r rule r {{ {body} }} rule leaf {{ grid }}")
        };
        let expected = run(&script(" set opengl on "), Engine::Interp).instances;
        assert!(expected.len() >= 600);
        for engine in [Engine::Interp, Engine::Jit] {
            assert!(run(&script(" "), engine).instances == expected);
        }
    }
}

#[test]
fn the_code_of_a_long_body_does_not_grow_with_it() {
    let instructions = |rows| {
        let script = format!("rule leaf {{ grid }}\n{}", long_body(rows, "\n"));
        let listing = Folder::with("a.es", script).polyvm("disasm a.es").ok();
        listing.text().lines().count()
    };
    assert_eq!(instructions(5_000), instructions(100));
}

#[test]
fn bands_are_counted_across_chunks_unless_they_have_no_start() {
    // The first `mesh` has no previous frame, and the box makes the records of a pass odd.
    let script = "r rule r md 900 { mesh box { z 1 } r }";
    let summary = Folder::with("a.es", script)
        .polyvm("run a.es --format summary")
        .json();
    assert_eq!(summary["instances"], 1799);
    assert_eq!(summary["bounds"][1][2], 900.0);
}

#[test]
fn a_previous_frame_reaches_a_band_through_calls_without_transformations() {
    let rules = "rule moved { { z 2 } passed } rule passed md 1 > drawn { passed }
        rule drawn { mesh }";
    // Two alternatives make the calls go through the queue.
    for choice in ["", "rule drawn { mesh }"] {
        let script = format!("{{ z 5 }} moved {rules} {choice}");
        let scene = Folder::with("a.es", script)
            .polyvm("run a.es --format json -o -")
            .json();
        let band = &scene["instances"][0];
        assert_eq!(band["previous"][11], 5.0, "{choice}");
        assert_eq!(band["matrix"][11], 7.0, "{choice}");
    }
}

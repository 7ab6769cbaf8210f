//! A session that `:save` has written gives the same model, whether it is loaded or run.

use std::fs;

use polyvm_compiler::language_named;
use serde_json::Value;

use crate::support::Folder;

/// The scene in a JSON file, without what a script has printed.
fn model(folder: &Folder, name: &str) -> Value {
    let mut scene: Value = serde_json::from_str(&folder.text(name)).unwrap();
    scene["output"].take();
    scene
}

/// Types `session`, saves it, and checks that the script gives the same model when it is run, when
/// it is loaded, and when that session is saved in turn. Returns the script.
#[track_caller]
fn round_trip(folder: &Folder, language: &str, session: &str) -> String {
    let extension = language_named(language).unwrap().extension;
    let repl = format!("repl --lang {language}");
    fs::create_dir_all(folder.path("out")).unwrap();
    let input = format!("{session}\n:export typed.json\n:save out/a.{extension}\n");
    let said = folder.piping(&repl, &input).ok().stderr;
    let script = folder.text(&format!("out/a.{extension}"));
    assert!(!said.contains("error"), "{said}\n{script}");

    let input = format!(":load out/a.{extension}\n:export loaded.json\n:save b.{extension}\n");
    folder.piping(&repl, &input).ok();
    folder
        .polyvm(&format!("run out/a.{extension} -o run.json"))
        .ok();
    folder
        .polyvm(&format!("run b.{extension} -o again.json"))
        .ok();
    for name in ["loaded.json", "run.json", "again.json"] {
        assert!(
            model(folder, name) == model(folder, "typed.json"),
            "{name} of\n{script}"
        );
    }
    script
}

#[track_caller]
fn saved(language: &str, session: &str) -> String {
    round_trip(&Folder::empty(), language, session)
}

/// A rule whose shape depends on the random numbers.
const WANDER: &str = "rule r md 9 { box { x 1 rz 9 } r }\nrule r md 9 { { y 1 color random } r }\n";

#[test]
fn eisenscript_inputs_that_leave_each_other_alone_are_saved_as_typed() {
    let tower = "rule tower md 5 { box { y 1 } tower }\ntower\n{ x 3 } tower\n";
    assert_eq!(saved("eisenscript", tower), tower);
    let wander = format!("set maxdepth 20\n{WANDER}r\n");
    assert_eq!(saved("eisenscript", &wander), wander);
}

#[test]
fn eisenscript_keeps_a_rule_that_ran_before_it_was_replaced() {
    let session = "rule top { part }\nrule part(n) { dot }\nrule part { box }\ntop\n\
                   rule part { sphere }\n{ x 2 } top";
    let script = "rule top { part }\nrule part { box }\ntop\n\
                  #run\nrule part { sphere }\n{ x 2 } top\n";
    assert_eq!(saved("eisenscript", session), script);
    saved("eisenscript", "cone\nrule cone { box }\n{ x 2 } cone");
}

#[test]
fn eisenscript_keeps_its_random_numbers_and_limits() {
    for session in [
        "r\n{ z 5 } r\n:undo\n{ z 9 } r\nrule q { later }\nbox\nrule later { r }\nq",
        ":seed 7\nr\n{ x random[0,9] } r\n:seed 8\n#let k rand(0, 1)\n{ x (k) y random[0,9] } r",
        "set seed 4\n{ x (rand(0, 1)) } box\n{ y (rand(0, 1)) } r",
        "set seed 5\nr",
        "set syncrandom true\nrule q { r }\nq",
        "set rng old\nr\n{ z 5 } r",
        "rule up { box { y 1 } up }\nset maxdepth 4\nup\nset maxdepth 9\n{ x 2 } up",
        "set maxobjects 12\n9 * { x 1 } box\n9 * { y 1 } box",
    ] {
        saved("eisenscript", &format!("{WANDER}{session}"));
    }
}

#[test]
fn stages_reach_streamed_files_the_debugger_and_an_importer() {
    let script = "rule r { box }\nr\n#seed 3\nrule r { { x 2 } box { x 4 } box }\nr\n";
    let folder = Folder::with("a.es", script);
    folder.polyvm("run a.es -o a.stl").ok();
    assert_eq!(folder.read("a.stl").len(), 84 + 50 * 3 * 12);

    let ran = folder.piping("repl", ":break 5\n:debug a.es\n:c\n").ok();
    assert!(ran.text().contains("stopped at a.es:5:1"), "{ran:?}");
    assert!(ran.text().contains("built 3 instances"), "{ran:?}");

    let ran = folder.piping(
        "repl --lang simplex",
        "import \"a.es\" as a\na::solid()->volume()\n",
    );
    assert!(ran.text().starts_with("3.00"), "{ran:?}");
}

#[test]
fn paths_lead_from_the_saved_script() {
    let folder = Folder::with("part.es", "rule part { box }");
    let script = round_trip(&folder, "eisenscript", "#include \"part.es\"\npart");
    assert!(script.starts_with("#include \"../part.es\""), "{script}");
    let script = round_trip(&folder, "simplex", "import \"part.es\" as p\np::solid()");
    assert!(script.starts_with("import \"../part.es\""), "{script}");
}

#[test]
fn zomic_saves_its_marks_as_labels() {
    let session = "blue 0 // first\n:mark tip\n:mark red\nscale 1\nsymmetry red 1";
    let script = "blue 0 // first\nlabel tip\nscale 1\nsymmetry red 1\n";
    assert_eq!(saved("zomic", session), script);
}

#[test]
fn simplex_drops_a_function_that_was_only_corrected() {
    let session = "fun part(): Solid { brick(1.0, 1.0, 1.0) }\npart()\n\
                   fun part(): Solid { brick(2.0, 2.0, 2.0) }\npart()";
    let script = saved("simplex", session);
    assert!(!script.contains("1.0"), "{script}");
}

#[test]
fn simplex_keeps_what_earlier_inputs_used() {
    let cube = "fun size(): Float { 1.0 }\nfun cube(): Solid { brick(size(), 1.0, 1.0) }\n";
    for session in [
        "let a = cube()\nfun size(): Float { 2.0 }\nlet b = cube()\nfun size(): Float { 3.0 }\n\
         a + b->move(0.0, 5.0, 0.0) + cube()->move(0.0, 9.0, 0.0)",
        "let k = (1.0)\n(size() + 1.0)\nlet k = (k + 1.0) * (2.0)\nfun size(): Float { k }\n(cube())",
        "let a = cube()\nproduce(\"b\") { a }\nlet a = [a]",
        "produce(\"shown\") { cube() }\nlet a = brick(3.0, 3.0, 3.0) // the last",
        "let a = cube()\nfun grow(): Int { a := brick(2.0, 2.0, 2.0) 1 }\ngrow()",
        "fun size(): Int { 4 }\ncube()->move(size()->float(), 0.0, 0.0)",
        "let x = 2.0\nlet x = [x, 3.0]\nlet x = brick(x[0], x[1], 1.0)\nx",
        "data P { r: Float }\nlet r = 1.0\nfun bar(): Solid { brick(#P(r).r, 1.0, 1.0) }\n\
         produce(\"a\") { bar() }\nlet r = r + 1.0\nproduce(\"b\") { bar() }",
        "data P { r: Float }\nlet p = #P(2.0)\ndata P { n: Int }\nlet q = #P(1)\nbrick(p.r, 1.0, 1.0)",
        "meth Solid->up(): Solid { self->move(0.0, 0.0, 2.0) }\nlet a = cube()->up()\n\
         meth Solid->up(): Solid { self->move(0.0, 0.0, 4.0) }\na + cube()->up()",
        "let all = cube()\nfun add(): Solid { all := all + cube()->move(size(), 3.0, 0.0) }\nadd()\n\
         fun size(): Float { 5.0 }\nadd()",
    ] {
        saved("simplex", &format!("{cube}{session}"));
    }
}

#[test]
fn work_goes_on_from_a_saved_script() {
    let cases = [
        (
            "simplex",
            "a.s3d",
            "brick(1.0, 1.0, 1.0)\n1 + 1\n",
            "brick(2.0, 2.0, 2.0)\n2 + 2\n",
        ),
        (
            "geoscript",
            "a.geo",
            "let A, B = Point()\n",
            "let C, D = Point()\n",
        ),
        (
            "eisenscript",
            "a.es",
            "{ c random } box\n:seed 4\nbox\n",
            "{ c random } dot\n",
        ),
    ];
    for (language, name, first, second) in cases {
        let folder = Folder::empty();
        folder.write(name, saved(language, first));
        round_trip(&folder, language, &format!(":load {name}\n{second}"));
        round_trip(&folder, language, &format!("{second}:load {name}"));
    }
}

#[test]
fn blox_keeps_what_earlier_inputs_used() {
    let session = "int height() { return 9; }\nint height() { return 1; }\n\
                   void show() { Display Frame<1,1,height()>; } // height\nshow()\n\
                   int height() { return 2; }\nshow()";
    let script = saved("blox", session);
    assert!(
        !script.contains('9') && script.contains("// height\n"),
        "{script}"
    );

    let session = "void main() { Display Frame<1,1,1>; }\nDisplay Frame<2,2,2>\n\
                   void main() { Display Frame<3,3,3>; }\nDisplay Frame<4,4,4>";
    saved("blox", session);
}

#[test]
fn blox_variables_can_be_declared_again() {
    let session = "int n = 1, m = 7;\nvoid show() { Display Frame<1,m,n>; }\nshow();\n\
                   int n = n + 1;\nshow();\nFrame<n,n,n> n;\nDisplay n;\nshow();";
    let folder = Folder::empty();
    round_trip(&folder, "blox", session);
    let scene = model(&folder, "typed.json");
    let structures = scene["structures"].as_array().unwrap().iter();
    let heights: Vec<_> = structures.map(|it| &it["frames"][0]["size"][2]).collect();
    assert_eq!(heights, [1, 2, 2, 2]);

    // Loading a file again, as after an edit, replaces all that it declares.
    folder.write("a.blox", "Frame<1,2,3> a;\nvoid main() { Display a; }");
    round_trip(&folder, "blox", ":load a.blox\n:load a.blox");
    folder
        .piping("repl --lang blox", "int k; int k;")
        .fails(0, &["defined twice"]);
}

const TRIANGLE: &str = "let A, B, C = Point()\nAB = 3\nAB\nlet k = Circle()\nA lies_on k\n\
                        :seed 5\nlet D = Point() lies_on k\n:check AB = AC\nAC = 2\n";

#[test]
fn geoscript_keeps_its_figure() {
    let script = saved("geoscript", TRIANGLE);
    assert_eq!(script.matches("#@start").count(), 6, "{script}");

    // A figure of this size is solved a piece at a time.
    let mut chain = "let P_0 = Point()\n".to_owned();
    for index in 1..30 {
        chain += &format!("let P_{index} = Point(); P_{}P_{index} = 1\n", index - 1);
    }
    saved("geoscript", &chain);
}

#[test]
fn a_saved_figure_gives_way_to_an_edit() {
    let script = saved("geoscript", TRIANGLE).replace("AB = 3", "let E = Point(); AB = 3.5");
    let scene = Folder::with("a.geo", &script)
        .polyvm("run a.geo --format json")
        .json();
    let points = &scene["figure"]["points"];
    let gap =
        |axis: usize| points["A"][axis].as_f64().unwrap() - points["B"][axis].as_f64().unwrap();
    assert!((gap(0).hypot(gap(1)) - 3.5).abs() < 1e-9, "{points}");
}

//! Hover, go to definition, completion and the outline, in each language.

use serde_json::Value;

use super::editor::{Editor, items, range, string};

/// An editor whose folder has files to include and import.
fn editor_with_libraries() -> Editor {
    let editor = Editor::new();
    let files = [
        ("lib.es", "#define SIDE 2\r\n/* 😀 */ rule leaf { box }\r\n"),
        (
            "lib.s3d",
            "let side = 2.5\n// Doubles.\nfun twice(x: Int): Int { 2 * x }",
        ),
        ("lib.geo", "let A, B = Point();\nAB = 3;"),
    ];
    for (name, text) in files {
        editor.folder.write(name, text);
    }
    editor
}

#[test]
fn hover_gives_the_type_or_the_help() {
    #[rustfmt::skip]
    let cases = [
        ("a.es", "rule r(n) md 3 { box }\n‸R(1)", "rule r(n) md 3"),
        ("a.es", "#let half 1 / 2\n{ x (‸half) } box", "// = 0.5"),
        ("a.es", "#define N 3\n‸N * { x 1 } box", "#define N 3"),
        ("a.es", "{ ‸hue 10 } box", "hue"),
        ("a.zomic", "‸branch red 0", "goes back to where it started"),
        ("a.zomic", "red ‸+0", "red axes"),
        ("a.s3d", "let a = [1.5]\nlet b = ‸a", "let a: [Float]"),
        ("a.s3d", "let a = for i in 1->to(3) { ‸i }", "let i: Int"),
        ("a.s3d", "let a = 1.5->‸abs()", "Float->abs(): Float\n\nThe number without its sign."),
        ("a.s3d", "import \"lib.s3d\" as l\nlet a = l::‸twice(1)", "// Doubles.\nfun twice(x: Int): Int"),
        ("a.s3d", "data P { at: Vec2 }\nfun f(p: P): Vec2 { p.‸at }", "at: Vec2"),
        ("a.geo", "let k = Circle();\nlet A = Point() on ‸k;", "k: a circle"),
        ("a.geo", "let A, B = Point();\nlet M = ‸mid(A, B);", "mid("),
        ("a.blox", "// All.\nSet<Frame> all;\nprint(‸all.size);", "// All.\nSet<Frame> all"),
        ("a.blox", "print(‸f(1));\nint f(int x) { return x; }", "int f(int x)"),
        ("a.blox", "Frame<1,1,1> f;\n‸Display f;", "to the scene"),
    ];
    let mut editor = editor_with_libraries();
    let mut wrong = Vec::new();
    for (name, text, expected) in cases {
        let hover = editor.ask("hover", name, text);
        let shown = hover["contents"]["value"].as_str().unwrap_or_default();
        if !shown.contains(expected) {
            wrong.push(format!("{text:?} gave {shown:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_name_leads_to_its_definitions_in_any_file() {
    #[rustfmt::skip]
    let cases = [
        ("a.es", "‸r\nrule r { box }\nrule r w 2 { dot }", "a.es 1:5-1:6, a.es 2:5-2:6"),
        ("a.es", "#include \"lib.es\"\n‸leaf", "lib.es 1:14-1:18"),
        ("a.es", "#include \"lib.es\"\n{ s ‸SIDE } leaf", "lib.es 0:8-0:12"),
        ("a.es", "#include \"‸lib.es\"\nleaf", "lib.es 0:0-0:0"),
        ("a.es", "r(1)\nrule r(n) { { x (‸n) } box }", "a.es 1:7-1:8"),
        ("a.es", "3 as i * { x 1 } { y (‸i) } box", "a.es 0:5-0:6"),
        ("a.s3d", "import \"lib.s3d\" as l\nlet a = l::‸twice(1)", "lib.s3d 2:4-2:9"),
        ("a.s3d", "import \"lib.s3d\" as l\nlet a = ‸l::side", "a.s3d 0:20-0:21"),
        ("a.s3d", "import \"lib.geo\" as g\nlet a = g::‸B", "lib.geo 0:7-0:8"),
        ("a.s3d", "import \"lib.es\" as e\nlet a = e::‸solid()", "lib.es 0:0-0:0"),
        ("a.s3d", "let x = 1\nfun f(x: Int): Int { ‸x }", "a.s3d 1:6-1:7"),
        ("a.s3d", "fun f(x: Int): Int { 1 }\nfun f(x: String): Int { 2 }\nlet a = ‸f(\"\")", "a.s3d 1:4-1:5"),
        ("a.geo", "let A, B = Point();\nA‸B = 3;", "a.geo 0:7-0:8"),
        ("a.blox", "int n = 1;\n{ int n = 2; }\nprint(‸n);", "a.blox 0:4-0:5"),
        ("a.blox", "int n = 1;\nvoid f(int n) { ‸n = 2; }", "a.blox 1:11-1:12"),
        ("a.blox", "‸print(1);", ""),
    ];
    let mut editor = editor_with_libraries();
    let folder = editor.uri("");
    let describe = |it: &Value| {
        let name = string(&it["uri"]).strip_prefix(&folder).unwrap();
        format!("{name} {}", range(&it["range"]))
    };
    let mut wrong = Vec::new();
    for (name, text, expected) in cases {
        let found = editor.ask("definition", name, text);
        let places: Vec<_> = found
            .as_array()
            .into_iter()
            .flatten()
            .map(describe)
            .collect();
        if places.join(", ") != expected {
            wrong.push(format!("{text:?} gave {places:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Asserts for each file name and text that the completions at its cursor include some words, and
/// leave out others.
#[track_caller]
pub fn assert_completions(cases: &[(&str, &str, &str, &str)]) {
    let mut editor = editor_with_libraries();
    let mut wrong = Vec::new();
    for (name, text, wanted, unwanted) in cases {
        let found = editor.ask("completion", name, text);
        let is_offered = |word: &&str| items(&found).iter().any(|it| it["label"] == *word);
        let missing: Vec<_> = wanted
            .split_whitespace()
            .filter(|it| !is_offered(it))
            .collect();
        let extra: Vec<_> = unwanted.split_whitespace().filter(is_offered).collect();
        if !missing.is_empty() || !extra.is_empty() {
            wrong.push(format!("{text:?} lacks {missing:?} and has {extra:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn completion_offers_what_can_stand_at_the_cursor() {
    #[rustfmt::skip]
    assert_completions(&[
        ("a.es", "#include \"lib.es\"\nle‸", "leaf SIDE box rule", "sqrt"),
        ("a.es", "r(1)\nrule r(n) { { x (n‸) } box }", "n sqrt pi", "box r"),
        ("a.es", "{ color r‸ed } box", "red random", "box"),
        ("a.es", "set max‸depth 3", "maxdepth maxobjects", "box"),
        ("a.es", "box // b‸", "", "box"),
        ("a.zomic", "re‸", "red repeat", ""),
        ("a.zomic", "red ‸", "+0 -5", "+6 repeat"),
        ("a.s3d", "fun f(p: Int): Int { let q = 1 ‸p }\nfun g(r: Int): Int { r }", "p q g brick if", "r move"),
        ("a.s3d", "fun f(s: Solid): Solid { s->‸up(1) }", "up move", "sqrt brick"),
        ("a.s3d", "data P { at: Vec2 }\nfun f(p: P): Vec2 { p.‸at }", "at", "p"),
        ("a.s3d", "import \"lib.s3d\" as l\nlet a = l::‸side", "side twice", "brick"),
        ("a.geo", "let omega = Circle();\nlet A = Point() on o‸mega;", "omega mid Circle parallel", ""),
        ("a.geo", "let A [‸color = red] = Point();", "color label", "mid"),
        ("a.blox", "int n = 1;\n{ int m = 2; }\nprint(‸n);", "n Build", "m"),
        ("a.blox", "void f(Frame all[]) { print(all[0].‸x); }", "x blocks", "size"),
    ]);
}

#[test]
fn a_completion_replaces_all_that_has_been_typed_of_it() {
    let found = Editor::new().ask("completion", "a.es", "box\n#def‸");
    let define = items(&found).iter().find(|it| it["label"] == "#define");
    assert_eq!(range(&define.unwrap()["textEdit"]["range"]), "1:0-1:4");
}

/// The names of `symbols`, with the children of each in parentheses.
pub fn outline(symbols: &Value) -> String {
    let describe = |symbol: &Value| match &symbol["children"] {
        Value::Null => string(&symbol["name"]).to_owned(),
        children => format!("{}({})", string(&symbol["name"]), outline(children)),
    };
    let described: Vec<_> = items(symbols).iter().map(describe).collect();
    described.join(" ")
}

#[test]
fn the_outline_has_the_file_s_own_definitions() {
    #[rustfmt::skip]
    let cases = [
        ("a.es", "#include \"lib.es\"\n#define N 2\nTree(1)\nrule Tree(n) { leaf }", "N Tree"),
        ("a.zomic", "red 0 label tip", "tip"),
        (
            "a.s3d",
            "import \"lib.s3d\" as l\ndata P { x: Int }\nfun f(): Int { fun g(): Int { 1 } let a = g() a }\n\
             let b = 1\nproduce(\"part\") { b }",
            "l P(x) f(g) b part",
        ),
        ("a.geo", "let ABC = triangle();\nlet k = incircle(ABC);", "A B C k"),
        ("a.blox", "int a, b;\nvoid f(int x) { int y; }\nStructure s;", "a b f s"),
    ];
    let mut editor = editor_with_libraries();
    for (name, text, expected) in cases {
        assert_eq!(outline(&editor.ask("documentSymbol", name, text)), expected);
    }
}

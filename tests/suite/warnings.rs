//! Nothing is empty, ignored or misread in silence.

use polyvm::{Options, Session};

use crate::support::Folder;

/// The first lines of the warnings that a successful command gives, with this script as `file`.
#[track_caller]
fn warnings(file: &str, script: &str, command: &str, options: &str) -> Vec<String> {
    let ran = Folder::with(file, script).polyvm(&format!("{command} {file} {options}"));
    let stderr = ran.ok().stderr;
    let lines = stderr.lines().filter(|line| line.starts_with("warning"));
    lines.map(str::to_owned).collect()
}

#[track_caller]
fn assert_one(found: &[String], mention: &str) {
    assert!(
        matches!(found, [only] if only.contains(mention)),
        "wanted `{mention}` in {found:?}"
    );
}

#[test]
fn an_empty_model_has_its_cause_named_before_it_runs() {
    let never_called = "rule leaf { box }\nrule tower md 5 { leaf { y 1 } tower }";
    let cases = [
        ("a.es", never_called, "`tower` is never called"),
        ("a.es", "r rule r md 3 { { x 1 } r }", "calls a primitive"),
        ("a.es", "", "calls nothing"),
        ("a.zomic", "move short blue +2 long red +1", "`move`"),
        ("a.zomic", "move save build { build } red 0", "`move`"),
        ("a.zomic", "repeat 0 red 0", "no strut"),
        ("a.blox", "Frame<2,2,1> a; // Display(a);", "no `Display`"),
        ("a.s3d", "produce(\"a\") { circle(10) }", "a slice"),
        ("a.s3d", "let a = brick(1, 2, 3)", "no `produce"),
    ];
    for (file, script, cause) in cases {
        assert_one(&warnings(file, script, "check", ""), cause);
        assert_one(&warnings(file, script, "run", "-o a.stl"), cause);
    }
    assert_one(
        &warnings("a.geo", "let r = 3;", "check", ""),
        "draws nothing",
    );
}

#[test]
fn a_model_that_only_its_run_shows_to_be_empty_gets_a_warning_then() {
    let cut_away = "produce(\"a\") { brick(1, 1, 1) - brick(2, 2, 2) }";
    let cases = [
        ("a.es", "set maxdepth 1 r rule r { box }", "`maxdepth`"),
        ("a.es", "line dot", "`--solid`"),
        ("a.zomic", "scale 0 (0) red 0", "length 0"),
        (
            "a.blox",
            "Frame<1,1,1> a; if (false) { Display(a); }",
            "`Display`",
        ),
        ("a.s3d", cut_away, "has left nothing"),
    ];
    for (file, script, cause) in cases {
        assert_eq!(warnings(file, script, "check", ""), [""; 0]);
        assert_one(&warnings(file, script, "run", "-o a.stl"), cause);
    }
}

#[test]
fn a_script_with_a_result_for_its_outputs_gets_no_warning() {
    let cases = [
        ("a.es", "line", "-o a.obj"),
        ("a.es", "N * { x 1 } box", "-D N=2"),
        ("a.es", "#input Size 2\n{ s size } box", "-D size=3"),
        ("a.es", "box", "-o a.stl -o a.png --size 8x8 --scale 2"),
        ("a.zomic", "move repeat 2 { red 0 build }", "-o a.stl"),
        ("a.zomic", "from { build red 0 }", "-o a.stl"),
        ("a.s3d", "produce(\"a\") { circle(10) }", "-o a.svg"),
        ("a.blox", "print(1);", ""),
    ];
    for (file, script, options) in cases {
        assert_eq!(warnings(file, script, "run", options), [""; 0], "{script}");
    }
}

#[test]
fn a_define_that_names_nothing_gets_a_suggestion() {
    let script = "// CONT\n#define COUNT 3\n#input spread 2\nCOUNT * { x spread } box";
    let warnings = |command, options| warnings("a.es", script, command, options);
    assert_one(&warnings("check", "-D CONT=5"), "`COUNT`?");
    assert_one(&warnings("run", "-D count=5"), "`COUNT`?");
    assert_one(&warnings("run", "-D spred=5"), "`spread`?");
    let sweep = "--frames 3 -D CONT=1..5 -o a{frame}.stl";
    assert_one(&warnings("run", sweep), "`-D CONT` names nothing");
}

#[test]
fn an_option_that_cannot_apply_gets_a_warning() {
    let brick = "let n = 1.0 produce(\"a\") { brick(n, 1, 1) }";
    let cases = [
        ("a.zomic", "red 0", "-D N=1", "EisenScript and Simplex"),
        ("a.es", "box", "--products a", "is for Simplex"),
        ("a.es", "box", "--dialect original", "is for Simplex"),
        ("a.es", "box", "--prefix p", "is for Simplex"),
        ("a.es", "box", "--real-parts -o a.stl", "is for Zomic"),
        ("a.s3d", brick, "--max-solutions 3", "is for Blox"),
        (
            "a.geo",
            "let A = Point();",
            "--max-display 3",
            "is for Blox",
        ),
        (
            "a.es",
            "box",
            "--size 8x8 -o a.stl",
            "no output is a picture",
        ),
        ("a.es", "box", "--up z -o a.json", "no output is a mesh"),
        ("a.s3d", brick, "--frames 2 -D n=1..2", "not written"),
    ];
    for (file, script, options, mention) in cases {
        assert_one(&warnings(file, script, "run", options), mention);
    }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_template_may_be_saved_in_any_way_that_a_script_may() {
    let template = "<template><primitive name=\"box\"><![CDATA[café\nbox]]></primitive></template>";
    let saved = [
        utf16(&format!("\u{feff}{}", template.replace('\n', "\r\n"))),
        template
            .replace('\n', "\r")
            .chars()
            .map(|c| c as u8)
            .collect(),
    ];
    for bytes in saved {
        let folder = Folder::with("a.es", "box");
        folder.write("a.rendertemplate", bytes);
        let ran = folder.polyvm("run a.es --template a.rendertemplate").ok();
        assert_eq!(ran.text(), "café\nbox");
    }
}

#[test]
fn piped_input_may_be_saved_in_any_way_that_a_script_may() {
    let folder = Folder::empty();
    let session = |input: &str| folder.piping("repl --lang zomic", input).ok().stdout;
    let expected = session("red 0\n:undo\nblue 2\n");
    assert_eq!(session("red 0\r:undo\rblue 2\r"), expected);
    let wide = String::from_utf8(utf16("red 0\r\n:undo\r\nblue 2\r\n")).unwrap();
    assert_eq!(session(&wide), expected);
}

#[test]
fn an_input_that_adds_nothing_to_a_model_does_not_make_it_empty() {
    let mut session = Session::new("eisenscript", Options::default()).unwrap();
    session.compile("a.es", "box").unwrap().run().unwrap();
    let program = session.compile("b.es", "rule later { box }").unwrap();
    assert_eq!(program.diagnostics(), []);
}

//! The REPL, through a pipe.

use std::fs;

use polyvm_compiler::LANGUAGES;
use serde_json::{Value, json};

use crate::support::Folder;

/// The last line that the Zomic REPL answers to `input`, as JSON.
fn last_json(folder: &Folder, input: &str) -> Value {
    let ran = folder.piping("repl --lang zomic", input).ok();
    serde_json::from_str(ran.text().lines().last().unwrap()).unwrap()
}

#[test]
fn the_state_is_exact() {
    let folder = Folder::empty();
    let input = "size 0 blue +2\nrepeat 1 {\n size 0 half blue +0\n}\n\
                 scale 2 move\nreflect through center\n:state json\n";
    let minus_one = [-1, 0, 1];
    let zero = [0, 0, 1];
    let wanted = json!({
        "location": [[5, 0, 2], [0, 1, 2], [-1, 1, 2]],
        "orientation": [minus_one, zero, zero, zero, minus_one, zero, zero, zero, minus_one],
        "scale": [1, 1, 1],
        "build": false,
    });
    assert_eq!(last_json(&folder, input), wanted);

    // The location outgrows 64 bits in one input, and comes back in the next.
    let input = "repeat 200 scale 1\nblue 2\nblue -2 scale -200\nsize 0 blue 2\n:state json";
    assert_eq!(last_json(&folder, input)["location"][0], json!([2, 0, 1]));
}

#[test]
fn errors_and_undo_leave_no_trace() {
    let folder = Folder::empty();
    let detour = "symmetry red 1\nblue 3 rotate around red 0 size 2000000000 red 0\n\
                  blue 99\nscale 3\n:undo 2\n";
    let ran = folder
        .piping(
            "",
            &format!(
                "blue 0\n{detour}red 1\n:export a.json\n:reset\nblue 0 red 1\n:export b.json\n"
            ),
        )
        .ok();
    assert!(
        ran.stderr.contains("limit") && ran.stderr.contains("no blue axis 99"),
        "{}",
        ran.stderr
    );
    assert_eq!(folder.text("a.json"), folder.text("b.json"));
}

#[test]
fn each_language_keeps_its_state() {
    let ran = Folder::empty()
        .piping(
            "",
            "blue 0\n:lang eisenscript\nbox box\n:lang zomic\n:state\n:lang es\n:state\n",
        )
        .ok();
    assert!(
        ran.text().contains("2 balls and 1 strut\n")
            && ran.text().contains("model       2 instances"),
        "{}",
        ran.text()
    );
}

#[test]
fn a_saved_script_builds_what_was_typed_last() {
    let folder = Folder::empty();
    let input = "rule top { b1 }\nrule b1 { box }\nnonsense\nrule b1(n) { box }\nrule b1 { sphere sphere }\n\
                 3 * { x 1 } top\n:save a.es\n:export a.stl\n";
    assert!(
        folder
            .piping("repl --lang eisenscript", input)
            .ok()
            .text()
            .contains("built 6 instances")
    );
    folder.polyvm("run a.es -o b.stl").ok();
    assert!(folder.read("a.stl") == folder.read("b.stl"));
}

#[test]
fn the_debugger_shows_who_queued_a_call() {
    let folder = Folder::with(
        "a.es",
        "{ x 2 color random } outer\nrule outer { { s 0.5 rz 30 } inner }\n\
         rule inner {\n  box\n}",
    );
    let ran = folder
        .piping(
            "",
            ":break 4\n:debug a.es\n:stack\n:state\n:abort\n:state\n",
        )
        .ok();
    for part in [
        "#0 a.es:4:3 in inner",
        "#1 a.es:2:14 in outer",
        "#2 a.es:1:1",
        "(2.5, 0.5, 0.5)",
        "rz 30",
        "depth     2",
        "no instances",
    ] {
        assert!(ran.text().contains(part), "no `{part}` in {}", ran.text());
    }
    assert!(
        !folder
            .polyvm("disasm a.es")
            .ok()
            .text()
            .contains("Statement"),
        "a plain run pays nothing for debugging"
    );
}

#[test]
fn every_example_in_the_help_runs() {
    for language in LANGUAGES {
        for topic in (language.topics)() {
            let input = format!("{}\n", topic.example);
            let ran = Folder::empty()
                .piping(&format!("repl --lang {}", language.name), &input)
                .ok();
            assert!(
                !topic.text.is_empty() && !topic.example.is_empty(),
                "{:?} needs more help",
                topic.words
            );
            assert!(!ran.stderr.contains("error"), "{input}{}", ran.stderr);
        }
    }
}

#[test]
fn a_piped_else_may_start_its_line() {
    let ran = Folder::empty().piping(
        "repl --lang blox",
        "if (1) {\nprint(1);\n}\nelse {\nprint(2);\n}\nif (1) print(3);\nprint(4);\n",
    );
    assert_eq!(ran.text(), "1\n3\n4\n");
    assert_eq!(ran.stderr, "");
}

#[test]
fn a_saved_script_finds_the_imports_of_a_loaded_one() {
    let folder = Folder::empty();
    fs::create_dir(folder.path("sub")).unwrap();
    folder.write("sub/lib.s3d", "let n = 7");
    folder.write(
        "sub/main.s3d",
        "import \"lib.s3d\" as lib produce(\"p\") { lib::n }",
    );
    folder
        .piping("repl --lang simplex", ":load sub/main.s3d\n:save a.s3d\n")
        .ok();
    assert_eq!(
        folder.polyvm("run a.s3d --format json").json()["products"][0]["text"],
        "7\n"
    );
}

#[test]
fn saving_says_when_the_script_needs_more() {
    let folder = Folder::with("part.es", "box");
    folder
        .piping("repl --lang es", "rule top { missing }\n:save a.es\n")
        .fails(0, &["does not compile", "a.es:1"]);
    folder
        .piping(
            "repl --lang simplex",
            ":seed 7\nimport \"part.es\" as p\n:save a.s3d\n",
        )
        .fails(0, &["--seed 7"]);
}

#[test]
fn lang_overrules_the_name_of_the_first_file() {
    let ran = Folder::with("a.zomic", "native_1 rule native_1 { box }")
        .piping("repl a.zomic --lang es", ":dis native_1");
    assert!(ran.ok().text().contains("function native_1("));
}

#[test]
fn a_slip_does_not_save_over_a_script() {
    let folder = Folder::with("mine.es", "box");
    folder
        .piping("repl --lang eisenscript", ":save mine.es\n")
        .fails(0, &["nothing to save"]);
    folder
        .piping("repl --lang zomic", "blue 0\n:save mine.es\n")
        .fails(0, &["EisenScript", ".zomic"]);
    assert_eq!(folder.text("mine.es"), "box");
}

#[test]
fn a_failed_load_keeps_the_language() {
    let ran = Folder::with("bad.es", "nothing")
        .piping("repl", ":load bad.es\n:load absent.s3d\n:lang\n")
        .fails(0, &["bad.es:1:1", "absent.s3d"]);
    assert_eq!(ran.text(), "language Zomic\n");
}

#[test]
fn help_and_exit_work_unless_the_script_has_them() {
    for language in ["eisenscript", "zomic", "simplex", "geoscript", "blox"] {
        let args = format!("repl --lang {language}");
        let ran = Folder::empty().piping(&args, "help\nquit\n:lang\n").ok();
        assert_eq!(ran.stderr, "");
        assert!(ran.text().contains(":undo") && !ran.text().contains("\nlanguage "));
    }
    let ran = Folder::empty().piping("repl --lang simplex", "let exit = 3\nexit\n");
    assert_eq!(ran.text(), "exit = 3 : Int\n3 : Int\n");
}

#[test]
fn a_breakpoint_can_be_a_name() {
    let cases = [
        (
            "a.es",
            "r\nrule r w 1e-9 {\n sphere }\nrule r {\n box box }",
            "a.es:5:2",
        ),
        (
            "a.s3d",
            "fun r(): Int {\n let a = 1\n a }\nlet b = r()",
            "a.s3d:2:2",
        ),
        (
            "a.blox",
            "void r() {\n print(1); print(2); }\nr();",
            "a.blox:2:2",
        ),
    ];
    for (name, text, place) in cases {
        let ran =
            Folder::with(name, text).piping("repl", &format!(":break r\n:debug {name}\n:c\n"));
        assert_eq!(ran.text().matches("stopped at").count(), 1, "{ran:?}");
        assert!(
            ran.text().contains(&format!("stopped at {place}")),
            "{ran:?}"
        );
    }
}

#[test]
fn a_stopped_run_evaluates_inputs_on_a_copy() {
    let simplex = "let all = [1, 2]
        fun twice(n: Int): Int { 2 * n }
        fun f(word: String): Int {
          let count = 5
          let bump = lambda(): Int { count := count + 1 }
          all[0] + count }
        let result = print([f(\"hi\")])";
    let session = ":break 6\n:debug a.s3d\ntwice(count) + bump()\nword + \"!\"\nall[0] := 100\n\
                   1 / 0\n:type bump\n:c\n";
    let ran = Folder::with("a.s3d", simplex)
        .piping("repl", session)
        .fails(0, &["division by zero"]);
    let answers: Vec<_> = ran.text().lines().skip(2).collect();
    assert_eq!(
        answers,
        [
            "16 : Int",
            "\"hi!\" : String",
            "[100, 2] : [Int]",
            "(): Int",
            "6"
        ]
    );

    let blox =
        "int total = 1;\nvoid f(int n) {\n int a[2] = {n, 4};\n print(a[0] + total); }\nf(3);";
    let session = ":break 4\n:debug a.blox\na[0] * a[1] + total\na[0] = 0;\n:c\n";
    let ran = Folder::with("a.blox", blox).piping("repl", session).ok();
    assert_eq!(ran.text().lines().skip(2).collect::<Vec<_>>(), ["13", "4"]);
}

#[test]
fn a_stopped_run_exports_its_model_so_far() {
    // Each case has the triangles of what is built by line 3, with 36 for a frame's axes.
    let cases = [
        (
            "a.s3d",
            "produce(\"p\") {\nbrick(1.0, 1.0, 1.0)\nsphere(9.0) }",
            12,
        ),
        (
            "a.blox",
            "Display Frame<1,1,1>;\n\nDisplay Frame<1,1,2>;",
            12,
        ),
        ("a.zomic", "from blue 0\n\nred 0", 36),
    ];
    for (name, text, triangles) in cases {
        let folder = Folder::with(name, text);
        let ran = folder.piping(
            "repl",
            &format!(":break 3\n:debug {name}\n:export a.stl\n:c\n"),
        );
        assert_eq!(ran.ok().stderr, "");
        assert_eq!(folder.read("a.stl").len(), 84 + 50 * triangles, "{name}");
    }
}

#[test]
fn alternatives_add_up_until_the_rule_has_run() {
    let session = "rule r { box }\nrule r w 1e-9 { box box }\nr\nrule r { box box box }\n\
                   rule r w 1e-9 { box }\n:undo 2\nrule r { sphere sphere }\nr\n";
    let ran = Folder::empty()
        .piping("repl --lang eisenscript", session)
        .ok();
    let starts = [
        "defined `r`",
        "added to `r`, which now has 2",
        "built 1 instance",
        "replaced `r`",
        "added to `r`, which now has 2",
        "undid",
        "undid",
        "replaced `r`",
        "built 2 instances",
    ];
    assert_eq!(ran.text().lines().count(), starts.len());
    for (line, start) in ran.text().lines().zip(starts) {
        assert!(line.starts_with(start), "{line}");
    }
}

#[test]
fn a_stopped_rule_has_parameters_a_frame_and_a_model() {
    let script = "#let k 3\n{ x 2 color blue } r(4)\nrule r(n) {\n box\n box }";
    let session = ":break 5\n:debug a.es\nn * k + sqrt(4)\n:state json\n:export a.json\n:c\n";
    let folder = Folder::with("a.es", script);
    let ran = folder.piping("repl", session).ok();
    let lines: Vec<_> = ran.text().lines().collect();
    assert_eq!(lines[2], "14");

    let state: Value = serde_json::from_str(lines[3]).unwrap();
    assert_eq!(state["matrix"][3], 2.0);
    assert_eq!(state["color"], serde_json::json!([0.0, 0.0, 1.0, 1.0]));
    // The first box, and three rods.
    let scene: Value = serde_json::from_str(&folder.text("a.json")).unwrap();
    assert_eq!(scene["instances"].as_array().unwrap().len(), 4);
}

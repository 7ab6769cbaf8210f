//! One check of an EisenScript, Zomic or GeoScript file reports each of its mistakes, once.

use std::fs;

use polyvm_compiler::{
    Compilation, LANGUAGES, Options, ResolvedDiagnostic, Sources, language_named,
};

use crate::support::{files_under, project};

fn errors(language: &str, script: &str) -> Vec<ResolvedDiagnostic> {
    let mut sources = Sources::default();
    let file = sources.add("script", script.as_bytes()).unwrap();
    let options = Options::default();
    let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
    let mut script = (language_named(language).unwrap().open)(&options);
    let errors = script.compile(&mut compilation, file).err();
    let errors = errors.unwrap_or_default();
    errors.iter().map(|it| it.resolve(&sources)).collect()
}

/// Asserts that each script has just these errors. Each is written as its line and column, a blank,
/// and a part of its message or help.
#[track_caller]
fn assert_errors(language: &str, cases: &[(&str, &[&str])]) {
    for (script, wanted) in cases {
        let describe = |error: &ResolvedDiagnostic| {
            let at = error.location.as_ref().unwrap();
            let help = error.help.join(" ");
            format!("{}:{} {} {help}", at.line, at.column, error.message)
        };
        let found: Vec<_> = errors(language, script).iter().map(describe).collect();
        let agrees = |(found, wanted): (&String, &&str)| {
            let (place, text) = wanted.split_once(' ').unwrap();
            found.starts_with(&format!("{place} ")) && found.contains(text)
        };
        assert!(
            found.len() == wanted.len() && found.iter().zip(*wanted).all(agrees),
            "{script}\nwanted {wanted:#?}\nfound {found:#?}"
        );
    }
}

#[test]
fn eisenscript_reports_independent_mistakes() {
    let cases: &[(&str, &[&str])] = &[
        (
            "{ color grean } box\n{ color #ff00 } sphere",
            &["1:9 `green`", "2:9 hexadecimal"],
        ),
        (
            "{ twist 5 bend 3 color grean } spere",
            &[
                "1:3 `twist`",
                "1:11 `blend`",
                "1:24 `green`",
                "1:32 `sphere`",
            ],
        ),
        (
            "set foo 3\n3 { x 1 } box\nrule r(n) { box }\nr",
            &["1:1 no setting", "2:3 `*`", "4:1 1 argument"],
        ),
        (
            "if (1 > ) {\n boxx\n}\nelse {\n box\n}",
            &["1:9 a value", "2:2 `box`"],
        ),
        (
            "#include \"none.es\"\n#include <b>\nfoo",
            &["1:1 no such file", "2:1 double quotes"],
        ),
        (
            "rule p {\n box\nrule q {\n box\nrule r { { x } box }",
            &["3:1 inside another", "5:1 inside another", "5:14 a number"],
        ),
    ];
    assert_errors("eisenscript", cases);
}

#[test]
fn eisenscript_reports_no_follow_on_errors() {
    let cases: &[(&str, &[&str])] = &[
        ("rule p { { x 1 box }\nrule q { box }\np q", &["1:16 `box`"]),
        ("rule p {\n { x 1 box\n p\n}\np", &["2:8 or `}`"]),
        ("rule p\n box\n}\np", &["1:6 or `{`"]),
        ("rule p\n{ x 1 } box\n}\np", &["2:3 `x`"]),
        ("rule p(n, {\n { x n } box\n}\np(2)", &["1:7 never closed"]),
        (
            "rule p(n) {\n rule q { box }\n { x n } q\n}\np(2)",
            &["2:2 inside another"],
        ),
        ("rule b { box }\nb", &["1:6 reserved"]),
        (
            "#let n = 5\n#let k (n * 2)\nn * { x k } box",
            &["1:8 no `=`"],
        ),
        ("{ x len } box\n{ y len } box", &["1:5 `len`"]),
        ("#shape k \"none.stl\"\nk k::red", &["1:1 no such file"]),
        ("set maxdepth\n{ x 1 } box", &["1:5 the setting's value"]),
        ("#define N 5;\n{ x N } box\n{ y N } box", &["2:5 no `;`"]),
    ];
    assert_errors("eisenscript", cases);
}

#[test]
fn eisenscript_names_the_fix() {
    let inside_word = "#define N 4\nrule ARM { box }\n#define R 3\nN * { x R } ARM";
    let cases: &[(&str, &[&str])] = &[
        (inside_word, &["4:13 `#define R` changed `ARM`"]),
        ("#define N 3 // steps\n{ x N } box", &["2:1 its comment"]),
        ("set maxdepth = 10\nbox", &["1:14 remove the `=`"]),
        ("set maxdepth=10\nbox", &["1:5 remove the `=`"]),
        ("box rule unused { set maxdepth=10 box }", &[]),
        ("tower {\n  box\n}\ntower", &["1:1 add `rule`"]),
        ("tower md 5 { box }\ntower", &["1:1 add `rule`"]),
        ("rul leaf { box }\nleaf", &["1:1 in place of `rul`"]),
        ("{ x 1 } cube", &["1:9 no rule `cube` write `box`"]),
    ];
    assert_errors("eisenscript", cases);
    let (definition, _) = &errors("eisenscript", inside_word)[0].related[0];
    assert_eq!(definition.line, 3);
}

#[test]
fn zomic_reports_each_mistake_once() {
    let cases: &[(&str, &[&str])] = &[
        (
            "short red +7 long blue +20\nhalf red +0",
            &["1:7 red axis 7", "1:19 blue axis 20", "2:1 halves"],
        ),
        (
            "repeat x {\n red +9\n}\n{ shrot blue +0 }",
            &["1:8 how often", "2:2 red axis 9", "4:3 `short`"],
        ),
        (
            "b1 +2\nHG2 +0",
            &["1:1 `short blue`", "2:1 `medium half green`"],
        ),
        ("red\nblue +0", &["2:1 the number of the red axis"]),
    ];
    assert_errors("zomic", cases);
}

#[test]
fn geoscript_reports_each_mistake_once() {
    let cases: &[(&str, &[&str])] = &[
        (
            "let A, B, C = Point()\nAB = 3\nBC = D",
            &[
                "1:22 add `;`",
                "2:7 add `;`",
                "3:6 no variable",
                "3:7 add `;`",
            ],
        ),
        (
            "let A, B = Point(;\nlet k = Line(AB);\nlet r = circel(k);\n?r;",
            &["1:18 an expression", "3:9 `circle`"],
        ),
        (
            "let A1, B1 = Pont();\nA1B1 = 3;\nlet C = Point();\nlet C = Point();",
            &["1:14 `point`", "4:5 twice"],
        ),
        (
            "let A = Point();\nAF = 2;\nFA < 3;",
            &["2:2 no variable `F`"],
        ),
        (
            "@language.complex_numbers: maybe\nlet z = i;",
            &["1:28 true or false"],
        ),
        (
            "let A = Point(0, 0);\nlet B = Point();\nAB == 3;",
            &["1:9 A.x = 0", "3:5 write `=`"],
        ),
    ];
    assert_errors("geoscript", cases);
}

/// Recovery must get to the end of any text, without an error for every line on the way.
#[test]
fn a_word_that_is_cut_from_a_script_spoils_little() {
    const MOST_ERRORS: usize = 3;
    const SCRIPTS_PER_LANGUAGE: usize = 6;

    let paths = files_under(&project("tests/scripts"));
    for name in ["es", "zomic", "geo"] {
        let language = language_named(name).unwrap();
        let scripts = paths.iter().filter(|path| language.owns(path));
        let texts = scripts.filter_map(|path| fs::read_to_string(path).ok());
        let is_comment = |line: &&str| line.starts_with(language.line_comment);
        let correct = texts.filter(|text| errors(name, text).is_empty());
        for text in correct.take(SCRIPTS_PER_LANGUAGE) {
            let lines: Vec<_> = text.lines().filter(|line| !is_comment(line)).collect();
            let code = lines.join("\n");
            let words: Vec<_> = code.split_inclusive([' ', '\n']).collect();
            for cut in 0..words.len().min(40) {
                let damaged = [&words[..cut], &words[cut + 1..]].concat().concat();
                let found = errors(name, &damaged);
                assert!(found.len() <= MOST_ERRORS, "{damaged}\n{found:#?}");
            }
        }
    }
}

//! Files that are not whole yet.

use std::fs;
use std::path::Path;

use polyvm_compiler::analysis::{Analyzer, Buffers};
use polyvm_compiler::{LANGUAGES, language_of_path};
use polyvm_vm::on_large_stack;

use super::editor::{Editor, string};
use super::names::{assert_completions, outline};
use crate::support::{files_under, project};

/// How many prefixes of each example are tried. `POLYVM_EVERY_PREFIX=1` tries them all, which takes
/// a minute or so.
const PREFIXES: usize = 20;

/// Asks all that an editor can ask at the end of `text`, and checks the ranges in the answers.
fn ask_everything(analyzer: &Analyzer, path: &Path, text: &str) {
    let analysis = analyzer.analyze(path, text, &Buffers::default()).unwrap();
    let text = analysis.text();
    let mut done = 0;
    for highlight in analysis.highlights() {
        assert!(
            done <= highlight.range.start && !highlight.range.is_empty(),
            "{text}"
        );
        done = highlight.range.end;
    }

    let completions = analysis.completions(text.len()).words;
    let mut ranges: Vec<_> = completions.iter().map(|it| it.start..text.len()).collect();
    ranges.push(0..done);
    ranges.extend(analysis.diagnostics().map(|(range, _)| range));
    ranges.extend(analysis.hover(text.len()).map(|(range, _)| range));
    let places = analysis.definitions(text.len()).into_iter();
    ranges.extend(places.filter(|it| it.file == path).map(|it| it.range));
    for symbol in analysis.outline() {
        assert!(symbol.extent.start <= symbol.range.start, "{text}");
        ranges.push(symbol.range.end..symbol.extent.end);
    }
    for range in ranges {
        assert!(text.get(range.clone()).is_some(), "{range:?} in {text}");
    }
}

#[test]
fn prefixes_of_the_examples_get_sound_answers() {
    let wants_all = std::env::var_os("POLYVM_EVERY_PREFIX").is_some();
    on_large_stack(|| {
        for path in files_under(&project("examples")) {
            let Some(language) = language_of_path(&path) else {
                continue;
            };
            let analyzer = Analyzer::new(language, LANGUAGES);
            let text = fs::read_to_string(&path).unwrap();
            let step = if wants_all {
                1
            } else {
                text.len().div_ceil(PREFIXES)
            };
            for (end, _) in text.char_indices().step_by(step) {
                ask_everything(&analyzer, &path, &text[..end]);
            }
        }
    });
}

#[test]
fn completion_knows_the_names_and_types_around_an_unfinished_line() {
    #[rustfmt::skip]
    assert_completions(&[
        ("a.es", "rule r(n) {\n  { x (‸", "n sqrt", "box"),
        ("a.es", "rule arm { box }\nrule r {\n  { x 1 } ‸", "arm r box", ""),
        ("a.es", "#include \"none.es\"\n#let side 2\n{ s (‸\nrule r { box }", "side", ""),
        ("a.zomic", "repeat 3 {\n  blue ‸", "+14", "repeat"),
        ("a.geo", "let A, B = Point();\nlet M = mid(A, ‸\nlet k = Circle();", "A B", "k"),
        ("a.s3d", "fun f(): Solid {\n  let s = ovoid(1)\n  s->‸\n}", "move", "sqrt"),
        ("a.s3d", "fun f(n: Int): Solid {\n  let s = ovoid(n)->‸", "move", "sqrt"),
        ("a.s3d", "fun f(n: Int): Int {\n  let bad = )\n  let good = 1\n  ‸", "n bad good", ""),
        ("a.s3d", "import \"lib.s3d\" as l\nlet a = l::‸\nlet b = 1", "twice", "brick"),
        ("a.s3d", "fun f(x: Int): Int { 1 + }\nlet a = ‸", "f", "x"),
        ("a.s3d", "fun f(s: Solid): Solid {\n  s->‸\nfun g(): Int { 1 }", "move", "sqrt"),
        ("a.s3d", "let a = unknown->‸", "move sqrt", "brick"),
        ("a.s3d", "produce(\"a\") { let side = 2 ovoid(s‸ }", "side", ""),
        ("a.blox", "void f(Frame part) {\n  print(part.‸\n}", "blocks", "size"),
        ("a.blox", "int f(int n) {\n  for (int i = 0; i < n; i++) {\n    print(‸", "f n i", ""),
    ]);
}

#[test]
fn a_mistake_leaves_the_rest_of_the_file_understood() {
    #[rustfmt::skip]
    let cases = [
        ("a.es", "rule p { { x } box }\nrule q md 2 { p }\n‸q", "p q", "rule q md 2"),
        ("a.zomic", "label a\nred\nlabel ‸b", "a b", "label b"),
        ("a.geo", "let a = 1 + ;\nlet k = Circle();\nlet P = Point() on ‸k;", "a k P", "k: a circle"),
        ("a.s3d", "let a = 1 + )\nfun f(): Int { 1 }\nlet b = ‸f()", "a f b", "fun f(): Int"),
        ("a.blox", "int a = 1;\nprint(;\nfloat b = 2;\nprint(‸b);", "a b", "float b"),
    ];
    let mut editor = Editor::new();
    for (name, text, symbols, hover) in cases {
        assert_eq!(outline(&editor.ask("documentSymbol", name, text)), symbols);
        let shown = editor.ask("hover", name, text);
        assert_eq!(string(&shown["contents"]["value"]), hover);
        let diagnostics = editor.diagnostics(name);
        assert_eq!(diagnostics.len(), 1, "{diagnostics:?}");
    }
}

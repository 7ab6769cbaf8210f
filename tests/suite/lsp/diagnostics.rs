//! The errors and warnings that an editor is sent.

use std::fs;

use polyvm_compiler::analysis::{Analyzer, Buffers};
use polyvm_compiler::{Compilation, LANGUAGES, Options, Sources, language_of_path};
use polyvm_vm::on_large_stack;
use serde_json::json;

use super::editor::Editor;
use crate::support::{files_under, project};

#[track_caller]
fn assert_one(diagnostics: &[String], start: &str, mention: &str) {
    let fits = |it: &String| it.starts_with(start) && it.contains(mention);
    assert!(
        matches!(diagnostics, [only] if fits(only)),
        "{diagnostics:?}"
    );
}

#[test]
fn each_language_reports_its_mistakes() {
    let cases = [
        ("a.es", "box\n{ x 1 } bax", "1:8-1:11", "`box`"),
        ("a.zomic", "red 0\nbleu 0", "1:0-1:4", "`blue`"),
        (
            "a.s3d",
            "produce(\"a\") {\n  brik(1, 1, 1) }",
            "1:2-1:6",
            "`brick`",
        ),
        (
            "a.geo",
            "let A = Point();\nlet B = Piont();",
            "1:8-1:13",
            "`Piont`",
        ),
        (
            "A.BLOX",
            "int size = 1;\nprint(sise);",
            "1:6-1:10",
            "`size`",
        ),
    ];
    let mut editor = Editor::new();
    for (name, text, range, mention) in cases {
        editor.open(name, text);
        assert_one(&editor.diagnostics(name), range, mention);
    }
}

#[test]
fn an_import_comes_from_the_editor_while_it_is_open_and_else_from_the_disk() {
    let mut editor = Editor::new();
    editor.folder.write("lib.s3d", "let side = 2");
    let main = "import \"lib.s3d\" as lib\nproduce(\"a\") { ovoid(lib::side) }";
    editor.open("a.s3d", main);
    assert_eq!(editor.diagnostics("a.s3d"), [""; 0]);

    editor.open("lib.s3d", "\nlet side = nothing");
    assert_one(&editor.diagnostics("a.s3d"), "0:0-0:23", "lib.s3d:2:12: ");

    let library = json!({ "textDocument": { "uri": editor.uri("lib.s3d") } });
    editor.notify("textDocument/didClose", library);
    assert_eq!(editor.diagnostics("a.s3d"), [""; 0]);
    assert_eq!(editor.diagnostics("lib.s3d"), [""; 0]);

    editor.folder.write("lib.s3d", "let other = 2");
    assert_one(&editor.diagnostics("a.s3d"), "1:26-1:30", "`side`");
}

#[test]
fn a_script_that_another_names_is_checked_but_never_run() {
    let mut editor = Editor::new();
    let endless = "produce(\"a\") { while true { 1 } ovoid(1) }";
    editor.folder.write("endless.s3d", endless);
    editor.open("a.es", "#shape part \"endless.s3d\"\npart");
    assert_eq!(editor.diagnostics("a.es"), [""; 0]);

    editor
        .folder
        .write("a.es", "#shape part \"endless.s3d\"\npart");
    let importer = "import \"a.es\" as a\nproduce(\"a\") { a::solid() }";
    editor.open("b.s3d", importer);
    assert_eq!(editor.diagnostics("b.s3d"), [""; 0]);

    editor.open("endless.s3d", "produce(\"a\") { ovid(1) }");
    assert_one(&editor.diagnostics("a.es"), "0:0-0:25", "`ovid`");
}

#[cfg(unix)]
#[test]
fn a_script_cannot_include_the_server_s_own_input() {
    let mut editor = Editor::new();
    editor.open("a.es", "#include \"/dev/stdin\"\nbox");
    assert_one(&editor.diagnostics("a.es"), "0:0-", "not a regular file");
}

#[test]
fn the_editor_gets_the_same_errors_as_the_compiler_gives() {
    let options = Options {
        checks_only: true,
        is_dry_run: true,
        in_order: true,
        ..Options::default()
    };
    let compare = || {
        let mut error_count = 0;
        for path in files_under(&project("tests/scripts")) {
            let (Some(language), Ok(text)) = (language_of_path(&path), fs::read_to_string(&path))
            else {
                continue;
            };
            let mut sources = Sources::default();
            let file = sources.load(&path).unwrap();
            let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
            let compiled = (language.open)(&options).compile(&mut compilation, file);
            let mut expected = compiled.err().unwrap_or_default();
            error_count += expected.len();
            expected.append(&mut compilation.warnings);
            let expected: Vec<_> = expected.iter().map(|it| it.resolve(&sources)).collect();

            let analyzer = Analyzer::new(language, LANGUAGES);
            let analysis = analyzer.analyze(&path, &text, &Buffers::default()).unwrap();
            let found: Vec<_> = analysis.diagnostics().map(|(_, it)| it).collect();
            assert_eq!(found, expected, "{}", path.display());
        }
        error_count
    };
    assert!(on_large_stack(compare) > 0);
}

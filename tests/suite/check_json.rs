//! `polyvm check --format json`.

use serde_json::{Value, json};

use crate::support::Folder;

/// The entries that checking `files` prints. The exit status must be `status`.
#[track_caller]
fn entries(folder: &Folder, files: &str, status: i32) -> Vec<Value> {
    let ran = folder.polyvm(&format!("check --format json {files}"));
    assert_eq!(ran.status, Some(status), "{ran:?}");
    serde_json::from_slice(&ran.stdout).unwrap()
}

/// The file, the line and the severity of each entry.
fn outline(entries: &[Value]) -> Value {
    let outline = |entry: &Value| json!([entry["file"], entry["line"], entry["severity"]]);
    entries.iter().map(outline).collect()
}

#[test]
fn an_entry_has_its_place_in_characters() {
    let folder = Folder::with(
        "a.s3d",
        "// A box.\r\nlet a = [\"😀\", gear(1)]\r\nlet b = gear(2)",
    );
    let expected = json!({
        "file": "a.s3d", "line": 2, "column": 15, "end_line": 2, "end_column": 19,
        "severity": "error",
        "message": "nothing is named `gear`",
        "help": null,
        "related": [{
            "file": "a.s3d", "line": 3, "column": 9, "end_line": 3, "end_column": 13,
            "message": "also here",
        }],
    });
    assert_eq!(entries(&folder, "a.s3d", 1), [expected]);
}

#[test]
fn warnings_alone_are_a_success() {
    let folder = Folder::with("good.es", "box");
    assert_eq!(outline(&entries(&folder, "good.es", 0)), json!([]));
    folder.write("odd.s3d", "let r = 1\nproduce(\"p\") { 2r }");
    let found = entries(&folder, "odd.s3d", 0);
    assert_eq!(outline(&found), json!([["odd.s3d", 2, "warning"]]));
    assert_eq!(found[0]["help"], "for their product, write `2 * r`");
}

#[test]
fn all_the_files_share_one_array() {
    let folder = Folder::with("a.blox", "int x = \"a\";\nprnt(x);");
    folder.write("b.s3d", "import \"lib.s3d\" as lib");
    folder.write("lib.s3d", "\n\nlet a: Int = true");
    let found = entries(&folder, "a.blox gone.geo b.s3d", 2);
    let expected = json!([
        ["a.blox", 1, "error"],
        ["a.blox", 2, "error"],
        ["gone.geo", null, "error"],
        ["lib.s3d", 3, "error"],
    ]);
    assert_eq!(outline(&found), expected);
    assert!(
        found[2]["message"]
            .as_str()
            .unwrap()
            .starts_with("cannot read")
    );
    assert_eq!(found[3]["related"][0]["file"], "b.s3d");
}

#[test]
fn it_lists_more_errors_than_a_person_is_shown() {
    let folder = Folder::with("a.blox", "int a = ;\n".repeat(50));
    assert_eq!(entries(&folder, "a.blox", 1).len(), 50);
}

//! The server's life, its positions, and what it does with faulty messages.

use serde_json::{Value, json};

use super::editor::{Editor, items, range};

#[test]
fn the_exit_status_says_whether_shutdown_came_first() {
    let mut editor = Editor::new();
    assert_eq!(editor.request("shutdown", Value::Null), Value::Null);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.finish(), Some(0));

    let mut editor = Editor::new();
    editor.notify("exit", Value::Null);
    assert_eq!(editor.finish(), Some(1));
}

#[test]
fn a_faulty_message_gets_an_error_and_the_server_goes_on() {
    let mut editor = Editor::uninitialized();
    let mut code = |method| editor.response(method, json!({}))["error"]["code"].take();
    assert_eq!(code("textDocument/hover"), -32002);
    assert_eq!(code("initialize"), Value::Null);
    assert_eq!(code("textDocument/hover"), -32602);
    assert_eq!(code("textDocument/unheardOf"), -32601);

    editor.send("{ not json");
    assert_eq!(editor.receive()["error"]["code"], -32700);
    editor.notify("textDocument/didOpen", json!({}));
    assert_eq!(editor.receive()["method"], "window/logMessage");

    assert_eq!(editor.ask("hover", "notes.txt", "box"), Value::Null);
    assert!(editor.ask("hover", "a.es", "box").is_object());
}

#[test]
fn columns_count_utf16_units_with_any_line_end() {
    let mut editor = Editor::new();
    for end in ["\n", "\r\n"] {
        let text = format!("// é{end}/* 😀 */ int n = 1;{end}print(\"😀😀\"); print(‸n);{end}");
        let found = editor.ask("definition", "a.blox", &text);
        assert_eq!(range(&found[0]["range"]), "1:13-1:14");
        let hover = editor.ask("hover", "a.blox", &text);
        assert_eq!(range(&hover["range"]), "2:21-2:22");
    }
    let found = editor.ask("definition", "a.blox", "\u{feff}int n = 1; print(‸n);");
    assert_eq!(range(&found[0]["range"]), "0:5-0:6");
}

#[test]
fn an_edit_of_a_range_counts_utf16_units_too() {
    let mut editor = Editor::new();
    editor.open("a.es", "box\r\n/* 😀 */ box\r\n");
    let position = |character| json!({ "line": 1, "character": character });
    let change = json!({ "range": { "start": position(10), "end": position(11) }, "text": "qq" });
    let document = json!({ "uri": editor.uri("a.es"), "version": 2 });
    let params = json!({ "textDocument": document, "contentChanges": [change] });
    editor.notify("textDocument/didChange", params);

    // The diagnostics come unasked.
    while editor.receive()["params"]["version"] != 2 {}
    let diagnostics = editor.diagnostics("a.es");
    assert!(diagnostics[0].starts_with("1:9-1:13 "), "{diagnostics:?}");
    assert!(diagnostics[0].contains("`bqqx`"), "{diagnostics:?}");
}

#[test]
fn semantic_tokens_are_relative_and_never_span_lines() {
    let mut editor = Editor::uninitialized();
    let result = editor.request("initialize", json!({ "capabilities": {} }));
    let types = &result["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"];

    let text = "/* 😀\r\nb */ fun f(x: Int): Int { x + 1 }";
    let tokens = editor.ask("semanticTokens/full", "a.s3d", text);
    let describe = |it: &[Value]| {
        let name = types[it[3].as_u64().unwrap() as usize].as_str().unwrap();
        format!("{} {} {} {name}", it[0], it[1], it[2])
    };
    let found: Vec<_> = items(&tokens["data"]).chunks(5).map(describe).collect();
    let expected = [
        "0 0 5 comment",
        "1 0 4 comment",
        "0 5 3 keyword",
        "0 4 1 function",
        "0 2 1 parameter",
        "0 3 3 type",
        "0 6 3 type",
        "0 6 1 parameter",
        "0 2 1 operator",
        "0 2 1 number",
    ];
    assert_eq!(found, expected);
}

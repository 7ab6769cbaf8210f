//! An editor for tests, which talks to a real `polyvm lsp` in a folder of its own.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::Folder;

/// Marks the cursor in the text of a test.
const CURSOR: char = '‸';

pub struct Editor {
    pub folder: Folder,
    server: Child,
    output: BufReader<ChildStdout>,
    /// The latest diagnostics for each URI.
    published: HashMap<String, Vec<Value>>,
}

impl Editor {
    /// Starts a server, and sends it nothing.
    pub fn uninitialized() -> Self {
        let folder = Folder::empty();
        let mut command = folder.command("lsp");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.stderr(Stdio::null()).spawn().unwrap();
        Self {
            output: BufReader::new(server.stdout.take().unwrap()),
            folder,
            server,
            published: HashMap::new(),
        }
    }

    pub fn new() -> Self {
        let mut editor = Self::uninitialized();
        let symbols = json!({ "hierarchicalDocumentSymbolSupport": true });
        let capabilities = json!({ "textDocument": { "documentSymbol": symbols } });
        editor.request("initialize", json!({ "capabilities": capabilities }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let folder = self.folder.path("").canonicalize().unwrap();
        format!("file://{}/{name}", folder.display())
    }

    /// Sends a frame with any body.
    pub fn send(&mut self, body: &str) {
        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        let input = self.server.stdin.as_mut().unwrap();
        input.write_all(frame.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// The next message. If it has diagnostics, they are also recorded.
    pub fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert_ne!(self.output.read_line(&mut header).unwrap(), 0, "it ended");
        }
        let length = header.trim().strip_prefix("Content-Length: ").unwrap();
        let mut body = vec![0; length.parse().unwrap()];
        self.output.read_exact(&mut body).unwrap();
        let message: Value = serde_json::from_slice(&body).unwrap();

        if let Some(diagnostics) = message["params"]["diagnostics"].as_array() {
            let uri = message["params"]["uri"].as_str().unwrap();
            self.published.insert(uri.to_owned(), diagnostics.clone());
        }
        message
    }

    /// Sends a request, and returns the whole of its response.
    pub fn response(&mut self, method: &str, params: Value) -> Value {
        let request = json!({ "jsonrpc": "2.0", "id": 7, "method": method, "params": params });
        self.send(&request.to_string());
        let mut messages = std::iter::repeat_with(|| self.receive());
        messages.find(|message| message["id"] == 7).unwrap()
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.response(method, params);
        assert_eq!(response["error"], Value::Null);
        response["result"].take()
    }

    /// Opens a document, and returns the parameters for a request at its cursor or at its end.
    pub fn open(&mut self, name: &str, marked: &str) -> Value {
        let uri = self.uri(name);
        let text = marked.replace(CURSOR, "");
        let document = json!({ "uri": uri, "languageId": "", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));

        let before = marked.split(CURSOR).next().unwrap();
        let position = json!({
            "line": before.matches('\n').count(),
            "character": before.rsplit('\n').next().unwrap().encode_utf16().count(),
        });
        json!({ "textDocument": { "uri": uri }, "position": position })
    }

    /// Opens a document, and makes the request `textDocument/METHOD` at its cursor.
    #[track_caller]
    pub fn ask(&mut self, method: &str, name: &str, marked: &str) -> Value {
        let params = self.open(name, marked);
        self.request(&format!("textDocument/{method}"), params)
    }

    /// The diagnostics of a document, each as `LINE:COLUMN-LINE:COLUMN MESSAGE`.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        // The server sends all that are due before it answers any request.
        let uri = self.uri(name);
        let params = json!({ "textDocument": { "uri": uri } });
        self.request("textDocument/documentSymbol", params);
        let describe = |it: &Value| format!("{} {}", range(&it["range"]), string(&it["message"]));
        self.published[&uri].iter().map(describe).collect()
    }

    /// Closes the server's input, and returns its exit status.
    pub fn finish(&mut self) -> Option<i32> {
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

#[track_caller]
pub fn string(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[track_caller]
pub fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// A range as `LINE:COLUMN-LINE:COLUMN`, counting from 0 as the protocol does.
pub fn range(range: &Value) -> String {
    let position = |end: &str| format!("{}:{}", range[end]["line"], range[end]["character"]);
    format!("{}-{}", position("start"), position("end"))
}

//! Reads and writes the protocol's frames: headers, a blank line, and a JSON-RPC message.
//!
//! `lsp_server` has a reader too, but it cannot say which request was malformed, nor find the next
//! frame after a bad header. This one turns each fault into an error for the editor, and goes on.

use std::io::{self, BufRead, BufReader, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

const LENGTH_HEADER: &str = "content-length:";

/// A frame that holds no message.
pub(super) struct Malformed {
    /// The id to answer to, which is null if there is none.
    id: Value,
    code: ErrorCode,
    cause: String,
}

impl Malformed {
    fn unreadable(cause: impl ToString) -> Self {
        Self {
            id: Value::Null,
            code: ErrorCode::ParseError,
            cause: cause.to_string(),
        }
    }

    /// Writes the error response. A `Response` cannot stand for it, since that must have an id.
    pub fn answer(&self, output: &mut impl Write) -> io::Result<()> {
        let error = json!({ "code": self.code as i32, "message": self.cause });
        let body = json!({ "jsonrpc": "2.0", "id": self.id, "error": error }).to_string();
        write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        output.flush()
    }
}

pub(super) type Incoming = Result<Message, Malformed>;

/// Waits for a message, and takes those that have come with it. Returns `None` at the end.
pub(super) fn read_batch(input: &mut BufReader<impl Read>) -> Option<Vec<Incoming>> {
    let mut batch = vec![read(input)?];
    // Only whole frames are taken, so that none has to wait for the rest of a later one.
    while read_frame(&mut input.buffer()).is_some() {
        batch.extend(read(input));
    }
    Some(batch)
}

fn read(input: &mut impl BufRead) -> Option<Incoming> {
    Some(read_frame(input)?.and_then(|body| parse(&body)))
}

/// The body of the next frame, or `None` if the input ends before that does.
fn read_frame(input: &mut impl BufRead) -> Option<Result<Vec<u8>, Malformed>> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok()?;
        let line = String::from_utf8_lossy(line.strip_suffix(b"\n")?).to_ascii_lowercase();
        if !line.trim().is_empty() {
            has_header = true;
        } else if has_header {
            break;
        }
        // What is left of a frame with a wrong length stands before the next header, on its line.
        if let Some((_, number)) = line.rsplit_once(LENGTH_HEADER) {
            length = number.trim().parse::<u64>().ok();
        }
    }

    let Some(length) = length else {
        let cause = "the message has no valid `Content-Length` header";
        return Some(Err(Malformed::unreadable(cause)));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    (body.len() as u64 == length).then_some(Ok(body))
}

fn parse(body: &[u8]) -> Incoming {
    // An editor may send the bytes of a file that is not UTF-8 just as they are.
    let text = String::from_utf8_lossy(body);
    let value: Value = serde_json::from_str(&text).map_err(Malformed::unreadable)?;
    let id = value.get("id").cloned();
    let is_response = value.get("method").is_none();
    match serde_json::from_value(value) {
        // A request whose id has a wrong type would pass for a notification, and get no answer.
        Ok(Message::Notification(_)) if id.as_ref().is_some_and(|id| !id.is_null()) => {}
        Ok(Message::Response(_)) if !is_response => {}
        Ok(message) => return Ok(message),
        Err(_) => {}
    }
    Err(Malformed {
        id: id
            .filter(|id| id.is_number() || id.is_string())
            .unwrap_or_default(),
        code: ErrorCode::InvalidRequest,
        cause: "a request needs a `method`, and an `id` that is a string or a 32-bit integer"
            .to_owned(),
    })
}

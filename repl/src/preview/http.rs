//! HTTP/1.1 for one page on the same machine, over `httparse`, which is hyper's parser.
//!
//! Each connection has a thread and carries one request, so no request ever waits for another. A
//! request is bounded in its size and in the time that it may take to arrive.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use httparse::Status;

/// A browser sends the cookies of every program on `localhost`, so the head needs some room.
const MAX_HEAD_BYTES: u64 = 64 << 10;
const MAX_HEADERS: usize = 128;

/// Far more than real settings take.
const MAX_BODY_BYTES: u64 = 1 << 20;

/// How long a whole request may take to arrive, and how long a reply waits for its reader.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Closing a socket that has unread bytes resets it, which may destroy the reply. So the rest of a
/// refused request is read and dropped for this long.
const LINGER: Duration = Duration::from_secs(2);

/// How long to wait after a failure to accept, which means that there are too many open files.
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(50);

/// These forbid caching, and keep other sites from framing the page or embedding what it fetches.
const COMMON_HEADERS: &str = "\
    Cache-Control: no-store\r\n\
    Connection: close\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n\
    X-Frame-Options: DENY\r\n";

pub(super) struct Request {
    pub method: String,
    /// The path, and the query if there is one.
    pub target: String,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    /// The value of each header that has this name.
    pub fn header_values(&self, name: &str) -> Vec<&str> {
        let headers = self.headers.iter();
        let named = headers.filter(|(other, _)| other.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str()).collect()
    }
}

pub(super) struct Reply {
    status: u16,
    content_type: &'static str,
    body: Arc<Vec<u8>>,
}

impl Reply {
    pub fn ok(content_type: &'static str, body: impl Into<Arc<Vec<u8>>>) -> Self {
        Self {
            status: 200,
            content_type,
            body: body.into(),
        }
    }

    pub fn text(status: u16, message: &str) -> Self {
        Self {
            status,
            ..Self::ok("text/plain; charset=utf-8", message.as_bytes().to_vec())
        }
    }

    fn write(&self, mut out: &TcpStream, with_body: bool) -> io::Result<()> {
        // The reason phrase after the status is optional, and clients ignore it.
        let head = format!(
            "HTTP/1.1 {} \r\n{COMMON_HEADERS}Content-Type: {}\r\nContent-Length: {}\r\n\r\n",
            self.status,
            self.content_type,
            self.body.len()
        );
        out.write_all(head.as_bytes())?;
        if with_body {
            out.write_all(&self.body)?;
        }
        out.shutdown(Shutdown::Write)
    }
}

impl From<io::Error> for Reply {
    fn from(_: io::Error) -> Self {
        Self::text(408, "the request did not arrive whole")
    }
}

/// Answers the requests that come to `listener`, on threads of its own.
pub(super) fn serve(
    listener: TcpListener,
    answer: impl Fn(&Request) -> Reply + Send + Sync + 'static,
) {
    let answer = Arc::new(answer);
    thread::spawn(move || {
        for stream in listener.incoming() {
            let Ok(stream) = stream else {
                thread::sleep(ACCEPT_RETRY_DELAY);
                continue;
            };
            // A connection that fails, or gets no thread, is closed. The page then asks again.
            let answer = answer.clone();
            _ = thread::Builder::new().spawn(move || _ = converse(&stream, &*answer));
        }
    });
}

fn converse(stream: &TcpStream, answer: &dyn Fn(&Request) -> Reply) -> io::Result<()> {
    // Nagle's algorithm would hold a reply's body for 40 ms, which is longer than a step of a drag.
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    match read_request(stream) {
        Ok(request) => answer(&request).write(stream, request.method != "HEAD"),
        Err(refusal) => {
            refusal.write(stream, true)?;
            io::copy(&mut TimedReader::new(stream, LINGER), &mut io::sink()).map(drop)
        }
    }
}

/// Reads a stream until a deadline, however slowly the bytes trickle in.
struct TimedReader<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl<'a> TimedReader<'a> {
    fn new(stream: &'a TcpStream, time: Duration) -> Self {
        Self {
            stream,
            deadline: Instant::now() + time,
        }
    }
}

impl Read for TimedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.deadline.checked_duration_since(Instant::now());
        self.stream
            .set_read_timeout(Some(left.ok_or(io::ErrorKind::TimedOut)?))?;
        self.stream.read(buffer)
    }
}

/// Fails with the reply that refuses the request.
fn read_request(mut stream: &TcpStream) -> Result<Request, Reply> {
    let mut reader = BufReader::new(TimedReader::new(stream, TIMEOUT));
    let mut request = read_head(&mut reader)?;
    let lengths = request.header_values("Content-Length");
    let length = match (
        &lengths[..],
        &request.header_values("Transfer-Encoding")[..],
    ) {
        ([], []) => Some(0),
        ([length], []) => Some(length.parse().map_err(|_| malformed())?),
        ([], [coding]) if coding.eq_ignore_ascii_case("chunked") => None,
        _ => return Err(malformed()),
    };
    if length > Some(MAX_BODY_BYTES) {
        return Err(body_too_large());
    }
    if !request.header_values("Expect").is_empty() {
        stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
    }

    request.body = match length {
        Some(length) => read_exactly(&mut reader, length)?,
        None => read_chunks(&mut reader.take(MAX_BODY_BYTES))?,
    };
    Ok(request)
}

fn read_head(reader: &mut impl BufRead) -> Result<Request, Reply> {
    let too_large = || Reply::text(431, "the request's headers are too large");
    let mut reader = reader.take(MAX_HEAD_BYTES);
    let mut head = Vec::new();
    while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") {
        if reader.read_until(b'\n', &mut head)? == 0 {
            return Err(if reader.limit() == 0 {
                too_large()
            } else {
                malformed()
            });
        }
    }

    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut parsed = httparse::Request::new(&mut headers);
    match parsed.parse(&head) {
        Ok(Status::Complete(_)) => {}
        Err(httparse::Error::TooManyHeaders) => return Err(too_large()),
        _ => return Err(malformed()),
    }
    let headers = parsed.headers.iter().map(|header| {
        let value = String::from_utf8_lossy(header.value);
        (header.name.to_owned(), value.into_owned())
    });
    Ok(Request {
        method: parsed.method.unwrap_or_default().to_owned(),
        target: parsed.path.unwrap_or_default().to_owned(),
        headers: headers.collect(),
        body: Vec::new(),
    })
}

/// Reads a body in the chunked coding. The lines between its chunks count towards the limit.
fn read_chunks(reader: &mut io::Take<impl BufRead>) -> Result<Vec<u8>, Reply> {
    let mut body = Vec::new();
    loop {
        let mut line = Vec::new();
        reader.read_until(b'\n', &mut line)?;
        let length = match httparse::parse_chunk_size(&line) {
            Ok(Status::Complete((_, length))) if length < reader.limit() => length,
            Ok(Status::Complete(_)) => return Err(body_too_large()),
            _ if reader.limit() == 0 => return Err(body_too_large()),
            _ => return Err(malformed()),
        };
        body.extend(read_exactly(reader, length)?);
        reader.skip_until(b'\n')?;
        if length == 0 {
            return Ok(body);
        }
    }
}

fn read_exactly(reader: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    reader.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn malformed() -> Reply {
    Reply::text(400, "this is not an HTTP request that the preview can read")
}

fn body_too_large() -> Reply {
    let limit = MAX_BODY_BYTES >> 20;
    Reply::text(413, &format!("a request may hold at most {limit} MiB"))
}

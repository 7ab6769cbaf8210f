//! The preview's HTTP server. It answers from memory, and only to its own page.
//!
//! | Request | Reply |
//! |---|---|
//! | `GET /` | the page |
//! | `GET /status?after=N` | the status as JSON, once its version is other than N |
//! | `GET /model` | the last good model |
//! | `PUT /settings` | takes a seed, a frame and sliders, and runs the file again |
//! | `PUT /drag` | moves a point of a figure, and gives the new model |

use std::io::{self, Cursor, Read};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use polyvm_export::viewer;
use polyvm_session::error::new_error;
use polyvm_session::{Error, ErrorKind};
use tiny_http::{Header, Method, Request, Response, Server};

use super::drag::DragStep;
use super::page::SharedPage;
use super::settings::Settings;

/// How long a request for the status waits for a change. The limit frees the thread of a page
/// that has been closed.
const LONG_POLL_TIMEOUT: Duration = Duration::from_secs(20);

/// Far more than real settings take. It keeps a request from filling the memory.
const MAX_BODY_BYTES: u64 = 1 << 20;

/// These forbid caching, and keep other sites from framing the page or embedding what it fetches.
const COMMON_HEADERS: [(&str, &str); 4] = [
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
];

type Reply = Response<Cursor<Arc<[u8]>>>;
type OnSettings = Box<dyn Fn(Settings) + Send + Sync>;

/// Listens on the loopback address, on threads of its own, and returns the address.
pub(super) fn start(
    port: u16,
    page: Arc<SharedPage>,
    on_settings: OnSettings,
) -> Result<SocketAddr, Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
        new_error(
            ErrorKind::Io(error.kind()),
            format!("cannot listen on port {port}: {error}; `--port` chooses another"),
        )
    })?;
    let address = listener.local_addr()?;
    disable_nagle(&listener)?;
    let server = Server::from_listener(listener, None).map_err(io::Error::other)?;

    let router = Arc::new(Router { page, on_settings });
    thread::spawn(move || {
        for mut request in server.incoming_requests() {
            // A request may wait for a long time, so each has a thread.
            let router = router.clone();
            thread::spawn(move || {
                let reply = router.answer(&mut request);
                // This fails if the page has been closed, and then it needs no reply.
                _ = request.respond(reply);
            });
        }
    });
    Ok(address)
}

/// Makes the listener's connections send at once. A reply is written in two parts, and Nagle's
/// algorithm would hold the second for 40 ms, which is longer than a step of a drag takes.
///
/// Connections inherit the option. The standard library sets it only on a stream, so the socket is
/// looked at as one.
fn disable_nagle(listener: &TcpListener) -> io::Result<()> {
    #[cfg(unix)]
    let socket = std::os::fd::OwnedFd::from(listener.try_clone()?);
    #[cfg(windows)]
    let socket = std::os::windows::io::OwnedSocket::from(listener.try_clone()?);
    TcpStream::from(socket).set_nodelay(true)
}

struct Router {
    page: Arc<SharedPage>,
    on_settings: OnSettings,
}

impl Router {
    fn answer(&self, request: &mut Request) -> Reply {
        if !is_from_own_page(request) {
            return text_reply(
                403,
                "the preview answers only its own page, at 127.0.0.1 or localhost",
            );
        }
        let (path, query) = request.url().split_once('?').unwrap_or((request.url(), ""));
        match (request.method(), path) {
            (Method::Get, "/") => {
                let html = viewer::live_page();
                reply(200, "text/html; charset=utf-8", html.into_bytes().into())
            }
            (Method::Get, "/status") => self.get_status(query),
            (Method::Get, "/model") => match self.page.model() {
                Some(model) => reply(200, "application/octet-stream", model),
                None => text_reply(404, "no run has made a model yet"),
            },
            (Method::Put, "/settings") if self.page.has_settings() => self.put_settings(request),
            (Method::Put, "/drag") => self.put_drag(request),
            _ => text_reply(404, "the preview has no such page"),
        }
    }

    fn get_status(&self, query: &str) -> Reply {
        let seen = query
            .strip_prefix("after=")
            .and_then(|version| version.parse().ok());
        let status = self.page.wait_for_status(seen, LONG_POLL_TIMEOUT);
        reply(
            200,
            "application/json",
            status.to_string().into_bytes().into(),
        )
    }

    fn put_drag(&self, request: &mut Request) -> Reply {
        let Some(figure) = self.page.figure() else {
            return text_reply(404, "only a figure from a file has points to drag");
        };
        let json = serde_json::from_reader(request.as_reader().take(MAX_BODY_BYTES));
        let Some(step) = json.ok().and_then(|json| DragStep::from_json(&json)) else {
            return text_reply(400, r#"write {"point": NAME, "to": [X, Y]}"#);
        };
        match figure.drag(&step).map(Arc::<[u8]>::from) {
            Ok(model) if self.page.keep_dragged(&figure, model.clone()) => {
                reply(200, "application/octet-stream", model)
            }
            Ok(_) => text_reply(409, "the script has run again"),
            Err(error) => text_reply(422, &error.to_string()),
        }
    }

    fn put_settings(&self, request: &mut Request) -> Reply {
        let json = serde_json::from_reader(request.as_reader().take(MAX_BODY_BYTES));
        let Some(settings) = json.ok().and_then(|json| Settings::from_json(&json)) else {
            return text_reply(
                400,
                r#"write {"seed": NUMBER, "sliders": {"NAME": NUMBER}}"#,
            );
        };
        (self.on_settings)(settings);
        text_reply(202, "accepted")
    }
}

/// Guards against other sites that are open in the same browser.
///
/// A site that points its own name at the loopback address (DNS rebinding) shows in `Host`, and a
/// cross-origin request shows in `Origin`. Any port is allowed, since a tunnel may change it.
fn is_from_own_page(request: &Request) -> bool {
    let [host] = header_values(request, "Host")[..] else {
        return false;
    };
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let is_loopback = name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost");

    let origins = header_values(request, "Origin");
    is_loopback
        && origins
            .iter()
            .all(|origin| origin.strip_prefix("http://") == Some(host))
}

fn header_values<'a>(request: &'a Request, name: &'static str) -> Vec<&'a str> {
    let headers = request
        .headers()
        .iter()
        .filter(|header| header.field.equiv(name));
    headers.map(|header| header.value.as_str()).collect()
}

fn reply(status: u16, content_type: &str, body: Arc<[u8]>) -> Reply {
    let headers = COMMON_HEADERS
        .into_iter()
        .chain([("Content-Type", content_type)])
        .map(|(name, value)| Header::from_bytes(name, value).expect("the headers are ASCII"))
        .collect();
    let length = body.len();
    let response = Response::new(
        status.into(),
        headers,
        Cursor::new(body),
        Some(length),
        None,
    );
    // The length is known, so even a large body needs no chunked encoding.
    response.with_chunked_threshold(usize::MAX)
}

fn text_reply(status: u16, message: &str) -> Reply {
    reply(
        status,
        "text/plain; charset=utf-8",
        message.as_bytes().into(),
    )
}

//! The preview's HTTP server. It answers from memory, and only to its own page.

use std::io::{self, Cursor, Read};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use polyvm_export::viewer;
use tiny_http::{Header, Method, Request, Response, Server};

use super::{Board, Settings};
use crate::{Error, ErrorKind};

/// How long a request for the status waits for news.
const PATIENCE: Duration = Duration::from_secs(20);

const MAX_SETTINGS_BYTES: u64 = 1 << 20;

/// These keep other sites from framing the page or embedding what it fetches.
const COMMON_HEADERS: [(&str, &str); 4] = [
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
];

type Reply = Response<Cursor<Arc<[u8]>>>;
type OnSettings = Box<dyn Fn(Settings) + Send + Sync>;

/// Listens on the loopback address. Port 0 is any that is free.
pub(super) fn start(
    port: u16,
    board: Arc<Board>,
    on_settings: OnSettings,
) -> Result<SocketAddr, Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
        Error::new(
            ErrorKind::Io(error.kind()),
            format!("cannot listen on port {port}: {error}; `--port` chooses another"),
        )
    })?;
    let address = listener.local_addr()?;
    let server = Server::from_listener(listener, None).map_err(io::Error::other)?;
    let routes = Arc::new(Routes { board, on_settings });
    thread::spawn(move || {
        for mut request in server.incoming_requests() {
            let routes = routes.clone();
            // A request may wait, so each has a thread. A page that has closed needs no reply.
            thread::spawn(move || {
                let reply = routes.answer(&mut request);
                _ = request.respond(reply);
            });
        }
    });
    Ok(address)
}

struct Routes {
    board: Arc<Board>,
    on_settings: OnSettings,
}

impl Routes {
    fn answer(&self, request: &mut Request) -> Reply {
        if !is_from_own_page(request) {
            return plain(
                403,
                "the preview answers only its own page, at 127.0.0.1 or localhost",
            );
        }
        let (path, query) = request.url().split_once('?').unwrap_or((request.url(), ""));
        match (request.method(), path) {
            (Method::Get, "/") => reply(
                200,
                "text/html; charset=utf-8",
                viewer::live_page().into_bytes().into(),
            ),
            (Method::Get, "/status") => {
                let seen = query
                    .strip_prefix("after=")
                    .and_then(|version| version.parse().ok());
                reply(
                    200,
                    "application/json",
                    self.board
                        .status_after(seen, PATIENCE)
                        .to_string()
                        .into_bytes()
                        .into(),
                )
            }
            (Method::Get, "/model") => match self.board.read().model.clone() {
                Some(model) => reply(200, "application/octet-stream", model),
                None => plain(404, "no run has made a model yet"),
            },
            (Method::Put, "/settings") if self.board.read().settings.is_some() => {
                self.take_settings(request)
            }
            _ => plain(404, "the preview has no such page"),
        }
    }

    fn take_settings(&self, request: &mut Request) -> Reply {
        let json = serde_json::from_reader(request.as_reader().take(MAX_SETTINGS_BYTES));
        let Some(settings) = json.ok().and_then(|json| Settings::from_json(&json)) else {
            return plain(
                400,
                r#"write {"seed": NUMBER, "sliders": {"NAME": NUMBER}}"#,
            );
        };
        (self.on_settings)(settings);
        plain(202, "accepted")
    }
}

/// A site that points its own name at this machine shows in `Host`, and one that calls from outside shows in `Origin`.
/// The port is not compared, since a tunnel may change it.
fn is_from_own_page(request: &Request) -> bool {
    let values = |name: &'static str| {
        request
            .headers()
            .iter()
            .filter(move |header| header.field.equiv(name))
            .map(|header| header.value.as_str())
    };
    let [host] = values("Host").collect::<Vec<_>>()[..] else {
        return false;
    };
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(host, |(name, _)| name);
    ["127.0.0.1", "localhost"]
        .iter()
        .any(|own| own.eq_ignore_ascii_case(name))
        && values("Origin").all(|origin| origin.strip_prefix("http://") == Some(host))
}

fn reply(status: u16, content_type: &str, body: Arc<[u8]>) -> Reply {
    let headers = COMMON_HEADERS
        .into_iter()
        .chain([("Content-Type", content_type)]);
    let headers = headers
        .map(|(name, value)| Header::from_bytes(name, value).expect("the headers are ASCII"));
    let length = body.len();
    Response::new(
        status.into(),
        headers.collect(),
        Cursor::new(body),
        Some(length),
        None,
    )
    .with_chunked_threshold(usize::MAX)
}

fn plain(status: u16, message: &str) -> Reply {
    reply(
        status,
        "text/plain; charset=utf-8",
        message.as_bytes().into(),
    )
}

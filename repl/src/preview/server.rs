//! The preview's HTTP server. It answers from memory, and only to its own page.
//!
//! | Request | Reply |
//! |---|---|
//! | `GET /` | the page |
//! | `GET /status?after=N` | the status as JSON, once its version is other than N |
//! | `GET /model` | the last good model |
//! | `PUT /settings` | takes a seed, a frame and sliders, and runs the file again |
//! | `PUT /drag` | moves a point of a figure, and gives the new model |
//! | `POST /pick` | takes a ray, and gives the line that made the part which it meets |
//! | `POST /download` | takes a format and a view, and gives the model as a file |
//!
//! The last two change nothing. They are not `GET`s because they take work, and another site can
//! have a browser send a `GET` with no `Origin`.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use polyvm_export::viewer;
use polyvm_runtime::io_errors::cause;
use polyvm_session::error::new_error;
use polyvm_session::{Error, ErrorKind};
use polyvm_vm::on_large_stack;
use serde_json::Value;

use super::download::Download;
use super::drag::DragStep;
use super::http::{self, Reply, Request};
use super::model::ShownModel;
use super::page::SharedPage;
use super::pick::Pick;
use super::settings::Settings;

/// How long a request for the status waits for a change. The limit frees the thread of a page
/// that has been closed.
const LONG_POLL_TIMEOUT: Duration = Duration::from_secs(20);

const BYTES: &str = "application/octet-stream";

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
            format!(
                "cannot listen on port {port}: {}; `--port` chooses another",
                cause(&error)
            ),
        )
    })?;
    let address = listener.local_addr()?;
    let router = Router { page, on_settings };
    http::serve(listener, move |request| {
        router.answer(request).unwrap_or_else(|refusal| refusal)
    });
    Ok(address)
}

struct Router {
    page: Arc<SharedPage>,
    on_settings: OnSettings,
}

impl Router {
    /// Fails with the reply that says what is wrong.
    fn answer(&self, request: &Request) -> Result<Reply, Reply> {
        if !is_from_own_page(request) {
            let message = "the preview answers only its own page, at 127.0.0.1 or localhost";
            return Err(Reply::text(403, message));
        }
        let target = request.target.as_str();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        match (request.method.as_str(), path) {
            ("GET", "/") => {
                let html = viewer::live_page().into_bytes();
                Ok(Reply::ok("text/html; charset=utf-8", html))
            }
            ("GET", "/status") => Ok(self.get_status(query)),
            ("GET", "/model") => Ok(Reply::ok(BYTES, self.model()?.packed.clone())),
            ("PUT", "/settings") if self.page.has_settings() => self.put_settings(request),
            ("PUT", "/drag") => self.put_drag(request),
            ("POST", "/pick") => self.pick(request),
            ("POST", "/download") => self.download(request),
            _ => Err(Reply::text(404, "the preview has no such page")),
        }
    }

    fn model(&self) -> Result<Arc<ShownModel>, Reply> {
        let missing = || Reply::text(404, "no run has made a model yet");
        self.page.model().ok_or_else(missing)
    }

    fn get_status(&self, query: &str) -> Reply {
        let seen = query
            .strip_prefix("after=")
            .and_then(|version| version.parse().ok());
        json_reply(&self.page.wait_for_status(seen, LONG_POLL_TIMEOUT))
    }

    fn put_drag(&self, request: &Request) -> Result<Reply, Reply> {
        let missing = || Reply::text(404, "only a figure from a file has points to drag");
        let figure = self.page.figure().ok_or_else(missing)?;
        let form = r#"{"point": NAME, "to": [X, Y]}"#;
        let step = read_json(request, DragStep::from_json, form)?;
        let model = Arc::new(figure.drag(&step).map_err(failure)?);
        if !self.page.keep_dragged(&figure, model.clone()) {
            return Err(Reply::text(409, "the script has run again"));
        }
        Ok(Reply::ok(BYTES, model.packed.clone()))
    }

    fn put_settings(&self, request: &Request) -> Result<Reply, Reply> {
        let form = r#"{"seed": NUMBER, "sliders": {"NAME": NUMBER}}"#;
        (self.on_settings)(read_json(request, Settings::from_json, form)?);
        Ok(Reply::text(202, "accepted"))
    }

    fn pick(&self, request: &Request) -> Result<Reply, Reply> {
        let form = r#"{"origin": [X, Y, Z], "direction": [X, Y, Z]}"#;
        let pick = read_json(request, Pick::from_json, form)?;
        let model = self.model()?;
        let found = on_large_stack(|| pick.answer(&model)).map_err(failure)?;
        Ok(json_reply(&found))
    }

    fn download(&self, request: &Request) -> Result<Reply, Reply> {
        let form = r#"{"format": NAME}, with a format that the status lists"#;
        let model = self.model()?;
        let download = read_json(request, |json| Download::from_json(json, &model), form)?;
        let file = on_large_stack(|| download.write(&model)).map_err(failure)?;
        Ok(Reply::ok(BYTES, file))
    }
}

/// What `read` makes of the body. If that is nothing, the reply says what `form` it must have.
fn read_json<T>(
    request: &Request,
    read: impl FnOnce(&Value) -> Option<T>,
    form: &str,
) -> Result<T, Reply> {
    let json = serde_json::from_slice(&request.body).ok();
    let refusal = || Reply::text(400, &format!("write {form}"));
    json.as_ref().and_then(read).ok_or_else(refusal)
}

fn json_reply(json: &Value) -> Reply {
    Reply::ok("application/json", json.to_string().into_bytes())
}

/// The reply to a request that was understood, but could not be carried out.
fn failure(error: impl ToString) -> Reply {
    Reply::text(422, &error.to_string())
}

/// Guards against other sites that are open in the same browser.
///
/// A site that points its own name at the loopback address (DNS rebinding) shows in `Host`, and a
/// cross-origin request shows in `Origin`. Any port is allowed, since a tunnel may change it.
fn is_from_own_page(request: &Request) -> bool {
    let [host] = request.header_values("Host")[..] else {
        return false;
    };
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let is_loopback = name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost");

    let origins = request.header_values("Origin");
    is_loopback
        && origins
            .iter()
            .all(|origin| origin.strip_prefix("http://") == Some(host))
}

//! The live preview and the offline page. What needs a browser is in `tests/browser`.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::support::Folder;

const ENDLESS: &str = r#"produce("endless") { while (true) { 1 + 1 } }"#;

/// A `polyvm` that serves a page.
struct Served {
    child: Child,
    address: SocketAddr,
}

impl Served {
    fn start(folder: &Folder, args: &str, input: &str) -> Self {
        let mut command = folder.command(args);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        let line = BufReader::new(child.stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        let address = line
            .strip_prefix("viewing at http://")
            .unwrap()
            .trim_end_matches('/')
            .parse()
            .unwrap();
        Self { child, address }
    }

    fn view(folder: &Folder, args: &str) -> Self {
        Self::start(folder, &format!("view {args}"), "")
    }

    fn type_in(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    fn exchange(&self, request: &str, headers: &str, body: &str) -> (u16, Vec<u8>) {
        let (mut stream, mut reply) = (TcpStream::connect(self.address).unwrap(), Vec::new());
        let length = body.len();
        write!(stream, "{request} HTTP/1.1\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n{body}")
            .unwrap();
        stream.read_to_end(&mut reply).unwrap();
        let body_start = reply
            .windows(4)
            .position(|bytes| bytes == b"\r\n\r\n")
            .unwrap()
            + 4;
        (
            str::from_utf8(&reply[9..12]).unwrap().parse().unwrap(),
            reply.split_off(body_start),
        )
    }

    fn ask(&self, request: &str, body: &str) -> (u16, Vec<u8>) {
        self.exchange(request, &format!("Host: {}\r\n", self.address), body)
    }

    fn set(&self, settings: Value) -> u16 {
        self.ask("PUT /settings", &settings.to_string()).0
    }

    /// Follows the status, as the page does, until it is as wanted.
    #[track_caller]
    fn status_when(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let mut seen = Value::Null;
        loop {
            let status: Value =
                serde_json::from_slice(&self.ask(&format!("GET /status?after={seen}"), "").1)
                    .unwrap();
            if is_wanted(&status) {
                return status;
            }
            assert_ne!(
                status["version"], seen,
                "the preview has settled on {status}"
            );
            seen = status["version"].clone();
        }
    }

    /// The header of the model.
    fn model(&self) -> Value {
        let packed = self.ask("GET /model", "").1;
        let (length, rest) = packed.split_first_chunk().unwrap();
        serde_json::from_slice(&rest[..u32::from_le_bytes(*length) as usize]).unwrap()
    }

    #[track_caller]
    fn model_when_it_has(&self, text: &str) -> Value {
        let has_text = || self.model()["description"].as_str().unwrap().contains(text);
        self.status_when(|status| status["modelVersion"] != 0 && has_text());
        self.model()
    }

    #[track_caller]
    fn await_error(&self, text: &str) {
        self.status_when(|status| {
            status["error"]
                .as_str()
                .is_some_and(|error| error.contains(text))
        });
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn the_server_listens_on_loopback() {
    let folder = Folder::with("a.es", "box");
    // The address that is printed is the one that the socket reports.
    assert_eq!(
        Served::view(&folder, "a.es").address.ip(),
        Ipv4Addr::LOCALHOST
    );
}

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let folder = Folder::with("a.es", "box");
    let served = Served::view(&folder, "a.es");
    let (own, port) = (served.address, served.address.port());
    let foreign = [
        String::new(),
        format!("Host: other.example:{port}\r\n"),
        format!("Host: localhost.other.example:{port}\r\n"),
        format!("Host: {own}.other.example\r\n"),
        format!("Host: {own}\r\nHost: other.example\r\n"),
        format!("Host: {own}\r\nOrigin: http://other.example\r\n"),
        format!("Host: {own}\r\nOrigin: http://127.0.0.1:1\r\n"),
        format!("Host: {own}\r\nOrigin: null\r\n"),
    ];
    for headers in &foreign {
        for request in ["GET /", "GET /status", "GET /model", "PUT /settings"] {
            assert_eq!(
                served
                    .exchange(request, headers, r#"{"seed":2,"sliders":{}}"#)
                    .0,
                403,
                "{request} {headers}"
            );
        }
    }
    for host in [own.to_string(), format!("localhost:{port}")] {
        assert_eq!(
            served
                .exchange(
                    "GET /",
                    &format!("Host: {host}\r\nOrigin: http://{host}\r\n"),
                    ""
                )
                .0,
            200
        );
    }
}

#[test]
fn nothing_is_served_from_the_disk() {
    let folder = Folder::with("a.es", "box");
    folder.write("private.txt", "private");
    let served = Served::view(&folder, "a.es");
    let absolute = folder.path("private.txt").display().to_string();
    for path in [
        "/a.es",
        "/private.txt",
        "/model/../private.txt",
        "/%2e/private.txt",
        &absolute,
    ] {
        assert_eq!(served.ask(&format!("GET {path}"), "").0, 404, "{path}");
    }
}

#[test]
fn settings_are_numbers_for_the_seed_and_the_sliders() {
    let folder = Folder::with(
        "a.es",
        "#define N 2 (int:1-9)\n#define M 1\nN * { x 1 } M * { y 1 } box",
    );
    let served = Served::view(&folder, "a.es -D N=3");
    let slider = json!({"name": "N", "value": 3.0, "low": 1.0, "high": 9.0, "isInteger": true});
    assert_eq!(
        served.model_when_it_has("3 instances")["sliders"],
        json!([slider])
    );

    assert_eq!(served.set(json!({"seed": 1, "sliders": {"N": "box"}})), 400);
    assert_eq!(served.ask("PUT /settings", "{").0, 400);
    assert_eq!(
        served.set(json!({"seed": 5, "sliders": {"N": 7, "M": 2}})),
        202
    );
    served.model_when_it_has("7 instances");
    assert_eq!(
        served.status_when(|_| true)["settings"],
        json!({"seed": 5, "sliders": {"N": 7.0}})
    );

    // With its slider gone, N is again what `-D` makes it.
    folder.write("a.es", "#define N 4\nN * { x 1 } 2 * { y 1 } box");
    served.model_when_it_has("6 instances");
}

#[test]
fn includes_are_followed_even_before_they_exist() {
    let folder = Folder::with("a.es", "#include \"lib/b.es\"");
    let served = Served::view(&folder, "a.es");
    served.await_error("b.es");
    fs::create_dir(folder.path("lib")).unwrap();
    folder.write("lib/b.es", "box box");
    served.model_when_it_has("2 instances");

    // This is how many editors save.
    folder.write("new", "box box box");
    fs::rename(folder.path("new"), folder.path("lib/b.es")).unwrap();
    served.model_when_it_has("3 instances");
}

#[test]
fn an_error_leaves_the_last_good_model() {
    let folder = Folder::with("a.es", "box box");
    let served = Served::view(&folder, "a.es");
    let good = served.model_when_it_has("2 instances");
    folder.write("new", "box\nbocks");
    fs::rename(folder.path("new"), folder.path("a.es")).unwrap();
    served.await_error("a.es:2:1");
    assert_eq!(served.model(), good);
}

#[test]
fn a_save_replaces_a_run_that_never_ends() {
    let folder = Folder::with("a.s3d", ENDLESS);
    let served = Served::view(&folder, "a.s3d");
    assert_eq!(
        served.status_when(|status| status["version"] != 0)["isRunning"],
        true
    );
    folder.write("a.s3d", r#"produce("cube") { cuboid(1.0, 1.0, 1.0) }"#);
    served.model_when_it_has("cube");
}

#[test]
fn each_run_has_the_time_limit() {
    let folder = Folder::with("a.s3d", ENDLESS);
    let served = Served::view(&folder, "a.s3d --timeout 0.05");
    served.await_error("--timeout");
}

#[test]
fn the_repl_shows_each_input() {
    let folder = Folder::with("a.zomic", "");
    let mut served = Served::start(&folder, "repl --lang zomic", ":view\n");
    let start = served.model_when_it_has("0 struts")["turtle"].clone();
    assert_eq!(start["location"], json!([0.0, 0.0, 0.0]));

    served.type_in("blue 0 rotate around red 0");
    let moved = served.model_when_it_has("1 strut")["turtle"].clone();
    assert!(moved["location"] != start["location"] && moved["axes"] != start["axes"]);
    served.type_in("mauve 0");
    served.await_error("mauve");
    served.type_in(":undo");
    assert_eq!(served.model_when_it_has("0 struts")["turtle"], start);
    assert_eq!(served.set(json!({"seed": 2, "sliders": {}})), 404);

    served.type_in(":lang geoscript");
    served.status_when(|status| status["title"] == "GeoScript");
    assert!(served.model()["svg"].as_str().unwrap().starts_with("<svg"));
}

#[test]
fn a_missing_file_and_a_busy_port_are_reported() {
    let folder = Folder::with("a.es", "box");
    folder
        .polyvm("view b.es")
        .fails(2, &["b.es", "no such file"]);
    let busy = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = busy.local_addr().unwrap().port().to_string();
    folder
        .polyvm(&format!("view a.es --port {port}"))
        .fails(2, &[&port, "--port"]);
}

#[test]
fn text_from_a_script_is_never_markup() {
    let markup = "</script><marquee>";
    let folder = Folder::with(
        "a.s3d",
        format!("produce(\"{markup}\") {{ print([\"{markup}\"]) cuboid(1.0, 1.0, 1.0) }}"),
    );
    assert_eq!(
        Served::view(&folder, "a.s3d").model_when_it_has(markup)["objects"][0]["name"],
        markup
    );

    folder.polyvm("run a.s3d -o a&b.html").ok();
    let page = folder.text("a&b.html");
    assert!(page.contains("<title>a&amp;b</title>"));
    assert!(!page.contains("<marquee>"));
    assert_eq!(page.matches("</script").count(), 2);
}

//! The live preview's server, and what it follows. What needs a browser is in `tests/browser`.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::mesh_files::{binary_stl, cube};
use crate::shapes::WEDGE;
use crate::support::Folder;

const ENDLESS: &str = r#"produce("endless") { while (true) { 1 + 1 } }"#;

/// A `polyvm` that serves a page.
pub struct PreviewProcess {
    child: Child,
    pub address: SocketAddr,
}

impl PreviewProcess {
    /// Starts the command, types `input`, and waits until it prints its address.
    pub fn start(folder: &Folder, args: &str, input: &str) -> Self {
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

    pub fn view(folder: &Folder, args: &str) -> Self {
        Self::start(folder, &format!("view {args}"), "")
    }

    pub fn type_in(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    /// Sends one HTTP request, such as `GET /`, and returns the status and the body of the reply.
    pub fn request_with_headers(&self, request: &str, headers: &str, body: &str) -> (u16, Vec<u8>) {
        let mut stream = TcpStream::connect(self.address).unwrap();
        let length = body.len();
        write!(stream, "{request} HTTP/1.1\r\n{headers}").unwrap();
        write!(
            stream,
            "Content-Length: {length}\r\nConnection: close\r\n\r\n{body}"
        )
        .unwrap();

        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        let status = &reply["HTTP/1.1 ".len()..][..3];
        let status = str::from_utf8(status).unwrap().parse().unwrap();
        let headers_end = reply
            .windows(4)
            .position(|bytes| bytes == b"\r\n\r\n")
            .unwrap();
        (status, reply.split_off(headers_end + 4))
    }

    /// Sends a request as the preview's own page would.
    pub fn request(&self, request: &str, body: &str) -> (u16, Vec<u8>) {
        let headers = format!("Host: {}\r\n", self.address);
        self.request_with_headers(request, &headers, body)
    }

    /// Returns the status of the reply.
    fn put_settings(&self, settings: Value) -> u16 {
        self.request("PUT /settings", &settings.to_string()).0
    }

    /// Follows the status, as the page does, until it is as wanted.
    #[track_caller]
    pub fn status_when(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let mut seen = Value::Null;
        loop {
            let status: Value =
                serde_json::from_slice(&self.request(&format!("GET /status?after={seen}"), "").1)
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
        let packed = self.request("GET /model", "").1;
        let (length, rest) = packed.split_first_chunk().unwrap();
        serde_json::from_slice(&rest[..u32::from_le_bytes(*length) as usize]).unwrap()
    }

    /// Waits for a model whose description holds `text`, and returns its header.
    #[track_caller]
    pub fn model_when_it_has(&self, text: &str) -> Value {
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

impl Drop for PreviewProcess {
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
        PreviewProcess::view(&folder, "a.es").address.ip(),
        Ipv4Addr::LOCALHOST
    );
}

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let folder = Folder::with("a.es", "box");
    let preview = PreviewProcess::view(&folder, "a.es");
    let own = preview.address;
    let port = own.port();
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
        for request in [
            "GET /",
            "GET /status",
            "GET /model",
            "PUT /settings",
            "POST /pick",
            "POST /download",
        ] {
            let settings = r#"{"seed":2,"sliders":{}}"#;
            let (status, _) = preview.request_with_headers(request, headers, settings);
            assert_eq!(status, 403, "{request} {headers}");
        }
    }
    for host in [own.to_string(), format!("localhost:{port}")] {
        let headers = format!("Host: {host}\r\nOrigin: http://{host}\r\n");
        let (status, _) = preview.request_with_headers("GET /", &headers, "");
        assert_eq!(status, 200);
    }
}

#[test]
fn nothing_is_served_from_the_disk() {
    let folder = Folder::with("a.es", "box");
    folder.write("private.txt", "private");
    let preview = PreviewProcess::view(&folder, "a.es");
    let absolute = folder.path("private.txt").display().to_string();
    for path in [
        "/a.es",
        "/private.txt",
        "/model/../private.txt",
        "/%2e/private.txt",
        &absolute,
    ] {
        assert_eq!(preview.request(&format!("GET {path}"), "").0, 404, "{path}");
    }
}

#[test]
fn settings_are_numbers_for_the_seed_and_the_sliders() {
    let folder = Folder::with(
        "a.es",
        "#define N 2 (int:1-9)\n#define M 1\nN * { x 1 } M * { y 1 } box",
    );
    let preview = PreviewProcess::view(&folder, "a.es -D N=3");
    let slider = json!({"name": "N", "value": 3.0, "low": 1.0, "high": 9.0, "isInteger": true, "isBoolean": false});
    assert_eq!(
        preview.model_when_it_has("3 instances")["sliders"],
        json!([slider])
    );

    assert_eq!(
        preview.put_settings(json!({"seed": 1, "sliders": {"N": "box"}})),
        400
    );
    assert_eq!(preview.request("PUT /settings", "{").0, 400);
    assert_eq!(
        preview.put_settings(json!({"seed": 5, "sliders": {"N": 7, "M": 2}})),
        202
    );
    preview.model_when_it_has("7 instances");
    assert_eq!(
        preview.status_when(|_| true)["settings"],
        json!({"seed": 5, "sliders": {"N": 7.0}})
    );

    // With its slider gone, N is again what `-D` makes it.
    folder.write("a.es", "#define N 4\nN * { x 1 } 2 * { y 1 } box");
    preview.model_when_it_has("6 instances");
}

#[test]
fn the_page_may_choose_any_frame_of_an_animation() {
    let folder = Folder::with("a.es", "(frames + frame) * { x 1 } box");
    let preview = PreviewProcess::view(&folder, "a.es --frames 4 --frame 1");
    preview.model_when_it_has("5 instances");
    let put = |frame| preview.put_settings(json!({"seed": 1, "sliders": {}, "frame": frame}));
    assert_eq!([put(-1), put(99)], [400, 202]);
    preview.model_when_it_has("7 instances");
    let status = preview.status_when(|_| true);
    assert_eq!([&status["frame"], &status["frames"]], [3, 4]);
}

#[test]
fn includes_are_followed_even_before_they_exist() {
    let folder = Folder::with("a.es", "#include \"lib/b.es\"");
    let preview = PreviewProcess::view(&folder, "a.es");
    preview.await_error("b.es");
    fs::create_dir(folder.path("lib")).unwrap();
    folder.write("lib/b.es", "box box");
    preview.model_when_it_has("2 instances");

    // This is how many editors save.
    folder.write("new", "box box box");
    fs::rename(folder.path("new"), folder.path("lib/b.es")).unwrap();
    preview.model_when_it_has("3 instances");
}

#[test]
fn imported_meshes_and_fonts_are_followed() {
    let script = r#"import "m.stl" as m
        produce("p") { m::solid()  text("I", 5, "f.ttf")->extrude(1)->up(5) }"#;
    let folder = Folder::with("a.s3d", script);
    let preview = PreviewProcess::view(&folder, "a.s3d");
    preview.await_error("m.stl");
    folder.write("m.stl", binary_stl("", &cube()));
    preview.await_error("font file");
    folder.write("f.ttf", dejavu::sans::regular());
    preview.model_when_it_has("24 triangles");
}

#[test]
fn the_files_of_shapes_are_followed() {
    let folder = Folder::with("a.es", "#shape wedge \"wedge.obj\"\nwedge");
    let preview = PreviewProcess::view(&folder, "a.es");
    preview.await_error("no such file");
    folder.write("wedge.obj", WEDGE);
    preview.model_when_it_has("1 instance");
    folder.write("wedge.obj", "v 0 0 0\nf 1 2 3");
    preview.await_error("wedge.obj");
}

#[test]
fn an_error_leaves_the_last_good_model() {
    let folder = Folder::with("a.es", "box box");
    let preview = PreviewProcess::view(&folder, "a.es");
    let good = preview.model_when_it_has("2 instances");
    folder.write("new", "box\nbocks");
    fs::rename(folder.path("new"), folder.path("a.es")).unwrap();
    preview.await_error("a.es:2:1");
    assert_eq!(preview.model(), good);
}

#[test]
fn a_save_replaces_a_run_that_never_ends() {
    let folder = Folder::with("a.s3d", ENDLESS);
    let preview = PreviewProcess::view(&folder, "a.s3d");
    assert_eq!(
        preview.status_when(|status| status["version"] != 0)["isRunning"],
        true
    );
    folder.write("a.s3d", r#"produce("cube") { cuboid(1.0, 1.0, 1.0) }"#);
    preview.model_when_it_has("cube");
}

#[test]
fn each_run_has_the_time_limit() {
    let folder = Folder::with("a.s3d", ENDLESS);
    let preview = PreviewProcess::view(&folder, "a.s3d --timeout 0.05");
    preview.await_error("--timeout");
}

#[test]
fn the_repl_shows_each_input() {
    let folder = Folder::with("a.zomic", "");
    let mut preview = PreviewProcess::start(&folder, "repl --lang zomic", ":view\n");
    let start = preview.model_when_it_has("0 struts")["turtle"].clone();
    assert_eq!(start["location"], json!([0.0, 0.0, 0.0]));

    preview.type_in("blue 0 rotate around red 0");
    let moved = preview.model_when_it_has("1 strut")["turtle"].clone();
    assert!(moved["location"] != start["location"] && moved["axes"] != start["axes"]);
    preview.type_in("mauve 0");
    preview.await_error("mauve");
    preview.type_in(":undo");
    assert_eq!(preview.model_when_it_has("0 struts")["turtle"], start);
    assert_eq!(preview.put_settings(json!({"seed": 2, "sliders": {}})), 404);

    preview.type_in(":lang geoscript");
    preview.status_when(|status| status["title"] == "GeoScript");
    assert!(preview.model()["svg"].as_str().unwrap().starts_with("<svg"));
}

#[test]
fn a_stopped_run_shows_its_model_so_far() {
    let folder = Folder::with("a.es", "box\n{ x 2 } box\n{ x 4 } arm\nrule arm { box }");
    let mut preview = PreviewProcess::start(&folder, "repl --lang eisenscript", ":view\n");
    preview.type_in(":break arm\n:debug a.es");
    // There are two boxes, and a rod for each axis of the frame.
    preview.model_when_it_has("5 instances");
    preview.type_in(":c");
    preview.model_when_it_has("3 instances");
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
        PreviewProcess::view(&folder, "a.s3d").model_when_it_has(markup)["levels"][0]["objects"][0]
            ["name"],
        markup
    );

    folder.polyvm("run a.s3d -o a&b.html").ok();
    let page = folder.text("a&b.html");
    assert!(page.contains("<title>a&amp;b</title>"));
    assert!(!page.contains("<marquee>"));
    assert_eq!(page.matches("</script").count(), 2);
}

#[test]
fn a_dragged_point_keeps_to_its_rules() {
    let script =
        "let A, B = Point(); x((A, B)) = 0, 4; y((A, B)) = 0; let P = Point() on Segment(AB);";
    let folder = Folder::with("a.geo", script);
    let preview = PreviewProcess::view(&folder, "a.geo");
    preview.status_when(|status| status["canDrag"] == true);

    for (goal, expected) in [([1.0, 0.2], 1.0), ([3.5, -1.0], 3.5)] {
        let step = json!({"point": "P", "to": goal}).to_string();
        assert_eq!(preview.request("PUT /drag", &step).0, 200);
        let at = preview.model()["handles"]["points"][2]["at"].clone();
        let [x, y] = [0, 1].map(|axis| at[axis].as_f64().unwrap());
        assert!((x - expected).abs() < 0.01 && y.abs() < 1e-9, "{at}");
    }

    let step = r#"{"point": "P", "to": [1, 0]}"#;
    let foreign = format!(
        "Host: {}\r\nOrigin: http://example.com\r\n",
        preview.address
    );
    assert_eq!(
        preview.request_with_headers("PUT /drag", &foreign, step).0,
        403
    );
    assert_eq!(
        preview
            .request("PUT /drag", r#"{"point": "P", "to": [1]}"#)
            .0,
        400
    );
    assert_eq!(
        (folder.names(), folder.text("a.geo")),
        (vec!["a.geo".to_owned()], script.to_owned())
    );
}

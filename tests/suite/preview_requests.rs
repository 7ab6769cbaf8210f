//! What the preview's server does with clicks, with downloads, and with requests of any size.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::Folder;
use crate::viewer::PreviewProcess;

/// A preview of a script, once it has a model.
fn preview(name: &str, script: &str) -> (Folder, PreviewProcess) {
    let folder = Folder::with(name, script);
    let preview = PreviewProcess::view(&folder, name);
    preview.model_when_it_has("");
    (folder, preview)
}

/// What a ray meets that comes down the z axis through `x` and `y`.
fn pick(preview: &PreviewProcess, [x, y]: [f64; 2], object: Option<&str>) -> Value {
    let ray =
        json!({"origin": [x, y, 1000], "direction": [0, 0, -1], "reach": 0.01, "object": object});
    let (status, body) = preview.request("POST /pick", &ray.to_string());
    assert_eq!(status, 200);
    serde_json::from_slice(&body).unwrap()
}

/// The file, line and column that such a ray leads to.
fn place(preview: &PreviewProcess, at: [f64; 2]) -> Value {
    pick(preview, at, None)["source"]["place"].take()
}

#[test]
fn a_click_finds_the_call_of_an_eisenscript_primitive() {
    let script = "box\n{ x 2 } box\n{ z 5 s 0.2 } r\nrule r md 1 > cone { r }\n{ x 4 } line";
    // A random choice makes the calls go through the queue.
    for ending in ["", "\n{ x 9 } q rule q { box } rule q { sphere }"] {
        let (_folder, preview) = preview("a.es", &format!("{script}{ending}"));
        assert_eq!(place(&preview, [0.1, 0.1]), "a.es:1:1");
        assert_eq!(place(&preview, [0.5, 0.5]), "a.es:4:15");
        assert_eq!(place(&preview, [4.5, 0.505]), "a.es:5:9");
        assert_eq!(
            pick(&preview, [2.5, 0.5], None),
            json!({"distance": 999.0, "source": {"place": "a.es:2:9", "text": "{ x 2 } box"}})
        );
        assert_eq!(pick(&preview, [1.5, 0.5], None), Value::Null);
    }
}

#[test]
fn a_click_finds_one_of_a_billion_instances() {
    let script = "set maxobjects 2000000000\n1000 * { x 2 } row\nrule row { 1000 * { y 2 } pile }\n\
        rule pile { 500 * { z -2 } pair }\nrule pair { box\n{ x 1 } sphere }";
    let (_folder, preview) = preview("a.es", script);
    assert_eq!(place(&preview, [700.5, 900.5]), "a.es:5:13");
    assert_eq!(place(&preview, [701.5, 900.5]), "a.es:6:9");
}

#[test]
fn a_click_finds_the_statement_of_a_strut() {
    // Blue 5 is +y, and a strut of size 3 is 75 mm long. The ball between belongs to the first.
    let (_folder, preview) = preview("a.zomic", "size 3 blue 5\n\nsize 3 blue 5");
    assert_eq!(place(&preview, [0.0, 40.0]), "a.zomic:1:1");
    assert_eq!(place(&preview, [0.0, 75.0]), "a.zomic:1:1");
    assert_eq!(place(&preview, [0.0, 110.0]), "a.zomic:3:1");
}

#[test]
fn a_click_finds_the_call_that_made_a_simplex_surface() {
    let script = "fun peg(): Solid {\ncuboid(2.0, 2.0, 30.0)\n}\nproduce(\"a\") {\n\
        cuboid(20.0, 20.0, 10.0) -\ncuboid(4.0, 4.0, 4.0)->move(5.0, 0.0, 5.0)\n\
        peg()->move(-5.0, 0.0, 0.0)\n}\nproduce(\"b\") {\ncuboid(1.0, 1.0, 99.0)\n}";
    let (_folder, preview) = preview("a.s3d", script);
    assert_eq!(place(&preview, [0.0, 7.0]), "a.s3d:5:1");
    assert_eq!(place(&preview, [5.0, 0.0]), "a.s3d:6:1");
    assert_eq!(place(&preview, [-5.0, 0.0]), "a.s3d:2:1");
    assert_eq!(place(&preview, [0.0, 0.0]), "a.s3d:10:1");
    assert_eq!(
        pick(&preview, [0.0, 0.0], Some("a"))["source"]["place"],
        "a.s3d:5:1"
    );
}

#[test]
fn a_click_finds_where_a_blox_frame_was_created() {
    let script = "void main() {\nCreate Structure s;\nCreate Frame<2,1,1,Red> low;\n\
        Create Frame<1,1,1,Red> high;\nJoin(s, low<1,1,1>);\nJoin(s<2,1,1,T>, high<1,1,1,Bo>);\n\
        Display;\n}";
    let (_folder, preview) = preview("a.blox", script);
    assert_eq!(place(&preview, [5.0, 5.0]), "a.blox:3:14");
    assert_eq!(place(&preview, [15.0, 5.0]), "a.blox:4:14");
}

#[test]
fn a_click_finds_the_input_of_the_repl() {
    let folder = Folder::empty();
    let mut preview = PreviewProcess::start(&folder, "repl --lang eisenscript", ":view\n");
    // A rule takes the name of a primitive, even in a rule that was defined before it.
    preview.type_in("{ x 2 } box\nrule r { cone }\nrule cone { { y 2 } box }\nr");
    preview.model_when_it_has("2 instances");
    let text = |at| pick(&preview, at, None)["source"]["text"].take();
    assert_eq!(text([2.5, 0.5]), "{ x 2 } box");
    assert_eq!(text([0.5, 2.5]), "rule cone { { y 2 } box }");
}

#[test]
fn a_download_is_what_run_writes_and_leaves_no_file() {
    let (folder, preview) = preview("a.es", "box { x 2 color blue } box { y 2 } sphere");
    let formats = preview.status_when(|_| true)["formats"].take();
    assert_eq!(formats, json!(["png", "stl", "3mf", "glb", "obj", "ply"]));
    let camera = "4,3,9:1,1,0:0,1,0:30";
    for format in formats.as_array().unwrap() {
        let wanted = json!({"format": format, "camera": camera, "size": [32, 24]});
        let (status, file) = preview.request("POST /download", &wanted.to_string());
        let mut args = format!("run a.es -o - --format {}", format.as_str().unwrap());
        if format == "png" {
            args += &format!(" --camera {camera} --size 32x24");
        }
        assert_eq!(status, 200);
        assert!(file == folder.polyvm(&args).ok().stdout, "{format}");
    }
    assert_eq!(folder.names(), ["a.es"]);

    for wanted in [
        json!({"format": "html"}),
        json!({"format": "png", "camera": "1"}),
    ] {
        assert_eq!(
            preview.request("POST /download", &wanted.to_string()).0,
            400
        );
    }
    assert_eq!(preview.request("GET /download", "").0, 404);
}

#[test]
fn a_mesh_that_is_too_large_to_download_is_refused() {
    let script = "set maxobjects 9000000 1000 * { x 1 } r rule r { 1000 * { y 1 } sphere }";
    let (_folder, preview) = preview("a.es", script);
    let (status, message) = preview.request("POST /download", r#"{"format": "stl"}"#);
    assert_eq!(status, 422);
    assert!(String::from_utf8(message).unwrap().contains("polyvm run"));
}

/// Sends `text` as it is, with the server's address for `HOST`, and returns the reply's status.
fn status_of(preview: &PreviewProcess, text: &str) -> String {
    let mut stream = TcpStream::connect(preview.address).unwrap();
    let text = text.replace("HOST", &format!("Host: {}", preview.address));
    stream.write_all(text.as_bytes()).unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    reply["HTTP/1.1 ".len()..][..3].to_owned()
}

#[test]
fn a_request_that_is_too_large_is_refused_before_it_ends() {
    let (_folder, preview) = preview("a.es", "box");
    let put = "PUT /settings HTTP/1.1\r\nHOST\r\n";
    let chunked = format!("{put}Transfer-Encoding: chunked\r\n\r\n");
    let long = "a".repeat(100_000);
    for (request, status) in [
        (format!("GET /{long}"), "431"),
        (format!("GET / HTTP/1.1\r\nHOST\r\nCookie: {long}"), "431"),
        (format!("{put}{}\r\n", "A: b\r\n".repeat(200)), "431"),
        (
            format!("{put}Content-Length: 99999999999\r\n\r\n{long}"),
            "413",
        ),
        (format!("{chunked}ffffffff\r\n"), "413"),
        (
            format!("{chunked}{}", format!("186a0\r\n{long}\r\n").repeat(11)),
            "413",
        ),
        (format!("{put}Content-Length: -1\r\n\r\n"), "400"),
        ("no request\r\n\r\n".to_owned(), "400"),
        (
            format!("{chunked}a\r\n{{\"seed\":2,\r\nd\r\n\"sliders\":{{}}}}\r\n0\r\n\r\n"),
            "202",
        ),
    ] {
        assert_eq!(status_of(&preview, &request), status, "{request:.70}");
    }
}

#[test]
fn no_request_waits_for_another() {
    let (_folder, preview) = preview("a.es", "box");
    let version = preview.status_when(|status| status["isRunning"] == false)["version"].take();
    let open = |text: String| {
        let mut stream = TcpStream::connect(preview.address).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let get = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", preview.address);
    let mut waiting = Vec::new();
    let mut burst = Vec::new();
    for _ in 0..20 {
        waiting.push(open(get(&format!("/status?after={version}"))));
        waiting.push(open("GET / HT".to_owned()));
        burst.push(open(get("/model")));
    }

    for mut stream in burst {
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        assert!(reply.starts_with(b"HTTP/1.1 200"));
    }
    // The burst has been answered while all the others are still open and unanswered.
    for stream in waiting {
        stream.set_nonblocking(true).unwrap();
        assert!(stream.peek(&mut [0]).is_err());
    }
}

//! The live preview and the offline page. What needs a browser is in `tests/browser`.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Stdio};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::{Affine3A, Mat4, Vec3, Vec3A, Vec4};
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

/// A Menger sponge in the unit cube.
fn sponge(levels: u32) -> String {
    let mut script = format!("set maxobjects 2000000000\nsponge\nrule sponge md {levels} > box {{");
    for cell in 0..27 {
        let offsets = [cell % 3 - 1, cell / 3 % 3 - 1, cell / 9 - 1];
        if offsets.iter().filter(|&&offset| offset == 0).count() < 2 {
            let [x, y, z] = offsets;
            script += &format!("{{ s 1/3 x {x} y {y} z {z} }} sponge\n");
        }
    }
    script + "}\n"
}

/// A script that places this is never held as groups, and the mark itself is not drawn.
const NOT_GROUPED: &str = "template\n";

/// The bytes of an instance or of a group's member: three rows of a matrix, and one more word.
const RECORD_BYTES: usize = 52;

/// A shape as the page draws it.
struct DrawnShape {
    frame: Affine3A,
    color: [u8; 4],
}

impl DrawnShape {
    fn center(&self) -> Vec3 {
        self.frame.transform_point3(Vec3::splat(0.5))
    }

    /// The surface area, if the shape is a box.
    fn area(&self) -> f64 {
        let edges = self.frame.matrix3;
        let face = |axis| edges.col(axis).cross(edges.col((axis + 1) % 3)).length();
        2.0 * f64::from(face(0) + face(1) + face(2))
    }
}

/// The model in an offline page.
struct PageModel {
    page_size: usize,
    header: Value,
    body: Vec<u8>,
}

impl PageModel {
    fn of(name: &str, script: &str) -> Self {
        let folder = Folder::with(name, script);
        folder.polyvm(&format!("run {name} -o a.html")).ok();
        let page = folder.text("a.html");
        let (_, rest) = page.split_once("octet-stream\">").unwrap();
        let packed = STANDARD.decode(rest.split_once('<').unwrap().0).unwrap();
        let (length, rest) = packed.split_first_chunk().unwrap();
        let (header, body) = rest.split_at(u32::from_le_bytes(*length) as usize);
        Self {
            page_size: page.len(),
            header: serde_json::from_slice(header).unwrap(),
            body: body.to_vec(),
        }
    }

    fn buffer(&self, span: &Value) -> &[u8] {
        let [start, end] = [0, 1].map(|index| span[index].as_u64().unwrap() as usize);
        &self.body[start..end]
    }

    /// All that a level draws, with its groups expanded.
    fn shapes(&self, level: usize) -> Vec<DrawnShape> {
        let level = &self.header["levels"][level];
        let mut shapes = Vec::new();
        for object in level["objects"].as_array().unwrap() {
            for batch in object["batches"].as_array().unwrap() {
                for record in self.buffer(&batch["instances"]).chunks(RECORD_BYTES) {
                    let (frame, color) = read_record(record);
                    shapes.push(DrawnShape { frame, color });
                }
            }
        }
        for groups in level["groups"].as_array().unwrap() {
            let root = groups["root"].as_u64().unwrap() as usize;
            self.expand(groups, root, Affine3A::IDENTITY, &mut shapes);
        }
        assert_eq!(level["partCount"], shapes.len());
        shapes
    }

    fn expand(&self, groups: &Value, start: usize, outer: Affine3A, shapes: &mut Vec<DrawnShape>) {
        let members = self.buffer(&groups["members"]);
        let coloring = &self.buffer(&groups["colorings"]).as_chunks().0[start..];
        let number = |word| u32::from_le_bytes(word) as usize;
        let records = members[number(coloring[0]) * RECORD_BYTES..].chunks(RECORD_BYTES);
        for (record, &color) in records.zip(&coloring[2..][..number(coloring[1])]) {
            let (frame, kind) = read_record(record);
            let frame = outer * frame;
            if kind == [u8::MAX; 4] {
                self.expand(groups, number(color), frame, shapes);
            } else {
                shapes.push(DrawnShape { frame, color });
            }
        }
    }
}

fn read_record(record: &[u8]) -> (Affine3A, [u8; 4]) {
    let (words, _) = record.as_chunks();
    let row = |row: usize| Vec4::from([0, 1, 2, 3].map(|k| f32::from_le_bytes(words[4 * row + k])));
    let matrix = Mat4::from_cols(row(0), row(1), row(2), Vec4::W).transpose();
    (Affine3A::from_mat4(matrix), words[12])
}

/// Checks that `shapes` are exactly the red boxes of a sponge with this many levels.
#[track_caller]
fn assert_is_sponge(shapes: &[DrawnShape], levels: u32) {
    let side = 3_u32.pow(levels) as f32;
    let mut cells = Vec::new();
    for shape in shapes {
        let size = shape.frame.matrix3.abs() * Vec3A::splat(side);
        assert!(size.abs_diff_eq(Vec3A::ONE, 1e-3), "{size}");
        assert_eq!(shape.color, [255, 0, 0, 255]);

        let position = shape.center() * side;
        assert!(position.fract().abs_diff_eq(Vec3::splat(0.5), 1e-3));
        let cell = position.as_uvec3().to_array();
        for level in 0..levels {
            let is_middle = |index: &&u32| *index / 3_u32.pow(level) % 3 == 1;
            assert!(cell.iter().filter(is_middle).count() < 2, "{cell:?}");
        }
        cells.push(cell);
    }
    cells.sort_unstable();
    cells.dedup();
    assert_eq!([cells.len(), shapes.len()], [20_usize.pow(levels); 2]);
}

#[test]
fn a_small_model_is_whole_in_one_level() {
    let model = PageModel::of("a.es", &sponge(3));
    assert_eq!(model.header["levels"].as_array().unwrap().len(), 1);
    assert_eq!(model.header["levels"][0]["isSimplified"], false);
    assert_is_sponge(&model.shapes(0), 3);
}

#[test]
fn a_page_holds_each_shape_once() {
    // The torus has 512 vertices, and the cone 25.
    let flat = PageModel::of("a.es", "200 * { x 1 } r rule r { torus torus::gold cone }");
    assert_eq!(flat.shapes(0).len(), 600);
    let batches = flat.header["levels"][0]["objects"][0]["batches"].as_array();
    let sizes = batches.unwrap().iter();
    let sizes = sizes.map(|batch| flat.buffer(&batch["vertices"]).len() / 16);
    assert_eq!(sizes.collect::<Vec<_>>(), [512, 25]);

    let script =
        "set maxobjects 900000 t rule t md 17 { tetra octa { x 1 s 0.6 } t { y 1 s 0.6 } t }";
    let grouped = PageModel::of("a.es", script);
    let meshes = grouped.header["levels"][0]["groups"][0]["meshes"].as_array();
    let sizes = meshes.unwrap().iter();
    let sizes: Vec<_> = sizes
        .map(|mesh| grouped.buffer(&mesh["vertices"]).len() / 16)
        .collect();
    assert!(sizes.ends_with(&[4, 6]), "{sizes:?}");
}

#[test]
fn a_billion_boxes_give_a_small_page_with_smaller_sponges() {
    let model = PageModel::of("a.es", &sponge(7));
    assert!(model.page_size < 1 << 20);
    assert_eq!(model.header["partCount"], 1_280_000_000);
    assert_eq!(model.header["levels"][0]["isSimplified"], true);
    assert_is_sponge(&model.shapes(0), 4);
    assert_is_sponge(&model.shapes(1), 3);
}

#[test]
fn a_flat_sponge_stays_a_sponge() {
    let model = PageModel::of("a.es", &(sponge(4) + NOT_GROUPED));
    assert_eq!(model.header["levels"][1]["groups"], json!([]));
    assert_is_sponge(&model.shapes(1), 3);
}

#[test]
fn groups_have_the_places_and_colors_of_the_flat_model() {
    let script = "set maxobjects 1000000\nhalves\nrule halves md 18 > box {
        { s 0.5 1 1 x -0.5 hue 37 sat 0.97 } halves
        { s 0.5 1 1 x 0.5 b 0.98 a 0.99 blend blue 0.1 } halves
    }\n";
    let grouped = PageModel::of("a.es", script);
    let flat = PageModel::of("a.es", &(script.to_owned() + NOT_GROUPED));
    assert_eq!(grouped.header["levels"][0]["objects"], json!([]));
    assert_eq!(flat.header["levels"][0]["groups"], json!([]));

    let [grouped, flat] = [grouped, flat].map(|model| {
        let mut shapes = model.shapes(0);
        shapes.sort_by(|a, b| a.center().x.total_cmp(&b.center().x));
        shapes
    });
    assert_eq!([grouped.len(), flat.len()], [1 << 18; 2]);
    for (grouped, flat) in grouped.iter().zip(&flat) {
        assert_eq!(grouped.frame, flat.frame);
        assert_eq!(grouped.color, flat.color);
    }
}

#[test]
fn stand_ins_for_scattered_parts_keep_their_area_and_color() {
    let script = "set maxobjects 1000000
        40 * { x 1 } 40 * { y 1 } 40 * { z 1 } leaf
        rule leaf { { rx 30 s 0.1 color #f00 } box }
        rule leaf { { ry 30 x 0.3 s 0.1 color #00f } box }";
    let model = PageModel::of("a.es", script);
    let [whole, coarse] = [0, 1].map(|level| model.shapes(level));
    assert_eq!(whole.len(), 64_000);
    assert!((5_000..=20_000).contains(&coarse.len()));

    // The light that the shapes give in one channel. That of alpha is their area.
    let light = |shapes: &[DrawnShape], channel: usize| -> f64 {
        let level = |shape: &DrawnShape| f64::from(shape.color[channel]) / 255.0;
        shapes.iter().map(|it| it.area() * level(it).powi(2)).sum()
    };
    for channel in [0, 2, 3] {
        let ratio = light(&coarse, channel) / light(&whole, channel);
        assert!((0.9..1.1).contains(&ratio), "{ratio} in {channel}");
    }
}

#[test]
fn a_large_zome_is_simplified_for_both_kinds_of_browser() {
    let script = "repeat 50 { branch repeat 50 { branch repeat 40 { red 0 } yellow 1 } blue 5 }";
    let model = PageModel::of("a.zomic", script);
    let [fine, coarse] = [0, 1].map(|level| model.shapes(level).len());
    assert_eq!(model.header["levels"][0]["isSimplified"], true);
    assert!((20_000..=250_000).contains(&fine), "{fine}");
    assert!((2_000..=20_000).contains(&coarse), "{coarse}");
}

#[test]
fn the_preview_and_the_repl_take_groups() {
    let folder = Folder::with("a.es", sponge(7));
    let mut repl = PreviewProcess::start(&folder, "repl --lang eisenscript", ":view\n");
    repl.type_in(":load a.es");
    for preview in [repl, PreviewProcess::view(&folder, "a.es")] {
        let header = preview.model_when_it_has("1,280,000,000 instances");
        assert_eq!(header["levels"][0]["partCount"], 160_000);
    }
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

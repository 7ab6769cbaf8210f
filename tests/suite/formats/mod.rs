//! The formats that other tools open.

use std::io::{Cursor, Read};

use glam::{DAffine3, DQuat, DVec3};
use image::RgbImage;
use serde_json::Value;

use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

const RANDOM: &str = "6 * { x 1.5 color random } r rule r { box } rule r { { y 1 } sphere }";

fn written(name: &str, script: &str, args: &str) -> Vec<u8> {
    Folder::with(name, script)
        .polyvm(&format!("run {name} {args}"))
        .ok()
        .stdout
}

fn decode(png: &[u8]) -> RgbImage {
    image::load_from_memory(png).unwrap().into_rgb8()
}

fn picture(script: &str, args: &str) -> RgbImage {
    decode(&written(
        "a.es",
        &format!("set background #000 {script}"),
        &format!("--format png --size 64x48 {args}"),
    ))
}

/// The corners of the box around all that is not black.
fn extent(image: &RgbImage) -> Option<[u32; 4]> {
    let lit = image
        .enumerate_pixels()
        .filter(|(_, _, pixel)| pixel.0 != [0; 3])
        .map(|(x, y, _)| [x, y, x, y]);
    lit.reduce(|a, b| {
        [
            a[0].min(b[0]),
            a[1].min(b[1]),
            a[2].max(b[2]),
            a[3].max(b[3]),
        ]
    })
}

#[test]
fn every_primitive_shows_and_is_framed() {
    let far = "{ x 5000 s 100 } box";
    let flat = "{ s 1 1 0 } box";
    for shape in [
        "box",
        "sphere",
        "cylinder",
        "grid",
        "line",
        "triangle[0,0,0;1,0,0;0,1,0]",
        "{ z 1 } mesh",
        far,
        flat,
    ] {
        let [left, top, right, bottom] = extent(&picture(shape, "")).expect(shape);
        assert!(
            left > 0 && top > 0 && right < 63 && bottom < 47,
            "{shape} is cut off"
        );
        assert!(right - left > 44 || bottom - top > 33, "{shape} is small");
    }
    assert!(extent(&picture("dot", "")).is_some());
    assert_eq!(extent(&picture("", "")), None);
}

#[test]
fn a_vast_floor_is_left_out_of_the_framing() {
    let image = picture(
        "10 * { x 1 } sphere { y -1 s 900 1 900 color blue } box",
        "",
    );
    assert!(image.pixels().filter(|pixel| pixel[0] > pixel[2]).count() > 100);
}

#[test]
fn of_shapes_in_the_same_place_the_last_shows() {
    assert!(
        picture("50000 * { hue 1 } box { color blue } box", "")
            == picture("{ color blue } box", "")
    );
}

#[test]
fn a_picture_heeds_the_camera_and_background_of_its_script() {
    let image = picture(
        "set background #336699 set translation [2 0 -20] set scale 1 box",
        "",
    );
    assert_eq!(image[(32, 24)].0, [0x33, 0x66, 0x99]);
    // At a depth of 19, a unit is 24 / (19 tan 11°) = 6.5 pixels.
    assert!(
        image[(48, 21)][0] > 150 && image[(48, 21)][2] < 100,
        "{:?}",
        image[(48, 21)]
    );
    assert!(extent(&picture("set scale 0 box", "")).is_some());
}

#[test]
fn the_viewpoint_and_transparency_decide_what_is_seen() {
    let middle = |alpha, view| {
        picture(
            &format!("{{ color blue }} box {{ z 2 a {alpha} }} box"),
            view,
        )[(32, 24)]
            .0
    };
    let seen = |[red, _, blue]: [u8; 3]| (red > 80, blue > 80);
    assert_eq!(seen(middle(1.0, "--view front")), (true, false));
    assert_eq!(seen(middle(1.0, "--view -180,0")), (false, true));
    assert_eq!(seen(middle(0.5, "--view front")), (true, true));
}

#[test]
fn a_model_casts_a_shadow_on_a_floor_of_the_background_colour() {
    let image = picture("set background #c0c0c0 sphere", "");
    let greys = image
        .pixels()
        .filter(|pixel| pixel[0].abs_diff(pixel[1]) < 8)
        .map(|pixel| pixel[1]);
    assert_eq!(image[(0, 0)].0, [0xc0; 3]);
    assert!(greys.filter(|&level| level < 0xb0).count() > 20);
}

#[test]
fn a_picture_is_the_same_for_any_number_of_threads() {
    assert!(picture(RANDOM, "--threads 1") == picture(RANDOM, "--threads 3"));
    assert!(picture(RANDOM, "--quality draft") != picture(RANDOM, "--quality high"));
}

#[test]
fn a_picture_that_runs_out_of_time_leaves_no_file() {
    let folder = Folder::with("a.es", "box");
    folder
        .polyvm("run a.es -o a.png --size 8000x8000 --quality best --timeout 0.2")
        .fails(1, &["`--timeout`"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_figure_is_drawn_with_its_labels() {
    let ink = |label: &str| {
        let image = decode(&written(
            "a.geo",
            &format!("let A [label = {label:?}] = Point();"),
            "--format png --size 300x200",
        ));
        assert_eq!(image.dimensions(), (300, 200));
        image.pixels().filter(|pixel| pixel[0] < 200).count()
    };
    assert!(ink("W") > ink("I"));
}

#[test]
fn ply_holds_the_triangles_of_stl_with_colours_and_edges() {
    let script = "{ color #336699 fx } box { x 2 } sphere line";
    let ply = written("a.es", script, "--format ply");
    let end = ply
        .windows(11)
        .position(|window| window == b"end_header\n")
        .unwrap()
        + 11;
    let header = str::from_utf8(&ply[..end]).unwrap();
    let count = |element| {
        header
            .split(element)
            .nth(1)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .parse::<usize>()
            .unwrap()
    };
    let (vertices, rest) = ply[end..].split_at(16 * count("element vertex "));
    let (faces, edges) = rest.split_at(13 * count("element face "));
    assert_eq!(
        (&vertices[12..16], count("element edge "), edges.len()),
        (&[0x33, 0x66, 0x99, 0xff][..], 1, 8)
    );

    let three = |bytes: &[u8]| <[[u8; 4]; 3]>::try_from(&bytes.as_chunks().0[..3]).unwrap();
    let vertex = |index| {
        three(&vertices[16 * u32::from_le_bytes(index) as usize..])
            .map(f32::from_le_bytes)
            .map(f64::from)
    };
    let triangles: Vec<_> = faces
        .chunks(13)
        .map(|face| three(&face[1..]).map(vertex).map(DVec3::from))
        .collect();
    assert_eq!(
        triangles,
        stl_triangles(&written("a.es", script, "--format stl"))
    );
}

struct Glb {
    json: Value,
    buffer: Vec<u8>,
}

impl Glb {
    fn of(script: &str) -> Self {
        let bytes = written("a.es", script, "--format glb");
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        assert_eq!((&bytes[..4], word(8)), (&b"glTF"[..], bytes.len()));
        Self {
            json: serde_json::from_slice(&bytes[20..20 + word(12)]).unwrap(),
            buffer: bytes[28 + word(12)..].to_vec(),
        }
    }

    fn item(&self, list: &str, index: &Value) -> &Value {
        &self.json[list][index.as_u64().unwrap() as usize]
    }

    fn words(&self, accessor: &Value) -> &[[u8; 4]] {
        let view = self.item(
            "bufferViews",
            &self.item("accessors", accessor)["bufferView"],
        );
        let [offset, length] =
            ["byteOffset", "byteLength"].map(|key| view[key].as_u64().unwrap() as usize);
        self.buffer[offset..][..length].as_chunks().0
    }

    fn vectors<const N: usize>(&self, accessor: &Value) -> Vec<[f64; N]> {
        self.words(accessor)
            .as_chunks()
            .0
            .iter()
            .map(|words| words.map(f32::from_le_bytes).map(f64::from))
            .collect()
    }

    fn frames(&self, node: &Value) -> Vec<DAffine3> {
        let Some(extensions) = node.get("extensions") else {
            return vec![DAffine3::IDENTITY];
        };
        let poses = &extensions["EXT_mesh_gpu_instancing"]["attributes"];
        let [scales, places] = ["SCALE", "TRANSLATION"].map(|key| self.vectors::<3>(&poses[key]));
        let turns = self
            .vectors(&poses["ROTATION"])
            .into_iter()
            .map(DQuat::from_array)
            .enumerate();
        turns
            .map(|(k, turn)| {
                DAffine3::from_scale_rotation_translation(scales[k].into(), turn, places[k].into())
            })
            .collect()
    }

    fn triangles(&self) -> Vec<[DVec3; 3]> {
        let mut triangles = Vec::new();
        for node in self.json["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|node| node.get("mesh").is_some())
        {
            let primitive = &self.item("meshes", &node["mesh"])["primitives"][0];
            let positions = self.vectors::<3>(&primitive["attributes"]["POSITION"]);
            for frame in self.frames(node) {
                let corner = |index| {
                    frame.transform_point3(positions[u32::from_le_bytes(index) as usize].into())
                };
                triangles.extend(
                    self.words(&primitive["indices"])
                        .as_chunks()
                        .0
                        .iter()
                        .map(|three| three.map(corner)),
                );
            }
        }
        triangles
    }
}

#[test]
fn a_large_glb_is_instanced_and_keeps_mirrored_and_sheared_boxes_right() {
    let script = "80 * { rz 1 } 80 * { x 0.1 fy } box 9 * { y 1 } 1 * { s 1 3 1 rz 30 } box";
    let (glb, stl) = (
        Glb::of(script),
        stl_triangles(&written("a.es", script, "--format stl")),
    );
    assert_eq!(glb.json["extensionsRequired"][0], "EXT_mesh_gpu_instancing");
    assert_eq!(glb.frames(&glb.json["nodes"][0]).len(), 6400);
    assert_eq!(
        glb.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"],
        serde_json::json!([1.0, 0.0, 0.0, 1.0])
    );

    let triangles = glb.triangles();
    let center = |triangles: &[[DVec3; 3]]| {
        triangles.iter().flatten().sum::<DVec3>() / (3 * triangles.len()) as f64
    };
    assert_eq!(triangles.len(), stl.len());
    assert!((volume(&triangles) - volume(&stl)).abs() < 0.1);
    assert!(center(&triangles).distance(center(&stl)) < 1e-3);
}

#[test]
fn a_small_glb_needs_no_extension() {
    let glb = Glb::of("{ s 2 fx color #00f a 0.5 } box");
    assert!(glb.json.get("extensionsUsed").is_none());
    assert!((volume(&glb.triangles()) - 8.0).abs() < 1e-6);
    assert_eq!(glb.json["materials"][0]["alphaMode"], "BLEND");
    let colors = glb.words(&glb.json["meshes"][0]["primitives"][0]["attributes"]["COLOR_0"]);
    assert_eq!(colors[..2], [[0; 4], [0xff, 0xff, 0x00, 0x80]]);
}

fn model_in_3mf(bytes: Vec<u8>) -> String {
    let mut model = String::new();
    zip::ZipArchive::new(Cursor::new(bytes))
        .unwrap()
        .by_name("3D/3dmodel.model")
        .unwrap()
        .read_to_string(&mut model)
        .unwrap();
    model
}

#[test]
fn printing_formats_hold_surfaces_with_their_colours() {
    let script = "box { x 2 color #336699 } box line";
    let model = model_in_3mf(written("a.es", script, "--format 3mf"));
    let counts = |xml: &str, texts: [&str; 3]| texts.map(|text| xml.matches(text).count());
    assert_eq!(
        counts(
            &model,
            ["<vertex ", r#"p1="1""#, r##"displaycolor="#336699""##]
        ),
        [16, 12, 1]
    );
    let amf = String::from_utf8(written("a.es", script, "--format amf")).unwrap();
    assert_eq!(
        counts(
            &amf,
            [
                "<vertex>",
                r#"<volume materialid="2">"#,
                "<r>0.2</r><g>0.4</g><b>0.6</b>"
            ]
        ),
        [16, 1, 1]
    );

    let folder = Folder::with("a.es", "line");
    assert_eq!(
        folder
            .polyvm("run a.es -o a.amf -o a.3mf")
            .ok()
            .stderr
            .matches("was not written")
            .count(),
        2
    );
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn the_name_of_a_product_stays_text() {
    let script = r#"produce("<a&b>") { cuboid(1.0, 1.0, 1.0) }"#;
    assert!(
        model_in_3mf(written("a.s3d", script, "--format 3mf"))
            .contains(r#"name="&lt;a&amp;b&gt;""#)
    );
    assert!(
        String::from_utf8(written("a.s3d", script, "--format amf"))
            .unwrap()
            .contains(">&lt;a&amp;b&gt;<")
    );
}

#[test]
fn the_command_the_repl_and_the_library_write_the_same_bytes() {
    for (language, script) in [
        ("eisenscript", "{ a 0.5 } box { x 2 } sphere"),
        ("zomic", "red 0 blue 1"),
    ] {
        let mut session = polyvm::Session::new(language, Default::default()).unwrap();
        session.compile("a", script).unwrap().run().unwrap();
        let folder = Folder::with("a", script);
        for format in ["png", "glb", "ply", "3mf", "amf"] {
            folder
                .polyvm(&format!("run a --lang {language} -o run.{format}"))
                .ok();
            folder
                .piping(
                    &format!("repl --lang {language} a"),
                    &format!(":export repl.{format}\n"),
                )
                .ok();
            let bytes = session.export_to_vec(format).unwrap();
            assert!(
                ["run", "repl"]
                    .iter()
                    .all(|by| folder.read(&format!("{by}.{format}")) == bytes),
                "{language} {format}"
            );
        }
    }
}

const TEMPLATE: &str = r#"<template name="Test" runAfter="touch ran">
  <description>Any <b>markup</b></description>
  <primitive name="begin">{width} {fov} {BG256} {CamPosZ} {CamRightX} {CamColumnMatrix}|</primitive>
  <substitution name="box">
    <![CDATA[{ {uid} <{povmatrix}> {r} {oneminusalpha} {unknown} }|]]>
  </substitution>
  <primitive name="sphere" type="shiny">{uid} {cy} {rad} &amp;|</primitive>
  <primitive name="template" type="open">(</primitive>
  <primitive name="end">.</primitive>
</template>"#;

#[test]
fn a_template_is_filled_in_order() {
    let script = "set background #0f0 template::open { x 2 a 0.25 } box { y 1 s 3 } sphere::shiny sphere sphere";
    let folder = Folder::with("a.es", script);
    folder.write("t.xml", TEMPLATE);
    let ran = folder
        .polyvm("run a.es --template t.xml --size 200x100 -o a.pov -o a.stl")
        .ok();
    assert_eq!(
        folder.text("a.pov"),
        "200 58 255 37.5 -1 1 0 0 0 0 1 0 0 0 0 1 37.5 0.0 0.0 0.0 1.0|\
         ({ Box0 <1, 0, 0, 0, 1, 0, 0, 0, 1, 2, 0, 0> 1 0.75 {unknown} }|Sphere1 1.5 1.5 &|."
    );
    assert_eq!(ran.stderr.matches("no entry `sphere`").count(), 1);
    assert_eq!(folder.names(), ["a.es", "a.pov", "a.stl", "t.xml"]);
}

#[test]
fn a_bad_template_is_refused_with_its_place() {
    let folder = Folder::with("a.es", "box");
    folder.write(
        "t.xml",
        "<template>\n<primitive>text</primitive></template>",
    );
    folder
        .polyvm("run a.es --template t.xml")
        .fails(2, &["t.xml:2:", "needs a `name`"]);
    folder
        .polyvm("run a.es --template t.xml -o t.xml")
        .fails(2, &["not be overwritten"]);
    folder
        .polyvm("run a.es --template none.xml")
        .fails(2, &["cannot read `none.xml`"]);
    folder
        .polyvm("run a.es --lang zomic --template t.xml")
        .fails(2, &["is for EisenScript"]);
}

#[test]
fn seeds_give_a_file_each_or_one_contact_sheet() {
    let folder = Folder::with("a.es", RANDOM);
    folder
        .polyvm("run a.es --seeds 2..5 -o a{seed}.stl -o all.png --size 128x96")
        .ok();
    assert_eq!(
        folder.names(),
        ["a.es", "a2.stl", "a3.stl", "a4.stl", "a5.stl", "all.png"]
    );
    assert!(folder.read("a5.stl") == written("a.es", RANDOM, "--seed 5 --format stl"));

    // The caption takes the bottom of each cell.
    let (sheet, alone) = (
        decode(&folder.read("all.png")),
        decode(&written(
            "a.es",
            RANDOM,
            "--seed 5 --format png --size 64x48",
        )),
    );
    assert!(
        alone
            .enumerate_pixels()
            .all(|(x, y, pixel)| y > 32 || sheet[(64 + x, 48 + y)] == *pixel)
    );

    folder
        .polyvm("run a.es --seeds 1..2 -o a.stl")
        .fails(2, &["{seed}"]);
    folder
        .polyvm("run a.es --seeds 2..1 -o a.png")
        .fails(2, &["FIRST..LAST"]);
    folder
        .polyvm("run a.es --seeds 0..4294967295 -o a.png")
        .fails(2, &["contact sheet"]);
}

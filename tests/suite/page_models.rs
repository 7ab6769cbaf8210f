//! The model that the viewer's page is given: its groups, and its simplified levels.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::{Affine3A, Mat4, Vec3, Vec3A, Vec4};
use serde_json::{Value, json};

use crate::support::Folder;
use crate::viewer::PreviewProcess;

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

//! Models that are large enough to be encoded in many batches, on several threads.

use glam::DVec3;

use super::glb::Glb;
use super::printable::model_in_3mf;
use super::written;
use crate::meshes::stl_triangles;
use crate::support::Folder;

/// Every kind of shape, with classes, mirrors and changing colours.
const MIXTURE: &str = "
    60 * { x 2 hue 7 } row
    rule row {
        40 * { y 2 rx 3 fz } box::shiny
        30 * { z 2 a 0.9 } sphere
        { color random } cylinder
        20 * { z 1 ry 5 } mesh
        line dot grid triangle[0,0,0;1,0,0;0,1,0]
    }";

const TEMPLATE: &str = r#"<template>
  <primitive name="box" type="shiny">{uid} {matrix}&#10;</primitive>
  <primitive name="sphere">{rad}&#10;</primitive>
</template>"#;

/// The number in a word, which in a face of an OBJ may be followed by that of a normal.
fn without_normal(word: &str) -> Option<f32> {
    word.split('/').next()?.parse().ok()
}

/// The `N` numbers on each line that starts with `opening`, between any other words.
fn rows<const N: usize>(text: &str, opening: &str) -> Vec<[f32; N]> {
    let row = |line: &str| {
        let mut numbers = line.split([' ', '"', '<', '>']).flat_map(without_normal);
        std::array::from_fn(|_| numbers.next().unwrap())
    };
    let lines = text
        .lines()
        .filter(|line| line.trim_start().starts_with(opening));
    lines.map(row).collect()
}

/// The triangles of a text format that numbers its vertices from `first`.
fn triangles(text: &str, vertex: &str, triangle: &str, first: usize) -> Vec<[DVec3; 3]> {
    let vertices = rows::<3>(text, vertex);
    let corner = |index: f32| DVec3::from(vertices[index as usize - first].map(f64::from));
    let faces = rows(text, triangle).into_iter();
    faces.map(|face| face.map(corner)).collect()
}

fn assert_text_formats_match_stl(name: &str, script: &str) {
    let stl = stl_triangles(&written(name, script, "--format stl"));
    let obj = String::from_utf8(written(name, script, "--format obj")).unwrap();
    assert!(triangles(&obj, "v ", "f ", 1) == stl);
    let amf = String::from_utf8(written(name, script, "--format amf")).unwrap();
    assert!(triangles(&amf, "<vertex>", "<triangle>", 0) == stl);
    let model = model_in_3mf(written(name, script, "--format 3mf"));
    assert!(triangles(&model, "<vertex ", "<triangle ", 0) == stl);
}

#[test]
fn a_file_is_the_same_for_any_number_of_threads() {
    let folder = Folder::with("a.es", MIXTURE);
    folder.write("t.xml", TEMPLATE);
    let formats = [
        "stl",
        "ply",
        "obj",
        "json",
        "glb",
        "3mf",
        "amf",
        "glb --instanced",
    ];
    let choices = formats.map(|format| format!("--format {format}"));
    for choice in choices
        .iter()
        .map(String::as_str)
        .chain(["--template t.xml"])
    {
        let [one, three] = [1, 3].map(|threads| {
            let args = format!("run a.es {choice} --threads {threads}");
            folder.polyvm(&args).ok().stdout
        });
        assert!(one == three, "{choice}");
    }
}

#[test]
fn vertex_numbers_carry_on_from_batch_to_batch() {
    assert_text_formats_match_stl("a.es", MIXTURE);
}

#[test]
fn one_large_mesh_is_whole_again_after_it_was_sliced() {
    let script = "40 * { x 0.5 ry 7 } sphere";
    let folder = Folder::with("a.es", script);
    folder
        .polyvm("run a.es --solid -o a.stl -o a.obj -o a.glb -o a.amf")
        .ok();
    let stl = stl_triangles(&folder.read("a.stl"));
    assert!(stl.len() > 2048, "{} triangles make one slice", stl.len());

    assert!(triangles(&folder.text("a.obj"), "v ", "f ", 1) == stl);
    assert!(Glb::parse(&folder.read("a.glb")).triangles() == stl);
    let amf = folder.text("a.amf");
    assert!(triangles(&amf, "<vertex>", "<triangle>", 0) == stl);
    assert_eq!(amf.matches("volume").count(), 2);
}

#[test]
fn a_material_and_a_group_are_named_only_when_they_change() {
    let folder = Folder::with("a.es", "5000 * { x 1 color #336699 } box::shiny");
    folder.polyvm("run a.es -o a.obj").ok();
    let obj = folder.text("a.obj");
    assert_eq!(obj.matches("usemtl shiny\n").count(), 1);
    assert_eq!(obj.matches("g shiny\n").count(), 1);
    let material = "newmtl shiny\nKd 0.2000 0.4000 0.6000\nd 1.0000\n\n";
    assert_eq!(folder.text("a.mtl"), material);
}

#[test]
fn a_timeout_while_streaming_names_the_limit_and_leaves_no_file() {
    let script = "set maxobjects 2000000000 1000 * { x 1 } 1000 * { y 1 } 1000 * { z 1 } dot";
    let folder = Folder::with("a.es", script);
    let ran = folder.polyvm("run a.es -o a.stl --threads 2 --timeout 0.05");
    ran.fails(1, &["time limit"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_template_numbers_its_shapes_across_batches() {
    let folder = Folder::with("a.es", "9000 * { x 1 } box::shiny");
    folder.write("t.xml", TEMPLATE);
    let ran = folder.polyvm("run a.es --template t.xml").ok();
    assert_eq!(ran.text().lines().count(), 9000);
    for (index, line) in ran.text().lines().enumerate() {
        let x = index + 1;
        assert_eq!(
            line,
            format!("Box{index} 1 0 0 0 0 1 0 0 0 0 1 0 {x} 0 0 1")
        );
    }
}

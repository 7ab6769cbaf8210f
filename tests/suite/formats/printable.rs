//! 3MF and AMF, the formats for 3D printers.

use std::io::{self, Cursor};

use zip::ZipArchive;

use super::written;
use crate::support::Folder;

/// The XML of the model inside a 3MF archive.
pub fn model_in_3mf(bytes: Vec<u8>) -> String {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    io::read_to_string(archive.by_name("3D/3dmodel.model").unwrap()).unwrap()
}

#[test]
fn printing_formats_hold_surfaces_with_their_colours() {
    let script = "box { x 2 color #336699 } box line";
    let model = model_in_3mf(written("a.es", script, "--format 3mf"));
    assert_eq!(model.matches("<vertex ").count(), 16);
    assert_eq!(model.matches(r#"p1="1""#).count(), 12);
    assert_eq!(model.matches(r##"displaycolor="#336699""##).count(), 1);

    let amf = String::from_utf8(written("a.es", script, "--format amf")).unwrap();
    assert_eq!(amf.matches("<vertex>").count(), 16);
    assert_eq!(amf.matches(r#"<volume materialid="2">"#).count(), 1);
    assert_eq!(amf.matches("<r>0.2</r><g>0.4</g><b>0.6</b>").count(), 1);

    let folder = Folder::with("a.es", "line");
    let ran = folder.polyvm("run a.es -o a.amf -o a.3mf").ok();
    assert_eq!(ran.stderr.matches("was not written").count(), 2);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn the_name_of_a_product_stays_text() {
    let script = r#"produce("<a&b>") { cuboid(1.0, 1.0, 1.0) }"#;
    let model = model_in_3mf(written("a.s3d", script, "--format 3mf"));
    assert!(model.contains(r#"name="&lt;a&amp;b&gt;""#));

    let amf = String::from_utf8(written("a.s3d", script, "--format amf")).unwrap();
    assert!(amf.contains(">&lt;a&amp;b&gt;<"));
}

/// The value of each attribute that has this name, in order.
fn attributes<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let opening = format!(" {name}=\"");
    let starts = xml
        .match_indices(&opening)
        .map(|(at, _)| at + opening.len());
    starts
        .map(|at| xml[at..].split('"').next().unwrap())
        .collect()
}

fn slicer_config(bytes: Vec<u8>) -> Option<String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let file = archive.by_name("Metadata/Slic3r_PE_model.config").ok()?;
    Some(io::read_to_string(file).unwrap())
}

#[test]
fn parts_that_a_build_item_turns_are_marked_so_that_prusaslicer_turns_them_all() {
    let two_colors = "box { x 1 color #00f } box";
    for (script, args, is_marked) in [
        (two_colors, "", true),
        (two_colors, "--up y", false),
        ("box", "", false),
    ] {
        let model = model_in_3mf(written("a.es", script, &format!("--format 3mf {args}")));
        let mark = r#"<metadata name="slic3rpe:Version3mf">1</metadata>"#;
        assert_eq!(model.contains(mark), is_marked, "{script} {args}");
    }
}

#[test]
fn each_colour_is_a_part_with_an_extruder() {
    let script = "box { x 1 color #00f } tetra { x 2 } box";
    let bytes = written("a.es", script, "--format 3mf");
    let model = model_in_3mf(bytes.clone());
    assert!(model.contains(r#"<m:colorgroup id="1">"#));
    assert_eq!(attributes(&model, "color"), ["#FF0000", "#0000FF"]);
    assert_eq!(attributes(&model, "p1").concat(), "0".repeat(24) + "1111");
    // The vertices are sorted too, so the tetrahedron has the last four.
    let first_corners = attributes(&model, "v1");
    assert!(
        first_corners[24..]
            .iter()
            .all(|index| *index >= "16" && index.len() == 2)
    );

    let config = slicer_config(bytes).unwrap();
    assert_eq!(attributes(&config, "id"), attributes(&model, "objectid"));
    assert_eq!(attributes(&config, "firstid"), ["0", "24"]);
    assert_eq!(attributes(&config, "lastid"), ["23", "27"]);
    assert_eq!(
        attributes(&config, "value"),
        ["model", "#FF0000", "1", "#0000FF", "2"]
    );

    let amf = String::from_utf8(written("a.es", script, "--format amf")).unwrap();
    let extruders = amf.split(r#"<metadata type="slic3r.extruder">"#).skip(1);
    assert_eq!(extruders.map(|rest| &rest[..1]).collect::<String>(), "121");
}

#[test]
fn one_colour_or_more_than_sixteen_get_no_extruders() {
    for (count, has_extruders) in [(1, false), (16, true), (17, false)] {
        let script = format!("{count} * {{ x 1 hue 20 }} box");
        let bytes = written("a.es", &script, "--format 3mf");
        assert_eq!(
            attributes(&model_in_3mf(bytes.clone()), "displaycolor").len(),
            count
        );
        assert_eq!(slicer_config(bytes).is_some(), has_extruders);
        let amf = String::from_utf8(written("a.es", &script, "--format amf")).unwrap();
        assert_eq!(amf.contains("slic3r.extruder"), has_extruders);
    }
}

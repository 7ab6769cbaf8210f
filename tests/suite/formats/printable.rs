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

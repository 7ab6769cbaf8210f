//! AMF (ISO/ASTM 52915), as plain XML.
//!
//! Each colour is a material. Each object is one mesh, in which every part is a volume with
//! vertices of its own. Blox's structures all rest at the origin, and a constellation, which is
//! AMF's list of placed objects, lays them out side by side.

use std::io::{self, Write};

use glam::{DVec3, I64Vec3};
use polyvm_runtime::Scene;
use polyvm_runtime::blox::{Assembly, MILLIMETRES_PER_BLOCK};

use crate::color::Palette;
use crate::format::{Capability, Format, Languages, Method, Request};
use crate::model::{self, Object};
use crate::number::Float;
use crate::xml;

pub(crate) static FORMAT: Format = Format {
    name: "amf",
    extension: "amf",
    about: "AMF for printing, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::Surfaces(write),
};

/// The id of the first material, and of the first object. AMF reserves material 0 for empty space.
const FIRST_ID: usize = 1;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let (objects, offsets) = match scene.as_blox() {
        Some(assembly) => structures_and_offsets(assembly),
        None => (model::surfaces(scene)?, Vec::new()),
    };
    let palette = Palette::of(&objects);

    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<amf unit="millimeter" version="1.1">"#)?;
    for (id, color) in (FIRST_ID..).zip(&palette.colors) {
        let [r, g, b] = color.rgb().map(Float);
        writeln!(
            out,
            r#" <material id="{id}"><color><r>{r}</r><g>{g}</g><b>{b}</b></color></material>"#
        )?;
    }
    for (id, object) in (FIRST_ID..).zip(&objects) {
        let name = xml::escape(&object.name);
        writeln!(
            out,
            r#" <object id="{id}"><metadata type="name">{name}</metadata><mesh>"#
        )?;
        write_vertices(object, request, out)?;
        write_volumes(object, &palette, request, out)?;
        writeln!(out, " </mesh></object>")?;
    }
    if !offsets.is_empty() {
        write_constellation(&offsets, out)?;
    }
    writeln!(out, "</amf>")
}

/// Each structure with its corner at the origin, and how far the constellation moves each.
fn structures_and_offsets(assembly: &Assembly) -> (Vec<Object>, Vec<DVec3>) {
    let mut objects = Vec::new();
    let mut offsets = Vec::new();
    for (index, (corner, structure)) in assembly.laid_out().enumerate() {
        let name = format!("solution {}", index + 1);
        let parts = structure
            .bricks
            .iter()
            .map(|brick| brick.part(I64Vec3::ZERO, MILLIMETRES_PER_BLOCK))
            .collect();
        objects.push(Object { name, parts });
        offsets.push(corner.as_dvec3() * MILLIMETRES_PER_BLOCK);
    }
    (objects, offsets)
}

fn write_vertices(object: &Object, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "  <vertices>")?;
    for vertex in object.parts.iter().flat_map(|part| part.vertices()) {
        request.supervision.check()?;
        let [x, y, z] = vertex.as_vec3().to_array().map(Float);
        writeln!(
            out,
            "   <vertex><coordinates><x>{x}</x><y>{y}</y><z>{z}</z></coordinates></vertex>"
        )?;
    }
    writeln!(out, "  </vertices>")
}

fn write_volumes(
    object: &Object,
    palette: &Palette,
    request: &Request,
    out: &mut dyn Write,
) -> io::Result<()> {
    // A part numbers its vertices from 0, but the volumes of an object share one list.
    let mut first_vertex = 0;
    for part in &object.parts {
        request.supervision.check()?;
        let material = FIRST_ID + palette.index(part);
        writeln!(out, r#"  <volume materialid="{material}">"#)?;
        for triangle in part.triangles() {
            let [a, b, c] = triangle.map(|index| first_vertex + index as usize);
            writeln!(
                out,
                "   <triangle><v1>{a}</v1><v2>{b}</v2><v3>{c}</v3></triangle>"
            )?;
        }
        writeln!(out, "  </volume>")?;
        first_vertex += part.mesh().vertices.len();
    }
    Ok(())
}

/// Places each object at its offset.
fn write_constellation(offsets: &[DVec3], out: &mut dyn Write) -> io::Result<()> {
    // Objects and constellations share one series of ids.
    writeln!(out, r#" <constellation id="{}">"#, FIRST_ID + offsets.len())?;
    for (id, offset) in (FIRST_ID..).zip(offsets) {
        let [x, y, z] = offset.to_array();
        write!(out, r#"  <instance objectid="{id}">"#)?;
        write!(
            out,
            "<deltax>{x}</deltax><deltay>{y}</deltay><deltaz>{z}</deltaz>"
        )?;
        writeln!(out, "<rx>0</rx><ry>0</ry><rz>0</rz></instance>")?;
    }
    writeln!(out, " </constellation>")
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use polyvm_runtime::blox::{Brick, Structure};
    use polyvm_runtime::{Content, Rgba};

    use super::*;
    use crate::destination::Destination;
    use crate::outputs::{Outputs, Target};

    fn scene(structures: Vec<Structure>) -> Scene {
        let content = Content::Blox(Arc::new(Assembly {
            builds: Vec::new(),
            structures,
        }));
        Scene {
            language: "blox",
            output: String::new(),
            content,
        }
    }

    /// The text of each element that has this tag.
    fn values<'a>(xml: &'a str, tag: &str) -> Vec<&'a str> {
        xml.split(&format!("<{tag}>"))
            .skip(1)
            .map(|rest| rest.split('<').next().unwrap())
            .collect()
    }

    #[test]
    fn structures_rest_at_the_origin_and_a_constellation_lays_them_out() {
        let brick = |at: [i64; 3], size: [i64; 3], rgb| Brick {
            at: at.into(),
            size: size.into(),
            color: Rgba::from_hex(rgb),
        };
        let pair = Structure::new(vec![
            brick([5, 5, 5], [3, 1, 1], 0x00ff00),
            brick([5, 5, 6], [1, 2, 1], 0xff0000),
        ]);
        let single = Structure::new(vec![brick([0; 3], [1; 3], 0x00ff00)]);
        let scene = scene(vec![pair, single.clone(), single]);
        let mut xml = Vec::new();
        write(&scene, &Request::default(), &mut xml).unwrap();
        let xml = String::from_utf8(xml).unwrap();

        assert!(
            xml.contains(r#"<material id="1"><color><r>0</r><g>1</g><b>0</b></color></material>"#)
        );
        assert!(xml.contains(r#"<object id="3"><metadata type="name">solution 3</metadata>"#));
        assert!(xml.contains(r#"<constellation id="4">"#));
        let tags = [
            "<material ",
            "<vertex>",
            r#"<volume materialid="1">"#,
            r#"<volume materialid="2">"#,
            "<rz>0<",
        ];
        assert_eq!(tags.map(|tag| xml.matches(tag).count()), [2, 32, 3, 1, 3]);
        assert_eq!(values(&xml, "x")[..2], ["0", "30"]);
        assert_eq!(values(&xml, "x")[16..18], ["0", "10"]);
        assert_eq!(values(&xml, "deltax"), ["0", "50", "0"]);
        assert_eq!(values(&xml, "deltay"), ["0", "0", "40"]);

        // Each triangle as its three indices run together. Those of a box must face outwards.
        let corners = ["v1", "v2", "v3"].map(|tag| values(&xml, tag));
        let triangles: Vec<_> = (0..48)
            .map(|k| corners.each_ref().map(|corner| corner[k]).concat())
            .collect();
        let outward_faces = "021 123 456 576 014 154 263 367 042 246 135 375".split(' ');
        for (triangle, outward) in triangles.iter().zip(outward_faces) {
            assert!(
                outward.repeat(2).contains(triangle),
                "{triangle} is no rotation of {outward}"
            );
        }

        // Indices carry on through the bricks of one object, and start again in the next.
        assert_eq!([&triangles[12], &triangles[24]], ["8109", "021"]);
    }

    #[test]
    fn an_empty_scene_writes_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let destination = Destination::file(&folder.path().join("a.amf")).unwrap();
        let target = Target {
            format: &FORMAT,
            destination,
        };
        let mut outputs = Outputs::open(vec![target]).unwrap();
        let scene = scene(vec![]);

        assert!(outputs.drop_empty(&scene)[0].contains("a.amf` was not written"));
        let files = outputs.finish(&scene, &Request::default()).unwrap();
        assert!(files.is_empty());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

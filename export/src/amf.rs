//! AMF (ISO/ASTM 52915), as plain XML. Each part is a volume with vertices of its own, and each colour a material.

use std::io::{self, Write};

use glam::{DVec3, I64Vec3};
use polyvm_runtime::blox::{Assembly, MILLIMETRES_PER_BLOCK, Structure};
use polyvm_runtime::{Content, Scene};

use crate::format::{Format, Languages, Method, Request};
use crate::model::{self, Object, Palette};
use crate::number::Float;
use crate::xml;

pub(crate) static FORMAT: Format = Format {
    name: "amf",
    extension: "amf",
    about: "AMF for printing, with colours",
    languages: Languages::Spatial,
    method: Method::Surfaces(write),
};

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let (objects, places) = match &scene.content {
        Content::Blox(assembly) => structures(assembly),
        _ => (model::surfaces(scene)?, Vec::new()),
    };
    let palette = Palette::of(&objects);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<amf unit="millimeter" version="1.1">"#)?;
    for (id, color) in (1..).zip(&palette.colors) {
        let [r, g, b] = color.rgb().map(Float);
        writeln!(
            out,
            r#" <material id="{id}"><color><r>{r}</r><g>{g}</g><b>{b}</b></color></material>"#
        )?;
    }
    for (id, object) in (1..).zip(&objects) {
        writeln!(
            out,
            r#" <object id="{id}"><metadata type="name">{}</metadata><mesh>"#,
            xml::escape(&object.name)
        )?;
        mesh(object, &palette, request, out)?;
        writeln!(out, " </mesh></object>")?;
    }
    if !places.is_empty() {
        constellation(&places, out)?;
    }
    writeln!(out, "</amf>")
}

/// Each structure with its corner at the origin, and the places to which a constellation moves them.
fn structures(assembly: &Assembly) -> (Vec<Object>, Vec<DVec3>) {
    let placed = |(number, (corner, structure)): (u64, (I64Vec3, &Structure))| {
        let parts = structure
            .bricks
            .iter()
            .map(|brick| brick.part(I64Vec3::ZERO, MILLIMETRES_PER_BLOCK))
            .collect();
        (
            Object {
                name: format!("solution {number}"),
                parts,
            },
            corner.as_dvec3() * MILLIMETRES_PER_BLOCK,
        )
    };
    (1..).zip(assembly.laid_out()).map(placed).unzip()
}

fn mesh(
    object: &Object,
    palette: &Palette,
    request: &Request,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "  <vertices>")?;
    for vertex in object.parts.iter().flat_map(|part| part.vertices()) {
        request.supervision.check()?;
        let [x, y, z] = vertex.as_vec3().to_array().map(Float);
        writeln!(
            out,
            "   <vertex><coordinates><x>{x}</x><y>{y}</y><z>{z}</z></coordinates></vertex>"
        )?;
    }
    writeln!(out, "  </vertices>")?;
    let mut first = 0;
    for part in &object.parts {
        request.supervision.check()?;
        writeln!(
            out,
            r#"  <volume materialid="{}">"#,
            palette.index(part) + 1
        )?;
        for [a, b, c] in part
            .triangles()
            .map(|triangle| triangle.map(|index| first + index as usize))
        {
            writeln!(
                out,
                "   <triangle><v1>{a}</v1><v2>{b}</v2><v3>{c}</v3></triangle>"
            )?;
        }
        writeln!(out, "  </volume>")?;
        first += part.mesh().vertices.len();
    }
    Ok(())
}

fn constellation(places: &[DVec3], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, r#" <constellation id="{}">"#, places.len() + 1)?;
    for (id, place) in (1..).zip(places) {
        let [x, y, z] = place.to_array();
        write!(
            out,
            r#"  <instance objectid="{id}"><deltax>{x}</deltax><deltay>{y}</deltay><deltaz>{z}</deltaz>"#
        )?;
        writeln!(out, "<rx>0</rx><ry>0</ry><rz>0</rz></instance>")?;
    }
    writeln!(out, " </constellation>")
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use polyvm_runtime::Rgba;
    use polyvm_runtime::blox::Brick;

    use super::*;
    use crate::{Destination, Outputs, Target};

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
        let mut xml = Vec::new();
        write(
            &scene(vec![pair, single.clone(), single]),
            &Request::default(),
            &mut xml,
        )
        .unwrap();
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
        assert_eq!(
            (values(&xml, "deltax"), values(&xml, "deltay")),
            (vec!["0", "50", "0"], vec!["0", "0", "40"])
        );

        let corners = ["v1", "v2", "v3"].map(|tag| values(&xml, tag));
        let triangles: Vec<_> = (0..48)
            .map(|k| corners.each_ref().map(|corner| corner[k]).concat())
            .collect();
        for (triangle, outward) in triangles
            .iter()
            .zip("021 123 456 576 014 154 263 367 042 246 135 375".split(' '))
        {
            assert!(
                outward.repeat(2).contains(triangle),
                "{triangle} is no rotation of {outward}"
            );
        }
        assert_eq!([&triangles[12], &triangles[24]], ["8109", "021"]);
    }

    #[test]
    fn an_empty_scene_writes_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let destination = Destination::file(&folder.path().join("a.amf")).unwrap();
        let (mut outputs, scene) = (
            Outputs::open(vec![Target {
                format: &FORMAT,
                destination,
            }])
            .unwrap(),
            scene(vec![]),
        );
        assert!(outputs.drop_empty(&scene)[0].contains("a.amf` was not written"));
        assert!(
            outputs
                .finish(&scene, &Request::default())
                .unwrap()
                .is_empty()
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

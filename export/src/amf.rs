//! AMF (ISO/ASTM 52915), as plain XML.
//!
//! Each colour is a material. Each object is one mesh, in which every part is a volume with
//! vertices of its own, and with the number of its extruder as Slic3r and its heirs read that.
//! Blox's structures all rest at the origin, and a constellation, which is AMF's list of placed
//! objects, lays them out side by side.

use std::io::{self, Write};
use std::sync::Arc;

use glam::{DVec3, I64Vec3};
use polyvm_runtime::blox::MILLIMETRES_PER_BLOCK;
use polyvm_runtime::{PartSink, Scene};

use crate::buffer::Buffer;
use crate::color::Palette;
use crate::conventions::{Conventions, ModelSpace};
use crate::destination::Destination;
use crate::encode::{
    Batch, Batcher, Encoder, Entry, Item, ItemWriter, Prototypes, Recorder, TextScratch,
};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::number::{self, Float};
use crate::request::JobControl;
use crate::surfaces::{
    List, ListCursor, Surfaces, XmlMark, estimate_xml, has_extruders, write_markup,
};
use crate::{model, xml};

pub(crate) static FORMAT: Format = Format {
    name: "amf",
    extension: "amf",
    about: "AMF for printing, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::Mesh, Capability::UnitedSolid],
    method: Method::Streamed(open),
};

const CONVENTIONS: Conventions = Conventions {
    is_for_printing: true,
    ..Conventions::PLAIN
};

/// The id of the first material, and of the first object. AMF reserves material 0 for empty space.
const FIRST_ID: usize = 1;

/// The markup around the three numbers of a vertex, and of a triangle.
const VERTEX: [&[u8]; 4] = [
    b"   <vertex><coordinates><x>",
    b"</x><y>",
    b"</y><z>",
    b"</z></coordinates></vertex>\n",
];
const TRIANGLE: [&[u8]; 4] = [
    b"   <triangle><v1>",
    b"</v1><v2>",
    b"</v2><v3>",
    b"</v3></triangle>\n",
];

struct Amf {
    out: Destination,
    surfaces: Surfaces,
}

fn open(out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let surfaces = Surfaces::new();
    Ok(Recorder::for_mesh(
        Amf { out, surfaces },
        CONVENTIONS,
        request,
    ))
}

impl ItemWriter for Amf {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.surfaces.start_object(name);
        Ok(())
    }

    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        self.surfaces.add(item).map(drop)
    }

    /// Gives each of Blox's structures with its corner at the origin.
    fn parts(scene: &Scene, job_control: &JobControl, sink: &mut dyn PartSink) -> io::Result<()> {
        let Some(assembly) = scene.as_blox() else {
            return model::unstreamed_parts(scene, job_control, sink);
        };
        for (index, structure) in assembly.structures.iter().enumerate() {
            job_control.check()?;
            sink.object(&format!("solution {}", index + 1))?;
            for cuboid in structure.cuboids.iter() {
                sink.part(&cuboid.part(I64Vec3::ZERO, MILLIMETRES_PER_BLOCK))?;
            }
        }
        Ok(())
    }

    fn awaits_surface(&self) -> bool {
        self.surfaces.is_empty()
    }

    fn close(
        self,
        prototypes: &Prototypes,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        let Self {
            mut out,
            mut surfaces,
        } = self;
        surfaces.check_not_empty(&out)?;
        let (mut objects, palette) = surfaces.take_contents();
        let offsets = constellation_offsets(scene, request);
        // A constellation names every object by its number, so none may then be left out.
        if offsets.is_empty() {
            objects.retain(|object| object.first_color.is_some());
        }

        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<amf unit="millimeter" version="1.1">"#)?;
        for (id, color) in (FIRST_ID..).zip(&palette.colors) {
            let [r, g, b] = color.rgb().map(Float);
            write!(out, r#" <material id="{id}">"#)?;
            writeln!(
                out,
                "<color><r>{r}</r><g>{g}</g><b>{b}</b></color></material>"
            )?;
        }

        let job_control = &request.job_control;
        let mut batcher = Batcher::new(MeshEncoder(palette), out, job_control);
        for (id, object) in (FIRST_ID..).zip(&objects) {
            let out = &mut batcher;
            let name = xml::escape(&object.name);
            let metadata = format!(r#"<metadata type="name">{name}</metadata>"#);
            write_markup(
                out,
                format!(" <object id=\"{id}\">{metadata}<mesh>\n  <vertices>\n"),
            )?;
            surfaces.write_list(List::Vertices, object, &[], prototypes, job_control, out)?;
            write_markup(out, "  </vertices>\n")?;
            surfaces.write_list(List::Triangles, object, &[], prototypes, job_control, out)?;
            write_markup(out, " </mesh></object>\n")?;
        }

        let mut out = batcher.finish()?;
        if !offsets.is_empty() {
            write_constellation(&offsets, &mut out)?;
        }
        writeln!(out, "</amf>")?;
        Ok(vec![out])
    }
}

struct MeshEncoder(Arc<Palette>);

impl Encoder for MeshEncoder {
    type Mark = XmlMark;
    type Cursor = ListCursor;
    type Output = Buffer;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        estimate_xml(item)
    }

    fn advance(&self, cursor: &mut ListCursor, batch: &Batch<XmlMark>) {
        cursor.advance(batch);
    }

    fn encode(&self, mut cursor: ListCursor, batch: &Batch<XmlMark>, out: &mut Buffer) {
        out.clear();
        let mut scratch = TextScratch::default();
        for entry in batch.entries() {
            match entry {
                Entry::Mark(XmlMark::Start(_)) => {}
                Entry::Mark(XmlMark::Markup(markup)) => out.push(markup.as_bytes()),
                Entry::Item(item) if cursor.list == List::Vertices => {
                    for vertex in item.vertex_texts(&mut scratch) {
                        number::triple(out, VERTEX, vertex.each_ref());
                    }
                }
                Entry::Item(item) => self.write_volume(out, item, cursor, &mut scratch),
            }
            cursor.step(&entry);
        }
    }
}

impl MeshEncoder {
    /// Writes the triangles of `item`. The slices of a large mesh share one volume.
    fn write_volume(
        &self,
        out: &mut Buffer,
        item: Item<'_>,
        cursor: ListCursor,
        scratch: &mut TextScratch,
    ) {
        if item.prototype.triangles.contains(&0) {
            let material = FIRST_ID as u64 + self.0.index(item.color());
            out.push(b"  <volume materialid=\"");
            number::integer(out, material);
            out.push(b"\">\n");
            if has_extruders(&self.0) {
                out.push(b"   <metadata type=\"slic3r.extruder\">");
                number::integer(out, material);
                out.push(b"</metadata>\n");
            }
        }
        item.each_triangle_text(cursor.first_vertex, scratch, |corners| {
            number::triple(out, TRIANGLE, corners);
        });
        if item.prototype.ends_mesh {
            out.push(b"  </volume>\n");
        }
    }
}

/// How far the constellation moves each of Blox's structures. Other languages have none.
fn constellation_offsets(scene: &Scene, request: &Request) -> Vec<DVec3> {
    let Some(assembly) = scene.as_blox() else {
        return Vec::new();
    };
    let corners = assembly.laid_out().map(|(corner, _)| corner.as_dvec3());
    let to_file = CONVENTIONS.vertex_transform(ModelSpace::of(scene), &request.mesh);
    let to_file = to_file.unwrap_or_default();
    corners
        .map(|corner| to_file.transform_point3(corner * MILLIMETRES_PER_BLOCK))
        .collect()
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
    use polyvm_runtime::blox::{Assembly, Cuboid, Structure};
    use polyvm_runtime::{Content, Rgba};

    use super::*;
    use crate::destination::commit_all;
    use crate::outputs::{Outputs, Target};

    fn scene(structures: Vec<Structure>) -> Scene {
        let content = Content::Blox(Arc::new(Assembly {
            builds: Vec::new(),
            structures,
        }));
        Scene {
            language: "blox",
            sliders: Vec::new(),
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
        let cuboid = |at: [i64; 3], size: [i64; 3], rgb| Cuboid {
            at: at.into(),
            size: size.into(),
            color: Rgba::from_hex(rgb),
            source: Default::default(),
        };
        let pair = Structure::new(vec![
            cuboid([5, 5, 5], [3, 1, 1], 0x00ff00),
            cuboid([5, 5, 6], [1, 2, 1], 0xff0000),
        ]);
        let single = Structure::new(vec![cuboid([0; 3], [1; 3], 0x00ff00)]);
        let scene = scene(vec![pair, single.clone(), single]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.amf");
        let request = Request::default();
        let writer = open(Destination::file(&path).unwrap(), &request).unwrap();
        commit_all(writer.finish(&scene, &request).unwrap()).unwrap();
        let xml = std::fs::read_to_string(path).unwrap();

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
        let mut outputs = Outputs::open(vec![target], &Request::default()).unwrap();
        let scene = scene(vec![]);

        assert!(outputs.drop_empty(&scene)[0].contains("a.amf` was not written"));
        let files = outputs.finish(&scene, &Request::default()).unwrap();
        assert!(files.is_empty());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

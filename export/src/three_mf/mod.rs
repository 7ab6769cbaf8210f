//! 3MF, with one mesh for each object. Each batch of the XML is compressed by the thread that wrote
//! it.
//!
//! Each colour is a base material of the core specification, which slicers ignore. So a model that
//! has few enough colours to print says them in two more ways. Its triangles take theirs from a
//! colour group of the materials extension, which Bambu Studio reads. And they are sorted by
//! colour, so that `slicer_config` can make a part of each run for PrusaSlicer.

mod deflate;
mod huffman;
mod package;
mod slicer_config;

use std::cell::RefCell;
use std::io;
use std::sync::Arc;

use polyvm_runtime::Scene;
use polyvm_runtime::solid::MAX_FILAMENTS;

use self::deflate::FieldedText;
use self::package::{Block, Package};
use crate::buffer::Buffer;
use crate::color::Palette;
use crate::conventions::{Conventions, ModelSpace};
use crate::destination::Destination;
use crate::encode::{
    Batch, Batcher, Encoder, Entry, Item, ItemWriter, Prototypes, Recorder, TextScratch,
};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::number::{self, NumberText};
use crate::request::UpAxis;
use crate::surfaces::{
    List, ListCursor, Surfaces, XmlMark, estimate_xml, has_extruders, write_markup,
};
use crate::{color, xml};

pub(crate) static FORMAT: Format = Format {
    name: "3mf",
    extension: "3mf",
    about: "3MF for printing, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::Mesh, Capability::UnitedSolid],
    method: Method::Streamed(open),
};

const CONVENTIONS: Conventions = Conventions {
    up: Some(UpAxis::Z),
    is_in_metres: false,
    is_for_printing: true,
    // lib3mf, on which many readers are built, refuses a whole file for one coordinate past this.
    max_coordinate: 1e9,
};

const CONTENT_TYPES: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
<Default Extension="config" ContentType="application/xml"/>
</Types>
"#;

const RELATIONSHIPS: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
"#;

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<model unit="millimeter" xml:lang="en-US" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" xmlns:m="http://schemas.microsoft.com/3dmanufacturing/material/2015/02" xmlns:slic3rpe="http://schemas.slic3r.org/3mf/2017/06">
<metadata name="Application">polyvm</metadata>"#;

/// Resources share one series of ids. The triangles take their colours from the first.
const COLORS_ID: usize = 1;

/// The base materials of a model whose triangles use a colour group.
const FALLBACK_MATERIALS_ID: usize = 2;

const FIRST_OBJECT_ID: usize = 3;

/// The specification wants every index to fit in a signed integer of 32 bits.
const MAX_VERTICES: u64 = i32::MAX as u64;

/// How many colours are listed in one piece of markup.
const COLORS_PER_MARK: usize = 1024;

/// The markup around the three numbers of a vertex.
const VERTEX: [&[u8]; 4] = [b"<vertex x=\"", b"\" y=\"", b"\" z=\"", b"\"/>\n"];

/// The same for a triangle, up to the number of its colour. Its `pid` is [`COLORS_ID`].
const TRIANGLE: [&[u8]; 4] = [
    b"<triangle v1=\"",
    b"\" v2=\"",
    b"\" v3=\"",
    b"\" pid=\"1\" p1=\"",
];

struct ThreeMf {
    out: Destination,
    surfaces: Surfaces,
}

fn open(out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let surfaces = Surfaces::new();
    Ok(Recorder::for_mesh(
        ThreeMf { out, surfaces },
        CONVENTIONS,
        request,
    ))
}

impl ItemWriter for ThreeMf {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.surfaces.start_object(name);
        Ok(())
    }

    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        if self.surfaces.add(item)? > MAX_VERTICES {
            let message = format!("a 3MF object cannot hold more than {MAX_VERTICES} vertices");
            return Err(io::Error::other(message));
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
        let Self { out, mut surfaces } = self;
        surfaces.check_not_empty(&out)?;
        let (mut objects, palette) = surfaces.take_contents();
        objects.retain(|object| object.first_color.is_some());
        let job_control = &request.job_control;

        let config = has_extruders(&palette)
            .then(|| slicer_config::text((FIRST_OBJECT_ID..).zip(&objects), &palette));
        let mut small_files = vec![
            ("[Content_Types].xml", CONTENT_TYPES),
            ("_rels/.rels", RELATIONSHIPS),
        ];
        small_files.extend(config.as_deref().map(|text| (slicer_config::PATH, text)));
        let package = Package::start(out, &small_files, "3D/3dmodel.model")?;
        let mut batcher = Batcher::new(MeshEncoder(palette.clone()), package, job_control);

        let out = &mut batcher;
        let transform = item_transform(scene, request);
        let has_turned_parts = config.is_some() && !transform.is_empty();
        let version = if has_turned_parts {
            slicer_config::VERSION
        } else {
            ""
        };
        write_markup(out, format!("{OPENING}\n{version}<resources>\n"))?;
        let mut materials_id = COLORS_ID;
        if palette.colors.len() <= MAX_FILAMENTS {
            write_markup(out, color_group(&palette))?;
            materials_id = FALLBACK_MATERIALS_ID;
        }
        write_materials(materials_id, &palette, out)?;

        let mut build = String::new();
        for (id, object) in (FIRST_OBJECT_ID..).zip(&objects) {
            build += &format!("<item objectid=\"{id}\"{transform}/>\n");
            let name = xml::escape(&object.name);
            let color = object.first_color.unwrap_or_default();
            let material = format!(r#"pid="{materials_id}" pindex="{color}""#);
            write_markup(
                out,
                format!(r#"<object id="{id}" name="{name}" type="model" {material}>"#),
            )?;

            let parts = slicer_config::parts(object, &palette).filter(|_| config.is_some());
            let colors: Vec<_> = parts.map(|part| part.color).collect();
            write_markup(out, "\n<mesh>\n<vertices>\n")?;
            surfaces.write_list(
                List::Vertices,
                object,
                &colors,
                prototypes,
                job_control,
                out,
            )?;
            write_markup(out, "</vertices>\n<triangles>\n")?;
            surfaces.write_list(
                List::Triangles,
                object,
                &colors,
                prototypes,
                job_control,
                out,
            )?;
            write_markup(out, "</triangles>\n</mesh>\n</object>\n")?;
        }
        write_markup(
            out,
            format!("</resources>\n<build>\n{build}</build>\n</model>\n"),
        )?;
        Ok(vec![batcher.finish()?.finish()?])
    }
}

/// The attribute that stands a build item upright, or nothing if it is so already.
fn item_transform(scene: &Scene, request: &Request) -> String {
    let Some(turn) = CONVENTIONS.turn(ModelSpace::of(scene), &request.mesh) else {
        return String::new();
    };
    let numbers = turn.matrix().to_cols_array().map(|it| it.to_string());
    format!(r#" transform="{} 0 0 0""#, numbers.join(" "))
}

fn color_group(palette: &Palette) -> String {
    let mut text = format!("<m:colorgroup id=\"{COLORS_ID}\">\n");
    for color in &palette.colors {
        text += &format!("<m:color color=\"{}\"/>\n", color.to_hex());
    }
    text + "</m:colorgroup>\n"
}

fn write_materials(
    id: usize,
    palette: &Palette,
    out: &mut Batcher<MeshEncoder, Package>,
) -> io::Result<()> {
    write_markup(out, format!("<basematerials id=\"{id}\">\n"))?;
    let mut text = Buffer::default();
    for colors in palette.colors.chunks(COLORS_PER_MARK) {
        text.clear();
        for color in colors {
            text.push(b"<base name=\"#");
            color::write_hex(&mut text, color.to_bytes());
            text.push(b"\" displaycolor=\"#");
            color::write_hex(&mut text, color.to_bytes());
            text.push(b"\"/>\n");
        }
        write_markup(out, str::from_utf8(text.bytes()).expect("ASCII"))?;
    }
    write_markup(out, "</basematerials>\n")
}

struct MeshEncoder(Arc<Palette>);

thread_local! {
    /// The XML of a batch is needed only until it is compressed, so a thread keeps one for all.
    static XML: RefCell<FieldedText> = RefCell::default();
}

impl Encoder for MeshEncoder {
    type Mark = XmlMark;
    type Cursor = ListCursor;
    type Output = Block;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        estimate_xml(item)
    }

    fn advance(&self, cursor: &mut ListCursor, batch: &Batch<XmlMark>) {
        cursor.advance(batch);
    }

    #[inline(always)]
    fn encode(&self, cursor: ListCursor, batch: &Batch<XmlMark>, out: &mut Block) {
        let mut xml = XML.take();
        xml.clear();
        self.write_xml(cursor, batch, &mut xml);

        out.text_len = xml.text.len() as u64;
        out.checksum.reset();
        out.checksum.update(xml.text.bytes());
        out.compressed.clear();
        xml.compress(&mut out.compressed);
        XML.set(xml);
    }
}

impl MeshEncoder {
    fn write_xml(&self, mut cursor: ListCursor, batch: &Batch<XmlMark>, xml: &mut FieldedText) {
        let mut scratch = TextScratch::default();
        for entry in batch.entries() {
            match entry {
                Entry::Mark(XmlMark::Start(_)) => {}
                Entry::Mark(XmlMark::Markup(markup)) => write_fields(xml, markup),
                Entry::Item(item) if cursor.list == List::Vertices => {
                    for vertex in item.vertex_texts(&mut scratch) {
                        xml.triple(VERTEX, vertex.each_ref());
                    }
                }
                Entry::Item(item) => {
                    let color = NumberText::integer(self.0.index(item.color()));
                    item.each_triangle_text(cursor.first_vertex, &mut scratch, |corners| {
                        xml.triple(TRIANGLE, corners);
                        number::single(&mut xml.text, color, b"\"/>\n");
                    });
                }
            }
            cursor.step(&entry);
        }
    }
}

/// Writes any markup, with a field starting at the end of each attribute.
fn write_fields(xml: &mut FieldedText, markup: &str) {
    let mut start = 0;
    for (closing_quote, _) in markup.match_indices('"').skip(1).step_by(2) {
        xml.field(&markup.as_bytes()[start..closing_quote]);
        start = closing_quote;
    }
    xml.field(&markup.as_bytes()[start..]);
}

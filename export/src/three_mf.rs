//! 3MF, by its core specification alone: one mesh for each object, and a base material for each
//! colour.

use std::io::{self, BufWriter, Write};

use polyvm_runtime::Scene;

use crate::color::Palette;
use crate::format::{Capability, Format, Languages, Method, Request};
use crate::model::{self, Object};
use crate::number::Float;
use crate::{archive, xml};

pub(crate) static FORMAT: Format = Format {
    name: "3mf",
    extension: "3mf",
    about: "3MF for printing, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::Surfaces(write),
};

const CONTENT_TYPES: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
"#;

const RELATIONSHIPS: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
"#;

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<model unit="millimeter" xml:lang="en-US" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<metadata name="Application">polyvm</metadata>"#;

/// The materials and the objects share one series of ids.
const MATERIALS_ID: usize = 1;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let objects = model::surfaces(scene)?;
    archive::write(out, |archive| {
        archive
            .file("[Content_Types].xml")?
            .write_all(CONTENT_TYPES.as_bytes())?;
        archive
            .file("_rels/.rels")?
            .write_all(RELATIONSHIPS.as_bytes())?;
        let mut out = BufWriter::new(archive.file("3D/3dmodel.model")?);
        document(&objects, request, &mut out)?;
        out.flush()
    })
}

fn document(objects: &[Object], request: &Request, out: &mut impl Write) -> io::Result<()> {
    let (palette, numbered) = (Palette::of(objects), (MATERIALS_ID + 1..).zip(objects));
    writeln!(
        out,
        "{OPENING}\n<resources>\n<basematerials id=\"{MATERIALS_ID}\">"
    )?;
    for color in &palette.colors {
        writeln!(
            out,
            r#"<base name="{0}" displaycolor="{0}"/>"#,
            color.to_hex()
        )?;
    }
    writeln!(out, "</basematerials>")?;
    for (id, object) in numbered.clone() {
        let (name, color) = (xml::escape(&object.name), palette.index(&object.parts[0]));
        writeln!(
            out,
            r#"<object id="{id}" name="{name}" type="model" pid="{MATERIALS_ID}" pindex="{color}">"#
        )?;
        mesh(object, &palette, request, out)?;
        writeln!(out, "</object>")?;
    }
    writeln!(out, "</resources>\n<build>")?;
    for (id, _) in numbered {
        writeln!(out, r#"<item objectid="{id}"/>"#)?;
    }
    writeln!(out, "</build>\n</model>")
}

fn mesh(
    object: &Object,
    palette: &Palette,
    request: &Request,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "<mesh>\n<vertices>")?;
    for vertex in object.parts.iter().flat_map(|part| part.vertices()) {
        request.supervision.check()?;
        let [x, y, z] = vertex.as_vec3().to_array().map(Float);
        writeln!(out, r#"<vertex x="{x}" y="{y}" z="{z}"/>"#)?;
    }
    writeln!(out, "</vertices>\n<triangles>")?;
    let mut first = 0;
    for part in &object.parts {
        request.supervision.check()?;
        let color = palette.index(part);
        for [a, b, c] in part
            .triangles()
            .map(|triangle| triangle.map(|index| first + index as usize))
        {
            writeln!(
                out,
                r#"<triangle v1="{a}" v2="{b}" v3="{c}" pid="{MATERIALS_ID}" p1="{color}"/>"#
            )?;
        }
        first += part.mesh().vertices.len();
    }
    writeln!(out, "</triangles>\n</mesh>")
}

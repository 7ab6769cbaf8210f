//! Reads 3MF: a ZIP package whose root part, an XML file, lists objects and the items to build.
//!
//! An object is a mesh, or components that place other objects. With the production extension,
//! which Bambu Studio and OrcaSlicer always use, those may be in other parts of the package. The
//! result is every item of the build in its place, in millimetres.

use std::io::{Cursor, Read};

use glam::{DAffine3, DVec3};
use hashbrown::HashMap;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use super::{check_size, parse_number};
use crate::Mesh;
use crate::assets::quoted;
use crate::text::{counted, decode, grouped};

/// The most bytes that are unpacked from one package, which may be a thousand times its size.
const MAX_UNPACKED_BYTES: u64 = 512 << 20;

/// The most objects that a build may place. A few components that each use the next twice would
/// otherwise take for ever.
const MAX_PLACEMENTS: usize = 1_000_000;

/// How deeply components may nest. An object that contains itself ends here too.
const MAX_NESTING: usize = 100;

/// The part that says which other is the root.
const RELATIONSHIPS: &str = "_rels/.rels";

/// Where the root is in nearly every package.
const USUAL_ROOT: &str = "3d/3dmodel.model";

/// An item of the build, or a component of an object.
#[derive(Clone)]
struct Placement {
    /// The part that has the object.
    part: String,
    object: String,
    transform: DAffine3,
}

#[derive(Default)]
struct Object {
    mesh: Mesh,
    components: Vec<Placement>,
}

/// One XML part of the package.
#[derive(Default)]
struct Model {
    millimetres_per_unit: f64,
    objects: HashMap<String, Object>,
    build: Vec<Placement>,
}

struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// The index in the archive of each part, by its [`part_name`].
    indices: HashMap<String, usize>,
    unpacked_bytes: u64,
    /// The parts that have been parsed.
    models: HashMap<String, Model>,
}

pub(super) fn read(bytes: &[u8]) -> Result<Mesh, String> {
    let mut package = Package::open(bytes)?;
    let root = package.root()?;
    let root = package.model(&root)?;
    let to_millimetres = DAffine3::from_scale(DVec3::splat(root.millimetres_per_unit));

    let mut pending = Vec::new();
    push_placements(&mut pending, &root.build, to_millimetres, 0);
    let mut placement_count = pending.len();
    let mut mesh = Mesh::default();
    while let Some((placement, depth)) = pending.pop() {
        let objects = &package.model(&placement.part)?.objects;
        let Some(object) = objects.get(&placement.object) else {
            return Err(format!("it has no object {}", quoted(&placement.object)));
        };

        placement_count += object.components.len();
        if depth > MAX_NESTING {
            return Err(format!(
                "an object contains itself, or components nest more than {MAX_NESTING} deep"
            ));
        }
        if placement_count > MAX_PLACEMENTS {
            let limit = grouped(MAX_PLACEMENTS as u64);
            return Err(format!("it places more than the limit of {limit} objects"));
        }
        append(&mut mesh, &object.mesh, placement.transform)?;
        let components = &object.components;
        push_placements(&mut pending, components, placement.transform, depth + 1);
    }
    Ok(mesh)
}

/// Adds `placements`, under the transform `outer`, to a stack from which they come off in order.
fn push_placements(
    stack: &mut Vec<(Placement, usize)>,
    placements: &[Placement],
    outer: DAffine3,
    depth: usize,
) {
    for placement in placements.iter().rev() {
        let mut placement = placement.clone();
        placement.transform = outer * placement.transform;
        stack.push((placement, depth));
    }
}

/// Adds a transformed copy of `object` to `mesh`.
fn append(mesh: &mut Mesh, object: &Mesh, transform: DAffine3) -> Result<(), String> {
    check_size(
        mesh.vertices.len() + object.vertices.len(),
        mesh.triangles.len() + object.triangles.len(),
    )?;

    let first = mesh.vertices.len() as u32;
    for &vertex in &object.vertices {
        let vertex = transform.transform_point3(vertex);
        if !vertex.as_vec3().is_finite() {
            return Err("a transform makes a coordinate too large".to_owned());
        }
        mesh.vertices.push(vertex);
    }
    let is_mirrored = transform.matrix3.determinant() < 0.0;
    for &[a, b, c] in &object.triangles {
        let triangle = if is_mirrored { [a, c, b] } else { [a, b, c] };
        mesh.triangles.push(triangle.map(|index| first + index));
    }
    Ok(())
}

/// The form in which the names of parts are compared.
fn part_name(path: &str) -> String {
    path.trim_start_matches('/').to_lowercase()
}

impl<'a> Package<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let archive = ZipArchive::new(Cursor::new(bytes))
            .map_err(|error| format!("it is cut short, or not a 3MF package ({error})"))?;
        let names = archive.file_names().enumerate();
        let indices = names
            .filter_map(|(index, name)| Some((part_name(&name.ok()?), index)))
            .collect();
        Ok(Self {
            archive,
            indices,
            unpacked_bytes: 0,
            models: HashMap::new(),
        })
    }

    fn unpack(&mut self, part: &str) -> Result<Vec<u8>, String> {
        let Some(&index) = self.indices.get(part) else {
            return Err(format!("it has no part {}", quoted(part)));
        };
        let damaged = |cause: String| format!("cannot unpack {}: {cause}", quoted(part));
        let file = self.archive.by_index(index);
        let file = file.map_err(|error| damaged(error.to_string()))?;

        let mut bytes = Vec::new();
        file.take(MAX_UNPACKED_BYTES + 1 - self.unpacked_bytes)
            .read_to_end(&mut bytes)
            .map_err(|error| damaged(error.to_string()))?;
        self.unpacked_bytes += bytes.len() as u64;
        if self.unpacked_bytes > MAX_UNPACKED_BYTES {
            let limit = MAX_UNPACKED_BYTES >> 20;
            return Err(format!("it unpacks to more than the limit of {limit} MiB"));
        }
        Ok(bytes)
    }

    /// The name of the part that has the build.
    fn root(&mut self) -> Result<String, String> {
        let mut root = USUAL_ROOT.to_owned();
        if self.indices.contains_key(RELATIONSHIPS) {
            for_each_tag(RELATIONSHIPS, &self.unpack(RELATIONSHIPS)?, |tag| {
                if attribute(tag, "Type")?.is_some_and(|kind| kind.ends_with("/3dmodel")) {
                    root = part_name(&required(tag, "Target")?);
                }
                Ok(())
            })?;
        }
        Ok(root)
    }

    /// The contents of a part, which is parsed when it is first asked for.
    fn model(&mut self, part: &str) -> Result<&Model, String> {
        if !self.models.contains_key(part) {
            let model = Model::parse(part, &self.unpack(part)?)?;
            self.models.insert(part.to_owned(), model);
        }
        Ok(&self.models[part])
    }
}

impl Model {
    fn parse(part: &str, xml: &[u8]) -> Result<Self, String> {
        let mut model = Self::default();
        // The elements that fill an object follow its own tag, so they belong to the latest.
        let mut objects: Vec<(String, Object)> = Vec::new();
        for_each_tag(part, xml, |tag| {
            let latest = objects.last_mut().map(|(_, object)| object);
            match (tag.local_name().as_ref(), latest) {
                ("model", _) => model.millimetres_per_unit = unit(tag)?,
                ("object", _) => objects.push((required(tag, "id")?, Object::default())),
                ("vertex", Some(object)) => object.mesh.vertices.push(vertex(tag)?),
                ("triangle", Some(Object { mesh, .. })) => {
                    mesh.triangles.push(triangle(tag, mesh.vertices.len())?);
                    check_size(mesh.vertices.len(), mesh.triangles.len())?;
                }
                ("component", Some(object)) => object.components.push(placement(tag, part)?),
                ("item", _) => model.build.push(placement(tag, part)?),
                _ => {}
            }
            Ok(())
        })?;

        for (id, mut object) in objects {
            object.mesh = object.mesh.repaired();
            model.objects.insert(id, object);
        }
        Ok(model)
    }
}

/// Calls `visit` with each opening tag of a part. An error gains the part's name and the line.
fn for_each_tag(
    part: &str,
    xml: &[u8],
    mut visit: impl FnMut(&BytesStart<'_>) -> Result<(), String>,
) -> Result<(), String> {
    let xml = decode(xml);
    let mut reader = Reader::from_str(&xml);
    let mut depth = 0_usize;
    loop {
        let outcome = match reader.read_event() {
            Ok(Event::Start(tag)) => {
                depth += 1;
                visit(&tag)
            }
            Ok(Event::Empty(tag)) => visit(&tag),
            Ok(Event::End(_)) => {
                depth = depth.saturating_sub(1);
                Ok(())
            }
            Ok(Event::Eof) if depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err("it is cut short".to_owned()),
            Ok(_) => Ok(()),
            Err(error) => Err(format!("bad XML: {}", quoted(&error.to_string()))),
        };
        if let Err(cause) = outcome {
            let before = xml.bytes().take(reader.buffer_position() as usize);
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            return Err(format!("{}, line {line}: {cause}", quoted(part)));
        }
    }
}

/// The value of the attribute `name`, whatever its namespace.
fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<Option<String>, String> {
    // The check for repeated attributes takes quadratic time.
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| format!("bad XML: {error}"))?;
        if attribute.key.local_name().as_ref() == name {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|_| format!("bad XML in the attribute `{name}`"))?;
            return Ok(Some(value.trim().to_owned()));
        }
    }
    Ok(None)
}

fn required(tag: &BytesStart<'_>, name: &str) -> Result<String, String> {
    let lacking = || format!("{} lacks `{name}`", quoted(tag.local_name().as_ref()));
    attribute(tag, name)?.ok_or_else(lacking)
}

/// The length of the model's unit, in millimetres.
fn unit(model: &BytesStart<'_>) -> Result<f64, String> {
    match attribute(model, "unit")?.as_deref() {
        Some("micron") => Ok(0.001),
        Some("millimeter") | None => Ok(1.0),
        Some("centimeter") => Ok(10.0),
        Some("inch") => Ok(25.4),
        Some("foot") => Ok(304.8),
        Some("meter") => Ok(1000.0),
        Some(other) => Err(format!("{} is not a unit of 3MF", quoted(other))),
    }
}

fn vertex(tag: &BytesStart<'_>) -> Result<DVec3, String> {
    let along = |axis| parse_number(&required(tag, axis)?);
    Ok(DVec3::new(along("x")?, along("y")?, along("z")?))
}

fn triangle(tag: &BytesStart<'_>, vertex_count: usize) -> Result<[u32; 3], String> {
    let corner = |name| {
        let word = required(tag, name)?;
        let index = word.parse::<u32>().ok();
        index
            .filter(|&index| (index as usize) < vertex_count)
            .ok_or_else(|| {
                let known = counted(vertex_count as u64, "`vertex` tag");
                format!("there is no vertex {}, after {known}", quoted(&word))
            })
    };
    Ok([corner("v1")?, corner("v2")?, corner("v3")?])
}

/// The item or component that `tag` gives, in the part `own_part`.
fn placement(tag: &BytesStart<'_>, own_part: &str) -> Result<Placement, String> {
    let transform = match attribute(tag, "transform")? {
        Some(text) if !text.is_empty() => {
            let numbers = text.split_whitespace().map(parse_number);
            let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
            let columns = numbers.try_into();
            DAffine3::from_cols_array(&columns.map_err(|_| "a transform needs 12 numbers")?)
        }
        _ => DAffine3::IDENTITY,
    };
    Ok(Placement {
        part: part_name(attribute(tag, "path")?.as_deref().unwrap_or(own_part)),
        object: required(tag, "objectid")?,
        transform,
    })
}

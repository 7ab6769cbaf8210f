//! Wavefront OBJ, with its colours in an MTL file beside it.
//!
//! A material has one colour, and is named after it. An EisenScript class is a material of its own
//! name in the colour that it has first, and adds the colour to that name for any other. With
//! vertex colours there are no materials, since readers let those win over the vertices.

mod colors;
mod shading;

use std::io::{self, Write};
use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::Scene;
use polyvm_runtime::text::grouped;

use self::colors::Levels;
use self::shading::{NormalCursor, ShadedFaceWriter};
use crate::buffer::Buffer;
use crate::conventions::Conventions;
use crate::destination::{Destination, Remark};
use crate::encode::{
    Batch, Batcher, Consumer, Encoder, Entry, Item, ItemWriter, Prototypes, Recorder, TextScratch,
};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::number::{NumberText, TripleLines};
use crate::{color, number};

pub(crate) static FORMAT: Format = Format {
    name: "obj",
    extension: "obj",
    about: "Wavefront OBJ, with colours in an MTL file",
    languages: Languages::Spatial,
    capabilities: &[Capability::Mesh, Capability::UnitedSolid],
    method: Method::Streamed(open),
};

/// About how long the line of a vertex, a face or an edge is.
const LINE_BYTES: usize = 30;

/// With more materials than this, the user is told of better ways. Nobody can edit so many, and
/// Blender takes minutes over tens of thousands.
const MAX_HANDY_MATERIALS: usize = 300;

struct Obj(Batcher<ObjEncoder, Files>);

fn open(mut out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let options = request.mesh;
    writeln!(out, "# polyvm")?;
    let library = if options.vertex_colors {
        None
    } else {
        open_library(&mut out)?
    };

    let encoder = ObjEncoder {
        has_materials: library.is_some(),
        vertex_colors: options
            .vertex_colors
            .then(|| Levels::new(options.linear_colors)),
    };
    let files = Files {
        out,
        library,
        known_materials: HashSet::new(),
        materials: Vec::new(),
    };
    let batcher = Batcher::new(encoder, files, &request.job_control);
    Ok(Recorder::for_mesh(
        Obj(batcher),
        Conventions::PLAIN,
        request,
    ))
}

/// Opens the MTL file beside `out`, if there can be one, and names it in `out`.
fn open_library(out: &mut Destination) -> io::Result<Option<Destination>> {
    let Some(path) = out.regular_path() else {
        return Ok(None);
    };
    // OBJ has no way to quote a name, and readers split it at blanks.
    let name = word(&path.file_stem().unwrap_or_default().to_string_lossy()) + ".mtl";
    let path = path.with_file_name(&name);
    match Destination::file(&path) {
        Ok(library) => {
            writeln!(out, "mtllib {name}")?;
            Ok(Some(library))
        }
        // The OBJ itself may be a writable file in a folder that takes no new ones.
        Err(error) if is_refusal(&error) && !path.exists() => {
            out.remark(Remark::Warning(format!(
                "{error}; so {} has no colours, unless you add `--vertex-colors`",
                out.name()
            )));
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

fn is_refusal(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem
    )
}

/// `name` as one word that starts no comment and continues no line.
fn word(name: &str) -> String {
    name.replace(breaks_word, "_")
}

fn breaks_word(c: char) -> bool {
    c.is_whitespace() || c.is_control() || c == '#' || c == '\\'
}

impl ItemWriter for Obj {
    fn object(&mut self, name: &str) -> io::Result<()> {
        let line = format!("o {}\n", word(name));
        let len = line.len();
        self.0.mark(line, len)
    }

    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        if item.prototype.is_template_mark() {
            return Ok(());
        }
        self.0.push(item)
    }

    fn close(
        self,
        prototypes: &Prototypes,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        let mut files = self.0.finish()?;
        if let Some(library) = &mut files.library {
            let mut classes = HashMap::new();
            classes.extend(prototypes.iter().map(|it| (it.class_number, it.class())));
            let levels = Levels::new(request.mesh.linear_colors);
            let mut text = Buffer::default();
            for &((class, color), ref name) in &files.materials {
                let material = scene.raytracer().material(classes[&class]);
                text.clear();
                levels.write_material(&mut text, name, color, material.reflection);
                library.write_all(text.bytes())?;
            }
        }
        if files.materials.len() > MAX_HANDY_MATERIALS {
            let note = many_materials_note(&files.out, files.materials.len());
            files.out.remark(note);
        }
        Ok([files.out].into_iter().chain(files.library).collect())
    }
}

fn many_materials_note(out: &Destination, count: usize) -> Remark {
    Remark::Note(format!(
        "{} has {} materials, one for each colour, and programs read so many slowly; \
         write PLY or GLB, or add `--vertex-colors`",
        out.name(),
        grouped(count as u64)
    ))
}

struct ObjEncoder {
    has_materials: bool,
    /// How the colour after each vertex is spelled, if there is one.
    vertex_colors: Option<Levels>,
}

/// The number of a class, and a colour.
type MaterialKey = (usize, [u8; 4]);

/// The state of a reader of the file. A material and a group last until the next is named.
#[derive(Clone, Default)]
struct ObjCursor {
    vertex_count: u64,
    normals: NormalCursor,
    /// Its class names the group too.
    material: Option<MaterialKey>,
    /// By class, from the first: the colour that it was first used with.
    first_colors: Vec<Option<[u8; 4]>>,
}

impl ObjCursor {
    /// Notes the colour of `item` if it is the first of its class.
    #[inline(always)]
    fn meet(&mut self, item: Item<'_>) {
        let class = item.prototype.class_number;
        if class > 0 {
            if self.first_colors.len() < class {
                self.first_colors.resize(class, None);
            }
            self.first_colors[class - 1].get_or_insert_with(|| item.color().to_bytes());
        }
    }

    /// Writes the name of the material of `item`, and ends the line.
    fn write_material_name(&self, text: &mut Buffer, item: Item<'_>) {
        let (class, color) = material_of(item);
        write_word(text, item.prototype.class().unwrap_or("color"));
        if class == 0 || self.first_colors[class - 1] != Some(color) {
            text.push(b"_");
            color::write_hex(text, color);
        }
        text.push(b"\n");
    }
}

#[derive(Default)]
struct EncodedObj {
    text: Buffer,
    /// The material of each `usemtl`, and where in the text its name is.
    materials: Vec<(MaterialKey, Range<usize>)>,
}

#[inline(always)]
fn material_of(item: Item<'_>) -> MaterialKey {
    (item.prototype.class_number, item.color().to_bytes())
}

impl Encoder for ObjEncoder {
    /// The line that starts an object.
    type Mark = String;
    type Cursor = ObjCursor;
    type Output = EncodedObj;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        let prototype = item.prototype;
        let lines = prototype.vertices.len() + prototype.triangles.len() + prototype.lines().len();
        LINE_BYTES * lines + prototype.class().map_or(0, str::len)
    }

    fn advance(&self, cursor: &mut ObjCursor, batch: &Batch<String>) {
        let mut last = None;
        for item in batch.items() {
            cursor.vertex_count += item.prototype.vertex_advance();
            cursor.meet(item);
            if let Some(normals) = item.prototype.normals() {
                cursor.normals.step(item, normals);
            }
            last = Some(item);
        }
        cursor.material = last.map(material_of).or(cursor.material);
    }

    #[inline(always)]
    fn encode(&self, mut cursor: ObjCursor, batch: &Batch<String>, out: &mut EncodedObj) {
        let EncodedObj { text, materials } = out;
        text.clear();
        materials.clear();

        // Vertices are numbered from 1.
        let mut first = cursor.vertex_count + 1;
        let mut scratch = TextScratch::default();
        let mut shaded = ShadedFaceWriter::default();
        let mut line_end = Buffer::default();
        for entry in batch.entries() {
            let item = match entry {
                Entry::Mark(line) => {
                    text.push(line.as_bytes());
                    continue;
                }
                Entry::Item(item) => item,
            };

            let material = material_of(item);
            let previous = cursor.material.replace(material);
            if previous.map_or(0, |(class, _)| class) != item.prototype.class_number {
                text.push(b"g ");
                write_word(text, item.prototype.class().unwrap_or("default"));
                text.push(b"\n");
            }
            if self.has_materials && previous != Some(material) {
                cursor.meet(item);
                text.push(b"usemtl ");
                let start = text.len();
                cursor.write_material_name(text, item);
                materials.push((material, start..text.len()));
            }

            let vertices = item.vertex_texts(&mut scratch);
            if let Some(levels) = self.vertex_colors {
                line_end.clear();
                levels.write_rgb(&mut line_end, item.color().to_bytes());
                for [x, y, z] in vertices {
                    number::triple(text, [b"v ", b" ", b" ", line_end.bytes()], [x, y, z]);
                }
            } else {
                write_vertices(text, vertices);
            }

            if let Some(normals) = item.prototype.normals() {
                let (first_normal, is_new) = cursor.normals.step(item, normals);
                if is_new {
                    shaded.write_normals(text, item, normals);
                }
                shaded.write_faces(text, item, normals, [first, first_normal]);
            } else {
                write_flat_faces(text, item, first, &mut scratch);
            }
            for line in item.prototype.lines() {
                write_element(text, b'l', first, line);
            }
            for &point in item.prototype.points() {
                write_element(text, b'p', first, &[point]);
            }
            first += item.prototype.vertex_advance();
        }
    }
}

#[inline(always)]
fn write_vertices(text: &mut Buffer, vertices: &[[NumberText; 3]]) {
    TripleLines::write(
        text,
        vertices.len(),
        #[inline(always)]
        |lines| {
            for [x, y, z] in vertices {
                lines.push([b"v ", b" ", b" ", b"\n"], [x, y, z]);
            }
        },
    );
}

/// Writes the triangles of `item` without normals. Its first vertex has the number `first`.
#[inline(always)]
fn write_flat_faces(text: &mut Buffer, item: Item<'_>, first: u64, scratch: &mut TextScratch) {
    TripleLines::write(
        text,
        item.prototype.triangles.len(),
        #[inline(always)]
        |lines| {
            item.each_triangle_text(
                first,
                scratch,
                #[inline(always)]
                |corners| lines.push([b"f ", b" ", b" ", b"\n"], corners),
            );
        },
    );
}

fn write_word(text: &mut Buffer, name: &str) {
    if name.contains(breaks_word) {
        text.push(word(name).as_bytes());
    } else {
        text.push(name.as_bytes());
    }
}

#[inline(always)]
fn write_element(text: &mut Buffer, keyword: u8, first: u64, indices: &[u32]) {
    text.push(&[keyword]);
    for &index in indices {
        text.push(b" ");
        number::integer(text, first + u64::from(index));
    }
    text.push(b"\n");
}

struct Files {
    out: Destination,
    /// The MTL file. A stream has no place for one.
    library: Option<Destination>,
    known_materials: HashSet<(u32, [u8; 4])>,
    /// The key and the name of each. They are written last, when the script has set its reflections.
    materials: Vec<(MaterialKey, Box<[u8]>)>,
}

impl Consumer<EncodedObj> for Files {
    fn consume(&mut self, batch: &EncodedObj) -> io::Result<()> {
        self.out.write_all(batch.text.bytes())?;
        for &((class, color), ref name) in &batch.materials {
            if self.known_materials.insert((class as u32, color)) {
                let name = &batch.text.bytes()[name.clone()];
                self.materials.push(((class, color), name.into()));
            }
        }
        Ok(())
    }
}

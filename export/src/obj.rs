//! Wavefront OBJ, with its colours in an MTL file beside it.

use std::io::{self, Write};

use hashbrown::HashSet;
use polyvm_runtime::{Part, PartSink, Rgba};

use crate::destination::Destination;
use crate::format::{Capability, Format, Languages, Method, Writer};
use crate::mesh_writer::MeshWriter;
use crate::number;

pub(crate) static FORMAT: Format = Format {
    name: "obj",
    extension: "obj",
    about: "Wavefront OBJ, with colours in an MTL file",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::Streamed(open),
};

struct Obj {
    out: Destination,
    /// A stream has no place for one.
    materials: Option<Destination>,
    known_colors: HashSet<[u8; 4]>,
    color: Option<[u8; 4]>,
    class: Option<String>,
    vertices: u64,
}

fn open(mut out: Destination) -> io::Result<Box<dyn Writer>> {
    writeln!(out, "# polyvm")?;
    let library = out.regular_path().map(|path| {
        // OBJ has no way to quote a name, and readers split it at blanks.
        path.with_file_name(word(&path.file_stem().unwrap_or_default().to_string_lossy()) + ".mtl")
    });
    if let Some(name) = library.as_ref().and_then(|path| path.file_name()) {
        writeln!(out, "mtllib {}", name.display())?;
    }
    let materials = library.as_deref().map(Destination::file).transpose()?;
    Ok(Box::new(Obj {
        out,
        materials,
        known_colors: HashSet::new(),
        color: None,
        class: None,
        vertices: 0,
    }))
}

/// `name` as one word that starts no comment and continues no line.
fn word(name: &str) -> String {
    name.replace(
        |c: char| c.is_whitespace() || c.is_control() || c == '#' || c == '\\',
        "_",
    )
}

impl Obj {
    fn use_color(&mut self, color: Rgba) -> io::Result<()> {
        let bytes = color.to_bytes();
        let Some(materials) = self
            .materials
            .as_mut()
            .filter(|_| self.color.replace(bytes) != Some(bytes))
        else {
            return Ok(());
        };
        let name = format!("color_{}", &color.to_hex()[1..]);
        if self.known_colors.insert(bytes) {
            let [red, green, blue, alpha] = Rgba::from_bytes(bytes).0;
            writeln!(
                materials,
                "newmtl {name}\nKd {red:.4} {green:.4} {blue:.4}\nd {alpha:.4}\n"
            )?;
        }
        writeln!(self.out, "usemtl {name}")
    }

    fn element(&mut self, keyword: u8, indices: &[u32]) -> io::Result<()> {
        self.out.write_all(&[keyword])?;
        for &index in indices {
            self.out.write_all(b" ")?;
            number::integer(&mut self.out, self.vertices + u64::from(index) + 1)?;
        }
        self.out.write_all(b"\n")
    }
}

impl PartSink for Obj {
    fn object(&mut self, name: &str) -> io::Result<()> {
        writeln!(self.out, "o {}", word(name))
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.use_color(part.color)?;
        for vertex in part.vertices() {
            self.out.write_all(b"v ")?;
            number::floats(&mut self.out, &vertex.as_vec3().to_array(), " ")?;
            self.out.write_all(b"\n")?;
        }
        part.triangles()
            .try_for_each(|triangle| self.element(b'f', &triangle))?;
        part.mesh()
            .lines
            .iter()
            .try_for_each(|line| self.element(b'l', line))?;
        part.mesh()
            .points
            .iter()
            .try_for_each(|&point| self.element(b'p', &[point]))?;
        self.vertices += part.mesh().vertices.len() as u64;
        Ok(())
    }
}

impl MeshWriter for Obj {
    fn class(&mut self, class: Option<&str>) -> io::Result<()> {
        if class == self.class.as_deref() {
            return Ok(());
        }
        self.class = class.map(str::to_owned);
        writeln!(
            self.out,
            "g {}",
            word(class.filter(|class| !class.is_empty()).unwrap_or("default"))
        )
    }

    fn close(self) -> io::Result<Vec<Destination>> {
        Ok([self.out].into_iter().chain(self.materials).collect())
    }
}

//! Reads STL, binary or text.
//!
//! Nothing in a file says which it is, since the header of a binary one may start with `solid`
//! too. A file is taken as binary if its length fits its count of triangles, or if it is not text.
//! The normals are ignored, as slicers ignore them: the order of the corners tells the outside.
//!
//! The `stl_io` crate is not used, because it goes by the header alone, stops after the first
//! `solid` of a file, and gives no line with an error.

use glam::Vec3;

use super::{add_face, check_size, numbered_lines, parse_point};
use crate::Mesh;
use crate::assets::quoted;
use crate::text::{counted, decode, grouped};

/// The free text that starts a binary file. The count of triangles follows it.
const HEADER_BYTES: usize = 80;

/// A normal and three corners, of three floats each, and two spare bytes.
const RECORD_BYTES: usize = 50;

/// How much of a file is looked at to tell text from binary. It reaches well past the header.
const SAMPLE_BYTES: usize = 1024;

/// The triangles of the file, each with three vertices of its own.
pub(super) fn read(bytes: &[u8]) -> Result<Mesh, String> {
    match split_binary(bytes) {
        Some((count, records)) if records.len() as u64 == count as u64 * RECORD_BYTES as u64 => {
            read_binary(count, records)
        }
        _ if is_text(bytes) => read_text(&decode(bytes)),
        Some((count, records)) => read_binary(count, records),
        None => Err("it is not text, and is too short to be a binary STL file".to_owned()),
    }
}

/// What would be the count of triangles and their records, if the file were binary.
fn split_binary(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (count, records) = bytes.get(HEADER_BYTES..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*count) as usize, records))
}

/// Whether the file starts as text does. Any count of triangles within the limit has a zero byte.
fn is_text(bytes: &[u8]) -> bool {
    let sample = decode(&bytes[..bytes.len().min(SAMPLE_BYTES)]);
    !sample.contains('\0') || sample.contains("endfacet")
}

fn read_binary(count: usize, records: &[u8]) -> Result<Mesh, String> {
    let (records, _) = records.as_chunks::<RECORD_BYTES>();
    if records.len() < count {
        return Err(format!(
            "it is cut short: its header promises {}, and it holds {}",
            counted(count as u64, "triangle"),
            grouped(records.len() as u64)
        ));
    }
    // A program that writes to a pipe cannot go back to fill in the count.
    let count = if count == 0 { records.len() } else { count };
    check_size(0, count)?;

    let mut mesh = Mesh::default();
    for (number, record) in (1..).zip(&records[..count]) {
        let (floats, _) = record.as_chunks::<4>();
        for corner in floats[3..].as_chunks::<3>().0 {
            let vertex = Vec3::from_array(corner.map(f32::from_le_bytes));
            if !vertex.is_finite() {
                return Err(format!("triangle {number} has a corner that is not finite"));
            }
            mesh.vertices.push(vertex.as_dvec3());
        }
        let first = mesh.vertices.len() as u32 - 3;
        mesh.triangles.push([first, first + 1, first + 2]);
    }
    Ok(mesh)
}

fn read_text(text: &str) -> Result<Mesh, String> {
    let mut reader = TextReader::default();
    // DOS ended a text file with Ctrl-Z, and some programs pad one with zeros.
    for (number, line) in numbered_lines(text.trim_end_matches(['\0', '\x1a'])) {
        reader
            .read_line(line)
            .map_err(|cause| format!("line {number}: {cause}"))?;
    }
    if reader.facet_start.is_some() {
        return Err("it is cut short, in the middle of a facet".to_owned());
    }
    Ok(reader.mesh)
}

#[derive(Default)]
struct TextReader {
    mesh: Mesh,
    /// The index of the first vertex of the facet that is being read.
    facet_start: Option<usize>,
}

impl TextReader {
    /// Reads the keywords of a line. A whole file may be on one.
    fn read_line(&mut self, line: &str) -> Result<(), String> {
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            let is = |keyword| word.eq_ignore_ascii_case(keyword);
            if is("vertex") && self.facet_start.is_some() {
                self.mesh.vertices.push(parse_point(&mut words)?);
                check_size(self.mesh.vertices.len(), self.mesh.triangles.len())?;
            } else if is("facet") && self.facet_start.is_none() {
                self.facet_start = Some(self.mesh.vertices.len());
            } else if is("endfacet") {
                self.end_facet()?;
            } else if is("normal") {
                // These need not even be numbers: a facet with no area often has `-1.#IND`.
                words.nth(2);
            } else if is("solid") || is("endsolid") {
                // The name may be any words, so it ends only with the line or at a facet.
                while words.clone().nth(1) != Some("normal") && words.next().is_some() {}
            } else if is("color") || word.starts_with(['#', ';']) || word.starts_with("//") {
                break;
            } else if !(is("outer") || is("loop") || is("endloop")) {
                return Err(format!("{} does not belong here in STL", quoted(word)));
            }
        }
        Ok(())
    }

    fn end_facet(&mut self) -> Result<(), String> {
        let start = self.facet_start.take().ok_or("`endfacet` has no `facet`")?;
        let corners: Vec<_> = (start as u32..self.mesh.vertices.len() as u32).collect();
        add_face(&mut self.mesh, &corners)
    }
}

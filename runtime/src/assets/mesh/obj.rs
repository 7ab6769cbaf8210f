//! Reads Wavefront OBJ: its vertices and faces, with all its objects and groups as one mesh.
//!
//! The format has dozens of other statements, for normals, textures, materials and curves. They
//! have no bearing on a solid, and are skipped.

use super::{add_face, check_size, numbered_lines, parse_point};
use crate::Mesh;
use crate::assets::quoted;
use crate::text::{counted, decode};

pub(super) fn read(bytes: &[u8]) -> Result<Mesh, String> {
    let text = decode(bytes);
    let mut mesh = Mesh::default();
    let mut statement = String::new();
    for (number, line) in numbered_lines(&text) {
        let line = line.split_once('#').map_or(line, |(code, _)| code);
        // A backslash continues a statement on the next line.
        if let Some(start) = line.trim_end().strip_suffix('\\') {
            statement.extend([start, " "]);
            continue;
        }
        statement.push_str(line);
        read_statement(&statement, &mut mesh).map_err(|cause| format!("line {number}: {cause}"))?;
        statement.clear();
    }
    Ok(mesh)
}

fn read_statement(statement: &str, mesh: &mut Mesh) -> Result<(), String> {
    let mut words = statement.split_whitespace();
    match words.next() {
        Some("v") => {
            // A weight or a colour may follow the three coordinates.
            mesh.vertices.push(parse_point(words)?);
            check_size(mesh.vertices.len(), mesh.triangles.len())
        }
        Some("f") => {
            let corners = words.map(|word| vertex_index(word, mesh.vertices.len()));
            let corners = corners.collect::<Result<Vec<_>, _>>()?;
            add_face(mesh, &corners)
        }
        _ => Ok(()),
    }
}

/// The vertex of a corner such as `7`, `7/2/5` or `-1`, when `count` vertices have been read.
/// Positive numbers count from the first vertex, and negative ones back from the latest.
fn vertex_index(corner: &str, count: usize) -> Result<u32, String> {
    let word = corner.split_once('/').map_or(corner, |(vertex, _)| vertex);
    let number: i64 = word
        .parse()
        .map_err(|_| format!("expected a vertex's number, found {}", quoted(corner)))?;
    let index = if number < 0 {
        count as i64 + number
    } else {
        number - 1
    };
    if !(0..count as i64).contains(&index) {
        let known = counted(count as u64, "`v` line");
        return Err(format!("there is no vertex {number}, after {known}"));
    }
    Ok(index as u32)
}

//! Mesh files: STL, OBJ and 3MF.
//!
//! A mesh comes back welded and facing outwards. It may be open, which [`Mesh::check_closed`]
//! tells a caller that needs a solid.

mod obj;
mod stl;
mod three_mf;

use std::path::Path;

use glam::DVec3;

use super::{extension, quoted};
use crate::Mesh;
use crate::solid::triangulate_face;
use crate::text::grouped;

/// The most triangles in one file. The kernel takes about a gigabyte to hold so many.
pub const MAX_TRIANGLES: usize = 5_000_000;

/// The most vertices in one file, which is enough for each triangle to have three of its own.
const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;

/// The most corners in one face, since cutting one into triangles can take quadratic time.
const MAX_FACE_CORNERS: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Stl,
    Obj,
    ThreeMf,
}

impl MeshFormat {
    pub const ALL: [Self; 3] = [Self::Stl, Self::Obj, Self::ThreeMf];

    /// The format that the extension of `path` names, in any letter case.
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path)?.as_str() {
            "stl" => Some(Self::Stl),
            "obj" => Some(Self::Obj),
            "3mf" => Some(Self::ThreeMf),
            _ => None,
        }
    }

    /// The mesh in a file of this format. It has at least one triangle, and its coordinates are
    /// finite in single precision.
    pub fn read(self, bytes: &[u8]) -> Result<Mesh, String> {
        if bytes.is_empty() {
            return Err("the file is empty".to_owned());
        }
        let mesh = match self {
            Self::Stl => stl::read(bytes)?.repaired(),
            Self::Obj => obj::read(bytes)?.repaired(),
            // Each object is repaired by itself, so that those that touch stay apart.
            Self::ThreeMf => three_mf::read(bytes)?,
        };
        if mesh.triangles.is_empty() {
            return Err("it has no triangles".to_owned());
        }
        Ok(mesh)
    }
}

/// Refuses a mesh with these counts if it is past the limits.
fn check_size(vertices: usize, triangles: usize) -> Result<(), String> {
    let (limit, noun) = if triangles > MAX_TRIANGLES {
        (MAX_TRIANGLES, "triangles")
    } else if vertices > MAX_VERTICES {
        (MAX_VERTICES, "vertices")
    } else {
        return Ok(());
    };
    let limit = grouped(limit as u64);
    Err(format!("it has more than the limit of {limit} {noun}"))
}

/// Adds the polygon with these vertices of `mesh` as its corners, which need not be convex.
fn add_face(mesh: &mut Mesh, corners: &[u32]) -> Result<(), String> {
    if corners.len() < 3 {
        return Err("a face needs at least three corners".to_owned());
    }
    if corners.len() > MAX_FACE_CORNERS {
        let limit = grouped(MAX_FACE_CORNERS as u64);
        return Err(format!("a face has more than the limit of {limit} corners"));
    }
    triangulate_face(&mesh.vertices, corners, &mut mesh.triangles);
    check_size(mesh.vertices.len(), mesh.triangles.len())
}

/// A number that a mesh file could hold in single precision.
fn parse_number(word: &str) -> Result<f64, String> {
    // Some exporters write the decimal comma of their user's locale.
    let number = word.parse().or_else(|_| word.replace(',', ".").parse());
    match number {
        Ok(number) if f32::is_finite(number as f32) => Ok(number),
        Ok(_) => Err(format!("{} is too large, or not a number", quoted(word))),
        Err(_) => Err(format!("expected a number, found {}", quoted(word))),
    }
}

/// The point that the next three words give.
fn parse_point<'a>(mut words: impl Iterator<Item = &'a str>) -> Result<DVec3, String> {
    let mut next = || parse_number(words.next().ok_or("a vertex needs three numbers")?);
    Ok(DVec3::new(next()?, next()?, next()?))
}

/// The lines of `text` with their numbers, whichever of CR, LF and CR LF ends them.
fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

//! Binary PLY, with a colour on each vertex.

use std::io::{self, Write};

use polyvm_runtime::{Part, PartSink};

use crate::destination::Destination;
use crate::format::{Capability, Format, Languages, Method};
use crate::mesh_writer::MeshWriter;
use crate::spool::{Spool, spool, unspool};

pub(crate) static FORMAT: Format = Format {
    name: "ply",
    extension: "ply",
    about: "binary PLY, with vertex colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::StreamedSingleObject(|out| {
        let mut out = out.patchable();
        out.write_all(&[0; HEADER_BYTES])?;
        Ok(Box::new(Ply {
            out,
            faces: spool(),
            edges: spool(),
            counts: Counts::default(),
        }))
    }),
};

/// The header holds the counts, so it is written last. A comment pads it to the room that was left
/// for it.
const HEADER_BYTES: usize = 400;

#[derive(Default)]
struct Counts {
    vertices: u32,
    faces: usize,
    edges: usize,
}

/// Vertices go straight out. Faces and edges must follow all of them, and wait on disk.
struct Ply {
    out: Destination,
    faces: Spool,
    edges: Spool,
    counts: Counts,
}

impl Counts {
    fn header(&self) -> String {
        let mut elements = format!("\nelement vertex {}\n", self.vertices);
        elements.extend(["x", "y", "z"].map(|axis| format!("property float {axis}\n")));
        elements.extend(
            ["red", "green", "blue", "alpha"].map(|channel| format!("property uchar {channel}\n")),
        );
        elements += &format!(
            "element face {}\nproperty list uchar int vertex_indices\n",
            self.faces
        );
        if self.edges > 0 {
            elements += &format!(
                "element edge {}\nproperty int vertex1\nproperty int vertex2\n",
                self.edges
            );
        }
        elements += "end_header\n";
        format!(
            "{:1$}{elements}",
            "ply\nformat binary_little_endian 1.0\ncomment polyvm",
            HEADER_BYTES - elements.len()
        )
    }
}

impl PartSink for Ply {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        let (mesh, first) = (part.mesh(), self.counts.vertices);
        let vertices = i32::try_from(first as usize + mesh.vertices.len());
        let too_many = |_| {
            io::Error::other(format!(
                "a PLY file cannot hold more than {} vertices",
                i32::MAX
            ))
        };
        self.counts.vertices = vertices.map_err(too_many)?.cast_unsigned();
        self.counts.faces += mesh.triangles.len();
        self.counts.edges += mesh.lines.len();

        let color = part.color.to_bytes();
        for vertex in part.vertices() {
            let [x, y, z] = vertex.as_vec3().to_array().map(f32::to_le_bytes);
            self.out.write_all([x, y, z, color].as_flattened())?;
        }
        let index = |index: u32| (first + index).to_le_bytes();
        for triangle in part.triangles() {
            self.faces.write_all(&[3])?;
            self.faces.write_all(triangle.map(index).as_flattened())?;
        }
        mesh.lines
            .iter()
            .try_for_each(|line| self.edges.write_all(line.map(index).as_flattened()))
    }
}

impl MeshWriter for Ply {
    fn close(mut self) -> io::Result<Vec<Destination>> {
        unspool(self.faces, &mut self.out)?;
        unspool(self.edges, &mut self.out)?;
        self.out.patch(0, self.counts.header().as_bytes())?;
        Ok(vec![self.out])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_header_fits_its_room() {
        assert_eq!(
            Counts {
                vertices: u32::MAX,
                faces: usize::MAX,
                edges: usize::MAX
            }
            .header()
            .len(),
            HEADER_BYTES
        );
    }
}

//! Binary STL. It holds triangles alone, so lines and dots are left out.

use std::io::{self, Write};

use glam::DVec3;
use polyvm_runtime::{Part, PartSink};
use stl_io::{Triangle, Vector};

use crate::destination::Destination;
use crate::format::{Capability, Format, Languages, Method, Writer};
use crate::mesh_writer::MeshWriter;

pub(crate) static FORMAT: Format = Format {
    name: "stl",
    extension: "stl",
    about: "binary STL: triangles, without colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::StreamedSingleObject(open),
};

const TITLE_BYTES: usize = 80;
const HEADER_BYTES: usize = TITLE_BYTES + size_of::<u32>();
const BATCH_LEN: usize = 2048;

struct Stl {
    out: Destination,
    count: u32,
    vertices: Vec<DVec3>,
    batch: Vec<Triangle>,
    encoded: Vec<u8>,
}

/// Starts a file, whose header holds a count of zero until it is closed.
pub(crate) fn open(out: Destination) -> io::Result<Box<dyn Writer>> {
    let mut out = out.patchable();
    write!(out, "{:TITLE_BYTES$}\0\0\0\0", "polyvm")?;
    Ok(Box::new(Stl {
        out,
        count: 0,
        vertices: Vec::new(),
        batch: Vec::new(),
        encoded: Vec::new(),
    }))
}

impl Stl {
    /// `stl_io` writes whole files, and needs their length first. So each batch is made one, and
    /// loses its header.
    fn write_batch(&mut self) -> io::Result<()> {
        let too_many = || {
            io::Error::other(format!(
                "an STL file cannot hold more than {} triangles",
                u32::MAX
            ))
        };
        self.count = self
            .count
            .checked_add(self.batch.len() as u32)
            .ok_or_else(too_many)?;
        self.encoded.clear();
        stl_io::write_stl(&mut self.encoded, self.batch.drain(..))?;
        self.out.write_all(&self.encoded[HEADER_BYTES..])
    }
}

impl PartSink for Stl {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        let vector = |point: DVec3| Vector::new((point.as_vec3() + 0.0).to_array());
        self.vertices.clear();
        self.vertices.extend(part.vertices());
        for triangle in part.triangles() {
            let [a, b, c] = triangle.map(|index| self.vertices[index as usize]);
            let normal = vector((b - a).cross(c - a).normalize_or_zero());
            self.batch.push(Triangle {
                normal,
                vertices: [a, b, c].map(vector),
            });
            if self.batch.len() == BATCH_LEN {
                self.write_batch()?;
            }
        }
        Ok(())
    }
}

impl MeshWriter for Stl {
    fn close(mut self) -> io::Result<Vec<Destination>> {
        self.write_batch()?;
        self.out
            .patch(TITLE_BYTES as u64, &self.count.to_le_bytes())?;
        Ok(vec![self.out])
    }
}

//! Binary STL. It holds triangles alone, so lines and dots are left out.

use std::io::{self, Write};

use glam::DVec3;
use polyvm_runtime::Scene;

use crate::buffer::{Buffer, store_vector};
use crate::destination::Destination;
use crate::encode::{Batch, Batcher, Encoder, Item, ItemWriter, Prototypes, Recorder};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};

pub(crate) static FORMAT: Format = Format {
    name: "stl",
    extension: "stl",
    about: "binary STL: triangles, without colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::StreamedSingleObject(open),
};

/// The file starts with a title of this length, and then the number of triangles.
const TITLE_BYTES: usize = 80;

/// A normal and three corners, each three floats, and two bytes that are not used.
const TRIANGLE_BYTES: usize = 50;

struct Stl {
    batcher: Batcher<StlEncoder, Destination>,
    triangle_count: u32,
}

/// Starts a file, whose header holds a count of zero until it is closed.
pub(crate) fn open(out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let mut out = out.patchable();
    write!(out, "{:TITLE_BYTES$}\0\0\0\0", "polyvm")?;
    Ok(Recorder::boxed(Stl {
        batcher: Batcher::new(StlEncoder, out, &request.supervision),
        triangle_count: 0,
    }))
}

impl ItemWriter for Stl {
    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        let added = item.prototype.triangles.len() as u32;
        let Some(count) = self.triangle_count.checked_add(added) else {
            let message = format!("an STL file cannot hold more than {} triangles", u32::MAX);
            return Err(io::Error::other(message));
        };
        self.triangle_count = count;
        self.batcher.push(item)
    }

    fn close(self, _: &Prototypes, _: &Scene, _: &Request) -> io::Result<Vec<Destination>> {
        let mut out = self.batcher.finish()?;
        out.patch(TITLE_BYTES as u64, &self.triangle_count.to_le_bytes())?;
        Ok(vec![out])
    }
}

struct StlEncoder;

impl Encoder for StlEncoder {
    type Mark = ();
    type Cursor = ();
    type Output = Buffer;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        TRIANGLE_BYTES * item.prototype.triangles.len()
    }

    fn encode(&self, (): (), batch: &Batch<()>, out: &mut Buffer) {
        out.clear();
        let mut corners = Vec::new();
        for item in batch.items() {
            let triangles = item.triangles();
            let slots = out.append_arrays(triangles.len()).iter_mut();
            if item.prototype.is_whole() {
                corners.resize(item.prototype.vertices.len(), Corner::default());
                item.fill_vertices(&mut corners, |corner, at| *corner = Corner::new(at));
                for (slot, [a, b, c]) in slots.zip(triangles) {
                    let corner = |index: u32| &corners[index as usize];
                    write_triangle(slot, [corner(a), corner(b), corner(c)]);
                }
            } else {
                // A slice may use any of the vertices of its mesh.
                let local = &item.prototype.mesh().vertices;
                let transform = item.transform();
                let corner = |index| Corner::new(transform.transform_point3(local[index as usize]));
                for (slot, triangle) in slots.zip(triangles) {
                    write_triangle(slot, triangle.map(corner).each_ref());
                }
            }
        }
    }
}

/// A vertex, both as the normals are computed from it and as the file has it.
#[derive(Clone, Default)]
struct Corner {
    exact: DVec3,
    bytes: [u8; 12],
}

impl Corner {
    #[inline(always)]
    fn new(exact: DVec3) -> Self {
        let mut bytes = [0; 12];
        store_narrowed(&mut bytes, exact);
        Self { exact, bytes }
    }
}

#[inline(always)]
fn store_narrowed(slot: &mut [u8], vector: DVec3) {
    // Adding zero turns a negative zero into a positive one.
    store_vector(slot, vector.as_vec3() + 0.0);
}

#[inline(always)]
fn write_triangle(slot: &mut [u8; TRIANGLE_BYTES], [a, b, c]: [&Corner; 3]) {
    let normal = (b.exact - a.exact).cross(c.exact - a.exact);
    store_narrowed(slot, normal.normalize_or_zero());
    slot[12..24].copy_from_slice(&a.bytes);
    slot[24..36].copy_from_slice(&b.bytes);
    slot[36..48].copy_from_slice(&c.bytes);
    slot[48..].fill(0);
}

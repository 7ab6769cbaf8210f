//! Binary PLY, with a colour on each vertex.
//!
//! Vertices are written as the script runs, but faces and edges must follow all of them. Those
//! depend only on each item's prototype and on whether it is mirrored, which is its *topology*. So
//! four bytes an item wait in a spool, and the faces and edges are made from those at the end.

use std::io::{self, BufReader, Read, Seek, Write};

use polyvm_runtime::Scene;

use crate::buffer::{Buffer, store_lanes};
use crate::conventions::Conventions;
use crate::destination::Destination;
use crate::encode::{
    Batch, Batcher, Consumer, Encoder, Item, ItemWriter, LOCAL_BATCH_BYTES, Prototype, Prototypes,
    Recorder,
};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::spool::Spool;

pub(crate) static FORMAT: Format = Format {
    name: "ply",
    extension: "ply",
    about: "binary PLY, with vertex colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::Mesh, Capability::UnitedSolid],
    method: Method::StreamedSingleObject(open),
};

/// The header holds the counts, so it is written last. A comment pads it to the room that was left
/// for it.
const HEADER_BYTES: usize = 400;

/// Three floats and a colour.
const VERTEX_BYTES: usize = 16;

/// A count of one byte, and three indices.
const FACE_BYTES: usize = 13;

/// Indices are signed integers of 32 bits.
const MAX_VERTICES: u64 = i32::MAX as u64;

struct Ply {
    batcher: Batcher<VertexEncoder, Files>,
    counts: Counts,
}

fn open(out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let mut out = out.patchable();
    out.write_all(&[0; HEADER_BYTES])?;
    let files = Files {
        out,
        topologies: Spool::new(),
    };
    let ply = Ply {
        batcher: Batcher::new(VertexEncoder, files, &request.job_control),
        counts: Counts::default(),
    };
    Ok(Recorder::for_mesh(ply, Conventions::PLAIN, request))
}

impl ItemWriter for Ply {
    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        self.counts.items += 1;
        self.counts.vertices += item.prototype.vertices.len() as u64;
        self.counts.faces += item.prototype.triangles.len() as u64;
        self.counts.edges += item.prototype.lines().len() as u64;
        if self.counts.vertices > MAX_VERTICES {
            let message = format!("a PLY file cannot hold more than {MAX_VERTICES} vertices");
            return Err(io::Error::other(message));
        }
        self.batcher.push(item)
    }

    fn close(
        self,
        prototypes: &Prototypes,
        _: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        let mut files = self.batcher.finish()?;
        let counts = self.counts;
        for (element, count) in [(Element::Face, counts.faces), (Element::Edge, counts.edges)] {
            if count > 0 {
                files.write_elements(element, counts.items, prototypes, request)?;
            }
        }
        files.out.patch(0, counts.header().as_bytes())?;
        Ok(vec![files.out])
    }
}

#[derive(Default)]
struct Counts {
    items: u64,
    vertices: u64,
    faces: u64,
    edges: u64,
}

impl Counts {
    fn header(&self) -> String {
        let mut elements = format!("\nelement vertex {}\n", self.vertices);
        for axis in ["x", "y", "z"] {
            elements += &format!("property float {axis}\n");
        }
        for channel in ["red", "green", "blue", "alpha"] {
            elements += &format!("property uchar {channel}\n");
        }
        elements += &format!("element face {}\n", self.faces);
        elements += "property list uchar int vertex_indices\n";
        if self.edges > 0 {
            elements += &format!("element edge {}\n", self.edges);
            elements += "property int vertex1\nproperty int vertex2\n";
        }
        elements += "end_header\n";

        let opening = "ply\nformat binary_little_endian 1.0\ncomment polyvm";
        let width = HEADER_BYTES - elements.len();
        format!("{opening:width$}{elements}")
    }
}

/// The index of an item's prototype, doubled, plus one if the item is mirrored.
#[derive(Clone, Copy)]
struct Topology(u32);

impl Topology {
    #[inline(always)]
    fn of(item: Item<'_>) -> Self {
        Self((item.prototype_index() as u32) << 1 | u32::from(item.is_mirrored()))
    }

    #[inline]
    fn prototype(self, prototypes: &Prototypes) -> &Prototype {
        &prototypes[self.0 as usize >> 1]
    }

    fn is_mirrored(self) -> bool {
        self.0 & 1 == 1
    }
}

struct VertexEncoder;

#[derive(Default)]
struct EncodedVertices {
    vertices: Buffer,
    topologies: Buffer,
}

impl Encoder for VertexEncoder {
    type Mark = ();
    type Cursor = ();
    type Output = EncodedVertices;

    const IS_WRITE_BOUND: bool = true;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        VERTEX_BYTES * item.prototype.vertices.len()
    }

    #[inline(always)]
    fn encode(&self, (): (), batch: &Batch<()>, out: &mut EncodedVertices) {
        out.vertices.clear();
        out.topologies.clear();
        for item in batch.items() {
            let color = item.color().to_bytes();
            let slots = out
                .vertices
                .append_arrays::<VERTEX_BYTES>(item.prototype.vertices.len());
            item.fill_points(slots, |slot, point| {
                store_lanes(slot, point);
                slot[12..].copy_from_slice(&color);
            });
            out.topologies.push(&Topology::of(item).0.to_le_bytes());
        }
    }
}

struct Files {
    out: Destination,
    topologies: Spool,
}

impl Consumer<EncodedVertices> for Files {
    fn consume(&mut self, batch: &EncodedVertices) -> io::Result<()> {
        self.out.write_all(batch.vertices.bytes())?;
        self.topologies.write_all(batch.topologies.bytes())
    }
}

impl Files {
    /// Writes all the faces or all the edges, from the topologies of `item_count` items.
    fn write_elements(
        &mut self,
        element: Element,
        item_count: u64,
        prototypes: &Prototypes,
        request: &Request,
    ) -> io::Result<()> {
        self.topologies.rewind()?;
        let mut topologies = BufReader::new(&mut self.topologies);
        let mut encoded = Buffer::default();
        let mut first_vertex = 0;
        for _ in 0..item_count {
            let mut word = [0; 4];
            topologies.read_exact(&mut word)?;
            let topology = Topology(u32::from_le_bytes(word));
            let prototype = topology.prototype(prototypes);
            element.encode(
                prototype,
                topology.is_mirrored(),
                first_vertex,
                &mut encoded,
            );
            first_vertex += prototype.vertex_advance() as u32;

            if encoded.len() >= LOCAL_BATCH_BYTES {
                request.job_control.check()?;
                self.out.write_all(encoded.bytes())?;
                encoded.clear();
            }
        }
        self.out.write_all(encoded.bytes())
    }
}

/// The lists that follow the vertices.
#[derive(Clone, Copy)]
enum Element {
    Face,
    Edge,
}

impl Element {
    /// Appends the faces or the edges of one item, whose vertices are numbered from `first`.
    #[inline(always)]
    fn encode(self, prototype: &Prototype, is_mirrored: bool, first: u32, out: &mut Buffer) {
        let index = |index: u32| (first + index).to_le_bytes();
        match self {
            Self::Face => {
                let triangles = prototype.triangles(is_mirrored);
                let slots = out.append_arrays::<FACE_BYTES>(triangles.len());
                for (slot, [a, b, c]) in slots.iter_mut().zip(triangles) {
                    slot[0] = 3;
                    slot[1..5].copy_from_slice(&index(a));
                    slot[5..9].copy_from_slice(&index(b));
                    slot[9..].copy_from_slice(&index(c));
                }
            }
            Self::Edge => {
                for line in prototype.lines() {
                    out.push(line.map(index).as_flattened());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_header_fits_its_room() {
        let counts = Counts {
            items: u64::MAX,
            vertices: MAX_VERTICES,
            faces: u64::MAX,
            edges: u64::MAX,
        };
        assert_eq!(counts.header().len(), HEADER_BYTES);
    }
}

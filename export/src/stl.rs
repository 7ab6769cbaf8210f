//! Binary STL. It holds triangles alone, so lines and dots are left out.

use std::io::{self, Write};

use glam::{DMat3, DVec3, Mat3A, Vec3A, Vec4};
use hashbrown::HashMap;
use polyvm_runtime::{Mesh, PartSink, Scene};
use smallvec::SmallVec;

use crate::buffer::{Buffer, store_lanes, store_vector};
use crate::conventions::Conventions;
use crate::destination::Destination;
use crate::encode::{Batch, Batcher, Encoder, Item, ItemWriter, Prototypes, Recorder};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::model;
use crate::request::JobControl;

pub(crate) static FORMAT: Format = Format {
    name: "stl",
    extension: "stl",
    about: "binary STL: triangles, without colours",
    languages: Languages::Spatial,
    capabilities: &[
        Capability::Mesh,
        Capability::OnlySurfaces,
        Capability::UnitedSolid,
        Capability::WholeSolid,
    ],
    method: Method::StreamedSingleObject(open),
};

const CONVENTIONS: Conventions = Conventions {
    is_for_printing: true,
    ..Conventions::PLAIN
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
    let stl = Stl {
        batcher: Batcher::new(StlEncoder, out, &request.job_control),
        triangle_count: 0,
    };
    Ok(Recorder::for_mesh(stl, CONVENTIONS, request))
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

    fn parts(scene: &Scene, job_control: &JobControl, sink: &mut dyn PartSink) -> io::Result<()> {
        match scene.whole_solids() {
            Some(solids) => solids.iter().try_for_each(|whole| sink.part(whole)),
            None => model::unstreamed_parts(scene, job_control, sink),
        }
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

    const IS_WRITE_BOUND: bool = true;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        TRIANGLE_BYTES * item.prototype.triangles.len()
    }

    #[inline(always)]
    fn encode(&self, (): (), batch: &Batch<()>, out: &mut Buffer) {
        out.clear();
        let mut known_normals = Vec::new();
        let mut normals = Vec::new();
        let mut points = Vec::new();
        for item in batch.items() {
            let slots = out.append_arrays(item.prototype.triangles.len());
            if !item.prototype.is_whole() || !item.is_affine() {
                write_exactly(item, slots);
                continue;
            }

            let index = item.prototype_index();
            if known_normals.len() <= index {
                known_normals.resize_with(index + 1, || None);
            }
            let faces =
                known_normals[index].get_or_insert_with(|| FaceNormals::of(item.prototype.mesh()));
            let linear = item.transform().matrix3;
            faces.transform(linear, &mut normals);
            points.resize(item.prototype.vertices.len(), Vec4::ZERO);
            item.fill_points(&mut points, |slot, point| *slot = point + 0.0);

            let triangles = item.prototype.triangles(linear.determinant() < 0.0);
            for ((slot, [a, b, c]), &normal) in slots.iter_mut().zip(triangles).zip(&faces.indices)
            {
                let corners = [points[a as usize], points[b as usize], points[c as usize]];
                write_triangle(slot, normals[normal], corners);
            }
        }
    }
}

/// The normals of a mesh that many items place. A box has three and their opposites, and
/// transforming those costs far less than working out each triangle's from its corners.
struct FaceNormals {
    distinct: Vec<Vec3A>,
    /// By triangle: twice the index of its normal, plus one if it has the opposite.
    indices: Vec<usize>,
}

impl FaceNormals {
    fn of(mesh: &Mesh) -> Self {
        let mut known = HashMap::new();
        let mut distinct = Vec::new();
        let mut indices = Vec::new();
        for triangle in &mesh.triangles {
            let normal = normal_of(triangle.map(|index| mesh.vertices[index as usize]));
            let key = |normal: Vec4| (normal + 0.0).to_array().map(f32::to_bits);
            if !known.contains_key(&key(normal)) {
                known.insert(key(-normal), 2 * distinct.len() + 1);
                known.insert(key(normal), 2 * distinct.len());
                distinct.push(Vec3A::from_vec4(normal));
            }
            indices.push(known[&key(normal)]);
        }
        Self { distinct, indices }
    }

    /// Puts in `normals` the unit normals of the mesh under `linear`, facing outwards.
    #[inline(always)]
    fn transform(&self, linear: DMat3, normals: &mut Vec<Vec4>) {
        // Normals transform by the matrix of cofactors, which even a flattened shape has. It is
        // scaled to about 1, so that single precision cannot overflow.
        let x = linear.y_axis.cross(linear.z_axis);
        let y = linear.z_axis.cross(linear.x_axis);
        let z = linear.x_axis.cross(linear.y_axis);
        let largest = (x.abs() + y.abs() + z.abs()).element_sum();
        let scale = if linear.determinant() < 0.0 {
            -1.0
        } else {
            1.0
        } / largest;
        let column = |cofactors: DVec3| (cofactors * scale).as_vec3a();
        let cofactors = Mat3A::from_cols(column(x), column(y), column(z));

        normals.resize(2 * self.distinct.len(), Vec4::ZERO);
        for (pair, &local) in normals.as_chunks_mut().0.iter_mut().zip(&self.distinct) {
            let turned = (cofactors * local).extend(0.0);
            let unit = turned / turned.length();
            // A face with no area gets zeros. Adding zero turns a negative zero into a positive
            // one.
            let unit = Vec4::select(unit.is_finite_mask(), unit, Vec4::ZERO);
            *pair = [unit + 0.0, 0.0 - unit];
        }
    }
}

/// Writes a band, or a slice of a large mesh, working out each normal from its corners.
fn write_exactly(item: Item<'_>, slots: &mut [[u8; TRIANGLE_BYTES]]) {
    let local = &item.prototype.mesh().vertices;
    let transform = item.transform();
    let mut band = SmallVec::<[DVec3; 32]>::new();
    if !item.is_affine() {
        band.resize(local.len(), DVec3::ZERO);
        item.fill_vertices(&mut band, |slot, vertex| *slot = vertex);
    }
    let corner = |index: u32| match band.get(index as usize) {
        Some(&vertex) => vertex,
        None => transform.transform_point3(local[index as usize]),
    };

    for (slot, [a, b, c]) in slots.iter_mut().zip(item.triangles()) {
        let corners = [corner(a), corner(b), corner(c)];
        let [a, b, c] = corners;
        write_triangle(
            slot,
            normal_of(corners),
            [narrowed(a), narrowed(b), narrowed(c)],
        );
    }
}

#[inline(always)]
fn normal_of([a, b, c]: [DVec3; 3]) -> Vec4 {
    narrowed((b - a).cross(c - a).normalize_or_zero())
}

/// A vector in single precision, with no negative zero.
#[inline(always)]
fn narrowed(vector: DVec3) -> Vec4 {
    vector.extend(0.0).as_vec4() + 0.0
}

#[inline(always)]
fn write_triangle(slot: &mut [u8; TRIANGLE_BYTES], normal: Vec4, [a, b, c]: [Vec4; 3]) {
    store_lanes(slot, normal);
    store_lanes(&mut slot[12..], a);
    store_lanes(&mut slot[24..], b);
    store_vector(&mut slot[36..], c.truncate());
    slot[48..].fill(0);
}

//! The normals with which spheres, cylinders, cones and tori are shaded smoothly.
//!
//! A model without such shapes gets no normals, and readers then shade each face flat. But once a
//! file has any, Blender rounds off every face that has none. So the other shapes of such a model
//! get the normals of their faces.
//!
//! Normals depend only on how a shape is turned and stretched, and many shapes differ only in place
//! and size. So one that is oriented like the one before it refers to that one's normals.

use std::ptr;

use glam::{DMat3, DVec3};
use polyvm_runtime::geometry::Surface;

use crate::buffer::Buffer;
use crate::encode::{Item, Normals, face_normals};
use crate::number::{NumberText, TripleLines, format_floats};

/// The normals that a reader of the file has met so far.
#[derive(Clone, Default)]
pub(super) struct NormalCursor {
    count: u64,
    /// The last normals of a sphere, and of any other shape. Spheres are kept apart because they
    /// never turn, and so can share theirs across whatever lies between them.
    last: [Option<WrittenNormals>; 2],
}

/// A table of normals that is in the file.
#[derive(Clone, Copy)]
struct WrittenNormals {
    mesh_address: usize,
    orientation: DMat3,
    first_number: u64,
}

impl NormalCursor {
    /// Moves past an item that has normals. Returns the number of its first normal, counting from
    /// 1, and whether it has to write its normals.
    pub fn step(&mut self, item: Item<'_>, normals: &Normals) -> (u64, bool) {
        let linear = item.transform().matrix3;
        let own = WrittenNormals {
            mesh_address: ptr::from_ref(item.prototype.mesh()).addr(),
            orientation: linear / linear.x_axis.abs().max_element(),
            first_number: self.count + 1,
        };
        let is_sphere = item.prototype.geometry.surface() == Some(Surface::Sphere);
        let last = &mut self.last[usize::from(is_sphere)];
        if let Some(last) = last
            && (last.mesh_address, last.orientation) == (own.mesh_address, own.orientation)
            && item.is_affine()
        {
            return (last.first_number, false);
        }
        *last = Some(own);
        self.count += normals.directions.len() as u64;
        (own.first_number, true)
    }
}

/// Writes the normals and the faces of one item after another.
#[derive(Default)]
pub(super) struct ShadedFaceWriter {
    vertices: Vec<DVec3>,
    components: Vec<f32>,
    component_texts: Vec<NumberText>,
    vertex_numbers: Vec<NumberText>,
    normal_numbers: Vec<NumberText>,
}

impl ShadedFaceWriter {
    /// Writes the `vn` lines of `item`.
    pub fn write_normals(&mut self, text: &mut Buffer, item: Item<'_>, normals: &Normals) {
        self.components.clear();
        let mut add = |normal: DVec3| {
            let unit = normal.normalize_or(DVec3::Y);
            self.components.extend(unit.as_vec3().to_array());
        };
        if item.is_affine() {
            let matrix = item.normal_matrix();
            normals.directions.iter().for_each(|&it| add(matrix * it));
        } else {
            let mesh = item.prototype.mesh();
            self.vertices.resize(mesh.vertices.len(), DVec3::ZERO);
            item.fill_vertices(&mut self.vertices, |slot, at| *slot = at);
            face_normals(&self.vertices, &mesh.triangles).for_each(add);
        }
        let texts = &mut self.component_texts;
        texts.resize(self.components.len(), NumberText::default());
        format_floats(&self.components, texts);

        TripleLines::write(text, normals.directions.len(), |lines| {
            for [x, y, z] in texts.as_chunks().0 {
                lines.push([b"vn ", b" ", b" ", b"\n"], [x, y, z]);
            }
        });
    }

    /// Writes the `f` lines of `item`, given the numbers of its first vertex and its first normal.
    pub fn write_faces(
        &mut self,
        text: &mut Buffer,
        item: Item<'_>,
        normals: &Normals,
        [first_vertex, first_normal]: [u64; 2],
    ) {
        let number = |texts: &mut Vec<NumberText>, first: u64, count: usize| {
            texts.clear();
            texts.extend((first..).take(count).map(NumberText::integer));
        };
        let vertex_count = item.prototype.vertices.len();
        number(&mut self.vertex_numbers, first_vertex, vertex_count);
        number(
            &mut self.normal_numbers,
            first_normal,
            normals.directions.len(),
        );

        let [second, third] = if item.is_mirrored() { [2, 1] } else { [1, 2] };
        let triangles = &item.prototype.mesh().triangles;
        // A face has six numbers, and so takes the room of two lines.
        TripleLines::write(text, 2 * triangles.len(), |lines| {
            for (triangle, corners) in triangles.iter().zip(&normals.corners) {
                let vertex = |corner: usize| &self.vertex_numbers[triangle[corner] as usize];
                let normal = |corner: usize| &self.normal_numbers[corners[corner] as usize];
                lines.push(
                    [b"f ", b"//", b" ", b"//"],
                    [vertex(0), normal(0), vertex(second)],
                );
                lines.push(
                    [b"", b" ", b"//", b"\n"],
                    [normal(second), vertex(third), normal(third)],
                );
            }
        });
    }
}

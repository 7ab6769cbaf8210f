//! The normals with which spheres, cylinders, cones and tori are shaded smoothly.
//!
//! Other shapes get none, and readers then shade each face flat. Normals depend only on how a shape
//! is turned and stretched, and most spheres differ only in place and size. So a sphere that is
//! oriented like the one before it refers to that one's normals, and writes none of its own.

use glam::{DMat3, DVec3};
use polyvm_runtime::geometry::Surface;

use crate::buffer::Buffer;
use crate::encode::{Item, Normals};
use crate::number::{NumberText, TripleLines, format_floats};

/// The normals that a reader of the file has met so far.
#[derive(Clone, Default)]
pub(super) struct NormalCursor {
    count: u64,
    /// The orientation of the last sphere, and how many normals came before those that it uses.
    last_sphere: Option<(DMat3, u64)>,
}

impl NormalCursor {
    /// Moves past a round item. Returns the number of its first normal, counting from 1, and
    /// whether it has to write its normals.
    pub fn step(&mut self, item: Item<'_>, normals: &Normals) -> (u64, bool) {
        let start = self.count;
        if item.prototype.geometry.surface() == Some(Surface::Sphere) {
            let linear = item.transform().matrix3;
            let orientation = linear / linear.x_axis.abs().max_element();
            match self.last_sphere {
                Some((last, start)) if last == orientation => return (start + 1, false),
                _ => self.last_sphere = Some((orientation, start)),
            }
        }
        self.count += normals.directions.len() as u64;
        (start + 1, true)
    }
}

/// Writes the normals and the faces of one round item after another.
#[derive(Default)]
pub(super) struct SmoothFaceWriter {
    components: Vec<f32>,
    component_texts: Vec<NumberText>,
    vertex_numbers: Vec<NumberText>,
    normal_numbers: Vec<NumberText>,
}

impl SmoothFaceWriter {
    /// Writes the `vn` lines of `item`.
    pub fn write_normals(&mut self, text: &mut Buffer, item: Item<'_>, normals: &Normals) {
        let matrix = item.normal_matrix();
        self.components.clear();
        for &direction in &normals.directions {
            let normal = (matrix * direction).normalize_or(DVec3::Y);
            self.components.extend(normal.as_vec3().to_array());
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

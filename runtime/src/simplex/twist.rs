//! Writes values as twists. A twist is the original Simplex's format for dumping a value as a tree,
//! with one node on each line. `v2(1, 2)` is written as:
//!
//! ```text
//! (obj Vec2
//!    (x '1.0')
//!    (y '2.0'))
//! ```

use glam::{DVec2, DVec3};
use polyvm_vm::{Fault, Object, Param, Value};

use super::Type;
use super::bounds::{BoundingBox, BoundingRect};
use super::colors::{Color, Material};
use super::display::{ValueWriter, float};
use super::slices::Polygon;
use crate::Bounds;
use crate::solid::{Kernel, Purpose, Region, Solid};

/// One level of indentation.
const INDENT: &str = "   ";

impl<'v> ValueWriter<'_, 'v> {
    /// Starts a node on a new line. The caller writes the closing bracket.
    fn open(&mut self, depth: usize, opening: &str) {
        if depth > 0 {
            self.text.push('\n');
        }
        self.text
            .extend(std::iter::repeat_n(INDENT, depth).chain([opening]));
    }

    fn attribute(&mut self, depth: usize, key: &str, text: &str) {
        self.open(depth, &format!("({key} '{text}')"));
    }

    /// Writes an object that has only attributes.
    fn leaf(&mut self, depth: usize, name: &str, attributes: &[(&str, String)]) {
        self.open(depth, &format!("(obj {name}"));
        for (key, text) in attributes {
            self.attribute(depth + 1, key, text);
        }
        if attributes.is_empty() {
            self.text.push('\n');
        }
        self.text.push(')');
    }

    fn point(&mut self, depth: usize, point: DVec3, dimensions: usize) {
        let attributes = [
            ("x", float(point.x)),
            ("y", float(point.y)),
            ("z", float(point.z)),
        ];
        self.leaf(
            depth,
            &format!("Vec{dimensions}"),
            &attributes[..dimensions],
        );
    }

    fn outline(&mut self, depth: usize, ty: &Type, points: &[DVec2]) {
        self.open(depth, &format!("(obj {ty}"));
        self.open(depth + 1, "[array points");
        for point in points {
            self.point(depth + 2, point.extend(0.0), 2);
        }
        self.text += "])";
    }

    /// Writes a bounding box or rectangle as its centre and size.
    fn extent(&mut self, depth: usize, ty: &Type, bounds: Bounds, dimensions: usize) {
        self.open(depth, &format!("(obj {ty}"));
        for (key, point) in [("center", bounds.center()), ("size", bounds.size())] {
            self.open(depth + 1, &format!("(val {key}"));
            self.point(depth + 2, point, dimensions);
            self.text.push(')');
        }
        self.text.push(')');
    }

    /// Appends the twist of `value`, indented by `depth`. It evaluates any solid in it with
    /// `kernel`.
    pub fn twist(
        &mut self,
        depth: usize,
        value: Value<'v>,
        ty: &Type,
        kernel: &Kernel,
    ) -> Result<(), Fault> {
        let schema = self.schema;
        let mut scalar = |name, text: String| self.leaf(depth, name, &[("value", text)]);
        match ty {
            Type::Int => scalar("IntegerValue", i64::from_value(value)?.to_string()),
            Type::Float => scalar("FloatValue", float(f64::from_value(value)?)),
            Type::String => scalar("StringValue", <&str>::from_value(value)?.to_owned()),
            Type::Boolean => scalar("BooleanValue", bool::from_value(value)?.to_string()),
            Type::Vec2 => self.point(depth, DVec3::from_value(value)?, 2),
            Type::Vec3 => self.point(depth, DVec3::from_value(value)?, 3),
            Type::Rgba => {
                let channels = ["red", "green", "blue", "alpha"]
                    .into_iter()
                    .zip(<&Color>::from_value(value)?.0.to_array().map(float));
                self.leaf(depth, "RGBA", &channels.collect::<Vec<_>>());
            }
            Type::Material => {
                let name = <&Material>::from_value(value)?.name.clone();
                self.leaf(depth, "Material", &[("name", name)]);
            }
            Type::Solid => {
                let mesh = <&Solid>::from_value(value)?.body(kernel)?.mesh();
                self.leaf(
                    depth,
                    "Manifold",
                    &[
                        ("numTri", mesh.triangles.len().to_string()),
                        ("numVert", mesh.vertices.len().to_string()),
                    ],
                );
            }
            Type::Slice => {
                let slice = <&Region>::from_value(value)?;
                slice.evaluate(Purpose::Model, kernel)?;
                self.outline(depth, ty, &slice.outlines().concat());
            }
            Type::Polygon => self.outline(depth, ty, &<&Polygon>::from_value(value)?.0),
            Type::BoundingBox => self.extent(depth, ty, <&BoundingBox>::from_value(value)?.0, 3),
            Type::BoundingRect => self.extent(depth, ty, <&BoundingRect>::from_value(value)?.0, 2),
            Type::Any => {
                let (value, ty) = schema.unbox(Object::from_value(value)?)?;
                self.twist(depth, value, ty, kernel)?;
            }
            Type::Vector(element) => {
                self.open(depth, "(obj VectorValue");
                self.open(depth + 1, "[array elements");
                self.write_items(value, |this, _, item| {
                    this.twist(depth + 2, item, element, kernel)
                })?;
                self.text += "])";
            }
            Type::Data(data, name) => {
                self.open(depth, "(obj DataValue");
                self.attribute(depth + 1, "name", name);
                self.open(depth + 1, "[array fields");
                self.write_items(value, |this, index, item| {
                    this.twist(depth + 2, item, &schema.fields[*data][index].1, kernel)
                })?;
                self.text += "])";
            }
            Type::Function(_) => self.leaf(depth, "FunctionValue", &[]),
            Type::None | Type::Error => self.leaf(depth, "None", &[]),
        }
        Ok(())
    }
}

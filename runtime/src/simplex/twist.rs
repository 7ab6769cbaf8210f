//! The twist of a value: a tree with one node on each line.

use glam::{DVec2, DVec3};
use polyvm_vm::{Fault, Object, Param, Value};

use super::Type;
use super::bounds::{BoundingBox, BoundingRect};
use super::colors::{Color, Material};
use super::display::{Writer, float};
use super::slices::Polygon;
use crate::solid::{Kernel, Region, Solid};

impl<'v> Writer<'_, 'v> {
    fn open(&mut self, depth: usize, opening: &str) {
        if depth > 0 {
            self.text.push('\n');
        }
        self.text
            .extend(std::iter::repeat_n("   ", depth).chain([opening]));
    }

    fn attribute(&mut self, depth: usize, key: &str, text: &str) {
        self.open(depth, &format!("({key} '{text}')"));
    }

    fn plain(&mut self, depth: usize, name: &str, attributes: &[(&str, String)]) {
        self.open(depth, &format!("(obj {name}"));
        attributes
            .iter()
            .for_each(|(key, text)| self.attribute(depth + 1, key, text));
        if attributes.is_empty() {
            self.text.push('\n');
        }
        self.text.push(')');
    }

    fn point(&mut self, depth: usize, point: DVec3, parts: usize) {
        let attributes = [
            ("x", float(point.x)),
            ("y", float(point.y)),
            ("z", float(point.z)),
        ];
        self.plain(depth, &format!("Vec{parts}"), &attributes[..parts]);
    }

    fn outline(&mut self, depth: usize, ty: &Type, points: &[DVec2]) {
        self.open(depth, &format!("(obj {ty}"));
        self.open(depth + 1, "[array points");
        points
            .iter()
            .for_each(|point| self.point(depth + 2, point.extend(0.0), 2));
        self.text += "])";
    }

    fn extent(&mut self, depth: usize, ty: &Type, bounds: crate::Bounds, parts: usize) {
        self.open(depth, &format!("(obj {ty}"));
        for (key, point) in [("center", bounds.center()), ("size", bounds.size())] {
            self.open(depth + 1, &format!("(val {key}"));
            self.point(depth + 2, point, parts);
            self.text.push(')');
        }
        self.text.push(')');
    }

    pub fn twist(
        &mut self,
        depth: usize,
        value: Value<'v>,
        ty: &Type,
        kernel: &Kernel,
    ) -> Result<(), Fault> {
        let schema = self.schema;
        let mut scalar = |name, text: String| self.plain(depth, name, &[("value", text)]);
        match ty {
            Type::Int => scalar("IntegerValue", i64::from_value(value)?.to_string()),
            Type::Float => scalar("FloatValue", float(f64::from_value(value)?)),
            Type::String => scalar("StringValue", <&str>::from_value(value)?.to_owned()),
            Type::Boolean => scalar("BooleanValue", bool::from_value(value)?.to_string()),
            Type::Vec2 | Type::Vec3 => self.point(
                depth,
                DVec3::from_value(value)?,
                if *ty == Type::Vec2 { 2 } else { 3 },
            ),
            Type::Rgba => {
                let channels = ["red", "green", "blue", "alpha"]
                    .into_iter()
                    .zip(<&Color>::from_value(value)?.0.to_array().map(float));
                self.plain(depth, "RGBA", &channels.collect::<Vec<_>>());
            }
            Type::Material => self.plain(
                depth,
                "Material",
                &[("name", <&Material>::from_value(value)?.name.clone())],
            ),
            Type::Solid => {
                let mesh = <&Solid>::from_value(value)?.body(kernel)?.mesh();
                self.plain(
                    depth,
                    "Manifold",
                    &[
                        ("numTri", mesh.triangles.len().to_string()),
                        ("numVert", mesh.vertices.len().to_string()),
                    ],
                );
            }
            Type::Slice => self.outline(
                depth,
                ty,
                &<&Region>::from_value(value)?.outlines().concat(),
            ),
            Type::Polygon => self.outline(depth, ty, &<&Polygon>::from_value(value)?.0),
            Type::BoundingBox => self.extent(depth, ty, <&BoundingBox>::from_value(value)?.0, 3),
            Type::BoundingRect => self.extent(depth, ty, <&BoundingRect>::from_value(value)?.0, 2),
            Type::Any => schema
                .unbox(Object::from_value(value)?)
                .and_then(|(value, ty)| self.twist(depth, value, ty, kernel))?,
            Type::Vector(element) => {
                self.open(depth, "(obj VectorValue");
                self.open(depth + 1, "[array elements");
                self.each(value, |this, _, item| {
                    this.twist(depth + 2, item, element, kernel)
                })?;
                self.text += "])";
            }
            Type::Data(data, name) => {
                self.open(depth, "(obj DataValue");
                self.attribute(depth + 1, "name", name);
                self.open(depth + 1, "[array fields");
                self.each(value, |this, index, item| {
                    this.twist(depth + 2, item, &schema.fields[*data][index].1, kernel)
                })?;
                self.text += "])";
            }
            Type::Function(_) => self.plain(depth, "FunctionValue", &[]),
            Type::None | Type::Error => self.plain(depth, "None", &[]),
        }
        Ok(())
    }
}

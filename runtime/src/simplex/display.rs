//! Writes values as text: for `print`, for a product's text file, and as previews in the REPL and
//! the debugger. Values carry no types, so every function here is given the type beside the value.

use std::ops::Range;

use glam::DVec3;
use hashbrown::HashSet;
use polyvm_vm::{Control, Fault, Object, Param, Value};

use super::bounds::{BoundingBox, BoundingRect};
use super::product::describe_body;
use super::{Schema, State, Type};
use crate::solid::{Kernel, Region, Solid};
use crate::text::{counted, grouped, rounded};

/// A preview is cut short after this many bytes, which is about one screen of text.
const PREVIEW_BYTES: usize = 2_000;

/// How deeply a value may nest and still be written. The writer recurses, on whatever the script
/// has left of the stack.
const MAX_DEPTH: usize = 250_000;

/// The magnitudes that Java's `Double.toString` writes without an exponent.
const PLAIN_MAGNITUDES: Range<f64> = 1e-3..1e7;

/// Formats a float as the original Simplex does, which is Java's way: `2.0`, `0.001`, `1.0E7`.
pub(super) fn float(value: f64) -> String {
    if value.is_nan() {
        return "NaN".to_owned();
    }
    if value.is_infinite() {
        return if value > 0.0 { "Infinity" } else { "-Infinity" }.to_owned();
    }
    if value == 0.0 || PLAIN_MAGNITUDES.contains(&value.abs()) {
        return with_decimal_point(&value.to_string());
    }

    let scientific = format!("{value:e}");
    let (digits, exponent) = scientific
        .split_once('e')
        .expect("a finite number has an exponent");
    format!("{}E{exponent}", with_decimal_point(digits))
}

fn with_decimal_point(digits: &str) -> String {
    if digits.contains('.') {
        digits.to_owned()
    } else {
        format!("{digits}.0")
    }
}

/// Appends the text of values to a string. A value may share parts or contain itself.
pub(super) struct ValueWriter<'a, 'v> {
    pub schema: &'a Schema,
    pub text: String,
    /// Polled for each item, since shared parts can make the text exponentially long.
    control: &'a Control,
    /// The objects that enclose the one being written. Meeting one of them again means a cycle.
    path: HashSet<Object<'v>>,
    /// Whether the text is for a person, so that strings have quotes and the end may be cut off.
    is_preview: bool,
}

impl<'a, 'v> ValueWriter<'a, 'v> {
    pub fn new(schema: &'a Schema, control: &'a Control) -> Self {
        Self {
            schema,
            text: String::new(),
            control,
            path: HashSet::new(),
            is_preview: false,
        }
    }

    /// Calls `write` with each field or element of `value`, and its index. Returns false if it
    /// leaves some out, because the value contains itself or a preview is long enough.
    pub fn write_items(
        &mut self,
        value: Value<'v>,
        mut write: impl FnMut(&mut Self, usize, Value<'v>) -> Result<(), Fault>,
    ) -> Result<bool, Fault> {
        let object = Object::from_value(value)?;
        if !self.path.insert(object) {
            return Ok(false);
        }
        if self.path.len() > MAX_DEPTH {
            let limit = grouped(MAX_DEPTH as u64);
            return Err(format!(
                "this value nests deeper than the limit of {limit} levels for writing it out"
            )
            .into());
        }

        for (index, item) in object.items().enumerate() {
            self.control.check()?;
            if self.is_preview && self.text.len() > PREVIEW_BYTES {
                return Ok(false);
            }
            write(self, index, item)?;
        }
        Ok(self.path.remove(&object))
    }

    /// Writes the first `dimensions` components, as in `(x=1.0, y=2.0)`.
    fn vector(&mut self, vector: DVec3, dimensions: usize) {
        let components: Vec<_> = ["x", "y", "z"][..dimensions]
            .iter()
            .zip(vector.to_array())
            .map(|(name, component)| format!("{name}={}", float(component)))
            .collect();
        self.text += &format!("({})", components.join(", "));
    }

    fn corners(&mut self, low: DVec3, high: DVec3, dimensions: usize) {
        self.text.push('[');
        self.vector(low, dimensions);
        self.text += ", ";
        self.vector(high, dimensions);
        self.text.push(']');
    }

    /// Appends `value`. A solid, or another value with no text of its own, is written as its type.
    pub fn write(&mut self, value: Value<'v>, ty: &Type) -> Result<(), Fault> {
        let schema = self.schema;
        match ty {
            Type::Int => self.text += &i64::from_value(value)?.to_string(),
            Type::Float => self.text += &float(f64::from_value(value)?),
            Type::Boolean => self.text += &bool::from_value(value)?.to_string(),
            Type::String if self.is_preview => {
                self.text += &format!("{:?}", <&str>::from_value(value)?)
            }
            Type::String => self.text += <&str>::from_value(value)?,
            Type::None => self.text += "none",
            Type::Vec2 => self.vector(DVec3::from_value(value)?, 2),
            Type::Vec3 => self.vector(DVec3::from_value(value)?, 3),
            Type::BoundingBox => {
                let BoundingBox(bounds) = <&BoundingBox>::from_value(value)?;
                self.corners(bounds.low, bounds.high, 3);
            }
            Type::BoundingRect => {
                let BoundingRect(bounds) = <&BoundingRect>::from_value(value)?;
                self.corners(bounds.low, bounds.high, 2);
            }
            Type::Any => {
                let (value, ty) = schema.unbox(Object::from_value(value)?)?;
                self.write(value, ty)?;
            }
            Type::Vector(element) => {
                self.text.push('[');
                let is_whole = self.write_items(value, |this, index, item| {
                    this.text += if index == 0 { "" } else { ", " };
                    this.write(item, element)
                })?;
                self.text += if is_whole { "]" } else { "...]" };
            }
            Type::Data(data, name) => {
                self.text += &format!("#{name}(");
                let is_whole = self.write_items(value, |this, index, item| {
                    let (name, ty) = &schema.fields[*data][index];
                    this.text
                        .extend([if index == 0 { "" } else { ", " }, name, "="]);
                    this.write(item, ty)
                })?;
                self.text += if is_whole { ")" } else { "...)" };
            }
            Type::Function(_) => self.text += "Function",
            _ => self.text += &ty.to_string(),
        }
        Ok(())
    }
}

impl State {
    /// A value and its type, for the REPL or the debugger.
    pub fn preview(&self, value: Value<'_>, ty: &Type) -> String {
        // A variable that has not been set holds a null reference, which cannot be read.
        let text = self
            .preview_value(value, ty)
            .unwrap_or_else(|_| "not set yet".to_owned());
        format!("{text} : {ty}")
    }

    /// Looking at a value must do no geometry, so a solid is measured only if it has its mesh.
    fn preview_value(&self, value: Value<'_>, ty: &Type) -> Result<String, Fault> {
        match ty {
            Type::Solid => {
                let solid = <&Solid>::from_value(value)?;
                if !solid.is_evaluated() {
                    return Ok("not worked out yet".to_owned());
                }
                Ok(describe_body(&solid.measured(&Kernel::default())?))
            }
            Type::Slice => {
                let region = <&Region>::from_value(value)?;
                let corners = counted(region.corner_count() as u64, "corner");
                Ok(format!("area {}, {corners}", rounded(region.area(), 4)))
            }
            _ => {
                let control = Control::default();
                let mut writer = ValueWriter::new(&self.schema, &control);
                writer.is_preview = true;
                writer.write(value, ty)?;
                Ok(writer.text)
            }
        }
    }
}

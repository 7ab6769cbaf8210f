//! The text of a value.

use glam::DVec3;
use hashbrown::HashSet;
use polyvm_vm::{Control, Fault, Object, Param, Value};

use super::bounds::{BoundingBox, BoundingRect};
use super::{Schema, State, Type, describe_body};
use crate::solid::{Kernel, Region, Solid};
use crate::text::{counted, grouped, rounded};

/// Bytes of a value to show in a conversation or the debugger.
const GLANCE_BYTES: usize = 2_000;

/// How deeply a value may nest and still be written. The walk recurses, on what the script has left of the stack.
const MAX_DEPTH: usize = 250_000;

/// As Java writes a double: plain from 0.001 up to 10⁷, and otherwise with an exponent.
pub(super) fn float(value: f64) -> String {
    let with_point = |digits: &str| {
        if digits.contains('.') {
            digits.to_owned()
        } else {
            format!("{digits}.0")
        }
    };
    match format!("{value:e}").split_once('e') {
        None if value.is_nan() => "NaN".to_owned(),
        None => if value > 0.0 { "Infinity" } else { "-Infinity" }.to_owned(),
        Some(_) if value == 0.0 || (1e-3..1e7).contains(&value.abs()) => {
            with_point(&value.to_string())
        }
        Some((digits, exponent)) => format!("{}E{exponent}", with_point(digits)),
    }
}

/// A walk over a value, which may share parts or hold itself.
pub(super) struct Writer<'a, 'v> {
    pub schema: &'a Schema,
    pub text: String,
    control: &'a Control,
    /// The objects that the walk is inside.
    path: HashSet<Object<'v>>,
    /// For a person rather than a file: strings have quotes, and the text may be cut short.
    is_glance: bool,
}

impl<'a, 'v> Writer<'a, 'v> {
    pub fn new(schema: &'a Schema, control: &'a Control) -> Self {
        Self {
            schema,
            text: String::new(),
            control,
            path: HashSet::new(),
            is_glance: false,
        }
    }

    /// Calls `write` with each field or element of `value`, and its index. Returns false if it leaves some out, because
    /// the value holds itself or a preview is long enough.
    pub fn each(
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
            if self.is_glance && self.text.len() > GLANCE_BYTES {
                return Ok(false);
            }
            write(self, index, item)?;
        }
        Ok(self.path.remove(&object))
    }

    fn vector(&mut self, vector: DVec3, parts: usize) {
        let named: Vec<_> = ["x", "y", "z"][..parts]
            .iter()
            .zip(vector.to_array())
            .map(|(name, part)| format!("{name}={}", float(part)))
            .collect();
        self.text += &format!("({})", named.join(", "));
    }

    fn corners(&mut self, low: DVec3, high: DVec3, parts: usize) {
        self.text.push('[');
        self.vector(low, parts);
        self.text += ", ";
        self.vector(high, parts);
        self.text.push(']');
    }

    pub fn write(&mut self, value: Value<'v>, ty: &Type) -> Result<(), Fault> {
        let schema = self.schema;
        match ty {
            Type::Int => self.text += &i64::from_value(value)?.to_string(),
            Type::Float => self.text += &float(f64::from_value(value)?),
            Type::Boolean => self.text += &bool::from_value(value)?.to_string(),
            Type::String if self.is_glance => {
                self.text += &format!("{:?}", <&str>::from_value(value)?)
            }
            Type::String => self.text += <&str>::from_value(value)?,
            Type::None => self.text += "none",
            Type::Vec2 | Type::Vec3 => self.vector(
                DVec3::from_value(value)?,
                if *ty == Type::Vec2 { 2 } else { 3 },
            ),
            Type::BoundingBox => {
                let BoundingBox(bounds) = <&BoundingBox>::from_value(value)?;
                self.corners(bounds.low, bounds.high, 3);
            }
            Type::BoundingRect => {
                let BoundingRect(bounds) = <&BoundingRect>::from_value(value)?;
                self.corners(bounds.low, bounds.high, 2);
            }
            Type::Any => schema
                .unbox(Object::from_value(value)?)
                .and_then(|(value, ty)| self.write(value, ty))?,
            Type::Vector(element) => {
                self.text.push('[');
                let is_whole = self.each(value, |this, index, item| {
                    this.text += if index == 0 { "" } else { ", " };
                    this.write(item, element)
                })?;
                self.text += if is_whole { "]" } else { "...]" };
            }
            Type::Data(data, name) => {
                self.text += &format!("#{name}(");
                let is_whole = self.each(value, |this, index, item| {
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
    /// A value and its type, for a person. It does no geometry, so a solid is measured only if it has its mesh.
    pub fn preview(&self, value: Value<'_>, ty: &Type) -> String {
        let control = Control::default();
        let kernel = Kernel::default();
        let mut writer = Writer {
            is_glance: true,
            ..Writer::new(&self.schema, &control)
        };
        let text = match ty {
            Type::Solid => <&Solid>::from_value(value).and_then(|solid| match solid.is_ready() {
                true => solid.body(&kernel).map(|body| describe_body(&body)),
                false => Ok("not worked out yet".to_owned()),
            }),
            Type::Slice => <&Region>::from_value(value).map(|region| {
                format!(
                    "area {}, {}",
                    rounded(region.area(), 4),
                    counted(region.corner_count() as u64, "corner")
                )
            }),
            _ => writer.write(value, ty).map(|()| writer.text),
        };
        format!(
            "{} : {ty}",
            text.unwrap_or_else(|_| "not set yet".to_owned())
        )
    }
}

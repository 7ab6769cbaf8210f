//! Simplex's types. The runtime needs them too, since values carry none and must be printed.

use std::fmt;
use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{Fault, Object, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Float,
    String,
    Boolean,
    None,
    Any,
    Vec2,
    Vec3,
    Solid,
    Slice,
    Polygon,
    BoundingBox,
    BoundingRect,
    Rgba,
    Material,
    /// Its index in the [`Schema`], and its name.
    Data(usize, Arc<str>),
    Vector(Arc<Type>),
    Function(Arc<FunctionType>),
    /// Stands for a type that could not be worked out. No program with one runs.
    Error,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub params: Vec<Type>,
    pub result: Type,
}

impl Type {
    pub const NAMED: [(&str, Self); 15] = [
        ("Int", Self::Int),
        ("Float", Self::Float),
        ("String", Self::String),
        ("Boolean", Self::Boolean),
        ("None", Self::None),
        ("Any", Self::Any),
        ("Vec2", Self::Vec2),
        ("Vec3", Self::Vec3),
        ("Solid", Self::Solid),
        ("Slice", Self::Slice),
        ("Polygon", Self::Polygon),
        ("BoundingBox", Self::BoundingBox),
        ("BoundingRect", Self::BoundingRect),
        ("RGBA", Self::Rgba),
        ("Material", Self::Material),
    ];

    pub fn named(name: &str) -> Option<Self> {
        static NAMED: [(&str, Type); 15] = Type::NAMED;
        NAMED
            .iter()
            .find(|named| named.0 == name)
            .map(|named| named.1.clone())
    }

    /// A vector of these.
    #[must_use]
    pub fn vector(self) -> Self {
        if self == Self::Error {
            self
        } else {
            Self::Vector(Arc::new(self))
        }
    }

    /// Whether a product writes such values to its text file.
    pub(super) fn is_textual(&self) -> bool {
        match self {
            Self::Vector(element) => element.is_textual(),
            ty => {
                matches!(
                    ty,
                    Self::Int
                        | Self::Float
                        | Self::String
                        | Self::Vec3
                        | Self::BoundingBox
                        | Self::Data(..)
                )
            }
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data(_, name) => f.write_str(name),
            Self::Vector(element) => write!(f, "[{element}]"),
            Self::Function(function) => {
                write!(
                    f,
                    "({}): {}",
                    function
                        .params
                        .iter()
                        .map(Self::to_string)
                        .collect::<Vec<_>>()
                        .join(", "),
                    function.result
                )
            }
            _ => f.write_str(
                Self::NAMED
                    .iter()
                    .find(|named| named.1 == *self)
                    .map_or("?", |named| named.0),
            ),
        }
    }
}

/// A program's own types.
#[derive(Clone, Default)]
pub struct Schema {
    /// The fields of each data type.
    pub fields: Vec<Vec<(String, Type)>>,
    /// A value of type Any is a record of an index into this, and the value itself.
    boxed: Vec<Type>,
    numbers: HashMap<Type, i64>,
}

impl Schema {
    pub fn number_of(&mut self, ty: &Type) -> i64 {
        *self.numbers.entry(ty.clone()).or_insert_with(|| {
            self.boxed.push(ty.clone());
            self.boxed.len() as i64 - 1
        })
    }

    pub(super) fn unbox<'a>(&self, any: Object<'a>) -> Result<(Value<'a>, &Type), Fault> {
        let mut fields = any.items();
        let (Some(Value::Int(number)), Some(value)) = (fields.next(), fields.next()) else {
            return Err(Fault::WrongType);
        };
        Ok((
            value,
            self.boxed.get(number as usize).ok_or(Fault::WrongType)?,
        ))
    }
}

//! Simplex's types. They live in the runtime because values carry no tags, so printing one needs
//! its type.

use std::fmt;
use std::sync::Arc;

use polyvm_vm::{Fault, Object, Value};
use rpds::{HashTrieMapSync, VectorSync};

/// The static type of a Simplex expression.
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
    /// A type declared with `data`: its index in the [`Schema`], and its name.
    Data(usize, Arc<str>),
    Vector(Arc<Type>),
    Function(Arc<FunctionType>),
    /// The type of an expression that has a compile error. No program that has one is run.
    Error,
}

/// The type of a function or closure.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub params: Vec<Type>,
    pub result: Type,
}

impl Type {
    /// The built-in types, under their names in the language.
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

    /// The built-in type of this name.
    pub fn named(name: &str) -> Option<Self> {
        // A static, so that the table is not built and dropped on every call.
        static NAMED: [(&str, Type); 15] = Type::NAMED;
        let (_, ty) = NAMED.iter().find(|(known, _)| *known == name)?;
        Some(ty.clone())
    }

    /// The type of a vector of these. An error stays an error, so that it is reported only once.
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
                let params: Vec<_> = function.params.iter().map(Self::to_string).collect();
                write!(f, "({}): {}", params.join(", "), function.result)
            }
            _ => {
                let named = Self::NAMED.into_iter().find(|(_, ty)| ty == self);
                f.write_str(named.map_or("?", |(name, _)| name))
            }
        }
    }
}

/// What the runtime needs to know of one program's types. A clone shares the tables.
#[derive(Clone, Default)]
pub struct Schema {
    /// The names and types of the fields of each data type.
    pub fields: VectorSync<Vec<(String, Type)>>,
    /// The type that each tag stands for. A value of type `Any` is boxed: it is a record of a tag
    /// and the value itself.
    tagged_types: VectorSync<Type>,
    /// The inverse of `tagged_types`.
    tags: HashTrieMapSync<Type, i64>,
}

impl Schema {
    /// The tag for boxed values of `ty`. A type gets its tag when it is first asked for.
    pub fn tag_of(&mut self, ty: &Type) -> i64 {
        if let Some(&tag) = self.tags.get(ty) {
            return tag;
        }
        let tag = self.tagged_types.len() as i64;
        self.tagged_types.push_back_mut(ty.clone());
        self.tags.insert_mut(ty.clone(), tag);
        tag
    }

    /// The value inside an `Any`, and its type.
    pub(super) fn unbox<'a>(&self, any: Object<'a>) -> Result<(Value<'a>, &Type), Fault> {
        let mut fields = any.items();
        let Some(Value::Int(tag)) = fields.next() else {
            return Err(Fault::WrongType);
        };
        let value = fields.next().ok_or(Fault::WrongType)?;
        let ty = self
            .tagged_types
            .get(tag as usize)
            .ok_or(Fault::WrongType)?;
        Ok((value, ty))
    }
}

//! Static types. Registers carry no tags, so only these say what a word means.

use std::fmt;

use hashbrown::HashMap;

/// The most words that one array may hold: 4 GiB.
pub const MAX_ARRAY_WORDS: usize = 1 << 29;

/// The fields of a string, as the collector sees them.
pub(crate) const TEXT_FIELDS: [Ty; 5] = [Ty::ANY, Ty::Int, Ty::Int, Ty::Int, Ty::Int];

/// How a value is represented: a [`Ty`] without the type of the object that it may refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueKind {
    Int,
    Float,
    Vec3,
    Color,
    Affine,
    Ref,
}

impl ValueKind {
    /// The number of 64-bit words that a value takes.
    #[inline]
    pub const fn words(self) -> u8 {
        match self {
            Self::Int | Self::Float | Self::Ref => 1,
            Self::Color => 2,
            Self::Vec3 => 3,
            Self::Affine => 8,
        }
    }
}

/// The type of a register, global, field or array element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    /// A signed 64-bit integer. Truth values are 0 and 1.
    Int,
    /// An IEEE double.
    Float,
    /// Three doubles.
    Vec3,
    /// A [`Color`](crate::Color).
    Color,
    /// An [`Affine`](crate::Affine) matrix.
    Affine,
    /// A heap object of the given type, or null.
    Ref(TypeId),
}

impl Ty {
    /// A reference to any object at all. Text and host objects have no other type.
    pub const ANY: Self = Self::Ref(TypeId::ANY);

    #[inline]
    pub const fn kind(self) -> ValueKind {
        match self {
            Self::Int => ValueKind::Int,
            Self::Float => ValueKind::Float,
            Self::Vec3 => ValueKind::Vec3,
            Self::Color => ValueKind::Color,
            Self::Affine => ValueKind::Affine,
            Self::Ref(_) => ValueKind::Ref,
        }
    }

    #[inline]
    pub const fn words(self) -> u8 {
        self.kind().words()
    }

    /// Whether a place of this type may hold a `value`.
    pub fn accepts(self, value: Self) -> bool {
        self == value || (self == Self::ANY && value.kind() == ValueKind::Ref)
    }
}

impl From<ValueKind> for Ty {
    fn from(kind: ValueKind) -> Self {
        match kind {
            ValueKind::Int => Self::Int,
            ValueKind::Float => Self::Float,
            ValueKind::Vec3 => Self::Vec3,
            ValueKind::Color => Self::Color,
            ValueKind::Affine => Self::Affine,
            ValueKind::Ref => Self::ANY,
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int => f.write_str("int"),
            Self::Float => f.write_str("float"),
            Self::Vec3 => f.write_str("vec3"),
            Self::Color => f.write_str("color"),
            Self::Affine => f.write_str("affine"),
            Self::ANY => f.write_str("ref"),
            Self::Ref(TypeId(id)) => write!(f, "ref#{id}"),
        }
    }
}

/// Names an entry of [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct TypeId(pub u32);

impl TypeId {
    /// The type of host objects, whose contents bytecode cannot see.
    pub(crate) const ANY: Self = Self(0);

    /// The type of strings. They are records, but the verifier keeps bytecode from their fields.
    pub const TEXT: Self = Self(Self::array_of(ValueKind::Ref).0 + 1);

    /// The type of an array of `kind`. Every program has these, so natives can make such arrays.
    #[inline]
    pub(crate) const fn array_of(kind: ValueKind) -> Self {
        Self(1 + kind as u32)
    }
}

/// The types that a function or a closure takes and returns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Ty>,
    pub result: Option<Ty>,
}

/// Typed values packed into consecutive words: a frame, a record, or a program's globals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// The type of the value that starts at each word.
    starts: Vec<Option<Ty>>,
    /// The offsets of the references.
    refs: Vec<u32>,
}

impl Layout {
    /// A layout whose first `words` hold no value.
    pub(crate) fn after(words: u32) -> Self {
        /// Enough for most frames, which then never grow.
        const USUAL_WORDS: usize = 32;
        let mut starts = Vec::with_capacity(USUAL_WORDS);
        starts.resize(words as usize, None);
        Self {
            starts,
            refs: Vec::new(),
        }
    }

    /// Adds a value and returns its offset.
    #[inline]
    pub fn push(&mut self, ty: Ty) -> u32 {
        let offset = self.words();
        self.starts.push(Some(ty));
        self.starts
            .resize(offset as usize + usize::from(ty.words()), None);
        if ty.kind() == ValueKind::Ref {
            self.refs.push(offset);
        }
        offset
    }

    /// The size of all the values together.
    #[inline]
    pub fn words(&self) -> u32 {
        self.starts.len() as u32
    }

    /// The type of the value that starts at `offset`.
    #[inline]
    pub fn get(&self, offset: u32) -> Option<Ty> {
        *self.starts.get(offset as usize)?
    }

    /// Each value's offset and type, in order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, Ty)> + '_ {
        (0..)
            .zip(&self.starts)
            .filter_map(|(offset, ty)| Some((offset, (*ty)?)))
    }

    /// The offsets that the collector follows.
    pub(crate) fn refs(&self) -> &[u32] {
        &self.refs
    }

    /// Adds the values that `source` has beyond the end of this layout.
    pub(crate) fn catch_up_with(&mut self, source: &Self) {
        let added = source.starts.get(self.starts.len()..).unwrap_or_default();
        for &ty in added.iter().flatten() {
            self.push(ty);
        }
    }
}

impl FromIterator<Ty> for Layout {
    fn from_iter<I: IntoIterator<Item = Ty>>(types: I) -> Self {
        let mut layout = Self::default();
        for ty in types {
            layout.push(ty);
        }
        layout
    }
}

/// What a reference points to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeDef {
    /// Any object at all. Bytecode must `Cast` it before looking inside.
    Opaque,
    Record(Layout),
    /// An array with elements of this type.
    Array(Ty),
    Closure(Signature),
}

/// A program's object types.
#[derive(Clone, Debug)]
pub struct Types {
    defs: Vec<TypeDef>,
    interned: HashMap<TypeDef, TypeId>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            defs: vec![TypeDef::Opaque],
            interned: HashMap::new(),
        };
        for kind in [
            ValueKind::Int,
            ValueKind::Float,
            ValueKind::Vec3,
            ValueKind::Color,
            ValueKind::Affine,
            ValueKind::Ref,
        ] {
            let id = types.intern(TypeDef::Array(kind.into()));
            debug_assert_eq!(id, TypeId::array_of(kind));
        }
        types
            .defs
            .push(TypeDef::Record(Layout::from_iter(TEXT_FIELDS)));
        types
    }
}

impl Types {
    /// The id of the type with this structure, which is added if it is new.
    pub fn intern(&mut self, def: TypeDef) -> TypeId {
        *self.interned.entry(def).or_insert_with_key(|def| {
            self.defs.push(def.clone());
            TypeId(self.defs.len() as u32 - 1)
        })
    }

    /// A new record type, whose fields [`Self::define`] gives later so that they can mention it.
    pub fn declare(&mut self) -> TypeId {
        self.defs.push(TypeDef::Record(Layout::default()));
        TypeId(self.defs.len() as u32 - 1)
    }

    /// # Panics
    /// If `id` is not a record type of the program's own.
    pub fn define(&mut self, id: TypeId, fields: Layout) {
        assert_ne!(id, TypeId::TEXT, "the layout of a string is fixed");
        match &mut self.defs[id.0 as usize] {
            TypeDef::Record(layout) => *layout = fields,
            other => panic!("{other:?} is not a record type"),
        }
    }

    #[inline]
    pub fn get(&self, id: TypeId) -> Option<&TypeDef> {
        self.defs.get(id.0 as usize)
    }

    /// What values of type `ty` point to, if they are references.
    #[inline]
    pub fn referent(&self, ty: Ty) -> Option<&TypeDef> {
        match ty {
            Ty::Ref(id) => self.get(id),
            _ => None,
        }
    }

    /// Adds the types that `source` has beyond these, under the same ids.
    pub(crate) fn catch_up_with(&mut self, source: &Self) {
        let added = source.defs.get(self.defs.len()..).unwrap_or_default();
        self.defs.extend_from_slice(added);
    }
}

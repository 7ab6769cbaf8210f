//! The syntax tree.

use std::fmt;

use polyvm_runtime::blox::Direction;
use polyvm_vm::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Void,
    Int,
    Float,
    Char,
    Bool,
    String,
    Frame,
    Structure,
    Rule,
    Face,
    Set(Box<Type>),
    Array(Box<Type>),
}

impl Type {
    pub const NAMED: [(&str, Self); 10] = [
        ("void", Self::Void),
        ("int", Self::Int),
        ("float", Self::Float),
        ("char", Self::Char),
        ("bool", Self::Bool),
        ("string", Self::String),
        ("Frame", Self::Frame),
        ("Structure", Self::Structure),
        ("Rule", Self::Rule),
        ("Face", Self::Face),
    ];

    pub fn named(word: &str) -> Option<Self> {
        Self::NAMED
            .into_iter()
            .find(|named| named.0 == word)
            .map(|named| named.1)
    }

    pub fn set(self) -> Self {
        Self::Set(Box::new(self))
    }

    /// An array with this many dimensions.
    pub fn array(self, rank: usize) -> Self {
        (0..rank).fold(self, |element, _| Self::Array(Box::new(element)))
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Char)
    }

    pub fn is_scalar(&self) -> bool {
        self.is_number() || *self == Self::Bool
    }

    pub fn has_blocks(&self) -> bool {
        matches!(self, Self::Frame | Self::Structure)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(member) => write!(f, "Set<{member}>"),
            Self::Array(element) => write!(f, "{element}[]"),
            _ => f.write_str(
                Self::NAMED
                    .iter()
                    .find(|named| named.1 == *self)
                    .map_or("", |named| named.0),
            ),
        }
    }
}

pub(super) use crate::syntax::tokens::Word;

#[derive(Default)]
pub(super) struct File {
    pub functions: Vec<Function>,
    pub statements: Vec<Statement>,
    /// Where a conversation left out its last `;`.
    pub missing_semicolon: Option<Span>,
}

pub(super) struct Function {
    pub name: Word,
    pub params: Vec<(Word, Type)>,
    pub result: Type,
    pub body: Vec<Statement>,
    pub span: Span,
}

/// A type as a declaration writes it.
pub(super) struct TypeSpec {
    pub base: Type,
    /// Makes a new frame or face.
    pub shape: Option<Expr>,
    pub sizes: Vec<Option<Expr>>,
}

pub(super) struct Declaration {
    pub spec: TypeSpec,
    pub items: Vec<Item>,
}

pub(super) struct Item {
    pub name: Word,
    pub shape: Option<Expr>,
    pub sizes: Vec<Option<Expr>>,
    pub initial: Option<Initial>,
}

pub(super) enum Initial {
    Value(Expr),
    List(Vec<Initial>, Span),
}

pub(super) struct Statement {
    pub kind: Action,
    pub span: Span,
}

pub(super) enum Action {
    Nothing,
    Block(Vec<Statement>),
    Declare(Declaration),
    Evaluate(Expr),
    Structure {
        name: Word,
        frames: Vec<Declaration>,
        joins: Vec<[Port; 2]>,
    },
    Display(Option<Expr>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Switch(Expr, Vec<Case>),
    Break,
    Continue,
    Return(Option<Expr>),
}

/// `for`, `while` or `do`.
pub(super) struct Loop {
    pub start: Option<Action>,
    pub condition: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Statement,
    pub tests_first: bool,
}

pub(super) struct Case {
    /// None for `default`.
    pub label: Option<Expr>,
    pub body: Vec<Statement>,
    pub span: Span,
}

pub(super) struct Expr {
    pub kind: Kind,
    /// Its operator, or else the whole of it.
    pub span: Span,
}

pub(super) enum Kind {
    /// An int, char or bool.
    Whole(i64, Type),
    Float(f32),
    Text(String),
    Null,
    Name(String),
    Call(String, Vec<Expr>),
    Index(Box<[Expr; 2]>),
    Member(Box<Expr>, String, Vec<Expr>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Cast(Type, Box<Expr>),
    Step {
        target: Box<Expr>,
        by: i64,
        is_prefix: bool,
    },
    Binary(&'static str, Box<[Expr; 2]>),
    /// With the operator before the `=`, if there is one.
    Assign(Option<&'static str>, Box<[Expr; 2]>),
    /// Three sides and three parts of a colour.
    Frame(Vec<Expr>),
    /// A block and a letter.
    Face(Vec<Expr>),
    Connect {
        is_join: bool,
        ports: Vec<Port>,
    },
}

pub(super) struct Port {
    pub of: Expr,
    /// Three numbers, or none.
    pub block: Vec<Expr>,
    pub face: Option<Direction>,
}

impl Port {
    pub fn is_plain(&self) -> bool {
        self.block.is_empty() && self.face.is_none()
    }
}

//! The syntax tree.

use std::fmt;

use hashbrown::HashSet;
use polyvm_runtime::blox::Direction;
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Broken;
pub(super) use crate::syntax::tokens::Word;

/// A Blox type. The size of an array is not part of its type.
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
    /// The types that are written as one keyword.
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
        let (_, ty) = Self::NAMED.into_iter().find(|(name, _)| *name == word)?;
        Some(ty)
    }

    /// The type of a set of these.
    pub fn set(self) -> Self {
        Self::Set(Box::new(self))
    }

    /// The type of an array of these with `rank` dimensions. Rank 0 gives the type itself.
    pub fn array(self, rank: usize) -> Self {
        (0..rank).fold(self, |element, _| Self::Array(Box::new(element)))
    }

    /// Whether arithmetic applies. A char counts as an int, but a bool does not.
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Char)
    }

    pub fn is_scalar(&self) -> bool {
        self.is_number() || *self == Self::Bool
    }

    /// Whether a value of this type can be measured and displayed.
    pub fn has_blocks(&self) -> bool {
        matches!(self, Self::Frame | Self::Structure)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(member) => write!(f, "Set<{member}>"),
            Self::Array(element) => write!(f, "{element}[]"),
            _ => {
                let named = Self::NAMED.into_iter().find(|(_, ty)| ty == self);
                f.write_str(named.map_or("", |(name, _)| name))
            }
        }
    }
}

/// One script, or one input to the REPL.
#[derive(Default)]
pub(super) struct File {
    pub functions: Vec<Function>,
    pub statements: Vec<Statement>,
    /// The last token of a REPL input that left out its final `;`.
    pub missing_semicolon: Option<Span>,
    /// The names in all that failed to parse, at any depth. Any may have been defined there.
    pub doubtful_names: HashSet<String>,
    /// Whether errors have kept the parser from seeing all of the text.
    pub is_cut_short: bool,
    /// The syntax errors.
    pub errors: Vec<Diagnostic>,
}

/// A function's definition.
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
    /// The `<...>` after `Frame` or `Face`, as an expression that makes a new one.
    pub shape: Option<Expr>,
    /// One entry for each `[...]`, which is `None` if the brackets are empty.
    pub sizes: Vec<Option<Expr>>,
}

/// A type and one or more names, as in `int a, b[2] = {1, 2};`.
pub(super) struct Declaration {
    pub spec: TypeSpec,
    pub items: Vec<Declarator>,
}

/// One name in a declaration, such as `b[2]` in `Frame<1,1,3> a, b[2];`.
pub(super) struct Declarator {
    pub name: Word,
    pub shape: Option<Expr>,
    pub sizes: Vec<Option<Expr>>,
    pub initializer: Option<Initializer>,
}

/// What follows the `=` in a declaration.
pub(super) enum Initializer {
    Value(Expr),
    /// `{ ... }`, with its span.
    List(Vec<Initializer>, Span),
}

pub(super) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub(super) enum StatementKind {
    Empty,
    Block(Vec<Statement>),
    Declare(Declaration),
    /// An expression as a statement.
    Evaluate(Expr),
    /// A `Structure` that is declared with a body.
    Structure {
        name: Word,
        frames: Vec<Declaration>,
        joins: Vec<[Port; 2]>,
    },
    /// With no operand, it shows the latest result.
    Display(Option<Expr>),
    /// The condition, the statement for true, and perhaps one after `else`.
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Switch(Expr, Vec<Case>),
    Break,
    Continue,
    Return(Option<Expr>),
    /// A statement or a function that failed to parse.
    Error(Box<Broken<Vec<Statement>>>),
}

/// `for`, `while` or `do`.
pub(super) struct Loop {
    /// The first clause of a `for`.
    pub start: Option<StatementKind>,
    pub condition: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Statement,
    /// False for `do`.
    pub tests_first: bool,
}

/// A label of a `switch`, and the statements up to the next one.
pub(super) struct Case {
    /// None for `default`.
    pub label: Option<Expr>,
    pub body: Vec<Statement>,
    pub span: Span,
}

pub(super) struct Expr {
    pub kind: ExprKind,
    /// Its operator, or else the whole of it.
    pub span: Span,
}

pub(super) enum ExprKind {
    /// A literal int, char or bool.
    Integer(i64, Type),
    Float(f32),
    Text(String),
    /// An empty set of rules.
    Null,
    Name(String),
    Call(String, Vec<Expr>),
    /// The array, set or string, and then the index.
    Index(Box<[Expr; 2]>),
    /// `value.name(arguments)`, where the parentheses are optional.
    Member(Box<Expr>, String, Vec<Expr>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Cast(Type, Box<Expr>),
    /// `++` or `--`.
    Increment {
        target: Box<Expr>,
        by: i64,
        is_prefix: bool,
    },
    /// An operator as it is written, and its two sides.
    Binary(&'static str, Box<[Expr; 2]>),
    /// An assignment. A compound one, such as `+=`, has the operator that comes before its `=`.
    Assign(Option<&'static str>, Box<[Expr; 2]>),
    /// A new frame: three sides, and then red, green and blue.
    Frame(Vec<Expr>),
    /// A face of the later dialect: three coordinates of a block, and then a compass letter.
    Face(Vec<Expr>),
    /// Any form of `Join` or `Detach`. The checker tells them apart, since that takes the types.
    JoinOrDetach {
        is_join: bool,
        ports: Vec<Port>,
    },
}

/// An argument of `Join` or `Detach`, such as `a<1,3,1,U>`.
pub(super) struct Port {
    /// The frame or structure.
    pub of: Expr,
    /// Three numbers, or none.
    pub block: Vec<Expr>,
    pub face: Option<Direction>,
}

impl Port {
    /// Whether the port is a bare expression, with no block or face.
    pub fn is_plain(&self) -> bool {
        self.block.is_empty() && self.face.is_none()
    }
}

//! The syntax tree, as the parser makes it. Simplex has no statements as such: `let`, assignments
//! and loops are all expressions.

use hashbrown::HashSet;
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Broken;
pub(super) use crate::syntax::tokens::Word;

/// A type as it is written.
#[derive(Clone)]
pub(super) enum TypeName {
    Named(Word),
    /// `[Element]`.
    Vector(Box<TypeName>),
    /// `(Param, Param): Result`.
    Function(Vec<TypeName>, Box<TypeName>),
}

/// The parameters and result of a function, method or lambda: `(name: Type, ...): Result`.
#[derive(Clone)]
pub(super) struct Header {
    pub params: Vec<(Word, TypeName)>,
    pub result: TypeName,
}

/// `name(params): Result`, or for a method `Target->name(params): Result`.
#[derive(Clone)]
pub(super) struct Prototype {
    pub target: Option<TypeName>,
    pub name: Word,
    pub header: Header,
}

/// A `fun` or a `meth`.
pub(super) struct Function {
    /// The type that it is a method of, if it is one.
    pub target: Option<TypeName>,
    pub name: Word,
    pub header: Header,
    pub span: Span,
    /// The `fun`s that open its body.
    pub local_functions: Vec<Function>,
    pub body: Vec<Expr>,
}

/// `let name: Type = value`, where the type is optional. `var` means the same.
pub(super) struct Let {
    pub name: Word,
    pub ty: Option<TypeName>,
    pub value: Expr,
}

/// `data Name { field: Type, ... }`, which declares a record type.
pub(super) struct Data {
    pub name: Word,
    pub fields: Vec<(Word, TypeName)>,
    pub span: Span,
}

/// `produce("name") { ... }`.
pub(super) struct Product {
    pub name: Word,
    pub body: Vec<Expr>,
    pub span: Span,
}

/// `import "path" as alias`.
pub(super) struct Import {
    pub path: Word,
    pub alias: Word,
    pub span: Span,
}

/// A source file or a REPL input, with its definitions sorted by kind.
#[derive(Default)]
pub(super) struct File {
    pub imports: Vec<Import>,
    pub data: Vec<Data>,
    pub functions: Vec<Function>,
    /// The top-level `let`s, in order. In the REPL, other expressions may stand among them.
    pub statements: Vec<Expr>,
    pub products: Vec<Product>,
    /// What is left of the definitions that failed to parse.
    pub broken: Vec<Unparsed>,
    /// The names in all that failed to parse, at any depth. Any may have been defined there.
    pub doubtful_names: HashSet<String>,
    /// Whether errors have kept the parser from seeing all of the text.
    pub is_cut_short: bool,
    /// The syntax errors.
    pub errors: Vec<Diagnostic>,
    /// Where the text parses, but may not mean what it seems to.
    pub warnings: Vec<Diagnostic>,
}

/// What is between the braces of a function.
pub(super) struct Body {
    pub local_functions: Vec<Function>,
    pub expressions: Vec<Expr>,
}

/// An expression or a definition that failed to parse.
pub(super) struct Unparsed {
    /// The names that it seems to define.
    pub defined: Vec<Word>,
    pub is_import: bool,
    pub remains: Broken<Body>,
}

pub(super) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub(super) enum ExprKind {
    Int(i64),
    Float(f64),
    String(String),
    Boolean(bool),
    /// `name`, or `library::name`.
    Name(Option<Word>, Word),
    Let(Box<Let>),
    /// `place := value`, where the place is a name, a field or an element.
    Assign(Box<[Expr; 2]>),
    /// `[a, b]`.
    Vector(Vec<Expr>),
    /// `#Name(a, b)`, which makes a value of a data type.
    Construct(Word, Vec<Expr>),
    Block(Vec<Expr>),
    /// The condition and the first branch, and then the `else`. An `elif` is an `if` in the `else`.
    If(Box<[Expr; 2]>, Option<Box<Expr>>),
    /// `for name in vector { body }`.
    For(Word, Box<Expr>, Vec<Expr>),
    While(Box<Expr>, Vec<Expr>),
    Lambda(Header, Vec<Expr>),
    /// `target->name(args)`. The target is the first of the operands.
    Method(Word, Vec<Expr>),
    /// The operator's symbol, which is `[` for indexing, and its one or two operands.
    Operator(Word, Vec<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    /// `record.name`.
    Field(Box<Expr>, Word),
    Error(Box<Unparsed>),
}

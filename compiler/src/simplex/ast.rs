//! The syntax tree.

use polyvm_vm::Span;

pub(super) use crate::syntax::tokens::Word;

#[derive(Clone)]
pub(super) enum TypeName {
    Named(Word),
    Vector(Box<TypeName>),
    Function(Vec<TypeName>, Box<TypeName>),
}

#[derive(Clone)]
pub(super) struct Header {
    pub params: Vec<(Word, TypeName)>,
    pub result: TypeName,
}

pub(super) struct Function {
    /// The type that it is a method of.
    pub target: Option<TypeName>,
    pub name: Word,
    pub header: Header,
    pub span: Span,
    pub local_functions: Vec<Function>,
    pub body: Vec<Expr>,
}

pub(super) struct Let {
    pub name: Word,
    pub ty: Option<TypeName>,
    pub value: Expr,
}

pub(super) struct Data {
    pub name: Word,
    pub fields: Vec<(Word, TypeName)>,
    pub span: Span,
}

pub(super) struct Product {
    pub name: Word,
    pub body: Vec<Expr>,
    pub span: Span,
}

pub(super) struct Import {
    pub path: Word,
    pub alias: Word,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct File {
    pub imports: Vec<Import>,
    pub data: Vec<Data>,
    pub functions: Vec<Function>,
    /// The `let`s, in order. In a conversation, other expressions stand among them.
    pub steps: Vec<Expr>,
    pub products: Vec<Product>,
}

pub(super) struct Expr {
    pub kind: Kind,
    pub span: Span,
}

pub(super) enum Kind {
    Int(i64),
    Float(f64),
    String(String),
    Boolean(bool),
    /// A name, perhaps of a library's.
    Name(Option<Word>, Word),
    Let(Box<Let>),
    /// The place is a name, a field or an index.
    Assign(Box<[Expr; 2]>),
    Vector(Vec<Expr>),
    Construct(Word, Vec<Expr>),
    Block(Vec<Expr>),
    If(Box<[Expr; 2]>, Option<Box<Expr>>),
    For(Word, Box<Expr>, Vec<Expr>),
    While(Box<Expr>, Vec<Expr>),
    Lambda(Header, Vec<Expr>),
    /// The target is the first of the operands.
    Method(Word, Vec<Expr>),
    /// The symbol, which is `[` for an index, and one operand or two.
    Operator(Word, Vec<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    Field(Box<Expr>, Word),
}

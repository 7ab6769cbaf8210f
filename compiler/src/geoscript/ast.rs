//! The syntax tree.

use polyvm_runtime::geoscript::Label;
use polyvm_vm::Span;

pub(super) use crate::syntax::tokens::Word;

impl Word {
    /// As the name of a function, rule or property, where case and underscores do not count.
    pub(super) fn folded(&self) -> String {
        self.text.replace('_', "").to_lowercase()
    }

    /// The point names that it is made of, if it is a collection.
    pub(super) fn point_names(&self) -> Option<Vec<Self>> {
        let mut names = Vec::new();
        let mut at = 0;
        while at < self.text.len() {
            let primed = self.text[at..]
                .strip_prefix(|c: char| c.is_ascii_uppercase())?
                .trim_start_matches('\'');
            let indexed = primed
                .strip_prefix('_')
                .filter(|index| index.starts_with(|c: char| c.is_ascii_digit()));
            let end = self.text.len()
                - indexed
                    .map_or(primed, |index| {
                        index.trim_start_matches(|c: char| c.is_ascii_digit())
                    })
                    .len();
            let span = Span {
                start: self.span.start + at as u32,
                end: self.span.start + end as u32,
            };
            names.push(Self {
                text: self.text[at..end].to_owned(),
                span,
            });
            at = end;
        }
        Some(names)
    }
}

#[derive(Clone)]
pub(super) struct Property {
    pub name: Word,
    /// A number is kept as a name is.
    pub value: Label,
    pub span: Span,
}

pub(super) struct Expr {
    pub kind: Kind,
    pub span: Span,
}

pub(super) enum Kind {
    Number(f64),
    Name(Word),
    /// A method's target is its first argument.
    Call(Word, Vec<Expr>),
    Collection(Vec<Expr>),
    Iterator(u8, Vec<Expr>),
    Negation(Box<Expr>),
    Power(Box<Expr>, i32, i32),
    Arithmetic(char, Box<[Expr; 2]>),
    Decorated(Box<Expr>, Vec<Property>),
}

impl Expr {
    pub fn children(&self) -> &[Self] {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => &[],
            Kind::Call(_, children) | Kind::Collection(children) | Kind::Iterator(_, children) => {
                children
            }
            Kind::Negation(child) | Kind::Power(child, ..) | Kind::Decorated(child, _) => {
                std::slice::from_ref(child)
            }
            Kind::Arithmetic(_, children) => &**children,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    Equal,
    Less,
    Greater,
    On,
}

/// `<=` is the negation of `>`.
#[derive(Clone, Copy)]
pub(super) struct RuleOp {
    pub relation: Relation,
    pub is_negated: bool,
    pub span: Span,
}

pub(super) struct Statement {
    pub properties: Vec<Property>,
    pub kind: StatementKind,
    pub span: Span,
    /// A conversation may leave out the last `;`.
    pub is_terminated: bool,
}

pub(super) enum StatementKind {
    Let(Vec<(Word, Vec<Property>)>, Expr, Vec<(RuleOp, Expr)>),
    Show(Expr),
    Rules(Expr, Vec<(RuleOp, Expr)>),
    /// In a conversation, an expression whose value is wanted.
    Query(Expr),
}

#[derive(Default)]
pub(super) struct Input {
    pub statements: Vec<Statement>,
    /// Each flag's whole dotted name, and its value. A set has none.
    pub flags: Vec<(Word, Option<Word>)>,
}

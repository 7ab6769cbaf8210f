//! GeoScript's syntax tree.

use polyvm_runtime::geoscript::Label;
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;
pub(super) use crate::syntax::tokens::Word;

impl Word {
    /// The spelling by which functions, rules and properties are looked up, where case and
    /// underscores do not count.
    pub(super) fn folded(&self) -> String {
        self.text.replace('_', "").to_lowercase()
    }

    /// The point names that this is made of, such as `A'` and `B_1` for `A'B_1`.
    ///
    /// It is `None` for any other identifier, such as `omega`.
    pub(super) fn point_names(&self) -> Option<Vec<Self>> {
        let is_digit = |c: char| c.is_ascii_digit();
        let mut names = Vec::new();
        let mut start = 0;
        while start < self.text.len() {
            let mut rest = self.text[start..]
                .strip_prefix(|c: char| c.is_ascii_uppercase())?
                .trim_start_matches('\'');
            if let Some(index) = rest.strip_prefix('_')
                && index.starts_with(is_digit)
            {
                rest = index.trim_start_matches(is_digit);
            }

            let end = self.text.len() - rest.len();
            names.push(Self {
                text: self.text[start..end].to_owned(),
                span: Span {
                    start: self.span.start + start as u32,
                    end: self.span.start + end as u32,
                },
            });
            start = end;
        }
        Some(names)
    }

    /// The variables that a `let` of this name defines.
    pub(super) fn variable_names(&self) -> Vec<String> {
        match self.point_names() {
            Some(points) => points.into_iter().map(|point| point.text).collect(),
            None => vec![self.text.clone()],
        }
    }
}

/// One `name = value` of a list such as `[style = dashed; label = "k"]`.
#[derive(Clone)]
pub(super) struct Property {
    pub name: Word,
    /// Any value has the form of a label. A number is stored as a [`Label::Name`].
    pub value: Label,
    pub span: Span,
}

pub(super) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub(super) enum ExprKind {
    Number(f64),
    Name(Word),
    /// `f(x, y)`, or the method call `x.f(y)`, which means the same.
    Call(Word, Vec<Expr>),
    /// `&(A, B)`.
    Collection(Vec<Expr>),
    /// `$1(a, b)`: an id and the variants. The implicit iterator `a, b` has id 0.
    Iterator(u8, Vec<Expr>),
    Negation(Box<Expr>),
    /// A base, and the numerator and denominator of its exponent.
    Power(Box<Expr>, i32, i32),
    /// One of `+`, `-`, `*` and `/`, with its operands.
    Arithmetic(char, Box<[Expr; 2]>),
    /// An expression followed by properties.
    Decorated(Box<Expr>, Vec<Property>),
}

impl Expr {
    pub fn children(&self) -> &[Self] {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Name(_) => &[],
            ExprKind::Call(_, children)
            | ExprKind::Collection(children)
            | ExprKind::Iterator(_, children) => children,
            ExprKind::Negation(child)
            | ExprKind::Power(child, ..)
            | ExprKind::Decorated(child, _) => std::slice::from_ref(child),
            ExprKind::Arithmetic(_, children) => &**children,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    Equal,
    Less,
    Greater,
    On,
    Parallel,
    Perpendicular,
    Tangent,
    Inside,
    Outside,
    SameSide,
    OppositeSides,
}

impl Relation {
    /// The rules that are words, each with its spellings. None of them is reserved.
    #[rustfmt::skip]
    pub const WORDS: [(Self, &[&str]); 8] = [
        (Self::On, &["lies_on", "on"]),
        (Self::Parallel, &["parallel", "parallel_to"]),
        (Self::Perpendicular, &["perpendicular", "perpendicular_to"]),
        (Self::Tangent, &["tangent", "tangent_to"]),
        (Self::Inside, &["inside"]),
        (Self::Outside, &["outside"]),
        (Self::SameSide, &["same_side", "same_side_of"]),
        (Self::OppositeSides, &["opposite_sides", "opposite_side", "opposite_sides_of"]),
    ];

    pub fn named(word: &Word) -> Option<Self> {
        let folded = word.folded();
        let is_spelt = |spelling: &&str| spelling.replace('_', "") == folded;
        let (relation, _) = Self::WORDS
            .iter()
            .find(|(_, spellings)| spellings.iter().any(is_spelt))?;
        Some(*relation)
    }
}

/// The operator of a rule. `<=` is stored as a negated `>`, and `>=` as a negated `<`.
#[derive(Clone, Copy)]
pub(super) struct RuleOp {
    pub relation: Relation,
    pub is_negated: bool,
    pub span: Span,
}

pub(super) struct Statement {
    /// The properties that are written before the statement.
    pub properties: Vec<Property>,
    pub kind: StatementKind,
    pub span: Span,
    /// Whether it ends with `;`, which the last statement of a REPL input need not.
    pub is_terminated: bool,
}

impl Statement {
    pub fn is_query(&self) -> bool {
        matches!(self.kind, StatementKind::Query(_))
    }
}

pub(super) enum StatementKind {
    /// The names with their properties, the value, and the rules that follow it.
    Let(Vec<(Word, Vec<Property>)>, Expr, Vec<(RuleOp, Expr)>),
    /// `?expr`, which only draws.
    Show(Expr),
    /// A chain such as `a < b = c`.
    Rules(Expr, Vec<(RuleOp, Expr)>),
    /// `check` and a chain, which is tested but constrains nothing.
    Check(Expr, Vec<(RuleOp, Expr)>),
    /// A bare expression in the REPL, whose value is to be printed.
    Query(Expr),
    /// A statement with a syntax error, and the names that it may have been meant to define.
    Broken(Vec<Word>),
}

/// A file, or one input of the REPL.
#[derive(Default)]
pub(super) struct ParsedInput {
    pub statements: Vec<Statement>,
    /// Each flag's whole dotted name, and its value. A set such as `@a: { ... }` has no value, and
    /// its members follow it.
    pub flags: Vec<(Word, Option<Word>)>,
    /// The syntax errors, in the order in which they were found.
    pub errors: Vec<Diagnostic>,
}

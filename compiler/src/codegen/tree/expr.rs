//! The nodes of the tree.

use polyvm_vm::{Cond, FuncId, Global, Native, Span, Ty};

use super::{ClosureEnv, Local, Target};

/// An expression. Statements are expressions with no type.
pub(crate) struct Expr {
    pub node: ExprNode,
    /// `None` if it has no value. Where one is needed all the same, it gives the integer 0.
    pub ty: Option<Ty>,
    /// If this is the default span, the expression inherits that of the one around it.
    pub span: Span,
    /// Whether evaluating it may change a variable.
    pub(super) assigns: bool,
}

/// What an [`Expr`] does.
pub(crate) enum ExprNode {
    Int(i64),
    Float(f64),
    Text(String),
    /// Reads a variable.
    Get(Local),
    /// Gives a variable its first value.
    Declare(Local, Box<Expr>),
    Assign(Local, Box<Expr>),
    /// Makes the record of an environment.
    Capture(ClosureEnv),
    /// The operands are evaluated from left to right.
    Apply(Op, Vec<Expr>),
    Not(Box<Expr>),
    /// This and `Or` evaluate their right side only if they must.
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    /// A condition and two branches. A condition is an integer, and is true unless it is 0.
    If(Box<[Expr; 3]>),
    Block(Vec<Expr>),
    /// The variables that exist only while the body runs.
    Scope(Vec<Local>, Box<Expr>),
    /// A counted loop: the counter, and then its first value, its last value and the body.
    Count(Local, Box<[Expr; 3]>),
    Label(Target),
    Goto(Target),
    Return(Box<Expr>),
    /// An error at run time, with its message.
    Fail(String),
    /// A place where the debugger can stop.
    Statement(Box<Expr>),
}

/// An operation on values. Most are one instruction, with the same operands in the same order.
#[derive(Clone, Copy)]
pub(crate) enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    RemInt,
    AbsInt,
    Wrap32,
    NegFloat,
    AbsFloat,
    Sqrt,
    Floor,
    Sin,
    Cos,
    RoundSingle,
    IntToFloat,
    FloatToInt,
    Compare(Cond),
    IsSet,
    MakeVec,
    GetLane(u8),
    Dot,
    GetGlobal(Global),
    SetGlobal(Global),
    Call(FuncId),
    CallNative(&'static Native),
    CallClosure,
    NewClosure(FuncId),
    NewRecord,
    GetField(u32),
    SetField(u32),
    /// An array of the operands.
    Array,
    NewArray,
    Length,
    GetElement,
    SetElement,
    Append,
    Extended,
    Concat,
    EqualText,
    Substring,
    /// The same reference, as another type.
    Retype,
}

impl Op {
    /// An expression that applies this operation to `operands`, and has the type `ty`.
    pub fn of(self, operands: impl Into<Vec<Expr>>, ty: impl Into<Option<Ty>>) -> Expr {
        Expr::new(ExprNode::Apply(self, operands.into()), ty)
    }
}

impl Expr {
    pub fn new(node: ExprNode, ty: impl Into<Option<Ty>>) -> Self {
        let any = |children: &[Self]| children.iter().any(|child| child.assigns);
        let assigns = match &node {
            ExprNode::Declare(_, child)
            | ExprNode::Not(child)
            | ExprNode::Scope(_, child)
            | ExprNode::Return(child)
            | ExprNode::Statement(child) => child.assigns,
            ExprNode::Assign(..) => true,
            ExprNode::Apply(_, children) | ExprNode::Block(children) => any(children),
            ExprNode::And(children) | ExprNode::Or(children) => any(&**children),
            ExprNode::If(children) | ExprNode::Count(_, children) => any(&**children),
            _ => false,
        };
        Self {
            node,
            ty: ty.into(),
            span: Span::default(),
            assigns,
        }
    }

    /// Gives the expression a span, unless it already has one.
    pub fn at(self, span: Span) -> Self {
        if self.span == Span::default() {
            Self { span, ..self }
        } else {
            self
        }
    }

    pub fn nothing() -> Self {
        Self::block(Vec::new())
    }

    pub fn int(value: i64) -> Self {
        Self::new(ExprNode::Int(value), Ty::Int)
    }

    pub fn float(value: f64) -> Self {
        Self::new(ExprNode::Float(value), Ty::Float)
    }

    pub fn text(text: impl Into<String>) -> Self {
        Self::new(ExprNode::Text(text.into()), Ty::ANY)
    }

    pub fn fail(message: impl Into<String>) -> Self {
        Self::new(ExprNode::Fail(message.into()), None)
    }

    pub fn native(native: &'static Native, args: impl Into<Vec<Self>>) -> Self {
        Op::CallNative(native).of(args, native.result().map(Ty::from))
    }

    /// A sequence, whose value is that of its last item.
    pub fn block(items: Vec<Self>) -> Self {
        let ty = items.last().and_then(|last| last.ty);
        Self::new(ExprNode::Block(items), ty)
    }

    pub fn scope(locals: Vec<Local>, body: Self) -> Self {
        let ty = body.ty;
        if locals.is_empty() {
            body
        } else {
            Self::new(ExprNode::Scope(locals, Box::new(body)), ty)
        }
    }

    /// Marks the expression as a place where the debugger can stop.
    pub fn statement(self, span: Span) -> Self {
        let ty = self.ty;
        Self::new(ExprNode::Statement(Box::new(self)), ty).at(span)
    }

    pub fn label(target: Target) -> Self {
        Self::new(ExprNode::Label(target), None)
    }

    pub fn goto(target: Target) -> Self {
        Self::new(ExprNode::Goto(target), None)
    }

    /// `if self { then } else { otherwise }`
    pub fn choose(self, then: Self, otherwise: Self, ty: impl Into<Option<Ty>>) -> Self {
        Self::new(ExprNode::If(Box::new([self, then, otherwise])), ty)
    }

    /// `if self { action }`
    pub fn then(self, action: Self) -> Self {
        self.choose(action, Self::nothing(), None)
    }

    /// The logical negation.
    pub fn negated(self) -> Self {
        Self::new(ExprNode::Not(Box::new(self)), Ty::Int)
    }

    pub fn and(self, other: Self) -> Self {
        Self::new(ExprNode::And(Box::new([self, other])), Ty::Int)
    }

    pub fn or(self, other: Self) -> Self {
        Self::new(ExprNode::Or(Box::new([self, other])), Ty::Int)
    }

    pub fn compare(self, cond: Cond, other: Self) -> Self {
        Op::Compare(cond).of([self, other], Ty::Int)
    }

    pub fn plus(self, amount: i64) -> Self {
        Op::Add.of([self, Self::int(amount)], Ty::Int)
    }

    pub fn int_to_float(self) -> Self {
        if let ExprNode::Int(value) = self.node {
            Self::float(value as f64)
        } else {
            Op::IntToFloat.of([self], Ty::Float)
        }
    }

    /// The value of a constant that fits in an instruction.
    pub(super) fn immediate(&self) -> Option<i32> {
        if let ExprNode::Int(value) = self.node {
            value.try_into().ok()
        } else {
            None
        }
    }
}

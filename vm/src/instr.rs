//! The instruction set. This file defines all of it; the verifier and the disassembler follow from the roles below.
//!
//! # Encoding
//! An instruction is a 16-byte Rust enum. Bytecode is never stored, so there is no serial form. Registers, labels and
//! pool indices have 32 bits, so no limit of the encoding is within reach of a real program.
//!
//! # Registers
//! Each function declares its registers, each with one type for good. The first are its parameters; the rest start as
//! zero, or null. A value takes 1 to 8 words, and instructions that move any type carry that size as `words`.
//!
//! # Roles
//! | Role | Operand |
//! |---|---|
//! | `In(K)`, `Out(K)`, `InOut(K)` | a register of kind `K` that is read, written or both; `Any` is any kind |
//! | `Args` | a list of registers that are read |
//! | `Forward`, `Backward` | a label. Only `Loop` and `ForNext` go back, so only they poll and count heat |
//! | `Func`, `Native`, `Global`, `Text`, `Table`, `Matrix`, `Color`, `ColorMap` | an entry of the program |
//! | `Cond`, `Words`, `U8`, `U32`, `I32`, `I64`, `F64` | an immediate |

use crate::operand::{Args, Cond, FuncId, Global, Label, Operand, Reg};
use crate::types::Kind;

#[rustfmt::skip]
macro_rules! role_type {
    (In) => { Reg }; (Out) => { Reg }; (InOut) => { Reg };
    (Args) => { Args }; (Forward) => { Label }; (Backward) => { Label }; (Func) => { FuncId }; (Global) => { Global };
    (Cond) => { Cond }; (Words) => { u8 }; (U8) => { u8 }; (I32) => { i32 }; (I64) => { i64 }; (F64) => { f64 };
    ($index:ident) => { u32 };
}

#[rustfmt::skip]
macro_rules! role_operand {
    (@kind Any) => { None };
    (@kind $kind:ident) => { Some(Kind::$kind) };
    ($value:ident In $kind:ident) => { Operand::Read($value, role_operand!(@kind $kind)) };
    ($value:ident Out $kind:ident) => { Operand::Write($value, role_operand!(@kind $kind)) };
    ($value:ident InOut $kind:ident) => { Operand::Update($value, role_operand!(@kind $kind)) };
    ($value:ident U8) => { Operand::Int($value.into()) };
    ($value:ident U32) => { Operand::Int($value.into()) };
    ($value:ident I32) => { Operand::Int($value.into()) };
    ($value:ident I64) => { Operand::Int($value) };
    ($value:ident F64) => { Operand::Float($value) };
    ($value:ident $role:ident) => { Operand::$role($value) };
}

macro_rules! instructions {
    ($($(#[doc = $doc:literal])+ $name:ident $({ $($field:ident: $role:ident $(($kind:ident))?),+ })?,)+) => {
        /// One instruction.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Instr {
            $($(#[doc = $doc])+ $name $({ $($field: role_type!($role)),+ })?,)+
        }

        impl Instr {
            /// The name of every instruction.
            pub const NAMES: &[&str] = &[$(stringify!($name)),+];

            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)+
                }
            }

            /// Reports each operand, in the order of its declaration.
            #[inline]
            pub fn operands(&self, mut visit: impl FnMut(Operand)) {
                match *self {
                    $(Self::$name $({ $($field),+ })? => { $($(visit(role_operand!($field $role $($kind)?));)+)? })+
                }
            }
        }
    };
}

instructions! {
    // Moves and constants.

    /// `dst = src`. Any reference may be moved to a register of type `ref`.
    Move { dst: Out(Any), src: In(Any), words: Words },
    /// `dst = value`
    LoadInt { dst: Out(Int), value: I64 },
    /// `dst = value`
    LoadFloat { dst: Out(Float), value: F64 },
    /// `dst = matrix`
    LoadAffine { dst: Out(Affine), matrix: Matrix },
    /// `dst = color`
    LoadColor { dst: Out(Color), color: Color },
    /// `dst = text`. The object is made once for each machine.
    LoadText { dst: Out(Ref), text: Text },
    /// `dst = null`
    LoadNull { dst: Out(Ref) },
    /// `dst = table[index]`, from a constant table. Fails if the index is out of range.
    LoadTable { dst: Out(Int), table: Table, index: In(Int) },
    /// `dst = global`
    GetGlobal { dst: Out(Any), global: Global, words: Words },
    /// `global = src`
    SetGlobal { global: Global, src: In(Any), words: Words },

    // Integers. A result beyond 64 bits is an error.

    /// `dst = a + b`
    AddInt { dst: Out(Int), a: In(Int), b: In(Int) },
    /// `dst = a + value`
    AddImm { dst: Out(Int), a: In(Int), value: I32 },
    /// `dst = a - b`
    SubInt { dst: Out(Int), a: In(Int), b: In(Int) },
    /// `dst = a * b`
    MulInt { dst: Out(Int), a: In(Int), b: In(Int) },
    /// `dst = a * value`
    MulImm { dst: Out(Int), a: In(Int), value: I32 },
    /// `dst = a / b`, towards zero. Fails if `b` is zero.
    DivInt { dst: Out(Int), a: In(Int), b: In(Int) },
    /// `dst = a % b`, with the sign of `a`. Fails if `b` is zero.
    RemInt { dst: Out(Int), a: In(Int), b: In(Int) },
    /// `dst = ` the low 32 bits of `src`, with their sign.
    Wrap32 { dst: Out(Int), src: In(Int) },
    /// `dst = ` the host's next 32 random bits. The host hands them over a chunk at a time.
    Draw { dst: Out(Int) },

    // Floats follow IEEE 754. Operations are never fused or reordered.

    /// `dst = a + b`
    AddFloat { dst: Out(Float), a: In(Float), b: In(Float) },
    /// `dst = a - b`
    SubFloat { dst: Out(Float), a: In(Float), b: In(Float) },
    /// `dst = a * b`
    MulFloat { dst: Out(Float), a: In(Float), b: In(Float) },
    /// `dst = a / b`
    DivFloat { dst: Out(Float), a: In(Float), b: In(Float) },
    /// `dst = -src`
    NegFloat { dst: Out(Float), src: In(Float) },
    /// `dst = |src|`
    AbsFloat { dst: Out(Float), src: In(Float) },
    /// `dst = √src`
    Sqrt { dst: Out(Float), src: In(Float) },
    /// `dst = ⌊src⌋`
    Floor { dst: Out(Float), src: In(Float) },
    /// `dst = src`, rounded to single precision.
    RoundSingle { dst: Out(Float), src: In(Float) },
    /// `dst = ` the float nearest to `src`.
    IntToFloat { dst: Out(Float), src: In(Int) },
    /// `dst = src`, towards zero. Fails for NaN and beyond 64 bits.
    FloatToInt { dst: Out(Int), src: In(Float) },

    // Vectors of three doubles. Arithmetic is lane by lane.

    /// `dst = (x, y, z)`, from three floats.
    MakeVec { dst: Out(Vec3), lanes: Args },
    /// `dst = src[lane]`
    GetLane { dst: Out(Float), src: In(Vec3), lane: U8 },
    /// `dst = a + b`
    AddVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) },
    /// `dst = a - b`
    SubVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) },
    /// `dst = a * b`
    MulVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) },
    /// `dst = a / b`
    DivVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) },
    /// `dst = (a.x * b.x + a.y * b.y) + a.z * b.z`
    Dot { dst: Out(Float), a: In(Vec3), b: In(Vec3) },

    // Matrices and colours, in single precision.

    /// `dst = src · matrix`. See [`Multiplier`](crate::Multiplier) for what its zeros mean.
    Transform { dst: Out(Affine), src: In(Affine), matrix: Matrix },
    /// `dst = a · b`
    Compose { dst: Out(Affine), a: In(Affine), b: In(Affine) },
    /// `dst = ` the squared length of the unit cube's diagonal under `src`.
    DiagonalSquared { dst: Out(Float), src: In(Affine) },
    /// `dst = map(src)`. See [`ColorMap`](crate::ColorMap).
    MapColor { dst: Out(Color), src: In(Color), map: ColorMap },
    /// Adds an [`Instance`](crate::Instance) to the current chunk. Full chunks go to the host.
    Emit { tag: U32, transform: In(Affine), color: In(Color) },

    // Control.

    /// Goes to `target`.
    Jump { target: Forward },
    /// Goes to `target` if `a cond b`.
    JumpIfInt { a: In(Int), cond: Cond, b: In(Int), target: Forward },
    /// Goes to `target` if `a cond value`.
    JumpIfImm { a: In(Int), cond: Cond, value: I32, target: Forward },
    /// Goes to `target` if `a cond b`.
    JumpIfFloat { a: In(Float), cond: Cond, b: In(Float), target: Forward },
    /// Goes to `target` unless `src` is null.
    JumpIfSet { src: In(Ref), target: Forward },
    /// Goes back to `target`.
    Loop { target: Backward },
    /// If `counter < last`, adds one to `counter` and goes back to `target`.
    ForNext { counter: InOut(Int), last: In(Int), target: Backward },
    /// Ends the run with an error.
    Fail { message: Text },
    /// Lets a debugger stop here. Only code compiled for debugging has these, and machine code skips them.
    Statement { id: U32 },

    // Calls. Where the callee has no result, `dst` is `Reg::NONE`.

    /// `dst = func(args)`
    Call { dst: Out(Any), func: Func, args: Args },
    /// Calls `func(args)` and returns. Neither has a result. This call counts towards the depth limit like any other,
    /// but is left out of an error's trace.
    TailCall { func: Func, args: Args },
    /// `dst = closure(args)`
    CallClosure { dst: Out(Any), closure: In(Ref), args: Args },
    /// `dst = native(args)`
    CallNative { dst: Out(Any), native: Native, args: Args },
    /// Returns `src`.
    Return { src: In(Any), words: Words },
    /// Returns from a function that has no result.
    ReturnNothing,

    // Calls put off until later. A call is first staged, then released into the queue, then run.

    /// Stages the call `func(args)`.
    Stage { func: Func, args: Args },
    /// Puts the staged calls, in order, at the front of the queue. `dst = ` how many there were.
    Release { dst: Out(Int) },
    /// Takes the call at the front of the queue and makes it. Goes to `if_empty` if there is none.
    RunNext { if_empty: Forward },
    /// Makes the next `Release` count its calls and drop them, so that they take no memory in the meantime.
    DiscardStaged,
    /// Drops every staged and queued call.
    ClearQueue,

    // The heap. Looking inside null is an error, and so is an index out of range.

    /// `dst = ` a new record of `dst`'s type.
    NewRecord { dst: Out(Ref), fields: Args },
    /// `dst = ` the field that starts `offset` words into `record`.
    GetField { dst: Out(Any), record: In(Ref), offset: U32, words: Words },
    /// Sets the field that starts `offset` words into `record`.
    SetField { record: In(Ref), offset: U32, src: In(Any), words: Words },
    /// `dst = ` a new array of `dst`'s type, with `len` zeros.
    NewArray { dst: Out(Ref), len: In(Int) },
    /// `dst = ` the number of elements in `array`.
    Length { dst: Out(Int), array: In(Ref) },
    /// `dst = array[index]`
    GetElement { dst: Out(Any), array: In(Ref), index: In(Int), words: Words },
    /// `array[index] = src`
    SetElement { array: In(Ref), index: In(Int), src: In(Any), words: Words },
    /// Adds `src` to the end of `array`.
    Append { array: In(Ref), src: In(Any), words: Words },
    /// `dst = ` a new array: `array` and then `src`. The two share their storage until either is written to.
    Extended { dst: Out(Ref), array: In(Ref), src: In(Any) },
    /// `dst = ` a closure that calls `func` with `env` before its own arguments.
    NewClosure { dst: Out(Ref), func: Func, env: In(Ref) },
    /// `dst = src`. Fails unless `src` is null or of `dst`'s type.
    Cast { dst: Out(Ref), src: In(Ref) },
}

const _: () = assert!(size_of::<Instr>() == 16);

impl Instr {
    /// The label that this instruction may go to.
    pub fn target_mut(&mut self) -> Option<&mut Label> {
        match self {
            Self::Jump { target }
            | Self::JumpIfInt { target, .. }
            | Self::JumpIfImm { target, .. }
            | Self::JumpIfFloat { target, .. }
            | Self::JumpIfSet { target, .. }
            | Self::Loop { target }
            | Self::ForNext { target, .. }
            | Self::RunNext { if_empty: target } => Some(target),
            _ => None,
        }
    }

    pub fn target(mut self) -> Option<Label> {
        self.target_mut().copied()
    }

    /// Whether the next instruction can run after this one.
    pub fn falls_through(self) -> bool {
        use Instr::*;
        !matches!(
            self,
            Jump { .. }
                | Loop { .. }
                | Fail { .. }
                | TailCall { .. }
                | Return { .. }
                | ReturnNothing
        )
    }
}

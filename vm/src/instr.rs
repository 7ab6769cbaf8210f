//! The instruction set. This file declares all of it, in lines such as this one:
//!
//! ```text
//! AddInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
//! ```
//!
//! Each operand has a role, which drives the verifier and the disassembler. After the arrow come
//! the instruction's [`Effects`], which drive the JIT's analyses. Neither can be left out.
//!
//! # Encoding
//! An instruction is a 16-byte Rust enum. Bytecode is never stored, so there is no serial form.
//! Registers, labels and pool indices have 32 bits, so no limit of the encoding is within reach of
//! a real program.
//!
//! # Registers
//! Each function declares its registers, and a register never changes its type. The first are the
//! parameters; the rest start as zero, or null. A value takes 1 to 8 words, and instructions that
//! move any type carry that size as `words`.
//!
//! # Roles
//! | Role | Operand |
//! |---|---|
//! | `In(K)`, `Out(K)`, `InOut(K)` | a register of kind `K`, or `Any`: read, written or both |
//! | `Args` | a list of registers that are read |
//! | `Forward` | a label after the instruction |
//! | `Backward` | a back edge, which polls the stop flag and spends the function's budget |
//! | `Func`, `Native`, `Global` | a function, native or global of the program |
//! | `Text`, `Table`, `Matrix`, `Color`, `ColorMap` | an entry of a constant pool |
//! | `Cond`, `Words`, `U8`, `U32`, `I32`, `I64`, `F64` | an immediate |

use crate::effects::Effects;
use crate::operand::{Args, Cond, FuncId, Global, Label, Operand, Reg};
use crate::types::ValueKind;

/// The Rust type of an operand with the given role.
#[rustfmt::skip]
macro_rules! role_type {
    (In) => { Reg };
    (Out) => { Reg };
    (InOut) => { Reg };
    (Args) => { Args };
    (Forward) => { Label };
    (Backward) => { Label };
    (Func) => { FuncId };
    (Global) => { Global };
    (Cond) => { Cond };
    (Words) => { u8 };
    (U8) => { u8 };
    (I32) => { i32 };
    (I64) => { i64 };
    (F64) => { f64 };
    ($index:ident) => { u32 };
}

/// The [`Operand`] that reports `$value` in the given role.
#[rustfmt::skip]
macro_rules! role_operand {
    (@kind Any) => { None };
    (@kind $kind:ident) => { Some(ValueKind::$kind) };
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

/// `Some($value)` if the role is that of a label.
#[rustfmt::skip]
macro_rules! role_label {
    ($value:ident Forward) => { Some($value) };
    ($value:ident Backward) => { Some($value) };
    ($value:ident $role:ident) => {{ let _ = $value; None }};
}

/// Defines [`Instr`], and the methods that follow from its declarations.
macro_rules! instructions {
    ($(
        $(#[doc = $doc:literal])+
        $name:ident $({ $($field:ident: $role:ident $(($kind:ident))?),+ })? => $($effect:ident)|+,
    )+) => {
        /// One instruction.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Instr {
            $($(#[doc = $doc])+ $name $({ $($field: role_type!($role)),+ })?,)+
        }

        impl Instr {
            /// The name of every instruction.
            pub const NAMES: &[&str] = &[$(stringify!($name)),+];

            /// The effects of every instruction, in the order of [`Self::NAMES`].
            #[cfg(test)]
            const EFFECTS: &[Effects] = &[$(Effects::PURE$(.union(Effects::$effect))+),+];

            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)+
                }
            }

            /// All that this instruction can do, beyond reading and writing its registers.
            #[inline]
            pub fn effects(&self) -> Effects {
                match self {
                    $(Self::$name { .. } => const { Effects::PURE$(.union(Effects::$effect))+ },)+
                }
            }

            /// Reports each operand, in the order of its declaration.
            #[inline]
            pub fn operands(&self, mut visit: impl FnMut(Operand)) {
                match *self {
                    $(Self::$name $({ $($field),+ })? => {
                        $($(visit(role_operand!($field $role $($kind)?));)+)?
                    })+
                }
            }

            /// The label that this instruction may go to.
            #[inline]
            pub fn target_mut(&mut self) -> Option<&mut Label> {
                match self {
                    $(Self::$name $({ $($field),+ })? => {
                        None$($(.or(role_label!($field $role)))+)?
                    })+
                }
            }
        }
    };
}

instructions! {
    // Moves and constants.

    /// `dst = src`. Any reference may be moved to a register of type `ref`.
    Move { dst: Out(Any), src: In(Any), words: Words } => PURE,
    /// `dst = value`
    LoadInt { dst: Out(Int), value: I64 } => PURE,
    /// `dst = value`
    LoadFloat { dst: Out(Float), value: F64 } => PURE,
    /// `dst = matrix`
    LoadAffine { dst: Out(Affine), matrix: Matrix } => PURE,
    /// `dst = color`
    LoadColor { dst: Out(Color), color: Color } => PURE,
    /// `dst = text`. The object is made once for each machine.
    LoadText { dst: Out(Ref), text: Text } => MAY_ALLOCATE,
    /// `dst = null`
    LoadNull { dst: Out(Ref) } => PURE,
    /// `dst = table[index]`, from a constant table. Fails if the index is out of range.
    LoadTable { dst: Out(Int), table: Table, index: In(Int) } => MAY_FAIL,
    /// `dst = global`
    GetGlobal { dst: Out(Any), global: Global, words: Words } => READS_GLOBAL,
    /// `global = src`
    SetGlobal { global: Global, src: In(Any), words: Words } => WRITES_GLOBAL,

    // Integers. A result beyond 64 bits is an error.

    /// `dst = a + b`
    AddInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
    /// `dst = a + value`
    AddImm { dst: Out(Int), a: In(Int), value: I32 } => MAY_FAIL,
    /// `dst = a - b`
    SubInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
    /// `dst = a * b`
    MulInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
    /// `dst = a * value`
    MulImm { dst: Out(Int), a: In(Int), value: I32 } => MAY_FAIL,
    /// `dst = a / b`, towards zero. Fails if `b` is zero.
    DivInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
    /// `dst = a % b`, with the sign of `a`. Fails if `b` is zero.
    RemInt { dst: Out(Int), a: In(Int), b: In(Int) } => MAY_FAIL,
    /// `dst = |src|`
    AbsInt { dst: Out(Int), src: In(Int) } => MAY_FAIL,
    /// `dst = ` the lower of `a` and `b`.
    MinInt { dst: Out(Int), a: In(Int), b: In(Int) } => PURE,
    /// `dst = ` the higher of `a` and `b`.
    MaxInt { dst: Out(Int), a: In(Int), b: In(Int) } => PURE,
    /// `dst = ` the low 32 bits of `src`, with their sign.
    Wrap32 { dst: Out(Int), src: In(Int) } => PURE,
    /// `dst = ` the host's next 32 random bits. The host hands them over a chunk at a time.
    Draw { dst: Out(Int) } => USES_HOST | MAY_FAIL,

    // Floats follow IEEE 754. Operations are never fused or reordered.

    /// `dst = a + b`
    AddFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = a - b`
    SubFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = a * b`
    MulFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = a / b`
    DivFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = -src`
    NegFloat { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = |src|`
    AbsFloat { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = ` the lower of `a` and `b`, or NaN if either is. -0 is lower than 0.
    MinFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = ` the higher of `a` and `b`, or NaN if either is. 0 is higher than -0.
    MaxFloat { dst: Out(Float), a: In(Float), b: In(Float) } => PURE,
    /// `dst = √src`
    Sqrt { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = ⌊src⌋`
    Floor { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = ` the sine of `src` degrees. See [`sine`](crate::sine).
    Sin { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = ` the cosine of `src` degrees.
    Cos { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = src`, rounded to single precision.
    RoundSingle { dst: Out(Float), src: In(Float) } => PURE,
    /// `dst = ` the float nearest to `src`.
    IntToFloat { dst: Out(Float), src: In(Int) } => PURE,
    /// `dst = src`, towards zero. Fails for NaN and beyond 64 bits.
    FloatToInt { dst: Out(Int), src: In(Float) } => MAY_FAIL,

    // Vectors of three doubles. Arithmetic is lane by lane.

    /// `dst = (x, y, z)`, from three floats.
    MakeVec { dst: Out(Vec3), lanes: Args } => PURE,
    /// `dst = src[lane]`
    GetLane { dst: Out(Float), src: In(Vec3), lane: U8 } => PURE,
    /// `dst = a + b`
    AddVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) } => PURE,
    /// `dst = a - b`
    SubVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) } => PURE,
    /// `dst = a * b`
    MulVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) } => PURE,
    /// `dst = a / b`
    DivVec { dst: Out(Vec3), a: In(Vec3), b: In(Vec3) } => PURE,
    /// `dst = (a.x * b.x + a.y * b.y) + a.z * b.z`
    Dot { dst: Out(Float), a: In(Vec3), b: In(Vec3) } => PURE,

    // Matrices and colours, in single precision.

    /// `dst = src · matrix`. See [`Multiplier`](crate::Multiplier) for what its zeros mean.
    Transform { dst: Out(Affine), src: In(Affine), matrix: Matrix } => PURE,
    /// `dst = a · b`
    Compose { dst: Out(Affine), a: In(Affine), b: In(Affine) } => PURE,
    /// `dst = ` the squared length of the unit cube's diagonal under `src`.
    DiagonalSquared { dst: Out(Float), src: In(Affine) } => PURE,
    /// `dst = map(src)`. See [`ColorMap`](crate::ColorMap).
    MapColor { dst: Out(Color), src: In(Color), map: ColorMap } => PURE,
    /// Adds an [`Instance`](crate::Instance) to the current chunk. Full chunks go to the host.
    Emit { tag: U32, transform: In(Affine), color: In(Color) } => USES_HOST | MAY_FAIL,

    // Control.

    /// Goes to `target`.
    Jump { target: Forward } => TERMINATOR,
    /// Goes to `target` if `a cond b`.
    JumpIfInt { a: In(Int), cond: Cond, b: In(Int), target: Forward } => BRANCHES,
    /// Goes to `target` if `a cond value`.
    JumpIfImm { a: In(Int), cond: Cond, value: I32, target: Forward } => BRANCHES,
    /// Goes to `target` if `a cond b`.
    JumpIfFloat { a: In(Float), cond: Cond, b: In(Float), target: Forward } => BRANCHES,
    /// Goes to `target` unless `src` is null.
    JumpIfSet { src: In(Ref), target: Forward } => BRANCHES,
    /// Goes back to `target`.
    Loop { target: Backward } => TERMINATOR | MAY_FAIL,
    /// If `counter < last`, adds one to `counter` and goes back to `target`.
    ForNext { counter: InOut(Int), last: In(Int), target: Backward } => BRANCHES | MAY_FAIL,
    /// Ends the run with an error.
    Fail { message: Text } => TERMINATOR | MAY_FAIL,
    /// Lets a debugger stop here. Only code compiled for debugging has these, and machine code
    /// skips them.
    Statement { id: U32 } => READS_HEAP | READS_GLOBAL | USES_HOST | MAY_FAIL,

    // Calls. Where the callee has no result, `dst` is `Reg::NONE`.

    /// `dst = func(args)`
    Call { dst: Out(Any), func: Func, args: Args } => CALLS,
    /// Calls `func(args)` and returns. Neither has a result. This call counts towards the depth
    /// limit like any other, but is left out of an error's trace.
    TailCall { func: Func, args: Args } => CALLS | TERMINATOR,
    /// `dst = closure(args)`
    CallClosure { dst: Out(Any), closure: In(Ref), args: Args } => CALLS,
    /// `dst = native(args)`
    CallNative { dst: Out(Any), native: Native, args: Args }
        => READS_HEAP | USES_HOST | MAY_ALLOCATE | MAY_COLLECT | MAY_FAIL,
    /// Returns `src`.
    Return { src: In(Any), words: Words } => TERMINATOR,
    /// Returns from a function that has no result.
    ReturnNothing => TERMINATOR,

    // Calls put off until later. A call is first staged, then released into the queue, then run.

    /// Stages the call `func(args)`.
    Stage { func: Func, args: Args } => USES_QUEUE,
    /// Puts the staged calls, in order, at the front of the queue. `dst = ` how many there were.
    Release { dst: Out(Int) } => USES_QUEUE,
    /// Takes the call at the front of the queue and makes it. Goes to `if_empty` if there is none.
    RunNext { if_empty: Forward } => CALLS | USES_QUEUE | BRANCHES,
    /// Makes the next `Release` count its calls and drop them, so that they take no memory in the
    /// meantime.
    DiscardStaged => USES_QUEUE,
    /// Drops every staged and queued call.
    ClearQueue => USES_QUEUE,

    // The heap. Looking inside null is an error, and so is an index out of range.

    /// `dst = ` a new record of `dst`'s type.
    NewRecord { dst: Out(Ref), fields: Args } => MAY_ALLOCATE | MAY_COLLECT,
    /// `dst = ` the field that starts `offset` words into `record`.
    GetField { dst: Out(Any), record: In(Ref), offset: U32, words: Words } => READS_HEAP | MAY_FAIL,
    /// Sets the field that starts `offset` words into `record`.
    SetField { record: In(Ref), offset: U32, src: In(Any), words: Words } => WRITES_HEAP | MAY_FAIL,
    /// `dst = ` a new array of `dst`'s type, with `len` zeros.
    NewArray { dst: Out(Ref), len: In(Int) } => MAY_ALLOCATE | MAY_COLLECT | MAY_FAIL,
    /// `dst = ` the number of elements in `array`.
    Length { dst: Out(Int), array: In(Ref) } => READS_HEAP | MAY_FAIL,
    /// `dst = array[index]`
    GetElement { dst: Out(Any), array: In(Ref), index: In(Int), words: Words }
        => READS_HEAP | MAY_FAIL,
    /// `array[index] = src`
    SetElement { array: In(Ref), index: In(Int), src: In(Any), words: Words }
        => WRITES_HEAP | MAY_ALLOCATE | MAY_FAIL,
    /// Adds `src` to the end of `array`.
    Append { array: In(Ref), src: In(Any), words: Words }
        => WRITES_HEAP | RESHAPES_ARRAY | MAY_ALLOCATE | MAY_FAIL,
    /// `dst = ` a new array: `array` and then `src`. The two share their storage, although a write
    /// to one never shows in the other.
    Extended { dst: Out(Ref), array: In(Ref), src: In(Any) }
        => READS_HEAP | RESHAPES_ARRAY | MAY_ALLOCATE | MAY_COLLECT | MAY_FAIL,
    /// `dst = ` a new array: the elements of `a` and then those of `b`. It may share the storage of
    /// either, as the result of `Extended` does.
    Concat { dst: Out(Ref), a: In(Ref), b: In(Ref) }
        => READS_HEAP | RESHAPES_ARRAY | MAY_ALLOCATE | MAY_COLLECT | MAY_FAIL,
    /// `dst = ` a closure that calls `func` with `env` before its own arguments.
    NewClosure { dst: Out(Ref), func: Func, env: In(Ref) } => MAY_ALLOCATE | MAY_COLLECT,
    /// `dst = src`. Fails unless `src` is null or of `dst`'s type.
    Cast { dst: Out(Ref), src: In(Ref) } => MAY_FAIL,

    // Strings. An operand that is not a string is an error.

    /// `dst = ` 1 if `a` and `b` have the same characters, and otherwise 0.
    EqualText { dst: Out(Int), a: In(Ref), b: In(Ref) } => MAY_FAIL,
    /// `dst = ` the code points of `text` from the first of two `bounds` up to the second. Fails
    /// unless it has them all.
    Substring { dst: Out(Ref), text: In(Ref), bounds: Args }
        => MAY_ALLOCATE | MAY_COLLECT | MAY_FAIL,
}

const _: () = assert!(size_of::<Instr>() == 16);

impl Instr {
    /// The label that this instruction may go to.
    #[inline]
    pub fn target(mut self) -> Option<Label> {
        self.target_mut().copied()
    }

    /// Whether the next instruction can run after this one.
    #[inline]
    pub fn falls_through(self) -> bool {
        !self.effects().contains(Effects::TERMINATOR)
    }

    /// The register that this instruction writes. No instruction writes more than one.
    pub fn destination(&self) -> Option<Reg> {
        let mut destination = None;
        self.operands(|operand| {
            if let Operand::Write(reg, _) | Operand::Update(reg, _) = operand
                && reg != Reg::NONE
            {
                destination = Some(reg);
            }
        });
        destination
    }

    /// The function that this instruction calls, if it calls one and names it.
    pub fn direct_callee(&self) -> Option<FuncId> {
        if !self.effects().contains(Effects::CALLS) {
            return None;
        }
        let mut callee = None;
        self.operands(|operand| {
            if let Operand::Func(func) = operand {
                callee = Some(func);
            }
        });
        callee
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the instructions that have all of `effects`, in the order of declaration.
    fn names_with(effects: Effects) -> String {
        let mut names = Vec::new();
        for (&name, declared) in Instr::NAMES.iter().zip(Instr::EFFECTS) {
            if declared.contains(effects) {
                names.push(name);
            }
        }
        names.join(" ")
    }

    #[test]
    fn calls_and_allocations_are_the_safepoints() {
        assert_eq!(
            names_with(Effects::MAY_COLLECT),
            "Call TailCall CallClosure CallNative RunNext NewRecord NewArray Extended Concat \
             NewClosure Substring"
        );
    }

    #[test]
    fn a_call_can_write_whatever_a_store_can() {
        let calls = "Call TailCall CallClosure RunNext";
        assert_eq!(names_with(Effects::CALLS), calls);
        assert_eq!(
            names_with(Effects::WRITES_GLOBAL),
            format!("SetGlobal {calls}")
        );
        assert_eq!(
            names_with(Effects::WRITES_HEAP),
            format!("{calls} SetField SetElement Append")
        );
        assert_eq!(
            names_with(Effects::RESHAPES_ARRAY),
            format!("{calls} Append Extended Concat")
        );
    }

    #[test]
    fn only_terminators_do_not_fall_through() {
        assert_eq!(
            names_with(Effects::TERMINATOR),
            "Jump Loop Fail TailCall Return ReturnNothing"
        );
        assert!(!Instr::ReturnNothing.falls_through());
        assert!(Instr::RunNext { if_empty: Label(1) }.falls_through());
    }

    #[test]
    fn targets_and_callees_follow_from_the_declarations() {
        assert_eq!(
            Instr::RunNext { if_empty: Label(7) }.target(),
            Some(Label(7))
        );
        assert_eq!(Instr::ClearQueue.target(), None);

        let func = FuncId(3);
        let args = Args(0);
        assert_eq!(Instr::TailCall { func, args }.direct_callee(), Some(func));
        assert_eq!(Instr::Stage { func, args }.direct_callee(), None);
    }
}

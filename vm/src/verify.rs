//! The verifier. Both engines trust what it has passed, and check only what depends on values.
//!
//! It proves that every operand exists and has the type that its instruction needs, that every jump
//! lands in its function, and that control cannot run off the end. Registers never change type, so
//! no data flow is needed.

use crate::instr::Instr;
use crate::operand::{Args, Operand, Reg};
use crate::program::{Function, Program};
use crate::types::{Layout, Signature, Ty, TypeDef, TypeId, ValueKind};

/// Why a program was refused. This is always a fault of the front end, never of a script.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bad bytecode in `{function}` at {pc}: {problem}")]
pub struct VerifyError {
    pub function: String,
    pub pc: usize,
    pub problem: &'static str,
}

/// The result of a check, which on failure says what is wrong.
type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, problem: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(problem) }
}

/// Checks every function of `program`, and reports the first problem.
pub(crate) fn verify(program: &Program) -> Result<(), VerifyError> {
    let mut functions = program.functions.iter();
    functions.try_for_each(|function| verify_function(program, function))
}

/// Checks `function` as a part of `program`. Adding to the program cannot make it invalid.
pub(crate) fn verify_function(program: &Program, function: &Function) -> Result<(), VerifyError> {
    let refuse = |pc, problem| VerifyError {
        function: function.name.clone(),
        pc,
        problem,
    };
    let verifier = Verifier { program, function };
    for (pc, instr) in function.code().iter().enumerate() {
        verifier
            .check_instruction(instr, pc)
            .map_err(|problem| refuse(pc, problem))?;
    }
    let last = function.code().last();
    if last.is_none_or(|last| last.falls_through()) {
        return Err(refuse(function.code().len(), "control runs off the end"));
    }
    Ok(())
}

/// Checks the instructions of one function.
struct Verifier<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Verifier<'_> {
    fn check_instruction(&self, instr: &Instr, pc: usize) -> Checked {
        // The operands come first, since `check_types` indexes the program with them.
        let mut result = Ok(());
        instr.operands(|operand| result = result.and_then(|()| self.check_operand(operand, pc)));
        result?;
        self.check_types(*instr)
    }

    /// Checks one operand by itself, as its role demands.
    fn check_operand(&self, operand: Operand, pc: usize) -> Checked {
        let Self { program, function } = self;
        let in_pool = |index: u32, len: usize| {
            require((index as usize) < len, "no such entry in the program")
        };
        match operand {
            Operand::Read(reg, Some(kind))
            | Operand::Write(reg, Some(kind))
            | Operand::Update(reg, Some(kind)) => {
                require(self.ty(reg)?.kind() == kind, "a register of the wrong kind")
            }
            Operand::Args(list) => require(function.has_args(list), "no such argument list"),
            Operand::Forward(label) => require(
                (pc + 1..function.code().len()).contains(&(label.0 as usize)),
                "a bad forward jump",
            ),
            Operand::Backward(label) => require(label.0 as usize <= pc, "a bad backward jump"),
            Operand::Func(func) => in_pool(func.0, program.functions.len()),
            Operand::Native(index) => in_pool(index, program.natives.len()),
            Operand::Text(index) => in_pool(index, program.texts.len()),
            Operand::Table(index) => in_pool(index, program.tables.len()),
            Operand::Matrix(index) => in_pool(index, program.matrices.len()),
            Operand::Color(index) => in_pool(index, program.colors.len()),
            Operand::ColorMap(index) => in_pool(index, program.color_maps.len()),
            // Registers of any kind, and globals, are checked against the operands that they must
            // agree with.
            Operand::Read(..) | Operand::Write(..) | Operand::Update(..) | Operand::Global(_) => {
                Ok(())
            }
            Operand::Cond(_) | Operand::Words(_) | Operand::Int(_) | Operand::Float(_) => Ok(()),
        }
    }

    /// Checks the operands of `instr` against each other.
    fn check_types(&self, instr: Instr) -> Checked {
        let global = |offset| self.program.globals.get(offset).ok_or("no such global");
        let field = |record, offset| self.record(record)?.get(offset).ok_or("no such field");
        match instr {
            Instr::Move { dst, src, words } => check_move(self.ty(dst)?, self.ty(src)?, words),
            Instr::LoadText { dst, .. } => check_assignment(self.ty(dst)?, Ty::ANY),
            Instr::GetGlobal {
                dst,
                global: at,
                words,
            } => check_move(self.ty(dst)?, global(at.0)?, words),
            Instr::SetGlobal {
                global: at,
                src,
                words,
            } => check_move(global(at.0)?, self.ty(src)?, words),
            Instr::MakeVec { lanes, .. } => self.check_args([Ty::Float; 3], lanes),
            Instr::GetLane { lane, .. } => require(lane < 3, "no such lane"),
            Instr::Call { dst, func, args } => {
                self.check_call(dst, self.program.function(func).signature(), args)
            }
            Instr::TailCall { func, args } => {
                self.check_call(Reg::NONE, self.program.function(func).signature(), args)?;
                self.check_types(Instr::ReturnNothing)
            }
            Instr::CallClosure { dst, closure, args } => {
                self.check_call(dst, self.closure(closure)?, args)
            }
            Instr::CallNative { dst, native, args } => {
                let native = self.program.natives[native as usize];
                self.check_args(native.params().iter().map(|&kind| kind.into()), args)?;
                self.check_result(dst, native.result().map(Ty::from))
            }
            Instr::Return { src, words } => {
                let result = self.function.signature().result;
                let result = result.ok_or("the function has no result")?;
                check_move(result, self.ty(src)?, words)
            }
            Instr::ReturnNothing => require(
                self.function.signature().result.is_none(),
                "the function has a result",
            ),
            Instr::Stage { func, args } => {
                self.check_call(Reg::NONE, self.program.function(func).signature(), args)
            }
            Instr::NewRecord { dst, fields } => {
                self.check_args(self.record(dst)?.iter().map(|(_, ty)| ty), fields)
            }
            Instr::GetField {
                dst,
                record,
                offset,
                words,
            } => check_move(self.ty(dst)?, field(record, offset)?, words),
            Instr::SetField {
                record,
                offset,
                src,
                words,
            } => check_move(field(record, offset)?, self.ty(src)?, words),
            Instr::NewArray { dst: array, .. } | Instr::Length { array, .. } => {
                self.element(array).map(drop)
            }
            Instr::GetElement {
                dst, array, words, ..
            } => check_move(self.ty(dst)?, self.element(array)?, words),
            Instr::SetElement {
                array, src, words, ..
            }
            | Instr::Append { array, src, words } => {
                check_move(self.element(array)?, self.ty(src)?, words)
            }
            Instr::Extended { dst, array, src } => {
                check_assignment(self.element(array)?, self.ty(src)?)?;
                check_assignment(self.ty(dst)?, self.ty(array)?)
            }
            Instr::Concat { dst, a, b } => {
                self.element(a)?;
                check_assignment(self.ty(a)?, self.ty(b)?)?;
                check_assignment(self.ty(dst)?, self.ty(a)?)
            }
            Instr::NewClosure { dst, func, env } => {
                let closure = self.closure(dst)?;
                let code = self.program.function(func).signature();
                let (&first, rest) = code
                    .params
                    .split_first()
                    .ok_or("the function takes no environment")?;
                check_assignment(first, self.ty(env)?)?;
                require(
                    rest == closure.params && code.result == closure.result,
                    "a closure of the wrong type",
                )
            }
            Instr::Cast { dst, .. } => require(self.ty(dst)? != Ty::ANY, "a cast to any type"),
            Instr::Substring { dst, bounds, .. } => {
                self.check_args([Ty::Int; 2], bounds)?;
                check_assignment(self.ty(dst)?, Ty::ANY)
            }
            // The roles of their operands say all that must hold. They are listed, so that a new
            // instruction does not compile until someone has thought about its checks.
            Instr::LoadInt { .. }
            | Instr::LoadFloat { .. }
            | Instr::LoadAffine { .. }
            | Instr::LoadColor { .. }
            | Instr::LoadNull { .. }
            | Instr::LoadTable { .. }
            | Instr::AddInt { .. }
            | Instr::AddImm { .. }
            | Instr::SubInt { .. }
            | Instr::MulInt { .. }
            | Instr::MulImm { .. }
            | Instr::DivInt { .. }
            | Instr::RemInt { .. }
            | Instr::AbsInt { .. }
            | Instr::MinInt { .. }
            | Instr::MaxInt { .. }
            | Instr::Wrap32 { .. }
            | Instr::Draw { .. }
            | Instr::AddFloat { .. }
            | Instr::SubFloat { .. }
            | Instr::MulFloat { .. }
            | Instr::DivFloat { .. }
            | Instr::NegFloat { .. }
            | Instr::AbsFloat { .. }
            | Instr::MinFloat { .. }
            | Instr::MaxFloat { .. }
            | Instr::Sqrt { .. }
            | Instr::Floor { .. }
            | Instr::Sin { .. }
            | Instr::Cos { .. }
            | Instr::RoundSingle { .. }
            | Instr::IntToFloat { .. }
            | Instr::FloatToInt { .. }
            | Instr::AddVec { .. }
            | Instr::SubVec { .. }
            | Instr::MulVec { .. }
            | Instr::DivVec { .. }
            | Instr::Dot { .. }
            | Instr::Transform { .. }
            | Instr::Compose { .. }
            | Instr::DiagonalSquared { .. }
            | Instr::MapColor { .. }
            | Instr::Emit { .. }
            | Instr::Jump { .. }
            | Instr::JumpIfInt { .. }
            | Instr::JumpIfImm { .. }
            | Instr::JumpIfFloat { .. }
            | Instr::JumpIfSet { .. }
            | Instr::Loop { .. }
            | Instr::ForNext { .. }
            | Instr::Fail { .. }
            | Instr::Statement { .. }
            | Instr::Release { .. }
            | Instr::RunNext { .. }
            | Instr::EqualText { .. }
            | Instr::DiscardStaged
            | Instr::ClearQueue => Ok(()),
        }
    }

    fn ty(&self, reg: Reg) -> Checked<Ty> {
        self.function.frame().get(reg.0).ok_or("no such register")
    }

    /// The fields of the record that `reg` refers to.
    fn record(&self, reg: Reg) -> Checked<&Layout> {
        let ty = self.ty(reg)?;
        match self.program.types.referent(ty) {
            Some(TypeDef::Record(fields)) if ty != Ty::Ref(TypeId::TEXT) => Ok(fields),
            _ => Err("not a record"),
        }
    }

    /// The type of the elements of the array that `reg` refers to.
    fn element(&self, reg: Reg) -> Checked<Ty> {
        match self.program.types.referent(self.ty(reg)?) {
            Some(&TypeDef::Array(element)) => Ok(element),
            _ => Err("not an array"),
        }
    }

    /// The signature of the closure that `reg` refers to.
    fn closure(&self, reg: Reg) -> Checked<&Signature> {
        match self.program.types.referent(self.ty(reg)?) {
            Some(TypeDef::Closure(signature)) => Ok(signature),
            _ => Err("not a closure"),
        }
    }

    fn check_args(&self, params: impl IntoIterator<Item = Ty>, args: Args) -> Checked {
        let mut args = self.function.args(args);
        for param in params {
            check_assignment(param, self.ty(args.next().ok_or("too few arguments")?)?)?;
        }
        require(args.next().is_none(), "too many arguments")
    }

    fn check_result(&self, dst: Reg, result: Option<Ty>) -> Checked {
        match result {
            Some(result) => check_assignment(self.ty(dst)?, result),
            None => require(dst == Reg::NONE, "the callee has no result"),
        }
    }

    fn check_call(&self, dst: Reg, signature: &Signature, args: Args) -> Checked {
        self.check_args(signature.params.iter().copied(), args)?;
        self.check_result(dst, signature.result)
    }
}

/// Checks that a place of one type can hold a value of another.
fn check_assignment(place: Ty, value: Ty) -> Checked {
    if place.accepts(value) {
        Ok(())
    } else if place.kind() == ValueKind::Ref {
        Err("the wrong reference type")
    } else {
        Err("the wrong type")
    }
}

/// Checks an assignment, and that the instruction gives the value's size correctly as `words`.
fn check_move(place: Ty, value: Ty, words: u8) -> Checked {
    check_assignment(place, value)?;
    require(words == value.words(), "the wrong size")
}

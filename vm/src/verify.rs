//! The verifier. Both engines trust what it has passed, and check only what depends on values.
//!
//! It proves that every operand exists and has the type that its instruction needs, that every jump lands in its
//! function, and that control cannot run off the end. Registers never change type, so no data flow is needed.

use crate::instr::Instr;
use crate::operand::{Args, Operand, Reg};
use crate::program::{Function, Program};
use crate::types::{Kind, Layout, Signature, Ty, TypeDef};

/// Why a program was refused. This is always a fault of the front end, never of a script.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bad bytecode in `{function}` at {pc}: {problem}")]
pub struct VerifyError {
    pub function: String,
    pub pc: usize,
    pub problem: &'static str,
}

type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, problem: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(problem) }
}

pub(crate) fn verify(program: &Program) -> Result<(), VerifyError> {
    for function in &program.functions {
        let refuse = |pc, problem| VerifyError {
            function: function.name.clone(),
            pc,
            problem,
        };
        let verifier = Verifier { program, function };
        for (pc, instr) in function.code().iter().enumerate() {
            let mut roles = Ok(());
            instr.operands(|operand| roles = roles.and_then(|()| verifier.role(operand, pc)));
            roles
                .and_then(|()| verifier.relations(*instr))
                .map_err(|problem| refuse(pc, problem))?;
        }
        if function
            .code()
            .last()
            .is_none_or(|last| last.falls_through())
        {
            return Err(refuse(function.code().len(), "control runs off the end"));
        }
    }
    Ok(())
}

struct Verifier<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Verifier<'_> {
    /// Checks one operand by itself.
    fn role(&self, operand: Operand, pc: usize) -> Checked {
        let Self { program, function } = self;
        let pooled = |index: u32, len: usize| {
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
            Operand::Func(func) => pooled(func.0, program.functions.len()),
            Operand::Native(index) => pooled(index, program.natives.len()),
            Operand::Text(index) => pooled(index, program.texts.len()),
            Operand::Table(index) => pooled(index, program.tables.len()),
            Operand::Matrix(index) => pooled(index, program.matrices.len()),
            Operand::Color(index) => pooled(index, program.colors.len()),
            Operand::ColorMap(index) => pooled(index, program.color_maps.len()),
            // Registers of any kind, and globals, are checked against the operands that they must agree with.
            Operand::Read(..) | Operand::Write(..) | Operand::Update(..) | Operand::Global(_) => {
                Ok(())
            }
            Operand::Cond(_) | Operand::Words(_) | Operand::Int(_) | Operand::Float(_) => Ok(()),
        }
    }

    /// Checks the operands of `instr` against each other.
    fn relations(&self, instr: Instr) -> Checked {
        let global = |offset| self.program.globals.get(offset).ok_or("no such global");
        let field = |record, offset| self.record(record)?.get(offset).ok_or("no such field");
        match instr {
            Instr::Move { dst, src, words } => moved(self.ty(dst)?, self.ty(src)?, words),
            Instr::LoadText { dst, .. } => assigned(self.ty(dst)?, Ty::ANY),
            Instr::GetGlobal {
                dst,
                global: at,
                words,
            } => moved(self.ty(dst)?, global(at.0)?, words),
            Instr::SetGlobal {
                global: at,
                src,
                words,
            } => moved(global(at.0)?, self.ty(src)?, words),
            Instr::MakeVec { lanes, .. } => self.passed([Ty::Float; 3], lanes),
            Instr::GetLane { lane, .. } => require(lane < 3, "no such lane"),
            Instr::Call { dst, func, args } => {
                self.called(dst, self.program.function(func).signature(), args)
            }
            Instr::TailCall { func, args } => {
                self.called(Reg::NONE, self.program.function(func).signature(), args)?;
                self.relations(Instr::ReturnNothing)
            }
            Instr::CallClosure { dst, closure, args } => {
                self.called(dst, self.closure(closure)?, args)
            }
            Instr::CallNative { dst, native, args } => {
                let native = self.program.natives[native as usize];
                self.passed(native.params().iter().map(|&kind| kind.into()), args)?;
                self.received(dst, native.result().map(Ty::from))
            }
            Instr::Return { src, words } => moved(
                self.function
                    .signature()
                    .result
                    .ok_or("the function has no result")?,
                self.ty(src)?,
                words,
            ),
            Instr::ReturnNothing => require(
                self.function.signature().result.is_none(),
                "the function has a result",
            ),
            Instr::Stage { func, args } => {
                self.called(Reg::NONE, self.program.function(func).signature(), args)
            }
            Instr::NewRecord { dst, fields } => {
                self.passed(self.record(dst)?.iter().map(|(_, ty)| ty), fields)
            }
            Instr::GetField {
                dst,
                record,
                offset,
                words,
            } => moved(self.ty(dst)?, field(record, offset)?, words),
            Instr::SetField {
                record,
                offset,
                src,
                words,
            } => moved(field(record, offset)?, self.ty(src)?, words),
            Instr::NewArray { dst: array, .. } | Instr::Length { array, .. } => {
                self.element(array).map(drop)
            }
            Instr::GetElement {
                dst, array, words, ..
            } => moved(self.ty(dst)?, self.element(array)?, words),
            Instr::SetElement {
                array, src, words, ..
            }
            | Instr::Append { array, src, words } => {
                moved(self.element(array)?, self.ty(src)?, words)
            }
            Instr::Extended { dst, array, src } => {
                assigned(self.element(array)?, self.ty(src)?)?;
                assigned(self.ty(dst)?, self.ty(array)?)
            }
            Instr::NewClosure { dst, func, env } => {
                let (closure, code) = (self.closure(dst)?, self.program.function(func).signature());
                let (&first, rest) = code
                    .params
                    .split_first()
                    .ok_or("the function takes no environment")?;
                assigned(first, self.ty(env)?)?;
                require(
                    rest == closure.params && code.result == closure.result,
                    "a closure of the wrong type",
                )
            }
            Instr::Cast { dst, .. } => require(self.ty(dst)? != Ty::ANY, "a cast to any type"),
            _ => Ok(()),
        }
    }

    fn ty(&self, reg: Reg) -> Checked<Ty> {
        self.function.frame().get(reg.0).ok_or("no such register")
    }

    fn record(&self, reg: Reg) -> Checked<&Layout> {
        match self.program.types.referent(self.ty(reg)?) {
            Some(TypeDef::Record(fields)) => Ok(fields),
            _ => Err("not a record"),
        }
    }

    fn element(&self, reg: Reg) -> Checked<Ty> {
        match self.program.types.referent(self.ty(reg)?) {
            Some(&TypeDef::Array(element)) => Ok(element),
            _ => Err("not an array"),
        }
    }

    fn closure(&self, reg: Reg) -> Checked<&Signature> {
        match self.program.types.referent(self.ty(reg)?) {
            Some(TypeDef::Closure(signature)) => Ok(signature),
            _ => Err("not a closure"),
        }
    }

    fn passed(&self, params: impl IntoIterator<Item = Ty>, args: Args) -> Checked {
        let mut args = self.function.args(args);
        for param in params {
            assigned(param, self.ty(args.next().ok_or("too few arguments")?)?)?;
        }
        require(args.next().is_none(), "too many arguments")
    }

    fn received(&self, dst: Reg, result: Option<Ty>) -> Checked {
        match result {
            Some(result) => assigned(self.ty(dst)?, result),
            None => require(dst == Reg::NONE, "the callee has no result"),
        }
    }

    fn called(&self, dst: Reg, signature: &Signature, args: Args) -> Checked {
        self.passed(signature.params.iter().copied(), args)?;
        self.received(dst, signature.result)
    }
}

fn assigned(place: Ty, value: Ty) -> Checked {
    require(
        place.accepts(value),
        if place.kind() == Kind::Ref {
            "the wrong reference type"
        } else {
            "the wrong type"
        },
    )
}

fn moved(place: Ty, value: Ty, words: u8) -> Checked {
    assigned(place, value)?;
    require(words == value.words(), "the wrong size")
}

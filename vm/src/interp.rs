//! The interpreter, and its transitions to machine code.
//!
//! It is one loop around one `match`, and checks no types, since the verifier has. A call between
//! interpreted functions stays in that loop and uses only the VM stack. Only a transition to
//! machine code, or back from it, nests on the thread's stack.
//!
//! Calls and back edges spend the budget of their function. Once that has run out, a call goes to
//! the function's machine code, and a back edge moves the running frame into machine code by
//! on-stack replacement (OSR).
#![allow(unsafe_code)]

use std::hint::cold_path;
use std::ptr;
use std::sync::Arc;

use glam::DVec3;

use crate::abi::{MAX_INLINED_FRAME_WORDS, OsrEntry, Status};
use crate::arithmetic::{divisor, maximum, minimum, truncate};
use crate::context::{Context, Raised, catch_panic};
use crate::error::Fault;
use crate::executable::{Backend, CompileOutcome, Executable};
use crate::geometry::{Affine, Color};
use crate::heap::{ArrayCell, ClosureCell, Header, fields};
use crate::instr::Instr;
use crate::operand::{FuncId, Label, Reg};
use crate::profile::Profile;
use crate::program::Function;
use crate::services::{object, service};
use crate::sine;
use crate::stack::Frame;
use crate::value::copy_value;

/// Instructions to interpret before asking the backend again: enough that asking takes well under
/// a hundredth of the time.
const RETRY_BUDGET: i64 = 20_000;

/// Calls `func` in `frame`, with the better engine for it, and leaves its result in
/// [`Frame::params`].
///
/// # Safety
/// `args` must hold the function's arguments. `frame` must be the first of the stack or follow the
/// running one, and the thread must have a large stack.
pub(crate) unsafe fn enter(
    cx: &mut Context,
    func: FuncId,
    frame: Frame,
    args: *const u64,
) -> Result<(), Raised> {
    // SAFETY: the context keeps the executable alive; the rest is passed on from the caller.
    unsafe {
        let executable = &*ptr::from_ref::<Executable>(&cx.executable);
        let function = executable.program().function(func);
        if let Err(fault) = check_call(cx, executable, frame) {
            return Err(cx.raise(fault));
        }
        if spend_budget(cx, func, function.call_cost()) && ensure_compiled(cx, executable, func) {
            return executable.slots()[func.index()]
                .call(cx, frame, args)
                .into_result();
        }
        enter_interpreter(cx, func, frame, args)
    }
}

/// Like [`enter`], but interprets the function even if it has machine code.
///
/// # Safety
/// As for [`enter`].
pub(crate) unsafe fn enter_interpreter(
    cx: &mut Context,
    func: FuncId,
    frame: Frame,
    args: *const u64,
) -> Result<(), Raised> {
    // SAFETY: the context keeps the executable alive; the rest is passed on from the caller.
    unsafe {
        let executable = &*ptr::from_ref::<Executable>(&cx.executable);
        let function = executable.program().function(func);
        if let Err(fault) = check_call(cx, executable, frame) {
            return Err(cx.raise(fault));
        }
        ptr::copy(args, frame.params(), function.param_words() as usize);
        frame.init(function, Frame::NULL, frame.params());
        interpret(cx, executable, function, frame)
    }
}

/// The checks before every call: the depth limit, and the stop flag.
#[inline(always)]
fn check_call(cx: &Context, executable: &Executable, frame: Frame) -> Result<(), Fault> {
    if frame > cx.stack_limit {
        return Err(Fault::StackOverflow);
    }
    Ok(executable.control().check()?)
}

/// Takes `instructions` from the budget of `func`, and returns whether the function is now hot.
///
/// # Safety
/// `func` must be a function of the program.
#[inline(always)]
unsafe fn spend_budget(cx: &mut Context, func: FuncId, instructions: usize) -> bool {
    // SAFETY: every function has a budget.
    let budget = unsafe { cx.budgets.get_unchecked_mut(func.index()) };
    *budget -= instructions as i64;
    *budget < 0
}

/// Whether `func` has machine code, after asking the backend for it if need be.
#[inline(always)]
fn ensure_compiled(cx: &mut Context, executable: &Executable, func: FuncId) -> bool {
    executable.slots()[func.index()].is_compiled()
        || request_code(cx, func, |backend, executable, profile| {
            backend.compile(executable, func, profile)
        })
        .is_some()
}

/// Asks the backend for code. If none comes, this refills the budget of `func`: briefly if the
/// code may come later, and for good if the backend declines or panics.
#[cold]
fn request_code<T>(
    cx: &mut Context,
    func: FuncId,
    ask: impl FnOnce(&dyn Backend, &Arc<Executable>, Profile<'_>) -> CompileOutcome<T>,
) -> Option<T> {
    let executable = &cx.executable;
    let profile = Profile {
        budgets: &cx.budgets,
        branches: &cx.branches,
    };
    let outcome = executable
        .backend()
        .and_then(|backend| catch_panic(|| Ok(ask(backend, executable, profile))).ok());
    cx.budgets[func.index()] = match outcome {
        Some(CompileOutcome::Ready(code)) => return Some(code),
        Some(CompileOutcome::Later) => RETRY_BUDGET,
        Some(CompileOutcome::Declined) | None => i64::MAX,
    };
    None
}

/// Machine code that can take over `frame`, of `func`, at the loop that starts at `head`.
#[cold]
fn osr_entry(cx: &mut Context, func: FuncId, frame: Frame, head: Label) -> Option<OsrEntry> {
    // Inlined calls do not check the depth, so only the interpreter can run this near the limit.
    let next = frame.next(cx.executable.program().function(func));
    if Frame(next.at(Reg(MAX_INLINED_FRAME_WORDS))) > cx.stack_limit {
        return None;
    }
    request_code(cx, func, |backend, executable, profile| {
        backend.compile_osr(executable, func, head, profile)
    })
}

/// Calls [`service`] out of line, which keeps the interpreter's own state in machine registers.
///
/// # Safety
/// As for [`service`].
#[inline(never)]
unsafe fn call_service(
    cx: &mut Context,
    function: &Function,
    frame: Frame,
    instr: &Instr,
) -> Result<(), Raised> {
    // SAFETY: the context keeps the executable alive; the rest is as for `service`.
    let result = catch_panic(|| unsafe {
        let program = &*ptr::from_ref(cx.executable.program());
        service(cx, program, function, frame, instr)
    });
    result.map_err(|fault| cx.raise(fault))
}

/// Runs `function` until it returns.
///
/// # Safety
/// `frame` must have been initialised for `function`, which must be of `executable`.
unsafe fn interpret<'a>(
    cx: &mut Context,
    executable: &'a Executable,
    mut function: &'a Function,
    mut frame: Frame,
) -> Result<(), Raised> {
    let program = executable.program();
    let mut ip = function.code().as_ptr();
    // Set when the running frame is in the trace already, or is to be left out of it.
    let mut traced = false;

    // SAFETY: the verifier has checked that each operand exists and is of the type that it is used
    // as here, that each object is null or of the kind that it is cast to, and that `ip` stays
    // within its function. `check_call` keeps frames within the stack.
    unsafe {
        'run: loop {
            let instr = &*ip;
            ip = ip.add(1);

            // Like `?`, but raises the fault and goes to the unwinding below the loop.
            macro_rules! attempt {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => {
                            cx.raise(fault.into());
                            break 'run;
                        }
                    }
                };
            }
            macro_rules! call_service {
                () => {
                    if call_service(cx, function, frame, instr).is_err() {
                        break 'run;
                    }
                };
            }
            macro_rules! binary {
                ($ty:ty, $dst:ident = $a:ident $op:tt $b:ident) => {
                    frame.set($dst, frame.get::<$ty>($a) $op frame.get::<$ty>($b))
                };
            }
            macro_rules! checked {
                ($dst:ident, $result:expr) => {
                    frame.set($dst, attempt!($result.ok_or(Fault::Overflow)))
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $target:ident) => {
                    if $condition {
                        // Without the hint this becomes a conditional move, which the processor
                        // cannot predict past.
                        cold_path();
                        cx.branches.record(instr, true);
                        ip = function.code().as_ptr().add($target.0 as usize);
                    } else {
                        cx.branches.record(instr, false);
                    }
                };
            }
            // Returns to the caller's frame, or from the interpreter if there is none.
            macro_rules! leave {
                () => {{
                    frame = (*frame.header()).caller;
                    if frame == Frame::NULL {
                        return Ok(());
                    }
                    function = &*(*frame.header()).function;
                    ip = (*frame.header()).resume;
                }};
            }
            // Takes a back edge: polls, spends one iteration's budget, and tries OSR if hot.
            macro_rules! loop_back {
                ($target:ident) => {{
                    attempt!(executable.control().check());
                    let head = function.code().as_ptr().add($target.0 as usize);
                    let func = executable.id_of(function);
                    if spend_budget(cx, func, ip.offset_from_unsigned(head))
                        && let Some(entry) = osr_entry(cx, func, frame, $target)
                    {
                        if entry(ptr::from_mut(cx).cast(), frame.0) != Status::DONE {
                            traced = true;
                            break 'run;
                        }
                        // Machine code has run the function to its end.
                        take_result(function, frame, (*frame.header()).result);
                        leave!();
                    } else {
                        ip = head;
                    }
                }};
            }
            // Calls `$func` in the better engine for it. `$fill` puts the arguments at `$params`.
            macro_rules! call {
                ($func:expr, $dst:expr, |$params:ident| $fill:expr) => {{
                    let callee = program.functions.get_unchecked($func.index());
                    let next = frame.next(function);
                    attempt!(check_call(cx, executable, next));
                    let $params = next.params();
                    $fill;
                    if spend_budget(cx, $func, callee.call_cost())
                        && ensure_compiled(cx, executable, $func)
                    {
                        let slot = &executable.slots()[$func.index()];
                        if slot.call(cx, next, $params) != Status::DONE {
                            break 'run;
                        }
                        take_result(callee, next, frame.at($dst));
                    } else {
                        (*frame.header()).resume = ip;
                        next.init(callee, frame, frame.at($dst));
                        function = callee;
                        frame = next;
                        ip = callee.code().as_ptr();
                    }
                }};
            }
            let int = |reg| frame.get::<i64>(reg);
            let float = |reg| frame.get::<f64>(reg);
            let affine = |reg| frame.get::<Affine>(reg);

            match *instr {
                Instr::Move { dst, src, words } => copy_value(frame.at(src), frame.at(dst), words),
                Instr::LoadInt { dst, value } => frame.set(dst, value),
                Instr::LoadFloat { dst, value } => frame.set(dst, value),
                Instr::LoadAffine { dst, matrix } => {
                    frame.set(dst, *program.matrices[matrix as usize].matrix())
                }
                Instr::LoadColor { dst, color } => frame.set(dst, program.colors[color as usize]),
                Instr::LoadNull { dst } => frame.set(dst, ptr::null::<Header>()),
                Instr::LoadTable { dst, table, index } => {
                    let table = &program.tables[table as usize];
                    let index = int(index);
                    let entry = table.get(index as usize).ok_or(Fault::Index {
                        index,
                        len: table.len() as i64,
                    });
                    frame.set(dst, *attempt!(entry));
                }
                Instr::GetGlobal { dst, global, words } => {
                    copy_value(cx.globals.add(global.0 as usize), frame.at(dst), words);
                }
                Instr::SetGlobal { global, src, words } => {
                    copy_value(frame.at(src), cx.globals.add(global.0 as usize), words);
                }

                Instr::AddInt { dst, a, b } => checked!(dst, int(a).checked_add(int(b))),
                Instr::AddImm { dst, a, value } => checked!(dst, int(a).checked_add(value.into())),
                Instr::SubInt { dst, a, b } => checked!(dst, int(a).checked_sub(int(b))),
                Instr::MulInt { dst, a, b } => checked!(dst, int(a).checked_mul(int(b))),
                Instr::MulImm { dst, a, value } => checked!(dst, int(a).checked_mul(value.into())),
                Instr::DivInt { dst, a, b } => {
                    checked!(dst, int(a).checked_div(attempt!(divisor(int(b)))))
                }
                Instr::RemInt { dst, a, b } => {
                    frame.set(dst, int(a).wrapping_rem(attempt!(divisor(int(b)))))
                }
                Instr::AbsInt { dst, src } => checked!(dst, int(src).checked_abs()),
                Instr::MinInt { dst, a, b } => frame.set(dst, int(a).min(int(b))),
                Instr::MaxInt { dst, a, b } => frame.set(dst, int(a).max(int(b))),
                Instr::Wrap32 { dst, src } => frame.set(dst, i64::from(int(src) as i32)),

                Instr::AddFloat { dst, a, b } => binary!(f64, dst = a + b),
                Instr::SubFloat { dst, a, b } => binary!(f64, dst = a - b),
                Instr::MulFloat { dst, a, b } => binary!(f64, dst = a * b),
                Instr::DivFloat { dst, a, b } => binary!(f64, dst = a / b),
                Instr::NegFloat { dst, src } => frame.set(dst, -float(src)),
                Instr::AbsFloat { dst, src } => frame.set(dst, float(src).abs()),
                Instr::MinFloat { dst, a, b } => frame.set(dst, minimum(float(a), float(b))),
                Instr::MaxFloat { dst, a, b } => frame.set(dst, maximum(float(a), float(b))),
                Instr::Sqrt { dst, src } => frame.set(dst, float(src).sqrt()),
                Instr::Floor { dst, src } => frame.set(dst, float(src).floor()),
                Instr::Sin { dst, src } => frame.set(dst, sine::sin(float(src))),
                Instr::Cos { dst, src } => frame.set(dst, sine::cos(float(src))),
                Instr::RoundSingle { dst, src } => frame.set(dst, f64::from(float(src) as f32)),
                Instr::IntToFloat { dst, src } => frame.set(dst, int(src) as f64),
                Instr::FloatToInt { dst, src } => frame.set(dst, attempt!(truncate(float(src)))),

                Instr::MakeVec { dst, lanes } => frame.gather(function, lanes, frame.at(dst)),
                Instr::GetLane { dst, src, lane } => {
                    frame.set(dst, float(Reg(src.0 + u32::from(lane))))
                }
                Instr::AddVec { dst, a, b } => binary!(DVec3, dst = a + b),
                Instr::SubVec { dst, a, b } => binary!(DVec3, dst = a - b),
                Instr::MulVec { dst, a, b } => binary!(DVec3, dst = a * b),
                Instr::DivVec { dst, a, b } => binary!(DVec3, dst = a / b),
                Instr::Dot { dst, a, b } => frame.set(dst, frame.get::<DVec3>(a).dot(frame.get(b))),

                Instr::Transform { dst, src, matrix } => {
                    let matrix = program.matrices.get_unchecked(matrix as usize);
                    frame.set(dst, matrix.after(&affine(src)));
                }
                Instr::Compose { dst, a, b } => frame.set(dst, affine(a).compose(&affine(b))),
                Instr::DiagonalSquared { dst, src } => {
                    frame.set(dst, f64::from(affine(src).diagonal_squared()))
                }
                Instr::MapColor { dst, src, map } => {
                    let map = program.color_maps.get_unchecked(map as usize);
                    frame.set(dst, map.apply(frame.get::<Color>(src)));
                }
                // An `Emit` that does not fill the chunk calls no host, so it can run inline.
                Instr::Emit { .. } if cx.chunk_next.add(1) != cx.chunk_end => {
                    attempt!(service(cx, program, function, frame, instr));
                }

                Instr::Jump { target } => ip = function.code().as_ptr().add(target.0 as usize),
                Instr::JumpIfInt { a, cond, b, target } => {
                    jump_if!(cond.holds(int(a), int(b)), target)
                }
                Instr::JumpIfImm {
                    a,
                    cond,
                    value,
                    target,
                } => jump_if!(cond.holds(int(a), value.into()), target),
                Instr::JumpIfFloat { a, cond, b, target } => {
                    jump_if!(cond.holds(float(a), float(b)), target)
                }
                Instr::JumpIfSet { src, target } => {
                    jump_if!(!frame.get::<*const Header>(src).is_null(), target)
                }
                Instr::Loop { target } => loop_back!(target),
                Instr::ForNext {
                    counter,
                    last,
                    target,
                } => {
                    if int(counter) < int(last) {
                        frame.set(counter, int(counter) + 1);
                        loop_back!(target);
                    }
                }
                Instr::Statement { .. } => {
                    (*frame.header()).resume = ip;
                    attempt!(catch_panic(|| cx.notify_debugger(frame)));
                }

                Instr::Call { dst, func, args } => {
                    call!(func, dst, |params| frame.gather(function, args, params))
                }
                Instr::TailCall { func, args } => {
                    // The callee takes this frame's place in the chain of callers, though not on
                    // the stack.
                    let callee = program.functions.get_unchecked(func.index());
                    let next = frame.next(function);
                    traced = true;
                    (*frame.header()).resume = ip;
                    attempt!(check_call(cx, executable, next));
                    frame.gather(function, args, next.params());
                    if spend_budget(cx, func, callee.call_cost())
                        && ensure_compiled(cx, executable, func)
                    {
                        if executable.slots()[func.index()].call(cx, next, next.params())
                            != Status::DONE
                        {
                            break 'run;
                        }
                        leave!();
                    } else {
                        next.init(callee, (*frame.header()).caller, (*frame.header()).result);
                        function = callee;
                        frame = next;
                        ip = callee.code().as_ptr();
                    }
                    traced = false;
                }
                Instr::CallClosure { dst, closure, args } => {
                    let &ClosureCell { func, env, .. } = attempt!(object(frame, closure)).as_ref();
                    call!(func, dst, |params| {
                        params.cast::<*mut Header>().write(env);
                        frame.gather(function, args, params.add(1))
                    });
                }
                Instr::CallNative { dst, native, args } => {
                    let native = program.natives[native as usize];
                    let params = frame.next(function).params();
                    frame.gather(function, args, params);
                    if native.entry()(ptr::from_mut(cx).cast(), frame.0, params) != Status::DONE {
                        break 'run;
                    }
                    if let Some(kind) = native.result() {
                        copy_value(params, frame.at(dst), kind.words());
                    }
                }
                Instr::RunNext { if_empty } => match cx.queue.take() {
                    Some((func, args)) => {
                        let words = program.function(func).param_words() as usize;
                        call!(func, Reg::NONE, |params| {
                            ptr::copy_nonoverlapping(args, params, words)
                        });
                    }
                    None => ip = function.code().as_ptr().add(if_empty.0 as usize),
                },
                Instr::Return { src, words } => {
                    copy_value(frame.at(src), (*frame.header()).result, words);
                    leave!();
                }
                Instr::ReturnNothing => leave!(),

                Instr::GetField {
                    dst,
                    record,
                    offset,
                    words,
                } => {
                    let field = fields(attempt!(object(frame, record))).add(offset as usize);
                    copy_value(field, frame.at(dst), words);
                }
                Instr::SetField {
                    record,
                    offset,
                    src,
                    words,
                } => {
                    let record = attempt!(object::<Header>(frame, record));
                    if record.as_ref().is_protected {
                        call_service!();
                    } else {
                        copy_value(frame.at(src), fields(record).add(offset as usize), words);
                    }
                }
                Instr::Length { dst, array } => {
                    let array = attempt!(object::<ArrayCell>(frame, array)).as_ref();
                    frame.set(dst, array.len as i64);
                }
                Instr::GetElement {
                    dst,
                    array,
                    index,
                    words,
                } => {
                    let array = attempt!(object::<ArrayCell>(frame, array)).as_ref();
                    let index = int(index) as usize;
                    // The service deals with both a bad index and an old version.
                    if index < array.readable {
                        copy_value(array.element(index), frame.at(dst), words);
                    } else {
                        call_service!();
                    }
                }
                Instr::SetElement {
                    array,
                    index,
                    src,
                    words,
                } => {
                    let array = attempt!(object::<ArrayCell>(frame, array)).as_ref();
                    let index = int(index) as usize;
                    // The service deals with both a bad index and shared storage.
                    if index < array.writable {
                        copy_value(frame.at(src), array.element(index), words);
                    } else {
                        call_service!();
                    }
                }

                Instr::Emit { .. }
                | Instr::Draw { .. }
                | Instr::Stage { .. }
                | Instr::DiscardStaged
                | Instr::Release { .. }
                | Instr::ClearQueue
                | Instr::LoadText { .. }
                | Instr::NewRecord { .. }
                | Instr::NewArray { .. }
                | Instr::Append { .. }
                | Instr::Extended { .. }
                | Instr::Concat { .. }
                | Instr::NewClosure { .. }
                | Instr::Cast { .. }
                | Instr::EqualText { .. }
                | Instr::Substring { .. }
                | Instr::Fail { .. } => call_service!(),
            }
        }

        // An error has been raised. Unwind the interpreted frames, adding each to its trace.
        loop {
            if !std::mem::take(&mut traced) {
                let next_pc = ip.offset_from_unsigned(function.code().as_ptr());
                cx.unwind(function, next_pc as u32 - 1);
            }
            frame = (*frame.header()).caller;
            if frame == Frame::NULL {
                return Err(Raised);
            }
            function = &*(*frame.header()).function;
            ip = (*frame.header()).resume;
        }
    }
}

/// Copies the result that machine code has left in `frame` to `dst`.
///
/// # Safety
/// `function` must have just returned in `frame`, and `dst` must accept its result.
#[inline(always)]
unsafe fn take_result(function: &Function, frame: Frame, dst: *mut u64) {
    if let Some(ty) = function.signature().result {
        // SAFETY: the caller's destination has been verified against this result.
        unsafe { copy_value(frame.params(), dst, ty.words()) }
    }
}

//! Runtime services: the instructions that need the heap, the queue or the host, and the rare
//! cases of a few others.
//!
//! Both engines run them through [`service`]. Each does so whenever it has no fast path of its own,
//! or that does not apply. An arm may reach a safepoint only if its instruction declares
//! `MAY_COLLECT`.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use crate::context::Context;
use crate::error::Fault;
use crate::heap::{ArrayCell, Header, Text, fields};
use crate::instr::Instr;
use crate::operand::Reg;
use crate::program::{Function, Program};
use crate::queue::Queue;
use crate::sine;
use crate::stack::Frame;
use crate::types::{Ty, TypeDef, TypeId};
use crate::value::copy_value;

/// The object in a register.
///
/// # Safety
/// `reg` must be a reference register of `frame`.
#[inline(always)]
pub(crate) unsafe fn object<Cell>(frame: Frame, reg: Reg) -> Result<NonNull<Cell>, Fault> {
    // SAFETY: passed on from the caller.
    NonNull::new(unsafe { frame.get(reg) }).ok_or(Fault::Null)
}

/// The string in a register.
///
/// # Safety
/// As for [`object`]. The result must not be used after a safepoint.
#[inline(always)]
unsafe fn string<'a>(frame: Frame, reg: Reg) -> Result<&'a Text, Fault> {
    // SAFETY: the register holds null or a live object, whose type says what its cell holds.
    unsafe {
        let header = object::<Header>(frame, reg)?;
        if header.as_ref().ty != TypeId::TEXT {
            return Err(Fault::WrongType);
        }
        Ok(header.cast().as_ref())
    }
}

/// Runs `instr`, which must not transfer control.
///
/// # Safety
/// `instr` must be of `function`, which must be of `program` and running in `frame`. The frame must
/// hold the instruction's inputs and all its own references.
#[inline(always)]
pub(crate) unsafe fn service(
    cx: &mut Context,
    program: &Program,
    function: &Function,
    frame: Frame,
    instr: &Instr,
) -> Result<(), Fault> {
    let type_of = |reg| match function.ty(reg) {
        Ty::Ref(id) => id,
        _ => TypeId::ANY,
    };
    // SAFETY: the verifier has checked every operand's type, so each register holds what it is read
    // as, and each object is null or of the kind that it is cast to. Collections come first, while
    // all inputs are in the frame.
    unsafe {
        match *instr {
            Instr::Emit {
                tag,
                transform,
                color,
            } => {
                // Building a whole `Instance` and then copying it would stall on store forwarding.
                let instance = cx.chunk_next;
                (&raw mut (*instance).transform).write(frame.get(transform));
                (&raw mut (*instance).color).write(frame.get(color));
                (&raw mut (*instance).tag).write(tag);
                cx.chunk_next = cx.chunk_next.add(1);
                if cx.chunk_next == cx.chunk_end {
                    cx.flush()?;
                }
            }
            Instr::Sin { dst, src } => frame.set(dst, sine::sin(frame.get(src))),
            Instr::Cos { dst, src } => frame.set(dst, sine::cos(frame.get(src))),
            Instr::Draw { dst } => {
                if cx.draw_next == cx.draw_end {
                    cx.refill_draws();
                }
                frame.set(dst, i64::from(cx.draw_next.read()));
                cx.draw_next = cx.draw_next.add(1);
            }
            Instr::Stage { func, args } => {
                let params = cx.queue.stage(func, program.function(func).param_words());
                frame.gather(function, args, params);
            }
            Instr::Release { dst } => frame.set(dst, cx.queue.release()),
            Instr::DiscardStaged => cx.queue.is_discarding = true,
            Instr::ClearQueue => cx.queue = Queue::default(),
            Instr::LoadText { dst, text } => {
                let object = &mut cx.texts[text as usize];
                if object.is_null() {
                    *object = cx.heap.new_text(&program.texts[text as usize]).as_ptr();
                }
                frame.set(dst, *object);
            }
            Instr::NewRecord { dst, fields: args } => {
                cx.safepoint(frame);
                let Some(TypeDef::Record(layout)) = program.types.get(type_of(dst)) else {
                    unreachable!("the verifier has seen a record")
                };
                let record = cx.heap.new_record(type_of(dst), layout.words());
                frame.gather(function, args, fields(record));
                frame.set(dst, record);
            }
            Instr::NewArray { dst, len } => {
                cx.safepoint(frame);
                let Some(TypeDef::Array(element)) = program.types.get(type_of(dst)) else {
                    unreachable!("the verifier has seen an array")
                };
                let array = cx
                    .heap
                    .new_array(type_of(dst), element.words(), frame.get(len))?;
                frame.set(dst, array);
            }
            Instr::SetField {
                record,
                offset,
                src,
                words,
            } => {
                let record = object(frame, record)?;
                cx.before_store(record, 0);
                copy_value(frame.at(src), fields(record).add(offset as usize), words);
            }
            Instr::GetElement {
                dst,
                array,
                index,
                words,
            } => {
                let array = object::<ArrayCell>(frame, array)?.as_mut();
                let index = array.check(frame.get(index))?;
                let element = array.prepare_read(&mut cx.heap, index)?;
                copy_value(element, frame.at(dst), words);
                array.keep_barrier();
            }
            Instr::SetElement {
                array,
                index,
                src,
                words,
            } => {
                let mut array = object::<ArrayCell>(frame, array)?;
                let index = array.as_ref().check(frame.get(index))?;
                cx.before_store(array.cast(), index);
                let element = array.as_mut().prepare_write(&mut cx.heap, index)?;
                copy_value(frame.at(src), element, words);
                array.as_mut().keep_barrier();
            }
            Instr::Append { array, src, words } => {
                let mut array = object::<ArrayCell>(frame, array)?;
                cx.before_store(array.cast(), array.as_ref().len);
                let array = array.as_mut();
                let element = array.grow(&mut cx.heap)?;
                copy_value(frame.at(src), element, words);
                array.keep_barrier();
            }
            Instr::Extended { dst, array, src } => {
                cx.safepoint(frame);
                let longer = cx.heap.extend_array(object(frame, array)?.as_mut())?;
                let element = longer.as_ref().element(longer.as_ref().len - 1);
                copy_value(frame.at(src), element, function.ty(src).words());
                frame.set(dst, longer);
            }
            Instr::Concat { dst, a, b } => {
                cx.safepoint(frame);
                let both = cx
                    .heap
                    .concat_arrays(object(frame, a)?, object(frame, b)?)?;
                frame.set(dst, both);
            }
            Instr::NewClosure { dst, func, env } => {
                cx.safepoint(frame);
                frame.set(dst, cx.heap.new_closure(type_of(dst), func, frame.get(env)));
            }
            Instr::Cast { dst, src } => {
                let object: *mut Header = frame.get(src);
                if object
                    .as_ref()
                    .is_some_and(|header| header.ty != type_of(dst))
                {
                    return Err(Fault::WrongType);
                }
                frame.set(dst, object);
            }
            Instr::EqualText { dst, a, b } => {
                let are_equal = string(frame, a)?.equals(string(frame, b)?);
                frame.set(dst, i64::from(are_equal));
            }
            Instr::Substring { dst, text, bounds } => {
                cx.safepoint(frame);
                let mut range = [0i64; 2];
                frame.gather(function, bounds, range.as_mut_ptr().cast());
                let [start, end] = range;
                frame.set(dst, cx.heap.substring(string(frame, text)?, start, end)?);
            }
            Instr::Fail { message } => return Err(Fault::from(&*program.texts[message as usize])),
            _ => unreachable!("{} needs no service", instr.name()),
        }
    }
    Ok(())
}

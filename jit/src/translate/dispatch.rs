//! The translation of each instruction. Short ones are here, and the rest are in sibling modules.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F32X4, F64, I32, I64};
use polyvm_vm::Instr;
use polyvm_vm::abi::{Trap, offsets};

use super::Translator;
use super::sine::Sinusoid;
use crate::analysis::Arithmetic;
use crate::emitter::{Parts, WORD};

impl Translator<'_> {
    /// Translates `instr`, at the current position.
    pub(super) fn instruction(&mut self, instr: Instr) {
        // `dst = op(operands...)`, where each operand is an expression that may use the translator.
        macro_rules! op {
            ($dst:ident = $op:ident($($name:ident = $operand:expr),+)) => {{
                $(let $name = $operand;)+
                let value = self.emit.ins().$op($($name),+);
                self.set($dst, value);
            }};
        }
        // Applies `op` part by part, which serves numbers and vectors alike.
        macro_rules! lanes {
            ($dst:ident = $op:ident($a:ident, $b:ident)) => {{
                let pairs = self.read($a).into_iter().zip(self.read($b));
                let parts: Parts = pairs.map(|(a, b)| self.emit.ins().$op(a, b)).collect();
                self.write($dst, &parts);
            }};
        }
        // `dst = a op b` on integers, which fails on overflow.
        macro_rules! checked {
            ($dst:ident = $op:ident($a:ident, $b:expr)) => {{
                let a = self.integer($a);
                let b = $b;
                self.checked(Arithmetic::$op, $dst, a, b);
            }};
        }

        match instr {
            Instr::Move { dst, src, .. } => {
                let parts = self.read(src);
                self.write(dst, &parts);
            }
            Instr::LoadInt { dst, value } => op!(dst = iconst(ty = I64, x = value)),
            Instr::LoadNull { dst } => op!(dst = iconst(ty = I64, x = 0)),
            Instr::LoadFloat { dst, value } => {
                let value = self.float(value);
                self.set(dst, value);
            }
            Instr::LoadAffine { dst, matrix } => {
                let columns = self.program.matrices[matrix as usize].matrix().0;
                let parts = columns.map(|column| self.lanes(column.to_array()));
                self.write(dst, &parts);
            }
            Instr::LoadColor { dst, color } => {
                let bytes = bytemuck::bytes_of(&self.program.colors[color as usize]);
                let color = self.emit.vector(F32X4, bytes);
                self.set(dst, color);
            }
            Instr::LoadText { dst, text } => self.load_text(dst, text),
            Instr::LoadTable { dst, table, index } => self.load_table(dst, table, index),
            Instr::GetGlobal { dst, global, .. } => {
                let globals = self.emit.load_readonly(offsets::GLOBALS);
                self.load(dst, globals, global.0 as i32 * WORD);
            }
            Instr::SetGlobal { global, src, .. } => {
                let globals = self.emit.load_readonly(offsets::GLOBALS);
                self.store(src, globals, global.0 as i32 * WORD);
            }

            Instr::AddInt { dst, a, b } => checked!(dst = Add(a, self.integer(b))),
            Instr::AddImm { dst, a, value } => checked!(dst = Add(a, self.immediate(value))),
            Instr::SubInt { dst, a, b } => checked!(dst = Subtract(a, self.integer(b))),
            Instr::MulInt { dst, a, b } => checked!(dst = Multiply(a, self.integer(b))),
            Instr::MulImm { dst, a, value } => checked!(dst = Multiply(a, self.immediate(value))),
            Instr::DivInt { dst, a, b } => self.divide(dst, a, b),
            Instr::RemInt { dst, a, b } => self.remainder(dst, a, b),
            Instr::AbsInt { dst, src } => self.abs_int(dst, src),
            Instr::MinInt { dst, a, b } => lanes!(dst = smin(a, b)),
            Instr::MaxInt { dst, a, b } => lanes!(dst = smax(a, b)),
            Instr::Wrap32 { dst, src } => {
                let wide = self.get(src);
                op!(dst = sextend(ty = I64, low = self.emit.ins().ireduce(I32, wide)));
            }
            Instr::Draw { dst } => self.draw(dst),

            Instr::AddFloat { dst, a, b } | Instr::AddVec { dst, a, b } => lanes!(dst = fadd(a, b)),
            Instr::SubFloat { dst, a, b } | Instr::SubVec { dst, a, b } => lanes!(dst = fsub(a, b)),
            Instr::MulFloat { dst, a, b } | Instr::MulVec { dst, a, b } => lanes!(dst = fmul(a, b)),
            Instr::DivFloat { dst, a, b } | Instr::DivVec { dst, a, b } => lanes!(dst = fdiv(a, b)),
            Instr::NegFloat { dst, src } => op!(dst = fneg(x = self.get(src))),
            Instr::AbsFloat { dst, src } => op!(dst = fabs(x = self.get(src))),
            Instr::MinFloat { dst, a, b } => lanes!(dst = fmin(a, b)),
            Instr::MaxFloat { dst, a, b } => lanes!(dst = fmax(a, b)),
            Instr::Sqrt { dst, src } => op!(dst = sqrt(x = self.get(src))),
            Instr::Floor { dst, src } => op!(dst = floor(x = self.get(src))),
            Instr::Sin { dst, src } => self.sinusoid(Sinusoid::Sine, dst, src),
            Instr::Cos { dst, src } => self.sinusoid(Sinusoid::Cosine, dst, src),
            Instr::RoundSingle { dst, src } => {
                let double = self.get(src);
                op!(dst = fpromote(ty = F64, single = self.emit.ins().fdemote(F32, double)));
            }
            Instr::IntToFloat { dst, src } => {
                op!(dst = fcvt_from_sint(ty = F64, x = self.get(src)))
            }
            Instr::FloatToInt { dst, src } => {
                op!(dst = fcvt_to_sint_sat(ty = I64, x = self.checked_integral(src)))
            }

            Instr::MakeVec { dst, lanes } => self.make_vec(dst, lanes),
            // A vector's z is a part of its own.
            Instr::GetLane { dst, src, lane: 2 } => {
                let z = self.read(src)[1];
                self.set(dst, z);
            }
            Instr::GetLane { dst, src, lane } => {
                op!(dst = extractlane(xy = self.get(src), index = lane))
            }
            Instr::Dot { dst, a, b } => self.dot(dst, a, b),

            Instr::Transform { dst, src, matrix } => {
                self.transform(dst, src, &self.program.matrices[matrix as usize])
            }
            Instr::Compose { dst, a, b } => self.compose(dst, a, b),
            Instr::DiagonalSquared { dst, src } => {
                op!(dst = fpromote(ty = F64, x = self.diagonal_squared(src)))
            }
            Instr::MapColor { dst, src, map } => {
                self.map_color(dst, src, &self.program.color_maps[map as usize])
            }
            Instr::Emit {
                tag,
                transform,
                color,
            } => self.emit_instance(tag, transform, color),

            Instr::Jump { target } => self.jump(target),
            Instr::JumpIfInt { a, cond, b, target } => {
                let b = self.get(b);
                self.jump_if_int(a, cond, b, target);
            }
            Instr::JumpIfImm {
                a,
                cond,
                value,
                target,
            } => {
                let b = self.emit.int(value.into());
                self.jump_if_int(a, cond, b, target);
            }
            Instr::JumpIfFloat { a, cond, b, target } => self.jump_if_float(a, cond, b, target),
            Instr::JumpIfSet { src, target } => {
                let object = self.get(src);
                self.emit.branch(object, self.current.labels[&target]);
            }
            Instr::Loop { target } => {
                self.poll(Trap::Stopped);
                self.jump(target);
            }
            Instr::ForNext {
                counter,
                last,
                target,
            } => {
                let count = self.get(counter);
                let last = self.get(last);
                let again = self.emit.builder.create_block();
                let done = self.emit.builder.create_block();
                let more = self.emit.ins().icmp(IntCC::SignedLessThan, count, last);
                self.emit.ins().brif(more, again, &[], done, &[]);
                self.emit.enter(again);
                op!(counter = iadd_imm_s(x = count, y = 1));
                self.instruction(Instr::Loop { target });
                self.emit.enter(done);
            }
            Instr::Fail { .. } => {
                self.service();
                let exit = self.trap_exit(Trap::Propagate, None);
                self.emit.ins().jump(exit, &[]);
            }
            Instr::Statement { .. } => {}

            Instr::Call { dst, func, args } => self.call(dst, func, args),
            Instr::TailCall { func, args } => self.tail_call(func, args),
            Instr::CallClosure { dst, closure, args } => self.call_closure(dst, closure, args),
            Instr::CallNative { dst, native, args } => {
                self.call_native(dst, self.program.natives[native as usize], args)
            }
            Instr::Return { src, .. } => {
                let result = self.read(src);
                self.emit_return(&result);
            }
            Instr::ReturnNothing => self.emit_return(&[]),
            Instr::Stage { func, args } => self.stage(func, args),
            Instr::RunNext { if_empty } => self.run_next(if_empty),

            Instr::GetField {
                dst,
                record,
                offset,
                ..
            } => {
                let record = self.non_null_object(record);
                self.load(dst, record, offsets::RECORD_FIELDS + offset as i32 * WORD);
            }
            Instr::SetField {
                record,
                offset,
                src,
                ..
            } => self.set_field(record, offset, src),
            Instr::Length { dst, array } => {
                let array = self.non_null_object(array);
                self.load(dst, array, offsets::ARRAY_LEN);
            }
            Instr::GetElement {
                dst,
                array,
                index,
                words,
            } => self.get_element(dst, array, index, words),
            Instr::SetElement {
                array,
                index,
                src,
                words,
            } => self.set_element(array, index, src, words),
            Instr::Append { array, src, words } => self.append(array, src, words),

            Instr::NewRecord { dst, fields } => self.new_record(dst, fields),
            Instr::NewArray { dst, len } => self.new_array(dst, len),
            Instr::NewClosure { dst, func, env } => self.new_closure(dst, func, env),
            Instr::EqualText { dst, a, b } => self.equal_text(dst, a, b),
            Instr::Substring { dst, text, bounds } => self.substring(dst, text, bounds),
            // These have no inline fast path.
            Instr::Release { .. }
            | Instr::DiscardStaged
            | Instr::ClearQueue
            | Instr::Extended { .. }
            | Instr::Concat { .. }
            | Instr::Cast { .. } => self.service(),
        }
    }
}

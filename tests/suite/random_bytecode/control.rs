//! Random blocks, branches and loops.

use polyvm_vm::{Cond, Instr, Label, Ty};

use super::{Generator, RECORD, RECORD_ARRAY, VECTOR_ARRAY};

impl Generator<'_> {
    /// Any of the sixteen conditions.
    fn cond(&mut self) -> Cond {
        let always = Cond::LT.or(Cond::GE).or(Cond::UNORDERED);
        let mut cond = always.negated();
        for outcome in [Cond::LT, Cond::EQ, Cond::GT, Cond::UNORDERED] {
            if self.below(2) == 0 {
                cond = cond.or(outcome);
            }
        }
        cond
    }

    /// Emits `jump`, then `skipped`, and makes the jump land after that.
    pub(super) fn jump_over(&mut self, jump: Instr, skipped: impl FnOnce(&mut Self)) {
        let at = self.here();
        self.emit(jump);
        skipped(self);
        let end = self.here();
        *self.function.code_mut()[at.0 as usize]
            .target_mut()
            .unwrap() = end;
    }

    /// Emits a few instructions, among them branches and loops that nest up to `depth` deep.
    pub(super) fn block(&mut self, depth: u32) {
        for _ in 0..=self.below(4 + 4 * depth) {
            let cond = self.cond();
            // `jump_over` puts the real label in place of this one.
            let target = Label(0);
            let inner = |this: &mut Self| this.block(depth - 1);
            let value = self.pick(&[-1, 0, 1, 2]);
            let a = self.reg(Ty::Int);
            let b = self.reg(Ty::Int);
            let x = self.reg(Ty::Float);
            let y = self.reg(Ty::Float);
            match if depth == 0 { u32::MAX } else { self.below(40) } {
                0 => self.jump_over(Instr::JumpIfInt { a, cond, b, target }, inner),
                1 => self.jump_over(
                    Instr::JumpIfImm {
                        a,
                        cond,
                        value,
                        target,
                    },
                    inner,
                ),
                2 | 3 => self.jump_over(
                    Instr::JumpIfFloat {
                        a: x,
                        cond,
                        b: y,
                        target,
                    },
                    inner,
                ),
                4 => self.jump_over(Instr::Jump { target }, inner),
                5 => {
                    let src = self.reg(self.types[RECORD]);
                    self.jump_over(Instr::JumpIfSet { src, target }, |this| {
                        this.emit(Instr::Fail { message: 0 })
                    });
                }
                6 if self.id == 0 => self.jump_over(Instr::RunNext { if_empty: target }, inner),
                7 => self.counted_loop(depth, false),
                8 | 9 => self.counted_loop(depth, true),
                10 | 11 => self.array_loop(),
                12 => self.reduction(),
                _ => {
                    let instr = self.straight_line_instr();
                    self.emit(instr);
                }
            }
        }
    }

    /// Emits a short loop around a random block. It ends in `ForNext`, or in a test and a `Loop`.
    fn counted_loop(&mut self, depth: u32, use_for_next: bool) {
        let counter = self.function.add_register(Ty::Int);
        let last = self.function.add_register(Ty::Int);
        self.emit(Instr::LoadInt {
            dst: counter,
            value: 0,
        });
        self.emit(Instr::LoadInt {
            dst: last,
            value: 3,
        });

        let head = self.here();
        self.block(depth - 1);
        if use_for_next {
            self.emit(Instr::ForNext {
                counter,
                last,
                target: head,
            });
            return;
        }
        self.emit(Instr::AddImm {
            dst: counter,
            a: counter,
            value: 1,
        });
        let done = Instr::JumpIfInt {
            a: counter,
            cond: Cond::GE,
            b: last,
            target: Label(0),
        };
        self.jump_over(done, |this| this.emit(Instr::Loop { target: head }));
    }

    /// Emits a loop of arithmetic that divides, to exercise unrolling and the pairing of divisions.
    fn reduction(&mut self) {
        let [counter, last] = [(); 2].map(|()| self.function.add_register(Ty::Int));
        for (dst, values) in [(counter, [-1, 0, 1, 2]), (last, [2, 3, 6, 7])] {
            let value = self.pick(&values);
            self.emit(Instr::LoadInt { dst, value });
        }
        let head = self.here();
        let dst = self.reg(Ty::Float);
        self.emit(Instr::IntToFloat { dst, src: counter });
        for _ in 0..=self.below(8) {
            let [dst, a, b] = [(); 3].map(|()| self.reg(Ty::Float));
            let other = self.straight_line_instr();
            let instr = self.pick(&[
                Instr::DivFloat { dst, a, b },
                Instr::DivFloat { dst, a: b, b: dst },
                Instr::Sqrt { dst, src: a },
                Instr::AddFloat { dst, a, b },
                Instr::SubFloat { dst, a, b },
                other,
            ]);
            self.emit(instr);
        }
        self.emit(Instr::ForNext {
            counter,
            last,
            target: head,
        });
    }

    /// Emits a loop that indexes arrays near its counter, to exercise loop peeling
    /// and bounds-check elimination.
    fn array_loop(&mut self) {
        let [counter, last, index] = [(); 3].map(|()| self.function.add_register(Ty::Int));
        for (dst, values) in [(counter, [0, 1, 1, 2]), (last, [3, 4, 5, 8])] {
            let value = self.pick(&values);
            self.emit(Instr::LoadInt { dst, value });
        }
        let head = self.here();
        for _ in 0..=self.below(6) {
            let b = self.reg(Ty::Int);
            let value = self.pick(&[-1, 0, 1, 2]);
            let offset = self.pick(&[
                Instr::AddImm {
                    dst: index,
                    a: counter,
                    value,
                },
                Instr::AddInt {
                    dst: index,
                    a: b,
                    b: counter,
                },
                Instr::SubInt {
                    dst: index,
                    a: counter,
                    b,
                },
                Instr::Move {
                    dst: index,
                    src: b,
                    words: 1,
                },
            ]);
            let (array, element) =
                self.pick(&[(RECORD_ARRAY, self.types[RECORD]), (VECTOR_ARRAY, Ty::Vec3)]);
            let array = self.reg(self.types[array]);
            let reg = self.reg(element);
            let words = element.words();
            let access = self.pick(&[
                Instr::GetElement {
                    dst: reg,
                    array,
                    index,
                    words,
                },
                Instr::SetElement {
                    array,
                    index,
                    src: reg,
                    words,
                },
            ]);
            let other = self.straight_line_instr();
            let body = |this: &mut Self| {
                this.emit(offset);
                this.emit(access);
                this.emit(other);
            };
            match self.below(3) {
                0 => self.jump_over(
                    Instr::JumpIfInt {
                        a: counter,
                        cond: Cond::LT,
                        b,
                        target: head,
                    },
                    body,
                ),
                _ => body(self),
            }
        }
        self.emit(Instr::ForNext {
            counter,
            last,
            target: head,
        });
    }
}

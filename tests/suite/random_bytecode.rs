//! Makes a program that passes the verifier and ends, out of any list of numbers.

use glam::Vec4;
use polyvm_vm::{
    Affine, Color, ColorMap, Cond, DVec3, FuncId, Function, Global, Instr, Label, Multiplier,
    Native, Program, Reg, Signature, Span, Ty, TypeDef, native,
};

const INTS: [i64; 12] = [0, 1, 2, 3, 1, 2, -1, 5, 7, 1 << 31, i64::MAX, i64::MIN];
const FLOATS: [f64; 12] = [
    0.0,
    -0.0,
    1.0,
    -1.5,
    0.1,
    3.0,
    2.5,
    -7.25,
    1e300,
    9.3e18,
    f64::INFINITY,
    f64::NAN,
];
const FACTORS: [f32; 10] = [0.0, 0.0, 0.0, 1.0, 1.0, -1.0, 0.3, -2.5, 400.0, 1e30];
const FUNCTIONS: u32 = 4;
const POOL_LEN: u32 = 4;

static SCALE: Native = native!("scale", "", |_, v: DVec3, by: i64| -> DVec3 {
    if by == 7 {
        return Err("seven".into());
    }
    v * by as f64
});
static SPELL: Native = native!("spell", "", |_, number: i64| -> String {
    number.to_string()
});

struct Generator<'a> {
    choices: std::iter::Cycle<std::slice::Iter<'a, u32>>,
    program: Program,
    /// Every type: the five plain ones, then a record, an array of records, an array of vectors, a closure and any.
    types: [Ty; 10],
    function: Function,
    id: u32,
    registers: Vec<Reg>,
}

const RECORD: usize = 5;
const CLOSURE: usize = 8;

/// Function 0 takes nothing, and leaves all its registers in the globals.
pub fn program(choices: &[u32]) -> Program {
    let mut program = Program {
        natives: vec![&SCALE, &SPELL],
        texts: vec!["text".into()],
        ..Program::default()
    };
    program.tables.push([4, -9, 1, 0, 2, 6].into());
    let record = program.types.declare();
    program.types.define(
        record,
        [Ty::Int, Ty::Vec3, Ty::Ref(record), Ty::Affine]
            .into_iter()
            .collect(),
    );
    let closure = Signature {
        params: vec![Ty::Float],
        result: Some(Ty::Vec3),
    };
    let [records, vectors, closure] = [
        TypeDef::Array(Ty::Ref(record)),
        TypeDef::Array(Ty::Vec3),
        TypeDef::Closure(closure),
    ]
    .map(|def| Ty::Ref(program.types.intern(def)));
    let types = [
        Ty::Int,
        Ty::Float,
        Ty::Vec3,
        Ty::Color,
        Ty::Affine,
        Ty::Ref(record),
        records,
        vectors,
        closure,
        Ty::ANY,
    ];
    program.globals = types.iter().flat_map(|&ty| [ty; 3]).collect();

    let function = Function::new("", Signature::default());
    let mut g = Generator {
        choices: choices.iter().cycle(),
        program,
        types,
        function,
        id: 0,
        registers: Vec::new(),
    };
    for _ in 0..POOL_LEN {
        let matrix = Multiplier::new(Affine([(); 4].map(|()| g.lanes().with_w(0.0))));
        let (color, map) = (
            Color(g.lanes()),
            ColorMap {
                scale: g.lanes(),
                offset: g.lanes(),
                low: -g.lanes().abs(),
                high: g.lanes(),
            },
        );
        g.program.matrices.push(matrix);
        g.program.colors.push(color);
        g.program.color_maps.push(map);
    }
    let signatures = [
        Signature::default(),
        Signature {
            params: (0..g.below(12)).map(|_| g.pick(&types)).collect(),
            result: Some(g.pick(&types)),
        },
        Signature {
            params: (0..g.below(4)).map(|_| g.pick(&types)).collect(),
            result: None,
        },
        Signature {
            params: vec![types[RECORD], Ty::Float],
            result: Some(Ty::Vec3),
        },
    ];
    g.program.functions = (0..)
        .zip(signatures)
        .map(|(id, signature): (u32, _)| Function::new(format!("f{id}"), signature))
        .collect();
    (0..FUNCTIONS).for_each(|id| g.build(id));
    g.program
}

impl Generator<'_> {
    fn below(&mut self, limit: u32) -> u32 {
        self.choices.next().unwrap() % limit
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }

    fn lanes(&mut self) -> Vec4 {
        Vec4::from_array([(); 4].map(|()| self.pick(&FACTORS)))
    }

    fn reg(&mut self, ty: Ty) -> Reg {
        let fitting: Vec<_> = self
            .registers
            .iter()
            .copied()
            .filter(|&reg| self.function.ty(reg) == ty)
            .collect();
        self.pick(&fitting)
    }

    fn args(&mut self, types: &[Ty]) -> polyvm_vm::Args {
        let regs: Vec<_> = types.iter().map(|&ty| self.reg(ty)).collect();
        self.function.add_args(&regs)
    }

    fn here(&self) -> Label {
        Label(self.function.code().len() as u32)
    }

    fn emit(&mut self, instr: Instr) {
        let start = self.id * 10_000 + self.here().0;
        self.function.push(
            instr,
            Span {
                start,
                end: start + 1,
            },
        );
    }

    fn build(&mut self, id: u32) {
        (self.id, self.function) = (id, self.program.function(FuncId(id)).clone());
        let own: Vec<_> = self
            .program
            .globals
            .iter()
            .map(|(at, ty)| (Global(at), self.function.add_register(ty)))
            .collect();
        self.registers = self
            .function
            .params()
            .into_iter()
            .chain(own.iter().map(|&(_, reg)| reg))
            .collect();
        // Most programs should get somewhere before they meet a null or an empty array.
        let len = self.function.add_register(Ty::Int);
        self.emit(Instr::LoadInt { dst: len, value: 8 });
        for &(_, dst) in &own {
            let ty = self.function.ty(dst);
            let instr = match self.types.iter().position(|&known| known == ty).unwrap() {
                0 => Instr::LoadInt {
                    dst,
                    value: self.pick(&INTS[1..6]),
                },
                1 => Instr::LoadFloat {
                    dst,
                    value: self.pick(&FLOATS),
                },
                2 => Instr::MakeVec {
                    dst,
                    lanes: self.args(&[Ty::Float; 3]),
                },
                3 => Instr::LoadColor {
                    dst,
                    color: self.below(POOL_LEN),
                },
                4 => Instr::LoadAffine {
                    dst,
                    matrix: self.below(POOL_LEN),
                },
                RECORD => Instr::NewRecord {
                    dst,
                    fields: self.args(&[Ty::Int, Ty::Vec3, ty, Ty::Affine]),
                },
                6 | 7 => Instr::NewArray { dst, len },
                CLOSURE => Instr::NewClosure {
                    dst,
                    func: FuncId(FUNCTIONS - 1),
                    env: self.reg(self.types[RECORD]),
                },
                _ => Instr::LoadText { dst, text: 0 },
            };
            self.emit(instr);
        }
        self.block(3);
        for (global, src) in own.into_iter().filter(|_| id == 0) {
            self.emit(Instr::SetGlobal {
                global,
                src,
                words: self.function.ty(src).words(),
            });
        }
        let result = self.function.signature().result;
        if id == 0 && self.below(2) == 0 {
            let (a, args) = (
                self.reg(Ty::Int),
                self.args(&self.program.functions[2].signature().params.clone()),
            );
            let skip = Instr::JumpIfImm {
                a,
                cond: Cond::EQ,
                value: 2,
                target: Label(0),
            };
            self.skipping(skip, |this| {
                this.emit(Instr::TailCall {
                    func: FuncId(2),
                    args,
                })
            });
        }
        let last = result.map_or(Instr::ReturnNothing, |ty| Instr::Return {
            src: self.reg(ty),
            words: ty.words(),
        });
        self.emit(last);
        self.program.functions[id as usize] = self.function.clone();
    }

    /// Emits `jump`, then `skipped`, and makes the jump land after that.
    fn skipping(&mut self, jump: Instr, skipped: impl FnOnce(&mut Self)) {
        let at = self.here();
        self.emit(jump);
        skipped(self);
        let end = self.here();
        *self.function.code_mut()[at.0 as usize]
            .target_mut()
            .unwrap() = end;
    }

    fn block(&mut self, depth: u32) {
        for _ in 0..=self.below(4 + 4 * depth) {
            let conds = [Cond::LT, Cond::EQ, Cond::GT, Cond::UNORDERED];
            let cond = conds.into_iter().filter(|_| self.below(2) == 0).fold(
                Cond::LT.or(Cond::GE).or(Cond::UNORDERED).negated(),
                Cond::or,
            );
            let (target, inner) = (Label(0), |this: &mut Self| this.block(depth - 1));
            let (a, b, x, y) = (
                self.reg(Ty::Int),
                self.reg(Ty::Int),
                self.reg(Ty::Float),
                self.reg(Ty::Float),
            );
            match if depth == 0 { u32::MAX } else { self.below(40) } {
                0 => self.skipping(Instr::JumpIfInt { a, cond, b, target }, inner),
                1 => self.skipping(
                    Instr::JumpIfImm {
                        a,
                        cond,
                        value: 2,
                        target,
                    },
                    inner,
                ),
                2 | 3 => self.skipping(
                    Instr::JumpIfFloat {
                        a: x,
                        cond,
                        b: y,
                        target,
                    },
                    inner,
                ),
                4 => self.skipping(Instr::Jump { target }, inner),
                5 => {
                    let src = self.reg(self.types[RECORD]);
                    self.skipping(Instr::JumpIfSet { src, target }, |this| {
                        this.emit(Instr::Fail { message: 0 })
                    });
                }
                6 if self.id == 0 => self.skipping(Instr::RunNext { if_empty: target }, inner),
                choice @ (7..=9) => {
                    let [counter, last] = [(); 2].map(|()| self.function.add_register(Ty::Int));
                    self.emit(Instr::LoadInt {
                        dst: counter,
                        value: 0,
                    });
                    self.emit(Instr::LoadInt {
                        dst: last,
                        value: 3,
                    });
                    let head = self.here();
                    inner(self);
                    if choice == 7 {
                        self.emit(Instr::AddImm {
                            dst: counter,
                            a: counter,
                            value: 1,
                        });
                        let done = Instr::JumpIfInt {
                            a: counter,
                            cond: Cond::GE,
                            b: last,
                            target,
                        };
                        self.skipping(done, |this| this.emit(Instr::Loop { target: head }));
                    } else {
                        self.emit(Instr::ForNext {
                            counter,
                            last,
                            target: head,
                        });
                    }
                }
                10 | 11 => self.array_loop(),
                _ => {
                    let instr = self.straight();
                    self.emit(instr);
                }
            }
        }
    }

    /// A loop with no calls that mostly indexes arrays near its counter, which the JIT translates in a way of its own.
    fn array_loop(&mut self) {
        let [counter, last, index] = [(); 3].map(|()| self.function.add_register(Ty::Int));
        for (dst, values) in [(counter, [0, 1, 1, 2]), (last, [3, 4, 5, 8])] {
            let value = self.pick(&values);
            self.emit(Instr::LoadInt { dst, value });
        }
        let head = self.here();
        for _ in 0..=self.below(6) {
            let (b, value) = (self.reg(Ty::Int), self.pick(&[-1, 0, 1, 2]));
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
            let (array, element) = self.pick(&[(6, self.types[RECORD]), (7, Ty::Vec3)]);
            let (array, reg, words) = (
                self.reg(self.types[array]),
                self.reg(element),
                element.words(),
            );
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
            let other = match self.straight() {
                Instr::Call { .. } | Instr::CallClosure { .. } => Instr::Statement { id: 0 },
                other => other,
            };
            let body = |this: &mut Self| {
                [offset, access, other]
                    .into_iter()
                    .for_each(|instr| this.emit(instr))
            };
            match self.below(3) {
                0 => self.skipping(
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

    fn straight(&mut self) -> Instr {
        let types = self.types;
        let [
            [i, j, k],
            [x, y, z],
            [u, v, w],
            [c, d, _],
            [l, m, n],
            [record, other, _],
            ..,
        ] = types.map(|ty| [(); 3].map(|()| self.reg(ty)));
        let (closure, any, ty) = (
            self.reg(types[CLOSURE]),
            self.reg(Ty::ANY),
            self.pick(&types),
        );
        let (one, two, words, pool) =
            (self.reg(ty), self.reg(ty), ty.words(), self.below(POOL_LEN));
        let global = Global(
            self.program
                .globals
                .iter()
                .find(|&(_, of)| of == ty)
                .unwrap()
                .0,
        );
        let (offset, field) = self.pick(&[(0, i), (1, u), (4, other), (5, l)]);
        let (array, element) = self.pick(&[(6, record), (7, u)]);
        let (array, second) = (self.reg(types[array]), self.reg(types[array]));
        let (field_words, element_words) = (
            self.function.ty(field).words(),
            self.function.ty(element).words(),
        );
        let small = self.pick(&INTS[..9]) as i32;
        // A function calls only later ones, so there is no recursion.
        let callee = FuncId((self.id + 1 + self.below(3)).min(FUNCTIONS - 1));
        match self.below(68) {
            0 | 1 => Instr::Move {
                dst: one,
                src: two,
                words,
            },
            2 | 3 => Instr::LoadInt {
                dst: i,
                value: self.pick(&INTS),
            },
            4 | 5 => Instr::LoadFloat {
                dst: x,
                value: self.pick(&FLOATS),
            },
            6 => Instr::LoadNull { dst: record },
            7 => Instr::LoadTable {
                dst: i,
                table: 0,
                index: j,
            },
            8 => Instr::GetGlobal {
                dst: one,
                global,
                words,
            },
            9 => Instr::SetGlobal {
                global,
                src: one,
                words,
            },
            10 => Instr::AddInt { dst: i, a: j, b: k },
            11 => Instr::AddImm {
                dst: i,
                a: j,
                value: small,
            },
            12 => Instr::SubInt { dst: i, a: j, b: k },
            13 => Instr::MulInt { dst: i, a: j, b: k },
            14 => Instr::MulImm {
                dst: i,
                a: j,
                value: small,
            },
            15 => Instr::DivInt { dst: i, a: j, b: k },
            16 => Instr::RemInt { dst: i, a: j, b: k },
            17 => Instr::Wrap32 { dst: i, src: j },
            18 => Instr::AddFloat { dst: x, a: y, b: z },
            19 => Instr::SubFloat { dst: x, a: y, b: z },
            20 => Instr::MulFloat { dst: x, a: y, b: z },
            21 => Instr::DivFloat { dst: x, a: y, b: z },
            22 => Instr::NegFloat { dst: x, src: y },
            23 => Instr::AbsFloat { dst: x, src: y },
            24 => Instr::Sqrt { dst: x, src: y },
            25 => Instr::Floor { dst: x, src: y },
            26 => Instr::RoundSingle { dst: x, src: y },
            27 => Instr::IntToFloat { dst: x, src: i },
            28 => Instr::FloatToInt { dst: i, src: x },
            29 => Instr::MakeVec {
                dst: u,
                lanes: self.args(&[Ty::Float; 3]),
            },
            30 => Instr::GetLane {
                dst: x,
                src: u,
                lane: self.below(3) as u8,
            },
            31 => Instr::AddVec { dst: u, a: v, b: w },
            32 => Instr::SubVec { dst: u, a: v, b: w },
            33 => Instr::MulVec { dst: u, a: v, b: w },
            34 => Instr::DivVec { dst: u, a: v, b: w },
            35 => Instr::Dot { dst: x, a: v, b: w },
            36 | 37 => Instr::Transform {
                dst: l,
                src: m,
                matrix: pool,
            },
            38 => Instr::Compose { dst: l, a: m, b: n },
            39 => Instr::DiagonalSquared { dst: x, src: l },
            40 | 41 => Instr::MapColor {
                dst: c,
                src: d,
                map: pool,
            },
            42 | 43 => Instr::Emit {
                tag: pool,
                transform: l,
                color: c,
            },
            44 => Instr::Statement { id: 0 },
            45 => Instr::CallNative {
                dst: u,
                native: 0,
                args: self.args(&[Ty::Vec3, Ty::Int]),
            },
            46 => Instr::CallNative {
                dst: any,
                native: 1,
                args: self.args(&[Ty::Int]),
            },
            47 => Instr::GetField {
                dst: field,
                record,
                offset,
                words: field_words,
            },
            48 => Instr::SetField {
                record,
                offset,
                src: field,
                words: field_words,
            },
            49 => Instr::Length { dst: i, array },
            50 | 51 => Instr::GetElement {
                dst: element,
                array,
                index: j,
                words: element_words,
            },
            52 | 53 => Instr::SetElement {
                array,
                index: j,
                src: element,
                words: element_words,
            },
            54 => Instr::Append {
                array,
                src: element,
                words: element_words,
            },
            55 => Instr::Extended {
                dst: second,
                array,
                src: element,
            },
            56 => Instr::Move {
                dst: any,
                src: record,
                words: 1,
            },
            57 if self.below(4) == 0 => Instr::Cast {
                dst: record,
                src: any,
            },
            58 if self.below(4) == 0 => Instr::ClearQueue,
            59 => Instr::Release { dst: i },
            60 if self.id < 2 => Instr::Stage {
                func: FuncId(2),
                args: self.args(&self.program.functions[2].signature().params.clone()),
            },
            61 if self.id < FUNCTIONS - 1 => Instr::CallClosure {
                dst: u,
                closure,
                args: self.args(&[Ty::Float]),
            },
            62 => Instr::Draw { dst: i },
            63 if self.below(4) == 0 => Instr::DiscardStaged,
            _ if self.id < FUNCTIONS - 1 => {
                let Signature { params, result } =
                    self.program.function(callee).signature().clone();
                Instr::Call {
                    dst: result.map_or(Reg::NONE, |ty| self.reg(ty)),
                    func: callee,
                    args: self.args(&params),
                }
            }
            _ => Instr::NewRecord {
                dst: record,
                fields: self.args(&[Ty::Int, Ty::Vec3, types[RECORD], Ty::Affine]),
            },
        }
    }
}

//! A generator of random programs, for differential testing of the engines and for fuzzing.
//!
//! Any list of numbers gives a program that passes the verifier and terminates: each number decides
//! one choice, every loop has a small fixed count, and no function recurses.

use glam::Vec4;
use polyvm_vm::{
    Affine, Args, Color, ColorMap, Cond, DVec3, FuncId, Function, Global, Instr, Label, Multiplier,
    Native, Program, Reg, Signature, Span, Ty, TypeDef, native,
};

/// Integer constants. Small ones, which are good indices, come first and outnumber the extremes.
const INTS: [i64; 12] = [0, 1, 2, 3, 1, 2, -1, 5, 7, 1 << 31, i64::MAX, i64::MIN];
/// Float constants, with both zeros and values that do not convert to an integer.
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
/// Entries of matrices and colours. Zeros and ones are common, as the JIT treats them specially.
const FACTORS: [f32; 10] = [0.0, 0.0, 0.0, 1.0, 1.0, -1.0, 0.3, -2.5, 400.0, 1e30];
const FUNCTIONS: u32 = 4;

/// The number of matrices, of colours and of colour maps.
const POOL_LEN: u32 = 4;

/// How deeply branches and loops nest.
const MAX_NESTING: u32 = 3;

/// More than any function has instructions, so that each instruction gets a span of its own.
const SPANS_PER_FUNCTION: u32 = 10_000;

/// A native that can fail.
static SCALE: Native = native!("scale", "", |_, v: DVec3, by: i64| -> DVec3 {
    if by == 7 {
        return Err("seven".into());
    }
    v * by as f64
});
/// A native that allocates.
static SPELL: Native = native!("spell", "", |_, number: i64| -> String {
    number.to_string()
});

/// Builds a program one function at a time.
struct Generator<'a> {
    choices: std::iter::Cycle<std::slice::Iter<'a, u32>>,
    program: Program,
    /// Every type that the program uses, at the indices named below. The last is [`Ty::ANY`].
    types: [Ty; 10],
    /// The function being built, whose index is `id`.
    function: Function,
    id: u32,
    /// The registers that random instructions may use. Loop counters are not among them.
    registers: Vec<Reg>,
}

const INT: usize = 0;
const FLOAT: usize = 1;
const VEC3: usize = 2;
const COLOR: usize = 3;
const AFFINE: usize = 4;
const RECORD: usize = 5;
const RECORD_ARRAY: usize = 6;
const VECTOR_ARRAY: usize = 7;
const CLOSURE: usize = 8;

/// The program for `choices`, which must not be empty. Its function 0 takes nothing, and leaves its
/// registers in the globals.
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
    let mut generator = Generator {
        choices: choices.iter().cycle(),
        program,
        types,
        function,
        id: 0,
        registers: Vec::new(),
    };
    for _ in 0..POOL_LEN {
        let matrix = Multiplier::new(Affine([(); 4].map(|()| generator.lanes().with_w(0.0))));
        let color = Color(generator.lanes());
        let map = ColorMap {
            scale: generator.lanes(),
            offset: generator.lanes(),
            low: -generator.lanes().abs(),
            high: generator.lanes(),
        };
        generator.program.matrices.push(matrix);
        generator.program.colors.push(color);
        generator.program.color_maps.push(map);
    }

    // Function 0 is the entry, 1 has a result, 2 can be staged or tail-called, and 3 is the code of
    // every closure.
    let signatures = [
        Signature::default(),
        Signature {
            params: (0..generator.below(12))
                .map(|_| generator.pick(&types))
                .collect(),
            result: Some(generator.pick(&types)),
        },
        Signature {
            params: (0..generator.below(4))
                .map(|_| generator.pick(&types))
                .collect(),
            result: None,
        },
        Signature {
            params: vec![types[RECORD], Ty::Float],
            result: Some(Ty::Vec3),
        },
    ];
    for (id, signature) in signatures.into_iter().enumerate() {
        generator
            .program
            .add_function(Function::new(format!("f{id}"), signature));
    }
    for id in 0..FUNCTIONS {
        generator.build_function(id);
    }
    generator.program
}

impl Generator<'_> {
    /// The next choice, in `0..limit`.
    fn below(&mut self, limit: u32) -> u32 {
        self.choices.next().unwrap() % limit
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }

    fn lanes(&mut self) -> Vec4 {
        Vec4::from_array([(); 4].map(|()| self.pick(&FACTORS)))
    }

    /// Any register of type `ty`.
    fn reg(&mut self, ty: Ty) -> Reg {
        let candidates: Vec<_> = self
            .registers
            .iter()
            .copied()
            .filter(|&reg| self.function.ty(reg) == ty)
            .collect();
        self.pick(&candidates)
    }

    fn args(&mut self, types: &[Ty]) -> Args {
        let regs: Vec<_> = types.iter().map(|&ty| self.reg(ty)).collect();
        self.function.add_args(&regs)
    }

    fn here(&self) -> Label {
        Label(self.function.code().len() as u32)
    }

    fn emit(&mut self, instr: Instr) {
        let start = self.id * SPANS_PER_FUNCTION + self.here().0;
        self.function.push(
            instr,
            Span {
                start,
                end: start + 1,
            },
        );
    }

    /// Builds a function that has one register for each global. It initialises them, runs a random
    /// block and returns.
    fn build_function(&mut self, id: u32) {
        self.id = id;
        self.function = self.program.function(FuncId(id)).clone();
        let locals: Vec<_> = self
            .program
            .globals
            .iter()
            .map(|(at, ty)| (Global(at), self.function.add_register(ty)))
            .collect();
        self.registers = self
            .function
            .params()
            .into_iter()
            .chain(locals.iter().map(|&(_, reg)| reg))
            .collect();
        // Most programs should get somewhere before they meet a null or an empty array.
        let len = self.function.add_register(Ty::Int);
        self.emit(Instr::LoadInt { dst: len, value: 8 });
        for &(_, dst) in &locals {
            let ty = self.function.ty(dst);
            let instr = match self.types.iter().position(|&known| known == ty).unwrap() {
                INT => Instr::LoadInt {
                    dst,
                    value: self.pick(&INTS[1..6]),
                },
                FLOAT => Instr::LoadFloat {
                    dst,
                    value: self.pick(&FLOATS),
                },
                VEC3 => Instr::MakeVec {
                    dst,
                    lanes: self.args(&[Ty::Float; 3]),
                },
                COLOR => Instr::LoadColor {
                    dst,
                    color: self.below(POOL_LEN),
                },
                AFFINE => Instr::LoadAffine {
                    dst,
                    matrix: self.below(POOL_LEN),
                },
                RECORD => Instr::NewRecord {
                    dst,
                    fields: self.args(&[Ty::Int, Ty::Vec3, ty, Ty::Affine]),
                },
                RECORD_ARRAY | VECTOR_ARRAY => Instr::NewArray { dst, len },
                CLOSURE => Instr::NewClosure {
                    dst,
                    func: FuncId(FUNCTIONS - 1),
                    env: self.reg(self.types[RECORD]),
                },
                _ => Instr::LoadText { dst, text: 0 },
            };
            self.emit(instr);
        }
        self.block(MAX_NESTING);

        if id == 0 {
            for (global, src) in locals {
                let words = self.function.ty(src).words();
                self.emit(Instr::SetGlobal { global, src, words });
            }
        }

        let result = self.function.signature().result;
        if id == 0 && self.below(2) == 0 {
            let a = self.reg(Ty::Int);
            let args = self.args(&self.program.functions[2].signature().params.clone());
            let skip = Instr::JumpIfImm {
                a,
                cond: Cond::EQ,
                value: 2,
                target: Label(0),
            };
            self.jump_over(skip, |this| {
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
    fn jump_over(&mut self, jump: Instr, skipped: impl FnOnce(&mut Self)) {
        let at = self.here();
        self.emit(jump);
        skipped(self);
        let end = self.here();
        *self.function.code_mut()[at.0 as usize]
            .target_mut()
            .unwrap() = end;
    }

    /// Emits a few instructions, among them branches and loops that nest up to `depth` deep.
    fn block(&mut self, depth: u32) {
        for _ in 0..=self.below(4 + 4 * depth) {
            let cond = self.cond();
            // `jump_over` puts the real label in place of this one.
            let target = Label(0);
            let inner = |this: &mut Self| this.block(depth - 1);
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
                        value: 2,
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

    /// Emits a loop without calls that indexes arrays near its counter, to exercise loop peeling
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
            let other = match self.straight_line_instr() {
                Instr::Call { .. } | Instr::CallClosure { .. } => Instr::Statement { id: 0 },
                other => other,
            };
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

    /// Any instruction that does not jump. An arm with two numbers is twice as likely.
    fn straight_line_instr(&mut self) -> Instr {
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
        let closure = self.reg(types[CLOSURE]);
        let any = self.reg(Ty::ANY);
        let ty = self.pick(&types);
        let one = self.reg(ty);
        let two = self.reg(ty);
        let words = ty.words();
        let pool = self.below(POOL_LEN);
        let global = Global(
            self.program
                .globals
                .iter()
                .find(|&(_, of)| of == ty)
                .unwrap()
                .0,
        );
        let (offset, field) = self.pick(&[(0, i), (1, u), (4, other), (5, l)]);
        let (array, element) = self.pick(&[(RECORD_ARRAY, record), (VECTOR_ARRAY, u)]);
        let array_type = types[array];
        let array = self.reg(array_type);
        let second = self.reg(array_type);
        let field_words = self.function.ty(field).words();
        let element_words = self.function.ty(element).words();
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

//! A generator of random programs, for differential testing of the engines and for fuzzing.
//!
//! Any list of numbers gives a program that passes the verifier and terminates: each number decides
//! one choice, every loop has a small fixed count, and no function recurses.

mod control;
mod instructions;
pub mod observation;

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
/// Strings that are short and long, in ASCII and not.
const TEXTS: [&str; 4] = ["text", "t", "the text of a longer string", "tëxt"];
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
        texts: TEXTS.map(Into::into).into(),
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

    /// The first global of type `ty`.
    fn global(&self, ty: Ty) -> Global {
        let mut globals = self.program.globals.iter();
        Global(globals.find(|&(_, of)| of == ty).unwrap().0)
    }

    /// Adds a register that random instructions may use.
    fn add_local(&mut self, ty: Ty) -> Reg {
        let reg = self.function.add_register(ty);
        self.registers.push(reg);
        reg
    }

    /// Gives the function a register for each global, and makes new values for them all. Most
    /// programs should get somewhere before they meet a null or an empty array.
    fn make_locals(&mut self) -> Vec<(Global, Reg)> {
        let globals: Vec<_> = self.program.globals.iter().collect();
        let locals: Vec<_> = globals
            .into_iter()
            .map(|(at, ty)| (Global(at), self.add_local(ty)))
            .collect();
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
                _ => Instr::LoadText {
                    dst,
                    text: self.below(TEXTS.len() as u32),
                },
            };
            self.emit(instr);
        }
        locals
    }

    /// Gives the function one register of each type, and loads them from the globals. That leaves
    /// it small enough to inline, and perhaps without a safepoint.
    fn load_locals(&mut self) {
        for ty in self.types {
            let dst = self.add_local(ty);
            let global = self.global(ty);
            let words = ty.words();
            self.emit(Instr::GetGlobal { dst, global, words });
        }
    }

    fn store_locals(&mut self, locals: &[(Global, Reg)]) {
        for &(global, src) in locals {
            let words = self.function.ty(src).words();
            self.emit(Instr::SetGlobal { global, src, words });
        }
    }

    /// Builds a function that initialises its registers, runs a random block and returns.
    fn build_function(&mut self, id: u32) {
        self.id = id;
        self.function = self.program.function(FuncId(id)).clone();
        self.registers = self.function.params();
        if id == 0 {
            let locals = self.make_locals();
            self.store_locals(&locals);
            self.block(MAX_NESTING);
            self.store_locals(&locals);
        } else if self.below(2) == 0 {
            self.load_locals();
            self.block(1);
        } else {
            self.make_locals();
            self.block(MAX_NESTING);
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
}

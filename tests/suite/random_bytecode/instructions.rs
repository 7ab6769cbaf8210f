//! Random instructions that do not jump.

use polyvm_vm::{FuncId, Instr, Reg, Signature, Ty};

use super::{
    CLOSURE, FLOATS, FUNCTIONS, Generator, INTS, POOL_LEN, RECORD, RECORD_ARRAY, VECTOR_ARRAY,
};

impl Generator<'_> {
    /// Any instruction that does not jump. An arm with two numbers is twice as likely.
    pub(super) fn straight_line_instr(&mut self) -> Instr {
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
        let global = self.global(ty);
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

        match self.below(82) {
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
            64 => Instr::AbsInt { dst: i, src: j },
            65 => Instr::MinInt { dst: i, a: j, b: k },
            66 => Instr::MaxInt { dst: i, a: j, b: k },
            67 => Instr::MinFloat { dst: x, a: y, b: z },
            68 => Instr::MaxFloat { dst: x, a: y, b: z },
            69 | 70 => Instr::NewRecord {
                dst: record,
                fields: self.args(&[Ty::Int, Ty::Vec3, types[RECORD], Ty::Affine]),
            },
            71 => {
                // One side is short, or a loop would double the array until memory ran out.
                let short = self.function.add_register(array_type);
                let value = self.pick(&[0, 1, 5]);
                self.emit(Instr::LoadInt { dst: i, value });
                self.emit(Instr::NewArray { dst: short, len: i });
                let (a, b) = self.pick(&[(array, short), (short, array)]);
                Instr::Concat { dst: second, a, b }
            }
            72 => Instr::Sin { dst: x, src: y },
            73 => Instr::Cos { dst: x, src: y },
            74 => Instr::EqualText {
                dst: i,
                a: any,
                b: self.reg(Ty::ANY),
            },
            75 => {
                // Most substrings are of one character, which has a path of its own.
                let value = self.pick(&[1, 1, 1, 0, 2]);
                self.emit(Instr::AddImm {
                    dst: k,
                    a: j,
                    value,
                });
                Instr::Substring {
                    dst: any,
                    text: self.reg(Ty::ANY),
                    bounds: self.function.add_args(&[j, k]),
                }
            }
            _ if self.id < FUNCTIONS - 1 => {
                let Signature { params, result } =
                    self.program.function(callee).signature().clone();
                Instr::Call {
                    dst: result.map_or(Reg::NONE, |ty| self.reg(ty)),
                    func: callee,
                    args: self.args(&params),
                }
            }
            _ => Instr::Dot { dst: x, a: v, b: w },
        }
    }
}

//! Loop rerolling: a long run of simple actions becomes one loop over a table of their lists.
//!
//! A model that another program has exported is often one rule with thousands of lines. As
//! straight-line code it would take the JIT seconds to compile, and would not fit the instruction
//! cache. Rows that differ only in their numbers are of one *kind*, and the loop has the code for
//! each kind once. The order of the calls does not change. For example:
//!
//! ```text
//! { x 1 hue 5 } box         for row in 0..4000:
//! { y 7 } sphere                matrix = parent.matrix * matrices[row]
//! { z 2 hue 9 } box             if kinds[row] == 0: emit box(matrix, adjust(color, colors[row]))
//! ...                           else:               emit sphere(matrix, color)
//! ```

use polyvm_runtime::eisenscript::steps::{self, StepTable};
use polyvm_vm::{Affine, Color, Cond, Instr, Native, Reg, Ty, TypeDef};
use smallvec::SmallVec;

use super::Lowering;
use super::action::{Loop, LoopList, LowerCalls, LoweredAction, Passes};
use super::item::Item;
use super::steps::{LoweredStep, PaintRegister};
use crate::codegen::push_index;
use crate::eisenscript::ast::{Call, Name, Statement};
use crate::eisenscript::step::{Paint, RED, Step};

/// A shorter run compiles quickly, and as straight-line code its constants fold.
pub(super) const MIN_ROWS: usize = 64;

/// The kinds are tested one after another, so a run ends before it has more than this many.
const MAX_KINDS: usize = 12;

/// What the rows that share their code have in common.
#[derive(Clone, Copy, PartialEq)]
struct RowKind {
    callee: Name,
    /// `None` if the action has no list.
    paint: Option<PaintKind>,
    blend: Option<(Color, f32)>,
}

#[derive(Clone, Copy, PartialEq)]
enum PaintKind {
    Unchanged,
    Relative,
    Absolute,
    Random,
}

/// An action that makes one call, with at most one list, and computes nothing.
struct Row {
    kind: RowKind,
    matrix: Affine,
    color: Color,
}

impl Row {
    fn of(statement: &Statement) -> Option<Self> {
        let action = statement
            .as_action()
            .filter(|it| it.callee.args.is_empty())?;
        let step = match &action.loops[..] {
            [] => &Step::EMPTY,
            [only] if only.max_count() == 1 && only.list.computed.is_none() => &only.list.folded,
            _ => return None,
        };
        let (paint, color) = match step.paint {
            Paint::Relative(change) if change == RED => (PaintKind::Unchanged, RED),
            Paint::Relative(change) => (PaintKind::Relative, change),
            Paint::Absolute(color) => (PaintKind::Absolute, color),
            Paint::Random => (PaintKind::Random, RED),
        };
        let kind = RowKind {
            callee: action.callee.name,
            paint: (!action.loops.is_empty()).then_some(paint),
            blend: step.blend,
        };
        Some(Self {
            kind,
            matrix: step.matrix,
            color,
        })
    }
}

/// The distinct kinds of a run, in the order in which they first occur.
#[derive(Default)]
struct Kinds(SmallVec<[RowKind; MAX_KINDS]>);

impl Kinds {
    /// The number of `kind`, which is added if it is new.
    fn number(&mut self, kind: RowKind) -> usize {
        let known = self.0.iter().position(|&known| known == kind);
        known.unwrap_or_else(|| {
            self.0.push(kind);
            self.0.len() - 1
        })
    }
}

/// How many statements at the start of `body` can be the rows of one table.
pub(super) fn rows_at(body: &[Statement]) -> usize {
    let mut kinds = Kinds::default();
    let rows = body.iter().map_while(Row::of);
    rows.take_while(|row| kinds.number(row.kind) < MAX_KINDS)
        .count()
}

impl<'a> Lowering<'a> {
    /// Lowers `run`, which [`rows_at`] has measured, as a loop.
    pub(super) fn loop_over_table(
        &mut self,
        run: &[Statement],
        item: &Item,
        calls: LowerCalls<'a, '_>,
    ) {
        let mut kinds = Kinds::default();
        let mut kind_of_row = Vec::new();
        let mut table = StepTable::default();
        for row in run.iter().filter_map(Row::of) {
            kind_of_row.push(kinds.number(row.kind) as i64);
            table.matrices.push(row.matrix);
            table.colors.push(row.color);
        }
        let table = push_index(&mut self.tables.steps, table);
        let kind_table = push_index(&mut self.b.program.tables, kind_of_row.into());

        let mark = self.b.mark();
        self.b.span = run[0].span().to(run[run.len() - 1].span());
        let matrices = self.column(&steps::TABLE_MATRICES, table, Ty::Affine);
        let colors = self.column(&steps::TABLE_COLORS, table, Ty::Color);
        let last = self.b.int(run.len() as i64 - 1);
        let open_loop = self.b.begin_count(0, last);
        let index = open_loop.counter;
        let matrix = self.element(matrices, index, Ty::Affine);
        let number = (kinds.0.len() > 1).then(|| {
            self.b.compute(Ty::Int, |dst| Instr::LoadTable {
                dst,
                table: kind_table,
                index,
            })
        });

        let next_row = self.b.label();
        for (at, kind) in kinds.0.iter().enumerate() {
            let next_kind = self.b.label();
            let test = number.filter(|_| at + 1 < kinds.0.len());
            if let Some(number) = test {
                self.b.jump_if_imm(number, Cond::NE, at as i32, next_kind);
            }
            let mark = self.b.mark();
            let call = Call {
                name: kind.callee,
                span: self.b.span,
                args: Vec::new(),
            };
            let action = LoweredAction {
                call: &call,
                callee: self.analysis.rules.callee(kind.callee),
                loops: self
                    .row_loop(kind, matrix, colors, index)
                    .into_iter()
                    .collect(),
            };
            let child = self.child_of(item, kind.paint.is_some(), None);
            calls(self, &action, child);
            self.b.release(mark);
            if test.is_some() {
                self.b.jump(next_row);
            }
            self.b.bind(next_kind);
        }
        self.b.bind(next_row);
        if let Some(dst) = item.place {
            self.b.emit(Instr::AddImm {
                dst,
                a: dst,
                value: 1,
            });
        }
        self.b.end_count(open_loop);
        self.b.release(mark);
    }

    /// The list, if it has one, of the row at `index`, which is of this kind and has this matrix.
    fn row_loop(
        &mut self,
        kind: &RowKind,
        matrix: Reg,
        colors: Reg,
        index: Reg,
    ) -> Option<Loop<'static>> {
        let mut step = LoweredStep::from(Step::EMPTY);
        step.matrix = Some(matrix);
        step.folded.blend = kind.blend;
        let mut color = || self.element(colors, index, Ty::Color);
        match kind.paint? {
            PaintKind::Unchanged => {}
            PaintKind::Relative => step.paint = Some(PaintRegister::Relative(color())),
            PaintKind::Absolute => step.paint = Some(PaintRegister::Absolute(color())),
            PaintKind::Random => step.folded.paint = Paint::Random,
        }
        Some(Loop {
            count: Passes::Fixed(1),
            list: LoopList::Ready(step),
            has_index: false,
            stride: None,
        })
    }

    /// One column of a table, as an array of `element`. Each VM fetches it by `native` when it
    /// first needs it, and keeps it in a global.
    fn column(&mut self, native: &'static Native, table: u32, element: Ty) -> Reg {
        let ty = self.b.program.types.intern(TypeDef::Array(element));
        let global = self.b.global(Ty::Ref(ty));
        let array = self.b.get_global(global);
        let is_fetched = self.b.label();
        self.b.emit(Instr::JumpIfSet {
            src: array,
            target: is_fetched,
        });
        let table = self.b.int(table.into());
        let src = self.b.call_native(native, &[table]);
        self.b.emit(Instr::Cast { dst: array, src });
        self.b.set_global(global, array);
        self.b.bind(is_fetched);
        array
    }

    fn element(&mut self, array: Reg, index: Reg, ty: Ty) -> Reg {
        self.b.compute(ty, |dst| Instr::GetElement {
            dst,
            array,
            index,
            words: ty.words(),
        })
    }
}

//! Lowers a program to one function, whose registers hold the turtle.
//!
//! # The two numeric forms
//!
//! Coordinates are golden numbers a + bφ, whose parts have no upper bound but are nearly always
//! small. So the compiler speculates. The *fast* form keeps a and b in two integer registers, and
//! its arithmetic fails on overflow. The *exact* form keeps a big number in one register, and calls
//! natives. When the fast form fails, the program is lowered again in the exact form and run from
//! the start. That is safe, since building a strut twice adds nothing.
//!
//! For example, `scale 1` multiplies the scale by φ, which takes (a, b) to (b, a + b). So in
//! `repeat 100 { scale 1  blue 0 }` the parts are Fibonacci numbers, and pass 64 bits after about
//! 90 rounds. The exact form then builds those struts again, to no effect, and goes on to the rest.
//!
//! # Tables
//!
//! The orientation is an index from 0 to 119, so a turn is one load from a table, and a strut's
//! direction is six. Where the scale is known at compile time, the fast form's tables have the
//! length multiplied in, and moving along a strut takes only loads and additions.
//!
//! # Repeated symmetries
//!
//! A plain `symmetry` is skipped if it has already run from the same state. In
//! `symmetry symmetry blue 0`, the inner one runs once, not 60 times. The runtime's `visits` module
//! explains why that is safe.

mod struts;

use hashbrown::HashMap;
use polyvm_runtime::zomic::{Axis, BigGolden, Orientation, SmallGolden, State, Turtle, natives};
use polyvm_vm::{Cond, FuncId, Instr, Param, Reg, Ty, Value};

use super::ast::{StateVariables, Statement, StatementKind};
use super::describe;
use crate::codegen::{Builder, PausedVm, Place, push_index};

/// The orientations below this index are rotations, and as many from it on are mirrored.
const ROTATIONS: i64 = 60;

/// `BIG_START` numbers the three coordinates first, and then the scale.
const SCALE_INDEX: i64 = 3;

/// How golden numbers are held in registers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumericForm {
    /// As two 64-bit integers, with arithmetic that fails on overflow.
    Fast,
    /// As one reference to a big number.
    Exact,
}

/// The registers that hold the turtle, and the tables that have been made so far.
struct Lowering<'a> {
    builder: &'a mut Builder,
    form: NumericForm,
    /// Six integers or three big numbers.
    location: Vec<Reg>,
    /// Two integers or one big number.
    scale: Vec<Reg>,
    orientation: Reg,
    is_building: Reg,
    /// The scale, if it is a constant at the point that is being lowered.
    known_scale: Option<SmallGolden>,
    /// For an axis and a length, the first of six tables. Each gives one part of the strut's
    /// offset, by orientation.
    strut_tables: HashMap<(Axis, SmallGolden), u32>,
    /// For a turn, the table that maps the orientation before it to the orientation after it.
    turn_tables: HashMap<Orientation, u32>,
}

/// The fastest form that can hold `turtle` and the constants of `program`.
pub(super) fn best_form(program: &Statement, turtle: &Turtle) -> NumericForm {
    fn fits(statement: &Statement) -> bool {
        match &statement.kind {
            StatementKind::Strut(factor, _) | StatementKind::Scale(factor) => {
                factor.to_small().is_some()
            }
            StatementKind::Turn(_) | StatementKind::Mode(_) | StatementKind::Label(_) => true,
            StatementKind::Block(statements) => statements.iter().all(fits),
            StatementKind::From(body)
            | StatementKind::Save(_, body)
            | StatementKind::Repeat(_, body)
            | StatementKind::CyclicSymmetry { body, .. }
            | StatementKind::IcosahedralSymmetry(body) => fits(body),
        }
    }

    let mut numbers = turtle.location.iter().chain([&turtle.scale]);
    let is_small = numbers.all(|number| number.to_small().is_some());
    if is_small && fits(program) {
        NumericForm::Fast
    } else {
        NumericForm::Exact
    }
}

/// Adds a function that runs `program` from the state of `turtle`.
pub(super) fn lower(
    builder: &mut Builder,
    program: &Statement,
    turtle: &Turtle,
    form: NumericForm,
) -> FuncId {
    let main = builder.declare("main", Vec::new(), None);
    builder.begin(main);

    let mut location = Vec::new();
    for (index, number) in (0..).zip(&turtle.location) {
        location.extend(load_start(builder, form, index, number));
    }
    let scale = load_start(builder, form, SCALE_INDEX, &turtle.scale);
    let orientation = builder.int(turtle.orientation.index());
    let is_building = builder.int(turtle.is_building.into());
    let mut lowering = Lowering {
        builder,
        form,
        location,
        scale,
        orientation,
        is_building,
        known_scale: turtle.scale.to_small(),
        strut_tables: HashMap::new(),
        turn_tables: HashMap::new(),
    };

    // Tell the debugger how to read the turtle from the registers.
    let state = lowering.registers(StateVariables::ALL);
    let places: Vec<_> = state.iter().copied().map(Place::Register).collect();
    lowering
        .builder
        .watch(TurtleWatch, &places, |values, world| {
            match (turtle_from(values), world.get::<State>()) {
                (Some(turtle), Some(state)) => describe(&turtle, &state.model),
                _ => Default::default(),
            }
        });

    lowering.statement(program);

    let finish = match form {
        NumericForm::Fast => &natives::FINISH,
        NumericForm::Exact => &natives::BIG_FINISH,
    };
    builder.span = Default::default();
    builder.call_native(finish, &state);
    builder.end();
    main
}

/// The subject of the debugger's watch on the turtle's registers.
struct TurtleWatch;

/// The turtle of a program that has paused.
pub(super) fn paused_turtle(paused: &PausedVm<'_>) -> Option<Turtle> {
    let (TurtleWatch, values) = paused.watched().next()?;
    turtle_from(&values)
}

/// Loads one of the turtle's starting numbers, which `BIG_START` knows by `index`.
fn load_start(
    builder: &mut Builder,
    form: NumericForm,
    index: i64,
    number: &BigGolden,
) -> Vec<Reg> {
    if form == NumericForm::Fast
        && let Some(small) = number.to_small()
    {
        return vec![builder.int(small.a), builder.int(small.b)];
    }
    let index = builder.int(index);
    vec![builder.call_native(&natives::BIG_START, &[index])]
}

/// Reads the registers of the exact form, which is the one that is debugged.
fn turtle_from(values: &[Value<'_>]) -> Option<Turtle> {
    let &[x, y, z, scale, Value::Int(orientation), Value::Int(mode)] = values else {
        return None;
    };
    let big = |value| <&BigGolden>::from_value(value).ok().cloned();
    let orientation = Orientation::from_index(orientation)?;
    Some(Turtle {
        location: [big(x)?, big(y)?, big(z)?],
        scale: big(scale)?,
        orientation,
        is_building: mode != 0,
    })
}

impl Lowering<'_> {
    /// The registers of `variables`, in the order in which the natives take them.
    fn registers(&self, variables: StateVariables) -> Vec<Reg> {
        let all = [
            (StateVariables::LOCATION, &*self.location),
            (StateVariables::SCALE, &*self.scale),
            (StateVariables::ORIENTATION, &[self.orientation]),
            (StateVariables::MODE, &[self.is_building]),
        ];
        all.into_iter()
            .filter(|&(variable, _)| variables.includes(variable))
            .flat_map(|(_, regs)| regs)
            .copied()
            .collect()
    }

    fn assign(&mut self, to: &[Reg], from: &[Reg]) {
        for (&dst, &src) in to.iter().zip(from) {
            self.builder.assign(dst, src);
        }
    }

    /// Emits `inner`, and then code that puts `variables` back as they were.
    fn saving(&mut self, variables: StateVariables, inner: impl FnOnce(&mut Self)) {
        let registers = self.registers(variables);
        let known_scale = self.known_scale;
        let saved: Vec<_> = registers
            .iter()
            .map(|&reg| self.builder.copy(reg))
            .collect();
        inner(self);
        self.assign(&registers, &saved);
        if variables.includes(StateVariables::SCALE) {
            self.known_scale = known_scale;
        }
    }

    /// Emits a loop around `pass`, which is given a counter that runs from 0. `changes` are the
    /// variables that one pass may change.
    fn repeat(&mut self, count: i64, changes: StateVariables, pass: impl FnOnce(&mut Self, Reg)) {
        // The scale then differs from one pass to the next.
        if changes.includes(StateVariables::SCALE) {
            self.known_scale = None;
        }
        let span = self.builder.span;
        let last = self.builder.int(count - 1);
        let counting = self.builder.begin_count(0, last);
        pass(self, counting.counter);
        self.builder.span = span;
        self.builder.end_count(counting);
    }

    fn statement(&mut self, statement: &Statement) {
        let mark = self.builder.mark();
        let id = if matches!(statement.kind, StatementKind::Block(_)) {
            None
        } else {
            self.builder.statement(statement.span)
        };
        let outer = self.builder.nest(id);

        match &statement.kind {
            StatementKind::Block(statements) => {
                for statement in statements {
                    self.statement(statement);
                }
            }
            &StatementKind::Strut(factor, axis) if self.form == NumericForm::Fast => {
                self.fast_strut(factor, axis)
            }
            &StatementKind::Strut(factor, axis) => self.exact_strut(factor, axis),
            &StatementKind::Scale(factor) => {
                let scaled = self.scaled(factor);
                self.assign(&self.scale.clone(), &scaled);
                self.known_scale = self.known_length(factor);
            }
            &StatementKind::Turn(turn) => self.turn(turn),
            &StatementKind::Mode(is_building) => self.builder.emit(Instr::LoadInt {
                dst: self.is_building,
                value: is_building.into(),
            }),
            StatementKind::Label(name) => self.label(name),
            StatementKind::From(body) => self.saving(StateVariables::MODE, |this| {
                this.builder.emit(Instr::LoadInt {
                    dst: this.is_building,
                    value: 0,
                });
                this.statement(body);
            }),
            StatementKind::Save(variables, body) => {
                self.saving(*variables & body.changes, |this| this.statement(body))
            }
            StatementKind::Repeat(0, _) => {}
            StatementKind::Repeat(count, body) => {
                self.repeat((*count).into(), body.changes, |this, _| {
                    this.statement(body)
                })
            }
            // After `order` steps the turtle has come full circle, so only the body's own turns
            // need undoing.
            StatementKind::CyclicSymmetry { step, order, body } => {
                self.repeat((*order).into(), body.changes, |this, _| {
                    this.saving(body.changes & StateVariables::ORIENTATION, |this| {
                        this.statement(body)
                    });
                    this.turn(*step);
                })
            }
            StatementKind::IcosahedralSymmetry(body) => {
                self.saving(StateVariables::ORIENTATION, |this| this.icosahedral(body))
            }
        }

        self.builder.scope = outer;
        self.builder.release(mark);
    }

    /// Emits a plain `symmetry`. Composing any orientation with each rotation gives all sixty
    /// orientations of its handedness, so the loop simply counts through those.
    fn icosahedral(&mut self, body: &Statement) {
        // `first` is the lowest orientation with the turtle's handedness.
        let first = self
            .builder
            .compute(Ty::Int, |dst| Instr::LoadInt { dst, value: 0 });
        let unmirrored = self.builder.label();
        self.builder
            .jump_if_imm(self.orientation, Cond::LT, ROTATIONS as i32, unmirrored);
        self.builder.emit(Instr::LoadInt {
            dst: first,
            value: ROTATIONS,
        });
        self.builder.bind(unmirrored);

        // Skip a run from a state that has been seen, unless a debugger is to step through it.
        let done = self.builder.label();
        if !self.builder.is_debugging {
            // The position of the body in the source tells this statement from the others.
            let statement = self.builder.int(body.span.start.into());
            let state = [
                &[statement],
                &self.location[..],
                &self.scale,
                &[first, self.is_building],
            ]
            .concat();
            let native = if self.form == NumericForm::Fast {
                &natives::IS_FIRST_VISIT
            } else {
                &natives::BIG_IS_FIRST_VISIT
            };
            let is_first = self.builder.call_native(native, &state);
            self.builder.jump_if_imm(is_first, Cond::EQ, 0, done);
        }

        self.repeat(ROTATIONS, StateVariables::NONE, |this, counter| {
            this.builder.emit(Instr::AddInt {
                dst: this.orientation,
                a: first,
                b: counter,
            });
            this.saving(body.changes & !StateVariables::ORIENTATION, |this| {
                this.statement(body)
            });
        });
        self.builder.bind(done);
    }

    fn label(&mut self, name: &str) {
        let text = self.builder.text_index(name);
        let name = self
            .builder
            .compute(Ty::ANY, |dst| Instr::LoadText { dst, text });
        let native = match self.form {
            NumericForm::Fast => &natives::LABEL,
            NumericForm::Exact => &natives::BIG_LABEL,
        };
        self.builder
            .call_native(native, &[&[name], &self.location[..]].concat());
    }

    /// Emits a turn, which is one look-up in a table.
    fn turn(&mut self, turn: Orientation) {
        let entries = || {
            Orientation::all()
                .map(|before| before.then(turn).index())
                .collect()
        };
        let table = *self
            .turn_tables
            .entry(turn)
            .or_insert_with(|| push_index(&mut self.builder.program.tables, entries()));
        self.builder.emit(Instr::LoadTable {
            dst: self.orientation,
            table,
            index: self.orientation,
        });
    }
}

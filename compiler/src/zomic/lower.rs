//! Lowers a program to one function, whose registers are the four state variables.
//!
//! There are two forms. The fast one holds each golden number as two integers, whose arithmetic fails on overflow; the
//! exact one holds big numbers. Nothing is lost by starting again in the second when the first fails, since building a
//! strut twice adds nothing.

use hashbrown::HashMap;
use polyvm_runtime::zomic::{Axis, Big, Orientation, Small, Turtle, natives};
use polyvm_vm::{Cond, FuncId, Instr, Param, Reg, Ty, Value};

use super::ast::{Factor, Kind, Statement, Variables};
use super::describe;
use crate::codegen::{Builder, Place, pooled};

/// Tables of ready-scaled struts to make, at most. Past that, further lengths are multiplied out as the program runs.
const MAX_SCALED_TABLES: usize = 512;

const ROTATIONS: i64 = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Fast,
    Exact,
}

struct Lowering<'a> {
    b: &'a mut Builder,
    form: Form,
    /// Six integers or three big numbers.
    location: Vec<Reg>,
    /// Two integers or one big number.
    scale: Vec<Reg>,
    orientation: Reg,
    is_building: Reg,
    /// The scale, where it is the same whenever the code gets here.
    known_scale: Option<Small>,
    /// For an axis and a length, the first of six tables: each part of the strut, by orientation.
    strut_tables: HashMap<(Axis, Small), u32>,
    /// For a turn, the orientation after it, by the orientation before.
    turn_tables: HashMap<Orientation, u32>,
}

/// The fastest form that can hold `turtle` and the constants of `program`.
pub(super) fn best_form(program: &Statement, turtle: &Turtle) -> Form {
    fn fits(statement: &Statement) -> bool {
        match &statement.kind {
            Kind::Strut(factor, _) | Kind::Scale(factor) => factor.to_small().is_some(),
            Kind::Turn(_) | Kind::Mode(_) => true,
            Kind::Block(statements) => statements.iter().all(fits),
            Kind::From(body)
            | Kind::Save(_, body)
            | Kind::Repeat(_, body)
            | Kind::Cycle { body, .. }
            | Kind::Icosahedral(body) => fits(body),
        }
    }
    let is_small = turtle
        .location
        .iter()
        .chain([&turtle.scale])
        .all(|number| number.to_small().is_some());
    if is_small && fits(program) {
        Form::Fast
    } else {
        Form::Exact
    }
}

/// Adds a function that runs `program` from the state of `turtle`.
pub(super) fn lower(b: &mut Builder, program: &Statement, turtle: &Turtle, form: Form) -> FuncId {
    let main = b.declare("main", Vec::new(), None);
    b.begin(main);
    let mut load =
        |(which, number): (i64, &Big)| match number.to_small().filter(|_| form == Form::Fast) {
            Some(small) => vec![b.int(small.a), b.int(small.b)],
            None => {
                let which = b.int(which);
                vec![b.call_native(&natives::BIG_START, &[which])]
            }
        };
    let (location, scale) = (
        (0..).zip(&turtle.location).flat_map(&mut load).collect(),
        load((3, &turtle.scale)),
    );
    let orientation = b.int(turtle.orientation.index());
    let is_building = b.int(turtle.is_building.into());
    let mut lowering = Lowering {
        b,
        form,
        location,
        scale,
        orientation,
        is_building,
        known_scale: turtle.scale.to_small(),
        strut_tables: HashMap::new(),
        turn_tables: HashMap::new(),
    };

    let state = lowering.registers(Variables::ALL);
    let places: Vec<_> = state.iter().copied().map(Place::Register).collect();
    lowering.b.watch(&places, |values, world| {
        let state = world.get::<polyvm_runtime::zomic::State>();
        turtle_from(values)
            .zip(state)
            .map(|(turtle, state)| describe(&turtle, &state.model))
            .unwrap_or_default()
    });
    lowering.statement(program);
    b.span = Default::default();
    b.call_native(
        if form == Form::Fast {
            &natives::FINISH
        } else {
            &natives::BIG_FINISH
        },
        &state,
    );
    b.end();
    main
}

/// Reads the registers of the exact form, which is the one that is debugged.
fn turtle_from(values: &[Value<'_>]) -> Option<Turtle> {
    let &[x, y, z, scale, Value::Int(orientation), Value::Int(mode)] = values else {
        return None;
    };
    let big = |value| <&Big>::from_value(value).ok().cloned();
    let orientation = Orientation::from_index(orientation)?;
    Some(Turtle {
        location: [big(x)?, big(y)?, big(z)?],
        scale: big(scale)?,
        orientation,
        is_building: mode != 0,
    })
}

impl Lowering<'_> {
    fn registers(&self, variables: Variables) -> Vec<Reg> {
        let all = [
            (Variables::LOCATION, &*self.location),
            (Variables::SCALE, &*self.scale),
            (Variables::ORIENTATION, &[self.orientation]),
            (Variables::MODE, &[self.is_building]),
        ];
        all.into_iter()
            .filter(|&(variable, _)| variables.includes(variable))
            .flat_map(|(_, regs)| regs)
            .copied()
            .collect()
    }

    fn assign(&mut self, to: &[Reg], from: &[Reg]) {
        to.iter()
            .zip(from)
            .for_each(|(&dst, &src)| self.b.assign(dst, src));
    }

    /// Builds `inner`, and then code that puts `variables` back as they were.
    fn saving(&mut self, variables: Variables, inner: impl FnOnce(&mut Self)) {
        let registers = self.registers(variables);
        let known_scale = self.known_scale;
        let saved: Vec<_> = registers.iter().map(|&reg| self.b.copy(reg)).collect();
        inner(self);
        self.assign(&registers, &saved);
        if variables.includes(Variables::SCALE) {
            self.known_scale = known_scale;
        }
    }

    /// Builds a loop around `pass`, which is given a counter that runs from 0, and which `changes` those variables.
    fn repeat(&mut self, count: i64, changes: Variables, pass: impl FnOnce(&mut Self, Reg)) {
        if changes.includes(Variables::SCALE) {
            self.known_scale = None;
        }
        let span = self.b.span;
        let last = self.b.int(count - 1);
        let counting = self.b.begin_count(0, last);
        pass(self, counting.counter);
        self.b.span = span;
        self.b.end_count(counting);
    }

    fn statement(&mut self, statement: &Statement) {
        let mark = self.b.mark();
        let id = if matches!(statement.kind, Kind::Block(_)) {
            None
        } else {
            self.b.statement(statement.span)
        };
        let outer = self.b.nest(id);
        match &statement.kind {
            Kind::Block(statements) => statements
                .iter()
                .for_each(|statement| self.statement(statement)),
            &Kind::Strut(factor, axis) if self.form == Form::Fast => self.fast_strut(factor, axis),
            &Kind::Strut(factor, axis) => self.exact_strut(factor, axis),
            &Kind::Scale(factor) => {
                let scaled = self.scaled(factor);
                self.assign(&self.scale.clone(), &scaled);
                self.known_scale = self.known_length(factor);
            }
            &Kind::Turn(turn) => self.turn(turn),
            &Kind::Mode(is_building) => self.b.emit(Instr::LoadInt {
                dst: self.is_building,
                value: is_building.into(),
            }),
            Kind::From(body) => self.saving(Variables::MODE, |this| {
                this.b.emit(Instr::LoadInt {
                    dst: this.is_building,
                    value: 0,
                });
                this.statement(body);
            }),
            Kind::Save(variables, body) => {
                self.saving(*variables & body.changes, |this| this.statement(body))
            }
            Kind::Repeat(0, _) => {}
            Kind::Repeat(count, body) => self.repeat((*count).into(), body.changes, |this, _| {
                this.statement(body)
            }),
            Kind::Cycle { step, order, body } => {
                self.repeat((*order).into(), body.changes, |this, _| {
                    this.saving(body.changes & Variables::ORIENTATION, |this| {
                        this.statement(body)
                    });
                    this.turn(*step);
                })
            }
            Kind::Icosahedral(body) => {
                self.saving(Variables::ORIENTATION, |this| this.icosahedral(body))
            }
        }
        self.b.scope = outer;
        self.b.release(mark);
    }

    /// Following any orientation by each rotation gives all sixty of its handedness, so the loop counts through those.
    fn icosahedral(&mut self, body: &Statement) {
        let first = self
            .b
            .compute(Ty::Int, |dst| Instr::LoadInt { dst, value: 0 });
        let unmirrored = self.b.label();
        self.b
            .jump_if_imm(self.orientation, Cond::LT, ROTATIONS as i32, unmirrored);
        self.b.emit(Instr::LoadInt {
            dst: first,
            value: ROTATIONS,
        });
        self.b.bind(unmirrored);
        // It leaves the state as it was, so running it again from the same state would change nothing. Inside another
        // symmetry, nearly every run is such a repeat. A debugger is shown them all.
        let done = self.b.label();
        if !self.b.is_debugging {
            let statement = self.b.int(body.span.start.into());
            let state = [
                &[statement],
                &self.location[..],
                &self.scale,
                &[first, self.is_building],
            ]
            .concat();
            let native = if self.form == Form::Fast {
                &natives::IS_FIRST_VISIT
            } else {
                &natives::BIG_IS_FIRST_VISIT
            };
            let is_first = self.b.call_native(native, &state);
            self.b.jump_if_imm(is_first, Cond::EQ, 0, done);
        }
        self.repeat(ROTATIONS, Variables::NONE, |this, counter| {
            this.b.emit(Instr::AddInt {
                dst: this.orientation,
                a: first,
                b: counter,
            });
            this.saving(body.changes & !Variables::ORIENTATION, |this| {
                this.statement(body)
            });
        });
        self.b.bind(done);
    }

    fn turn(&mut self, turn: Orientation) {
        let entries = || {
            Orientation::all()
                .map(|before| before.then(turn).index())
                .collect()
        };
        let table = *self
            .turn_tables
            .entry(turn)
            .or_insert_with(|| pooled(&mut self.b.program.tables, entries()));
        self.b.emit(Instr::LoadTable {
            dst: self.orientation,
            table,
            index: self.orientation,
        });
    }

    /// Loads the six parts of a strut along `axis` in the current orientation, if `length` fits in a table.
    fn strut_parts(&mut self, axis: Axis, length: Small) -> Option<[Reg; 6]> {
        if !self.strut_tables.contains_key(&(axis, length)) {
            let scaled = Orientation::all()
                .flat_map(|orientation| orientation.apply(axis.vector))
                .map(|part| part.checked_mul(length));
            let parts: Vec<_> = scaled
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .flat_map(|part| [part.a, part.b])
                .collect();
            let tables = &mut self.b.program.tables;
            self.strut_tables
                .insert((axis, length), tables.len() as u32);
            tables.extend((0..6).map(|part| parts[part..].iter().step_by(6).copied().collect()));
        }
        let (first, index) = (self.strut_tables[&(axis, length)], self.orientation);
        Some([0, 1, 2, 3, 4, 5].map(|part| {
            self.b.compute(Ty::Int, |dst| Instr::LoadTable {
                dst,
                table: first + part,
                index,
            })
        }))
    }

    fn unit_parts(&mut self, axis: Axis) -> [Reg; 6] {
        self.strut_parts(axis, Small::ONE)
            .expect("an axis is short")
    }

    fn known_length(&self, factor: Factor) -> Option<Small> {
        self.known_scale?.checked_mul(factor.to_small()?)
    }

    /// The scale times `factor`, in new registers.
    fn scaled(&mut self, factor: Factor) -> Vec<Reg> {
        match factor.to_small().filter(|_| self.form == Form::Fast) {
            Some(small) => {
                let constant = [self.b.int(small.a), self.b.int(small.b)];
                self.product(&self.scale.clone(), &constant).into()
            }
            None => {
                let [power, a, b] = [factor.power.into(), factor.number.a, factor.number.b]
                    .map(|value| self.b.int(value));
                vec![
                    self.b
                        .call_native(&natives::BIG_SCALED, &[self.scale[0], power, a, b]),
                ]
            }
        }
    }

    /// (a + bφ)(c + dφ) = (ac + bd) + (ad + bc + bd)φ
    fn product(&mut self, left: &[Reg], right: &[Reg]) -> [Reg; 2] {
        let [ac, ad, bc, bd] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| {
            self.b.compute(Ty::Int, |dst| Instr::MulInt {
                dst,
                a: left[i],
                b: right[j],
            })
        });
        for (sum, term) in [(ac, bd), (ad, bc), (ad, bd)] {
            self.b.emit(Instr::AddInt {
                dst: sum,
                a: sum,
                b: term,
            });
        }
        [ac, ad]
    }

    fn fast_strut(&mut self, factor: Factor, axis: Axis) {
        let has_room = |this: &Self, length| {
            this.strut_tables.len() < MAX_SCALED_TABLES
                || this.strut_tables.contains_key(&(axis, length))
        };
        let ready = self
            .known_length(factor)
            .filter(|&length| has_room(self, length))
            .and_then(|length| self.strut_parts(axis, length));
        let offset = match ready {
            Some(parts) => Vec::from(parts),
            None => {
                let length = self.scaled(factor);
                self.unit_parts(axis)
                    .chunks(2)
                    .flat_map(|part| self.product(&length, part))
                    .collect()
            }
        };
        self.build(&natives::STRUT, &offset, axis);
        for (&dst, &b) in self.location.iter().zip(&offset) {
            self.b.emit(Instr::AddInt { dst, a: dst, b });
        }
    }

    fn exact_strut(&mut self, factor: Factor, axis: Axis) {
        let length = self.scaled(factor)[0];
        let unit = self.unit_parts(axis);
        let location = self.location.clone();
        let step = |(&from, part): (&Reg, &[Reg])| {
            self.b
                .call_native(&natives::BIG_STEP, &[from, length, part[0], part[1]])
        };
        let end: Vec<_> = location.iter().zip(unit.chunks(2)).map(step).collect();
        self.build(&natives::BIG_STRUT, &end, axis);
        self.assign(&location, &end);
    }

    fn build(&mut self, native: &'static polyvm_vm::Native, end: &[Reg], axis: Axis) {
        let moving = self.b.label();
        self.b.jump_if_imm(self.is_building, Cond::EQ, 0, moving);
        let color = self.b.int(axis.color as i64);
        self.b
            .call_native(native, &[&self.location, end, &[color]].concat());
        self.b.bind(moving);
    }
}

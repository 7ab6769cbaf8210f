//! The table of built-in functions, methods and constants.
//!
//! Each is declared once, in one of three places: here if it is one instruction, in the runtime if
//! it is a native, or in the prelude if it is written in Simplex. The type checker, completion,
//! the help and the manual all read this table.
//!
//! A script uses few of the several hundred built-ins, and parsing them all would take longer than
//! most scripts run. So the table first only sorts their texts by name, and parses those of a name
//! when that is looked up.

use std::sync::{LazyLock, OnceLock};

use hashbrown::HashMap;
use polyvm_runtime::simplex::natives;
use polyvm_vm::{Cond, Native};

use super::ast::{Expr, ExprKind, File, Header, TypeName};
use super::parser::{parse, parse_prototype};
use crate::codegen::tree::Op;

/// The part of the prelude that belongs to the language itself.
pub(super) const PRELUDE: &str = include_str!("prelude.s3d");

/// The part of the prelude that polyvm adds.
const EXTENSIONS: &str = include_str!("extensions.s3d");

/// The original Simplex's names for some built-in functions, each with the name that it stands for.
pub(super) const ALIASES: [(&str, &str); 2] = [("cuboid", "brick"), ("sphere", "ovoid")];

/// What a call of a built-in compiles to.
#[derive(Clone, Copy)]
pub(super) enum Implementation {
    Op(Op),
    Native(&'static Native),
    /// A body from the prelude, which is checked and inlined at each call.
    Inline(&'static [Expr]),
    /// The operand itself, as another type.
    Identity,
    /// The value `none`.
    Nothing,
    /// A constant that says whether `--dialect original` is in force.
    IsOriginal,
}

/// A built-in's declaration, its help, and its implementation.
type Row = (&'static str, &'static str, Implementation);

/// The row for a built-in that is one operation of the typed tree.
const fn op(declaration: &'static str, doc: &'static str, op: Op) -> Row {
    (declaration, doc, Implementation::Op(op))
}

/// The built-ins that need neither a native nor a body in the prelude.
#[rustfmt::skip]
const INTRINSICS: &[Row] = &[
    op("Int->plus(other: Int): Int", "`+`: the sum. A result beyond 64 bits is an error.", Op::Add),
    op("Int->minus(other: Int): Int", "`-`: the difference.", Op::Subtract),
    op("Int->times(other: Int): Int", "`*`: the product.", Op::Multiply),
    op(
        "Int->div(other: Int): Int",
        "`/`: the quotient without its fraction, so `7 / 2` is 3.",
        Op::Divide,
    ),
    op(
        "Int->mod(other: Int): Int",
        "`%`: the remainder, which has the sign of the left side.",
        Op::RemInt,
    ),
    op("Int->eq(other: Int): Boolean", "`==`: whether they are equal.", Op::Compare(Cond::EQ)),
    op("Int->abs(): Int", "The number without its sign.", Op::AbsInt),
    op("Int->min(other: Int): Int", "The lower of the two.", Op::Min),
    op("Int->max(other: Int): Int", "The higher of the two.", Op::Max),
    op("Int->float(): Float", "The same number as a Float.", Op::IntToFloat),
    op("Float->plus(other: Float): Float", "`+`: the sum.", Op::Add),
    op("Float->minus(other: Float): Float", "`-`: the difference.", Op::Subtract),
    op("Float->times(other: Float): Float", "`*`: the product.", Op::Multiply),
    op("Float->div(other: Float): Float", "`/`: the quotient.", Op::Divide),
    op("Float->neg(): Float", "`-x`: the number with its sign changed.", Op::NegFloat),
    op(
        "Float->eq(other: Float): Boolean",
        "`==`: whether they are exactly equal.",
        Op::Compare(Cond::EQ),
    ),
    op("Float->abs(): Float", "The number without its sign.", Op::AbsFloat),
    op("Float->min(other: Float): Float", "The lower of the two, or NaN if either is.", Op::Min),
    op("Float->max(other: Float): Float", "The higher of the two, or NaN if either is.", Op::Max),
    op("Float->sqrt(): Float", "The square root.", Op::Sqrt),
    op("Float->sin(): Float", "The sine of so many degrees.", Op::Sin),
    op("Float->cos(): Float", "The cosine of so many degrees.", Op::Cos),
    op("Float->truncate(): Int", "The number without its fraction, as an Int.", Op::FloatToInt),
    op("Float->_floor(): Float", "", Op::Floor),
    op(
        "Boolean->eq(other: Boolean): Boolean",
        "`==`: whether both are true or both are false.",
        Op::Compare(Cond::EQ),
    ),
    op(
        "String->eq(other: String): Boolean",
        "`==`: whether they have the same characters.",
        Op::EqualText,
    ),
    op("String->_substring(start: Int, end: Int): String", "", Op::Substring),
    op("[X]->sub(index: Int): X", "`v[index]`: one element, counting from 0.", Op::GetElement),
    op("[X]->length(): Int", "The number of elements.", Op::Length),
    op(
        "[X]->push(value: X): [X]",
        "A new vector with `value` added at the end. It takes constant time.",
        Op::Extended,
    ),
    op("[X]->append(other: [X]): [X]", "A new vector with the elements of both.", Op::Concat),
    op("[X]->_append(value: X): None", "", Op::Append),
    op("Vec2->plus(other: Vec2): Vec2", "`+`: adds them, coordinate by coordinate.", Op::Add),
    op(
        "Vec2->minus(other: Vec2): Vec2",
        "`-`: subtracts them, which gives the way from `other` to it.",
        Op::Subtract,
    ),
    op("Vec2->times(other: Vec2): Vec2", "`*`: multiplies x by x and y by y.", Op::Multiply),
    op("Vec2->div(other: Vec2): Vec2", "`/`: divides x by x and y by y.", Op::Divide),
    op("Vec2->x(): Float", "Its x coordinate.", Op::GetLane(0)),
    op("Vec2->y(): Float", "Its y coordinate.", Op::GetLane(1)),
    op("v3(x: Float, y: Float, z: Float): Vec3", "A point or direction in space.", Op::MakeVec),
    op("Vec3->plus(other: Vec3): Vec3", "`+`: adds them, coordinate by coordinate.", Op::Add),
    op(
        "Vec3->minus(other: Vec3): Vec3",
        "`-`: subtracts them, which gives the way from `other` to it.",
        Op::Subtract,
    ),
    op("Vec3->_times(other: Vec3): Vec3", "", Op::Multiply),
    op("Vec3->_div(other: Vec3): Vec3", "", Op::Divide),
    op(
        "Vec3->dot(other: Vec3): Float",
        "The dot product, which is 0 if they are at right angles.",
        Op::Dot,
    ),
    op("Vec3->x(): Float", "Its x coordinate.", Op::GetLane(0)),
    op("Vec3->y(): Float", "Its y coordinate.", Op::GetLane(1)),
    op("Vec3->z(): Float", "Its z coordinate.", Op::GetLane(2)),
    // A Vec2 is held as a Vec3 whose third lane is never read.
    ("Vec3->_flat(): Vec2", "", Implementation::Identity),
    ("_none(): None", "", Implementation::Nothing),
    ("_is_original(): Boolean", "", Implementation::IsOriginal),
];

/// One overload of a built-in function or method.
pub(super) struct Builtin {
    /// The type that it is a method of. `[X]` stands for every vector type.
    pub target: Option<TypeName>,
    pub name: String,
    pub header: Header,
    pub implementation: Implementation,
    /// The declaration as it is written, for the help.
    pub declaration: &'static str,
    pub doc: &'static str,
    /// Whether it is from `extensions.s3d`, and so gives way to any method of the script that fits.
    pub is_extension: bool,
}

/// A `let` in the prelude. Its value is checked and inlined at each use.
pub(super) struct BuiltinConstant {
    pub name: &'static str,
    pub value: &'static Expr,
    pub doc: &'static str,
}

/// A built-in that has not been parsed.
#[derive(Clone, Copy)]
enum Source {
    Row(Row),
    /// A `fun`, `meth` or `let` of the prelude.
    Prelude {
        text: &'static str,
        doc: &'static str,
        is_extension: bool,
    },
}

/// All the built-ins of one name.
#[derive(Default)]
struct Entry {
    sources: Vec<Source>,
    parsed: OnceLock<Meanings>,
}

#[derive(Default)]
struct Meanings {
    overloads: Vec<Builtin>,
    constant: Option<BuiltinConstant>,
}

#[derive(Default)]
pub(super) struct Builtins {
    entries: HashMap<&'static str, Entry>,
}

pub(super) static BUILTINS: LazyLock<Builtins> = LazyLock::new(|| Builtins::load(PRELUDE));

impl Builtins {
    /// Builds the table.
    pub fn load(prelude: &str) -> Self {
        let mut builtins = Self::default();
        let natives = natives::built_ins().map(|it| (it.name, it.doc, Implementation::Native(it)));
        for row in INTRINSICS.iter().copied().chain(natives) {
            builtins.add(row.0, Source::Row(row));
        }
        builtins.add_file(prelude, false);
        builtins.add_file(EXTENSIONS, true);
        builtins
    }

    /// The names of all the functions, methods and constants, private ones included.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.entries.keys().copied()
    }

    /// The functions and methods that have this name.
    pub fn overloads(&self, name: &str) -> &[Builtin] {
        self.meanings(name).map_or(&[], |it| &it.overloads)
    }

    pub fn constant(&self, name: &str) -> Option<&BuiltinConstant> {
        self.meanings(name)?.constant.as_ref()
    }

    fn meanings(&self, name: &str) -> Option<&Meanings> {
        let Entry { sources, parsed } = self.entries.get(name)?;
        Some(parsed.get_or_init(|| {
            let mut meanings = Meanings::default();
            sources.iter().for_each(|&source| meanings.add(source));
            meanings
        }))
    }

    /// Adds a file of the prelude, in which each definition is a `let`, `fun` or `meth` at the
    /// start of a line, and its other lines are indented or start with a closing brace.
    fn add_file(&mut self, prelude: &str, is_extension: bool) {
        // A checkout on Windows may have CR LF line ends, and the lexer knows only LF. The text is
        // leaked, since the table points into it and lasts as long as the process.
        let mut rest: &'static str = prelude.replace("\r\n", "\n").leak();
        let mut doc = "";
        while !rest.is_empty() {
            let ends = rest.match_indices('\n').map(|(at, _)| at + 1);
            let mut ends = ends.filter(|&end| !rest[end..].starts_with([' ', '}']));
            let text;
            (text, rest) = rest.split_at(ends.next().unwrap_or(rest.len()));

            if let Some(("let" | "fun" | "meth", declaration)) = text.split_once(' ') {
                let source = Source::Prelude {
                    text,
                    doc,
                    is_extension,
                };
                self.add(declaration, source);
            }
            doc = text.strip_prefix("/// ").map_or("", str::trim_end);
        }
    }

    /// Files `source` under the name in `declaration`, which starts as `sin(`, `Float->sin(` or
    /// `pi =` does.
    fn add(&mut self, declaration: &'static str, source: Source) {
        let head = declaration.split(['(', ' ']).next().unwrap_or_default();
        let name = head.rsplit('>').next().unwrap_or_default();
        self.entries.entry(name).or_default().sources.push(source);
    }
}

impl Meanings {
    fn add(&mut self, source: Source) {
        match source {
            Source::Row(row) => self.add_row(row),
            Source::Prelude {
                text,
                doc,
                is_extension,
            } => self.add_definition(text, doc, is_extension),
        }
    }

    fn add_row(&mut self, (declaration, doc, implementation): Row) {
        let prototype = parse_prototype(declaration).expect("a built-in's declaration parses");
        self.overloads.push(Builtin {
            target: prototype.target,
            name: prototype.name.text,
            header: prototype.header,
            implementation,
            declaration,
            doc,
            is_extension: false,
        });
    }

    /// The tree is leaked, since the table points into it.
    fn add_definition(&mut self, text: &'static str, doc: &'static str, is_extension: bool) {
        let parsed = parse(text, 0, false);
        assert_eq!(parsed.errors, [], "the prelude parses");
        let parsed: &'static File = Box::leak(Box::new(parsed));

        for function in &parsed.functions {
            self.overloads.push(Builtin {
                target: function.target.clone(),
                name: function.name.text.clone(),
                header: function.header.clone(),
                implementation: Implementation::Inline(&function.body),
                declaration: declaration_in(text),
                doc,
                is_extension,
            });
        }
        for statement in &parsed.statements {
            if let ExprKind::Let(constant) = &statement.kind {
                self.constant = Some(BuiltinConstant {
                    name: &constant.name.text,
                    value: &constant.value,
                    doc,
                });
            }
        }
    }
}

/// The part of a function's definition between its keyword and its body.
fn declaration_in(definition: &str) -> &str {
    let Some((_keyword, rest)) = definition.split_once(' ') else {
        return definition;
    };
    rest.split_once(" {")
        .map_or(rest, |(declaration, _body)| declaration)
}

/// Whether only the prelude may use a built-in of this name.
pub(super) fn is_private(name: &str) -> bool {
    name.starts_with('_')
}

//! The built-in functions, methods and constants. Each is declared once: as an instruction here, as a native in the
//! runtime, or in Simplex in `prelude.s3d`. The type checker, completion, help and the manual all follow from that.

use std::sync::LazyLock;

use hashbrown::HashMap;
use polyvm_runtime::simplex::natives;
use polyvm_vm::{Cond, Native};

use super::ast::{Expr, File, Header, Kind, TypeName};
use super::parser::{parse, parse_declaration};
use crate::codegen::tree::Op;
use crate::language::Topic;

const PRELUDE: &str = include_str!("prelude.s3d");

/// Other names, from the original, for built-in functions.
pub(super) const ALIASES: [(&str, &str); 2] = [("cuboid", "brick"), ("sphere", "ovoid")];

#[derive(Clone, Copy)]
pub(super) enum Code {
    Op(Op),
    Native(&'static Native),
    Inline(&'static [Expr]),
    /// The operand itself, as another type.
    Same,
    Nothing,
    IsOriginal,
}

#[rustfmt::skip]
const OPERATIONS: &[(&str, &str, Code)] = &[
    ("Int->plus(other: Int): Int", "`+`. A result beyond 64 bits is an error.", Code::Op(Op::Add)),
    ("Int->minus(other: Int): Int", "`-`", Code::Op(Op::Subtract)),
    ("Int->times(other: Int): Int", "`*`", Code::Op(Op::Multiply)),
    ("Int->div(other: Int): Int", "`/`, towards zero.", Code::Op(Op::Divide)),
    ("Int->mod(other: Int): Int", "`%`, with the sign of the target.", Code::Op(Op::RemInt)),
    ("Int->eq(other: Int): Boolean", "`==`", Code::Op(Op::Compare(Cond::EQ))),
    ("Int->float(): Float", "The nearest Float.", Code::Op(Op::IntToFloat)),
    ("Float->plus(other: Float): Float", "`+`", Code::Op(Op::Add)),
    ("Float->minus(other: Float): Float", "`-`", Code::Op(Op::Subtract)),
    ("Float->times(other: Float): Float", "`*`", Code::Op(Op::Multiply)),
    ("Float->div(other: Float): Float", "`/`", Code::Op(Op::Divide)),
    ("Float->neg(): Float", "Minus the number.", Code::Op(Op::NegFloat)),
    ("Float->eq(other: Float): Boolean", "`==`", Code::Op(Op::Compare(Cond::EQ))),
    ("Float->abs(): Float", "Without its sign.", Code::Op(Op::AbsFloat)),
    ("Float->sqrt(): Float", "The square root.", Code::Op(Op::Sqrt)),
    ("Float->truncate(): Int", "Without its fraction.", Code::Op(Op::FloatToInt)),
    ("Float->_floor(): Float", "", Code::Op(Op::Floor)),
    ("Boolean->eq(other: Boolean): Boolean", "`==`", Code::Op(Op::Compare(Cond::EQ))),
    ("[X]->sub(index: Int): X", "`v[index]`, from 0.", Code::Op(Op::GetElement)),
    ("[X]->length(): Int", "The number of elements.", Code::Op(Op::Length)),
    ("[X]->push(value: X): [X]", "A new vector that ends in `value`, in constant time.", Code::Op(Op::Extended)),
    ("[X]->_append(value: X): None", "", Code::Op(Op::Append)),
    ("Vec2->plus(other: Vec2): Vec2", "`+`", Code::Op(Op::Add)),
    ("Vec2->minus(other: Vec2): Vec2", "`-`", Code::Op(Op::Subtract)),
    ("Vec2->times(other: Vec2): Vec2", "`*`, part by part.", Code::Op(Op::Multiply)),
    ("Vec2->div(other: Vec2): Vec2", "`/`, part by part.", Code::Op(Op::Divide)),
    ("Vec2->x(): Float", "The first part.", Code::Op(Op::GetLane(0))),
    ("Vec2->y(): Float", "The second part.", Code::Op(Op::GetLane(1))),
    ("v3(x: Float, y: Float, z: Float): Vec3", "A point or direction in space.", Code::Op(Op::MakeVec)),
    ("Vec3->plus(other: Vec3): Vec3", "`+`", Code::Op(Op::Add)),
    ("Vec3->minus(other: Vec3): Vec3", "`-`", Code::Op(Op::Subtract)),
    ("Vec3->_times(other: Vec3): Vec3", "", Code::Op(Op::Multiply)),
    ("Vec3->_div(other: Vec3): Vec3", "", Code::Op(Op::Divide)),
    ("Vec3->dot(other: Vec3): Float", "The dot product.", Code::Op(Op::Dot)),
    ("Vec3->x(): Float", "The first part.", Code::Op(Op::GetLane(0))),
    ("Vec3->y(): Float", "The second part.", Code::Op(Op::GetLane(1))),
    ("Vec3->z(): Float", "The third part.", Code::Op(Op::GetLane(2))),
    // A Vec2 is a vector of three whose last part is never looked at.
    ("Vec3->_flat(): Vec2", "", Code::Same),
    ("_none(): None", "", Code::Nothing),
    ("_is_original(): Boolean", "", Code::IsOriginal),
];

pub(super) struct Builtin {
    pub target: Option<TypeName>,
    pub name: String,
    pub header: Header,
    pub code: Code,
    declaration: &'static str,
    doc: &'static str,
}

#[derive(Default)]
pub(super) struct Builtins {
    /// Functions and methods.
    pub named: HashMap<String, Vec<Builtin>>,
    /// Each with its help.
    pub constants: HashMap<&'static str, (&'static Expr, &'static str)>,
}

/// The `///` comment on the line before `position`.
fn doc_before(position: u32) -> &'static str {
    PRELUDE[..position as usize]
        .lines()
        .next_back()
        .and_then(|line| line.strip_prefix("/// "))
        .unwrap_or("")
}

pub(super) static BUILTINS: LazyLock<Builtins> = LazyLock::new(|| {
    static PARSED: LazyLock<File> =
        LazyLock::new(|| parse(PRELUDE, 0, false).expect("the prelude parses"));
    let mut builtins = Builtins::default();
    let mut add = |builtin: Builtin| {
        builtins
            .named
            .entry(builtin.name.clone())
            .or_default()
            .push(builtin)
    };
    let natives =
        natives::built_ins().map(|native| (native.name, native.doc, Code::Native(native)));
    for (declaration, doc, code) in OPERATIONS.iter().copied().chain(natives) {
        let (target, name, header) =
            parse_declaration(declaration).expect("a built-in's declaration parses");
        add(Builtin {
            target,
            name: name.text,
            header,
            code,
            declaration,
            doc,
        });
    }
    for function in &PARSED.functions {
        let text = &PRELUDE[function.span.start as usize..function.span.end as usize];
        let declaration = text
            .split_once(' ')
            .and_then(|(_, rest)| rest.split(" {").next())
            .unwrap_or(text);
        let (target, name, header) = (
            function.target.clone(),
            function.name.text.clone(),
            function.header.clone(),
        );
        add(Builtin {
            target,
            name,
            header,
            code: Code::Inline(&function.body),
            declaration,
            doc: doc_before(function.span.start),
        });
    }
    for step in &PARSED.steps {
        if let Kind::Let(constant) = &step.kind {
            builtins.constants.insert(
                &constant.name.text,
                (&constant.value, doc_before(step.span.start)),
            );
        }
    }
    builtins
});

pub(super) fn is_private(name: &str) -> bool {
    name.starts_with('_')
}

/// A plausible argument for the parameter `name` of type `ty`.
fn sample(name: &str, ty: &TypeName) -> String {
    let named = match ty {
        TypeName::Named(word) => word.text.as_str(),
        TypeName::Vector(element) => {
            return format!("[{}, {}]", sample("", element), sample("second", element));
        }
        TypeName::Function(..) => "f",
    };
    let text = match (named, name) {
        ("Int", "facets") => "12",
        ("Int", "index" | "start" | "from" | "join") => "1",
        ("Int" | "X", "") => "7",
        ("Int" | "X", _) => "3",
        ("Float", "degrees" | "twist" | "sharp_angle") => "45",
        ("Float", "") => "0.5",
        ("Float", "y" | "high" | "top") => "1.5",
        ("Float", _) => "2",
        ("Boolean", _) => "false",
        ("String", "") => "\"banana\"",
        ("String" | "Any", _) => "\"an\"",
        ("Vec2", "") => "v2(3, 4)",
        ("Vec2", _) => "v2(1, 2)",
        ("Vec3", "") => "v3(3, 4, 5)",
        ("Vec3", _) => "v3(1, 2, 3)",
        ("Solid", "") => "brick(6, 6, 6)",
        ("Solid", _) => "ovoid(4)",
        ("Slice", "") => "rectangle(6, 4)",
        ("Slice", _) => "circle(2.5)",
        ("Polygon", _) => "polygon([v2(0, 0), v2(4, 0), v2(0, 3)])",
        ("BoundingBox", _) => "Box(zero_v3, unit_v3)",
        ("BoundingRect", _) => "circle(2)->bounds()",
        ("RGBA", _) => "aqua",
        _ => "metal_gold",
    };
    text.to_owned()
}

impl Builtin {
    fn topic(&'static self) -> Topic {
        let args: Vec<_> = self
            .header
            .params
            .iter()
            .map(|(name, ty)| sample(&name.text, ty))
            .collect();
        let target = self
            .target
            .as_ref()
            .map_or_else(String::new, |ty| sample("", ty) + "->");
        let (text, example) = self.doc.split_once(" Example: ").map_or_else(
            || {
                (
                    self.doc,
                    format!("{target}{}({})", self.name, args.join(", ")),
                )
            },
            |(text, example)| (text, example.to_owned()),
        );
        let aliases = ALIASES
            .iter()
            .filter(|alias| alias.1 == self.name)
            .map(|alias| alias.0);
        let words = [self.name.as_str()].into_iter().chain(aliases).collect();
        Topic {
            words,
            usage: Some(self.declaration.to_owned()),
            text: text.to_owned(),
            example,
        }
    }
}

pub(super) fn topics() -> Vec<Topic> {
    let functions = BUILTINS
        .named
        .values()
        .flatten()
        .filter(|builtin| !is_private(&builtin.name))
        .map(Builtin::topic);
    let constant = |(&name, &(_, doc)): (&&'static str, &(_, &str))| Topic {
        words: vec![name],
        usage: Some(name.to_owned()),
        text: doc.to_owned(),
        example: name.to_owned(),
    };
    let mut topics: Vec<_> = functions
        .chain(BUILTINS.constants.iter().map(constant))
        .collect();
    topics.sort_by(|a, b| a.usage.cmp(&b.usage));
    topics
}

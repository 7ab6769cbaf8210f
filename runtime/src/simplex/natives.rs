//! The natives of Simplex. Each built-in's name is its declaration, in Simplex, which the compiler reads from
//! [`built_ins`]. Here are those for numbers, printing and products.

use glam::DVec3;
use polyvm_vm::{Call, Fault, MAX_ARRAY_WORDS, Native, Object, Param, Value, native};

use super::colors::Color;
use super::display::Writer;
use super::{Product, State, Type, bounds, colors, slices, solids, strings};
use crate::solid::{Boolean, Solid};
use crate::{Services, World};

pub fn built_ins() -> impl Iterator<Item = &'static Native> {
    let tables = [
        NUMBERS,
        GENERAL,
        strings::NATIVES,
        bounds::NATIVES,
        colors::NATIVES,
        solids::NATIVES,
        slices::NATIVES,
    ];
    std::iter::once(&RANGE).chain(tables.into_iter().flatten())
}

/// The compiler knows this one, and makes no vector when a `for` runs over it.
pub static RANGE: Native = native! {
    "Int->to(last: Int): [Int]",
    "From here to `last`, both included. Example: 1->to(5)",
    |_, first: i64, last: i64| -> Vec<i64> {
        let len = last.saturating_sub(first).saturating_add(1);
        if len > MAX_ARRAY_WORDS as i64 {
            return Err(Fault::ArraySize(len));
        }
        (first..=last).collect()
    }
};

/// The sine and cosine, exact at right angles.
pub(super) fn sin_cos(degrees: f64) -> (f64, f64) {
    let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
    if degrees % 90.0 == 0.0 && degrees != 0.0 {
        (sin.round() + 0.0, cos.round() + 0.0)
    } else {
        (sin, cos)
    }
}

/// The lower of two numbers if `sign` is 1, and the higher if it is -1. NaN wins, and -0 is below 0.
fn extreme(a: f64, b: f64, sign: f64) -> f64 {
    if a.is_nan() || !b.is_nan() && (a * sign).total_cmp(&(b * sign)).is_le() {
        a
    } else {
        b
    }
}

static NUMBERS: &[Native] = &[
    native! {
        "Int->pow(exponent: Int): Int",
        "`^`. A negative exponent is an error.",
        |_, base: i64, exponent: i64| -> i64 {
            if exponent < 0 {
                return Err(format!("an Int cannot be raised to the negative power {exponent}; make it a Float").into());
            }
            // Only 0, 1 and -1 have such high powers, and for them the parity is enough.
            base.checked_pow(exponent.min(64 + exponent % 2) as u32).ok_or(Fault::Overflow)?
        }
    },
    native!(
        "Float->mod(other: Float): Float",
        "`%`, with the sign of the target.",
        |_, a: f64, b: f64| -> f64 { a % b }
    ),
    native!("Float->pow(exponent: Float): Float", "`^`", |_,
                                                          a: f64,
                                                          b: f64|
     -> f64 {
        a.powf(b)
    }),
    native!(
        "Float->sin(): Float",
        "The sine of so many degrees.",
        |_, x: f64| -> f64 { sin_cos(x).0 }
    ),
    native!(
        "Float->cos(): Float",
        "The cosine of so many degrees.",
        |_, x: f64| -> f64 { sin_cos(x).1 }
    ),
    native!(
        "Float->tan(): Float",
        "The tangent of so many degrees.",
        |_, x: f64| -> f64 { (x % 180.0).to_radians().tan() }
    ),
    native!(
        "Float->asin(): Float",
        "The inverse sine, in degrees.",
        |_, x: f64| -> f64 { x.asin().to_degrees() }
    ),
    native!(
        "Float->acos(): Float",
        "The inverse cosine, in degrees.",
        |_, x: f64| -> f64 { x.acos().to_degrees() }
    ),
    native!(
        "Float->atan(): Float",
        "The inverse tangent, in degrees.",
        |_, x: f64| -> f64 { x.atan().to_degrees() }
    ),
    native!(
        "Float->atan2(x: Float): Float",
        "The angle of (x, target), in degrees.",
        |_, y: f64, x: f64| -> f64 { y.atan2(x).to_degrees() }
    ),
    native!("Float->exp(): Float", "e to this power.", |_,
                                                        x: f64|
     -> f64 {
        x.exp()
    }),
    native!("Float->ln(): Float", "The natural logarithm.", |_,
                                                             x: f64|
     -> f64 {
        x.ln()
    }),
    native!(
        "Float->min(other: Float): Float",
        "The lower, or NaN if either is.",
        |_, a: f64, b: f64| -> f64 { extreme(a, b, 1.0) }
    ),
    native!(
        "Float->max(other: Float): Float",
        "The higher, or NaN if either is.",
        |_, a: f64, b: f64| -> f64 { extreme(a, b, -1.0) }
    ),
    native!("Float->_round(): Float", "", |_, x: f64| -> f64 {
        x.round()
    }),
];

fn fail(fault: Fault) -> Result<(), Fault> {
    Err(fault)
}

static GENERAL: &[Native] = &[
    native! {
        "print(values: [Any]): String",
        "Prints the values as one line, and returns it.",
        |call, values: Vec<Object>| -> String {
            let (state, Services { printer, control, .. }) = call.host::<World>()?.state_and_services::<State>();
            let mut writer = Writer::new(&state.schema, control);
            values.into_iter().try_for_each(|value| writer.write(Value::Ref(Some(value)), &Type::Any))?;
            printer.print(&writer.text, "\n")?;
            writer.text
        }
    },
    native!(
        "_fail_index(index: Int, length: Int): None",
        "",
        |_, index: i64, len: i64| { fail(Fault::Index { index, len })? }
    ),
    native!(
        "_fail_lengths(a: Int, b: Int): None",
        "",
        |_, a: i64, b: i64| {
            fail(
                format!("these vectors must be equally long, but have {a} and {b} elements").into(),
            )?
        }
    ),
];

pub static IS_TRUE: Native = native!(
    "is_true",
    "Whether a boxed value counts as true.",
    |call, any: Object| -> bool {
        let schema = &call.host::<World>()?.state::<State>().schema;
        let (mut value, mut ty) = schema.unbox(any)?;
        if *ty == Type::Any {
            (value, ty) = schema.unbox(Object::from_value(value)?)?;
        }
        match ty {
            Type::Int | Type::Boolean | Type::None => bool::from_value(value)?,
            Type::Float => f64::from_value(value)? != 0.0,
            Type::String => !<&str>::from_value(value)?.is_empty(),
            Type::Vector(_) => Object::from_value(value)?.items().next().is_some(),
            Type::Vec2 => DVec3::from_value(value)?.truncate() != glam::DVec2::ZERO,
            Type::Vec3 => DVec3::from_value(value)? != DVec3::ZERO,
            Type::Rgba => <&Color>::from_value(value)?.0.truncate() != DVec3::ZERO,
            _ => true,
        }
    }
);

pub static ADD_TO_PRODUCT: Native = native!(
    "add_to_product",
    "Adds a boxed value to the product.",
    |call, any: Object| {
        let (
            state,
            Services {
                kernel, control, ..
            },
        ) = call.host::<World>()?.state_and_services::<State>();
        let State {
            schema,
            unfinished: (product, solids),
            ..
        } = state;
        let (value, ty) = schema.unbox(any)?;
        let mut writer = Writer::new(schema, control);
        if *ty == Type::Solid {
            solids.push(<&Solid>::from_value(value)?.clone());
        } else if ty.is_textual() {
            writer.write(value, ty)?;
            product
                .text
                .get_or_insert_default()
                .extend([&writer.text, "\n"]);
        } else {
            writer.twist(0, value, ty, kernel)?;
            product
                .twist
                .get_or_insert_default()
                .extend([&writer.text, "\n\n\n"]);
        }
    }
);

pub static FINISH_PRODUCT: Native = native!(
    "finish_product",
    "Unites the product's solids, and names it.",
    |call, name: &str| {
        let (state, Services { kernel, .. }) = call.host::<World>()?.state_and_services::<State>();
        let (product, solids) = std::mem::take(&mut state.unfinished);
        let solid = Some(Solid::combine(Boolean::Union, &solids).body(kernel)?)
            .filter(|body| body.triangle_count() > 0);
        if solid.is_none() && !solids.is_empty() {
            state.notes.push(format!(
                "the solids of `{name}` come to nothing, so it has no part"
            ));
        }
        state.add(Product {
            name: name.to_owned(),
            solid,
            ..product
        });
    }
);

fn answer(call: &mut Call<'_>, before: &str, any: Object<'_>) -> Result<(), Fault> {
    let (state, Services { kernel, .. }) = call.host::<World>()?.state_and_services::<State>();
    let schema = state.schema.clone();
    let (value, ty) = schema.unbox(any)?;
    if *ty == Type::Solid {
        let solid = Some(<&Solid>::from_value(value)?.body(kernel)?)
            .filter(|body| body.triangle_count() > 0);
        state.add(Product {
            name: Product::SHOWN.to_owned(),
            solid,
            ..Product::default()
        });
    }
    state
        .answers
        .push(format!("{before}{}", state.preview(value, ty)));
    Ok(())
}

pub static ANSWER: Native = native!(
    "answer",
    "Shows a boxed value in a conversation.",
    |call, before: &str, any: Object| { answer(call, before, any)? }
);

//! The list of Simplex's natives, and those for printing, products and the REPL.
//!
//! A built-in's name is its declaration in Simplex, and its doc string is its help. The compiler
//! reads both from [`built_ins`]. The other natives here have no name in the language: the compiler
//! emits calls to them by itself.

use glam::{DVec2, DVec3};
use polyvm_vm::{Fault, Native, Object, Param, Value, native};

use super::colors::Color;
use super::display::ValueWriter;
use super::{
    Product, State, Type, bounds, colors, lettering, modelling, numbers, sequences, slices, solids,
    strings,
};
use crate::World;
use crate::geometry::SourcePosition;
use crate::solid::{BooleanOp, Region, Solid};

/// Every native that a script or the prelude can call by name.
pub fn built_ins() -> impl Iterator<Item = &'static Native> {
    let tables = [
        numbers::NATIVES,
        GENERAL,
        strings::NATIVES,
        bounds::NATIVES,
        colors::NATIVES,
        solids::NATIVES,
        slices::NATIVES,
        modelling::NATIVES,
        lettering::NATIVES,
        sequences::NATIVES,
    ];
    std::iter::once(&RANGE).chain(tables.into_iter().flatten())
}

/// `first->to(last)`. The compiler knows this native, and makes no vector when a `for` runs over
/// it.
pub static RANGE: Native = native! {
    "Int->to(last: Int): [Int]",
    "The whole numbers from this one to `last`, both included. Example: 1->to(5)",
    |_, first: i64, last: i64| -> Vec<i64> {
        sequences::range_len(last.saturating_sub(first).saturating_add(1))?;
        (first..=last).collect()
    }
};

/// Lets a native that always fails be written as an expression with `?`.
fn fail(fault: Fault) -> Result<(), Fault> {
    Err(fault)
}

static GENERAL: &[Native] = &[
    native! {
        "print(values: [Any]): String",
        "Prints the values as one line, and returns it.",
        |call, values: Vec<Object>| -> String {
            let (state, services) = call.host::<World>()?.state_and_services::<State>();
            let mut writer = ValueWriter::new(&state.schema, &services.control);
            for value in values {
                writer.write(Value::Ref(Some(value)), &Type::Any)?;
            }
            services.printer.print(&writer.text, "\n")?;
            writer.text
        }
    },
    native! {
        "_fail(message: String): None",
        "",
        |_, message: &str| { fail(message.into())? }
    },
    native! {
        "_fail_index(index: Int, length: Int): None",
        "",
        |_, index: i64, len: i64| { fail(Fault::Index { index, len })? }
    },
    native! {
        "_fail_lengths(a: Int, b: Int): None",
        "",
        |_, a: i64, b: i64| {
            let message =
                format!("these vectors must be equally long, but have {a} and {b} elements");
            fail(message.into())?
        }
    },
];

/// The truth of a condition whose type the compiler does not test inline.
pub static IS_TRUE: Native = native! {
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
            Type::Vec2 => DVec3::from_value(value)?.truncate() != DVec2::ZERO,
            Type::Vec3 => DVec3::from_value(value)? != DVec3::ZERO,
            Type::Rgba => <&Color>::from_value(value)?.0.truncate() != DVec3::ZERO,
            _ => true,
        }
    }
};

/// Called with the value of each expression in a `produce` block. The value's type decides whether
/// it goes to the solid, the text file or the twist file.
pub static ADD_TO_PRODUCT: Native = native! {
    "add_to_product",
    "Adds a boxed value to the product.",
    |call, any: Object| {
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let (value, ty) = state.schema.unbox(any)?;
        let product = &mut state.open_product;
        let mut writer = ValueWriter::new(&state.schema, &services.control);

        if *ty == Type::Solid {
            state.open_solids.push(<&Solid>::from_value(value)?.clone());
        } else if ty.is_textual() {
            writer.write(value, ty)?;
            product.text.get_or_insert_default().extend([&writer.text, "\n"]);
        } else {
            writer.twist(0, value, ty, &services.kernel)?;
            product.twist.get_or_insert_default().extend([&writer.text, "\n\n\n"]);
            if *ty == Type::Slice {
                product.slices.push(<&Region>::from_value(value)?.clone());
            }
        }
    }
};

/// Called with the result of each call that gives a solid, in a program that records sources.
pub static MARK_SOURCE: Native = native! {
    "mark_source",
    "Notes which call has made a solid.",
    |_, solid: &Solid, source: i64| -> Solid {
        solid.marked(SourcePosition(source as u32))
    }
};

/// Called at the end of a `produce` block. This is where its lazy solids are evaluated.
pub static FINISH_PRODUCT: Native = native! {
    "finish_product",
    "Unites the product's solids, and names it.",
    |call, name: &str| {
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let mut product = std::mem::take(&mut state.open_product);
        let solids = std::mem::take(&mut state.open_solids);

        // A product of text alone need not start the kernel's threads.
        if !solids.is_empty() {
            product.set_solid(&Solid::combine(BooleanOp::Union, &solids), &services.kernel)?;
            if product.solid.is_none() {
                let note = format!("the solids of `{name}` come to nothing, so it has no part");
                state.notes.push(note);
            }
        }
        state.add_product(Product { name: name.to_owned(), ..product });
    }
};

/// Called with each value that the REPL is to show. A solid is evaluated, and becomes the product
/// named [`Product::SHOWN`].
pub static ANSWER: Native = native! {
    "answer",
    "Shows a boxed value in the REPL.",
    |call, prefix: &str, any: Object| {
        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let schema = state.schema.clone();
        let (value, ty) = schema.unbox(any)?;

        if *ty == Type::Solid {
            state.add_product(Product::shown(<&Solid>::from_value(value)?, &services.kernel)?);
        }
        state.answers.push(format!("{prefix}{}", state.preview(value, ty)));
    }
};

//! The built-in functions. Each module has a table of overloads, and then the bodies that are too
//! long for it. In the tables' closures, `s` is the sketch and `a` holds the arguments.
//!
//! They all run at compile time, on symbolic values. A body may add unknowns, constraints and
//! things to draw to the sketch.

mod circles;
mod lines;
mod measures;
mod numbers;
mod polygons;
mod transforms;

use self::Signature::{InOrder, Points};
use super::properties::PropertySet;
use super::sketch::Sketch;
use super::terms::Arguments;
use super::values::GeoValue;
use crate::syntax::tokens::Parsed;

/// The parameters of an overload. [`Term::fits`](super::terms::Term::fits) explains the letters.
#[derive(Clone, Copy)]
pub(super) enum Signature {
    /// One argument for each letter.
    InOrder(&'static str),
    /// The same, but the arguments may come in any order.
    AnyOrder(&'static str),
    /// The least and the most points, given one by one or as one collection.
    Points(usize, usize),
    /// One or more numbers.
    Numbers,
}

/// Evaluates a call, given the converted arguments and the properties of the call.
type BuiltinBody =
    for<'g> fn(&mut Sketch<'g>, Arguments<'g>, &PropertySet<'_>) -> Parsed<GeoValue<'g>>;

/// One way to call a built-in function.
pub(super) struct Overload {
    /// The function's name and then its aliases, separated by spaces.
    pub names: &'static str,
    pub signature: Signature,
    /// The text of its help.
    pub doc: &'static str,
    pub body: BuiltinBody,
}

const fn overload(
    names: &'static str,
    signature: Signature,
    doc: &'static str,
    body: BuiltinBody,
) -> Overload {
    Overload {
        names,
        signature,
        doc,
        body,
    }
}

const NOTHING: Signature = InOrder("");
const TRIANGLE: Signature = Points(3, 3);

/// Every overload. A call takes the first that fits.
pub(super) fn overloads() -> impl Iterator<Item = &'static Overload> {
    let tables = [
        measures::OVERLOADS,
        numbers::OVERLOADS,
        lines::OVERLOADS,
        circles::OVERLOADS,
        polygons::OVERLOADS,
        transforms::OVERLOADS,
    ];
    tables.into_iter().flatten()
}

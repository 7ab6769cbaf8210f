//! Numbers as text, for formats that write millions of them.
//!
//! Each function here has a fast path for the magnitudes that models have, and leaves the rest to a
//! general library. Both paths give the same text.

mod digits;
mod general;
mod shortest;
mod text;

pub(crate) use self::digits::integer;
pub(crate) use self::general::general;
pub(crate) use self::shortest::{Float, floats, format_floats};
pub(crate) use self::text::{NumberText, TripleLines, list, single, triple};

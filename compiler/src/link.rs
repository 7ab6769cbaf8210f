//! How a file in one language becomes part of a program in another.

use polyvm_runtime::growth::Job;
use polyvm_vm::{FuncId, Native};

use crate::builder::Builder;
use crate::diagnostic::Diagnostic;
use crate::geoscript;
use crate::language::Compilation;
use crate::source::FileId;

/// Adds the functions of a whole file to a builder.
pub(crate) type Linker = fn(&mut Builder, &mut Compilation<'_>, FileId) -> Result<Link, Vec<Diagnostic>>;

/// What a file offers to the program that imports it.
pub(crate) enum Link {
    /// One model. After `main` has run, `unite` makes a solid of what it built.
    Model { main: FuncId, unite: &'static Native },
    /// A model for each seed.
    Growth(Job),
    /// Points and numbers.
    Figure(Box<geoscript::Plan>),
}

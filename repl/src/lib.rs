//! One virtual machine for five small geometry languages.
//!
//! A [`Session`] compiles a script, runs it, and writes what it built:
//!
//! ```
//! use polyvm::{Options, Session};
//!
//! let mut session = Session::new("eisenscript", Options::default())?;
//! session.compile("tower.es", "10 * { y 1 ry 9 } box")?.run()?;
//! let stl = session.export_to_vec("stl")?;
//! assert_eq!(stl.len(), 84 + 10 * 12 * 50);
//! # Ok::<(), polyvm::Error>(())
//! ```
//!
//! - [`Session::model`] gives the model of any language as data, and [`Program::stream`] gives one
//!   that is too large to keep instance by instance.
//! - [`Error::diagnostics`] has the file, line and column of each mistake.
//! - A [`Handle`] cancels the work and watches its progress from another thread.
//! - A [`Job`] is a whole `polyvm run`, with its solids, pictures and animations.
//!
//! # Features
//!
//! The default feature `cli` builds the `polyvm` command, with its REPL and its live preview. A
//! program that only uses the library can turn it off, and then depends on no terminal or server
//! crate. `Engine` implements `clap::ValueEnum` only with `cli`.

#![warn(missing_docs)]

// Each of these modules uses only those that come after it in this order:
// `cli`, `lsp`, `repl`, `preview`, and then `disasm`, `export_args`, `statistics` and `process`.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod disasm;
#[cfg(feature = "cli")]
mod export_args;
#[cfg(feature = "cli")]
mod lsp;
#[cfg(feature = "cli")]
mod preview;
#[cfg(feature = "cli")]
mod process;
#[cfg(feature = "cli")]
mod repl;
#[cfg(feature = "cli")]
mod statistics;

#[doc(inline)]
pub use polyvm_session::{
    CameraPose, Diagnostic, Dialect, Engine, Error, ErrorKind, ExportOptions, Handle, Instance,
    Job, Location, Mesh, Model, Options, Part, Point, Program, Progress, Quality, Report, Session,
    Severity, Strut, UpAxis, Viewpoint,
};

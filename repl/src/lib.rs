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
//! A model too large to keep can be taken instance by instance, with [`Program::run_with_sink`].
//!
//! # Features
//!
//! The default feature `cli` builds the `polyvm` command, with its REPL and its live preview. A
//! program that only uses the library can turn it off, and then depends on no terminal or server
//! crate. `Engine` implements `clap::ValueEnum` only with `cli`.

#![warn(missing_docs)]

// Each of these modules uses only those that come after it in this order:
// `cli`, `repl`, `preview`, and then `disasm`, `statistics`, `timeline` and `process`.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod disasm;
#[cfg(feature = "cli")]
mod preview;
#[cfg(feature = "cli")]
mod process;
#[cfg(feature = "cli")]
mod repl;
#[cfg(feature = "cli")]
mod statistics;
#[cfg(feature = "cli")]
mod timeline;

#[doc(inline)]
pub use polyvm_session::{Engine, Error, ErrorKind, Instance, Options, Program, Session};

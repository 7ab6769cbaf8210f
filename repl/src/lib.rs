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

#![warn(missing_docs)]

#[doc(hidden)]
pub mod cli;
mod engine;
mod error;
mod exporter;
mod memory;
mod monitor;
mod names;
mod options;
mod preview;
mod program;
mod repl;
mod session;

pub use engine::Engine;
pub use error::{Error, ErrorKind};
pub use options::Options;
pub use program::{Instance, Program};
pub use session::Session;

//! Compiles scripts, runs them under limits of time and memory, and writes what they build.
//!
//! This crate ties the compiler, the engines and the file formats together. It knows nothing of
//! terminals, signals or servers, and it has two layers:
//!
//! - [`Session`], [`Program`] and the other types at the root are the library's stable API. The
//!   package `polyvm` re-exports them.
//! - The public modules, above all [`driver`], do the work. The `polyvm` command uses them
//!   directly, because it needs more than the stable API offers. They may change in any release.
//!
//! ```
//! use polyvm_session::{Options, Session};
//!
//! let mut session = Session::new("eisenscript", Options::default())?;
//! session.compile("row.es", "3 * { x 2 } box")?.run()?;
//! assert!(!session.export_to_vec("stl")?.is_empty());
//! # Ok::<(), polyvm_session::Error>(())
//! ```

#![warn(missing_docs)]

pub mod driver;
pub mod engine;
pub mod error;
pub mod exporter;
pub mod memory;
pub mod monitor;
pub mod names;
pub mod options;
mod program;
mod session;

pub use engine::Engine;
pub use error::{Error, ErrorKind};
pub use options::Options;
pub use program::{Instance, Program};
pub use session::Session;

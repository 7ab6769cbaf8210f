//! Compiles scripts, runs them under limits of time and memory, and writes what they build.
//!
//! This crate ties the compiler, the engines and the file formats together. It knows nothing of
//! terminals, signals or servers, and it has two layers:
//!
//! - [`Session`], [`Job`] and the other types at the root are the library's stable API. The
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
pub mod export_options;
pub mod exporter;
mod handle;
mod instance;
pub mod job;
pub mod memory;
mod model;
pub mod monitor;
pub mod names;
pub mod options;
mod program;
mod relay;
mod report;
mod reporter;
mod session;
mod solid;
mod template;

pub use engine::Engine;
pub use error::{Error, ErrorKind};
pub use export_options::ExportOptions;
pub use handle::{Handle, Progress};
pub use instance::Instance;
pub use job::Job;
pub use model::{Mesh, Model, Part, Point, Strut};
pub use options::Options;
pub use polyvm_compiler::{Dialect, Location, ResolvedDiagnostic as Diagnostic, Severity};
pub use polyvm_export::{CameraPose, Quality, UpAxis, Viewpoint};
pub use program::Program;
pub use report::Report;
pub use session::Session;

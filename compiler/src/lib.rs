//! The front ends: one folder for each language, over shared source text, diagnostics and a bytecode builder.
//!
//! ```
//! use polyvm_compiler::{Compilation, Language, Options, Sources};
//!
//! let mut sources = Sources::default();
//! let file = sources.add("tower.es", b"10 * { y 1 ry 9 } box").unwrap();
//! let options = Options::default();
//! let mut script = (Language::named("eisenscript").unwrap().open)(&options);
//! let compiled = script.compile(&mut Compilation::new(&mut sources, &options), file).unwrap();
//! assert_eq!(compiled.program.functions[0].name, "main");
//! ```

mod blox;
mod builder;
mod diagnostic;
mod edits;
mod eisenscript;
mod geoscript;
mod language;
mod lasting;
mod link;
mod simplex;
mod source;
mod suggest;
mod tokens;
mod tree;
mod zomic;

pub use builder::{DebugInfo, Stopped};
pub use diagnostic::{Diagnostic, Severity};
pub use language::{Compilation, Compiled, Dialect, LANGUAGES, Language, Options, Script, State, Topic};
pub use source::{FileId, LoadError, Position, Sources};
pub use suggest::closest;

//! The front ends: one folder for each language, over shared source text, diagnostics and a
//! bytecode builder.
//!
//! ```
//! use polyvm_compiler::{Compilation, LANGUAGES, Options, Sources, language_named};
//!
//! let mut sources = Sources::default();
//! let file = sources.add("tower.es", b"10 * { y 1 ry 9 } box").unwrap();
//! let options = Options::default();
//! let mut script = (language_named("eisenscript").unwrap().open)(&options);
//! let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
//! let compiled = script.compile(&mut compilation, file).unwrap();
//! assert_eq!(compiled.program.functions[0].name, "main");
//! ```

pub mod analysis;
mod blox;
mod codegen;
mod eisenscript;
mod geoscript;
mod index;
mod language;
mod language_options;
mod persistent_vm;
mod simplex;
mod syntax;
mod topic;
mod transcript;
mod zomic;

use std::path::Path;

pub use codegen::{Compiled, DebugInfo, PausedVm, StateView};
pub use language::{
    Compilation, Dialect, Language, Navigator, Options, Runner, Script, Snapshotter, Topic,
};
pub use syntax::diagnostic::{Diagnostic, Severity};
pub use syntax::resolved::ResolvedDiagnostic;
pub use syntax::source::{FileId, LoadError, Location, Position, Sources};
pub use syntax::suggest::closest;

/// Every language, in the order in which help lists them.
pub static LANGUAGES: &[&Language] = &[
    &eisenscript::LANGUAGE,
    &zomic::LANGUAGE,
    &simplex::LANGUAGE,
    &geoscript::LANGUAGE,
    &blox::LANGUAGE,
];

/// The language with this name or extension, in any letter case.
pub fn language_named(name: &str) -> Option<&'static Language> {
    let matches = |word: &str| word.eq_ignore_ascii_case(name);
    LANGUAGES
        .iter()
        .copied()
        .find(|language| matches(language.name) || matches(language.extension))
}

/// The language that a file's extension names.
pub fn language_of_path(path: &Path) -> Option<&'static Language> {
    LANGUAGES
        .iter()
        .copied()
        .find(|language| language.owns(path))
}

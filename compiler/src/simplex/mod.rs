//! Simplex, a typed language for printable solids.
//!
//! An input goes through these stages:
//!
//! 1. `modules` finds its imports, and has `lexer` and `parser` turn each file into an `ast`.
//! 2. `foreign` links the imports that are in other languages, and `assets` those that are not
//!    scripts.
//! 3. `check` checks the types, with the help of `symbols` and `builtins`, and builds the typed
//!    tree that the shared code generator lowers to bytecode.
//!
//! `script` drives the stages and runs the result, and `repl` answers the REPL's other questions.

mod assets;
mod ast;
mod builtins;
mod check;
mod foreign;
mod generated;
mod help;
mod index;
mod lexer;
mod modules;
mod parser;
mod repl;
mod script;
mod sliders;
mod symbols;
mod transcript;

use polyvm_runtime::ModelKind;

use self::script::Simplex;
use crate::language::Language;
use crate::language_options::LanguageOption;
use crate::syntax::habits::Habits;

static HABITS: Habits = Habits::new(include_str!("habits.txt"));

pub(crate) static LANGUAGE: Language = Language {
    name: "simplex",
    title: "Simplex",
    extension: "s3d",
    line_comment: "//",
    model_kind: ModelKind::Solids,
    options: &[
        LanguageOption::Defines,
        LanguageOption::Products,
        LanguageOption::Dialect,
        LanguageOption::Detail,
    ],
    open: |_| Box::new(Simplex::default()),
    is_unfinished: parser::is_unfinished,
    topics: help::topics,
    index: index::index,
    link: None,
};

#[cfg(test)]
mod tests {
    use super::{HABITS, LANGUAGE};

    #[test]
    fn each_habit_gets_its_advice() {
        HABITS.check_examples(&LANGUAGE);
    }
}

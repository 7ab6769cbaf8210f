//! End-to-end tests. They are one program, so that the engines are linked once.

mod command_line;
mod engines;
mod formats;
mod growth;
mod meshes;
mod random_bytecode;
mod repl;
mod scripts;
mod support;
mod terminal;
mod verifier;
mod viewer;
mod zome;

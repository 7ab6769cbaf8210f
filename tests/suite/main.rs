//! End-to-end tests. They are one program, so that the engines are linked once.

mod blocks;
mod command_line;
mod engines;
mod figures;
mod files;
mod formats;
mod front_ends;
mod generated;
mod growth;
mod imports;
mod limits;
mod meshes;
mod printing;
mod random_bytecode;
mod repl;
mod scripts;
mod solids;
mod support;
mod terminal;
mod verifier;
mod viewer;
mod zome;

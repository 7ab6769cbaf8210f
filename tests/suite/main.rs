//! End-to-end tests. They are one program, so that the engines are linked once.

mod blox;
mod command_line;
mod eisenscript;
mod engines;
mod files;
mod formats;
mod front_ends;
mod generated;
mod geoscript;
mod groups;
mod imports;
mod jit_costs;
mod layout;
mod limits;
mod mesh_files;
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
mod zomic;

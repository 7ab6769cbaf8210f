//! Prints the tables of `docs/performance.md`, by timing whole processes. `bench/figures` runs
//! this.

mod engines;
mod measure;
mod outputs;
mod peers;
mod scripts;
mod table;

use std::env;
use std::process::ExitCode;

/// Each table's name, with the function that prints it.
const TABLES: [(&str, fn()); 10] = [
    ("examples", outputs::examples),
    ("pictures", outputs::pictures),
    ("pages", outputs::pages),
    ("files", outputs::files),
    ("solids", outputs::solids),
    ("engines", engines::compare),
    ("growth", engines::growth),
    ("originals", peers::originals),
    ("lua", peers::lua),
    ("manifold", peers::manifold),
];

fn main() -> ExitCode {
    let names = TABLES.map(|(name, _)| name);
    let wanted: Vec<_> = env::args().skip(1).collect();
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!(
            "There is no table `{unknown}`. Choose from: {}",
            names.join(", ")
        );
        return ExitCode::FAILURE;
    }
    for (name, print_table) in TABLES {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            print_table();
        }
    }
    ExitCode::SUCCESS
}

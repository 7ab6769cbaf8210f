//! Prints Markdown tables.

use std::path::Path;

/// Starts a table.
pub fn header(columns: &[&str]) {
    println!("\n| {} |", columns.join(" | "));
    println!("|{}", "---|".repeat(columns.len()));
}

/// Prints a row that has some text, and then some measurements.
pub fn row(texts: &[&str], numbers: &[f64]) {
    let numbers: Vec<_> = numbers.iter().map(|&number| rounded(number)).collect();
    println!("| {} | {} |", texts.join(" | "), numbers.join(" | "));
}

/// The name of a script, as code.
pub fn name_of(script: &Path) -> String {
    format!("`{}`", script.file_name().unwrap_or_default().display())
}

/// A positive number to two significant digits, which is all that a noisy machine can tell.
fn rounded(number: f64) -> String {
    let short: f64 = format!("{number:.1e}").parse().expect("it is a number");
    let decimals = (1.0 - short.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{short:.decimals$}")
}

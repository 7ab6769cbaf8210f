//! The `polyvm run` command that builds the model on the page. The page adds its view, and quotes
//! the words for a shell.

use std::path::{self, Path};

use polyvm_compiler::Dialect;
use polyvm_session::driver::DriverConfig;

/// The words of a command that runs `file` with `config`, from any folder. If the model `moves`,
/// they choose its frame too.
pub(super) fn run_command(file: &Path, config: &DriverConfig, moves: bool) -> Vec<String> {
    let path = path::absolute(file).unwrap_or_else(|_| file.to_owned());
    let mut words = vec!["polyvm".to_owned(), "run".to_owned()];
    words.push(path.to_string_lossy().into_owned());

    // Joined to its option by `=`, a value that starts with a dash is still a value.
    let mut add = |option: &str, value: Option<String>| {
        words.extend(value.map(|value| format!("--{option}={value}")));
    };
    let language = config.language;
    let options = &config.front_end;
    let usual = polyvm_compiler::Options::default();
    add(
        "lang",
        (!language.owns(file)).then(|| language.name.to_owned()),
    );
    add("seed", Some(config.options.seed.to_string()));
    add("frames", moves.then(|| options.frames.to_string()));
    add("frame", moves.then(|| options.frame.to_string()));
    add(
        "products",
        options.products.as_ref().map(|names| names.join(",")),
    );
    add(
        "dialect",
        options.dialect.map(|it| dialect_name(it).to_owned()),
    );
    add("detail", options.detail.map(|sides| sides.to_string()));
    add(
        "max-solutions",
        options.max_solutions.map(|count| count.to_string()),
    );
    let is_unusual = options.max_display != usual.max_display;
    add(
        "max-display",
        is_unusual.then(|| options.max_display.to_string()),
    );

    for (name, value) in &config.options.defines {
        words.extend(["-D".to_owned(), format!("{name}={value}")]);
    }
    words
}

fn dialect_name(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Reference => "reference",
        Dialect::Original => "original",
    }
}

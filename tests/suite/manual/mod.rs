//! Runs what the README and the pages of `docs/` show.
//!
//! Each page has a folder of its own, with a copy of `examples/`, in which its fenced blocks are
//! tried from top to bottom. The words after the opening fence say how:
//!
//! | Fence | What must hold |
//! |---|---|
//! | `zomic`, or another language | The script runs with no error and no warning |
//! | `zomic star.zomic` | The same, and later blocks find it in that file |
//! | `zomic star.zomic faulty` | The script gets an error or a warning, for the page to show |
//! | `xml points.xml` | The text is saved in that file, which a later block uses |
//! | `console` | Each command after a `$` prints the lines below it |
//! | `repl` | Each input after a prompt is answered by the lines below it |
//! | `sh` | Each `polyvm` command is well formed. This is for those that are slow or never end |
//! | `rust` | In `docs/embedding.md` only. It is part of a test in `library/page.rs` |
//!
//! Any other block fails the test unless [`NOT_RUN`] lists it. `POLYVM_BLESS=1 cargo test manual`
//! rewrites what the `console` and `repl` blocks print.

mod commands;
mod coverage;
mod links;
mod page;
mod transcripts;

use std::{env, fs};

use polyvm_compiler::{Language, language_named};

use self::page::{Block, Page};
use crate::support::{Folder, files_under, project};

/// The blocks that cannot be run here: the page, how the block starts, and the reason.
const NOT_RUN: &[(&str, &str, &str)] = &[
    ("docs/architecture.md", "source ─▶", "It is a diagram"),
    ("docs/bytecode.md", "SetField {", "It is one row of a macro"),
    ("docs/editors.md", "vim.filetype", "It needs Neovim"),
    ("docs/editors.md", "local client", "It needs Neovim"),
    ("docs/editors.md", "language = [", "It needs Helix"),
];

fn is_excused(page: &Page, block: &Block) -> bool {
    NOT_RUN
        .iter()
        .any(|(name, start, _)| page.name == *name && block.body.starts_with(start))
}

fn folder_with_examples() -> Folder {
    let folder = Folder::empty();
    let examples = folder.path("examples");
    fs::create_dir(&examples).unwrap();
    for example in files_under(&project("examples")) {
        fs::copy(&example, examples.join(example.file_name().unwrap())).unwrap();
    }
    folder
}

/// Saves a script and runs it. `words` are those after the language on its fence.
fn run_script(
    folder: &Folder,
    language: &Language,
    words: &[&str],
    script: &str,
) -> Result<(), String> {
    let unnamed = format!("unnamed.{}", language.extension);
    let name = words.first().copied().unwrap_or(&unnamed);
    folder.write(name, script);

    let ran = folder.polyvm(&format!("run {name} --format summary"));
    let is_faulty = ran.status != Some(0) || ran.stderr.contains("warning");
    match (is_faulty, words.contains(&"faulty")) {
        (true, false) => Err(ran.stderr),
        (false, true) => Err("the script is marked as faulty, but runs well".to_owned()),
        _ => Ok(()),
    }
}

/// Tries one block. Returns what its text should be, which for a transcript is what really happens.
fn try_block(folder: &Folder, page: &Page, block: &Block) -> Result<String, String> {
    let words: Vec<_> = block.info.split_whitespace().collect();
    let language = words.first().and_then(|word| language_named(word));
    match (language, words.as_slice()) {
        (Some(language), [_, rest @ ..]) => run_script(folder, language, rest, block.body)?,
        (_, ["console"]) => return commands::replay(folder, block.body),
        (_, ["repl"]) => return transcripts::replay(folder, block.body),
        (_, ["sh"]) => commands::check_syntax(block.body)?,
        (_, ["rust"]) if page.name == "docs/embedding.md" => {}
        (_, [_, name]) if page.text[block.range.end..].contains(name) => {
            folder.write(name, block.body);
        }
        _ => return Err("no test runs this block; tag its fence, or add it to NOT_RUN".to_owned()),
    }
    Ok(block.body.to_owned())
}

/// Tries the blocks of a page, and describes each that fails.
fn try_page(page: &Page) -> Vec<String> {
    let is_blessing = env::var_os("POLYVM_BLESS").is_some();
    let folder = folder_with_examples();
    let mut failures = Vec::new();
    let mut corrections = Vec::new();
    for block in page.blocks() {
        if is_excused(page, &block) {
            continue;
        }
        let place = format!("{}:{}", page.name, block.line);
        match try_block(&folder, page, &block) {
            Ok(actual) if actual == block.body => {}
            Ok(actual) if is_blessing => corrections.push((block.range, actual)),
            Ok(actual) => failures.push(format!(
                "{place} shows\n{}but this happens:\n{actual}",
                block.body
            )),
            Err(problem) => failures.push(format!("{place}: {problem}")),
        }
    }

    if !corrections.is_empty() {
        let mut text = page.text.clone();
        for (range, actual) in corrections.into_iter().rev() {
            text.replace_range(range, &actual);
        }
        fs::write(project(&page.name), text).unwrap();
    }
    failures
}

#[test]
fn every_block_does_what_its_page_shows() {
    let failures: Vec<_> = Page::all().iter().flat_map(try_page).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn each_excuse_is_for_one_block() {
    for (name, start, _) in NOT_RUN {
        let page = Page::read(name);
        let blocks = page.blocks();
        let excused = blocks.iter().filter(|block| block.body.starts_with(start));
        assert_eq!(excused.count(), 1, "`{start}` in {name}");
    }
}

#[test]
fn a_block_that_is_wrong_or_unknown_fails() {
    let problem_with = |info: &str, body: &str| {
        let page = Page {
            name: "page.md".to_owned(),
            text: format!("# Title\n\n```{info}\n{body}\n```\n"),
        };
        let block = page.blocks().pop().unwrap();
        try_block(&Folder::empty(), &page, &block).unwrap_err()
    };
    assert!(problem_with("", "box").contains("no test runs"));
    assert!(problem_with("xml unused.xml", "<a/>").contains("no test runs"));
    assert!(problem_with("zomic", "blue 99").contains("no blue axis"));
    assert!(problem_with("zomic a.zomic faulty", "blue 2").contains("runs well"));
    assert!(problem_with("sh", "polyvm run a.es --colour").contains("--colour"));
    assert!(problem_with("sh", "polyvm run examples/none.es").contains("none.es"));
    assert!(problem_with("console", "$ ls").contains("ls"));
}

//! The reference pages leave nothing out, and name no option that does not exist.

use std::collections::BTreeSet;

use polyvm_compiler::LANGUAGES;

use super::page::Page;
use crate::support::Folder;

/// The words in the code spans of `pages`. A word may hold `-`, as an option does.
fn words_in_code(pages: &[&Page]) -> BTreeSet<String> {
    let spans = pages.iter().flat_map(|page| page.code_spans());
    spans.flat_map(|span| words(&span)).collect()
}

fn words(text: &str) -> Vec<String> {
    let is_in_word = |c: char| c.is_alphanumeric() || "_-".contains(c);
    let text = text.replace("->", " ");
    let words = text.split(|c| !is_in_word(c));
    words
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

#[test]
fn each_word_of_the_help_is_on_a_page_of_its_language() {
    // These are the titles of topics, and not words of a language.
    let titles = ["expressions", "functions", "parameters"];
    let all_pages = Page::all();
    let mut missing = Vec::new();
    for language in LANGUAGES {
        let prefix = format!("docs/{}", language.name);
        let is_about_it = |page: &&Page| page.name.starts_with(&prefix);
        let pages: Vec<_> = all_pages.iter().filter(is_about_it).collect();
        let documented = words_in_code(&pages);
        for topic in (language.topics)() {
            for word in words(&topic.words.join(" ")) {
                if !documented.contains(&word) && !titles.contains(&word.as_str()) {
                    missing.push(format!("{}: {word}", language.name));
                }
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

/// The first words of the rows under the heading `Commands:` of `polyvm --help`.
fn commands() -> Vec<String> {
    let help = Folder::empty().polyvm("--help").ok();
    let rows = help.text().lines().skip_while(|line| *line != "Commands:");
    rows.skip(1)
        .map_while(|row| row.split_whitespace().next())
        .map(str::to_owned)
        .collect()
}

fn is_long_option(word: &str) -> bool {
    word.strip_prefix("--")
        .is_some_and(|name| name.starts_with(char::is_alphabetic))
}

/// The long options in the help of any command.
fn options() -> BTreeSet<String> {
    let mut help = String::new();
    for command in commands().iter().map(String::as_str).chain([""]) {
        let ran = Folder::empty().polyvm(&format!("help {command}"));
        help += ran.ok().text();
    }
    let words = words(&help).into_iter();
    words.filter(|word| is_long_option(word)).collect()
}

#[test]
fn the_command_line_page_has_every_command_and_option() {
    let page = Page::read("docs/command-line.md");
    for command in commands() {
        let usage = format!("`polyvm {command}");
        assert!(page.text.contains(&usage), "no row for {usage}`");
    }
    let mut documented = words_in_code(&[&page]);
    documented.retain(|word| is_long_option(word));
    let options = options();
    let differences: Vec<_> = options.symmetric_difference(&documented).collect();
    assert!(
        differences.is_empty(),
        "only one of `--help` and the page has {differences:?}"
    );
}

#[test]
fn every_option_that_a_page_mentions_exists() {
    let options = options();
    let is_known = |word: &String| !is_long_option(word) || options.contains(word);
    for page in Page::all() {
        // An option that stands alone may be cargo's, and Blox has an operator `--x`.
        let mentions_cargo = page.text.contains("cargo ");
        let is_lone_option = |span: &str| span.starts_with("--") && span != "--x";
        for span in page.code_spans() {
            if span.starts_with("polyvm ") || (is_lone_option(&span) && !mentions_cargo) {
                let name = &page.name;
                assert!(words(&span).iter().all(is_known), "`{span}` in {name}");
            }
        }
    }
}

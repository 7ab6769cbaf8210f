//! `:help`.

use polyvm_compiler::{Language, Topic, closest};
use polyvm_session::Error;
use polyvm_session::error::usage_error;

use super::command_table::{COMMANDS, CommandInfo};

/// The list of keywords is wrapped to about the width of the list of commands above it.
const WRAP_COLUMN: usize = 100;

/// Explains a keyword, a built-in or a command. With no `word`, it lists them all.
pub(super) fn explain(language: &Language, word: &str) -> Result<String, Error> {
    let topics = (language.topics)();
    let keywords: Vec<_> = topics
        .iter()
        .flat_map(|topic| &topic.words)
        .copied()
        .collect();
    if word.is_empty() {
        return Ok(overview(language, keywords));
    }

    // An overloaded built-in has several topics.
    let mut explanations = Vec::new();
    for topic in &topics {
        if topic
            .words
            .iter()
            .any(|known| known.eq_ignore_ascii_case(word))
        {
            explanations.push(describe_topic(topic));
        }
    }
    if !explanations.is_empty() {
        return Ok(explanations.join("\n"));
    }

    let name = word.trim_start_matches(':');
    if let Some(command) = COMMANDS
        .iter()
        .find(|command| command.name_without_colon() == name)
    {
        return Ok(describe_command(command));
    }

    let hint = match closest(word, keywords) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => "`:help` lists the words".to_owned(),
    };
    let title = language.title;
    Err(usage_error(format!(
        "{title} has no keyword or built-in `{word}`; {hint}"
    )))
}

fn overview(language: &Language, mut keywords: Vec<&str>) -> String {
    keywords.sort_unstable();
    keywords.dedup();
    let commands: Vec<_> = COMMANDS.iter().map(describe_command).collect();
    format!(
        "{}\n\nAnything else is {}. `:help WORD` explains:\n{}",
        commands.join("\n"),
        language.title,
        wrap(&keywords)
    )
}

fn describe_command(command: &CommandInfo) -> String {
    let usage = format!("{} {}", command.name, command.argument);
    format!("{usage:24}{}", command.purpose)
}

fn describe_topic(topic: &Topic) -> String {
    let usage = match &topic.usage {
        Some(usage) => format!("{usage}\n  "),
        None => String::new(),
    };
    let example = topic.example.replace('\n', "\n    ");
    format!("{usage}{}\n    {example}", topic.text)
}

/// Fills lines with `words`, each line indented by two spaces.
fn wrap(words: &[&str]) -> String {
    let mut lines = vec![String::from(" ")];
    for word in words {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WRAP_COLUMN => *line += &format!(" {word}"),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

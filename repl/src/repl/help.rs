//! `:help`.

use polyvm_compiler::{Language, Topic, closest};

use super::commands::COMMANDS;
use crate::Error;

const WIDTH: usize = 100;

pub(super) fn explain(language: &Language, word: &str) -> Result<String, Error> {
    let command_line = |&(name, argument, purpose): &(&str, &str, &str)| {
        format!("{:24}{purpose}", format!("{name} {argument}"))
    };
    let topics = (language.topics)();
    let mut words: Vec<_> = topics
        .iter()
        .flat_map(|topic| &topic.words)
        .copied()
        .collect();
    if word.is_empty() {
        words.sort_unstable();
        words.dedup();
        let commands: Vec<_> = COMMANDS.iter().map(command_line).collect();
        let title = language.title;
        return Ok(format!(
            "{}\n\nAnything else is {title}. `:help WORD` explains:\n{}",
            commands.join("\n"),
            wrapped(&words)
        ));
    }

    let found: Vec<_> = topics
        .iter()
        .filter(|topic| {
            topic
                .words
                .iter()
                .any(|known| known.eq_ignore_ascii_case(word))
        })
        .collect();
    if !found.is_empty() {
        let text = |topic: &&Topic| {
            let usage = topic
                .usage
                .as_ref()
                .map_or_else(String::new, |usage| format!("{usage}\n  "));
            format!(
                "{usage}{}\n    {}",
                topic.text,
                topic.example.replace('\n', "\n    ")
            )
        };
        return Ok(found.iter().map(text).collect::<Vec<_>>().join("\n"));
    }
    COMMANDS
        .iter()
        .find(|command| command.0[1..] == *word.trim_start_matches(':'))
        .map(command_line)
        .ok_or_else(|| {
            let hint = closest(word, words).map_or("`:help` lists the words".to_owned(), |guess| {
                format!("did you mean `{guess}`?")
            });
            Error::usage(format!(
                "{} has no keyword or built-in `{word}`; {hint}",
                language.title
            ))
        })
}

fn wrapped(words: &[&str]) -> String {
    let mut lines = vec![String::from(" ")];
    for word in words {
        match lines
            .last_mut()
            .filter(|line| line.len() + word.len() < WIDTH)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

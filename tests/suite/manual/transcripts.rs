//! Replays the sessions of `repl` blocks.

use polyvm_compiler::language_named;

use super::commands::terminal_output;
use crate::support::Folder;

/// One input, and what the page gives as its answer.
struct Exchange<'a> {
    /// The name of a language, or `debug`.
    prompt: &'a str,
    input: String,
    answer: String,
}

fn exchanges(transcript: &str) -> Result<Vec<Exchange<'_>>, String> {
    let mut exchanges: Vec<Exchange> = Vec::new();
    let mut lines = transcript.split_inclusive('\n');
    while let Some(line) = lines.next() {
        let (prompt, first_line) = line.split_once("> ").unwrap_or_default();
        let language = language_named(prompt);
        if language.is_none() && prompt != "debug" {
            let latest = exchanges.last_mut().ok_or("the first line has no prompt")?;
            latest.answer += line;
            continue;
        }

        // The further lines of an input have no prompt.
        let mut input = first_line.to_owned();
        while let Some(language) = language
            && !input.starts_with(':')
            && (language.is_unfinished)(&input)
        {
            input += lines.next().ok_or("the last input is unfinished")?;
        }
        exchanges.push(Exchange {
            prompt,
            input,
            answer: String::new(),
        });
    }
    Ok(exchanges)
}

/// All that a new REPL answers to the inputs of `exchanges`.
fn answers_to(folder: &Folder, exchanges: &[Exchange]) -> String {
    let command = folder.command(&format!("repl --lang {}", exchanges[0].prompt));
    let input: String = exchanges.iter().map(|it| it.input.as_str()).collect();
    terminal_output(command, &input)
}

/// Types the inputs of a transcript, and returns it with the answers that they really get.
pub fn replay(folder: &Folder, transcript: &str) -> Result<String, String> {
    let exchanges = exchanges(transcript)?;
    let shown: String = exchanges.iter().map(|it| it.answer.as_str()).collect();
    if answers_to(folder, &exchanges) == shown {
        return Ok(transcript.to_owned());
    }

    // A piped REPL has no prompts to divide its answers, so each is found as what one more input
    // adds to a session.
    let mut actual = String::new();
    let mut earlier = String::new();
    for (index, Exchange { prompt, input, .. }) in exchanges.iter().enumerate() {
        let answers = answers_to(folder, &exchanges[..=index]);
        let answer = answers
            .strip_prefix(&earlier)
            .ok_or_else(|| format!("the answers differ from run to run:\n{answers}"))?;
        actual += &format!("{prompt}> {input}{answer}");
        earlier = answers;
    }
    Ok(actual)
}

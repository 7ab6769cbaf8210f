//! The help topics that a language offers in the REPL and in an editor.

use crate::index::Kind;

/// What marks a line of a help file as part of an example.
const EXAMPLE_INDENT: &str = "    ";

/// Help for one keyword or built-in.
#[derive(Clone, Debug)]
pub struct Topic {
    /// Its spellings.
    pub words: Vec<&'static str>,
    /// What its words are. Those of a help file count as keywords.
    pub kind: Kind,
    /// The declaration of a built-in.
    pub usage: Option<String>,
    pub text: String,
    pub example: String,
}

impl Topic {
    /// Reads a help file, which has one paragraph for each topic. A paragraph's first line has the
    /// words, its indented lines are the example, and its other lines explain.
    ///
    /// The file is embedded just as it was checked out, so its lines may end in CR LF.
    pub(crate) fn parse_all(file: &'static str) -> Vec<Self> {
        let lines: Vec<_> = file.lines().collect();
        lines
            .split(|line| line.is_empty())
            .filter_map(Self::parse)
            .collect()
    }

    fn parse(paragraph: &[&'static str]) -> Option<Self> {
        let (heading, body) = paragraph.split_first()?;
        let mut text = Vec::new();
        let mut example = Vec::new();
        for &line in body {
            match line.strip_prefix(EXAMPLE_INDENT) {
                Some(code) => example.push(code),
                None => text.push(line),
            }
        }
        Some(Self {
            words: heading.split_whitespace().collect(),
            kind: Kind::Keyword,
            usage: None,
            text: text.join("\n"),
            example: example.join("\n"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_help_file_reads_alike_with_either_line_end() {
        let unix = "hue h\nTurns\nthe hue.\n    { h 9 }\n    box\n\nbox\nA cube.\n";
        let windows = unix.replace('\n', "\r\n").leak();
        for file in [unix, windows] {
            let [hue, cube] = &Topic::parse_all(file)[..] else {
                panic!("there should be two topics");
            };
            assert_eq!(hue.words, ["hue", "h"]);
            assert_eq!(hue.text, "Turns\nthe hue.");
            assert_eq!(hue.example, "{ h 9 }\nbox");
            assert_eq!(cube.words, ["box"]);
            assert_eq!(cube.text, "A cube.");
        }
    }
}

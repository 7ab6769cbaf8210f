//! Reads a page of Markdown, as far as these tests need: its fenced blocks and the prose between.

use std::fs;
use std::ops::Range;

use crate::support::{files_under, project};

const FENCE: &str = "```";

pub struct Page {
    /// The path from the root of the repository.
    pub name: String,
    pub text: String,
}

/// A fenced block.
pub struct Block<'a> {
    /// The words after the opening fence.
    pub info: &'a str,
    /// The lines between the fences.
    pub body: &'a str,
    /// Where `body` is in the page's text.
    pub range: Range<usize>,
    /// The line of the opening fence, counting from 1.
    pub line: usize,
}

impl Page {
    pub fn read(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: fs::read_to_string(project(name)).unwrap(),
        }
    }

    /// The pages of `docs/`, and the two at the root.
    pub fn all() -> Vec<Self> {
        let mut pages = vec![Self::read("README.md"), Self::read("CONTRIBUTING.md")];
        for path in files_under(&project("docs")) {
            if path.extension().is_some_and(|extension| extension == "md") {
                let name = path.strip_prefix(project("")).unwrap();
                pages.push(Self::read(name.to_str().unwrap()));
            }
        }
        pages
    }

    pub fn blocks(&self) -> Vec<Block<'_>> {
        let mut blocks = Vec::new();
        let mut opening = None;
        let mut end = 0;
        for (index, line) in self.text.split_inclusive('\n').enumerate() {
            let start = end;
            end += line.len();
            let Some(info) = line.trim().strip_prefix(FENCE) else {
                continue;
            };
            match opening.take() {
                None => opening = Some((info, end, index + 1)),
                Some((info, body_start, line)) => blocks.push(Block {
                    info,
                    body: &self.text[body_start..start],
                    range: body_start..start,
                    line,
                }),
            }
        }
        assert!(opening.is_none(), "{} has an unclosed block", self.name);
        blocks
    }

    /// The text without its fenced blocks.
    pub fn prose(&self) -> String {
        self.text.split(FENCE).step_by(2).collect()
    }

    /// What stands between backticks in the prose.
    pub fn code_spans(&self) -> Vec<String> {
        let prose = self.prose();
        let spans = prose.split('`').skip(1).step_by(2);
        spans.map(str::to_owned).collect()
    }
}

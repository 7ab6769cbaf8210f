//! What to say of a word: the declaration of a script's name, or the help for a built-in.

use super::Analysis;
use super::resolve::folded;
use crate::index::{Definition, Kind, Meaning};
use crate::topic::Topic;

/// The most lines of a comment to show with a definition. A longer one is hardly about it alone.
const MAX_COMMENT_LINES: usize = 20;

/// What there is to say of one definition or overload. Any part may be empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Explanation {
    /// The line comments just above the definition, as they are written.
    pub comment: String,
    /// The declaration, with its types.
    pub signature: String,
    /// The text of the help topic, which has code in backquotes.
    pub help: String,
    pub example: String,
}

impl From<&Topic> for Explanation {
    fn from(topic: &Topic) -> Self {
        Self {
            comment: String::new(),
            signature: topic.usage.clone().unwrap_or_default(),
            help: topic.text.clone(),
            example: topic.example.clone(),
        }
    }
}

impl Analysis {
    /// Explains a `word` of this kind, by its meaning if it has one.
    pub(super) fn explain(
        &self,
        word: &str,
        kind: Kind,
        meaning: Option<&Meaning>,
    ) -> Vec<Explanation> {
        match meaning {
            Some(Meaning::Defined(id)) => vec![self.declaration(&self.index.definitions[id.0])],
            Some(&Meaning::BuiltIn { kind, word, usage }) => self.help(word, kind, usage),
            Some(Meaning::File(_)) => Vec::new(),
            None if matches!(kind, Kind::Name | Kind::Comment | Kind::String) => Vec::new(),
            None => self.help(&folded(&self.index, word), kind, None),
        }
    }

    /// The topics for `word`: that of the overload `usage`, or those of this kind, or any.
    fn help(&self, word: &str, kind: Kind, usage: Option<&str>) -> Vec<Explanation> {
        let fit = |topic: &Topic| {
            let is_overload = usage.is_some() && topic.usage.as_deref() == usage;
            (is_overload, topic.kind == kind)
        };
        let topics = || self.glossary.named(word).map(|(_, topic)| topic);
        let best = topics().map(fit).max();
        let chosen = topics().filter(|topic| Some(fit(topic)) == best);
        chosen.map(Explanation::from).collect()
    }

    fn declaration(&self, definition: &Definition) -> Explanation {
        Explanation {
            comment: self.comment_above(definition),
            signature: definition.signature.clone(),
            ..Explanation::default()
        }
    }

    /// The line comments that lead up to a definition that starts its line.
    fn comment_above(&self, definition: &Definition) -> String {
        let Some(file) = self.sources.file_of(definition.extent) else {
            return String::new();
        };
        let (text, start) = self.sources.text(file);
        let offset = text.floor_char_boundary((definition.extent.start - start) as usize);
        let Some(above) = text[..offset]
            .trim_end_matches([' ', '\t'])
            .strip_suffix('\n')
        else {
            return String::new();
        };

        let lines = above.rsplit('\n').map(str::trim);
        let comments = lines.take_while(|line| line.starts_with(self.language.line_comment));
        let mut comments: Vec<_> = comments.take(MAX_COMMENT_LINES).collect();
        comments.reverse();
        comments.join("\n")
    }
}

//! A language's help topics, by word.

use hashbrown::HashMap;

use crate::index::Kind;
use crate::topic::Topic;

pub(super) struct Glossary {
    topics: Vec<Topic>,
    /// The positions in `topics` of those that have each word.
    by_word: HashMap<&'static str, Vec<usize>>,
}

impl Glossary {
    pub fn new(topics: Vec<Topic>) -> Self {
        let mut by_word: HashMap<_, Vec<_>> = HashMap::new();
        for (position, topic) in topics.iter().enumerate() {
            for &word in &topic.words {
                by_word.entry(word).or_default().push(position);
            }
        }
        Self { topics, by_word }
    }

    /// The topics that have `word`, each with its own copy of the word.
    pub fn named(&self, word: &str) -> impl Iterator<Item = (&'static str, &Topic)> + use<'_> {
        let entry = self.by_word.get_key_value(word);
        entry.into_iter().flat_map(move |(&word, positions)| {
            positions.iter().map(move |&at| (word, &self.topics[at]))
        })
    }

    /// The words that can stand alone, which leaves out the methods. Some come more than once.
    pub fn bare_words(&self) -> impl Iterator<Item = (&'static str, Kind)> {
        let bare = self.topics.iter().filter(|it| it.kind != Kind::Method);
        bare.flat_map(|topic| topic.words.iter().map(|&word| (word, topic.kind)))
    }
}

//! Keeps replaced definitions, under new names, for the inputs that used them.
//!
//! A file has one meaning for each name, but a session may have had several. The technique is
//! *renaming*, as in static single assignment, and it works on the words of the text. A function
//! that called the old definition calls the new one from then on, so it is needed in two copies:
//!
//! ```text
//! typed                           saved
//! int size() { return 1; }        int size_1() { return 1; }
//! int area() { size() * size() }  int area_1() { size_1() * size_1() }
//!                                 int area() { size() * size() }
//! print(area());                  print(area_1());
//! int size() { return 2; }        int size() { return 2; }
//! print(area());                  print(area());
//! ```
//!
//! Old definitions that nothing uses are then dropped, so a function that was only corrected
//! appears once. This serves Simplex and Blox, whose words, strings and comments are alike.

use hashbrown::{HashMap, HashSet};
use logos::Logos;
use polyvm_vm::Span;
use rpds::ListSync;

use super::Edits;
use super::edits::{Piece, push_input};
use crate::syntax::source::{FileId, Sources};
use crate::syntax::tokens::{LexError, quoted, skip_comment};

/// The words by which a Simplex expression can do more than give a value.
const EFFECTS: [&str; 2] = [":=", "print"];

/// What a stretch of an input is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Function,
    Type,
    /// A statement that is there only to give a name its value, or to show a value.
    Value,
    /// A name whose declaration must stay, whether or not it is used.
    Declarator,
}

/// A top-level definition. The name of a method starts with `->`, and a value that was only shown
/// has an empty one.
#[derive(Clone)]
pub(crate) struct Definition {
    pub name: String,
    pub role: Role,
    pub span: Span,
}

/// A definition that a later input has replaced.
#[derive(Clone)]
pub(crate) struct Redefinition {
    pub earlier: Definition,
    /// Where the later input starts.
    pub input_start: u32,
    /// Statements mean the earlier definition up to here, as the second `x` of `let x = [x]` does.
    pub old_until: u32,
    /// Where the new definition has its name, which always has the new meaning.
    pub name_start: u32,
    /// Whether the functions that used the earlier definition use the new one from now on.
    pub updates_users: bool,
}

impl Redefinition {
    /// A replacement that holds for the whole of the input that makes it.
    pub fn hoisted(earlier: Definition, input_start: u32, updates_users: bool) -> Self {
        Self {
            earlier,
            input_start,
            old_until: input_start,
            name_start: input_start,
            updates_users,
        }
    }
}

/// The redefinitions of a session, newest first. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct Redefinitions(ListSync<Redefinition>);

impl Redefinitions {
    pub fn push(&mut self, redefinition: Redefinition) {
        self.0.push_front_mut(redefinition);
    }

    /// The definitions that have been replaced.
    pub fn replaced(&self) -> impl Iterator<Item = &Definition> {
        self.0.iter().map(|redefinition| &redefinition.earlier)
    }

    /// The `inputs` as one script, with the `edits` made. The `current` definitions must include
    /// every function and type that has not been replaced.
    pub fn apply(
        &self,
        current: Vec<Definition>,
        edits: &Edits,
        sources: &Sources,
        inputs: &[FileId],
    ) -> String {
        if self.0.is_empty() {
            return edits.apply(sources, inputs);
        }
        let definitions = current.into_iter().chain(self.replaced().cloned());
        let mut text = SessionText::new(definitions.collect(), edits.clone(), sources, inputs);
        for redefinition in &self.0.reverse() {
            text.set_aside(redefinition);
        }
        text.into_script()
    }
}

#[derive(Logos)]
#[logos(error = LexError)]
enum Lexeme {
    #[regex(r"(->\s*)?[A-Za-z_][A-Za-z0-9_]*|:=")]
    Word,
    /// Text in which a word is not the name of anything at the top level.
    #[regex(r"(\.|::)\s*[A-Za-z_][A-Za-z0-9_]*|[A-Za-z_][A-Za-z0-9_]*::[A-Za-z_][A-Za-z0-9_]*")]
    #[regex(r"[0-9][A-Za-z0-9_]*")]
    #[regex(r"//[^\n]*", allow_greedy = true)]
    #[token("/*", |lexer| skip_comment(lexer).map(drop))]
    #[token("\"", |lexer| quoted(lexer, '"', true))]
    #[token("'", |lexer| quoted(lexer, '\'', false))]
    Other,
}

/// A word, with the text that leads up to it.
#[derive(Clone)]
struct Token {
    text: String,
    /// The word without any spaces. It is empty for the text after the last word.
    word: String,
    position: u32,
}

impl Token {
    fn without_word(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            word: String::new(),
            position: 0,
        }
    }
}

/// A definition, or the text between two.
#[derive(Clone)]
struct Item {
    /// The index of the input that it is from.
    input: usize,
    definition: Option<Definition>,
    tokens: Vec<Token>,
    /// Whether it belongs to an earlier state of the session, and is kept only if it is needed.
    is_old: bool,
}

impl Item {
    fn role(&self) -> Option<Role> {
        self.definition.as_ref().map(|definition| definition.role)
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().map(|token| &*token.word)
    }

    /// Its name, if it is a function that later inputs can call and it starts before `position`.
    fn current_function(&self, position: u32) -> Option<&str> {
        let Definition { name, role, span } = self.definition.as_ref()?;
        (*role == Role::Function && !self.is_old && span.start < position).then_some(name)
    }

    /// Adds `suffix` to each of the `names` where it has the meaning that `redefinition` ends.
    fn rename(&mut self, names: &HashSet<String>, suffix: &str, redefinition: &Redefinition) {
        let end = match self.role() {
            // The fields of a type may have the names of functions and variables.
            Some(Role::Type) if redefinition.earlier.role != Role::Type => return,
            Some(Role::Function) => redefinition.input_start,
            _ => redefinition.old_until,
        };
        let mut is_changed = false;
        for token in &mut self.tokens {
            if token.position < end
                && token.position != redefinition.name_start
                && names.contains(&token.word)
            {
                token.text += suffix;
                token.word += suffix;
                is_changed = true;
            }
        }
        if let Some(definition) = &mut self.definition
            && is_changed
        {
            // A value that was only shown is of no interest once what it came from has changed.
            self.is_old |= definition.name.is_empty();
            if self.is_old && names.contains(&definition.name) {
                definition.name += suffix;
            }
        }
    }
}

/// The text of all the inputs, as it is being renamed.
struct SessionText {
    items: Vec<Item>,
    /// Every word that is in use.
    words: HashSet<String>,
}

impl SessionText {
    fn new(
        mut definitions: Vec<Definition>,
        mut edits: Edits,
        sources: &Sources,
        inputs: &[FileId],
    ) -> Self {
        definitions.sort_by_key(|definition| definition.span);
        // Empty edits cut the text at both ends of each definition.
        for Definition { span, .. } in &definitions {
            edits.insert(span.start, "");
            edits.insert(span.end, "");
        }
        let definition_at = |position| {
            let index = definitions.partition_point(|it| it.span.end <= position);
            definitions
                .get(index)
                .filter(|it| it.span.start <= position)
        };

        let mut items: Vec<Item> = Vec::new();
        for (input, pieces) in edits.pieces(sources, inputs).into_iter().enumerate() {
            for piece in pieces.iter().filter(|piece| !piece.text.is_empty()) {
                let definition = definition_at(piece.position);
                let span = definition.map(|it| it.span);
                let is_same = |item: &&mut Item| {
                    item.input == input && item.definition.as_ref().map(|it| it.span) == span
                };
                let tokens = tokenize(piece);
                match items.last_mut().filter(is_same) {
                    Some(item) => item.tokens.extend(tokens),
                    None => items.push(Item {
                        input,
                        definition: definition.cloned(),
                        tokens,
                        is_old: false,
                    }),
                }
            }
        }
        let words = items.iter().flat_map(Item::words).map(str::to_owned);
        Self {
            words: words.collect(),
            items,
        }
    }

    /// Gives the text before `redefinition` a version of its own of all that this changes.
    fn set_aside(&mut self, redefinition: &Redefinition) {
        let is_replaced = |item: &&mut Item| {
            let span = item.definition.as_ref().map(|it| it.span);
            span == Some(redefinition.earlier.span)
        };
        // Copies go before their original. A definition in a library has no text here.
        let Some(replaced) = self.items.iter_mut().rfind(is_replaced) else {
            return;
        };
        replaced.is_old = true;

        let names = self.changed_names(redefinition);
        let suffix = self.unused_suffix(&names);
        for mut item in std::mem::take(&mut self.items) {
            let function = item.current_function(redefinition.input_start);
            let original = function.filter(|&name| names.contains(name));
            let original = original.map(|_| item.clone());
            if original.is_some() {
                item.is_old = true;
                item.tokens.push(Token::without_word("\n"));
            }
            item.rename(&names, &suffix, redefinition);
            self.items.push(item);
            self.items.extend(original);
        }
    }

    /// The name that is redefined, and those of all the functions that change with it.
    fn changed_names(&self, redefinition: &Redefinition) -> HashSet<String> {
        let mut names = HashSet::from([redefinition.earlier.name.clone()]);
        let mut count = 0;
        while redefinition.updates_users && count < names.len() {
            count = names.len();
            for item in &self.items {
                if let Some(name) = item.current_function(redefinition.input_start)
                    && item.words().any(|word| names.contains(word))
                {
                    names.insert(name.to_owned());
                }
            }
        }
        names
    }

    /// The first of `_1`, `_2` and so on that makes a new word of each of the `names`.
    fn unused_suffix(&mut self, names: &HashSet<String>) -> String {
        let is_unused = |suffix: &String| {
            let mut renamed = names.iter().map(|name| format!("{name}{suffix}"));
            !renamed.any(|name| self.words.contains(&name))
        };
        let mut suffixes = (1..).map(|number: u64| format!("_{number}"));
        let suffix = suffixes.find(is_unused).expect("the numbers never end");
        let renamed = names.iter().map(|name| format!("{name}{suffix}"));
        self.words.extend(renamed);
        suffix
    }

    /// For each item, whether the script needs it.
    fn needed(&self) -> Vec<bool> {
        let mut defining = HashMap::<&str, Vec<usize>>::new();
        for (index, item) in self.items.iter().enumerate() {
            if let Some(Definition { name, .. }) = &item.definition
                && !name.is_empty()
            {
                defining.entry(name).or_default().push(index);
            }
        }
        let reached_from = |mut pending: Vec<usize>| {
            let mut reached = HashSet::new();
            while let Some(index) = pending.pop() {
                if reached.insert(index) {
                    let used = self.items[index].words().filter_map(|it| defining.get(it));
                    pending.extend(used.flatten());
                }
            }
            reached
        };

        let has_effect = |index: usize| self.items[index].words().any(|it| EFFECTS.contains(&it));
        let is_root = |&index: &usize| {
            let item = &self.items[index];
            match item.role() {
                _ if !item.is_old => true,
                Some(Role::Function | Role::Type) => false,
                Some(Role::Value) => reached_from(vec![index]).into_iter().any(has_effect),
                Some(Role::Declarator) | None => true,
            }
        };
        let all = 0..self.items.len();
        let needed = reached_from(all.clone().filter(is_root).collect());
        all.map(|index| needed.contains(&index)).collect()
    }

    fn into_script(self) -> String {
        let items = self.items.iter().zip(self.needed());
        let kept: Vec<_> = items.filter(|&(_, is_needed)| is_needed).collect();
        let mut script = String::new();
        for input in kept.chunk_by(|(a, _), (b, _)| a.input == b.input) {
            let tokens = input.iter().flat_map(|(item, _)| &item.tokens);
            let text: String = tokens.map(|token| &*token.text).collect();
            push_input(&mut script, &text);
        }
        script
    }
}

/// Divides a piece of the edited text into tokens.
fn tokenize(piece: &Piece) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut done = 0;
    for (lexeme, range) in Lexeme::lexer(&piece.text).spanned() {
        if let Ok(Lexeme::Word) = lexeme {
            let offset = if piece.is_new { 0 } else { range.start as u32 };
            tokens.push(Token {
                text: piece.text[done..range.end].to_owned(),
                word: piece.text[range.clone()].split_whitespace().collect(),
                position: piece.position + offset,
            });
            done = range.end;
        }
    }
    tokens.push(Token::without_word(&piece.text[done..]));
    tokens
}

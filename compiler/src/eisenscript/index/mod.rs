//! Indexes a file for an editor.
//!
//! Rules and calls come from the syntax tree, and the uses of defines from the preprocessor's
//! source map. The parser folds other names away, so those get scopes and are looked up by name.

mod directives;
mod tokens;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::math::FUNCTIONS;
use polyvm_vm::Span;

use self::tokens::{DIRECTIVES, tokens};
use super::EisenScript;
use super::ast::{self, Call, Input, Name, Names, Statement, written_actions};
use super::constants::{BUILT_INS, Constants};
use super::mapped_text::MappedText;
use super::mistakes::Mistakes;
use super::parser::{self, OPERATOR_WORDS, TRANSFORMATIONS};
use super::primitives::{EXTRA_PRIMITIVES, PRIMITIVES};
use crate::index::{Cursor, Definition, DefinitionId, Index, Kind, Meaning, Offer};
use crate::language::{Compilation, Options, Script};
use crate::syntax::source::{FileId, Sources};
use crate::syntax::tokens::Word;

/// The keywords that are not transformations or directives.
const KEYWORDS: [&str; 9] = [
    "rule", "set", "maxdepth", "md", "weight", "w", "if", "else", "as",
];

pub(super) fn index(compilation: &mut Compilation<'_>, file: FileId) -> Index {
    let (text, start) = compilation.sources.text(file);
    compilation.index = Some(Index {
        tokens: tokens(&text, start),
        ignores_case: true,
        accessors: &[":"],
        completer: Some(Box::new(complete)),
        ..Index::default()
    });
    let compiled = EisenScript::new(compilation.options).compile(compilation, file);
    let mut index = compilation.index.take().unwrap_or_default();
    index.errors = compiled.err().unwrap_or_default();
    if index.definitions.is_empty() && !index.errors.is_empty() {
        note_as_written(&mut index, &MappedText::verbatim(&text, start), compilation);
    }
    index
}

/// Indexes `text` without the preprocessor, which gives nothing if an `#include` fails. The errors
/// of this parse are dropped, since they may be due only to defines that were not replaced.
fn note_as_written(index: &mut Index, text: &MappedText, cx: &mut Compilation<'_>) {
    let mut names = Names::default();
    let mut constants = Constants::default();
    let mut mistakes = Mistakes::default();
    let options = cx.options;
    _ = parser::directives(text, &mut constants, options, options.seed, &mut mistakes);
    let input = parser::parse(text, &mut names, &mut constants, cx.sources, &mut mistakes);
    note_input(index, text, &input, &names, &constants, cx.sources);
}

/// Adds to `index` all that the preprocessed `text` defines and calls. `input` is its syntax tree.
pub(super) fn note_input(
    index: &mut Index,
    text: &MappedText,
    input: &Input,
    names: &Names,
    constants: &Constants,
    sources: &Sources,
) {
    directives::note_all(index, text, constants, sources);

    let is_replaced = |primitive| {
        let mut shapes = index.definitions.iter();
        shapes.any(|it| it.kind == Kind::Function && it.name.eq_ignore_ascii_case(primitive))
    };
    let mut indexer = Indexer {
        primitives: primitives().filter(|&it| !is_replaced(it)).collect(),
        index,
        names,
        sources,
        rules: HashMap::new(),
    };
    for rule in &input.definitions {
        indexer.rule(rule);
    }
    indexer.body(&input.start);
    for rule in &input.definitions {
        indexer.body(&rule.body);
        if let Some(fallback) = &rule.fallback {
            indexer.call(fallback);
        }
    }
}

struct Indexer<'a> {
    index: &'a mut Index,
    names: &'a Names,
    sources: &'a Sources,
    /// The primitives whose names no `#shape` has taken.
    primitives: Vec<&'static str>,
    /// The first definition of each rule.
    rules: HashMap<Name, DefinitionId>,
}

impl Indexer<'_> {
    fn word(&self, span: Span) -> Word {
        let text = self.sources.slice(span).to_owned();
        Word { text, span }
    }

    /// The places of the file's own tokens within `span`, apart from comments.
    fn tokens_in(&self, span: Span) -> impl Iterator<Item = Span> {
        let tokens = &self.index.tokens;
        let first = tokens.partition_point(|(it, _)| it.start < span.start);
        let within = tokens[first..]
            .iter()
            .take_while(move |(it, _)| it.end <= span.end);
        within.filter_map(|&(span, kind)| (kind != Kind::Comment).then_some(span))
    }

    /// Defines a rule and its parameters.
    fn rule(&mut self, rule: &ast::Definition) {
        let mut name = self.word(rule.name.span);
        let spelling = self.names.spelling(rule.name.name);
        // A rule whose head is broken may have no name.
        if spelling.is_empty() {
            return;
        }
        // It is shown as it is written, unless a define has changed it.
        if name.text.to_lowercase() != spelling {
            spelling.clone_into(&mut name.text);
        }
        let whole = self.sources.slice(rule.span);
        let head = whole.split('{').next().unwrap_or(whole).split_whitespace();
        let signature = head.collect::<Vec<_>>().join(" ");
        let id = self.index.define(Definition {
            alternative_of: self.rules.get(&rule.name.name).copied(),
            ..Definition::new(&name, Kind::Function, signature).spanning(rule.span)
        });
        self.rules.entry(rule.name.name).or_insert(id);

        let scope = Span {
            start: rule.name.span.end,
            ..rule.span
        };
        for parameter in &rule.parameters {
            let mut words = self.tokens_in(scope).map(|span| self.word(span));
            let written = words.find(|word| word.text.to_lowercase() == *parameter);
            drop(words);
            if let Some(written) = written {
                let signature = format!("{} // a parameter of {}", written.text, name.text);
                let parameter = Definition::new(&written, Kind::Parameter, signature);
                self.index.define(parameter.local().in_scope(Some(scope)));
            }
        }
    }

    /// Notes the calls and the loops' indices in `body`.
    fn body(&mut self, body: &[Statement]) {
        for action in written_actions(body) {
            self.call(&action.callee);
            if !action.loops.iter().any(|repeat| repeat.has_index) {
                continue;
            }

            let spans: Vec<_> = self.tokens_in(action.span).collect();
            for pair in spans.windows(2) {
                if self.sources.slice(pair[0]).eq_ignore_ascii_case("as") {
                    self.loop_index(pair[1], action.span);
                }
            }
        }
    }

    /// Defines the index at `span`, which lasts to the end of its action.
    fn loop_index(&mut self, span: Span, action: Span) {
        let written = self.sources.slice(span).trim_end_matches('*');
        let name = self.word(Span {
            end: span.start + written.len() as u32,
            ..span
        });
        let signature = format!("{written} // a loop's index, which counts from 1");
        let scope = Span {
            start: span.end,
            ..action
        };
        let variable = Definition::new(&name, Kind::Variable, signature);
        self.index.define(variable.local().in_scope(Some(scope)));
    }

    fn call(&mut self, call: &Call) {
        let spelling = self.names.spelling(call.name);
        let base = spelling.split(['[', ':']).next().unwrap_or(spelling);
        let primitive = || {
            let primitive = self.primitives.iter().find(|&&it| it == base)?;
            Some(Meaning::built_in(Kind::Function, primitive))
        };
        let rule = self.rules.get(&call.name).copied().map(Meaning::Defined);
        if let Some(meaning) = rule.or_else(primitive) {
            self.index.refer(call.span, meaning);
        }
    }
}

fn primitives() -> impl Iterator<Item = &'static str> {
    let all = PRIMITIVES.into_iter().chain(EXTRA_PRIMITIVES);
    all.chain(["triangle"])
}

/// The settings after `set`, the colours after `color`, and only values in an expression.
fn complete(cursor: &Cursor<'_>) -> Option<Vec<Offer>> {
    let line = cursor.before.rsplit('\n').next()?;
    // The key of a setting may have `-` and `::` in it.
    let before_key = line.trim_end_matches(|c: char| !c.is_whitespace());
    let script = EisenScript::new(&Options::default());
    if let Some(words) = script.completions(&before_key.to_lowercase().replace('\t', " "))
        && !line[before_key.len()..].contains(['(', '}'])
    {
        let is_key = before_key.trim_end().to_lowercase().ends_with("set");
        let kind = if is_key { Kind::Field } else { Kind::Constant };
        return Some(words.into_iter().map(|it| Offer::word(it, kind)).collect());
    }
    // These symbols open a list of members in other languages, and none here.
    if line.ends_with(['.', '>', ':', '@']) {
        return None;
    }

    let is_expression = line.matches('(').count() > line.matches(')').count();
    let is_value = |kind| kind != Kind::Function;
    let visible = cursor.visible.iter();
    let mut offers: Vec<_> = visible
        .filter(|(_, definition)| !is_expression || is_value(definition.kind))
        .map(Offer::of)
        .collect();
    let mut add = |words: &mut dyn Iterator<Item = &str>, kind| {
        offers.extend(words.map(|word| Offer::word(word, kind)));
    };
    if is_expression {
        let functions = FUNCTIONS.iter().map(|function| function.name());
        add(&mut functions.chain(["if", "rand"]), Kind::Function);
        add(&mut OPERATOR_WORDS.into_iter(), Kind::Keyword);
    } else {
        add(&mut primitives(), Kind::Function);
        let keywords = KEYWORDS.into_iter().chain(TRANSFORMATIONS);
        add(&mut keywords.chain(DIRECTIVES), Kind::Keyword);
    }
    add(&mut BUILT_INS.into_iter(), Kind::Constant);
    Some(offers)
}

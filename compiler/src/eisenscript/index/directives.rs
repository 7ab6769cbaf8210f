//! Indexes the lines that start with `#`, and the places at which defines have been replaced.

use hashbrown::HashMap;
use polyvm_runtime::text::general;
use polyvm_vm::Span;

use crate::eisenscript::constants::{Constants, Directive};
use crate::eisenscript::mapped_text::MappedText;
use crate::index::{Definition, DefinitionId, EVERYWHERE, Index, Kind, Meaning};
use crate::syntax::source::Sources;
use crate::syntax::tokens::Word;

/// Notes the directives in the preprocessed `text`, which has those of included files too.
pub(super) fn note_all(
    index: &mut Index,
    text: &MappedText,
    constants: &Constants,
    sources: &Sources,
) {
    // The definitions of each define, each with the offset of its line in `text`.
    let mut defines: HashMap<String, Vec<(usize, DefinitionId)>> = HashMap::new();
    let mut constant_names = HashMap::new();
    for (offset, _) in text.text.match_indices('#') {
        let is_first = offset == 0 || text.text[..offset].ends_with('\n');
        let Some(line) = is_first.then(|| Line::at(text.source(offset), sources)) else {
            continue;
        };
        let Some(mut definition) = line.definition(index, sources) else {
            continue;
        };

        let name = definition.name.to_lowercase();
        if definition.kind == Kind::Constant {
            let Some(value) = constants.defined(&name, offset + 1) else {
                continue;
            };
            if !definition
                .signature
                .ends_with(&format!(" {}", general(value)))
            {
                definition.signature += &format!(" // = {}", general(value));
            }
            // Above its first directive, a name already has the value of that one.
            if constant_names.insert(name, ()).is_none() {
                definition.scope = Some(EVERYWHERE);
            }
        }
        let define = (definition.kind == Kind::Macro).then(|| definition.name.clone());
        let id = index.define(definition);
        if let Some(name) = define {
            defines.entry(name).or_default().push((offset, id));
        }
    }

    for (offset, span) in text.replacements() {
        if let Some(namesakes) = defines.get(sources.slice(span)) {
            let above = namesakes.partition_point(|&(line, _)| line < offset);
            let (_, id) = namesakes[above.saturating_sub(1)];
            index.refer(span, Meaning::Defined(id));
        }
    }
}

/// A line that starts with `#`, as it is written.
struct Line<'a> {
    text: &'a str,
    span: Span,
}

impl<'a> Line<'a> {
    /// The line whose first character is at `first`.
    fn at(first: Span, sources: &'a Sources) -> Self {
        let text = sources.line_around(first).1.trim_end();
        let span = Span {
            end: first.start + text.len() as u32,
            ..first
        };
        Self { text, span }
    }

    /// The first `word` of the line after its keyword, with its place.
    fn word(&self, word: &str) -> Option<Word> {
        let keyword_len = self.text.find(|c: char| c.is_whitespace() || c == '"')?;
        let offset = keyword_len + self.text[keyword_len..].find(word)?;
        let start = self.span.start + offset as u32;
        let span = Span {
            start,
            end: start + word.len() as u32,
        };
        let text = word.to_owned();
        (!word.is_empty()).then_some(Word { text, span })
    }

    /// What the line defines, if anything. A file that it names becomes a reference in `index`.
    fn definition(&self, index: &mut Index, sources: &Sources) -> Option<Definition> {
        let mut words = self.text.split(|c: char| c.is_whitespace() || c == '"');
        let keyword = words.next()?;
        if matches!(keyword, "#include" | "#shape")
            && let Some(name) = self.text.split('"').nth(1)
            && let Some(quoted) = self.word(&format!("\"{name}"))
        {
            index.refer(quoted.span, Meaning::File(sources.beside(self.span, name)));
        }

        let (name, kind) = match keyword {
            "#define" => (words.find(|word| !word.is_empty())?, Kind::Macro),
            "#shape" => (words.find(|word| !word.is_empty())?, Kind::Function),
            _ => (Directive::split(self.text)?.name, Kind::Constant),
        };
        // A directive of an included file holds from the line that includes it.
        let outermost = sources.includes(self.span).last().unwrap_or(self.span);
        let scope = Span {
            start: if kind == Kind::Function {
                0
            } else {
                outermost.end
            },
            ..EVERYWHERE
        };
        let definition = Definition::new(&self.word(name)?, kind, self.text.to_owned());
        Some(definition.spanning(self.span).in_scope(Some(scope)))
    }
}

//! Answers an editor's questions about a file, from the index that its language makes.
//!
//! A file is checked, but not run, and nor is any file that it names. Offsets count the bytes of
//! [`Analysis::text`], which has LF line ends and no byte-order mark.
//!
//! ```
//! use polyvm_compiler::analysis::{Analyzer, Buffers};
//! use polyvm_compiler::{LANGUAGES, language_named};
//!
//! let analyzer = Analyzer::new(language_named("blox").unwrap(), LANGUAGES);
//! let text = "float side = 2; print(side);";
//! let analysis = analyzer.analyze("a.blox".as_ref(), text, &Buffers::default()).unwrap();
//! let (_, explanations) = analysis.hover(text.rfind("side").unwrap()).unwrap();
//! assert_eq!(explanations[0].signature, "float side");
//! ```

mod completion;
mod explanation;
mod glossary;
mod outline;
mod resolve;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use polyvm_vm::Span;

pub use self::completion::{Completion, Completions};
pub use self::explanation::Explanation;
use self::glossary::Glossary;
pub use self::outline::Symbol;
use self::resolve::{Token, resolve};
pub use crate::index::Kind;
use crate::index::{Definition, Index, Meaning};
use crate::language::{Compilation, Language, Options};
pub use crate::syntax::buffers::{Buffers, canonical};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::file_cache::FileCache;
use crate::syntax::resolved::ResolvedDiagnostic;
use crate::syntax::source::{LoadError, Sources};

/// Analyses the files of one language.
pub struct Analyzer {
    language: &'static Language,
    /// The languages whose files a script may import.
    languages: &'static [&'static Language],
    glossary: Rc<Glossary>,
    cache: FileCache,
}

impl Analyzer {
    pub fn new(language: &'static Language, languages: &'static [&'static Language]) -> Self {
        Self {
            language,
            languages,
            glossary: Rc::new(Glossary::new((language.topics)())),
            cache: FileCache::default(),
        }
    }

    /// Analyses `text` as the file at `path`. What it includes comes from `buffers` if it is there,
    /// and otherwise from the disk. Like compiling, this needs a large stack.
    pub fn analyze(
        &self,
        path: &Path,
        text: &str,
        buffers: &Buffers,
    ) -> Result<Analysis, LoadError> {
        let mut sources = Sources::in_editor(buffers.clone(), self.cache.clone());
        let file = sources.add(path, text.as_bytes())?;
        let options = Options {
            checks_only: true,
            is_dry_run: true,
            // This spares an EisenScript its census, which can take as long as a run.
            in_order: true,
            ..Options::default()
        };
        let mut compilation = Compilation::new(&mut sources, &options, self.languages);
        let index = (self.language.index)(&mut compilation, file);
        let warnings = compilation.warnings;

        let (text, start) = sources.text(file);
        Ok(Analysis {
            tokens: resolve(&index, &self.glossary, &text, start),
            language: self.language,
            glossary: self.glossary.clone(),
            sources,
            text,
            start,
            index,
            warnings,
        })
    }
}

/// All that is known of one version of a file.
pub struct Analysis {
    language: &'static Language,
    glossary: Rc<Glossary>,
    sources: Sources,
    text: Arc<str>,
    /// The position of the text's first byte among the sources.
    start: u32,
    index: Index,
    warnings: Vec<Diagnostic>,
    tokens: Vec<Token>,
}

/// A stretch of the text to colour. A comment or a string may span lines.
#[derive(Clone, Debug, PartialEq)]
pub struct Highlight {
    pub range: Range<usize>,
    pub kind: Kind,
    /// Whether the name is defined here, rather than used.
    pub is_definition: bool,
    pub is_built_in: bool,
}

/// A stretch of any file.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub file: PathBuf,
    pub range: Range<usize>,
}

impl Analysis {
    pub fn text(&self) -> &Arc<str> {
        &self.text
    }

    /// The file, and all that it has included or imported.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The errors and then the warnings, each with the part of this file to blame. For a mistake in
    /// another file, that is the include or import that leads to it.
    pub fn diagnostics(&self) -> impl Iterator<Item = (Range<usize>, ResolvedDiagnostic)> {
        let all = self.index.errors.iter().chain(&self.warnings);
        all.map(|diagnostic| {
            let span = diagnostic.span();
            let mut chain = std::iter::once(span).chain(self.sources.includes(span));
            let blamed = chain.find(|&span| self.holds(span));
            let range = blamed.map_or(0..0, |span| self.range(span));
            (range, diagnostic.resolve(&self.sources))
        })
    }

    /// Every token and comment, in order.
    pub fn highlights(&self) -> impl Iterator<Item = Highlight> {
        self.tokens.iter().map(|token| {
            let defined_at = self.definition_of(token).map(|definition| definition.span);
            Highlight {
                range: self.range(token.span),
                kind: token.kind,
                is_definition: defined_at == Some(token.span),
                is_built_in: defined_at == Some(Span::default())
                    || matches!(token.meaning, Some(Meaning::BuiltIn { .. })),
            }
        })
    }

    /// The word at `offset`, and what there is to say of it. Overloads are explained one by one.
    pub fn hover(&self, offset: usize) -> Option<(Range<usize>, Vec<Explanation>)> {
        let token = self.token_at(offset)?;
        let range = self.range(token.span);
        let word = &self.text[range.clone()];
        let explanations = self.explain(word, token.kind, token.meaning.as_ref());
        (!explanations.is_empty()).then_some((range, explanations))
    }

    /// Where the name at `offset` is defined, or the start of the file that is named there.
    pub fn definitions(&self, offset: usize) -> Vec<Place> {
        let id = match self.token_at(offset).and_then(|it| it.meaning.as_ref()) {
            Some(&Meaning::Defined(id)) => id,
            Some(Meaning::File(file)) => {
                let file = file.clone();
                return vec![Place { file, range: 0..0 }];
            }
            _ => return Vec::new(),
        };

        let definitions = &self.index.definitions;
        let first = definitions[id.0].alternative_of.unwrap_or(id);
        let others = definitions
            .iter()
            .filter(|it| it.alternative_of == Some(first));
        let locations = std::iter::once(&definitions[first.0])
            .chain(others)
            .filter_map(|definition| self.sources.location(definition.span));
        let places = locations.map(|location| Place {
            file: location.file,
            range: location.bytes,
        });
        places.collect()
    }

    /// Whether `span` starts in this file.
    fn holds(&self, span: Span) -> bool {
        (self.start..=self.start + self.text.len() as u32).contains(&span.start)
    }

    /// The offsets of `span`, which must start in this file.
    fn range(&self, span: Span) -> Range<usize> {
        let start = self
            .text
            .floor_char_boundary((span.start - self.start) as usize);
        let end = span.end.max(span.start) - self.start;
        start..self.text.ceil_char_boundary(end as usize)
    }

    /// The token that holds `offset`. A word also holds the place just after it, where the cursor
    /// is once it has been typed.
    fn token_at(&self, offset: usize) -> Option<&Token> {
        let position = self.start + offset as u32;
        let first = self.tokens.partition_point(|it| it.span.end < position);
        let touching = self.tokens[first..]
            .iter()
            .take_while(|token| token.span.start <= position);
        touching.max_by_key(|token| !matches!(token.kind, Kind::Punctuation | Kind::Operator))
    }

    fn definition_of(&self, token: &Token) -> Option<&Definition> {
        match token.meaning {
            Some(Meaning::Defined(id)) => Some(&self.index.definitions[id.0]),
            _ => None,
        }
    }
}

//! Finds and parses the files of a program, following its imports depth first.
//!
//! Each file is one module, however many files import it. A file in another language is only noted
//! here, and a mesh, drawing or picture is only read. Both are linked afterwards.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use logos::Logos;
use polyvm_runtime::assets::{self, Asset};
use polyvm_vm::Span;

use super::assets::AssetImport;
use super::ast::{File, Import};
use super::foreign::ForeignImport;
use super::lexer::{Lexeme, unescape};
use super::parser::parse;
use super::symbols::{Module, ModuleId, Symbols};
use crate::language::Language;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, MAX_INCLUDE_DEPTH, Sources};

/// Loads one input and all that it imports.
pub(super) struct Loader<'a> {
    sources: &'a mut Sources,
    languages: &'static [&'static Language],
    symbols: &'a mut Symbols,
    /// The chain of files whose imports are being loaded. Importing one of them again is a cycle.
    importing: Vec<PathBuf>,
    /// The parsed files. Each library comes before the files that import it.
    pub files: Vec<(ModuleId, File)>,
    pub foreign: Vec<ForeignImport>,
    pub assets: Vec<AssetImport>,
    /// The folder of each parsed file.
    pub folders: Vec<PathBuf>,
    pub errors: Vec<Diagnostic>,
}

impl<'a> Loader<'a> {
    pub fn new(
        sources: &'a mut Sources,
        languages: &'static [&'static Language],
        symbols: &'a mut Symbols,
    ) -> Self {
        Self {
            sources,
            languages,
            symbols,
            importing: Vec::new(),
            files: Vec::new(),
            foreign: Vec::new(),
            assets: Vec::new(),
            folders: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Parses `file` as the source of `module`, and loads its imports.
    pub fn read(&mut self, module: ModuleId, file: FileId, uses_repl_rules: bool) {
        let (text, start) = self.sources.text(file);
        let mut parsed = parse(&text, start, uses_repl_rules);
        self.errors.append(&mut parsed.errors);
        if parsed.is_cut_short {
            self.symbols.modules[module.0].is_broken = true;
            return;
        }
        if module != ModuleId::MAIN
            && let Some(product) = parsed.products.first()
        {
            self.errors.push(Diagnostic::error(
                product.name.span,
                "a library cannot have products",
            ));
        }

        let start_of_file = Span { start, end: start };
        self.folders.push(self.sources.beside(start_of_file, ""));
        self.depend_on_fonts(&text, start_of_file);

        self.importing.push(canonical(self.sources.path(file)));
        for (index, import) in parsed.imports.iter().enumerate() {
            let alias = &import.alias;
            let earlier = &parsed.imports[..index];
            let library =
                if let Some(first) = earlier.iter().find(|first| first.alias.text == alias.text) {
                    Err(alias.defined_twice("library name", first.alias.span))
                } else {
                    self.import(import)
                };
            let library = library.unwrap_or_else(|error| self.broken_module(error));
            self.symbols.modules[module.0]
                .imports
                .insert(alias.text.clone(), library);
        }
        self.importing.pop();

        self.files.push((module, parsed));
    }

    /// Records why an import has failed, and returns a module to stand for it.
    fn broken_module(&mut self, error: Diagnostic) -> ModuleId {
        self.errors.push(error);
        self.symbols.modules.push(Module {
            is_broken: true,
            ..Module::default()
        });
        ModuleId(self.symbols.modules.len() - 1)
    }

    /// The module that `import` names. It is loaded unless it has been already.
    fn import(&mut self, import: &Import) -> Result<ModuleId, Diagnostic> {
        let name = &import.path;
        let error = |problem: &str| {
            Diagnostic::error(
                name.span,
                format!("cannot import `{}`: {problem}", name.text),
            )
        };

        let path = self.locate(&name.text, import.span);
        let canonical_path = canonical(&path);
        if self.importing.contains(&canonical_path) {
            return Err(error("it imports this file in turn, which makes a cycle"));
        }
        let is_same_file = |module: &Module| module.path.as_ref() == Some(&canonical_path);
        if let Some(known) = self.symbols.modules.iter().position(is_same_file) {
            return Ok(ModuleId(known));
        }
        if self.importing.len() > MAX_INCLUDE_DEPTH {
            return Err(error(&format!(
                "imports nest deeper than the limit of {MAX_INCLUDE_DEPTH}"
            )));
        }

        let span = import.span;
        let read = || Ok(Asset::read(&path).transpose()?.map(Arc::new));
        if let Some(asset) = self.sources.read_asset(&path, read).transpose() {
            self.sources.depend_on(&path);
            let asset = asset.map_err(|problem| error(&problem))?;
            let module = self.add_module(canonical_path);
            self.assets.push(AssetImport {
                module,
                asset,
                span,
            });
            return Ok(module);
        }

        let file = self
            .sources
            .include(&path, span)
            .map_err(|problem| error(&problem.to_string()))?;
        let module = self.add_module(canonical_path);

        // A file is Simplex unless its extension is that of a language with a linker.
        let language = self.languages.iter().find(|language| language.owns(&path));
        match language.and_then(|language| language.link) {
            Some(link) => self.foreign.push(ForeignImport {
                module,
                link,
                file,
                span,
            }),
            None => self.read(module, file, false),
        }
        Ok(module)
    }

    fn add_module(&mut self, path: PathBuf) -> ModuleId {
        self.symbols.modules.push(Module {
            path: Some(path),
            ..Module::default()
        });
        ModuleId(self.symbols.modules.len() - 1)
    }

    /// Has the viewer follow the font files that the strings in `text` name. A font is read only as
    /// the program runs, which is too late for that.
    fn depend_on_fonts(&mut self, text: &str, span: Span) {
        for (lexeme, range) in Lexeme::lexer(text).spanned() {
            if matches!(lexeme, Ok(Lexeme::String))
                && let Ok(name) = unescape(&text[range], 0)
                && assets::is_font(name.as_ref())
            {
                self.sources.depend_on(&self.locate(&name, span));
            }
        }
    }

    /// Looks for a file beside the one that names it at `span`, and then in the current folder.
    fn locate(&self, name: &str, span: Span) -> PathBuf {
        let beside = self.sources.beside(span, name);
        let in_current_folder = PathBuf::from(name);
        if !beside.exists() && in_current_folder.exists() {
            in_current_folder
        } else {
            beside
        }
    }
}

/// The path that identifies a file. A REPL input is no file, so its name is kept as it is.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

//! Finds and parses the files of a program.

use std::path::PathBuf;

use polyvm_vm::Span;

use super::ast::{File, Import};
use super::foreign::ForeignImport;
use super::parser::parse;
use super::symbols::{Module, ModuleId, Symbols};
use crate::language::Language;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, MAX_INCLUDE_DEPTH, Sources};

pub(super) struct Loader<'a> {
    sources: &'a mut Sources,
    languages: &'static [&'static Language],
    symbols: &'a mut Symbols,
    /// The files that are waiting for their imports.
    importing: Vec<PathBuf>,
    /// Each library comes before the files that import it.
    pub files: Vec<(ModuleId, File)>,
    pub foreign: Vec<ForeignImport>,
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
        }
    }

    pub fn read(
        &mut self,
        module: ModuleId,
        file: FileId,
        uses_repl_rules: bool,
    ) -> Result<(), Diagnostic> {
        let (text, start) = self.sources.text(file);
        let parsed = parse(&text, start, uses_repl_rules)?;
        if let Some(product) = parsed.products.first().filter(|_| module != ModuleId::MAIN) {
            return Err(Diagnostic::error(
                product.name.span,
                "a library cannot have products",
            ));
        }
        let path = self.sources.path(file);
        self.importing
            .push(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        for (index, import) in parsed.imports.iter().enumerate() {
            if let Some(first) = parsed.imports[..index]
                .iter()
                .find(|first| first.alias.text == import.alias.text)
            {
                return Err(import.alias.defined_twice("library name", first.alias.span));
            }
            let library = self.import(import)?;
            self.symbols.modules[module.0]
                .imports
                .insert(import.alias.text.clone(), library);
        }
        self.importing.pop();
        self.files.push((module, parsed));
        Ok(())
    }

    fn import(
        &mut self,
        Import {
            path: name, span, ..
        }: &Import,
    ) -> Result<ModuleId, Diagnostic> {
        let error = |span: Span, problem: String| {
            Diagnostic::error(span, format!("cannot import `{}`: {problem}", name.text))
        };
        let beside = self.sources.beside(*span, &name.text);
        let path = Some(PathBuf::from(&name.text))
            .filter(|here| !beside.exists() && here.exists())
            .unwrap_or(beside);
        let real = path.canonicalize().unwrap_or_else(|_| path.clone());
        if self.importing.contains(&real) {
            return Err(error(
                name.span,
                "it imports this file in turn, which makes a cycle".to_owned(),
            ));
        } else if let Some(known) = self
            .symbols
            .modules
            .iter()
            .position(|module| module.path.as_ref() == Some(&real))
        {
            return Ok(ModuleId(known));
        } else if self.importing.len() > MAX_INCLUDE_DEPTH {
            return Err(error(
                name.span,
                format!("imports nest deeper than the limit of {MAX_INCLUDE_DEPTH}"),
            ));
        }
        let file = self
            .sources
            .include(&path, *span)
            .map_err(|problem| error(name.span, problem.to_string()))?;
        let module = ModuleId(self.symbols.modules.len());
        self.symbols.modules.push(Module {
            path: Some(real),
            ..Module::default()
        });
        match self
            .languages
            .iter()
            .find(|language| language.owns(&path))
            .and_then(|language| language.link)
        {
            Some(link) => self.foreign.push(ForeignImport {
                module,
                link,
                file,
                span: *span,
            }),
            None => self.read(module, file, false)?,
        }
        Ok(module)
    }
}

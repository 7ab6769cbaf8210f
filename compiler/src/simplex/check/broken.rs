//! Checks around the code that failed to parse, without errors that only follow from that.
//!
//! A name that such code seems to define has the error type. Any other name in it may have been
//! defined there too, so it is not reported if it turns out to be unknown.

use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::Span;

use super::functions::FunctionBody;
use super::{Checked, Checker};
use crate::simplex::ast::{Body, File, Header, TypeName, Unparsed, Word};
use crate::simplex::symbols::ModuleId;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Broken;

/// What is in doubt because of errors that have been reported.
#[derive(Default)]
pub(super) struct Doubts {
    /// The names of top-level definitions that are broken.
    pub defined: HashSet<String>,
    /// All the names in code that failed to parse.
    mentioned: HashSet<String>,
    /// Whether a library is missing, which may have had any type or method.
    pub lacks_library: bool,
}

impl Doubts {
    /// The error for an unknown `name`, unless it may have been defined by broken code.
    pub fn unknown(&self, name: &Word, message: String) -> Diagnostic {
        if self.mentioned.contains(&name.text) {
            Diagnostic::follow_on(name.span)
        } else {
            Diagnostic::unknown(&name.text, name.span, message)
        }
    }

    /// Whether a type or a method of this name may be missing only because of another error.
    pub fn may_have_lost(&self, name: &str) -> bool {
        self.lacks_library || self.defined.contains(name)
    }
}

impl Checker<'_> {
    /// Notes what the syntax errors and failed imports of an input leave in doubt.
    pub(super) fn note_doubts(&mut self, files: &[(ModuleId, File)]) {
        self.doubts.lacks_library = self.symbols.modules.iter().any(|module| module.is_broken);
        for (_, file) in files {
            self.doubts
                .mentioned
                .extend(file.doubtful_names.iter().cloned());
            for broken in &file.broken {
                let defined = broken.defined.iter().map(|name| name.text.clone());
                self.doubts.defined.extend(defined);
                self.doubts.lacks_library |= broken.is_import;
            }
        }
    }

    /// Checks what is left of an expression that failed to parse, and declares its names.
    pub(super) fn unparsed(&mut self, unparsed: &Unparsed) -> Checked {
        for name in &unparsed.defined {
            self.variable(&name.text, &Type::Error, false);
            self.note_variable(name, name.span);
        }
        self.remains(&unparsed.remains);
        Checked::error(unparsed.remains.span)
    }

    /// Checks each block like a lambda whose parameters are all the names around it.
    pub(super) fn remains(&mut self, remains: &Broken<Body>) {
        self.note_remains(remains);
        let header = Header {
            params: Vec::new(),
            result: TypeName::Named(Word {
                text: "None".to_owned(),
                span: Span::default(),
            }),
        };
        let ty = Arc::new(FunctionType {
            params: Vec::new(),
            result: Type::None,
        });
        self.scoped(|this| {
            for name in remains.names.iter().map(|name| &*name.text).chain(["self"]) {
                this.variable(name, &Type::Error, false);
            }
            for block in &remains.blocks {
                let body = FunctionBody {
                    is_method: false,
                    header: &header,
                    local_functions: &block.local_functions,
                    expressions: &block.expressions,
                };
                this.closure(
                    "lambda",
                    ty.clone(),
                    remains.span,
                    |this, id, environment| {
                        this.function_body(id, &ty, Some(environment), body);
                    },
                );
            }
        });
    }
}

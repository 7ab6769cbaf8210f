//! Variables, and what names mean.

use polyvm_runtime::simplex::Type;
use polyvm_vm::{Span, Ty};

use super::calls::Candidate;
use super::{Checked, Checker, Expansion};
use crate::codegen::tree::{Expr, Local, Op, Tree};
use crate::simplex::ast::{self, Let, Word};
use crate::simplex::builtins::{ALIASES, BUILTINS, is_private};
use crate::simplex::symbols::GlobalDef;
use crate::syntax::diagnostic::Diagnostic;

pub(super) enum Meaning {
    Variable(Local, Type),
    Global(GlobalDef),
    Constant(&'static str, &'static ast::Expr),
    Functions(Vec<Candidate>),
}

impl Meaning {
    fn is_callable(&self) -> bool {
        match self {
            Self::Variable(_, ty) | Self::Global(GlobalDef { ty, .. }) => {
                matches!(ty, Type::Function(_) | Type::Error)
            }
            Self::Constant(..) => false,
            Self::Functions(_) => true,
        }
    }
}

impl Checker<'_> {
    /// Functions and variables may share a name. `is_called` says which to prefer, scope by scope.
    pub(super) fn meaning(
        &mut self,
        library: Option<&Word>,
        name: &Word,
        is_called: bool,
    ) -> Result<Meaning, Diagnostic> {
        let text = name.text.as_str();
        let pick = |variable: Option<Meaning>, functions: Option<Meaning>| {
            if is_called {
                functions.or(variable.filter(Meaning::is_callable))
            } else {
                variable.or(functions)
            }
        };
        for scope in self.scopes.iter().rev().filter(|_| library.is_none()) {
            let variable = scope
                .variables
                .get(text)
                .map(|(local, ty)| Meaning::Variable(*local, ty.clone()));
            let functions = scope.functions.get(text).map(|(functions, environment)| {
                Meaning::Functions(
                    functions
                        .iter()
                        .map(|function| Candidate::script(function, Some(*environment)))
                        .collect(),
                )
            });
            if let Some(meaning) = pick(variable, functions) {
                return Ok(meaning);
            }
        }

        let own = &self.symbols.modules[self.module.0];
        let module = match library {
            None => own,
            Some(alias) => {
                &self.symbols.modules[own
                    .imports
                    .get(&alias.text)
                    .map(|module| module.0)
                    .ok_or_else(|| {
                        let hint = self.suggestion(alias, own.imports.keys().map(String::as_str));
                        Diagnostic::error(
                            alias.span,
                            format!("no library is imported as `{}`{hint}", alias.text),
                        )
                    })?]
            }
        };
        if self.expansion.is_none() {
            let functions = module
                .functions
                .get(text)
                .map(|all| all.iter().map(|f| Candidate::script(f, None)).collect());
            if let Some(meaning) = pick(
                module.globals.get(text).cloned().map(Meaning::Global),
                functions.map(Meaning::Functions),
            ) {
                return Ok(meaning);
            } else if library.is_none() && !is_called && self.later_globals.contains(text) {
                return Err(Diagnostic::error(
                    name.span,
                    format!("`{text}` is not set yet: globals are set in the order of the file"),
                ));
            }
        }
        if library.is_none() && (self.expansion.is_some() || !is_private(text)) {
            let real = ALIASES
                .iter()
                .find(|alias| alias.0 == text)
                .map_or(text, |alias| alias.1);
            let functions = Candidate::builtins(real, None);
            if let Some((&name, &(value, _))) = BUILTINS.constants.get_key_value(text) {
                return Ok(Meaning::Constant(name, value));
            } else if !functions.is_empty() {
                return Ok(Meaning::Functions(functions));
            }
        }
        if is_called && let Ok(uncallable) = self.meaning(library, name, false) {
            return Ok(uncallable);
        }
        Err(self.unknown_name(library, name))
    }

    fn unknown_name(&self, library: Option<&Word>, name: &Word) -> Diagnostic {
        let own = &self.symbols.modules[self.module.0];
        let module = library.map_or(own, |alias| {
            &self.symbols.modules[own.imports[&alias.text].0]
        });
        let defined = module
            .functions
            .keys()
            .chain(module.globals.keys())
            .map(String::as_str);
        let local = self
            .scopes
            .iter()
            .flat_map(|scope| scope.variables.keys().chain(scope.functions.keys()));
        let is_function =
            |name: &&String| !is_private(name) && !Candidate::builtins(name, None).is_empty();
        let unqualified = local
            .chain(BUILTINS.named.keys().filter(is_function))
            .map(String::as_str);
        let constants = BUILTINS.constants.keys().copied();
        let problem = match library {
            Some(alias) => format!(" in `{}`{}", alias.text, self.suggestion(name, defined)),
            None => self.suggestion(name, defined.chain(unqualified).chain(constants)),
        };
        Diagnostic::error(
            name.span,
            format!("nothing is named `{}`{problem}", name.text),
        )
    }

    pub(super) fn name(&mut self, library: Option<&Word>, name: &Word, span: Span) -> Checked {
        match self.meaning(library, name, false) {
            Ok(Meaning::Variable(local, ty)) => {
                let value = self.tree.get(local);
                self.done(value, ty, span)
            }
            Ok(Meaning::Global(global)) => {
                let value = Op::GetGlobal(global.global).of([], self.ty(&global.ty));
                self.done(guarded(&global, name, value), global.ty, span)
            }
            Ok(Meaning::Constant(name, value)) => self.constant(name, value, span),
            Ok(Meaning::Functions(candidates)) => match <[_; 1]>::try_from(candidates) {
                Ok([only]) => self.function_value(only, name),
                Err(_) => self.error(
                    span,
                    format!("`{}` has several overloads, so it cannot be a value; wrap it in a `lambda`", name.text),
                ),
            },
            Err(error) => self.refuse(error),
        }
    }

    fn constant(&mut self, name: &'static str, value: &ast::Expr, span: Span) -> Checked {
        let (mut expr, ty) = self.expanding(Expansion { element: None }, |this| {
            let checked = this.check(value);
            this.settle(checked)
        });
        if ty == Type::Material {
            // A material can be changed, so each is made only once.
            let global = *self
                .symbols
                .materials
                .entry(name)
                .or_insert_with(|| self.builder.global(Ty::ANY));
            let get = || Op::GetGlobal(global).of([], Ty::ANY);
            expr = Expr::block(vec![
                Op::IsSet
                    .of([get()], Ty::Int)
                    .negated()
                    .then(Op::SetGlobal(global).of([expr], None)),
                get(),
            ]);
        }
        self.done(expr, ty, span)
    }

    /// A new variable in the innermost scope. A parameter needs no register of its own.
    pub(super) fn variable(&mut self, name: &str, ty: &Type, is_param: bool) -> Local {
        let machine_ty = self.ty(ty);
        let watch = self.watch(name, ty);
        let local = self.tree.local(machine_ty, watch);
        self.scope()
            .variables
            .insert(name.to_owned(), (local, ty.clone()));
        if !is_param {
            self.scope().declared.push(local);
        }
        local
    }

    /// The value of a `let`, and its type.
    pub(super) fn initial_value(&mut self, declaration: &Let) -> (Expr, Type) {
        let value = self.check(&declaration.value);
        match &declaration.ty {
            Some(name) => {
                let ty = self.resolve(name);
                (self.convert(value, &ty), ty)
            }
            None => self.settle(value),
        }
    }

    pub(super) fn declaration(&mut self, declaration: &Let, span: Span) -> Checked {
        let name = &declaration.name;
        let (value, ty) = self.initial_value(declaration);
        let (local, store) = match self.scope().variables.get(&name.text).cloned() {
            Some((_, earlier)) if earlier != ty && earlier != Type::Error && ty != Type::Error => {
                return self.error(
                    name.span,
                    format!(
                        "`{}` is already a variable of type {earlier} here, so it cannot be {ty}",
                        name.text
                    ),
                );
            }
            Some((local, _)) => (local, self.tree.assign(local, value)),
            None => {
                let local = self.variable(&name.text, &ty, false);
                if self.scope().may_skip {
                    self.tree
                        .allow_skipping(local, format!("`{}` is used before it is set", name.text));
                }
                (local, self.tree.declare(local, value))
            }
        };
        let stored = Expr::block(vec![store, self.tree.get(local)]);
        self.done(stored, ty, span)
    }

    pub(super) fn assign_name(
        &mut self,
        library: Option<&Word>,
        name: &Word,
        value: Checked,
        span: Span,
    ) -> Checked {
        let (stored, ty) = match self.meaning(library, name, false) {
            Ok(Meaning::Variable(local, ty)) => {
                let value = self.convert(value, &ty);
                (
                    Expr::block(vec![self.tree.assign(local, value), self.tree.get(local)]),
                    ty,
                )
            }
            Ok(Meaning::Global(global)) => {
                let value = self.convert(value, &global.ty);
                let store = |tree: &mut Tree, value| {
                    let set = guarded(
                        &global,
                        name,
                        Op::SetGlobal(global.global).of([tree.get(value)], None),
                    );
                    Expr::block(vec![set, tree.get(value)])
                };
                (self.tree.bind(value, store), global.ty)
            }
            Ok(_) => {
                return self.error(
                    name.span,
                    format!(
                        "`{}` is not a variable, so it cannot be assigned to",
                        name.text
                    ),
                );
            }
            Err(error) => {
                return self
                    .refuse(error.help(format!("`let {} = ...` declares a variable", name.text)));
            }
        };
        self.done(stored, ty, span)
    }
}

/// `access`, after a check that the global has been set, where it may not have been.
fn guarded(global: &GlobalDef, name: &Word, access: Expr) -> Expr {
    let Some(is_set) = global.is_set else {
        return access;
    };
    let failure = Expr::fail(format!(
        "the global `{}` is used before it is set",
        name.text
    ));
    Expr::block(vec![
        Op::GetGlobal(is_set)
            .of([], Ty::Int)
            .negated()
            .then(failure),
        access,
    ])
}

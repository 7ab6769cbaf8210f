//! Name resolution, and the declaring, reading and assigning of variables.
//!
//! A name is looked for in the open scopes from the innermost outwards, then among the module's
//! globals and functions, and last among the built-ins. The prelude's code skips the module, so
//! that no script can change what a built-in does.

use polyvm_runtime::simplex::Type;
use polyvm_vm::{Span, Ty};

use super::overloads::Candidate;
use super::{Checked, Checker, Expansion};
use crate::codegen::tree::{Expr, Local, Op, Tree};
use crate::simplex::ast::{self, Let, Word};
use crate::simplex::builtins::{ALIASES, BUILTINS, is_private};
use crate::simplex::symbols::{GlobalDef, Module};
use crate::syntax::diagnostic::Diagnostic;

/// What a name refers to.
pub(super) enum Binding {
    Variable(Local, Type),
    Global(GlobalDef),
    /// A constant from the prelude: its name and its value.
    Constant(&'static str, &'static ast::Expr),
    /// The overloads of a function. There is at least one.
    Functions(Vec<Candidate>),
}

/// Chooses between a variable and functions that have the same name in one scope. A call prefers
/// the functions, and passes over a variable that cannot be called.
fn prefer(
    variable: Option<Binding>,
    functions: Option<Binding>,
    is_called: bool,
) -> Option<Binding> {
    if is_called {
        functions.or(variable.filter(Binding::is_callable))
    } else {
        variable.or(functions)
    }
}

impl Binding {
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
    /// Resolves `name` or `library::name`. `is_called` says whether arguments follow it.
    pub(super) fn lookup(
        &self,
        library: Option<&Word>,
        name: &Word,
        is_called: bool,
    ) -> Result<Binding, Diagnostic> {
        let text = name.text.as_str();
        if library.is_none()
            && let Some(binding) = self.lookup_local(text, is_called)
        {
            return Ok(binding);
        }

        let module = self.module_named(library)?;
        if self.expansion.is_none() {
            if module.is_broken || self.doubts.defined.contains(text) {
                return Err(Diagnostic::follow_on(name.span));
            }
            let global = module.globals.get(text).cloned().map(Binding::Global);
            let functions = module
                .functions
                .get(text)
                .map(|overloads| Binding::Functions(Candidate::scripts(overloads, None)));
            if let Some(binding) = prefer(global, functions, is_called) {
                return Ok(binding);
            }
            if library.is_none() && !is_called && self.later_globals.contains(text) {
                let message =
                    format!("`{text}` is not set yet: globals are set in the order of the file");
                return Err(Diagnostic::error(name.span, message));
            }
        }

        if library.is_none()
            && let Some(binding) = self.lookup_builtin(text)
        {
            return Ok(binding);
        }

        // "This is not a function" says more than "nothing has this name".
        if is_called && let Ok(uncallable) = self.lookup(library, name, false) {
            return Ok(uncallable);
        }
        Err(self.unknown_name(library, module, name))
    }

    fn lookup_local(&self, name: &str, is_called: bool) -> Option<Binding> {
        self.scopes.iter().rev().find_map(|scope| {
            let variable = scope
                .variables
                .get(name)
                .map(|(local, ty)| Binding::Variable(*local, ty.clone()));
            let functions = scope.functions.get(name).map(|(overloads, holder)| {
                Binding::Functions(Candidate::scripts(overloads, Some(*holder)))
            });
            prefer(variable, functions, is_called)
        })
    }

    fn lookup_builtin(&self, name: &str) -> Option<Binding> {
        if is_private(name) && self.expansion.is_none() {
            return None;
        }
        if let Some(constant) = BUILTINS.constant(name) {
            return Some(Binding::Constant(constant.name, constant.value));
        }

        let alias = ALIASES.into_iter().find(|&(alias, _)| alias == name);
        let name = alias.map_or(name, |(_, real_name)| real_name);
        let functions = Candidate::builtins(name, None);
        (!functions.is_empty()).then_some(Binding::Functions(functions))
    }

    /// The module that is imported as `library`, or the current one if the name is unqualified.
    fn module_named(&self, library: Option<&Word>) -> Result<&Module, Diagnostic> {
        let current = &self.symbols.modules[self.module.0];
        let Some(alias) = library else {
            return Ok(current);
        };
        if let Some(module) = current.imports.get(&alias.text) {
            return Ok(&self.symbols.modules[module.0]);
        }

        let hint = self.suggestion(alias, current.imports.keys().map(String::as_str));
        let message = format!("no library is imported as `{}`{hint}", alias.text);
        Err(self.doubts.unknown(alias, message))
    }

    /// The error for a name that is not in `module`, with the nearest name that could be meant.
    fn unknown_name(&self, library: Option<&Word>, module: &Module, name: &Word) -> Diagnostic {
        let defined = module
            .functions
            .keys()
            .chain(module.globals.keys())
            .map(String::as_str);
        let local = self
            .scopes
            .iter()
            .flat_map(|scope| scope.variables.keys().chain(scope.functions.keys()));
        let is_unqualified = |name: &&str| !is_private(name) && self.lookup_builtin(name).is_some();
        let builtins = BUILTINS
            .names()
            .map(|name| name as &str)
            .filter(is_unqualified);
        let unqualified = local.map(String::as_str).chain(builtins);

        let problem = match library {
            Some(alias) => format!(" in `{}`{}", alias.text, self.suggestion(name, defined)),
            None => self.suggestion(name, defined.chain(unqualified)),
        };
        self.doubts
            .unknown(name, format!("nothing is named `{}`{problem}", name.text))
    }

    /// Checks a name that is used as a value.
    pub(super) fn name(&mut self, library: Option<&Word>, name: &Word, span: Span) -> Checked {
        match self.lookup(library, name, false) {
            Ok(Binding::Variable(local, ty)) => {
                if ty == Type::Solid && self.expansion.is_none() {
                    self.cuts.note_read(local, span);
                }
                let value = self.tree.get(local);
                self.typed(value, ty, span)
            }
            Ok(Binding::Global(global)) => {
                let value = Op::GetGlobal(global.global).of([], self.ty(&global.ty));
                self.typed(guarded(&global, name, value), global.ty, span)
            }
            Ok(Binding::Constant(name, value)) => self.constant(name, value, span),
            Ok(Binding::Functions(candidates)) => match <[_; 1]>::try_from(candidates) {
                Ok([only]) => self.function_value(only, name),
                Err(_) => {
                    let message = format!(
                        "`{}` has several overloads, so it cannot be a value; \
                         wrap it in a `lambda`",
                        name.text
                    );
                    self.error(span, message)
                }
            },
            Err(error) => self.report(error),
        }
    }

    /// Inlines a constant from the prelude.
    fn constant(&mut self, name: &'static str, value: &ast::Expr, span: Span) -> Checked {
        let expansion = Expansion { element: None };
        let (expr, ty) = self.in_prelude(expansion, |this| this.check_and_infer(value));
        if ty != Type::Material {
            return self.typed(expr, ty, span);
        }

        // A material can be changed, so all uses must share one. The first to run makes it.
        let materials = &mut self.symbols.materials;
        let global = *materials
            .entry(name)
            .or_insert_with(|| self.builder.global(Ty::ANY));
        let get = || Op::GetGlobal(global).of([], Ty::ANY);
        let is_unset = Op::IsSet.of([get()], Ty::Int).negated();
        let initialize = is_unset.then(Op::SetGlobal(global).of([expr], None));
        self.typed(Expr::block(vec![initialize, get()]), ty, span)
    }

    /// Declares a variable in the innermost scope. A parameter already has its register.
    pub(super) fn variable(&mut self, name: &str, ty: &Type, is_param: bool) -> Local {
        let vm_ty = self.ty(ty);
        let watch = self.watch(name, ty);
        let local = self.tree.local(vm_ty, watch);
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
            None => self.infer(value),
        }
    }

    /// Checks a local `let`. A second `let` of a name in one scope assigns to the same variable.
    pub(super) fn declaration(&mut self, declaration: &Let, span: Span) -> Checked {
        let name = &declaration.name;
        let (value, ty) = self.initial_value(declaration);
        let (local, store) = match self.scope().variables.get(&name.text).cloned() {
            Some((_, earlier)) if earlier != ty && earlier != Type::Error && ty != Type::Error => {
                // The later uses could mean either of the two.
                self.variable(&name.text, &Type::Error, false);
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
                self.note_variable(name, span);
                if self.scope().may_skip {
                    self.tree
                        .allow_skipping(local, format!("`{}` is used before it is set", name.text));
                }
                (local, self.tree.declare(local, value))
            }
        };
        let stored = Expr::block(vec![store, self.tree.get(local)]);
        self.typed(stored, ty, span)
    }

    /// Checks an assignment to a variable or global. Its result is the value that was assigned.
    pub(super) fn assign_name(
        &mut self,
        library: Option<&Word>,
        name: &Word,
        value: Checked,
        span: Span,
    ) -> Checked {
        let (stored, ty) = match self.lookup(library, name, false) {
            Ok(Binding::Variable(local, ty)) => {
                let value = self.convert(value, &ty);
                let store = self.tree.assign(local, value);
                (Expr::block(vec![store, self.tree.get(local)]), ty)
            }
            Ok(Binding::Global(global)) => {
                let value = self.convert(value, &global.ty);
                let store = |tree: &mut Tree, value| {
                    let set = Op::SetGlobal(global.global).of([tree.get(value)], None);
                    Expr::block(vec![guarded(&global, name, set), tree.get(value)])
                };
                (self.tree.bind(value, store), global.ty)
            }
            Ok(_) => {
                let message = format!(
                    "`{}` is not a variable, so it cannot be assigned to",
                    name.text
                );
                return self.error(name.span, message);
            }
            Err(error) => {
                let help = format!("`let {} = ...` declares a variable", name.text);
                return self.report(error.help(help));
            }
        };
        self.typed(stored, ty, span)
    }
}

/// Puts a check that the global has been set before `access`, unless it is sure to have been.
fn guarded(global: &GlobalDef, name: &Word, access: Expr) -> Expr {
    let Some(is_set) = global.is_set else {
        return access;
    };
    let message = format!("the global `{}` is used before it is set", name.text);
    let is_unset = Op::GetGlobal(is_set).of([], Ty::Int).negated();
    Expr::block(vec![is_unset.then(Expr::fail(message)), access])
}

//! Top-level statements: globals, their overrides from `-D`, and the REPL's bare expressions.
//!
//! A script may have only `let`s at its top level, and only one for each name. The REPL allows
//! more, so each such statement also records the edit that `:save` needs to make it legal.

use hashbrown::HashMap;
use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::{Span, Ty};

use super::Checker;
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, ExprKind, Let};
use crate::simplex::symbols::{GlobalDef, ModuleId};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

/// A value from `-D`, which replaces the initial value of a global.
pub(in crate::simplex) struct Override {
    /// The value as an expression. A String may be given without quotes, so an error here is
    /// reported only once the global's type is known.
    pub expr: Result<ast::Expr, Diagnostic>,
    /// The value as it was typed.
    pub text: String,
}
use crate::transcript::{Definition, Redefinition, Role};

impl Checker<'_> {
    /// Checks the current module's statements, and removes from `overrides` those that they use.
    pub(super) fn top_level_statements(
        &mut self,
        statements: &[ast::Expr],
        overrides: &mut HashMap<String, Override>,
    ) -> Vec<Expr> {
        for statement in statements {
            if let ExprKind::Let(global) = &statement.kind {
                self.later_globals.insert(global.name.text.clone());
            }
        }

        let mut steps = Vec::new();
        for statement in statements {
            let (locals, expr) = self.scoped(|this| match &statement.kind {
                ExprKind::Let(global) => this.global(global, overrides, statement.span),
                _ => this.repl_expression(statement),
            });
            steps.push(self.statement(statement, Expr::scope(locals, expr)));
        }
        self.later_globals.clear();
        steps
    }

    /// Lets the debugger show the current module's globals in the functions that are checked next.
    pub(super) fn show_globals(&mut self) {
        if !self.options.debug {
            return;
        }
        let mut globals: Vec<_> = self.symbols.modules[self.module.0].globals.iter().collect();
        globals.sort_by_key(|(_, global)| global.span);
        let watches = globals
            .into_iter()
            .filter_map(|(name, global)| Some((global.global, self.watch(name, &global.ty)?)));
        self.tree.visible_globals = watches.collect();
    }

    /// Checks a top-level `let`, and returns the code that sets its global.
    fn global(
        &mut self,
        global: &Let,
        overrides: &mut HashMap<String, Override>,
        span: Span,
    ) -> Expr {
        let name = &global.name.text;

        // The script's own value is checked even if it is overridden, since it gives the type.
        let (mut value, ty) = self.initial_value(global);
        let keys = self.override_keys(name);
        if let Some(given) = keys.iter().find_map(|key| overrides.remove(key)) {
            match given.expr {
                _ if ty == Type::String && !given.text.starts_with('"') => {
                    value = Expr::text(given.text);
                }
                Ok(expr) => value = self.check_as(&expr, &ty),
                Err(error) => self.errors.push(error),
            }
        }
        self.later_globals.remove(name);

        let definition = self.define_global(global, &ty, span);
        self.note_global(&global.name, &definition);
        let mut steps = vec![Op::SetGlobal(definition.global).of([value], None)];
        if let Some(is_set) = definition.is_set {
            steps.push(Op::SetGlobal(is_set).of([Expr::int(1)], None));
        }
        if self.options.uses_repl_rules() && self.module == ModuleId::MAIN {
            let stored = Op::GetGlobal(definition.global).of([], self.ty(&ty));
            steps.push(self.show_value(format!("{name} = "), stored, &ty).at(span));
            if ty == Type::Solid {
                self.symbols.last_solid = Some((name.clone(), span));
            }
        }

        self.symbols.modules[self.module.0]
            .globals
            .insert_mut(name.clone(), definition);
        Expr::block(steps)
    }

    /// The global that a `let` sets. If an earlier input has one of the same name and type, that is
    /// used again, so that the functions that read it see the new value.
    fn define_global(&mut self, global: &Let, ty: &Type, span: Span) -> GlobalDef {
        let name = &global.name;
        self.free_made_up_name(&name.text);
        let globals = &self.symbols.modules[self.module.0].globals;
        if let Some(earlier) = globals.get(&name.text).cloned()
            && self.redefine("global", name, earlier.span)
        {
            let is_same_type = earlier.ty == *ty;
            let span = self.note_new_value(global, span, earlier.span, is_same_type);
            if is_same_type {
                return GlobalDef { span, ..earlier };
            }
        }

        let vm_ty = self.ty(ty);
        let is_set = self.has_script_call.then(|| self.builder.global(Ty::Int));
        GlobalDef {
            global: self.builder.global(vm_ty),
            ty: ty.clone(),
            span,
            is_set,
        }
    }

    /// Notes how a saved script is to have the `let` at `span`, whose name an `earlier` one has
    /// defined. Returns the span of the one that defines the name in that script.
    fn note_new_value(
        &mut self,
        global: &Let,
        span: Span,
        earlier: Span,
        is_same_type: bool,
    ) -> Span {
        let name = &global.name;
        // A script makes its products last, so they would see the effect of an assignment.
        if is_same_type && self.symbols.products.is_empty() {
            // `let x = 2` becomes `let step_1 = x := 2`.
            let before_value = Span {
                start: span.start,
                end: global.value.span.start,
            };
            let step = self.make_up_name("step", span);
            let assignment = format!("let {step} = {} := ", name.text);
            self.symbols.edits.replace(before_value, assignment);
            return earlier;
        }

        self.symbols.redefinitions.push(Redefinition {
            earlier: Definition {
                name: name.text.clone(),
                role: Role::Value,
                span: earlier,
            },
            input_start: self.input_start,
            old_until: span.end,
            name_start: name.span.start,
            updates_users: is_same_type,
        });
        span
    }

    /// A name for the global that a saved script makes of the statement at `span`.
    fn make_up_name(&mut self, stem: &str, span: Span) -> String {
        let symbols = &mut *self.symbols;
        let is_free = |name: &String| {
            !symbols.main().globals.contains_key(name)
                && !symbols.made_up.contains_key(name)
                && !self.later_globals.contains(name)
        };
        let mut names = (symbols.edits.count()..).map(|number| format!("{stem}_{number}"));
        let name = names.find(is_free).expect("the numbers never end");
        symbols.made_up.insert_mut(name.clone(), span);
        name
    }

    /// Has a saved script give up `name` if it was made up, as it may have been when another saved
    /// script is loaded.
    fn free_made_up_name(&mut self, name: &str) {
        if let Some(&span) = self.symbols.made_up.get(name)
            && self.module == ModuleId::MAIN
        {
            self.symbols.made_up.remove_mut(name);
            self.note_redefinition(name.to_owned(), Role::Declarator, span, false);
        }
    }

    /// The names by which `-D` can reach the current module's global `name`.
    fn override_keys(&self, name: &str) -> Vec<String> {
        let mut keys = Vec::new();
        for (alias, &module) in &self.symbols.main().imports {
            if module == self.module {
                keys.push(format!("{alias}::{name}"));
            }
        }
        if self.module == ModuleId::MAIN {
            keys.push(name.to_owned());
        }
        keys
    }

    pub(super) fn report_unused_overrides(&mut self, overrides: HashMap<String, Override>) {
        // In the REPL, a later input may still define the global.
        if self.options.interactive {
            return;
        }
        let mut names: Vec<_> = overrides.into_keys().collect();
        names.sort();
        for name in names {
            if self
                .doubts
                .may_have_lost(name.rsplit(':').next().unwrap_or_default())
            {
                continue;
            }
            let hint = did_you_mean(
                &name,
                self.symbols.main().globals.keys().map(String::as_str),
            );
            self.errors.push(Diagnostic::usage(format!(
                "`-D {name}` names no global{hint}"
            )));
        }
    }

    /// Checks an expression that was typed in the REPL, and returns the code that shows its value.
    fn repl_expression(&mut self, expr: &ast::Expr) -> Expr {
        let (value, ty) = self.check_and_infer(expr);

        // In a saved script, the expression becomes the value of a global with a made-up name.
        let stem = if ty == Type::Solid { "solid" } else { "step" };
        let name = self.make_up_name(stem, expr.span);
        self.symbols
            .edits
            .insert(expr.span.start, format!("let {name} = "));
        if ty == Type::Solid {
            self.symbols.last_solid = Some((name, expr.span));
        }
        self.symbols.shown.push_front_mut(expr.span);

        // `print` returns the line that it has printed, which need not be shown twice.
        if is_print(expr) || ty == Type::None {
            return value;
        }
        self.show_value(String::new(), value, &ty).at(expr.span)
    }

    /// The code that has the REPL show `value` after `prefix`.
    fn show_value(&mut self, prefix: String, value: Expr, ty: &Type) -> Expr {
        Expr::native(
            &natives::ANSWER,
            [Expr::text(prefix), self.boxed(value, ty)],
        )
    }
}

fn is_print(expr: &ast::Expr) -> bool {
    let ExprKind::Call(callee, _) = &expr.kind else {
        return false;
    };
    matches!(&callee.kind, ExprKind::Name(None, name) if name.text == "print")
}

//! The top level: types, signatures, globals, products, and the function that runs them in order.

use hashbrown::HashMap;
use polyvm_runtime::simplex::{Type, natives};
use polyvm_runtime::text::listed;
use polyvm_vm::{FuncId, Span, Ty};

use super::{Checker, DialectClues};
use crate::codegen::tree::{Expr, Op};
use crate::simplex::ast::{self, Data, File, Function, Kind, Let, Product};
use crate::simplex::symbols::{FunctionDef, GlobalDef, ModuleId, Record};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

/// A value from `-D`: as an expression, if it is one, and as it was typed.
pub(in crate::simplex) struct Override {
    pub expr: Result<ast::Expr, Diagnostic>,
    pub text: String,
}

impl Checker<'_> {
    /// Checks the files of one input, of which the main one is last, and lowers them if all is well. Definitions that
    /// start before `input_start` are from earlier inputs, and may be replaced. Returns the function to run.
    pub fn program(
        &mut self,
        files: &[(ModuleId, File)],
        mut overrides: HashMap<String, Override>,
        input_start: u32,
    ) -> FuncId {
        let is_old = |span: Span| span.start < input_start;
        let data: Vec<_> = files
            .iter()
            .flat_map(|(_, file)| &file.data)
            .map(|data| (data, self.declare_data(data, is_old)))
            .collect();
        for (data, index) in data {
            self.define_data(data, index);
        }
        let functions = files
            .iter()
            .flat_map(|(module, file)| file.functions.iter().map(|function| (*module, function)));
        let functions: Vec<_> = functions
            .map(|(module, function)| (module, function, self.declare(module, function, is_old)))
            .collect();

        let main = self.builder.declare("main", Vec::new(), None);
        self.tree.open(None);
        let mut steps = Vec::new();
        for (module, file) in files {
            self.module = *module;
            let name = |step: &ast::Expr| {
                if let Kind::Let(global) = &step.kind {
                    Some(global.name.text.clone())
                } else {
                    None
                }
            };
            self.later_globals = file.steps.iter().filter_map(name).collect();
            for step in &file.steps {
                let (locals, expr) = self.scoped(|this| match &step.kind {
                    Kind::Let(global) => this.global(global, &mut overrides, step.span, is_old),
                    _ => this.answer(step),
                });
                steps.push(self.statement(step, Expr::scope(locals, expr)));
            }
        }
        self.later_globals.clear();
        self.unused_overrides(overrides);
        self.show_globals();
        let products = &files[files.len() - 1].1.products;
        self.check_selection(products);
        let main_globals = self.tree.visible_globals.clone();
        steps.extend(
            products
                .iter()
                .filter_map(|product| self.product(product, is_old)),
        );
        for (module, function, definition) in functions {
            self.module = module;
            self.show_globals();
            self.function_body(definition.id, &definition.ty, None, function.into());
        }
        self.tree.visible_globals = main_globals;
        self.tree.close(main, Vec::new(), Expr::block(steps));

        if let DialectClues {
            first_cylinder: Some(cylinder),
            has_cuboid: true,
        } = self.dialect_clues
            && self.options.dialect.is_none()
        {
            let message = "this program uses `cuboid`, so it may be written for the original, whose cylinders hang below z = 0";
            self.warnings.push(
                Diagnostic::warning(cylinder, message)
                    .help("if so, run it with `--dialect original`"),
            );
        }
        if self.errors.is_empty() {
            std::mem::take(&mut self.tree).lower(self.builder);
        }
        main
    }

    fn show_globals(&mut self) {
        if self.options.debug {
            let mut globals: Vec<_> = self.symbols.modules[self.module.0].globals.iter().collect();
            globals.sort_by_key(|(_, global)| global.span);
            let watches = globals
                .into_iter()
                .filter_map(|(name, global)| Some((global.global, self.watch(name, &global.ty)?)));
            self.tree.visible_globals = watches.collect();
        }
    }

    /// Deals with a second definition of a name: an error within one input, and a replacement after it.
    fn redefine(
        &mut self,
        what: &str,
        name: &ast::Word,
        earlier: Span,
        is_old: impl Fn(Span) -> bool,
    ) {
        if is_old(earlier) {
            self.symbols.edits.remove(earlier);
        } else {
            self.errors.push(name.defined_twice(what, earlier));
        }
    }

    fn declare_data(&mut self, data: &Data, is_old: impl Fn(Span) -> bool) -> usize {
        let index = self.symbols.records.len();
        self.symbols.records.push(Record {
            layout: self.builder.program.types.declare(),
            eq: None,
        });
        self.symbols.schema.fields.push(Vec::new());
        if Type::named(&data.name.text).is_some() {
            self.error(
                data.name.span,
                format!("`{}` is a built-in type", data.name.text),
            );
        } else if let Some((_, earlier)) = self
            .symbols
            .data_types
            .insert(data.name.text.clone(), (index, data.span))
        {
            self.redefine("type", &data.name, earlier, is_old);
        }
        index
    }

    fn define_data(&mut self, data: &Data, index: usize) {
        for (position, (name, ty)) in data.fields.iter().enumerate() {
            if let Some((twin, _)) = data.fields[..position]
                .iter()
                .find(|(other, _)| other.text == name.text)
            {
                self.errors.push(name.defined_twice("field", twin.span));
            }
            let ty = self.resolve(ty);
            self.symbols.schema.fields[index].push((name.text.clone(), ty));
        }
        let layout = self
            .fields(index)
            .iter()
            .map(|(_, _, ty)| self.ty(ty))
            .collect();
        self.builder
            .program
            .types
            .define(self.symbols.records[index].layout, layout);
    }

    fn overloads(&mut self, module: ModuleId, function: &Function) -> &mut Vec<FunctionDef> {
        let table = if function.target.is_some() {
            &mut self.symbols.methods
        } else {
            &mut self.symbols.modules[module.0].functions
        };
        table.entry(function.name.text.clone()).or_default()
    }

    fn declare(
        &mut self,
        module: ModuleId,
        function: &Function,
        is_old: impl Fn(Span) -> bool,
    ) -> FunctionDef {
        let ty = self.resolve_header(function.target.as_ref(), &function.header);
        let overloads = self.overloads(module, function);
        let twin = overloads
            .iter()
            .position(|other| other.ty.params == ty.params)
            .map(|index| overloads.remove(index));
        if let Some(twin) = &twin {
            let place = if is_old(twin.span) {
                twin.span
            } else {
                twin.name_span
            };
            self.redefine(
                if function.target.is_some() {
                    "method"
                } else {
                    "function"
                },
                &function.name,
                place,
                &is_old,
            );
        }
        // A replacement of the same type takes the old one's place, so that its callers follow it.
        let id = twin
            .filter(|twin| twin.ty == ty)
            .map(|twin| twin.id)
            .unwrap_or_else(|| {
                let target = function
                    .target
                    .as_ref()
                    .map_or_else(String::new, |_| format!("{}->", ty.params[0]));
                self.declare_function(&(target + &function.name.text), None, &ty)
            });
        let definition = FunctionDef {
            id,
            ty,
            name_span: function.name.span,
            span: function.span,
        };
        self.overloads(module, function).push(definition.clone());
        definition
    }

    fn global(
        &mut self,
        global: &Let,
        overrides: &mut HashMap<String, Override>,
        span: Span,
        is_old: impl Fn(Span) -> bool,
    ) -> Expr {
        let name = &global.name;
        let (mut value, ty) = self.initial_value(global);
        if let Some(given) = self
            .override_names(&name.text)
            .iter()
            .find_map(|key| overrides.remove(key))
        {
            value = match given.expr {
                _ if ty == Type::String && !given.text.starts_with('"') => Expr::text(given.text),
                Ok(expr) => self.converted(&expr, &ty),
                Err(error) => {
                    self.errors.push(error);
                    value
                }
            };
        }
        self.later_globals.remove(&name.text);
        let earlier = self.symbols.modules[self.module.0]
            .globals
            .get(&name.text)
            .cloned();
        let definition = match earlier {
            Some(earlier) if is_old(earlier.span) && earlier.ty == ty => {
                // In one script this would be an assignment.
                let opening = Span {
                    start: span.start,
                    end: global.value.span.start,
                };
                let step = self.symbols.edits.count();
                self.symbols
                    .edits
                    .replace(opening, format!("let step_{step} = {} := ", name.text));
                earlier
            }
            earlier => {
                if let Some(earlier) = earlier {
                    self.redefine("global", name, earlier.span, &is_old);
                }
                let machine_ty = self.ty(&ty);
                let is_set = self.has_called.then(|| self.builder.global(Ty::Int));
                GlobalDef {
                    global: self.builder.global(machine_ty),
                    ty: ty.clone(),
                    span,
                    is_set,
                }
            }
        };
        let mut steps = vec![Op::SetGlobal(definition.global).of([value], None)];
        if let Some(is_set) = definition.is_set {
            steps.push(Op::SetGlobal(is_set).of([Expr::int(1)], None));
        }
        if self.options.uses_repl_rules() && self.module == ModuleId::MAIN {
            let stored = Op::GetGlobal(definition.global).of([], self.ty(&ty));
            steps.push(
                Expr::native(
                    &natives::ANSWER,
                    [
                        Expr::text(format!("{} = ", name.text)),
                        self.boxed(stored, &ty),
                    ],
                )
                .at(span),
            );
        }
        self.symbols.modules[self.module.0]
            .globals
            .insert(name.text.clone(), definition);
        Expr::block(steps)
    }

    /// The names by which `-D` can reach a global of the current module.
    fn override_names(&self, name: &str) -> Vec<String> {
        let aliases = self.symbols.modules[ModuleId::MAIN.0]
            .imports
            .iter()
            .filter(|&(_, &module)| module == self.module);
        aliases
            .map(|(alias, _)| format!("{alias}::{name}"))
            .chain((self.module == ModuleId::MAIN).then(|| name.to_owned()))
            .collect()
    }

    fn unused_overrides(&mut self, overrides: HashMap<String, Override>) {
        // A later input of a conversation may define it.
        if self.options.interactive {
            return;
        }
        let mut names: Vec<_> = overrides.into_keys().collect();
        names.sort();
        for name in names {
            let hint = did_you_mean(
                &name,
                self.symbols.modules[ModuleId::MAIN.0]
                    .globals
                    .keys()
                    .map(String::as_str),
            );
            self.errors.push(Diagnostic::usage(format!(
                "`-D {name}` names no global{hint}"
            )));
        }
    }

    /// An expression in a conversation, whose value is to be shown.
    fn answer(&mut self, expr: &ast::Expr) -> Expr {
        let (value, ty) = self.settled(expr);
        let name = format!(
            "{}_{}",
            if ty == Type::Solid { "solid" } else { "step" },
            self.symbols.edits.count()
        );
        self.symbols
            .edits
            .insert(expr.span.start, format!("let {name} = "));
        if ty == Type::Solid {
            self.symbols.last_solid = Some(name);
        }

        if is_print(expr) || ty == Type::None {
            value
        } else {
            Expr::native(&natives::ANSWER, [Expr::text(""), self.boxed(value, &ty)]).at(expr.span)
        }
    }

    fn check_selection(&mut self, products: &[Product]) {
        if self.options.uses_repl_rules() {
            return;
        }
        let names: Vec<_> = products
            .iter()
            .map(|product| product.name.text.as_str())
            .collect();
        let is_known =
            |name: &str| names.contains(&name) || self.symbols.products.contains_key(name);
        for wanted in self
            .options
            .products
            .iter()
            .flatten()
            .filter(|wanted| !is_known(wanted))
        {
            let known = if names.is_empty() {
                "there are none".to_owned()
            } else {
                format!("there are {}", listed(&names, "and"))
            };
            self.errors.push(Diagnostic::usage(format!(
                "`--products` names `{wanted}`, which is no product; {known}"
            )));
        }
    }

    /// Checks a product, and returns the code that makes it if it is selected.
    fn product(&mut self, product: &Product, is_old: impl Fn(Span) -> bool) -> Option<Expr> {
        let name = &product.name;
        if let Some(earlier) = self
            .symbols
            .products
            .insert(name.text.clone(), product.span)
        {
            self.redefine("product", name, earlier, is_old);
        }
        let id = self
            .builder
            .declare(format!("produce({:?})", name.text), Vec::new(), None);
        self.tree.open(None);
        let (locals, items) =
            self.scoped(|this| product.body.iter().map(|item| this.item(item)).collect());
        self.tree
            .close(id, Vec::new(), Expr::scope(locals, Expr::block(items)));

        let steps = vec![
            Op::Call(id).of([], None),
            Expr::native(&natives::FINISH_PRODUCT, [Expr::text(&name.text)]),
        ];
        self.options
            .products
            .as_ref()
            .is_none_or(|selected| selected.contains(&name.text))
            .then(|| Expr::block(steps).at(name.span))
    }

    fn item(&mut self, item: &ast::Expr) -> Expr {
        let (value, ty) = self.settled(item);
        if ty == Type::Solid.vector() {
            let warning = Diagnostic::warning(
                item.span,
                "a vector of solids goes to the twist file, not into the part",
            );
            self.warnings
                .push(warning.help("`union(...)` makes one solid of it"));
        }
        let added = if ty == Type::None {
            value
        } else {
            Expr::native(&natives::ADD_TO_PRODUCT, [self.boxed(value, &ty)])
        };
        self.statement(item, added.at(item.span))
    }
}

fn is_print(expr: &ast::Expr) -> bool {
    let Kind::Call(callee, _) = &expr.kind else {
        return false;
    };
    matches!(&callee.kind, Kind::Name(None, name) if name.text == "print")
}

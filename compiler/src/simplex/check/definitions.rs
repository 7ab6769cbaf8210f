//! The top level of an input: the order in which it is checked, its data types and its functions.
//!
//! Types and signatures are declared first, so that definitions may come in any order. Then come
//! the globals and the products, which make up the entry function. The bodies of functions are
//! checked last, when the type of every global has been inferred.

use hashbrown::HashMap;
use polyvm_runtime::simplex::Type;
use polyvm_vm::{FuncId, Span};

use super::{Checker, Override};
use crate::codegen::tree::Expr;
use crate::simplex::ast::{Data, File, Function, Word};
use crate::simplex::symbols::{DataType, FunctionDef, ModuleId};
use crate::syntax::diagnostic::Diagnostic;
use crate::transcript::{Definition, Redefinition, Role};

impl Checker<'_> {
    /// Checks the files of one input, of which the main one is last, and lowers them to bytecode if
    /// there is no error. Its top level becomes the body of `main`.
    ///
    /// Definitions that start before `input_start` are from earlier inputs, and may be replaced.
    pub fn program(
        &mut self,
        main: FuncId,
        files: &[(ModuleId, File)],
        mut overrides: HashMap<String, Override>,
        input_start: u32,
    ) {
        self.input_start = input_start;
        self.note_doubts(files);
        self.data_types(files);
        let mut functions = Vec::new();
        for (module, file) in files {
            for function in &file.functions {
                functions.push((*module, function, self.declare_top_level(*module, function)));
            }
        }

        self.tree.open(None);
        let mut steps = Vec::new();
        for (module, file) in files {
            self.module = *module;
            steps.extend(self.top_level_statements(&file.statements, &mut overrides));
        }
        self.report_unused_overrides(overrides);
        self.show_globals();

        let (_, main_file) = files.last().expect("an input has a main file");
        if main_file.broken.is_empty() {
            self.check_selection(&main_file.products);
        }
        let main_globals = self.tree.visible_globals.clone();
        for product in &main_file.products {
            steps.extend(self.product(product));
        }
        self.warn_of_no_solid(main_file);

        for (module, function, definition) in functions {
            self.module = module;
            self.show_globals();
            self.function_body(definition.id, &definition.ty, None, function.into());
        }
        for (module, file) in files {
            self.module = *module;
            for broken in &file.broken {
                self.remains(&broken.remains);
            }
        }
        self.tree.visible_globals = main_globals;
        self.tree.close(main, Vec::new(), Expr::block(steps));

        self.warn_of_dialect();
        if self.errors.is_empty() && self.notes.is_none() {
            std::mem::take(&mut self.tree).lower(self.builder);
        }
    }

    /// Warns if the program looks as if it needs `--dialect original`, and no dialect was chosen.
    fn warn_of_dialect(&mut self) {
        if self.options.dialect.is_none()
            && self.dialect_clues.has_cuboid
            && let Some(cylinder) = self.dialect_clues.first_cylinder
        {
            let message = "this program uses `cuboid`, so it may be written for the original, \
                           whose cylinders hang below z = 0";
            let warning = Diagnostic::warning(cylinder, message);
            self.warnings
                .push(warning.help("if so, run it with `--dialect original`"));
        }
    }

    /// Whether the definition at `span` was made by an earlier input of the REPL.
    pub(super) fn is_from_earlier_input(&self, span: Span) -> bool {
        span.start < self.input_start
    }

    /// Deals with a second definition of `name`, which within one input is an error. Returns
    /// whether it replaces the `earlier` one.
    pub(super) fn redefine(&mut self, what: &str, name: &Word, earlier: Span) -> bool {
        let replaces = self.is_from_earlier_input(earlier);
        if !replaces {
            self.errors.push(name.defined_twice(what, earlier));
        }
        replaces
    }

    /// Notes, for a saved script, that this input replaces the definition at `span`.
    pub(super) fn note_redefinition(
        &mut self,
        name: String,
        role: Role,
        span: Span,
        is_same_type: bool,
    ) {
        let earlier = Definition { name, role, span };
        let redefinition = Redefinition::hoisted(earlier, self.input_start, is_same_type);
        self.symbols.redefinitions.push(redefinition);
    }

    /// Declares all the data types before defining any, since they may refer to each other.
    fn data_types(&mut self, files: &[(ModuleId, File)]) {
        let mut declared = Vec::new();
        for data in files.iter().flat_map(|(_, file)| &file.data) {
            declared.push((data, self.declare_data(data)));
        }
        for (data, index) in declared {
            self.define_data(data, index);
        }
    }

    /// Gives a data type its name and its index in the schema, but no fields yet.
    fn declare_data(&mut self, data: &Data) -> usize {
        let index = self.symbols.records.len();
        let layout = self.builder.program.types.declare();
        self.symbols
            .records
            .push_back_mut(DataType { layout, eq: None });
        self.symbols.schema.fields.push_back_mut(Vec::new());

        let name = &data.name;
        if Type::named(&name.text).is_some() {
            self.error(name.span, format!("`{}` is a built-in type", name.text));
            return index;
        }
        let data_types = &mut self.symbols.data_types;
        let earlier = data_types.get(&name.text).copied();
        data_types.insert_mut(name.text.clone(), (index, data.span));
        if let Some((_, earlier)) = earlier
            && self.redefine("type", name, earlier)
        {
            self.note_redefinition(name.text.clone(), Role::Type, earlier, false);
        }
        index
    }

    /// Resolves the fields of a declared data type, and lays out its record.
    fn define_data(&mut self, data: &Data, index: usize) {
        for (position, (name, ty)) in data.fields.iter().enumerate() {
            let earlier = &data.fields[..position];
            if let Some((duplicate, _)) = earlier.iter().find(|(other, _)| other.text == name.text)
            {
                self.errors
                    .push(name.defined_twice("field", duplicate.span));
            }
            let ty = self.resolve(ty);
            self.symbols.schema.fields[index].push((name.text.clone(), ty));
        }

        let field_types = self
            .fields(index)
            .iter()
            .map(|field| self.ty(&field.ty))
            .collect();
        let layout = self.symbols.records[index].layout;
        self.builder.program.types.define(layout, field_types);
        self.note_data(data, index);
    }

    /// The overloads that `function` belongs among. Methods are shared by all the modules.
    fn overloads(&mut self, module: ModuleId, function: &Function) -> &mut Vec<FunctionDef> {
        let table = if function.target.is_some() {
            &mut self.symbols.methods
        } else {
            &mut self.symbols.modules[module.0].functions
        };
        let name = &function.name.text;
        if !table.contains_key(name) {
            table.insert_mut(name.clone(), Vec::new());
        }
        table.get_mut(name).expect("it is there now")
    }

    /// Declares a function or method, in place of any overload that has the same parameters.
    fn declare_top_level(&mut self, module: ModuleId, function: &Function) -> FunctionDef {
        let name = &function.name;
        let is_method = function.target.is_some();
        let ty = self.resolve_header(function.target.as_ref(), &function.header);

        if is_method && ty.params[0] == Type::Error {
            self.doubts.defined.insert(name.text.clone());
        }

        let overloads = self.overloads(module, function);
        let position = overloads
            .iter()
            .position(|other| other.ty.params == ty.params && !ty.params.contains(&Type::Error));
        let replaced = position.map(|index| overloads.remove(index));
        if let Some(replaced) = &replaced {
            let (what, arrow) = if is_method {
                ("method", "->")
            } else {
                ("function", "")
            };
            if self.redefine(what, name, replaced.name_span) {
                let name = format!("{arrow}{}", name.text);
                self.note_redefinition(name, Role::Function, replaced.span, replaced.ty == ty);
            }
        }

        let id = match replaced {
            // A replacement of the same type takes over the id, so that old callers call it.
            Some(replaced) if replaced.ty == ty => replaced.id,
            _ if is_method => {
                let full_name = format!("{}->{}", ty.params[0], name.text);
                self.declare_function(&full_name, None, &ty)
            }
            _ => self.declare_function(&name.text, None, &ty),
        };
        let definition = FunctionDef {
            id,
            ty,
            name_span: name.span,
            span: function.span,
        };
        self.note_function(Some(module), function, &definition);
        self.overloads(module, function).push(definition.clone());
        definition
    }
}

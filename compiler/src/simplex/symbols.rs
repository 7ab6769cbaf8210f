//! The symbol table: the top-level definitions of a program. In the REPL it lasts from one input to
//! the next. The tables that can grow large are persistent ones, whose clones share their entries.

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::simplex::{FunctionType, Schema, Type};
use polyvm_vm::{FuncId, Global, Span, TypeId};
use rpds::{HashTrieMapSync, ListSync, VectorSync};

use crate::codegen::tree::Watch;
use crate::transcript::{Edits, Redefinitions};

/// An index into [`Symbols::modules`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ModuleId(pub usize);

impl ModuleId {
    /// The file that is being run, or all the inputs of the REPL.
    pub const MAIN: Self = Self(0);
}

/// One overload of a function or method that a script has defined.
#[derive(Clone)]
pub(super) struct FunctionDef {
    pub id: FuncId,
    /// A method's target is its first parameter.
    pub ty: Arc<FunctionType>,
    pub name_span: Span,
    pub span: Span,
}

/// A top-level `let`.
#[derive(Clone)]
pub(super) struct GlobalDef {
    pub global: Global,
    pub ty: Type,
    pub span: Span,
    /// A flag that is checked on each access. There is one only if a function may run before the
    /// global has been set.
    pub is_set: Option<Global>,
}

/// The names that one file defines or imports. Methods and data types are not here, since all
/// files share them.
#[derive(Clone, Default)]
pub(super) struct Module {
    /// The canonical path of a library. The main module has none.
    pub path: Option<PathBuf>,
    pub imports: HashMap<String, ModuleId>,
    pub functions: HashTrieMapSync<String, Vec<FunctionDef>>,
    pub globals: HashTrieMapSync<String, GlobalDef>,
    /// Whether an error has kept it from being loaded, so that it might define any name.
    pub is_broken: bool,
}

/// What the VM has for a type that is declared with `data`.
#[derive(Clone)]
pub(super) struct DataType {
    pub layout: TypeId,
    /// The function that compares two values field by field, once a script has needed it.
    pub eq: Option<FuncId>,
}

#[derive(Clone)]
pub(super) struct Symbols {
    pub modules: Vec<Module>,
    pub methods: HashTrieMapSync<String, Vec<FunctionDef>>,
    /// For each name, the type's index in the schema and the span of its definition.
    pub data_types: HashTrieMapSync<String, (usize, Span)>,
    /// The data types, in the schema's order.
    pub records: VectorSync<DataType>,
    pub schema: Schema,
    /// The span of each product's definition.
    pub products: HashTrieMapSync<String, Span>,
    /// The globals that hold the built-in materials, which a script can change.
    pub materials: HashMap<&'static str, Global>,
    /// The changes that turn the REPL's inputs into one script, for `:save`.
    pub edits: Edits,
    pub redefinitions: Redefinitions,
    /// The globals that only `edits` defines, each with the statement that it stands for.
    pub made_up: HashTrieMapSync<String, Span>,
    /// The span of each expression whose value the REPL has shown.
    pub shown: ListSync<Span>,
    /// The alias and span of each import that was typed in the REPL.
    pub imports: Vec<(String, Span)>,
    /// The last solid that the REPL showed: its name in a saved script, and its statement.
    pub last_solid: Option<(String, Span)>,
}

impl Symbols {
    pub fn main(&self) -> &Module {
        &self.modules[ModuleId::MAIN.0]
    }

    /// Makes a variable of a paused run, which is in `global`, visible to later inputs.
    pub fn add_variable(&mut self, watch: &Watch, global: Global) {
        let ty: &Type = watch.ty.downcast_ref().expect("a variable of Simplex");
        let globals = &mut self.modules[ModuleId::MAIN.0].globals;
        if globals
            .get(&watch.name)
            .is_none_or(|known| known.global != global)
        {
            let definition = GlobalDef {
                global,
                ty: ty.clone(),
                span: Span::default(),
                is_set: None,
            };
            globals.insert_mut(watch.name.clone(), definition);
        }
    }
}

impl Default for Symbols {
    fn default() -> Self {
        Self {
            modules: vec![Module::default()],
            methods: HashTrieMapSync::default(),
            data_types: HashTrieMapSync::default(),
            records: VectorSync::default(),
            schema: Schema::default(),
            products: HashTrieMapSync::default(),
            materials: HashMap::new(),
            edits: Edits::default(),
            redefinitions: Redefinitions::default(),
            made_up: HashTrieMapSync::default(),
            shown: ListSync::default(),
            imports: Vec::new(),
            last_solid: None,
        }
    }
}

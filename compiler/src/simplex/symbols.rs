//! The definitions of a program. In a conversation they last from one input to the next.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::simplex::{FunctionType, Schema, Type};
use polyvm_vm::{FuncId, Global, Span, TypeId};

use crate::syntax::edits::Edits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ModuleId(pub usize);

impl ModuleId {
    pub const MAIN: Self = Self(0);
}

#[derive(Clone)]
pub(super) struct FunctionDef {
    pub id: FuncId,
    /// A method's target is its first parameter.
    pub ty: Arc<FunctionType>,
    pub name_span: Span,
    pub span: Span,
}

#[derive(Clone)]
pub(super) struct GlobalDef {
    pub global: Global,
    pub ty: Type,
    pub span: Span,
    /// If a function can run before this global is set: a global that says whether it has been.
    pub is_set: Option<Global>,
}

#[derive(Clone, Default)]
pub(super) struct Module {
    pub path: Option<PathBuf>,
    pub imports: HashMap<String, ModuleId>,
    pub functions: HashMap<String, Vec<FunctionDef>>,
    pub globals: HashMap<String, GlobalDef>,
}

/// What stands for a data type in the machine.
#[derive(Clone)]
pub(super) struct Record {
    pub layout: TypeId,
    /// The built-in `eq`, once it has been needed.
    pub eq: Option<FuncId>,
}

#[derive(Clone)]
pub(super) struct Symbols {
    pub modules: Vec<Module>,
    pub methods: HashMap<String, Vec<FunctionDef>>,
    /// Each name's index in the schema, and its definition.
    pub data_types: HashMap<String, (usize, Span)>,
    /// By that index.
    pub records: Vec<Record>,
    pub schema: Schema,
    pub products: HashMap<String, Span>,
    /// The globals that hold the built-in materials, which a script can change.
    pub materials: HashMap<&'static str, Global>,
    /// How to change the inputs of a conversation to make one script of them.
    pub edits: Edits,
    /// The imports of a conversation, each under its alias.
    pub imports: Vec<(String, Span)>,
    /// The name that those edits give the last solid that was shown.
    pub last_solid: Option<String>,
}

impl Symbols {
    /// The file that the main one imports as `alias`, as seen from the current folder.
    pub fn import_path(&self, alias: &str) -> String {
        let path = self.modules[self.modules[ModuleId::MAIN.0].imports[alias].0]
            .path
            .clone()
            .unwrap_or_default();
        let here = Path::new(".").canonicalize().unwrap_or_default();
        path.strip_prefix(here)
            .unwrap_or(&path)
            .display()
            .to_string()
    }
}

impl Default for Symbols {
    fn default() -> Self {
        Self {
            modules: vec![Module::default()],
            methods: HashMap::new(),
            data_types: HashMap::new(),
            records: Vec::new(),
            schema: Schema::default(),
            products: HashMap::new(),
            materials: HashMap::new(),
            edits: Edits::default(),
            imports: Vec::new(),
            last_solid: None,
        }
    }
}

//! Resolves the names of types, and maps Simplex's types to the VM's.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, State, Type};
use polyvm_vm::{Signature, Ty, TypeDef};

use super::Checker;
use crate::codegen::tree::Watch;
use crate::simplex::ast::{Header, TypeName, Word};

/// The cost of making a Float of an Int. Overload resolution prefers the lowest total cost.
const WIDENING_COST: u32 = 1;

/// The cost of boxing a value as an `Any`. It is higher, so that an Int prefers a Float parameter.
const BOXING_COST: u32 = 2;

/// The cost of the implicit conversion from one type to another, or `None` if there is none.
pub(super) fn conversion_cost(from: &Type, to: &Type) -> Option<u32> {
    match (from, to) {
        _ if from == to => Some(0),
        (Type::Error, _) | (_, Type::Error) => Some(0),
        (Type::Int, Type::Float) => Some(WIDENING_COST),
        (_, Type::Any) => Some(BOXING_COST),
        (Type::Vector(from), Type::Vector(to)) => conversion_cost(from, to),
        (Type::Function(_), Type::Function(_)) if has_error(from) || has_error(to) => Some(0),
        _ => None,
    }
}

/// Whether any part of `ty` is unknown, because of an error that has been reported.
fn has_error(ty: &Type) -> bool {
    match ty {
        Type::Function(it) => it.params.iter().any(has_error) || has_error(&it.result),
        _ => *ty == Type::Error,
    }
}

/// Resolves a type in a built-in's declaration or body, where `X` stands for `element`.
pub(super) fn builtin_type(name: &TypeName, element: Option<&Type>) -> Type {
    name.resolve(&mut |word| {
        Type::named(&word.text)
            .or_else(|| element.cloned())
            .unwrap_or(Type::Error)
    })
}

impl TypeName {
    /// The type that this describes. `named` resolves each name in it.
    fn resolve(&self, named: &mut impl FnMut(&Word) -> Type) -> Type {
        match self {
            Self::Named(word) => named(word),
            Self::Vector(element) => element.resolve(named).vector(),
            Self::Function(params, result) => {
                let params = params.iter().map(|param| param.resolve(named)).collect();
                Type::Function(Arc::new(FunctionType {
                    params,
                    result: result.resolve(named),
                }))
            }
        }
    }
}

impl Checker<'_> {
    /// The type that `name` describes. Unknown names in it are reported.
    pub(super) fn resolve(&mut self, name: &TypeName) -> Type {
        if let Some(expansion) = &self.expansion {
            return builtin_type(name, expansion.element.as_ref());
        }
        name.resolve(&mut |word| self.named_type(word))
    }

    fn named_type(&mut self, name: &Word) -> Type {
        self.note_type(name);
        if let Some(&(index, _)) = self.symbols.data_types.get(&name.text) {
            return Type::Data(index, name.text.as_str().into());
        }
        if let Some(ty) = Type::named(&name.text) {
            return ty;
        }

        if self.doubts.may_have_lost(&name.text) {
            return Type::Error;
        }
        let built_in = Type::NAMED.into_iter().map(|(name, _)| name);
        let declared = self.symbols.data_types.keys().map(String::as_str);
        let hint = self.suggestion(name, built_in.chain(declared));
        let error = self
            .doubts
            .unknown(name, format!("no type `{}`{hint}", name.text));
        self.report(error).into_type()
    }

    /// The type of a function. A method's `target` becomes its first parameter.
    pub(super) fn resolve_header(
        &mut self,
        target: Option<&TypeName>,
        header: &Header,
    ) -> Arc<FunctionType> {
        let params = target
            .into_iter()
            .chain(header.params.iter().map(|param| &param.1))
            .map(|name| self.resolve(name))
            .collect();
        Arc::new(FunctionType {
            params,
            result: self.resolve(&header.result),
        })
    }

    /// The VM's type for values of a Simplex type. Strings, solids and the like are all `Ty::ANY`.
    pub(super) fn ty(&mut self, of: &Type) -> Ty {
        let def = match of {
            Type::Int | Type::Boolean | Type::None | Type::Error => return Ty::Int,
            Type::Float => return Ty::Float,
            Type::Vec2 | Type::Vec3 => return Ty::Vec3,
            Type::Data(index, _) => return Ty::Ref(self.symbols.records[*index].layout),
            Type::Vector(element) => TypeDef::Array(self.ty(element)),
            Type::Function(function) => TypeDef::Closure(self.signature(function)),
            _ => return Ty::ANY,
        };
        Ty::Ref(self.builder.program.types.intern(def))
    }

    /// The VM's type for a result. A result of type None needs no value at all.
    pub(super) fn result_ty(&mut self, of: &Type) -> Option<Ty> {
        (*of != Type::None).then(|| self.ty(of))
    }

    pub(super) fn signature(&mut self, function: &FunctionType) -> Signature {
        Signature {
            params: function.params.iter().map(|param| self.ty(param)).collect(),
            result: self.result_ty(&function.result),
        }
    }

    /// What the debugger needs to show a variable. The prelude's variables are hidden from it.
    pub(super) fn watch(&self, name: &str, ty: &Type) -> Option<Watch> {
        if !self.options.debug || self.expansion.is_some() {
            return None;
        }
        let ty = ty.clone();
        Some(Watch {
            name: name.to_owned(),
            ty: Arc::new(ty.clone()),
            show: Arc::new(move |value, world| State::of(world).preview(value, &ty)),
        })
    }
}

//! Simplex's types, and the machine's types that stand for them.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::{Signature, Ty, TypeDef};

use super::Checker;
use crate::codegen::tree::Watch;
use crate::simplex::ast::{Header, TypeName, Word};

/// What passing a `from` as a `to` costs in choosing among overloads, if it is possible at all.
pub(super) fn cost(from: &Type, to: &Type) -> Option<u32> {
    match (from, to) {
        _ if from == to => Some(0),
        (Type::Error, _) | (_, Type::Error) => Some(0),
        (Type::Int, Type::Float) => Some(1),
        (_, Type::Any) => Some(2),
        (Type::Vector(from), Type::Vector(to)) => cost(from, to),
        _ => None,
    }
}

/// A built-in's type, where `X` is `element`.
pub(super) fn builtin_type(name: &TypeName, element: Option<&Type>) -> Type {
    name.resolve(&mut |word| {
        Type::named(&word.text)
            .or_else(|| element.cloned())
            .unwrap_or(Type::Error)
    })
}

impl TypeName {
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
    pub(super) fn resolve(&mut self, name: &TypeName) -> Type {
        if let Some(expansion) = &self.expansion {
            return builtin_type(name, expansion.element.as_ref());
        }
        name.resolve(&mut |word| {
            let data = self
                .symbols
                .data_types
                .get(&word.text)
                .map(|&(index, _)| Type::Data(index, word.text.as_str().into()));
            data.or_else(|| Type::named(&word.text)).unwrap_or_else(|| {
                let known = Type::NAMED
                    .iter()
                    .map(|named| named.0)
                    .chain(self.symbols.data_types.keys().map(String::as_str));
                let hint = self.suggestion(word, known);
                self.error(word.span, format!("no type `{}`{hint}", word.text));
                Type::Error
            })
        })
    }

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

    /// The type of a result, where None needs no value.
    pub(super) fn result_ty(&mut self, of: &Type) -> Option<Ty> {
        (*of != Type::None).then(|| self.ty(of))
    }

    pub(super) fn signature(&mut self, function: &FunctionType) -> Signature {
        Signature {
            params: function.params.iter().map(|param| self.ty(param)).collect(),
            result: self.result_ty(&function.result),
        }
    }

    pub(super) fn watch(&self, name: &str, ty: &Type) -> Option<Watch> {
        let ty = Some(ty)
            .filter(|_| self.options.debug && self.expansion.is_none())?
            .clone();
        Some((
            name.to_owned(),
            Arc::new(move |value, world| {
                polyvm_runtime::simplex::State::of(world).preview(value, &ty)
            }),
        ))
    }
}

//! Links the imports that are not scripts: meshes, drawings and pictures.
//!
//! The file is read when the program is compiled, so that `check` finds what is wrong with it. To
//! the importing file it looks like a library, whose functions hand its index to a native.

use std::sync::Arc;

use polyvm_runtime::assets::Asset;
use polyvm_runtime::imports;
use polyvm_runtime::simplex::Type;
use polyvm_vm::{Instr, Native, Reg, Span, Ty, TypeDef};

use super::generated::{function, memoized_function};
use super::symbols::{Module, ModuleId};
use crate::codegen::Builder;

/// An imported file that the loader has read, and that has yet to be linked.
pub(super) struct AssetImport {
    /// The empty module that is to hold its functions.
    pub module: ModuleId,
    pub asset: Arc<Asset>,
    pub span: Span,
}

impl AssetImport {
    /// Defines the file's functions in `module`. `index` is its place among the program's assets.
    pub fn link(&self, index: i64, b: &mut Builder, module: &mut Module) {
        let mut memoized = |name: &'static str, result, native: &'static Native| {
            let function = memoized_function(b, name, result, self.span, |b| {
                let index = b.int(index);
                b.call_native(native, &[index])
            });
            (name, vec![function])
        };

        let (name, overloads) = match &*self.asset {
            Asset::Mesh(_) => memoized("solid", Type::Solid, &imports::MESH_SOLID),
            Asset::Drawing(_) => memoized("slice", Type::Slice, &imports::DRAWING_SLICE),
            Asset::Picture(picture) => {
                // A script can change a vector, so each call makes the rows anew.
                let result = Type::Float.vector().vector();
                let name = "heights";
                let resized = function(b, name, 1, result.clone(), self.span, |b, params| {
                    picture_rows(b, index, params[0])
                });
                let whole = function(b, name, 0, result, self.span, |b, _| {
                    let columns = b.int(picture.width() as i64);
                    b.call(resized.id, &[columns])
                });
                (name, vec![whole, resized])
            }
        };
        module.functions.insert_mut(name.to_owned(), overloads);
    }
}

/// Emits a loop that gathers the rows of a picture, resized to so many columns.
fn picture_rows(b: &mut Builder, index: i64, columns: Reg) -> Reg {
    let row_ty = Ty::Ref(b.program.types.intern(TypeDef::Array(Ty::Float)));
    let rows_ty = Ty::Ref(b.program.types.intern(TypeDef::Array(row_ty)));
    let index = b.int(index);
    let len = b.call_native(&imports::PICTURE_ROW_COUNT, &[index, columns]);
    let rows = b.compute(rows_ty, |dst| Instr::NewArray { dst, len });

    let last = b.add_imm(len, -1);
    let each_row = b.begin_count(0, last);
    let src = b.call_native(&imports::PICTURE_ROW, &[index, columns, each_row.counter]);
    let row = b.compute(row_ty, |dst| Instr::Cast { dst, src });
    b.emit(Instr::SetElement {
        array: rows,
        index: each_row.counter,
        src: row,
        words: row_ty.words(),
    });
    b.end_count(each_row);
    rows
}

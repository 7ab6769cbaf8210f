//! Values as the REPL and the debugger show them.

use polyvm_runtime::blox::{describe, scalars, sets};
use polyvm_vm::{Text, Value};

use super::ast::Type;

/// A longer array or set is cut short, so that it does not flood the terminal.
const MAX_SHOWN_ITEMS: usize = 20;

/// Shows a value of type `ty`. A frame or structure takes several lines.
pub(super) fn in_full(value: Value<'_>, ty: &Type) -> String {
    match (value, ty) {
        (Value::Int(truth), Type::Bool) => (truth != 0).to_string(),
        (Value::Int(unit), Type::Char) => {
            format!("'{}'", scalars::chars_text([unit]).escape_debug())
        }
        (Value::Int(number), _) => number.to_string(),
        (Value::Float(number), _) => scalars::float_text(number),
        (Value::Ref(Some(text)), Type::String) => {
            format!("{:?}", text.as_text().map_or("", Text::as_str))
        }
        (Value::Ref(Some(set)), Type::Set(member)) => {
            listed(sets::values(set).into_iter().flatten(), member)
        }
        (Value::Ref(Some(array)), Type::Array(element)) => listed(array.items(), element),
        (Value::Ref(Some(object)), _) => describe(object),
        _ => "not set yet".to_owned(),
    }
}

/// Shows the items of an array or a set, whose type is `ty`.
fn listed<'a>(mut items: impl Iterator<Item = Value<'a>>, ty: &Type) -> String {
    let mut shown: Vec<_> = items
        .by_ref()
        .take(MAX_SHOWN_ITEMS)
        .map(|item| in_brief(item, ty))
        .collect();
    if items.next().is_some() {
        shown.push("...".to_owned());
    }
    // The description of a frame has commas in it.
    let separator = if ty.has_blocks() { "; " } else { ", " };
    format!("{{{}}}", shown.join(separator))
}

/// The first line of [`in_full`].
pub(super) fn in_brief(value: Value<'_>, ty: &Type) -> String {
    in_full(value, ty)
        .lines()
        .next()
        .unwrap_or_default()
        .to_owned()
}

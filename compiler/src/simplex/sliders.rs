//! The viewer's controls: one for each numeric or Boolean global whose value is a literal.
//!
//! A comment after the value may give the range, as it does for OpenSCAD's customizer:
//! `let width = 40.0 // [10:120]`.

use polyvm_runtime::simplex::Type;
use polyvm_runtime::{Slider, SliderKind};
use polyvm_vm::Span;

use super::ast::{Expr, ExprKind, File};
use super::symbols::Module;
use crate::language::Compilation;

/// The sliders for the globals of `file`, which have been checked and are in `module`.
pub(super) fn sliders(file: &File, module: &Module, compilation: &Compilation<'_>) -> Vec<Slider> {
    let slider_for = |statement: &Expr| {
        let ExprKind::Let(global) = &statement.kind else {
            return None;
        };
        let name = &global.name.text;
        let value = literal(&global.value)?;
        let kind = match module.globals.get(name)?.ty {
            Type::Int => SliderKind::Integer,
            Type::Float => SliderKind::Real,
            Type::Boolean => SliderKind::Boolean,
            _ => return None,
        };

        let mut slider = Slider::around(name.clone(), value, kind);
        let end = Span {
            start: statement.span.end,
            ..statement.span
        };
        if let Some((low, high)) = stated_range(compilation.sources.line_around(end).1) {
            slider.low = low;
            slider.high = high;
        }

        let mut defines = compilation.options.defines.iter();
        let given = defines.rfind(|(given, _)| given == name);
        slider.set(match given.map(|(_, text)| text.trim()) {
            None => value,
            Some("true") => 1.0,
            Some("false") => 0.0,
            // A value that is an expression has no place on a slider.
            Some(text) => text
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())?,
        });
        Some(slider)
    };
    file.statements.iter().filter_map(slider_for).collect()
}

fn literal(expr: &Expr) -> Option<f64> {
    match &expr.kind {
        ExprKind::Int(value) => Some(*value as f64),
        ExprKind::Float(value) => Some(*value),
        ExprKind::Boolean(value) => Some(f64::from(*value)),
        ExprKind::Operator(symbol, operands) if symbol.text == "-" => match &operands[..] {
            [operand] => Some(-literal(operand)?),
            _ => None,
        },
        _ => None,
    }
}

/// The ends of the range, if the rest of a line is a comment such as `// [10:120]`. A step between
/// the two is passed over.
fn stated_range(rest_of_line: &str) -> Option<(f64, f64)> {
    let comment = rest_of_line.trim_start().strip_prefix("//")?;
    let (range, _) = comment.trim_start().strip_prefix('[')?.split_once(']')?;
    let low: f64 = range.split_once(':')?.0.trim().parse().ok()?;
    let high: f64 = range.rsplit_once(':')?.1.trim().parse().ok()?;
    (low < high && (high - low).is_finite()).then_some((low, high))
}

//! What the debugger shows of an item.

use glam::{DAffine3, DVec3, EulerRot};
use polyvm_runtime::geometry::{Rgba, to_rgba};
use polyvm_runtime::text::{general, point, rounded};
use polyvm_vm::{Affine, Ty, Value};

use super::Lowering;
use super::item::Item;
use crate::codegen::{Builder, PausedVm, Place, StateView, listed_callers};
use crate::eisenscript::ast::Definition;

/// The subject of the watch on an item's matrix, colour and callers.
struct FrameWatch;

/// The subject of the watch on a rule's parameters, with their names.
struct ParameterWatch(Vec<String>);

/// The matrix of the item at which a run has paused.
pub(in crate::eisenscript) fn paused_frame(paused: &PausedVm<'_>) -> Option<Affine> {
    match paused.watched::<FrameWatch>().last()?.1[..] {
        [Value::Affine(transform), ..] => Some(transform),
        _ => None,
    }
}

/// The parameters of the rule in which a run has paused.
pub(in crate::eisenscript) fn paused_parameters<'a>(
    paused: &'a PausedVm<'_>,
) -> Vec<(&'a str, f64)> {
    let mut parameters = Vec::new();
    for (ParameterWatch(names), values) in paused.watched() {
        for (name, value) in names.iter().zip(values) {
            if let Value::Float(value) = value {
                parameters.push((name.as_str(), value));
            }
        }
    }
    parameters
}

/// A frame and a colour for `:state json`, in the form that a scene gives those of an instance.
pub(in crate::eisenscript) fn frame_numbers(
    transform: Affine,
    color: Rgba,
) -> Vec<(&'static str, Vec<f32>)> {
    vec![
        // Adding zero turns -0 into 0.
        ("matrix", transform.rows().map(|entry| entry + 0.0).to_vec()),
        ("color", color.0.to_vec()),
    ]
}

/// Declares the type of a linked list of statement ids, which is how an item records its callers.
pub(super) fn callers_type(builder: &mut Builder) -> Ty {
    let list = builder.program.types.declare();
    builder
        .program
        .types
        .define(list, [Ty::Int, Ty::Ref(list)].into_iter().collect());
    Ty::Ref(list)
}

impl Lowering<'_> {
    /// Makes the debugger show the arguments with which `item` runs `definition`. They share one
    /// line, since a parameter may have the name of another thing that is shown.
    pub(super) fn watch_parameters(&mut self, definition: &Definition, item: &Item) {
        if !self.b.is_debugging || definition.parameters.is_empty() {
            return;
        }
        let names = definition.parameters.clone();
        let places: Vec<_> = self
            .variables(item)
            .iter()
            .map(|&reg| Place::Register(reg))
            .collect();
        self.b
            .watch(ParameterWatch(names.clone()), &places, move |values, _| {
                let bindings = names
                    .iter()
                    .zip(values)
                    .filter_map(|(name, value)| match *value {
                        Value::Float(value) => Some(format!("{name} = {}", general(value))),
                        _ => None,
                    });
                StateView::from([("parameters", Vec::from_iter(bindings).join(", "))])
            });
    }

    /// Makes the debugger show `item` at the statements that follow.
    pub(super) fn watch(&mut self, item: &Item) {
        if let Some(callers) = item.callers {
            self.b.scope.callers = Some(callers);
            self.b.watch(
                FrameWatch,
                &[item.transform, item.color, callers].map(Place::Register),
                |values, _| show(values),
            );
        }
    }
}

/// Describes an item, given its matrix, its colour and its callers.
fn show(values: &[Value<'_>]) -> StateView {
    let &[Value::Affine(transform), Value::Color(color), callers] = values else {
        return StateView::default();
    };

    let numbers = frame_numbers(transform, to_rgba(color));
    let transform = DAffine3::from(transform);
    let (scale, rotation, _) = transform.to_scale_rotation_translation();
    let (x, y, z) = rotation.to_euler(EulerRot::XYZ);
    let [x, y, z] = [x, y, z].map(|angle| rounded(angle.to_degrees(), 2));
    let [hue, sat, brightness, alpha] =
        color.0.to_array().map(|channel| rounded(channel.into(), 3));
    let hex = to_rgba(color).to_hex();
    let center = point(&transform.transform_point3(DVec3::splat(0.5)).to_array());

    let view = StateView::from([
        ("position", format!("{center}, the centre of the unit cube")),
        ("rotation", format!("rx {x} ry {y} rz {z}")),
        ("scale", point(&scale.to_array())),
        (
            "colour",
            format!("{hex}: hue {hue}, sat {sat}, brightness {brightness}, alpha {alpha}"),
        ),
        ("depth", listed_callers(callers).count().to_string()),
    ]);
    StateView { numbers, ..view }
}

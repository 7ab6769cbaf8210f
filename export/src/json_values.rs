//! What a Blox program made, in JSON.

use polyvm_runtime::blox::{Assembly, Brick, BuildCount, Structure};
use serde_json::{Value, json};

pub(crate) fn builds(assembly: &Assembly) -> Value {
    assembly
        .builds
        .iter()
        .map(|BuildCount { count, is_complete }| json!({"count": count, "complete": is_complete}))
        .collect()
}

pub(crate) fn structures(assembly: &Assembly) -> Value {
    // Through its text, so that 0.3 stays 0.3 when it is widened.
    let level = |level: f32| level.to_string().parse::<f64>().ok();
    let frame = |Brick {
                     at, size, color, ..
                 }: &Brick| json!({"at": at.to_array(), "size": size.to_array(), "color": color.rgb().map(level)});
    assembly
        .structures
        .iter()
        .map(|Structure { bricks }| json!({"frames": bricks.iter().map(frame).collect::<Value>()}))
        .collect()
}

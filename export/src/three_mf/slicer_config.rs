//! The file in which PrusaSlicer keeps the parts of each object, and the extruder of each part.
//!
//! A part is a run of triangles in its object's one mesh. Components would not do, since
//! PrusaSlicer makes a separate object of each and drops it onto the bed.

use polyvm_runtime::Rgba;

use crate::color::Palette;
use crate::surfaces::Object;
use crate::xml;

pub(super) const PATH: &str = "Metadata/Slic3r_PE_model.config";

/// The model's metadata that says that it is in PrusaSlicer's own dialect. In any other file,
/// it applies a build item's transform to the first part alone, which tears the object apart.
pub(super) const VERSION: &str = "<metadata name=\"slic3rpe:Version3mf\">1</metadata>\n";

/// All that an object has in one colour.
pub(super) struct ColorPart {
    pub color: Rgba,
    extruder: usize,
    triangle_count: u64,
}

/// The parts of an object, in the order in which its mesh must have them.
pub(super) fn parts(object: &Object, palette: &Palette) -> impl Iterator<Item = ColorPart> {
    let colors = palette.colors.iter().zip(object.triangle_counts);
    let parts = (1..)
        .zip(colors)
        .map(|(extruder, (&color, triangle_count))| ColorPart {
            color,
            extruder,
            triangle_count,
        });
    parts.filter(|part| part.triangle_count > 0)
}

/// The whole file, for objects with these ids.
pub(super) fn text<'a>(
    objects: impl Iterator<Item = (usize, &'a Object)>,
    palette: &Palette,
) -> String {
    let mut text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<config>\n".to_owned();
    for (id, object) in objects {
        text += &format!("<object id=\"{id}\" instances_count=\"1\">\n");
        text += &metadata("object", "name", &xml::escape(&object.name));
        let mut first = 0;
        for part in parts(object, palette) {
            let last = first + part.triangle_count - 1;
            text += &format!("<volume firstid=\"{first}\" lastid=\"{last}\">\n");
            text += &metadata("volume", "name", &part.color.to_hex());
            text += &metadata("volume", "extruder", &part.extruder.to_string());
            text += "</volume>\n";
            first = last + 1;
        }
        text += "</object>\n";
    }
    text + "</config>\n"
}

fn metadata(owner: &str, key: &str, value: &str) -> String {
    format!("<metadata type=\"{owner}\" key=\"{key}\" value=\"{value}\"/>\n")
}

//! Structure Synth's `.rendertemplate` export: a piece of text for each kind of shape, with
//! placeholders.

mod placeholders;

use std::collections::BTreeSet;
use std::io::{self, Write};

use polyvm_runtime::Scene;
use polyvm_runtime::geometry::Primitive;

use crate::format::{Format, Languages, Method, Request};
use crate::request::{DEFAULT_SIZE, Template, entry_name};

impl Template {
    /// The format of [`Request::template`]. It needs a template, so it is not in the list of
    /// formats.
    pub const FORMAT: &Format = &Format {
        name: "template",
        extension: "",
        about: "the text of a Structure Synth template",
        languages: Languages::Only("eisenscript"),
        capabilities: &[],
        method: Method::WholeScene(write),
    };

    /// The names of the entries that `scene` calls for and the template lacks.
    pub fn missing_entries(&self, scene: &Scene) -> BTreeSet<String> {
        let Some(model) = scene.as_eisenscript() else {
            return BTreeSet::new();
        };
        let used = model.placed().map(|placed| entry_for(placed.primitive));
        used.chain(["begin", "end"].map(String::from))
            .filter(|name| !self.has_entry(name))
            .collect()
    }
}

fn entry_for(primitive: &Primitive) -> String {
    entry_name(primitive.shape.name(), primitive.class.as_deref())
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let model = scene.as_eisenscript().ok_or(io::ErrorKind::InvalidInput)?;
    let template = request
        .template
        .as_ref()
        .ok_or(io::ErrorKind::InvalidInput)?;
    let setting =
        |name: &str| placeholders::of_scene(name, model, request.size.unwrap_or(DEFAULT_SIZE));
    fill(template.entry("begin"), setting, out)?;
    let mut uid = 0;
    for placed in model.placed() {
        request.supervision.check()?;
        let entry = template.entry(&entry_for(placed.primitive));
        let mut has_used_uid = false;
        let value = |name: &str| {
            placeholders::of_instance(name, &placed, uid).inspect(|_| has_used_uid |= name == "uid")
        };
        fill(entry, value, out)?;
        uid += u64::from(has_used_uid);
    }
    fill(template.entry("end"), setting, out)
}

/// Writes `text` with each `{name}` that has a value replaced. Other braces belong to the target
/// language, and stay.
fn fill(
    text: &str,
    mut value: impl FnMut(&str) -> Option<String>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut pieces = text.split('{');
    out.write_all(pieces.next().unwrap_or_default().as_bytes())?;
    pieces.try_for_each(|piece| {
        match piece
            .split_once('}')
            .and_then(|(name, rest)| Some((value(name)?, rest)))
        {
            Some((value, rest)) => write!(out, "{value}{rest}"),
            None => write!(out, "{{{piece}"),
        }
    })
}

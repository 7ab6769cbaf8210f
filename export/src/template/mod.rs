//! Structure Synth's `.rendertemplate` export: a piece of text for each kind of shape, with placeholders.

mod parse;
mod placeholders;

use std::collections::BTreeSet;
use std::io::{self, Write};

use hashbrown::HashMap;
use polyvm_runtime::geometry::Primitive;
use polyvm_runtime::{Content, Scene};

use crate::format::{Format, Languages, Method, Request};
use crate::render::DEFAULT_SIZE;

/// The entries of a template. Its `runAfter`, a command line, is not even read.
pub struct Template {
    entries: HashMap<String, String>,
}

impl Template {
    /// The format of [`Request::template`]. It is nothing without one, so it is not in the list of formats.
    pub const FORMAT: &Format = &Format {
        name: "template",
        extension: "",
        about: "the text of a Structure Synth template",
        languages: Languages::Only("eisenscript"),
        method: Method::Whole(write),
    };

    /// Reads a template. An error starts with `LINE:COLUMN: `.
    pub fn parse(xml: &str) -> Result<Self, String> {
        Ok(Self {
            entries: parse::entries(xml)?,
        })
    }

    /// The names of the entries that `scene` calls for and the template lacks.
    pub fn missing_entries(&self, scene: &Scene) -> BTreeSet<String> {
        let Content::EisenScript(growth) = &scene.content else {
            return BTreeSet::new();
        };
        let used = growth.placed().map(|placed| entry_for(placed.primitive));
        used.chain(["begin", "end"].map(String::from))
            .filter(|name| !self.entries.contains_key(name))
            .collect()
    }

    fn entry(&self, name: &str) -> &str {
        self.entries.get(name).map_or("", String::as_str)
    }
}

fn entry_name(shape: &str, class: Option<&str>) -> String {
    class
        .filter(|class| !class.is_empty())
        .map_or_else(|| shape.to_owned(), |class| format!("{shape}::{class}"))
}

fn entry_for(primitive: &Primitive) -> String {
    entry_name(primitive.shape.name(), primitive.class.as_deref())
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let (Content::EisenScript(growth), Some(template)) = (&scene.content, &request.template) else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    let setting =
        |name: &str| placeholders::of_scene(name, growth, request.size.unwrap_or(DEFAULT_SIZE));
    fill(template.entry("begin"), setting, out)?;
    let mut uid = 0;
    for placed in growth.placed() {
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

/// Writes `text` with each `{name}` that has a value replaced. Other braces belong to the target language, and stay.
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

//! Structure Synth's `.rendertemplate` files, and how their XML is read.
//!
//! A template has a piece of text, its entry, for each kind of shape. This one has the entry
//! `box::shiny`:
//!
//! ```xml
//! <template><primitive name="box" type="shiny">cube({matrix})</primitive></template>
//! ```

use hashbrown::HashMap;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

type ParseError = Box<dyn std::error::Error>;

/// The entries of a template. Its `runAfter` attribute, a command line, is never read or run.
pub struct Template {
    /// The text of each entry, by its [name](entry_name).
    entries: HashMap<String, String>,
}

impl Template {
    /// Reads a template. An error starts with `LINE:COLUMN: `.
    pub fn parse(xml: &str) -> Result<Self, String> {
        // As XML requires, every kind of line end is read as LF.
        let xml = xml.replace("\r\n", "\n").replace('\r', "\n");
        let xml = xml.trim_start_matches('\u{feff}');
        let mut reader = Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;

        match read_entries(&mut reader) {
            Ok(entries) => Ok(Self { entries }),
            Err(error) => Err(format!("{}: {error}", error_location(xml, &reader))),
        }
    }

    pub(crate) fn has_entry(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// The text of an entry, which is empty if the template lacks it.
    pub(crate) fn entry(&self, name: &str) -> &str {
        self.entries.get(name).map_or("", String::as_str)
    }
}

/// The name of the entry for a shape of a class: `box`, or `box::shiny`.
pub(crate) fn entry_name(shape: &str, class: Option<&str>) -> String {
    match class {
        None | Some("") => shape.to_owned(),
        Some(class) => format!("{shape}::{class}"),
    }
}

/// Where reading failed, as `LINE:COLUMN`.
fn error_location(xml: &str, reader: &Reader<&[u8]>) -> String {
    // The reader records a position only for the errors that it finds itself.
    let offset = match reader.error_position() {
        0 => reader.buffer_position(),
        offset => offset,
    };
    let before = &xml[..xml.floor_char_boundary(offset as usize)];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    format!("{line}:{column}")
}

fn read_entries(reader: &mut Reader<&[u8]>) -> Result<HashMap<String, String>, ParseError> {
    loop {
        match reader.read_event()? {
            Event::Start(tag) if tag.name().as_ref() == "template" => break,
            Event::Start(_) | Event::Eof => {
                return Err("a template starts with `<template>`".into());
            }
            _ => {}
        }
    }

    let mut entries = HashMap::new();
    loop {
        match reader.read_event()? {
            Event::Start(tag) if matches!(tag.name().as_ref(), "primitive" | "substitution") => {
                entries.insert(read_entry_name(&tag)?, read_entry_text(reader)?);
            }
            Event::Start(tag) => _ = reader.read_to_end(tag.name())?,
            Event::End(_) => return Ok(entries),
            Event::Eof => return Err("`<template>` is never closed".into()),
            _ => {}
        }
    }
}

fn read_entry_name(tag: &BytesStart<'_>) -> Result<String, ParseError> {
    let attribute = |key| -> Result<_, ParseError> {
        let Some(attribute) = tag.try_get_attribute(key)? else {
            return Ok(None);
        };
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        Ok(Some(value.into_owned()))
    };
    let shape = attribute("name")?.ok_or("this entry needs a `name`, such as `box`")?;
    Ok(entry_name(&shape, attribute("type")?.as_deref()))
}

/// The contents of the entry that has just been opened. Blanks that only lay out its CDATA are not
/// part of them.
fn read_entry_text(reader: &mut Reader<&[u8]>) -> Result<String, ParseError> {
    let mut text = String::new();
    // What has been read since the last CDATA section.
    let mut plain = String::new();
    loop {
        let event = reader.read_event()?;
        if matches!(event, Event::CData(_) | Event::End(_)) {
            if !plain.trim().is_empty() {
                text += &plain;
            }
            plain.clear();
        }
        match event {
            Event::Text(piece) => plain += &piece.into_inner(),
            Event::GeneralRef(name) => plain += &unescape(&format!("&{};", name.into_inner()))?,
            Event::CData(piece) => text += &piece.into_inner(),
            Event::End(_) => return Ok(text.replace('\r', "")),
            Event::Start(_) => {
                return Err("an entry holds only text; put markup in `<![CDATA[ ]]>`".into());
            }
            Event::Eof => return Err("this entry is never closed".into()),
            _ => {}
        }
    }
}

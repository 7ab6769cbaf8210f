//! Reads the XML of a `.rendertemplate`.

use hashbrown::HashMap;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

type Problem = Box<dyn std::error::Error>;

/// The text of each entry, by its name: `box`, or `box::shiny`. An error starts with `LINE:COLUMN: `.
pub(super) fn entries(xml: &str) -> Result<HashMap<String, String>, String> {
    let xml = xml.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    document(&mut reader).map_err(|problem| {
        let offset = Some(reader.error_position())
            .filter(|&offset| offset > 0)
            .unwrap_or(reader.buffer_position());
        let before = &xml[..xml.floor_char_boundary(offset as usize)];
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        format!("{}:{column}: {problem}", before.matches('\n').count() + 1)
    })
}

fn document(reader: &mut Reader<&[u8]>) -> Result<HashMap<String, String>, Problem> {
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
                entries.insert(name(&tag)?, text(reader)?);
            }
            Event::Start(tag) => _ = reader.read_to_end(tag.name())?,
            Event::End(_) => return Ok(entries),
            Event::Eof => return Err("`<template>` is never closed".into()),
            _ => {}
        }
    }
}

fn name(tag: &BytesStart<'_>) -> Result<String, Problem> {
    let attribute = |key| -> Result<_, Problem> {
        let Some(attribute) = tag.try_get_attribute(key)? else {
            return Ok(None);
        };
        Ok(Some(
            attribute
                .normalized_value(XmlVersion::Implicit1_0)?
                .into_owned(),
        ))
    };
    let shape = attribute("name")?.ok_or("this entry needs a `name`, such as `box`")?;
    Ok(super::entry_name(&shape, attribute("type")?.as_deref()))
}

/// The contents of the entry that has just been opened. Blanks that only lay out its CDATA are not part of them.
fn text(reader: &mut Reader<&[u8]>) -> Result<String, Problem> {
    let (mut text, mut plain) = (String::new(), String::new());
    loop {
        let event = reader.read_event()?;
        if matches!(event, Event::CData(_) | Event::End(_)) {
            text += if plain.trim().is_empty() { "" } else { &plain };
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

//! Writes a figure's drawing as a PDF of one page, on which a pixel of the canvas is a point.
//!
//! Labels are real text that can be searched and copied. The file carries just the glyphs that they
//! use, so it looks the same everywhere.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::DVec2;
use pdf_writer::types::{CidFontType, FontFlags, LineCapStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use polyvm_runtime::Scene;
use skrifa::MetadataProvider;
use skrifa::prelude::{LocationRef, Size};
use subsetter::GlyphRemapper;

use super::glyphs::{Face, Glyph};
use super::label_placement::PlacedLabel;
use super::label_text::{BASELINE_DROP, SUBSCRIPT_DROP, SUBSCRIPT_SCALE};
use super::layout::{Drawing, Region, Stroke};
use super::path::{CircularArc, StrokePath};
use super::pen::{DOT_RADIUS, FILL_OPACITY, Rgb};
use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "pdf",
    extension: "pdf",
    about: "a page to print",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

/// The name of the graphics state in which regions are filled.
const TINT: Name = Name(b"Tint");

/// PDF measures glyphs in thousandths of an em.
const GLYPH_UNITS: f32 = 1000.0;

/// The width of an upright stem in those units. A font must state it, but only a reader that
/// substitutes another font would use it.
const STEM_WIDTH: f32 = 80.0;

/// Says that character codes mean nothing outside their own font.
const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

/// The letters that are used of each face. A letter's code is its place in the list, from 1.
type UsedLetters = BTreeMap<Face, Vec<(char, Glyph)>>;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let mut letters = UsedLetters::new();
    let content = draw(&drawing, &mut letters);

    let mut pdf = Pdf::new();
    let mut next = Ref::new(1);
    let [catalog, pages, page, stream, tint] = [(); 5].map(|()| next.bump());
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    pdf.stream(stream, &content.finish());
    pdf.ext_graphics(tint)
        .non_stroking_alpha(FILL_OPACITY as f32);

    let mut fonts = Vec::new();
    for (&face, letters) in &letters {
        fonts.push((
            font_name(face),
            embed_font(&mut pdf, &mut next, face, letters)?,
        ));
    }

    let size = drawing.frame.size.as_vec2();
    let mut page = pdf.page(page);
    page.parent(pages)
        .media_box(Rect::new(0.0, 0.0, size.x, size.y))
        .contents(stream);
    let mut resources = page.resources();
    resources.fonts().pairs(fonts);
    resources.ext_g_states().pair(TINT, tint);
    resources.finish();
    page.finish();
    out.write_all(&pdf.finish())
}

fn font_name(face: Face) -> Name<'static> {
    Name(face.postscript_name().as_bytes())
}

fn components(color: Rgb) -> [f32; 3] {
    color.map(|level| f32::from(level) / 255.0)
}

fn set_fill(content: &mut Content, color: Rgb) {
    let [red, green, blue] = components(color);
    content.set_fill_rgb(red, green, blue);
}

fn draw(drawing: &Drawing, letters: &mut UsedLetters) -> Content {
    let unit = drawing.frame.unit;
    let mut content = Content::new();

    content.save_state().set_parameters(TINT);
    for (region, color) in &drawing.regions {
        set_fill(&mut content, *color);
        match *region {
            Region::Polygon(ref corners) => add_lines(&mut content, corners),
            Region::Sector(arc) => {
                add_arc(&mut content, arc);
                if !arc.is_full_circle() {
                    content.line_to(arc.center.x as f32, arc.center.y as f32);
                }
            }
        }
        content.fill_nonzero();
    }
    content.restore_state().set_line_cap(LineCapStyle::RoundCap);

    for &Stroke { path, pen, color } in &drawing.strokes {
        let [red, green, blue] = components(color.unwrap_or(pen.color()));
        let dashes = pen.dashes().into_iter().flatten();
        content
            .set_stroke_rgb(red, green, blue)
            .set_line_width((pen.width() * unit) as f32)
            .set_dash_pattern(dashes.map(|length| (length * unit) as f32), 0.0);
        match path {
            StrokePath::Straight(ends) => add_lines(&mut content, &ends),
            StrokePath::Arc(arc) => add_arc(&mut content, arc),
        }
        content.stroke();
    }

    for &(at, color) in &drawing.dots {
        set_fill(&mut content, color);
        add_arc(&mut content, CircularArc::circle(at, DOT_RADIUS * unit));
        content.fill_nonzero();
    }
    for label in &drawing.labels {
        add_label(&mut content, label, letters);
    }
    content
}

fn add_lines(content: &mut Content, corners: &[DVec2]) {
    content.move_to(corners[0].x as f32, corners[0].y as f32);
    for corner in &corners[1..] {
        content.line_to(corner.x as f32, corner.y as f32);
    }
}

fn add_arc(content: &mut Content, arc: CircularArc) {
    add_lines(content, &[arc.point_at(arc.start)]);
    for curve in arc.curves() {
        let [a, b, end] = curve.map(|point| point.as_vec2());
        content.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y);
    }
}

fn add_label(content: &mut Content, label: &PlacedLabel, letters: &mut UsedLetters) {
    let size = label.font_size;
    let mut glyphs = Vec::new();
    let mut width = 0.0;
    for (text, is_subscript) in label.text.runs() {
        let (scale, drop) = if is_subscript {
            (SUBSCRIPT_SCALE, SUBSCRIPT_DROP)
        } else {
            (1.0, 0.0)
        };
        for letter in text.chars() {
            let glyph = Glyph::new(letter, label.is_name);
            glyphs.push((letter, glyph, scale, DVec2::new(width, -drop)));
            width += glyph.advance * scale;
        }
    }

    set_fill(content, label.color);
    content.begin_text();
    for (letter, glyph, scale, offset) in glyphs {
        let used = letters.entry(glyph.face).or_default();
        let index = used
            .iter()
            .position(|it| it.0 == letter)
            .unwrap_or_else(|| {
                used.push((letter, glyph));
                used.len() - 1
            });
        let at = label.center + (offset - DVec2::new(width / 2.0, BASELINE_DROP)) * size;
        content
            .set_font(font_name(glyph.face), (size * scale) as f32)
            .set_text_matrix([1.0, 0.0, 0.0, 1.0, at.x as f32, at.y as f32])
            .show(Str(&((index + 1) as u16).to_be_bytes()));
    }
    content.end_text();
}

/// Writes the subset of `face` that has these `letters`, and returns the font's object.
fn embed_font(
    pdf: &mut Pdf,
    next: &mut Ref,
    face: Face,
    letters: &[(char, Glyph)],
) -> io::Result<Ref> {
    let [font, descendant, descriptor, to_unicode, to_glyph, file] = [(); 6].map(|()| next.bump());
    // The name of a subset starts with any six capitals.
    let name = format!("FIGURE+{}", face.postscript_name());
    let name = Name(name.as_bytes());

    let mut remapper = GlyphRemapper::new();
    let mut unicode = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
    let mut glyph_ids = vec![0, 0];
    for (&(letter, glyph), code) in letters.iter().zip(1..=u16::MAX) {
        unicode.pair(code, letter);
        glyph_ids.extend(remapper.remap(glyph.id).to_be_bytes());
    }
    let subset = subsetter::subset(face.data(), 0, &remapper).map_err(io::Error::other)?;
    pdf.stream(file, &subset)
        .pair(Name(b"Length1"), subset.len() as i32);
    pdf.stream(to_glyph, &glyph_ids);
    pdf.stream(to_unicode, &unicode.finish());

    pdf.type0_font(font)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(to_unicode);
    let widths = letters
        .iter()
        .map(|(_, glyph)| glyph.advance as f32 * GLYPH_UNITS);
    pdf.cid_font(descendant)
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_stream(to_glyph)
        .widths()
        .consecutive(1, widths);

    let metrics = face
        .font()
        .metrics(Size::new(GLYPH_UNITS), LocationRef::default());
    let bounds = metrics.bounds.unwrap_or_default();
    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(
            bounds.x_min,
            bounds.y_min,
            bounds.x_max,
            bounds.y_max,
        ))
        .italic_angle(metrics.italic_angle)
        .ascent(metrics.ascent)
        .descent(metrics.descent)
        .cap_height(metrics.cap_height.unwrap_or(metrics.ascent))
        .stem_v(STEM_WIDTH)
        .font_file2(file);
    Ok(font)
}

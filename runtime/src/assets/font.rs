//! Fonts, and the outlines of text that is set in them.
//!
//! `harfrust` shapes the text, which is to choose its glyphs and their places, with kerning and
//! ligatures. `skrifa` draws each glyph.

use glam::DVec2;
use harfrust::{Buffer, Direction, GlyphId, ShapeOptions, ShaperFont};
use skrifa::DrawMemory;
use skrifa::font::glyph::outline::{DrawOptions, PathSink};
use unicode_bidi::ParagraphBidiInfo;

use super::outlines::{Flatness, Flattener};

/// The height of capitals, in ems, that is assumed of a font with no `H` to measure.
const USUAL_CAPITAL_HEIGHT: f64 = 0.7;

/// From one baseline to the next, in heights of a capital: about 1.2 ems, as is customary.
const LINE_SPACING: f64 = 1.65;

/// The glyph that a font gives for a character that it lacks.
const MISSING_GLYPH: u32 = 0;

/// The outlines of one glyph, in its place.
pub(crate) type Glyph = Vec<Vec<DVec2>>;

/// A TrueType or OpenType font. Clones share its data.
#[derive(Clone)]
pub(crate) struct Font {
    font: skrifa::Font,
    /// In the font's own units.
    capital_height: f64,
}

impl Font {
    /// DejaVu Sans.
    pub fn built_in() -> Self {
        let font = skrifa::Font::new(dejavu::sans::regular(), 0);
        Self::measured(font.expect("the built-in font is sound"))
    }

    /// The font in a file, or the first of a collection.
    pub fn read(bytes: Vec<u8>) -> Result<Self, String> {
        skrifa::Font::new(bytes, 0)
            .filter(|font| font.units_per_em() > 0 && font.num_glyphs() > 0)
            .map(Self::measured)
            .ok_or_else(|| "it is damaged, or not a TrueType or OpenType font".to_owned())
    }

    /// Measures the capitals by the letter H, since many fonts state no height or a wrong one.
    fn measured(font: skrifa::Font) -> Self {
        let mut unscaled = Self {
            font,
            capital_height: 1.0,
        };
        let glyphs = unscaled
            .set("H", 1.0, Flatness::Steps(1))
            .unwrap_or_default();
        let corners = glyphs.iter().flatten().flatten();
        let top = corners.fold(0.0, |top, corner| corner.y.max(top));
        unscaled.capital_height = if top > 0.0 {
            top
        } else {
            USUAL_CAPITAL_HEIGHT * f64::from(unscaled.font.units_per_em())
        };
        unscaled
    }

    /// Sets `text` from the origin along the x axis, with capitals that are `size` high. Each
    /// further line goes below the last.
    pub fn set(&self, text: &str, size: f64, flatness: Flatness) -> Result<Vec<Glyph>, String> {
        let scale = size / self.capital_height;
        let in_millimetres = |x: i32, y: i32| scale * DVec2::new(x.into(), y.into());
        let mut glyphs = Vec::new();
        let mut corner_count = 0;

        for (number, line) in text.lines().enumerate() {
            let mut cursor = DVec2::NEG_Y * LINE_SPACING * size * number as f64;
            for (run, direction) in visual_runs(line) {
                let buffer = self.shape(run, direction)?;
                for (glyph, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
                    let mut pen = GlyphPen {
                        flattener: Flattener::new(flatness),
                        origin: cursor + in_millimetres(place.x_offset, place.y_offset),
                        scale,
                    };
                    if glyph.glyph_id == MISSING_GLYPH || !self.draw(glyph.glyph_id, &mut pen) {
                        return Err(no_glyph(run, glyph.cluster as usize));
                    }
                    glyphs.push(pen.flattener.finish(&mut corner_count)?);
                    cursor += in_millimetres(place.x_advance, place.y_advance);
                }
            }
        }
        Ok(glyphs)
    }

    fn shape(&self, run: &str, direction: Direction) -> Result<Buffer, String> {
        let mut buffer = Buffer::new();
        buffer.push_str(run);
        buffer.set_direction(direction);
        buffer.guess_segment_properties();
        harfrust::shape(
            &ShaperFont::new(&self.font),
            &mut buffer,
            ShapeOptions::new(),
        )
        .map_err(|error| format!("the font cannot shape it ({error})"))?;
        Ok(buffer)
    }

    /// Draws a glyph, and says whether the font has a sound outline for it.
    fn draw(&self, glyph: u32, pen: &mut GlyphPen) -> bool {
        let outlines = self.font.outline_glyphs();
        outlines.get(GlyphId::new(glyph)).is_some_and(|outline| {
            let drawn = outline.draw(&DrawOptions::default(), DrawMemory::Scratch, pen);
            drawn.is_ok()
        })
    }
}

/// The stretches of a line that each run one way, in the order in which they stand from the left.
fn visual_runs(line: &str) -> Vec<(&str, Direction)> {
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, runs) = ParagraphBidiInfo::new(line, None).visual_runs(0..line.len());
    let with_direction = |run: std::ops::Range<usize>| {
        let direction = if levels[run.start].is_rtl() {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        };
        (&line[run], direction)
    };
    runs.into_iter().map(with_direction).collect()
}

/// The error for the character at `offset` in `run`.
fn no_glyph(run: &str, offset: usize) -> String {
    let character = run.get(offset..).and_then(|rest| rest.chars().next());
    let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
    format!(
        "the font has no glyph for `{}` (U+{:04X})",
        character.escape_debug(),
        u32::from(character)
    )
}

/// Takes the path of a glyph in the font's units, and puts it in its place.
struct GlyphPen {
    flattener: Flattener,
    origin: DVec2,
    scale: f64,
}

impl GlyphPen {
    fn place(&self, x: f32, y: f32) -> DVec2 {
        self.origin + self.scale * DVec2::new(x.into(), y.into())
    }
}

impl PathSink for GlyphPen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.flattener.move_to(self.place(x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.flattener.line_to(self.place(x, y));
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        self.flattener
            .quadratic_to(self.place(cx, cy), self.place(x, y));
    }

    fn curve_to(&mut self, ax: f32, ay: f32, bx: f32, by: f32, x: f32, y: f32) {
        self.flattener
            .cubic_to(self.place(ax, ay), self.place(bx, by), self.place(x, y));
    }

    fn close(&mut self) {}
}

//! The glyphs of the fonts that are part of the program, for formats that carry their own letters.

use glam::DVec2;
use skrifa::outline::OutlinePen;
use skrifa::prelude::{LocationRef, Size};
use skrifa::{FontRef, GlyphId, MetadataProvider};

/// One of the DejaVu fonts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Face {
    Upright,
    Italic,
    /// The sans-serif font, which has many symbols and scripts that the others lack.
    Fallback,
}

impl Face {
    pub fn data(self) -> &'static [u8] {
        match self {
            Self::Upright => dejavu::serif::regular(),
            Self::Italic => dejavu::serif::italic(),
            Self::Fallback => dejavu::sans::regular(),
        }
    }

    pub fn postscript_name(self) -> &'static str {
        match self {
            Self::Upright => "DejaVuSerif",
            Self::Italic => "DejaVuSerif-Italic",
            Self::Fallback => "DejaVuSans",
        }
    }

    pub fn font(self) -> FontRef<'static> {
        FontRef::new(self.data()).expect("the built-in fonts are well formed")
    }
}

/// The shape of one letter.
#[derive(Clone, Copy)]
pub(super) struct Glyph {
    pub face: Face,
    /// 0 is the empty box, which stands for any letter that no face has.
    pub id: u16,
    /// In ems.
    pub advance: f64,
}

/// One step of an outline, in ems from the start of the baseline.
pub(super) enum OutlineStep {
    Move(DVec2),
    Line(DVec2),
    /// Two control points and an end.
    Curve([DVec2; 3]),
    Close,
}

impl Glyph {
    pub fn new(letter: char, is_italic: bool) -> Self {
        let preferred = if is_italic {
            Face::Italic
        } else {
            Face::Upright
        };
        let found = [preferred, Face::Fallback]
            .into_iter()
            .find_map(|face| Some((face, face.font().charmap().map(letter)?)));
        let (face, id) = found.unwrap_or((preferred, GlyphId::NOTDEF));

        let font = face.font();
        let advance = font
            .glyph_metrics(Size::unscaled(), LocationRef::default())
            .advance_width(id);
        Self {
            face,
            id: id.to_u32() as u16,
            advance: f64::from(advance.unwrap_or_default()) / units_per_em(&font),
        }
    }

    pub fn is_missing(self) -> bool {
        self.id == 0
    }

    pub fn outline(self) -> Vec<OutlineStep> {
        let font = self.face.font();
        let mut recorder = OutlineRecorder {
            units_per_em: units_per_em(&font),
            position: DVec2::ZERO,
            steps: Vec::new(),
        };
        if let Some(glyph) = font.outline_glyphs().get(GlyphId::from(self.id)) {
            glyph
                .draw(Size::unscaled(), &mut recorder)
                .expect("the built-in fonts are well formed");
        }
        recorder.steps
    }
}

fn units_per_em(font: &FontRef<'_>) -> f64 {
    f64::from(
        font.metrics(Size::unscaled(), LocationRef::default())
            .units_per_em,
    )
}

struct OutlineRecorder {
    units_per_em: f64,
    position: DVec2,
    steps: Vec<OutlineStep>,
}

impl OutlineRecorder {
    fn point(&self, x: f32, y: f32) -> DVec2 {
        DVec2::new(x.into(), y.into()) / self.units_per_em
    }
}

impl OutlinePen for OutlineRecorder {
    fn move_to(&mut self, x: f32, y: f32) {
        self.position = self.point(x, y);
        self.steps.push(OutlineStep::Move(self.position));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.position = self.point(x, y);
        self.steps.push(OutlineStep::Line(self.position));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let control = self.point(control_x, control_y);
        let end = self.point(x, y);
        let [first, second] = [self.position, end].map(|at| at.lerp(control, 2.0 / 3.0));
        self.position = end;
        self.steps.push(OutlineStep::Curve([first, second, end]));
    }

    fn curve_to(&mut self, x0: f32, y0: f32, x1: f32, y1: f32, x: f32, y: f32) {
        self.position = self.point(x, y);
        self.steps.push(OutlineStep::Curve([
            self.point(x0, y0),
            self.point(x1, y1),
            self.position,
        ]));
    }

    fn close(&mut self) {
        self.steps.push(OutlineStep::Close);
    }
}

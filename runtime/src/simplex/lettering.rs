//! The built-ins that set text as a slice.

use std::path::PathBuf;

use hashbrown::HashMap;
use polyvm_vm::{Call, Fault, Native, native};

use super::State;
use super::checks::{self, positive};
use super::solids::run_job;
use crate::World;
use crate::assets::{Flatness, Font, MAX_CURVE_STEPS, read_file};
use crate::solid::{FillRule, Region};

/// How far the outline of a letter may stray from its curves, as a share of the text's size. At a
/// size of 10 mm that is 0.01 mm.
const CURVE_TOLERANCE: f64 = 1e-3;

/// The font files that a run has read.
#[derive(Default)]
pub struct Fonts {
    /// The folders in which a font file is looked for, before the current one.
    pub folders: Vec<PathBuf>,
    by_name: HashMap<String, Font>,
}

impl Fonts {
    /// The font in the file `name`, or the built-in one if the name is empty.
    fn get(&mut self, name: &str) -> Result<Font, String> {
        if !self.by_name.contains_key(name) {
            let font = if name.is_empty() {
                Font::built_in()
            } else {
                self.read(name)?
            };
            self.by_name.insert(name.to_owned(), font);
        }
        Ok(self.by_name[name].clone())
    }

    fn read(&self, name: &str) -> Result<Font, String> {
        let mut paths = self.folders.iter().map(|folder| folder.join(name));
        let path = paths
            .find(|path| path.exists())
            .unwrap_or_else(|| name.into());
        read_file(&path)
            .and_then(Font::read)
            .map_err(|cause| format!("cannot read the font file `{name}`: {cause}"))
    }
}

fn set_text(
    call: &mut Call<'_>,
    text: &str,
    size: f64,
    font: &str,
    flatness: Flatness,
    rule: FillRule,
) -> Result<Region, Fault> {
    let size = positive("a size", size)?;
    let font = call.host::<World>()?.state::<State>().fonts.get(font)?;
    let glyphs = font
        .set(text, size, flatness)
        .map_err(|cause| format!("cannot set this text: {cause}"))?;

    let corners = glyphs.iter().flatten().flatten().copied();
    checks::corners_in_planar_range(corners.clone(), 0.0)?;
    // Each glyph is filled by itself, or the even-odd rule would cut holes where two overlap.
    run_job(call, corners.count() as f64, move || {
        let filled: Vec<_> = glyphs
            .iter()
            .map(|glyph| Region::filled(glyph, rule))
            .collect();
        Region::union_of(&filled)
    })
}

/// The rule that one of the prelude's constants `FillEvenOdd` to `FillNegative` names.
fn fill_rule(number: i64) -> Result<FillRule, Fault> {
    match number {
        0 => Ok(FillRule::EvenOdd),
        // Which way a letter winds depends on the font's format. Of the positive and the negative
        // rule, one would fill it as the non-zero rule does, and the other would leave nothing.
        1..=3 => Ok(FillRule::NonZero),
        _ => Err(format!(
            "the fill rule must be FillEvenOdd, FillNonZero, FillPositive or FillNegative, \
             but is {number}"
        )
        .into()),
    }
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "text(s: String, size: Float, font: String): Slice",
        "Lettering in the font of a TrueType or OpenType file, which is looked for beside the \
         script. The name \"\" means the built-in font. Example: text(\"Ada\", 10, \"\")",
        |call, text: &str, size: f64, font: &str| -> Region {
            let flatness = Flatness::Within(CURVE_TOLERANCE * size);
            set_text(call, text, size, font, flatness, FillRule::NonZero)?
        }
    },
    native! {
        "text_cross_section(font: String, text: String, size: Float, steps: Int, fill: Int): Slice",
        "The same as `text`, with `steps` straight pieces for each curve, and a fill rule. \
         Example: text_cross_section(\"\", \"Ada\", 10, 6, FillNonZero)",
        |call, font: &str, text: &str, size: f64, steps: i64, fill: i64| -> Region {
            let steps = positive("the number of steps", steps as f64)?.min(MAX_CURVE_STEPS.into());
            set_text(call, text, size, font, Flatness::Steps(steps as u32), fill_rule(fill)?)?
        }
    },
];

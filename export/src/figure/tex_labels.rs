//! Labels in TeX.
//!
//! The document must compile on any installation, and LaTeX's default fonts have little beyond
//! Latin and Greek. So any other letter is written as `\letter{0411}{Б}`, and the preamble defines
//! a picture of it from the program's own fonts. Those lack Chinese, Japanese and Korean, for which
//! the document uses a font that is installed, or else shows the letter's code.

use std::collections::BTreeSet;

use glam::DVec2;
use polyvm_runtime::geoscript::greek_name;
use polyvm_runtime::text::rounded;

use super::glyphs::{Glyph, OutlineStep};
use super::label_placement::PlacedLabel;
use super::label_text::PRIME;

/// The accented Latin letters that LaTeX's default font encoding cannot build.
const UNBUILT_LATIN: &str = "ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

/// The size of the program's fonts at which their capitals are as tall as TeX's, in ems.
const GLYPH_SCALE: f64 = 0.94;

const LETTER_MACRO: &str = r"\newcommand{\letter}[2]{\ifcsname letter#1\endcsname
  \csname letter#1\endcsname\else\installedletter{#1}{#2}\fi}
";

const INSTALLED_LETTER_MACRO: &str = r"\newcommand{\installedletter}[2]{U+#1}
\newcommand{\withcjkfont}[2]{\cjkfont #2}
\newcommand{\withcjkpackage}[2]{\begin{CJK}{UTF8}{gbsn}#2\end{CJK}}
\newcommand{\tryfont}[1]{\ifdefined\cjkfont\else\IfFontExistsTF{#1}%
  {\newfontface\cjkfont{#1}\let\installedletter\withcjkfont}{}\fi}
\usepackage{iftex}
\iftutex
  \usepackage{fontspec}
  \tryfont{Noto Serif CJK SC}\tryfont{FandolSong-Regular.otf}\tryfont{AR PL SungtiL GB}
\else
  \IfFileExists{c70gbsn.fd}{\usepackage{CJKutf8}\let\installedletter\withcjkpackage}{}
\fi
";

/// TeX has no commands for these Greek capitals, since they look like the Latin ones below.
const GREEK_LOOKALIKES: &str = "ΑΒΕΖΗΙΚΜΝΟΡΤΧ";
const LATIN_LOOKALIKES: &str = "ABEZHIKMNOPTX";

/// The TeX for one character in math mode, if LaTeX has it. No character can start a command of its
/// own.
fn escape_letter(letter: char) -> Option<String> {
    let greek = letter.to_lowercase().next().and_then(greek_name);
    Some(match (letter, greek) {
        _ if letter.is_ascii_alphanumeric() || "+-=()[],.:;!?/*<>|".contains(letter) => {
            letter.to_string()
        }
        (PRIME | '\'', _) => "{}'".to_owned(),
        ('°', _) => r"{}^\circ".to_owned(),
        (' ', _) => r"\ ".to_owned(),
        // TeX has no command for omicron.
        ('ο', _) => "o".to_owned(),
        (_, Some(name)) if letter.is_lowercase() => format!(r"{{\{name}}}"),
        (_, Some(name)) => match GREEK_LOOKALIKES
            .chars()
            .position(|capital| capital == letter)
        {
            Some(index) => format!(r"\mathrm{{{}}}", &LATIN_LOOKALIKES[index..=index]),
            None => format!(r"{{\{}{}}}", name[..1].to_uppercase(), &name[1..]),
        },
        _ if letter.is_ascii() => format!(r"\mbox{{\ttfamily\symbol{{{}}}}}", u32::from(letter)),
        _ if ('À'..='ſ').contains(&letter) && !UNBUILT_LATIN.contains(letter) => {
            format!(r"\mbox{{\itshape {letter}}}")
        }
        _ => return None,
    })
}

/// Turns labels into TeX, and keeps track of the letters that the preamble must define.
#[derive(Default)]
pub(super) struct TexLabels {
    unusual_letters: BTreeSet<char>,
}

impl TexLabels {
    /// The TeX for a label in math mode. Only a raw label is passed through unescaped.
    pub fn add(&mut self, label: &PlacedLabel) -> String {
        if let Some(raw) = &label.text.raw {
            return raw.clone();
        }

        let mut tex = String::new();
        for (text, is_subscript) in label.text.runs() {
            let size = if is_subscript { r"\scriptsize" } else { "" };
            let mut escaped = String::new();
            for letter in text.chars() {
                escaped += &escape_letter(letter).unwrap_or_else(|| {
                    self.unusual_letters.insert(letter);
                    format!(
                        r"\mbox{{{size}\letter{{{:04X}}}{{{letter}}}}}",
                        u32::from(letter)
                    )
                });
            }
            if is_subscript {
                tex += &format!("_{{{escaped}}}");
            } else {
                tex += &escaped;
            }
        }
        // The unit in `5 cm` is no product of variables.
        if label.is_name {
            tex
        } else {
            format!(r"\mathrm{{{tex}}}")
        }
    }

    /// The definitions that the labels so far need.
    pub fn preamble(&self) -> String {
        if self.unusual_letters.is_empty() {
            return String::new();
        }
        let mut preamble = LETTER_MACRO.to_owned();
        let mut is_any_missing = false;
        for &letter in &self.unusual_letters {
            let glyph = Glyph::new(letter, true);
            is_any_missing |= glyph.is_missing();
            if !glyph.is_missing() {
                let name = format!(r"\csname letter{:04X}\endcsname", u32::from(letter));
                preamble += &format!("\\expandafter\\def{name}{{{}}}\n", picture(glyph));
            }
        }
        if is_any_missing {
            preamble += INSTALLED_LETTER_MACRO;
        }
        preamble
    }
}

/// A TikZ picture of a glyph, which sits on the baseline and has the size of the current font.
fn picture(glyph: Glyph) -> String {
    let point = |at: DVec2| format!("({},{})", rounded(at.x, 3), rounded(at.y, 3));
    let mut path = format!(r"\path (0,0) -- {}; \fill", point(DVec2::X * glyph.advance));
    for step in glyph.outline() {
        path += &match step {
            OutlineStep::Move(to) => format!("\n  {}", point(to)),
            OutlineStep::Line(to) => format!(" -- {}", point(to)),
            OutlineStep::Curve(points) => {
                let [a, b, to] = points.map(point);
                format!("\n  .. controls {a} and {b} .. {to}")
            }
            OutlineStep::Close => " -- cycle".to_owned(),
        };
    }
    format!(r"\tikz[baseline=0pt, x={GLYPH_SCALE}em, y={GLYPH_SCALE}em]{{{path};}}")
}

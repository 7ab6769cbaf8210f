//! A LaTeX document with one TikZ picture.

use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{LineStyle, greek_name};
use polyvm_runtime::text::rounded;

use super::label_text::{LabelText, PRIME};
use super::layout::{Drawing, Pen};
use super::path::StrokePath;
use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "tikz",
    extension: "tex",
    about: "a LaTeX document",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

/// The length of the picture's longer side. At this size, LaTeX's normal font is as large as the
/// layout assumed when it placed the labels.
const CENTIMETRES: f64 = 12.0;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage{tikz}
\pagestyle{empty}
\begin{document}
\noindent
\begin{tikzpicture}[line cap=round]";

/// TeX has no commands for these Greek capitals, since they look like the Latin ones below.
const GREEK_LOOKALIKES: &str = "ΑΒΕΖΗΙΚΜΝΟΡΤΧ";
const LATIN_LOOKALIKES: &str = "ABEZHIKMNOPTX";

/// The TeX for one character in math mode. No character can start a command of its own.
fn escape_letter(letter: char) -> String {
    let greek = letter.to_lowercase().next().and_then(greek_name);
    match (letter, greek) {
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
        // LaTeX's default font encoding has the Latin-1 letters, except for eth and thorn.
        _ if ('À'..='ÿ').contains(&letter) && !"ÐÞðþ".contains(letter) => {
            format!(r"\mbox{{\itshape {letter}}}")
        }
        _ => format!(r"\mbox{{U+{:04X}}}", u32::from(letter)),
    }
}

/// The TeX for a label in math mode. Only a raw label is passed through unescaped.
fn label_tex(label: &LabelText) -> String {
    if let Some(raw) = &label.raw {
        return raw.clone();
    }

    let mut tex = String::new();
    for (text, is_subscript) in label.runs() {
        let escaped: String = text.chars().map(escape_letter).collect();
        if is_subscript {
            tex += &format!("_{{{escaped}}}");
        } else {
            tex += &escaped;
        }
    }
    tex
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let length = |length: f64| rounded(length * CENTIMETRES / drawing.size.max_element(), 4);
    let coordinates = |point: DVec2| format!("({}, {})", length(point.x), length(point.y));

    writeln!(out, "{PREAMBLE}")?;
    writeln!(
        out,
        "\\useasboundingbox (0, 0) rectangle {};",
        coordinates(drawing.size)
    )?;

    for &(path, pen) in &drawing.strokes {
        let options = match pen {
            Pen::Styled(LineStyle::Solid) => "semithick",
            Pen::Styled(LineStyle::Bold) => "ultra thick",
            Pen::Styled(LineStyle::Dashed) => "dashed",
            Pen::Styled(LineStyle::Dotted) => "dotted, thick",
            Pen::Guide => "thin, black!65",
            Pen::Mark => "thin",
        };
        let shape = match path {
            StrokePath::Straight([from, to]) => {
                format!("{} -- {}", coordinates(from), coordinates(to))
            }
            StrokePath::Arc(arc) if arc.is_full_circle() => {
                format!(
                    "{} circle ({})",
                    coordinates(arc.center),
                    length(arc.radius)
                )
            }
            StrokePath::Arc(arc) => {
                let start = coordinates(arc.point_at(arc.start));
                let [from, to] = [arc.start, arc.end()].map(|angle| rounded(angle.to_degrees(), 2));
                format!("{start} arc ({from}:{to}:{})", length(arc.radius))
            }
        };
        writeln!(out, "\\draw[{options}] {shape};")?;
    }

    for &dot in &drawing.dots {
        writeln!(out, "\\fill {} circle (1.6pt);", coordinates(dot))?;
    }

    for label in &drawing.labels {
        let options = if label.is_name {
            ""
        } else {
            r"[font=\footnotesize]"
        };
        let at = coordinates(label.center);
        let tex = label_tex(&label.text);
        // The empty group keeps an empty label from becoming `$$`, which starts display math.
        writeln!(out, "\\node{options} at {at} {{${tex}{{}}$}};")?;
    }
    writeln!(out, "\\end{{tikzpicture}}\n\\end{{document}}")
}

//! A LaTeX document with one TikZ picture.

use std::f64::consts::TAU;
use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Style, greek_name};
use polyvm_runtime::text::rounded;

use super::layout::{Drawing, Path, Pen};
use super::lettering::{Lettering, PRIME};
use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "tikz",
    extension: "tex",
    about: "a LaTeX document",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

/// The length of the picture's longer side. At this size the usual type is as large as the layout has allowed for.
const CENTIMETRES: f64 = 12.0;

/// One character, in math mode. Nothing in a label can become a command.
fn letter(letter: char) -> String {
    let greek = letter.to_lowercase().next().and_then(greek_name);
    match (letter, greek) {
        _ if letter.is_ascii_alphanumeric() || "+-=()[],.:;!?/*<>|".contains(letter) => {
            letter.to_string()
        }
        (PRIME | '\'', _) => "{}'".to_owned(),
        ('°', _) => r"{}^\circ".to_owned(),
        (' ', _) => r"\ ".to_owned(),
        ('ο', _) => "o".to_owned(),
        (_, Some(name)) if letter.is_lowercase() => format!(r"{{\{name}}}"),
        // TeX has commands only for the capitals that differ from Latin ones.
        (_, Some(name)) => match "ΑΒΕΖΗΙΚΜΝΟΡΤΧ"
            .chars()
            .position(|capital| capital == letter)
        {
            Some(index) => format!(r"\mathrm{{{}}}", &"ABEZHIKMNOPTX"[index..=index]),
            None => format!(r"{{\{}{}}}", name[..1].to_uppercase(), &name[1..]),
        },
        _ if letter.is_ascii() => format!(r"\mbox{{\ttfamily\symbol{{{}}}}}", u32::from(letter)),
        _ if ('À'..='ÿ').contains(&letter) && !"ÐÞðþ".contains(letter) => {
            format!(r"\mbox{{\itshape {letter}}}")
        }
        _ => format!(r"\mbox{{U+{:04X}}}", u32::from(letter)),
    }
}

fn math(lettering: &Lettering) -> String {
    let run = |(text, is_low): (String, bool)| {
        let text: String = text.chars().map(letter).collect();
        if is_low { format!("_{{{text}}}") } else { text }
    };
    lettering
        .raw
        .clone()
        .unwrap_or_else(|| lettering.runs().map(run).collect())
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let length = |length: f64| rounded(length * CENTIMETRES / drawing.size.max_element(), 4);
    let place = |point: DVec2| format!("({}, {})", length(point.x), length(point.y));
    writeln!(
        out,
        "\\documentclass{{article}}\n\\usepackage{{tikz}}\n\\pagestyle{{empty}}\n\\begin{{document}}\n\\noindent"
    )?;
    writeln!(
        out,
        "\\begin{{tikzpicture}}[line cap=round]\n\\useasboundingbox (0, 0) rectangle {};",
        place(drawing.size)
    )?;
    for &(path, pen) in &drawing.strokes {
        let look = match pen {
            Pen::Styled(Style::Solid) => "semithick",
            Pen::Styled(Style::Bold) => "ultra thick",
            Pen::Styled(Style::Dashed) => "dashed",
            Pen::Styled(Style::Dotted) => "dotted, thick",
            Pen::Guide => "thin, black!65",
            Pen::Mark => "thin",
        };
        let shape = match path {
            Path::Straight([from, to]) => format!("{} -- {}", place(from), place(to)),
            Path::Arc(center, radius, _, TAU) => {
                format!("{} circle ({})", place(center), length(radius))
            }
            Path::Arc(center, radius, start, sweep) => {
                let [from, to] = [start, start + sweep].map(|angle| rounded(angle.to_degrees(), 2));
                format!(
                    "{} arc ({from}:{to}:{})",
                    place(center + radius * DVec2::from_angle(start)),
                    length(radius)
                )
            }
        };
        writeln!(out, "\\draw[{look}] {shape};")?;
    }
    drawing
        .dots
        .iter()
        .try_for_each(|&dot| writeln!(out, "\\fill {} circle (1.6pt);", place(dot)))?;
    for caption in &drawing.captions {
        let size = if caption.is_name {
            ""
        } else {
            r"[font=\footnotesize]"
        };
        writeln!(
            out,
            "\\node{size} at {} {{${}{{}}$}};",
            place(caption.center),
            math(&caption.lettering)
        )?;
    }
    writeln!(out, "\\end{{tikzpicture}}\n\\end{{document}}")
}

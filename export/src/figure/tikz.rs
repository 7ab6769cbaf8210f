//! A LaTeX document with one TikZ picture.

use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::LineStyle;
use polyvm_runtime::text::rounded;

use super::layout::{Drawing, Region, Stroke};
use super::path::{CircularArc, StrokePath};
use super::pen::{BLACK, FILL_OPACITY, Pen, Rgb};
use super::tex_labels::TexLabels;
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

const PACKAGES: &str = r"\documentclass{article}
\usepackage{tikz}";

const OPENING: &str = r"\pagestyle{empty}
\begin{document}
\noindent
\begin{tikzpicture}[line cap=round]";

/// Writes the geometry of a drawing in TikZ's notation.
struct Notation {
    centimetres_per_pixel: f64,
}

impl Notation {
    fn length(&self, pixels: f64) -> String {
        rounded(pixels * self.centimetres_per_pixel, 4)
    }

    fn point(&self, at: DVec2) -> String {
        format!("({}, {})", self.length(at.x), self.length(at.y))
    }

    fn lines(&self, corners: &[DVec2]) -> String {
        let corners: Vec<_> = corners.iter().map(|&at| self.point(at)).collect();
        corners.join(" -- ")
    }

    fn arc(&self, arc: CircularArc) -> String {
        let radius = self.length(arc.radius);
        if arc.is_full_circle() {
            return format!("{} circle ({radius})", self.point(arc.center));
        }
        let [from, to] = [arc.start, arc.end()].map(|angle| rounded(angle.to_degrees(), 2));
        format!(
            "{} arc ({from}:{to}:{radius})",
            self.point(arc.point_at(arc.start))
        )
    }

    fn region(&self, region: &Region) -> String {
        match *region {
            Region::Polygon(ref corners) => format!("{} -- cycle", self.lines(corners)),
            Region::Sector(arc) if arc.is_full_circle() => self.arc(arc),
            Region::Sector(arc) => {
                format!("{} -- {} -- cycle", self.point(arc.center), self.arc(arc))
            }
        }
    }
}

fn color_option([red, green, blue]: Rgb) -> String {
    format!("color={{rgb,255:red,{red};green,{green};blue,{blue}}}")
}

/// The options in brackets, with one for the colour unless that is black.
fn options(others: &[&str], color: Rgb) -> String {
    let color = (color != BLACK).then(|| color_option(color));
    let options: Vec<_> = others.iter().copied().chain(color.as_deref()).collect();
    if options.is_empty() {
        return String::new();
    }
    format!("[{}]", options.join(", "))
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let size = drawing.frame.size;
    let notation = Notation {
        centimetres_per_pixel: CENTIMETRES / size.max_element(),
    };
    let mut labels = TexLabels::default();
    let texts: Vec<_> = drawing
        .labels
        .iter()
        .map(|label| labels.add(label))
        .collect();

    writeln!(out, "{PACKAGES}\n{}{OPENING}", labels.preamble())?;
    writeln!(
        out,
        "\\useasboundingbox (0, 0) rectangle {};",
        notation.point(size)
    )?;

    let opacity = format!("opacity={FILL_OPACITY}");
    for (region, color) in &drawing.regions {
        writeln!(
            out,
            "\\fill{} {};",
            options(&[&opacity], *color),
            notation.region(region)
        )?;
    }

    for &Stroke { path, pen, color } in &drawing.strokes {
        let style = match pen {
            Pen::Styled(LineStyle::Solid) => "semithick",
            Pen::Styled(LineStyle::Bold) => "ultra thick",
            Pen::Styled(LineStyle::Dashed) => "dashed",
            Pen::Styled(LineStyle::Dotted) => "dotted, thick",
            Pen::Guide if color.is_none() => "thin, black!65",
            Pen::Guide | Pen::Mark => "thin",
        };
        let shape = match path {
            StrokePath::Straight(ends) => notation.lines(&ends),
            StrokePath::Arc(arc) => notation.arc(arc),
        };
        writeln!(
            out,
            "\\draw{} {shape};",
            options(&[style], color.unwrap_or(BLACK))
        )?;
    }

    for &(at, color) in &drawing.dots {
        writeln!(
            out,
            "\\fill{} {} circle (1.6pt);",
            options(&[], color),
            notation.point(at)
        )?;
    }

    for (label, tex) in drawing.labels.iter().zip(texts) {
        let font: &[_] = if label.is_name {
            &[]
        } else {
            &[r"font=\footnotesize"]
        };
        let options = options(font, label.color);
        let at = notation.point(label.center);
        // The empty group keeps an empty label from becoming `$$`, which starts display math.
        writeln!(out, "\\node{options} at {at} {{${tex}{{}}$}};")?;
    }
    writeln!(out, "\\end{{tikzpicture}}\n\\end{{document}}")
}

//! Writes a figure's drawing as SVG.

use std::f64::consts::PI;
use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::LineStyle;
use polyvm_runtime::text::rounded;

use super::label_placement::PlacedLabel;
use super::label_text::SUBSCRIPT_SCALE;
use super::layout::{Drawing, Pen};
use super::path::StrokePath;
use crate::format::Request;
use crate::xml;

pub(crate) const NAMESPACE: &str = "http://www.w3.org/2000/svg";
const FONTS: &str = "'DejaVu Serif', Georgia, serif";

/// The radius of a point's dot, in drawing units. It is enough to show where bold lines meet.
const DOT_RADIUS: f64 = 2.5;

/// How far the baseline is below a label's centre, in ems: half the height of a capital.
const BASELINE_DROP: f64 = 0.36;

/// How far a subscript is below the baseline, in ems.
const SUBSCRIPT_DROP: f64 = 0.22;

pub(crate) fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let [width, height] = drawing.size.to_array();
    let size = format!(r#"width="{width}" height="{height}""#);
    writeln!(
        out,
        r#"<svg xmlns="{NAMESPACE}" {size} viewBox="0 0 {width} {height}">"#
    )?;
    writeln!(out, r#"<rect {size} fill="white"/>"#)?;

    writeln!(
        out,
        r#"<g fill="none" stroke="black" stroke-linecap="round">"#
    )?;
    for &(path, pen) in &drawing.strokes {
        let geometry = path_element(&drawing, path);
        writeln!(out, "<{geometry} {}/>", pen_attributes(pen, drawing.unit))?;
    }
    writeln!(out, "</g>")?;

    let dot_radius = number(DOT_RADIUS * drawing.unit);
    for &dot in &drawing.dots {
        let [x, y] = coordinates(&drawing, dot);
        writeln!(out, r#"<circle cx="{x}" cy="{y}" r="{dot_radius}"/>"#)?;
    }

    writeln!(
        out,
        r#"<g font-family="{FONTS}" text-anchor="middle" xml:space="preserve">"#
    )?;
    for label in &drawing.labels {
        write_label(&drawing, label, out)?;
    }
    writeln!(out, "</g>\n</svg>")
}

/// A length in pixels, to a hundredth.
fn number(value: f64) -> String {
    rounded(value, 2)
}

/// The coordinates of a point in SVG, whose y axis points down.
fn coordinates(drawing: &Drawing, point: DVec2) -> [String; 2] {
    [number(point.x), number(drawing.size.y - point.y)]
}

/// The style sheet of the strokes. The widths and dashes are in drawing units.
fn pen_attributes(pen: Pen, unit: f64) -> String {
    let pixels = |units: f64| number(units * unit);
    let width = |units: f64| format!(r#"stroke-width="{}""#, pixels(units));
    let dashes =
        |on: f64, off: f64| format!(r#"stroke-dasharray="{} {}""#, pixels(on), pixels(off));
    match pen {
        Pen::Styled(LineStyle::Solid) => width(1.3),
        Pen::Styled(LineStyle::Bold) => width(2.6),
        Pen::Styled(LineStyle::Dashed) => format!("{} {}", width(1.0), dashes(5.0, 4.5)),
        // Round caps turn the very short dashes into dots.
        Pen::Styled(LineStyle::Dotted) => format!("{} {}", width(1.3), dashes(0.1, 3.5)),
        Pen::Guide => format!(r##"{} stroke="#555""##, width(0.8)),
        Pen::Mark => width(0.9),
    }
}

/// The name of the element that draws `path`, and the attributes that give its geometry.
fn path_element(drawing: &Drawing, path: StrokePath) -> String {
    match path {
        StrokePath::Straight(ends) => {
            let [[x1, y1], [x2, y2]] = ends.map(|end| coordinates(drawing, end));
            format!(r#"line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}""#)
        }
        StrokePath::Arc(arc) if arc.is_full_circle() => {
            let [x, y] = coordinates(drawing, arc.center);
            format!(r#"circle cx="{x}" cy="{y}" r="{}""#, number(arc.radius))
        }
        StrokePath::Arc(arc) => {
            let [x1, y1] = coordinates(drawing, arc.point_at(arc.start));
            let [x2, y2] = coordinates(drawing, arc.point_at(arc.end()));
            let r = number(arc.radius);
            let is_large = u8::from(arc.sweep > PI);
            format!(r#"path d="M{x1} {y1}A{r} {r} 0 {is_large} 0 {x2} {y2}""#)
        }
    }
}

fn write_label(drawing: &Drawing, label: &PlacedLabel, out: &mut dyn Write) -> io::Result<()> {
    let size = label.font_size;
    let [x, y] = coordinates(drawing, label.center - DVec2::Y * BASELINE_DROP * size);
    write!(out, r#"<text x="{x}" y="{y}" font-size="{}""#, number(size))?;
    if label.is_name {
        write!(out, r#" font-style="italic""#)?;
    }
    write!(out, ">")?;

    for (index, (text, is_subscript)) in label.text.runs().enumerate() {
        let text = xml::escape(&text);
        if is_subscript {
            let down = number(SUBSCRIPT_DROP * size);
            let small = number(SUBSCRIPT_SCALE * size);
            write!(
                out,
                r#"<tspan dy="{down}" font-size="{small}">{text}</tspan>"#
            )?;
        } else if index > 0 {
            // A shift outlasts its span, so the run after a subscript has to undo it.
            let up = number(-SUBSCRIPT_DROP * size);
            write!(out, r#"<tspan dy="{up}">{text}</tspan>"#)?;
        } else {
            write!(out, "{text}")?;
        }
    }
    writeln!(out, "</text>")
}

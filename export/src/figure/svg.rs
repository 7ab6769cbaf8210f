//! Writes a figure's drawing as SVG.

use std::f64::consts::PI;
use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::text::rounded;

use super::label_placement::PlacedLabel;
use super::label_text::{BASELINE_DROP, SUBSCRIPT_DROP, SUBSCRIPT_SCALE};
use super::layout::{Drawing, Region, Stroke};
use super::path::{CircularArc, StrokePath};
use super::pen::{BLACK, DOT_RADIUS, FILL_OPACITY, Rgb, hex};
use crate::format::Request;
use crate::xml;

pub(crate) const NAMESPACE: &str = "http://www.w3.org/2000/svg";
const FONTS: &str = "'DejaVu Serif', Georgia, serif";

pub(crate) fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let [width, height] = drawing.frame.size.to_array();
    let size = format!(r#"width="{width}" height="{height}""#);
    writeln!(
        out,
        r#"<svg xmlns="{NAMESPACE}" {size} viewBox="0 0 {width} {height}">"#
    )?;
    if !request.is_transparent {
        writeln!(out, r#"<rect {size} fill="white"/>"#)?;
    }

    for (region, color) in &drawing.regions {
        let geometry = region_element(&drawing, region);
        writeln!(
            out,
            r#"<{geometry} fill="{}" fill-opacity="{FILL_OPACITY}"/>"#,
            hex(*color)
        )?;
    }

    writeln!(
        out,
        r#"<g fill="none" stroke="black" stroke-linecap="round">"#
    )?;
    for &stroke in &drawing.strokes {
        let geometry = path_element(&drawing, stroke.path);
        writeln!(
            out,
            "<{geometry} {}/>",
            stroke_attributes(stroke, drawing.frame.unit)
        )?;
    }
    writeln!(out, "</g>")?;

    let dot_radius = number(DOT_RADIUS * drawing.frame.unit);
    for &(dot, color) in &drawing.dots {
        let [x, y] = coordinates(&drawing, dot);
        writeln!(
            out,
            r#"<circle cx="{x}" cy="{y}" r="{dot_radius}"{}/>"#,
            paint("fill", color)
        )?;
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
    [number(point.x), number(drawing.frame.size.y - point.y)]
}

/// The attribute that sets a colour, unless that is the black which is inherited.
fn paint(attribute: &str, color: Rgb) -> String {
    if color == BLACK {
        return String::new();
    }
    format!(r#" {attribute}="{}""#, hex(color))
}

fn stroke_attributes(Stroke { pen, color, .. }: Stroke, unit: f64) -> String {
    let mut attributes = format!(r#"stroke-width="{}""#, number(pen.width() * unit));
    if let Some(dashes) = pen.dashes() {
        let [on, off] = dashes.map(|length| number(length * unit));
        attributes += &format!(r#" stroke-dasharray="{on} {off}""#);
    }
    attributes + &paint("stroke", color.unwrap_or(pen.color()))
}

/// The name of the element that fills `region`, and the attributes that give its geometry.
fn region_element(drawing: &Drawing, region: &Region) -> String {
    match *region {
        Region::Polygon(ref corners) => {
            let corners: Vec<_> = corners
                .iter()
                .map(|&at| coordinates(drawing, at).join(","))
                .collect();
            format!(r#"polygon points="{}""#, corners.join(" "))
        }
        Region::Sector(arc) if arc.is_full_circle() => path_element(drawing, StrokePath::Arc(arc)),
        Region::Sector(arc) => {
            let [x, y] = coordinates(drawing, arc.center);
            format!(r#"path d="{}L{x} {y}Z""#, arc_data(drawing, arc))
        }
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
        StrokePath::Arc(arc) => format!(r#"path d="{}""#, arc_data(drawing, arc)),
    }
}

fn arc_data(drawing: &Drawing, arc: CircularArc) -> String {
    let [x1, y1] = coordinates(drawing, arc.point_at(arc.start));
    let [x2, y2] = coordinates(drawing, arc.point_at(arc.end()));
    let r = number(arc.radius);
    let is_large = u8::from(arc.sweep > PI);
    format!("M{x1} {y1}A{r} {r} 0 {is_large} 0 {x2} {y2}")
}

fn write_label(drawing: &Drawing, label: &PlacedLabel, out: &mut dyn Write) -> io::Result<()> {
    let size = label.font_size;
    let [x, y] = coordinates(drawing, label.center - DVec2::Y * BASELINE_DROP * size);
    write!(out, r#"<text x="{x}" y="{y}" font-size="{}""#, number(size))?;
    if label.is_name {
        write!(out, r#" font-style="italic""#)?;
    }
    write!(out, "{}>", paint("fill", label.color))?;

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

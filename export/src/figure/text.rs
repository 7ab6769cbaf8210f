//! Plain text: one line for each thing that is drawn, in the script's own units.

use std::io::{self, Write};

use hashbrown::HashSet;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{FigureItem, FigureShape, Label};

use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "text",
    extension: "txt",
    about: "a line for each thing drawn",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    // A segment is drawn each time a rule mentions it, but is listed only once.
    let mut written = HashSet::new();
    for item in &super::figure(scene)?.drawn {
        let line = describe(item);
        if written.insert(line.clone()) {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}

fn describe(item: &FigureItem) -> String {
    let style = item.paint.style.name();
    let label = super::shown_label(item);
    let label = label
        .as_ref()
        .map_or("", Label::written)
        .replace(char::is_control, " ");
    let name = if label.is_empty() {
        String::new()
    } else {
        format!(" \"{label}\"")
    };
    match item.shape {
        FigureShape::Point(at, _) => format!("point \"{label}\" at {}", coordinates(at)),
        FigureShape::Straight(extent, through) => {
            let [from, to] = through.map(coordinates);
            format!("{style} {} \"{label}\" from {from} to {to}", extent.name())
        }
        FigureShape::Circle(center, radius) => {
            let center = coordinates(center);
            format!("{style} circle{name} at {center} with radius {radius:.3}")
        }
        FigureShape::Arc(center, ends) => {
            let [from, to] = ends.map(coordinates);
            format!(
                "{style} arc{name} about {} from {from} to {to}",
                coordinates(center)
            )
        }
        FigureShape::Angle(corners) => {
            let [from, vertex, to] = corners.map(coordinates);
            format!("angle{name} at {vertex} between {from} and {to}")
        }
        FigureShape::Polygon(ref corners) => {
            let corners: Vec<_> = corners.iter().copied().map(coordinates).collect();
            format!("filled polygon {}", corners.join(" "))
        }
    }
}

fn coordinates([x, y]: [f64; 2]) -> String {
    format!("({x:.3}, {y:.3})").replace("-0.000", "0.000")
}

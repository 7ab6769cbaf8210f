//! Plain text: one line for each thing that is drawn, in the script's own units.

use std::io::{self, Write};

use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Item, Shape};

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
    let place = |at: [f64; 2]| format!("({:.3}, {:.3})", at[0], at[1]).replace("-0.000", "0.000");
    let mut written = hashbrown::HashSet::new();
    for Item {
        shape,
        style,
        label,
    } in &super::figure(scene)?.drawn
    {
        let (style, label) = (
            style.name(),
            label
                .as_ref()
                .map_or("", |label| label.written())
                .replace(char::is_control, " "),
        );
        let line = match *shape {
            Shape::Point(at, _) => format!("point \"{label}\" at {}", place(at)),
            Shape::Straight(extent, [from, to]) => {
                format!(
                    "{style} {} \"{label}\" from {} to {}",
                    extent.name(),
                    place(from),
                    place(to)
                )
            }
            Shape::Circle(center, radius) => format!(
                "{style} circle at {} with radius {radius:.3}",
                place(center)
            ),
        };
        if written.insert(line.clone()) {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}

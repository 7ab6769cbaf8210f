//! SVG: a drawing of a figure, or the slices of Simplex's products at their true size.

use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::text::rounded;
use polyvm_runtime::{Bounds, Scene};

use crate::format::{Format, Languages, Method, Request};
use crate::{figure, xml};

pub(crate) static FORMAT: Format = Format {
    name: "svg",
    extension: "svg",
    about: "a drawing of a figure, or of Simplex's slices",
    languages: Languages::AnyOf(&["geoscript", "simplex"]),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

/// The decimal places of a millimetre that are written, which is finer than any cutter.
const DECIMALS: usize = 6;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    if scene.figure().is_some() {
        figure::svg::write(scene, request, out)
    } else {
        write_slices(scene, request, out)
    }
}

/// Writes one filled path for each product that has slices, on a page that just holds them all.
fn write_slices(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let mut paths = Vec::new();
    for product in scene.products() {
        request.job_control.check()?;
        paths.push((&product.name, product.outlines()));
    }
    paths.retain(|(_, outlines)| !outlines.is_empty());

    let corners = paths.iter().flat_map(|(_, outlines)| outlines).flatten();
    let Some(bounds) = Bounds::around(corners.map(|corner| corner.extend(0.0))) else {
        return Err(io::Error::other(
            "no product has a slice to draw; put one in a `produce` block, \
             such as a solid's `slice(z)` or `project()`",
        ));
    };

    // The y of SVG runs down.
    let pair = |point: DVec2| {
        format!(
            "{} {}",
            rounded(point.x, DECIMALS),
            rounded(-point.y, DECIMALS)
        )
    };
    let top_left = pair(DVec2::new(bounds.low.x, bounds.high.y));
    let [width, height, _] = bounds.size().to_array().map(|side| rounded(side, DECIMALS));
    let size = format!(r#"width="{width}mm" height="{height}mm""#);
    writeln!(
        out,
        r#"<svg xmlns="{}" {size} viewBox="{top_left} {width} {height}">"#,
        figure::svg::NAMESPACE
    )?;

    for (name, outlines) in &paths {
        write!(out, r#"<path fill-rule="evenodd" d=""#)?;
        for outline in outlines {
            for (index, &corner) in outline.iter().enumerate() {
                let command = if index == 0 { 'M' } else { 'L' };
                write!(out, "{command}{}", pair(corner))?;
            }
            writeln!(out, "Z")?;
        }
        writeln!(out, r#""><title>{}</title></path>"#, xml::escape(name))?;
    }
    writeln!(out, "</svg>")
}

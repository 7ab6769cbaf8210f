//! SVG.

use std::f64::consts::{PI, TAU};
use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::Style;
use polyvm_runtime::text::rounded;

use super::layout::{Drawing, Path, Pen};
use crate::format::{Format, Languages, Method, Request};
use crate::xml;

pub(crate) static FORMAT: Format = Format {
    name: "svg",
    extension: "svg",
    about: "a drawing",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

pub(crate) fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let drawing = Drawing::new(super::figure(scene)?, request.size);
    let [width, height] = drawing.size.to_array();
    let (units, place) = (
        |amount: f64| rounded(amount * drawing.unit, 2),
        |point: DVec2| [rounded(point.x, 2), rounded(height - point.y, 2)],
    );
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
    )?;
    writeln!(
        out,
        r#"<rect width="{width}" height="{height}" fill="white"/>"#
    )?;

    writeln!(
        out,
        r#"<g fill="none" stroke="black" stroke-linecap="round">"#
    )?;
    for &(path, pen) in &drawing.strokes {
        let look = match pen {
            Pen::Styled(Style::Solid) => format!(r#"stroke-width="{}""#, units(1.3)),
            Pen::Styled(Style::Bold) => format!(r#"stroke-width="{}""#, units(2.6)),
            Pen::Styled(Style::Dashed) => {
                format!(
                    r#"stroke-width="{}" stroke-dasharray="{} {}""#,
                    units(1.0),
                    units(5.0),
                    units(4.5)
                )
            }
            Pen::Styled(Style::Dotted) => {
                format!(
                    r#"stroke-width="{}" stroke-dasharray="{} {}""#,
                    units(1.3),
                    units(0.1),
                    units(3.5)
                )
            }
            Pen::Guide => format!(r##"stroke-width="{}" stroke="#555""##, units(0.8)),
            Pen::Mark => format!(r#"stroke-width="{}""#, units(0.9)),
        };
        match path {
            Path::Straight(ends) => {
                let [[x1, y1], [x2, y2]] = ends.map(place);
                writeln!(
                    out,
                    r#"<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" {look}/>"#
                )?;
            }
            Path::Arc(center, radius, _, TAU) => {
                let [x, y] = place(center);
                writeln!(
                    out,
                    r#"<circle cx="{x}" cy="{y}" r="{}" {look}/>"#,
                    rounded(radius, 2)
                )?;
            }
            Path::Arc(center, radius, start, sweep) => {
                let [[x1, y1], [x2, y2]] = [start, start + sweep]
                    .map(|angle| place(center + radius * DVec2::from_angle(angle)));
                let (r, is_large) = (rounded(radius, 2), u8::from(sweep > PI));
                writeln!(
                    out,
                    r#"<path d="M{x1} {y1}A{r} {r} 0 {is_large} 0 {x2} {y2}" {look}/>"#
                )?;
            }
        }
    }
    writeln!(out, "</g>")?;
    for [x, y] in drawing.dots.iter().copied().map(place) {
        writeln!(out, r#"<circle cx="{x}" cy="{y}" r="{}"/>"#, units(2.5))?;
    }

    writeln!(
        out,
        r#"<g font-family="'DejaVu Serif', Georgia, serif" text-anchor="middle" xml:space="preserve">"#
    )?;
    for caption in &drawing.captions {
        let ([x, y], size) = (
            place(caption.center - DVec2::Y * 0.36 * caption.type_size),
            caption.type_size,
        );
        write!(
            out,
            r#"<text x="{x}" y="{y}" font-size="{}"{}>"#,
            rounded(size, 2),
            if caption.is_name {
                r#" font-style="italic""#
            } else {
                ""
            }
        )?;
        for (index, (text, is_low)) in caption.lettering.runs().enumerate() {
            match (xml::escape(&text), is_low) {
                (text, true) => write!(
                    out,
                    r#"<tspan dy="{}" font-size="{}">{text}</tspan>"#,
                    rounded(0.22 * size, 2),
                    rounded(0.7 * size, 2)
                )?,
                (text, false) if index > 0 => write!(
                    out,
                    r#"<tspan dy="{}">{text}</tspan>"#,
                    rounded(-0.22 * size, 2)
                )?,
                (text, false) => write!(out, "{text}")?,
            }
        }
        writeln!(out, "</text>")?;
    }
    writeln!(out, "</g>\n</svg>")
}

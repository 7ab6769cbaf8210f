//! GeoGebra. Strokes are built on the figure's points, so they follow when one is dragged; the rules are not kept.

use std::fmt::Write as _;
use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Extent, Item, Label, Shape, Style};

use super::layout::Drawing;
use super::lettering::Lettering;
use crate::format::{Format, Languages, Method, Request};
use crate::{archive, xml};

pub(crate) static FORMAT: Format = Format {
    name: "ggb",
    extension: "ggb",
    about: "a GeoGebra worksheet",
    languages: Languages::Only("geoscript"),
    capabilities: &[],
    method: Method::WithoutInstances(write),
};

/// Objects have made-up names, and the script's labels are only their captions. So no label is ever read as a formula.
#[derive(Default)]
struct Construction {
    xml: String,
    points: Vec<DVec2>,
    strokes: Vec<(String, Style)>,
    /// Points closer than this are one.
    tolerance: f64,
}

fn caption(label: Option<&Label>) -> String {
    let Some(label) = label else {
        return r#"<labelMode val="0"/>"#.to_owned();
    };
    // In a caption `%` starts a placeholder, `$` starts TeX, and `_` a subscript, so those become their wide forms.
    let run = |(text, is_low): (String, bool)| {
        let text = text
            .replace('%', "％")
            .replace('$', "＄")
            .replace('_', "＿");
        if is_low { format!("_{{{text}}}") } else { text }
    };
    format!(
        r#"<labelMode val="3"/><caption val="{}"/>"#,
        xml::escape(&Lettering::of(label).runs().map(run).collect::<String>())
    )
}

impl Construction {
    fn add_point(&mut self, at: DVec2, is_shown: bool, label: Option<&Label>) -> String {
        self.points.push(at);
        let (name, has_label, DVec2 { x, y }) =
            (format!("P_{{{}}}", self.points.len()), label.is_some(), at);
        let _ = writeln!(
            self.xml,
            r#"<element type="point" label="{name}"><show object="{is_shown}" label="{has_label}"/><objColor r="0" g="0" b="0" alpha="0"/>{}<coords x="{x}" y="{y}" z="1"/><pointSize val="3"/></element>"#,
            caption(label)
        );
        name
    }

    /// The name of the point at `at`. If there is none, a hidden one is made.
    fn point(&mut self, at: [f64; 2]) -> String {
        let known = self
            .points
            .iter()
            .position(|point| point.distance(at.into()) <= self.tolerance);
        known.map_or_else(
            || self.add_point(at.into(), false, None),
            |index| format!("P_{{{}}}", index + 1),
        )
    }

    fn add_stroke(
        &mut self,
        Item {
            shape,
            style,
            label,
        }: &Item,
    ) {
        let (command, kind, inputs) = match *shape {
            Shape::Point(..) => return,
            Shape::Circle(center, radius) => (
                "Circle",
                "conic",
                [self.point(center), format!("{radius:.15}")],
            ),
            Shape::Straight(extent, through) => {
                let command = if extent == Extent::Line {
                    "Line"
                } else if extent == Extent::Ray {
                    "Ray"
                } else {
                    "Segment"
                };
                (command, extent.name(), through.map(|at| self.point(at)))
            }
        };
        let definition = (
            format!(
                r#"<command name="{command}"><input a0="{}" a1="{}"/>"#,
                inputs[0], inputs[1]
            ),
            *style,
        );
        if label.is_none() && self.strokes.contains(&definition) {
            return;
        }
        let (name, has_label) = (format!("s_{{{}}}", self.strokes.len() + 1), label.is_some());
        let (thickness, dashes) = match style {
            Style::Solid => (3, 0),
            Style::Bold => (7, 0),
            Style::Dashed => (3, 15),
            Style::Dotted => (3, 20),
        };
        let _ = writeln!(
            self.xml,
            r#"{}<output a0="{name}"/></command><element type="{kind}" label="{name}"><show object="true" label="{has_label}"/><objColor r="0" g="0" b="0" alpha="0"/>{}<lineStyle thickness="{thickness}" type="{dashes}"/></element>"#,
            definition.0,
            caption(label.as_ref())
        );
        self.strokes.push(definition);
    }
}

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    let figure = super::figure(scene)?;
    let drawing = Drawing::new(figure, None);
    let (origin, scale) = (drawing.place([0.0; 2]), drawing.scale);
    let mut construction = Construction {
        tolerance: 1e-6 / scale,
        ..Construction::default()
    };
    for item in &figure.drawn {
        if let Shape::Point(at, _) = item.shape {
            construction.add_point(at.into(), true, item.label.as_ref());
        }
    }
    figure
        .drawn
        .iter()
        .for_each(|item| construction.add_stroke(item));

    let (
        DVec2 {
            x: width,
            y: height,
        },
        objects,
    ) = (drawing.size, construction.xml);
    let (x, y) = (origin.x, height - origin.y);
    let document = format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<geogebra format="4.0">
<euclidianView><size width="{width}" height="{height}"/><coordSystem xZero="{x}" yZero="{y}" scale="{scale}" yscale="{scale}"/><evSettings axes="false" grid="false"/><axis id="0" show="false"/><axis id="1" show="false"/></euclidianView>
<construction>
{objects}</construction>
</geogebra>
"#
    );
    archive::write(out, |archive| {
        archive.file("geogebra.xml")?.write_all(document.as_bytes())
    })
}

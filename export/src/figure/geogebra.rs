//! Writes a figure as a GeoGebra worksheet, which is a zip archive with one XML file.
//!
//! Lines and circles are defined by the figure's points, so they follow when a point is dragged.
//! The script's rules are not exported.

use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Extent, FigureItem, FigureShape, Label, LineStyle};

use super::label_text::LabelText;
use super::layout::Drawing;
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

/// Points within this many pixels of each other are one point that was computed in two ways.
const SAME_POINT_PIXELS: f64 = 1e-6;

const BLACK: &str = r#"<objColor r="0" g="0" b="0" alpha="0"/>"#;

/// The objects of a worksheet.
///
/// They have generated names, and the script's labels are only their captions. GeoGebra therefore
/// never reads a label as a formula.
#[derive(Default)]
struct Construction {
    xml: String,
    points: Vec<DVec2>,
    /// The command and style of each line and circle so far, so that none is added twice.
    strokes: Vec<(String, LineStyle)>,
    /// [`SAME_POINT_PIXELS`] in the figure's own units.
    tolerance: f64,
}

fn point_name(index: usize) -> String {
    format!("P_{{{}}}", index + 1)
}

/// The elements that say whether an object is shown, and with what colour and caption.
fn appearance(is_shown: bool, label: Option<&Label>) -> String {
    let has_label = label.is_some();
    let caption = match label {
        // Mode 3 shows the caption in place of the name.
        Some(label) => format!(r#"<labelMode val="3"/><caption val="{}"/>"#, caption(label)),
        None => r#"<labelMode val="0"/>"#.to_owned(),
    };
    format!(r#"<show object="{is_shown}" label="{has_label}"/>{BLACK}{caption}"#)
}

/// A label in GeoGebra's notation, escaped for XML.
fn caption(label: &Label) -> String {
    let mut caption = String::new();
    for (text, is_subscript) in LabelText::new(label).runs() {
        // In a caption `%` starts a placeholder, `$` starts TeX and `_` starts a subscript, so each
        // is replaced by its full-width form.
        let text = text
            .replace('%', "％")
            .replace('$', "＄")
            .replace('_', "＿");
        if is_subscript {
            caption += &format!("_{{{text}}}");
        } else {
            caption += &text;
        }
    }
    xml::escape(&caption)
}

impl Construction {
    fn add_element(&mut self, kind: &str, name: &str, content: &str) {
        self.xml += &format!("<element type=\"{kind}\" label=\"{name}\">{content}</element>\n");
    }

    /// Adds a free point, and returns its name.
    fn add_point(&mut self, at: DVec2, is_shown: bool, label: Option<&Label>) -> String {
        let name = point_name(self.points.len());
        self.points.push(at);

        let DVec2 { x, y } = at;
        let mut content = appearance(is_shown, label);
        content += &format!(r#"<coords x="{x}" y="{y}" z="1"/><pointSize val="3"/>"#);
        self.add_element("point", &name, &content);
        name
    }

    /// The name of the point at `at`. If there is none, a hidden one is added.
    fn point_at(&mut self, at: [f64; 2]) -> String {
        let at = DVec2::from(at);
        let is_there = |point: &DVec2| point.distance(at) <= self.tolerance;
        match self.points.iter().position(is_there) {
            Some(index) => point_name(index),
            None => self.add_point(at, false, None),
        }
    }

    /// Adds a line, ray, segment or circle, as a command and the element that it outputs.
    fn add_stroke(&mut self, item: &FigureItem) {
        let (kind, command) = match item.shape {
            FigureShape::Point(..) => return,
            FigureShape::Circle(center, radius) => {
                let inputs = [self.point_at(center), format!("{radius:.15}")];
                ("conic", open_command("Circle", inputs))
            }
            FigureShape::Straight(extent, through) => {
                let name = match extent {
                    Extent::Line => "Line",
                    Extent::Ray => "Ray",
                    Extent::Segment => "Segment",
                };
                let inputs = through.map(|at| self.point_at(at));
                (extent.name(), open_command(name, inputs))
            }
        };
        if item.label.is_none() && self.strokes.contains(&(command.clone(), item.style)) {
            return;
        }

        let name = format!("s_{{{}}}", self.strokes.len() + 1);
        self.xml += &format!(r#"{command}<output a0="{name}"/></command>"#);
        let mut content = appearance(true, item.label.as_ref());
        // The types are GeoGebra's codes for its dash patterns.
        content += match item.style {
            LineStyle::Solid => r#"<lineStyle thickness="3" type="0"/>"#,
            LineStyle::Bold => r#"<lineStyle thickness="7" type="0"/>"#,
            LineStyle::Dashed => r#"<lineStyle thickness="3" type="15"/>"#,
            LineStyle::Dotted => r#"<lineStyle thickness="3" type="20"/>"#,
        };
        self.add_element(kind, &name, &content);
        self.strokes.push((command, item.style));
    }
}

/// The start of a command's element, up to where its output is named.
fn open_command(name: &str, [first, second]: [String; 2]) -> String {
    format!(r#"<command name="{name}"><input a0="{first}" a1="{second}"/>"#)
}

/// The settings of a view that frames the figure as `drawing` does, with no axes or grid.
fn view_settings(drawing: &Drawing) -> String {
    let [width, height] = drawing.size.to_array();
    let scale = drawing.scale;
    // GeoGebra counts pixels from the top.
    let origin = drawing.to_canvas([0.0; 2]);
    let x = origin.x;
    let y = height - origin.y;

    let mut xml = format!(r#"<size width="{width}" height="{height}"/>"#);
    xml += &format!(r#"<coordSystem xZero="{x}" yZero="{y}" scale="{scale}" yscale="{scale}"/>"#);
    xml += r#"<evSettings axes="false" grid="false"/>"#;
    xml += r#"<axis id="0" show="false"/><axis id="1" show="false"/>"#;
    xml
}

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    let figure = super::figure(scene)?;
    let drawing = Drawing::new(figure, None);
    let mut construction = Construction {
        tolerance: SAME_POINT_PIXELS / drawing.scale,
        ..Construction::default()
    };

    // The visible points go first, so that strokes are built on them rather than on hidden copies.
    for item in &figure.drawn {
        if let FigureShape::Point(at, _) = item.shape {
            construction.add_point(at.into(), true, item.label.as_ref());
        }
    }
    for item in &figure.drawn {
        construction.add_stroke(item);
    }

    let view = view_settings(&drawing);
    let objects = construction.xml;
    let document = format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<geogebra format="4.0">
<euclidianView>{view}</euclidianView>
<construction>
{objects}</construction>
</geogebra>
"#
    );
    archive::write(out, |archive| {
        archive.file("geogebra.xml")?.write_all(document.as_bytes())
    })
}

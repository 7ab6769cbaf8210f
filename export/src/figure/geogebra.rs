//! Writes a figure as a GeoGebra worksheet, which is a zip archive with one XML file.
//!
//! Lines and circles are defined by the figure's points, so they follow when a point is dragged.
//! The script's rules are not exported.

use std::io::{self, Write};

use glam::DVec2;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Extent, FigureItem, FigureShape, Label, LineStyle, Paint};

use super::frame::Frame;
use super::label_text::LabelText;
use super::pen::{BLACK, FILL_OPACITY};
use super::shown_label;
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

/// A window that has the list of objects (view 2) to the left of the whole figure (view 1). Without
/// a layout of its own, a worksheet gets GeoGebra's default one, which turns the axes on again.
const LAYOUT: &str = r#"<gui><window width="720" height="660"/>
<perspectives><perspective id="tmp">
<panes><pane location="" divider="0.28" orientation="1"/></panes>
<views>
<view id="1" visible="true" inframe="false" location="1" size="500" window="100,100,600,400"/>
<view id="2" visible="true" inframe="false" location="3" size="200" window="100,100,250,400"/>
</views>
<toolbar show="true"/><input show="true" cmd="true" top="false"/>
</perspective></perspectives></gui>"#;

/// The objects of a worksheet.
///
/// They have generated names, and the script's labels are only their captions. GeoGebra therefore
/// never reads a label as a formula.
#[derive(Default)]
struct Construction {
    xml: String,
    points: Vec<DVec2>,
    /// The command and paint of each line and circle so far, so that none is added twice.
    strokes: Vec<(String, Paint)>,
    /// [`SAME_POINT_PIXELS`] in the figure's own units.
    tolerance: f64,
}

fn point_name(index: usize) -> String {
    format!("P_{{{}}}", index + 1)
}

/// The elements that say whether an object is shown, and with what colour and caption.
fn appearance(is_shown: bool, item: Option<&FigureItem>) -> String {
    let label = item.and_then(shown_label);
    let has_label = label.is_some();
    let paint = item.map(|item| item.paint).unwrap_or_default();
    // An object has one colour, for its outline and its inside alike.
    let [r, g, b] = paint.color.or(paint.fill).unwrap_or(BLACK);
    let alpha = paint.fill.map_or(0.0, |_| FILL_OPACITY);
    let color = format!(r#"<objColor r="{r}" g="{g}" b="{b}" alpha="{alpha}"/>"#);
    let caption = match label {
        // Mode 3 shows the caption in place of the name.
        Some(label) => format!(
            r#"<labelMode val="3"/><caption val="{}"/>"#,
            caption(&label)
        ),
        None => r#"<labelMode val="0"/>"#.to_owned(),
    };
    format!(r#"<show object="{is_shown}" label="{has_label}"/>{color}{caption}"#)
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
    fn add_point(&mut self, at: DVec2, is_shown: bool, item: Option<&FigureItem>) -> String {
        let name = point_name(self.points.len());
        self.points.push(at);

        let DVec2 { x, y } = at;
        let mut content = appearance(is_shown, item);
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

    /// Adds anything but a point, as a command and the element that it outputs.
    fn add_stroke(&mut self, item: &FigureItem) {
        let (kind, command) = match item.shape {
            FigureShape::Point(..) => return,
            FigureShape::Circle(center, radius) => {
                let inputs = [self.point_at(center), format!("{radius:.15}")];
                ("conic", open_command("Circle", &inputs))
            }
            FigureShape::Arc(center, [from, to]) => {
                let name = if item.paint.fill.is_some() {
                    "CircleSector"
                } else {
                    "CircleArc"
                };
                let inputs = [center, from, to].map(|at| self.point_at(at));
                ("conicpart", open_command(name, &inputs))
            }
            FigureShape::Angle(mut corners) => {
                // GeoGebra measures counter-clockwise, and would show the reflex angle otherwise.
                let [a, vertex, b] = corners.map(DVec2::from);
                if (a - vertex).perp_dot(b - vertex) < 0.0 {
                    corners.reverse();
                }
                (
                    "angle",
                    open_command("Angle", &corners.map(|at| self.point_at(at))),
                )
            }
            FigureShape::Polygon(ref corners) => {
                let inputs: Vec<_> = corners.iter().map(|&at| self.point_at(at)).collect();
                ("polygon", open_command("Polygon", &inputs))
            }
            FigureShape::Straight(extent, through) => {
                let name = match extent {
                    Extent::Line => "Line",
                    Extent::Ray => "Ray",
                    Extent::Segment => "Segment",
                };
                let inputs = through.map(|at| self.point_at(at));
                (extent.name(), open_command(name, &inputs))
            }
        };
        if item.label.is_none() && self.strokes.contains(&(command.clone(), item.paint)) {
            return;
        }

        let name = format!("s_{{{}}}", self.strokes.len() + 1);
        self.xml += &format!(r#"{command}<output a0="{name}"/></command>"#);
        let mut content = appearance(true, Some(item));
        // The types are GeoGebra's codes for its dash patterns.
        content += match item.paint.style {
            LineStyle::Solid => r#"<lineStyle thickness="3" type="0"/>"#,
            LineStyle::Bold => r#"<lineStyle thickness="7" type="0"/>"#,
            LineStyle::Dashed => r#"<lineStyle thickness="3" type="15"/>"#,
            LineStyle::Dotted => r#"<lineStyle thickness="3" type="20"/>"#,
        };
        self.add_element(kind, &name, &content);
        self.strokes.push((command, item.paint));
    }
}

/// The start of a command's element, up to where its output is named.
fn open_command(name: &str, inputs: &[String]) -> String {
    let mut xml = format!(r#"<command name="{name}"><input"#);
    for (index, input) in inputs.iter().enumerate() {
        xml += &format!(r#" a{index}="{input}""#);
    }
    xml + "/>"
}

/// The settings of a view that shows the figure in this `frame`, with no axes or grid.
fn view_settings(frame: Frame) -> String {
    let [width, height] = frame.size.to_array();
    let scale = frame.scale;
    // GeoGebra counts pixels from the top.
    let origin = frame.to_canvas([0.0; 2]);
    let x = origin.x;
    let y = height - origin.y;

    let mut xml = format!(r#"<size width="{width}" height="{height}"/>"#);
    xml += &format!(r#"<coordSystem xZero="{x}" yZero="{y}" scale="{scale}" yscale="{scale}"/>"#);
    xml += r#"<evSettings axes="false" grid="false"/>"#;
    // GeoGebra rejects an axis that lacks some of these attributes, even one that is hidden.
    for id in 0..2 {
        xml += &format!(r#"<axis id="{id}" show="false" label="" unitLabel="" "#);
        xml += r#"tickStyle="1" showNumbers="true"/>"#;
    }
    xml
}

fn write(scene: &Scene, _: &Request, out: &mut dyn Write) -> io::Result<()> {
    let figure = super::figure(scene)?;
    let frame = Frame::new(figure, None);
    let mut construction = Construction {
        tolerance: SAME_POINT_PIXELS / frame.scale,
        ..Construction::default()
    };

    // The visible points go first, so that strokes are built on them rather than on hidden copies.
    for item in &figure.drawn {
        if let FigureShape::Point(at, _) = item.shape {
            construction.add_point(at.into(), true, Some(item));
        }
    }
    for item in &figure.drawn {
        construction.add_stroke(item);
    }

    let view = view_settings(frame);
    let objects = construction.xml;
    let document = format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<geogebra format="4.0">
{LAYOUT}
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

//! Records in the sketch what each expression draws, as its properties direct.
//!
//! In GeoScript, evaluating an expression draws it: `AB = 3` shows the segment AB. So most of the
//! `show_` methods return the value that they have drawn.

use polyvm_runtime::geoscript::{Extent, FigureItem, FigureShape, LineStyle, Stated};
use polyvm_vm::Span;

use super::complex::Complex;
use super::geometry::{Circle, Line, Point, coordinates};
use super::graph::{NodeId, Real};
use super::properties::{LabelSetting, PropertySet};
use super::sketch::Sketch;
use super::units::Unit;
use super::values::{GeoValue, Measured, Number};
use crate::syntax::tokens::Parsed;

/// Something that an expression has drawn.
pub(super) struct Drawn<'g> {
    pub shape: FigureShape<Real<'g>>,
    pub style: LineStyle,
    pub label: LabelSetting,
    pub is_hidden: bool,
    /// The rule or call that drew it.
    pub source: Span,
}

impl Drawn<'_> {
    pub fn item(&self) -> FigureItem<NodeId> {
        FigureItem {
            shape: self.shape.map(|number| number.id),
            style: self.style,
            label: self.label.text.clone().filter(|_| self.label.is_shown),
        }
    }
}

impl<'g> Sketch<'g> {
    /// What is drawn and not hidden.
    pub fn visible(&self) -> impl Iterator<Item = &Drawn<'g>> {
        self.drawn.iter().filter(|drawn| !drawn.is_hidden)
    }

    /// Records that `number` is stated to equal `other`, so that what it measures can be marked.
    pub fn note_stated(&mut self, number: Number<'g>, other: Number<'g>, props: &PropertySet<'_>) {
        if props.is_hidden {
            return;
        }
        let stated = match number.measures {
            None => return,
            Some(Measured::Length(ends)) => Stated::Length(ends.map(Complex::ids)),
            Some(Measured::Angle(corners)) => Stated::Angle {
                corners: corners.map(Complex::ids),
                is_given: other.value.re.constant().is_some(),
            },
        };
        self.stated.push(stated);
    }

    fn draw(
        &mut self,
        shape: FigureShape<Real<'g>>,
        style: LineStyle,
        label: LabelSetting,
        props: &PropertySet<'_>,
    ) {
        self.drawn.push(Drawn {
            shape,
            style,
            label,
            is_hidden: props.is_hidden,
            source: self.source,
        });
    }

    pub fn show_point(
        &mut self,
        point: Point<'g>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        self.draw(
            FigureShape::Point(coordinates(point), props.flag("display_dot", true)?),
            LineStyle::Solid,
            props.label(true)?,
            props,
        );
        Ok(GeoValue::Points(vec![point]))
    }

    /// Draws an unlabelled stroke that is part of something else.
    fn stroke(
        &mut self,
        extent: Extent,
        ends: [Point<'g>; 2],
        style: LineStyle,
        props: &PropertySet<'_>,
    ) {
        self.draw(
            FigureShape::Straight(extent, ends.map(coordinates)),
            style,
            LabelSetting::default(),
            props,
        );
    }

    /// Draws a line with an extent that the caller has already read from the properties.
    pub fn show_line_as(
        &mut self,
        line: Line<'g>,
        extent: Extent,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        self.draw(
            FigureShape::Straight(extent, line.0.map(coordinates)),
            props.style("style", LineStyle::Solid)?,
            props.label(false)?,
            props,
        );
        Ok(GeoValue::Line(line))
    }

    pub fn show_line(&mut self, line: Line<'g>, props: &PropertySet<'_>) -> Parsed<GeoValue<'g>> {
        self.show_line_as(line, props.extent("type", Extent::Line)?, props)
    }

    pub fn show_circle(
        &mut self,
        circle: Circle<'g>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        self.draw(
            FigureShape::Circle(coordinates(circle.center), circle.radius),
            props.style("style", LineStyle::Solid)?,
            props.label(false)?,
            props,
        );
        Ok(GeoValue::Circle(circle))
    }

    /// Draws a segment, in `style` unless the properties give another.
    pub fn show_segment(
        &mut self,
        ends: [Point<'g>; 2],
        style: LineStyle,
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let style = props.style("style", style)?;
        // A segment shows no label, but giving it one is not an error.
        props.label(false)?;
        if props.flag("display_segment", true)? {
            self.stroke(Extent::Segment, ends, style, props);
        }
        Ok(())
    }

    /// Draws the segment between two points, and returns its length.
    pub fn show_distance(
        &mut self,
        [a, b]: [Point<'g>; 2],
        props: &PropertySet<'_>,
    ) -> Parsed<Number<'g>> {
        self.show_segment([a, b], LineStyle::Solid, props)?;
        let measures = Some(Measured::Length([a, b])).filter(|_| !props.is_hidden);
        Ok(Number {
            value: a.distance(b).into(),
            unit: Some(Unit::LENGTH),
            measures,
        })
    }

    /// Draws the two arms of an angle.
    pub fn show_arms(
        &mut self,
        [a, vertex, b]: [Point<'g>; 3],
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let extent = props.extent("arms_type", Extent::Segment)?;
        let style = props.style("arms_style", LineStyle::Solid)?;
        if props.flag("display_arms", true)? {
            self.stroke(extent, [vertex, a], style, props);
            self.stroke(extent, [vertex, b], style, props);
        }
        Ok(())
    }

    /// Draws the corners and sides of a polygon.
    pub fn show_polygon(
        &mut self,
        corners: Vec<Point<'g>>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let style = props.style("style", LineStyle::Solid)?;
        let has_sides = props.flag("display_segments", true)?;
        for (index, &corner) in corners.iter().enumerate() {
            self.show_point(corner, &props.inner())?;
            if has_sides {
                self.stroke(
                    Extent::Segment,
                    [corner, corners[(index + 1) % corners.len()]],
                    style,
                    props,
                );
            }
        }
        Ok(GeoValue::Points(corners))
    }
}

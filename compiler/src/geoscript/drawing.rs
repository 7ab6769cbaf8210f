//! Records in the sketch what each expression draws, as its properties direct.
//!
//! In GeoScript, evaluating an expression draws it: `AB = 3` shows the segment AB. So most of the
//! `show_` methods return the value that they have drawn.

use polyvm_runtime::geoscript::{Extent, FigureItem, FigureShape, Label, LineStyle, Paint, Stated};
use polyvm_vm::Span;

use super::complex::Complex;
use super::geometry::{Circle, Line, Point};
use super::graph::NodeId;
use super::properties::{LabelSetting, PropertySet};
use super::sketch::Sketch;
use super::units::Unit;
use super::values::{GeoValue, Measured, Number};
use crate::syntax::tokens::Parsed;

/// Something that an expression has drawn.
pub(super) struct Drawn {
    pub shape: FigureShape<NodeId>,
    paint: Paint,
    pub label: LabelSetting,
    pub is_hidden: bool,
    /// See [`FigureItem::is_implied`].
    is_implied: bool,
    /// The rule or call that drew it.
    pub source: Span,
}

impl Drawn {
    pub fn item(&self) -> FigureItem<NodeId> {
        let has_measure = matches!(
            self.shape,
            FigureShape::Straight(Extent::Segment, _) | FigureShape::Angle(_)
        );
        let label = self
            .label
            .text
            .clone()
            .or(has_measure.then_some(Label::Measure));
        FigureItem {
            shape: self.shape.clone(),
            paint: self.paint,
            label: label.filter(|_| self.label.is_shown),
            is_implied: self.is_implied,
        }
    }

    /// Whether this is the picture of `value`, or of what it measures.
    pub fn depicts(&self, value: &GeoValue<'_>) -> bool {
        match (&self.shape, value) {
            (&FigureShape::Point(at, _), _) => value.as_point().map(Complex::ids) == Some(at),
            (&FigureShape::Straight(_, ends), GeoValue::Line(line) | GeoValue::Segment(line)) => {
                ends == line.ids()
            }
            (&FigureShape::Circle(center, radius), GeoValue::Circle(circle)) => {
                center == circle.center.ids() && radius == circle.radius.id
            }
            (&FigureShape::Arc(center, _), GeoValue::Circle(circle)) => {
                center == circle.center.ids()
            }
            (shape, GeoValue::Number(number)) => match number.measures {
                Some(Measured::Length(ends)) => {
                    *shape == FigureShape::Straight(Extent::Segment, ends)
                }
                Some(Measured::Angle(corners)) => *shape == FigureShape::Angle(corners),
                None => false,
            },
            _ => false,
        }
    }
}

impl<'g> Sketch<'g> {
    /// Records something for the customary mark, unless it is hidden.
    pub fn note(&mut self, stated: Stated<NodeId>, props: &PropertySet<'_>) {
        if !props.is_hidden {
            self.data.stated.push(stated);
        }
    }

    /// Records that `number` is stated to equal `other`, so that what it measures can be marked.
    pub fn note_equal(
        &mut self,
        number: Number<'g>,
        other: Number<'g>,
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let stated = match number.measures {
            None => return Ok(()),
            Some(Measured::Length(ends)) => Stated::Length(ends),
            Some(Measured::Angle(corners)) => Stated::Angle {
                corners,
                is_given: other.value.re.constant().is_some()
                    && props.flag("display_label", true)?,
            },
        };
        self.note(stated, props);
        Ok(())
    }

    fn draw(
        &mut self,
        shape: FigureShape<NodeId>,
        paint: Paint,
        label: LabelSetting,
        props: &PropertySet<'_>,
    ) {
        self.data.drawn.push(Drawn {
            shape,
            paint,
            label,
            is_hidden: props.is_hidden,
            is_implied: false,
            source: self.source,
        });
    }

    pub fn show_point(
        &mut self,
        point: Point<'g>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let shape = FigureShape::Point(point.ids(), props.flag("display_dot", true)?);
        self.draw(shape, props.paint()?, props.label(true)?, props);
        Ok(GeoValue::Points(vec![point]))
    }

    /// Draws an unlabelled stroke that is part of something else.
    fn stroke(
        &mut self,
        extent: Extent,
        ends: [Point<'g>; 2],
        paint: Paint,
        props: &PropertySet<'_>,
    ) {
        let shape = FigureShape::Straight(extent, ends.map(Complex::ids));
        self.draw(shape, paint, LabelSetting::default(), props);
    }

    /// Draws a line with an extent that the caller has already read from the properties.
    pub fn show_line_as(
        &mut self,
        line: Line<'g>,
        extent: Extent,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let shape = FigureShape::Straight(extent, line.ids());
        self.draw(
            shape,
            props.stroke(LineStyle::Solid)?,
            props.label(false)?,
            props,
        );
        Ok(GeoValue::Line(line))
    }

    pub fn show_line(&mut self, line: Line<'g>, props: &PropertySet<'_>) -> Parsed<GeoValue<'g>> {
        self.show_line_as(line, props.extent("type", Extent::Line)?, props)
    }

    /// Draws the line that a pair of points stands for, with this extent unless `type` is given.
    pub fn show_implied_line(
        &mut self,
        through: [Point<'g>; 2],
        extent: Extent,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let line = self.line(through);
        let value = self.show_line_as(line, props.extent("type", extent)?, props)?;
        if let Some(drawn) = self.data.drawn.last_mut() {
            drawn.is_implied = true;
        }
        Ok(value)
    }

    pub fn show_circle(
        &mut self,
        circle: Circle<'g>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let shape = FigureShape::Circle(circle.center.ids(), circle.radius.id);
        let paint = props.filled(props.stroke(LineStyle::Solid)?)?;
        self.draw(shape, paint, props.label(false)?, props);
        Ok(GeoValue::Circle(circle))
    }

    /// Draws the part of a circle that runs counter-clockwise between two of its points.
    pub fn show_arc(
        &mut self,
        circle: Circle<'g>,
        ends: [Point<'g>; 2],
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let shape = FigureShape::Arc(circle.center.ids(), ends.map(Complex::ids));
        let paint = props.filled(props.stroke(LineStyle::Solid)?)?;
        self.draw(shape, paint, props.label(false)?, props);
        Ok(GeoValue::Circle(circle))
    }

    /// Draws a segment, in `style` unless the properties give another.
    pub fn show_segment(
        &mut self,
        ends: [Point<'g>; 2],
        style: LineStyle,
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let props = props.hidden_if(!props.flag("display_segment", true)? || props.is_hidden);
        let shape = FigureShape::Straight(Extent::Segment, ends.map(Complex::ids));
        self.draw(shape, props.stroke(style)?, props.label(false)?, &props);
        Ok(())
    }

    /// Draws the segment between two points, and returns its length.
    pub fn show_distance(
        &mut self,
        [a, b]: [Point<'g>; 2],
        props: &PropertySet<'_>,
    ) -> Parsed<Number<'g>> {
        self.show_segment([a, b], LineStyle::Solid, props)?;
        Ok(Number {
            measures: (!props.is_hidden).then(|| Measured::Length([a.ids(), b.ids()])),
            ..Number::new(a.distance(b), Unit::LENGTH)
        })
    }

    /// Draws the two arms of an angle.
    pub fn show_arms(
        &mut self,
        [a, vertex, b]: [Point<'g>; 3],
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let props = props.hidden_if(!props.flag("display_arms", true)? || props.is_hidden);
        let extent = props.extent("arms_type", Extent::Segment)?;
        let paint = Paint {
            style: props.style("arms_style", LineStyle::Solid)?,
            ..Paint::default()
        };
        self.stroke(extent, [vertex, a], paint, &props);
        self.stroke(extent, [vertex, b], paint, &props);
        Ok(())
    }

    /// Draws the arc in an angle, if the properties give it a label or a colour.
    pub fn show_angle(&mut self, corners: [Point<'g>; 3], props: &PropertySet<'_>) -> Parsed<()> {
        let paint = props.filled(props.paint()?)?;
        let label = props.label(false)?;
        if label.is_shown || paint != Paint::default() {
            self.draw(
                FigureShape::Angle(corners.map(Complex::ids)),
                paint,
                label,
                props,
            );
        }
        Ok(())
    }

    /// Draws the sides of a polygon, and its inside if that is to be filled.
    pub fn show_polygon(
        &mut self,
        corners: Vec<Point<'g>>,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        let sides = props.hidden_if(!props.flag("display_segments", true)? || props.is_hidden);
        let paint = sides.stroke(LineStyle::Solid)?;
        for (index, &corner) in corners.iter().enumerate() {
            let next = corners[(index + 1) % corners.len()];
            self.stroke(Extent::Segment, [corner, next], paint, &sides);
        }

        let paint = props.filled(paint)?;
        if paint.fill.is_some() {
            let shape = FigureShape::Polygon(corners.iter().map(|corner| corner.ids()).collect());
            self.draw(
                shape,
                props.filled(props.paint()?)?,
                LabelSetting::default(),
                props,
            );
        }
        Ok(GeoValue::Points(corners))
    }
}

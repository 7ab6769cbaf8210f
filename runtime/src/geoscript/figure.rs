//! A solved figure: its named values, and what is to be drawn.

use crate::text::counted;

/// A relative error below this is reported as rounding error rather than as a number.
const ROUNDING_ERROR: f64 = 1e-12;

/// A solved figure, in the script's own units.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    /// The named points, in the order of their definitions.
    pub points: Vec<(String, [f64; 2])>,
    /// The named numbers, each with its real and imaginary parts, and its unit as text.
    pub scalars: Vec<(String, [f64; 2], String)>,
    pub drawn: Vec<FigureItem>,
    pub stated: Vec<Stated>,
    /// The result of each `check` statement, in order.
    pub checks: Vec<CheckResult>,
    /// The largest violation of any rule, relative to the figure's size.
    pub residual: f64,
}

/// Whether the claim of a `check` statement held in every figure that was tried.
#[derive(Clone, Copy, Debug)]
pub struct CheckResult {
    /// Counts from 1.
    pub line: usize,
    pub holds: bool,
}

/// One thing to draw.
///
/// The compiler builds this before any number is known. There each `N` says where the number will
/// be found, and [`FigureItem::map`] fills the numbers in once they have been solved.
#[derive(Clone, Debug)]
pub struct FigureItem<N = f64> {
    pub shape: FigureShape<N>,
    pub paint: Paint,
    pub label: Option<Label>,
    /// Whether it is a line that the script only uses, as in `P on AB`, and did not ask to see.
    pub is_implied: bool,
}

impl<N: Copy> FigureItem<N> {
    /// The same item, with each number replaced by `convert` of it.
    pub fn map<M>(&self, convert: impl FnMut(N) -> M) -> FigureItem<M> {
        FigureItem {
            shape: self.shape.map(convert),
            paint: self.paint,
            label: self.label.clone(),
            is_implied: self.is_implied,
        }
    }
}

/// How an item is drawn. Colours are sRGB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Paint {
    pub style: LineStyle,
    /// The colour of its strokes, dot and label, if that is not black.
    pub color: Option<[u8; 3]>,
    /// The colour with which its inside is tinted.
    pub fill: Option<[u8; 3]>,
}

/// The geometry of a [`FigureItem`].
#[derive(Clone, Debug, PartialEq)]
pub enum FigureShape<N = f64> {
    /// A position, and whether a dot marks it.
    Point([N; 2], bool),
    /// A line, ray or segment, given by two different points on it.
    Straight(Extent, [[N; 2]; 2]),
    /// A centre and a radius.
    Circle([N; 2], N),
    /// A centre, and the ends between which the arc runs counter-clockwise.
    Arc([N; 2], [[N; 2]; 2]),
    /// The mark in an angle, whose vertex is the middle point. Its arms are separate items.
    Angle([[N; 2]; 3]),
    /// The inside of a polygon. Its sides are separate items.
    Polygon(Vec<[N; 2]>),
}

impl<N: Copy> FigureShape<N> {
    /// All its coordinates in order, and then the radius if it has one.
    pub fn numbers(&self) -> Vec<N> {
        let mut numbers = Vec::new();
        self.map(|number| numbers.push(number));
        numbers
    }

    /// The same shape, with each number replaced by `convert` of it.
    pub fn map<M>(&self, mut convert: impl FnMut(N) -> M) -> FigureShape<M> {
        let mut point = |at: [N; 2]| at.map(&mut convert);
        match *self {
            Self::Point(at, has_dot) => FigureShape::Point(point(at), has_dot),
            Self::Straight(extent, through) => FigureShape::Straight(extent, through.map(point)),
            Self::Circle(center, radius) => FigureShape::Circle(point(center), convert(radius)),
            Self::Arc(center, ends) => FigureShape::Arc(point(center), ends.map(point)),
            Self::Angle(corners) => FigureShape::Angle(corners.map(point)),
            Self::Polygon(ref corners) => {
                FigureShape::Polygon(corners.iter().copied().map(point).collect())
            }
        }
    }
}

/// How much of the line through two points is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Line,
    /// Starts at the first point and passes through the second.
    Ray,
    Segment,
}

impl Extent {
    /// Each variant with its name in a script, in the order of the declaration.
    pub const NAMED: [(&str, Self); 3] = [
        ("line", Self::Line),
        ("ray", Self::Ray),
        ("segment", Self::Segment),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// The value of the `style` property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LineStyle {
    #[default]
    Solid,
    Dashed,
    Dotted,
    Bold,
}

impl LineStyle {
    /// Each variant with its name in a script, in the order of the declaration.
    pub const NAMED: [(&str, Self); 4] = [
        ("solid", Self::Solid),
        ("dashed", Self::Dashed),
        ("dotted", Self::Dotted),
        ("bold", Self::Bold),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// A label in the script's notation, which each output format interprets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Label {
    /// A name such as `A'` or `omega_1`.
    Name(String),
    /// A string, with `_`, `[alpha]` and the like in it.
    Text(String),
    /// A `!"..."` string, which is TeX.
    Raw(String),
    /// The size of the segment or angle that it is on.
    Measure,
}

impl Label {
    /// The text as the script wrote it, without quotes.
    pub fn written(&self) -> &str {
        match self {
            Self::Name(text) | Self::Text(text) | Self::Raw(text) => text,
            Self::Measure => "",
        }
    }
}

/// Something that a rule or a construction states, and that has a customary mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stated<N = f64> {
    /// The distance between two points is one side of an equation.
    Length([[N; 2]; 2]),
    /// An angle is one side of an equation.
    Angle {
        /// The vertex is the middle one.
        corners: [[N; 2]; 3],
        /// Whether the other side of the equation is a constant.
        is_given: bool,
    },
    /// Two lines, each through two points, are perpendicular.
    Perpendicular([[[N; 2]; 2]; 2]),
    /// Two segments are parallel.
    Parallel([[[N; 2]; 2]; 2]),
}

impl<N: Copy> Stated<N> {
    /// The same, with each number replaced by `convert` of it.
    pub fn map<M>(self, mut convert: impl FnMut(N) -> M) -> Stated<M> {
        let mut point = |at: [N; 2]| at.map(&mut convert);
        match self {
            Self::Length(ends) => Stated::Length(ends.map(point)),
            Self::Angle { corners, is_given } => Stated::Angle {
                corners: corners.map(point),
                is_given,
            },
            Self::Perpendicular(lines) => Stated::Perpendicular(lines.map(|it| it.map(&mut point))),
            Self::Parallel(lines) => Stated::Parallel(lines.map(|it| it.map(&mut point))),
        }
    }
}

impl Figure {
    /// A one-line summary for the user.
    pub fn describe(&self) -> String {
        describe(self.points.len(), self.residual)
    }
}

/// The summary of a figure that has so many named points and this residual.
pub fn describe(point_count: usize, residual: f64) -> String {
    let points = counted(point_count as u64, "named point");
    let exactness = if residual < ROUNDING_ERROR {
        "to rounding error".to_owned()
    } else {
        format!("to {residual:.0e}")
    };
    format!("a figure of {points}, in which every rule holds {exactness}")
}

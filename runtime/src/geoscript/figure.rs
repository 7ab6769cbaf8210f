//! A solved figure: its named values, and what is to be drawn.

use crate::text::counted;

/// A relative error below this is reported as rounding error rather than as a number.
const ROUNDING_ERROR: f64 = 1e-12;

/// A solved figure, in the script's own units.
///
/// The compiler builds the same structure before any number is known. There each `N` says where
/// the number will be found, and [`Figure::map`] fills the numbers in once they have been solved.
#[derive(Clone, Debug, Default)]
pub struct Figure<N = f64> {
    /// The named points, in the order of their definitions.
    pub points: Vec<(String, [N; 2])>,
    /// The named numbers, each with its real and imaginary parts, and its unit as text.
    pub scalars: Vec<(String, [N; 2], String)>,
    pub drawn: Vec<FigureItem<N>>,
    pub stated: Vec<Stated<N>>,
    /// The largest violation of any rule, relative to the figure's size.
    pub residual: f64,
}

/// One thing to draw.
#[derive(Clone, Debug)]
pub struct FigureItem<N = f64> {
    pub shape: FigureShape<N>,
    pub style: LineStyle,
    pub label: Option<Label>,
}

/// The geometry of a [`FigureItem`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FigureShape<N = f64> {
    /// A position, and whether a dot marks it.
    Point([N; 2], bool),
    /// A line, ray or segment, given by two different points on it.
    Straight(Extent, [[N; 2]; 2]),
    /// A centre and a radius.
    Circle([N; 2], N),
}

impl<N: Copy> FigureShape<N> {
    /// All its coordinates in order, and then the radius if it has one.
    pub fn numbers(&self) -> Vec<N> {
        match *self {
            Self::Point(at, _) => at.into(),
            Self::Straight(_, through) => through.concat(),
            Self::Circle([x, y], radius) => vec![x, y, radius],
        }
    }

    /// The same shape, with each number replaced by `convert` of it.
    pub fn map<M>(&self, mut convert: impl FnMut(N) -> M) -> FigureShape<M> {
        match *self {
            Self::Point(at, has_dot) => FigureShape::Point(at.map(convert), has_dot),
            Self::Straight(extent, through) => {
                FigureShape::Straight(extent, through.map(|at| at.map(&mut convert)))
            }
            Self::Circle(center, radius) => {
                FigureShape::Circle(center.map(&mut convert), convert(radius))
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineStyle {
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
}

impl Label {
    /// The text as the script wrote it, without quotes.
    pub fn written(&self) -> &str {
        let (Self::Name(text) | Self::Text(text) | Self::Raw(text)) = self;
        text
    }
}

/// A length or angle that is one side of an equation, and so may be marked with a tick or an arc.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stated<N = f64> {
    /// The distance between two points.
    Length([[N; 2]; 2]),
    Angle {
        /// The vertex is the middle one.
        corners: [[N; 2]; 3],
        /// Whether the other side of the equation is a constant.
        is_given: bool,
    },
}

impl<N: Copy> Figure<N> {
    /// The same figure, with each number replaced by `convert` of it.
    pub fn map<M>(&self, mut convert: impl FnMut(N) -> M) -> Figure<M> {
        let mut points = Vec::new();
        for (name, at) in &self.points {
            points.push((name.clone(), at.map(&mut convert)));
        }

        let mut scalars = Vec::new();
        for (name, parts, unit) in &self.scalars {
            scalars.push((name.clone(), parts.map(&mut convert), unit.clone()));
        }

        let mut stated = Vec::new();
        for &measure in &self.stated {
            stated.push(match measure {
                Stated::Length(ends) => Stated::Length(ends.map(|end| end.map(&mut convert))),
                Stated::Angle { corners, is_given } => Stated::Angle {
                    corners: corners.map(|corner| corner.map(&mut convert)),
                    is_given,
                },
            });
        }

        let mut drawn = Vec::new();
        for item in &self.drawn {
            drawn.push(FigureItem {
                shape: item.shape.map(&mut convert),
                style: item.style,
                label: item.label.clone(),
            });
        }

        Figure {
            points,
            scalars,
            drawn,
            stated,
            residual: self.residual,
        }
    }
}

impl Figure {
    /// A one-line summary for the user.
    pub fn describe(&self) -> String {
        let points = counted(self.points.len() as u64, "named point");
        let exactness = if self.residual < ROUNDING_ERROR {
            "to rounding error".to_owned()
        } else {
            format!("to {:.0e}", self.residual)
        };
        format!("a figure of {points}, in which every rule holds {exactness}")
    }
}

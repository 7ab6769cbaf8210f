//! GeoScript's runtime: the solver, and the figure that it finds.

mod comfort;
mod conflict;
mod descent;
mod evaluator;
pub mod natives;
mod polish;
mod problem;
mod search;
mod start;

pub use problem::{Arrangement, Constraint, Demand, Problem, Row, Spot, Unknown};
pub use search::{Outcome, solve};

use crate::text::counted;

/// A solved figure, in the script's own units. The compiler makes one whose numbers `N` say where each will be found.
#[derive(Clone, Debug, Default)]
pub struct Figure<N = f64> {
    pub points: Vec<(String, [N; 2])>,
    /// Each with its real and imaginary parts, and its unit.
    pub scalars: Vec<(String, [N; 2], String)>,
    pub drawn: Vec<Item<N>>,
    pub stated: Vec<Stated<N>>,
    /// The largest error of any rule, against the figure's size.
    pub residual: f64,
}

#[derive(Clone, Debug)]
pub struct Item<N = f64> {
    pub shape: Shape<N>,
    pub style: Style,
    pub label: Option<Label>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape<N = f64> {
    /// With whether it has a dot.
    Point([N; 2], bool),
    /// Two different points of it.
    Straight(Extent, [[N; 2]; 2]),
    Circle([N; 2], N),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Line,
    /// From the first point on.
    Ray,
    Segment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Solid,
    Dashed,
    Dotted,
    Bold,
}

impl<N: Copy> Shape<N> {
    pub fn numbers(&self) -> Vec<N> {
        match *self {
            Self::Point(at, _) => at.into(),
            Self::Straight(_, through) => through.concat(),
            Self::Circle([x, y], radius) => vec![x, y, radius],
        }
    }
}

impl Extent {
    pub const NAMED: [(&str, Self); 3] = [
        ("line", Self::Line),
        ("ray", Self::Ray),
        ("segment", Self::Segment),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

impl Style {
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

/// As the script writes it.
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
    pub fn written(&self) -> &str {
        let (Self::Name(text) | Self::Text(text) | Self::Raw(text)) = self;
        text
    }
}

/// The names of the Greek letters, in the order of Unicode, which has the final sigma before the usual one.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma \
                     sigma tau upsilon phi chi psi omega";

/// The letter called `alpha`, `Omega` and so on.
pub fn greek_letter(name: &str) -> Option<char> {
    let is_capital = name.starts_with(char::is_uppercase);
    let index = GREEK
        .split(' ')
        .position(|known| known.eq_ignore_ascii_case(name) && known[1..] == name[1..])?;
    let letter = char::from_u32('α' as u32 + index as u32)?;
    if is_capital {
        letter.to_uppercase().next()
    } else {
        Some(letter)
    }
}

/// The name of a small Greek letter.
pub fn greek_name(letter: char) -> Option<&'static str> {
    GREEK
        .split(' ')
        .nth((letter as usize).checked_sub('α' as usize)?)
}

/// Something that is one side of an equation, and so may deserve a mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stated<N = f64> {
    Length([[N; 2]; 2]),
    /// The vertex is in the middle. `is_given` if the other side is a constant.
    Angle {
        corners: [[N; 2]; 3],
        is_given: bool,
    },
}

impl<N: Copy> Figure<N> {
    pub fn map<M>(&self, mut value: impl FnMut(N) -> M) -> Figure<M> {
        let mut point = |point: [N; 2]| point.map(&mut value);
        let points = self
            .points
            .iter()
            .map(|(name, at)| (name.clone(), point(*at)))
            .collect();
        let scalars = self
            .scalars
            .iter()
            .map(|(name, parts, unit)| (name.clone(), point(*parts), unit.clone()))
            .collect();
        let stated = |stated: &Stated<N>| match *stated {
            Stated::Length(ends) => Stated::Length(ends.map(&mut point)),
            Stated::Angle { corners, is_given } => Stated::Angle {
                corners: corners.map(&mut point),
                is_given,
            },
        };
        let stated = self.stated.iter().map(stated).collect();
        let item = |item: &Item<N>| {
            let shape = match item.shape {
                Shape::Point(at, has_dot) => Shape::Point(at.map(&mut value), has_dot),
                Shape::Straight(extent, through) => {
                    Shape::Straight(extent, through.map(|at| at.map(&mut value)))
                }
                Shape::Circle(center, radius) => {
                    Shape::Circle(center.map(&mut value), value(radius))
                }
            };
            Item {
                shape,
                style: item.style,
                label: item.label.clone(),
            }
        };
        Figure {
            points,
            scalars,
            stated,
            drawn: self.drawn.iter().map(item).collect(),
            residual: self.residual,
        }
    }
}

impl Figure {
    pub fn describe(&self) -> String {
        let exactness = if self.residual < 1e-12 {
            "to rounding error".to_owned()
        } else {
            format!("to {:.0e}", self.residual)
        };
        format!(
            "a figure of {}, in which every rule holds {exactness}",
            counted(self.points.len() as u64, "named point")
        )
    }
}

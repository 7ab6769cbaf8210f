//! Sorts struts into kinds, and gives each its name in the Zometool catalogue.

use std::ops::RangeInclusive;

use hashbrown::HashMap;

use super::MILLIMETRES_PER_UNIT;
use super::axes::AxisColor;
use super::golden::{BigGolden, Golden, Ratio, SmallGolden};
use super::model::{Point, Strut, ZomeModel};
use crate::text::{counted, grouped, rounded};

/// Kinds of strut to list for a person. The parts list has them all.
const MAX_KINDS_SHOWN: usize = 16;

/// The sizes, as Zomic counts them, in which Zometool has made any strut.
pub(super) const CATALOGUE_SIZES: RangeInclusive<i32> = 1..=5;

/// Struts of one colour and length.
pub struct StrutKind {
    pub color: AxisColor,
    /// Such as `b1`, if Zometool has made this part.
    pub name: Option<String>,
    /// The length, in struts of size 0.
    pub factor: Ratio,
    /// From the centre of one ball to that of the other.
    pub millimetres: f64,
    pub count: u64,
}

/// An exact key for grouping struts. The common case needs no allocation.
#[derive(PartialEq, Eq, Hash)]
enum SquaredLength {
    SmallGolden(Golden<i128>),
    BigGolden(BigGolden),
}

impl ZomeModel {
    /// The counts, and a line for each kind of strut.
    pub fn describe_parts(&self) -> String {
        let mut text = self.describe();
        let kinds = self.strut_kinds();
        for kind in kinds.iter().take(MAX_KINDS_SHOWN) {
            let count = grouped(kind.count);
            let length = rounded(kind.millimetres, 2);
            let name = kind.name.as_deref().unwrap_or("-");
            let color = kind.color.name();
            text += &format!("\n{count:>9}  {name:4} {color:6}  {length} mm");
            if kind.name.is_none() {
                text += &format!(", {} times size 0", kind.factor);
            }
        }
        if kinds.len() > MAX_KINDS_SHOWN {
            text += &format!(
                "\nand {}; `-o parts.csv` lists them all",
                counted((kinds.len() - MAX_KINDS_SHOWN) as u64, "more kind")
            );
        }
        text
    }

    /// The kinds of strut in the model, sorted by colour and then by length.
    pub fn strut_kinds(&self) -> Vec<StrutKind> {
        let mut groups: HashMap<_, (Strut, u64)> = HashMap::new();
        for &strut in self.struts() {
            let key = (strut.color, self.squared_length(strut));
            let (_, count) = groups.entry(key).or_insert((strut, 0));
            *count += 1;
        }

        let mut groups: Vec<_> = groups.into_values().collect();
        // Lengths too large for a float compare equal, and must still come out in one order.
        groups.sort_by_key(|(strut, _)| strut.ends);
        let mut kinds: Vec<_> = groups
            .into_iter()
            .map(|(strut, count)| classify(strut.color, &self.offset(strut), count))
            .collect();
        kinds.sort_by(|a, b| {
            a.color
                .cmp(&b.color)
                .then(a.millimetres.total_cmp(&b.millimetres))
        });
        kinds
    }

    /// The doubled vector from one end of `strut` to the other.
    fn offset(&self, strut: Strut) -> Point {
        let [from, to] = strut.ends.map(|ball| self.point(ball));
        [0, 1, 2].map(|axis| to[axis].clone() - from[axis].clone())
    }

    fn squared_length(&self, strut: Strut) -> SquaredLength {
        if let [Some(from), Some(to)] = strut.ends.map(|ball| self.small_point(ball)) {
            let mut square = Golden::<i128>::default();
            for axis in 0..3 {
                let SmallGolden { a, b } = to[axis] - from[axis];
                let part = Golden {
                    a: i128::from(a),
                    b: i128::from(b),
                };
                square = square + part * part;
            }
            return SquaredLength::SmallGolden(square);
        }

        let mut square = BigGolden::default();
        for part in self.offset(strut) {
            square = square + part.clone() * part;
        }
        // Equal lengths must have equal keys, even if only one of the struts is far out.
        match (i128::try_from(&square.a), i128::try_from(&square.b)) {
            (Ok(a), Ok(b)) => SquaredLength::SmallGolden(Golden { a, b }),
            _ => SquaredLength::BigGolden(square),
        }
    }
}

/// Zometool's name for a strut that is `factor` times as long as size 0, if it has made one. Its
/// numbers are two less than Zomic's sizes, so `b1` is a blue strut of size 3.
pub(super) fn catalogue_name(color: AxisColor, factor: &Ratio) -> Option<String> {
    let size = CATALOGUE_SIZES
        .into_iter()
        .find(|&size| factor.numerator == BigGolden::power(size))?;
    match (color, factor.denominator, size) {
        (AxisColor::Red, 1, 1) => Some("r00".to_owned()),
        (AxisColor::Green, 2, 2..=4) => Some(format!("hg{}", size - 2)),
        (_, 1, 2..) if color <= AxisColor::Green => {
            Some(format!("{}{}", &color.name()[..1], size - 2))
        }
        _ => None,
    }
}

/// Measures and names a strut, given the doubled vector from one of its ends to the other.
fn classify(color: AxisColor, doubled: &Point, count: u64) -> StrutKind {
    // Two vectors are parallel if their cross product is zero.
    let is_along = |vector: &[SmallGolden; 3]| {
        (0..3).all(|i| {
            doubled[i].clone() * vector[(i + 1) % 3].into()
                == doubled[(i + 1) % 3].clone() * vector[i].into()
        })
    };
    let vector = color
        .axes()
        .map(|axis| axis.vector)
        .find(is_along)
        .expect("a strut lies along an axis of its colour");

    // The ratio of any coordinate that is not zero is the ratio of the lengths.
    let part = (0..3)
        .find(|&part| vector[part] != SmallGolden::ZERO)
        .expect("an axis has a length");
    let signed = |sign: i64| {
        doubled[part]
            .clone()
            .over(vector[part] * SmallGolden::new(2 / color.denominator() * sign, 0))
    };
    let factor = if signed(1).to_f64().is_sign_negative() {
        signed(-1)
    } else {
        signed(1)
    };

    let squares = vector.iter().map(|part| part.to_f64().powi(2));
    let unit_length = squares.sum::<f64>().sqrt() / color.denominator() as f64;
    StrutKind {
        color,
        name: catalogue_name(color, &factor),
        millimetres: factor.to_f64() * unit_length * MILLIMETRES_PER_UNIT,
        factor,
        count,
    }
}

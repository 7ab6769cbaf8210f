//! Zomic's four state variables, between runs and in words.

use super::axes::AxisColor;
use super::golden::{Big, Ratio, Small};
use super::model::Point;
use super::orientation::Orientation;
use crate::text::{counted, point, rounded};

#[derive(Clone, Debug, PartialEq)]
pub struct Turtle {
    pub location: Point,
    pub orientation: Orientation,
    pub scale: Big,
    pub is_building: bool,
}

impl Default for Turtle {
    fn default() -> Self {
        Self {
            location: Point::default(),
            orientation: Orientation::IDENTITY,
            scale: Small::ONE.into(),
            is_building: true,
        }
    }
}

impl Turtle {
    pub fn coordinates(&self) -> [Ratio; 3] {
        self.location.clone().map(Big::half)
    }

    /// Exactly, and then in decimals.
    pub fn location_text(&self) -> String {
        let [x, y, z] = self.coordinates();
        format!(
            "({x}, {y}, {z}) = {}",
            point(&[x.to_f64(), y.to_f64(), z.to_f64()])
        )
    }

    pub fn scale_text(&self) -> String {
        let (exact, decimal) = (
            self.scale.clone().over(Small::ONE).to_string(),
            rounded(self.scale.to_f64(), 4),
        );
        if exact == decimal {
            exact
        } else {
            format!("{exact} = {decimal}")
        }
    }

    pub fn mode_text(&self) -> &'static str {
        if self.is_building { "build" } else { "move" }
    }

    /// As the statements that would give it from the start.
    pub fn orientation_text(&self) -> String {
        let is_mirrored = self.orientation.is_mirrored();
        let rotation = if is_mirrored {
            self.orientation.then(Orientation::CENTRAL)
        } else {
            self.orientation
        };
        let axes = AxisColor::ALL.into_iter().flat_map(AxisColor::axes);
        let mut turns = axes
            .flat_map(|axis| (1..axis.color.order().unwrap_or(0)).map(move |steps| (axis, steps)));
        let turn = turns.find(|&(axis, steps)| {
            rotation.apply(axis.vector) == axis.vector && axis.turn(steps) == Some(rotation)
        });
        match (turn, is_mirrored) {
            (None, false) => "not turned, not mirrored".to_owned(),
            (None, true) => "not turned, mirrored through the center".to_owned(),
            (Some((axis, _)), true) if axis.color == AxisColor::Blue => {
                format!("not turned, mirrored through {axis}")
            }
            (Some((axis, steps)), _) => {
                let mirror = if is_mirrored {
                    "mirrored through the center"
                } else {
                    "not mirrored"
                };
                format!("{} around {axis}, {mirror}", counted(steps as u64, "step"))
            }
        }
    }

    /// Three lines, with the columns aligned.
    pub fn matrix_text(&self) -> String {
        let entries = self.orientation.entries();
        let width = entries
            .iter()
            .map(|entry| entry.to_string().chars().count())
            .max()
            .unwrap_or(0);
        let row = |row: &[Ratio]| {
            format!(
                "[ {:>width$}  {:>width$}  {:>width$} ]",
                row[0], row[1], row[2]
            )
        };
        entries.chunks(3).map(row).collect::<Vec<_>>().join("\n")
    }

    pub fn to_json(&self) -> String {
        let [location, orientation] =
            [&self.coordinates()[..], &self.orientation.entries()].map(Ratio::list_to_json);
        let (scale, build) = (
            self.scale.clone().over(Small::ONE).to_json(),
            self.is_building,
        );
        format!(
            r#"{{"location":{location},"orientation":{orientation},"scale":{scale},"build":{build}}}"#
        )
    }
}

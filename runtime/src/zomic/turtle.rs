//! Zomic's four state variables, as they are kept between runs and shown to the user.

use super::axes::{Axis, AxisColor};
use super::golden::{BigGolden, Ratio, SmallGolden};
use super::model::Point;
use super::orientation::Orientation;
use crate::text::{counted, point, rounded};

/// The state that statements read and change.
#[derive(Clone, Debug, PartialEq)]
pub struct Turtle {
    pub location: Point,
    pub orientation: Orientation,
    pub scale: BigGolden,
    /// True after `build`. After `move`, a strut moves the turtle and builds nothing.
    pub is_building: bool,
}

impl Default for Turtle {
    fn default() -> Self {
        Self {
            location: Point::default(),
            orientation: Orientation::IDENTITY,
            scale: SmallGolden::ONE.into(),
            is_building: true,
        }
    }
}

/// The axis and the steps of a `rotate` that gives `rotation`. The identity has none.
fn as_turn(rotation: Orientation) -> Option<(Axis, i32)> {
    for axis in AxisColor::ALL.into_iter().flat_map(AxisColor::axes) {
        for steps in 1..axis.color.order().unwrap_or(0) {
            if rotation.apply(axis.vector) == axis.vector && axis.turn(steps) == Some(rotation) {
                return Some((axis, steps));
            }
        }
    }
    None
}

impl Turtle {
    /// The true coordinates, as opposed to the doubled ones of `location`.
    pub fn coordinates(&self) -> [Ratio; 3] {
        self.location.clone().map(BigGolden::half)
    }

    /// The location, exactly and then in decimals.
    pub fn location_text(&self) -> String {
        let [x, y, z] = self.coordinates();
        format!(
            "({x}, {y}, {z}) = {}",
            point(&[x.to_f64(), y.to_f64(), z.to_f64()])
        )
    }

    pub fn scale_text(&self) -> String {
        let exact = self.scale.clone().over(SmallGolden::ONE).to_string();
        let decimal = rounded(self.scale.to_f64(), 4);
        if exact == decimal {
            exact
        } else {
            format!("{exact} = {decimal}")
        }
    }

    pub fn mode_text(&self) -> &'static str {
        if self.is_building { "build" } else { "move" }
    }

    /// The orientation, as the turn and the reflection that would give it from the start.
    pub fn orientation_text(&self) -> String {
        let is_mirrored = self.orientation.is_mirrored();
        let rotation = if is_mirrored {
            self.orientation.then(Orientation::CENTRAL)
        } else {
            self.orientation
        };

        match (as_turn(rotation), is_mirrored) {
            (None, false) => "not turned, not mirrored".to_owned(),
            (None, true) => "not turned, mirrored through the center".to_owned(),
            // A half turn and a reflection through the centre make a reflection in a plane.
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

    /// Where the three blue axes that start along x, y and z now point, each as a direction and as
    /// the axis that pointed there at the start.
    pub fn axes_text(&self) -> String {
        let line = |(name, number)| {
            let axis = Axis::find(AxisColor::Blue, false, number, false).expect("a blue axis");
            format!("{name} ({axis}) points {}", self.direction_text(axis))
        };
        [("x", 2), ("y", 5), ("z", 13)].map(line).join("\n")
    }

    /// Where `axis` now points.
    pub fn direction_text(&self, axis: Axis) -> String {
        let turned = axis.turned(self.orientation);
        let [x, y, z] = turned.direction().to_array().map(|part| rounded(part, 2));
        if turned == axis {
            format!("along ({x}, {y}, {z})")
        } else {
            format!("along ({x}, {y}, {z}), as {turned} did at the start")
        }
    }

    /// The orientation's matrix on three lines, with the columns aligned.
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
        let location = Ratio::list_to_json(&self.coordinates());
        let orientation = Ratio::list_to_json(&self.orientation.entries());
        let scale = self.scale.clone().over(SmallGolden::ONE).to_json();
        format!(
            r#"{{"location":{location},"orientation":{orientation},"scale":{scale},"build":{}}}"#,
            self.is_building
        )
    }
}

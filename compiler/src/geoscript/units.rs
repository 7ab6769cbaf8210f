//! The units of numbers, which are checked at compile time.

use std::fmt;

use polyvm_runtime::text::rounded;

/// Powers this close are equal. They are fractions with small denominators, so two that differ do
/// so by far more than this, and rounding by far less.
const POWER_TOLERANCE: f64 = 1e-11;

/// A product of powers of length and angle. An area has `length` 2 and `angle` 0.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub length: f64,
    pub angle: f64,
}

impl Unit {
    pub const NONE: Self = Self {
        length: 0.0,
        angle: 0.0,
    };
    pub const LENGTH: Self = Self {
        length: 1.0,
        angle: 0.0,
    };
    pub const AREA: Self = Self {
        length: 2.0,
        angle: 0.0,
    };
    pub const ANGLE: Self = Self {
        length: 0.0,
        angle: 1.0,
    };

    pub fn times(self, other: Self) -> Self {
        Self {
            length: self.length + other.length,
            angle: self.angle + other.angle,
        }
    }

    pub fn power(self, exponent: f64) -> Self {
        Self {
            length: self.length * exponent,
            angle: self.angle * exponent,
        }
    }

    /// Whether a bare number may take this unit. It may not if the unit involves an angle, since
    /// degrees could then be mistaken for radians.
    pub fn accepts_bare_numbers(self) -> bool {
        self == Self { angle: 0.0, ..self }
    }
}

impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        let length_difference = (self.length - other.length).abs();
        let angle_difference = (self.angle - other.angle).abs();
        length_difference.max(angle_difference) < POWER_TOLERANCE
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut factors = Vec::new();
        for (name, power) in [("length", self.length), ("angle", self.angle)] {
            match rounded(power, 4).as_str() {
                "0" => {}
                "1" => factors.push(name.to_owned()),
                power => factors.push(format!("{name}^{power}")),
            }
        }

        if factors.is_empty() {
            f.write_str("dimensionless")
        } else {
            f.write_str(&factors.join(" "))
        }
    }
}

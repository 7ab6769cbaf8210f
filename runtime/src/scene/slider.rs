//! The values of a script that a viewer lets the user change.

/// A name that `-D` can set, with its present value and the range to offer.
#[derive(Clone, Debug, PartialEq)]
pub struct Slider {
    pub name: String,
    pub value: f64,
    pub low: f64,
    pub high: f64,
    pub kind: SliderKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SliderKind {
    Real,
    Integer,
    /// 0 stands for false, and 1 for true.
    Boolean,
}

impl SliderKind {
    pub fn numeric(is_integer: bool) -> Self {
        if is_integer {
            Self::Integer
        } else {
            Self::Real
        }
    }
}

impl Slider {
    /// A slider for a script that states no range. It runs from zero to twice the value.
    pub fn around(name: String, value: f64, kind: SliderKind) -> Self {
        let (low, high) = match 2.0 * value {
            0.0 => (-1.0, 1.0),
            end => (end.min(0.0), end.max(0.0)),
        };
        Self {
            name,
            value,
            low,
            high,
            kind,
        }
    }

    /// Sets the value, and widens the range if that is needed to hold it.
    pub fn set(&mut self, value: f64) {
        self.value = value;
        self.low = self.low.min(value);
        self.high = self.high.max(value);
        if value.fract() != 0.0 {
            self.kind = SliderKind::Real;
        }
    }
}

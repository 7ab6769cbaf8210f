//! The options of a picture, and how the command line spells them.

use std::str::FromStr;

/// A direction from which to look at a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// Degrees to the right of the model's front.
    pub(crate) azimuth: f64,
    /// Degrees above the horizon.
    pub(crate) elevation: f64,
}

impl FromStr for Viewpoint {
    type Err = &'static str;

    /// Reads the name of a side, or `AZIMUTH,ELEVATION`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const ADVICE: &str =
            "write front, back, left, right, top, bottom, or two angles in degrees, as in 30,20";

        let (azimuth, elevation) = match text.to_lowercase().as_str() {
            "front" => (0.0, 0.0),
            "right" => (90.0, 0.0),
            "back" => (180.0, 0.0),
            "left" => (-90.0, 0.0),
            "top" => (0.0, 90.0),
            "bottom" => (0.0, -90.0),
            angles => parse_angles(angles).ok_or(ADVICE)?,
        };
        Ok(Self { azimuth, elevation })
    }
}

fn parse_angles(text: &str) -> Option<(f64, f64)> {
    let (azimuth, elevation) = text.split_once(',')?;
    Some((parse_degrees(azimuth)?, parse_degrees(elevation)?))
}

fn parse_degrees(text: &str) -> Option<f64> {
    let degrees: f64 = text.trim().parse().ok()?;
    degrees.is_finite().then_some(degrees)
}

/// How many samples a pixel gets. More take longer, and leave less noise and smoother edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quality {
    Draft,
    #[default]
    Normal,
    High,
    Best,
}

impl Quality {
    /// What looks about as good as Structure Synth's grid of this many rays by as many. Its default
    /// is 8, and scripts ask for up to 64, which would be 4,096 rays for every pixel.
    pub(super) fn for_samples(samples: u32) -> Self {
        match samples {
            0 | 1 => Self::Draft,
            2..=8 => Self::Normal,
            _ => Self::High,
        }
    }
}

impl FromStr for Quality {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "draft" => Ok(Self::Draft),
            "normal" => Ok(Self::Normal),
            "high" => Ok(Self::High),
            "best" => Ok(Self::Best),
            _ => Err("write draft, normal, high or best"),
        }
    }
}

/// How long an animation is, and how fast it plays.
#[derive(Clone, Copy)]
pub struct Playback {
    pub frames: u32,
    pub frames_per_second: u16,
}

impl Playback {
    /// That of one picture.
    pub(crate) const STILL: Self = Self {
        frames: 1,
        frames_per_second: 1,
    };
}

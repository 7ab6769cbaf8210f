//! The options of a picture, and how the command line spells them.

use std::ops::Range;
use std::str::FromStr;

use glam::{DMat3, DVec3};

/// The angles of view, in degrees, through which something can be seen.
pub(crate) const FIELDS_OF_VIEW: Range<f64> = 1e-3..179.9;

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
    Some((parse_finite(azimuth)?, parse_finite(elevation)?))
}

fn parse_finite(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    number.is_finite().then_some(number)
}

/// Exactly where a camera stands and what it sees, in the script's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraPose {
    pub(crate) eye: DVec3,
    pub(crate) target: DVec3,
    /// Right, up, and back towards the viewer.
    pub(crate) axes: DMat3,
    /// From the top of the picture to its bottom, in degrees.
    pub(crate) field_of_view: f64,
}

impl FromStr for CameraPose {
    type Err = &'static str;

    /// Reads `EYE:TARGET:UP:ANGLE`, where each of the first three is `X,Y,Z`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const ADVICE: &str = "write EYE:TARGET:UP:ANGLE, as in 4,3,9:0,0,0:0,1,0:30";

        let [eye, target, up, angle] = text.split(':').collect::<Vec<_>>()[..] else {
            return Err(ADVICE);
        };
        let eye = parse_vector(eye).ok_or(ADVICE)?;
        let target = parse_vector(target).ok_or(ADVICE)?;
        let up = parse_vector(up).ok_or(ADVICE)?;
        let field_of_view = parse_finite(angle).ok_or(ADVICE)?;

        let back = (eye - target).try_normalize();
        let back = back.ok_or("the eye must be at some distance from the target")?;
        let right = up.cross(back).try_normalize();
        let right = right.ok_or("UP must not lie along the line of sight")?;
        if !FIELDS_OF_VIEW.contains(&field_of_view) {
            return Err("the angle must be from 0.001 degrees to below 179.9");
        }
        Ok(Self {
            eye,
            target,
            axes: DMat3::from_cols(right, back.cross(right), back),
            field_of_view,
        })
    }
}

fn parse_vector(text: &str) -> Option<DVec3> {
    let numbers: Vec<_> = text.split(',').map(parse_finite).collect::<Option<_>>()?;
    Some(DVec3::from_array(numbers.try_into().ok()?))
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

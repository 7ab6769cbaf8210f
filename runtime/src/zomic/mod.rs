//! Zomic's runtime: exact golden numbers, the Zometool axes, and the model of balls and struts.
//!
//! Every coordinate is a golden number a + bφ with whole a and b, or half of one. To keep them
//! whole, all coordinates here are stored doubled.

mod axes;
mod catalogue;
mod clashes;
mod golden;
mod model;
pub mod natives;
mod orientation;
mod route;
mod shapes;
mod turtle;
mod visits;

use std::sync::Arc;

pub use axes::{Axis, AxisColor};
pub use catalogue::StrutKind;
use glam::{DAffine3, DMat3, DQuat, DVec3};
pub use golden::{BigGolden, Golden, Ratio, SmallGolden};
use hashbrown::HashMap;
pub use model::{Point, SharedModel, Strut, StrutTag, ZomeModel};
pub use orientation::Orientation;
pub use route::Route;
pub(crate) use shapes::SHAPES;
pub use turtle::Turtle;
pub use visits::Visits;

use crate::geometry::{LevelOfDetail, SourcePosition};
use crate::solid::Framework;
use crate::text::counted;
use crate::{Geometry, LanguageState, Part, Rgba};

/// The length of one coordinate unit. A ball is two units across.
pub const MILLIMETRES_PER_UNIT: f64 = 8.8365;

/// In coordinate units. A real strut is about 5 mm thick.
const STRUT_WIDTH: f64 = 0.6;

/// In coordinate units. Among real parts, a strut with no holes of its own is as thin as the rest.
const REAL_STRUT_WIDTH: f64 = 0.4;

/// A real strut ends this far from the centre of each ball. Any nearer, it would show in the holes
/// around its own.
const REAL_STRUT_INSET: f64 = 0.75;

/// In coordinate units.
const BALL_DIAMETER: f64 = 2.0;

/// In coordinate units. The turtle's axes are about as long as a short strut.
const AXIS_LENGTH: f64 = 8.0;

/// The sizes of the balls and struts in a mesh.
pub(crate) const FRAMEWORK: Framework = Framework {
    ball_diameter: BALL_DIAMETER * MILLIMETRES_PER_UNIT,
    strut_diameter: STRUT_WIDTH * MILLIMETRES_PER_UNIT,
};

/// What the natives work on.
#[derive(Default)]
pub struct State {
    pub model: ZomeModel,
    /// The turtle at the start of the run, until the program stores its final state here.
    pub turtle: Turtle,
    pub visits: Visits,
    /// Where each `label` has last run.
    pub labels: HashMap<String, Point>,
}

impl LanguageState for State {}

/// What a Zomic script has built.
#[derive(Clone)]
pub struct Zome {
    pub model: Arc<ZomeModel>,
    pub turtle: Turtle,
    /// Whether the turtle's axes are among the parts, as they are for a run that has paused.
    pub shows_axes: bool,
    /// Whether meshes too have the shapes of the real parts, which pictures have in any case.
    pub has_real_parts: bool,
}

/// Scales and turns the unit cube about its middle, and puts that at `center`.
fn centred(rotation: DMat3, size: DVec3, center: DVec3) -> DAffine3 {
    let [x, y, z] = [0, 1, 2].map(|axis| rotation.col(axis) * size[axis]);
    DAffine3::from_cols(x, y, z, center) * DAffine3::from_translation(DVec3::splat(-0.5))
}

impl Zome {
    /// The balls and struts as a mesh has them, with `unit` as the length of one coordinate unit.
    pub(crate) fn parts(&self, unit: f64) -> impl Iterator<Item = Part> {
        self.parts_at(LevelOfDetail::Low, unit)
    }

    /// The same at any level of detail.
    pub(crate) fn parts_at(&self, level: LevelOfDetail, unit: f64) -> impl Iterator<Item = Part> {
        let level = if self.has_real_parts {
            LevelOfDetail::High
        } else {
            level
        };
        let balls = (0..self.model.ball_count() as u32).map(move |it| self.ball(it, level, unit));
        let struts = self.model.struts().iter();
        let axes = self.shows_axes.then(|| self.axes(unit));
        balls
            .chain(struts.filter_map(move |&strut| self.strut(strut, level, unit)))
            .chain(axes.into_iter().flatten())
            // Exact numbers can be far too large for any mesh.
            .filter(|part| part.transform.as_affine3a().is_finite())
    }

    /// Each strut and its two balls, in millimetres, with the statement that built the strut.
    pub(crate) fn parts_with_sources(
        &self,
    ) -> impl DoubleEndedIterator<Item = (Part, SourcePosition)> {
        self.model.struts().iter().flat_map(|&strut| {
            let ball = |ball| self.ball(ball, LevelOfDetail::Low, MILLIMETRES_PER_UNIT);
            let rod = self.strut(strut, LevelOfDetail::Low, MILLIMETRES_PER_UNIT);
            let parts = strut.ends.map(ball).into_iter().chain(rod);
            parts.map(move |part| (part, strut.source()))
        })
    }

    fn ball(&self, ball: u32, level: LevelOfDetail, unit: f64) -> Part {
        let geometry = match level {
            LevelOfDetail::Low => Geometry::Sphere,
            _ => Geometry::Shape(shapes::ball(level == LevelOfDetail::High)),
        };
        let size = DVec3::splat(BALL_DIAMETER * unit);
        Part {
            geometry,
            transform: centred(DMat3::IDENTITY, size, self.model.position(ball) * unit),
            color: Rgba::WHITE,
        }
    }

    fn strut(&self, strut: Strut, level: LevelOfDetail, unit: f64) -> Option<Part> {
        let [from, to] = strut.ends.map(|ball| self.model.position(ball));
        let direction = (to - from).try_normalize()?;
        let round = |width| {
            let rotation = DQuat::from_rotation_arc(DVec3::X, direction);
            (Geometry::Cylinder, DMat3::from_quat(rotation), width)
        };
        let (geometry, rotation, width) = match level {
            LevelOfDetail::Low => round(STRUT_WIDTH),
            _ => match shapes::strut(strut.color, direction) {
                Some((shape, rotation)) => (Geometry::Shape(shape), rotation, 1.0),
                None => round(REAL_STRUT_WIDTH),
            },
        };
        let span = from.distance(to);
        let length = match level {
            LevelOfDetail::Low => span,
            _ => (span - 2.0 * REAL_STRUT_INSET).max(span / 2.0),
        };
        let size = DVec3::new(length, width, width) * unit;
        Some(Part {
            geometry,
            transform: centred(rotation, size, from.midpoint(to) * unit),
            color: strut.color.rgba(),
        })
    }

    /// How many balls and struts are missing from [`Self::parts`] because they lie too far out.
    pub(crate) fn non_finite_part_count(&self, unit: f64) -> u64 {
        let is_finite = |ball| (self.model.position(ball) * unit).as_vec3().is_finite();
        if (0..self.model.ball_count() as u32).all(is_finite) {
            return 0;
        }
        let total = self.model.ball_count() + self.model.struts().len();
        total.saturating_sub(self.parts(unit).count()) as u64
    }

    fn axes(&self, unit: f64) -> [Part; 3] {
        let location = self.turtle.coordinates().map(|ratio| ratio.to_f64());
        let turned = self.turtle.orientation.to_matrix() * AXIS_LENGTH * unit;
        Part::axes(DAffine3::from_mat3_translation(
            turned,
            DVec3::from(location) * unit,
        ))
    }

    /// A note for the user, if some parts are too far out to be exported.
    pub fn note_on_lost_parts(&self, unit: f64) -> Option<String> {
        if !self.model.has_wide_points() {
            return None;
        }
        let lost = self.model.ball_count() + self.model.struts().len() - self.parts(unit).count();
        let parts = counted(lost as u64, "part");
        (lost > 0).then(|| {
            format!("meshes and pictures leave out {parts}, whose size or place they cannot hold")
        })
    }
}

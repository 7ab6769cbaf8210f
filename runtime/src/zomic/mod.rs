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
mod turtle;
mod visits;

use std::sync::Arc;

pub use axes::{Axis, AxisColor};
pub use catalogue::StrutKind;
use glam::{DAffine3, DQuat, DVec3};
pub use golden::{BigGolden, Golden, Ratio, SmallGolden};
use hashbrown::HashMap;
pub use model::{Point, SharedModel, Strut, ZomeModel};
pub use orientation::Orientation;
pub use route::Route;
pub use turtle::Turtle;
pub use visits::Visits;

use crate::solid::Framework;
use crate::text::counted;
use crate::{Geometry, LanguageState, Part, Rgba};

/// The length of one coordinate unit. A ball is two units across.
pub const MILLIMETRES_PER_UNIT: f64 = 8.8365;

/// In coordinate units. A real strut is about 5 mm thick.
const STRUT_WIDTH: f64 = 0.6;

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
}

impl Zome {
    /// The balls and struts as solids, with `unit` as the length of one coordinate unit.
    pub(crate) fn parts(&self, unit: f64) -> impl Iterator<Item = Part> {
        let center = |ball| self.model.position(ball);
        // A primitive fills the unit cube, so it is centred before it is scaled and turned.
        let placed = move |geometry, color, size, rotation, center| {
            let frame =
                DAffine3::from_scale_rotation_translation(size * unit, rotation, center * unit);
            Part {
                geometry,
                transform: frame * DAffine3::from_translation(DVec3::splat(-0.5)),
                color,
            }
        };

        let ball = move |ball| {
            placed(
                Geometry::Sphere,
                Rgba::WHITE,
                DVec3::splat(BALL_DIAMETER),
                DQuat::IDENTITY,
                center(ball),
            )
        };
        let strut = move |&Strut { ends, color }: &Strut| {
            let [from, to] = ends.map(center);
            let size = DVec3::new(from.distance(to), STRUT_WIDTH, STRUT_WIDTH);
            let rotation = DQuat::from_rotation_arc(DVec3::X, (to - from).try_normalize()?);
            Some(placed(
                Geometry::Cylinder,
                color.rgba(),
                size,
                rotation,
                from.midpoint(to),
            ))
        };

        // Exact numbers can be far too large for any mesh.
        let is_finite = |part: &Part| part.transform.as_affine3a().is_finite();
        (0..self.model.ball_count() as u32)
            .map(ball)
            .chain(self.model.struts().iter().filter_map(strut))
            .chain(
                self.shows_axes
                    .then(|| self.axes(unit))
                    .into_iter()
                    .flatten(),
            )
            .filter(is_finite)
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

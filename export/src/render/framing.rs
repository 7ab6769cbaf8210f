//! Chooses a camera that shows all of a model, or of every frame of an animation.

use std::io;

use glam::{DMat3, DVec2, DVec3};
use polyvm_runtime::{Bounds, Scene};

use super::camera::{PIVOT_DISTANCE, WorldCamera};
use super::extents::{DIRECTIONS, Extents, Survey};
use crate::model;
use crate::request::{CameraPose, Request, Viewpoint};

/// The tangent of half the angle that the picture's shorter side spans: a portrait lens, which
/// distorts little.
const LENS: f64 = 0.25;

/// The share of the picture's width or height that the model fills.
const FILL: f64 = 0.86;

/// The eye stays this many of the model's radii from its centre, and so outside it.
const MIN_EYE_DISTANCE: f64 = 1.1;

/// The sides from which a model on a turntable is measured. Between two of them it can reach at
/// most 4 % further, which the margin that [`FILL`] leaves takes up.
const TURNTABLE_SIDES: u32 = 12;

impl Viewpoint {
    const THREE_QUARTER: Self = Self {
        azimuth: 32.0,
        elevation: 24.0,
    };

    /// The camera's axes once it has circled the model by `turn` degrees.
    fn axes(self, turn: f64) -> DMat3 {
        DMat3::from_rotation_y((self.azimuth % 360.0 + turn).to_radians())
            * DMat3::from_rotation_x(-(self.elevation % 360.0).to_radians())
    }
}

impl CameraPose {
    fn turned(self, rotation: DMat3) -> Self {
        Self {
            eye: rotation * self.eye,
            target: rotation * self.target,
            axes: rotation * self.axes,
            ..self
        }
    }
}

/// How far some scenes reach, as seen from one side or from all round.
pub struct Framing {
    /// The width and height of the pictures.
    pub(super) size: [u32; 2],
    /// The camera's axes on each side, and what has been measured from there.
    sides: Vec<(DMat3, Survey)>,
    is_orthographic: bool,
    /// The camera that the user has placed, once the world has been turned so that +y is up.
    pose: Option<CameraPose>,
}

impl Framing {
    /// Frames `scene`. If it is `on_turntable`, it will stay in view as the camera circles it.
    pub fn new(scene: &Scene, request: &Request, on_turntable: bool) -> io::Result<Self> {
        let viewpoint = request.viewpoint.unwrap_or(Viewpoint::THREE_QUARTER);
        let size = request.picture_size(scene);
        let from_upright = DMat3::from_quat(model::y_up_rotation(scene)).transpose();
        let count = if on_turntable { TURNTABLE_SIDES } else { 1 };
        let side = |index| {
            let axes = viewpoint.axes(360.0 * f64::from(index) / f64::from(count));
            let directions = directions(axes, size, request.is_orthographic);
            let directions = directions.map(|direction| from_upright * direction);
            (axes, Survey::new(directions))
        };
        let mut framing = Self {
            size,
            sides: (0..count).map(side).collect(),
            is_orthographic: request.is_orthographic,
            pose: request
                .camera
                .map(|pose| pose.turned(from_upright.transpose())),
        };
        framing.include(scene, request)?;
        Ok(framing)
    }

    /// Widens the view to take in another frame of the same animation.
    pub fn include(&mut self, scene: &Scene, request: &Request) -> io::Result<()> {
        let job_control = &request.job_control;
        let mut sides = self.sides.iter_mut();
        super::thread_pool(job_control)?
            .install(|| sides.try_for_each(|(_, survey)| survey.add_frame(scene, job_control)))
    }

    /// The camera that the user has placed, or else one that just shows the model. The lights and
    /// the floor follow the model's size either way.
    pub(super) fn camera(&self) -> WorldCamera {
        let mut camera = self.fitted_camera();
        if let Some(pose) = self.pose {
            let lens = (pose.field_of_view / 2.0).to_radians().tan();
            camera.eye = pose.eye;
            camera.axes = pose.axes;
            camera.depth = pose.eye.distance(pose.target);
            camera.unit = camera.depth / PIVOT_DISTANCE;
            camera.pitch = 2.0 * lens / f64::from(self.size[1]);
            camera.pivot = pose.target;
        }
        camera.floor = camera.floor.filter(|&height| height < camera.eye.y);
        camera
    }

    /// Brings the four sides of the view in until they touch the model.
    fn fitted_camera(&self) -> WorldCamera {
        let (axes, survey) = self.sides[0];
        let (extents, has_scenery) = survey.subject();
        let Bounds { low, high } = extents.bounds();
        let center = low.midpoint(high);
        let radius = center.distance(high);
        // A lone dot has no size to frame.
        let radius = if radius.is_normal() { radius } else { 1.0 };

        let mut reaches = [f64::NEG_INFINITY; 4];
        for (axes, survey) in &self.sides {
            let from_side = self.reaches_from(center, *axes, &survey.subject().0);
            reaches = std::array::from_fn(|edge| reaches[edge].max(from_side[edge]));
        }
        let [right, left, top, bottom] = reaches;

        let slope = slopes(self.size);
        let to_fit_width = (right + left) / (2.0 * slope.x);
        let to_fit_height = (top + bottom) / (2.0 * slope.y);
        let back = to_fit_width
            .max(to_fit_height)
            .max(MIN_EYE_DISTANCE * radius);
        let eye = center + axes * DVec3::new((right - left) / 2.0, (top - bottom) / 2.0, back);
        WorldCamera {
            eye,
            axes,
            near: 0.0,
            unit: back / PIVOT_DISTANCE,
            pitch: pitch(self.size),
            depth: back,
            floor: (!has_scenery).then_some(low.y),
            pivot: center,
            vertical: DVec3::Y,
            center,
            radius,
        }
    }

    /// How far the model reaches past `center`, towards the right, left, top and bottom of a view.
    fn reaches_from(&self, center: DVec3, axes: DMat3, extents: &Extents) -> [f64; 4] {
        let directions = directions(axes, self.size, self.is_orthographic);
        let reaches = extents.finite_reaches();
        std::array::from_fn(|edge| reaches[edge] - directions[edge].dot(center))
    }
}

/// The width of a pixel at a distance of one.
fn pitch([width, height]: [u32; 2]) -> f64 {
    2.0 * LENS / f64::from(width.min(height))
}

/// The tangents of the angles from the picture's middle to the edges of the part that is filled.
fn slopes(size: [u32; 2]) -> DVec2 {
    DVec2::from(size.map(f64::from)) / 2.0 * pitch(size) * FILL
}

fn directions(axes: DMat3, size: [u32; 2], is_orthographic: bool) -> [DVec3; DIRECTIONS] {
    let slope = if is_orthographic {
        DVec2::ZERO
    } else {
        slopes(size)
    };
    [
        axes * DVec3::new(1.0, 0.0, slope.x),
        axes * DVec3::new(-1.0, 0.0, slope.x),
        axes * DVec3::new(0.0, 1.0, slope.y),
        axes * DVec3::new(0.0, -1.0, slope.y),
        DVec3::X,
        DVec3::Y,
        DVec3::Z,
        DVec3::NEG_X,
        DVec3::NEG_Y,
        DVec3::NEG_Z,
    ]
}

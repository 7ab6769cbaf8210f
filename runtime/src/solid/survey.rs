//! A first pass over the parts of a model, which finds all that uniting them depends on.

use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_vm::{Control, Fault};

use super::filaments::ColorCensus;
use super::rectilinear::{FrameCensus, Frames};
use crate::text::grouped;
use crate::{Bounds, Geometry, Part};

/// The most parts that one solid may have. That many aligned boxes need about 10 GB.
const MAX_PARTS: usize = 20_000_000;

/// The thickness of lines, grids and dots as a fraction of the model's longest side, unless the
/// user gives one. A model printed 200 mm long gets rods of 1 mm.
const DEFAULT_RELATIVE_THICKNESS: f64 = 0.005;

/// Is given one part after another, until it fails.
pub(crate) type PartVisitor<'a> = &'a mut dyn FnMut(&Part) -> Result<(), Fault>;

/// A model that can be gone through more than once. Its parts are made as they are needed, since a
/// list of millions would take more memory than their union does.
pub(crate) type Parts<'a> = &'a dyn Fn(PartVisitor<'_>) -> Result<(), Fault>;

pub(super) struct Survey {
    pub bounds: Bounds,
    /// The box around the lines, grids and dots, if there are any.
    pub wire_bounds: Option<Bounds>,
    /// How many triangles the spheres and cylinders have with their usual facets.
    pub round_triangles: usize,
    pub colors: ColorCensus,
    pub frames: Frames,
}

impl Survey {
    /// Surveys a model, unless it has no vertices.
    pub fn of(parts: Parts<'_>, control: &Control) -> Result<Option<Self>, Fault> {
        let mut count = 0;
        let mut bounds = None;
        let mut wire_bounds = None;
        let mut round_triangles = 0;
        let mut colors = ColorCensus::default();
        let mut frames = FrameCensus::default();
        let mut closed_shapes = HashSet::new();
        parts(&mut |part| {
            control.check()?;
            count += 1;
            if count > MAX_PARTS {
                let limit = grouped(MAX_PARTS as u64);
                let problem = "this model has more parts than the limit of";
                return Err(format!("{problem} {limit} for one solid").into());
            }

            let own_bounds = Bounds::around(part.vertices());
            let including =
                |others: Option<Bounds>| others.into_iter().chain(own_bounds).reduce(Bounds::union);
            bounds = including(bounds);
            colors.add(part.color);
            match &part.geometry {
                Geometry::Box => frames.add(part.transform.matrix3, 1),
                Geometry::Grid | Geometry::Line | Geometry::Dot => {
                    wire_bounds = including(wire_bounds);
                    frames.add(part.transform.matrix3, part.mesh().lines.len().max(1));
                }
                Geometry::Sphere | Geometry::Cylinder => {
                    round_triangles += part.mesh().triangles.len();
                }
                Geometry::Shape(shape) if closed_shapes.insert(Arc::as_ptr(shape)) => {
                    shape.mesh.check_closed().map_err(|cause| {
                        format!(
                            "the shape `{}` cannot be part of a solid: {cause}",
                            shape.name
                        )
                    })?;
                }
                _ => {}
            }
            Ok(())
        })?;

        let Some(bounds) = bounds else {
            return Ok(None);
        };
        if !bounds.fits_f32() {
            return Err("this model is too large for its coordinates to fit in a mesh".into());
        }
        Ok(Some(Self {
            bounds,
            wire_bounds,
            round_triangles,
            colors,
            frames: frames.finish(),
        }))
    }

    /// A model that is one dot has no size to measure against, so it is taken as 1.
    pub fn longest_side(&self) -> f64 {
        let longest_side = self.bounds.size().max_element();
        if longest_side > 0.0 {
            longest_side
        } else {
            1.0
        }
    }

    /// The largest coordinate or side of the model, once it has grown by `growth` all round.
    pub fn extent(&self, growth: f64) -> f64 {
        let Bounds { low, high } = self.bounds.grown(growth);
        let largest_coordinate = low.abs().max(high.abs()).max_element();
        largest_coordinate.max(self.longest_side())
    }

    pub fn default_thickness(&self) -> f64 {
        DEFAULT_RELATIVE_THICKNESS * self.longest_side()
    }
}

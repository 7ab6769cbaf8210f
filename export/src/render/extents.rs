//! Measures how far a model reaches in the directions that framing needs.

use std::{array, io};

use glam::{DAffine3, DVec3};
use polyvm_runtime::geometry::{
    Groups, InstanceList, MemberKind, PlacedInstance, Primitive, PrimitiveKind, Support,
};
use polyvm_runtime::{Bounds, Geometry, Part, Scene};
use rayon::prelude::*;

use crate::JobControl;

/// The four sides of the view, then the three axes, then their opposites.
pub(super) const DIRECTIONS: usize = 10;

/// A few vast slabs around a model are its floor and walls, and framing them would leave the model
/// a speck. Scenery is at most this many boxes, which is enough for a room.
const MAX_SCENERY_PARTS: u64 = 6;

/// A slab is this many times wider than it is thick.
const MIN_SLAB_RATIO: f64 = 20.0;

/// Slabs are scenery if together they are this many times as large as the rest.
const MIN_SCENERY_SCALE: f64 = 4.0;

/// Records that a thread measures at a time.
const CHUNK_LEN: usize = 1 << 14;

/// Every so many records are measured first. Nearly all the others then lie well inside what is
/// known, which is quick to see. It is prime, so as not to fall in step with a script's loops.
const SAMPLE_STRIDE: usize = 101;

/// How far some parts reach in each direction.
#[derive(Clone, Copy)]
pub(super) struct Extents {
    parts: u64,
    reaches: [f64; DIRECTIONS],
}

impl Extents {
    const EMPTY: Self = Self {
        parts: 0,
        reaches: [f64::NEG_INFINITY; DIRECTIONS],
    };

    fn union(self, other: Self) -> Self {
        Self {
            parts: self.parts + other.parts,
            reaches: array::from_fn(|index| self.reaches[index].max(other.reaches[index])),
        }
    }

    /// The reaches, which are zero for an empty model.
    pub fn finite_reaches(&self) -> [f64; DIRECTIONS] {
        self.reaches
            .map(|reach| if reach.is_finite() { reach } else { 0.0 })
    }

    pub fn bounds(&self) -> Bounds {
        let reaches = self.finite_reaches();
        Bounds {
            low: -DVec3::from_slice(&reaches[7..]),
            high: DVec3::from_slice(&reaches[4..]),
        }
    }
}

/// The extents so far of the slabs, and of everything else.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    directions: [DVec3; DIRECTIONS],
    /// The greatest length of a direction.
    longest: f64,
    slabs: Extents,
    rest: Extents,
}

impl Survey {
    pub fn new(directions: [DVec3; DIRECTIONS]) -> Self {
        Self {
            directions,
            longest: directions
                .map(DVec3::length)
                .into_iter()
                .fold(0.0, f64::max),
            slabs: Extents::EMPTY,
            rest: Extents::EMPTY,
        }
    }

    /// Measures a model, which may be one frame of several. Parts are counted in the frame that has
    /// the most, so that a floor is one part however many frames show it.
    pub fn add_frame(&mut self, scene: &Scene, job_control: &JobControl) -> io::Result<()> {
        let earlier = *self;
        *self = self.uncounted();
        if !scene.is_made_of_instances() {
            scene.each_part(|part| {
                self.add_part(part);
                job_control.check()
            })?;
        }
        for run in scene.kept_runs() {
            match (&run.groups, &run.flat) {
                (Some(groups), _) => self.add_groups(groups, scene.primitives()),
                (None, Some(list)) => self.add_list(list, scene.primitives(), job_control)?,
                (None, None) => {}
            }
        }
        self.slabs.parts = self.slabs.parts.max(earlier.slabs.parts);
        self.rest.parts = self.rest.parts.max(earlier.rest.parts);
        Ok(())
    }

    /// The extents of what a picture should show, and whether scenery was left out of that.
    pub fn subject(&self) -> (Extents, bool) {
        let Self { slabs, rest, .. } = *self;
        let has_scenery = slabs.parts <= MAX_SCENERY_PARTS
            && rest.parts > MAX_SCENERY_PARTS
            && slabs.bounds().size().length() > MIN_SCENERY_SCALE * rest.bounds().size().length();
        (
            if has_scenery { rest } else { rest.union(slabs) },
            has_scenery,
        )
    }

    /// The same reaches, with no parts counted yet.
    fn uncounted(mut self) -> Self {
        self.slabs.parts = 0;
        self.rest.parts = 0;
        self
    }

    fn union(mut self, other: Self) -> Self {
        self.slabs = self.slabs.union(other.slabs);
        self.rest = self.rest.union(other.rest);
        self
    }

    fn add_part(&mut self, part: &Part) {
        let is_slab = matches!(part.geometry, Geometry::Box) && is_flat(&part.transform);
        let fills_cube = !matches!(part.geometry, Geometry::Mesh(_));
        let is_inside = fills_cube && self.is_inside(&part.transform, is_slab);
        self.add(is_slab, (!is_inside).then_some(part));
    }

    fn add_placed(&mut self, placed: &PlacedInstance<'_>) {
        let shape = &placed.primitive.shape;
        let frame = match shape {
            PrimitiveKind::Shape(_) => placed.part_transform(),
            _ => placed.transform.into(),
        };
        let is_slab = *shape == PrimitiveKind::Box && is_flat(&frame);
        let is_inside = !matches!(shape, PrimitiveKind::Triangle(_) | PrimitiveKind::Template)
            && self.is_inside(&frame, is_slab)
            && placed
                .previous
                .is_none_or(|previous| self.is_inside(&previous.into(), is_slab));
        if is_inside {
            self.add(is_slab, None);
        } else if let Some(part) = placed.part() {
            self.add(is_slab, Some(&part));
        }
    }

    /// Counts a part, and measures it if it is given.
    fn add(&mut self, is_slab: bool, part: Option<&Part>) {
        let extents = if is_slab {
            &mut self.slabs
        } else {
            &mut self.rest
        };
        extents.parts += 1;
        if let Some(part) = part {
            for (known, &direction) in extents.reaches.iter_mut().zip(&self.directions) {
                *known = known.max(reach(part, direction));
            }
        }
    }

    /// Whether a ball around the unit cube in `frame` reaches no further than is known already.
    fn is_inside(&self, frame: &DAffine3, is_slab: bool) -> bool {
        let axes = frame.matrix3;
        let center = frame.transform_point3(DVec3::splat(0.5));
        let radius = (axes.x_axis.abs() + axes.y_axis.abs() + axes.z_axis.abs()).length() / 2.0;
        let known = if is_slab { &self.slabs } else { &self.rest };
        let mut pairs = self.directions.iter().zip(known.reaches);
        pairs.all(|(direction, known)| center.dot(*direction) + radius * self.longest <= known)
    }

    fn add_list(
        &mut self,
        list: &InstanceList,
        primitives: &[Primitive],
        job_control: &JobControl,
    ) -> io::Result<()> {
        let count = list.record_count();
        let measure = |mut survey: Self, indices: &mut dyn Iterator<Item = usize>| {
            for placed in indices.filter_map(|index| list.get(index, primitives)) {
                survey.add_placed(&placed);
            }
            survey
        };
        let sampled = measure(*self, &mut (0..count).step_by(SAMPLE_STRIDE)).uncounted();
        let chunks = (0..count).into_par_iter().step_by(CHUNK_LEN).map(|start| {
            job_control.check()?;
            Ok::<_, io::Error>(measure(sampled, &mut (start..count.min(start + CHUNK_LEN))))
        });
        *self = self.union(chunks.try_reduce(|| sampled, |a, b| Ok(a.union(b)))?);
        Ok(())
    }

    fn add_groups(&mut self, groups: &Groups, primitives: &[Primitive]) {
        let mut copies = Vec::new();
        for member in &groups.root().members {
            match member.kind {
                MemberKind::Primitive(index) => {
                    let primitive = &primitives[index as usize];
                    self.add_placed(&PlacedInstance::uncolored(primitive, member.transform));
                }
                MemberKind::Group(group) => {
                    self.rest.parts += groups.all[group as usize].instances;
                    copies.push(*member);
                }
            }
        }

        let support = Support::new(groups, |index, frame, direction| {
            let part = PlacedInstance::uncolored(&primitives[index as usize], frame).part();
            part.map_or(f64::NEG_INFINITY, |part| reach(&part, direction))
        });
        let directions = self.directions.par_iter();
        let reaches: Vec<_> = directions.map(|&it| support.reach(&copies, it)).collect();
        for (known, reach) in self.rest.reaches.iter_mut().zip(reaches) {
            *known = known.max(reach);
        }
    }
}

fn is_flat(frame: &DAffine3) -> bool {
    let squares = DVec3::from(array::from_fn(|axis| {
        frame.matrix3.col(axis).length_squared()
    }));
    let middle = squares.element_sum() - squares.min_element() - squares.max_element();
    middle > MIN_SLAB_RATIO * MIN_SLAB_RATIO * squares.min_element()
}

/// How far a part extends in a direction.
fn reach(part: &Part, direction: DVec3) -> f64 {
    let local = part.transform.matrix3.transpose_mul_vec3(direction);
    let middle = local.element_sum() / 2.0;
    let from_origin = match &part.geometry {
        Geometry::Box | Geometry::Grid => middle + local.abs().element_sum() / 2.0,
        Geometry::Sphere => middle + local.length() / 2.0,
        Geometry::Cylinder => middle + (local.x.abs() + local.with_x(0.0).length()) / 2.0,
        Geometry::Shape(shape) => shape.reach(local),
        other => {
            let vertices = other.mesh().vertices.iter();
            vertices
                .map(|vertex| vertex.dot(local))
                .fold(f64::NEG_INFINITY, f64::max)
        }
    };
    from_origin + part.transform.translation.dot(direction)
}

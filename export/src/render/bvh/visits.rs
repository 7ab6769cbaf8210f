//! The copies of groups that a ray has entered, from which the colour of a hit can be found.
//!
//! A shape in a shared group has a tint in place of a colour, and so has each copy on the way down
//! to it. Applying them in turn takes a while, so it is put off until the shape is known to show.

use glam::Mat3A;
use polyvm_runtime::geometry::{Color, Groups, Surface, TintId, Tints, to_rgba};

use super::GroupInstance;
use crate::JobControl;
use crate::render::items::Items;

/// One ray can pass a billion shapes where copies overlap, so it looks whether the picture has been
/// cancelled after every so many copies.
const VISITS_PER_POLL: usize = 64;

/// A ray's way into one copy of a group.
struct Visit<'a> {
    instance: &'a GroupInstance,
    /// The visit to the group that holds the copy.
    outer: u32,
}

/// Visits are numbered from 1. Number 0 stands for the model itself.
pub(super) struct Visits<'a> {
    groups: &'a [Items<'a>],
    visits: Vec<Visit<'a>>,
    job_control: &'a JobControl,
    is_stopped: bool,
}

impl<'a> Visits<'a> {
    pub const ROOT: u32 = 0;

    pub fn new(groups: &'a [Items<'a>], job_control: &'a JobControl) -> Self {
        Self {
            groups,
            visits: Vec::new(),
            job_control,
            is_stopped: false,
        }
    }

    /// The items of the model itself, among which are all its bands.
    pub fn root_items(&self) -> &'a Items<'a> {
        &self.groups[self.groups.len() - 1]
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.visits.clear();
    }

    /// Notes that a ray has entered a copy during the visit `outer`, and numbers the new visit.
    /// Once the picture has been cancelled, no copy is entered.
    #[inline(always)]
    pub fn enter(&mut self, instance: &'a GroupInstance, outer: u32) -> Option<u32> {
        if (self.visits.len() + 1).is_multiple_of(VISITS_PER_POLL) {
            self.is_stopped = self.job_control.check().is_err();
        }
        if self.is_stopped {
            return None;
        }
        self.visits.push(Visit { instance, outer });
        Some(self.visits.len() as u32)
    }

    /// The copy that a visit entered, and the visit that it was entered from.
    #[inline(always)]
    pub fn entered(&self, visit: u32) -> Option<(&'a GroupInstance, u32)> {
        let visit = &self.visits[visit.checked_sub(1)? as usize];
        Some((visit.instance, visit.outer))
    }

    /// What takes the normals of a shape into render space. `to_local` leads into the shape's frame
    /// from that of the visit's group.
    #[inline(always)]
    pub fn normal_matrix(&self, mut visit: u32, mut to_local: Mat3A) -> Mat3A {
        while let Some((instance, outer)) = self.entered(visit) {
            to_local *= instance.to_local.matrix3;
            visit = outer;
        }
        to_local.transpose()
    }

    /// The sRGB red, green, blue and alpha of a shape with this paint, as a visit sees it.
    #[inline(always)]
    pub fn color(&self, visit: u32, paint: u32) -> [u8; 4] {
        let (visit, paint) = match self.entered(visit) {
            Some((instance, outer)) if self.items(instance).mesh.is_some() => {
                (outer, instance.tint.0)
            }
            _ => (visit, paint),
        };
        match self.entered(visit) {
            Some((instance, _)) => self.tinted(visit, TintId(paint), instance),
            None => paint.to_le_bytes(),
        }
    }

    /// The round surface that the triangles of a visit stand for, if they do.
    #[inline(always)]
    pub fn surface(&self, visit: u32) -> Option<Surface> {
        self.items(self.entered(visit)?.0).mesh?.shape.surface
    }

    #[inline(always)]
    fn items(&self, instance: &GroupInstance) -> &'a Items<'a> {
        &self.groups[instance.group as usize]
    }

    #[inline(never)]
    fn tinted(&self, visit: u32, tint: TintId, instance: &GroupInstance) -> [u8; 4] {
        let tints = self.items(instance).tints;
        let tints = tints.expect("a group that has copies is not the root");
        to_rgba(tints.apply(tint, self.group_color(visit, tints))).to_bytes()
    }

    /// The colour that the group of a visit was called with.
    fn group_color(&self, visit: u32, tints: &Tints) -> Color {
        match self.entered(visit) {
            Some((instance, outer)) => tints.apply(instance.tint, self.group_color(outer, tints)),
            None => Groups::ROOT_COLOR,
        }
    }
}

//! The items of a model that is held as groups.

use glam::{DAffine3, DVec3, Vec3A};
use polyvm_runtime::geometry::{Groups, MemberKind, PlacedInstance, TintId, to_rgba};

use super::{GroupCopy, Items, paint_of};
use crate::render::camera::Camera;

impl<'a> Items<'a> {
    /// Adds the root of `groups` to these items, and appends those of its other groups to `all`.
    pub(super) fn add_groups(
        &mut self,
        groups: &'a Groups,
        order: u32,
        camera: &Camera,
        all: &mut Vec<Self>,
    ) {
        let layout = GroupLayout::new(groups, self.to_tree, all.len());
        let root = groups.all.len() - 1;
        // The copies of a group lie at many distances, but their lines have one width.
        let line_width = camera.line_width_at(Vec3A::ZERO);
        for index in 0..root {
            let to_tree = DAffine3::from_scale(DVec3::splat(layout.scales[index]));
            let mut items = Self::new(
                self.primitives,
                &self.materials,
                &self.meshes,
                Some(&groups.tints),
                to_tree,
            );
            items.add_members(&layout, index, 0, |tint| Some(tint.0), |_| line_width);
            all.push(items);
        }
        let own_color = |tint| paint_of(to_rgba(groups.tints.apply(tint, Groups::ROOT_COLOR)));
        self.add_members(&layout, root, order, own_color, |at| {
            camera.line_width_at(at)
        });
    }

    fn add_members(
        &mut self,
        layout: &GroupLayout<'_>,
        group: usize,
        mut order: u32,
        paint: impl Fn(TintId) -> Option<u32>,
        line_width: impl Fn(Vec3A) -> f32 + Copy,
    ) {
        for member in &layout.groups.all[group].members {
            match member.kind {
                MemberKind::Primitive(index) => {
                    let placed = PlacedInstance::uncolored(
                        &self.primitives[index as usize],
                        member.transform,
                    );
                    self.add_instance(&placed, paint(member.tint), order, line_width);
                    order = order.wrapping_add(1);
                }
                MemberKind::Group(child) => {
                    let child = child as usize;
                    let from_tree =
                        DAffine3::from_scale(DVec3::splat(layout.scales[child].recip()));
                    let frame = self.to_tree * DAffine3::from(member.transform) * from_tree;
                    self.copies.push(GroupCopy {
                        frame: frame.as_affine3a(),
                        group: layout.first_index + child,
                        tint: member.tint,
                        order,
                        may_be_clear: layout.groups.tints.may_be_clear(),
                    });
                    order = order.wrapping_add(layout.groups.all[child].instances as u32);
                }
            }
        }
    }
}

/// Where the groups of one run go.
struct GroupLayout<'a> {
    groups: &'a Groups,
    /// The index that the first group's items will have.
    first_index: usize,
    /// By group: the size in render space of its largest copy. Its tree is built at that size, so
    /// that the tracer's tolerances mean the same there as in the root.
    scales: Vec<f64>,
}

impl<'a> GroupLayout<'a> {
    fn new(groups: &'a Groups, world_to_render: DAffine3, first_index: usize) -> Self {
        let longest_axis = |frame: DAffine3| {
            let lengths = (0..3).map(|axis| frame.matrix3.col(axis).length());
            lengths.fold(0.0, f64::max)
        };
        let mut scales = vec![0.0_f64; groups.all.len()];
        scales[groups.all.len() - 1] = longest_axis(world_to_render);
        for (index, group) in groups.all.iter().enumerate().rev() {
            for member in &group.members {
                if let MemberKind::Group(child) = member.kind {
                    let scale = scales[index] * longest_axis(member.transform.into());
                    scales[child as usize] = scales[child as usize].max(scale);
                }
            }
        }
        Self {
            groups,
            first_index,
            scales,
        }
    }
}

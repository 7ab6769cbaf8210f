//! A model in which each repeated subtree is held once: a scene graph with instancing.
//!
//! A [`Group`] lists shapes and placed copies of other groups. A Menger sponge of seven levels is
//! seven groups of twenty members each, where its flat form is 1.28 billion boxes.
//!
//! Groups that small are slow to trace, since a ray changes its frame at every one. So
//! [`Groups::coarsened`] inlines the small ones into their parents. The sponge then has three
//! groups: 8,000 boxes, 8,000 copies of those, and 20 copies of that.

use glam::Vec4;
use polyvm_vm::{Affine, Color, Instance};

use super::{TintId, Tints};

/// The sizes from which a group stays shared, in the order in which they are tried. Larger groups
/// are quicker to trace, and 4,096 shapes still fit in a processor's cache.
const SHARED_SIZES: [u64; 5] = [4096, 512, 64, 8, 2];

/// The members that all coarsened groups may have together, if some size allows it. This many
/// take about 20 MB.
const MEMBER_BUDGET: u64 = 250_000;

/// How deeply coarsened groups may nest. It bounds every recursion over them.
const MAX_HEIGHT: u32 = 32;

/// What a [`Member`] places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberKind {
    /// An index into the model's primitives.
    Primitive(u32),
    /// An index into [`Groups::all`].
    Group(u32),
}

/// A shape or a copy of a group, relative to the frame and the colour of the group that holds it.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub transform: Affine,
    pub tint: TintId,
    pub kind: MemberKind,
}

#[derive(Default)]
pub struct Group {
    /// In the order in which the script places them.
    pub members: Vec<Member>,
    /// How many shapes the group has when all its copies are expanded.
    pub instances: u64,
}

/// A whole model as groups.
pub struct Groups {
    /// Each group comes after all that it places. The last is the root, which is in world space.
    pub all: Vec<Group>,
    pub tints: Tints,
}

impl Groups {
    /// The colour to call the root with. Its members' tints are constants, so any would do.
    pub const ROOT_COLOR: Color = Color(Vec4::ONE);

    pub fn root(&self) -> &Group {
        self.all.last().expect("a model has a root")
    }

    /// The same model with fewer and larger groups.
    pub(crate) fn coarsened(mut self) -> Self {
        let plans = SHARED_SIZES.iter().map(|&size| self.choose_shared(size));
        // All plans within the budget tie, and the first of those wins.
        let (is_shared, _) = plans
            .min_by_key(|(_, members)| (*members).max(MEMBER_BUDGET))
            .expect("there are sizes to try");

        let mut new_index = vec![None; self.all.len()];
        let mut coarse = Vec::new();
        for index in (0..self.all.len()).filter(|&index| is_shared[index]) {
            let group = Group {
                members: self.inline_members(index, &new_index),
                instances: self.all[index].instances,
            };
            new_index[index] = Some(coarse.len() as u32);
            coarse.push(group);
        }
        self.all = coarse;
        self
    }

    /// Which groups stay shared if those below `min_size` are inlined, and how many members the
    /// shared ones then have in all.
    fn choose_shared(&self, min_size: u64) -> (Vec<bool>, u64) {
        let mut references = vec![0_u64; self.all.len()];
        for member in self.all.iter().flat_map(|group| &group.members) {
            if let MemberKind::Group(child) = member.kind {
                references[child as usize] += 1;
            }
        }

        let mut is_shared = Vec::new();
        // By group: how many members it adds to a parent, and how deeply shared groups nest there.
        let mut in_parent: Vec<(u64, u32)> = Vec::new();
        let mut total = 0_u64;
        for (index, group) in self.all.iter().enumerate() {
            let mut size = 0_u64;
            let mut height = 0;
            for member in &group.members {
                let (added, below) = match member.kind {
                    MemberKind::Primitive(_) => (1, 0),
                    MemberKind::Group(child) => in_parent[child as usize],
                };
                size = size.saturating_add(added);
                height = height.max(below);
            }
            let is_root = index + 1 == self.all.len();
            let stays = is_root || references[index] > 1 && size >= min_size && height < MAX_HEIGHT;
            if stays {
                total = total.saturating_add(size);
            }
            is_shared.push(stays);
            in_parent.push(if stays {
                (1, height + 1)
            } else {
                (size, height)
            });
        }
        (is_shared, total)
    }

    /// The members of group `index`, with those of each child that has no `new_index` in its place.
    fn inline_members(&mut self, index: usize, new_index: &[Option<u32>]) -> Vec<Member> {
        let mut inlined = Vec::new();
        let members = self.all[index].members.iter();
        let mut path = vec![(members, Affine::IDENTITY, TintId::IDENTITY)];
        while let Some((members, transform, tint)) = path.last_mut() {
            let Some(member) = members.next() else {
                path.pop();
                continue;
            };
            let transform = transform.compose(&member.transform);
            let tint = self.tints.compose(*tint, member.tint);
            let kind = match member.kind {
                MemberKind::Primitive(_) => member.kind,
                MemberKind::Group(child) => match new_index[child as usize] {
                    Some(shared) => MemberKind::Group(shared),
                    None => {
                        path.push((self.all[child as usize].members.iter(), transform, tint));
                        continue;
                    }
                },
            };
            inlined.push(Member {
                transform,
                tint,
                kind,
            });
        }
        inlined
    }

    /// Every shape of the model in world space, in the order in which the script places them.
    pub fn records(&self) -> impl Iterator<Item = Instance> {
        let root = self.root().members.iter();
        let mut path = vec![(root, Affine::IDENTITY, Self::ROOT_COLOR)];
        std::iter::from_fn(move || {
            loop {
                let (members, transform, color) = path.last_mut()?;
                let Some(member) = members.next() else {
                    path.pop();
                    continue;
                };
                let transform = transform.compose(&member.transform);
                let color = self.tints.apply(member.tint, *color);
                match member.kind {
                    MemberKind::Group(child) => {
                        path.push((self.all[child as usize].members.iter(), transform, color));
                    }
                    MemberKind::Primitive(tag) => {
                        return Some(Instance {
                            transform,
                            color,
                            tag,
                        });
                    }
                }
            }
        })
    }
}

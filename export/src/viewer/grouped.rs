//! Simplifies a model that is held as groups, without expanding it.
//!
//! Each group is clustered in its own frame, once for all its copies of about one size. A copy that
//! is larger than a cell stays a copy, of the simplified group. A smaller one is clustered like a
//! shape, by the envelope of its whole group.
//!
//! A sponge of seven levels is 20 copies of 8,000 copies of 8,000 boxes. With cells a little
//! smaller than the innermost copies, their group becomes one box, and the page draws 160,000.

use std::{array, io};

use glam::DAffine3;
use hashbrown::HashMap;
use polyvm_runtime::Part;
use polyvm_runtime::geometry::{
    Groups, Member, MemberKind, PlacedInstance, Primitive, TintId, Tints,
};
use smallvec::{SmallVec, smallvec};

use super::batches::INSTANCE_BYTES;
use super::cluster::Cluster;
use super::element::Element;
use super::grid::{CellSize, GridLayout, mix};
use super::shape::{BatchShape, ModelSize};
use crate::JobControl;

/// A stand-in's colour is the mean of this many of its shapes. It is worked out for each colour
/// that its group is called with, which rules out visiting them all.
const TINT_SAMPLES: usize = 16;

/// Indices of members of one group.
type MemberList = SmallVec<[u32; 4]>;

/// Some members of a group, taken as one.
pub(super) struct MergedMembers {
    pub element: Element,
    /// The tints of some of their shapes, chosen in proportion to area.
    pub tints: [TintId; TINT_SAMPLES],
}

/// What becomes of the members of a group.
#[derive(Default)]
pub(super) struct Partition {
    /// The copies that stay copies.
    pub copies: Vec<KeptCopy>,
    /// All other members, with the shape that each cluster is drawn as.
    pub clusters: Vec<(MemberList, BatchShape)>,
}

pub(super) struct KeptCopy {
    pub member: u32,
    pub group: usize,
    /// The size of the cells in the copy's frame, unless it is shown whole.
    pub cell_size: Option<CellSize>,
}

/// What is known of a group before any size of cell is tried.
struct GroupSurvey {
    /// By member.
    elements: Vec<Element>,
    layout: GridLayout,
    /// The cost of drawing it whole.
    triangles: u64,
}

/// The groups of one run.
pub(super) struct GroupedModel<'a> {
    pub groups: &'a Groups,
    primitives: &'a [Primitive],
    /// Those of the groups, and the compositions that sampling has added.
    pub tints: Tints,
    /// By group.
    surveys: Vec<GroupSurvey>,
    /// By group: all its members, taken as one.
    wholes: Vec<MergedMembers>,
}

impl<'a> GroupedModel<'a> {
    /// `groups` must have at least one shape.
    pub fn new(
        groups: &'a Groups,
        primitives: &'a [Primitive],
        job_control: &JobControl,
    ) -> io::Result<Self> {
        let mut model = Self {
            groups,
            primitives,
            tints: groups.tints.clone(),
            surveys: Vec::new(),
            wholes: Vec::new(),
        };
        let count = groups.all.len() as u64;
        job_control.progress.begin("groups", Some(count));
        for (index, group) in groups.all.iter().enumerate() {
            job_control.check()?;
            let survey = model.survey(&group.members);

            // The first member gives the whole its shape, so it should be the largest.
            let mut members: Vec<_> = (0..group.members.len() as u32).collect();
            let area = |member: u32| survey.elements[member as usize].area;
            members.sort_by(|&a, &b| area(b).total_cmp(&area(a)));
            model.surveys.push(survey);
            let whole = model.merge(index, &members);
            model.wholes.push(whole);
            job_control.progress.advance(1);
        }
        Ok(model)
    }

    fn survey(&self, members: &[Member]) -> GroupSurvey {
        let mut elements = Vec::with_capacity(members.len());
        let mut triangles = 0_u64;
        for member in members {
            let (element, cost) = match member.kind {
                MemberKind::Primitive(index) => {
                    let element = Element::of(&self.part(index, member));
                    (element, self.cost(member, element.shape))
                }
                MemberKind::Group(child) => {
                    let whole = &self.wholes[child as usize].element;
                    let cost = self.surveys[child as usize].triangles;
                    (whole.placed(member.transform.into()), cost)
                }
            };
            elements.push(element);
            triangles = triangles.saturating_add(cost);
        }
        GroupSurvey {
            layout: GridLayout::of(elements.iter()),
            elements,
            triangles,
        }
    }

    /// What a member costs to draw as `shape`.
    fn cost(&self, member: &Member, shape: BatchShape) -> u64 {
        match (member.kind, shape) {
            (MemberKind::Primitive(index), BatchShape::Shared) => {
                let own = self.part(index, member).mesh().triangles.len();
                shape.triangles().max(own as u64)
            }
            _ => shape.triangles(),
        }
    }

    /// The geometry of a member that places this primitive.
    pub fn part(&self, primitive: u32, member: &Member) -> Part {
        let placed =
            PlacedInstance::uncolored(&self.primitives[primitive as usize], member.transform);
        placed.part().expect("groups hold no bands or marks")
    }

    pub fn root(&self) -> usize {
        self.groups.all.len() - 1
    }

    /// The whole model as one element.
    pub fn element(&self) -> &Element {
        &self.wholes[self.root()].element
    }

    pub fn size(&self) -> ModelSize {
        let members: usize = self.groups.all.iter().map(|it| it.members.len()).sum();
        ModelSize {
            parts: self.groups.root().instances,
            triangles: self.surveys[self.root()].triangles,
            bytes: (members * INSTANCE_BYTES) as u64,
        }
    }

    /// What the model costs to draw if it is simplified with cells of this size.
    pub fn triangles(&self, size: CellSize, job_control: &JobControl) -> io::Result<u64> {
        self.group_triangles(self.root(), Some(size), &mut HashMap::new(), job_control)
    }

    fn group_triangles(
        &self,
        group: usize,
        size: Option<CellSize>,
        known: &mut HashMap<(usize, Option<CellSize>), u64>,
        job_control: &JobControl,
    ) -> io::Result<u64> {
        if let Some(&triangles) = known.get(&(group, size)) {
            return Ok(triangles);
        }
        job_control.check()?;

        let Partition { copies, clusters } = self.partition(group, size);
        let members = &self.groups.all[group].members;
        let costs = clusters
            .iter()
            .map(|(cluster, shape)| self.cost(&members[cluster[0] as usize], *shape));
        let mut triangles: u64 = costs.sum();
        for copy in copies {
            let cost = self.group_triangles(copy.group, copy.cell_size, known, job_control)?;
            triangles = triangles.saturating_add(cost);
        }
        known.insert((group, size), triangles);
        Ok(triangles)
    }

    /// Sorts the members of a group by cells of this size. With no size, none are merged.
    pub fn partition(&self, group: usize, size: Option<CellSize>) -> Partition {
        let survey = &self.surveys[group];
        let grid = size.map(|size| survey.layout.grid(size));
        let cell_length = size.map(CellSize::length);
        let mut partition = Partition::default();
        let mut indices = HashMap::new();

        let members = self.groups.all[group].members.iter().zip(&survey.elements);
        for (index, (member, element)) in (0..).zip(members) {
            if let MemberKind::Group(child) = member.kind
                && cell_length.is_none_or(|length| element.length() > length)
            {
                partition.copies.push(KeptCopy {
                    member: index,
                    group: child as usize,
                    cell_size: size.map(|size| size.within(longest_axis(member))),
                });
                continue;
            }

            // A member's colour is not known here, so translucent ones are not told apart.
            let next = partition.clusters.len();
            let cluster = match &grid {
                Some(grid) => *indices.entry(grid.key(element, false)).or_insert(next),
                None => next,
            };
            if let Some((members, shape)) = partition.clusters.get_mut(cluster) {
                members.push(index);
                *shape = shape.stand_in();
            } else {
                let shape = size.map_or(element.shape, |size| size.shape_for(element));
                partition.clusters.push((smallvec![index], shape));
            }
        }
        partition
    }

    /// Takes some members of a group as one. There must be at least one.
    pub fn merge(&mut self, group: usize, members: &[u32]) -> MergedMembers {
        let element = |member: u32| &self.surveys[group].elements[member as usize];
        let mut cluster = Cluster::new(element(members[0]));
        for &member in &members[1..] {
            cluster.add(element(member));
        }

        let mut total_area = 0.0;
        let mut running_areas = Vec::with_capacity(members.len());
        for &member in members {
            total_area += element(member).area;
            running_areas.push(total_area);
        }

        // Stratified sampling. The jitter keeps the samples from falling in step with a loop.
        let tints = array::from_fn(|sample| {
            let jitter = mix(sample as u64) as f64 / u64::MAX as f64;
            let target = total_area * (sample as f64 + jitter) / TINT_SAMPLES as f64;
            let position = running_areas.partition_point(|&area| area < target);
            let index = members[position.min(members.len() - 1)] as usize;
            let member = &self.groups.all[group].members[index];
            match member.kind {
                MemberKind::Primitive(_) => member.tint,
                MemberKind::Group(child) => {
                    let within = self.wholes[child as usize].tints[sample];
                    self.tints.compose(member.tint, within)
                }
            }
        });
        MergedMembers {
            element: cluster.merged(),
            tints,
        }
    }
}

/// The factor by which a member is scaled, in the direction in which that is greatest.
fn longest_axis(member: &Member) -> f32 {
    let linear = DAffine3::from(member.transform).matrix3;
    let lengths = (0..3).map(|axis| linear.col(axis).length());
    lengths.fold(0.0, f64::max) as f32
}

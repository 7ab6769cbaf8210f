//! Finds the part that a ray meets first, and the place in the script that made it.
//!
//! One ray does not pay for building a hierarchy, so every part is tried in turn. Only a model that
//! is held as groups can have too many for that, and its groups are a hierarchy already.

use glam::DAffine3;
use polyvm_vm::Fault;

use super::{Content, Scene};
use crate::blox::MILLIMETRES_PER_BLOCK;
use crate::geometry::{
    Bounds, Groups, MemberKind, Part, PlacedInstance, Primitive, Ray, SourcePosition,
};
use crate::solid::Kernel;

/// What a ray has met.
#[derive(Clone, Copy, Debug)]
pub struct PickedPart {
    /// From the ray's origin.
    pub distance: f64,
    pub source: SourcePosition,
}

impl Scene {
    /// The first part along `ray`. The kernel makes the meshes of a solid's operands.
    pub fn pick(&self, ray: &Ray, kernel: &Kernel) -> Result<Option<PickedPart>, Fault> {
        let mut search = Search { ray, nearest: None };
        match &self.content {
            Content::EisenScript(model) => {
                let primitives = &model.tables.primitives;
                for run in &model.runs {
                    if let Some(groups) = &run.groups {
                        let root = groups.all.len() - 1;
                        BoundedGroups::new(groups, primitives).search(
                            root,
                            DAffine3::IDENTITY,
                            &mut search,
                        );
                    } else if let Some(list) = &run.flat {
                        let indices = 0..list.record_count();
                        for placed in indices.filter_map(|index| list.get(index, primitives)) {
                            search.try_instance(&placed);
                        }
                    }
                }
            }
            Content::Zomic(zome) => {
                // Of parts that tie the last wins, and a ball belongs to its first strut.
                for (part, source) in zome.parts_with_sources().rev() {
                    search.try_part(&part, source);
                }
            }
            Content::Blox(assembly) => {
                for (origin, structure) in assembly.laid_out() {
                    for cuboid in &structure.cuboids {
                        search.try_part(&cuboid.part(origin, MILLIMETRES_PER_BLOCK), cuboid.source);
                    }
                }
            }
            Content::Simplex(products) => {
                for product in products {
                    let hit = product.whole_part().and_then(|part| ray.hit(&part));
                    if let Some(distance) = hit.filter(|&it| search.would_take(it)) {
                        let source = product.provenance.source_at(ray, distance, kernel)?;
                        search.nearest = Some(PickedPart { distance, source });
                    }
                }
            }
            Content::GeoScript(_) | Content::Solid { .. } => {}
        }
        Ok(search.nearest)
    }
}

/// The nearest part so far.
struct Search<'a> {
    ray: &'a Ray,
    nearest: Option<PickedPart>,
}

impl Search<'_> {
    /// Of parts at one distance, the last is the one that is seen.
    fn would_take(&self, distance: f64) -> bool {
        self.nearest.is_none_or(|it| distance <= it.distance)
    }

    fn try_part(&mut self, part: &Part, source: SourcePosition) {
        if let Some(distance) = self.ray.hit(part).filter(|&it| self.would_take(it)) {
            self.nearest = Some(PickedPart { distance, source });
        }
    }

    fn try_instance(&mut self, placed: &PlacedInstance<'_>) {
        if let Some(part) = placed.part().filter(|part| part.color.alpha() > 0.0) {
            self.try_part(&part, placed.primitive.source);
        }
    }
}

/// Groups, each with the box around it in its own frame.
struct BoundedGroups<'a> {
    groups: &'a Groups,
    primitives: &'a [Primitive],
    bounds: Vec<Option<Bounds>>,
}

impl<'a> BoundedGroups<'a> {
    fn new(groups: &'a Groups, primitives: &'a [Primitive]) -> Self {
        let mut bounds: Vec<Option<Bounds>> = Vec::new();
        for group in &groups.all {
            let boxes = group.members.iter().filter_map(|member| match member.kind {
                MemberKind::Primitive(index) => {
                    let primitive = &primitives[index as usize];
                    let part = PlacedInstance::uncolored(primitive, member.transform).part();
                    part?.rough_bounds()
                }
                MemberKind::Group(child) => {
                    Some(bounds[child as usize]?.placed(member.transform.into()))
                }
            });
            let union = boxes.reduce(Bounds::union);
            bounds.push(union);
        }
        Self {
            groups,
            primitives,
            bounds,
        }
    }

    /// Tries the copy of `group` that has this frame, unless it lies off the ray or is hidden.
    fn search(&self, group: usize, frame: DAffine3, search: &mut Search<'_>) {
        let entry = self.bounds[group].and_then(|bounds| search.ray.entry(bounds.placed(frame)));
        if !entry.is_some_and(|entry| search.would_take(entry)) {
            return;
        }
        for member in &self.groups.all[group].members {
            let frame = frame * DAffine3::from(member.transform);
            match member.kind {
                MemberKind::Primitive(index) => {
                    let primitive = &self.primitives[index as usize];
                    search.try_instance(&PlacedInstance::uncolored(primitive, frame.into()));
                }
                MemberKind::Group(child) => self.search(child as usize, frame, search),
            }
        }
    }
}

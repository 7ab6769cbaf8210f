//! Builds the hierarchy: makes references to a group's items, sorts them, and lays out the tree.
//!
//! A long box at a slant has a bounding box that is nearly all air, and a field of them defeats
//! any hierarchy. So such a shape is entered as several references, each around one piece of it.
//! This is called early split clipping. The leaves still hold the whole shape, so the picture is
//! the same. A clear shape is not cut, since a ray would then count it once for each leaf.

use std::io;

use glam::{Affine3A, UVec3, Vec3A};
use rayon::prelude::*;
use smallvec::SmallVec;

use super::leaf::Leaf;
use super::sah::{Reference, SahBuilder, Subtree};
use super::{Bvh, Child, GroupInstance, Node};
use crate::JobControl;
use crate::render::aabb::Aabb;
use crate::render::items::{GroupCopy, Items};
use crate::render::shape::PlacedShape;
use crate::render::simd::WIDTH;

/// Items that a thread takes at a time.
const CHUNK_LEN: usize = 4096;

/// The references that cutting shapes may add to a model. They take about 30 MB, and 50 ms to sort.
const MAX_EXTRA_REFERENCES: usize = 250_000;

/// Shapes are cut into pieces no smaller than this share of their group's width.
const FINEST_PIECE: f32 = 1.0 / 100.0;

/// Cutting pays only if the bounding boxes of the slanted shapes have this many times the area of
/// their group's. That is about how many of them each ray would have to test.
const MIN_OVERLAP: f32 = 2.0;

impl Bvh {
    /// `groups` has the items of each group, after those of all the groups that it places.
    pub fn new(groups: &[Items<'_>], job_control: &JobControl) -> io::Result<Self> {
        let mut bvh = Self::default();
        let total: usize = groups.iter().map(Items::shape_count).sum();
        let mut depths = Vec::new();
        for items in groups {
            let extra = MAX_EXTRA_REFERENCES * items.shape_count() / total.max(1);
            let mut references = shape_references(items, extra, job_control)?;
            for (id, copy) in (0..).zip(&items.copies) {
                let bounds = bvh.bounds_of(copy);
                if bounds.is_traceable() && copy.frame.inverse().is_finite() {
                    references.push(Reference::to_instance(id, bounds));
                }
            }
            bvh.depth = bvh.add_tree(items, references, &depths, job_control)?;
            depths.push(bvh.depth);
        }
        Ok(bvh)
    }

    /// The box around a copy. The boxes two levels down fit a turned group far better than its own.
    fn bounds_of(&self, copy: &GroupCopy) -> Aabb {
        self.bounds_under(&copy.frame, self.roots[copy.group] as usize, 2)
    }

    fn bounds_under(&self, frame: &Affine3A, node: usize, levels: u32) -> Aabb {
        let boxes = self.nodes[node].used().map(|(bounds, child)| {
            if levels > 1 && child.tag() == Child::NODE {
                self.bounds_under(frame, child.index(), levels - 1)
            } else {
                bounds.transformed(frame)
            }
        });
        boxes.fold(Aabb::EMPTY, Aabb::union)
    }

    /// Adds the tree of one group, and returns its depth. `depths` has that of each earlier group.
    fn add_tree(
        &mut self,
        items: &Items<'_>,
        mut references: Vec<Reference>,
        depths: &[usize],
        job_control: &JobControl,
    ) -> io::Result<usize> {
        let outline = |reference: &Reference| {
            if !reference.is_instance() {
                return items
                    .shape(reference.id())
                    .map(|shape| items.outline(&shape));
            }
            Some(items.copies[reference.id() as usize].outline())
        };
        job_control
            .progress
            .begin("shapes sorted", Some(references.len() as u64));
        let builder = SahBuilder {
            outline: &outline,
            job_control,
        };
        let children = builder.build(&mut references)?;

        let mut layout = TreeLayout {
            items,
            references: &references,
            depths,
            leaf_shapes: Vec::new(),
        };
        let root = self.nodes.len() as u32;
        let depth = self.add_node(children, &mut layout);
        self.roots.push(root);

        // The leaves take the most memory, so the references go before they come.
        let leaf_shapes = layout.leaf_shapes;
        drop(references);
        job_control
            .progress
            .begin("leaves filled", Some(leaf_shapes.len() as u64));
        self.leaves.reserve(leaf_shapes.len());
        for chunk in leaf_shapes.chunks(8 * CHUNK_LEN) {
            job_control.check()?;
            self.leaves
                .par_extend(chunk.par_iter().map(|ids| leaf_of(items, ids)));
            job_control.progress.advance(chunk.len() as u64);
        }
        Ok(depth)
    }

    /// Appends a node and all beneath it, and returns its depth. Its leaves are only numbered.
    fn add_node(
        &mut self,
        mut children: Vec<(Aabb, Subtree)>,
        layout: &mut TreeLayout<'_>,
    ) -> usize {
        // A shadow ray takes the last child first, and the largest is the likeliest to stop it.
        children.sort_unstable_by(|a, b| a.0.half_area().total_cmp(&b.0.half_area()));
        let index = self.nodes.len();
        self.nodes.push(Node::EMPTY);
        let mut depth_below = 0;
        for (lane, (bounds, subtree)) in children.into_iter().enumerate() {
            let child = match subtree {
                Subtree::Node(below) => {
                    let child = Child::new(Child::NODE, self.nodes.len());
                    depth_below = depth_below.max(self.add_node(below, layout));
                    child
                }
                Subtree::Leaf(range) if layout.references[range.start].is_instance() => {
                    let copy = &layout.items.copies[layout.references[range.start].id() as usize];
                    depth_below = depth_below.max(1 + layout.depths[copy.group]);
                    self.instances.push(GroupInstance {
                        to_local: copy.frame.inverse(),
                        group: copy.group as u32,
                        root: self.roots[copy.group],
                        tint: copy.tint,
                        order: copy.order,
                    });
                    Child::new(Child::INSTANCE, self.instances.len() - 1)
                }
                Subtree::Leaf(range) => {
                    let number = self.leaves.len() + layout.leaf_shapes.len();
                    let ids = layout.references[range]
                        .iter()
                        .map(|reference| reference.id());
                    layout.leaf_shapes.push(ids.collect());
                    Child::new(Child::LEAF, number)
                }
            };
            self.nodes[index].set(lane, bounds, child);
        }
        depth_below + 1
    }
}

/// What is needed while one group's nodes are laid out.
struct TreeLayout<'a> {
    items: &'a Items<'a>,
    references: &'a [Reference],
    /// The depth of each earlier group's tree.
    depths: &'a [usize],
    /// The shapes of each leaf so far.
    leaf_shapes: Vec<SmallVec<[u32; WIDTH]>>,
}

/// Of shapes in the very same place, and of the pieces of one shape, a leaf keeps only the last.
fn leaf_of(items: &Items<'_>, ids: &[u32]) -> Leaf {
    items.prefetch(ids);
    let mut shapes = SmallVec::<[PlacedShape; WIDTH]>::new();
    for shape in ids.iter().filter_map(|&id| items.shape(id)) {
        let is_twin = |other: &&mut PlacedShape| {
            other.frame.translation == shape.frame.translation
                && items.outline(other) == items.outline(&shape)
        };
        match shapes.iter_mut().find(is_twin) {
            Some(twin) if twin.order < shape.order => *twin = shape,
            Some(_) => {}
            None => shapes.push(shape),
        }
    }
    Leaf::new(&shapes, |shape| items.may_be_clear(shape))
}

/// A reference to each shape that can be traced, and at most `max_extra` more for pieces.
fn shape_references(
    items: &Items<'_>,
    max_extra: usize,
    job_control: &JobControl,
) -> io::Result<Vec<Reference>> {
    let count = items.shape_count();
    job_control
        .progress
        .begin("shapes placed", Some(count as u64));
    let mut references = Vec::with_capacity(count + items.copies.len());
    for start in (0..count).step_by(64 * CHUNK_LEN) {
        job_control.check()?;
        let ids = start as u32..count.min(start + 64 * CHUNK_LEN) as u32;
        job_control.progress.advance(ids.len() as u64);
        references.par_extend(ids.into_par_iter().with_min_len(CHUNK_LEN).map(|id| {
            let bounds = items.shape(id).map_or(Aabb::EMPTY, |shape| shape.bounds());
            Reference::to_shape(id, bounds)
        }));
    }
    references.retain(|reference| reference.bounds().is_traceable());
    cut_slanted_shapes(items, &mut references, max_extra);
    Ok(references)
}

/// Replaces the reference to each long slanted shape by references to its pieces.
fn cut_slanted_shapes(items: &Items<'_>, references: &mut Vec<Reference>, max_extra: usize) {
    // A few vast shapes, such as a floor, must not decide what counts as long, so the group's width
    // is that of its shapes' centres, or of its average shape if that is more.
    let mut centers = Aabb::EMPTY;
    let mut widths = 0.0;
    for bounds in references.iter().map(Reference::bounds) {
        centers = centers.union(Aabb::point(bounds.center()));
        widths += f64::from(bounds.size().max_element());
    }
    let average_width = (widths / references.len() as f64) as f32;
    let whole = Aabb::around(centers.center(), (centers.size() + average_width) * 0.5);
    let mut piece_size = whole.size().max_element() * FINEST_PIECE;

    let slanted: Vec<(usize, Vec3A)> = references
        .par_iter()
        .enumerate()
        .filter(|(_, reference)| reference.bounds().size().max_element() > 2.0 * piece_size)
        .filter_map(|(index, reference)| {
            let shape = items.shape(reference.id())?;
            (!items.may_be_clear(&shape)).then(|| (index, shape.slants()))
        })
        .filter(|(_, slants)| slants.max_element() > 2.0 * piece_size)
        .collect();
    let areas = slanted
        .iter()
        .map(|&(index, _)| references[index].bounds().half_area());
    if slanted.len() <= WIDTH || areas.sum::<f32>() < MIN_OVERLAP * whole.half_area() {
        return;
    }

    let pieces = |slants: Vec3A, size: f32| (slants / size).floor().max(Vec3A::ONE);
    let extra = |size: f32| -> f32 {
        let counts = slanted
            .iter()
            .map(|&(_, slants)| pieces(slants, size).element_product());
        counts.map(|count| count - 1.0).sum()
    };
    // No model needs more than about 64 pieces for each slanted shape.
    let budget = max_extra.min(64 * slanted.len()) as f32;
    while extra(piece_size) > budget {
        piece_size = (piece_size * 1.25).max(f32::MIN_POSITIVE);
    }

    for &(index, slants) in &slanted {
        let id = references[index].id();
        let counts = pieces(slants, piece_size).as_uvec3();
        if let Some(shape) = items.shape(id).filter(|_| counts != UVec3::ONE) {
            let mut cut = shape
                .piece_bounds(counts)
                .map(|bounds| Reference::to_shape(id, bounds));
            references[index] = cut.next().expect("a shape has at least one piece");
            references.extend(cut);
        }
    }
}

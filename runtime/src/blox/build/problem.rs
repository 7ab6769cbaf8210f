//! The frames and rules of one `Build`, in the form that the search uses.
//!
//! Frames of one size and colour that no rule names are interchangeable. They form one *class*, and
//! the search places "a member of the class", so it never counts their permutations.

use std::cmp::Reverse;
use std::ops::Range;

use glam::I64Vec3;
use hashbrown::{HashMap, HashSet};
use polyvm_vm::Fault;

use crate::Rgba;
use crate::blox::Cuboid;
use crate::blox::box_set::FrameCopy;
use crate::blox::contact::{BlockRegion, Port};
use crate::blox::objects::{Frame, Rule};
use crate::geometry::SourcePosition;
use crate::text::grouped;

/// The search recurses once for each frame, so this bounds the stack that it needs.
const MAX_FRAMES: usize = 10_000;

/// Interchangeable frames, or one frame that a rule names.
#[derive(Debug)]
pub(super) struct FrameClass {
    /// How many frames it has.
    pub members: u32,
    /// The identity of each.
    pub identities: Vec<u64>,
    pub color: Rgba,
    /// Where the first of its frames was created.
    pub source: SourcePosition,
    /// Its orientations, as indices of [`BuildProblem::orientations`].
    pub orientations: Range<usize>,
    /// The `Join` rules that name it. A rule with two ports is listed on both sides.
    pub joins: Vec<RuleSide>,
    /// The `Detach` rules that name it, likewise.
    pub detaches: Vec<RuleSide>,
}

/// One side of a rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct RuleSide {
    pub port: Port,
    /// The other side's class, or none for any frame.
    pub partner: Option<usize>,
    pub partner_port: Port,
}

/// A class in one orientation.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClassOrientation {
    pub class: usize,
    pub size: I64Vec3,
}

/// One place for one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    /// An index into [`BuildProblem::orientations`], which also tells the class.
    pub orientation: usize,
    /// The minimum corner.
    pub at: I64Vec3,
}

impl Placement {
    pub fn at_origin(orientation: usize) -> Self {
        Self {
            orientation,
            at: I64Vec3::ZERO,
        }
    }
}

/// The input of the search.
#[derive(Debug, Default)]
pub(in crate::blox) struct BuildProblem {
    /// The number of frames, over all classes.
    pub frames: usize,
    pub(super) classes: Vec<FrameClass>,
    /// Those of all the classes, one class after another.
    pub(super) orientations: Vec<ClassOrientation>,
    /// The class whose first member, by (z, y, x), is held at the origin, so that the translations
    /// of a solution are counted as one.
    pub(super) root: usize,
}

/// The distinct orders of a box's three sides, sorted.
fn permutations(I64Vec3 { x, y, z }: I64Vec3) -> Vec<[i64; 3]> {
    let mut all = vec![
        [x, y, z],
        [x, z, y],
        [y, x, z],
        [y, z, x],
        [z, x, y],
        [z, y, x],
    ];
    all.sort_unstable();
    all.dedup();
    all
}

impl BuildProblem {
    /// With `turn`, the frames that no rule names may lie in any orientation.
    pub fn new(frames: &[&Frame], rules: &[&Rule], turn: bool) -> Result<Self, Fault> {
        if frames.len() > MAX_FRAMES {
            return Err(format!(
                "this Build is past the limit of {} frames",
                grouped(MAX_FRAMES as u64)
            )
            .into());
        }

        let mut named = HashSet::new();
        for rule in rules {
            named.insert(rule.first.0);
            named.extend(rule.second.map(|(frame, _)| frame));
        }

        let mut problem = Self {
            frames: frames.len(),
            ..Self::default()
        };
        let mut class_by_key = HashMap::new();
        let mut class_by_frame = HashMap::new();
        for frame in frames {
            let Cuboid {
                size,
                color,
                source,
                ..
            } = frame.cuboid()?;
            let name = named.get(&frame.identity);
            let sizes = if turn && name.is_none() {
                permutations(size)
            } else {
                vec![size.to_array()]
            };

            // A frame that a rule names has its identity in the key, and so a class to itself.
            let key = (name, sizes[0], color.0.map(f32::to_bits));
            let class = *class_by_key
                .entry(key)
                .or_insert_with(|| problem.add_class(color, source, &sizes));
            problem.classes[class].members += 1;
            problem.classes[class].identities.push(frame.identity);
            class_by_frame.insert(frame.identity, class);
        }

        let find = |(frame, port): (u64, Port)| match class_by_frame.get(&frame) {
            Some(&class) => Ok((class, port)),
            None => Err("a rule names a frame that is not among the resources"),
        };
        for rule in rules {
            let first = find(rule.first)?;
            let second = rule.second.map(find).transpose()?;
            problem.add_rule_side(rule.is_join, first, second);
            if let Some(second) = second {
                problem.add_rule_side(rule.is_join, second, Some(first));
            }
        }

        // Of the smallest classes, prefer the one with the most joins. Its partners are placed at
        // once, which leaves the unconstrained frames for last, where they are counted quickly.
        let cost = |&index: &usize| {
            let class = &problem.classes[index];
            (class.members, Reverse(class.joins.len()))
        };
        problem.root = (0..problem.classes.len()).min_by_key(cost).unwrap_or(0);
        Ok(problem)
    }

    /// Lists a rule with one of the classes that it names. Each side is a class and a port.
    fn add_rule_side(
        &mut self,
        is_join: bool,
        (class, port): (usize, Port),
        other: Option<(usize, Port)>,
    ) {
        let side = RuleSide {
            port,
            partner: other.map(|(class, _)| class),
            partner_port: other.map(|(_, port)| port).unwrap_or_default(),
        };
        if is_join {
            self.classes[class].joins.push(side);
        } else {
            self.classes[class].detaches.push(side);
        }
    }

    /// Adds a class with no members yet and an orientation for each of `sizes`, and returns its
    /// index.
    fn add_class(&mut self, color: Rgba, source: SourcePosition, sizes: &[[i64; 3]]) -> usize {
        let class = self.classes.len();
        let first = self.orientations.len();
        self.orientations
            .extend(sizes.iter().map(|&size| ClassOrientation {
                class,
                size: size.into(),
            }));
        self.classes.push(FrameClass {
            members: 0,
            identities: Vec::new(),
            color,
            source,
            orientations: first..self.orientations.len(),
            joins: Vec::new(),
            detaches: Vec::new(),
        });
        class
    }

    pub(super) fn class_of(&self, placement: Placement) -> usize {
        self.orientations[placement.orientation].class
    }

    pub(super) fn region(&self, Placement { orientation, at }: Placement) -> BlockRegion {
        BlockRegion::new(at, self.orientations[orientation].size)
    }

    /// The boxes of a solution, moved so that their minimum corner is the origin. The members of a
    /// class take its places in turn.
    pub(super) fn copies(&self, placed: &[Placement]) -> Vec<FrameCopy> {
        let corners = placed.iter().map(|placement| placement.at);
        let low = corners.reduce(I64Vec3::min).unwrap_or_default();
        let mut used = vec![0; self.classes.len()];
        let copy = |placement: &Placement| {
            let ClassOrientation { class, size } = self.orientations[placement.orientation];
            let cuboid = Cuboid {
                at: placement.at - low,
                size,
                color: self.classes[class].color,
                source: self.classes[class].source,
            };
            used[class] += 1;
            (self.classes[class].identities[used[class] - 1], cuboid)
        };
        placed.iter().map(copy).collect()
    }

    /// Whether the ports of `rule` meet, where `own` is the frame that has the rule and `other` is
    /// tried as its partner.
    pub(super) fn meets(&self, rule: &RuleSide, own: Placement, other: Placement) -> bool {
        let is_partner = rule
            .partner
            .is_none_or(|partner| partner == self.class_of(other));
        is_partner
            && rule
                .port
                .meets(self.region(own), rule.partner_port, self.region(other))
    }

    /// Whether the two overlap or break a `Detach`.
    pub(super) fn conflicts(&self, a: Placement, b: Placement) -> bool {
        let breaks = |own, other| {
            self.classes[self.class_of(own)]
                .detaches
                .iter()
                .any(|rule| self.meets(rule, own, other))
        };
        self.region(a).overlaps(self.region(b)) || breaks(a, b) || breaks(b, a)
    }
}

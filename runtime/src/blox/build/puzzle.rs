//! The frames and rules of one `Build`, with interchangeable frames taken together.

use glam::I64Vec3;
use hashbrown::{HashMap, HashSet};
use polyvm_vm::Fault;

use crate::Rgba;
use crate::blox::Brick;
use crate::blox::contact::{Port, Region};
use crate::blox::objects::{Frame, Rule};
use crate::text::grouped;

const MAX_FRAMES: usize = 10_000;

/// Interchangeable frames, or one frame that a rule names.
#[derive(Debug)]
pub(super) struct Class {
    pub members: u32,
    pub color: Rgba,
    /// Its orientations, as indices of [`Puzzle::kinds`].
    pub kinds: std::ops::Range<usize>,
    /// The rules that name it. One with two ports is listed on both sides.
    pub joins: Vec<Demand>,
    pub detaches: Vec<Demand>,
}

/// One side of a rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    pub port: Port,
    /// The other side's class, or none for any frame.
    pub partner: Option<usize>,
    pub partner_port: Port,
}

/// A class in one orientation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    pub class: usize,
    pub size: I64Vec3,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub kind: usize,
    pub at: I64Vec3,
}

#[derive(Debug, Default)]
pub(in crate::blox) struct Puzzle {
    pub(super) frames: usize,
    pub(super) classes: Vec<Class>,
    pub(super) kinds: Vec<Kind>,
    /// Its first member, by (z, y, x), is held at the origin. That makes translations of a solution one.
    pub(super) root: usize,
}

fn orientations(I64Vec3 { x, y, z }: I64Vec3) -> Vec<[i64; 3]> {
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

impl Puzzle {
    pub fn new(frames: &[&Frame], rules: &[&Rule], turn: bool) -> Result<Self, Fault> {
        if frames.len() > MAX_FRAMES {
            return Err(format!(
                "this Build is past the limit of {} frames",
                grouped(MAX_FRAMES as u64)
            )
            .into());
        }
        let named: HashSet<_> = rules
            .iter()
            .flat_map(|rule| [Some(rule.first), rule.second])
            .flatten()
            .map(|end| end.0)
            .collect();
        let (mut puzzle, mut alike, mut class_of) = (
            Self {
                frames: frames.len(),
                ..Self::default()
            },
            HashMap::new(),
            HashMap::new(),
        );
        for frame in frames {
            let (Brick { size, color, .. }, name) = (frame.brick()?, named.get(&frame.identity));
            let sizes = if turn && name.is_none() {
                orientations(size)
            } else {
                vec![size.to_array()]
            };
            let class = *alike
                .entry((name, sizes[0], color.0.map(f32::to_bits)))
                .or_insert_with(|| puzzle.add_class(color, &sizes));
            puzzle.classes[class].members += 1;
            class_of.insert(frame.identity, class);
        }
        let find = |(frame, port): (u64, Port)| {
            class_of
                .get(&frame)
                .map(|&class| (class, port))
                .ok_or("a rule names a frame that is not among the resources")
        };
        for rule in rules {
            let (first, second) = (find(rule.first)?, rule.second.map(find).transpose()?);
            for ((class, port), other) in [(first, second)]
                .into_iter()
                .chain(second.map(|second| (second, Some(first))))
            {
                let (partner, partner_port) = (
                    other.map(|other| other.0),
                    other.map_or_else(Port::default, |other| other.1),
                );
                let Class {
                    joins, detaches, ..
                } = &mut puzzle.classes[class];
                (if rule.is_join { joins } else { detaches }).push(Demand {
                    port,
                    partner,
                    partner_port,
                });
            }
        }
        // A root with joins brings its partners in at once, and leaves the free frames, which count quickly, for last.
        let cost = |&index: &usize| {
            (
                puzzle.classes[index].members,
                usize::MAX - puzzle.classes[index].joins.len(),
            )
        };
        puzzle.root = (0..puzzle.classes.len()).min_by_key(cost).unwrap_or(0);
        Ok(puzzle)
    }

    fn add_class(&mut self, color: Rgba, sizes: &[[i64; 3]]) -> usize {
        let (class, first) = (self.classes.len(), self.kinds.len());
        self.kinds.extend(sizes.iter().map(|&size| Kind {
            class,
            size: size.into(),
        }));
        self.classes.push(Class {
            members: 0,
            color,
            kinds: first..self.kinds.len(),
            joins: Vec::new(),
            detaches: Vec::new(),
        });
        class
    }

    pub(super) fn class_of(&self, placement: Placement) -> usize {
        self.kinds[placement.kind].class
    }

    pub(super) fn region(&self, Placement { kind, at }: Placement) -> Region {
        Region::new(at, self.kinds[kind].size)
    }

    pub(super) fn brick(&self, placement: Placement) -> Brick {
        let Kind { class, size } = self.kinds[placement.kind];
        Brick {
            at: placement.at,
            size,
            color: self.classes[class].color,
        }
    }

    /// Whether the ports of `demand`, which is on `own`, meet with `other` as the partner.
    pub(super) fn meets(&self, demand: &Demand, own: Placement, other: Placement) -> bool {
        demand
            .partner
            .is_none_or(|partner| partner == self.class_of(other))
            && demand
                .port
                .meets(self.region(own), demand.partner_port, self.region(other))
    }

    /// Whether the two overlap or break a `Detach`.
    pub(super) fn clash(&self, a: Placement, b: Placement) -> bool {
        let breaks = |own, other| {
            self.classes[self.class_of(own)]
                .detaches
                .iter()
                .any(|demand| self.meets(demand, own, other))
        };
        self.region(a).overlaps(self.region(b)) || breaks(a, b) || breaks(b, a)
    }
}

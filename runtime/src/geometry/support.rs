//! How far a grouped model extends in a direction: its support function.
//!
//! Bounds and camera framing need this exactly, and a billion shapes cannot be visited. So the
//! search is by branch and bound. A copy reaches no further than the box around its group, and is
//! opened only if that box reaches past the best shape found so far.
//!
//! Where thousands of turned copies lie on top of each other, hardly any can be ruled out. The
//! search then stops at a budget with the best that it has, which is close, as the likeliest come
//! first.

use glam::{DAffine3, DVec3};
use polyvm_vm::Affine;

use super::{Bounds, Groups, Member, MemberKind};

/// A copy is opened only if it may beat the best shape by this share of its own width. Otherwise
/// rounding would open every copy that lies along a flat side of the model.
const TOLERANCE: f64 = 2e-6;

/// The members that all the queries about one model may look at, which takes under a second.
const BUDGET: usize = 30_000_000;

/// A model is asked for the six sides of each group's box, and about this many directions more.
const EXTRA_QUERIES: usize = 10;

/// Answers queries about one model. `F` tells how far the primitive with some index reaches in a
/// direction, in a frame.
pub struct Support<'a, F> {
    groups: &'a Groups,
    primitive_reach: F,
    /// The box around each group but the root, in its own frame.
    bounds: Vec<Bounds>,
}

impl<'a, F: Fn(u32, Affine, DVec3) -> f64> Support<'a, F> {
    pub fn new(groups: &'a Groups, primitive_reach: F) -> Self {
        let mut support = Self {
            groups,
            primitive_reach,
            bounds: Vec::new(),
        };
        for group in &groups.all[..groups.all.len() - 1] {
            support.bounds.push(support.bounds_of(&group.members));
        }
        support
    }

    /// The box around some members of one group, in that group's frame.
    pub fn bounds_of(&self, members: &[Member]) -> Bounds {
        let reaches = |sign: f64| DVec3::AXES.map(|axis| self.reach(members, sign * axis));
        Bounds {
            low: -DVec3::from(reaches(-1.0)),
            high: DVec3::from(reaches(1.0)),
        }
    }

    /// The greatest dot product of `direction` with a point of `members`.
    pub fn reach(&self, members: &[Member], direction: DVec3) -> f64 {
        let mut budget = BUDGET / (6 * self.groups.all.len() + EXTRA_QUERIES);
        self.search(members, direction, f64::NEG_INFINITY, &mut budget)
    }

    /// The same, or `best` if that is greater.
    fn search(
        &self,
        members: &[Member],
        direction: DVec3,
        mut best: f64,
        budget: &mut usize,
    ) -> f64 {
        *budget = budget.saturating_sub(members.len());
        let mut candidates = Vec::new();
        for member in members {
            match member.kind {
                MemberKind::Primitive(index) => {
                    best = best.max((self.primitive_reach)(index, member.transform, direction));
                }
                MemberKind::Group(group) => {
                    let frame = DAffine3::from(member.transform);
                    let Bounds { low, high } = self.bounds[group as usize];
                    let local = frame.matrix3.transpose_mul_vec3(direction);
                    let offset = frame.translation.dot(direction);
                    let at_most = offset + (local * low).max(local * high).element_sum();
                    let slack = TOLERANCE * local.abs().dot(high - low);
                    if at_most - slack > best {
                        candidates.push(Candidate {
                            limit: at_most - slack,
                            group,
                            direction: local,
                            offset,
                        });
                    }
                }
            }
        }

        candidates.sort_unstable_by(|a, b| b.limit.total_cmp(&a.limit));
        for candidate in candidates {
            if candidate.limit <= best {
                break;
            }
            let members = &self.groups.all[candidate.group as usize].members;
            let within = self.search(
                members,
                candidate.direction,
                best - candidate.offset,
                budget,
            );
            best = best.max(candidate.offset + within);
            if *budget == 0 {
                break;
            }
        }
        best
    }
}

/// A copy that may hold the furthest shape.
struct Candidate {
    /// The copy is worth opening while the best shape reaches less far than this.
    limit: f64,
    group: u32,
    /// The direction in the group's frame, and how far that frame's origin reaches.
    direction: DVec3,
    offset: f64,
}

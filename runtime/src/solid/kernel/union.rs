//! Unites many meshes with as little work as their boxes and their repetitions allow.
//!
//! A lattice is a few parts in the same arrangement over and over. So, as in the Re-Pair method of
//! grammar compression, the most frequent pair of neighbours is united once and the result put in
//! place of each such pair, until no pair is frequent:
//!
//! ```text
//! a b a b a b a b a b a b    →    c c c c c c    →    d d d
//! ```
//!
//! The rest is split into groups whose boxes overlap. Each group is sorted into a few sets of
//! pieces that do not touch, and only those sets meet in booleans. A group that is too crowded for
//! that is first halved in space, so that buried faces are gone before the halves meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DAffine3;
use hashbrown::HashMap;
use manifold_rust::cancel::CancelToken;
use polyvm_vm::Fault;

use super::Body;
use super::boolean::boolean;
use super::jobs::Cancellation;
use super::overlap::{BoxIndex, components, disjoint_sets};
use super::piece::{Piece, join};
use crate::Bounds;
use crate::solid::tree::{BooleanOp, Key, KeyBuilder, parallel_map, pose_of};

/// Uniting a pair beforehand adds a pass over its triangles, which pays from this many copies on.
const MIN_REPEATS: usize = 2;

/// The most neighbours of one piece that are tried as its partner, which keeps the search linear
/// where everything overlaps. It covers the next cell of a lattice in every direction.
const MAX_PARTNERS: usize = 32;

/// A group that needs more sets than this is crowded. Boxes that fill space need eight.
const MAX_SETS: usize = 12;

/// The union of `pieces`, as pieces that do not touch.
pub(super) fn unite(mut pieces: Vec<Piece>, token: &CancelToken) -> Result<Vec<Piece>, Fault> {
    loop {
        token.check()?;
        let repeats = repeated_pairs(&pieces);
        if repeats.is_empty() {
            break;
        }
        pieces = merge_pairs(pieces, repeats, token)?;
    }

    let boxes: Vec<_> = pieces.iter().map(|piece| piece.bounds).collect();
    let united = parallel_map(components(&boxes), |members| {
        let group = select(&pieces, &members);
        if let [only] = &group[..] {
            return Ok::<_, Fault>(Some(only.clone()));
        }
        let key = key_of("union", &group);
        let body = Merge::of_group(group).run(BooleanOp::Union, token)?;
        Ok(Piece::new(body, key, DAffine3::IDENTITY))
    })?;
    Ok(united.into_iter().flatten().collect())
}

pub(super) fn select(pieces: &[Piece], numbers: &[usize]) -> Vec<Piece> {
    numbers.iter().map(|&at| pieces[at].clone()).collect()
}

/// A key for the result of `operation` on these pieces.
pub(super) fn key_of(operation: &str, pieces: &[Piece]) -> Key {
    let mut key = KeyBuilder::new(operation);
    for piece in pieces {
        key.key(piece.key).transform(piece.transform);
    }
    key.finish()
}

/// Lists of pairs of overlapping pieces. The pairs of one list differ only by a rigid motion, and
/// no piece is in two pairs.
fn repeated_pairs(pieces: &[Piece]) -> Vec<Vec<[usize; 2]>> {
    // Only a mesh that is repeated can be part of a repeated pair.
    let mut copies = HashMap::<Key, usize>::new();
    for piece in pieces {
        *copies.entry(piece.key).or_default() += 1;
    }
    let candidates = || {
        let all = pieces.iter().enumerate();
        all.filter(|(_, piece)| copies[&piece.key] >= MIN_REPEATS)
    };
    let index = BoxIndex::new(candidates().map(|(at, piece)| (at, piece.bounds)));

    let mut kinds = HashMap::new();
    let mut lists: Vec<Vec<[usize; 2]>> = Vec::new();
    for (at, piece) in candidates() {
        let mut partners = Vec::new();
        index.for_each_overlap(piece.bounds, |other| {
            partners.extend((other > at).then_some(other));
        });
        partners.sort_unstable();

        let to_own_frame = pose_of(piece.transform).inverse();
        for &other in partners.iter().take(MAX_PARTNERS) {
            let mut kind = KeyBuilder::new("pair");
            for member in [piece, &pieces[other]] {
                kind.key(member.key)
                    .rounded_transform(to_own_frame * member.transform);
            }
            let list = *kinds.entry(kind.finish()).or_insert(lists.len());
            lists.resize_with(lists.len().max(list + 1), Vec::new);
            lists[list].push([at, other]);
        }
    }

    lists.sort_by_key(|pairs| Reverse(pairs.len()));
    let mut is_taken = vec![false; pieces.len()];
    lists.retain_mut(|pairs| {
        pairs.retain(|&[a, b]| {
            let is_free = !is_taken[a] && !is_taken[b];
            if is_free {
                is_taken[a] = true;
                is_taken[b] = true;
            }
            is_free
        });
        let is_frequent = pairs.len() >= MIN_REPEATS;
        for &member in pairs.as_flattened() {
            is_taken[member] = is_frequent;
        }
        is_frequent
    });
    lists
}

/// Unites the first pair of each list, and puts the result in place of every pair in the list.
fn merge_pairs(
    pieces: Vec<Piece>,
    lists: Vec<Vec<[usize; 2]>>,
    token: &CancelToken,
) -> Result<Vec<Piece>, Fault> {
    let merged = parallel_map(lists, |pairs| {
        let model = select(&pieces, &pairs[0]);
        let key = key_of("union", &model);
        let [a, b] = [0, 1].map(|at| model[at].body.placed(model[at].transform));
        let body = boolean(BooleanOp::Union, a, b, token)?;

        let from_model = pose_of(model[0].transform).inverse();
        let copies = pairs.into_iter().map(|pair| {
            let transform = pose_of(pieces[pair[0]].transform) * from_model;
            (pair, Piece::new(body.clone(), key, transform))
        });
        Ok::<_, Fault>(copies.collect::<Vec<_>>())
    })?;

    let mut slots: Vec<_> = pieces.into_iter().map(Some).collect();
    for ([first, second], piece) in merged.into_iter().flatten() {
        slots[first] = piece;
        slots[second] = None;
    }
    Ok(slots.into_iter().flatten().collect())
}

/// The order of the booleans that combine some sets of pieces.
enum Merge {
    Set(Vec<Piece>),
    Pair(Box<[Merge; 2]>),
}

/// What all the pieces have in common.
pub(super) fn intersect(pieces: Vec<Piece>, token: &CancelToken) -> Result<Body, Fault> {
    let sets = pieces.into_iter().map(|piece| vec![piece]);
    Merge::of_sets(sets.collect()).run(BooleanOp::Intersection, token)
}

impl Merge {
    /// The order for a union of overlapping pieces.
    fn of_group(mut group: Vec<Piece>) -> Self {
        let boxes: Vec<_> = group.iter().map(|piece| piece.bounds).collect();
        if let Some(sets) = disjoint_sets(&boxes, MAX_SETS) {
            return Self::of_sets(sets.iter().map(|set| select(&group, set)).collect());
        }

        let spread = Bounds::around(boxes.iter().map(|bounds| bounds.center()));
        let axis = spread.map_or(0, |spread| spread.size().max_position());
        let position = |piece: &Piece| piece.bounds.center()[axis];
        group.sort_by(|a, b| position(a).total_cmp(&position(b)));
        let high = group.split_off(group.len() / 2);
        Self::Pair(Box::new([group, high].map(Self::of_group)))
    }

    /// Combines the two smallest first, as in building a Huffman tree, so that a large mesh is
    /// passed over least often.
    fn of_sets(sets: Vec<Vec<Piece>>) -> Self {
        let triangles = |set: &[Piece]| set.iter().map(|piece| piece.body.triangle_count()).sum();
        let sizes = sets.iter().enumerate();
        let mut smallest: BinaryHeap<Reverse<(usize, usize)>> = sizes
            .map(|(at, set)| Reverse((triangles(set), at)))
            .collect();
        let mut merges: Vec<_> = sets.into_iter().map(|set| Some(Self::Set(set))).collect();

        while let (Some(Reverse(a)), Some(Reverse(b))) = (smallest.pop(), smallest.pop()) {
            let pair = [a, b].map(|(_, at)| merges[at].take().expect("each is merged once"));
            smallest.push(Reverse((a.0 + b.0, merges.len())));
            merges.push(Some(Self::Pair(Box::new(pair))));
        }
        merges.pop().flatten().unwrap_or(Self::Set(Vec::new()))
    }

    /// It recurses, but the tree is only as deep as the logarithm of its weight.
    fn run(self, operation: BooleanOp, token: &CancelToken) -> Result<Body, Fault> {
        token.check()?;
        match self {
            Self::Set(pieces) => Ok(join(&pieces)),
            Self::Pair(pair) => {
                let mut bodies = parallel_map(Vec::from(*pair), |half| half.run(operation, token))?;
                let second = bodies.remove(1);
                boolean(operation, bodies.remove(0), second, token)
            }
        }
    }
}

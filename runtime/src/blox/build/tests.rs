//! Checks both untried sets against a brute-force search that knows only unit blocks.

use std::collections::{BTreeSet, HashSet};

use glam::I64Vec3;
use polyvm_vm::Span;
use rand_mt::Mt;

use super::*;
use crate::Rgba;
use crate::blox::contact::{BlockRegion, Port};
use crate::blox::objects::{Frame, Rule};
use crate::blox::{Cuboid, Direction};

fn blocks(cuboid: &Cuboid) -> Vec<I64Vec3> {
    BlockRegion::from(cuboid).blocks().collect()
}

/// Whether port `p` of `a` meets port `q` of `b`.
fn meet(a: &Cuboid, p: Port, b: &Cuboid, q: Port) -> bool {
    let allows = |cuboid: &Cuboid, port: Port, block: I64Vec3, side| {
        port.block.is_none_or(|own| cuboid.at + own == block)
            && port.face.is_none_or(|face| face == side)
    };
    let others = blocks(b);
    blocks(a).into_iter().any(|block| {
        Direction::ALL.into_iter().any(|side| {
            let next = block + side.step();
            others.contains(&next)
                && allows(a, p, block, side)
                && allows(b, q, next, side.opposite())
        })
    })
}

/// Whether `rule` holds in `layout`, which pairs each box with its frame's identity.
fn holds(rule: &Rule, layout: &[(u64, Cuboid)]) -> bool {
    let own = layout
        .iter()
        .find(|(frame, _)| *frame == rule.first.0)
        .unwrap();
    let mut others = layout.iter().filter(|(frame, _)| {
        *frame != own.0 && rule.second.is_none_or(|second| second.0 == *frame)
    });
    others.any(|other| {
        meet(
            &own.1,
            rule.first.1,
            &other.1,
            rule.second.unwrap_or_default().1,
        )
    }) == rule.is_join
}

/// Every way to move `cuboid`, and perhaps to turn it, so that it covers one of `targets`.
fn covering(cuboid: Cuboid, may_turn: bool, targets: &HashSet<I64Vec3>) -> Vec<Cuboid> {
    let mut sizes = HashSet::from([cuboid.size]);
    if may_turn {
        let I64Vec3 { x, y, z } = cuboid.size;
        let others = [[x, z, y], [y, x, z], [y, z, x], [z, x, y], [z, y, x]];
        sizes.extend(others.map(I64Vec3::from));
    }

    let mut cuboids = Vec::new();
    for size in sizes {
        for own in blocks(&Cuboid { size, ..cuboid }) {
            for &target in targets {
                let at = target - own;
                cuboids.push(Cuboid { at, size, ..cuboid });
            }
        }
    }
    cuboids
}

/// Grows every layout one frame at a time, in every order, and drops the repeats.
fn brute_force(frames: &[Frame], rules: &[Rule], turn: bool) -> u64 {
    let is_named = |frame| {
        rules.iter().any(|rule| {
            rule.first.0 == frame || rule.second.is_some_and(|second| second.0 == frame)
        })
    };
    let key = |layout: &[(u64, Cuboid)], tells_all_apart: bool| {
        let low = layout
            .iter()
            .map(|(_, cuboid)| cuboid.at)
            .reduce(I64Vec3::min)
            .unwrap();
        let name = |frame| (tells_all_apart || is_named(frame)).then_some(frame);
        let entry = |&(frame, b): &(u64, Cuboid)| {
            (
                name(frame),
                (b.at - low).to_array(),
                b.size.to_array(),
                b.color.to_bytes(),
            )
        };
        layout.iter().map(entry).collect::<BTreeSet<_>>()
    };
    let mut layouts: Vec<Vec<(u64, Cuboid)>> = vec![Vec::new()];
    for _ in frames {
        let mut seen = HashSet::new();
        let mut grown = Vec::new();
        for layout in &layouts {
            let taken: Vec<_> = layout
                .iter()
                .flat_map(|(_, cuboid)| blocks(cuboid))
                .collect();
            let mut targets: HashSet<_> = taken
                .iter()
                .flat_map(|&block| Direction::ALL.map(|side| block + side.step()))
                .collect();
            if layout.is_empty() {
                targets.insert(I64Vec3::ZERO);
            }
            for frame in frames
                .iter()
                .filter(|frame| layout.iter().all(|placed| placed.0 != frame.identity))
            {
                let may_turn = turn && !is_named(frame.identity);
                for cuboid in covering(frame.cuboid().unwrap(), may_turn, &targets) {
                    let next = [layout.as_slice(), &[(frame.identity, cuboid)]].concat();
                    let is_free = blocks(&cuboid).iter().all(|block| !taken.contains(block));
                    if is_free && seen.insert(key(&next, true)) {
                        grown.push(next);
                    }
                }
            }
        }
        layouts = grown;
    }
    let solutions = layouts
        .iter()
        .filter(|layout| rules.iter().all(|rule| holds(rule, layout)));
    solutions
        .map(|layout| key(layout, false))
        .collect::<HashSet<_>>()
        .len() as u64
}

struct BuildArguments {
    frames: Vec<Frame>,
    rules: Vec<Rule>,
    turn: bool,
}

/// Up to four small frames and three rules, which is few enough for the brute force.
fn random_arguments(seed: u32) -> BuildArguments {
    let mut random = Mt::new(seed);
    let mut below = move |limit: i64| i64::from(random.next_u32()) % limit;
    let count = 1 + i64::from(seed % 4);
    let frame = |identity| {
        let size = I64Vec3::from([(); 3].map(|()| 1 + i64::from(below(2 * count - 1) == 0)));
        let cuboid = Cuboid {
            at: I64Vec3::ZERO,
            size,
            source: Default::default(),
            color: if below(4) == 0 {
                Rgba::BLACK
            } else {
                Rgba::WHITE
            },
        };
        Frame::new(identity, cuboid)
    };
    let frames: Vec<_> = (0..count as u64).map(frame).collect();
    let mut rules = Vec::new();
    for identity in 0..below(4) as u64 {
        let [first, second] = [below(count), below(count)].map(|index| {
            let size = frames[index as usize].cuboid().unwrap().size;
            let block = (below(3) == 0).then(|| size.to_array().map(&mut below).into());
            (
                index as u64,
                Port {
                    block,
                    face: Direction::ALL.get(below(14) as usize).copied(),
                },
            )
        });
        rules.push(Rule {
            identity,
            span: Span::default(),
            is_join: below(2) == 0,
            first,
            second: (first.0 != second.0).then_some(second),
        });
    }
    BuildArguments {
        frames,
        rules,
        turn: below(4) == 0,
    }
}

#[test]
fn build_agrees_with_brute_force() {
    let mut solvable = 0;
    for seed in 0..160 {
        let BuildArguments {
            frames,
            rules,
            turn,
        } = random_arguments(seed);
        let problem =
            BuildProblem::new(&Vec::from_iter(&frames), &Vec::from_iter(&rules), turn).unwrap();
        let search = BuildSearch {
            problem: &problem,
            control: &Control::default(),
            progress: &Progress::default(),
        };
        let wanted = brute_force(&frames, &rules, turn);
        let without_grid = search
            .enumerate(
                &SharedSearch::new(&search, u64::MAX),
                None,
                SearchMode::List,
            )
            .len() as u64;
        let found = [
            search.count(1, u64::MAX).unwrap(),
            search.count(3, u64::MAX).unwrap(),
            without_grid,
        ];
        assert_eq!(found, [wanted; 3], "seed {seed}: {problem:?}");
        assert_eq!(
            search.list(wanted + 1).unwrap().len() as u64,
            wanted,
            "seed {seed}"
        );
        solvable += u32::from(wanted > 0);
    }
    assert!(solvable > 100);
}

#[test]
fn a_clash_has_no_solution_but_has_one_without_any_of_its_rules() {
    let mut clashes = 0;
    for seed in 0..400 {
        let BuildArguments {
            frames,
            rules,
            turn,
        } = random_arguments(seed);
        if frames.len() > 3 || brute_force(&frames, &rules, turn) > 0 {
            continue;
        }
        let all_frames = Vec::from_iter(&frames);
        let all_rules = Vec::from_iter(&rules);
        let clash = find_clash(&all_frames, &all_rules, turn, &Control::default()).unwrap();
        assert!(clash.is_minimal, "seed {seed}");

        let named = Vec::from_iter(clash.rules.iter().map(|&index| rules[index].clone()));
        assert_eq!(brute_force(&frames, &named, turn), 0, "seed {seed}");
        for dropped in 0..named.len() {
            let mut rest = named.clone();
            rest.remove(dropped);
            assert!(brute_force(&frames, &rest, turn) > 0, "seed {seed}");
        }
        clashes += 1;
    }
    assert!(clashes > 20);
}

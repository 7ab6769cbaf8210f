//! The usual marks for what the rules state: ticks on equal lengths, arcs in equal angles, and the size of given ones.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec2;
use polyvm_runtime::geoscript::{Figure, Stated};
use polyvm_runtime::text::rounded;

use super::labels::Wanted;
use super::layout::{Drawing, Path, Pen};
use super::lettering::Lettering;

/// More ticks or arcs than this cannot be counted at a preview, so further groups go without.
const MAX_REPEATS: usize = 4;

const TICK: f64 = 4.5;
const ARC_RADIUS: f64 = 19.0;
const SPACING: f64 = 3.4;
const SQUARE: f64 = 10.0;

/// Splits things into groups of two or more whose sizes are equal. `is_same` says which are one thing stated twice.
fn groups<T: Copy>(things: &[(T, f64)], is_same: impl Fn(T, T) -> bool) -> Vec<Vec<T>> {
    let mut groups: Vec<(f64, Vec<T>)> = Vec::new();
    for &(thing, size) in things {
        match groups
            .iter_mut()
            .find(|group| (group.0 - size).abs() < 1e-6 * size)
        {
            Some((_, members)) if members.iter().any(|&member| is_same(member, thing)) => {}
            Some((_, members)) => members.push(thing),
            None => groups.push((size, vec![thing])),
        }
    }
    groups
        .into_iter()
        .map(|group| group.1)
        .filter(|members| members.len() > 1)
        .take(MAX_REPEATS)
        .collect()
}

#[derive(Clone, Copy)]
struct Angle {
    vertex: DVec2,
    /// The direction of the arm that it turns left from.
    start: DVec2,
    size: f64,
    /// The length of the shorter arm.
    room: f64,
}

impl Angle {
    fn is(self, other: Self) -> bool {
        self.vertex.distance(other.vertex)
            + self.start.distance(other.start)
            + (self.size - other.size).abs()
            < 1e-4
    }

    /// A narrow angle needs a larger arc to show.
    fn radius(self, unit: f64) -> f64 {
        (ARC_RADIUS * unit / self.size.clamp(0.45, 1.0)).min(self.room * 0.45)
    }

    fn arc(self, radius: f64) -> (Path, Pen) {
        (
            Path::Arc(self.vertex, radius, self.start.to_angle(), self.size),
            Pen::Mark,
        )
    }
}

/// Adds the marks to `drawing`, and returns the labels that go with them.
pub(super) fn add(drawing: &mut Drawing, figure: &Figure) -> Vec<Wanted> {
    let (mut lengths, mut equal_angles, mut given, unit) =
        (Vec::new(), Vec::new(), Vec::<Angle>::new(), drawing.unit);
    for stated in &figure.stated {
        match *stated {
            Stated::Length(ends) => {
                let [a, b] = ends.map(|end| drawing.place(end));
                lengths.extend((a.distance(b) > unit).then_some(([a, b], a.distance(b))));
            }
            Stated::Angle { corners, is_given } => {
                let [a, vertex, b] = corners.map(|corner| drawing.place(corner));
                let (u, v) = if (a - vertex).perp_dot(b - vertex) > 0.0 {
                    (a - vertex, b - vertex)
                } else {
                    (b - vertex, a - vertex)
                };
                let angle = Angle {
                    vertex,
                    start: u.normalize(),
                    size: u.angle_to(v),
                    room: u.length().min(v.length()),
                };
                if (1e-3..PI - 1e-3).contains(&angle.size)
                    && !given.iter().any(|known| known.is(angle))
                {
                    if is_given {
                        given.push(angle)
                    } else {
                        equal_angles.push((angle, angle.size))
                    }
                }
            }
        }
    }

    let is_same = |a: [DVec2; 2], b: [DVec2; 2]| {
        a.iter()
            .all(|end| b.iter().any(|other| end.distance(*other) < 1e-3))
    };
    for (extra, [a, b]) in groups(&lengths, is_same)
        .into_iter()
        .enumerate()
        .flat_map(|(extra, group)| group.into_iter().map(move |ends| (extra, ends)))
    {
        // A tick on top of a dot would be lost, so it moves along.
        let is_clear = |&at: &DVec2| {
            drawing
                .dots
                .iter()
                .all(|dot| dot.distance(at) > 3.0 * TICK * unit)
        };
        let middle = [0.5, 0.35, 0.65, 0.25]
            .map(|share| a.lerp(b, share))
            .into_iter()
            .find(is_clear)
            .unwrap_or(a.midpoint(b));
        let along = (b - a).normalize() * unit;
        let tick = |index: usize| middle + along * SPACING * (index as f64 - extra as f64 / 2.0);
        drawing.strokes.extend((0..=extra).map(tick).map(|at| {
            (
                Path::Straight([at - along.perp() * TICK, at + along.perp() * TICK]),
                Pen::Mark,
            )
        }));
    }
    for (extra, group) in groups(&equal_angles, Angle::is).into_iter().enumerate() {
        drawing.strokes.extend(group.iter().flat_map(|angle| {
            (0..=extra).map(|index| angle.arc(angle.radius(unit) + SPACING * unit * index as f64))
        }));
    }
    given
        .into_iter()
        .filter_map(|angle| mark_given(drawing, angle))
        .collect()
}

fn mark_given(drawing: &mut Drawing, angle: Angle) -> Option<Wanted> {
    if (angle.size - FRAC_PI_2).abs() < 1e-6 {
        let side = angle.start * (SQUARE * drawing.unit).min(angle.room * 0.4);
        let corner = angle.vertex + side + side.perp();
        drawing.strokes.extend(
            [side, side.perp()]
                .map(|arm| (Path::Straight([angle.vertex + arm, corner]), Pen::Mark)),
        );
        return None;
    }
    let (radius, middle) = (
        angle.radius(drawing.unit),
        DVec2::from_angle(angle.size / 2.0).rotate(angle.start),
    );
    drawing.strokes.push(angle.arc(radius));
    let lettering = Lettering::plain(&format!("{}°", rounded(angle.size.to_degrees(), 1)));
    Some(Wanted {
        lettering,
        anchors: vec![angle.vertex + radius * middle],
        toward: Some(middle),
    })
}

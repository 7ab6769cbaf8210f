//! Places labels clear of strokes, dots and each other, and close to what they name.

use std::f64::consts::TAU;

use glam::DVec2;

use super::layout::{Drawing, Path};
use super::lettering::Lettering;

/// Type sizes, in drawing units: of a name, and of the size of an angle.
const NAME_SIZE: f64 = 16.0;
const NOTE_SIZE: f64 = 12.0;

const DIRECTIONS: u32 = 32;

/// The gaps to try between a label and what it names.
const GAPS: [f64; 4] = [5.0, 8.5, 13.0, 20.0];

/// Anything further from a label than this does not crowd it.
const ELBOW_ROOM: f64 = 7.0;

pub(super) struct Wanted {
    pub lettering: Lettering,
    /// The places that it may stand beside.
    pub anchors: Vec<DVec2>,
    /// For the size of an angle, the direction that it should lie in.
    pub toward: Option<DVec2>,
}

pub(super) struct Caption {
    pub lettering: Lettering,
    pub center: DVec2,
    pub type_size: f64,
    /// Names are set in italics, and numbers are not.
    pub is_name: bool,
    half: DVec2,
}

pub(super) fn distance_to_piece(point: DVec2, [from, to]: [DVec2; 2]) -> f64 {
    let share = (point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
    point.distance(from.lerp(to, share.clamp(0.0, 1.0)))
}

pub(super) fn anchors_along(path: Path) -> Vec<DVec2> {
    match path {
        Path::Straight([from, to]) => [0.88, 0.12, 0.75, 0.25, 0.5]
            .map(|share| from.lerp(to, share))
            .into(),
        Path::Arc(center, radius, ..) => (0..12)
            .map(|step| center + radius * DVec2::from_angle(TAU * (0.125 + f64::from(step) / 12.0)))
            .collect(),
    }
}

impl Caption {
    fn distance_to(&self, point: DVec2) -> f64 {
        ((point - self.center).abs() - self.half)
            .max(DVec2::ZERO)
            .length()
    }

    /// The distance to a piece of a stroke, which is negative by how deeply the piece cuts through.
    fn clearance(&self, piece: [DVec2; 2]) -> f64 {
        let (normal, offset) = (
            (piece[1] - piece[0]).perp().normalize_or_zero(),
            piece[0] - self.center,
        );
        let reach = (piece[0].midpoint(piece[1]) - self.center).abs()
            - (piece[1] - piece[0]).abs() / 2.0
            - self.half;
        // The box and the piece are apart if some axis separates them: either of the box's, or the piece's normal.
        reach
            .max_element()
            .max(normal.dot(offset).abs() - normal.abs().dot(self.half))
    }
}

pub(super) fn place(drawing: &Drawing, wanted: Vec<Wanted>) -> Vec<Caption> {
    let (unit, pieces): (_, Vec<_>) = (
        drawing.unit,
        drawing
            .strokes
            .iter()
            .flat_map(|(path, _)| path.pieces())
            .collect(),
    );
    let caption = |wanted: &Wanted| {
        let type_size = unit
            * if wanted.toward.is_none() {
                NAME_SIZE
            } else {
                NOTE_SIZE
            };
        let half = DVec2::new(wanted.lettering.width(), 0.8) * type_size / 2.0;
        Caption {
            lettering: wanted.lettering.clone(),
            center: DVec2::MAX,
            type_size,
            is_name: wanted.toward.is_none(),
            half,
        }
    };
    let mut captions: Vec<_> = wanted.iter().map(caption).collect();
    let crowding = |clearance: f64| {
        (1.0 - clearance / (ELBOW_ROOM * unit))
            .clamp(0.0, 3.0)
            .powi(2)
            + if clearance < unit { 3.0 } else { 0.0 }
    };

    // Each takes its best place given the others, and again once all the others have theirs.
    for index in (0..wanted.len()).cycle().take(3 * wanted.len()) {
        let (mut own, mut best) = (caption(&wanted[index]), (f64::INFINITY, DVec2::ZERO));
        let reach = 2.0 * own.half.length() + (GAPS[GAPS.len() - 1] + ELBOW_ROOM) * unit;
        for &anchor in &wanted[index].anchors {
            let near: Vec<_> = pieces
                .iter()
                .copied()
                .filter(|&piece| distance_to_piece(anchor, piece) < reach)
                .collect();
            let dots: Vec<_> = drawing
                .dots
                .iter()
                .filter(|dot| (unit..reach).contains(&dot.distance(anchor)))
                .collect();
            let others: Vec<_> = (0..captions.len())
                .filter(|&at| at != index && captions[at].distance_to(anchor) < reach)
                .collect();
            let toward = wanted[index]
                .toward
                .unwrap_or_else(|| widest_gap(anchor, &near, unit));
            for (gap, step) in GAPS
                .into_iter()
                .flat_map(|gap| (0..DIRECTIONS).map(move |step| (gap, step)))
            {
                let direction =
                    DVec2::from_angle(TAU * f64::from(step) / f64::from(DIRECTIONS)).rotate(toward);
                own.center =
                    anchor + direction * (gap * unit + (own.half / direction.abs()).min_element());
                let to_labels = others.iter().map(|&at| {
                    ((captions[at].center - own.center).abs() - captions[at].half - own.half)
                        .max_element()
                });
                let to_edge = (own.center - own.half)
                    .min(drawing.size - own.center - own.half)
                    .min_element();
                let cost = near
                    .iter()
                    .map(|&piece| own.clearance(piece))
                    .reduce(f64::min)
                    .map_or(0.0, crowding)
                    + 2.0
                        * to_labels
                            .chain(dots.iter().map(|&&dot| own.distance_to(dot) - 4.0 * unit))
                            .map(crowding)
                            .sum::<f64>()
                    + if to_edge < 0.0 { 50.0 - to_edge } else { 0.0 }
                    + gap / 9.0
                    + (1.0 - direction.dot(toward)) * if own.is_name { 0.15 } else { 3.0 };
                if cost < best.0 {
                    best = (cost, own.center);
                }
            }
        }
        captions[index].center = best.1;
    }
    captions
}

/// The direction from `point` into the widest gap between the strokes through it, or up and right if there are none.
fn widest_gap(point: DVec2, pieces: &[[DVec2; 2]], unit: f64) -> DVec2 {
    let ends = pieces
        .iter()
        .filter(|&&piece| distance_to_piece(point, piece) < unit)
        .flatten();
    let mut angles: Vec<_> = ends
        .filter(|end| end.distance(point) > 2.0 * unit)
        .map(|end| (end - point).to_angle())
        .collect();
    angles.sort_by(f64::total_cmp);
    let gaps = (0..angles.len()).map(|at| {
        (
            angles[at],
            angles.get(at + 1).copied().unwrap_or(angles[0] + TAU) - angles[at],
        )
    });
    DVec2::from_angle(
        gaps.max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(TAU / 8.0, |(start, width)| start + width / 2.0),
    )
}

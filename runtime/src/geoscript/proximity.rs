//! Questions about distances within a set of points, answered without comparing every pair.

use std::f64::consts::PI;

use glam::{DVec2, I64Vec2};
use hashbrown::HashMap;

/// Up to this many points, comparing every pair is as quick as anything.
const MAX_POINTS_FOR_ALL_PAIRS: usize = 64;

/// The widest extent along this many directions is within 2 % of the diameter.
const DIRECTIONS: u32 = 8;

/// The angle of the sweep, in radians. Many points may share an x or a y, but few lie in a line
/// across this direction.
const SWEEP_ANGLE: f64 = 1.0;

/// The largest distance between two of the points, or very nearly that if they are many. It is NaN
/// if any of them is.
pub fn diameter(points: &[DVec2]) -> f64 {
    if points.iter().any(|point| point.is_nan()) {
        return f64::NAN;
    }
    if points.len() > MAX_POINTS_FOR_ALL_PAIRS {
        return (0..DIRECTIONS)
            .map(|step| DVec2::from_angle(PI * f64::from(step) / f64::from(DIRECTIONS)))
            .map(|direction| extent(points, direction))
            .fold(0.0, f64::max);
    }

    let mut largest = 0.0f64;
    for (index, a) in points.iter().enumerate() {
        for b in &points[..index] {
            largest = largest.max(a.distance_squared(*b));
        }
    }
    largest.sqrt()
}

fn extent(points: &[DVec2], direction: DVec2) -> f64 {
    let along = points.iter().map(|point| point.dot(direction));
    along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
}

/// For each point that is within `distance` of one that it `must_differ` from, one such pair of
/// indices, with the lower first. This is sweep and prune.
pub fn close_pairs(
    points: &[DVec2],
    distance: f64,
    must_differ: impl Fn(usize, usize) -> bool,
) -> Vec<[usize; 2]> {
    let direction = DVec2::from_angle(SWEEP_ANGLE);
    let mut sorted: Vec<_> = points.iter().map(|at| at.dot(direction)).zip(0..).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut pairs = Vec::new();
    for (rank, &(along, a)) in sorted.iter().enumerate() {
        let partner = sorted[..rank]
            .iter()
            .rev()
            .take_while(|(other_along, _)| along - other_along < distance)
            .find(|&&(_, b)| points[a].distance(points[b]) < distance && must_differ(a, b));
        if let Some(&(_, b)) = partner {
            pairs.push([a.min(b), a.max(b)]);
        }
    }
    pairs.sort_unstable();
    pairs
}

pub(super) fn centroid(points: &[DVec2]) -> DVec2 {
    points.iter().sum::<DVec2>() / points.len().max(1) as f64
}

/// The lowest and highest corners of the box around the points, unless there are none.
pub(super) fn bounds(points: &[DVec2]) -> Option<[DVec2; 2]> {
    let grow = |[low, high]: [DVec2; 2], &at: &DVec2| [low.min(at), high.max(at)];
    Some(points.iter().fold([*points.first()?; 2], grow))
}

/// A uniform grid, which tells how far a place is from the points that have been added.
pub(super) struct PointGrid {
    cell_size: f64,
    cells: HashMap<I64Vec2, Vec<DVec2>>,
}

impl PointGrid {
    pub fn new(cell_size: f64) -> Self {
        Self {
            cell_size,
            cells: HashMap::new(),
        }
    }

    fn cell_of(&self, at: DVec2) -> I64Vec2 {
        (at / self.cell_size).floor().as_i64vec2()
    }

    pub fn insert(&mut self, at: DVec2) {
        self.cells.entry(self.cell_of(at)).or_default().push(at);
    }

    /// The distance to the nearest point, or the size of a cell if that is less.
    pub fn clearance(&self, at: DVec2) -> f64 {
        let middle = self.cell_of(at);
        let mut nearest = self.cell_size * self.cell_size;
        for dx in -1..=1 {
            for dy in -1..=1 {
                let cell = self.cells.get(&middle.wrapping_add(I64Vec2::new(dx, dy)));
                for point in cell.into_iter().flatten() {
                    nearest = nearest.min(point.distance_squared(at));
                }
            }
        }
        nearest.sqrt()
    }
}

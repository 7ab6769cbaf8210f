//! How good a solution looks, so that two can be compared.

use std::cmp::Reverse;

use super::shape::ShapeFlaws;

/// Below this legibility the figure looks crowded, so it is worth much more work to find a better
/// one.
pub(super) const CRAMPED: f64 = 0.2;

/// Below this legibility two points are hardly two, which is worse than any flaw of shape.
const BARELY_VISIBLE: f64 = 0.08;

/// A changed figure is still acceptable if it keeps this fraction of its legibility. The score does
/// not count the margins of inequalities, and widening those may cost a little of it.
const ACCEPTABLE_RATIO: f64 = 0.9;

/// What is wrong with a solution, and how well its points are spread.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub coincident_pairs: usize,
    pub flat_triangles: usize,
    pub shape: ShapeFlaws,
    /// From 0 to 1: the worst attainment of any open separation or height, reduced a little for
    /// every goal that is unmet.
    pub legibility: f64,
}

impl Score {
    /// The flaws that depend on the branch of the solutions, which no small change mends.
    pub fn branch_flaws(self) -> [usize; 4] {
        [
            self.coincident_pairs,
            self.flat_triangles,
            self.shape.exact,
            self.shape.obtuse_triangles,
        ]
    }

    /// All the flaws, the worst first.
    pub fn flaws(self) -> impl PartialOrd {
        (
            self.coincident_pairs,
            self.flat_triangles,
            -self.legibility.min(BARELY_VISIBLE),
            self.shape.exact + self.shape.misleading,
            self.shape.obtuse_triangles,
        )
    }

    pub fn beats(self, other: Self) -> bool {
        (Reverse(self.flaws()), self.legibility) > (Reverse(other.flaws()), other.legibility)
    }

    /// Whether a figure with this score may replace one with the score `old`.
    pub fn is_acceptable_after(self, old: Self) -> bool {
        let threshold = Self {
            legibility: old.legibility * ACCEPTABLE_RATIO,
            ..old
        };
        !threshold.beats(self)
    }

    /// Whether a polygon is obtuse, or looks special and is not.
    pub fn misleads(self) -> bool {
        self.shape.misleading > 0 || self.shape.obtuse_triangles > 0
    }
}

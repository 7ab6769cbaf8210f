//! Decides which parts form a cluster, by a uniform grid as in vertex clustering.
//!
//! Parts belong together if their centres lie in one cell and their edges agree to within about a
//! cell. So all the small parts of a cell are merged, but a large one only with near duplicates of
//! itself, and no surface moves by much more than a cell.
//!
//! Where the centres lie on a lattice, the cells follow it. A sponge of 27 boxes a side is then cut
//! into cells of 3 or 9, and gives a smaller sponge. Cells of 2 would give it ragged holes.

use glam::{Vec3, Vec3A};

use super::element::Element;
use super::shape::BatchShape;

/// A round shape that is narrower than this many cells is drawn with few facets.
const LOW_POLY_CELLS: f32 = 3.0;

/// Coordinates that differ by less than this share of their range differ only by rounding.
const SAME_COORDINATE: f32 = 1e-4;

/// How far a centre may lie from its lattice point, as a share of the pitch.
const LATTICE_TOLERANCE: f32 = 0.05;

/// A cell may grow by up to this factor in order to divide a lattice evenly. Three suits fractals
/// that split in halves or in thirds.
const MAX_CELL_GROWTH: u32 = 3;

/// The size of a cell, on a logarithmic scale.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CellSize(pub i32);

impl CellSize {
    /// The steps by which the size doubles. One step changes the number of cells by less than half.
    pub const OCTAVE: i32 = 4;

    pub fn at_least(length: f32) -> Self {
        let length = length.clamp(f32::MIN_POSITIVE, f32::MAX);
        Self((length.log2() * Self::OCTAVE as f32).ceil() as i32)
    }

    pub fn length(self) -> f32 {
        (self.0 as f32 / Self::OCTAVE as f32).exp2()
    }

    /// About the same size, in the frame of a copy that is placed at `scale`. It moves by whole
    /// octaves, so that copies of similar sizes share one simplified group.
    pub fn within(self, scale: f32) -> Self {
        let scale = scale.clamp(f32::MIN_POSITIVE, f32::MAX);
        Self(self.0 - Self::OCTAVE * scale.log2().round() as i32)
    }

    /// The shape to draw `element` with, among cells of this size.
    pub fn shape_for(self, element: &Element) -> BatchShape {
        let is_narrow = || element.edges.y_axis.length() < LOW_POLY_CELLS * self.length();
        match element.shape {
            BatchShape::Sphere if is_narrow() => BatchShape::LowPolySphere,
            BatchShape::Cylinder if is_narrow() => BatchShape::LowPolyCylinder,
            shape => shape,
        }
    }
}

/// How some centres are spread along one axis.
#[derive(Clone, Copy, Default)]
struct AxisLayout {
    low: f32,
    /// The pitch and the number of points of the lattice that they lie on, if they do.
    lattice: Option<(f32, u32)>,
}

impl AxisLayout {
    fn of(mut coordinates: Vec<f32>) -> Self {
        coordinates.sort_unstable_by(f32::total_cmp);
        let (Some(&low), Some(&high)) = (coordinates.first(), coordinates.last()) else {
            return Self::default();
        };

        let range = high - low;
        let gaps = coordinates.windows(2).map(|pair| pair[1] - pair[0]);
        let real_gaps = gaps.filter(|&gap| gap > SAME_COORDINATE * range);
        let intervals = (range / real_gaps.fold(range, f32::min)).round();
        let pitch = range / intervals;
        let is_on_lattice = |coordinate: &f32| {
            let index = (coordinate - low) / pitch;
            (index - index.round()).abs() < LATTICE_TOLERANCE
        };
        let is_lattice = coordinates.iter().all(is_on_lattice);
        Self {
            low,
            lattice: is_lattice.then(|| (pitch, intervals as u32 + 1)),
        }
    }

    /// Where the first cell starts and how long cells are, if they must be at least `length` long.
    fn cells(self, length: f32) -> (f32, f32) {
        let Some((pitch, points)) = self.lattice else {
            return (self.low, length);
        };
        let start = self.low - pitch.min(length) / 2.0;
        if length <= pitch {
            return (start, length);
        }

        let least = ((length / pitch).ceil() as u32).min(points);
        let divisor = (least..MAX_CELL_GROWTH * least).find(|&run| points.is_multiple_of(run));
        (start, length.max(pitch * divisor.unwrap_or(least) as f32))
    }
}

/// How the centres of some elements are spread. Grids of any size can be made to suit them.
pub(super) struct GridLayout([AxisLayout; 3]);

impl GridLayout {
    pub fn of<'a>(elements: impl Iterator<Item = &'a Element> + Clone) -> Self {
        let coordinates = |axis| elements.clone().map(|it| it.center[axis]).collect();
        Self([0, 1, 2].map(|axis: usize| AxisLayout::of(coordinates(axis))))
    }

    pub fn grid(&self, size: CellSize) -> Grid {
        let cells = self.0.map(|axis| axis.cells(size.length()));
        Grid {
            origin: cells.map(|(start, _)| start).into(),
            cells_per_unit: Vec3A::from(cells.map(|(_, length)| length)).recip(),
            // An end of an edge moves by half as much as the edge changes.
            edge_steps_per_unit: 0.5 / size.length(),
        }
    }
}

pub(super) struct Grid {
    origin: Vec3A,
    cells_per_unit: Vec3A,
    edge_steps_per_unit: f32,
}

impl Grid {
    /// A hash that elements share if they belong in one cluster.
    pub fn key(&self, element: &Element, is_translucent: bool) -> u64 {
        let quantized = |edge: Vec3| (Vec3A::from(edge) * self.edge_steps_per_unit + 0.5).floor();
        let edges = [0, 1, 2].map(|axis| quantized(element.edges.col(axis)));
        let is_small = edges == [Vec3A::ZERO; 3];

        let cell = ((Vec3A::from(element.center) - self.origin) * self.cells_per_unit).floor();
        let mut key = mix_vector(u64::from(is_translucent), cell);
        if !is_small {
            key = edges.into_iter().fold(key, mix_vector);
        }
        if !is_small || element.shape.is_wire() {
            key = mix(key ^ element.shape as u64);
        }
        key
    }
}

fn mix_vector(hash: u64, vector: Vec3A) -> u64 {
    // Adding zero turns a negative zero into a positive one.
    let [x, y, z] = (vector + 0.0).to_array().map(f32::to_bits).map(u64::from);
    mix(mix(hash ^ x << 32) ^ y << 32 ^ z)
}

/// The output function of SplitMix64, in which every bit of the input affects all of the output.
pub(super) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

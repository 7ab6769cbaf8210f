//! Finds the corners of a union of boxes, by k-d subdivision with coordinate compression.
//!
//! The planes of the boxes' faces cut space into a grid of cells, each wholly full or empty. A
//! corner is a point of that grid where the eight cells around it vary along all three axes. The
//! whole grid may be vast, so it is halved again and again. Each half keeps only the boxes that
//! reach into it and the planes that those use, and is dropped if one box fills it. A block that
//! has become small is rasterised, with a word for each row of cells.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use glam::IVec3;
use polyvm_vm::{Control, Fault};

use super::sorted_and_distinct;
use crate::text::grouped;

/// A row of cells must fit in a word, and has one cell more than it has planes.
const MAX_RASTER_PLANES: usize = u64::BITS as usize - 1;

/// The most corners that one solid may have. Its STL would pass 2 GB.
const MAX_CORNERS: usize = 20_000_000;

/// A box that is added to the solid, or cut from all that is added.
#[derive(Clone, Copy)]
pub(super) struct Cuboid {
    pub low: IVec3,
    pub high: IVec3,
    pub is_cut: bool,
}

/// A vertex of the solid.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub at: IVec3,
    /// A bit for each octant that is full. Bits 0, 1 and 2 of its index are set for +x, +y and +z.
    pub octants: u8,
}

/// A part of the grid.
struct Block {
    /// The coordinates of the planes along each axis. Plane `k` parts cell `k` from cell `k + 1`.
    planes: [Vec<i32>; 3],
    /// Each covers the cells from `low` up to, but not including, `high`. The cuts come last.
    cuboids: Vec<Cuboid>,
}

/// The corners of the solid, in an order that does not depend on the number of threads.
pub(super) fn find_corners(
    mut cuboids: Vec<Cuboid>,
    control: &Control,
) -> Result<Vec<Corner>, Fault> {
    if !cuboids.is_sorted_by_key(|cuboid| cuboid.is_cut) {
        cuboids.sort_by_key(|cuboid| cuboid.is_cut);
    }
    let planes = [0, 1, 2].map(|axis| {
        let faces = cuboids.iter();
        let planes = sorted_and_distinct(faces.flat_map(|it| [it.low[axis], it.high[axis]]));
        let cell_after = |face| planes.partition_point(|&plane| plane <= face) as i32;
        for Cuboid { low, high, .. } in &mut cuboids {
            low[axis] = cell_after(low[axis]);
            high[axis] = cell_after(high[axis]);
        }
        planes
    });
    Block { planes, cuboids }.corners(control, &AtomicUsize::new(0))
}

impl Block {
    /// The block's corners. `found` counts those of all blocks.
    fn corners(self, control: &Control, found: &AtomicUsize) -> Result<Vec<Corner>, Fault> {
        control.check()?;
        let plane_counts = self.cell_counts() - 1;
        if plane_counts.min_element() == 0 {
            return Ok(Vec::new());
        }
        let axis = plane_counts.max_position();
        let count = self.planes[axis].len();
        if count <= MAX_RASTER_PLANES {
            let corners = self.rasterised_corners();
            if found.fetch_add(corners.len(), Relaxed) + corners.len() > MAX_CORNERS {
                let limit = grouped(MAX_CORNERS as u64);
                let problem = "these boxes make more corners than the limit of";
                return Err(format!("{problem} {limit} for one solid").into());
            }
            return Ok(corners);
        }

        let low = self.slice(axis, 0, count / 2);
        let high = self.slice(axis, count / 2, count);
        drop(self);
        let (low, high) = rayon::join(
            || low.corners(control, found),
            || high.corners(control, found),
        );
        let mut corners = low?;
        corners.extend(high?);
        Ok(corners)
    }

    fn cell_counts(&self) -> IVec3 {
        IVec3::from(self.planes.each_ref().map(|planes| planes.len() as i32)) + 1
    }

    /// The part that has the planes from `start` up to `end` along `axis`.
    fn slice(&self, axis: usize, start: usize, end: usize) -> Self {
        let mut planes = self.planes.clone();
        planes[axis] = planes[axis][start..end].to_vec();
        let clipped = self.cuboids.iter().filter_map(|&(mut cuboid)| {
            let clip = |cell: i32| cell.clamp(start as i32, end as i32 + 1) - start as i32;
            cuboid.low[axis] = clip(cuboid.low[axis]);
            cuboid.high[axis] = clip(cuboid.high[axis]);
            (cuboid.low[axis] < cuboid.high[axis]).then_some(cuboid)
        });
        let cuboids = clipped.collect();

        let mut block = Self { planes, cuboids };
        block.drop_hidden_cuboids();
        for axis in 0..3 {
            block.drop_unused_planes(axis);
        }
        block
    }

    /// Drops the boxes that cannot change the solid here, because another fills the whole block
    /// or because there is nothing for them to cut.
    fn drop_hidden_cuboids(&mut self) {
        let cells = self.cell_counts();
        let fills = |cuboid: &&Cuboid| cuboid.low == IVec3::ZERO && cuboid.high == cells;
        let first_cut = self.cuboids.partition_point(|cuboid| !cuboid.is_cut);
        match self.cuboids.iter().rfind(fills) {
            Some(&filler) if !filler.is_cut => drop(self.cuboids.splice(..first_cut, [filler])),
            None if first_cut > 0 => {}
            _ => self.cuboids.clear(),
        }
    }

    /// Drops the planes along `axis` in which no box has a face, and numbers the cells anew.
    fn drop_unused_planes(&mut self, axis: usize) {
        // Boundary `k` comes before cell `k`, so the first and the last are the block's own sides.
        let planes = &mut self.planes[axis];
        let mut is_used = vec![false; planes.len() + 2];
        is_used[planes.len() + 1] = true;
        for cuboid in &self.cuboids {
            is_used[cuboid.low[axis] as usize] = true;
            is_used[cuboid.high[axis] as usize] = true;
        }

        let mut renumbered = vec![0; is_used.len()];
        for boundary in 1..is_used.len() {
            renumbered[boundary] = renumbered[boundary - 1] + i32::from(is_used[boundary]);
        }
        for Cuboid { low, high, .. } in &mut self.cuboids {
            low[axis] = renumbered[low[axis] as usize];
            high[axis] = renumbered[high[axis] as usize];
        }
        let mut is_kept = is_used[1..].iter();
        planes.retain(|_| is_kept.next() == Some(&true));
    }

    /// A bit for each cell that is full. A row runs along x, and the rows are ordered by z and y.
    fn rasterise(&self) -> Vec<u64> {
        let cells = self.cell_counts();
        let mut rows = vec![0; (cells.y * cells.z) as usize];
        for &Cuboid { low, high, is_cut } in &self.cuboids {
            let covered = (u64::MAX >> (u64::BITS as i32 - (high.x - low.x))) << low.x;
            let added = if is_cut { 0 } else { covered };
            for z in low.z..high.z {
                let layer = &mut rows[(z * cells.y) as usize..];
                for row in &mut layer[low.y as usize..high.y as usize] {
                    *row = *row & !covered | added;
                }
            }
        }
        rows
    }

    fn rasterised_corners(&self) -> Vec<Corner> {
        let [xs, ys, zs] = &self.planes;
        let rows = self.rasterise();
        let row = |y: usize, z: usize| rows[z * (ys.len() + 1) + y];
        let real_planes = (1 << xs.len()) - 1;

        let mut corners = Vec::new();
        for (k, &z) in zs.iter().enumerate() {
            for (j, &y) in ys.iter().enumerate() {
                // Each mask has a bit for every plane along x, at which the cells vary that way.
                let around = [row(j, k), row(j + 1, k), row(j, k + 1), row(j + 1, k + 1)];
                let [a, b, c, d] = around;
                let either_side = |cells: u64| cells | cells >> 1;
                let along_x = (a ^ a >> 1) | (b ^ b >> 1) | (c ^ c >> 1) | (d ^ d >> 1);
                let along_y = either_side((a ^ b) | (c ^ d));
                let along_z = either_side((a ^ c) | (b ^ d));

                let mut remaining = along_x & along_y & along_z & real_planes;
                while remaining != 0 {
                    let i = remaining.trailing_zeros() as usize;
                    remaining &= remaining - 1;
                    let [a, b, c, d] = around.map(|row| (row >> i & 0b11) as u8);
                    corners.push(Corner {
                        at: IVec3::new(xs[i], y, z),
                        octants: a | b << 2 | c << 4 | d << 6,
                    });
                }
            }
        }
        corners
    }
}

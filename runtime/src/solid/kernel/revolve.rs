//! Solids of revolution.
//!
//! The kernel makes one vertex of each corner that is on the axis. If two such corners coincide, or
//! one lies between two others, some vertex is left without a triangle, and a corner that misses
//! the axis by rounding becomes a pinhole. Each changes the genus, so profiles are tidied first.

use glam::DVec2;
use manifold_rust::edge_op::cleanup_topology;
use manifold_rust::manifold::Manifold;
use manifold_rust::types::Polygons;
use polyvm_vm::Fault;

use super::linalg::vec2;
use super::outlines::Outlines;
use super::snap::tolerance;
use super::{Body, Region};
use crate::Bounds;
use crate::solid::tree::Purpose;

impl Region {
    /// Sweeps the part with x > 0 about the y axis, which becomes the z axis.
    pub(crate) fn revolve(&self, facets: i32, degrees: f64) -> Result<Body, Fault> {
        let Some(bounds) = self.evaluated(Purpose::Model).bounds() else {
            return Ok(Body::default());
        };
        let profile = profile(self.polygons(), bounds);
        let mut mesh = Manifold::revolve(&profile, facets, degrees).into_impl();

        // A lone corner on the axis joins two cones at their tips, and each needs its own vertex.
        cleanup_topology(&mut mesh);
        mesh.remove_unreferenced_verts();
        mesh.sort_geometry();
        Body::checked(Manifold::from_impl(mesh))
    }
}

/// The part of the polygons with x ≥ 0, with the corners that are nearly on the axis put on it.
fn profile(mut polygons: Polygons, bounds: Bounds) -> Polygons {
    let tolerance = tolerance(bounds);
    for corner in polygons.iter_mut().flatten() {
        if corner.x.abs() <= tolerance {
            corner.x = 0.0;
        }
    }

    if bounds.low.x < -tolerance {
        let far = bounds.high.x.max(0.0) + 1.0;
        let low = bounds.low.y - 1.0;
        let high = bounds.high.y + 1.0;
        let corners = [(0.0, low), (far, low), (far, high), (0.0, high)];
        let half_plane = vec![corners.map(DVec2::from).map(vec2).to_vec()];
        let clipped = Outlines::from(polygons).intersection(&half_plane.into());
        polygons = clipped.0.to_vec();
    }
    polygons
}

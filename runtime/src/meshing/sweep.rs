//! Carries a region along a path, by parallel transport.
//!
//! At each corner of the path, the region's frame turns by the least rotation that takes the one
//! segment to the next, so it never twists about the path. The two prisms meet in the plane that
//! halves the corner, where their edges cross: a mitre.

use std::f64::consts::FRAC_1_SQRT_2;

use glam::{DMat3, DQuat, DVec3};

use super::{Outline, add_caps, add_quad};
use crate::Mesh;
use crate::text::point;

/// Points that differ by less than this share of the path's length are one point. A circle that is
/// computed with sines closes only so nearly.
const SAME_POINT: f64 = 1e-9;

/// A path must turn by less than about 179°, or its mitre would be over a hundred widths long.
const MIN_TURN_COSINE: f64 = -0.9998;

/// The ends of a closed path are joined if the frame comes back to within this of how it set out.
const SAME_FRAME: f64 = 1e-6;

/// The solid that `outlines` sweep out along `path`. It may cross itself.
pub(crate) fn sweep(outlines: &[Outline], mut path: Vec<DVec3>) -> Result<Mesh, String> {
    let length: f64 = path.windows(2).map(|ends| ends[0].distance(ends[1])).sum();
    let is_same = |a: DVec3, b: DVec3| a.distance(b) <= SAME_POINT * length;
    path.dedup_by(|a, b| is_same(*a, *b));
    if path.len() < 2 {
        return Err("a path needs at least two different points".to_owned());
    }

    // Each segment has a frame, whose z axis runs along it.
    let mut frames = vec![first_frame((path[1] - path[0]).normalize())];
    for ends in path[1..].windows(2) {
        let frame = transported(frames[frames.len() - 1], (ends[1] - ends[0]).normalize());
        frames.push(frame.ok_or_else(|| {
            format!(
                "the path turns back on itself at {}",
                point(&ends[0].to_array())
            )
        })?);
    }
    let first = frames[0];
    let last = frames[frames.len() - 1];
    let is_loop = is_same(path[0], path[path.len() - 1])
        && transported(last, first.z_axis).is_some_and(|back| back.abs_diff_eq(first, SAME_FRAME));

    // There is a ring of vertices at each point of the path.
    let mut mesh = Mesh::default();
    let mut arrival = if is_loop { last } else { first };
    for (&at, frame) in path.iter().zip(&frames) {
        add_ring(&mut mesh, outlines, at, *frame, arrival.z_axis);
        arrival = *frame;
    }
    let ring_len = outlines.iter().map(Vec::len).sum::<usize>() as u32;
    let segment_count = frames.len() as u32;
    if !is_loop {
        add_ring(&mut mesh, outlines, path[path.len() - 1], last, last.z_axis);
        add_caps(
            &mut mesh,
            (outlines, 0),
            (outlines, segment_count * ring_len),
        );
    }

    let ring_count = segment_count + u32::from(!is_loop);
    for segment in 0..segment_count {
        let near = segment * ring_len;
        let far = (segment + 1) % ring_count * ring_len;
        let mut start = 0;
        for len in outlines.iter().map(|outline| outline.len() as u32) {
            for corner in 0..len {
                let from = start + corner;
                let to = start + (corner + 1) % len;
                add_quad(&mut mesh, [near + from, near + to, far + to, far + from]);
            }
            start += len;
        }
    }
    Ok(mesh)
}

/// How the region lies at the start. On a steep path it is tilted from the xy plane as little as
/// it can be, as in an extrusion. On a shallow one its y axis points up.
fn first_frame(direction: DVec3) -> DMat3 {
    let up = if direction.z.abs() > FRAC_1_SQRT_2 {
        DQuat::from_rotation_arc(DVec3::Z * direction.z.signum(), direction) * DVec3::Y
    } else {
        DVec3::Z
    };
    frame_along(direction, up)
}

/// The frame whose z axis is `direction`, and whose y axis is as near to `up` as it can be.
fn frame_along(direction: DVec3, up: DVec3) -> DMat3 {
    let across = up.cross(direction).normalize();
    DMat3::from_cols(across, direction.cross(across), direction)
}

/// `frame` turned by the least rotation to run along `direction`, unless that is a U-turn.
fn transported(frame: DMat3, direction: DVec3) -> Option<DMat3> {
    (frame.z_axis.dot(direction) > MIN_TURN_COSINE).then(|| {
        // To a vector across the path, that rotation is the same as a reflection in the mitre.
        let mitre_normal = (frame.z_axis + direction).normalize();
        frame_along(direction, frame.y_axis.reflect(mitre_normal))
    })
}

/// Adds the corners of the region at the point `at`, where the path arrives along `arrival` and
/// leaves in `frame`. Each is slid along the path into the plane of the mitre.
fn add_ring(mesh: &mut Mesh, outlines: &[Outline], at: DVec3, frame: DMat3, arrival: DVec3) {
    let mitre_normal = arrival + frame.z_axis;
    for corner in outlines.iter().flatten() {
        let offset = frame * corner.extend(0.0);
        let slide = offset.dot(mitre_normal) / frame.z_axis.dot(mitre_normal);
        mesh.vertices.push(at + offset - slide * frame.z_axis);
    }
}

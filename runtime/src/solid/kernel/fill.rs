//! Fills several outlines together by a fill rule. The kernel can do that only for one outline, so
//! this asks Clipper, on which the kernel's regions are built.

use clipper2_rust::{PathsD, Point, union_subjects_d};
use glam::DVec2;
use manifold_rust::cross_section::CrossSection;
use manifold_rust::linalg::Vec2;

use super::Region;

/// The decimal places that Clipper keeps. They are as many as the kernel has it keep.
const DECIMALS: i32 = 8;

/// Which points a set of outlines encloses, given how many times they wind around the point.
#[derive(Clone, Copy)]
pub(crate) enum FillRule {
    EvenOdd,
    NonZero,
}

impl Region {
    pub(crate) fn filled(outlines: &[Vec<DVec2>], rule: FillRule) -> Self {
        let rule = match rule {
            FillRule::EvenOdd => clipper2_rust::FillRule::EvenOdd,
            FillRule::NonZero => clipper2_rust::FillRule::NonZero,
        };
        let paths: PathsD = outlines
            .iter()
            .map(|outline| outline.iter().map(|at| Point::new(at.x, at.y)).collect())
            .collect();
        let polygons = union_subjects_d(&paths, rule, DECIMALS)
            .iter()
            .map(|path| path.iter().map(|at| Vec2::new(at.x, at.y)).collect())
            .collect();
        CrossSection::new(polygons).into()
    }
}

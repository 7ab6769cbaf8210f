//! Products: the named outputs that a program's `produce` blocks make.

use std::sync::Arc;

use glam::DVec2;

use crate::solid::{Body, Region};
use crate::text::{counted, rounded};
use crate::{Geometry, Part, Rgba};

/// Solids have no colour of their own, so pictures show them all in this amber.
const SOLID_COLOR: u32 = 0xe8a33d;

/// What one `produce` block has made. Each of its three contents goes to a file of its own.
#[derive(Default)]
pub struct Product {
    pub name: String,
    /// The union of the block's solids, unless that is empty.
    pub solid: Option<Body>,
    /// The block's numbers, strings and other values that have a text, one on each line.
    pub text: Option<String>,
    /// The block's remaining values, each dumped as a tree in the original's "twist" format.
    pub twist: Option<String>,
    /// The slices among those values, for a format that draws them.
    pub slices: Vec<Region>,
}

impl Product {
    /// The name of the product that holds the solid last shown in the REPL.
    pub const SHOWN: &str = "shown";

    /// The product that holds a solid which is being shown.
    pub(super) fn shown(body: Body) -> Self {
        Self {
            name: Self::SHOWN.to_owned(),
            solid: (body.triangle_count() > 0).then_some(body),
            ..Self::default()
        }
    }

    /// The solid as a part of a scene.
    pub(crate) fn part(&self) -> Option<Part> {
        let mesh = self.solid.as_ref()?.mesh();
        Some(Part {
            geometry: Geometry::Mesh(Arc::new(mesh)),
            transform: Default::default(),
            color: Rgba::from_hex(SOLID_COLOR),
        })
    }

    /// The outlines of all its slices together.
    pub fn outlines(&self) -> Vec<Vec<DVec2>> {
        Region::union_of(&self.slices).outlines()
    }

    /// A summary in one line, for the user.
    pub fn describe(&self) -> String {
        let mut contents = Vec::new();
        if let Some(body) = &self.solid {
            contents.push(describe_body(body));
        }
        for (text, what) in [(&self.text, "text"), (&self.twist, "twist")] {
            if let Some(text) = text {
                let lines = counted(text.lines().count() as u64, "line");
                contents.push(format!("{lines} of {what}"));
            }
        }

        if contents.is_empty() {
            "nothing".to_owned()
        } else {
            contents.join("; ")
        }
    }
}

/// The volume, bounds and size of a mesh, for the user.
pub(super) fn describe_body(body: &Body) -> String {
    let Some(bounds) = body.bounds() else {
        return "empty".to_owned();
    };
    let volume = rounded(body.volume(), 4);
    let triangles = counted(body.triangle_count() as u64, "triangle");
    format!("volume {volume}, from {bounds}, {triangles}")
}

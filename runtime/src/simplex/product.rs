//! Products: the named outputs that a program's `produce` blocks make.

use std::sync::Arc;

use glam::DVec2;
use polyvm_vm::Fault;

use crate::solid::weld::{keep_vertices_apart, would_weld};
use crate::solid::{Body, Kernel, Provenance, Region, Solid};
use crate::text::{counted, rounded};
use crate::{Geometry, Mesh, Part, Rgba};

/// The amber of a solid that has been given no colour.
const SOLID_COLOR: u32 = 0xe8a33d;

/// What one `produce` block has made. Each of its three contents goes to a file of its own.
#[derive(Default)]
pub struct Product {
    pub name: String,
    /// The union of the block's solids, unless that is empty.
    pub solid: Option<Body>,
    /// The same solid, divided into a part for each colour.
    pub(super) colors: Vec<(Rgba, Body)>,
    /// The calls that made the solid, if the program was compiled to record them.
    pub(crate) provenance: Provenance,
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
    pub(super) fn shown(solid: &Solid, kernel: &Kernel) -> Result<Self, Fault> {
        let mut product = Self {
            name: Self::SHOWN.to_owned(),
            ..Self::default()
        };
        product.set_solid(solid, kernel)?;
        Ok(product)
    }

    /// Evaluates `solid`, and makes it the product's.
    pub(super) fn set_solid(&mut self, solid: &Solid, kernel: &Kernel) -> Result<(), Fault> {
        let whole = solid.body(kernel)?;
        if whole.triangle_count() == 0 {
            return Ok(());
        }

        let shown = |solid: &Solid| solid.color().unwrap_or(Rgba::from_hex(SOLID_COLOR));
        if solid.has_several_colors() {
            for part in solid.colored_parts(kernel)? {
                self.colors.push((shown(&part), part.body(kernel)?));
            }
            self.colors.retain(|(_, body)| body.triangle_count() > 0);
        }
        if self.colors.len() < 2 {
            let color = self.colors.pop().map_or(shown(solid), |(color, _)| color);
            self.colors.push((color, whole.clone()));
        }
        self.solid = Some(whole);
        self.provenance = solid.provenance().clone();
        Ok(())
    }

    /// The solid as parts of a scene, one for each colour.
    pub(crate) fn parts(&self) -> Vec<Part> {
        parts_of(&self.colors)
    }

    /// The solid as one part, whatever its colours.
    pub(crate) fn whole_part(&self) -> Option<Part> {
        parts_of(&[(self.colors.first()?.0, self.solid.clone()?)]).pop()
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
        if self.colors.len() > 1 {
            contents.push(counted(self.colors.len() as u64, "colour"));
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

/// Parts that stay watertight when a reader welds their vertices by position. Their coordinates
/// keep full precision unless two vertices would be welded.
fn parts_of(bodies: &[(Rgba, Body)]) -> Vec<Part> {
    let mut meshes: Vec<Mesh> = bodies.iter().map(|(_, body)| body.mesh()).collect();
    if would_weld(&meshes) {
        keep_vertices_apart(&mut meshes);
    }
    let parts = meshes
        .into_iter()
        .zip(bodies)
        .map(|(mesh, &(color, _))| Part {
            geometry: Geometry::Mesh(Arc::new(mesh)),
            transform: Default::default(),
            color,
        });
    parts.collect()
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

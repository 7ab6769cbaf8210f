//! The choices that a model is written with.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use polyvm_export::{
    CameraPose, Format, MeshOptions, Quality, Request, Template, UpAxis, Viewpoint,
};

use crate::Error;
use crate::error::usage_error;
use crate::names::find_format;

/// In pixels. A square picture of the longest side already takes a gigabyte, at four bytes a pixel.
pub const PICTURE_SIDES: RangeInclusive<u32> = 1..=16_384;

/// Wide enough for any real object, and it keeps out zero, infinity and NaN.
pub const LENGTHS: RangeInclusive<f64> = 1e-9..=1e9;

/// How to write a model. Each field is the option of `polyvm run` with the same name, and each
/// format heeds those that concern it. Start from [`ExportOptions::default`] and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The name of a format, such as `stl`, in place of the one that the file's extension tells.
    pub format: Option<String>,
    /// A Structure Synth `.rendertemplate` to write an EisenScript through, in place of a format.
    pub template: Option<PathBuf>,
    /// The width and height of a picture, in pixels.
    pub size: Option<[u32; 2]>,
    /// Where a picture is taken from, as in `"top".parse()` or `"30,20".parse()`.
    pub view: Option<Viewpoint>,
    /// The whole camera, in place of `view`. It is parsed from `EYE:TARGET:UP:ANGLE`, as in
    /// `"4,3,9:0,0,0:0,1,0:30".parse()`.
    pub camera: Option<CameraPose>,
    /// Whether a picture has no perspective.
    pub orthographic: bool,
    /// Whether a picture has no background.
    pub transparent: bool,
    /// The one Blox structure that a picture shows, counting from 1.
    pub solution: Option<NonZeroUsize>,
    /// How long to work on a picture.
    pub quality: Option<Quality>,
    /// The axis of a mesh file along which the model's own up is to lie. By default that is +z in
    /// 3MF and +y in GLB, and other formats keep the script's axes.
    pub up: Option<UpAxis>,
    /// What every coordinate in a mesh file is multiplied by.
    pub scale: Option<f64>,
    /// The sides of round shapes, in place of [`Options::detail`](crate::Options::detail). It comes
    /// too late for Simplex, whose shapes get their sides as the script runs.
    pub detail: Option<u32>,
    /// Whether an OBJ has its colours in linear light, and not in sRGB.
    pub linear_colors: bool,
    /// Whether an OBJ has its colours on its vertices, and not in an MTL file.
    pub vertex_colors: bool,
    /// Whether a mesh of a Zome model has the shapes of the real balls and struts.
    pub real_parts: bool,
    /// Whether a GLB stores repeated shapes once.
    pub instanced: bool,
    /// Whether the parts are united in one watertight mesh, for printing.
    pub solid: bool,
    /// The length in millimetres that the solid's longest side is scaled to.
    pub fit: Option<f64>,
    /// The thickness in millimetres of struts, lines, grids and dots in the solid.
    pub thickness: Option<f64>,
}

impl ExportOptions {
    /// Fails if a value is out of range, or makes no sense beside another.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let mut sides = self.size.iter().flatten();
        if !sides.all(|side| PICTURE_SIDES.contains(side)) {
            let (least, most) = PICTURE_SIDES.into_inner();
            return Err(usage_error(format!(
                "`size` takes sides from {least} to the limit of {most}"
            )));
        }
        if self.format.is_some() && self.template.is_some() {
            return Err(usage_error("`format` cannot be used with `template`"));
        }
        if self.real_parts && self.thickness.is_some() {
            return Err(usage_error("`real_parts` cannot be used with `thickness`"));
        }

        for (name, length) in [("fit", self.fit), ("thickness", self.thickness)] {
            if length.is_some() && !self.solid {
                return Err(usage_error(format!("`{name}` needs `solid`")));
            }
            if length.is_some_and(|length| !LENGTHS.contains(&length)) {
                let (least, most) = LENGTHS.into_inner();
                return Err(usage_error(format!(
                    "`{name}` takes a length from {least:e} to {most:e}"
                )));
            }
        }
        Ok(())
    }

    /// The format that `format` or `template` chooses, if either does.
    pub(crate) fn chosen_format(&self) -> Result<Option<&'static Format>, Error> {
        match &self.format {
            Some(name) => find_format(name).map(Some),
            None => Ok(self.template.is_some().then_some(Template::FORMAT)),
        }
    }

    /// Gives `request` the options that the formats read.
    pub(crate) fn apply_to(&self, request: &mut Request) {
        request.size = self.size;
        request.viewpoint = self.view;
        request.camera = self.camera;
        request.is_orthographic = self.orthographic;
        request.is_transparent = self.transparent;
        request.solution = self.solution;
        request.quality = self.quality;
        request.instanced = self.instanced;
        request.mesh = MeshOptions {
            up: self.up,
            scale: self.scale,
            detail: self.detail.or(request.mesh.detail),
            linear_colors: self.linear_colors,
            vertex_colors: self.vertex_colors,
            real_parts: self.real_parts,
        };
    }
}

//! The options that say how a model is written, which `polyvm run` and the REPL's `:export` share.
//!
//! clap turns doc comments into the text of `--help`, so notes for the reader of this file are
//! plain comments.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use polyvm_export::FORMATS;
use polyvm_session::export_options::{LENGTHS, PICTURE_SIDES};
use polyvm_session::{CameraPose, ExportOptions, Quality, UpAxis, Viewpoint};

#[derive(Args)]
pub(crate) struct ExportArgs {
    /// The format for `-o -`, or in place of the extension's
    #[arg(long, ignore_case = true, value_parser = formats())]
    format: Option<String>,
    /// EisenScript: write the model through a Structure Synth .rendertemplate
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    template: Option<PathBuf>,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    mesh: MeshArgs,
    #[command(flatten)]
    solid: SolidArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Pictures")]
struct PictureArgs {
    /// The size of a picture
    #[arg(long, value_name = "WxH", value_parser = parse_picture_size)]
    size: Option<[u32; 2]>,
    /// Take the picture from front, back, left, right, top or bottom, or from AZIMUTH,ELEVATION in
    /// degrees
    #[arg(long, value_name = "FROM", allow_hyphen_values = true)]
    view: Option<Viewpoint>,
    /// Take the picture from EYE towards TARGET, with UP upwards and ANGLE degrees from top to
    /// bottom. The first three are each X,Y,Z
    #[arg(long, value_name = "EYE:TARGET:UP:ANGLE", allow_hyphen_values = true)]
    #[arg(conflicts_with = "view")]
    camera: Option<CameraPose>,
    /// Take the picture without perspective
    #[arg(long)]
    orthographic: bool,
    /// Give the picture no background
    #[arg(long)]
    transparent: bool,
    /// Blox: put only this structure in a PNG, counting from 1
    #[arg(long, value_name = "N")]
    solution: Option<NonZeroUsize>,
    /// How long to work on a picture: draft, normal, high or best [default: normal, or what the
    /// script asks for]
    #[arg(long, value_name = "Q")]
    quality: Option<Quality>,
}

#[derive(Args)]
#[command(next_help_heading = "Mesh files")]
struct MeshArgs {
    /// Turn the model so that its own up is along this axis [default: z in 3MF, y in GLB, and
    /// otherwise as in the script]
    #[arg(long, value_name = "y|z")]
    up: Option<UpAxis>,
    /// Multiply every coordinate by this
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    scale: Option<f64>,
    /// OBJ: write colours in linear light, as Blender reads an MTL file, and not in sRGB
    #[arg(long, alias = "linear-colours")]
    linear_colors: bool,
    /// OBJ: put the colours on the vertices, and write no MTL file
    #[arg(long, alias = "vertex-colours")]
    vertex_colors: bool,
    /// Zomic: give balls their holes and struts their sections, as in a picture
    #[arg(long, conflicts_with = "thickness")]
    real_parts: bool,
    /// GLB: store repeated shapes once. The file is smaller, but fewer programs read it well
    #[arg(long)]
    instanced: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Printing")]
struct SolidArgs {
    /// Unite an EisenScript, Zomic or Blox model into one watertight mesh
    #[arg(long = "solid", id = "solid")]
    is_wanted: bool,
    /// Scale the solid so that its longest side is this many millimetres
    #[arg(long, value_name = "MM", requires = "solid", value_parser = parse_length)]
    fit: Option<f64>,
    /// The thickness of struts, lines, grids and dots in the solid, in millimetres
    #[arg(long, value_name = "T", requires = "solid", value_parser = parse_length)]
    thickness: Option<f64>,
}

impl ExportArgs {
    pub fn options(&self) -> ExportOptions {
        let mut options = ExportOptions::default();
        options.format = self.format.clone();
        options.template = self.template.clone();
        options.size = self.picture.size;
        options.view = self.picture.view;
        options.camera = self.picture.camera;
        options.orthographic = self.picture.orthographic;
        options.transparent = self.picture.transparent;
        options.solution = self.picture.solution;
        options.quality = self.picture.quality;
        options.up = self.mesh.up;
        options.scale = self.mesh.scale;
        options.linear_colors = self.mesh.linear_colors;
        options.vertex_colors = self.mesh.vertex_colors;
        options.real_parts = self.mesh.real_parts;
        options.instanced = self.mesh.instanced;
        options.solid = self.solid.is_wanted;
        options.fit = self.solid.fit;
        options.thickness = self.solid.thickness;
        options
    }
}

/// Accepts the name or the extension of any format.
fn formats() -> PossibleValuesParser {
    let values = FORMATS.iter().map(|format| {
        PossibleValue::new(format.name)
            .alias(format.extension)
            .help(format.about)
    });
    values.into()
}

fn parse_picture_size(text: &str) -> Result<[u32; 2], String> {
    if let Some((width, height)) = text.split_once(['x', 'X'])
        && let Ok(width) = width.parse()
        && let Ok(height) = height.parse()
        && PICTURE_SIDES.contains(&width)
        && PICTURE_SIDES.contains(&height)
    {
        return Ok([width, height]);
    }
    let (least, most) = PICTURE_SIDES.into_inner();
    Err(format!(
        "write WIDTHxHEIGHT, as in 1024x768, each from {least} to the limit of {most}"
    ))
}

fn parse_length(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(length) if LENGTHS.contains(&length) => Ok(length),
        _ => {
            let (least, most) = LENGTHS.into_inner();
            Err(format!("write a length from {least:e} to {most:e}"))
        }
    }
}

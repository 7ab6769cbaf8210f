//! PNG. A model is ray traced, and a plane figure is its SVG rasterised.
//!
//! A [`framing`] places the [`camera`], [`items`] turns the model into [`shape`]s and copies of
//! groups, and the [`bvh`] finds which of those a ray meets. Together they make a [`stage`].
//! [`lighting`] says how things look, the [`tracer`] finds the light along a packet of rays, and a
//! [`tile`] decides how many rays its pixels need. The [`film`] puts the tiles together, and has
//! their shadows [`denoise`]d.
//!
//! A script may ask for mirrors, a lens or [`phong`] shading. Its camera rays then go to
//! [`whitted`] instead, and other pictures pay nothing for those.

mod aabb;
mod band;
mod bvh;
mod camera;
mod denoise;
mod extents;
mod film;
mod framing;
mod intersect;
mod items;
mod lighting;
mod materials;
mod meshes;
mod phong;
mod ray;
mod row;
mod sampling;
mod shape;
mod sheet;
mod sightings;
mod simd;
mod solutions;
mod stage;
mod tile;
mod tracer;
mod vector;
mod whitted;

use std::io::{self, Write};

use image::{DynamicImage, GenericImageView};
use polyvm_runtime::Scene;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub use self::framing::Framing;
pub use self::sheet::ContactSheet;
pub use self::stage::Stage;
use crate::JobControl;
use crate::format::{Capability, Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "png",
    extension: "png",
    about: "a picture",
    languages: Languages::All,
    capabilities: &[
        Capability::UnitedSolid,
        Capability::Picture,
        Capability::Groups,
    ],
    method: Method::WholeScene(write),
};

/// The tracer is inlined into a few large functions. Unoptimised, those need more stack than the
/// 2 MB that a thread has by default.
const STACK_BYTES: usize = 16 << 20;

/// Higher levels of compression take longer than tracing a simple picture, and save little.
const DEFLATE_LEVEL: u8 = 3;

/// The size of the chunks in which a PNG holds its compressed pixels.
const CHUNK_BYTES: usize = 1 << 16;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let chosen = solutions::chosen(scene, request)?;
    let scene = chosen.as_ref().unwrap_or(scene);
    if scene.figure().is_some() {
        return encode_image(&vector::figure(scene, request)?, out);
    }
    if let Some(sheet) = solutions::sheet(scene, request)? {
        return sheet.write(out);
    }
    let stage = Stage::new(scene, request, None)?;
    encode(stage.size(), request.is_transparent, out, |pixels| {
        stage.trace(0.0, pixels)
    })
}

/// The picture in memory, for a caller that has more to draw.
fn render(scene: &Scene, request: &Request) -> io::Result<DynamicImage> {
    if scene.figure().is_some() {
        return vector::figure(scene, request);
    }
    Stage::new(scene, request, None)?.picture(0.0)
}

fn thread_pool(job_control: &JobControl) -> io::Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(job_control.threads);
    builder.stack_size(STACK_BYTES).build().map_err(|_| {
        io::Error::other(
            "the system refuses the threads to draw with; ask for fewer with `--threads`",
        )
    })
}

pub(crate) fn encode_image(image: &DynamicImage, out: &mut dyn Write) -> io::Result<()> {
    encode(
        image.dimensions().into(),
        image.has_alpha(),
        out,
        |pixels| pixels.write_all(image.as_bytes()),
    )
}

/// An encoder for pictures of red, green and blue bytes in sRGB, with or without alpha.
pub(crate) fn png_encoder<W: Write>(
    out: W,
    [width, height]: [u32; 2],
    has_alpha: bool,
) -> png::Encoder<'static, W> {
    let mut encoder = png::Encoder::new(out, width, height);
    encoder.set_color(if has_alpha {
        png::ColorType::Rgba
    } else {
        png::ColorType::Rgb
    });
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder.set_deflate_compression(png::DeflateCompression::Level(DEFLATE_LEVEL));
    encoder.set_filter(png::Filter::Adaptive);
    encoder
}

/// Writes a PNG of the bytes that `draw` writes, compressing them as they come.
fn encode(
    size: [u32; 2],
    has_alpha: bool,
    out: &mut dyn Write,
    draw: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // The file is gathered first, since the encoder would hide the cause of a failed write, and
    // would finish the file even if drawing fails.
    let mut file = Vec::new();
    let mut writer = png_encoder(&mut file, size, has_alpha).write_header()?;
    let mut pixels = writer.stream_writer_with_size(CHUNK_BYTES)?;
    draw(&mut pixels)?;
    pixels.finish()?;
    writer.finish()?;
    out.write_all(&file)
}

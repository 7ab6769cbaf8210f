//! PNG. A model is ray traced, and a plane figure is its SVG rasterised.
//!
//! The [`camera`] frames the model, [`items`] turns it into [`shape`]s and copies of groups, and
//! the [`bvh`] finds which of those a ray meets. [`lighting`] says how things look, the [`tracer`]
//! finds the light along a packet of rays, and a [`tile`] decides how many rays its pixels need.
//! The [`film`] puts the tiles together, and has their shadows [`denoise`]d.

mod aabb;
mod band;
mod bvh;
mod camera;
mod denoise;
mod extents;
mod film;
mod intersect;
mod items;
mod lighting;
mod ray;
mod row;
mod sampling;
mod shape;
mod sheet;
mod simd;
mod tile;
mod tracer;
mod vector;

use std::io::{self, Write};

use image::RgbImage;
use polyvm_runtime::{Rgba, Scene};

use self::bvh::Bvh;
use self::camera::Camera;
use self::film::{Film, TracedRows};
use self::lighting::Lighting;
use self::sampling::Sampler;
pub use self::sheet::ContactSheet;
use crate::format::{Capability, Format, Languages, Method, Request};
use crate::request::DEFAULT_SIZE;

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

/// The rows of a band, for each thread. With fewer, threads would wait longer for the last row of
/// each band; with more, the band would leave the cache before it is denoised.
const BAND_ROWS_PER_THREAD: usize = 32;

/// Higher levels of compression take longer than tracing a simple picture, and save little.
const DEFLATE_LEVEL: u8 = 3;

/// The size of the chunks in which a PNG holds its compressed pixels.
const CHUNK_BYTES: usize = 1 << 16;

/// The backgrounds of models whose script sets none.
const SLATE: u32 = 0x2b303b;
const PAPER: u32 = 0xeef0f3;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    if scene.figure().is_some() {
        return encode_image(&vector::figure(scene, request)?, out);
    }
    let size = request.size.unwrap_or(DEFAULT_SIZE);
    encode(size, out, |pixels| trace(scene, request, size, pixels))
}

/// The picture in memory, for a caller that has more to draw.
fn render(scene: &Scene, request: &Request) -> io::Result<RgbImage> {
    if scene.figure().is_some() {
        return vector::figure(scene, request);
    }
    let [width, height] = request.size.unwrap_or(DEFAULT_SIZE);
    let mut pixels = Vec::new();
    trace(scene, request, [width, height], &mut pixels)?;
    Ok(RgbImage::from_raw(width, height, pixels).expect("every row has been traced"))
}

/// Traces a model, and writes its red, green and blue bytes to `out`, row by row.
fn trace(scene: &Scene, request: &Request, size: [u32; 2], out: &mut dyn Write) -> io::Result<()> {
    let job_control = &request.job_control;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(job_control.threads);
    let pool = pool.build().map_err(io::Error::other)?;
    let camera = pool.install(|| Camera::new(scene, size, request))?;
    let groups = items::items_of(scene, &camera, job_control)?;
    let bvh = pool.install(|| Bvh::new(&groups, job_control))?;

    let mut film = Film {
        size: size.map(|side| side as usize),
        lighting: &Lighting::new(camera, background(scene)),
        bvh: &bvh,
        groups: &groups,
        sampler: Sampler::new(request.quality),
        job_control,
        rows: TracedRows::default(),
    };
    let [_, height] = film.size;
    job_control.progress.begin("rows", Some(height as u64));

    // This thread compresses each band while the pool traces the next.
    let band_rows = BAND_ROWS_PER_THREAD * pool.current_num_threads();
    let mut finished = Vec::new();
    for top in (0..height).step_by(band_rows) {
        let mut next = Ok(Vec::new());
        pool.in_place_scope(|scope| {
            scope.spawn(|_| next = film.band(top..height.min(top + band_rows)));
            out.write_all(&finished)
        })?;
        finished = next?;
    }
    out.write_all(&finished)
}

fn background(scene: &Scene) -> Rgba {
    let default = if scene.prefers_dark_background() {
        SLATE
    } else {
        PAPER
    };
    scene.background().unwrap_or(Rgba::from_hex(default))
}

fn encode_image(image: &RgbImage, out: &mut dyn Write) -> io::Result<()> {
    encode(image.dimensions().into(), out, |pixels| {
        pixels.write_all(image)
    })
}

/// Writes a PNG of the red, green and blue bytes that `draw` writes, compressing them as they come.
fn encode(
    [width, height]: [u32; 2],
    out: &mut dyn Write,
    draw: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // The file is gathered first, since the encoder would hide the cause of a failed write, and
    // would finish the file even if drawing fails.
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::Level(DEFLATE_LEVEL));
    encoder.set_filter(png::Filter::Adaptive);
    let mut writer = encoder.write_header()?;
    let mut pixels = writer.stream_writer_with_size(CHUNK_BYTES)?;
    draw(&mut pixels)?;
    pixels.finish()?;
    writer.finish()?;
    out.write_all(&file)
}

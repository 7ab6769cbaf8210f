//! PNG. A model is ray traced, and a plane figure is its SVG rasterised.
//!
//! The [`camera`] frames the model, the [`bvh`] holds it as [`hittable`] shapes, [`lighting`] says
//! what a ray sees, and the [`film`] turns many rays into pixels.

mod bvh;
mod camera;
mod film;
mod hittable;
mod lighting;
mod sheet;
mod vector;

use std::io::{self, Write};

use image::RgbImage;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use polyvm_runtime::{Rgba, Scene};

use self::bvh::Bvh;
use self::camera::Camera;
use self::lighting::Lighting;
pub use self::sheet::ContactSheet;
use crate::format::{Capability, Format, Languages, Method, Request};
use crate::request::DEFAULT_SIZE;

pub(crate) static FORMAT: Format = Format {
    name: "png",
    extension: "png",
    about: "a picture",
    languages: Languages::All,
    capabilities: &[Capability::UnitedSolid, Capability::Picture],
    method: Method::WholeScene(|scene, request, out| encode(&render(scene, request)?, out)),
};

fn render(scene: &Scene, request: &Request) -> io::Result<RgbImage> {
    if scene.figure().is_some() {
        return vector::figure(scene, request);
    }
    let (size, supervision) = (request.size.unwrap_or(DEFAULT_SIZE), &request.supervision);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(supervision.threads)
        .build()
        .map_err(io::Error::other)?;
    let camera = Camera::new(scene, size, request)?;
    let shapes = bvh::shapes(scene, &camera, supervision)?;
    pool.install(|| {
        let lighting = Lighting::new(Bvh::new(shapes), camera, background(scene));
        film::trace_image(&lighting, size, request.quality, supervision)
    })
}

fn background(scene: &Scene) -> Rgba {
    let (slate, paper) = (Rgba::from_hex(0x2b303b), Rgba::from_hex(0xeef0f3));
    let is_dark = scene.prefers_dark_background();
    scene
        .background()
        .unwrap_or(if is_dark { slate } else { paper })
}

fn encode(image: &RgbImage, out: &mut dyn Write) -> io::Result<()> {
    let encoder =
        PngEncoder::new_with_quality(out, CompressionType::Level(4), FilterType::Adaptive);
    image
        .write_with_encoder(encoder)
        .map_err(|error| match error {
            image::ImageError::IoError(error) => error,
            error => io::Error::other(error),
        })
}

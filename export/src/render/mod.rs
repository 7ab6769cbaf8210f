//! PNG. A model is ray traced, and a plane figure is its SVG rasterised.
//!
//! The [`camera`] frames the model, the [`stage`] holds it as [`shape`]s that rays can hit, [`light`] says what a ray
//! sees, and the [`film`] turns many rays into pixels.

mod camera;
mod film;
mod light;
mod shape;
mod sheet;
mod stage;
mod vector;

use std::io::{self, Write};

use image::RgbImage;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use polyvm_runtime::{Content, Rgba, Scene};

use self::camera::Camera;
pub use self::camera::Viewpoint;
pub use self::film::Quality;
use self::light::Studio;
pub use self::sheet::ContactSheet;
use self::stage::Stage;
use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "png",
    extension: "png",
    about: "a picture",
    languages: Languages::All,
    method: Method::Whole(|scene, request, out| encode(&render(scene, request)?, out)),
};

pub(crate) const DEFAULT_SIZE: [u32; 2] = [1024, 768];

fn render(scene: &Scene, request: &Request) -> io::Result<RgbImage> {
    if let Content::GeoScript(_) = scene.content {
        return vector::figure(scene, request);
    }
    let (size, supervision) = (request.size.unwrap_or(DEFAULT_SIZE), &request.supervision);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(supervision.threads)
        .build()
        .map_err(io::Error::other)?;
    let camera = Camera::new(scene, size, request)?;
    let shapes = stage::shapes(scene, &camera, supervision)?;
    pool.install(|| {
        let studio = Studio::new(Stage::new(shapes), camera, background(scene));
        film::expose(&studio, size, request.quality, supervision)
    })
}

fn background(scene: &Scene) -> Rgba {
    let (slate, paper) = (Rgba::from_hex(0x2b303b), Rgba::from_hex(0xeef0f3));
    // Scripts that set no background were written against a dark one, and Zome's balls are white.
    let is_dark = matches!(scene.content, Content::EisenScript(_) | Content::Zomic(_));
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

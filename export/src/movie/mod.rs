//! The formats that hold all the pictures of an animation, and play them in an endless loop.
//!
//! Each picture is written as it arrives, so a long movie takes no more memory than a short one.

pub(crate) mod apng;
pub(crate) mod gif;

use std::io::{self, Write};

use image::{DynamicImage, GenericImageView};
use polyvm_runtime::Scene;

use crate::format::{Format, FrameWriter, Method, OpenMovie, Request};
use crate::render::{self, Stage};
use crate::request::Playback;

/// A movie that is being written.
pub struct Movie<'a> {
    open: OpenMovie,
    playback: Playback,
    /// The output, until the first picture tells the size that its header needs.
    out: Option<&'a mut dyn Write>,
    writer: Option<Box<dyn FrameWriter + 'a>>,
    size: [u32; 2],
}

impl<'a> Movie<'a> {
    /// Starts a movie, if `format` is that of one.
    pub fn new(format: &Format, playback: Playback, out: &'a mut dyn Write) -> Option<Self> {
        let Method::Movie { open, .. } = format.method else {
            return None;
        };
        Some(Self {
            open,
            playback,
            out: Some(out),
            writer: None,
            size: [0; 2],
        })
    }

    /// Adds the next frame.
    pub fn add(&mut self, picture: &DynamicImage) -> io::Result<()> {
        let size = picture.dimensions().into();
        if let Some(out) = self.out.take() {
            self.size = size;
            self.writer = Some((self.open)(out, picture, self.playback)?);
        }
        match &mut self.writer {
            Some(writer) if size == self.size => writer.add(picture),
            _ => Err(io::Error::other(
                "the frames of a movie must have one size; give `--size`",
            )),
        }
    }

    /// Ends the movie, which must have had as many frames as its playback says.
    pub fn finish(self) -> io::Result<()> {
        self.writer.map_or(Ok(()), |writer| writer.finish())
    }
}

/// Writes a picture as a movie of one frame if `format` is that of a movie, and otherwise as a PNG.
pub fn write_picture(
    format: &Format,
    picture: &DynamicImage,
    out: &mut dyn Write,
) -> io::Result<()> {
    if let Some(mut movie) = Movie::new(format, Playback::STILL, out) {
        movie.add(picture)?;
        return movie.finish();
    }
    render::encode_image(picture, out)
}

/// Writes a scene that does not move.
fn write_still(
    format: &Format,
    scene: &Scene,
    request: &Request,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_picture(
        format,
        &Stage::new(scene, request, None)?.picture(0.0)?,
        out,
    )
}

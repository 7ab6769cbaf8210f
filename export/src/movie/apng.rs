//! Animated PNG. Its frames have exactly the pixels that PNG files of them would.

use std::io::{self, Write};

use image::{DynamicImage, GenericImageView};
use png::{EncodingError, Writer};

use crate::format::{Capability, Format, FrameWriter, Languages, Method};
use crate::render::png_encoder;
use crate::request::Playback;

pub(crate) static FORMAT: Format = Format {
    name: "apng",
    extension: "apng",
    about: "an animation, in full colour",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid, Capability::Groups],
    method: Method::Movie {
        open,
        write: |scene, request, out| super::write_still(&FORMAT, scene, request, out),
    },
};

/// The number of plays that stands for an endless loop.
const FOREVER: u32 = 0;

fn open<'a>(
    out: &'a mut dyn Write,
    first: &DynamicImage,
    playback: Playback,
) -> io::Result<Box<dyn FrameWriter + 'a>> {
    let mut encoder = png_encoder(out, first.dimensions().into(), first.has_alpha());
    encoder.set_animated(playback.frames, FOREVER)?;
    encoder.set_frame_delay(1, playback.frames_per_second)?;
    Ok(Box::new(encoder.write_header().map_err(cause)?))
}

impl FrameWriter for Writer<&mut dyn Write> {
    fn add(&mut self, picture: &DynamicImage) -> io::Result<()> {
        self.write_image_data(picture.as_bytes()).map_err(cause)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Writer::finish(*self).map_err(cause)
    }
}

/// Keeps the kind of a failed write, which the crate's own conversion would lose.
fn cause(error: EncodingError) -> io::Error {
    match error {
        EncodingError::IoError(error) => error,
        other => other.into(),
    }
}

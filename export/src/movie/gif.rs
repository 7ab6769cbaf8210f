//! GIF, which has 256 colours for each frame.
//!
//! A pixel that has not changed since the last frame is left transparent. That keeps the file small
//! and still parts from flickering, and it leaves the whole palette to what moves.
//!
//! A movie with no background needs that transparency for itself, so each of its frames is whole
//! and is wiped before the next. GIF has no partial alpha, so a pixel is either shown or left out.

use std::io::{self, Write};

use color_quant::NeuQuant;
use gif::{DisposalMethod, Encoder, EncodingError, Frame, Repeat};
use hashbrown::HashMap;
use image::DynamicImage;

use crate::format::{Capability, Format, FrameWriter, Languages, Method};
use crate::request::Playback;

pub(crate) static FORMAT: Format = Format {
    name: "gif",
    extension: "gif",
    about: "an animation, in 256 colours a frame",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid, Capability::Groups],
    method: Method::Movie {
        open,
        write: |scene, request, out| super::write_still(&FORMAT, scene, request, out),
    },
};

/// The index of a pixel that a frame does not paint. The palette's colours come after it.
const UNPAINTED: u8 = 0;
const MAX_COLORS: usize = 255;

/// The pixels that the quantiser learns from. It needs about this many, however small the frame.
const TRAINING_PIXELS: usize = 60_000;

/// Delays are in hundredths of a second, and browsers play a delay of one hundredth as ten.
const TICKS_PER_SECOND: u64 = 100;
const MIN_DELAY: u64 = 2;

/// A pixel with less alpha than this is left out. It is low enough to keep translucent parts.
const MIN_ALPHA: u8 = 64;

type Rgb = [u8; 3];

struct GifWriter<'a> {
    encoder: Encoder<&'a mut dyn Write>,
    size: [u16; 2],
    frames_per_second: u64,
    written: u64,
    /// The pixels of the last frame. There are none before the first.
    previous: Vec<Rgb>,
}

fn open<'a>(
    out: &'a mut dyn Write,
    first: &DynamicImage,
    playback: Playback,
) -> io::Result<Box<dyn FrameWriter + 'a>> {
    let width = first.width().try_into().map_err(io::Error::other)?;
    let height = first.height().try_into().map_err(io::Error::other)?;
    let mut encoder = Encoder::new(out, width, height, &[]).map_err(cause)?;
    encoder.set_repeat(Repeat::Infinite).map_err(cause)?;
    Ok(Box::new(GifWriter {
        encoder,
        size: [width, height],
        frames_per_second: playback.frames_per_second.into(),
        written: 0,
        previous: Vec::new(),
    }))
}

impl GifWriter<'_> {
    /// The colour of each pixel that the frame for `picture` must paint.
    fn pixels_to_paint(&mut self, picture: &DynamicImage) -> Vec<Option<Rgb>> {
        if picture.has_alpha() {
            let pixels = picture.as_bytes().as_chunks::<4>().0.iter();
            let shown = |&[rgb @ .., alpha]: &[u8; 4]| (alpha >= MIN_ALPHA).then_some(rgb);
            return pixels.map(shown).collect();
        }
        let pixels: &[Rgb] = picture.as_bytes().as_chunks().0;
        let changed =
            |(at, pixel): (usize, &Rgb)| (self.previous.get(at) != Some(pixel)).then_some(*pixel);
        let changes = pixels.iter().enumerate().map(changed).collect();
        pixels.clone_into(&mut self.previous);
        changes
    }
}

impl FrameWriter for GifWriter<'_> {
    fn add(&mut self, picture: &DynamicImage) -> io::Result<()> {
        let pixels = self.pixels_to_paint(picture);
        let palette = Palette::of(&Vec::from_iter(pixels.iter().flatten().copied()));
        let index = |pixel: &Option<Rgb>| pixel.map_or(UNPAINTED, |rgb| palette.indices[&rgb]);
        let indices = pixels.iter().map(index);

        // Rounding the times, and not each delay, keeps the movie to its length.
        let ticks_before = |frame: u64| frame * TICKS_PER_SECOND / self.frames_per_second;
        let delay = ticks_before(self.written + 1) - ticks_before(self.written);
        let frame = Frame {
            width: self.size[0],
            height: self.size[1],
            delay: delay.max(MIN_DELAY) as u16,
            dispose: if picture.has_alpha() {
                DisposalMethod::Background
            } else {
                DisposalMethod::Keep
            },
            transparent: (self.written > 0 || picture.has_alpha()).then_some(UNPAINTED),
            buffer: indices.collect(),
            palette: Some(palette.colors.concat()),
            ..Frame::default()
        };
        self.encoder.write_frame(&frame).map_err(cause)?;
        self.written += 1;
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.encoder.into_inner().map(drop).map_err(cause)
    }
}

/// The colours of one frame.
struct Palette {
    /// The first only holds the place of [`UNPAINTED`].
    colors: Vec<Rgb>,
    /// The index that stands for each colour of the picture.
    indices: HashMap<Rgb, u8>,
}

impl Palette {
    fn of(pixels: &[Rgb]) -> Self {
        let mut counts = HashMap::<Rgb, u32>::new();
        for &pixel in pixels {
            *counts.entry(pixel).or_default() += 1;
        }
        let mut by_count: Vec<_> = counts.keys().copied().collect();
        by_count.sort_unstable_by_key(|color| (u32::MAX - counts[color], *color));

        // If some colours must go, the commonest is still kept exactly. It is usually the
        // background, on which the least difference between frames would show.
        let exact_count = if by_count.len() <= MAX_COLORS {
            by_count.len()
        } else {
            1
        };
        let (exact, approximate) = by_count.split_at(exact_count);
        let mut palette = Self {
            colors: [&[Rgb::default()], exact].concat(),
            indices: exact.iter().copied().zip(1..=u8::MAX).collect(),
        };
        if !approximate.is_empty() {
            let others: Vec<_> = pixels.iter().filter(|&pixel| *pixel != exact[0]).collect();
            let sample = |index: usize| opaque(*others[index * others.len() / TRAINING_PIXELS]);
            let samples: Vec<_> = (0..TRAINING_PIXELS).flat_map(sample).collect();
            palette.add_quantised(approximate, &samples);
        }
        palette
    }

    /// Fills the palette with what best stands for the RGBA `samples`, and maps `colors` to that.
    fn add_quantised(&mut self, colors: &[Rgb], samples: &[u8]) {
        let first = self.colors.len();
        let quantiser = NeuQuant::new(1, 1 + MAX_COLORS - first, samples);
        self.colors
            .extend(quantiser.color_map_rgb().as_chunks::<3>().0);
        for &color in colors {
            let index = first + quantiser.index_of(&opaque(color));
            self.indices.insert(color, index as u8);
        }
    }
}

fn opaque([red, green, blue]: Rgb) -> [u8; 4] {
    [red, green, blue, u8::MAX]
}

fn cause(error: EncodingError) -> io::Error {
    match error {
        EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}

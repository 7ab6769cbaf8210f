//! Reads a PNG or JPEG file as levels of brightness.

use std::io::Cursor;
use std::ops::Range;

use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Rgba};

use crate::text::grouped;

/// The most pixels in a picture, which is a little more than a 50-megapixel camera gives.
pub(crate) const MAX_PIXELS: u64 = 64_000_000;

/// How much red, green and blue add to brightness, by Rec. 709.
const LUMA_WEIGHTS: [f64; 3] = [0.2126, 0.7152, 0.0722];

/// The level of white.
const WHITE: f64 = u16::MAX as f64;

/// A grey picture, the right way up.
pub struct Picture {
    width: usize,
    /// The rows one after another, from the bottom up.
    levels: Vec<u16>,
}

impl Picture {
    /// Reads either format, whatever the file is called.
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        let format = match image::guess_format(bytes) {
            Ok(ImageFormat::Jpeg) if is_unfinished_jpeg(bytes) => {
                return Err("it is cut short".to_owned());
            }
            Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg)) => format,
            _ => return Err("it is neither a PNG nor a JPEG picture".to_owned()),
        };
        let damaged = |error: ImageError| format!("it is damaged or cut short ({error})");

        let reader = ImageReader::with_format(Cursor::new(bytes), format);
        let mut decoder = reader.into_decoder().map_err(damaged)?;
        let (width, height) = decoder.dimensions();
        if !(1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
            let limit = grouped(MAX_PIXELS);
            return Err(format!(
                "it has {width} by {height} pixels, and must have from 1 to {limit}"
            ));
        }

        // A camera stores a picture as its sensor lay, and notes which way is up.
        let orientation = decoder.orientation().map_err(damaged)?;
        let mut image = DynamicImage::from_decoder(decoder).map_err(damaged)?;
        image.apply_orientation(orientation);

        let image = image.into_rgba16();
        Ok(Self {
            width: image.width() as usize,
            levels: image.rows().rev().flatten().map(brightness).collect(),
        })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    fn height(&self) -> usize {
        self.levels.len() / self.width
    }

    /// The number of rows when the picture is resized to so many columns.
    pub(crate) fn row_count(&self, columns: usize) -> usize {
        ((self.height() * columns + self.width / 2) / self.width).max(1)
    }

    /// One row of the picture resized to so many columns. Each sample is the mean of the pixels
    /// that it covers, from 0 to 1.
    pub(crate) fn row(&self, columns: usize, row: usize) -> Vec<f64> {
        let rows = share(row, self.row_count(columns), self.height());
        let sample = |column| {
            let xs = share(column, columns, self.width);
            let lines = rows
                .clone()
                .map(|y| &self.levels[y * self.width..][xs.clone()]);
            let sum: f64 = lines.flatten().copied().map(f64::from).sum();
            sum / (WHITE * (rows.len() * xs.len()) as f64)
        };
        (0..columns).map(sample).collect()
    }
}

/// The pixels, out of `total`, that fall to one of `count` samples. There is at least one.
fn share(index: usize, count: usize, total: usize) -> Range<usize> {
    let start = index * total / count;
    start..((index + 1) * total / count).max(start + 1)
}

/// The level of a pixel as it would look on white paper.
fn brightness(&Rgba([red, green, blue, alpha]): &Rgba<u16>) -> u16 {
    let channels = [red, green, blue].into_iter().zip(LUMA_WEIGHTS);
    let luma: f64 = channels
        .map(|(level, weight)| f64::from(level) * weight)
        .sum();
    (WHITE + (luma - WHITE) * f64::from(alpha) / WHITE).round() as u16
}

/// Whether a JPEG file stops before the marker that ends its picture. The decoder would fill the
/// rest with grey, and say nothing.
fn is_unfinished_jpeg(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];

    // The segments before the scan are skipped by their lengths, as one may hold a whole thumbnail.
    let mut rest = &bytes[2..];
    while let &[0xff, marker, high, low, ..] = rest
        && marker != START_OF_SCAN
    {
        let is_padding = marker == 0xff;
        let length = if is_padding {
            1
        } else {
            2 + usize::from(u16::from_be_bytes([high, low]))
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    !rest.windows(2).any(|pair| pair == END_OF_IMAGE)
}

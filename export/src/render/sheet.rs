//! Many small pictures in one.

use std::io::{self, Write};

use image::{RgbaImage, imageops};
use polyvm_runtime::Scene;

use super::{encode_image, render, vector};
use crate::format::Request;

const MAX_CELLS: u64 = 1024;
const DEFAULT_CELL: [u32; 2] = [400, 300];

/// A grid of pictures, about as many across as down, that is filled row by row.
pub struct ContactSheet {
    image: RgbaImage,
    has_alpha: bool,
    columns: u32,
    rows: u32,
    filled: u32,
}

impl ContactSheet {
    /// The columns and the rows for `count` pictures.
    pub(super) fn grid(count: u64) -> Result<[u32; 2], String> {
        if !(1..=MAX_CELLS).contains(&count) {
            return Err(format!(
                "a contact sheet holds from 1 to {MAX_CELLS} pictures, not {count}"
            ));
        }
        let columns = (count as f64).sqrt().ceil() as u32;
        Ok([columns, (count as u32).div_ceil(columns)])
    }

    /// A sheet for `count` pictures. `size` is that of the whole.
    pub fn new(count: u64, size: Option<[u32; 2]>) -> Result<Self, String> {
        let [columns, rows] = Self::grid(count)?;
        let [width, height] = size.unwrap_or([columns * DEFAULT_CELL[0], rows * DEFAULT_CELL[1]]);
        if width < columns || height < rows {
            return Err(format!(
                "{width}x{height} pixels are too few for {count} pictures"
            ));
        }
        Ok(Self {
            image: RgbaImage::new(width, height),
            has_alpha: false,
            columns,
            rows,
            filled: 0,
        })
    }

    /// Renders `scene` into the next cell.
    pub fn add(&mut self, scene: &Scene, request: &Request, caption: &str) -> io::Result<()> {
        let span = |index: u32, count: u32, length: u32| {
            [index, index + 1].map(|edge| edge * length / count)
        };
        let [left, right] = span(self.filled % self.columns, self.columns, self.image.width());
        let [top, bottom] = span(self.filled / self.columns, self.rows, self.image.height());
        let mut cell = render(
            scene,
            &Request {
                size: Some([right - left, bottom - top]),
                ..request.clone()
            },
        )?
        .into_rgba8();
        self.has_alpha = request.is_transparent;
        if self.filled == 0 && !self.has_alpha {
            // Cells that stay empty take the background.
            self.image
                .pixels_mut()
                .for_each(|pixel| *pixel = cell[(0, 0)]);
        }
        vector::caption(&mut cell, caption)?;
        imageops::replace(&mut self.image, &cell, left.into(), top.into());
        self.filled += 1;
        Ok(())
    }

    /// Writes the sheet as a PNG.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        encode_image(&vector::finished(self.image.clone(), self.has_alpha), out)
    }
}

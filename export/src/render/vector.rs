//! Drawings and lettering, rasterised with fonts that are part of the program.

use std::io;

use image::{Rgb, RgbImage};
use polyvm_runtime::Scene;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Font, FontData, FontKey, FontResolver, FontStyle, Options, Resolvers, Tree};

use crate::format::Request;
use crate::{figure, xml};

pub(super) fn figure(scene: &Scene, request: &Request) -> io::Result<RgbImage> {
    let mut svg = Vec::new();
    figure::svg::write(scene, request, &mut svg)?;
    let drawing = rasterise(&svg)?;
    let mut image = RgbImage::from_pixel(drawing.width(), drawing.height(), Rgb([u8::MAX; 3]));
    paint(&mut image, &drawing);
    Ok(image)
}

/// Writes `text` in the bottom left corner, in black or white, whichever shows.
pub(super) fn caption(image: &mut RgbImage, text: &str) -> io::Result<()> {
    let (width, height) = image.dimensions();
    let size = (height / 20).clamp(8, 32);
    let is_light = image
        .get_pixel(0, height - 1)
        .0
        .map(u32::from)
        .iter()
        .sum::<u32>()
        > 3 * 128;
    let ink = if is_light { "black" } else { "white" };
    let x = size / 2;
    let y = height.saturating_sub(size / 2);
    let svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">
        <text x="{x}" y="{y}" font-size="{size}" fill="{ink}" fill-opacity="0.8">{}</text></svg>"#,
        xml::escape(text)
    );
    paint(image, &rasterise(svg.as_bytes())?);
    Ok(())
}

/// DejaVu Serif, whatever family is asked for. Its sans-serif sibling has the symbols that it
/// lacks.
struct DejaVu;

impl DejaVu {
    const UPRIGHT: FontKey = FontKey(0);
    const ITALIC: FontKey = FontKey(1);
    const SYMBOLS: FontKey = FontKey(2);
}

impl FontResolver for DejaVu {
    fn select_font(&self, font: &Font) -> Option<FontKey> {
        Some(if font.style() == FontStyle::Normal {
            Self::UPRIGHT
        } else {
            Self::ITALIC
        })
    }

    fn select_fallback(&self, _: char, _: &Font, tried: &[FontKey]) -> Option<FontKey> {
        (!tried.contains(&Self::SYMBOLS)).then_some(Self::SYMBOLS)
    }

    fn load(&self, key: FontKey) -> Option<FontData> {
        let bytes = match key {
            Self::UPRIGHT => dejavu::serif::regular(),
            Self::ITALIC => dejavu::serif::italic(),
            _ => dejavu::sans::regular(),
        };
        Some(FontData::new(bytes, 0))
    }
}

fn rasterise(svg: &[u8]) -> io::Result<Pixmap> {
    let resolvers = Resolvers {
        font: &DejaVu,
        ..Resolvers::default()
    };
    let tree = Tree::from_data(svg, &Options::default(), &resolvers).map_err(io::Error::other)?;
    let size = tree.size().to_int_size();
    let mut pixmap = Pixmap::new(size.width(), size.height())
        .ok_or_else(|| io::Error::other("the picture is too large"))?;
    resvg::render(&tree, Transform::identity(), &mut pixmap.as_mut());
    Ok(pixmap)
}

/// Lays `drawing` over an image of the same size.
fn paint(image: &mut RgbImage, drawing: &Pixmap) {
    for (below, above) in image.pixels_mut().zip(drawing.pixels()) {
        for (level, ink) in below
            .0
            .iter_mut()
            .zip([above.red(), above.green(), above.blue()])
        {
            *level = ink.saturating_add(
                (u32::from(*level) * u32::from(u8::MAX - above.alpha()) / 255) as u8,
            );
        }
    }
}

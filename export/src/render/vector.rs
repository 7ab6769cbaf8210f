//! Drawings and lettering, rasterised with fonts that are part of the program.

use std::io;

use image::{DynamicImage, Rgba, RgbaImage};
use polyvm_runtime::Scene;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Font, FontData, FontKey, FontResolver, FontStyle, Options, Resolvers, Tree};

use crate::format::Request;
use crate::{figure, xml};

/// A caption is this share of its picture's height, within these sizes in pixels.
const CAPTION_SHARE: u32 = 20;
const CAPTION_SIZES: [u32; 2] = [13, 32];

pub(super) fn figure(scene: &Scene, request: &Request) -> io::Result<DynamicImage> {
    let mut svg = Vec::new();
    figure::svg::write(scene, request, &mut svg)?;
    let drawing = rasterise(&svg)?;
    let paper = Rgba([if request.is_transparent { 0 } else { u8::MAX }; 4]);
    let mut image = RgbaImage::from_pixel(drawing.width(), drawing.height(), paper);
    paint(&mut image, &drawing);
    Ok(finished(image, request.is_transparent))
}

/// `image` with its alpha channel, or without.
pub(super) fn finished(image: RgbaImage, has_alpha: bool) -> DynamicImage {
    let image = DynamicImage::from(image);
    if has_alpha {
        image
    } else {
        image.into_rgb8().into()
    }
}

/// Writes `text` in the bottom left corner, in black or white, whichever shows. Where there is no
/// background, grey shows on whatever comes to lie behind it.
pub(super) fn caption(image: &mut RgbaImage, text: &str) -> io::Result<()> {
    let (width, height) = image.dimensions();
    let size = (height / CAPTION_SHARE).clamp(CAPTION_SIZES[0], CAPTION_SIZES[1]);
    let ink = match image[(0, height - 1)].0.map(u32::from) {
        [.., 0] => "gray",
        [red, green, blue, _] if red + green + blue > 3 * 128 => "black",
        _ => "white",
    };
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
fn paint(image: &mut RgbaImage, drawing: &Pixmap) {
    const FULL: u32 = u8::MAX as u32;
    for (below, above) in image.pixels_mut().zip(drawing.pixels()) {
        if above.alpha() == 0 {
            continue;
        }
        // The drawing is premultiplied by its alpha, and the image is not.
        let showing = u32::from(below[3]) * (FULL - u32::from(above.alpha())) / FULL;
        let alpha = u32::from(above.alpha()) + showing;
        let inks = [above.red(), above.green(), above.blue()];
        for (level, ink) in below.0.iter_mut().zip(inks) {
            *level = ((u32::from(ink) * FULL + u32::from(*level) * showing) / alpha) as u8;
        }
        below[3] = alpha as u8;
    }
}

//! Reads the `set` commands, and tracks the limits that they set.

use std::path::Path;

use image::ImageReader;
use polyvm_runtime::Rgba;
use polyvm_runtime::eisenscript::{Change, ColorPool};
use polyvm_runtime::geometry::to_hsv;
use polyvm_runtime::io_errors::cause;
use polyvm_vm::Span;

use super::ast::{Limit, Setting};
use super::colors;
use super::lexer::{Token, decimal};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::Sources;
use crate::syntax::suggest::did_you_mean;

/// The settings to complete and to suggest.
#[rustfmt::skip]
pub(super) const KEYS: [&str; 17] = [
    "maxdepth", "maxobjects", "minsize", "maxsize", "seed", "syncrandom", "rng", "recursion",
    "background", "colorpool", "translation", "pivot", "rotation", "scale", "perspective-angle",
    "opengl", "template",
];

/// Reads `set KEY VALUE`. `start` is the span of the word `set`.
pub(super) fn read(
    start: Span,
    key: &Token<'_>,
    value: &Token<'_>,
    sources: &mut Sources,
) -> Result<Setting, Diagnostic> {
    let name = key.text.to_lowercase();
    let word = value.text.to_lowercase();

    let refuse = |message: String| Diagnostic::error(start.to(value.span), message);
    let wants = |what: &str| refuse(format!("`set {name}` takes {what}, not `{}`", value.text));
    let integer = || {
        word.parse::<i32>()
            .map_err(|_| wants(&format!("a whole number up to {}", i32::MAX)))
    };
    let number = || decimal(&word).ok_or_else(|| wants("a decimal number"));
    let either = |yes: &str, no: &str| {
        if word == yes || word == no {
            Ok(word == yes)
        } else {
            Err(wants(&format!("`{yes}` or `{no}`")))
        }
    };
    let point = || vector(&word).ok_or_else(|| wants("three numbers in brackets"));

    Ok(match name.as_str() {
        "maxdepth" | "md" => Setting::Limit(Limit::MaxDepth(integer()?)),
        "maxobjects" => Setting::Limit(Limit::MaxObjects(integer()?)),
        "minsize" => Setting::Limit(Limit::MinSize(number()?)),
        "maxsize" => Setting::Limit(Limit::MaxSize(number()?)),
        "syncrandom" => Setting::Limit(Limit::SyncRandom(either("true", "false")?)),
        "seed" if word == "initial" => Setting::InitialSeed,
        "recursion" | "opengl" | "template" => Setting::Inert,
        _ => Setting::Change(match name.as_str() {
            "seed" => Change::Seed(integer()?),
            "rng" => Change::OldGenerator(either("old", "new")?),
            "background" if word == "random" => Change::RandomBackground,
            "background" => {
                Change::Background(Rgba::from_bytes(colors::parse(&word).map_err(refuse)?))
            }
            "colorpool" => Change::Pool(pool(value, sources).map_err(refuse)?),
            "translation" => Change::Translation(point()?),
            "pivot" => Change::Pivot(point()?),
            "rotation" => {
                Change::Rotation(vector(&word).ok_or_else(|| wants("nine numbers in brackets"))?)
            }
            "scale" => Change::Scale(number()?),
            "perspective-angle" => Change::FieldOfView(number()?),
            _ => {
                let hint = did_you_mean(&name, KEYS);
                return Err(refuse(format!("no setting `{}`{hint}", key.text)));
            }
        }),
    })
}

/// Reads `N` numbers in brackets, such as `[0 0 -20]`.
fn vector<const N: usize>(text: &str) -> Option<[f64; N]> {
    let numbers = text
        .strip_prefix('[')?
        .strip_suffix(']')?
        .split_whitespace();
    numbers
        .map(decimal)
        .collect::<Option<Vec<_>>>()?
        .try_into()
        .ok()
}

/// Reads the value of `set colorpool`.
fn pool(value: &Token<'_>, sources: &mut Sources) -> Result<ColorPool, String> {
    let (kind, argument) = match value.text.split_once(':') {
        Some((kind, argument)) => (kind, Some(argument)),
        None => (&*value.text, None),
    };
    match (kind.to_lowercase().as_str(), argument) {
        ("randomhue", None) => Ok(ColorPool::RandomHue),
        ("randomrgb", None) => Ok(ColorPool::RandomRgb),
        ("greyscale" | "grayscale", None) => Ok(ColorPool::Greyscale),
        ("list", Some(list)) => {
            let colors = list
                .split(',')
                .map(|color| colors::parse(color.trim()).map(to_hsv));
            Ok(ColorPool::List(colors.collect::<Result<_, _>>()?))
        }
        ("image", Some(name)) => {
            let path = sources.beside(value.span, name);
            sources.depend_on(&path);
            let pool = sources.read_asset(&path, || image_pool(&path));
            pool.map_err(|error| format!("cannot read the image `{name}`: {error}"))
        }
        _ => Err(format!(
            "no colour pool `{}`; \
             there are randomhue, randomrgb, greyscale, list:red,blue and image:FILE",
            value.text
        )),
    }
}

fn image_pool(path: &Path) -> Result<ColorPool, String> {
    let reader = ImageReader::open(path).and_then(ImageReader::with_guessed_format);
    let decoded = reader.map_err(|error| cause(&error))?.decode();
    let image = decoded
        .map_err(|error| format!("it is not a whole PNG or JPEG file ({error})"))?
        .into_rgba8();
    Ok(ColorPool::Image {
        width: image.width(),
        pixels: image.pixels().map(|pixel| pixel.0).collect(),
    })
}

/// The values of the settings that bytecode tests.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Absent until the script sets it.
    pub max_depth: Option<i32>,
    pub max_objects: i32,
    /// Zero means no limit, here and in `max_size`.
    pub min_size: f64,
    pub max_size: f64,
    pub sync_random: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_depth: None,
            max_objects: Self::DEFAULT_OBJECTS,
            min_size: 0.0,
            max_size: 0.0,
            sync_random: false,
        }
    }
}

impl Limits {
    /// The `maxdepth` of a script that sets none.
    pub const DEFAULT_DEPTH: i32 = 1000;

    /// The `maxobjects` of a script that sets none.
    const DEFAULT_OBJECTS: i32 = 100_000;

    /// The most generations that may run.
    pub fn generations(&self) -> i32 {
        self.max_depth.unwrap_or(Self::DEFAULT_DEPTH)
    }

    /// Whether `minsize` or `maxsize` is set.
    pub fn limits_size(&self) -> bool {
        self.min_size != 0.0 || self.max_size != 0.0
    }

    /// Carries out a `set`. Under `set recursion depth`, a `maxdepth` that is not positive is
    /// ignored.
    pub fn apply(&mut self, limit: Limit, is_depth_first: bool) {
        match limit {
            Limit::MaxDepth(depth) if is_depth_first && depth <= 0 => {}
            Limit::MaxDepth(depth) => self.max_depth = Some(depth),
            Limit::MaxObjects(count) => self.max_objects = count,
            Limit::MinSize(size) => self.min_size = size,
            Limit::MaxSize(size) => self.max_size = size,
            Limit::SyncRandom(is_on) => self.sync_random = is_on,
        }
    }
}

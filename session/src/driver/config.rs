//! What a driver is started with.

use polyvm_compiler::Language;

use super::Timeline;
use crate::{Error, Options};

/// All that is needed to start a [`Driver`](super::Driver).
#[derive(Clone)]
pub struct DriverConfig {
    /// The language of every input.
    pub language: &'static Language,
    /// The options that the stable API offers.
    pub options: Options,
    /// What the front end is told. Its seed and its defines are overwritten with those of
    /// `options`.
    pub front_end: polyvm_compiler::Options,
}

impl DriverConfig {
    /// The configuration that `options` ask for. If they ask for an animation, it builds their
    /// `frame`, or else the first.
    pub fn new(language: &'static Language, options: Options) -> Result<Self, Error> {
        options.check()?;
        let front_end = polyvm_compiler::Options {
            products: options.products.clone(),
            dialect: options.dialect,
            detail: options.detail,
            max_solutions: options.max_solutions,
            max_display: options.max_display,
            ..Default::default()
        };
        let config = Self {
            language,
            options,
            front_end,
        };
        if config.options.frames.is_none() {
            return Ok(config);
        }
        let frame = config.options.frame.unwrap_or(0);
        Ok(Timeline::of(&config.options).config_at(frame, &config))
    }
}

//! An offline page that holds every frame of an animation.
//!
//! In place of one model it has the frame rate and then each frame's model, separated by commas.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use polyvm_runtime::Scene;

use super::{DEFAULT_TITLE, pack, page};
use crate::request::{Playback, Request};

/// The frames are one string to the browser, and Chromium's strings end at about 512 MiB.
const MAX_TEXT_BYTES: usize = 480 << 20;

/// A page that is being written.
pub struct AnimatedPage<'a> {
    out: &'a mut dyn Write,
    /// The text that follows the frames.
    ending: String,
    text_bytes: usize,
}

impl<'a> AnimatedPage<'a> {
    /// Writes all that comes before the frames.
    pub fn new(
        title: Option<&str>,
        playback: Playback,
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        let [beginning, ending] = page::around_model(title.unwrap_or(DEFAULT_TITLE));
        write!(out, "{beginning}{}", playback.frames_per_second)?;
        Ok(Self {
            out,
            ending,
            text_bytes: 0,
        })
    }

    /// Adds the next frame.
    pub fn add(&mut self, scene: &Scene, request: &Request) -> io::Result<()> {
        let text = STANDARD.encode(pack(scene, request)?);
        self.text_bytes += text.len();
        if self.text_bytes > MAX_TEXT_BYTES {
            return Err(io::Error::other(
                "these frames are more than a browser can open in one page; \
                 write fewer, or play them with `polyvm view`",
            ));
        }
        write!(self.out, ",{text}")
    }

    /// Writes all that comes after the frames.
    pub fn finish(self) -> io::Result<()> {
        self.out.write_all(self.ending.as_bytes())
    }
}

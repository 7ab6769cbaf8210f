//! The web viewer: its page, and the form in which the page takes a model. The page's own files are
//! in `export/viewer/`.
//!
//! A scene becomes one or two `levels` of detail. In each, the parts that the scene holds one by
//! one (`flat`) are sorted into `batches`, and those that it holds as groups (`grouped`) stay
//! groups, which the page expands. `model` writes the result, and `page` the text around it.

mod animated;
mod batches;
mod cluster;
mod clusterer;
mod element;
mod flat;
mod grid;
mod group_buffers;
mod grouped;
mod levels;
mod model;
mod page;
mod principal_axes;
mod shape;

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use polyvm_runtime::Scene;

pub use self::animated::AnimatedPage;
use crate::format::{Capability, Format, Languages, Method, Request};

/// The title of a page that has no file to be named after.
const DEFAULT_TITLE: &str = "polyvm";

pub(crate) static FORMAT: Format = Format {
    name: "html",
    extension: "html",
    about: "the model and its viewer, in one page that works offline",
    languages: Languages::All,
    capabilities: &[
        Capability::UnitedSolid,
        Capability::PrintedText,
        Capability::Viewer,
        Capability::Groups,
    ],
    method: Method::WholeScene(write_offline_page),
};

/// The page with no model in it. It asks its server for one.
pub fn live_page() -> String {
    page::around_model(DEFAULT_TITLE).concat()
}

/// `scene` as the page takes it. The scene must have kept its instances or its groups.
pub fn pack(scene: &Scene, request: &Request) -> io::Result<Vec<u8>> {
    let mut packed = Vec::new();
    model::write(scene, request, &mut packed)?;
    Ok(packed)
}

fn write_offline_page(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let title = request.file_stem.as_deref().unwrap_or(DEFAULT_TITLE);
    let [before, after] = page::around_model(title);
    out.write_all(before.as_bytes())?;

    // In Base64, nothing that a script has written can be taken for markup.
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    model::write(scene, request, &mut encoder)?;
    encoder.finish()?.write_all(after.as_bytes())
}

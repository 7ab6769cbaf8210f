//! The web viewer: its page, and the form in which the page takes a model. The page's own files are in `viewer/`.

mod batches;
mod model;

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use polyvm_runtime::geometry::Placed;
use polyvm_runtime::{PartSink, Scene};

use self::batches::Batches;
use crate::destination::Destination;
use crate::format::{Format, Languages, Method, Request, Writer};
use crate::model::unstreamed_parts;
use crate::xml;

pub(crate) static FORMAT: Format = Format {
    name: "html",
    extension: "html",
    about: "the model and its viewer, in one page that works offline",
    languages: Languages::All,
    method: Method::Streamed(|out| {
        Ok(Box::new(OfflinePage {
            out,
            batches: Batches::default(),
        }))
    }),
};

const PAGE: &str = include_str!("../../viewer/page.html");
const STYLE: &str = include_str!("../../viewer/page.css");

/// Each comes after those that it imports.
const MODULES: &[&str] = &[
    include_str!("../../viewer/vector.js"),
    include_str!("../../viewer/model.js"),
    include_str!("../../viewer/dom.js"),
    include_str!("../../viewer/gestures.js"),
    include_str!("../../viewer/camera.js"),
    include_str!("../../viewer/shaders.js"),
    include_str!("../../viewer/buffers.js"),
    include_str!("../../viewer/renderer.js"),
    include_str!("../../viewer/axes.js"),
    include_str!("../../viewer/space.js"),
    include_str!("../../viewer/sheet.js"),
    include_str!("../../viewer/live.js"),
    include_str!("../../viewer/controls.js"),
    include_str!("../../viewer/main.js"),
];

/// The page with no model in it. It asks its server for one.
pub fn live_page() -> String {
    page_around_model("polyvm").concat()
}

/// `scene` as the page takes it. The scene must have kept its instances.
pub fn pack(scene: &Scene) -> io::Result<Vec<u8>> {
    let (mut batches, mut packed) = (Batches::default(), Vec::new());
    scene.parts(&mut batches)?;
    model::write(scene, &Request::default(), batches, &mut packed)?;
    Ok(packed)
}

/// The text before the model and the text after it.
fn page_around_model(title: &str) -> [String; 2] {
    // Joined into one, the modules share a scope and need no imports.
    let lines = MODULES
        .iter()
        .flat_map(|module| module.lines())
        .filter(|line| !line.starts_with("import "));
    let script = lines.collect::<Vec<_>>().join("\n");
    let (before, after) = PAGE
        .split_once("{model}")
        .expect("the page has a place for the model");
    [
        before
            .replace("/*style*/", STYLE)
            .replace("{title}", &xml::escape(title)),
        after.replace("/*script*/", &script),
    ]
}

struct OfflinePage {
    out: Destination,
    batches: Batches,
}

impl Writer for OfflinePage {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        placed
            .part()
            .map_or(Ok(()), |part| self.batches.part(&part))
    }

    fn finish(self: Box<Self>, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>> {
        let Self {
            mut out,
            mut batches,
        } = *self;
        unstreamed_parts(scene, &request.supervision, &mut batches)?;
        let name = out.path().and_then(|path| path.file_stem());
        let [before, after] =
            page_around_model(&name.map_or("polyvm".into(), |name| name.to_string_lossy()));
        out.write_all(before.as_bytes())?;
        // In Base64, nothing that a script has written can be taken for markup.
        let mut encoder = EncoderWriter::new(out, &STANDARD);
        model::write(scene, request, batches, &mut encoder)?;
        let mut out = encoder.finish()?;
        out.write_all(after.as_bytes())?;
        Ok(vec![out])
    }
}

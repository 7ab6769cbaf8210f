//! The web viewer: its page, and the form in which the page takes a model. The page's own files are
//! in `viewer/`.

mod batches;
mod model;
mod page;

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use polyvm_runtime::geometry::PlacedInstance;
use polyvm_runtime::{PartSink, Scene};

use self::batches::Batches;
use crate::destination::Destination;
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::model::unstreamed_parts;

pub(crate) static FORMAT: Format = Format {
    name: "html",
    extension: "html",
    about: "the model and its viewer, in one page that works offline",
    languages: Languages::All,
    capabilities: &[Capability::UnitedSolid],
    method: Method::Streamed(|out, _| {
        Ok(Box::new(OfflinePage {
            out,
            batches: Batches::default(),
        }))
    }),
};

/// The page with no model in it. It asks its server for one.
pub fn live_page() -> String {
    page::around_model("polyvm").concat()
}

/// `scene` as the page takes it. The scene must have kept its instances.
pub fn pack(scene: &Scene) -> io::Result<Vec<u8>> {
    let (mut batches, mut packed) = (Batches::default(), Vec::new());
    scene.parts(&mut batches)?;
    model::write(scene, &Request::default(), batches, &mut packed)?;
    Ok(packed)
}

struct OfflinePage {
    out: Destination,
    batches: Batches,
}

impl Writer for OfflinePage {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        placed
            .part()
            .map_or(Ok(()), |part| self.batches.part(&part))
    }

    fn finish(self: Box<Self>, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>> {
        let Self {
            mut out,
            mut batches,
        } = *self;
        unstreamed_parts(scene, &request.job_control, &mut batches)?;
        let name = out.path().and_then(|path| path.file_stem());
        let [before, after] =
            page::around_model(&name.map_or("polyvm".into(), |name| name.to_string_lossy()));
        out.write_all(before.as_bytes())?;
        // In Base64, nothing that a script has written can be taken for markup.
        let mut encoder = EncoderWriter::new(out, &STANDARD);
        model::write(scene, request, batches, &mut encoder)?;
        let mut out = encoder.finish()?;
        out.write_all(after.as_bytes())?;
        Ok(vec![out])
    }
}

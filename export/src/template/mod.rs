//! Structure Synth's `.rendertemplate` export: a piece of text for each kind of shape, with
//! placeholders.
//!
//! The first entry, `begin`, may show the camera and the background, which a script can set on its
//! last line. So the instances are recorded during the run, and written after it.

mod entry;
mod placeholders;

use std::collections::BTreeSet;
use std::io::{self, Write};

use polyvm_runtime::Scene;

use self::entry::{CompiledEntry, Piece, split};
use crate::buffer::Buffer;
use crate::destination::{Destination, Remark};
use crate::encode::{Batch, Batcher, Encoder, Item, ItemWriter, Prototypes, Recorder, Recording};
use crate::format::{Format, Languages, Method, Request, Writer};
use crate::request::{Template, entry_name};

impl Template {
    /// The format of [`Request::template`]. It needs a template, so it is not in the list of
    /// formats.
    pub const FORMAT: &Format = &Format {
        name: "template",
        extension: "",
        about: "the text of a Structure Synth template",
        languages: Languages::Only("eisenscript"),
        capabilities: &[],
        method: Method::Streamed(open),
    };
}

struct TemplateWriter {
    out: Destination,
    recording: Recording,
}

fn open(out: Destination, _: &Request) -> io::Result<Box<dyn Writer>> {
    let recording = Recording::new();
    Ok(Recorder::boxed(TemplateWriter { out, recording }))
}

impl ItemWriter for TemplateWriter {
    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        self.recording.push(item)
    }

    fn close(
        self,
        prototypes: &Prototypes,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        let Self {
            mut out,
            mut recording,
        } = self;
        let model = scene.as_eisenscript().ok_or(io::ErrorKind::InvalidInput)?;
        let template = request
            .template
            .as_ref()
            .ok_or(io::ErrorKind::InvalidInput)?;
        let size = request.picture_size(scene);
        let write_entry = |name, out: &mut Destination| -> io::Result<()> {
            let setting = |name: &str| placeholders::of_scene(name, model, size);
            for piece in split(template.entry(name), setting) {
                let (Piece::Text(text) | Piece::Placeholder(text)) = piece;
                out.write_all(text.as_bytes())?;
            }
            Ok(())
        };

        let mut used_names = BTreeSet::from(["begin", "end"].map(String::from));
        let mut entries = Vec::new();
        for prototype in prototypes {
            let primitive = prototype
                .primitive
                .as_ref()
                .ok_or(io::ErrorKind::InvalidInput)?;
            let name = entry_name(primitive.shape.name(), primitive.class.as_deref());
            entries.push(CompiledEntry::new(template.entry(&name), &primitive.shape));
            used_names.insert(name);
        }
        for name in used_names.iter().filter(|name| !template.has_entry(name)) {
            let name = name.escape_debug();
            let warning = format!("the template has no entry `{name}`, so it was skipped");
            out.remark(Remark::Warning(warning));
        }

        write_entry("begin", &mut out)?;
        let job_control = &request.job_control;
        let mut batcher = Batcher::new(EntryEncoder(entries), out, job_control);
        let everything = 0..recording.end();
        recording.replay(everything, prototypes, job_control, |item| {
            batcher.push(item)
        })?;
        let mut out = batcher.finish()?;
        write_entry("end", &mut out)?;
        Ok(vec![out])
    }
}

/// Holds the entry of each prototype.
struct EntryEncoder(Vec<CompiledEntry>);

impl Encoder for EntryEncoder {
    type Mark = ();
    /// The number in the next `{uid}`.
    type Cursor = u64;
    type Output = Buffer;

    #[inline]
    fn estimate(&self, item: Item<'_>) -> usize {
        self.0[item.prototype_index()].estimated_bytes
    }

    fn advance(&self, uid: &mut u64, batch: &Batch<()>) {
        for item in batch.items() {
            *uid += u64::from(self.0[item.prototype_index()].uses_uid);
        }
    }

    fn encode(&self, mut uid: u64, batch: &Batch<()>, out: &mut Buffer) {
        out.clear();
        for item in batch.items() {
            let entry = &self.0[item.prototype_index()];
            if let Some(placed) = item.placed() {
                entry.write(&placed, uid, out);
            }
            uid += u64::from(entry.uses_uid);
        }
    }
}

//! Binary glTF.
//!
//! Parts are baked into meshes with vertex colours, which every reader understands. On request, or
//! if the file would otherwise be too large for the format, a shape that recurs in one colour is
//! stored once and placed by `EXT_mesh_gpu_instancing`. A shape that is a mesh, such as a torus, is
//! stored once in any case, and placed by `nodes`.
//!
//! The file starts with JSON that says where everything is, so it cannot be written as the script
//! runs. The items are recorded and counted instead (`census`). The counts give every array its
//! place (`document`), and one replay of the recording then fills them all in (`bake`).

mod bake;
mod census;
mod document;
mod materials;
mod nodes;
mod pose;

use std::io;

use glam::DQuat;
use polyvm_runtime::Scene;

use self::bake::{Baker, BinaryChunk};
use self::census::Census;
use self::document::{Document, MAX_FILE_BYTES};
use crate::conventions::{Conventions, ModelSpace, QuarterTurn};
use crate::destination::{Destination, Remark};
use crate::encode::{Batcher, Item, ItemWriter, Prototypes, Recorder, Recording};
use crate::format::{Capability, Format, Languages, Method, Request, Writer};
use crate::request::UpAxis;

pub(crate) static FORMAT: Format = Format {
    name: "glb",
    extension: "glb",
    about: "binary glTF, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::Mesh, Capability::UnitedSolid],
    method: Method::Streamed(open),
};

const CONVENTIONS: Conventions = Conventions {
    up: Some(UpAxis::Y),
    is_in_metres: true,
    ..Conventions::PLAIN
};

struct Glb {
    out: Destination,
    recording: Recording,
    census: Census,
}

fn open(out: Destination, request: &Request) -> io::Result<Box<dyn Writer>> {
    let glb = Glb {
        out: out.patchable(),
        recording: Recording::new(),
        census: Census::default(),
    };
    Ok(Recorder::for_mesh(glb, CONVENTIONS, request))
}

impl ItemWriter for Glb {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.census.start_object(name, self.recording.end());
        Ok(())
    }

    #[inline(always)]
    fn item(&mut self, item: Item<'_>) -> io::Result<()> {
        if item.prototype.is_template_mark() {
            return Ok(());
        }
        self.recording.push(item)?;
        self.census.add(item, self.recording.end());
        // A model that can never fit fails now, before its recording fills the disk.
        if self.census.least_bytes > MAX_FILE_BYTES {
            return Err(too_large());
        }
        Ok(())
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
            mut census,
        } = self;
        let job_control = &request.job_control;
        let turn = CONVENTIONS.turn(ModelSpace::of(scene), &request.mesh);
        let rotation = turn.map_or(DQuat::IDENTITY, QuarterTurn::quaternion);
        let classes = materials::classes_of(prototypes, scene);
        census.learn_shapes(prototypes);

        let mut baked = None;
        if !request.instanced {
            census.find_placed(&mut recording, prototypes, job_control)?;
            baked = Document::plan(&census, &classes, rotation, job_control)?;
        }
        let document = match baked {
            Some(document) => document,
            None => {
                census.find_groups(&mut recording, prototypes, job_control)?;
                census.find_placed(&mut recording, prototypes, job_control)?;
                if !request.instanced {
                    out.remark(instancing_note(&out));
                }
                Document::plan(&census, &classes, rotation, job_control)?.ok_or_else(too_large)?
            }
        };

        let chunk = BinaryChunk::new(out, document.layout(), &census);
        let mut batcher = Batcher::new(Baker::new(&census), chunk, job_control);
        for (index, object) in census.objects.iter().enumerate() {
            batcher.mark(index, size_of_val(&index))?;
            let items = object.items.clone();
            recording.replay(items, prototypes, job_control, |item| batcher.push(item))?;
        }
        let (mut out, bounds) = batcher.finish()?.finish()?;
        document.write(&bounds, &mut out)?;
        Ok(vec![out])
    }
}

fn instancing_note(out: &Destination) -> Remark {
    Remark::Note(format!(
        "{} stores repeated shapes once, as with `--instanced`, since a GLB file cannot hold \
         more than 4 GiB; some programs read that form slowly or wrongly",
        out.name()
    ))
}

fn too_large() -> io::Error {
    io::Error::other(
        "a GLB file cannot hold more than 4 GiB, and this model needs more even with its \
         repeated shapes stored once; PLY holds larger models",
    )
}

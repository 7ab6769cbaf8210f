//! What a format supplies, and the list of formats.

use std::io::{self, Write};
use std::sync::Arc;

use polyvm_runtime::geometry::Placed;
use polyvm_runtime::{ModelKind, PartSink, Progress, Scene};

use crate::destination::Destination;
use crate::render::{Quality, Viewpoint};
use crate::{Template, json, model, render, summary, viewer};

pub struct Format {
    /// The name for `--format`.
    pub name: &'static str,
    /// The end of a file name, without its first dot.
    pub extension: &'static str,
    pub about: &'static str,
    pub(crate) languages: Languages,
    pub(crate) method: Method,
}

pub(crate) enum Languages {
    All,
    /// Those that build in three dimensions.
    Spatial,
    Only(&'static str),
}

pub(crate) enum Method {
    /// Is given instances as they are made, so its memory does not grow with the model.
    Streamed(OpenWriter),
    /// The same, but it cannot tell objects apart, so several products go to several files.
    Merged(OpenWriter),
    /// Needs no instances.
    Brief(WriteScene),
    /// Needs the scene to hold all its instances.
    Whole(WriteScene),
    /// The same, but no file of this format is valid without a triangle.
    Surfaces(WriteScene),
}

pub(crate) type OpenWriter = fn(Destination) -> io::Result<Box<dyn Writer>>;
pub(crate) type WriteScene = fn(&Scene, &Request, &mut dyn Write) -> io::Result<()>;

/// What a format may want to know beside the scene.
#[derive(Clone, Default)]
pub struct Request {
    /// How many functions the program has, and how many of them became machine code.
    pub functions: usize,
    pub jit_functions: usize,
    /// The width and height of a picture, if the user has chosen them.
    pub size: Option<[u32; 2]>,
    /// Where a picture is taken from, if the user overrules the script's camera and the default.
    pub viewpoint: Option<Viewpoint>,
    pub quality: Quality,
    /// What [`Template::FORMAT`] fills in.
    pub template: Option<Arc<Template>>,
    pub supervision: Supervision,
}

/// What a format that takes a while may use, and must heed.
#[derive(Clone, Default)]
pub struct Supervision {
    /// Zero is one for each core.
    pub threads: usize,
    pub progress: Arc<Progress>,
    pub should_stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Supervision {
    pub(crate) fn check(&self) -> io::Result<()> {
        match self
            .should_stop
            .as_ref()
            .is_some_and(|should_stop| should_stop())
        {
            true => Err(io::Error::other(
                "the output was stopped before it was whole",
            )),
            false => Ok(()),
        }
    }
}

pub(crate) trait Writer: Send {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()>;

    /// Writes all that is not an instance, and gives back the files.
    fn finish(self: Box<Self>, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>>;
}

/// A format that takes a model part by part. That is all it needs to serve every spatial language.
pub(crate) trait MeshWriter: PartSink + Send {
    /// Starts the parts of an EisenScript class.
    fn class(&mut self, _class: Option<&str>) -> io::Result<()> {
        Ok(())
    }

    fn close(self) -> io::Result<Vec<Destination>>;
}

impl<W: MeshWriter> Writer for W {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        let Some(part) = placed.part() else {
            return Ok(());
        };
        self.class(placed.primitive.class.as_deref())?;
        self.part(&part)
    }

    fn finish(
        mut self: Box<Self>,
        scene: &Scene,
        request: &Request,
    ) -> io::Result<Vec<Destination>> {
        model::unstreamed_parts(scene, &request.supervision, &mut *self)?;
        self.close()
    }
}

impl Format {
    /// Whether it shows a model's surfaces, and so can show them united.
    pub fn takes_solids(&self) -> bool {
        matches!(self.languages, Languages::Spatial)
            || [render::FORMAT.name, viewer::FORMAT.name].contains(&self.name)
    }

    /// Whether it holds what the script has printed.
    pub fn holds_printed_text(&self) -> bool {
        [json::FORMAT.name, summary::FORMAT.name].contains(&self.name)
    }

    pub fn suits(&self, language: &str, model_kind: ModelKind) -> bool {
        match self.languages {
            Languages::All => true,
            Languages::Spatial => model_kind != ModelKind::Figure,
            Languages::Only(only) => language == only,
        }
    }
}

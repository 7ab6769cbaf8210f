//! What a format is told beside the scene: the user's options, and the limits on its work.
//!
//! Every format is given the same [`Request`], so the types in it are plain data that know no
//! format. The ray tracer gives a [`Quality`] its meaning, for example, but does not define it.

mod mesh;
mod picture;
mod template;

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;

use polyvm_runtime::{Progress, Scene};

pub use self::mesh::{MeshOptions, UpAxis};
pub(crate) use self::picture::FIELDS_OF_VIEW;
pub use self::picture::{CameraPose, Playback, Quality, Viewpoint};
pub use self::template::Template;
pub(crate) use self::template::entry_name;

/// The width and height of a picture of a model, in pixels, unless user or script chooses others.
pub(crate) const DEFAULT_SIZE: [u32; 2] = [1024, 768];

/// The options of an export. Each format reads those that concern it.
#[derive(Clone, Default)]
pub struct Request {
    /// How many functions the program has.
    pub functions: usize,
    /// How many of those were compiled to machine code.
    pub jit_functions: usize,
    /// The width and height of a picture in pixels, if the user has chosen them.
    pub size: Option<[u32; 2]>,
    /// Where a picture is taken from. This overrules both the script's camera and the default.
    pub viewpoint: Option<Viewpoint>,
    /// The whole camera of a picture. This overrules `viewpoint` too.
    pub camera: Option<CameraPose>,
    /// Whether a picture has no perspective.
    pub is_orthographic: bool,
    /// Whether a picture has an alpha channel in place of its background.
    pub is_transparent: bool,
    /// The one Blox structure that a picture shows, counting from 1.
    pub solution: Option<NonZeroUsize>,
    /// How long to work on a picture, if the user has chosen.
    pub quality: Option<Quality>,
    /// Whether a GLB stores repeated shapes once, even if it would fit with them baked.
    pub instanced: bool,
    pub mesh: MeshOptions,
    /// What [`Template::FORMAT`] fills in.
    pub template: Option<Arc<Template>>,
    /// The name of the file without its extension, for a format that is written after the run.
    pub file_stem: Option<String>,
    pub job_control: JobControl,
}

impl Request {
    /// The size of a picture of a model. The user's choice wins over the script's.
    pub(crate) fn picture_size(&self, scene: &Scene) -> [u32; 2] {
        self.size.or(scene.raytracer().size).unwrap_or(DEFAULT_SIZE)
    }

    /// The quality of a picture of a model. The user's choice wins over the script's.
    pub(crate) fn picture_quality(&self, scene: &Scene) -> Quality {
        let scripted = scene.raytracer().samples.map(Quality::for_samples);
        self.quality.or(scripted).unwrap_or_default()
    }
}

/// The threads, progress reporting and cancellation of an export that may take long.
#[derive(Clone, Default)]
pub struct JobControl {
    /// How many threads the export may use. Zero means one for each core.
    pub threads: usize,
    pub progress: Arc<Progress>,
    /// Is polled as the work goes on. Once it returns true, the export fails.
    pub should_stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl JobControl {
    /// Fails if the export has been cancelled. Loops that grow with the model must call this.
    pub(crate) fn check(&self) -> io::Result<()> {
        if let Some(should_stop) = &self.should_stop
            && should_stop()
        {
            let message = "the output was stopped before it was whole";
            return Err(io::Error::other(message));
        }
        Ok(())
    }
}

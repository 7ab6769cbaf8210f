//! The contract that every file format fulfils.
//!
//! A format is a static [`Format`]: its names, the languages that it suits, what it can hold, and
//! the [`Method`] by which it is written. Other code learns about a format only from this value.

use std::io::{self, Write};

use image::DynamicImage;
use polyvm_runtime::geometry::PlacedInstance;
use polyvm_runtime::{ModelKind, Need, Scene};

use crate::destination::Destination;
use crate::request::Playback;
pub(crate) use crate::request::Request;

/// A file format that a scene can be written in.
pub struct Format {
    /// The name for `--format`.
    pub name: &'static str,
    /// The end of a file name, without its first dot: `stl`, or `mesh.json`.
    pub extension: &'static str,
    /// A few words that describe the format in the command's help.
    pub about: &'static str,
    pub(crate) languages: Languages,
    pub(crate) capabilities: &'static [Capability],
    pub(crate) method: Method,
}

impl Format {
    /// Whether it can hold the models of the language that has this name and builds this kind.
    pub fn suits(&self, language: &str, model_kind: ModelKind) -> bool {
        match self.languages {
            Languages::All => true,
            Languages::Spatial => model_kind != ModelKind::Figure,
            Languages::Only(only) => language == only,
            Languages::AnyOf(names) => names.contains(&language),
        }
    }

    /// Whether it shows a model's surfaces, and so can show the one solid that `--solid` unites
    /// them in.
    pub fn shows_united_solid(&self) -> bool {
        self.capabilities.contains(&Capability::UnitedSolid)
    }

    /// Whether it takes that solid as one mesh, and not as a mesh for each colour.
    pub fn takes_whole_solid(&self) -> bool {
        self.capabilities.contains(&Capability::WholeSolid)
    }

    /// Whether it is a mesh file, to which [`MeshOptions`](crate::MeshOptions) apply.
    pub fn is_mesh(&self) -> bool {
        self.capabilities.contains(&Capability::Mesh)
    }

    /// What a model must have if this format is to show anything of it.
    pub fn need(&self) -> Need {
        if self.capabilities.contains(&Capability::OnlySurfaces) {
            Need::Surface
        } else if self.is_mesh() || self.is_picture() || self.is_movie() || self.is_viewer() {
            Need::Shape
        } else {
            Need::Anything
        }
    }

    /// Whether it holds what the script has printed.
    pub fn holds_printed_text(&self) -> bool {
        self.capabilities.contains(&Capability::PrintedText)
    }

    /// Whether it is a picture made of pixels, so that several runs can share one file as a
    /// contact sheet.
    pub fn is_picture(&self) -> bool {
        self.capabilities.contains(&Capability::Picture)
    }

    /// Whether one file can hold all the pictures of an animation.
    pub fn is_movie(&self) -> bool {
        matches!(self.method, Method::Movie { .. })
    }

    /// Whether it is the viewer's page, which can hold all the models of an animation.
    pub fn is_viewer(&self) -> bool {
        self.capabilities.contains(&Capability::Viewer)
    }

    /// Whether it only shows a model, and so can take repeated parts as groups.
    pub fn takes_groups(&self) -> bool {
        self.capabilities.contains(&Capability::Groups)
    }
}

/// The languages whose models a format can hold.
pub(crate) enum Languages {
    All,
    /// Those that build in three dimensions.
    Spatial,
    /// The one that has this name on the command line.
    Only(&'static str),
    /// Those that have one of these names.
    AnyOf(&'static [&'static str]),
}

/// Something that only some formats can hold, and that a caller may need to know of beforehand.
#[derive(PartialEq, Eq)]
pub(crate) enum Capability {
    /// See [`Format::shows_united_solid`].
    UnitedSolid,
    /// See [`Format::takes_whole_solid`].
    WholeSolid,
    /// See [`Format::is_mesh`].
    Mesh,
    /// It has no lines or points, and is valid even with no triangles.
    OnlySurfaces,
    /// See [`Format::holds_printed_text`].
    PrintedText,
    /// It lists parts to build with, so it comes with warnings of what they cannot do.
    PartsList,
    /// See [`Format::is_picture`].
    Picture,
    /// See [`Format::is_viewer`].
    Viewer,
    /// See [`Format::takes_groups`].
    Groups,
}

/// When a format is written, and from what.
///
/// An EisenScript can make more instances than fit in memory, so a run keeps them only if one of
/// its formats needs them all at once.
pub(crate) enum Method {
    /// The writer is opened before the run, and is given each instance as it is made.
    Streamed(OpenWriter),
    /// Like `Streamed`, for a format that cannot tell objects apart. If a scene has several solid
    /// products, each goes to a file of its own.
    StreamedSingleObject(OpenWriter),
    /// The file is written after the run, from a scene that need not have kept its instances.
    WithoutInstances(WriteScene),
    /// The file is written after the run, from a scene that has kept all its instances.
    WholeScene(WriteScene),
    /// Like `WholeScene` for one run. For an animation, the file is opened and given each picture.
    Movie { open: OpenMovie, write: WriteScene },
}

/// Starts a streamed file.
pub(crate) type OpenWriter = fn(Destination, &Request) -> io::Result<Box<dyn Writer>>;

/// Writes a whole file at once.
pub(crate) type WriteScene = fn(&Scene, &Request, &mut dyn Write) -> io::Result<()>;

/// Starts a movie whose pictures have the size and the channels of this one.
pub(crate) type OpenMovie =
    for<'a> fn(&'a mut dyn Write, &DynamicImage, Playback) -> io::Result<Box<dyn FrameWriter + 'a>>;

/// A movie that is being written.
pub(crate) trait FrameWriter {
    fn add(&mut self, picture: &DynamicImage) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// A file that is being streamed.
pub(crate) trait Writer: Send {
    /// Takes the next instance of the run.
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()>;

    /// Whether the format is not valid without a triangle, and no instance has had one. Unless the
    /// scene has one, there is then no file.
    fn awaits_surface(&self) -> bool {
        false
    }

    /// Writes whatever in `scene` is not an instance. Returns the files, ready to be committed.
    /// There may be several, as when OBJ puts its materials beside the mesh.
    fn finish(self: Box<Self>, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>>;
}

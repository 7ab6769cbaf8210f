//! The output files of one run, from before it starts until all are complete.
//!
//! A caller [opens](Outputs::open) the outputs, gives them to the run as its [`InstanceSink`],
//! [finishes](Outputs::finish) them with the run's scene, and commits the files that this returns.
//! In `-o a.stl -o a.png`, the STL is streamed during the run and the PNG is deferred until its
//! end.

use std::io;
use std::path::{Path, PathBuf};

use polyvm_runtime::Scene;
use polyvm_runtime::geometry::{InstanceSink, Keep, PlacedInstance};

use crate::destination::{Destination, Remark};
use crate::format::{Capability, Format, Method, Request, WriteScene, Writer};
use crate::{model, products};

/// One output that the user asked for.
pub struct Target {
    pub format: &'static Format,
    pub destination: Destination,
}

/// All the outputs of one run.
#[derive(Default)]
pub struct Outputs {
    streamed: Vec<StreamedOutput>,
    deferred: Vec<DeferredOutput>,
    /// If this is set, each product is also written to files of its own, whose paths start with it.
    pub product_prefix: Option<PathBuf>,
}

impl Outputs {
    /// Starts the files of the formats that stream, and keeps the other targets for later.
    pub fn open(targets: Vec<Target>, request: &Request) -> io::Result<Self> {
        let mut outputs = Self::default();
        for target in targets {
            let format = target.format;
            let destination = target.destination;
            match format.method {
                Method::Streamed(open) | Method::StreamedSingleObject(open) => {
                    let path = destination.regular_path().map(PathBuf::from);
                    outputs.streamed.push(StreamedOutput {
                        format,
                        name: destination.name(),
                        writer: open(destination, request)?,
                        path,
                    });
                }
                Method::WithoutInstances(write)
                | Method::WholeScene(write)
                | Method::Movie { write, .. } => {
                    outputs.deferred.push(DeferredOutput {
                        format,
                        write,
                        destination,
                    });
                }
            }
        }
        Ok(outputs)
    }

    /// The format of each output.
    pub fn formats(&self) -> impl Iterator<Item = &'static Format> {
        let streamed = self.streamed.iter().map(|output| output.format);
        streamed.chain(self.deferred.iter().map(|output| output.format))
    }

    /// Whether some output wants instances as they are made.
    pub fn is_streaming(&self) -> bool {
        !self.streamed.is_empty()
    }

    /// What the scene must keep of its instances for these outputs.
    pub fn keep(&self) -> Keep {
        self.deferred
            .iter()
            .map(DeferredOutput::keep)
            .max()
            .unwrap_or_default()
    }

    /// Removes the outputs whose format needs a surface, if `scene` has none. Returns a message
    /// for each that says why it will not be written.
    pub fn drop_empty(&mut self, scene: &Scene) -> Vec<String> {
        let is_empty = |output: &mut StreamedOutput| {
            output.writer.awaits_surface() && !model::has_surface(scene)
        };

        let mut messages = Vec::new();
        for output in self.streamed.extract_if(.., is_empty) {
            let name = output.name;
            let format = output.format.name.to_uppercase();
            messages.push(format!(
                "{name} was not written: the scene is empty of surfaces, \
                 and {format} needs at least one"
            ));
        }
        messages
    }

    /// Streams the instances that `scene` has kept, for outputs that were opened after its run.
    pub fn replay(&mut self, scene: &Scene, request: &Request) -> io::Result<()> {
        // A picture takes groups as they are, and expanding a billion instances would take minutes.
        if !self.is_streaming() {
            return Ok(());
        }
        scene.instances().try_for_each(|placed| {
            request.job_control.check()?;
            self.instance(&placed)
        })
    }

    /// Completes every output. No file has its name until it is [committed](crate::commit_all).
    pub fn finish(self, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>> {
        let mut files = Vec::new();
        if let Some(prefix) = &self.product_prefix {
            files.extend(products::write_all(scene, request, prefix)?);
        }
        for output in self.streamed {
            files.extend(output.finish(scene, request)?);
        }
        for mut output in self.deferred {
            let file_stem = output.destination.path().and_then(Path::file_stem);
            let request = Request {
                file_stem: file_stem.map(|stem| stem.to_string_lossy().into_owned()),
                ..request.clone()
            };
            (output.write)(scene, &request, &mut output.destination)?;
            if output.format.capabilities.contains(&Capability::PartsList) {
                for clash in scene.clashes() {
                    output.destination.remark(Remark::Warning(clash));
                }
            }
            files.push(output.destination);
        }

        request.job_control.check()?;
        Ok(files)
    }
}

impl InstanceSink for Outputs {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        for output in &mut self.streamed {
            output.writer.instance(placed)?;
        }
        Ok(())
    }
}

/// An output that is written during the run.
struct StreamedOutput {
    format: &'static Format,
    /// What a message calls the output.
    name: String,
    writer: Box<dyn Writer>,
    /// The output's path, if it is a regular file and so can have other files beside it.
    path: Option<PathBuf>,
}

impl StreamedOutput {
    fn finish(self, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>> {
        // Products would run together in a format that has no objects. So `a.stl` is abandoned,
        // and `a-lid.stl` and `a-base.stl` are written in its place.
        if let Method::StreamedSingleObject(open) = self.format.method
            && let Some(path) = &self.path
            && products::has_several_solids(scene)
        {
            let prefix = path.with_extension("");
            return products::write_solids(scene, request, &prefix, self.format.extension, open);
        }
        self.writer.finish(scene, request)
    }
}

/// An output that is written after the run.
struct DeferredOutput {
    format: &'static Format,
    write: WriteScene,
    destination: Destination,
}

impl DeferredOutput {
    fn keep(&self) -> Keep {
        match self.format.method {
            Method::WithoutInstances(_) => Keep::Nothing,
            _ if self.format.takes_groups() => Keep::Appearance,
            _ => Keep::Everything,
        }
    }
}

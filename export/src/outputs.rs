//! The outputs of one run, from before it starts until all are whole.

use std::io;
use std::path::PathBuf;

use polyvm_runtime::geometry::{InstanceSink, Placed};
use polyvm_runtime::{Content, Scene};

use crate::destination::Destination;
use crate::format::{Format, Method, Request, WriteScene, Writer};
use crate::{model, products};

/// One output that the user asked for.
pub struct Target {
    pub format: &'static Format,
    pub destination: Destination,
}

struct Streamed {
    writer: Box<dyn Writer>,
    format: &'static Format,
    path: Option<PathBuf>,
}

#[derive(Default)]
pub struct Outputs {
    streamed: Vec<Streamed>,
    later: Vec<(WriteScene, Target)>,
    /// If this is set, Simplex's products are written to their own files, whose names start with it.
    pub product_prefix: Option<PathBuf>,
}

impl Outputs {
    pub fn open(targets: Vec<Target>) -> io::Result<Self> {
        let mut outputs = Self::default();
        for Target {
            format,
            destination,
        } in targets
        {
            match format.method {
                Method::Streamed(open) | Method::Merged(open) => {
                    let path = destination.regular_path().map(PathBuf::from);
                    outputs.streamed.push(Streamed {
                        writer: open(destination)?,
                        format,
                        path,
                    });
                }
                Method::Brief(write) | Method::Whole(write) | Method::Surfaces(write) => {
                    outputs.later.push((
                        write,
                        Target {
                            format,
                            destination,
                        },
                    ));
                }
            }
        }
        Ok(outputs)
    }

    /// Whether some output wants instances as they are made.
    pub fn is_streaming(&self) -> bool {
        !self.streamed.is_empty()
    }

    /// Whether some output wants the scene to keep its instances.
    pub fn needs_instances(&self) -> bool {
        self.later
            .iter()
            .any(|(_, target)| !matches!(target.format.method, Method::Brief(_)))
    }

    /// Gives up the outputs for which `scene` has nothing, and says so for each.
    pub fn drop_empty(&mut self, scene: &Scene) -> Vec<String> {
        let is_empty = |target: &Target| {
            matches!(target.format.method, Method::Surfaces(_)) && !model::has_surface(scene)
        };
        let excuse = |(
            _,
            Target {
                format,
                destination,
            },
        )| {
            let (name, format) = (destination.name(), format.name.to_uppercase());
            format!(
                "{name} was not written: the scene is empty of surfaces, and {format} needs at least one"
            )
        };
        self.later
            .extract_if(.., |(_, target)| is_empty(target))
            .map(excuse)
            .collect()
    }

    /// Streams the instances that `scene` has kept, for outputs that were opened after its run.
    pub fn replay(&mut self, scene: &Scene, request: &Request) -> io::Result<()> {
        let Content::EisenScript(growth) = &scene.content else {
            return Ok(());
        };
        growth.placed().try_for_each(|placed| {
            request.supervision.check()?;
            self.instance(&placed)
        })
    }

    /// Writes the rest. No file has its name until it is [committed](crate::commit_all).
    pub fn finish(self, scene: &Scene, request: &Request) -> io::Result<Vec<Destination>> {
        let mut written = match self.product_prefix {
            Some(prefix) => products::all_files(scene, request, &prefix)?,
            None => Vec::new(),
        };
        for Streamed {
            writer,
            format,
            path,
        } in self.streamed
        {
            written.extend(
                match (
                    &format.method,
                    path.filter(|_| products::has_several_solids(scene)),
                ) {
                    (&Method::Merged(open), Some(path)) => products::solids(
                        scene,
                        request,
                        &path.with_extension(""),
                        format.extension,
                        open,
                    )?,
                    _ => writer.finish(scene, request)?,
                },
            );
        }
        for (
            write,
            Target {
                mut destination, ..
            },
        ) in self.later
        {
            write(scene, request, &mut destination)?;
            written.push(destination);
        }
        request.supervision.check()?;
        Ok(written)
    }
}

impl InstanceSink for Outputs {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        self.streamed
            .iter_mut()
            .try_for_each(|output| output.writer.instance(placed))
    }
}

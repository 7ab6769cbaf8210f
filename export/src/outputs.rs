//! The outputs of one run, from before it starts until all are whole.

use std::io::{self, Write};
use std::path::PathBuf;

use polyvm_runtime::growth::{InstanceSink, Placed};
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
        for Target { format, destination } in targets {
            match format.method {
                Method::Streamed(open) | Method::Merged(open) => {
                    let path = destination.regular_path().map(PathBuf::from);
                    outputs.streamed.push(Streamed { writer: open(destination)?, format, path });
                }
                Method::Brief(write) | Method::Whole(write) | Method::Surfaces(write) => {
                    outputs.later.push((write, Target { format, destination }));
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
        self.later.iter().any(|(_, target)| !matches!(target.format.method, Method::Brief(_)))
    }

    /// Gives up the outputs for which `scene` has nothing, and says so for each.
    pub fn drop_empty(&mut self, scene: &Scene) -> Vec<String> {
        let is_empty =
            |target: &Target| matches!(target.format.method, Method::Surfaces(_)) && !model::has_surface(scene);
        let excuse = |(_, Target { format, destination })| {
            let (name, format) = (destination.name(), format.name.to_uppercase());
            format!("{name} was not written: the scene is empty of surfaces, and {format} needs at least one")
        };
        self.later.extract_if(.., |(_, target)| is_empty(target)).map(excuse).collect()
    }

    /// Streams the instances that `scene` has kept, for outputs that were opened after its run.
    pub fn replay(&mut self, scene: &Scene) -> io::Result<()> {
        match &scene.content {
            Content::Growth(growth) => growth.placed().try_for_each(|placed| self.instance(&placed)),
            _ => Ok(()),
        }
    }

    /// Writes the rest. No file takes its name until all are whole and `permit` has seen each. Returns their paths.
    pub fn finish(
        self,
        scene: &Scene,
        request: &Request,
        permit: impl Fn(&PathBuf) -> io::Result<()>,
    ) -> io::Result<Vec<PathBuf>> {
        let has_several_solids = matches!(&scene.content, Content::Products(products) if products.iter().filter(|product| product.solid.is_some()).count() > 1);
        let mut written = self.product_prefix.map_or(Ok(Vec::new()), |prefix| products::all_files(scene, &prefix))?;
        for Streamed { writer, format, path } in self.streamed {
            written.extend(match (&format.method, path.filter(|_| has_several_solids)) {
                (&Method::Merged(open), Some(path)) => {
                    products::solids(scene, &path.with_extension(""), format.extension, open)?
                }
                _ => writer.finish(scene)?,
            });
        }
        for (write, Target { mut destination, .. }) in self.later {
            write(scene, request, &mut destination)?;
            written.push(destination);
        }
        written.iter_mut().try_for_each(Write::flush)?;
        let paths: Vec<_> = written.iter().filter_map(|destination| Some(destination.path()?.to_owned())).collect();
        paths.iter().try_for_each(permit)?;
        written.into_iter().try_for_each(Destination::commit)?;
        Ok(paths)
    }
}

impl InstanceSink for Outputs {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        self.streamed.iter_mut().try_for_each(|output| output.writer.instance(placed))
    }
}

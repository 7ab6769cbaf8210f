//! The outputs of one run, from before it starts until all are whole.

use std::io::{self, Write};
use std::path::PathBuf;

use polyvm_runtime::growth::{InstanceSink, Placed};
use polyvm_runtime::{Content, Scene};

use crate::destination::Destination;
use crate::format::{Format, Method, Request, WriteScene, Writer};

/// One output that the user asked for.
pub struct Target {
    pub format: &'static Format,
    pub destination: Destination,
}

#[derive(Default)]
pub struct Outputs {
    streamed: Vec<Box<dyn Writer>>,
    later: Vec<(WriteScene, Destination)>,
}

impl Outputs {
    pub fn open(targets: Vec<Target>) -> io::Result<Self> {
        let mut outputs = Self::default();
        for Target { format, destination } in targets {
            match format.method {
                Method::Streamed(open) => outputs.streamed.push(open(destination)?),
                Method::Brief(write) => outputs.later.push((write, destination)),
            }
        }
        Ok(outputs)
    }

    /// Whether some output wants instances as they are made.
    pub fn is_streaming(&self) -> bool {
        !self.streamed.is_empty()
    }

    /// Streams the instances that `scene` has kept, for outputs that were opened after its run.
    pub fn replay(&mut self, scene: &Scene) -> io::Result<()> {
        match &scene.content {
            Content::Growth(growth) => growth.placed().try_for_each(|placed| self.instance(&placed)),
            _ => Ok(()),
        }
    }

    /// Writes the rest. No file takes its name until all are whole. Returns their paths.
    pub fn finish(self, scene: &Scene, request: &Request) -> io::Result<Vec<PathBuf>> {
        let mut written = Vec::new();
        for writer in self.streamed {
            written.extend(writer.finish(scene)?);
        }
        for (write, mut destination) in self.later {
            write(scene, request, &mut destination)?;
            written.push(destination);
        }
        written.iter_mut().try_for_each(Write::flush)?;
        let paths = written.iter().filter_map(|destination| Some(destination.path()?.to_owned())).collect();
        written.into_iter().try_for_each(Destination::commit)?;
        Ok(paths)
    }
}

impl InstanceSink for Outputs {
    fn instance(&mut self, placed: &Placed<'_>) -> io::Result<()> {
        self.streamed.iter_mut().try_for_each(|writer| writer.instance(placed))
    }
}

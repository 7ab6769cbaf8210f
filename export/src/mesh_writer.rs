//! What the streamed mesh formats share: each takes a model one part at a time.

use std::io;

use polyvm_runtime::geometry::Placed;
use polyvm_runtime::{PartSink, Scene};

use crate::destination::Destination;
use crate::format::{Request, Writer};
use crate::model;

/// A [`Writer`] that sees only parts. Every spatial language can give its model as parts, so such
/// a format serves them all.
pub(crate) trait MeshWriter: PartSink + Send {
    /// Tells the EisenScript class of the next part, such as `shiny` for `box::shiny`.
    fn class(&mut self, _class: Option<&str>) -> io::Result<()> {
        Ok(())
    }

    /// Writes what follows the last part. Returns the files, ready to be committed.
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

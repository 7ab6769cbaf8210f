//! Ways to walk a three-dimensional scene, one part at a time.

use std::f64::consts::FRAC_PI_2;
use std::io;

use glam::DQuat;
use polyvm_runtime::{Part, PartSink, Scene};

use crate::request::JobControl;

/// The name of the one object of a language that has no objects of its own.
pub(crate) const DEFAULT_OBJECT_NAME: &str = "model";

/// Whether the scene has a triangle anywhere.
pub(crate) fn has_surface(scene: &Scene) -> bool {
    // An error is the only way to end the walk early, so here it means that a surface was found.
    let walk = scene.each_part(|part| {
        if is_surface(part) {
            return Err(io::ErrorKind::Other.into());
        }
        Ok(())
    });
    walk.is_err()
}

fn is_surface(part: &Part) -> bool {
    !part.mesh().triangles.is_empty()
}

/// Gives `sink` the parts that have not already reached it as streamed instances.
pub(crate) fn unstreamed_parts(
    scene: &Scene,
    job_control: &JobControl,
    sink: &mut dyn PartSink,
) -> io::Result<()> {
    if scene.is_made_of_instances() {
        return Ok(());
    }
    scene.parts(&mut CancellableSink { job_control, sink })
}

/// The rotation that makes +y point up. The languages made for printing build along +z.
pub(crate) fn y_up_rotation(scene: &Scene) -> DQuat {
    if scene.is_z_up() {
        DQuat::from_rotation_x(-FRAC_PI_2)
    } else {
        DQuat::IDENTITY
    }
}

/// Passes parts on to another sink, and fails once the export is cancelled.
struct CancellableSink<'a> {
    job_control: &'a JobControl,
    sink: &'a mut dyn PartSink,
}

impl PartSink for CancellableSink<'_> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.sink.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.job_control.check()?;
        self.sink.part(part)
    }
}

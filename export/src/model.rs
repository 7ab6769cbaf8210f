//! Ways to walk a three-dimensional scene: as a list of objects, or one part at a time.

use std::f64::consts::FRAC_PI_2;
use std::io;

use glam::DQuat;
use polyvm_runtime::{Part, PartSink, Scene};

use crate::request::Supervision;

/// A Simplex product, a Blox structure, or the whole model in a language that has neither.
pub(crate) struct Object {
    pub name: String,
    pub parts: Vec<Part>,
}

/// Collects all the parts of a scene, grouped by object.
pub(crate) fn objects(scene: &Scene) -> io::Result<Vec<Object>> {
    let mut collector = ObjectCollector::default();
    scene.parts(&mut collector)?;
    Ok(collector.objects)
}

/// The [`objects`] without their lines and dots, which no printer can make. An object that has
/// nothing else is left out.
pub(crate) fn surfaces(scene: &Scene) -> io::Result<Vec<Object>> {
    let mut objects = objects(scene)?;
    for object in &mut objects {
        object.parts.retain(is_surface);
    }
    objects.retain(|object| !object.parts.is_empty());
    Ok(objects)
}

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
    supervision: &Supervision,
    sink: &mut dyn PartSink,
) -> io::Result<()> {
    if scene.is_made_of_instances() {
        return Ok(());
    }
    scene.parts(&mut CancellableSink { supervision, sink })
}

/// The rotation that makes +y point up. The languages made for printing build along +z.
pub(crate) fn y_up_rotation(scene: &Scene) -> DQuat {
    if scene.is_z_up() {
        DQuat::from_rotation_x(-FRAC_PI_2)
    } else {
        DQuat::IDENTITY
    }
}

/// The sink behind [`objects`].
#[derive(Default)]
struct ObjectCollector {
    objects: Vec<Object>,
}

impl PartSink for ObjectCollector {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.objects.push(Object {
            name: name.to_owned(),
            parts: Vec::new(),
        });
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        match self.objects.last_mut() {
            Some(object) => object.parts.push(part.clone()),
            // A language without objects gives parts without having started one.
            None => self.objects.push(Object {
                name: "model".to_owned(),
                parts: vec![part.clone()],
            }),
        }
        Ok(())
    }
}

/// Passes parts on to another sink, and fails once the export is cancelled.
struct CancellableSink<'a> {
    supervision: &'a Supervision,
    sink: &'a mut dyn PartSink,
}

impl PartSink for CancellableSink<'_> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.sink.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.supervision.check()?;
        self.sink.part(part)
    }
}

//! A three-dimensional scene as the formats that need all of it see it.

use std::f64::consts::FRAC_PI_2;
use std::io;

use glam::{DQuat, Vec3A};
use hashbrown::HashMap;
use polyvm_runtime::{Content, Part, PartSink, Rgba, Scene};

use crate::format::Supervision;

/// A product, a structure, or the whole model in a language that has neither.
pub(crate) struct Object {
    pub name: String,
    pub parts: Vec<Part>,
}

struct Gatherer(Vec<Object>);

impl PartSink for Gatherer {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.0.push(Object {
            name: name.to_owned(),
            parts: Vec::new(),
        });
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        match self.0.last_mut() {
            Some(object) => object.parts.push(part.clone()),
            None => self.0.push(Object {
                name: "model".to_owned(),
                parts: vec![part.clone()],
            }),
        }
        Ok(())
    }
}

pub(crate) fn objects(scene: &Scene) -> io::Result<Vec<Object>> {
    let mut gatherer = Gatherer(Vec::new());
    scene.parts(&mut gatherer)?;
    Ok(gatherer.0)
}

/// The objects without their lines and dots, which no printer can make.
pub(crate) fn surfaces(scene: &Scene) -> io::Result<Vec<Object>> {
    let mut objects = objects(scene)?;
    objects
        .iter_mut()
        .for_each(|object| object.parts.retain(is_surface));
    objects.retain(|object| !object.parts.is_empty());
    Ok(objects)
}

fn is_surface(part: &Part) -> bool {
    !part.mesh().triangles.is_empty()
}

pub(crate) fn each_part(
    scene: &Scene,
    supervision: &Supervision,
    mut visit: impl FnMut(&Part),
) -> io::Result<()> {
    scene.each_part(|part| supervision.check().map(|()| visit(part)))
}

/// Gives `sink` the parts that have not reached it as instances.
pub(crate) fn unstreamed_parts(
    scene: &Scene,
    supervision: &Supervision,
    sink: &mut dyn PartSink,
) -> io::Result<()> {
    match scene.content {
        Content::EisenScript(_) => Ok(()),
        _ => scene.parts(&mut Supervised(supervision, sink)),
    }
}

struct Supervised<'a>(&'a Supervision, &'a mut dyn PartSink);

impl PartSink for Supervised<'_> {
    fn object(&mut self, name: &str) -> io::Result<()> {
        self.1.object(name)
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.0.check().and_then(|()| self.1.part(part))
    }
}

pub(crate) fn has_surface(scene: &Scene) -> bool {
    // Failing is the one way to end a visit early.
    let stop_at_surface = |part: &Part| {
        if is_surface(part) {
            Err(io::ErrorKind::Other.into())
        } else {
            Ok(())
        }
    };
    scene.each_part(stop_at_surface).is_err()
}

/// The turn that makes +y point up. The languages made for printing build along +z.
pub(crate) fn upright(scene: &Scene) -> DQuat {
    if scene.is_z_up() {
        DQuat::from_rotation_x(-FRAC_PI_2)
    } else {
        DQuat::IDENTITY
    }
}

/// Red, green and blue as amounts of light.
pub(crate) fn linear(color: Rgba) -> Vec3A {
    let decode = |level: f32| {
        if level <= 0.04045 {
            level / 12.92
        } else {
            ((level + 0.055) / 1.055).powf(2.4)
        }
    };
    Vec3A::from(color.rgb().map(decode)).clamp(Vec3A::ZERO, Vec3A::ONE)
}

/// The colours of a model, numbered from 0 in the order of their first use.
#[derive(Default)]
pub(crate) struct Palette {
    pub colors: Vec<Rgba>,
    indices: HashMap<[u8; 4], usize>,
}

impl Palette {
    pub fn of(objects: &[Object]) -> Self {
        let mut palette = Self::default();
        for part in objects.iter().flat_map(|object| &object.parts) {
            palette
                .indices
                .entry(part.color.to_bytes())
                .or_insert_with(|| {
                    palette.colors.push(part.color);
                    palette.colors.len() - 1
                });
        }
        palette
    }

    /// The number of the colour of one of the model's parts.
    pub fn index(&self, part: &Part) -> usize {
        self.indices[&part.color.to_bytes()]
    }
}

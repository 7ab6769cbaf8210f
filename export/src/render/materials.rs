//! The materials of a model, numbered so that a leaf of the hierarchy has room for them.

use std::io;

use hashbrown::HashMap;
use polyvm_runtime::Scene;
use polyvm_runtime::eisenscript::{Material, Raytracer};

/// An index into [`Materials`]. The default stands for that of the objects without a class.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct MaterialId(u16);

pub(super) struct Materials {
    distinct: Vec<Material>,
    /// By primitive. It is empty if the script sets nothing.
    ids: Vec<MaterialId>,
}

impl Materials {
    pub fn new(scene: &Scene) -> io::Result<Self> {
        let settings = scene.raytracer();
        let mut materials = Self {
            distinct: vec![settings.material(None)],
            ids: Vec::new(),
        };
        if settings == Raytracer::UNSET {
            return Ok(materials);
        }

        let mut known = HashMap::new();
        for primitive in scene.primitives() {
            let material = settings.material(primitive.class.as_deref());
            let bits = (
                material.phong.map(f32::to_bits),
                material.reflection.to_bits(),
            );
            let index = *known.entry(bits).or_insert_with(|| {
                materials.distinct.push(material);
                materials.distinct.len() - 1
            });
            let id = u16::try_from(index).map_err(|_| {
                io::Error::other("a picture cannot show more than 65,535 different materials")
            })?;
            materials.ids.push(MaterialId(id));
        }
        Ok(materials)
    }

    /// The material of the primitive that has this index.
    #[inline]
    pub fn of_primitive(&self, index: usize) -> MaterialId {
        self.ids.get(index).copied().unwrap_or_default()
    }

    #[inline]
    pub fn get(&self, id: MaterialId) -> &Material {
        &self.distinct[usize::from(id.0)]
    }

    pub fn has_mirrors(&self) -> bool {
        self.ids.iter().any(|&id| self.get(id).reflection > 0.0)
    }
}

//! The materials of a GLB. Each EisenScript class has one of its own name, for an artist to change.

use hashbrown::HashMap;
use polyvm_runtime::{Rgba, Scene};
use serde_json::{Value, json};

use super::census::{Census, DrawKind, GroupKey};
use crate::color::linear_rgb;
use crate::encode::Prototypes;

/// The roughness of a surface that mirrors nothing. It falls to zero as the reflection rises to 1.
const MATTE_ROUGHNESS: f32 = 0.6;

/// An EisenScript class, or all that has no class.
#[derive(Clone, Default)]
pub(super) struct Class {
    name: Option<String>,
    /// What the script's ray tracer settings give it, from 0 to 1.
    reflection: f32,
}

/// The classes of a model, by their numbers.
pub(super) fn classes_of(prototypes: &Prototypes, scene: &Scene) -> Vec<Class> {
    let class = |name: Option<&str>| Class {
        name: name.map(str::to_owned),
        reflection: scene.raytracer().material(name).reflection,
    };
    let mut classes = vec![class(None)];
    for prototype in prototypes {
        if prototype.class_number == classes.len() {
            classes.push(class(prototype.class()));
        }
    }
    classes
}

#[derive(Default)]
pub(super) struct Materials {
    classes: Vec<Class>,
    /// By class: whether any of its baked shapes is translucent.
    is_translucent: Vec<bool>,
    all: Vec<Value>,
    /// By class, colour and translucency.
    indices: HashMap<(usize, [u8; 4], bool), usize>,
}

impl Materials {
    pub fn new(classes: &[Class], census: &Census) -> Self {
        let mut is_translucent = vec![false; classes.len()];
        for object in &census.objects {
            for (index, size) in object.baked.iter().enumerate() {
                let kind = DrawKind::at(index);
                is_translucent[kind.class] |= kind.is_translucent && size.bytes(kind) > 0;
            }
        }
        Self {
            classes: classes.to_vec(),
            is_translucent,
            ..Self::default()
        }
    }

    /// The material of baked shapes, whose vertices have the colours. A class has just one.
    pub fn of_baked(&mut self, kind: DrawKind) -> usize {
        let is_translucent = match kind.class {
            0 => kind.is_translucent,
            class => self.is_translucent[class],
        };
        self.index(kind.class, Rgba::WHITE.to_bytes(), is_translucent)
    }

    pub fn of_instances(&mut self, key: &GroupKey) -> usize {
        self.index(key.class, key.color, key.is_translucent)
    }

    /// All that have been asked for, in the order of their indices.
    pub fn take_all(&mut self) -> Vec<Value> {
        std::mem::take(&mut self.all)
    }

    fn index(&mut self, class: usize, color: [u8; 4], is_translucent: bool) -> usize {
        let entry = self.indices.entry((class, color, is_translucent));
        *entry.or_insert_with(|| {
            let Class { name, reflection } = &self.classes[class];
            let color = Rgba::from_bytes(color);
            let mut material = json!({
                "pbrMetallicRoughness": {
                    "baseColorFactor": linear_rgb(color).extend(color.alpha()).to_array(),
                    "metallicFactor": reflection,
                    "roughnessFactor": MATTE_ROUGHNESS * (1.0 - reflection),
                },
                "alphaMode": if is_translucent { "BLEND" } else { "OPAQUE" },
                "doubleSided": true,
            });
            if let Some(name) = name {
                material["name"] = name.as_str().into();
            }
            self.all.push(material);
            self.all.len() - 1
        })
    }
}

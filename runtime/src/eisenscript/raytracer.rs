//! What a script asks of Structure Synth's ray tracer with `set raytracer::KEY VALUE`.

use std::collections::BTreeMap;

/// How a surface answers to light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// The weights of the ambient, diffuse and specular terms.
    pub phong: [f32; 3],
    /// The share of what the surface shows that is a mirror image, from 0 to 1.
    pub reflection: f32,
}

impl Material {
    /// That of an object for which the script sets nothing.
    pub const DEFAULT: Self = Self {
        phong: [0.6; 3],
        reflection: 0.0,
    };
}

/// A lens that leaves only one plane sharp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DepthOfField {
    /// Where the sharp plane is: 0 at the near plane, and 1 at the far one.
    pub focus: f64,
    /// The radius of the lens, as a share of the picture's size on the near plane.
    pub blur: f64,
}

/// What one `set raytracer::` command does. A class of `None` stands for the objects that have no
/// class, and is not a default for the others.
#[derive(Clone, Debug)]
pub enum RaytracerChange {
    Phong(Option<String>, [f32; 3]),
    Reflection(Option<String>, f32),
    Light(Option<[f64; 3]>),
    Shadows(bool),
    AmbientOcclusion(bool),
    DepthOfField(Option<DepthOfField>),
    MaxDepth(u32),
    Samples(u32),
    Size(Option<[u32; 2]>),
}

/// The settings so far. They hold for the whole model, whenever its objects were drawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Raytracer {
    /// Where the one light is in the world.
    pub light: Option<[f64; 3]>,
    pub has_shadows: bool,
    pub has_ambient_occlusion: bool,
    pub depth_of_field: Option<DepthOfField>,
    /// How many further rays may follow a camera ray.
    pub max_depth: Option<u32>,
    /// The square root of the number of rays that the script wants for each pixel.
    pub samples: Option<u32>,
    /// The picture's width and height in pixels.
    pub size: Option<[u32; 2]>,
    sets_phong: bool,
    classless: Material,
    /// By the name of the class in lower case.
    classes: BTreeMap<String, Material>,
}

impl Default for Raytracer {
    fn default() -> Self {
        Self::UNSET.clone()
    }
}

impl Raytracer {
    /// The settings of a script that has none.
    pub const UNSET: &Self = &Self {
        light: None,
        has_shadows: true,
        has_ambient_occlusion: true,
        depth_of_field: None,
        max_depth: None,
        samples: None,
        size: None,
        sets_phong: false,
        classless: Material::DEFAULT,
        classes: BTreeMap::new(),
    };

    /// The material of the objects that have this class, or none.
    pub fn material(&self, class: Option<&str>) -> Material {
        let Some(class) = class else {
            return self.classless;
        };
        let set = self.classes.get(&class.to_lowercase());
        set.copied().unwrap_or(Material::DEFAULT)
    }

    /// Whether the script has numbers that are tuned to Structure Synth's way of shading.
    pub fn uses_phong_shading(&self) -> bool {
        self.sets_phong || self.light.is_some()
    }

    pub(super) fn apply(&mut self, change: &RaytracerChange) {
        match *change {
            RaytracerChange::Phong(ref class, terms) => {
                self.material_mut(class.as_deref()).phong = terms;
                self.sets_phong = true;
            }
            RaytracerChange::Reflection(ref class, share) => {
                self.material_mut(class.as_deref()).reflection = share;
            }
            RaytracerChange::Light(place) => self.light = place,
            RaytracerChange::Shadows(is_on) => self.has_shadows = is_on,
            RaytracerChange::AmbientOcclusion(is_on) => self.has_ambient_occlusion = is_on,
            RaytracerChange::DepthOfField(lens) => self.depth_of_field = lens,
            RaytracerChange::MaxDepth(depth) => self.max_depth = Some(depth),
            RaytracerChange::Samples(samples) => self.samples = Some(samples),
            RaytracerChange::Size(size) => self.size = size,
        }
    }

    fn material_mut(&mut self, class: Option<&str>) -> &mut Material {
        match class {
            Some(class) => (self.classes.entry(class.to_lowercase())).or_insert(Material::DEFAULT),
            None => &mut self.classless,
        }
    }
}

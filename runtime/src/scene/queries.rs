//! Questions that the file formats ask of a [`Scene`], so that they need not know its language.

use std::sync::Arc;

use super::{Content, Scene, solution_name};
use crate::blox::{Assembly, MILLIMETRES_PER_BLOCK};
use crate::eisenscript;
use crate::geometry::{KeptRun, Part, PlacedInstance, Primitive, Shape};
use crate::geoscript::Figure;
use crate::simplex::Product;
use crate::zomic::{FRAMEWORK, SHAPES, Turtle, Zome};

impl Scene {
    /// Whether the model consists of instances, which a run can stream to the outputs as it makes
    /// them. Any other model is known only once its run has ended.
    pub fn is_made_of_instances(&self) -> bool {
        matches!(self.content, Content::EisenScript(_))
    }

    /// The instances that the run kept, in the order in which it made them.
    pub fn instances(&self) -> impl Iterator<Item = PlacedInstance<'_>> {
        let model = self.as_eisenscript();
        model.into_iter().flat_map(eisenscript::Model::placed)
    }

    /// The same instances in the forms in which they were kept, for an output that can use groups.
    pub fn kept_runs(&self) -> &[KeptRun] {
        self.as_eisenscript().map_or(&[], |model| &model.runs)
    }

    /// The shapes that the [kept runs](Self::kept_runs) refer to by index.
    pub fn primitives(&self) -> &[Primitive] {
        self.as_eisenscript()
            .map_or(&[], |model| &model.tables.primitives)
    }

    /// Whether the language lets a script set a [camera](Self::camera), whether or not this script
    /// does.
    pub fn has_view_settings(&self) -> bool {
        matches!(self.content, Content::EisenScript(_))
    }

    /// The camera that the script has set.
    pub fn camera(&self) -> Option<eisenscript::Camera> {
        self.as_eisenscript()?.camera
    }

    /// Whether the script asks which frame of an animation it is building.
    pub fn uses_time(&self) -> bool {
        self.as_eisenscript().is_some_and(|model| model.uses_time)
    }

    /// What the script has asked of the ray tracer.
    pub fn raytracer(&self) -> &eisenscript::Raytracer {
        self.as_eisenscript()
            .map_or(eisenscript::Raytracer::UNSET, |model| &model.raytracer)
    }

    /// Whether the model is best shown on a dark background if its script sets none. EisenScripts
    /// were written against a dark one, and Zome's balls are white.
    pub fn prefers_dark_background(&self) -> bool {
        matches!(self.content, Content::EisenScript(_) | Content::Zomic(_))
    }

    /// Whether the objects are separate designs that each sit at their own origin, and so may
    /// overlap when shown together.
    pub fn objects_may_overlap(&self) -> bool {
        matches!(self.content, Content::Simplex(_))
    }

    /// The turtle as the script left it, in a language that has one.
    pub fn turtle(&self) -> Option<&Turtle> {
        Some(&self.as_zomic()?.turtle)
    }

    /// Warnings about a model that real parts cannot build, in a language that has a parts list.
    pub fn clashes(&self) -> Vec<String> {
        self.as_zomic()
            .map_or_else(Vec::new, |zome| zome.model.clashes())
    }

    /// The named results that may each go to files of their own. Only Simplex has any.
    pub fn products(&self) -> &[Arc<Product>] {
        match &self.content {
            Content::Simplex(products) => products,
            _ => &[],
        }
    }

    /// A scene that holds just one of this scene's [products](Self::products), and no printed text.
    pub fn with_only_product(&self, product: &Arc<Product>) -> Self {
        Self {
            language: self.language,
            sliders: Vec::new(),
            output: String::new(),
            content: Content::Simplex(vec![product.clone()]),
        }
    }

    /// Whether it is the one solid that `--solid` has made.
    pub fn is_united(&self) -> bool {
        matches!(self.content, Content::Solid { .. })
    }

    /// How many structures Blox has displayed. Other languages have none.
    pub fn solution_count(&self) -> usize {
        self.as_blox().map_or(0, |it| it.structures.len())
    }

    /// A scene that holds just the structure with this index, with its corner at the origin.
    pub fn with_only_solution(&self, index: usize) -> Option<Self> {
        let assembly = Assembly {
            builds: Vec::new(),
            structures: vec![self.as_blox()?.structures.get(index)?.clone()],
        };
        Some(Self {
            language: self.language,
            sliders: Vec::new(),
            output: String::new(),
            content: Content::Blox(Arc::new(assembly)),
        })
    }

    /// A scene that holds just the product or the structure that [`Self::parts`] gives this name.
    pub fn with_only_object(&self, name: &str) -> Option<Self> {
        if let Some(product) = self.products().iter().find(|it| it.name == name) {
            return Some(self.with_only_product(product));
        }
        let index = (0..self.solution_count()).find(|&index| solution_name(index) == name)?;
        self.with_only_solution(index)
    }

    /// This scene with the shapes of the real parts in its meshes, if it is a Zome model.
    pub fn with_real_parts(&self) -> Option<Self> {
        let zome = Zome {
            has_real_parts: true,
            ..self.as_zomic()?.clone()
        };
        Some(Self {
            content: Content::Zomic(zome),
            ..self.clone()
        })
    }

    /// Whether a model that is not made of instances has a sphere or a cylinder among its parts.
    pub fn has_round_parts(&self) -> bool {
        let is_round = |part: Part| part.geometry.surface().is_some();
        self.as_zomic()
            .is_some_and(|zome| zome.parts(1.0).any(is_round))
    }

    /// The shapes that parts share above the lowest level of detail.
    pub fn detailed_shapes(&self) -> &[Arc<Shape>] {
        self.as_zomic().map_or(&[], |_| &SHAPES)
    }

    /// About how large the parts are that gain from a higher level of detail, if any do.
    pub fn detailed_part_size(&self) -> Option<f64> {
        match &self.content {
            Content::Zomic(_) => Some(FRAMEWORK.ball_diameter),
            Content::Blox(assembly) => {
                let lengths = assembly.cuboids().map(|it| it.size.max_element() as f64);
                let count = assembly.cuboids().count().max(1);
                Some(lengths.sum::<f64>() / count as f64 * MILLIMETRES_PER_BLOCK)
            }
            _ => None,
        }
    }

    /// Each solid as one mesh whatever its colours, if the scene is made of united solids.
    pub fn whole_solids(&self) -> Option<Vec<Part>> {
        match &self.content {
            Content::Solid { solid, .. } => Some(vec![solid.whole.clone()?]),
            Content::Simplex(products) => {
                Some(products.iter().filter_map(|it| it.whole_part()).collect())
            }
            _ => None,
        }
    }

    /// The plane figure, if the scene is one and not a model in space.
    pub fn figure(&self) -> Option<&Figure> {
        match &self.content {
            Content::GeoScript(figure) => Some(figure),
            _ => None,
        }
    }

    /// EisenScript's own model, for a format that is specific to it.
    pub fn as_eisenscript(&self) -> Option<&eisenscript::Model> {
        match &self.content {
            Content::EisenScript(model) => Some(model),
            _ => None,
        }
    }

    /// Zomic's own model, for a format that is specific to it.
    pub fn as_zomic(&self) -> Option<&Zome> {
        match &self.content {
            Content::Zomic(zome) => Some(zome),
            _ => None,
        }
    }

    /// Blox's own model, for a format that is specific to it.
    pub fn as_blox(&self) -> Option<&Assembly> {
        match &self.content {
            Content::Blox(assembly) => Some(assembly),
            _ => None,
        }
    }
}

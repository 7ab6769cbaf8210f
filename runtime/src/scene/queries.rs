//! Questions that the file formats ask of a [`Scene`], so that they need not know its language.

use std::sync::Arc;

use super::{Content, Scene};
use crate::blox::Assembly;
use crate::eisenscript;
use crate::geometry::{KeptRun, Part, PlacedInstance, Primitive};
use crate::geoscript::Figure;
use crate::simplex::Product;
use crate::zomic::{Turtle, Zome};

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

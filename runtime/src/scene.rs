//! The result of a run, in the one form that every output is made from.

use std::io;
use std::sync::Arc;

use polyvm_vm::Fault;

use crate::blox::{Assembly, MILLIMETRES_PER_BLOCK};
use crate::geometry::{Part, PartSink, Rgba};
use crate::geoscript::Figure;
use crate::simplex::Product;
use crate::solid::{Kernel, PrintOptions, Printable};
use crate::zomic::{MILLIMETRES_PER_UNIT, Zome};
use crate::{Progress, eisenscript};

#[derive(Clone)]
pub struct Scene {
    /// The language's name on the command line.
    pub language: &'static str,
    /// What the script printed.
    pub output: String,
    pub content: Content,
}

#[derive(Clone)]
pub enum Content {
    EisenScript(eisenscript::Model),
    Zomic(Zome),
    Simplex(Vec<Arc<Product>>),
    GeoScript(Arc<Figure>),
    Blox(Arc<Assembly>),
    /// What `--solid` has made of one of the others.
    Solid {
        solid: Arc<Printable>,
        is_z_up: bool,
        background: Option<Rgba>,
    },
}

/// What kind of model a language builds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModelKind {
    /// Parts in space, which may touch and overlap.
    Parts,
    /// Watertight solids.
    Solids,
    /// A figure in the plane.
    Figure,
}

struct Visitor<F>(F);

impl<F: FnMut(&Part) -> io::Result<()>> PartSink for Visitor<F> {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.0(part)
    }
}

impl Scene {
    /// Gives `sink` the whole model. Instances that were streamed, and not kept, are no longer here.
    pub fn parts(&self, sink: &mut dyn PartSink) -> io::Result<()> {
        match &self.content {
            Content::EisenScript(growth) => growth
                .placed()
                .filter_map(|placed| placed.part())
                .try_for_each(|part| sink.part(&part)),
            Content::Zomic(zome) => zome
                .parts(MILLIMETRES_PER_UNIT)
                .try_for_each(|part| sink.part(&part)),
            Content::Simplex(products) => products.iter().try_for_each(|product| {
                product.part().map_or(Ok(()), |part| {
                    sink.object(&product.name).and_then(|()| sink.part(&part))
                })
            }),
            Content::Solid { solid, .. } => sink.part(&solid.part),
            Content::GeoScript(_) => Ok(()),
            Content::Blox(assembly) => {
                (1..)
                    .zip(assembly.laid_out())
                    .try_for_each(|(number, (origin, structure))| {
                        sink.object(&format!("solution {number}"))?;
                        structure.bricks.iter().try_for_each(|brick| {
                            sink.part(&brick.part(origin, MILLIMETRES_PER_BLOCK))
                        })
                    })
            }
        }
    }

    /// The same as [`Self::parts`], for a caller that does not tell objects apart.
    pub fn each_part(&self, visit: impl FnMut(&Part) -> io::Result<()>) -> io::Result<()> {
        self.parts(&mut Visitor(visit))
    }

    /// This scene with all its parts united in one watertight solid, and the number of pieces that the solid is in.
    pub fn united(
        &self,
        options: PrintOptions,
        kernel: &Kernel,
        progress: &Arc<Progress>,
    ) -> Result<(Self, usize), Fault> {
        let mut parts = Vec::new();
        self.each_part(|part| {
            parts.push(part.clone());
            Ok(())
        })?;
        let solid = Arc::new(Printable::of(&parts, options, kernel, progress)?);
        let pieces = solid.pieces;
        let content = Content::Solid {
            solid,
            is_z_up: self.is_z_up(),
            background: self.background(),
        };
        Ok((
            Self {
                language: self.language,
                output: self.output.clone(),
                content,
            },
            pieces,
        ))
    }

    /// The values that a viewer may let the user change.
    pub fn sliders(&self) -> &[eisenscript::Slider] {
        match &self.content {
            Content::EisenScript(model) => &model.sliders,
            _ => &[],
        }
    }

    /// The extension of the one file that a run writes when the user names no output, if it writes one.
    pub fn default_extension(&self) -> Option<&'static str> {
        match &self.content {
            Content::GeoScript(_) => Some("svg"),
            Content::Blox(assembly) if !assembly.structures.is_empty() => Some("amf"),
            _ => None,
        }
    }

    /// Whether +z is up. Otherwise +y is.
    pub fn is_z_up(&self) -> bool {
        match &self.content {
            Content::EisenScript(_) | Content::Zomic(_) | Content::GeoScript(_) => false,
            Content::Simplex(_) | Content::Blox(_) => true,
            Content::Solid { is_z_up, .. } => *is_z_up,
        }
    }

    /// The one that the script has set.
    pub fn background(&self) -> Option<Rgba> {
        match &self.content {
            Content::EisenScript(growth) => growth.background,
            Content::Solid { background, .. } => *background,
            _ => None,
        }
    }

    /// How many things were built, and the word for one, if they can be counted.
    pub fn size(&self) -> Option<(u64, &'static str)> {
        match &self.content {
            Content::EisenScript(growth) => Some((growth.tally.count, "instance")),
            Content::Zomic(zome) => Some((zome.model.struts().len() as u64, "strut")),
            Content::Simplex(products) => Some((products.len() as u64, "product")),
            Content::GeoScript(figure) => Some((figure.points.len() as u64, "point")),
            Content::Solid { solid, .. } => Some((solid.pieces as u64, "piece")),
            Content::Blox(assembly) => Some((assembly.structures.len() as u64, "structure")),
        }
    }

    /// What was built, for a person to read.
    pub fn describe(&self) -> String {
        match &self.content {
            Content::EisenScript(growth) => growth.tally.describe(),
            Content::Zomic(zome) => zome.model.describe_parts(),
            Content::GeoScript(figure) => figure.describe(),
            Content::Solid { solid, .. } => solid.describe(),
            Content::Blox(assembly) => assembly.describe(),
            Content::Simplex(products) if products.is_empty() => "no products".to_owned(),
            Content::Simplex(products) => {
                let line = |product: &Arc<Product>| {
                    format!("{}: {}", product.name.escape_debug(), product.describe())
                };
                products.iter().map(line).collect::<Vec<_>>().join("\n")
            }
        }
    }
}

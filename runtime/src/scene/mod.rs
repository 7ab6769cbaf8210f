//! The result of a run, in the one form that every output is made from.
//!
//! Code that serves all languages should ask the [`Scene`] what it needs, through its methods.
//! Only a format that writes something peculiar to one language looks inside [`Content`].

mod emptiness;
mod pick;
mod queries;
mod slider;

use std::cell::Cell;
use std::io;
use std::sync::Arc;

use polyvm_vm::Fault;

pub use self::emptiness::Need;
pub use self::pick::PickedPart;
pub use self::slider::{Slider, SliderKind};
use crate::blox::{Assembly, MILLIMETRES_PER_BLOCK};
use crate::geometry::{LevelOfDetail, Part, PartSink, Rgba};
use crate::geoscript::Figure;
use crate::simplex::Product;
use crate::solid::{Kernel, PartVisitor, PrintOptions, PrintReport, Printable};
use crate::zomic::{FRAMEWORK, MILLIMETRES_PER_UNIT, Zome};
use crate::{Progress, eisenscript};

/// A Blox model with more frames than this has no edges, which take twelve times as much memory.
const MAX_EDGED_FRAMES: usize = 50_000;

/// Everything that a run has produced.
#[derive(Clone)]
pub struct Scene {
    /// The language's name on the command line.
    pub language: &'static str,
    /// What the script printed.
    pub output: String,
    pub content: Content,
    /// The values that a viewer may let the user change.
    pub sliders: Vec<Slider>,
}

/// The model, in the terms of the language that built it.
#[derive(Clone)]
pub enum Content {
    EisenScript(eisenscript::Model),
    Zomic(Zome),
    Simplex(Vec<Arc<Product>>),
    GeoScript(Arc<Figure>),
    Blox(Arc<Assembly>),
    /// The one watertight solid that `--solid` has made from any other content.
    Solid {
        solid: Arc<Printable>,
        is_z_up: bool,
        is_in_millimetres: bool,
        /// How many parts it lacks because they have a number that is not finite.
        non_finite_part_count: u64,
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

/// The name of the object that holds Blox's structure with this index.
fn solution_name(index: usize) -> String {
    format!("solution {}", index + 1)
}

/// Passes each part to a closure, and ignores the division into objects.
struct ClosureSink<F>(F);

impl<F: FnMut(&Part) -> io::Result<()>> PartSink for ClosureSink<F> {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        self.0(part)
    }
}

impl Scene {
    /// Gives `sink` the whole model. Instances that were streamed, and not kept, are no longer
    /// here.
    pub fn parts(&self, sink: &mut dyn PartSink) -> io::Result<()> {
        self.parts_at(LevelOfDetail::Low, sink)
    }

    /// The same at any level of detail.
    pub fn parts_at(&self, level: LevelOfDetail, sink: &mut dyn PartSink) -> io::Result<()> {
        match &self.content {
            Content::EisenScript(model) => {
                for part in model.placed().filter_map(|placed| placed.part()) {
                    sink.part(&part)?;
                }
            }
            Content::Zomic(zome) => {
                for part in zome.parts_at(level, MILLIMETRES_PER_UNIT) {
                    sink.part(&part)?;
                }
            }
            Content::Simplex(products) => {
                for product in products.iter().filter(|product| product.solid.is_some()) {
                    sink.object(&product.name)?;
                    for part in product.parts() {
                        sink.part(&part)?;
                    }
                }
            }
            Content::Blox(assembly) => {
                let has_edges = level > LevelOfDetail::Low
                    && assembly.cuboids().nth(MAX_EDGED_FRAMES).is_none();
                for (index, (origin, structure)) in assembly.laid_out().enumerate() {
                    sink.object(&solution_name(index))?;
                    for cuboid in structure.cuboids.iter() {
                        sink.part(&cuboid.part(origin, MILLIMETRES_PER_BLOCK))?;
                        if has_edges {
                            sink.part(&cuboid.edges(origin, MILLIMETRES_PER_BLOCK))?;
                        }
                    }
                }
            }
            Content::Solid { solid, .. } => {
                for part in solid.colored_parts() {
                    sink.part(part)?;
                }
            }
            Content::GeoScript(_) => {}
        }
        Ok(())
    }

    /// The same as [`Self::parts`], for a caller that does not tell objects apart.
    pub fn each_part(&self, visit: impl FnMut(&Part) -> io::Result<()>) -> io::Result<()> {
        self.each_part_at(LevelOfDetail::Low, visit)
    }

    /// The same at any level of detail.
    pub fn each_part_at(
        &self,
        level: LevelOfDetail,
        visit: impl FnMut(&Part) -> io::Result<()>,
    ) -> io::Result<()> {
        self.parts_at(level, &mut ClosureSink(visit))
    }

    /// The same, for a visitor that may fail as a script does.
    fn visit_parts(&self, visit: PartVisitor<'_>) -> Result<(), Fault> {
        let mut outcome = Ok(());
        // The error only ends the walk, which cannot fail by itself.
        _ = self.each_part(|part| {
            outcome = visit(part);
            let failure = |_| io::ErrorKind::Other.into();
            outcome.as_ref().copied().map_err(failure)
        });
        outcome
    }

    /// This scene with all its parts united in one watertight solid, and a report on the solid.
    pub fn united(
        &self,
        options: PrintOptions,
        kernel: &Kernel,
        progress: &Arc<Progress>,
    ) -> Result<(Self, PrintReport), Fault> {
        let overflowing = Cell::new(0);
        let parts = |visit: PartVisitor<'_>| {
            overflowing.set(0);
            self.visit_parts(&mut |part| {
                if part.fits_f32() {
                    return visit(part);
                }
                overflowing.update(|count| count + 1);
                Ok(())
            })
        };
        // Only round struts can be made thicker, since the real ones must fit their holes.
        let round_zome = self.as_zomic().filter(|zome| !zome.has_real_parts);
        let framework = round_zome.map(|_| FRAMEWORK);
        let solid = Arc::new(Printable::of(&parts, framework, options, kernel, progress)?);
        let report = solid.report.clone();
        let content = Content::Solid {
            solid,
            is_z_up: self.is_z_up(),
            is_in_millimetres: self.is_in_millimetres() || options.longest_side.is_some(),
            non_finite_part_count: self.non_finite_part_count() + overflowing.get(),
            background: self.background(),
        };
        let scene = Self {
            language: self.language,
            output: self.output.clone(),
            sliders: self.sliders.clone(),
            content,
        };
        Ok((scene, report))
    }

    /// The extension of the one file that a run writes when the user names no output, if it writes
    /// one.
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

    /// Whether one unit is a millimetre. Otherwise the model has no unit.
    pub fn is_in_millimetres(&self) -> bool {
        match &self.content {
            Content::EisenScript(_) | Content::GeoScript(_) => false,
            Content::Zomic(_) | Content::Simplex(_) | Content::Blox(_) => true,
            Content::Solid {
                is_in_millimetres, ..
            } => *is_in_millimetres,
        }
    }

    /// How many parts the script built that [`Self::parts`] leaves out, because they have a number
    /// that is not finite in single precision.
    pub fn non_finite_part_count(&self) -> u64 {
        match &self.content {
            Content::EisenScript(model) => model.tally.non_finite_count(),
            Content::Zomic(zome) => zome.non_finite_part_count(MILLIMETRES_PER_UNIT),
            Content::Solid {
                non_finite_part_count,
                ..
            } => *non_finite_part_count,
            Content::Simplex(_) | Content::GeoScript(_) | Content::Blox(_) => 0,
        }
    }

    /// The background colour, if the script has set one.
    pub fn background(&self) -> Option<Rgba> {
        match &self.content {
            Content::EisenScript(model) => model.background,
            Content::Solid { background, .. } => *background,
            _ => None,
        }
    }

    /// How many things were built, and the singular noun for them, if they can be counted.
    pub fn size(&self) -> Option<(u64, &'static str)> {
        match &self.content {
            Content::EisenScript(model) => Some((model.tally.count, "instance")),
            Content::Zomic(zome) => Some((zome.model.struts().len() as u64, "strut")),
            Content::Simplex(products) => Some((products.len() as u64, "product")),
            Content::GeoScript(figure) => Some((figure.points.len() as u64, "point")),
            Content::Blox(assembly) => Some(assembly.size()),
            Content::Solid { solid, .. } => Some((solid.report.pieces as u64, "piece")),
        }
    }

    /// What was built, for a person to read.
    pub fn describe(&self) -> String {
        match &self.content {
            Content::EisenScript(model) => model.tally.describe(),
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

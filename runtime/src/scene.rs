//! The result of a run, in the one form that every output is made from.

use std::io;
use std::sync::Arc;

use glam::{BVec3, DAffine3, DVec3};

use crate::Rgba;
use crate::blocks::{Assembly, MILLIMETRES_PER_BLOCK};
use crate::figure::Figure;
use crate::growth::Growth;
use crate::part::Part;
use crate::solid::Printable;
use crate::workshop::Product;
use crate::zome::{MILLIMETRES_PER_UNIT, Zome};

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
    Growth(Growth),
    Zome(Zome),
    Products(Vec<Arc<Product>>),
    Figure(Arc<Figure>),
    Assembly(Arc<Assembly>),
    /// What `--solid` has made of one of the others.
    United(Arc<Printable>),
}

/// What kind of model a language builds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builds {
    /// Parts in space, which may touch and overlap.
    Parts,
    /// Watertight solids.
    Solids,
    /// A figure in the plane.
    Figure,
}

/// Takes a three-dimensional model, part by part.
pub trait PartSink {
    /// Starts a named object, which holds the parts that follow.
    fn object(&mut self, name: &str) -> io::Result<()>;

    fn part(&mut self, part: &Part) -> io::Result<()>;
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
            Content::Growth(growth) => {
                growth.placed().filter_map(|placed| placed.part()).try_for_each(|part| sink.part(&part))
            }
            Content::Zome(zome) => zome.parts(MILLIMETRES_PER_UNIT).try_for_each(|part| sink.part(&part)),
            Content::Products(products) => products.iter().try_for_each(|product| {
                product.part().map_or(Ok(()), |part| sink.object(&product.name).and_then(|()| sink.part(&part)))
            }),
            Content::United(solid) => sink.part(&solid.part),
            Content::Figure(_) => Ok(()),
            Content::Assembly(assembly) => {
                (1..).zip(assembly.laid_out()).try_for_each(|(number, (origin, structure))| {
                    sink.object(&format!("solution {number}"))?;
                    structure.bricks.iter().try_for_each(|brick| sink.part(&brick.part(origin, MILLIMETRES_PER_BLOCK)))
                })
            }
        }
    }

    /// The same as [`Self::parts`], for a caller that does not tell objects apart.
    pub fn each_part(&self, visit: impl FnMut(&Part) -> io::Result<()>) -> io::Result<()> {
        self.parts(&mut Visitor(visit))
    }

    /// Whether +z is up. Otherwise +y is.
    pub fn is_z_up(&self) -> bool {
        match &self.content {
            Content::Growth(_) | Content::Zome(_) | Content::Figure(_) => false,
            Content::Products(_) | Content::Assembly(_) => true,
            Content::United(solid) => solid.is_z_up,
        }
    }

    /// The one that the script has set.
    pub fn background(&self) -> Option<Rgba> {
        match &self.content {
            Content::Growth(growth) => growth.background,
            Content::United(solid) => solid.background,
            _ => None,
        }
    }

    /// How many things were built, and the word for one, if they can be counted.
    pub fn size(&self) -> Option<(u64, &'static str)> {
        match &self.content {
            Content::Growth(growth) => Some((growth.tally.count, "instance")),
            Content::Zome(zome) => Some((zome.model.struts().len() as u64, "strut")),
            Content::Products(products) => Some((products.len() as u64, "product")),
            Content::Figure(figure) => Some((figure.points.len() as u64, "point")),
            Content::United(solid) => Some((solid.pieces as u64, "piece")),
            Content::Assembly(assembly) => Some((assembly.structures.len() as u64, "structure")),
        }
    }

    /// What was built, for a person to read.
    pub fn describe(&self) -> String {
        match &self.content {
            Content::Growth(growth) => growth.tally.describe(),
            Content::Zome(zome) => zome.model.describe_parts(),
            Content::Figure(figure) => figure.describe(),
            Content::United(solid) => solid.describe(),
            Content::Assembly(assembly) => assembly.describe(),
            Content::Products(products) if products.is_empty() => "no products".to_owned(),
            Content::Products(products) => {
                let line = |product: &Arc<Product>| format!("{}: {}", product.name.escape_debug(), product.describe());
                products.iter().map(line).collect::<Vec<_>>().join("\n")
            }
        }
    }
}

/// A box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: DVec3,
    pub high: DVec3,
}

impl Bounds {
    /// The bounds of some points, if there are any.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Option<Self> {
        points.into_iter().map(|point| Self { low: point, high: point }).reduce(Self::union)
    }

    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The bounds of this box under `transform`.
    #[must_use]
    pub fn placed(self, transform: DAffine3) -> Self {
        let corner = |k: u8| DVec3::select(BVec3::new(k & 1 != 0, k & 2 != 0, k & 4 != 0), self.high, self.low);
        Self::around((0..8).map(|k| transform.transform_point3(corner(k)))).unwrap_or(self)
    }

    /// Whether a mesh file could hold these coordinates.
    pub fn is_sane(self) -> bool {
        self.low.as_vec3().is_finite() && self.high.as_vec3().is_finite()
    }

    pub fn size(self) -> DVec3 {
        self.high - self.low
    }

    pub(crate) fn center(self) -> DVec3 {
        self.low.midpoint(self.high)
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [low, high] = [self.low, self.high].map(|corner| crate::text::point(&corner.to_array()));
        write!(f, "{low} to {high}")
    }
}

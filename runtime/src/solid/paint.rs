//! The colours of a solid.
//!
//! Colour never changes a solid's shape. A solid of several colours has a second tree beside that
//! of its shape, with the same booleans over leaves of one colour each. Evaluating it is the
//! painter's algorithm in reverse: each leaf loses what later operands cover or cut away.
//!
//! ```text
//! red + blue - hole + green    →    red - blue - hole - green,  blue - hole - green,  green
//! ```
//!
//! So the later colour wins, and a cut face has the colour of what was cut. An operand whose box
//! does not reach a leaf is not taken from it.

use std::sync::Arc;

use glam::DAffine3;
use hashbrown::HashMap;
use polyvm_vm::Fault;

use super::Kernel;
use super::kernel::{BoxIndex, Shape};
use super::tree::{Batch, BooleanOp, Evaluator, KeyBuilder, Operand, Placed, Purpose, Tree};
use crate::{Bounds, Rgba};

/// The colours of one solid. A colour of `None` means that none has been given.
#[derive(Clone, Default)]
pub(super) struct Paint {
    /// The colour of the whole solid, or else that of its first operand.
    pub first: Option<Rgba>,
    /// `None` if the solid is all of one colour.
    mixture: Option<Tree<Layers>>,
}

type ColoredShape = (Option<Rgba>, Tree<Shape>);

/// Parts that do not overlap.
type Layers = Arc<[Layer]>;

/// A part of one colour.
#[derive(Clone)]
struct Layer {
    color: Option<Rgba>,
    shape: Tree<Shape>,
    /// A box that holds the shape, once that is known.
    bounds: Option<Bounds>,
}

/// The colour as something that can be hashed.
fn bits(color: Option<Rgba>) -> Option<[u32; 4]> {
    color.map(|Rgba(channels)| channels.map(f32::to_bits))
}

/// A leaf that has all of `shape` in one colour.
fn leaf(shape: &Tree<Shape>, color: Option<Rgba>) -> Tree<Layers> {
    let channels = color.into_iter().flat_map(|color| color.0.map(f64::from));
    let key = KeyBuilder::new("layer")
        .key(shape.key())
        .numbers(channels)
        .finish();
    let layer = Layer {
        color,
        shape: shape.clone(),
        bounds: None,
    };
    Tree::leaf(Arc::new([layer]), key)
}

impl Paint {
    pub fn uniform(color: Option<Rgba>) -> Self {
        Self {
            first: color,
            mixture: None,
        }
    }

    pub fn is_mixed(&self) -> bool {
        self.mixture.is_some()
    }

    pub fn transformed(&self, transform: DAffine3) -> Self {
        Self {
            first: self.first,
            mixture: self.mixture.as_ref().map(|it| it.transformed(transform)),
        }
    }

    /// The colours of a boolean of these shapes. Only a union takes any from beyond the first.
    pub fn combine(operation: BooleanOp, operands: &[(&Tree<Shape>, &Self)]) -> Self {
        let first = operands.first().and_then(|(_, paint)| paint.first);
        let shows = |index: usize| index == 0 || operation == BooleanOp::Union;
        let differs = |paint: &Self| paint.is_mixed() || paint.first != first;

        let mut numbered = operands.iter().enumerate();
        if !numbered.any(|(index, (_, paint))| shows(index) && differs(paint)) {
            return Self::uniform(first);
        }
        let numbered = operands.iter().enumerate();
        let trees = numbered.map(|(index, (shape, paint))| match &paint.mixture {
            Some(mixture) if shows(index) => mixture.clone(),
            _ => leaf(shape, paint.first),
        });
        Self {
            first,
            mixture: Some(Tree::boolean(operation, trees.collect())),
        }
    }

    /// Divides `shape`, which has this paint, into a part for each colour, in the order in which
    /// the colours first appear. A part may be empty.
    pub fn parts(&self, shape: &Tree<Shape>, kernel: &Kernel) -> Result<Vec<ColoredShape>, Fault> {
        let Some(mixture) = &self.mixture else {
            return Ok(vec![(self.first, shape.clone())]);
        };
        let layers = mixture.evaluate(Purpose::Model, &Painter(kernel))?;

        let mut numbers = HashMap::new();
        let mut parts = Vec::new();
        for layer in placed(&layers) {
            let number = *numbers.entry(bits(layer.color)).or_insert_with(|| {
                parts.push((layer.color, Vec::new()));
                parts.len() - 1
            });
            parts[number].1.push(layer.shape);
        }
        let unite = |(color, shapes)| (color, Tree::boolean(BooleanOp::Union, shapes));
        Ok(parts.into_iter().map(unite).collect())
    }
}

fn placed(layers: &Placed<Layers>) -> impl Iterator<Item = Layer> {
    layers.shape.iter().map(|layer| Layer {
        color: layer.color,
        shape: layer.shape.transformed(layers.transform),
        bounds: layer.bounds.map(|bounds| bounds.placed(layers.transform)),
    })
}

/// Evaluates a tree of colours into trees of shapes. It needs the kernel only for their boxes.
struct Painter<'a>(&'a Kernel);

impl Evaluator<Layers> for Painter<'_> {
    type Error = Fault;

    fn leaf(&self, layers: &Layers) -> Result<Layers, Fault> {
        let mut layers = layers.to_vec();
        for layer in &mut layers {
            self.0.control.check()?;
            layer.bounds = self
                .0
                .evaluate(&layer.shape, Purpose::Model, Placed::bounds)?;
        }
        Ok(layers.into())
    }

    fn batch(
        &self,
        batch: Batch,
        operands: Vec<Operand<Layers>>,
    ) -> Result<(Layers, DAffine3), Fault> {
        let layers = match batch {
            Batch::Chain => self.uncovered(&operands)?,
            Batch::Intersection => intersected(&operands),
            Batch::Hull => unreachable!("a hull has one colour"),
        };
        Ok((layers, DAffine3::IDENTITY))
    }
}

impl Painter<'_> {
    /// What the later operands of a chain leave of each layer that it adds.
    fn uncovered(&self, operands: &[Operand<Layers>]) -> Result<Layers, Fault> {
        let mut all = Vec::new();
        for (number, operand) in operands.iter().enumerate() {
            let layers = placed(&operand.placed);
            all.extend(layers.filter_map(|layer| Some((number, layer.bounds?, layer))));
        }
        let index = BoxIndex::new(all.iter().map(|&(_, bounds, _)| bounds).enumerate());

        let mut layers = Vec::new();
        for (number, bounds, layer) in &all {
            self.0.control.check()?;
            if operands[*number].is_subtracted {
                continue;
            }
            let mut covers = Vec::new();
            index.for_each_overlap(*bounds, |at| {
                let (later, _, other) = &all[at];
                if later > number && (operands[*later].is_subtracted || other.color != layer.color)
                {
                    covers.push(at);
                }
            });
            covers.sort_unstable();
            let covers = covers.into_iter().map(|at| &all[at].2);
            layers.push(layer.combined(BooleanOp::Difference, covers));
        }
        Ok(layers.into())
    }
}

/// The part of each of the first operand's layers that is in all the other operands.
fn intersected(operands: &[Operand<Layers>]) -> Layers {
    let others = operands[1..].iter().flat_map(|it| placed(&it.placed));
    let others: Vec<_> = others.collect();
    let layers = placed(&operands[0].placed);
    layers
        .map(|layer| layer.combined(BooleanOp::Intersection, others.iter()))
        .collect()
}

impl Layer {
    fn combined<'a>(
        &'a self,
        operation: BooleanOp,
        others: impl Iterator<Item = &'a Self>,
    ) -> Self {
        let shapes = std::iter::once(self).chain(others);
        let shapes = shapes.map(|layer| layer.shape.clone()).collect();
        Self {
            shape: Tree::boolean(operation, shapes),
            ..*self
        }
    }
}

//! Counts the work that trees hand to the kernel, with names in place of shapes.

use std::convert::Infallible;

use glam::{DAffine3, DVec3};
use parking_lot::Mutex;

use super::BooleanOp::{Difference, Intersection, Union};
use super::*;

/// Records each batch as text such as `Chain +a -b`. The result of the nth is named `#n`.
#[derive(Default)]
struct Recorder(Mutex<Vec<String>>);

impl Evaluator<String> for Recorder {
    type Error = Infallible;

    fn batch(
        &self,
        batch: Batch,
        operands: Vec<Operand<String>>,
    ) -> Result<(String, DAffine3), Infallible> {
        let mut text = format!("{batch:?}");
        for operand in operands {
            text += if operand.is_subtracted { " -" } else { " +" };
            text += &operand.placed.shape;
        }
        let mut batches = self.0.lock();
        batches.push(text);
        Ok((format!("#{}", batches.len()), DAffine3::IDENTITY))
    }
}

fn batches(tree: &Tree<String>, purpose: Purpose) -> Vec<String> {
    let recorder = Recorder::default();
    let Ok(_) = tree.evaluate(purpose, &recorder);
    recorder.0.into_inner()
}

/// A leaf that is moved along x.
fn leaf(name: &str, x: f64) -> Tree<String> {
    let tree = Tree::leaf(name.to_owned(), KeyBuilder::new(name).finish());
    tree.transformed(DAffine3::from_translation(DVec3::X * x))
}

fn join(operation: BooleanOp, a: Tree<String>, b: Tree<String>) -> Tree<String> {
    Tree::boolean(operation, vec![a, b])
}

#[test]
fn additions_and_subtractions_are_one_batch_without_repeats() {
    let mut tree = leaf("a", 0.0);
    for _ in 0..1000 {
        let cutters = join(Union, leaf("c", 0.0), leaf("d", 0.0));
        tree = join(Difference, join(Union, tree, leaf("b", 0.0)), cutters);
    }
    let expected = ["Chain +c +d", "Chain +a +b -#1"];
    assert_eq!(batches(&tree, Purpose::Model), expected);
}

#[test]
fn equal_subtrees_are_evaluated_once_wherever_they_stand() {
    let part = |x: f64| {
        let turn = DAffine3::from_rotation_z(x);
        let [a, b] = [leaf("a", x), leaf("b", x + 0.5)].map(|it| it.transformed(turn));
        join(Difference, a, b)
    };
    let other = join(Difference, leaf("a", 0.0), leaf("b", 0.6));
    let tree = Tree::boolean(Union, vec![part(0.1), part(0.7), other, part(5.3)]);
    let expected = ["Chain +a -b", "Chain +a -b", "Chain +#1 +#1 +#2 +#1"];
    assert_eq!(batches(&tree, Purpose::Model), expected);
}

#[test]
fn a_hull_unites_nothing() {
    let pair = || join(Union, leaf("a", 0.0), leaf("b", 1.0));
    let tree = Tree::hull(vec![join(Union, pair(), leaf("c", 0.0)), pair()]);
    let expected = ["Hull +a +b", "Hull +#1 +c +#1"];
    assert_eq!(batches(&tree, Purpose::Model), expected);
}

#[test]
fn measuring_builds_on_the_last_step_and_does_not_change_the_model() {
    let mut steps = vec![leaf("a", 0.0)];
    for step in 1..50 {
        steps.push(join(Union, steps[step - 1].clone(), leaf("a", step as f64)));
        let first = if step == 1 { "a" } else { "#1" };
        let work = batches(&steps[step], Purpose::Measurement);
        assert_eq!(work, [format!("Chain +{first} +a")]);
    }
    let is_cached = |tree: &&Tree<String>| tree.cached(Purpose::Measurement).is_some();
    assert!(steps.iter().filter(is_cached).count() < 10);

    let whole = format!("Chain{}", " +a".repeat(50));
    assert_eq!(batches(&steps[49], Purpose::Model), [whole]);
}

#[test]
fn a_model_uses_a_measurement_that_did_the_same_work() {
    let tree = join(Intersection, leaf("a", 0.0), leaf("b", 0.0));
    assert_eq!(batches(&tree, Purpose::Measurement).len(), 1);
    assert!(batches(&tree, Purpose::Model).is_empty());
}

#[test]
fn a_deep_tree_is_evaluated_and_freed_on_a_small_stack() {
    let evaluate = || {
        let mut tree = leaf("a", 0.0);
        for _ in 0..10_000 {
            tree = join(Difference, leaf("a", 0.0), tree);
        }
        batches(&tree, Purpose::Model).len()
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    assert_eq!(thread.spawn(evaluate).unwrap().join().unwrap(), 10_000);
}

//! The variables of a script.

use hashbrown::HashMap;
use polyvm_vm::Span;

use super::ast::Word;
use super::geometry::PointIds;
use super::values::StoredValue;
use crate::syntax::tokens::Parsed;

/// The variables in the order of their definitions.
#[derive(Default)]
pub(super) struct Variables {
    list: Vec<(Word, StoredValue)>,
    indices: HashMap<String, usize>,
    point_count: usize,
}

impl Variables {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// How many of them are points.
    pub fn point_count(&self) -> usize {
        self.point_count
    }

    pub fn get(&self, name: &str) -> Option<&StoredValue> {
        self.indices.get(name).map(|&index| &self.list[index].1)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(|(name, _)| name.text.as_str())
    }

    /// All but the first `count`.
    pub fn after(&self, count: usize) -> &[(Word, StoredValue)] {
        &self.list[count..]
    }

    pub fn points(&self) -> impl Iterator<Item = (&Word, PointIds)> {
        self.list
            .iter()
            .filter_map(|(name, value)| Some((name, value.as_point()?)))
    }

    /// The numbers that the script has defined, each with its two parts and its unit.
    pub fn numbers(&self) -> impl Iterator<Item = (&Word, PointIds, String)> {
        // A variable with no place in the script is the built-in `i`.
        let defined = self
            .list
            .iter()
            .filter(|(name, _)| name.span != Span::default());
        defined
            .filter_map(|(name, value)| value.as_number().map(|(parts, unit)| (name, parts, unit)))
    }

    pub fn define(&mut self, name: Word, value: StoredValue) -> Parsed<()> {
        if let Some(&earlier) = self.indices.get(&name.text) {
            return Err(name.defined_twice("variable", self.list[earlier].0.span));
        }
        self.indices.insert(name.text.clone(), self.list.len());
        self.point_count += usize::from(value.as_point().is_some());
        self.list.push((name, value));
        Ok(())
    }

    /// Removes all but the first `len`.
    pub fn truncate(&mut self, len: usize) {
        for (name, value) in self.list.drain(len..) {
            self.indices.remove(&name.text);
            self.point_count -= usize::from(value.as_point().is_some());
        }
    }
}

//! Changes of colour as values, so that one group of shapes can serve in many colours.
//!
//! A shape in a shared group has no colour of its own. It has a tint: the way from the colour that
//! the group was called with to the shape's. `{ hue 10 } { b 0.5 } box` gives the box the tint "add
//! 10 to the hue, then halve the brightness", and each copy of the group applies that to a
//! different colour.

use glam::Vec4;
use hashbrown::HashMap;
use polyvm_vm::{Color, ColorMap};
use smallvec::{SmallVec, smallvec};

/// A tint in a table of [`Tints`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TintId(pub u32);

impl TintId {
    /// The tint that leaves a colour as it is.
    pub const IDENTITY: Self = Self(0);
}

#[derive(Clone, Copy)]
enum Tint {
    Identity,
    /// Ignores the colour that it is given.
    Constant(Color),
    /// An index into [`Tints::maps`].
    Map(u32),
    /// One tint and then another, where no single map does the same, and their steps in all.
    Sequence(TintId, TintId, u32),
}

/// A table of tints, which grows as they are composed.
#[derive(Clone)]
pub struct Tints {
    tints: Vec<Tint>,
    maps: Vec<ColorMap>,
    compositions: HashMap<(TintId, TintId), TintId>,
    /// Whether some map scales the hue, as `blend` does. Such a map tells a hue of 0 from one of
    /// 360, so the maps before it must wrap the hue one at a time and cannot be merged.
    has_blends: bool,
    may_be_clear: bool,
}

impl Default for Tints {
    fn default() -> Self {
        Self {
            tints: vec![Tint::Identity],
            maps: Vec::new(),
            compositions: HashMap::new(),
            has_blends: false,
            may_be_clear: false,
        }
    }
}

impl Tints {
    /// Adds a tint that sets the colour.
    pub fn constant(&mut self, color: Color) -> TintId {
        self.may_be_clear |= color.0.w < 1.0;
        self.push(Tint::Constant(color))
    }

    /// Adds a tint that applies `map`. All of a script's maps must be added before any are
    /// composed.
    pub fn map(&mut self, map: ColorMap) -> TintId {
        self.has_blends |= map.scale.x != 1.0;
        self.may_be_clear |= map.scale.w < 1.0;
        self.maps.push(map);
        self.push(Tint::Map(self.maps.len() as u32 - 1))
    }

    fn push(&mut self, tint: Tint) -> TintId {
        self.tints.push(tint);
        TintId(self.tints.len() as u32 - 1)
    }

    fn get(&self, id: TintId) -> Tint {
        self.tints[id.0 as usize]
    }

    /// Whether `id` names a tint of this table.
    pub(crate) fn contains(&self, id: TintId) -> bool {
        (id.0 as usize) < self.tints.len()
    }

    /// How many maps it takes to apply a tint.
    pub(crate) fn steps(&self, id: TintId) -> u32 {
        match self.get(id) {
            Tint::Sequence(_, _, steps) => steps,
            _ => 1,
        }
    }

    /// Whether any of these tints can make a colour less than opaque.
    pub fn may_be_clear(&self) -> bool {
        self.may_be_clear
    }

    /// The tint that applies `first` and then `second`.
    pub fn compose(&mut self, first: TintId, second: TintId) -> TintId {
        let pair = match (self.get(first), self.get(second)) {
            (_, Tint::Identity) => return first,
            (Tint::Identity, _) | (_, Tint::Constant(_)) => return second,
            (Tint::Constant(color), _) => return self.constant(self.apply(second, color)),
            pair => pair,
        };
        if let Some(&known) = self.compositions.get(&(first, second)) {
            return known;
        }
        let composed = match pair {
            (Tint::Map(a), Tint::Map(b)) if !self.has_blends => {
                self.map(merge(&self.maps[a as usize], &self.maps[b as usize]))
            }
            _ => self.push(Tint::Sequence(
                first,
                second,
                self.steps(first).saturating_add(self.steps(second)),
            )),
        };
        self.compositions.insert((first, second), composed);
        composed
    }

    /// What `tint` makes of `color`.
    #[inline]
    pub fn apply(&self, tint: TintId, color: Color) -> Color {
        match self.get(tint) {
            Tint::Identity => color,
            Tint::Constant(constant) => constant,
            Tint::Map(map) => self.maps[map as usize].apply(color),
            Tint::Sequence(..) => self.apply_sequence(tint, color),
        }
    }

    fn apply_sequence(&self, tint: TintId, mut color: Color) -> Color {
        // A long loop makes a long sequence, which recursion could not follow.
        let mut pending: SmallVec<[TintId; 16]> = smallvec![tint];
        while let Some(next) = pending.pop() {
            match self.get(next) {
                Tint::Sequence(first, second, _) => pending.extend([second, first]),
                _ => color = self.apply(next, color),
            }
        }
        color
    }
}

/// One map that does what `first` and then `second` do. Neither may scale the hue.
fn merge(first: &ColorMap, second: &ColorMap) -> ColorMap {
    let through_second = |lanes: Vec4| lanes * second.scale + second.offset;
    let offset = through_second(first.offset);

    // A negative scale turns the range round.
    let from_low = through_second(first.low).clamp(second.low, second.high);
    let from_high = through_second(first.high).clamp(second.low, second.high);
    ColorMap {
        scale: (first.scale * second.scale).clamp(Vec4::MIN, Vec4::MAX),
        offset: offset.with_x(offset.x % ColorMap::FULL_TURN),
        low: from_low.min(from_high),
        high: from_low.max(from_high),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relative(hue: f32, factor: f32) -> ColorMap {
        ColorMap {
            scale: Vec4::splat(factor).with_x(1.0),
            offset: Vec4::ZERO.with_x(hue),
            low: Vec4::ZERO.with_x(f32::NEG_INFINITY),
            high: Vec4::ONE.with_x(f32::INFINITY),
        }
    }

    #[test]
    fn merged_maps_keep_the_clamp_between_them() {
        let mut tints = Tints::default();
        let brighter = tints.map(relative(300.0, 4.0));
        let darker = tints.map(relative(100.0, 0.5));
        let both = tints.compose(brighter, darker);
        let color = tints.apply(both, Color(Vec4::new(10.0, 0.125, 0.5, 1.0)));
        assert_eq!(color.0, Vec4::new(50.0, 0.25, 0.5, 0.5));
    }

    #[test]
    fn a_blend_sees_the_hue_as_the_maps_before_it_left_it() {
        let mut tints = Tints::default();
        let back = tints.map(relative(-30.0, 1.0));
        let forth = tints.map(relative(30.0, 1.0));
        let halve = tints.map(ColorMap {
            scale: Vec4::new(0.5, 1.0, 1.0, 1.0),
            ..relative(0.0, 1.0)
        });
        let there_and_back = tints.compose(back, forth);
        let all = tints.compose(there_and_back, halve);
        assert_eq!(tints.apply(all, Color(Vec4::W)).0.x, 180.0);
    }
}

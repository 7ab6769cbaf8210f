//! The grouped form: a second copy of a script's direct calls, which builds the model as groups.
//!
//! It is the same code but for three things. A body is wrapped in natives that memoise it, a
//! primitive is added to the open group instead of being emitted, and the colour register holds a
//! tint, which is relative to the colour of the group. The runtime's `grouping.rs` has the rest.
//!
//! ```text
//! rule t md 9 {                 fn t(matrix, tint, counter):
//!     box                           if not enter_group(t, counter, matrix, tint): return
//!     { x 1 hue 5 } t               matrix, tint = group_frame(), identity
//! }                                 group_shape(box, matrix, tint)
//!                                   if counter > 1:
//!                                       t(matrix * {x 1}, tint * {hue 5}, counter - 1)
//!                                   leave_group()
//! ```

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::MAX_LISTED_INSTANCES;
use polyvm_runtime::eisenscript::grouping::{self, CopyTransforms, GroupedForm};
use polyvm_runtime::eisenscript::steps::{blend_map, relative_map};
use polyvm_runtime::geometry::{PrimitiveKind, TintId, Tints};
use polyvm_vm::{ColorMap, Cond, FuncId, Label, Reg};

use super::Lowering;
use super::item::Item;
use super::steps::{ColorMapBits, LoweredStep, PaintRegister, bits_of};
use crate::eisenscript::analysis::Analysis;
use crate::eisenscript::ast::Name;
use crate::eisenscript::census::Census;
use crate::eisenscript::rules::Callee;
use crate::eisenscript::step::{Paint, RED};

/// A smaller model is as quick to show flat. It is counted in items, so calls of rules count too.
const MIN_GROUPED_ITEMS: f64 = 200_000.0;

/// Groups are given up unless each of their members stands for this many items of the flat model.
/// Recording one takes several times as long as emitting an instance.
const MIN_SHARING: f64 = 8.0;

/// The tints of the grouped form, while it is being lowered.
#[derive(Default)]
pub(super) struct TintTable {
    tints: Tints,
    by_map: HashMap<ColorMapBits, TintId>,
}

impl TintTable {
    fn map(&mut self, map: ColorMap) -> TintId {
        *self
            .by_map
            .entry(bits_of(&map))
            .or_insert_with(|| self.tints.map(map))
    }
}

/// The primitives that the script can draw.
fn reachable_primitives<'a>(analysis: &'a Analysis<'_>) -> impl Iterator<Item = &'a PrimitiveKind> {
    let rules = analysis.rules;
    analysis
        .reachable
        .iter()
        .filter_map(|&name| match rules.lookup(name)? {
            Callee::Primitive(index) => Some(&rules.primitives[index].shape),
            Callee::Rule(_) => None,
        })
}

/// How the copies of a group may differ, or `None` if the script's subtrees cannot be shared.
fn placement(analysis: &Analysis<'_>) -> Option<CopyTransforms> {
    let mut placement = if analysis.limits.limits_size() {
        CopyTransforms::Rigid
    } else {
        CopyTransforms::Affine
    };
    for kind in reachable_primitives(analysis) {
        let needed = match kind {
            // A band starts in its caller's frame, and so does not lie within one subtree. A
            // template mark means something only in the order of the whole.
            PrimitiveKind::Mesh | PrimitiveKind::Tube(_) | PrimitiveKind::Template => return None,
            PrimitiveKind::Grid | PrimitiveKind::Line | PrimitiveKind::Dot => CopyTransforms::Rigid,
            PrimitiveKind::Sphere => CopyTransforms::Similar,
            PrimitiveKind::Box
            | PrimitiveKind::Cylinder
            | PrimitiveKind::Ellipsoid
            | PrimitiveKind::Shape(_)
            | PrimitiveKind::Triangle(_) => CopyTransforms::Affine,
        };
        placement = placement.max(needed);
    }
    Some(placement)
}

impl Lowering<'_> {
    /// Adds the grouped form of the script, if it is large enough and can have one.
    pub(super) fn grouped_form(&mut self, census: &Census) -> Option<GroupedForm> {
        // Counters that are boxed cannot be part of a key.
        let has_boxed_counters = self.functions.keys().any(|&(callee, _)| match callee {
            Callee::Rule(rule) => self.is_boxed(rule),
            Callee::Primitive(_) => false,
        });
        // Under `rand`, no two calls build the same.
        if census.items < MIN_GROUPED_ITEMS || has_boxed_counters || self.analysis.features.paths {
            return None;
        }
        let placement = placement(self.analysis)?;

        self.functions.clear();
        self.tint_table = Some(TintTable::default());
        let main = self.main_and_callees();
        Some(GroupedForm {
            main,
            placement,
            tints: self.tint_table.take()?.tints,
            max_members: (census.items / MIN_SHARING) as u64,
            has_wires: reachable_primitives(self.analysis).any(PrimitiveKind::is_wire),
        })
    }

    /// Whether the grouped form is being lowered.
    pub(super) fn is_grouping(&self) -> bool {
        self.tint_table.is_some()
    }

    fn tint_table(&mut self) -> &mut TintTable {
        self.tint_table
            .as_mut()
            .expect("the grouped form is being lowered")
    }

    /// Lowers the body of `rule` as the function `id`, which goes to `done` if its group is known.
    pub(super) fn grouped_body(&mut self, id: FuncId, rule: Name, item: Item, done: Label) {
        let function = self.b.int(id.index() as i64);
        for part in std::iter::once(function).chain(item.counters.registers()) {
            self.b.call_native(&grouping::GROUP_KEY, &[part]);
        }
        for argument in self.variables(&item).to_vec() {
            self.b.call_native(&grouping::GROUP_ARGUMENT, &[argument]);
        }
        let last_generation = self.census.and_then(|census| census.last_generation);
        let generation = item.generation.unwrap_or_else(|| self.b.int(0));
        let last = self.b.int(last_generation.unwrap_or(i32::MAX).into());
        let state = [item.transform, item.color, generation, last];
        let is_new = self.b.call_native(&grouping::ENTER_GROUP, &state);
        self.b.jump_if_imm(is_new, Cond::EQ, 0, done);

        let within = Item {
            transform: self.b.call_native(&grouping::GROUP_FRAME, &[]),
            color: self.b.int(TintId::IDENTITY.0.into()),
            ..item
        };
        self.direct_body(
            &self.analysis.rules.alternatives(rule)[0].body,
            within,
            false,
        );
        self.b.call_native(&grouping::LEAVE_GROUP, &[]);
    }

    /// In the grouped form, falls back to the flat model if rounding could decide a size test. A
    /// model that is too large to be kept flat lets the first copy decide for all.
    pub(super) fn refuse_tie(&mut self, size: Reg, limit: Reg) {
        let fits_a_list = |census: &Census| census.items <= MAX_LISTED_INSTANCES as f64;
        if self.is_grouping() && self.census.is_some_and(fits_a_list) {
            self.b.call_native(&grouping::REFUSE_TIE, &[size, limit]);
        }
    }

    /// The tint that the start rule runs with.
    pub(super) fn first_tint(&mut self) -> Reg {
        let red = self.tint_table().tints.constant(RED);
        self.b.int(red.0.into())
    }

    /// Composes the tint in `src` with the colour operators of `step`, in place or into a new
    /// register. Returns the register with the result.
    pub(super) fn tint(&mut self, step: &LoweredStep, src: Reg, in_place: bool) -> Reg {
        let colors_out_of_range = self.analysis.features.colors_out_of_range;
        let paint = match (step.paint, step.folded.paint) {
            (Some(PaintRegister::Relative(change)), _) => {
                Some(self.b.call_native(&grouping::ADJUSTING_TINT, &[change]))
            }
            (Some(PaintRegister::Absolute(color)), _) => {
                Some(self.b.call_native(&grouping::CONSTANT_TINT, &[color]))
            }
            (None, Paint::Relative(change)) if change == RED && !colors_out_of_range => None,
            (None, Paint::Relative(change)) => Some(self.load_tint(relative_map(change))),
            (None, Paint::Absolute(color)) => {
                let tint = self.tint_table().tints.constant(color);
                Some(self.b.int(tint.0.into()))
            }
            (Some(PaintRegister::MayDraw(_)), _) | (None, Paint::Random) => {
                unreachable!("a script that draws colours takes no census")
            }
        };

        let dst = if in_place { src } else { self.b.copy(src) };
        let compose = |this: &mut Self, tint| {
            let composed = this.b.call_native(&grouping::COMPOSE_TINTS, &[dst, tint]);
            this.b.assign(dst, composed);
        };
        if let Some(tint) = paint {
            compose(self, tint);
        }
        if !step.blends.is_empty() {
            // The table must know that there are blends before it composes any two tints.
            self.tint_table().map(blend_map((RED, 1.0)));
        }
        let blend = |this: &mut Self, color, strength| {
            let tint = this
                .b
                .call_native(&grouping::BLENDING_TINT, &[color, strength]);
            compose(this, tint);
        };
        self.choose_blend(step, blend, |this| {
            if let Some(blend) = step.folded.blend {
                let tint = this.load_tint(blend_map(blend));
                compose(this, tint);
            }
        });
        dst
    }

    /// Loads the number of the tint that applies `map`.
    fn load_tint(&mut self, map: ColorMap) -> Reg {
        let tint = self.tint_table().map(map);
        self.b.int(tint.0.into())
    }

    /// Adds the primitive at `index` of the table to the open group.
    pub(super) fn add_to_group(&mut self, index: usize, item: &Item) {
        let index = self.b.int(index as i64);
        self.b
            .call_native(&grouping::GROUP_SHAPE, &[index, item.transform, item.color]);
    }
}

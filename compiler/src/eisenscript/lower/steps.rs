//! Applies a list of transformations to an item's matrix and colour.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::eisenscript::steps::{self, blend_map, relative_map};
use polyvm_vm::{Affine, ColorMap, Instr, Multiplier, Reg, Ty};

use super::Lowering;
use crate::codegen::push_index;
use crate::eisenscript::step::{Paint, RED, Step};

/// A step that is ready to be applied. Each part is either a constant or in a register.
#[derive(Clone)]
pub(super) struct LoweredStep {
    /// The constant parts. Those that are in registers are as in [`Step::EMPTY`] here.
    pub folded: Step,
    pub matrix: Option<Reg>,
    pub paint: Option<PaintRegister>,
}

/// A register that holds the colour of a [`Paint`].
#[derive(Clone, Copy)]
pub(super) enum PaintRegister {
    Relative(Reg),
    Absolute(Reg),
}

impl From<Step> for LoweredStep {
    fn from(folded: Step) -> Self {
        Self {
            folded,
            matrix: None,
            paint: None,
        }
    }
}

impl LoweredStep {
    /// Whether it leaves alone every colour that is in range.
    pub fn keeps_color(&self) -> bool {
        self.folded.keeps_color() && self.paint.is_none()
    }

    /// Whether it may draw a colour from the pool.
    pub fn draws(&self) -> bool {
        self.folded.paint == Paint::Random
    }
}

/// A colour map in a form that can be hashed.
pub(super) type ColorMapBits = [[u32; 4]; 4];

pub(super) fn bits_of(map: &ColorMap) -> ColorMapBits {
    [map.scale, map.offset, map.low, map.high].map(|lanes| lanes.to_array().map(f32::to_bits))
}

impl Lowering<'_> {
    pub(super) fn load_matrix(&mut self, matrix: Affine) -> Reg {
        let matrix = push_index(&mut self.b.program.matrices, Multiplier::new(matrix));
        self.b
            .compute(Ty::Affine, |dst| Instr::LoadAffine { dst, matrix })
    }

    /// Applies the geometry of `step` to `src`. The result is in `into` if that is given. Otherwise
    /// it is in a new register, or is `src` itself if the step moves nothing.
    pub(super) fn transform(&mut self, step: &LoweredStep, src: Reg, into: Option<Reg>) -> Reg {
        let moves = step.matrix.is_some() || step.folded.matrix != Affine::IDENTITY;
        if !moves && into.is_none_or(|dst| dst == src) {
            return src;
        }
        let dst = into.unwrap_or_else(|| self.b.register(Ty::Affine));
        if let Some(b) = step.matrix {
            self.b.emit(Instr::Compose { dst, a: src, b });
        } else {
            let multiplier = Multiplier::new(step.folded.matrix);
            let matrix = push_index(&mut self.b.program.matrices, multiplier);
            self.b.emit(Instr::Transform { dst, src, matrix });
        }
        dst
    }

    pub(super) fn changes_color(&self, step: &LoweredStep) -> bool {
        !step.keeps_color() || self.analysis.features.colors_out_of_range
    }

    /// Applies the colour operators of `step` to `src`, in place or into a new register. Returns
    /// the register with the result.
    pub(super) fn paint(&mut self, step: &LoweredStep, src: Reg, in_place: bool) -> Reg {
        if !self.changes_color(step) {
            return src;
        }
        if self.is_grouping() {
            return self.tint(step, src, in_place);
        }
        let dst = if in_place {
            src
        } else {
            self.b.register(Ty::Color)
        };

        let mut painted = match step.paint {
            Some(PaintRegister::Relative(change)) => {
                self.b.call_native(&steps::ADJUST_COLOR, &[src, change])
            }
            Some(PaintRegister::Absolute(color)) => color,
            None => self.paint_folded(step.folded.paint, dst, src),
        };
        if let Some(blend) = step.folded.blend {
            self.map_color(dst, painted, blend_map(blend));
            painted = dst;
        }
        self.b.assign(dst, painted);
        dst
    }

    /// Applies `paint` to `src`. Returns the register with the result, which is `dst` if it can be.
    fn paint_folded(&mut self, paint: Paint, dst: Reg, src: Reg) -> Reg {
        match paint {
            Paint::Relative(change)
                if change == RED && !self.analysis.features.colors_out_of_range =>
            {
                return src;
            }
            Paint::Relative(change) => self.map_color(dst, src, relative_map(change)),
            Paint::Absolute(color) => {
                let color = push_index(&mut self.b.program.colors, color);
                self.b.emit(Instr::LoadColor { dst, color });
            }
            Paint::Random => return self.b.call_native(&natives::DRAW_COLOR, &[]),
        }
        dst
    }

    /// Emits `MapColor`, sharing one entry of the pool among equal maps.
    fn map_color(&mut self, dst: Reg, src: Reg, map: ColorMap) {
        let map = *self
            .color_maps
            .entry(bits_of(&map))
            .or_insert_with(|| push_index(&mut self.b.program.color_maps, map));
        self.b.emit(Instr::MapColor { dst, src, map });
    }
}

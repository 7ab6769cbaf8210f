//! Applies a list of transformations to an item's matrix and colour.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::eisenscript::steps::{self, blend_map, relative_map};
use polyvm_vm::{Affine, Color, ColorMap, Cond, Instr, Multiplier, Reg, Ty};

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
    /// The last of these whose strength is not 0 applies, in place of the folded blend.
    pub blends: Vec<BlendRegister>,
}

/// A register that holds the colour of a [`Paint`].
#[derive(Clone, Copy)]
pub(super) enum PaintRegister {
    Relative(Reg),
    Absolute(Reg),
    /// An absolute colour, or a draw from the pool if its hue is past a full turn.
    MayDraw(Reg),
}

/// A blend whose strength is in a register.
#[derive(Clone, Copy)]
pub(super) struct BlendRegister {
    /// `None` for a draw from the pool.
    pub color: Option<Color>,
    pub strength: Reg,
}

impl From<Step> for LoweredStep {
    fn from(folded: Step) -> Self {
        Self {
            folded,
            matrix: None,
            paint: None,
            blends: Vec::new(),
        }
    }
}

impl LoweredStep {
    /// Whether it leaves alone every colour that is in range.
    pub fn keeps_color(&self) -> bool {
        self.folded.keeps_color() && self.paint.is_none() && self.blends.is_empty()
    }

    /// Whether it may draw a colour from the pool.
    pub fn draws(&self) -> bool {
        self.folded.paint == Paint::Random
            || matches!(self.paint, Some(PaintRegister::MayDraw(_)))
            || self.blends.iter().any(|blend| blend.color.is_none())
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

        let painted = match step.paint {
            Some(PaintRegister::Relative(change)) => {
                self.b.call_native(&steps::ADJUST_COLOR, &[src, change])
            }
            Some(PaintRegister::Absolute(color)) => color,
            Some(PaintRegister::MayDraw(color)) => {
                self.b.call_native(&steps::COLOR_OR_DRAW, &[color])
            }
            None => self.paint_folded(step.folded.paint, dst, src),
        };
        let blend = |this: &mut Self, other, strength| {
            let blended = this
                .b
                .call_native(&steps::BLEND_COLOR, &[painted, other, strength]);
            this.b.assign(dst, blended);
        };
        self.choose_blend(step, blend, |this| match step.folded.blend {
            Some(blend) => this.map_color(dst, painted, blend_map(blend)),
            None => this.b.assign(dst, painted),
        });
        dst
    }

    /// Runs the code of `blend` with the colour and the strength of the computed blend of `step`
    /// that applies, or that of `otherwise` if none does.
    pub(super) fn choose_blend(
        &mut self,
        step: &LoweredStep,
        blend: impl Fn(&mut Self, Reg, Reg),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let done = self.b.label();
        for &BlendRegister { color, strength } in step.blends.iter().rev() {
            let earlier = self.b.label();
            let zero = self.b.float(0.0);
            self.b.jump_if(strength, Cond::EQ, zero, earlier);
            let color = match color {
                Some(color) => self.load_color(color),
                None => self.b.call_native(&natives::DRAW_COLOR, &[]),
            };
            blend(self, color, strength);
            self.b.jump(done);
            self.b.bind(earlier);
        }
        otherwise(self);
        self.b.bind(done);
    }

    pub(super) fn load_color(&mut self, color: Color) -> Reg {
        let color = push_index(&mut self.b.program.colors, color);
        self.b
            .compute(Ty::Color, |dst| Instr::LoadColor { dst, color })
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

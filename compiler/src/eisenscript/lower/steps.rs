//! Applies a folded list of transformations to an item's matrix and colour.

use polyvm_runtime::eisenscript::natives;
use polyvm_vm::{Affine, ColorMap, Instr, Multiplier, Reg, Ty};

use super::Lowering;
use crate::codegen::push_index;
use crate::eisenscript::step::{Paint, RED, Step, blend_map, relative_map};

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
    pub(super) fn transform(&mut self, step: &Step, src: Reg, into: Option<Reg>) -> Reg {
        if step.matrix == Affine::IDENTITY && into.is_none_or(|dst| dst == src) {
            return src;
        }
        let dst = into.unwrap_or_else(|| self.b.register(Ty::Affine));
        let matrix = push_index(&mut self.b.program.matrices, Multiplier::new(step.matrix));
        self.b.emit(Instr::Transform { dst, src, matrix });
        dst
    }

    pub(super) fn changes_color(&self, step: &Step) -> bool {
        !step.keeps_color() || self.analysis.features.colors_out_of_range
    }

    /// Applies the colour operators of `step` to `src`, in place or into a new register. Returns
    /// the register with the result.
    pub(super) fn paint(&mut self, step: &Step, src: Reg, in_place: bool) -> Reg {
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

        let mut painted = dst;
        match step.paint {
            Paint::Relative(change)
                if change == RED && !self.analysis.features.colors_out_of_range =>
            {
                painted = src
            }
            Paint::Relative(change) => self.map_color(dst, src, relative_map(change)),
            Paint::Absolute(color) => {
                let color = push_index(&mut self.b.program.colors, color);
                self.b.emit(Instr::LoadColor { dst, color });
            }
            Paint::Random => {
                let drawn = self.b.call_native(&natives::DRAW_COLOR, &[]);
                self.b.assign(dst, drawn);
            }
        }
        if let Some(blend) = step.blend {
            self.map_color(dst, painted, blend_map(blend));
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

//! `--solid`: unites the parts of a model in one watertight mesh, for printing.

use polyvm_export::{Format, Remark};
use polyvm_runtime::solid::{Kernel, PrintOptions, PrintReport};
use polyvm_runtime::text::{counted, general, grouped, point};
use polyvm_runtime::{ModelKind, Scene};
use polyvm_vm::RunError;

use crate::error::usage_error;
use crate::exporter::Exporter;
use crate::{Error, ExportOptions};

/// Rods thinner than this many millimetres are less than two lines of a common nozzle wide.
const MIN_PRINTABLE_THICKNESS: f64 = 0.8;

/// Fitting gives a thickness only this nearly, which must not bring a warning about the minimum.
const THICKNESS_TOLERANCE: f64 = 0.005;

/// The forms of a solid that its outputs need. Each takes time to make.
#[derive(Clone, Copy)]
pub(crate) struct SolidUse {
    /// One mesh, whatever its colours.
    pub needs_whole: bool,
    /// A mesh for each colour.
    pub needs_colors: bool,
}

impl SolidUse {
    pub const PICTURE: Self = Self {
        needs_whole: false,
        needs_colors: true,
    };

    pub fn by(formats: impl IntoIterator<Item = &'static Format>) -> Self {
        let mut solid_use = Self {
            needs_whole: false,
            needs_colors: false,
        };
        for format in formats {
            solid_use.needs_whole |= format.takes_whole_solid();
            solid_use.needs_colors |= !format.takes_whole_solid();
        }
        solid_use
    }
}

impl Exporter<'_> {
    /// Whether the model is to be united. Fails if the options make no sense for the language.
    pub(crate) fn needs_uniting(&self, options: &ExportOptions) -> Result<bool, Error> {
        let has_sizes = options.fit.is_some() || options.thickness.is_some();
        match self.language.model_kind {
            ModelKind::Parts => Ok(options.solid),
            ModelKind::Figure if options.solid => Err(usage_error(
                "`--solid` is for EisenScript, Zomic and Blox; \
                 import a figure into Simplex to extrude it",
            )),
            ModelKind::Solids if has_sizes => Err(usage_error(
                "`--fit` and `--thickness` are for EisenScript, Zomic and Blox; \
                 Simplex has `scale`",
            )),
            // Solids are watertight already, so `--solid` alone is allowed and does nothing.
            ModelKind::Figure | ModelKind::Solids => Ok(false),
        }
    }

    /// Unites the parts of `scene`. Also returns remarks on what would spoil a print.
    pub(crate) fn unite(
        &self,
        scene: &Scene,
        options: &ExportOptions,
        solid_use: SolidUse,
    ) -> Result<(Scene, Vec<Remark>), Error> {
        let print_options = PrintOptions {
            thickness: options.thickness,
            longest_side: options.fit,
            needs_whole: solid_use.needs_whole,
            needs_colors: solid_use.needs_colors,
            detail: self.request.mesh.detail,
            file_scale: self.request.mesh.scale,
        };
        let job_control = &self.request.job_control;
        let kernel = Kernel::new(job_control.threads, self.control.clone());
        let scene = self.request.mesh.shaped(scene);
        let united = scene.united(print_options, &kernel, &job_control.progress);
        self.end_progress();
        let explain = |fault| {
            self.reporter
                .error_in_last_input(RunError::from(fault).into())
        };
        let (solid, report) = united.map_err(explain)?;
        Ok((solid, remarks_on(&report)))
    }
}

fn remarks_on(report: &PrintReport) -> Vec<Remark> {
    let mut remarks = Vec::new();
    if report.pieces > 1 {
        let pieces = grouped(report.pieces as u64);
        remarks.push(Remark::Warning(format!(
            "the solid is in {pieces} separate pieces, which will not hold together"
        )));
    }
    if let Some((rods, thickness)) = report.rods
        && thickness < MIN_PRINTABLE_THICKNESS - THICKNESS_TOLERANCE
    {
        let thickness = two_digits(thickness);
        remarks.push(Remark::Warning(format!(
            "the {rods} are {thickness} mm thick, and under {MIN_PRINTABLE_THICKNESS} mm \
             they may not print; set them with `--thickness`, or enlarge the solid with `--fit`"
        )));
    }
    if let [(volume, center), others @ ..] = &report.voids[..] {
        let voids = counted(report.voids.len() as u64, "sealed void");
        let which = if others.is_empty() {
            "it"
        } else {
            "the largest"
        };
        let volume = general(*volume);
        let center = point(&center.to_array());
        remarks.push(Remark::Note(format!(
            "the solid has {voids}, which would trap resin or powder; \
             {which} has volume {volume} and lies around {center}"
        )));
    }
    if let Some([in_model, kept]) = report.colors
        && kept < in_model
    {
        let in_model = grouped(in_model as u64);
        remarks.push(Remark::Note(format!(
            "the solid keeps {kept} colours apart, which stand for the model's {in_model}"
        )));
    }
    remarks
}

/// `value` to two significant digits.
fn two_digits(value: f64) -> String {
    general(format!("{value:.1e}").parse().unwrap_or(value))
}

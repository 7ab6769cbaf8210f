//! `--solid`: unites the parts of a model in one watertight mesh, for printing.

use polyvm_compiler::Language;
use polyvm_export::{Format, Outputs, format_of_path};
use polyvm_runtime::solid::{PrintOptions, PrintReport};
use polyvm_runtime::text::{counted, general, grouped, point};
use polyvm_runtime::{ModelKind, Scene};
use polyvm_session::Error;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;

use crate::cli::args::{RunArgs, SolidArgs};
use crate::process::say;

/// Rods thinner than this many millimetres are less than two lines of a common nozzle wide.
const MIN_PRINTABLE_THICKNESS: f64 = 0.8;

/// Fitting gives a thickness only this nearly, which must not bring a warning about the minimum.
const THICKNESS_TOLERANCE: f64 = 0.005;

/// Whether the model is to be united. Fails if the options make no sense for `language`.
pub(super) fn is_needed(language: &Language, args: &SolidArgs) -> Result<bool, Error> {
    let has_options = args.fit.is_some() || args.thickness.is_some();
    match language.model_kind {
        ModelKind::Parts => Ok(args.is_wanted),
        ModelKind::Figure if args.is_wanted => Err(usage_error(
            "`--solid` is for EisenScript, Zomic and Blox; \
             import a figure into Simplex to extrude it",
        )),
        ModelKind::Solids if has_options => Err(usage_error(
            "`--fit` and `--thickness` are for EisenScript, Zomic and Blox; Simplex has `scale`",
        )),
        // Solids are watertight already, so `--solid` alone is allowed and does nothing.
        ModelKind::Figure | ModelKind::Solids => Ok(false),
    }
}

/// Unites `scene` for `outputs`, and warns of what would spoil a print.
pub(super) fn unite(
    driver: &Driver,
    scene: &Scene,
    args: &RunArgs,
    outputs: &Outputs,
) -> Result<Scene, Error> {
    // A contact sheet and a language's default file are written apart from the other outputs.
    let mut named_formats = args.outputs.iter().filter_map(|path| format_of_path(path));
    let has_later_output = named_formats.any(Format::is_picture)
        || args.outputs.is_empty() && args.format.is_none() && scene.default_extension().is_some();
    let options = PrintOptions {
        needs_whole: outputs.formats().any(Format::takes_whole_solid),
        needs_colors: has_later_output || !outputs.formats().all(Format::takes_whole_solid),
        ..print_options(&args.solid)
    };
    unite_with(driver, scene, options)
}

/// Unites `scene` for pictures alone.
pub(super) fn unite_for_pictures(
    driver: &Driver,
    scene: &Scene,
    args: &SolidArgs,
) -> Result<Scene, Error> {
    unite_with(driver, scene, print_options(args))
}

fn print_options(args: &SolidArgs) -> PrintOptions {
    PrintOptions {
        thickness: args.thickness,
        longest_side: args.fit,
        needs_colors: true,
        ..PrintOptions::default()
    }
}

fn unite_with(driver: &Driver, scene: &Scene, options: PrintOptions) -> Result<Scene, Error> {
    let (solid, report) = driver.unite(scene, options)?;
    say_report(&report);
    Ok(solid)
}

fn say_report(report: &PrintReport) {
    if report.pieces > 1 {
        let pieces = grouped(report.pieces as u64);
        say(format_args!(
            "warning: the solid is in {pieces} separate pieces, which will not hold together"
        ));
    }
    if let Some((rods, thickness)) = report.rods
        && thickness < MIN_PRINTABLE_THICKNESS - THICKNESS_TOLERANCE
    {
        let thickness = two_digits(thickness);
        say(format_args!(
            "warning: the {rods} are {thickness} mm thick, and under {MIN_PRINTABLE_THICKNESS} mm \
             they may not print; set them with `--thickness`, or enlarge the solid with `--fit`"
        ));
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
        say(format_args!(
            "note: the solid has {voids}, which would trap resin or powder; \
             {which} has volume {volume} and lies around {center}"
        ));
    }
    if let Some([in_model, kept]) = report.colors
        && kept < in_model
    {
        let in_model = grouped(in_model as u64);
        say(format_args!(
            "note: the solid keeps {kept} colours apart, which stand for the model's {in_model}"
        ));
    }
}

/// `value` to two significant digits.
fn two_digits(value: f64) -> String {
    general(format!("{value:.1e}").parse().unwrap_or(value))
}

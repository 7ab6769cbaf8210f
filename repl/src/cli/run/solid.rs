//! `--solid`: unites the parts of a model in one watertight mesh, for printing.

use polyvm_compiler::Language;
use polyvm_runtime::solid::PrintOptions;
use polyvm_runtime::{ModelKind, Scene};
use polyvm_session::Error;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;

use crate::cli::args::SolidArgs;
use crate::process::say;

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

/// Unites `scene`, and warns if the result would fall apart.
pub(super) fn unite(driver: &Driver, scene: &Scene, args: &SolidArgs) -> Result<Scene, Error> {
    let options = PrintOptions {
        thickness: args.thickness,
        longest_side: args.fit,
    };
    let (solid, pieces) = driver.unite(scene, options)?;
    if pieces > 1 {
        say(format_args!(
            "warning: the solid is in {pieces} separate pieces, which will not hold together"
        ));
    }
    Ok(solid)
}

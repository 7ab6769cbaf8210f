//! `--solid`.

use polyvm_runtime::solid::{Kernel, PrintOptions};
use polyvm_runtime::{ModelKind, Scene};
use polyvm_vm::RunError;

use crate::cli::args::{RunArgs, SolidArgs};
use crate::cli::say;
use crate::{Error, Session};

/// Whether there is anything to unite. Simplex's products are watertight as they are.
pub(super) fn is_needed(session: &Session, args: &SolidArgs) -> Result<bool, Error> {
    let has_options = args.fit.or(args.thickness).is_some();
    match session.language.model_kind {
        ModelKind::Figure if args.is_wanted => Err(Error::usage(
            "`--solid` is for EisenScript, Zomic and Blox; import a figure into Simplex to extrude it",
        )),
        ModelKind::Solids if has_options => Err(Error::usage(
            "`--fit` and `--thickness` are for EisenScript, Zomic and Blox; Simplex has `scale`",
        )),
        builds => Ok(args.is_wanted && builds == ModelKind::Parts),
    }
}

pub(super) fn united(session: &Session, scene: &Scene, args: &RunArgs) -> Result<Scene, Error> {
    let options = PrintOptions {
        thickness: args.solid.thickness,
        longest_side: args.solid.fit,
    };
    let solid = scene.united(
        options,
        &Kernel::new(session.options.thread_count(), session.control.clone()),
        &session.progress,
    );
    session.progress.begin("", None);
    let (scene, pieces) =
        solid.map_err(|fault| session.error_in_latest(RunError::from(fault).into()))?;
    if pieces > 1 {
        say(format_args!(
            "warning: the solid is in {} separate pieces, which will not hold together",
            pieces
        ));
    }
    Ok(scene)
}

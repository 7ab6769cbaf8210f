//! Warns of the options of a job that none of its outputs can heed.

use polyvm_compiler::Language;
use polyvm_export::{Format, Remark};
use polyvm_runtime::ModelKind;

use super::outputs::OutputSpec;
use super::{DEFAULT_FPS, Job, Listener};

/// `specs` are the outputs that `job` names.
pub(super) fn warn_of_ignored_options(
    job: &Job,
    language: &Language,
    specs: &[OutputSpec],
    listener: &mut dyn Listener,
) {
    let mut warn = |flags: &[(&str, bool)], reason: &str| {
        for (flag, _) in flags.iter().filter(|(_, is_given)| *is_given) {
            listener.message(&Remark::Warning(format!("`{flag}` is ignored: {reason}")));
        }
    };
    let formats: Vec<_> = specs.iter().filter_map(OutputSpec::known_format).collect();
    if formats.len() < specs.len() {
        // An output of no known format is an error, which is the only thing worth saying.
        return;
    }
    let export = &job.export;
    let has_products = language.model_kind == ModelKind::Solids;
    let writes_products = has_products && job.prefix.is_some();
    let is_figure = language.model_kind == ModelKind::Figure;

    if !has_products {
        warn(&[("--prefix", job.prefix.is_some())], "it is for Simplex");
    }
    if !formats.iter().any(|it| it.is_movie() || it.is_viewer()) {
        warn(&[("--fps", job.fps != DEFAULT_FPS)], "no output is a movie");
    }

    // With no output named, a figure is drawn, and any other model may go to mesh files.
    if formats.iter().copied().all(Format::is_mesh) && !is_figure {
        let flags = [
            ("--size", export.size.is_some()),
            ("--view", export.view.is_some()),
            ("--camera", export.camera.is_some()),
            ("--orthographic", export.orthographic),
            ("--transparent", export.transparent),
            ("--solution", export.solution.is_some()),
            ("--quality", export.quality.is_some()),
        ];
        warn(&flags, "no output is a picture");
    }
    let may_write_mesh = formats.is_empty() && !is_figure || writes_products;
    if !formats.iter().copied().any(Format::is_mesh) && !may_write_mesh && !export.solid {
        let flags = [
            ("--up", export.up.is_some()),
            ("--scale", export.scale.is_some()),
            ("--linear-colors", export.linear_colors),
            ("--vertex-colors", export.vertex_colors),
            ("--instanced", export.instanced),
        ];
        warn(&flags, "no output is a mesh file");
    }

    // A turntable with no picture is an error, and so is an animated figure.
    let has_frames = job.has_several_frames() && !job.turntable && !is_figure;
    if has_frames && specs.is_empty() && !writes_products {
        let warning = "the frames are built but not written; \
                       name their files, as in `-o part{frame}.stl` or `-o movie.gif`";
        listener.message(&Remark::Warning(warning.to_owned()));
    }
}

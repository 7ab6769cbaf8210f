//! Writes what a driver's inputs have built.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use polyvm_export::{JobControl, Request};

use super::Driver;
use crate::exporter::{Exporter, StagedExport};
use crate::{Error, ExportOptions};

impl Driver {
    /// An exporter with this driver's settings as they are now.
    pub fn exporter(&self) -> Exporter<'_> {
        let control = self.control.clone();
        let job_control = JobControl {
            threads: self.options().thread_count(),
            progress: self.progress.clone(),
            should_stop: Some(Arc::new(move || control.check().is_err())),
        };
        let mut request = Request {
            job_control,
            ..self.export_request.clone()
        };
        request.mesh.detail = request.mesh.detail.or(self.options().detail);
        Exporter {
            language: self.language(),
            reporter: self.reporter(),
            control: &self.control,
            request,
        }
    }

    /// Writes the model to `path`, as `polyvm run` would with these options. No file is replaced
    /// until [`Exporter::commit_export`].
    pub fn stage_export(
        &self,
        path: &Path,
        options: &ExportOptions,
    ) -> Result<StagedExport, Error> {
        let mut exporter = self.exporter();
        let target = exporter.target(path, options.chosen_format()?)?;
        exporter.stage(&self.scene(), target, options)
    }

    /// Gives every later [`Self::exporter`] these options, for writing to `outputs`. This must come
    /// before the input is compiled.
    pub(crate) fn set_export_options(
        &mut self,
        options: &ExportOptions,
        outputs: &[PathBuf],
    ) -> Result<(), Error> {
        let mut exporter = self.exporter();
        exporter.apply(options, outputs)?;
        self.export_request = exporter.request;
        // A script can use `template` primitives to open and close a group of shapes, so the
        // shapes must come out in the language's own order.
        self.config.front_end.in_order |= options.template.is_some();
        Ok(())
    }
}

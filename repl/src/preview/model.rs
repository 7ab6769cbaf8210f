//! The model that is on the page, with all that the server needs to answer questions about it.

use std::io;
use std::sync::Arc;

use polyvm_compiler::Sources;
use polyvm_export::{Format, JobControl, Request, format_named, viewer};
use polyvm_runtime::Scene;
use polyvm_session::Error;
use polyvm_session::driver::Driver;

/// The formats that the page offers for a model in space, and for a plane figure.
const MODEL_FORMATS: &[&str] = &["png", "stl", "3mf", "glb", "obj", "ply"];
const FIGURE_FORMATS: &[&str] = &["png", "svg", "pdf"];

/// It shares nothing with its driver that could change, so the next run need not wait for it.
pub(crate) struct ShownModel {
    /// As `viewer::pack` makes it.
    pub(super) packed: Arc<Vec<u8>>,
    scene: Scene,
    pub(super) sources: Sources,
    /// The options that downloads start from.
    pub(super) request: Request,
}

impl ShownModel {
    /// The driver's model. This ends with an error if the driver is stopped.
    pub fn of(driver: &Driver) -> Result<Self, Error> {
        let scene = driver.scene();
        let exporter = driver.exporter();
        let packed = exporter.with_request(|request| viewer::pack(&scene, request))?;
        // The driver's stop flag and progress bar belong to its later runs.
        let mut request = exporter.request().clone();
        request.job_control = JobControl {
            threads: request.job_control.threads,
            ..JobControl::default()
        };
        Ok(Self {
            packed: Arc::new(packed),
            scene,
            sources: driver.sources().clone(),
            request,
        })
    }

    /// The whole scene, or only the product or solution that has the name `object`.
    pub(super) fn scene(&self, object: Option<&str>) -> io::Result<Scene> {
        let Some(name) = object else {
            return Ok(self.scene.clone());
        };
        let missing = || io::Error::other(format!("the model has no `{name}`"));
        self.scene.with_only_object(name).ok_or_else(missing)
    }

    /// The formats in which it can be downloaded.
    pub(super) fn formats(&self) -> impl Iterator<Item = &'static Format> {
        let names = match self.scene.figure() {
            Some(_) => FIGURE_FORMATS,
            None => MODEL_FORMATS,
        };
        names.iter().copied().filter_map(format_named)
    }
}

//! What the page shows. Runs write it, and the server's threads read it and wait for it to change.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use serde_json::{Value, json};

use super::drag::DraggableFigure;
use super::model::ShownModel;
use super::settings::Settings;

#[derive(Default)]
pub(super) struct PageState {
    /// Counts changes of any kind.
    version: u64,
    pub title: String,
    pub is_running: bool,
    pub error: Option<String>,
    pub notes: Vec<String>,
    /// Only the preview of a file has settings, since only a file can be run again.
    pub settings: Option<Settings>,
    /// The length of the time slider. It is 0 for a model that does not move.
    pub frames: u32,
    /// The model of the last run that succeeded.
    model: Option<Arc<ShownModel>>,
    /// The words of the command that builds that model, if it comes from a file.
    pub command: Option<Vec<String>>,
    /// What made that model, if it is a figure from a file.
    pub figure: Option<Arc<DraggableFigure>>,
    /// Counts models, so that the page fetches each only once.
    model_version: u64,
}

impl PageState {
    /// The state of a file's page while its first run is under way.
    pub fn running(title: String, settings: Settings) -> Self {
        Self {
            title,
            is_running: true,
            settings: Some(settings),
            ..Self::default()
        }
    }

    pub fn set_model(&mut self, model: ShownModel) {
        self.model = Some(model.into());
        self.model_version += 1;
    }

    /// All but the model, as the page's script expects it.
    fn status(&self) -> Value {
        let formats = self.model.iter().flat_map(|model| model.formats());
        json!({
            "version": self.version,
            "modelVersion": self.model_version,
            "title": self.title,
            "isRunning": self.is_running,
            "canDrag": self.figure.is_some(),
            "error": self.error,
            "notes": self.notes,
            "frame": self.settings.as_ref().map_or(0, |settings| settings.frame),
            "frames": self.frames,
            "formats": Vec::from_iter(formats.map(|format| format.name)),
            "command": self.command,
            "settings": self.settings.as_ref().map(Settings::to_json),
        })
    }
}

/// A [`PageState`] that threads share.
pub(super) struct SharedPage {
    state: Mutex<PageState>,
    changed: Condvar,
}

impl SharedPage {
    pub fn new(state: PageState) -> Self {
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    pub fn model(&self) -> Option<Arc<ShownModel>> {
        self.state.lock().model.clone()
    }

    pub fn figure(&self) -> Option<Arc<DraggableFigure>> {
        self.state.lock().figure.clone()
    }

    /// Keeps the model that dragging `figure` has given, for a page that is opened later. The page
    /// that drags has it already, so it is not told. Returns false if a run has replaced the
    /// figure.
    pub fn keep_dragged(&self, figure: &Arc<DraggableFigure>, model: Arc<ShownModel>) -> bool {
        let mut state = self.state.lock();
        let is_current = state
            .figure
            .as_ref()
            .is_some_and(|it| Arc::ptr_eq(it, figure));
        if is_current {
            state.model = Some(model);
        }
        is_current
    }

    pub fn has_settings(&self) -> bool {
        self.state.lock().settings.is_some()
    }

    /// Applies `change`, and wakes every request that is waiting for one.
    pub fn update(&self, change: impl FnOnce(&mut PageState)) {
        let mut state = self.state.lock();
        change(&mut state);
        state.version += 1;
        self.changed.notify_all();
    }

    /// The status once its version differs from `seen`, or as it stands after `timeout`.
    pub fn wait_for_status(&self, seen: Option<u64>, timeout: Duration) -> Value {
        let mut state = self.state.lock();
        self.changed
            .wait_while_for(&mut state, |state| Some(state.version) == seen, timeout);
        state.status()
    }
}

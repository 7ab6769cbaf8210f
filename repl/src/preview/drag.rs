//! Dragging a point of a figure. It changes only the figure in memory, and never the script.

use parking_lot::Mutex;
use polyvm_session::Error;
use polyvm_session::driver::Driver;
use serde_json::Value;

use super::model::ShownModel;

/// One step of a drag, as the page asks for it.
pub(super) struct DragStep {
    point: String,
    /// In the figure's own coordinates.
    goal: [f64; 2],
}

impl DragStep {
    /// Reads `{"point": NAME, "to": [X, Y]}`.
    pub fn from_json(json: &Value) -> Option<Self> {
        let [x, y] = &json["to"].as_array()?[..] else {
            return None;
        };
        Some(Self {
            point: json["point"].as_str()?.to_owned(),
            goal: [x.as_f64()?, y.as_f64()?],
        })
    }
}

/// The driver of a figure that is on the page.
pub(super) struct DraggableFigure(Mutex<Driver>);

impl DraggableFigure {
    pub fn new(driver: Driver) -> Self {
        Self(Mutex::new(driver))
    }

    /// Solves the figure again from where it is, and returns the new model.
    pub fn drag(&self, step: &DragStep) -> Result<ShownModel, Error> {
        let mut driver = self.0.lock();
        // A save stops the latest run, whose figure stays on the page if the next one fails.
        driver.clear_stop();
        driver.drag(&step.point, step.goal)?;
        ShownModel::of(&driver)
    }
}

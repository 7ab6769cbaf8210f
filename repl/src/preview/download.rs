//! Makes the files that the page offers. They are gathered in memory, and the browser saves them.

use std::io::{self, Write};
use std::mem;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_export::{Destination, Format, Outputs, Request, Target, commit_all};
use polyvm_runtime::Scene;
use polyvm_runtime::text::grouped;
use serde_json::Value;

use super::model::ShownModel;

/// The most triangles, lines and points in a mesh. As STL, they take 500 MB.
const MAX_ELEMENTS: usize = 10_000_000;

/// The longest side of a picture, which is more than a screen has.
const MAX_PICTURE_SIDE: u32 = 8192;

/// One file, as the page asks for it.
pub(super) struct Download {
    format: &'static Format,
    /// The one product or solution that the page shows, if it does not show all.
    object: Option<String>,
    request: Request,
}

impl Download {
    /// Reads `{"format": NAME}`, which may also have an `"object"`, and the `"camera"`, `"size"`
    /// and `"isOrthographic"` of a picture.
    pub fn from_json(json: &Value, model: &ShownModel) -> Option<Self> {
        let mut request = model.request.clone();
        request.is_orthographic = json["isOrthographic"] == true;
        if let Some(camera) = json.get("camera") {
            request.camera = Some(camera.as_str()?.parse().ok()?);
        }
        if let Some(size) = json.get("size") {
            let size: [u32; 2] = serde_json::from_value(size.clone()).ok()?;
            request.size = Some(size.map(|side| side.clamp(1, MAX_PICTURE_SIDE)));
        }
        Some(Self {
            format: model.formats().find(|it| json["format"] == it.name)?,
            object: json["object"].as_str().map(str::to_owned),
            request,
        })
    }

    /// The contents of the file.
    pub fn write(&self, model: &ShownModel) -> io::Result<Vec<u8>> {
        let scene = model.scene(self.object.as_deref())?;
        if !self.format.is_picture() {
            check_size(&scene)?;
        }

        let buffer = SharedBuffer::default();
        let target = Target {
            format: self.format,
            destination: Destination::stream(buffer.clone()),
        };
        let mut outputs = Outputs::open(vec![target], &self.request)?;
        outputs.replay(&scene, &self.request)?;
        if let Some(reason) = outputs.drop_empty(&scene).pop() {
            return Err(io::Error::other(reason));
        }
        commit_all(outputs.finish(&scene, &self.request)?)?;
        Ok(mem::take(&mut *buffer.0.lock()))
    }
}

/// Fails if a mesh of `scene` would be more than memory should hold.
fn check_size(scene: &Scene) -> io::Result<()> {
    let mut elements = 0;
    scene.each_part(|part| {
        let mesh = part.mesh();
        elements += mesh.triangles.len() + mesh.lines.len() + mesh.points.len();
        if elements <= MAX_ELEMENTS {
            return Ok(());
        }
        let limit = grouped(MAX_ELEMENTS as u64);
        Err(io::Error::other(format!(
            "the model is past the limit of {limit} triangles for a download; \
             `polyvm run` with `-o` writes a file of any size"
        )))
    })
}

/// Bytes that are still there once the destination that wrote them has been committed.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

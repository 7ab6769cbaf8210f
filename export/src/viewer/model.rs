//! A model as `viewer/model.js` reads it: the length of a JSON header as a `u32`, the header, and
//! the buffers that the header points into.

use std::io::{self, Write};

use glam::DVec3;
use polyvm_runtime::Scene;
use polyvm_runtime::eisenscript::{Camera, Slider};
use polyvm_runtime::zomic::{MILLIMETRES_PER_UNIT, Turtle};
use serde_json::{Value, json};

use super::batches::{BatchedObject, Batches};
use crate::figure::svg;
use crate::format::Request;

pub(super) fn write(
    scene: &Scene,
    request: &Request,
    batches: Batches,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (objects, mut buffers) = (batches.finish(), Buffers::default());
    let mut header = json!({
        "language": scene.language,
        "description": scene.describe(),
        "output": scene.output,
        "isZUp": scene.is_z_up(),
        "background": scene.background().map(|color| color.to_hex()),
        "objects": objects.iter().filter_map(|object| buffers.object(object)).collect::<Vec<_>>(),
    });
    if scene.has_view_settings() {
        header["viewpoint"] = json!(scene.camera().as_ref().and_then(viewpoint));
        header["sliders"] = scene.sliders().iter().map(slider).collect();
    }
    if let Some(state) = scene.turtle() {
        header["turtle"] = json!(turtle(state));
    }
    if scene.objects_may_overlap() {
        header["isOverlapping"] = true.into();
    }
    if scene.figure().is_some() {
        let mut drawing = Vec::new();
        svg::write(scene, request, &mut drawing)?;
        header["svg"] = String::from_utf8_lossy(&drawing).into();
    }

    let mut header = header.to_string().into_bytes();
    // A typed array must start at a multiple of its element's size.
    header.resize(header.len().next_multiple_of(4), b' ');
    out.write_all(
        &u32::try_from(header.len())
            .map_err(io::Error::other)?
            .to_le_bytes(),
    )?;
    out.write_all(&header)?;
    buffers
        .all
        .iter()
        .try_for_each(|buffer| out.write_all(buffer))
}

#[derive(Default)]
struct Buffers<'a> {
    all: Vec<&'a [u8]>,
    size: usize,
}

impl<'a> Buffers<'a> {
    /// Returns where the buffer starts and ends.
    fn add(&mut self, buffer: &'a [u8]) -> [usize; 2] {
        self.all.push(buffer);
        self.size += buffer.len();
        [self.size - buffer.len(), self.size]
    }

    fn object(&mut self, object: &'a BatchedObject) -> Option<Value> {
        let bounds = object.bounds?;
        let batches = object
            .batches
            .iter()
            .map(|((shape, is_translucent), batch)| {
                json!({
                    "shape": shape.name(),
                    "isTranslucent": is_translucent,
                    "vertices": self.add(&batch.vertices),
                    "indices": self.add(&batch.indices),
                    "instances": self.add(&batch.instances),
                })
            });
        let corners = [bounds.low, bounds.high].map(|corner| corner.to_array());
        Some(
            json!({"name": object.name, "bounds": corners, "batches": batches.collect::<Vec<_>>()}),
        )
    }
}

/// A camera that flattens the world has none.
fn viewpoint(camera: &Camera) -> Option<Value> {
    let frame = camera.eye_to_world();
    let [up, back] = [DVec3::Y, DVec3::Z].map(|axis| frame.transform_vector3(axis).to_array());
    let (eye, field_of_view) = (
        frame.translation.to_array(),
        camera.field_of_view.clamp(1.0, 170.0),
    );
    frame
        .is_finite()
        .then(|| json!({"eye": eye, "up": up, "back": back, "fieldOfView": field_of_view}))
}

fn slider(
    Slider {
        name,
        value,
        low,
        high,
        is_integer,
    }: &Slider,
) -> Value {
    json!({"name": name, "value": value, "low": low, "high": high, "isInteger": is_integer})
}

/// Exact numbers can take the turtle further than floats reach.
fn turtle(turtle: &Turtle) -> Option<Value> {
    let location = DVec3::from(turtle.coordinates().map(|coordinate| coordinate.to_f64()))
        * MILLIMETRES_PER_UNIT;
    let (axes, place) = (
        turtle.orientation.to_matrix().to_cols_array_2d(),
        turtle.location_text(),
    );
    let text = format!(
        "at {place}\n{}\nscale {}, {}",
        turtle.orientation_text(),
        turtle.scale_text(),
        turtle.mode_text()
    );
    location
        .as_vec3()
        .is_finite()
        .then(|| json!({"location": location.to_array(), "axes": axes, "text": text}))
}

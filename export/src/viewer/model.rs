//! A model as `viewer/model.js` reads it: the length of a JSON header as a `u32`, the header, and
//! the buffers that the header points into.

use std::io::{self, Write};

use glam::DVec3;
use polyvm_runtime::eisenscript::Camera;
use polyvm_runtime::zomic::{MILLIMETRES_PER_UNIT, Turtle};
use polyvm_runtime::{Scene, Slider, SliderKind};
use serde_json::{Value, json};

use super::batches::{BatchedObject, MeshBuffers};
use super::group_buffers::GroupBuffers;
use super::levels::{Level, levels_of};
use crate::figure::{handles, svg};
use crate::format::Request;

/// In degrees. A perspective projection breaks down at 0 and at 180.
const MIN_FIELD_OF_VIEW: f64 = 1.0;
const MAX_FIELD_OF_VIEW: f64 = 170.0;

pub(super) fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let (levels, part_count) = levels_of(scene, &request.job_control)?;
    let mut body = Body::default();
    let mut header = header_of(scene, request)?;
    header["partCount"] = part_count.into();
    header["levels"] = levels.iter().map(|level| body.add_level(level)).collect();

    let mut header = header.to_string().into_bytes();
    // A typed array must start at a multiple of its element's size.
    header.resize(header.len().next_multiple_of(size_of::<f32>()), b' ');
    let length = u32::try_from(header.len()).map_err(io::Error::other)?;
    out.write_all(&length.to_le_bytes())?;
    out.write_all(&header)?;
    for buffer in body.buffers {
        request.job_control.check()?;
        out.write_all(buffer)?;
    }
    Ok(())
}

/// All of the header but the geometry.
fn header_of(scene: &Scene, request: &Request) -> io::Result<Value> {
    let mut header = json!({
        "language": scene.language,
        "description": scene.describe(),
        "output": scene.output,
        "isZUp": scene.is_z_up(),
        "background": scene.background().map(|color| color.to_hex()),
    });
    if scene.has_view_settings() {
        header["viewpoint"] = json!(scene.camera().as_ref().and_then(viewpoint));
    }
    if scene.has_view_settings() || !scene.sliders.is_empty() {
        header["sliders"] = scene.sliders.iter().map(slider).collect();
    }
    if let Some(state) = scene.turtle() {
        header["turtle"] = json!(turtle(state));
    }
    if scene.objects_may_overlap() {
        header["isOverlapping"] = true.into();
    }
    if scene.is_in_millimetres() {
        header["isInMillimetres"] = true.into();
    }
    if scene.solution_count() > 0 {
        header["areNumbered"] = true.into();
    }
    if let Some(figure) = scene.figure() {
        let mut drawing = Vec::new();
        svg::write(scene, request, &mut drawing)?;
        header["svg"] = String::from_utf8_lossy(&drawing).into();
        header["handles"] = handles(figure, request.size);
    }
    Ok(header)
}

/// The buffers that follow the header. Each method adds some, and returns the header's entry.
#[derive(Default)]
struct Body<'a> {
    buffers: Vec<&'a [u8]>,
    size: usize,
}

impl<'a> Body<'a> {
    /// The entry is where the buffer starts and ends.
    fn add(&mut self, buffer: &'a [u8]) -> Value {
        let start = self.size;
        self.buffers.push(buffer);
        self.size += buffer.len();
        json!([start, self.size])
    }

    fn add_level(&mut self, level: &'a Level) -> Value {
        let objects = level.batches.objects.iter();
        let objects: Vec<_> = objects.filter_map(|it| self.add_object(it)).collect();
        let groups: Vec<_> = level.groups.iter().map(|it| self.add_groups(it)).collect();
        json!({
            "isSimplified": level.is_simplified,
            "partCount": level.parts,
            "objects": objects,
            "groups": groups,
        })
    }

    /// An object with no parts has no entry.
    fn add_object(&mut self, object: &'a BatchedObject) -> Option<Value> {
        let bounds = object.bounds?;
        let mut batches = Vec::new();
        for (&(_, is_translucent), batch) in &object.batches {
            let mut entry = self.add_mesh(&batch.mesh);
            entry["isTranslucent"] = is_translucent.into();
            entry["instances"] = self.add(&batch.instances);
            batches.push(entry);
        }
        let corners = [bounds.low.to_array(), bounds.high.to_array()];
        Some(json!({"name": object.name, "bounds": corners, "batches": batches}))
    }

    fn add_groups(&mut self, groups: &'a GroupBuffers) -> Value {
        let mut meshes = Vec::new();
        for (kind, mesh) in &groups.meshes {
            let mut entry = self.add_mesh(mesh);
            entry["kind"] = kind.code().into();
            meshes.push(entry);
        }
        json!({
            "meshes": meshes,
            "members": self.add(&groups.members),
            "colorings": self.add(&groups.colorings),
            "root": groups.root,
        })
    }

    fn add_mesh(&mut self, mesh: &'a MeshBuffers) -> Value {
        json!({
            "shape": mesh.shading,
            "vertices": self.add(&mesh.vertices),
            "indices": self.add(&mesh.indices),
        })
    }
}

/// Where a script's camera stands and looks. A camera that flattens the world has no such place.
fn viewpoint(camera: &Camera) -> Option<Value> {
    let frame = camera.eye_to_world();
    if !frame.is_finite() {
        return None;
    }
    Some(json!({
        "eye": frame.translation.to_array(),
        "up": frame.transform_vector3(DVec3::Y).to_array(),
        "back": frame.transform_vector3(DVec3::Z).to_array(),
        "fieldOfView": camera.field_of_view.clamp(MIN_FIELD_OF_VIEW, MAX_FIELD_OF_VIEW),
    }))
}

fn slider(slider: &Slider) -> Value {
    json!({
        "name": slider.name,
        "value": slider.value,
        "low": slider.low,
        "high": slider.high,
        "isInteger": slider.kind != SliderKind::Real,
        "isBoolean": slider.kind == SliderKind::Boolean,
    })
}

/// The turtle's state, unless its exact numbers have taken it further than floats reach.
fn turtle(turtle: &Turtle) -> Option<Value> {
    let coordinates = turtle.coordinates().map(|coordinate| coordinate.to_f64());
    let location = DVec3::from(coordinates) * MILLIMETRES_PER_UNIT;
    if !location.as_vec3().is_finite() {
        return None;
    }

    let axes = turtle.orientation.to_matrix().to_cols_array_2d();
    let text = format!(
        "at {}\n{}\nscale {}, {}",
        turtle.location_text(),
        turtle.orientation_text(),
        turtle.scale_text(),
        turtle.mode_text()
    );
    Some(json!({"location": location.to_array(), "axes": axes, "text": text}))
}

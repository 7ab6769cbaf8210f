//! Binary glTF.
//!
//! Parts are baked into meshes with vertex colours, which every reader understands. In a large
//! scene, a shape that recurs in one colour is stored once and placed by `EXT_mesh_gpu_instancing`.

mod document;

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::{DAffine3, DMat3, DQuat, DVec3, Quat, Vec3};
use polyvm_runtime::{Geometry, Part, Rgba, Scene};
use serde_json::{Value, json};

use self::document::Document;
use crate::color::linear_rgb;
use crate::format::{Capability, Format, Languages, Method, Request};
use crate::model::{self, Object};

pub(crate) static FORMAT: Format = Format {
    name: "glb",
    extension: "glb",
    about: "binary glTF, with colours",
    languages: Languages::Spatial,
    capabilities: &[Capability::UnitedSolid],
    method: Method::WholeScene(write),
};

const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// An object with more parts than this is worth an extension that some readers lack.
const MAX_PLAIN_PARTS: usize = 5_000;

/// Fewer instances than this are smaller baked than as a node with accessors of its own.
const MIN_INSTANCES: usize = 4;

/// The largest cosine between two axes that rounding alone explains.
const MAX_SKEW: f64 = 1e-4;

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let mut document = Document::default();
    document.set("asset", json!({"version": "2.0", "generator": "polyvm"}));
    let mut nodes = Vec::new();
    for object in model::objects(scene)? {
        let mut node = object_node(&mut document, &object, request)?;
        if model::y_up_rotation(scene) != DQuat::IDENTITY {
            node["rotation"] = json!(model::y_up_rotation(scene).to_array());
        }
        nodes.push(document.push("nodes", node));
    }
    let scene = document.push(
        "scenes",
        if nodes.is_empty() {
            json!({})
        } else {
            json!({"nodes": nodes})
        },
    );
    document.set("scene", scene.into());
    document.write(out)
}

fn object_node(document: &mut Document, object: &Object, request: &Request) -> io::Result<Value> {
    let mut instance_groups = BTreeMap::<_, Vec<_>>::new();
    let mut baked = Baked::default();
    for part in &object.parts {
        request.supervision.check()?;
        match Pose::of(part).filter(|_| object.parts.len() > MAX_PLAIN_PARTS) {
            Some((shape, pose)) => instance_groups
                .entry((shape, part.color.to_bytes()))
                .or_default()
                .push((part, pose)),
            None => baked.add(part),
        }
    }
    let mut children = Vec::new();
    for ((shape, _), group) in instance_groups {
        request.supervision.check()?;
        match group.len() < MIN_INSTANCES {
            true => group.iter().for_each(|(part, _)| baked.add(part)),
            false => children.push(instanced_node(document, shape, &group)),
        }
    }
    let mut node = json!({"name": object.name});
    if !baked.0.is_empty() {
        node["mesh"] = baked.into_mesh(document, None).into();
    }
    if !children.is_empty() {
        node["children"] = children.into();
    }
    Ok(node)
}

/// A node that draws one shape in one colour many times.
fn instanced_node(document: &mut Document, shape: &str, group: &[(&Part, Pose)]) -> usize {
    // A reader that ignored the extension would show a wrong model, so it is required.
    for key in ["extensionsUsed", "extensionsRequired"] {
        document.set(key, json!([INSTANCING]));
    }
    let (original, mut baked) = (
        Part {
            transform: DAffine3::IDENTITY,
            ..group[0].0.clone()
        },
        Baked::default(),
    );
    baked.add(&original);
    let mesh = baked.into_mesh(document, Some(original.color));
    let poses = || group.iter().map(|(_, pose)| pose);
    let attributes = json!({
        "TRANSLATION": document.per_instance(poses().map(|pose| pose.translation.to_array())),
        "ROTATION": document.per_instance(poses().map(|pose| pose.rotation.to_array())),
        "SCALE": document.per_instance(poses().map(|pose| pose.scale.to_array())),
    });
    document.push("nodes", json!({"name": shape, "mesh": mesh, "extensions": {INSTANCING: {"attributes": attributes}}}))
}

/// All that the extension can say about an instance.
struct Pose {
    translation: Vec3,
    rotation: Quat,
    scale: Vec3,
}

impl Pose {
    /// The name of a part's shape and its pose, unless it is sheared, flat, or not one of the solid
    /// unit shapes.
    fn of(part: &Part) -> Option<(&'static str, Self)> {
        let shape = match part.geometry {
            Geometry::Box => "box",
            Geometry::Sphere => "sphere",
            Geometry::Cylinder => "cylinder",
            _ => return None,
        };
        let DAffine3 {
            matrix3:
                DMat3 {
                    mut x_axis,
                    y_axis,
                    z_axis,
                },
            mut translation,
        } = part.transform;
        // Readers light a mirrored instance inside out. These shapes are their own mirror images,
        // so none need be.
        if part.transform.matrix3.determinant() < 0.0 {
            (translation, x_axis) = (translation + x_axis, -x_axis);
        }
        let [x, y, z] = [
            x_axis.try_normalize()?,
            y_axis.try_normalize()?,
            z_axis.try_normalize()?,
        ];
        let pose = Self {
            translation: translation.as_vec3(),
            rotation: DQuat::from_mat3(&DMat3::from_cols(x, y, z))
                .normalize()
                .as_quat(),
            scale: DVec3::new(x_axis.length(), y_axis.length(), z_axis.length()).as_vec3(),
        };
        [x.dot(y), y.dot(z), z.dot(x)]
            .iter()
            .all(|cosine| cosine.abs() < MAX_SKEW)
            .then_some((shape, pose))
    }
}

/// glTF's numbers for what indices describe.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PrimitiveMode {
    Points = 0,
    Lines = 1,
    Triangles = 4,
}

/// What parts must share to be drawn together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BatchKey {
    mode: PrimitiveMode,
    is_translucent: bool,
    /// Without normals a reader shades each face flat, which suits all but spheres.
    is_smooth: bool,
}

#[derive(Default)]
struct VertexBatch {
    positions: Vec<Vec3>,
    normals: Vec<Vec3>,
    colors: Vec<[u16; 4]>,
    indices: Vec<u32>,
}

/// Parts with their transforms applied.
#[derive(Default)]
struct Baked(BTreeMap<BatchKey, VertexBatch>);

impl Baked {
    fn add(&mut self, part: &Part) {
        let mesh = part.mesh();
        let (mode, indices): (_, Vec<_>) =
            match (&mesh.triangles[..], &mesh.lines[..], &mesh.points[..]) {
                ([], [], []) => return,
                ([], [], points) => (PrimitiveMode::Points, points.to_vec()),
                ([], lines, _) => (PrimitiveMode::Lines, lines.concat()),
                _ => (
                    PrimitiveMode::Triangles,
                    part.triangles().flatten().collect(),
                ),
            };
        let is_smooth = matches!(part.geometry, Geometry::Sphere);
        let batch = self
            .0
            .entry(BatchKey {
                mode,
                is_translucent: part.color.alpha() < 1.0,
                is_smooth,
            })
            .or_default();
        let first = batch.positions.len() as u32;
        batch
            .indices
            .extend(indices.iter().map(|index| first.wrapping_add(*index)));
        batch.positions.extend(
            part.vertices()
                .map(|vertex| vertex.as_vec3().clamp(Vec3::MIN, Vec3::MAX)),
        );
        let color = linear(part.color).map(|level| (level * f32::from(u16::MAX)).round() as u16);
        batch.colors.resize(batch.positions.len(), color);
        if is_smooth {
            let normal = |&vertex: &DVec3| {
                part.transform
                    .transform_vector3(vertex - 0.5)
                    .normalize_or(DVec3::Y)
            };
            batch
                .normals
                .extend(mesh.vertices.iter().map(|vertex| normal(vertex).as_vec3()));
        }
    }

    /// A mesh that is all of one colour has it in its material, and not on its vertices.
    fn into_mesh(self, document: &mut Document, color: Option<Rgba>) -> usize {
        let primitive = |(key, batch): (BatchKey, VertexBatch)| {
            let mut attributes = json!({"POSITION": document.vectors(&batch.positions)});
            if key.is_smooth {
                attributes["NORMAL"] = document.vectors(&batch.normals).into();
            }
            if color.is_none() {
                attributes["COLOR_0"] = document.colors(&batch.colors).into();
            }
            let material = document.push(
                "materials",
                material(color.unwrap_or(Rgba::WHITE), key.is_translucent),
            );
            let indices = document.indices(&batch.indices);
            json!({"attributes": attributes, "indices": indices, "material": material, "mode": key.mode as u8})
        };
        let primitives: Value = self.0.into_iter().map(primitive).collect();
        document.push("meshes", json!({"primitives": primitives}))
    }
}

fn linear(color: Rgba) -> [f32; 4] {
    linear_rgb(color)
        .extend(color.alpha().clamp(0.0, 1.0))
        .to_array()
}

fn material(color: Rgba, is_translucent: bool) -> Value {
    json!({
        "pbrMetallicRoughness": {"baseColorFactor": linear(color), "metallicFactor": 0, "roughnessFactor": 0.6},
        "alphaMode": if is_translucent { "BLEND" } else { "OPAQUE" },
        "doubleSided": true,
    })
}

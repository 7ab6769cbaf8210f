//! The JSON of a GLB, and the layout of the binary chunk that it describes.
//!
//! The binary chunk starts with the meshes of the instanced shapes. Then comes one *region* for
//! each attribute of each kind of mesh primitive, and one for each attribute of a pose. The objects
//! follow each other within every region, so each region is filled from its start to its end.
//!
//! The bounds of the positions are known only once those are written. The JSON is therefore
//! measured with the longest numbers in their place, and blanks fill what the true ones leave over.

use std::io;

use glam::{DAffine3, DQuat, Vec3};
use hashbrown::HashMap;
use polyvm_runtime::Geometry;
use serde_json::{Map, Value, json};

use super::bake::unit_normal;
use super::census::{Attribute, Census, DrawKind, GroupKey, Object, StoredShape, Topology};
use super::materials::{Class, Materials};
use super::nodes::placing_nodes;
use crate::destination::Destination;
use crate::request::JobControl;

/// The header holds the length of the file in 32 bits.
pub(super) const MAX_FILE_BYTES: u64 = u32::MAX as u64;

const INSTANCING: &str = "EXT_mesh_gpu_instancing";

const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

const FILE_HEADER_BYTES: u64 = 12;
const CHUNK_HEADER_BYTES: u64 = 8;

/// No number is longer in JSON than this one.
const LONGEST_NUMBER: f64 = -1.234_567_890_123_456_7e-100;

/// The name of each attribute of a pose, and how many floats it has.
const POSE_ATTRIBUTES: [(&str, u64); 3] = [("TRANSLATION", 3), ("ROTATION", 4), ("SCALE", 3)];

/// The lowest and the highest corner around the positions of one baked mesh primitive.
pub(super) type Extent = [Vec3; 2];

/// The extent of each baked mesh primitive, by the indices of its object and its kind.
pub(super) type Extents = HashMap<(usize, usize), Extent>;

/// Where each region starts, or how far it has been filled.
#[derive(Clone, Default)]
pub(super) struct BufferLayout {
    /// By kind and by attribute.
    pub baked: Vec<[u64; Attribute::ALL.len()]>,
    pub poses: [u64; POSE_ATTRIBUTES.len()],
}

#[derive(Default)]
pub(super) struct Document {
    /// The items of each top-level list but `accessors`, as text, which is far smaller than values.
    lists: Vec<List>,
    accessors: Vec<Accessor>,
    /// The other top-level members.
    root: Map<String, Value>,
    /// The start of the binary chunk.
    shape_bytes: Vec<u8>,
    /// The name, the attributes and the indices of each instanced shape.
    shapes: HashMap<StoredShape, (String, Value, usize)>,
    /// The mesh of each instanced shape in each material.
    meshes: HashMap<GroupKey, usize>,
    materials: Materials,
    layout: BufferLayout,
    json_len: u64,
    binary_len: u64,
}

struct List {
    name: &'static str,
    text: String,
    len: usize,
}

struct Accessor {
    text: String,
    /// The key of the extent that is still to be added to the text.
    extent: Option<(usize, usize)>,
}

impl Document {
    /// Lays out the file, unless it would be too large. `rotation` turns every object.
    pub fn plan(
        census: &Census,
        classes: &[Class],
        rotation: DQuat,
        job_control: &JobControl,
    ) -> io::Result<Option<Self>> {
        let mut document = Self {
            materials: Materials::new(classes, census),
            ..Self::default()
        };
        document.set("asset", json!({"version": "2.0", "generator": "polyvm"}));
        for object in &census.objects {
            let placed = object.placed.iter().map(|(key, _)| key);
            for key in object.groups.keys().chain(placed) {
                document.add_shape(key.shape, census.geometry(key.shape));
            }
        }
        document.place_regions(census);
        if document.binary_len > MAX_FILE_BYTES {
            return Ok(None);
        }

        let mut next = document.layout.clone();
        let mut nodes = Vec::new();
        for (index, object) in census.objects.iter().enumerate() {
            let mut node = json!({"name": object.name});
            let mut children = Vec::new();
            for (key, &count) in &object.groups {
                job_control.check()?;
                children.push(document.add_group(key, count, &mut next));
            }
            for (key, transform) in &object.placed {
                job_control.check()?;
                children.push(document.add_placed(key, *transform));
            }
            job_control.check()?;
            let mut meshes = document.add_baked_meshes(index, object, &mut next);
            if let Some(mesh) = meshes.next() {
                node["mesh"] = mesh.into();
            }
            for mesh in meshes {
                let name = format!("{} (round)", object.name);
                children.push(document.push("nodes", json!({"name": name, "mesh": mesh})));
            }
            if !children.is_empty() {
                node["children"] = children.into();
            }
            if rotation != DQuat::IDENTITY {
                node["rotation"] = json!(rotation.to_array());
            }
            nodes.push(document.push("nodes", node));
        }

        for material in document.materials.take_all() {
            document.push("materials", material);
        }
        let scene = if nodes.is_empty() {
            json!({})
        } else {
            json!({"nodes": nodes})
        };
        let scene = document.push("scenes", scene);
        document.set("scene", scene.into());
        if document.binary_len > 0 {
            document.push("buffers", json!({"byteLength": document.binary_len}));
        }
        let longest = document.json(|_| [[LONGEST_NUMBER; 3]; 2]);
        document.json_len = longest.len().next_multiple_of(4) as u64;
        Ok((document.file_len() <= MAX_FILE_BYTES).then_some(document))
    }

    /// Where the regions start in the file.
    pub fn layout(&self) -> BufferLayout {
        let start = FILE_HEADER_BYTES + 2 * CHUNK_HEADER_BYTES + self.json_len;
        let baked = self.layout.baked.iter();
        BufferLayout {
            baked: baked
                .map(|kind| kind.map(|offset| start + offset))
                .collect(),
            poses: self.layout.poses.map(|offset| start + offset),
        }
    }

    /// Writes all that comes before the regions.
    pub fn write(self, extents: &Extents, out: &mut Destination) -> io::Result<()> {
        let word = |number: u64| (number as u32).to_le_bytes();
        let header = [
            *b"glTF",
            word(2),
            word(self.file_len()),
            word(self.json_len),
            *b"JSON",
        ];
        out.patch(0, header.as_flattened())?;

        let extent = |key| extents[&key].map(|corner| corner.as_dvec3().to_array());
        let mut bytes = self.json(extent).into_bytes();
        bytes.resize(self.json_len as usize, b' ');
        if self.binary_len > 0 {
            bytes.extend([word(self.binary_len), *b"BIN\0"].as_flattened());
            bytes.extend(&self.shape_bytes);
        }
        out.patch(FILE_HEADER_BYTES + CHUNK_HEADER_BYTES, &bytes)
    }

    fn file_len(&self) -> u64 {
        let chunk_count = 1 + u64::from(self.binary_len > 0);
        FILE_HEADER_BYTES + chunk_count * CHUNK_HEADER_BYTES + self.json_len + self.binary_len
    }

    /// The whole JSON. glTF forbids empty lists, so there are none.
    fn json(&self, extent: impl Fn((usize, usize)) -> [[f64; 3]; 2]) -> String {
        let mut text = json!(self.root).to_string();
        text.pop();
        for list in &self.lists {
            text += &format!(r#","{}":[{}]"#, list.name, list.text);
        }
        for (index, accessor) in self.accessors.iter().enumerate() {
            text += if index == 0 { r#","accessors":["# } else { "," };
            text += &accessor.text;
            if let Some([low, high]) = accessor.extent.map(&extent) {
                text.pop();
                text += &format!(r#","min":{},"max":{}}}"#, json!(low), json!(high));
            }
        }
        text + if self.accessors.is_empty() { "}" } else { "]}" }
    }

    /// Every element is made of whole 32-bit words, so all regions are aligned.
    fn place_regions(&mut self, census: &Census) {
        let mut end = self.shape_bytes.len() as u64;
        let kind_counts = census.objects.iter().map(|object| object.baked.len());
        for kind in (0..kind_counts.max().unwrap_or(0)).map(DrawKind::at) {
            for attribute in Attribute::ALL {
                kind.entry(&mut self.layout.baked)[attribute as usize] = end;
                for size in census
                    .objects
                    .iter()
                    .filter_map(|it| it.baked.get(kind.index()))
                {
                    end += size.count(attribute, kind) * attribute.element_bytes();
                }
            }
        }

        let groups = census
            .objects
            .iter()
            .flat_map(|object| object.groups.values());
        let instance_count: u64 = groups.sum();
        for (start, (_, floats)) in self.layout.poses.iter_mut().zip(POSE_ATTRIBUTES) {
            *start = end;
            end += instance_count * floats * size_of::<f32>() as u64;
        }
        self.binary_len = end;
    }

    fn set(&mut self, key: &str, value: Value) {
        self.root.insert(key.to_owned(), value);
    }

    /// Adds to one of the top-level lists, and returns the index.
    fn push(&mut self, name: &'static str, item: Value) -> usize {
        let Some(list) = self.lists.iter_mut().find(|list| list.name == name) else {
            let text = item.to_string();
            self.lists.push(List { name, text, len: 1 });
            return 0;
        };
        list.text += &format!(",{item}");
        list.len += 1;
        list.len - 1
    }

    /// Adds an accessor with a view of its own, and returns its index.
    fn add_accessor(
        &mut self,
        mut accessor: Value,
        mut view: Value,
        offset: &mut u64,
        bytes: u64,
    ) -> usize {
        view["buffer"] = 0.into();
        view["byteOffset"] = (*offset).into();
        view["byteLength"] = bytes.into();
        *offset += bytes;
        accessor["bufferView"] = self.push("bufferViews", view).into();
        let text = accessor.to_string();
        self.accessors.push(Accessor { text, extent: None });
        self.accessors.len() - 1
    }

    /// Adds the accessor of one array of a mesh, with the members that are given in `accessor`.
    fn add_array(
        &mut self,
        attribute: Attribute,
        count: u64,
        offset: &mut u64,
        mut accessor: Value,
    ) -> usize {
        let (component, element) = match attribute {
            Attribute::Position | Attribute::Normal => (FLOAT, "VEC3"),
            Attribute::Color => (UNSIGNED_SHORT, "VEC4"),
            Attribute::Index => (UNSIGNED_INT, "SCALAR"),
        };
        accessor["componentType"] = component.into();
        accessor["type"] = element.into();
        accessor["count"] = count.into();
        if attribute == Attribute::Color {
            accessor["normalized"] = true.into();
        }
        let target = match attribute {
            Attribute::Index => ELEMENT_ARRAY_BUFFER,
            _ => ARRAY_BUFFER,
        };
        let bytes = count * attribute.element_bytes();
        self.add_accessor(accessor, json!({"target": target}), offset, bytes)
    }

    /// Adds the meshes of all that is baked in an object. What has normals is kept apart from the
    /// rest, since Blender rounds off the boxes in a mesh that has any.
    fn add_baked_meshes(
        &mut self,
        index: usize,
        object: &Object,
        next: &mut BufferLayout,
    ) -> impl Iterator<Item = usize> + use<> {
        let mut meshes = [Vec::new(), Vec::new()];
        for kind in (0..object.baked.len()).map(DrawKind::at) {
            let mut primitive = json!({});
            for attribute in Attribute::ALL {
                let count = object.baked[kind.index()].count(attribute, kind);
                if count == 0 {
                    continue;
                }
                let offset = &mut next.baked[kind.index()][attribute as usize];
                let accessor = self.add_array(attribute, count, offset, json!({}));
                let slot = match attribute {
                    Attribute::Position => {
                        self.accessors[accessor].extent = Some((index, kind.index()));
                        &mut primitive["attributes"]["POSITION"]
                    }
                    Attribute::Normal => &mut primitive["attributes"]["NORMAL"],
                    Attribute::Color => &mut primitive["attributes"]["COLOR_0"],
                    Attribute::Index => &mut primitive["indices"],
                };
                *slot = accessor.into();
            }
            if primitive.get("indices").is_some() {
                primitive["material"] = self.materials.of_baked(kind).into();
                primitive["mode"] = mode(kind.topology).into();
                let has_normals = kind.topology == Topology::SmoothTriangles;
                meshes[usize::from(has_normals)].push(primitive);
            }
        }
        let add = |primitives: Vec<Value>| {
            (!primitives.is_empty()).then(|| self.push("meshes", json!({"primitives": primitives})))
        };
        meshes.map(add).into_iter().flatten()
    }

    /// Stores the mesh of a shape, unless it is there already.
    fn add_shape(&mut self, shape: StoredShape, geometry: &Geometry) {
        if self.shapes.contains_key(&shape) {
            return;
        }
        let mesh = geometry.mesh();
        let mut add = |attribute: Attribute, bytes: &[u8], accessor| {
            let mut offset = self.shape_bytes.len() as u64;
            self.shape_bytes.extend(bytes);
            let count = bytes.len() as u64 / attribute.element_bytes();
            self.add_array(attribute, count, &mut offset, accessor)
        };
        let positions: Vec<_> = mesh.vertices.iter().map(|at| at.as_vec3()).collect();
        let low = positions.iter().copied().fold(Vec3::MAX, Vec3::min);
        let high = positions.iter().copied().fold(Vec3::MIN, Vec3::max);
        let bounds = json!({"min": low.to_array(), "max": high.to_array()});
        let position = add(
            Attribute::Position,
            bytemuck::cast_slice(&positions),
            bounds,
        );
        let mut attributes = json!({"POSITION": position});
        if Topology::of(geometry) == Topology::SmoothTriangles {
            let normals = mesh.vertices.iter().map(|&at| unit_normal(geometry, at));
            let normals: Vec<_> = normals.map(|it| it.normalize().as_vec3()).collect();
            let normal = add(Attribute::Normal, bytemuck::cast_slice(&normals), json!({}));
            attributes["NORMAL"] = normal.into();
        }
        let indices = add(
            Attribute::Index,
            bytemuck::cast_slice(&mesh.triangles),
            json!({}),
        );
        let name = match geometry {
            Geometry::Shape(shape) => &shape.name,
            Geometry::Cylinder => "cylinder",
            Geometry::Sphere => "sphere",
            _ => "box",
        };
        self.shapes
            .insert(shape, (name.to_owned(), attributes, indices));
    }

    /// The index of the mesh that shows a stored shape. Its one colour is in its material.
    fn mesh_of(&mut self, key: &GroupKey) -> usize {
        if let Some(&mesh) = self.meshes.get(key) {
            return mesh;
        }
        let material = self.materials.of_instances(key);
        let (_, attributes, indices) = &self.shapes[&key.shape];
        let primitive = json!({"attributes": attributes, "indices": indices, "material": material});
        let mesh = self.push("meshes", json!({"primitives": [primitive]}));
        self.meshes.insert(*key, mesh);
        mesh
    }

    /// Adds a node that draws a stored shape once.
    fn add_placed(&mut self, key: &GroupKey, transform: DAffine3) -> usize {
        let (mut node, mut child) = placing_nodes(transform);
        let drawing = child.as_mut().unwrap_or(&mut node);
        drawing["mesh"] = self.mesh_of(key).into();
        drawing["name"] = self.shapes[&key.shape].0.as_str().into();
        if let Some(child) = child {
            node["children"] = json!([self.push("nodes", child)]);
        }
        self.push("nodes", node)
    }

    /// Adds a node that draws a stored shape many times.
    fn add_group(&mut self, key: &GroupKey, count: u64, next: &mut BufferLayout) -> usize {
        // A reader that ignored the extension would show a wrong model, so it is required.
        for key in ["extensionsUsed", "extensionsRequired"] {
            self.set(key, json!([INSTANCING]));
        }
        let mesh = self.mesh_of(key);
        let mut attributes = json!({});
        for (offset, (name, floats)) in next.poses.iter_mut().zip(POSE_ATTRIBUTES) {
            let element = format!("VEC{floats}");
            let accessor = json!({"componentType": FLOAT, "type": element, "count": count});
            let bytes = count * floats * size_of::<f32>() as u64;
            attributes[name] = self.add_accessor(accessor, json!({}), offset, bytes).into();
        }
        let (name, ..) = &self.shapes[&key.shape];
        let extensions = json!({INSTANCING: {"attributes": attributes}});
        self.push(
            "nodes",
            json!({"name": name, "mesh": mesh, "extensions": extensions}),
        )
    }
}

/// glTF's number for what indices describe.
fn mode(topology: Topology) -> u8 {
    match topology {
        Topology::Points => 0,
        Topology::Lines => 1,
        Topology::FlatTriangles | Topology::SmoothTriangles => 4,
    }
}

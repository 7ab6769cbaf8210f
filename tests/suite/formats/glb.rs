//! Binary glTF, read back with and without its extension for instancing.

use glam::{DAffine3, DQuat, DVec3};
use serde_json::{Value, json};

use super::written;
use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

/// The two chunks of a GLB file.
pub struct Glb {
    json: Value,
    buffer: Vec<u8>,
}

impl Glb {
    fn of(script: &str, args: &str) -> Self {
        Self::parse(&written("a.es", script, &format!("--format glb {args}")))
    }

    pub fn parse(bytes: &[u8]) -> Self {
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        assert_eq!(&bytes[..4], b"glTF");
        assert_eq!(word(8), bytes.len());

        // The file's header takes 12 bytes. A chunk's takes 8, and starts with its length.
        let json_end = 20 + word(12);
        Self {
            json: serde_json::from_slice(&bytes[20..json_end]).unwrap(),
            buffer: bytes[json_end + 8..].to_vec(),
        }
    }

    /// The item at `index` in one of the top-level lists.
    fn item(&self, list: &str, index: &Value) -> &Value {
        &self.json[list][index.as_u64().unwrap() as usize]
    }

    /// The primitives of every mesh.
    fn primitives(&self) -> impl Iterator<Item = &Value> {
        let meshes = self.json["meshes"].as_array().unwrap().iter();
        meshes.flat_map(|mesh| mesh["primitives"].as_array().unwrap())
    }

    /// The data of an accessor, four bytes at a time.
    fn words(&self, accessor: &Value) -> &[[u8; 4]] {
        let view = self.item(
            "bufferViews",
            &self.item("accessors", accessor)["bufferView"],
        );
        let [offset, length] =
            ["byteOffset", "byteLength"].map(|key| view[key].as_u64().unwrap() as usize);
        self.buffer[offset..][..length].as_chunks().0
    }

    /// The data of an accessor, as vectors of `N` floats.
    fn vectors<const N: usize>(&self, accessor: &Value) -> Vec<[f64; N]> {
        self.words(accessor)
            .as_chunks()
            .0
            .iter()
            .map(|words| words.map(f32::from_le_bytes).map(f64::from))
            .collect()
    }

    /// The transform of each instance of a node.
    fn transforms(&self, node: &Value) -> Vec<DAffine3> {
        let Some(extensions) = node.get("extensions") else {
            return vec![DAffine3::IDENTITY];
        };
        let poses = &extensions["EXT_mesh_gpu_instancing"]["attributes"];
        let scales = self.vectors::<3>(&poses["SCALE"]);
        let rotations = self.vectors::<4>(&poses["ROTATION"]);
        let translations = self.vectors::<3>(&poses["TRANSLATION"]);

        let transform = |index: usize| {
            DAffine3::from_scale_rotation_translation(
                scales[index].into(),
                DQuat::from_array(rotations[index]),
                translations[index].into(),
            )
        };
        (0..rotations.len()).map(transform).collect()
    }

    /// Every triangle of every instance, in world coordinates.
    pub fn triangles(&self) -> Vec<[DVec3; 3]> {
        let mut triangles = Vec::new();
        for node in self.json["scenes"][0]["nodes"].as_array().unwrap() {
            self.add_triangles(node, DAffine3::IDENTITY, &mut triangles);
        }
        triangles
    }

    fn add_triangles(&self, node: &Value, parent: DAffine3, triangles: &mut Vec<[DVec3; 3]>) {
        let node = self.item("nodes", node);
        let numbers = |key: &str| serde_json::from_value::<Vec<f64>>(node[key].clone()).ok();
        let frame = parent
            * DAffine3::from_scale_rotation_translation(
                numbers("scale").map_or(DVec3::ONE, |it| DVec3::from_slice(&it)),
                numbers("rotation").map_or(DQuat::IDENTITY, |it| DQuat::from_slice(&it)),
                numbers("translation").map_or(DVec3::ZERO, |it| DVec3::from_slice(&it)),
            );
        for child in node["children"].as_array().into_iter().flatten() {
            self.add_triangles(child, frame, triangles);
        }
        let Some(mesh) = node.get("mesh") else {
            return;
        };

        for primitive in self.item("meshes", mesh)["primitives"].as_array().unwrap() {
            let positions = self.vectors::<3>(&primitive["attributes"]["POSITION"]);
            let (faces, _) = self.words(&primitive["indices"]).as_chunks();
            for pose in self.transforms(node) {
                let corner = |index| {
                    let position = positions[u32::from_le_bytes(index) as usize];
                    (frame * pose).transform_point3(position.into())
                };
                // A mirrored node winds its triangles the other way, but a mirrored pose does not.
                let is_mirrored = frame.matrix3.determinant() < 0.0;
                let wound = |&[a, b, c]: &[_; 3]| if is_mirrored { [a, c, b] } else { [a, b, c] };
                triangles.extend(faces.iter().map(|face| wound(face).map(corner)));
            }
        }
    }
}

#[test]
fn an_instanced_glb_keeps_mirrored_and_sheared_boxes_right() {
    let script = "80 * { rz 1 } 80 * { x 0.1 fy } box 9 * { y 1 } 1 * { s 1 3 1 rz 30 } box";
    let glb = Glb::of(script, "--instanced");
    let stl = stl_triangles(&written("a.es", script, "--format stl"));
    assert_eq!(glb.json["extensionsRequired"][0], "EXT_mesh_gpu_instancing");
    assert_eq!(glb.transforms(&glb.json["nodes"][0]).len(), 6400);
    assert_eq!(
        glb.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"],
        json!([1.0, 0.0, 0.0, 1.0])
    );

    let triangles = glb.triangles();
    let center = |triangles: &[[DVec3; 3]]| {
        triangles.iter().flatten().sum::<DVec3>() / (3 * triangles.len()) as f64
    };
    assert_eq!(triangles.len(), stl.len());
    assert!((volume(&triangles) - volume(&stl)).abs() < 0.1);
    assert!(center(&triangles).distance(center(&stl)) < 1e-3);
}

#[test]
fn a_large_glb_is_baked_with_exact_bounds() {
    let script = "80 * { x 2 } 80 * { y 3 fz } box";
    let glb = Glb::of(script, "");
    assert!(glb.json.get("extensionsUsed").is_none());
    assert!(glb.triangles() == stl_triangles(&written("a.es", script, "--format stl")));

    let attributes = &glb.json["meshes"][0]["primitives"][0]["attributes"];
    let positions = glb.item("accessors", &attributes["POSITION"]);
    assert_eq!(positions["min"], json!([2.0, 3.0, 0.0]));
    assert_eq!(positions["max"], json!([161.0, 241.0, 1.0]));
}

#[test]
fn each_kind_of_shape_is_drawn_in_its_own_mode() {
    let glb = Glb::of("box sphere { a 0.5 } box line grid dot", "");
    let describe = |primitive: &Value| {
        let indices = glb.words(&primitive["indices"]).len();
        let material = glb.item("materials", &primitive["material"]);
        json!([primitive["mode"], indices, material["alphaMode"]])
    };
    let expected = json!([
        [0, 1, "OPAQUE"],
        [1, 26, "OPAQUE"],
        [4, 36, "OPAQUE"],
        [4, 36, "BLEND"],
        [4, 384, "OPAQUE"]
    ]);
    assert_eq!(glb.primitives().map(describe).collect::<Value>(), expected);
}

#[test]
fn a_glb_that_would_pass_4_gib_is_instanced_with_a_note() {
    // A baked sphere takes 3,648 bytes.
    let script = "set maxobjects 2000000 1100 * { x 1 } 1100 * { y 1 } sphere";
    let folder = Folder::with("a.es", script);
    let ran = folder.polyvm("run a.es -o a.glb").ok();
    assert!(
        ran.stderr
            .contains("note: `a.glb` stores repeated shapes once")
    );

    let glb = Glb::parse(&folder.read("a.glb"));
    let transforms = glb.transforms(&glb.json["nodes"][0]);
    assert_eq!(transforms.len(), 1_210_000);
    let total: DVec3 = transforms.iter().map(|frame| frame.translation).sum();
    assert_eq!(total / 1_210_000.0, DVec3::new(550.5, 550.5, 0.0));
}

#[test]
fn a_small_glb_needs_no_extension() {
    let glb = Glb::of("{ s 2 fx color #00f a 0.5 } box", "");
    assert!(glb.json.get("extensionsUsed").is_none());
    assert!((volume(&glb.triangles()) - 8.0).abs() < 1e-6);
    assert_eq!(glb.json["materials"][0]["alphaMode"], "BLEND");
    let colors = glb.words(&glb.json["meshes"][0]["primitives"][0]["attributes"]["COLOR_0"]);
    assert_eq!(colors[..2], [[0; 4], [0xff, 0xff, 0x00, 0x80]]);
}

#[test]
fn a_shape_is_stored_once_however_it_is_placed() {
    let script = "20 * { x 2 rz 9 } r { s 0 1 1 } cone \
                  rule r { cone { fx } cone { s 1 3 1 rz 30 fy hue 90 } cone::gold box }";
    let stl = stl_triangles(&written("a.es", script, "--format stl"));
    let moment = |triangles: &[[DVec3; 3]]| {
        let squares = triangles.iter().flatten().map(|at| at * at.element_sum());
        squares.sum::<DVec3>() / triangles.len() as f64
    };
    for args in ["", "--instanced"] {
        let glb = Glb::of(script, args);
        let triangles = glb.triangles();
        assert_eq!(triangles.len(), stl.len());
        assert!((volume(&triangles) - volume(&stl)).abs() < 1e-3, "{args}");
        assert!(moment(&triangles).distance(moment(&stl)) < 1e-2, "{args}");
        assert_eq!(glb.json.get("extensionsUsed").is_none(), args.is_empty());
        // A cone takes 852 bytes and a baked box 304. The flat cone is baked too.
        assert!(glb.buffer.len() < 8200, "{args}: {}", glb.buffer.len());
    }
}

#[test]
fn a_class_is_a_material_of_its_own_name() {
    let script = "set raytracer::metal::reflection 0.5 \
                  box::glass { x 2 hue 90 a 0.5 } sphere::glass { x 4 } box::metal { x 6 } box";
    let glb = Glb::of(script, "");
    let describe = |primitive: &Value| {
        let material = glb.item("materials", &primitive["material"]);
        let metallic = &material["pbrMetallicRoughness"]["metallicFactor"];
        json!([primitive["material"], material["name"], metallic])
    };
    let expected = json!([
        [0, null, 0.0],
        [1, "glass", 0.0],
        [2, "metal", 0.5],
        [1, "glass", 0.0]
    ]);
    assert_eq!(glb.primitives().map(describe).collect::<Value>(), expected);
    assert_eq!(glb.triangles().len(), 3 * 12 + 128);
}

#[test]
fn no_mesh_mixes_faces_that_have_normals_with_faces_that_have_none() {
    let glb = Glb::parse(&written("a.es", "box { x 2 } sphere", "--format glb"));
    let has_normals = |primitive: &Value| primitive["attributes"].get("NORMAL").is_some();
    let meshes = glb.json["meshes"].as_array().unwrap().iter();
    let found: Vec<Vec<_>> = meshes
        .map(|mesh| mesh["primitives"].as_array().unwrap())
        .map(|primitives| primitives.iter().map(has_normals).collect())
        .collect();
    assert_eq!(found, [[false], [true]]);
    assert_eq!(glb.triangles().len(), 12 + 128);
}

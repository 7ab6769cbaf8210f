//! Reading STL, OBJ and 3MF files, sound and damaged.

use std::io::{Cursor, Write};

use glam::DVec3;
use polyvm_runtime::assets::MeshFormat::{self, Obj, Stl, ThreeMf};
use polyvm_runtime::{Bounds, Mesh};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

type Triangle = [DVec3; 3];

/// The triangles of a cube of side 2, with a corner at the origin.
pub fn cube() -> Vec<Triangle> {
    let mesh = Mesh::cube();
    let corner = |index: u32| 2.0 * mesh.vertices[index as usize];
    mesh.triangles
        .iter()
        .map(|corners| corners.map(corner))
        .collect()
}

pub fn binary_stl(header: &str, triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{header:80}").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend([0; 12]);
        let floats = triangle
            .iter()
            .flat_map(|corner| corner.as_vec3().to_array());
        bytes.extend(floats.flat_map(f32::to_le_bytes));
        bytes.extend([0; 2]);
    }
    bytes
}

fn text_stl(triangles: &[Triangle]) -> String {
    let mut text = "solid a caf\u{e9} facet\n".to_owned();
    for triangle in triangles {
        text += "facet normal 0 0 0\nouter loop\n";
        for DVec3 { x, y, z } in triangle {
            text += &format!("vertex {x:e} {y} {z}\n");
        }
        text += "endloop\nendfacet\n";
    }
    text + "endsolid\n"
}

/// An L-shaped prism of volume 3, whose ends are faces that a fan would cover wrongly.
const L_PRISM: &str = "# An L\nmtllib l.mtl\no L\n\
    v 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nv 2 0 0 1.0\nvn 0 0 1\n\
    v 2 1 1\nv 1 1 1\nv 1 2 1\nv 0 2 1\nv 0 0 1\nv 2 0 1 # the last\n\
    f 1 6 5 4 3 2\nf -6 -5 -4 \\\n -3 -2 -1\n\
    f 1//1 2//1 8//1 7//1\nf 2/1 3/1 9/1 8/1\nf 3 4 10 9\nf 4 5 11 10\nf 5 6 12 11\nf 6 1 7 12\n";

/// An object that is a tetrahedron of volume 1.
const TETRAHEDRON: &str = r#"<object id="1"><mesh><vertices>
    <vertex x="0" y="0" z="0"/><vertex x="1" y="0" z="0"/>
    <vertex x="0" y="2" z="0"/><vertex x="0" y="0" z="3"/></vertices><triangles>
    <triangle v1="0" v2="2" v3="1"/><triangle v1="0" v2="1" v3="3"/>
    <triangle v1="1" v2="2" v3="3"/><triangle v1="0" v2="3" v3="2"/></triangles></mesh></object>"#;

fn model(unit: &str, objects: &str, items: &str) -> String {
    format!("<model unit='{unit}'><resources>{objects}</resources><build>{items}</build></model>")
}

fn package(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(contents).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn three_mf(model: impl AsRef<[u8]>) -> Vec<u8> {
    package(&[("3D/3dmodel.model", model.as_ref())])
}

#[track_caller]
fn assert_solid(format: MeshFormat, bytes: impl AsRef<[u8]>, vertices: usize, volume: f64) -> Mesh {
    let mesh = format.read(bytes.as_ref()).unwrap();
    assert_eq!(mesh.check_closed(), Ok(()));
    assert_eq!(mesh.vertices.len(), vertices);
    let mut found = 0.0;
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| mesh.vertices[index as usize]);
        found += a.dot(b.cross(c)) / 6.0;
    }
    assert!((found / volume - 1.0).abs() < 1e-5, "the volume is {found}");
    mesh
}

#[track_caller]
fn assert_refused(format: MeshFormat, bytes: impl AsRef<[u8]>, cause: &str) {
    let error = format.read(bytes.as_ref()).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn every_way_of_saving_an_stl_file_reads_alike() {
    let text = text_stl(&cube());
    let utf16 = format!("\u{feff}{text}");
    let files = [
        binary_stl("made by a program", &cube()),
        binary_stl("solid cube", &cube()),
        [binary_stl("solid cube", &cube()), b"\r\n".to_vec()].concat(),
        text.clone().into_bytes(),
        text.to_uppercase().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', " ").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        (text_stl(&cube()[..5]) + &text_stl(&cube()[5..])).into_bytes(),
    ];
    for file in files {
        assert_solid(Stl, file, 8, 8.0);
    }
}

#[test]
fn a_mesh_is_welded_and_turned() {
    for turned in [1, 7, 12] {
        let mut triangles = cube();
        triangles[..turned]
            .iter_mut()
            .for_each(|corners| corners.reverse());
        triangles[3][0].x += 1e-6;
        triangles.push([DVec3::ONE; 3]);
        assert_solid(Stl, text_stl(&triangles), 8, 8.0);
    }
}

#[test]
fn an_open_mesh_is_read_and_says_where_it_is_open() {
    let mesh = Stl.read(&binary_stl("", &cube()[2..])).unwrap();
    assert_eq!(
        mesh.check_closed().unwrap_err(),
        "the mesh is not closed: it has 4 open edges, such as from (0, 0, 0) to (2, 0, 0)"
    );
}

#[test]
fn obj_faces_may_be_concave_and_count_backwards() {
    let mesh = assert_solid(Obj, L_PRISM.replace('\n', "\r\n"), 12, 3.0);
    let mut area = 0.0;
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| mesh.vertices[index as usize]);
        area += (b - a).cross(c - a).length() / 2.0;
    }
    assert_eq!(area, 14.0);
}

#[test]
fn a_3mf_file_has_its_unit_and_its_transforms() {
    let assembly = r#"<object id="2"><components>
        <component p:path="/3D/Objects/a.model" objectid="1" transform="-1 0 0 0 1 0 0 0 1 0 0 0"/>
        </components></object>"#;
    let items = r#"<item objectid="2" transform="0 1 0 -1 0 0 0 0 1 5 0 0"/><item objectid="2"/>"#;
    let relationships = r#"<Relationships>
        <Relationship Target="/main.model" Type="http://example.com/3dmodel"/></Relationships>"#;
    let file = package(&[
        ("_rels/.rels", relationships.as_bytes()),
        (
            "main.model",
            model("centimeter", assembly, items).as_bytes(),
        ),
        (
            "3D/Objects/a.model",
            model("centimeter", TETRAHEDRON, "").as_bytes(),
        ),
    ]);

    let mesh = assert_solid(ThreeMf, file, 8, 2000.0);
    let bounds = Bounds::around(mesh.vertices).unwrap();
    assert_eq!(bounds.to_string(), "(-10, -10, 0) to (50, 20, 30)");
}

#[test]
fn a_damaged_file_is_refused_with_the_cause() {
    let binary = binary_stl("solid cube", &cube());
    let text = text_stl(&cube());
    assert_refused(Stl, "", "empty");
    assert_refused(Stl, &binary[..400], "promises 12 triangles, and it holds 6");
    assert_refused(Stl, binary_stl("", &[[DVec3::NAN; 3]]), "triangle 1");
    assert_refused(Stl, &text[..text.rfind("endloop").unwrap()], "cut short");
    assert_refused(
        Stl,
        text.replacen("0e0", "x", 1),
        "line 4: expected a number",
    );
    assert_refused(Stl, "<html>Not found</html>", "line 1: `<html>Not`");
    assert_refused(Obj, "v 0 0 0\nf 1 -1 -2", "line 2: there is no vertex -2");
    assert_refused(Obj, "v 0 0 1e99", "too large");
    assert_refused(Obj, "v 0 0 0", "no triangles");

    let item = r#"<item objectid="1"/>"#;
    let sound = model("inch", TETRAHEDRON, item);
    let cycle = r#"<object id="1"><components><component objectid="1"/></components></object>"#;
    assert_refused(ThreeMf, &three_mf(&sound)[..100], "not a 3MF package");
    assert_refused(
        ThreeMf,
        three_mf(sound.replace("</model>", "")),
        "cut short",
    );
    assert_refused(
        ThreeMf,
        three_mf(sound.replace("inch", "ell")),
        "`ell` is not a unit",
    );
    assert_refused(
        ThreeMf,
        three_mf(sound.replace("v3=\"1", "v3=\"4")),
        "line 4: there is no",
    );
    assert_refused(ThreeMf, three_mf(model("inch", "", item)), "no object `1`");
    assert_refused(
        ThreeMf,
        three_mf(model("inch", cycle, item)),
        "contains itself",
    );
}

/// `count` copies of `original`, each with a few seeded changes.
pub fn mutants(original: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    const INSERTIONS: [&str; 8] = ["-", "9", "e38", "nan", " ", "\n", "\0", "99999999999"];

    // Knuth's linear congruential generator, of which the high bits are the good ones.
    let mut state = 1_u64;
    let mut below = move |limit: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    (0..count).map(move |_| {
        let mut bytes = original.to_vec();
        for _ in 0..=below(3) {
            let at = below(bytes.len());
            let end = bytes.len().min(at + below(30));
            match below(5) {
                0 => bytes[at] = below(256) as u8,
                1 => bytes[at] = bytes[below(bytes.len())],
                2 => _ = bytes.splice(at..at, INSERTIONS[below(INSERTIONS.len())].bytes()),
                3 => _ = bytes.splice(at..at, bytes[at..end].to_vec()),
                _ => _ = bytes.drain(at + 1..end.max(at + 1)),
            }
        }
        bytes
    })
}

#[test]
fn a_mutated_file_gives_a_sound_mesh_or_an_error() {
    const COUNT: usize = 400;

    let xml = model("inch", TETRAHEDRON, r#"<item objectid="1"/>"#);
    let seeds = [
        (Stl, binary_stl("solid", &cube())),
        (Stl, text_stl(&cube()).into_bytes()),
        (Obj, L_PRISM.into()),
        (ThreeMf, three_mf(&xml)),
    ];
    let mut files: Vec<_> = mutants(xml.as_bytes(), COUNT)
        .map(|xml| (ThreeMf, three_mf(xml)))
        .collect();
    for (format, seed) in &seeds {
        files.extend(mutants(seed, COUNT).map(|file| (*format, file)));
    }

    let meshes: Vec<_> = files
        .iter()
        .filter_map(|(format, file)| format.read(file).ok())
        .collect();
    assert!(
        (COUNT / 2..4 * COUNT).contains(&meshes.len()),
        "{} were read",
        meshes.len()
    );
    for mesh in meshes {
        assert!(
            mesh.vertices
                .iter()
                .all(|vertex| vertex.as_vec3().is_finite())
        );
        let highest = mesh.triangles.as_flattened().iter().max().unwrap();
        assert_eq!(*highest as usize + 1, mesh.vertices.len());
    }
}

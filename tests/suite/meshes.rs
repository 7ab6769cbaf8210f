//! STL and OBJ files, read back as triangles.

use std::io::Cursor;

use glam::DVec3;

use crate::support::Folder;

/// The corners of each triangle in an STL file.
pub fn stl_triangles(bytes: &[u8]) -> Vec<[DVec3; 3]> {
    let mut triangles = Vec::new();
    for triangle in stl_io::create_stl_reader(&mut Cursor::new(bytes)).unwrap() {
        let corners = triangle.unwrap().vertices;
        triangles.push(corners.map(|corner| corner.0.map(f64::from).into()));
    }
    triangles
}

/// The corners of each face in an OBJ file.
pub fn obj_triangles(text: &str) -> Vec<[DVec3; 3]> {
    let rows = |keyword| {
        text.lines()
            .filter_map(move |line| line.strip_prefix(keyword))
    };
    let vertices: Vec<_> = rows("v ").map(three_numbers).collect();
    // OBJ numbers its vertices from 1.
    let vertex = |number: f64| DVec3::from(vertices[number as usize - 1]);
    rows("f ")
        .map(|row| three_numbers(row).map(vertex))
        .collect()
}

fn three_numbers(row: &str) -> [f64; 3] {
    // The corner of a face may have the number of its normal after a slash.
    let number = |word: &str| word.split('/').next().unwrap().parse().unwrap();
    let numbers: Vec<f64> = row.split(' ').map(number).collect();
    numbers.try_into().unwrap()
}

/// The signed volume that a closed mesh encloses. It is negative if the faces point inwards.
pub fn volume(triangles: &[[DVec3; 3]]) -> f64 {
    triangles
        .iter()
        .map(|[a, b, c]| a.dot(b.cross(*c)) / 6.0)
        .sum()
}

#[test]
fn solids_face_outwards_even_when_mirrored() {
    for (shape, expected) in [("box", 8.0), ("cylinder", 6.21), ("sphere", 3.82)] {
        for mirror in ["", "fx", "reflect 1 2 3", "s -1"] {
            let folder = Folder::with("a.es", format!("{{ x 3 s 2 {mirror} }} {shape}"));
            folder.polyvm("run a.es -o a.stl -o a.obj").ok();
            for triangles in [
                stl_triangles(&folder.read("a.stl")),
                obj_triangles(&folder.text("a.obj")),
            ] {
                let volume = volume(&triangles);
                assert!(
                    (volume - expected).abs() < 0.01,
                    "{mirror} {shape}: {volume}"
                );
            }
        }
    }
}

#[test]
fn bands_face_away_from_their_axis() {
    for (script, count) in [
        ("{ z 1 } mesh", 8),
        ("{ z -1 } tube[5]", 10),
        ("{ fx } r rule r { { z 2 } tube }", 32),
    ] {
        let folder = Folder::with("a.es", script);
        let ran = folder.polyvm("run a.es --format stl -o -").ok();
        let triangles = stl_triangles(&ran.stdout);
        assert_eq!(triangles.len(), count);

        // The axis runs along z, through x = y = 0.5.
        for [a, b, c] in triangles {
            let normal = (b - a).cross(c - a);
            let from_axis = a.truncate() - 0.5;
            assert!(normal.truncate().dot(from_axis) > 0.0, "{script}");
        }
    }
}

#[test]
fn obj_has_colours_classes_lines_and_points() {
    let folder = Folder::with(
        "a.es",
        "{ color #336699 a 0.5 } \"box::two words\" grid line dot triangle[0,0,0;1,0,0;0,1,0]",
    );
    folder.polyvm("run a.es -o a.obj").ok();

    let obj = folder.text("a.obj");
    let count = |keyword| obj.lines().filter(|line| line.starts_with(keyword)).count();
    assert_eq!(["f ", "l ", "p "].map(count), [13, 13, 1]);
    for line in ["mtllib a.mtl", "g two_words", "usemtl color_FF0000"] {
        assert_eq!(count(line), 1, "{line}");
    }

    let mtl = folder.text("a.mtl");
    assert!(
        mtl.contains("newmtl two_words\nKd 0.2000 0.4000 0.6000\nd 0.5020"),
        "{mtl}"
    );
}

#[test]
fn a_mirror_is_metallic_in_an_obj() {
    let folder = Folder::with("a.es", "box box::k set raytracer::k::reflection 0.5");
    folder.polyvm("run a.es -o a.obj").ok();
    let mtl = folder.text("a.mtl");
    assert_eq!(mtl.matches("Pm").count(), 1);
    assert!(mtl.contains("newmtl k\nKd 1.0000 0.0000 0.0000\nd 1.0000\nPm 0.5\n"));
}

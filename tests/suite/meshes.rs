//! Mesh files, read back.

use std::io::Cursor;

use glam::DVec3;

use crate::support::Folder;

pub fn stl_triangles(bytes: &[u8]) -> Vec<[DVec3; 3]> {
    let triangles = stl_io::create_stl_reader(&mut Cursor::new(bytes))
        .unwrap()
        .map(Result::unwrap)
        .collect::<Vec<_>>();
    triangles
        .iter()
        .map(|triangle| {
            triangle
                .vertices
                .map(|vertex| vertex.0.map(f64::from).into())
        })
        .collect()
}

fn obj_triangles(text: &str) -> Vec<[DVec3; 3]> {
    let rows = |keyword| {
        text.lines()
            .filter_map(move |line| line.strip_prefix(keyword))
    };
    let three = |row: &str| {
        <[f64; 3]>::try_from(
            row.split(' ')
                .map(|n| n.parse().unwrap())
                .collect::<Vec<_>>(),
        )
        .unwrap()
    };
    let vertices: Vec<_> = rows("v ").map(three).collect();
    rows("f ")
        .map(|row| three(row).map(|index| vertices[index as usize - 1].into()))
        .collect()
}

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
                assert!(
                    (volume(&triangles) - expected).abs() < 0.01,
                    "{mirror} {shape}: {}",
                    volume(&triangles)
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
        let triangles = stl_triangles(
            &Folder::with("a.es", script)
                .polyvm("run a.es --format stl -o -")
                .ok()
                .stdout,
        );
        assert_eq!(triangles.len(), count);
        assert!(
            triangles.iter().all(|&[a, b, c]| (b - a)
                .cross(c - a)
                .truncate()
                .dot(a.truncate() - 0.5)
                > 0.0),
            "{script}"
        );
    }
}

#[test]
fn obj_has_colours_classes_lines_and_points() {
    let folder = Folder::with(
        "a.es",
        "{ color #336699 a 0.5 } \"box::two words\" grid line dot triangle[0,0,0;1,0,0;0,1,0]",
    );
    folder.polyvm("run a.es -o a.obj").ok();
    let (obj, mtl) = (folder.text("a.obj"), folder.text("a.mtl"));
    let count = |keyword| obj.lines().filter(|line| line.starts_with(keyword)).count();
    assert_eq!(
        [
            "f ",
            "l ",
            "p ",
            "mtllib a.mtl",
            "g two_words",
            "usemtl color_FF0000"
        ]
        .map(count),
        [13, 13, 1, 1, 1, 1]
    );
    assert!(
        mtl.contains("newmtl color_33669980\nKd 0.2000 0.4000 0.6000\nd 0.5020"),
        "{mtl}"
    );
}

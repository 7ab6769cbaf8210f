//! The normals and the colours of OBJ files.

use glam::DVec3;

use super::written;
use crate::support::Folder;

/// The position and the normal at each corner of each face that has normals.
fn faces_with_normals(obj: &str) -> Vec<[(DVec3, DVec3); 3]> {
    let rows = |keyword| obj.lines().filter_map(move |it| it.strip_prefix(keyword));
    let vectors = |keyword| {
        let numbers = rows(keyword).flat_map(|row| row.split(' '));
        let numbers: Vec<f64> = numbers.map(|word| word.parse().unwrap()).collect();
        numbers.chunks(3).map(DVec3::from_slice).collect::<Vec<_>>()
    };
    let [positions, normals] = ["v ", "vn "].map(vectors);
    let corner = |word: &str| {
        let (position, normal) = word.split_once("//")?;
        let index = |number: &str| number.parse::<usize>().unwrap() - 1;
        Some((positions[index(position)], normals[index(normal)]))
    };
    let face = |row: &str| row.split(' ').flat_map(corner).collect::<Vec<_>>();
    rows("f ").flat_map(|row| face(row).try_into()).collect()
}

fn obj(script: &str, args: &str) -> String {
    String::from_utf8(written("a.es", script, &format!("--format obj {args}"))).unwrap()
}

#[test]
fn normals_stay_close_to_their_faces_under_any_transform() {
    // These fill several batches, whose normals are numbered on from each other.
    let script = "30 * { x 2 ry 13 fz } r \
                  rule r { box sphere cylinder { s 1 1.2 1 } ellipsoid { fx } cone torus \
                  { fy s 1 2 3 } icosa { z 1 rz 20 } mesh line }";
    for args in ["", "--up z --detail 20"] {
        let faces = faces_with_normals(&obj(script, args));
        assert!(faces.len() > 30 * 1000);
        for face in faces {
            let [a, b, c] = face.map(|(position, _)| position);
            let outwards = (b - a).cross(c - a).normalize();
            for (_, normal) in face {
                assert!(normal.is_normalized() && normal.dot(outwards) > 0.9);
            }
        }
    }
}

#[test]
fn boxes_have_normals_only_among_round_shapes_and_like_shapes_share_them() {
    assert!(!obj("box icosa", "").contains("vn"));
    let text = obj("box 5 * { x 2 s 0.9 } r rule r { sphere box }", "");
    assert_eq!(text.matches("\nvn ").count(), 66 + 6);
    assert_eq!(faces_with_normals(&text).len(), 5 * 128 + 6 * 12);
    for (position, normal) in faces_with_normals(&obj("sphere", "")).into_flattened() {
        assert!(normal.abs_diff_eq(2.0 * (position - 0.5), 1e-6));
    }
}

#[test]
fn real_zome_parts_have_normals_only_beside_a_round_strut() {
    for (script, has_normals) in [("blue 0", false), ("blue 0 green 0", true)] {
        let bytes = written("a.zomic", script, "--format obj --real-parts");
        let text = String::from_utf8(bytes).unwrap();
        let expected = if has_normals {
            text.matches("\nf ").count()
        } else {
            0
        };
        assert_eq!(faces_with_normals(&text).len(), expected, "{script}");
    }
}

#[test]
fn colours_can_be_linear_or_on_the_vertices() {
    let folder = Folder::with("a.es", "{ color #ff8000 a 0.5 } box");
    folder.polyvm("run a.es -o a.obj --linear-colors").ok();
    let mtl = folder.text("a.mtl");
    assert!(
        mtl.contains("Kd 1.000000 0.215861 0.000000\nd 0.5020"),
        "{mtl}"
    );

    folder.polyvm("run a.es -o b.obj --vertex-colors").ok();
    let text = folder.text("b.obj");
    assert!(text.contains("\nv 1 1 1 1.0000 0.5020 0.0000\n") && !text.contains("mtl"));
    assert_eq!(folder.names(), ["a.es", "a.mtl", "a.obj", "b.obj"]);
}

#[test]
fn hundreds_of_materials_bring_a_note() {
    for (count, args, is_noted) in [
        (300, "", false),
        (301, "", true),
        (301, "--vertex-colors", false),
    ] {
        let folder = Folder::with("a.es", format!("{count} * {{ x 1 hue 1 }} box"));
        let said = folder
            .polyvm(&format!("run a.es -o a.obj {args}"))
            .ok()
            .stderr;
        assert_eq!(said.contains("301 materials"), is_noted, "{said}");
        assert_eq!(said.contains("PLY or GLB"), is_noted);
    }
}

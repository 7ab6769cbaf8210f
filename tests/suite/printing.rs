//! `--solid`, judged as a slicer would: from the triangles of the STL alone.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use crate::imports::SPONGE;
use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

/// The genus, counting every shell. Each edge must have exactly one triangle on either side.
fn genus(triangles: &[[DVec3; 3]]) -> i64 {
    let (mut vertices, mut edges) = (HashMap::new(), HashSet::new());
    for triangle in triangles {
        let [a, b, c] = triangle.map(|corner| {
            let next = vertices.len();
            *vertices
                .entry((corner + 0.0).to_array().map(f64::to_bits))
                .or_insert(next)
        });
        assert!(
            [(a, b), (b, c), (c, a)]
                .into_iter()
                .all(|edge| edge.0 != edge.1 && edges.insert(edge)),
            "an edge is shared"
        );
    }
    assert!(
        edges.iter().all(|&(from, to)| edges.contains(&(to, from))),
        "the mesh has a hole"
    );
    1 - (vertices.len() as i64 - triangles.len() as i64 / 2) / 2
}

/// The genus, the volume, and what was said.
fn solid(name: &str, script: &str, args: &str) -> (i64, f64, String) {
    let ran = Folder::with(name, script)
        .polyvm(&format!("run {name} --solid --format stl {args}"))
        .ok();
    let triangles = stl_triangles(&ran.stdout);
    (genus(&triangles), volume(&triangles), ran.stderr)
}

#[test]
fn the_sponge_has_its_holes_however_it_lies() {
    for (levels, holes) in [(2, 81), (3, 1409)] {
        for turn in ["", "{ rx 20 ry 30 }"] {
            let (genus, volume, said) = solid(
                "a.es",
                &format!(
                    "{} {turn} sponge",
                    SPONGE.replace("LEVELS", &levels.to_string())
                ),
                "",
            );
            assert!(
                genus == holes && (volume / (20f64 / 27.0).powi(levels) - 1.0).abs() < 1e-3,
                "{levels} {turn}: {genus}, {volume}"
            );
            assert!(
                said.contains("in 1 piece") && !said.contains("warning"),
                "{said}"
            );
        }
    }
}

#[test]
fn boxes_that_lie_unlike_the_largest_leave_no_cracks() {
    let script = format!(
        "{} {{ rx 20 ry 30 }} sponge  {{ x 5 s 2 }} box",
        SPONGE.replace("LEVELS", "2")
    );
    let (genus, _, said) = solid("a.es", &script, "");
    assert!(
        genus == 80 && said.contains("2 separate pieces"),
        "{genus}: {said}"
    );
}

#[test]
fn zomic_and_blox_unite_too() {
    assert_eq!(
        solid(
            "a.zomic",
            "symmetry { from medium yellow +1 short blue -3 }",
            ""
        )
        .0,
        11
    );
    let (genus, volume, _) = solid(
        "a.blox",
        "Structure s; Join(s, Frame<4,2,1>); Join(s, Frame<1,1,2>); Display;",
        "--fit 20",
    );
    assert_eq!((genus, volume.round()), (0, 1250.0));
}

#[test]
fn what_has_no_thickness_is_given_one() {
    let (genus, volume, _) = solid("a.es", "{ s 10 } grid", "--thickness 1");
    assert_eq!((genus, volume.round()), (5, 8.0 + 12.0 * 9.0));
    for flat in [
        "line",
        "dot",
        "triangle[0,0,0;1,0,0;0,1,0]",
        "{ s 1 1 0 } box",
        "{ z 1 } mesh",
    ] {
        assert!(
            matches!(solid("a.es", flat, ""), (0, volume, _) if volume > 0.0),
            "{flat}"
        );
    }
}

#[test]
fn a_hollow_is_not_a_piece_and_nothing_is_an_error() {
    let (_, volume, said) = solid(
        "a.es",
        "{ x 1 s 1 3 3 } box { x -1 s 1 3 3 } box 4 * { rx 90 } 1 * { y 1 s 1 1 3 } box",
        "",
    );
    assert!(
        volume.round() == 26.0 && said.contains("in 1 piece"),
        "{said}"
    );
    Folder::with("a.es", "")
        .polyvm("run a.es --solid -o a.stl")
        .fails(1, &["a.es", "nothing"]);
}

#[test]
fn thickness_is_that_of_the_fitted_solid() {
    let (_, volume, _) = solid("a.es", "line", "--fit 60 --thickness 20");
    assert!(
        (volume / (60.0 * 20.0 * 20.0) - 1.0).abs() < 1e-4,
        "{volume}"
    );
}

#[test]
fn pictures_of_a_solid_show_it_against_the_scripts_background() {
    let folder = Folder::with(
        "a.es",
        "set background #f00 { color blue } box { x 1 color green } box",
    );
    for seeds in ["", "--seeds 1..1"] {
        let picture = |args: &str| {
            folder
                .polyvm(&format!("run a.es -o a.png --size 64x64 {seeds} {args}"))
                .ok();
            image::load_from_memory(&folder.read("a.png"))
                .unwrap()
                .into_rgb8()
        };
        let (parts, solid) = (picture(""), picture("--solid"));
        assert!(solid != parts && solid[(63, 0)].0 == [255, 0, 0], "{seeds}");
    }
}

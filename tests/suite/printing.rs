//! `--solid`, judged as a slicer would: from the triangles of the STL alone.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use crate::imports::SPONGE;
use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

/// The genus, counting every shell. It panics unless the mesh is watertight, which means that each
/// edge has exactly one triangle on either side.
fn genus(triangles: &[[DVec3; 3]]) -> i64 {
    let mut vertices = HashMap::new();
    let mut edges = HashSet::new();
    for triangle in triangles {
        // Weld the vertices by position. Adding zero turns -0 into 0.
        let [a, b, c] = triangle.map(|corner| {
            let next = vertices.len();
            let position = (corner + 0.0).to_array().map(f64::to_bits);
            *vertices.entry(position).or_insert(next)
        });
        for (from, to) in [(a, b), (b, c), (c, a)] {
            assert_ne!(from, to, "a triangle is degenerate");
            assert!(edges.insert((from, to)), "an edge is shared");
        }
    }
    for &(from, to) in &edges {
        assert!(edges.contains(&(to, from)), "the mesh has a hole");
    }
    1 - (vertices.len() as i64 - triangles.len() as i64 / 2) / 2
}

/// The measurements of the STL from one run, and the run's messages.
#[derive(Debug)]
struct Measured {
    genus: i64,
    volume: f64,
    stderr: String,
}

/// Runs `script` with `--solid` and any further `args`.
fn solid(name: &str, script: &str, args: &str) -> Measured {
    let ran = Folder::with(name, script)
        .polyvm(&format!("run {name} --solid --format stl {args}"))
        .ok();
    let triangles = stl_triangles(&ran.stdout);
    Measured {
        genus: genus(&triangles),
        volume: volume(&triangles),
        stderr: ran.stderr,
    }
}

#[test]
fn the_sponge_has_its_holes_however_it_lies() {
    for (levels, holes) in [(2, 81), (3, 1409)] {
        let rules = SPONGE.replace("LEVELS", &levels.to_string());
        let exact_volume = (20f64 / 27.0).powi(levels);
        for turn in ["", "{ rx 20 ry 30 }"] {
            let sponge = solid("a.es", &format!("{rules} {turn} sponge"), "");
            let context = format!("{levels} {turn}: {sponge:?}");
            assert_eq!(sponge.genus, holes, "{context}");
            assert!(
                (sponge.volume / exact_volume - 1.0).abs() < 1e-3,
                "{context}"
            );
            assert!(sponge.stderr.contains("in 1 piece"), "{context}");
            assert!(!sponge.stderr.contains("warning"), "{context}");
        }
    }
}

#[test]
fn boxes_that_lie_unlike_the_largest_leave_no_cracks() {
    let script = format!(
        "{} {{ rx 20 ry 30 }} sponge  {{ x 5 s 2 }} box",
        SPONGE.replace("LEVELS", "2")
    );
    let model = solid("a.es", &script, "");
    // The sponge has 81 holes, and the second piece lowers the genus by one.
    assert_eq!(model.genus, 80);
    assert!(model.stderr.contains("2 separate pieces"), "{model:?}");
}

#[test]
fn zomic_and_blox_unite_too() {
    let script = "symmetry { from medium yellow +1 short blue -3 }";
    assert_eq!(solid("a.zomic", script, "").genus, 11);

    let script = "Structure s; Join(s, Frame<4,2,1>); Join(s, Frame<1,1,2>); Display;";
    let tower = solid("a.blox", script, "--fit 20");
    assert_eq!(tower.genus, 0);
    assert_eq!(tower.volume.round(), 1250.0);
}

#[test]
fn what_has_no_thickness_is_given_one() {
    let grid = solid("a.es", "{ s 10 } grid", "--thickness 1");
    assert_eq!(grid.genus, 5);
    // Eight unit cubes at the corners, and twelve rods of length 9 between them.
    assert_eq!(grid.volume.round(), 8.0 + 12.0 * 9.0);

    // Each of these becomes one piece with no holes.
    for flat in [
        "line",
        "dot",
        "triangle[0,0,0;1,0,0;0,1,0]",
        "{ s 1 1 0 } box",
        "{ z 1 } mesh",
    ] {
        let thickened = solid("a.es", flat, "");
        assert_eq!(thickened.genus, 0, "{flat}");
        assert!(thickened.volume > 0.0, "{flat}");
    }
}

#[test]
fn a_hollow_is_not_a_piece_and_nothing_is_an_error() {
    let script = "{ x 1 s 1 3 3 } box { x -1 s 1 3 3 } box 4 * { rx 90 } 1 * { y 1 s 1 1 3 } box";
    let hollow_cube = solid("a.es", script, "");
    assert_eq!(hollow_cube.volume.round(), 26.0);
    assert!(hollow_cube.stderr.contains("in 1 piece"), "{hollow_cube:?}");

    Folder::with("a.es", "")
        .polyvm("run a.es --solid -o a.stl")
        .fails(1, &["a.es", "nothing"]);
}

#[test]
fn thickness_is_that_of_the_fitted_solid() {
    let volume = solid("a.es", "line", "--fit 60 --thickness 20").volume;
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
        let parts = picture("");
        let solid = picture("--solid");
        assert!(solid != parts, "{seeds}");
        assert_eq!(solid[(63, 0)].0, [255, 0, 0], "{seeds}");
    }
}

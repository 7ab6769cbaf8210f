//! `--solid`, judged as a slicer would: from the triangles of the STL alone.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use crate::imports::SPONGE;
use crate::meshes::{stl_triangles, volume};
use crate::support::Folder;

/// The genus, counting every shell. It panics unless the mesh is watertight, which means that each
/// edge has exactly one triangle on either side.
pub fn genus(triangles: &[[DVec3; 3]]) -> i64 {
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
    triangles: usize,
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
        triangles: triangles.len(),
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

#[test]
fn boxes_of_unequal_sizes_unite_however_the_whole_is_turned() {
    // A plate, a post through it, and two cubes that touch it in just an edge and just a corner.
    let rules = "rule all { { s 4 4 1 } box { rx 90 s 1 5 0.5 } box \
                 { x 2.5 y 2.5 } box { x -3 y -3 z 1.5 s 2 } box }";
    for turn in [
        "",
        "{ rx 20 ry 30 }",
        "{ fx rz 45 }",
        "{ matrix 1 0.5 0 0 1 0 0 0 1 }",
    ] {
        let model = solid("a.es", &format!("{rules} {turn} all"), "");
        assert_eq!(model.genus, 0, "{turn}");
        assert!((model.volume - 27.0).abs() < 1e-3, "{turn}: {model:?}");
        assert!(model.stderr.contains("in 1 piece"), "{turn}: {model:?}");
    }
}

#[test]
fn each_large_set_of_aligned_boxes_joins_the_other_parts() {
    let rules = SPONGE.replace("LEVELS", "2");
    let script = format!("{rules} sponge {{ x 3 rx 30 }} sponge {{ x 6 }} sphere");
    let sphere = solid("a.es", "sphere", "").volume;
    let model = solid("a.es", &script, "");
    assert_eq!(model.genus, 2 * 81 - 2);
    assert!(
        (model.volume - sphere - 800.0 / 729.0).abs() < 5e-3,
        "{model:?}"
    );
}

#[test]
fn parts_inside_others_change_nothing() {
    let stl = |script: &str| {
        let folder = Folder::with("a.es", script);
        folder.polyvm("run a.es --solid --format stl").ok().stdout
    };
    let buried = "{ s 0.5 } sphere sphere sphere 9 * { rx 40 } 1 * { y 0.2 s 0.2 } cylinder";
    assert!(stl(buried) == stl("sphere"));

    // This one is within the sphere's box, but sticks out of the sphere.
    let poking = solid("a.es", "sphere { x 0.3 y 0.3 s 0.3 } sphere", "");
    assert!(poking.volume > solid("a.es", "sphere", "").volume + 1e-3);
}

#[test]
fn many_small_spheres_get_fewer_facets_but_keep_their_volume_and_their_contacts() {
    // Loose spheres, and a chain whose links overlap by 6 % in the direction of a coarse face.
    let script = "40 * { x 3 } 40 * { y 3 } sphere  9 * { x -0.5427 y -0.5427 z -0.5427 } sphere";
    let model = solid("a.es", script, "");
    let sphere = solid("a.es", "sphere", "").volume;
    assert!(
        (model.volume / (1609.0 * sphere) - 1.0).abs() < 0.01,
        "{model:?}"
    );
    assert!(model.stderr.contains("in 1,601 pieces"), "{model:?}");
    assert!(model.triangles < 1600 * 32 + 9 * 200, "{model:?}");
}

#[test]
fn thickness_sets_the_struts_and_thin_ones_bring_a_warning() {
    // The diameter of the vertices that lie between the two balls of one strut along x.
    let measure = |args: &str| {
        let command = format!("run a.zomic --solid --format stl {args}");
        let ran = Folder::with("a.zomic", "size 8 blue 2")
            .polyvm(&command)
            .ok();
        let triangles = stl_triangles(&ran.stdout);
        let is_long = |[a, b, c]: &&[DVec3; 3]| a.distance(*b).max(a.distance(*c)) > 50.0;
        let corners = triangles.iter().filter(is_long).flatten();
        let radius = corners.map(|at| at.y.hypot(at.z)).fold(0.0, f64::max);
        assert_eq!(genus(&triangles), 0);
        (2.0 * radius, ran.stderr)
    };
    // The last is thicker than the balls, which must grow to cover its ends.
    for thickness in [0.8, 2.0, 12.0] {
        let (diameter, stderr) = measure(&format!("--fit 100 --thickness {thickness}"));
        assert!((diameter - thickness).abs() < 0.01, "{diameter}");
        assert!(!stderr.contains("warning"), "{stderr}");
    }
    let (_, stderr) = measure("--fit 100 --thickness 0.66");
    assert!(
        stderr.contains("warning: the struts are 0.66 mm"),
        "{stderr}"
    );
    let lines = solid("a.es", "grid", "--fit 100").stderr;
    assert!(lines.contains("warning: the lines are 0.5 mm"), "{lines}");
}

#[test]
fn tiny_voids_are_filled_and_the_others_reported() {
    // Six walls around a unit void, in which a speck floats.
    let script = "{ x 1 s 1 3 3 } box { x -1 s 1 3 3 } box \
                  4 * { rx 90 } 1 * { y 1 s 1 1 3 } box { s 0.5 } box";
    let large = solid("a.es", script, "--fit 30");
    assert_eq!(large.volume.round(), 26_125.0);
    assert!(large.stderr.contains("1 sealed void"), "{large:?}");
    assert!(large.stderr.contains("in 2 pieces"), "{large:?}");

    let small = solid("a.es", script, "--fit 2");
    assert_eq!(small.genus, 0);
    assert!((small.volume - 8.0).abs() < 1e-3, "{small:?}");
    assert!(small.stderr.contains("1 tiny void filled"), "{small:?}");
    assert!(small.stderr.contains("in 1 piece"), "{small:?}");
}

/// The triangles of each material of an OBJ, in order.
fn obj_materials(obj: &str) -> Vec<Vec<[DVec3; 3]>> {
    let mut vertices = Vec::new();
    let mut materials: Vec<Vec<_>> = Vec::new();
    for (keyword, rest) in obj.lines().filter_map(|line| line.split_once(' ')) {
        let numbers = || rest.split(' ').map(|word| word.parse::<f64>().unwrap());
        match keyword {
            "usemtl" => materials.push(Vec::new()),
            "v" => vertices.push(DVec3::from_slice(&numbers().collect::<Vec<_>>())),
            "f" => {
                let corners: Vec<_> = numbers().map(|at| vertices[at as usize - 1]).collect();
                materials
                    .last_mut()
                    .unwrap()
                    .push(corners.try_into().unwrap());
            }
            _ => {}
        }
    }
    materials
}

#[test]
fn each_colour_is_a_closed_mesh_and_the_later_wins() {
    let inlay = "{ color red s 4 4 1 } box { color blue z 0.25 s 2 2 0.5 }";
    let prism = solid("a.es", "cylinder", "").volume;
    for (shape, share) in [("box", 1.0), ("1 * { ry 90 } cylinder", prism)] {
        let folder = Folder::with("a.es", format!("{inlay} top rule top {{ {shape} }}"));
        folder.polyvm("run a.es --solid -o a.obj -o a.stl").ok();
        let colors = obj_materials(&String::from_utf8(folder.read("a.obj")).unwrap());
        assert_eq!(colors.len(), 2);
        for (triangles, wanted) in colors.iter().zip([16.0 - 2.0 * share, 2.0 * share]) {
            assert_eq!(genus(triangles), 0, "{shape}");
            assert!((volume(triangles) - wanted).abs() < 0.01, "{shape}");
        }

        // STL has the whole, just as it would without the other output.
        let alone = folder.polyvm("run a.es --solid --format stl").ok().stdout;
        assert!(alone == folder.read("a.stl"));
        assert_eq!(genus(&stl_triangles(&alone)), 0);
    }
}

#[test]
fn many_colours_are_reduced_to_sixteen() {
    let folder = Folder::with("a.es", "40 * { x 1 hue 9 } box");
    let ran = folder.polyvm("run a.es --solid -o a.obj").ok();
    assert!(ran.stderr.contains("keeps 16 colours"), "{}", ran.stderr);
    let colors = obj_materials(&String::from_utf8(folder.read("a.obj")).unwrap());
    assert_eq!(colors.len(), 16);
    let total: f64 = colors.iter().map(|triangles| volume(triangles)).sum();
    assert!((total - 40.0).abs() < 0.05, "{total}");
}

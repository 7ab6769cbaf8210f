//! EisenScript's further primitives, and those that `#shape` makes of files.

use std::time::Duration;

use glam::DVec3;
use image::RgbImage;
use polyvm_runtime::Bounds;

use crate::meshes::{stl_triangles, volume};
use crate::printing::genus;
use crate::support::{Folder, mean_difference};

/// A tetrahedron with edges of 4, 2 and 2 along the axes.
pub const WEDGE: &str = "v 0 0 0\nv 4 0 0\nv 0 2 0\nv 0 0 2\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

const WEDGE_LINE: &str = "#shape wedge \"wedge.obj\"\n";

/// The triangles of the wedge, once it has been fitted into the unit cube.
const WEDGE_RULE: &str = "rule wedge {
    triangle[0,0.25,0.25;0,0.75,0.25;1,0.25,0.25] triangle[0,0.25,0.25;1,0.25,0.25;0,0.25,0.75]
    triangle[0,0.25,0.25;0,0.25,0.75;0,0.75,0.25] triangle[1,0.25,0.25;0,0.75,0.25;0,0.25,0.75] }";

/// A folder with `script` as `a.es`, and the wedge beside it.
fn folder(script: &str) -> Folder {
    let folder = Folder::with("a.es", script);
    folder.write("wedge.obj", WEDGE);
    folder
}

fn triangles(folder: &Folder, args: &str) -> Vec<[DVec3; 3]> {
    let ran = folder.polyvm(&format!("run a.es --format stl {args}"));
    stl_triangles(&ran.ok().stdout)
}

fn corners(triangles: &[[DVec3; 3]]) -> [[f64; 3]; 2] {
    let bounds = Bounds::around(triangles.iter().flatten().copied()).unwrap();
    [bounds.low.to_array(), bounds.high.to_array()]
}

fn picture(script: &str) -> RgbImage {
    let ran = folder(script).polyvm("run a.es --format png --size 64x48");
    let png = ran.ok().stdout;
    image::load_from_memory(&png).unwrap().into_rgb8()
}

#[test]
fn each_built_in_shape_stretches_mirrors_and_unites() {
    for (shape, unit_volume, holes) in [
        ("ellipsoid", 0.477, 0),
        ("cone", 0.259, 0),
        ("torus", 0.0765, 1),
        ("torus[0.4]", 0.229, 1),
        ("tetra", 1.0 / 3.0, 0),
        ("octa", 1.0 / 6.0, 0),
        ("icosa", 0.515, 0),
    ] {
        let folder = folder(&format!("{{ s 2 -3 1 }} {shape}::any"));
        for args in ["", "--solid"] {
            let triangles = triangles(&folder, args);
            let ratio = volume(&triangles) / (6.0 * unit_volume);
            assert!((ratio - 1.0).abs() < 0.01, "{shape} {args}: {ratio}");
            assert_eq!(genus(&triangles), holes, "{shape} {args}");
        }
    }
}

#[test]
fn a_scripts_own_rule_wins_and_a_triangle_takes_a_class() {
    let script = "cone triangle[0,0,0;1,0,0;0,1,0]::metal rule cone { box }";
    let scene = folder(script).polyvm("run a.es --format json").json();
    let instances = scene["instances"].as_array().unwrap().iter();
    let mut found: Vec<_> = instances
        .map(|instance| format!("{} {}", instance["shape"], instance["class"]))
        .collect();
    found.sort();
    assert_eq!(found, [r#""box" null"#, r#""triangle" "metal""#]);
}

#[test]
fn a_mesh_file_is_fitted_to_the_unit_cube_unless_it_is_raw() {
    let calls = "2 * { x 2 rz 30 } wedge";
    let shape = folder(&format!("{WEDGE_LINE}{calls}"));
    let twin = folder(&format!("{calls} {WEDGE_RULE}"));
    assert_eq!(triangles(&shape, ""), triangles(&twin, ""));
    let summary = shape.polyvm("run a.es --format summary").json();
    assert_eq!(summary["instances"], 2);

    let raw = folder("#shape Wedge \"wedge.obj\" raw // as it is\n{ x 1 } wedge");
    assert_eq!(
        corners(&triangles(&raw, "")),
        [[1.0, 0.0, 0.0], [5.0, 2.0, 2.0]]
    );
}

#[test]
fn shapes_that_share_a_face_make_one_solid_and_an_open_one_is_refused() {
    let folder = folder(&format!("{WEDGE_LINE}wedge {{ x -1 fx }} wedge"));
    let solid = triangles(&folder, "--solid");
    assert_eq!(genus(&solid), 0);
    assert!((volume(&solid) - 1.0 / 12.0).abs() < 1e-3);

    folder.write("wedge.obj", WEDGE.replace("f 2 3 4\n", ""));
    assert_eq!(triangles(&folder, "").len(), 6);
    let refused = folder.polyvm("run a.es --solid -o a.stl");
    refused.fails(1, &["`wedge`", "3 open edges"]);
}

#[test]
fn a_simplex_product_is_a_shape() {
    let folder = folder("#shape bar \"b.s3d\" raw\n#shape other \"b.s3d\" \"slab\"\nbar other");
    let products = "produce(\"bar\") { cuboid(6, 1, 1) } produce(\"slab\") { cuboid(4, 4, 1) }";
    folder.write("b.s3d", products);
    for engine in ["interp", "jit"] {
        let triangles = triangles(&folder, &format!("--engine {engine}"));
        assert!((volume(&triangles) - 6.25).abs() < 1e-6);
    }

    folder.write("a.es", "#shape part \"b.s3d\"");
    folder
        .polyvm("run a.es")
        .fails(1, &["a.es:1", "\"bar\" or \"slab\""]);
    folder.write("b.s3d", "\nproduce(\"p\") { cuboid(1, 1, 1 / 0) }");
    folder.polyvm("run a.es").fails(1, &["b.s3d:2", "a.es:1"]);
    folder.write(
        "b.s3d",
        "import \"a.es\" as a\nproduce(\"p\") { a::solid() }",
    );
    folder.polyvm("run a.es").fails(1, &["a.es:1", "in turn"]);
}

#[test]
fn a_simplex_shape_is_run_under_the_limits_and_also_within_an_import() {
    let folder = folder("#shape bar \"b.s3d\" raw\nbar");
    folder.write("b.s3d", "produce(\"p\") { cuboid(6, 1, 1) }");
    folder.write(
        "c.s3d",
        "import \"a.es\" as a\nproduce(\"p\") { a::solid() }",
    );
    let scene = folder.polyvm("run c.s3d --format json").json();
    let volume = scene["products"][0]["solid"]["volume"].as_f64().unwrap();
    assert!((volume - 6.0).abs() < 0.01, "{volume}");

    folder.write("b.s3d", "produce(\"p\") { while (true) { 1 } }");
    let mut options = polyvm::Options::default();
    options.timeout = Some(Duration::from_millis(50));
    let mut session = polyvm::Session::new("eisenscript", options).unwrap();
    let error = session.compile_file(folder.path("a.es")).err().unwrap();
    assert!(error.to_string().contains("b.s3d:1"), "{error}");
}

#[test]
fn each_mistake_has_its_place_and_its_cause() {
    for (second_line, cause) in [
        ("#shape leaf \"missing.obj\"", "no such file"),
        ("#shape leaf \"a.es\"", "must end in"),
        ("#shape leaf wedge.obj", "double quotes"),
        ("#shape \"wedge.obj\"", "needs a name"),
        ("#shape leaf \"wedge.obj\" cooked", "only `raw`"),
        ("#shape box \"wedge.obj\"", "is a primitive"),
        ("#shape wedge \"wedge.obj\" raw", "already a shape"),
        ("rule wedge { box }", "is a shape"),
        ("wedje", "`wedge`"),
        ("torus[0.6]", "up to 0.5"),
    ] {
        let ran = folder(&format!("{WEDGE_LINE}{second_line}")).polyvm("run a.es");
        ran.fails(1, &["a.es:2", cause]);
    }
}

#[test]
fn the_repl_replaces_a_shape_and_takes_that_back() {
    let folder = folder("");
    let input = format!(
        "{WEDGE_LINE}rule r {{ wedge::gold }}\n#shape wedge \"wedge.obj\" raw\nr\n\
         :export raw.stl\n:undo\n:undo\nr\n:export fitted.stl\n"
    );
    folder.piping("repl --lang eisenscript", &input).ok();
    let exported = |name| corners(&stl_triangles(&folder.read(name)))[1];
    assert_eq!(exported("raw.stl"), [4.0, 2.0, 2.0]);
    assert_eq!(exported("fitted.stl"), [1.0, 0.75, 0.75]);
}

#[test]
fn a_picture_of_a_shape_is_that_of_its_triangles() {
    // The last has enough instances to be held as groups.
    for calls in [
        "3 * { x 0.7 ry 50 hue 100 } wedge { y 1 fx } wedge",
        "3 * { x 0.3 ry 50 hue 100 a 0.6 } wedge",
        "set maxobjects 9000000 t \
         rule t md 17 { wedge { x 1 rz 25 s 0.6 hue 31 } t { y 1 s 0.5 } t }",
    ] {
        let shape = picture(&format!("{WEDGE_LINE}{calls}"));
        let twin = picture(&format!("{calls} {WEDGE_RULE}"));
        let mean = mean_difference(&shape, &twin);
        assert!(mean < 0.5, "{calls}: the bytes differ by {mean} on average");
        assert!(mean_difference(&shape, &picture("")) > 2.0, "{calls}");
    }
}

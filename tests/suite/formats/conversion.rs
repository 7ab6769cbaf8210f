//! What happens to a model on its way into a mesh file: its axes, its unit, the sides of its round
//! shapes, and the parts that the file cannot hold.

use std::f64::consts::PI;

use glam::DVec3;
use polyvm_runtime::Bounds;
use polyvm_runtime::assets::MeshFormat;

use super::glb::Glb;
use super::printable::model_in_3mf;
use super::written;
use crate::meshes::{obj_triangles, stl_triangles, volume};
use crate::support::Folder;

/// Each is 1 wide, 2 deep and 6 tall in its own language.
const TOWER: (&str, &str) = ("a.es", "{ s 1 6 2 } box");
const POST: (&str, &str) = ("a.s3d", r#"produce("p") { brick(1, 2, 6) }"#);

const MESH_FORMATS: [&str; 6] = ["stl", "obj", "ply", "glb", "3mf", "amf"];

/// The vertices that a reader finds in the file, once it has applied the file's transforms.
fn vertices((name, script): (&str, &str), format: &str, args: &str) -> Vec<DVec3> {
    let bytes = written(name, script, &format!("--format {format} {args}"));
    let text = || str::from_utf8(&bytes).unwrap();
    match format {
        "stl" => stl_triangles(&bytes).into_flattened(),
        "obj" => obj_triangles(text()).into_flattened(),
        "glb" => Glb::parse(&bytes).triangles().into_flattened(),
        "3mf" => MeshFormat::ThreeMf.read(&bytes).unwrap().vertices,
        "amf" => {
            let lines = text().lines().filter(|line| line.contains("<vertex>"));
            let numbers = lines.flat_map(|line| line.split(['<', '>']).flat_map(str::parse));
            let numbers: Vec<f64> = numbers.collect();
            numbers.chunks(3).map(DVec3::from_slice).collect()
        }
        _ => ply_vertices(&bytes),
    }
}

fn ply_vertices(bytes: &[u8]) -> Vec<DVec3> {
    let text = String::from_utf8_lossy(bytes);
    let (header, _) = text.split_once("end_header\n").unwrap();
    let count = header
        .lines()
        .find_map(|it| it.strip_prefix("element vertex "));
    let records = bytes[header.len() + "end_header\n".len()..].chunks(16);
    let position = |record: &[u8]| {
        let floats = record.as_chunks().0;
        DVec3::from([0, 1, 2].map(|axis| f32::from_le_bytes(floats[axis]).into()))
    };
    let count = count.unwrap().parse().unwrap();
    records.take(count).map(position).collect()
}

#[track_caller]
fn assert_size(script: (&str, &str), format: &str, args: &str, expected: [f64; 3]) {
    let size = Bounds::around(vertices(script, format, args))
        .unwrap()
        .size();
    let ratios = size / DVec3::from(expected);
    assert!(
        ratios.abs_diff_eq(DVec3::ONE, 1e-4),
        "{format} {args}: {size}"
    );
}

#[test]
fn only_formats_with_an_up_of_their_own_turn_a_model_unasked() {
    for format in ["stl", "obj", "ply", "amf"] {
        assert_size(TOWER, format, "", [1.0, 6.0, 2.0]);
        assert_size(POST, format, "", [1.0, 2.0, 6.0]);
    }
    assert_size(TOWER, "3mf", "", [1.0, 2.0, 6.0]);
    assert_size(TOWER, "3mf", "--solid", [1.0, 2.0, 6.0]);
    assert_size(POST, "3mf", "", [1.0, 2.0, 6.0]);

    // The mesh itself keeps the script's coordinates.
    let model = model_in_3mf(written(TOWER.0, TOWER.1, "--format 3mf"));
    assert!(model.contains(r#"<vertex x="1" y="3.5" z="1.5"/>"#));
    assert!(model.contains(r#"transform="1 0 0 0 0 1 0 -1 0 0 0 0""#));
}

#[test]
fn gltf_is_in_metres_where_a_model_is_in_millimetres() {
    assert_size(TOWER, "glb", "", [1.0, 6.0, 2.0]);
    assert_size(TOWER, "glb", "--solid --fit 60", [0.01, 0.06, 0.02]);
    assert_size(POST, "glb", "", [0.001, 0.006, 0.002]);
    assert_size(POST, "glb", "--scale 1000 --up z", [1.0, 2.0, 6.0]);
    assert_size(("a.blox", "Display Frame<1, 1, 1>;"), "glb", "", [0.01; 3]);

    let strut = ("a.zomic", "blue 0");
    let millimetres = Bounds::around(vertices(strut, "stl", "")).unwrap().size();
    assert_size(strut, "glb", "", (millimetres / 1000.0).to_array());
}

#[test]
fn up_and_scale_move_every_kind_of_shape_alike_in_every_format() {
    let script = "{ y 2 s 1 2 3 } box { x 2 s 2 1 1 } sphere { x 4 fy } cone { x 6 z 3 } tube";
    let bounds = |format, args| Bounds::around(vertices(("a.es", script), format, args)).unwrap();
    let Bounds { low, high } = bounds("stl", "");
    for format in MESH_FORMATS {
        let turned = bounds(format, "--up z --scale 2");
        let expected = [[low.x, -high.z, low.y], [high.x, -low.z, high.y]];
        for (found, expected) in [turned.low, turned.high].into_iter().zip(expected) {
            assert!(
                found.abs_diff_eq(2.0 * DVec3::from(expected), 1e-5),
                "{format}"
            );
        }

        let unit = if format == "glb" { 0.001 } else { 1.0 };
        let expected = [3.0, 18.0, 6.0].map(|side| side * unit);
        assert_size(POST, format, "--up y --scale 3", expected);
    }
}

#[test]
fn a_solid_that_would_lie_on_its_side_brings_a_note() {
    let folder = Folder::with(TOWER.0, TOWER.1);
    for (args, notes) in [
        ("--solid -o a.stl -o a.amf", 1),
        ("--solid -o a.stl --up y", 0),
        ("--solid -o a.3mf -o a.glb", 0),
        ("-o a.stl", 0),
    ] {
        let ran = folder.polyvm(&format!("run a.es {args}")).ok();
        assert_eq!(ran.stderr.matches("--up z").count(), notes, "{args}");
    }
    let ran = folder.polyvm("run a.es --solid --scale 2 -o a.3mf").ok();
    assert!(ran.stderr.contains("size 2 x 12 x 4"), "{}", ran.stderr);
}

#[test]
fn formats_for_printing_warn_of_open_surfaces() {
    let folder = Folder::with("a.es", "box { z 1 } mesh triangle[0,0,0;1,0,0;0,1,0]");
    for format in MESH_FORMATS {
        let said = folder
            .polyvm(&format!("run a.es -o a.{format}"))
            .ok()
            .stderr;
        let is_warned = said.contains("from `mesh` and `triangle`") && said.contains("--solid");
        assert_eq!(is_warned, ["stl", "3mf", "amf"].contains(&format), "{said}");
    }
    let said = folder.polyvm("run a.es --solid -o a.3mf").ok().stderr;
    assert!(!said.contains("open"), "{said}");
}

#[test]
fn parts_that_a_file_cannot_hold_are_left_out_and_counted() {
    // The second box is too large for 3MF, the third has a finite frame but not finite corners, and
    // the fourth has no finite frame.
    let script = "box { s 1e10 } box { x 3e38 s 3e38 1 1 } box { s 1e30 } r \
                  rule r { { s 1e30 } box }";
    let folder = Folder::with("a.es", script);
    for format in MESH_FORMATS {
        let (kept, left_out) = if format == "3mf" { (1, 3) } else { (2, 2) };
        let said = folder
            .polyvm(&format!("run a.es -o a.{format}"))
            .ok()
            .stderr;
        assert!(
            said.contains(&format!("{left_out} parts left out")),
            "{said}"
        );
        let vertices = vertices(("a.es", script), format, "");
        assert!([8 * kept, 36 * kept].contains(&vertices.len()), "{format}");
        assert!(vertices.iter().all(|vertex| vertex.is_finite()));
    }
    let said = folder.polyvm("run a.es --solid -o a.stl").ok().stderr;
    assert!(said.contains("2 parts left out"), "{said}");

    let folder = Folder::with(POST.0, POST.1);
    folder
        .polyvm("run a.s3d --scale 1e20 -o a.3mf")
        .fails(2, &["`a.3mf`", "too large"]);
}

#[test]
fn detail_sets_the_sides_of_round_shapes() {
    let count = |script, args| stl_triangles(&written("a.es", script, args)).len();
    assert_eq!(count("cylinder", "--format stl --detail 7"), 14 + 2 * 5);
    assert_eq!(count("cone", "--format stl --detail 7"), 7 + 5);
    assert_eq!(count("torus", "--format stl --detail 8"), 2 * 8 * 4);
    assert_eq!(count("box icosa", "--format stl --detail 8"), 12 + 20);

    for args in ["--format stl", "--format stl --solid"] {
        let bytes = written("a.es", "sphere", &format!("{args} --detail 64"));
        let ratio = volume(&stl_triangles(&bytes)) / (PI / 6.0);
        assert!((0.995..1.0).contains(&ratio), "{args}: {ratio}");
    }

    // These balls have more triangles than a batch takes of any other mesh at once.
    let strut = ("a.zomic", "blue 0");
    let triangles = 2 * (2 * 64 * 31) + (4 * 64 - 4);
    for format in ["stl", "obj", "glb"] {
        assert_eq!(vertices(strut, format, "--detail 64").len(), 3 * triangles);
    }
}

#[test]
fn values_out_of_range_are_refused() {
    let folder = Folder::with("a.es", "sphere");
    for args in [
        "--scale 0",
        "--scale -1",
        "--scale nan",
        "--up x",
        "--detail 5000",
    ] {
        let (option, _) = args.split_once(' ').unwrap();
        folder
            .polyvm(&format!("run a.es -o a.stl {args}"))
            .fails(2, &[option]);
    }
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_zome_has_its_real_parts_only_when_asked() {
    let strut = ("a.zomic", "size 3 blue 5");
    for format in MESH_FORMATS {
        let count = |args| vertices(strut, format, args).len();
        assert!(count("--real-parts") > 2 * count(""), "{format}");
    }

    // Two balls and a prism, which overlap a little where the prism is in its holes.
    let triangles = |args: &str| stl_triangles(&written(strut.0, strut.1, args));
    let parts = triangles("--format stl --real-parts");
    assert_eq!(parts.len(), 2 * 720 + 12);
    let solid = triangles("--format stl --real-parts --solid");
    assert!((0.95..1.0).contains(&(volume(&solid) / volume(&parts))));
}

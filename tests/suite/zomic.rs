//! Zomic's own outputs.

use serde_json::{Value, json};

use crate::meshes::stl_triangles;
use crate::support::Folder;

#[test]
fn vzome_files_hold_the_exact_model() {
    let folder = Folder::with("a.zomic", "size 2 blue +2  size 0 half blue +0");
    folder
        .polyvm("run a.zomic -o a.vef -o a.mesh.json -o a.cmesh.json")
        .ok();
    let vef = "vZome VEF 7 field golden actual 3 (0,0) (0,0) (0,0) (0,0) (0,0) (2,2) (0,0) (0,0) \
               (0,0) (2,5/2) (1/2,0) (1/2,-1/2) 2 0 1 1 2 0 3 0 1 2";
    let written = folder.text("a.vef");
    let words: Vec<_> = written.split_whitespace().collect();
    assert_eq!(words.join(" "), vef);

    let zero = [0, 0, 1];
    let vertices = json!([
        [zero, zero, zero],
        [[2, 2, 1], zero, zero],
        [[5, 4, 2], [0, 1, 2], [-1, 1, 2]]
    ]);
    let [mesh, colored] = ["a.mesh.json", "a.cmesh.json"]
        .map(|name| serde_json::from_slice::<Value>(&folder.read(name)).unwrap());
    assert_eq!(
        mesh,
        json!({"field": "golden", "vertices": vertices, "edges": [[0, 1], [1, 2]], "faces": []})
    );
    assert_eq!(colored["vertices"], vertices);
    assert_eq!(colored["balls"][2]["vertex"], 2);
    assert_eq!(
        colored["struts"][1],
        json!({"vertices": [1, 2], "color": "#008EC2"})
    );
}

#[test]
fn parts_have_their_catalogue_names_and_lengths() {
    let folder = Folder::with(
        "a.zomic",
        "short blue 0 short -1 blue 1 size 1 red 0 long yellow 2 half green 0 size 0 3 purple 0",
    );
    let list = "part,count,colour,factor,length_mm
ball,7,white,,17.67
b1,2,blue,x (1+2phi),74.86
y3,1,yellow,x (3+5phi),169.74
r00,1,red,x (phi),27.20
hg2,1,green,x ((2+3phi)/2),85.65
,1,purple,x (3),45.92
";
    assert_eq!(folder.polyvm("run a.zomic --format csv").ok().text(), list);
    assert!(
        folder
            .polyvm("run a.zomic")
            .ok()
            .text()
            .contains("2  b1   blue    74.86 mm")
    );
}

#[test]
fn meshes_are_in_millimetres() {
    let folder = Folder::with("a.zomic", "short blue +2");
    let triangles = stl_triangles(&folder.polyvm("run a.zomic --format stl").ok().stdout);
    let xs = || triangles.iter().flatten().map(|vertex| vertex.x);
    let width = xs().fold(f64::MIN, f64::max) - xs().fold(f64::MAX, f64::min);

    // A b1 strut between the centres of the balls, and half a ball at each end.
    assert!((width - (74.86 + 17.67)).abs() < 0.01);
}

#[test]
fn bytecode_grows_with_the_source_and_not_the_nesting() {
    let length = |depth| {
        Folder::with("a.zomic", "symmetry ".repeat(depth) + "blue 0")
            .polyvm("disasm a.zomic")
            .ok()
            .text()
            .lines()
            .count()
    };
    assert_eq!(length(40) - length(30), length(20) - length(10));
}

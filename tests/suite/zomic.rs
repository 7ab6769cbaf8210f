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

/// What `:to` prints after `statements`, which must bring the turtle back to where `start` left it.
fn way_back(start: &str, statements: &str) -> (String, String) {
    let folder = Folder::empty();
    let session = format!("{start}\n:state json\n:mark here\n{statements}\n");
    let ran = folder.piping("repl", &format!("{session}:to here\n")).ok();
    let route = ran.text().lines().last().unwrap().to_owned();

    let followed = folder.piping("repl", &format!("{session}{route}\n:state json\n"));
    let states = followed.text().lines().filter(|line| line.starts_with('{'));
    let locations: Vec<_> = states
        .map(|state| state.split("orientation").next())
        .collect();
    assert_eq!(locations[0], locations[1], "{statements}: {route}");
    (route, ran.stderr)
}

#[test]
fn to_finds_the_fewest_real_struts() {
    let real = |route: &str| (route.to_owned(), String::new());
    assert_eq!(
        way_back("", "short blue +2 short blue +5"),
        real("short green -0")
    );
    assert_eq!(
        way_back("red 1", "short blue 2 medium blue 2"),
        real("long blue -2")
    );
    assert_eq!(way_back("", "red 0 scale 2"), real("size 2 red -0"));
    assert_eq!(
        way_back("", "red 0 reflect through center"),
        real("medium red +0")
    );
    assert_eq!(
        way_back("", "short half green 3"),
        real("short half green -3")
    );

    let far = "long red 0 long red 0 long yellow 1 rotate around red 2 scale -1 (-1)";
    let (route, notes) = way_back("blue 3", far);
    assert_eq!(
        (route.matches(['+', '-']).count(), &*notes),
        (3, ""),
        "{route}"
    );
}

#[test]
fn to_says_when_struts_are_not_real() {
    let (route, notes) = way_back("", "size 9 7 purple 1");
    assert_eq!(route, "size 0 147 238 purple -1");
    assert!(notes.contains("does not make"));
    let (_, notes) = way_back("scale 0 (3)", "red 1 blue 2");
    assert!(notes.contains("scale of 1"));

    let session = "repeat 9 long red 0 blue 1\n:to origin\n:to orign\n";
    Folder::empty()
        .piping("repl", session)
        .fails(0, &["no three", "did you mean `origin`"]);
}

#[test]
fn a_label_marks_its_place() {
    for scale in ["0", "200"] {
        let session = format!("from size {scale} red 1 branch {{ blue 2 label tip }}\n:to tip\n");
        let ran = Folder::empty().piping("repl", &session).ok();
        assert_eq!(ran.text().lines().last(), Some("medium blue +2"));
    }
}

#[test]
fn the_parts_list_warns_of_what_cannot_be_built() {
    let warnings = |script: &str| {
        let ran = Folder::with("a.zomic", script).polyvm("run a.zomic --format csv");
        ran.ok().stderr
    };
    assert_eq!(
        warnings("symmetry { from yellow +1 short blue -3 } size 0 blue 0"),
        ""
    );
    assert!(
        warnings("branch short blue +2 long blue +2").contains("blue +2 of the ball at (0, 0, 0)")
    );
    assert!(warnings("branch red 0 green 1").contains("red +0 of the ball"));
    assert!(warnings("size -1 blue +5").contains("1.24 units apart"));
}

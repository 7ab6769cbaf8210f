//! GeoScript's figures and their files.

use glam::DVec2;
use serde_json::Value;

use crate::support::Folder;

/// The positions of the named points in a scene's JSON.
fn points<const N: usize>(scene: &Value, names: [&str; N]) -> [DVec2; N] {
    names.map(|name| {
        let at = &scene["figure"]["points"][name];
        DVec2::new(at[0].as_f64().unwrap(), at[1].as_f64().unwrap())
    })
}

/// The centroid divides the line from the circumcentre to the orthocentre in the ratio 1 to 2. No
/// rule says so, so it holds only if the rules are solved accurately.
#[test]
fn the_euler_line_holds_on_every_seed() {
    let script = "let A, B, C, O, H = Point(); OA = OB, OC; \
                  H on perpendicular_through((A, B), (BC, CA)); let G = mid(A, B, C);";
    let folder = Folder::with("a.geo", script);
    for seed in 1..=8 {
        let command = format!("run a.geo --format json --seed {seed}");
        let scene = folder.polyvm(&command).json();
        let [a, b, c, o, g, h] = points(&scene, ["A", "B", "C", "O", "G", "H"]);
        let side = a.distance(b);

        let error = (h - g).distance(2.0 * (g - o));
        assert!(error < 1e-10 * side, "seed {seed}");

        let is_flat = (b - a).angle_to(c - a).sin().abs() <= 0.2;
        let is_equilateral = o.distance(h) <= 0.05 * side;
        assert!(!is_flat && !is_equilateral, "seed {seed} is degenerate");
    }
}

#[test]
fn lengths_and_angles_are_as_stated() {
    let folder = Folder::with(
        "a.geo",
        "let A, B, C = Point(); AB = 3; BC = 4; angle(ABC) = deg(90);",
    );
    let [a, c] = points(&folder.polyvm("run a.geo --format json").json(), ["A", "C"]);
    assert!((a.distance(c) - 5.0).abs() < 1e-12);
}

#[test]
fn a_conflict_shows_only_its_rules_and_draws_nothing() {
    let folder = Folder::with(
        "a.geo",
        "let A, B, C, D = Point();\nAB = 1;\nCD = 7;\nBC = 1;\nAC = 3;\n",
    );
    let ran = folder
        .polyvm("run a.geo")
        .fails(1, &["no figure found", "AB = 1", "BC = 1", "AC = 3"]);
    assert!(!ran.stderr.contains("a.geo:3"), "{}", ran.stderr);
    assert_eq!(folder.names(), ["a.geo"]);
}

#[test]
fn labels_are_escaped_unless_raw() {
    let folder = Folder::with(
        "a.geo",
        r#"let A [label = "<b>&%$\\input"], B [label = !"\frac12"] = Point();"#,
    );
    folder.polyvm("run a.geo").ok();
    folder.polyvm("run a.geo -o a.tex").ok();

    let svg = folder.text("a.svg");
    let tex = folder.text("a.tex");
    assert!(
        svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"),
        "{svg}"
    );
    assert!(
        tex.contains(r"$\frac12") && !tex.contains('%') && !tex.contains(r"\input"),
        "{tex}"
    );
}

#[test]
fn the_repl_refuses_a_rule_and_keeps_the_figure() {
    let ran = Folder::with("unused", "").piping(
        "repl --lang geoscript",
        "let A, B = Point()\nAB = 2\n:state json\nAB = 3\n:state json\nAB * AB\n",
    );
    let states: Vec<_> = ran
        .text()
        .lines()
        .filter(|line| line.starts_with('{'))
        .collect();
    assert_eq!(states[0], states[1], "{ran:?}");
    assert!(ran.stderr.contains("no figure found"), "{ran:?}");
    assert!(ran.text().ends_with("4 : length^2\n"), "{ran:?}");
}

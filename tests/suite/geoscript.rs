//! GeoScript's figures and their files.

use glam::DVec2;
use serde_json::Value;

use crate::support::Folder;

fn points<const N: usize>(scene: &Value, names: [&str; N]) -> [DVec2; N] {
    names.map(|name| {
        DVec2::from([0, 1].map(|axis| scene["figure"]["points"][name][axis].as_f64().unwrap()))
    })
}

#[test]
fn a_theorem_holds_on_every_seed() {
    let euler = "let A, B, C, O, H = Point(); OA = OB, OC; H on perpendicular_through((A, B), (BC, CA)); let G = mid(A, B, C);";
    let folder = Folder::with("a.geo", euler);
    for seed in 1..=8 {
        let [a, b, c, o, g, h] = points(
            &folder
                .polyvm(&format!("run a.geo --format json --seed {seed}"))
                .json(),
            ["A", "B", "C", "O", "G", "H"],
        );
        assert!(
            (h - g).distance(2.0 * (g - o)) < 1e-10 * a.distance(b),
            "seed {seed}"
        );
        assert!(
            (b - a).angle_to(c - a).sin().abs() > 0.2 && o.distance(h) > 0.05 * a.distance(b),
            "seed {seed} is degenerate"
        );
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
fn labels_stay_text() {
    let folder = Folder::with(
        "a.geo",
        r#"let A [label = "<b>&%$\\input"], B [label = !"\frac12"] = Point();"#,
    );
    folder.polyvm("run a.geo").ok();
    folder.polyvm("run a.geo -o a.tex").ok();
    let (svg, tex) = (folder.text("a.svg"), folder.text("a.tex"));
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
    assert!(
        states[0] == states[1]
            && ran.stderr.contains("no figure found")
            && ran.text().ends_with("4 : length^2\n"),
        "{ran:?}"
    );
}

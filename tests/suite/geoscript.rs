//! GeoScript's figures and their files.

use std::fmt::Write;
use std::io::{self, Cursor};

use glam::DVec2;
use serde_json::Value;
use zip::ZipArchive;

use crate::support::Folder;

/// The positions of the named points in a scene's JSON.
fn points<const N: usize>(scene: &Value, names: [&str; N]) -> [DVec2; N] {
    names.map(|name| {
        let at = &scene["figure"]["points"][name];
        DVec2::new(at[0].as_f64().unwrap(), at[1].as_f64().unwrap())
    })
}

/// The named points of `script` on each of the first few seeds.
fn on_seeds<const N: usize>(script: &str, seeds: u32, names: [&str; N]) -> Vec<[DVec2; N]> {
    let folder = Folder::with("a.geo", script);
    let run = |seed| folder.polyvm(&format!("run a.geo --format json --seed {seed}"));
    (1..=seeds)
        .map(|seed| points(&run(seed).json(), names))
        .collect()
}

/// The angle at `vertex` in degrees.
fn angle(a: DVec2, vertex: DVec2, b: DVec2) -> f64 {
    (a - vertex).angle_to(b - vertex).abs().to_degrees()
}

fn exported(script: &str, extension: &str) -> String {
    let folder = Folder::with("a.geo", script);
    folder.polyvm(&format!("run a.geo -o a.{extension}")).ok();
    String::from_utf8_lossy(&folder.read(&format!("a.{extension}"))).into_owned()
}

/// The values of an attribute, on each line of an SVG that starts with `opening`.
fn attribute(svg: &str, opening: &str, name: &str) -> Vec<f64> {
    let value = |line: &str| {
        line.split_once(&format!(" {name}=\""))?
            .1
            .split('"')
            .next()?
            .parse()
            .ok()
    };
    svg.lines()
        .filter(|line| line.starts_with(opening))
        .filter_map(value)
        .collect()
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

#[test]
fn a_triangle_is_acute_scalene_upright_and_differs_by_seed() {
    let script = "let ABC = triangle(); let H = orthocenter(ABC); \
                  let P = Point() on circumcircle(ABC); let X, Y, Z = foot(P, (BC, CA, AB));";
    let mut smallest = Vec::new();
    for [a, b, c] in on_seeds(script, 6, ["A", "B", "C"]) {
        let mut angles = [angle(c, a, b), angle(a, b, c), angle(b, c, a)];
        angles.sort_by(f64::total_cmp);
        assert!(angles[2] < 86.0, "{angles:?}");
        assert!(
            angles.windows(2).all(|pair| pair[1] - pair[0] > 3.0),
            "{angles:?}"
        );
        assert!((a.y - b.y).abs() < 1e-9 && a.x < b.x && c.y > a.y);
        smallest.push(angles[0]);
    }
    smallest.sort_by(f64::total_cmp);
    assert!(smallest[5] - smallest[0] > 4.0, "{smallest:?}");
}

#[test]
fn polygons_stand_as_they_would_on_a_blackboard() {
    let quadrilateral = |rules: &str| {
        on_seeds(
            &format!("let ABCD = convex(4); {rules}"),
            3,
            ["A", "B", "C", "D"],
        )
    };
    for [a, b, c, _] in quadrilateral("AB parallel CD; BC parallel DA;") {
        assert!((a.y - b.y).abs() < 1e-9 && (angle(a, b, c) - 90.0).abs() > 8.0);
    }
    for [a, b, c, _] in quadrilateral("AB = BC = CD = DA; AB perpendicular BC;") {
        assert!((a.y - b.y).abs() < 1e-9 && (b.x - c.x).abs() < 1e-9 && c.y > b.y);
    }
    for [a, _, c, _] in quadrilateral("AB = AD; CB = CD;") {
        assert!((a.x - c.x).abs() < 1e-9);
    }
    for [a, b, c] in on_seeds("let ABC = triangle(); AB = AC;", 3, ["A", "B", "C"]) {
        assert!((b.y - c.y).abs() < 1e-9 && a.y > b.y && b.x < c.x);
    }
}

#[test]
fn a_constructed_parallelogram_does_not_look_like_a_rectangle() {
    let script = "let ABCD = convex(4); let K, L, M, N = mid((AB, BC, CD, DA)); ?polygon(KLMN);";
    for [k, l, m] in on_seeds(script, 3, ["K", "L", "M"]) {
        assert!((angle(k, l, m) - 90.0).abs() > 8.0);
    }
}

#[test]
fn points_that_can_differ_do() {
    let script = "let ABC = triangle(); let D = Point() on AB; \
                  let E, F = intersection(bisector((CBA, CBD)), AC);";
    for [a, b, e, f] in on_seeds(script, 8, ["A", "B", "E", "F"]) {
        assert!(e.distance(f) > 0.1 * a.distance(b));
    }
}

/// Miquel's five circles: the second intersections lie on one circle.
#[test]
fn a_long_construction_of_second_intersections_is_solved() {
    let script = "let ABCDE = convex(5); let F, G, H, I, J = Point();
        F on AB, DE; G on BC, EA; H on CD, AB; I on DE, BC; J on EA, CD;
        let K, L, M, N, O = Point();
        KA = KE = KF; LA = LB = LG; MB = MC = MH; NC = ND = NI; OD = OE = OJ;
        let P, Q, R, S, T = Point();
        KP = KA; LP = LA; LQ = LB; MQ = MB; MR = MC; NR = NC; NS = ND; OS = OD; OT = OE; KT = KE;
        let Z = circumcenter(PQR);";
    for [z, p, s, t] in on_seeds(script, 1, ["Z", "P", "S", "T"]) {
        for other in [s, t] {
            assert!((z.distance(other) / z.distance(p) - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn points_of_contact_are_exact() {
    let script = "let ABC = triangle(); let I = incenter(ABC); let k = incircle(ABC);
        let D, E, F = intersection((BC, CA, AB), k);
        let R = intersection(perpendicular_through(D, EF), k); let P = intersection(AR, k);";
    for [a, b, c, i, d, f] in on_seeds(script, 3, ["A", "B", "C", "I", "D", "F"]) {
        assert!((d - i).normalize().dot((c - b).normalize()).abs() < 1e-11);
        assert!((f - i).normalize().dot((b - a).normalize()).abs() < 1e-11);
    }
}

#[test]
fn the_rules_that_are_words_hold() {
    let script = "let ABC = triangle(); let P = Point() inside ABC; let Q = Point();
        PQ opposite_sides AB; PQ perpendicular AB; let k = Circle(Q, 1); AB tangent k;
        let O = Point() outside k; Circle(O, 2) tangent k;";
    for [a, b, c, p, q, o] in on_seeds(script, 3, ["A", "B", "C", "P", "Q", "O"]) {
        let height =
            |from: DVec2, to: DVec2, at: DVec2| (to - from).normalize().perp_dot(at - from);
        assert!(height(a, b, p) > 0.0 && height(b, c, p) > 0.0 && height(c, a, p) > 0.0);
        assert!((height(a, b, q) + 1.0).abs() < 1e-9 && (p - q).dot(b - a).abs() < 1e-9);
        assert!((o.distance(q) - 3.0).abs() < 1e-9);
    }
}

#[test]
fn a_check_leaves_the_figure_as_it_is() {
    let script = "let ABC = triangle(); let D = Point() on Segment(BC);";
    let checked = format!("{script} check ABCD on Circle(); check AD < AB + BD;");
    assert_eq!(exported(script, "svg"), exported(&checked, "svg"));
}

#[test]
fn labels_go_on_angles_sides_and_circles() {
    let script = r#"let ABC = triangle() [fill = red]; let A1 = mid(BC);
        AB [display_label = true] = 5; ?angle(BCA) [label = x]; ?Segment(AC) [label = "y"];
        ?circumcircle(ABC) [label = k; color = blue];"#;
    let svg = exported(script, "svg");
    for part in [
        ">5<",
        ">x<",
        ">y<",
        r##"fill="#0000ff">k<"##,
        ">1</tspan>",
        "<polygon",
    ] {
        assert!(svg.contains(part), "{part} in {svg}");
    }
    assert_eq!(svg.matches("<path").count(), 1, "the angle has an arc");

    // The length is under the middle of the base, which is the first line.
    let label = svg.lines().find(|line| line.contains(">5<")).unwrap();
    let [x1, x2, y] = ["x1", "x2", "y1"].map(|name| attribute(&svg, "<line", name)[0]);
    assert!((attribute(label, "<text", "x")[0] - x1.midpoint(x2)).abs() < 1.0);
    assert!((5.0..25.0).contains(&(attribute(label, "<text", "y")[0] - y)));
}

#[test]
fn two_equal_neighbouring_angles_have_arcs_of_two_radii() {
    let svg = exported(
        "let ABC = triangle(); let D = Point() on Segment(BC); angle(BAD) = angle(DAC);",
        "svg",
    );
    let radius = |line: &str| line.split_once('A')?.1.split(' ').next()?.parse().ok();
    let radii: Vec<f64> = svg
        .lines()
        .filter(|it| it.starts_with("<path"))
        .filter_map(radius)
        .collect();
    assert!(
        radii.len() == 2 && (radii[0] - radii[1]).abs() > 4.0,
        "{radii:?}"
    );
}

#[test]
fn a_line_ends_a_little_past_its_last_point() {
    let svg = exported(
        "let A, B, C, D = Point(); x((A, B, C, D)) = 0, 9, 3, 6;
         y((A, B, C, D)) = 0, 0, 2, 2; ?Line(CD);",
        "svg",
    );
    assert_eq!(
        ["x1", "x2"].map(|name| attribute(&svg, "<line", name)[0]),
        [155.0, 345.0]
    );
}

#[test]
fn letters_beyond_ascii_reach_tikz_and_pdf() {
    let script = r#"let A [label = "Ž_1"], B [label = "Б"], C [label = "点"] = Point();"#;
    let tex = exported(script, "tex");
    for part in [
        r"\itshape Ž",
        r"\letter{0411}{Б}",
        r"\csname letter0411\endcsname{\tikz",
        "{点}",
    ] {
        assert!(tex.contains(part), "{part} in {tex}");
    }
    let pdf = exported(script, "pdf");
    for part in [
        "%PDF-",
        "/MediaBox [0 0 500 500]",
        "/FontFile2",
        "<017D>",
        "<0411>",
        "%%EOF",
    ] {
        assert!(pdf.contains(part), "{part}");
    }
}

/// Dense matrices of this size would take minutes.
#[test]
fn a_large_figure_is_solved_in_parts_and_sparsely() {
    let mut script = "let p0 = Point();".to_owned();
    for index in 1..400 {
        let before = index - 1;
        writeln!(
            script,
            "let p{index} = Point(); dst(p{index}, p{before}) = 1;"
        )
        .unwrap();
        writeln!(
            script,
            "let q{index} = Point(); x(q{index}) = {index} / 10; y(q{index}) = -1;"
        )
        .unwrap();
    }
    script += "dst(p0, p399) = 1; let ABC = triangle(); AB = 3; AC = BC;";

    let names = ["p0", "p200", "p201", "p399", "q250", "A", "B", "C"];
    let [first, middle, next, last, fixed, a, b, c] = on_seeds(&script, 1, names)[0];
    assert!(
        (first.distance(last) - 1.0).abs() < 1e-9 && (middle.distance(next) - 1.0).abs() < 1e-9
    );
    assert!(fixed.distance(DVec2::new(25.0, -1.0)) < 1e-9);
    assert!(
        (b - a).distance(DVec2::X * 3.0) < 1e-9 && (a.distance(c) - b.distance(c)).abs() < 1e-9
    );
}

#[test]
fn the_repl_says_what_a_rule_did_and_does_not_keep_a_check() {
    let folder = Folder::empty();
    let input = "let ABC = triangle()\nAB = AC\nangle(ABC) = angle(ACB)\nangle(BAC) < deg(100)\n\
                 :check AB = BC\n:save a.geo\n";
    let ran = folder.piping("repl --lang geoscript", input).ok();
    let remarks: Vec<_> = ran
        .text()
        .lines()
        .filter(|it| !it.starts_with("a figure"))
        .collect();
    let expected = [
        "this moved",
        "this already followed",
        "the figure already obeyed",
        "`AB = BC` fails",
    ];
    for (remark, start) in remarks.iter().zip(expected) {
        assert!(remark.starts_with(start), "{remarks:?}");
    }
    assert!(remarks.len() >= expected.len() && !folder.text("a.geo").contains("check"));
}

#[test]
fn an_input_compiles_only_what_it_changes_and_can_be_undone() {
    let session = |count: usize| {
        let names: Vec<_> = (0..count).map(|index| format!("p{index}")).collect();
        let input = format!(
            "let {} = Point()\nlet P = Point()\nlet M = mid(P, p0)\nM\nx(P) = 3\n:dis\n\
             x(M) * 2 - x(p0)\n:undo 2\nM\n",
            names.join(", ")
        );
        let ran = Folder::empty().piping("repl --lang geoscript", &input).ok();
        let text = ran.text();
        let midpoints: Vec<_> = text.lines().filter(|it| it.ends_with(": point")).collect();
        assert!(
            midpoints.len() == 2 && midpoints[0] == midpoints[1],
            "{text}"
        );
        assert!(text.contains("\n3 : length\n"), "{text}");
        text.lines().count()
    };
    assert_eq!(session(110), session(550));
}

#[test]
fn a_claim_finds_a_circle_whose_centre_is_far_away() {
    let script = "let ABC = triangle(); let D = Point(); check ABC on Circle();";
    let folder = Folder::with("a.geo", script);
    for seed in 1..=6 {
        let args = format!("run a.geo --seed {seed} --format json");
        let scene = folder.polyvm(&args).json();
        assert_eq!(scene["figure"]["checks"][0]["holds"], true, "{seed}");
    }
}

#[test]
fn a_worksheet_hides_its_axes_in_the_way_that_geogebra_needs() {
    let folder = Folder::with("a.geo", "let A, B = Point();");
    let bytes = folder.polyvm("run a.geo --format ggb").ok().stdout;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let xml = io::read_to_string(archive.by_name("geogebra.xml").unwrap()).unwrap();
    let hidden = r#"show="false" label="" unitLabel="" tickStyle="1" showNumbers="true"/>"#;
    assert_eq!(xml.matches(hidden).count(), 2);
    assert!(xml.contains(r#"<perspective id="tmp">"#));
}

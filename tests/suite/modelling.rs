//! Simplex's built-ins for makers: what they refuse, and how they run. What they make is checked by
//! the scripts in `tests/scripts/simplex`.

use crate::support::Folder;

/// An expression, and part of the error that it must give.
#[rustfmt::skip]
const MISTAKES: &[(&str, &str)] = &[
    (r#"assert(1 > 2, "too thin")"#, "an assertion failed: too thin"),
    ("0->to(9, 0)", "step of a range cannot be 0"),
    ("zero_v3->normalize()", "has no direction"),
    ("[1]->map(lambda(s: String): Int { 1 })", "expected (Int): Int"),
    (r#"text("a\u4e2d", 5)"#, "no glyph for `中` (U+4E2D)"),
    ("polyhedron([zero_v3, unit_v3, v3(1, 0, 0)], [[0, 1, 2]])", "3 open edges"),
    ("polyhedron([zero_v3], [[0, 0, -1]])", "face 0 names point -1"),
    ("polyhedron([zero_v3, unit_v3, v3(1, 0, 0)], [[0, 1, 2], [2, 1, 0]])", "has no inside"),
    ("circle(1)->sweep([zero_v3, 1e300 * unit_v3])", "1e+300 is too large"),
    ("surface([[1, 1], [1]], 1)", "row 1 has 1"),
    ("surface([[1, 1], [1, -1]], 1)", "cannot be negative"),
    ("sdf(lambda(p: Vec3): Float { 0 / p->y() }, zero_v3, unit_v3, 1)", "NaN at (0, 0, 0)"),
    ("sdf(lambda(p: Vec3): Float { 1 }, zero_v3, unit_v3, 1e-4)", "past the limit"),
    ("sdf(lambda(p: Vec3): Float { 1 }, unit_v3, zero_v3, 1)", "`low` must be below `high`"),
    ("brick(1, 1, 1)->warp(lambda(p: Vec3): Vec3 { p / 0 })", "must be a finite number"),
    ("circle(1)->sweep([zero_v3, zero_v3])", "two different points"),
    ("circle(1)->sweep([zero_v3, unit_v3, zero_v3])", "turns back on itself at (1, 1, 1)"),
    ("loft([circle(2), circle(2) - circle(1)], [0, 1])", "the next has 1 piece with 1 hole"),
    ("loft([circle(2), circle(1)], [0, 0])", "must rise all the way"),
    ("loft([circle(2), circle(1)], [0])", "2 sections and 1 height"),
    ("thread(1, 2, 5)", "cuts right through"),
    ("thread(8, 1e-9, 5)", "past the limit"),
    ("rounded_brick(4, 9, 9, 3)", "at most 2"),
    ("brick(1, 1, 1)->transform([[1, 0, 0], [0, 1, 0]])", "3 or 4 rows"),
];

#[test]
fn a_bad_argument_is_an_error_at_the_call() {
    for (call, cause) in MISTAKES {
        let folder = Folder::with("a.s3d", format!("produce(\"p\") {{\n{call} }}"));
        folder.polyvm("run a.s3d").fails(1, &["a.s3d:2:", cause]);
    }
}

#[test]
fn the_function_of_a_distance_field_is_compiled() {
    let script = r#"fun ball(p: Vec3): Float { p->length() - 0.1 }
        produce("p") { sdf(ball, -unit_v3, unit_v3, 0.03) }"#;
    let folder = Folder::with("a.s3d", script);
    let summary = |engine: &str| {
        folder
            .polyvm(&format!("run a.s3d --format summary --engine {engine}"))
            .json()
    };
    let compiled = summary("jit");
    assert_eq!(compiled["jit_functions"], compiled["functions"]);
    assert_eq!(compiled["products"], summary("interp")["products"]);
}

/// The line of each warning that a command gives for `script`.
fn warned_lines(command: &str, script: &str) -> Vec<usize> {
    let stderr = Folder::with("a.s3d", script).polyvm(command).ok().stderr;
    let places = stderr.split("--> a.s3d:").skip(1);
    let mut lines: Vec<_> = places
        .map(|place| place.split(':').next().unwrap().parse().unwrap())
        .collect();
    lines.sort();
    lines
}

#[test]
fn traps_are_warned_of_once_and_change_nothing() {
    let script = r#"produce("let") { let tool = cylinder(10, 2)->down(5)  brick(10, 10, 4) - tool }
        produce("twist") { rectangle(10, 10)->extrude(20, 0, 180.0) }
        produce("facets") { cylinder(10, 3, 64) }
        produce("round") { cylinder(5, 0.5) }
        fun pin(radius: Float): Solid { sphere(radius) }
        produce("computed") { pin(0.2) + pin(0.3) + pin(5) }
        produce("uncut") { let part = brick(3, 3, 3)  part := part->up(1) - brick(1, 1, 9) }"#;
    assert_eq!(warned_lines("check a.s3d", script), [1, 2, 3, 4, 7]);
    assert_eq!(warned_lines("run a.s3d", script), [1, 2, 3, 4, 5, 7]);
    assert_eq!(warned_lines("run a.s3d --detail 16", script), [1, 2, 3, 7]);

    let scene = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --format json")
        .json();
    let volume = |index: usize| {
        scene["products"][index]["solid"]["volume"]
            .as_f64()
            .unwrap()
            .round()
    };
    assert_eq!([volume(0), volume(1)], [472.0, 667.0]);
}

#[test]
fn what_was_meant_draws_no_warning() {
    let script = r#"let sides = 6
        fun holed(): Solid { let tool = cylinder(10, 2)  brick(10, 10, 4) - tool }
        produce("block") { { let tool = cylinder(10, 2)  holed() - tool } }
        produce("joined") { let base = holed()  base + brick(1, 1, 9)  base->volume() - 1 }
        produce("twist") { rectangle(10, 10)->extrude(20, 30, -180) + circle(2)->extrude(3, 0) }
        produce("cones") { cylinder(10, 3, 64.0) + cylinder(30, 10, 16) + cylinder(9, 0, 32) }
        produce("funnel") { cylinder(40, 5, 30) + cylinder(2, 1, 4) }
        produce("chosen") { cylinder(5, 0.5, 0.5, sides) + cylinder(5, 0.1, 2) + sphere(0.5, 4) }"#;
    assert_eq!(warned_lines("run a.s3d", script), [0; 0]);
}

#[test]
fn detail_sets_the_facets_that_a_call_leaves_open() {
    let script = r#"produce("p") { print([[
        circle(1)->num_vert(), circle(1, 5)->num_vert(),
        cylinder(1, 9)->slice(0.5)->simplify(0.001)->num_vert(),
        sphere(1)->project()->num_vert(), rectangle(1, 1)->offset(1)->num_vert(),
        rectangle(1, 1, false)->revolve(0)->project()->simplify(0.001)->num_vert()
    ]]) }"#;
    let scene = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --format json --detail 20")
        .json();
    assert_eq!(scene["output"], "[20, 5, 20, 20, 24, 20]\n");
}

#[test]
fn slices_go_to_svg_and_come_back_at_their_size() {
    let script = r#"produce("<a>") { triangle(8, 6) - circle(1, 4)->move(0, 2)
            rectangle(2, 2)->move(9, 1) }
        produce("solid") { brick(1, 1, 1) }"#;
    let folder = Folder::with("a.s3d", script);
    folder.polyvm("run a.s3d -o a.svg").ok();
    assert!(folder.text("a.svg").contains("<title>&lt;a&gt;</title>"));

    let measures = "[a::slice()->area(), a::slice()->intersect(rectangle(99, 2))->area()]";
    let rounded = format!("for area in {measures} {{ area->to_string(2) }}");
    folder.write(
        "b.s3d",
        format!("import \"a.svg\" as a produce(\"p\") {{ print([{rounded}]) }}"),
    );
    assert_eq!(
        folder.polyvm("run b.s3d --format json").json()["output"],
        "[26.00, 9.33]\n"
    );

    folder
        .polyvm("run a.s3d --products solid -o c.svg")
        .fails(2, &["no product has a slice"]);
}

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

//! Simplex's booleans, over many seeded sizes and angles, and the colours of their results.

use std::collections::HashSet;

use glam::DVec3;

use crate::meshes::{obj_triangles, stl_triangles, volume};
use crate::support::Folder;

/// What the bodies of [`holds_for_all`] can use. `tenths` gives the sizes that binary fractions
/// cannot hold, and `aside` is a cube that keeps the operands of a batch from sharing a tilt.
const HELPERS: &str = "
    let seed = 12345
    fun below(limit: Int): Int {
        seed := (seed * 1103515245 + 12345) % 2147483648
        seed / 65536 % limit
    }
    fun tenths(): Float { (1 + below(99)) / 10.0 }
    fun angles(): Vec3 { v3(below(360), below(360), below(360)) }
    fun box(x: Float, y: Float, z: Float): Solid { brick(x, y, z, false) }
    fun aside(): Solid { box(1, 1, 1)->right(100) }
    fun near(a: Float, b: Float): Boolean { (a - b)->abs() < 0.00001 }
    fun is(s: Solid, genus: Int, area: Float): Boolean {
        s->genus() == genus and near(s->surface_area(), area)
    }";

/// Checks that each Simplex expression is true every time, with new `a`, `h` and `p` each time.
fn holds_for_all(times: usize, bodies: &[&str]) {
    let mut script = HELPERS.to_owned();
    for (number, body) in bodies.iter().enumerate() {
        script += &format!(
            "\nfun case{number}(a: Vec3, h: Float, p: Float): Boolean {{ {body} }}
            produce(\"{number}\") {{
                for i in 1->to({times}) {{
                    if (not case{number}(angles(), tenths(), tenths())) print([{number}, \" \", i])
                }}
            }}"
        );
    }
    let scene = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --format summary -o -")
        .json();
    assert_eq!(scene["products"].as_array().unwrap().len(), bodies.len());
    assert_eq!(scene["output"], "", "these cases and rounds fail");
}

#[test]
fn stacked_parts_fuse() {
    holds_for_all(
        200,
        &[
            "let z = tenths()
             is(box(10, 10, h)->up(z) + box(4, 4, p)->move(3, 3, z + h), 0, 200 + 40 * h + 16 * p)",
            "is(aside() + box(10, 10, h)->rotate(a) + box(4, 4, p)->move(3, 3, h)->rotate(a),
                -1, 206 + 40 * h + 16 * p)",
            "is(aside() + box(10, 10, h)->rotate(a) + box(10, 10, p)->up(h)->rotate(a),
                -1, 206 + 40 * (h + p))",
            "let cell = cylinder(2, h, h, 6)
             let ring = for i in 0->to(5) { cell->forward(h * 3->sqrt())->rotz(60 * i) }
             is(cell + union(ring), 0, 21 * 3->sqrt() * h * h + 36 * h)",
        ],
    );
}

#[test]
fn flush_cuts_leave_no_skin() {
    holds_for_all(
        200,
        &[
            "let top = ((h + p) * 10)->round() / 10.0
             is(box(10, 10, top) - box(4, 4, p)->move(3, 3, h), 0, 200 + 40 * top + 16 * p)",
            "(brick(10, 10, h)->rotate(a) - cylinder(h, 2)->down(h / 2)->rotate(a))->genus() == 1",
            "let cone = cylinder(h, 2, 3)->down(h / 2)->rotx(a->x())->roty(a->y())->rotz(a->z())
             (brick(10, 10, h)->rotate(a) - cone)->genus() == 1",
            "is(aside() + box(10, 10, h)->rotate(a) - box(4, 4, h)->rotate(a), -1, 174 + 40 * h)",
            "let plate = aside() + box(10, 10, h)->rotate(a)
             plate->intersect(box(4, 4, 2)->move(3, 3, h)->rotate(a))->surface_area() == 0.0",
            "let plate = rectangle(20, 10, false)->rotate(a->z())
             let notched = plate - rectangle(h, 4, false)->move(p, 0)->rotate(a->z())
             is(notched->extrude(1, 0), 0, 468 - 8 * h)",
        ],
    );
}

/// Offsets round their corners to a grid, and each chamfer is the hull of two wafers.
#[test]
fn a_chamfered_bin_has_no_handles() {
    holds_for_all(
        100,
        &["fun rounded(side: Float, r: Float): Slice {
               rectangle(side - 2 * r, side - 2 * r)->offset(r, JoinRound, 12)
           }
           fun loft(a: Slice, low: Float, b: Slice, high: Float): Solid {
               (a->extrude(0.001, 0)->up(low) + b->extrude(0.001, 0)->up(high - 0.001))->hull()
           }
           let outer = rounded(20 + p, 3.75)
           let inner = rounded(20 + p - 3.8, 1.85)
           let bin = loft(inner, 0, outer, 2.15) + outer->extrude(h + 1.9, 0)->up(2.15)
           let pocket = inner->extrude(h, 0)->up(2.15) + loft(inner, h + 2.15, outer, h + 4.05)
           (bin - pocket)->genus() == 0"],
    );
}

#[test]
fn a_revolved_profile_closes_on_the_axis() {
    holds_for_all(
        200,
        &[
            "circle(h, 3 + below(30))->rotate(45 * below(8))->revolve(3 + below(9))->genus() == 0",
            "circle(h, 4 + 4 * below(8))->revolve(8, 10 + below(340))->genus() == 0",
            "(circle(h + p, 16) - circle(h, 16))->revolve(8)->genus() == -1",
            "rectangle(h, 1, false)->move(0.1, 0)->move(p, 0)->move(-0.1 - p, 0)->revolve(8)
                ->genus() == 0",
        ],
    );
}

/// Boxes on a grid, combined in any order, must have the volume and area that counting cells gives.
/// The cases are dense with repeated parts, holes through plates, and faces that touch.
#[test]
fn random_boxes_fill_the_right_cells() {
    holds_for_all(
        200,
        &["let tilt = [zero_v3, a][below(2)]
           let cells = for i in 1->to(1000) { false }
           let solid = union([])
           for step in 1->to(12) {
               let choice = if (step == 1) 0 else below(9)
               let size = if (step == 1 or choice == 8) [6, 6, 2] else [1 + below(2), 2, 2]
               let at = for i in 0->to(2) { 1 + below([8, 8, 4][i] - size[i] + 1) }
               let part = box(size[0] * h, size[1] * h, size[2] * h)
                   ->move(at[0] * h, at[1] * h, at[2] * h)->rotate(tilt)
               solid := if (choice < 4) solid + part
                   elif (choice < 8) solid - part else solid->intersect(part)
               for i in 0->to(599) {
                   let x = i % 10 - at[0]
                   let y = i / 10 % 10 - at[1]
                   let z = i / 100 - at[2]
                   let is_in = x->min(y)->min(z) >= 0 and x < size[0] and y < size[1] and z < 2
                   if (is_in != (choice == 8)) cells[i] := choice < 4
               }
           }
           let count = cells->filter(lambda(it: Boolean): Boolean { it })->length()
           let faces = 0
           for i in 0->to(599) {
               for next in [1, 10, 100] { if (cells[i] != cells[i + next]) faces := faces + 1 }
           }
           near(solid->volume(), count * h ^ 3) and near(solid->surface_area(), faces * h ^ 2)"],
    );
}

#[test]
fn a_query_never_changes_a_model() {
    let model = |query: &str| {
        let script = format!(
            "fun seen(s: Solid): Solid {{ {query} s }}
            fun flat(s: Slice): Slice {{ seen(s->extrude(1, 0))  s }}
            fun part(): Solid {{
                let outline = circle(3)
                for i in 1->to(5) {{ outline := flat(outline + circle(3)->move(1.7 * i, 0.1)) }}
                let s = seen(outline->extrude(2, 0))
                for i in 1->to(5) {{
                    s := seen(s + seen(sphere(1.3, 8)->move(1.7 * i, 0.1, 2)))
                    s := seen(seen(s - cylinder(9, 0.6, 0.6, 8)->right(1.7 * i))->rotz(7))
                }}
                s
            }}
            produce(\"p\") {{ part() }}"
        );
        let folder = Folder::with("a.s3d", script);
        folder.polyvm("run a.s3d --format stl").ok().stdout
    };
    let plain = model("");
    assert!(plain.len() > 10_000);
    for query in ["s->bounds()", "s->slice(1)", "(s + s->up(1))->volume()"] {
        assert!(model(query) == plain, "{query}");
    }
}

#[test]
fn long_chains_of_solids_and_slices_run() {
    let script = r#"fun part(): Solid {
            let big = brick(2, 2, 2)
            let small = brick(1, 1, 1)
            let s = big
            for i in 1->to(20000) { s := s + big - small }
            s
        }
        fun comb(): Slice {
            let s = rectangle(1, 1, false)
            for i in 1->to(2000) {
                s := s + rectangle(2, 2, false)->move(2 * i - 1, 0)
                s := s - rectangle(1, 1, false)->move(2 * i - 1, 1)
            }
            s
        }
        produce("p") { print([part()->volume(), " ", comb()->area()]) }"#;
    let scene = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --format summary -o -")
        .json();
    assert_eq!(scene["output"], "7.0 6001.0\n");
}

/// The area leaves no room for a triangle that overlaps another or covers a hole.
#[test]
fn a_perforated_plate_has_all_its_holes() {
    holds_for_all(
        20,
        &["let holes = for i in 0->to(29) {
               box(h, p, 3)->move(1 + i % 6 * (h + 0.1), 1 + i / 6 * (p + 0.1), -1)
           }
           is((box(70, 70, 1) - union(holes))->rotate(a), 30, 10080 + 60 * (h + p - h * p))"],
    );
}

#[test]
fn a_split_at_a_face_leaves_no_sheet() {
    holds_for_all(
        200,
        &["let step = box(10, 10, p)->up(h) + box(4, 4, h + p + 1)
           let halves = step->split_by_plane(v3(0, 0, 1), ((h + p) * 10)->round() / 10.0)
           is(halves[0], 0, 48) and near(halves[1]->volume(), 100 * p + 16 * h)"],
    );
}

/// The triangles of a product's STL file.
fn stl_of(solid: &str) -> Vec<[DVec3; 3]> {
    let folder = Folder::with("a.s3d", format!("produce(\"p\") {{ {solid} }}"));
    stl_triangles(&folder.polyvm("run a.s3d --format stl").ok().stdout)
}

/// The pockets meet along their upright edges, where the mesh has two vertices at each point.
#[test]
fn a_product_stays_watertight_when_its_vertices_are_welded() {
    for size in [1.0, 0.3, 17.1] {
        let triangles = stl_of(&format!(
            "(brick(8, 8, 2, false) - cross_section_compose(for i in 0->to(17) {{
                rectangle(1, 1, false)->move(1 + 2 * (i % 3) + i / 3 % 2, 1 + i / 3)
            }})->extrude(2, 0)->up(1))->scale({size:?})"
        ));
        let mut edges = HashSet::new();
        for triangle in &triangles {
            let [a, b, c] = triangle.map(|corner| (corner + 0.0).to_array().map(f64::to_bits));
            for edge in [(a, b), (b, c), (c, a)] {
                assert!(edges.insert(edge), "an edge has more than two faces");
            }
        }
        assert!(edges.iter().all(|&(a, b)| edges.contains(&(b, a))));
        assert!((volume(&triangles) / f64::powi(size, 3) - 110.0).abs() < 1e-3);
    }
}

/// The colour and volume of each part of a product, as text such as `FF0000 8, 0000FF 4`.
fn colored_volumes(solid: &str) -> String {
    let script = format!(
        "fun bar(from: Float, to: Float): Solid {{ brick(to - from, 1, 1, false)->right(from) }}
        produce(\"p\") {{ {solid} }}"
    );
    let folder = Folder::with("a.s3d", script);
    folder.polyvm("run a.s3d -o a.obj").ok();
    let obj = folder.text("a.obj");

    // Faces may use any earlier vertex, so each part is what it adds to the file's volume.
    let starts: Vec<_> = obj.match_indices("usemtl color_").map(|it| it.0).collect();
    let volume_before = |end: usize| volume(&obj_triangles(&obj[..end]));
    let ends = starts.iter().copied().skip(1).chain([obj.len()]);
    let parts = starts.iter().zip(ends).map(|(&start, end)| {
        let color = &obj[start..]["usemtl color_".len()..][..6];
        format!("{color} {:.0}", volume_before(end) - volume_before(start))
    });
    parts.collect::<Vec<_>>().join(", ")
}

#[test]
fn each_color_is_a_part_and_the_later_wins() {
    let two = "(bar(0, 6)->color(red) + bar(4, 10)->color(blue))";
    let double = "lambda(p: Vec3): Vec3 { p * 2 }";
    let cases = [
        (two.to_owned(), "FF0000 4, 0000FF 6"),
        (format!("{two} + bar(5, 7)"), "FF0000 4, 0000FF 4, E8A33D 2"),
        (
            format!("{two} + bar(3, 5)->color(red)"),
            "FF0000 5, 0000FF 5",
        ),
        (
            format!("{two} - bar(3, 5)->color(green)"),
            "FF0000 3, 0000FF 5",
        ),
        (format!("{two} - bar(0, 4)"), "0000FF 6"),
        (
            format!("{two}->intersect(bar(2, 5)->color(green))"),
            "FF0000 2, 0000FF 1",
        ),
        (
            format!("bar(0, 9)->color(green) + ({two} - bar(2, 8))"),
            "00FF00 6, FF0000 2, 0000FF 2",
        ),
        (
            format!("{two}->rotate(10, 20, 30)->scale(2)"),
            "FF0000 32, 0000FF 48",
        ),
        (
            format!("{two}->split_by_plane(v3(1, 0, 0), 3)[0]"),
            "FF0000 1, 0000FF 6",
        ),
        (
            format!("({two} + bar(20, 21))->decompose()[0]"),
            "FF0000 4, 0000FF 6",
        ),
        (
            format!("{two}->refine(2)->warp({double})"),
            "FF0000 32, 0000FF 48",
        ),
        (format!("{two}->hull()"), "FF0000 10"),
        (format!("{two}->set_material(smooth_green)"), "00FF00 10"),
        (
            "bar(0, 6)->color(red)  bar(0, 2)->color(rgb(0, 0, 7))".to_owned(),
            "FF0000 4, 0000FF 2",
        ),
    ];
    for (solid, expected) in cases {
        assert_eq!(colored_volumes(&solid), expected, "{solid}");
    }
}

#[test]
fn colors_do_not_change_an_stl_file() {
    let plain = stl_of("brick(4, 4, 1) + sphere(1.5)");
    assert!(plain == stl_of("brick(4, 4, 1)->color(red) + sphere(1.5)->color(blue)"));
}

//! Simplex's booleans, over many seeded sizes and angles.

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

/// Boxes on a grid, added and cut in any order, must fill just the cells that a count says. The
/// cases are dense with repeated parts, holes through plates, and faces that touch.
#[test]
fn random_chains_fill_the_right_cells() {
    holds_for_all(
        100,
        &["let cells = for i in 1->to(8 * 8 * 4) { false }
           let solid = union([])
           for step in 1->to(16) {
               let is_added = step == 1 or below(2) == 0
               let size = if (step == 1) [7, 7, 2] else [1 + below(2), 1 + below(2), 2]
               let at = for i in 0->to(2) { if (step == 1) 0 else below([7, 7, 3][i]) }
               let part = box(size[0] * h, size[1] * h, size[2] * h)
                   ->move(at[0] * h, at[1] * h, at[2] * h)
               solid := if (is_added) solid + part else solid - part
               for i in 0->to(size[0] * size[1] * 2 - 1) {
                   let x = at[0] + i % size[0]
                   let y = at[1] + i / size[0] % size[1]
                   cells[x + 8 * y + 64 * (at[2] + i / (size[0] * size[1]))] := is_added
               }
           }
           let count = cells->filter(lambda(it: Boolean): Boolean { it })->length()
           near(solid->volume(), count * h * h * h)"],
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

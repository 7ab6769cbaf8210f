//! A model that is held as groups must be the model that the script builds instance by instance.

use std::path::Path;

use image::RgbImage;
use polyvm::{Engine, Options};
use polyvm_runtime::Scene;
use polyvm_runtime::geometry::{Keep, to_rgba};
use polyvm_session::driver::{Driver, DriverConfig, RunOptions};

use crate::support::{Folder, mean_difference};

const UNLIMITED: &str = "set maxobjects 2000000000\n";

/// Scripts of a few hundred thousand instances, each of which can be shared for another reason.
const SHARED: &[(&str, &str)] = &[
    (
        "colours that change at every level, and are clamped on the way",
        "t rule t md 18 { box { y 1 rz 25 s 0.8 hue 31 b 1.3 } t
            { y 1 rx -40 s 0.7 b 0.8 sat 0.9 } t }",
    ),
    (
        "blends, absolute colours and alpha",
        "t rule t md 12 { box { y 1 rz 25 s 0.6 blend blue 0.3 } t { x 1 s 0.5 hue -30 a 0.9 } t
            { z 1 s 0.5 color #888 hue 30 } t }",
    ),
    (
        "branches that end by minsize",
        "set minsize 0.0021 cell rule cell { box { x 1 rz 30 s 0.7 hue 11 } cell
            { y 1 rx 45 s 0.5 } cell { z 1 fx s 0.35 } cell }",
    ),
    (
        "minsize in stretched frames",
        "set minsize 0.011 cell rule cell { box 2 * { x 1 s 0.8 0.6 0.7 } cell
            { y 1 s 0.6 0.8 0.5 } cell { z 1 s 0.5 } cell }",
    ),
    (
        "boxes in sheared frames",
        "t rule t md 18 { box { y 1 rz 25 s 0.9 0.7 0.8 } t { y 1 rx -40 s 0.7 0.9 0.8 } t }",
    ),
    (
        "spheres, which stay round in a stretched frame",
        "t rule t md 18 { sphere { y 1 s 0.9 0.7 0.8 } t { x 1 s 0.7 0.9 0.6 } t }",
    ),
    (
        "lines",
        "t rule t md 18 { line { y 1 rz 25 s 0.8 } t { y 1 rx -40 s 0.7 } t }",
    ),
    (
        "a last generation that cuts some copies short",
        "set maxdepth 80 spine rule spine { { x 1 ry 4 } spine t }
            rule t md 12 { box { y 1 rz 25 s 0.8 } t { y 1 rx -40 s 0.7 } t }",
    ),
    (
        "a rule that retires into another",
        "t rule t md 9 > tuft { { y 1 rz 25 s 0.8 } t { y 1 rx -40 s 0.7 } t }
            rule tuft { 25 * { ry 14 hue 9 } 25 * { x 0.1 s 0.95 } cylinder }",
    ),
    (
        "arguments that are equal, in computed angles and colours",
        "t(17, 20) rule t(n, turn) { { b (1 - n / 30) } box if (n > 0) {
            { y 1 rz turn s 0.8 hue (3 * n) } t(n - 1, turn + 5)
            { y 1 rx (-turn) s 0.7 blend blue (n % 3 / 9) } t(n - 1, turn)
            { color teal hue n } cylinder } }",
    ),
    (
        "a small rule that is called in a frame with no volume",
        "t rule t md 17 { { s 1 1 0 } leaf { y 1 rz 25 s 0.8 } t { y 1 s 0.7 } t }
            rule leaf { box sphere }",
    ),
];

fn scene(script: &str, engine: Engine, keep: Keep) -> Scene {
    let mut options = Options::default();
    options.engine = engine;
    let mut driver = Driver::new(DriverConfig {
        language: polyvm_compiler::language_named("eisenscript").unwrap(),
        options,
        front_end: Default::default(),
    });
    driver.set_may_be_shown();
    let source = format!("{UNLIMITED}{script}");
    let input = driver
        .compile(Path::new("a.es"), source.as_bytes())
        .unwrap();
    input.run(RunOptions::keeping(keep)).unwrap();
    driver.scene()
}

#[test]
fn groups_expand_to_the_instances_of_the_flat_model() {
    let row = |n| format!("{{ x 0.{n} hue {n} }} box {{ y 0.{n} color #{n}f }} box ");
    let rows: String = (10..60).map(row).collect();
    let table = format!("50 * {{ z 0.1 b 0.99 }} 50 * {{ y 0.1 }} r rule r {{ {rows} }}");
    for (what, script) in [SHARED, &[("a rule that becomes a table", &table)]].concat() {
        for engine in [Engine::Interp, Engine::Jit] {
            let scene = scene(script, engine, Keep::Everything);
            let run = &scene.kept_runs()[0];
            let flat = run.flat.as_ref().expect(what);
            let groups = run.groups.as_ref().expect(what);
            let members: usize = groups.all.iter().map(|group| group.members.len()).sum();
            assert!(members <= 250_000, "{what}: {members} members");
            assert_eq!(
                groups.root().instances,
                flat.record_count() as u64,
                "{what}"
            );

            for (expected, found) in flat.records().zip(groups.records()) {
                assert_eq!(expected.tag, found.tag, "{what}");
                for (a, b) in expected.transform.0.into_iter().zip(found.transform.0) {
                    assert!(
                        a.truncate().abs_diff_eq(b.truncate(), 2e-4),
                        "{what}: {a} and {b}"
                    );
                }
                for (a, b) in to_rgba(expected.color)
                    .0
                    .into_iter()
                    .zip(to_rgba(found.color).0)
                {
                    assert!((a - b).abs() < 1e-3, "{what}: {a} and {b}");
                }
            }
        }
    }
}

#[test]
fn groups_alone_give_the_count_and_bounds_of_the_flat_model() {
    for (what, script) in SHARED {
        let grouped = scene(script, Engine::Auto, Keep::Appearance);
        assert!(grouped.kept_runs()[0].flat.is_none(), "{what}");
        let tally = |scene: &Scene| scene.as_eisenscript().unwrap().tally.clone();
        let found = tally(&grouped);
        let expected = tally(&scene(script, Engine::Auto, Keep::Nothing));
        assert_eq!(found.count, expected.count, "{what}");

        let found = found.bounds().unwrap();
        let expected = expected.bounds().unwrap();
        assert!(
            found.low.abs_diff_eq(expected.low, 2e-4),
            "{what}: {found} and {expected}"
        );
        assert!(
            found.high.abs_diff_eq(expected.high, 2e-4),
            "{what}: {found} and {expected}"
        );
    }
}

#[test]
fn a_model_that_cannot_be_shared_is_kept_flat() {
    for script in [
        // Each frame is sheared in its own way, which changes its spheres.
        "t rule t md 18 { sphere { y 1 rz 25 s 0.9 0.7 0.8 } t { y 1 rx -40 s 0.7 0.9 0.8 } t }",
        "t rule t md 18 { mesh { y 1 rz 25 s 0.8 } t { y 1 rx -40 s 0.7 } t }",
        "t rule t md 18 { { color random } box { y 1 rz 25 s 0.8 } t { y 1 s 0.7 } t }",
        "600 * { x 1 } 600 * { y 1 } box",
        // No ray could be carried into these copies.
        "60 * { z 3 } 1 * { s 1 1 0 } g rule g { 70 * { x 1.2 } 70 * { y 1.2 } box }",
        "60 * { z 3 } g rule g { 5000 * { x 0.02 blend blue 0.001 hue 1 } box }",
        "set translation [0 0 0] 60 * { z -10 } g rule g { 70 * { x 10 } 70 * { y 10 } dot }",
        // The sixth level is as large as the limit.
        "set minsize 0.027063293 1 * { rz 20 } r
            rule r { box 12 * { ry 30 } 1 * { x 1 s 0.5 rz 17 } r }",
    ] {
        let scene = scene(script, Engine::Auto, Keep::Appearance);
        let run = &scene.kept_runs()[0];
        assert!(run.groups.is_none(), "{script}");
        assert!(
            run.flat.as_ref().unwrap().record_count() > 260_000,
            "{script}"
        );
    }
}

fn picture(script: &str) -> RgbImage {
    let folder = Folder::with("a.es", format!("{UNLIMITED}{script}"));
    let png = folder
        .polyvm("run a.es --format png --size 96x72")
        .ok()
        .stdout;
    image::load_from_memory(&png).unwrap().into_rgb8()
}

#[test]
fn a_picture_of_groups_is_that_of_the_flat_model() {
    for (what, script) in [SHARED[0], SHARED[1], SHARED[2], SHARED[5]] {
        // A band keeps a script flat, and this one is too faint to see and has no size.
        let flat = picture(&format!(
            "{script} {{ a 0 s 0 }} unseen rule unseen {{ {{ }} mesh }}"
        ));
        let grouped = picture(script);
        let mean = mean_difference(&flat, &grouped);
        assert!(mean < 0.25, "{what}: the bytes differ by {mean} on average");
    }
}

#[test]
fn a_billion_boxes_make_a_picture_in_little_memory() {
    let script = "cell rule cell md 10 > box {
        2 * { x 0.5 } 2 * { y 0.5 } 2 * { z 0.5 } 1 * { s 0.5 } cell }";
    let folder = Folder::with("a.es", format!("{UNLIMITED}{script}"));
    let ran = folder
        .polyvm("run a.es -o a.png --size 64x48 --max-memory 200M")
        .ok();
    assert!(
        ran.stderr.contains("1,073,741,824 instances"),
        "{}",
        ran.stderr
    );
    let image = image::load_from_memory(&folder.read("a.png"))
        .unwrap()
        .into_rgb8();
    let [red, green, _] = image[(32, 24)].0;
    assert!(red > 120 && green < 80, "{red}, {green}");

    // The REPL and the library write after the run, and must not expand the groups to do it.
    let input = ":load a.es\n:export b.html\n";
    folder.piping("repl --timeout 60", input).ok();
    assert!(folder.read("b.html").len() < 5 << 20);
}

#[test]
fn an_invisible_twin_does_not_hide_a_shape_in_a_group() {
    let block = "50 * { z 3 } g rule g { 70 * { x 1.2 } 65 * { y 2.4 } p }";
    let alone = picture(&format!("{block} rule p {{ box }}"));
    let doubled = picture(&format!("{block} rule p {{ box {{ a 0 }} box }}"));
    assert!(mean_difference(&alone, &doubled) < 0.25);
}

#[test]
fn a_picture_of_copies_that_all_overlap_stops_when_its_time_is_up() {
    let script = "r rule r md 30 > box { { x 0.001 ry 13 } r { y 0.001 rx 29 } r }";
    let folder = Folder::with("a.es", format!("{UNLIMITED}{script}"));
    let input = ":load a.es\n:export a.png\n:lang zomic\nred 0\n";
    // The REPL has no watchdog to end the process, so it goes on only if the work itself stops.
    let ran = folder.piping("repl --timeout 1", input);
    assert!(ran.stderr.contains("--timeout"), "{}", ran.stderr);
    assert!(ran.text().contains("strut"), "{}", ran.text());
}

//! EisenScript's `set raytracer::` settings. The levels were measured in Structure Synth 1.5.

use image::RgbImage;

use super::written;
use crate::support::{Folder, mean_difference};

/// A grey wall that faces the camera, with its front at z = 0.5.
const WALL: &str = "{ x -0.5 y -0.5 z -0.5 s 40 40 1 color #808080 }";

/// What the measured scripts start with.
const MEASURED: &str = "set scale 1 rt::ambient-occlusion-samples 0 rt::light [0,0,10.5]";

fn expand(script: &str) -> String {
    script
        .replace("rt::", "set raytracer::")
        .replace("WALL", WALL)
}

fn picture(script: &str, args: &str) -> RgbImage {
    let png = written("a.es", &expand(script), &format!("--format png {args}"));
    image::load_from_memory(&png).unwrap().into_rgb8()
}

/// The middle column of a picture of 101 by 101 pixels.
fn column(script: &str) -> RgbImage {
    picture(script, "--size 1x101")
}

fn middle(script: &str) -> [u8; 3] {
    column(script)[(0, 50)].0
}

#[track_caller]
fn assert_near(got: [u8; 3], wanted: [u8; 3], script: &str) {
    let is_near = got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 2);
    assert!(is_near, "{script}: {got:?} is not {wanted:?}");
}

#[test]
fn pixels_are_those_of_structure_synth() {
    let panes = "set background #00f rt::phong [1,0,0]
        5 * { z -2 } 1 * { x -0.5 y -0.5 s 40 40 1 a 0.5 } box";
    let shadow = "rt::light [10,0,10.5] rt::phong [0.25,1,0] WALL box";
    let mirror = "set background #00f rt::phong [1,0,0] rt::reflection 0.25 WALL box";
    for (script, wanted) in [
        ("rt::phong [0.5,0,0] WALL box", [64; 3]),
        (
            "rt::phong [0,0,1] 1 * WALL { color #800000 } box",
            [127, 0, 0],
        ),
        ("rt::phong [0.5,0,0] WALL box::k", [230; 3]),
        ("rt::k::phong [0.25,0,0] WALL box::k", [32; 3]),
        (mirror, [96, 96, 159]),
        (panes, [223, 0, 31]),
        (&format!("rt::max-depth 5 {panes}"), [247, 0, 7]),
        (&format!("{shadow} {{ x 4.5 y -0.5 z 5 }} box"), [32; 3]),
        (
            &format!("rt::shadows false {shadow} {{ x 4.5 y -0.5 z 5 }} box"),
            [122; 3],
        ),
        (
            &format!("{shadow} {{ x 4.5 y -0.5 z 5 a 0.9 }} box"),
            [122; 3],
        ),
    ] {
        assert_near(middle(&format!("{MEASURED} {script}")), wanted, script);
    }
}

#[test]
fn light_falls_off_towards_the_edge_as_in_structure_synth() {
    for (phong, at_middle, at_edge) in [
        ("", 230, 148),
        ("rt::phong [0,1,0]", 127, 119),
        ("rt::phong [0,0,1]", 127, 0),
    ] {
        let image = column(&format!("{MEASURED} {phong} WALL box"));
        assert_near(image[(0, 50)].0, [at_middle; 3], phong);
        assert_near(image[(0, 0)].0, [at_edge; 3], phong);
    }
}

#[test]
fn the_last_setting_wins_also_from_inside_a_rule() {
    let script = "rt::K::Phong [1,0,0] WALL box::k r rule r { rt::k::phong [ 0.25 , 0, 0 ] }";
    assert_near(middle(&format!("{MEASURED} {script}")), [32; 3], script);
}

#[test]
fn the_default_light_is_above_and_left_of_the_camera() {
    // It is at (-1.944, 0.972, 15), so the cosine at the middle of the wall is 0.989.
    let script = "set scale 1 rt::phong [0,1,0] WALL box";
    let image = column(script);
    assert_near(image[(0, 50)].0, [127; 3], script);
    assert!(image[(0, 0)][0] > image[(0, 100)][0] + 3);
}

#[test]
fn ambient_occlusion_counts_every_direction_alike() {
    // A clear fence leaves open what is within 30° of the normal, which is 13 % of the sky. Weighed
    // by the cosine it would be 25 %.
    let script = "set scale 1 rt::phong [1,0,0] WALL box
        1 * { x -0.5 y -0.5 z 17.32 } r
        rule r { 24 * { rz 15 } 1 * { x 10.5 z -8.66 s 1 3 17.32 a 0.5 } box }";
    let level = picture(script, "--size 5x101 --quality high")[(2, 50)][0];
    assert!(level.abs_diff(17) <= 3, "{level}");
}

#[test]
fn a_mirror_shows_what_is_behind_the_camera_in_either_look() {
    let scene =
        "set scale 1 rt::m::reflection 1 WALL box::m { x -0.5 y -0.5 z 30 s 3 color lime } box";
    for look in ["", "rt::phong [1,0,0]"] {
        let [red, green, _] = middle(&format!("{look} {scene}"));
        assert!(green > 100 && red < 50, "{look}: {red} {green}");
        let script = format!("{look} {scene} rt::max-depth 0 set background #00f");
        assert_near(middle(&script), [0, 0, 255], &script);
    }
}

#[test]
fn mirrors_that_face_each_other_come_to_an_end() {
    let script = "set scale 1 set background #00f rt::reflection 1 rt::max-depth 2000000000
        { s 9000 9000 1 } box { z 30 s 9000 9000 1 } box";
    assert_near(picture(script, "--size 1x1")[(0, 0)].0, [0, 0, 255], script);
}

#[test]
fn extreme_numbers_still_give_a_picture() {
    for setting in [
        "dof [1e-300,1e300]",
        "dof [1e300,1]",
        "phong [1e39,-1e39,0]",
        "light [1e308,1e308,0]",
    ] {
        let script = format!("rt::{setting} rt::reflection 0.5 box {{ x 1 a 0.5 }} sphere");
        assert_eq!(picture(&script, "--size 4x4").dimensions(), (4, 4));
    }
}

#[test]
fn depth_of_field_blurs_what_is_off_the_sharp_plane() {
    // The pixels that the edge of a white wall is spread over.
    let spread = |look: &str, z: i32| {
        let wall = format!("{{ x -0.5 y 19.5 z {z} z -0.5 s 40 40 0.001 color white }} box");
        let script =
            format!("set scale 1 set background #000 rt::dof [0.272727,0.2] {look} {wall}");
        let image = picture(&script, "--size 1x200 --quality high");
        let white = image[(0, 80)][0];
        let is_partial = |y: &u32| (3..white - 3).contains(&image[(0, *y)][0]);
        (80..120).filter(is_partial).count()
    };
    for look in ["", "rt::phong [1,0,0]"] {
        assert!(spread(look, 0) <= 1);
        let far = spread(look, -20);
        assert!((11..=14).contains(&far), "{far}");
    }
}

#[test]
fn the_usual_look_is_the_same_when_traced_recursively() {
    let scene = "box { x 1 color blue a 0.5 } sphere { x -1 z 2 color lime } mesh
        { z 0.5 s 0.5 0.5 0 color white } box { y 1.5 } cylinder";
    let plain = picture(scene, "--size 32x24");
    let recursive = picture(&format!("rt::max-depth 9 {scene}"), "--size 32x24");
    assert!(mean_difference(&plain, &recursive) < 0.3);
}

#[test]
fn the_usual_look_can_do_without_shadows() {
    let script = "set background #c0c0c0 rt::shadows false rt::ambient-occlusion-samples 0 sphere";
    let image = picture(script, "--size 32x24");
    let mut greys = image
        .pixels()
        .filter(|pixel| pixel[0].abs_diff(pixel[1]) < 2);
    assert!(greys.all(|pixel| pixel[1] >= 0xb0));
}

#[test]
fn classes_keep_their_materials_in_groups() {
    let script = |random: &str| {
        format!(
            "set maxobjects 10000000 set background #00f
            rt::phong [0.2,0.4,0] rt::m::phong [1,0,0] rt::m::reflection 0.5 cube {random}
            rule cube md 5 > pair {{
                1 * {{ s 0.5 x -1.5 y -1.5 z -1.5 }} 2 * {{ x 1 }} 2 * {{ y 1 }} 2 * {{ z 1 }} cube
            }}
            rule pair {{ {{ x -0.25 s 0.5 1 1 }} box {{ x 0.25 s 0.5 1 1 color lime }} box::m }}"
        )
    };
    // A random colour keeps a model from being held as groups.
    let flat = picture(&script("{ color random a 0 } box"), "--size 24x18");
    assert!(mean_difference(&flat, &picture(&script(""), "--size 24x18")) < 1.0);
    assert!(flat.pixels().any(|pixel| pixel[1] > 100 && pixel[2] > 100));
}

#[test]
fn a_script_may_choose_the_size_unless_the_user_does() {
    for (size, args, wanted) in [
        ("[12x5]", "", (12, 5)),
        ("12x5", "", (12, 5)),
        ("[ 12 X 0 ]", "", (12, 9)),
        ("[0x6]", "", (8, 6)),
        ("[12x5]", "--size 3x4", (3, 4)),
    ] {
        assert_eq!(
            picture(&format!("rt::size {size}"), args).dimensions(),
            wanted
        );
    }
}

#[test]
fn samples_choose_the_quality_unless_the_user_does() {
    let sphere = |setting: &str, args: &str| {
        picture(&format!("{setting} sphere"), &format!("--size 8x6 {args}"))
    };
    assert!(sphere("rt::samples -64", "") == sphere("", "--quality high"));
    assert!(sphere("rt::samples 64", "--quality normal") == sphere("", ""));
}

#[test]
fn what_is_wrong_with_a_setting_is_one_warning() {
    for (setting, warning) in [
        (
            "rt::anti-alias 4",
            "1:5: `raytracer::anti-alias` is ignored",
        ),
        ("rt::shadow true", "did you mean `shadows`"),
        ("rt::shadows 7", "1:24: expected `true` or `false`"),
        ("rt::phong [0.5]", "taking 0.5,0,0"),
        ("rt::light [1,x,1e999]", "taking 1,0,0"),
        ("rt::reflection 3", "taking 1"),
        ("rt::size [99999x1]", "taking 16384"),
        ("rt::j::reflection 1", "no primitive has this class"),
        ("rt::k::shadows true", "a class has only"),
    ] {
        let script = expand(&format!("{setting}\n{setting} rt::max-threads 2 box::k"));
        let stderr = Folder::with("a.es", script).polyvm("run a.es").ok().stderr;
        let (place, message) = warning.split_once(": ").unwrap_or(("1:", warning));
        assert!(stderr.contains(&format!("a.es:{place}")), "{stderr}");
        assert!(stderr.contains(message), "{stderr}");
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
    }
}

#[test]
fn undo_takes_back_a_setting() {
    let folder = Folder::empty();
    let inputs = "rt::size [4x3] box\nrt::size [8x2]\n:export a.png\n:undo\n:export b.png\n";
    folder
        .piping("repl --lang eisenscript", &expand(inputs))
        .ok();
    let width = |name| image::load_from_memory(&folder.read(name)).unwrap().width();
    assert_eq!([width("a.png"), width("b.png")], [8, 4]);
}

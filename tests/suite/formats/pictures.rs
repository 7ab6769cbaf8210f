//! PNG: framing, cameras, lighting and contact sheets.

use image::RgbImage;

use super::written;
use crate::support::{Folder, mean_difference};

/// A script whose shapes and colours depend on the seed.
const RANDOM: &str = "6 * { x 1.5 color random } r rule r { box } rule r { { y 1 } sphere }";

fn decode(png: &[u8]) -> RgbImage {
    image::load_from_memory(png).unwrap().into_rgb8()
}

/// Renders an EisenScript at 64 by 48 pixels, on black unless it sets another background.
fn picture(script: &str, args: &str) -> RgbImage {
    let script = format!("set background #000 {script}");
    let args = format!("--format png --size 64x48 {args}");
    decode(&written("a.es", &script, &args))
}

/// The left, top, right and bottom of the box around all that is not black.
fn extent(image: &RgbImage) -> Option<[u32; 4]> {
    let mut extent = None;
    for (x, y, pixel) in image.enumerate_pixels() {
        if pixel.0 != [0; 3] {
            let [left, top, right, bottom] = extent.unwrap_or([x, y, x, y]);
            extent = Some([left.min(x), top.min(y), right.max(x), bottom.max(y)]);
        }
    }
    extent
}

#[test]
fn every_primitive_shows_and_is_framed() {
    let far = "{ x 5000 s 100 } box";
    let flat = "{ s 1 1 0 } box";
    for shape in [
        "box",
        "sphere",
        "cylinder",
        "grid",
        "line",
        "triangle[0,0,0;1,0,0;0,1,0]",
        "{ z 1 } mesh",
        far,
        flat,
    ] {
        let [left, top, right, bottom] = extent(&picture(shape, "")).expect(shape);
        assert!(
            left > 0 && top > 0 && right < 63 && bottom < 47,
            "{shape} is cut off"
        );
        assert!(right - left > 44 || bottom - top > 33, "{shape} is small");
    }
    assert!(extent(&picture("dot", "")).is_some());
    assert_eq!(extent(&picture("", "")), None);
}

#[test]
fn a_vast_floor_is_left_out_of_the_framing() {
    let image = picture(
        "10 * { x 1 } sphere { y -1 s 900 1 900 color blue } box",
        "",
    );
    assert!(image.pixels().filter(|pixel| pixel[0] > pixel[2]).count() > 100);
}

#[test]
fn of_shapes_in_the_same_place_the_last_shows() {
    assert!(
        picture("50000 * { hue 1 } box { color blue } box", "")
            == picture("{ color blue } box", "")
    );
}

#[test]
fn a_picture_heeds_the_camera_and_background_of_its_script() {
    let image = picture(
        "set background #336699 set translation [2 0 -20] set scale 1 box",
        "",
    );
    assert_eq!(image[(32, 24)].0, [0x33, 0x66, 0x99]);
    // At a depth of 19, a unit is 24 / (19 tan 11°) = 6.5 pixels.
    assert!(
        image[(48, 21)][0] > 150 && image[(48, 21)][2] < 100,
        "{:?}",
        image[(48, 21)]
    );
    assert!(extent(&picture("set scale 0 box", "")).is_some());
}

#[test]
fn the_viewpoint_and_transparency_decide_what_is_seen() {
    let middle = |alpha, view| {
        let script = format!("{{ color blue }} box {{ z 2 a {alpha} }} box");
        picture(&script, view)[(32, 24)].0
    };
    // Whether the red box in front shows, and whether the blue one behind it does.
    let seen = |[red, _, blue]: [u8; 3]| (red > 80, blue > 80);
    assert_eq!(seen(middle(1.0, "--view front")), (true, false));
    assert_eq!(seen(middle(1.0, "--view -180,0")), (false, true));
    assert_eq!(seen(middle(0.5, "--view front")), (true, true));
}

#[test]
fn a_model_casts_a_shadow_on_a_floor_of_the_background_colour() {
    let image = picture("set background #c0c0c0 sphere", "");
    let greys = image
        .pixels()
        .filter(|pixel| pixel[0].abs_diff(pixel[1]) < 8)
        .map(|pixel| pixel[1]);
    assert_eq!(image[(0, 0)].0, [0xc0; 3]);
    assert!(greys.filter(|&level| level < 0xb0).count() > 20);
}

#[test]
fn a_picture_is_the_same_for_any_number_of_threads() {
    assert!(picture(RANDOM, "--threads 1") == picture(RANDOM, "--threads 3"));
    assert!(picture(RANDOM, "--quality draft") != picture(RANDOM, "--quality high"));
}

#[test]
fn a_picture_that_runs_out_of_time_leaves_no_file() {
    let folder = Folder::with("a.es", "box");
    folder
        .polyvm("run a.es -o a.png --size 8000x8000 --quality best --timeout 0.2")
        .fails(1, &["`--timeout`"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_figure_is_drawn_with_its_labels() {
    let ink = |label: &str| {
        let script = format!("let A [label = {label:?}] = Point();");
        let image = decode(&written("a.geo", &script, "--format png --size 300x200"));
        assert_eq!(image.dimensions(), (300, 200));
        image.pixels().filter(|pixel| pixel[0] < 200).count()
    };
    assert!(ink("W") > ink("I"));
}

#[test]
fn seeds_give_a_file_each_or_one_contact_sheet() {
    let folder = Folder::with("a.es", RANDOM);
    folder
        .polyvm("run a.es --seeds 2..5 -o a{seed}.stl -o all.png --size 128x96")
        .ok();
    assert_eq!(
        folder.names(),
        ["a.es", "a2.stl", "a3.stl", "a4.stl", "a5.stl", "all.png"]
    );
    assert!(folder.read("a5.stl") == written("a.es", RANDOM, "--seed 5 --format stl"));

    // The last cell is the picture of the last seed, but for the caption at its bottom.
    let sheet = decode(&folder.read("all.png"));
    let args = "--seed 5 --format png --size 64x48";
    let alone = decode(&written("a.es", RANDOM, args));
    assert!(
        alone
            .enumerate_pixels()
            .all(|(x, y, pixel)| y > 28 || sheet[(64 + x, 48 + y)] == *pixel)
    );

    folder
        .polyvm("run a.es --seeds 1..2 -o a.stl")
        .fails(2, &["{seed}"]);
    folder
        .polyvm("run a.es --seeds 2..1 -o a.png")
        .fails(2, &["FIRST..LAST"]);
    folder
        .polyvm("run a.es --seeds 0..4294967295 -o a.png")
        .fails(2, &["contact sheet"]);
}

/// The greatest difference between neighbouring pixels, in a square around the picture's middle.
fn roughness(image: &RgbImage, radius: u32) -> u8 {
    let mut most = 0;
    for y in 24 - radius..24 + radius {
        for x in 32 - radius..32 + radius {
            let pairs = image[(x, y)].0.into_iter().zip(image[(x + 1, y)].0);
            most = pairs.fold(most, |most, (a, b)| most.max(a.abs_diff(b)));
        }
    }
    most
}

#[test]
fn overlapping_panes_are_smooth() {
    let panes = "{ color white a 0.3 } stack rule stack { 4 * { z 0.3 } 1 * { s 4 4 0.01 } box }";
    let coplanar = "{ color red a 0.5 s 4 4 0.01 } box { color blue a 0.5 x 0.3 s 4 4 0.01 } box";
    for script in [panes, coplanar] {
        assert!(
            roughness(&picture(script, "--view 10,10"), 6) <= 6,
            "{script}"
        );
    }
}

#[test]
fn clear_surfaces_are_weighted_in_the_order_of_each_ray() {
    // The panes cross in the middle, so each is in front on one side.
    let crossed =
        "{ color red a 0.8 ry 30 s 4 4 0.01 } box { color blue a 0.8 ry -30 s 4 4 0.01 } box";
    let image = picture(crossed, "--view front");
    for x in [29, 30] {
        assert!(
            image[(x, 24)][0] > image[(x, 24)][2],
            "{:?}",
            image[(x, 24)]
        );
    }
    for x in [33, 34] {
        assert!(
            image[(x, 24)][0] < image[(x, 24)][2],
            "{:?}",
            image[(x, 24)]
        );
    }
}

#[test]
fn long_slanted_boxes_look_like_the_same_boxes_in_short_lengths() {
    let field = "1 * { rz 40 rx 40 } 8 * { x 1 } 8 * { z 1 }";
    let long = picture(&format!("{field} 1 * {{ y 10.5 s 0.4 20 0.4 }} box"), "");
    let short = picture(
        &format!("{field} 20 * {{ y 1 }} 1 * {{ s 0.4 1 0.4 }} box"),
        "",
    );
    assert!(
        mean_difference(&long, &short) < 0.2,
        "{}",
        mean_difference(&long, &short)
    );
}

#[test]
fn a_band_looks_like_its_triangles() {
    let corners = ["0,0", "1,0", "1,1", "0,1"];
    let mut triangles = String::new();
    for (index, here) in corners.iter().enumerate() {
        let next = corners[(index + 1) % 4];
        triangles += &format!("triangle[{here},0;{next},0;{next},2] ");
        triangles += &format!("triangle[{here},0;{next},2;{here},2] ");
    }
    let difference = mean_difference(&picture("{ z 2 } mesh", ""), &picture(&triangles, ""));
    assert!(difference < 0.2, "{difference}");
}

#[test]
fn a_tube_of_many_sides_looks_like_one_of_fewer() {
    let tube = |sides: u32| picture(&format!("{{ z 2 }} tube[{sides}]"), "");
    let difference = mean_difference(&tube(64), &tube(2000));
    assert!(difference < 0.5, "{difference}");
}

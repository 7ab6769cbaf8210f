//! Pictures: placed and orthographic cameras, transparency, Zome's real parts and Blox's sheets.

use std::io::Cursor;

use image::{RgbaImage, imageops};

use super::written;
use crate::support::Folder;

fn decode(png: &[u8]) -> RgbaImage {
    image::load_from_memory(png).unwrap().into_rgba8()
}

fn picture(name: &str, script: &str, args: &str) -> RgbaImage {
    decode(&written(name, script, &format!("--format png {args}")))
}

/// The left, top, right and bottom of the box around all that is more than half opaque.
fn extent(image: &RgbaImage) -> [u32; 4] {
    let shown = image
        .enumerate_pixels()
        .filter(|(.., pixel)| pixel[3] > 127);
    let boxes = shown.map(|(x, y, _)| [x, y, x, y]);
    let union = |a: [u32; 4], b: [u32; 4]| {
        [
            a[0].min(b[0]),
            a[1].min(b[1]),
            a[2].max(b[2]),
            a[3].max(b[3]),
        ]
    };
    boxes.reduce(union).unwrap()
}

#[test]
fn a_placed_camera_sees_with_perspective_or_without() {
    // At the target's depth of 2, the 40 pixels of the height span 4 units.
    let camera = "--size 60x40 --transparent --camera 0,0,3:0,0,1:0,1,0:90";
    assert_eq!(extent(&picture("a.es", "box", camera)), [30, 10, 39, 19]);
    assert_eq!(
        extent(&picture("a.es", "{ z -2 } box", camera)),
        [30, 15, 34, 19]
    );
    let parallel = format!("{camera} --orthographic");
    for script in ["box", "{ z -2 } box", "{ z 7 } box", "set scale 9 box"] {
        assert_eq!(
            extent(&picture("a.es", script, &parallel)),
            [30, 10, 39, 19],
            "{script}"
        );
    }

    let cube = r#"produce("a") { cuboid(1.0, 1.0, 1.0)->move(0.5, 0.5, 0.5) }"#;
    let from_front = "--size 60x40 --transparent --camera 0,-2,0:0,0,0:0,0,1:90";
    assert_eq!(
        extent(&picture("a.s3d", cube, from_front)),
        [30, 10, 39, 19]
    );
}

#[test]
fn an_orthographic_view_is_framed() {
    let args = "--size 100x100 --transparent --view front --orthographic";
    assert_eq!(
        extent(&picture("a.es", "{ s 43 21 90 } box", args)),
        [7, 29, 92, 70]
    );
}

#[test]
fn a_camera_that_cannot_see_is_refused() {
    let folder = Folder::with("a.es", "box");
    for (camera, problem) in [
        ("1,2,3", "EYE:TARGET:UP:ANGLE"),
        ("1,2,nan:0,0,0:0,1,0:30", "EYE:TARGET:UP:ANGLE"),
        ("1,1,1:1,1,1:0,1,0:30", "distance"),
        ("0,5,0:0,0,0:0,1,0:30", "line of sight"),
        ("0,0,5:0,0,0:0,1,0:180", "angle"),
    ] {
        folder
            .polyvm(&format!("run a.es -o a.png --camera {camera}"))
            .fails(2, &[problem]);
    }
}

#[test]
fn a_transparent_picture_has_the_alpha_of_its_parts_and_no_fringe() {
    let script = "set background #0f0 { color red } sphere \
        { x 2 color red a 0.5 } triangle[0,0,0;1,0,0;0,1,0]";
    // A limit on the depth of rays takes the other tracer.
    for script in [
        script.to_owned(),
        format!("set raytracer::max-depth 4 {script}"),
    ] {
        let image = picture("a.es", &script, "--size 90x40 --view front --transparent");
        let count = |alphas: &[u8]| image.pixels().filter(|it| alphas.contains(&it[3])).count();
        assert!(count(&[0]) > 2000 && count(&[255]) > 300 && count(&[127, 128]) > 150);
        for pixel in image.pixels().filter(|pixel| pixel[3] > 0) {
            assert!(pixel[0] > 100 && pixel[0] > pixel[1], "{pixel:?}");
        }
    }
    let figure = picture("a.geo", "let A, B = Point();\nAB = 1;\n", "--transparent");
    assert!(figure[(0, 0)][3] == 0 && figure.pixels().any(|pixel| pixel[3] == 255));
}

#[test]
fn movies_and_contact_sheets_can_be_transparent() {
    let folder = Folder::with("a.es", "{ x (3 * frame) } box");
    let run = |args: &str| {
        folder
            .polyvm(&format!("run a.es --size 64x32 --transparent {args}"))
            .ok()
    };
    run("--frames 2 -o a.gif -o a.apng -o {frame}.png");
    assert_eq!(
        decode(&folder.read("a.apng")),
        decode(&folder.read("0000.png"))
    );

    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut movie = options
        .read_info(Cursor::new(folder.read("a.gif")))
        .unwrap();
    for name in ["0000.png", "0001.png"] {
        let frame = movie.read_next_frame().unwrap().unwrap();
        assert_eq!(frame.dispose, gif::DisposalMethod::Background);
        let still = decode(&folder.read(name));
        for (shown, pixel) in frame.buffer.chunks(4).zip(still.pixels()) {
            assert_eq!(shown[3] == 255, pixel[3] >= 64);
        }
    }

    run("--seeds 1..3 -o sheet.png");
    let sheet = decode(&folder.read("sheet.png"));
    assert_eq!(
        [sheet[(0, 0)][3], sheet[(16, 8)][3], sheet[(63, 31)][3]],
        [0, 255, 0]
    );
}

#[test]
fn pictures_are_marked_as_srgb() {
    for format in ["png", "apng"] {
        let file = written("a.es", "box", &format!("--format {format} --size 8x8"));
        let reader = png::Decoder::new(Cursor::new(file)).read_info().unwrap();
        assert!(reader.info().srgb.is_some());
        assert_eq!(reader.info().color_type, png::ColorType::Rgb);
    }
}

#[test]
fn a_picture_of_a_zome_shows_the_real_parts() {
    // Seen from the side, a blue strut along y is as wide as its hole: 2.4 mm one way, and φ times
    // that the other. A pixel is 0.1 mm.
    let width = |eye: &str| {
        let args =
            format!("--size 80x80 --transparent --orthographic --camera {eye}:0,40,0:0,1,0:90");
        let [left, _, right, _] = extent(&picture("a.zomic", "size 3 blue 5", &args));
        right + 1 - left
    };
    let mut widths = [width("0,40,4"), width("4,40,0")];
    widths.sort();
    assert!(
        widths[0].abs_diff(24) <= 1 && widths[1].abs_diff(39) <= 1,
        "{widths:?}"
    );
}

/// Two red frames side by side, displayed this many times.
fn pairs(count: u32) -> String {
    let displays = "Display;".repeat(count as usize);
    format!(
        "void main() {{ Create Structure s; Create Frame<1,1,1,Red> f;
        Join(s, f<1,1,1>); Join(s<1,1,1,T>, f<1,1,1,Bo>); {displays} }}"
    )
}

#[test]
fn an_edge_parts_two_frames_of_one_colour() {
    let image = picture(
        "a.blox",
        &pairs(1),
        "--size 61x61 --view front --quality high",
    );
    assert!(u32::from(image[(30, 30)][0]) * 4 < u32::from(image[(30, 20)][0]) * 3);
}

#[test]
fn several_structures_make_a_numbered_sheet() {
    let sheet = picture("a.blox", &pairs(3), "--size 128x96");
    let single = picture("a.blox", &pairs(3), "--size 64x48 --solution 3");
    let cell = |x, y| imageops::crop_imm(&sheet, x, y, 64, 48).to_image();
    let cells = [cell(0, 0), cell(64, 0), cell(0, 48)];
    for (index, cell) in cells.iter().enumerate() {
        // It differs from the structure's own picture only by a number in its corner.
        let pixels = cell.enumerate_pixels();
        let changed = Vec::from_iter(pixels.filter(|&(x, y, pixel)| single[(x, y)] != *pixel));
        assert!(!changed.is_empty() && changed.iter().all(|&(x, y, _)| x < 16 && y > 28));
        assert_ne!(*cell, cells[(index + 1) % 3]);
    }
    let folder = Folder::with("a.blox", pairs(3));
    folder
        .polyvm("run a.blox -o a.png --solution 4")
        .fails(2, &["displays 3"]);
}

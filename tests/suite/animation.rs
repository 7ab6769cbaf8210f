//! `--frames`, sweeps, `--turntable` and the formats of movies.

use std::io::Cursor;

use image::RgbImage;
use serde_json::{Value, json};

use crate::support::{Folder, mean_difference};

/// A column of `N` boxes, on black.
const COLUMN: &str = "#define N 1\nset background #000\nN * { y 1 hue 40 } box";

/// Options that make a picture quickly.
const SMALL: &str = "--size 32x24 --quality draft";

fn decode(png: &[u8]) -> RgbImage {
    image::load_from_memory(png).unwrap().into_rgb8()
}

/// The numbered pictures `f0000.png` and so on.
fn pictures(folder: &Folder, count: u32) -> Vec<RgbImage> {
    let picture = |frame| decode(&folder.read(&format!("f{frame:04}.png")));
    (0..count).map(picture).collect()
}

/// The first and the last row that are not all black.
fn rows(image: &RgbImage) -> [u32; 2] {
    let lit = image
        .enumerate_pixels()
        .filter(|(.., pixel)| pixel.0 != [0; 3]);
    let rows: Vec<_> = lit.map(|(_, y, _)| y).collect();
    [rows[0], rows[rows.len() - 1]]
}

#[test]
fn each_frame_has_its_own_time_on_both_engines() {
    let folder = Folder::with("a.es", "{ x frame y frames z time } box");
    for engine in ["interp", "jit"] {
        folder
            .polyvm(&format!(
                "run a.es --frames 4 --engine {engine} --format summary -o {{frame}}"
            ))
            .ok();
        for frame in 0..4 {
            let summary: Value =
                serde_json::from_slice(&folder.read(&format!("000{frame}"))).unwrap();
            let frame = f64::from(frame);
            assert_eq!(summary["bounds"][0], json!([frame, 4.0, frame / 4.0]));
        }
    }
}

#[test]
fn a_script_may_move_its_model_its_camera_or_its_light() {
    for script in [
        "{ x time } box",
        "set scale (1 + time) box",
        "set raytracer::light [(9 * cos(time * pi)),2,9] box",
    ] {
        let folder = Folder::with("a.es", script);
        let run = format!("run a.es --frames 2 {SMALL}");
        folder.polyvm(&format!("{run} -o f{{frame}}.png")).ok();
        folder.polyvm(&format!("{run} --frame 1 -o one.png")).ok();
        assert!(
            folder.read("f0000.png") != folder.read("f0001.png"),
            "{script}"
        );
        assert!(
            folder.read("one.png") == folder.read("f0001.png"),
            "{script}"
        );
    }
}

#[test]
fn the_repl_can_be_started_in_a_frame() {
    let run = Folder::empty().piping(
        "repl --lang es --frames 8 --frame 3",
        "frame * { x 1 } box\n",
    );
    assert!(run.ok().text().contains("3 instances"));
}

#[test]
fn a_sweep_includes_both_ends() {
    let folder = Folder::with("a.es", "#define X 0\n{ x X } box");
    let left = |sweep: &str, frames: u32, frame: u32| {
        let run =
            format!("run a.es -D X={sweep} --frames {frames} --frame {frame} --format summary");
        folder.polyvm(&run).json()["bounds"][0][0].as_f64().unwrap()
    };
    let lefts = [0, 1, 2, 3, 4].map(|frame| left("1..-1", 5, frame));
    assert_eq!(lefts, [1.0, 0.5, 0.0, -0.5, -1.0]);
    assert_eq!(left("0.5..9", 1, 0), 0.5);
}

#[test]
fn a_sweep_stays_whole_where_a_fraction_would_be_an_error() {
    let folder = Folder::with("a.es", COLUMN);
    let run = folder.polyvm("run a.es -D N=1..3 --frames 5").ok();
    let counts: String = run.text().lines().map(|line| &line[..1]).collect();
    assert_eq!(counts, "11223");
}

#[test]
fn simplex_globals_are_swept() {
    let script = "let w = 1.0\nlet n = 1\nproduce(\"a\") { cuboid(w, n->float(), 1.0) }";
    let folder = Folder::with("a.s3d", script);
    let run = "run a.s3d -D w=1..2 -D n=1..2 --frames 3 --format summary -o {frame}.txt";
    folder.polyvm(run).ok();
    for (name, volume) in [("0000.txt", 1.0), ("0001.txt", 1.5), ("0002.txt", 4.0)] {
        let summary: Value = serde_json::from_slice(&folder.read(name)).unwrap();
        assert_eq!(summary["products"][0]["solid"]["volume"], volume);
    }
    assert_eq!(folder.names().len(), 4);
}

#[test]
fn all_frames_share_one_camera() {
    let folder = Folder::with("a.es", COLUMN);
    let run = format!("run a.es -D N=2..8 --frames 2 -o f{{frame}}.png {SMALL}");
    folder.polyvm(&run).ok();
    let frames = pictures(&folder, 2);
    let [short_top, short_bottom] = rows(&frames[0]);
    let [top, bottom] = rows(&frames[1]);
    assert_eq!(short_bottom, bottom);
    assert!(top > 0 && bottom < 23 && bottom - top > 17);
    assert!(short_bottom - short_top < 9);
}

#[test]
fn one_frame_alone_has_the_same_bytes_as_in_the_whole() {
    let script = "#define N 1\nN * { y 1 } r rule r { box } rule r { { x 1 } grid }";
    let folder = Folder::with("a.es", script);
    for options in [
        "-D N=1..6",
        "-D N=6 --turntable",
        "-D N=1..6 --turntable --solid --fit 9",
    ] {
        let run = format!("run a.es --frames 3 {options} {SMALL}");
        folder
            .polyvm(&format!("{run} -o f{{frame}}.png -o f{{frame}}.stl"))
            .ok();
        folder
            .polyvm(&format!(
                "{run} --frame 1 -o one.png -o one.stl --threads 1"
            ))
            .ok();
        assert!(
            folder.read("one.png") == folder.read("f0001.png"),
            "{options}"
        );
        assert!(
            folder.read("one.stl") == folder.read("f0001.stl"),
            "{options}"
        );
        assert!(
            folder.read("one.png") != folder.read("f0002.png"),
            "{options}"
        );
    }
}

#[test]
fn a_turntable_circles_the_model_and_keeps_it_in_view() {
    let bar =
        "set background #000 { color red s 3 1 1 x -0.5 } box { color blue s 3 1 1 x 0.5 } box";
    for camera in ["--view front", ""] {
        let own = if camera.is_empty() { "set scale 1" } else { "" };
        let folder = Folder::with("a.es", format!("{own} {bar}"));
        folder
            .polyvm(&format!(
                "run a.es --turntable --frames 4 {camera} -o f{{frame}}.png {SMALL}"
            ))
            .ok();
        let frames = pictures(&folder, 4);
        let is_red = |frame: usize, x| frames[frame][(x, 11)][0] > frames[frame][(x, 11)][2];
        assert_eq!([is_red(0, 12), is_red(0, 21)], [true, false], "{camera}");
        assert_eq!([is_red(2, 12), is_red(2, 21)], [false, true], "{camera}");
        // The camera goes to the right first, where the blue end is.
        assert_eq!([is_red(1, 15), is_red(3, 16)], [false, true], "{camera}");
        for frame in &frames {
            assert!((0..24).all(|y| frame[(0, y)].0 == [0; 3] && frame[(31, y)].0 == [0; 3]));
        }
    }
}

#[test]
fn a_turntable_builds_a_still_model_once_in_every_language() {
    for (name, script) in [
        ("a.es", "{ s 3 1 1 } box"),
        ("a.zomic", "red 0 blue 1"),
        ("a.s3d", "produce(\"a\") { cuboid(3.0, 1.0, 1.0) }"),
        (
            "a.blox",
            "Frame<3,1,1> bar; Structure s; Join(s, bar); Display;",
        ),
    ] {
        let folder = Folder::with(name, script);
        let run = format!("run {name} --turntable --frames 3 -o f{{frame}}.png {SMALL}");
        let stderr = folder.polyvm(&run).ok().stderr;
        let frames = pictures(&folder, 3);
        assert!(frames[0] != frames[1] && frames[1] != frames[2], "{name}");
        assert!(
            stderr.contains("wrote 3 files, from f0000.png to f0002.png"),
            "{stderr}"
        );
        assert_eq!(folder.names().len(), 4);
    }

    let folder = Folder::with(
        "a.s3d",
        "produce(\"a\") { print([\"built\"]) cuboid(1.0, 1.0, 1.0) }",
    );
    let run = folder.polyvm(&format!(
        "run a.s3d --turntable --frames 3 -o a.gif {SMALL}"
    ));
    assert_eq!(run.ok().text(), "built\n");
}

#[test]
fn movies_hold_the_numbered_pictures() {
    let folder = Folder::with(
        "a.es",
        COLUMN.replace("box", "sphere").replace("#000", "#345"),
    );
    let outputs = "-o f{frame}.png -o a.gif -o a.apng --fps 30";
    folder
        .polyvm(&format!(
            "run a.es -D N=2..4 --frames 3 --size 48x64 {outputs}"
        ))
        .ok();
    let frames = pictures(&folder, 3);

    let decoder = png::Decoder::new(Cursor::new(folder.read("a.apng")));
    let mut apng = decoder.read_info().unwrap();
    let control = apng.info().animation_control.unwrap();
    assert_eq!((control.num_frames, control.num_plays), (3, 0));
    let mut shown = RgbImage::new(48, 64);
    for frame in &frames {
        apng.next_frame(&mut shown).unwrap();
        assert!(shown == *frame);
        assert_eq!(apng.info().frame_control.unwrap().delay_den, 30);
    }

    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut gif = options
        .read_info(Cursor::new(folder.read("a.gif")))
        .unwrap();
    assert_eq!(gif.repeat(), gif::Repeat::Infinite);
    let mut hundredths = 0;
    for frame in &frames {
        let changes = gif.read_next_frame().unwrap().unwrap();
        hundredths += changes.delay;
        for (pixel, change) in shown.pixels_mut().zip(changes.buffer.as_chunks().0) {
            if let [red, green, blue, u8::MAX] = *change {
                pixel.0 = [red, green, blue];
            }
        }
        assert_eq!(shown[(0, 0)].0, [0x33, 0x44, 0x55]);
        assert!(mean_difference(&shown, frame) < 1.0);
    }
    assert_eq!(hundredths, 10);
    assert!(gif.read_next_frame().unwrap().is_none());
}

#[test]
fn a_script_may_come_from_a_pipe_and_a_movie_go_to_one() {
    let folder = Folder::with("a.es", COLUMN);
    let options = format!("-D N=1..2 --frames 2 {SMALL}");
    folder.polyvm(&format!("run a.es {options} -o a.gif")).ok();
    let piped = folder.piping(&format!("run - --lang es {options} --format gif"), COLUMN);
    assert!(piped.ok().stdout == folder.read("a.gif"));
}

#[test]
fn a_frame_that_fails_is_named_and_leaves_no_movie() {
    let script = "let w = 1.0\nproduce(\"a\") { cuboid(w, 1.0, 1.0) }";
    let folder = Folder::with("a.s3d", script);
    let run = folder.polyvm(&format!("run a.s3d -D w=2..-2 --frames 5 -o a.gif {SMALL}"));
    run.fails(1, &["in frame 2:", "a.s3d:2:16"]);
    assert_eq!(folder.names(), ["a.s3d"]);

    let folder = Folder::with("a.es", COLUMN);
    let run = folder.polyvm("run a.es -D N=1..9 --frames 1000000 -o a.apng --timeout 0.2");
    run.fails(1, &["`--timeout`"]);
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_warning_is_given_once_for_the_whole_movie() {
    let folder = Folder::with("a.es", "set raytracer::anti-alias 2 box");
    let stderr = folder
        .polyvm("run a.es --frames 3 -o {frame}.stl")
        .ok()
        .stderr;
    assert_eq!(stderr.matches("is ignored").count(), 1, "{stderr}");
    assert_eq!(stderr.matches("all the frames are the same").count(), 1);
}

#[test]
fn options_that_make_no_animation_are_refused() {
    let folder = Folder::with("a.es", COLUMN);
    folder.write("a.geo", "let A = Point();");
    for (options, message) in [
        ("a.es --frames 2 -o a.png", "`{frame}`"),
        ("a.es --frames 2 --format stl", "standard output"),
        ("a.es --frames 2 --frame 2 -o a.png", "from 0 to 1"),
        ("a.es --frame 2 -o a.png", "--frames"),
        ("a.es --frames 0 -o a.gif", "--frames"),
        ("a.es -D N=1..5 -o a.png", "needs `--frames N`"),
        ("a.es --turntable -o {frame}.stl", "turn.gif"),
        ("a.es --frames 2 --seeds 1..2 -o a.gif", "--seeds"),
        (
            "a.es --frames 2 -o none/{frame}.png",
            "folder does not exist",
        ),
        ("b.es --frames 2 -o a.gif", "cannot read `b.es`"),
        ("a.geo --turntable -o {frame}.png", "three dimensions"),
    ] {
        folder
            .polyvm(&format!("run {options}"))
            .fails(2, &[message]);
    }
    assert_eq!(folder.names(), ["a.es", "a.geo"]);
}

//! Simplex's imports of meshes, drawings and pictures, and its fonts.

use std::io::Cursor;

use glam::DVec3;
use image::{ImageFormat, Rgb, RgbImage, Rgba, RgbaImage};
use polyvm_runtime::assets::{Drawing, Picture};
use serde_json::{Value, json};

use crate::mesh_files::{binary_stl, cube, mutants};
use crate::support::{CommandOutput, Folder};

/// Imports `contents` as `m`, and makes a product of `body`.
fn run(file: &str, contents: impl AsRef<[u8]>, body: &str) -> CommandOutput {
    let folder = Folder::with(file, contents);
    folder.write(
        "a.s3d",
        format!("import \"{file}\" as m\nproduce(\"p\") {{ {body} }}"),
    );
    folder.polyvm("run a.s3d --format json")
}

/// The volume and the bounds of the product's solid, to two decimal places.
fn measures(output: CommandOutput) -> Value {
    let solid = &output.json()["products"][0]["solid"];
    let rounded = |number: &Value| (number.as_f64().unwrap() * 100.0).round() / 100.0;
    let corner = |which: usize| [0, 1, 2].map(|axis| rounded(&solid["bounds"][which][axis]));
    json!([rounded(&solid["volume"]), corner(0), corner(1)])
}

fn svg(size: &str, body: &str) -> String {
    format!("<svg xmlns='http://www.w3.org/2000/svg' {size}>{body}</svg>")
}

fn jpeg() -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let picture = RgbImage::from_pixel(16, 8, Rgb([51; 3]));
    picture.write_to(&mut bytes, ImageFormat::Jpeg).unwrap();
    bytes.into_inner()
}

/// Black, grey and clear above white, white and grey.
fn png() -> Vec<u8> {
    let pixel = |x, y| match (x, y) {
        (0, 0) => Rgba([0, 0, 0, 255]),
        (2, 0) => Rgba([0; 4]),
        (1, 0) | (2, 1) => Rgba([51, 51, 51, 255]),
        _ => Rgba([255; 4]),
    };
    let mut bytes = Cursor::new(Vec::new());
    RgbaImage::from_fn(3, 2, pixel)
        .write_to(&mut bytes, ImageFormat::Png)
        .unwrap();
    bytes.into_inner()
}

#[test]
fn the_shells_of_a_mesh_are_united_turned_or_left_as_cavities() {
    let shell = |scale: f64, corner: DVec3| {
        cube()
            .into_iter()
            .map(move |t| t.map(|v| v * scale + corner))
    };
    // A negative scale turns a shell inside out.
    let triangles: Vec<_> = shell(2.0, DVec3::ZERO)
        .chain(shell(1.0, DVec3::splat(3.0)))
        .chain(shell(-0.5, DVec3::splat(2.0)))
        .chain(shell(-1.0, DVec3::splat(9.0)))
        .collect();
    let found = measures(run("M.STL", binary_stl("", &triangles), "m::solid()"));
    assert_eq!(found, json!([78.0, [0.0, 0.0, 0.0], [9.0, 9.0, 9.0]]));
}

#[test]
fn a_file_that_cannot_be_imported_is_named_with_the_cause() {
    let open = binary_stl("", &cube()[1..]);
    let stroke = svg("", "<path d='M0 0L9 9L0 9' fill='none' stroke='red'/>");
    let cases: [(&str, &[u8], &str); 6] = [
        ("m.stl", &open, "3 open edges, such as from ("),
        ("m.svg", stroke.as_bytes(), "no filled shapes"),
        ("m.svg", &stroke.as_bytes()[..60], "not sound SVG"),
        ("m.png", &png()[..50], "cut short"),
        ("m.jpg", &jpeg()[..jpeg().len() - 4], "cut short"),
        ("m.jpeg", b"GIF89a", "neither a PNG nor a JPEG"),
    ];
    for (file, contents, cause) in cases {
        run(file, contents, "1").fails(1, &["a.s3d:1:8", file, cause]);
    }
}

#[test]
fn a_drawing_has_its_units_transforms_and_fill_rules() {
    let prism = |size, body| measures(run("m.svg", svg(size, body), "m::slice()->extrude(1)"));
    let page = "width='4cm' height='20mm' viewBox='0 0 80 40'";
    let nested = "d='M0 0h20v20h-20z M5 5h10v10h-10z'";

    let rules = format!(
        "<path {nested} fill-rule='evenodd'/><g transform='translate(40 10)'><path {nested}/></g>
         <rect width='80' height='40' fill='none'/><rect width='80' height='40' opacity='0'/>"
    );
    assert_eq!(
        prism(page, &rules),
        json!([175.0, [0.0, 5.0, 0.0], [30.0, 20.0, 1.0]])
    );

    let clipped = "<clipPath id='c'><rect width='10' height='10'/></clipPath>
        <circle r='30' clip-path='url(#c)' transform='scale(2 1)'/>";
    assert_eq!(
        prism(page, clipped),
        json!([50.0, [0.0, 15.0, 0.0], [10.0, 20.0, 1.0]])
    );

    let inch = prism("viewBox='0 0 96 96'", "<rect width='96' height='48'/>");
    assert_eq!(inch, json!([322.58, [0.0, 12.7, 0.0], [25.4, 25.4, 1.0]]));
}

#[test]
fn a_picture_is_rows_of_brightness_from_the_bottom_up() {
    let printed = |file, contents, body| run(file, contents, body).json()["output"].clone();
    assert_eq!(
        printed(
            "m.png",
            png(),
            "print([{ m::heights()[0][0] := 9  m::heights() }])"
        ),
        "[[1.0, 1.0, 0.2], [0.0, 0.2, 1.0]]\n"
    );
    assert_eq!(
        printed("m.png", png(), "print([m::heights(1)[0][0]->to_string(3)])"),
        "0.567\n"
    );
    assert_eq!(
        printed("m.JPG", jpeg(), "print([m::heights(2)])"),
        "[[0.2, 0.2]]\n"
    );
}

#[test]
fn a_font_file_is_looked_for_beside_the_script() {
    let folder = Folder::empty();
    std::fs::create_dir(folder.path("tag")).unwrap();
    folder.write("tag/serif.ttf", dejavu::serif::regular());
    folder.write(
        "tag/a.s3d",
        r#"produce("p") { text("I", 8, "serif.ttf")->extrude(1) }"#,
    );
    let found = measures(folder.polyvm("run tag/a.s3d --format json"));
    assert_eq!(found[2][1], 8.0);
    // With its serifs, the letter is nearly three times as wide as the built-in one.
    assert!(found[2][0].as_f64().unwrap() - found[1][0].as_f64().unwrap() > 3.0);

    folder.write("tag/serif.ttf", "not a font");
    folder
        .polyvm("run tag/a.s3d")
        .fails(1, &["`serif.ttf`", "not a TrueType"]);
}

#[test]
fn a_mutated_drawing_or_picture_is_read_or_refused() {
    let drawing = svg(
        "viewBox='0 0 9 9'",
        "<path d='M0 0Q4 9 8 0A3 2 0 1 1 0 5z'/>",
    );
    let drawings = mutants(drawing.as_bytes(), 200).map(|file| Drawing::read(&file).is_ok());
    let pictures = [png(), jpeg()];
    let pictures = pictures.iter().flat_map(|seed| mutants(seed, 100));
    let outcomes: Vec<_> = drawings
        .chain(pictures.map(|file| Picture::read(&file).is_ok()))
        .collect();
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}

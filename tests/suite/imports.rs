//! Simplex's imports of the other four languages.

use serde_json::Value;

use crate::support::Folder;

/// The rules of a Menger sponge in EisenScript. `LEVELS` is to be replaced by its depth.
pub const SPONGE: &str = "set maxdepth 100
    rule sponge maxdepth LEVELS > box {
        { z -1/3 } ring
        { z 1/3 } ring
        4 * { rz 90 } 1 * { x 1/3 y 1/3 s 1/3 } sponge
    }
    rule ring {
        4 * { rz 90 } 1 * { x 1/3 y 1/3 s 1/3 } sponge
        4 * { rz 90 } 1 * { x 1/3 s 1/3 } sponge
    }";

/// Imports `text` as `m`, makes a product of each of `values`, and returns the JSON of their
/// solids. Both engines must give the same.
fn solids(file: &str, text: &str, values: &[&str]) -> Vec<Value> {
    let folder = Folder::with(file, text);
    let products: String = values
        .iter()
        .enumerate()
        .map(|(index, value)| format!("produce(\"{index}\") {{ {value} }}\n"))
        .collect();
    folder.write("main.s3d", format!("import \"{file}\" as m\n{products}"));
    let [scene, compiled] = ["interp", "jit"].map(|engine| {
        folder
            .polyvm(&format!("run main.s3d --format json --engine {engine}"))
            .json()
    });
    assert_eq!(scene, compiled);
    scene["products"]
        .as_array()
        .unwrap()
        .iter()
        .map(|product| product["solid"].clone())
        .collect()
}

/// Whether the volume is right, but for the margin by which parts are dilated to unite them.
fn has_volume(solid: &Value, wanted: f64) -> bool {
    (solid["volume"].as_f64().unwrap() / wanted - 1.0).abs() < 1e-3
}

#[test]
fn each_spatial_language_gives_a_solid() {
    let script = format!("{} sponge", SPONGE.replace("LEVELS", "2"));
    let sponge = &solids("a.es", &script, &["m::solid()"])[0];
    assert!(has_volume(sponge, 400.0 / 729.0), "{sponge}");
    assert_eq!(sponge["genus"], 81);

    let script = "symmetry { from medium yellow +1 short blue -3 }";
    let frame = &solids("a.zomic", script, &["m::solid()"])[0];
    assert_eq!(frame["genus"], 11);

    let script =
        "void main() { Structure s; Join(s, Frame<2,2,1>); Join(s, Frame<1,1,3>); Display; }";
    let tower = &solids("a.blox", script, &["m::solid() + m::solid()"])[0];
    assert!(has_volume(tower, 7.0), "{tower}");
    assert_eq!(tower["genus"], 0);
}

#[test]
fn a_seed_gives_what_it_gives_on_the_command_line() {
    let script = "r rule r { box { x 1 } r } rule r weight 0.1 { box }";
    let lengths = [1, 7, 3, 7].map(|seed| {
        Folder::with("a.es", script)
            .polyvm(&format!("run a.es --format summary --seed {seed}"))
            .json()["instances"]
            .as_f64()
            .unwrap()
    });
    let solids = solids(
        "a.es",
        script,
        &["m::solid()", "m::solid(7)", "m::solid(3)", "m::solid(7)"],
    );

    // The script makes a row of unit boxes, so its volume is its number of instances.
    assert_ne!(lengths[1], lengths[2]);
    for (solid, length) in solids.iter().zip(lengths) {
        assert!(has_volume(solid, length), "{length} {solid}");
    }
}

#[test]
fn a_sketch_is_extruded() {
    let sketch =
        "let A, B, C' = Point(); AB = 3; BC' = 4; angle(ABC') = deg(90); let h = dst(AC');";
    let prism = &solids(
        "a.geo",
        sketch,
        &["polygon_to_slice(polygon([m::A, m::B, m::C_prime]))->extrude(m::h, 0)"],
    )[0];
    assert!(has_volume(prism, 30.0), "{prism}");
}

#[test]
fn an_error_shows_its_own_line_and_the_import() {
    let faulty = [
        ("a.es", "\nnothing"),
        ("a.zomic", "\nblue 99"),
        ("a.blox", "\nprint(1 / 0);"),
        ("a.geo", "let A, B = Point();\nAB < 0;"),
    ];
    for (file, text) in faulty {
        let folder = Folder::with(file, text);
        let value = if file == "a.geo" {
            "m::A"
        } else {
            "m::solid()"
        };
        folder.write(
            "main.s3d",
            format!("import \"{file}\" as m\nproduce(\"p\") {{ {value} }}"),
        );
        folder
            .polyvm("run main.s3d")
            .fails(1, &[&format!("{file}:2"), "main.s3d:1"]);
    }
}

//! The formats that other tools open.

mod batches;
mod conversion;
mod glb;
mod obj;
mod picture_options;
mod pictures;
mod ply;
mod printable;
mod raytracer;
mod templates;

use crate::support::Folder;

/// Runs `script` from a file of this name, and returns what the command writes to standard output.
fn written(name: &str, script: &str, args: &str) -> Vec<u8> {
    Folder::with(name, script)
        .polyvm(&format!("run {name} {args}"))
        .ok()
        .stdout
}

#[test]
fn the_command_the_repl_and_the_library_write_the_same_bytes() {
    for (language, script) in [
        ("eisenscript", "{ a 0.5 } box { x 2 } sphere"),
        ("zomic", "red 0 blue 1"),
    ] {
        let mut session = polyvm::Session::new(language, Default::default()).unwrap();
        session.compile("a", script).unwrap().run().unwrap();
        let folder = Folder::with("a", script);
        for format in ["png", "glb", "ply", "3mf", "amf"] {
            let run = format!("run a --lang {language} -o run.{format}");
            folder.polyvm(&run).ok();

            let repl = format!("repl --lang {language} a");
            folder
                .piping(&repl, &format!(":export repl.{format}\n"))
                .ok();

            let from_library = session.export_to_vec(format).unwrap();
            for stem in ["run", "repl"] {
                let name = format!("{stem}.{format}");
                assert!(folder.read(&name) == from_library, "{language} {name}");
            }
        }
    }
}

#[test]
fn a_class_is_a_material_of_its_own_name_in_obj() {
    // The spheres fill several batches, each of which must know the colour that glass had first.
    let script = "{ color white } box::glass box::metal box \
                  400 * { x 1 } r \
                  rule r { { color blue } sphere::glass { color white } box::glass }";
    let folder = Folder::with("a.es", script);
    folder.polyvm("run a.es -o a.obj").ok();
    let names = |file: &str, keyword: &str| {
        let text = folder.text(file);
        let names = text.lines().filter_map(|line| line.strip_prefix(keyword));
        names.map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(
        names("a.mtl", "newmtl "),
        ["glass", "metal", "color_FF0000", "glass_0000FF"]
    );
    let used = names("a.obj", "usemtl ");
    assert_eq!(used.iter().filter(|name| *name == "glass").count(), 401);
    assert_eq!(names("a.obj", "g "), ["glass", "metal", "default", "glass"]);
}

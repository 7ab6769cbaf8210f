//! The code of `docs/embedding.md`. Each of its Rust blocks must be a stretch of this file.

use std::error::Error;
use std::ops::ControlFlow;
use std::{fs, thread};

use polyvm::{ErrorKind, ExportOptions, Job, Options, Session};

use crate::support::{Folder, project};

type TestResult = Result<(), Box<dyn Error>>;

#[test]
fn every_block_of_the_page_is_here() {
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let tests = unindented(include_str!("page.rs"));
    let page = fs::read_to_string(project("docs/embedding.md")).unwrap();
    let blocks: Vec<_> = page.split("```rust").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let (code, _) = block.split_once("```").unwrap();
        assert!(tests.contains(&unindented(code)), "not tested: {code}");
    }
}

#[test]
fn the_model_as_data() -> TestResult {
    let mut session = Session::new("zomic", Options::default())?;
    session.compile("corner.zomic", "blue 0 red 1")?.run()?;

    let model = session.model();
    let colors: Vec<_> = model.struts().map(|strut| strut.color).collect();
    assert_eq!(colors, ["blue", "red"]);
    assert_eq!(model.points().count(), 3);
    assert!(model.parts().all(|part| !part.mesh.triangles.is_empty()));
    Ok(())
}

#[test]
fn streaming() -> TestResult {
    let mut session = Session::new("eisenscript", Options::default())?;
    let mut heights = Vec::new();
    let program = session.compile("stack.es", "500 * { y 2 } box")?;
    let result = program.stream(|instance| {
        heights.push(instance.matrix[7]);
        match heights.len() {
            3 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    });
    assert_eq!(heights, [2.0, 4.0, 6.0]);
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Interrupted);
    Ok(())
}

#[test]
fn errors_and_warnings() -> TestResult {
    let mut session = Session::new("eisenscript", Options::default())?;
    let error = session.compile("a.es", "box\n  sphre").err().unwrap();
    let place = error.diagnostics()[0].location.as_ref().unwrap();
    assert_eq!((place.line, place.column, place.end_column), (2, 3, 8));
    Ok(())
}

#[test]
fn cancelling() -> TestResult {
    let mut session = Session::new("blox", Options::default())?;
    let handle = session.handle();
    let endless = session.compile("a.blox", "while (true) {}")?;
    thread::spawn(move || handle.cancel());
    assert_eq!(endless.run().unwrap_err().kind(), ErrorKind::Interrupted);
    Ok(())
}

#[test]
fn writing_files() -> TestResult {
    let temporary = Folder::empty();
    let folder = temporary.path("");

    let mut session = Session::new("eisenscript", Options::default())?;
    session.compile("row.es", "3 * { x 0.5 } box")?.run()?;

    let mut options = ExportOptions::default();
    options.solid = true;
    options.fit = Some(80.0);
    session.export_with(folder.join("row.3mf"), &options)?;

    options.size = Some([64, 48]);
    options.view = Some("top".parse()?);
    let png = session.export_to_vec_with("png", &options)?;

    assert_eq!(image::load_from_memory(&png)?.width(), 64);
    assert_eq!(temporary.names(), ["row.3mf"]);
    Ok(())
}

#[test]
fn jobs() -> TestResult {
    let temporary = Folder::with("arm.es", "#define TURN 0\n{ rz TURN } box");
    let folder = temporary.path("");

    let mut job = Job::new(folder.join("arm.es"));
    job.outputs = vec![folder.join("arm.gif"), folder.join("arm{frame}.stl")];
    job.options.frames = Some(3);
    job.options.defines = vec![("TURN".into(), "0..45".into())];
    job.export.size = Some([64, 48]);
    let report = job.run()?;
    assert_eq!(report.paths.len(), 4);

    let arguments = "--frames 3 -D TURN=0..45 --size 64x48 -o b.gif -o b{frame}.stl";
    temporary.polyvm(&format!("run arm.es {arguments}")).ok();
    assert_eq!(temporary.read("arm.gif"), temporary.read("b.gif"));
    assert_eq!(temporary.read("arm0002.stl"), temporary.read("b0002.stl"));
    Ok(())
}

//! The package `polyvm` as another program uses it.

#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../../repl/examples/measure.rs"]
mod measure;
mod page;
#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../../repl/examples/turntable.rs"]
mod turntable;

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::Duration;

use glam::DVec3;
use polyvm::{
    Diagnostic, Dialect, Engine, ErrorKind, ExportOptions, Instance, Job, Mesh, Options, Session,
    Severity,
};

use crate::support::Folder;

/// It would make two billion boxes.
const ENDLESS: &str = "set maxobjects 2100000000  2000 * { x 1 } 1000 * { y 1 } 1000 * { z 1 } box";

fn session_with(language: &str, options: Options, script: &str) -> Session {
    let mut session = Session::new(language, options).unwrap();
    session.compile("script", script).unwrap().run().unwrap();
    session
}

fn session(language: &str, script: &str) -> Session {
    session_with(language, Options::default(), script)
}

/// It is negative if the triangles face inwards.
fn volume(mesh: &Mesh) -> f64 {
    let cone = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| DVec3::from(mesh.vertices[index as usize]));
        a.dot(b.cross(c)) / 6.0
    };
    mesh.triangles.iter().map(cone).sum()
}

fn place(diagnostic: &Diagnostic) -> (Severity, usize, usize) {
    let location = diagnostic.location.as_ref().unwrap();
    (diagnostic.severity, location.line, location.column)
}

#[test]
fn parts_have_their_objects_colours_and_outward_meshes() {
    let parts =
        |language, script| -> Vec<_> { session(language, script).model().parts().collect() };

    let instances = parts("eisenscript", "{ s -2 1 1 color red } box  grid  dot");
    assert_eq!(instances[0].color, [1.0, 0.0, 0.0, 1.0]);
    assert!((volume(&instances[0].mesh) - 2.0).abs() < 1e-9);
    assert_eq!(instances[1].mesh.lines.len(), 12);
    assert_eq!(instances[2].mesh.dots, [0]);

    let products = parts("simplex", "produce(\"lid\") { cuboid(1.0, 2.0, 3.0) }");
    assert_eq!(products[0].object.as_deref(), Some("lid"));
    assert!((volume(&products[0].mesh) - 6.0).abs() < 1e-9);

    let bricks = parts("blox", "Frame<1,2,3> brick; Display brick;");
    assert_eq!(bricks[0].object.as_deref(), Some("solution 1"));
    assert_eq!(bricks[0].mesh.triangles.len(), 12);
}

#[test]
fn points_are_where_the_parts_are() {
    let model = session("zomic", "blue 0").model();
    let ends = model.struts().next().unwrap().ends;
    let points: Vec<_> = model.points().collect();
    for (end, ball) in ends.into_iter().zip(model.parts()) {
        let vertices = &ball.mesh.vertices;
        let sum: DVec3 = vertices.iter().copied().map(DVec3::from).sum();
        let center = sum / vertices.len() as f64;
        assert!(center.distance(points[end].position.into()) < 1e-6);
    }

    let figure = session("geoscript", "let A, B = Point(); AB = 3;").model();
    let points: Vec<_> = figure.points().collect();
    assert_eq!([points[0].name, points[1].name], [Some("A"), Some("B")]);
    assert_ne!(points[0].position, points[1].position);
    assert_eq!(figure.parts().count(), 0);
}

#[test]
fn a_model_is_not_changed_by_later_inputs() {
    for (language, input) in [("eisenscript", "box"), ("zomic", "blue 0")] {
        let mut session = session(language, input);
        let before = session.model();
        let count = before.parts().count();
        session.compile("more", input).unwrap().run().unwrap();
        assert_eq!(before.parts().count(), count);
        assert!(session.model().parts().count() > count);
    }
}

#[test]
fn a_stream_has_all_that_the_json_scene_has() {
    // There are several batches of instances, each of several primitives.
    let script = "900 * { x 1 } r  chain
        rule r { box::shiny  { s 2 } triangle[0,0,0;1,0,0;0,1,0]  sphere }
        rule chain md 3 { mesh { z 1 rx 10 } chain }";
    let kept = session("eisenscript", script);
    let json = kept.export_to_vec("json").unwrap();
    let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let numbers = |value: &serde_json::Value| -> Option<Vec<f32>> {
        serde_json::from_value(value.clone()).unwrap()
    };

    for engine in [Engine::Interp, Engine::Jit] {
        let model = kept.model();
        let mut expected = json["instances"]
            .as_array()
            .unwrap()
            .iter()
            .zip(model.parts());
        let mut bands = 0;
        let compare = |instance: &Instance<'_>| {
            let (wanted, part) = expected.next().unwrap();
            let previous = instance.previous_matrix().map(Vec::from);
            let corners = instance.corners().map(|corners| corners.concat());
            assert_eq!(wanted["shape"], instance.name);
            assert_eq!(wanted["class"].as_str(), instance.class);
            assert_eq!(numbers(&wanted["matrix"]).unwrap(), instance.matrix);
            assert_eq!(numbers(&wanted["previous"]), previous);
            assert_eq!(numbers(&wanted["points"]), corners);
            assert_eq!(part.mesh, instance.mesh());
            bands += usize::from(previous.is_some());
            ControlFlow::Continue(())
        };

        let mut options = Options::default();
        options.engine = engine;
        let mut session = Session::new("eisenscript", options).unwrap();
        let program = session.compile("a.es", script).unwrap();
        program.stream(compare).unwrap();
        assert!(expected.next().is_none());
        assert!(bands > 0);
    }
}

#[test]
fn a_sink_that_stops_or_panics_ends_the_run_and_changes_nothing() {
    let mut session = session("eisenscript", "sphere");
    let summary = session.export_to_vec("summary").unwrap();
    for script in ["box", ENDLESS] {
        let program = session.compile("a.es", script).unwrap();
        let stopped = program.stream(|_| ControlFlow::Break(()));
        assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);

        let program = session.compile("a.es", script).unwrap();
        let panics = AssertUnwindSafe(|| program.stream(|_| panic!("in the sink")));
        assert!(catch_unwind(panics).is_err());
        assert_eq!(session.export_to_vec("summary").unwrap(), summary);
    }
}

#[test]
fn a_stream_heeds_the_time_limit() {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(50));
    let mut session = Session::new("eisenscript", options).unwrap();
    let program = session.compile("a.es", ENDLESS).unwrap();
    let error = program.stream(|_| ControlFlow::Continue(())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Script);
    assert!(error.to_string().contains("the time limit ran out"));
}

#[test]
fn a_handle_watches_and_cancels_until_it_is_reset() {
    let mut session = Session::new("eisenscript", Options::default()).unwrap();
    let handle = session.handle();
    assert_eq!(handle.progress(), None);

    let program = session.compile("a.es", ENDLESS).unwrap();
    thread::scope(|scope| {
        let run = scope.spawn(|| program.run_with_sink(|_| {}));
        let progress = loop {
            match handle.progress() {
                Some(progress) if progress.done > 0 => break progress,
                _ => thread::yield_now(),
            }
        };
        handle.cancel();
        assert_eq!(progress.unit, "instances");
        let error = run.join().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted);
    });

    assert_eq!(handle.progress(), None);
    assert!(session.compile("b.es", "box").is_err());
    handle.reset();
    session.compile("b.es", "box").unwrap().run().unwrap();
    assert_eq!(session.model().parts().count(), 1);
}

#[test]
fn diagnostics_come_from_compiling_and_from_running() {
    let mut session = Session::new("blox", Options::default()).unwrap();
    let program = session.compile("a.blox", "int zero = 0;\nprint(1 / zero);");
    let error = program.unwrap().run().unwrap_err();
    assert_eq!(place(&error.diagnostics()[0]).1, 2);

    let twice = "Set<Frame> all; Frame<1,1,1> cube;\nall.add(cube);\nall.add(cube); Display(all);";
    let program = session.compile("b.blox", twice).unwrap();
    assert_eq!(program.diagnostics(), []);
    program.run().unwrap();
    let (severity, line, _) = place(&session.diagnostics()[0]);
    assert_eq!((severity, line), (Severity::Warning, 3));

    let missing = session.compile_file("missing.blox").err().unwrap();
    assert_eq!(missing.diagnostics(), []);
}

#[test]
fn a_session_takes_the_dialect_the_frame_and_the_detail() {
    let extent = |session: Session, axis: usize| {
        let mesh = session.model().parts().next().unwrap().mesh;
        let coordinates = mesh.vertices.iter().map(|vertex| vertex[axis]);
        coordinates.fold(f64::MIN, f64::max)
    };
    let post = "produce(\"p\") { cylinder(5.0, 1.0) }";
    let mut options = Options::default();
    assert!(extent(session_with("simplex", options.clone(), post), 2) > 0.0);
    options.dialect = Some(Dialect::Original);
    assert_eq!(extent(session_with("simplex", options, post), 2), 0.0);

    let mut options = Options::default();
    options.defines = vec![("X".to_owned(), "0..8".to_owned())];
    options.frames = Some(5);
    options.frame = Some(3);
    let moved = session_with("eisenscript", options, "#define X 0\n{ x X } box");
    assert_eq!(extent(moved, 0), 7.0);

    let mut options = Options::default();
    options.detail = Some(5);
    let prism = session_with("eisenscript", options, "cylinder");
    let triangles = prism.model().parts().next().unwrap().mesh.triangles.len();
    assert!(triangles <= 4 * 5);
    assert_eq!(
        prism.export_to_vec("stl").unwrap().len(),
        84 + 50 * triangles
    );
}

#[test]
fn an_export_has_the_bytes_and_the_warnings_of_the_command() {
    let script = "3 * { x 0.5 } box  { y 5 } box";
    let folder = Folder::with("a.es", script);
    let session = session("eisenscript", script);
    let mut options = ExportOptions::default();
    options.solid = true;
    options.fit = Some(40.0);
    options.size = Some([40, 30]);
    for extension in ["stl", "3mf", "png", "json"] {
        let name = format!("a.{extension}");
        let report = session.export_with(folder.path(&name), &options).unwrap();
        let exported = folder.read(&name);
        let command = format!("run a.es --solid --fit 40 --size 40x30 -o {name}");
        let stderr = folder.polyvm(&command).ok().stderr;

        assert!(exported == folder.read(&name), "{name}");
        assert_eq!(report.paths, [folder.path(&name)]);
        assert!(report.messages.iter().all(|it| stderr.contains(it)));
        let is_in_pieces = report.messages.concat().contains("2 separate pieces");
        assert_eq!(is_in_pieces, extension != "json");
    }
}

#[test]
fn options_out_of_range_are_refused() {
    let folder = Folder::with("a.es", "box");
    let mistakes: [fn(&mut Job); 9] = [
        |job| job.options.frames = Some(0),
        |job| job.options.frame = Some(0),
        |job| job.options.detail = Some(2),
        |job| job.fps = 0,
        |job| job.export.size = Some([0, 10]),
        |job| job.export.fit = Some(10.0),
        |job| (job.export.solid, job.export.thickness) = (true, Some(f64::NAN)),
        |job| (job.seeds, job.turntable) = (Some(1..=2), true),
        |job| job.language = Some("lisp".to_owned()),
    ];
    for mistake in mistakes {
        let mut job = Job::new(folder.path("a.es"));
        job.outputs.push(folder.path("a.png"));
        mistake(&mut job);
        assert_eq!(job.run().unwrap_err().kind(), ErrorKind::Usage, "{job:?}");
    }
    assert_eq!(folder.names(), ["a.es"]);
}

#[test]
fn a_job_says_which_run_failed_and_where() {
    let folder = Folder::with("a.es", "bx");
    let mut job = Job::new(folder.path("a.es"));
    job.outputs.push(folder.path("a{seed}.stl"));
    job.seeds = Some(4..=5);
    let error = job.run().unwrap_err();
    assert!(error.to_string().starts_with("with seed 4:\nerror:"));
    assert_eq!(place(&error.diagnostics()[0]), (Severity::Error, 1, 1));
}

#[test]
fn the_example_programs_work() {
    let folder = Folder::with("a.es", "2 * { x 2 } box");
    let script = folder.path("a.es");
    let measured = measure::measure(&script).unwrap();
    assert_eq!(measured, "parts: 2, area: 12.0, points: 0, struts: 0");

    let movie = folder.path("a.gif");
    let mut job = turntable::turntable(&script, &movie);
    job.export.size = Some([16, 12]);
    assert_eq!(turntable::run_with_progress(job).unwrap().paths, [movie]);

    let job = turntable::turntable(&script, &folder.path("b.gif"));
    job.handle().cancel();
    let error = turntable::run_with_progress(job).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    assert_eq!(folder.names(), ["a.es", "a.gif"]);
}

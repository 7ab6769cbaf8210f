//! Runs a script of any language, and measures its model. Mistakes are reported on one line each.
//!
//! ```sh
//! cargo run --release --example measure -- examples/table.blox
//! ```

use std::env;
use std::path::Path;
use std::process::ExitCode;

use polyvm::{Diagnostic, Error, Mesh, Options, Session};

fn main() -> ExitCode {
    let Some(script) = env::args_os().nth(1) else {
        eprintln!("usage: measure SCRIPT");
        return ExitCode::FAILURE;
    };
    match measure(Path::new(&script)) {
        Ok(measurements) => {
            println!("{measurements}");
            return ExitCode::SUCCESS;
        }
        // An error that is not about the script, such as a missing file, has only its text.
        Err(error) if error.diagnostics().is_empty() => eprintln!("{error}"),
        Err(error) => error.diagnostics().iter().for_each(show),
    }
    ExitCode::FAILURE
}

pub fn measure(script: &Path) -> Result<String, Error> {
    let extension = script.extension().unwrap_or_default().to_string_lossy();
    let mut session = Session::new(&extension, Options::default())?;
    session.compile_file(script)?.run()?;
    session.diagnostics().iter().for_each(show);

    let model = session.model();
    let mut parts = 0;
    let mut area = 0.0;
    for part in model.parts() {
        parts += 1;
        area += surface_area(&part.mesh);
    }
    let points = model.points().count();
    let struts = model.struts().count();
    Ok(format!(
        "parts: {parts}, area: {area:.1}, points: {points}, struts: {struts}"
    ))
}

fn show(diagnostic: &Diagnostic) {
    if let Some(at) = &diagnostic.location {
        eprint!("{}:{}:{}: ", at.file.display(), at.line, at.column);
    }
    eprintln!("{:?}: {}", diagnostic.severity, diagnostic.message);
}

fn surface_area(mesh: &Mesh) -> f64 {
    let area = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| mesh.vertices[index as usize]);
        let u = [0, 1, 2].map(|axis| b[axis] - a[axis]);
        let v = [0, 1, 2].map(|axis| c[axis] - a[axis]);
        let [x, y, z] = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| u[i] * v[j] - u[j] * v[i]);
        x.hypot(y).hypot(z) / 2.0
    };
    mesh.triangles.iter().map(area).sum()
}

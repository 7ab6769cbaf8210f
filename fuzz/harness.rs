//! What the fuzz targets share. A finding is a panic, a crash, a hang, or bytecode that the verifier refuses.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use polyvm_compiler::{Compilation, Language, Options, Sources};
use polyvm_runtime::{Echo, Environment, Loader};
use polyvm_vm::{Control, Executable, Program, RunError, Stop, on_large_stack};

const PATIENCE: Duration = Duration::from_millis(20);

/// Does `work` with a control that soon asks it to stop.
pub fn briefly(work: impl FnOnce(Arc<Control>) + Send) {
    let (control, (done, wait)) = (Arc::<Control>::default(), mpsc::channel::<()>());
    let watched = control.clone();
    std::thread::spawn(move || {
        _ = wait.recv_timeout(PATIENCE);
        watched.stop(Stop::Interrupted);
    });
    on_large_stack(|| work(control));
    drop(done);
}

struct Interpreter(Arc<Control>);

impl Loader for Interpreter {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError> {
        Ok(Executable::new(program, None, self.0.clone())
            .expect("a front end makes valid bytecode"))
    }
}

pub fn compile_and_run(language: &str, source: &[u8]) {
    briefly(|control| {
        let (mut sources, options) = (Sources::default(), Options::default());
        let mut script = (polyvm_compiler::language_named(language).unwrap().open)(&options);
        let file = sources.add("fuzz", source).unwrap();
        let mut environment = Environment {
            loader: &Interpreter(control.clone()),
            threads: 1,
            control,
            progress: Arc::default(),
            echo: Echo::Nowhere,
            sink: None,
            keep_instances: false,
            debugger: None,
            max_solutions: options.max_solutions,
            max_display: options.max_display,
            notes: Vec::new(),
        };
        let compiled = script.compile(
            &mut Compilation::new(&mut sources, &options, polyvm_compiler::LANGUAGES),
            file,
        );
        let ran = compiled.and_then(|compiled| {
            Ok(script.run(
                environment.loader.load(compiled.program).unwrap(),
                &mut environment,
            )?)
        });
        ran.err()
            .into_iter()
            .flatten()
            .for_each(|error| drop(error.or_in(&sources, file).render(&sources, false)));
    });
}

//! What the fuzz targets share. A finding is a panic, a crash, a hang, or bytecode that the
//! verifier refuses.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use polyvm_compiler::{Compilation, Diagnostic, LANGUAGES, Options, Sources, language_named};
use polyvm_runtime::{Echo, Environment, Loader};
use polyvm_vm::{Control, Executable, FuncId, Program, RunError, Stop, Vm, on_large_stack};

/// Many random scripts never end, so each is stopped after this long. One that then goes on has a
/// loop that does not poll, which the fuzzer reports as a hang.
const TIME_LIMIT: Duration = Duration::from_millis(20);

/// Does `work` with a control that asks it to stop after [`TIME_LIMIT`].
pub fn briefly(work: impl FnOnce(Arc<Control>) + Send) {
    let control = Arc::<Control>::default();
    let timer_control = control.clone();
    // Closing the channel ends the timer's thread early.
    let (running, ended) = mpsc::channel::<()>();
    thread::spawn(move || {
        _ = ended.recv_timeout(TIME_LIMIT);
        timer_control.stop(Stop::Interrupted);
    });
    on_large_stack(|| work(control));
    drop(running);
}

/// Loads programs without the JIT, and panics if the verifier refuses one.
struct InterpreterLoader(Arc<Control>);

impl Loader for InterpreterLoader {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError> {
        let executable = Executable::new(program, None, self.0.clone());
        Ok(executable.expect("a front end makes valid bytecode"))
    }

    fn update(&self, _: &mut Vm, _: &Program, _: &[FuncId]) -> Result<Arc<Executable>, RunError> {
        unreachable!("a fuzzed script has only one input")
    }
}

/// Takes `source` as far as it goes, and renders its errors, since that can panic too.
pub fn compile_and_run(language: &str, source: &[u8]) {
    briefly(|control| {
        let options = Options::default();
        let mut sources = Sources::default();
        let mut script = (language_named(language).unwrap().open)(&options);
        let file = sources.add("fuzz", source).unwrap();

        let loader = InterpreterLoader(control.clone());
        let mut environment = Environment {
            loader: &loader,
            threads: 1,
            control,
            progress: Arc::default(),
            echo: Echo::Nowhere,
            keeps_printed_text: true,
            sink: None,
            keep: Default::default(),
            debugger: None,
            max_solutions: options.max_solutions,
            max_display: options.max_display,
            notes: Vec::new(),
        };

        let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
        let errors: Vec<Diagnostic> = match script.compile(&mut compilation, file) {
            Ok(compiled) => {
                let executable = script.load(compiled.program, &loader).unwrap();
                let result = script.run(executable, &mut environment);
                result.err().into_iter().collect()
            }
            Err(errors) => errors,
        };
        for error in errors {
            error.or_in(&sources, file).render(&sources, false);
        }
    });
}

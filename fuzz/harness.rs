//! What the fuzz targets for the front ends share. A finding is a panic, a crash, a hang, bytecode
//! that the verifier refuses, or a difference between the engines.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use polyvm_session::{Engine, Error, Options, Session};

/// Many random scripts never end, so the interpreter is stopped after this long. One that then goes
/// on has a loop that does not poll, which the fuzzer reports as a hang.
pub const TIME_LIMIT: Duration = Duration::from_millis(20);

/// The JIT runs only what the interpreter has finished, but must compile it first.
pub const JIT_TIME_LIMIT: Duration = Duration::from_secs(2);

/// What a script has made.
#[derive(Debug, PartialEq)]
struct Observation {
    notes: Vec<String>,
    summary: serde_json::Value,
    instances_hash: u64,
}

/// Runs `source` in the interpreter and with the JIT, and panics if they differ. Returns whether
/// they could be compared, which they cannot if either ran out of time.
pub fn compare_engines(language: &str, source: &[u8]) -> bool {
    let folder = tempfile::tempdir().expect("a folder for the script");
    let path = folder.path().join("fuzz");
    fs::write(&path, source).expect("room for the script");

    let mut outcomes = Vec::new();
    for (engine, limit) in [(Engine::Interp, TIME_LIMIT), (Engine::Jit, JIT_TIME_LIMIT)] {
        let outcome = observe(language, &path, engine, limit).map_err(|error| error.to_string());
        if let Err(message) = &outcome {
            assert!(!message.contains("a fault in polyvm"), "{message}");
            if message.contains("the time limit ran out") {
                return false;
            }
        }
        outcomes.push(outcome);
    }
    assert_eq!(outcomes[0], outcomes[1]);
    true
}

fn observe(
    language: &str,
    path: &Path,
    engine: Engine,
    time_limit: Duration,
) -> Result<Observation, Error> {
    let mut options = Options::default();
    options.engine = engine;
    options.threads = Some(NonZeroUsize::MIN);
    options.timeout = Some(time_limit);
    let mut session = Session::new(language, options)?;

    let hasher = Arc::new(Mutex::new(DefaultHasher::new()));
    let sink_hasher = hasher.clone();
    let notes = session.compile_file(path)?.run_with_sink(move |instance| {
        // As text, since the sign and payload of a NaN are the processor's choice.
        format!("{instance:?}").hash(&mut *sink_hasher.lock().unwrap());
    })?;
    let instances_hash = hasher.lock().unwrap().finish();

    let summary = session.export_to_vec("summary")?;
    let mut summary: serde_json::Value = serde_json::from_slice(&summary).expect("valid JSON");
    summary["jit_functions"].take();
    Ok(Observation {
        notes,
        summary,
        instances_hash,
    })
}

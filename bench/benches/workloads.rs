//! Times the front end and each engine on every workload, on one thread, beside the handwritten
//! programs.

use std::fs;
use std::num::NonZeroUsize;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use polyvm::{Engine, Options, Session};
use polyvm_bench::{handwritten, is_translation, many_rules, workload};

// Criterion's least number of samples, and short times, since one run can take a second.
const SAMPLE_COUNT: usize = 10;
const WARM_UP_TIME: Duration = Duration::from_millis(300);
const MEASUREMENT_TIME: Duration = Duration::from_secs(2);

/// A session on one thread, in the language that the extension of `name` tells.
fn session(name: &str, engine: Engine) -> Session {
    let mut options = Options::default();
    options.engine = engine;
    options.threads = NonZeroUsize::new(1);
    Session::new(name.rsplit('.').next().unwrap(), options).unwrap()
}

/// The name and the source of each workload, in order of name.
fn scripts() -> Vec<(String, String)> {
    let mut scripts = vec![("many-rules.es".to_owned(), many_rules(500))];
    for entry in fs::read_dir(workload("")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !is_translation(name.as_ref()) {
            let source = fs::read_to_string(workload(&name)).unwrap();
            scripts.push((name, source));
        }
    }
    scripts.sort();
    scripts
}

fn workloads(criterion: &mut Criterion) {
    for (name, source) in &scripts() {
        let mut group = criterion.benchmark_group(name);
        group
            .sample_size(SAMPLE_COUNT)
            .warm_up_time(WARM_UP_TIME)
            .measurement_time(MEASUREMENT_TIME);

        group.bench_function("front end", |b| {
            b.iter(|| drop(session(name, Engine::Interp).compile(name, source).unwrap()))
        });
        for (label, engine) in [
            ("interp", Engine::Interp),
            ("jit", Engine::Jit),
            ("auto", Engine::Auto),
        ] {
            let run = || {
                session(name, engine)
                    .compile(name, source)
                    .unwrap()
                    .run_to_summary()
                    .unwrap()
            };
            group.bench_function(label, |b| b.iter(run));
        }
        match name.as_str() {
            "menger.es" => {
                group.bench_function("handwritten", |b| b.iter(|| handwritten::sponge(5)));
            }
            "stochastic-coral.es" => {
                group.bench_function("handwritten", |b| b.iter(|| handwritten::coral(76)));
            }
            _ => {}
        }
    }
}

criterion_group!(benches, workloads);
criterion_main!(benches);

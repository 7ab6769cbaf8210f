//! The front end and both engines on each workload, on one thread, beside the handwritten programs.

use std::fs;
use std::num::NonZeroUsize;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use polyvm::{Engine, Options, Session};
use polyvm_bench::{handwritten, many_rules, workload};

fn session(name: &str, engine: Engine) -> Session {
    let mut options = Options::default();
    (options.engine, options.threads) = (engine, NonZeroUsize::new(1));
    Session::new(name.rsplit('.').next().unwrap(), options).unwrap()
}

fn workloads(criterion: &mut Criterion) {
    let names = fs::read_dir(workload(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut scripts: Vec<_> = names
        .map(|name| (fs::read_to_string(workload(&name)).unwrap(), name))
        .collect();
    scripts.retain(|(_, name)| !name.ends_with(".lua"));
    scripts.push((many_rules(500), "many-rules.es".to_owned()));
    scripts.sort_by(|a, b| a.1.cmp(&b.1));

    for (source, name) in &scripts {
        let mut group = criterion.benchmark_group(name);
        group
            .sample_size(10)
            .warm_up_time(Duration::from_millis(300))
            .measurement_time(Duration::from_secs(2));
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
                _ = group.bench_function("handwritten", |b| b.iter(|| handwritten::sponge(5)))
            }
            "stochastic-coral.es" => {
                _ = group.bench_function("handwritten", |b| b.iter(|| handwritten::coral(76)))
            }
            _ => {}
        }
    }
}

criterion_group!(benches, workloads);
criterion_main!(benches);

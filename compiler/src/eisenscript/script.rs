//! What the driver and the REPL ask of an EisenScript: to run it, and to tell of its state.

use std::path::Path;
use std::sync::Arc;

use glam::DAffine3;
use polyvm_runtime::eisenscript::{self, Randomness, State, Tables, Tally};
use polyvm_runtime::geometry::Rgba;
use polyvm_runtime::random::MersenneTwister;
use polyvm_runtime::text::{general, grouped};
use polyvm_runtime::{Content, Environment, Scene};
use polyvm_vm::Executable;

use super::snapshot::Snapshot;
use super::stages::SharedDebugger;
use super::{EisenScript, LANGUAGE, colors, lower, raytracer, settings};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Script, Snapshotter};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

impl Script for EisenScript {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let mut builder = Builder::new(compilation.options.debug);
        self.pending = self.lower(&mut builder, compilation, file)?;
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let debugger = SharedDebugger::take_from(environment);
        let mut lines = Vec::new();
        let mut tally: Option<Tally> = None;
        for mut stage in std::mem::take(&mut self.pending) {
            environment.debugger = debugger.clone().map(|it| Box::new(it) as _);
            let mut built =
                eisenscript::run(&executable, &stage.job, &mut self.settings, environment)?;
            self.settings.random.forget_seeds();
            stage.footprint.instances = built.tally.count;
            self.log.add(&stage.footprint, stage.input_start);

            lines.extend(stage.remarks);
            if stage.has_calls {
                tally.get_or_insert_default().merge(&built.tally);
            }
            // Each version of the script must stay small, so what grows is kept elsewhere.
            for run in std::mem::take(&mut built.runs) {
                self.runs.push_front_mut(run);
            }
            built.tables = Arc::default();
            self.model.extend(built);
        }
        lines.extend(tally.map(|tally| format!("built {}", tally.describe())));
        Ok(lines.join("\n"))
    }

    fn scene(&self) -> Scene {
        let mut model = self.model.clone();
        model.runs = self.runs.iter().cloned().collect();
        model.runs.reverse();
        model.tables = Arc::new(Tables {
            primitives: self.rules.read(|rules| rules.primitives.clone()),
            ..Tables::default()
        });
        model.uses_time = self.constants.uses_time;
        Scene {
            language: LANGUAGE.name,
            output: String::new(),
            sliders: [&self.preprocessor.sliders[..], &self.constants.sliders].concat(),
            content: Content::EisenScript(model),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn snapshotter(&self) -> Option<Snapshotter> {
        let before = self.clone();
        Some(Box::new(move |paused| {
            let mut scene = before.scene();
            if let (Content::EisenScript(model), Some(state)) =
                (&mut scene.content, paused.world.get::<State>())
            {
                model.extend(state.model_so_far(lower::paused_frame(paused)));
            }
            let mut constants = before.constants.clone();
            for (name, value) in lower::paused_parameters(paused) {
                constants.define(name, 0, value);
            }
            constants.finish_input();
            Ok(Box::new(Snapshot::new(
                scene,
                before.preprocessor.clone(),
                constants,
            )))
        }))
    }

    fn state(&self) -> StateView {
        let or_none = |names: Vec<&str>| {
            if names.is_empty() {
                "none".to_owned()
            } else {
                names.join(" ")
            }
        };
        let size = |size: f64| {
            if size == 0.0 {
                "off".to_owned()
            } else {
                size.to_string()
            }
        };

        let defines = self.preprocessor.names().map(String::as_str).collect();
        let max_objects = self.limits.max_objects.max(0).cast_unsigned();
        let recursion = if self.is_depth_first {
            "depth first"
        } else {
            "breadth first"
        };
        let mut view = StateView::from([
            ("model", self.model.tally.describe()),
            (
                "rules",
                self.rules.read(|rules| or_none(rules.defined().collect())),
            ),
            ("defines", or_none(defines)),
            ("maxdepth", self.limits.generations().to_string()),
            ("maxobjects", grouped(max_objects.into())),
            ("minsize", size(self.limits.min_size)),
            ("maxsize", size(self.limits.max_size)),
            ("recursion", recursion.to_owned()),
        ]);

        let binding = |(name, value)| format!("{name} = {}", general(value));
        let values: Vec<_> = self.constants.values().map(binding).collect();
        if !values.is_empty() {
            view.facts.push(("values".to_owned(), values.join(", ")));
        }
        view.numbers = lower::frame_numbers(DAffine3::IDENTITY.into(), Rgba::from_hex(0xff0000));
        view
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.preprocessor.names().cloned().collect();
        names.extend(self.constants.values().map(|(name, _)| name.to_owned()));
        self.rules.read(|rules| {
            names.extend(
                rules
                    .defined()
                    .chain(rules.shapes.names())
                    .map(str::to_owned),
            );
        });
        names
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        let last_word = before.split(['{', ' ']).rfind(|word| !word.is_empty())?;
        let words: Vec<_> = match last_word {
            "color" | "c" | "blend" | "background" => colors::names().chain(["random"]).collect(),
            "set" => [&settings::KEYS[..], &raytracer::KEYS].concat(),
            "colorpool" => vec!["randomhue", "randomrgb", "greyscale", "list:", "image:"],
            _ => return None,
        };
        Some(words.into_iter().map(str::to_owned).collect())
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId], folder: &Path) -> String {
        let edits = self.rules.read(|rules| rules.replaced.clone());
        self.log.transcript(edits, sources, inputs, folder)
    }

    fn reseed(&mut self, seed: u32) {
        self.seed = seed;
        self.log.reseed(seed);
        self.settings.random = Randomness::new(seed);
        self.preprocessor.random = MersenneTwister::new(seed);
    }
}

//! EisenScript, the language of Structure Synth.

mod analysis;
mod ast;
mod census;
mod colors;
mod lexer;
mod lower;
mod parser;
mod preprocess;
mod rules;
mod settings;
mod step;

use std::sync::Arc;

use polyvm_runtime::eisenscript::{self, Job, Model, Randomness, Settings};
use polyvm_runtime::random::Twister;
use polyvm_runtime::text::{grouped, listed};
use polyvm_runtime::{Content, Environment, ModelKind, Scene};
use polyvm_vm::Executable;

use self::analysis::Analysis;
use self::ast::{Input, Statement, actions};
use self::preprocess::{Mapped, Preprocessor};
use self::rules::Rules;
use self::settings::Limits;
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Link, Options, Script, Topic};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

pub(crate) static LANGUAGE: Language = Language {
    name: "eisenscript",
    title: "EisenScript",
    extension: "es",
    line_comment: "//",
    model_kind: ModelKind::Parts,
    open: |options| Box::new(EisenScript::new(options)),
    is_unfinished: |text| match parser::parse(
        &Mapped::verbatim(text, 0),
        &mut Default::default(),
        &mut Sources::default(),
    ) {
        Ok((_, is_in_comment)) => is_in_comment,
        // A define is not expanded here, so what follows it may be misread; the braces still tell.
        Err(error) => {
            error.is_unfinished() || text.matches('{').count() > text.matches('}').count()
        }
    },
    topics: || Topic::parse_all(include_str!("help.txt")),
    link: Some(|builder, cx, file| {
        EisenScript::new(cx.options)
            .lower(builder, cx, file)
            .map(Link::SeededModel)
    }),
};

#[derive(Clone)]
pub(crate) struct EisenScript {
    preprocessor: Preprocessor,
    rules: Rules,
    limits: Limits,
    is_depth_first: bool,
    settings: Settings,
    growth: Model,
    /// The input that was compiled last, the rules that it defines, and whether it calls anything.
    next: Option<(Job, Vec<String>, bool)>,
}

impl EisenScript {
    pub fn new(options: &Options) -> Self {
        Self {
            preprocessor: Preprocessor::new(options.seed),
            rules: Rules::default(),
            limits: Limits::default(),
            is_depth_first: false,
            settings: Settings::new(options.seed),
            growth: Model::default(),
            next: None,
        }
    }

    /// Adds the functions of one input to `builder`.
    pub fn lower(
        &mut self,
        builder: &mut Builder,
        cx: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Job, Vec<Diagnostic>> {
        let text = self.preprocessor.run(cx, file)?;
        let (
            Input {
                definitions,
                start,
                is_depth_first,
            },
            _,
        ) = parser::parse(&text, &mut self.rules.names, cx.sources)?;
        let mut errors: Vec<_> = bad_sets(&start).collect();
        let in_rules = definitions
            .iter()
            .flat_map(|definition| bad_sets(&definition.body));
        cx.warnings.extend(in_rules.map(|error| {
            error
                .into_warning()
                .help("this is an error if the rule runs")
        }));
        let named = |definition: &ast::Definition| {
            format!("`{}`", self.rules.names.spelling(definition.name.name))
        };
        let mut defined: Vec<_> = definitions
            .iter()
            .filter(|_| cx.options.interactive)
            .map(named)
            .collect();
        defined.dedup();
        self.rules.define(definitions)?;
        self.is_depth_first |= is_depth_first;

        let unknown = self.rules.resolve(&start);
        let analysis = Analysis::new(
            &self.rules,
            &start,
            self.is_depth_first,
            self.limits,
            &self.settings,
        );
        for (name, error) in unknown {
            // In a conversation, a rule may call one that is yet to be typed.
            if !cx.options.interactive || analysis.is_reachable(name) {
                errors.push(error);
            } else if cx.sources.file_of(error.span()) == Some(file) {
                cx.warnings
                    .push(error.into_warning().help("define it before this rule runs"));
            }
        }
        if !errors.is_empty() {
            errors.sort_by_key(Diagnostic::span);
            return Err(errors);
        }

        let mut census = if cx.options.in_order {
            None
        } else {
            census::take(&analysis)
        };
        if let Some(census) = census.as_mut().filter(|_| builder.is_debugging) {
            census.sharing = None;
        }
        let job = lower::lower(builder, &analysis, census.as_ref(), cx.options.in_order);
        self.limits = analysis.limits;
        self.next = Some((job.clone(), defined, actions(&start).next().is_some()));
        Ok(job)
    }
}

fn bad_sets(body: &[Statement]) -> impl Iterator<Item = Diagnostic> {
    body.iter().filter_map(|statement| {
        if let Statement::Set(_, Err(error)) = statement {
            Some(error.clone())
        } else {
            None
        }
    })
}

impl Script for EisenScript {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let mut builder = Builder::new(compilation.options.debug);
        self.lower(&mut builder, compilation, file)?;
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let (job, defined, has_calls) = self.next.take().expect("an input has been compiled");
        let built = eisenscript::run(&executable, &job, &mut self.settings, environment)?;
        let answer = match (has_calls, defined.as_slice()) {
            (true, _) => format!("built {}", built.tally.describe()),
            (false, []) => String::new(),
            (false, rules) => format!("defined {}", listed(rules, "and")),
        };
        self.growth.extend(built);
        Ok(answer)
    }

    fn scene(&self) -> Scene {
        let mut growth = self.growth.clone();
        growth.sliders.clone_from(&self.preprocessor.sliders);
        Scene {
            language: LANGUAGE.name,
            output: String::new(),
            content: Content::EisenScript(growth),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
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
        StateView::from([
            ("model", self.growth.tally.describe()),
            ("rules", or_none(self.rules.defined().collect())),
            (
                "defines",
                or_none(self.preprocessor.names().map(String::as_str).collect()),
            ),
            ("maxdepth", self.limits.generations().to_string()),
            (
                "maxobjects",
                grouped(self.limits.max_objects.max(0).cast_unsigned().into()),
            ),
            ("minsize", size(self.limits.min_size)),
            ("maxsize", size(self.limits.max_size)),
            (
                "recursion",
                if self.is_depth_first {
                    "depth first"
                } else {
                    "breadth first"
                }
                .to_owned(),
            ),
        ])
    }

    fn names(&self) -> Vec<String> {
        self.rules
            .defined()
            .map(str::to_owned)
            .chain(self.preprocessor.names().cloned())
            .collect()
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        let words: Vec<_> = match before
            .split(['{', ' '])
            .rfind(|word| !word.is_empty())
            .unwrap_or("")
        {
            "color" | "c" | "blend" | "background" => colors::names().chain(["random"]).collect(),
            "set" => settings::KEYS.split(' ').collect(),
            "colorpool" => vec!["randomhue", "randomrgb", "greyscale", "list:", "image:"],
            _ => return None,
        };
        Some(words.into_iter().map(str::to_owned).collect())
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        // In one file, a rule that was replaced would be an alternative instead.
        self.rules.replaced.apply(sources, inputs)
    }

    fn has_replacements(&self) -> bool {
        self.rules.replaced.has_removals()
    }

    fn reseed(&mut self, seed: u32) {
        (self.settings.random, self.preprocessor.random) =
            (Randomness::new(seed), Twister::new(seed));
    }
}

//! EisenScript, the language of Structure Synth.
//!
//! An input passes through these modules in turn:
//!
//! 1. `preprocess` expands defines and includes.
//! 2. `lexer` and `parser` read the `constants` and build the `ast`, folding each
//!    `expr` and `list` as far as it is constant.
//! 3. `rules` resolves names, and `analysis` finds what the reachable rules use.
//! 4. `census` tries to prove that the script may run depth first.
//! 5. `lower` emits bytecode, with direct calls if the census succeeded and queued calls if not.

mod analysis;
mod ast;
mod call_graph;
mod census;
mod colors;
mod constants;
mod defines;
mod expr;
mod lexer;
mod list;
mod lower;
mod mapped_text;
mod parentheses;
mod parser;
mod preprocess;
mod raytracer;
mod rules;
mod settings;
mod shapes;
mod step;

use std::sync::Arc;

use polyvm_runtime::eisenscript::{self, Job, Model, Randomness, Settings};
use polyvm_runtime::random::MersenneTwister;
use polyvm_runtime::text::{general, grouped, listed};
use polyvm_runtime::{Content, Environment, ModelKind, Scene};
use polyvm_vm::Executable;

use self::analysis::Analysis;
use self::ast::{Definition, Name, Statement, actions, statements};
use self::constants::Constants;
use self::mapped_text::MappedText;
use self::preprocess::Preprocessor;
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
    is_unfinished,
    topics: || Topic::parse_all(include_str!("help.txt")),
    link: Some(|builder, cx, file| {
        EisenScript::new(cx.options)
            .lower(builder, cx, file)
            .map(Link::SeededModel)
    }),
};

fn is_unfinished(text: &str) -> bool {
    let verbatim = MappedText::verbatim(text, 0);
    let mut constants = Constants::default();
    match parser::parse(
        &verbatim,
        &mut Default::default(),
        &mut constants,
        &mut Sources::default(),
    ) {
        Ok(input) => input.ends_in_comment,
        // Defines and constants are not known here, so text that uses one may fail too early.
        // Counting braces still shows whether a block is open.
        Err(error) => {
            error.is_unfinished() || text.matches('{').count() > text.matches('}').count()
        }
    }
}

/// An input that has been compiled but has not run yet.
#[derive(Clone)]
struct PendingInput {
    job: Job,
    /// The constants and rules that it defines, each in backticks, for the REPL's answer.
    defined: Vec<String>,
    has_calls: bool,
}

/// A script: everything that lasts from one input to the next.
#[derive(Clone)]
pub(crate) struct EisenScript {
    preprocessor: Preprocessor,
    constants: Constants,
    rules: Rules,
    limits: Limits,
    is_depth_first: bool,
    settings: Settings,
    /// All that the inputs have built.
    model: Model,
    pending: Option<PendingInput>,
}

impl EisenScript {
    pub fn new(options: &Options) -> Self {
        Self {
            preprocessor: Preprocessor::new(options.seed),
            constants: Constants::default(),
            rules: Rules::default(),
            limits: Limits::default(),
            is_depth_first: false,
            settings: Settings::new(options.seed),
            model: Model::default(),
            pending: None,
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
        for (shape, span) in shapes::load_all(&std::mem::take(&mut self.preprocessor.shapes), cx)? {
            self.rules.define_shape(shape, span)?;
        }
        self.lower_text(builder, cx, file, &text).map_err(|errors| {
            let explain = |(at, error)| match at {
                ..Diagnostic::MAX_SHOWN => name_the_define(error, &text, cx.sources),
                _ => error,
            };
            errors.into_iter().enumerate().map(explain).collect()
        })
    }

    /// Adds the functions of the preprocessed `text` of `file` to `builder`.
    fn lower_text(
        &mut self,
        builder: &mut Builder,
        cx: &mut Compilation<'_>,
        file: FileId,
        text: &MappedText,
    ) -> Result<Job, Vec<Diagnostic>> {
        self.constants
            .begin_input(cx.options.frame, cx.options.frames);
        let constants = parser::directives(text, &mut self.constants, cx.options)?;
        let input = parser::parse(text, &mut self.rules.names, &mut self.constants, cx.sources)?;
        self.constants.finish_input();
        let start = input.start;

        // A bad `set` at the top level is sure to run. One in a rule may not.
        let mut errors: Vec<_> = bad_sets(&start).collect();
        for definition in &input.definitions {
            for error in bad_sets(&definition.body) {
                cx.warnings.push(
                    error
                        .into_warning()
                        .help("this is an error if the rule runs"),
                );
            }
        }

        let defined = if cx.options.interactive {
            self.quoted_names(&constants, &input.definitions)
        } else {
            Vec::new()
        };
        self.rules.define(input.definitions)?;
        self.is_depth_first |= input.is_depth_first;

        let unknown = self.rules.resolve(&start);
        let primitives = (!cx.options.uses_repl_rules()).then_some(&self.rules.primitives[..]);
        cx.warnings.extend(input.raytracer.warnings(primitives));
        let analysis = Analysis::new(
            &self.rules,
            &start,
            self.is_depth_first,
            self.limits,
            &self.settings,
        );
        for (name, error) in unknown {
            // In the REPL, a rule may call one that is yet to be typed.
            if !cx.options.interactive || analysis.is_reachable(name) {
                errors.push(error);
            } else if cx.sources.file_of(error.span()) == Some(file) {
                cx.warnings
                    .push(error.into_warning().help("define it before this rule runs"));
            }
        }
        for (caller, error) in self.rules.wrong_calls(&start) {
            // In the REPL, a rule may be redefined with other parameters before its callers are.
            let may_run = |rule: Name| !cx.options.interactive || analysis.is_reachable(rule);
            if caller.is_none_or(may_run) {
                errors.push(error);
            } else if cx.sources.file_of(error.span()) == Some(file) {
                let help = "this is an error if the rule runs";
                cx.warnings.push(error.into_warning().help(help));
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
        // The debugger follows one thread, which must therefore do all the work.
        if builder.is_debugging
            && let Some(census) = &mut census
        {
            census.sharing = None;
        }

        let job = lower::lower(builder, &analysis, census.as_ref(), cx.options);
        self.limits = analysis.limits;
        self.pending = Some(PendingInput {
            job: job.clone(),
            defined,
            has_calls: actions(&start).next().is_some(),
        });
        Ok(job)
    }

    /// `constants` and the names of `definitions`, in backticks. Adjacent alternatives are named
    /// once.
    fn quoted_names(&self, constants: &[String], definitions: &[Definition]) -> Vec<String> {
        let mut names: Vec<_> = constants.iter().map(|name| format!("`{name}`")).collect();
        for definition in definitions {
            names.push(format!(
                "`{}`",
                self.rules.names.spelling(definition.name.name)
            ));
        }
        names.dedup();
        names
    }
}

/// The errors of the `set` commands in `body` that cannot be carried out.
fn bad_sets(body: &[Statement]) -> impl Iterator<Item = Diagnostic> {
    statements(body).filter_map(|statement| {
        if let Statement::Set(_, Err(error)) = statement {
            Some(error.clone())
        } else {
            None
        }
    })
}

/// Adds to `error` the name of a define that has changed the text at which it points.
fn name_the_define(error: Diagnostic, text: &MappedText, sources: &Sources) -> Diagnostic {
    let name = text
        .replacement_in(error.span())
        .map(|span| sources.slice(span));
    match name.filter(|name| !name.starts_with("random[")) {
        Some(name) => error.help(format!(
            "the define `{name}` was replaced here; outside parentheses, that happens even \
             inside a word"
        )),
        None => error,
    }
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
        let input = self.pending.take().expect("an input has been compiled");
        let built = eisenscript::run(&executable, &input.job, &mut self.settings, environment)?;

        let answer = if input.has_calls {
            format!("built {}", built.tally.describe())
        } else if input.defined.is_empty() {
            String::new()
        } else {
            format!("defined {}", listed(&input.defined, "and"))
        };
        self.model.extend(built);
        Ok(answer)
    }

    fn scene(&self) -> Scene {
        let mut model = self.model.clone();
        model.sliders = [&self.preprocessor.sliders[..], &self.constants.sliders].concat();
        model.uses_time = self.constants.uses_time;
        Scene {
            language: LANGUAGE.name,
            output: String::new(),
            content: Content::EisenScript(model),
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

        let defines = self.preprocessor.names().map(String::as_str).collect();
        let max_objects = self.limits.max_objects.max(0).cast_unsigned();
        let recursion = if self.is_depth_first {
            "depth first"
        } else {
            "breadth first"
        };
        let mut view = StateView::from([
            ("model", self.model.tally.describe()),
            ("rules", or_none(self.rules.defined().collect())),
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
        view
    }

    fn names(&self) -> Vec<String> {
        self.rules
            .defined()
            .chain(self.constants.values().map(|(name, _)| name))
            .chain(self.rules.shapes.names())
            .map(str::to_owned)
            .chain(self.preprocessor.names().cloned())
            .collect()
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

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        // In one file, a rule that was replaced would be an alternative instead.
        self.rules.replaced.apply(sources, inputs)
    }

    fn has_replacements(&self) -> bool {
        self.rules.replaced.has_removals()
    }

    fn reseed(&mut self, seed: u32) {
        self.settings.random = Randomness::new(seed);
        self.preprocessor.random = MersenneTwister::new(seed);
    }
}

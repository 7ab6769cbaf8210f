//! EisenScript, the language of Structure Synth.
//!
//! An input passes through these modules in turn:
//!
//! 1. `preprocess` expands defines and includes. The other steps take each of its `stages` in turn.
//! 2. `lexer` and `parser` read the `constants` and build the `ast`, folding each
//!    `expr` and `list` as far as it is constant.
//! 3. `rules` resolves names, and `analysis` finds what the reachable rules use.
//! 4. `census` tries to prove that the script may run depth first.
//! 5. `lower` emits bytecode, with direct calls if the census succeeded and queued calls if not.

mod analysis;
mod ast;
mod call_graph;
mod call_sites;
mod census;
mod colors;
mod constants;
mod defines;
mod emptiness;
mod explain;
mod expr;
mod index;
mod lexer;
mod list;
mod lower;
mod mapped_text;
mod mistakes;
mod name_map;
mod overrides;
mod parentheses;
mod parser;
mod preprocess;
mod primitives;
mod raytracer;
mod rules;
mod script;
mod settings;
mod shapes;
mod shared_rules;
mod snapshot;
mod stages;
mod step;
mod transcript;

use polyvm_runtime::ModelKind;
use polyvm_runtime::eisenscript::{Job, Model, Settings};
use polyvm_runtime::geometry::KeptRun;
use polyvm_runtime::text::listed;
use rpds::ListSync;

use self::analysis::{Analysis, LastingFeatures};
use self::ast::{Name, Statement, actions, statements};
use self::constants::Constants;
use self::explain::explain;
use self::mapped_text::MappedText;
use self::mistakes::Mistakes;
use self::preprocess::Preprocessor;
use self::rules::{Redefinition, Rules};
use self::settings::Limits;
use self::shared_rules::SharedRules;
use self::stages::{Stage, StagePlace};
use self::transcript::{Footprint, StageLog};
use crate::codegen::Builder;
use crate::language::{Compilation, Language, Link, Options, Topic};
use crate::language_options::LanguageOption;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

pub(crate) static LANGUAGE: Language = Language {
    name: "eisenscript",
    title: "EisenScript",
    extension: "es",
    line_comment: "//",
    model_kind: ModelKind::Parts,
    options: &[LanguageOption::Defines, LanguageOption::Detail],
    open: |options| Box::new(EisenScript::new(options)),
    is_unfinished,
    topics: || Topic::parse_all(include_str!("help.txt")),
    index: index::index,
    link: Some(|builder, cx, file| {
        let stages = EisenScript::new(cx.options).lower(builder, cx, file)?;
        let jobs = stages.into_iter().map(|stage| stage.job);
        Ok(Link::SeededModel(jobs.collect()))
    }),
};

fn is_unfinished(text: &str) -> bool {
    let verbatim = MappedText::verbatim(text, 0);
    let mut constants = Constants::default();
    let mut mistakes = Mistakes::default();
    let input = parser::parse(
        &verbatim,
        &mut Default::default(),
        &mut constants,
        &mut Sources::default(),
        &mut mistakes,
    );
    match mistakes.into_errors().first() {
        None => input.ends_in_comment,
        // Defines and constants are not known here, so text that uses one may fail too early.
        // Counting braces still shows whether a block is open.
        Some(error) => {
            error.is_unfinished() || text.matches('{').count() > text.matches('}').count()
        }
    }
}

/// A stage that has been compiled but has not run yet.
#[derive(Clone)]
struct PendingStage {
    job: Job,
    /// Where its input starts, if it is the first stage of that.
    input_start: Option<u32>,
    footprint: Footprint,
    /// What the analysis of the next stage cannot learn from the settings, as this has yet to run.
    lasting: LastingFeatures,
    /// What the REPL says of its definitions, one remark to a line.
    remarks: Vec<String>,
    has_calls: bool,
}

/// A script: everything that lasts from one input to the next.
#[derive(Clone)]
pub(crate) struct EisenScript {
    preprocessor: Preprocessor,
    constants: Constants,
    rules: SharedRules,
    limits: Limits,
    is_depth_first: bool,
    settings: Settings,
    /// The counts and settings that the inputs have left. The scene fills in the rest.
    model: Model,
    /// What each input has kept of its instances, newest first.
    runs: ListSync<KeptRun>,
    /// The seed of the `rand`s in directives.
    seed: u32,
    log: StageLog,
    pending: Vec<PendingStage>,
}

impl EisenScript {
    pub fn new(options: &Options) -> Self {
        Self {
            preprocessor: Preprocessor::new(options.seed),
            constants: Constants::default(),
            rules: SharedRules::default(),
            limits: Limits::default(),
            is_depth_first: false,
            settings: Settings::new(options.seed),
            model: Model::default(),
            runs: ListSync::default(),
            seed: options.seed,
            log: StageLog::new(options.seed),
            pending: Vec::new(),
        }
    }

    /// Adds the functions of one input to `builder`.
    fn lower(
        &mut self,
        builder: &mut Builder,
        cx: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Vec<PendingStage>, Vec<Diagnostic>> {
        let stages = self.preprocessor.run(cx, file)?;
        let mut lowered: Vec<PendingStage> = Vec::new();
        for (index, stage) in stages.iter().enumerate() {
            let place = StagePlace {
                file,
                is_first: index == 0,
                is_last: index + 1 == stages.len(),
                inherited: lowered.last().map(|it| it.lasting).unwrap_or_default(),
            };
            let mut shared = self.rules.clone();
            let result = shared.change(|rules| self.lower_stage(rules, builder, cx, stage, place));
            self.rules = shared;
            let explain = |errors| explain(errors, &stage.text, &self.preprocessor, cx.sources);
            lowered.push(result.map_err(explain)?);
        }
        Ok(lowered)
    }

    /// Adds the functions of one stage to `builder`.
    fn lower_stage(
        &mut self,
        rules: &mut Rules,
        builder: &mut Builder,
        cx: &mut Compilation<'_>,
        stage: &Stage,
        place: StagePlace,
    ) -> Result<PendingStage, Vec<Diagnostic>> {
        let text = &stage.text;
        let file = place.file;
        let (_, input_start) = cx.sources.text(file);
        let mut mistakes = Mistakes::default();
        let mut replaces_shape = false;
        for (shape, span) in shapes::load_all(&stage.shapes, cx, &mut mistakes) {
            replaces_shape |= rules.shapes.get(&shape.name).is_some();
            if let Err(error) = rules.define_shape(shape, span) {
                mistakes.report(error);
            }
        }
        self.seed = stage.seed.unwrap_or(self.seed);
        self.constants
            .begin_input(cx.options.frame, cx.options.frames);
        let constants = parser::directives(
            text,
            &mut self.constants,
            cx.options,
            self.seed,
            &mut mistakes,
        )?;
        let mut input = parser::parse(
            text,
            &mut rules.names,
            &mut self.constants,
            cx.sources,
            &mut mistakes,
        );
        if let Some(index) = &mut cx.index {
            index::note_input(
                index,
                text,
                &input,
                &rules.names,
                &self.constants,
                cx.sources,
            );
        }
        self.constants.finish_input();
        let is_final = place.is_last && !cx.options.interactive;
        if cx.options.records_sources {
            call_sites::separate(&mut input, rules, !is_final);
        }
        let start = input.start;

        // A bad `set` at the top level is sure to run. One in a rule may not.
        bad_sets(&start).for_each(|error| mistakes.report(error));
        for definition in &input.definitions {
            for error in bad_sets(&definition.body) {
                cx.warnings.push(
                    error
                        .into_warning()
                        .help("this is an error if the rule runs"),
                );
            }
        }

        let mut definitions = input.definitions.iter();
        let replaces_used_rule = definitions.any(|it| rules.has_run(it.name.name));
        let joins_from = if cx.options.uses_repl_rules() {
            0
        } else {
            input_start
        };
        let defined = rules.define(input.definitions, joins_from, &mut mistakes);
        self.is_depth_first |= input.is_depth_first;

        let involved = rules.involved(&start, &defined);
        let unknown = rules.resolve(&start, &involved);
        let wrong_calls = rules.wrong_calls(&start, &involved, &mistakes);
        if !mistakes.is_empty() {
            // A tree with gaps cannot show which rules may run, and if more is to come, only those
            // count.
            if place.is_last && !cx.options.uses_repl_rules() {
                unknown
                    .into_iter()
                    .for_each(|(_, error)| mistakes.report(error));
                wrong_calls
                    .into_iter()
                    .for_each(|(_, error)| mistakes.report(error));
            }
            return Err(mistakes.into_errors());
        }

        let primitives = (!cx.options.uses_repl_rules()).then_some(&rules.primitives[..]);
        cx.warnings.extend(input.raytracer.warnings(primitives));
        let mut analysis = Analysis::new(
            rules,
            &start,
            self.is_depth_first,
            self.limits,
            &self.settings,
        );
        analysis.features.inherit(place.inherited);
        for (name, error) in unknown {
            // A rule may call one that a later input or stage is to define.
            if is_final || analysis.is_reachable(name) {
                mistakes.report(error);
            } else if place.is_last && cx.sources.file_of(error.span()) == Some(file) {
                cx.warnings
                    .push(error.into_warning().help("define it before this rule runs"));
            }
        }
        for (caller, error) in wrong_calls {
            // Likewise, a rule may be redefined with other parameters before its callers are.
            let may_run = |rule: Name| is_final || analysis.is_reachable(rule);
            if caller.is_none_or(may_run) {
                mistakes.report(error);
            } else if place.is_last && cx.sources.file_of(error.span()) == Some(file) {
                let help = "this is an error if the rule runs";
                cx.warnings.push(error.into_warning().help(help));
            }
        }
        if !mistakes.is_empty() {
            return Err(mistakes.into_errors());
        }

        if place.is_first && is_final {
            let warning = emptiness::warning(&analysis, defined.iter().map(|&(name, _)| name));
            cx.warnings
                .extend(warning.map(|it| it.or_in(cx.sources, file)));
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

        let mut job = lower::lower(builder, &analysis, census.as_ref(), cx.options);
        job.seed = stage.seed;
        self.limits = analysis.limits;
        let has_calls = actions(&start).next().is_some();
        let mut footprint = Footprint::new(&analysis, census.is_some());
        footprint.redefines = replaces_shape || replaces_used_rule;
        let lasting = analysis.features.lasting();
        if !is_final {
            for name in analysis.reachable {
                // A later definition will have the name itself, and not one of its aliases.
                let own_name = rules.names.get(rules.names.spelling(name));
                rules.set_has_run(own_name.unwrap_or(name), true);
            }
        }
        let mut remarks = Vec::new();
        if cx.options.interactive && place.is_first && place.is_last {
            remarks = describe_definitions(rules, &constants, &defined, has_calls, cx.options);
        }
        Ok(PendingStage {
            job,
            input_start: place.is_first.then_some(input_start),
            footprint,
            lasting,
            remarks,
            has_calls,
        })
    }
}

/// What the REPL says of the `constants` and rules that an input has `defined`. One that builds
/// something is not told of new names, and a whole file is expected to replace what it defines.
fn describe_definitions(
    rules: &Rules,
    constants: &[String],
    defined: &[(Name, Redefinition)],
    has_calls: bool,
    options: &Options,
) -> Vec<String> {
    let mut new: Vec<_> = constants.iter().map(|name| format!("`{name}`")).collect();
    let mut remarks = Vec::new();
    for &(rule, redefinition) in defined {
        let name = format!("`{}`", rules.names.spelling(rule));
        let count = rules.alternatives(rule).len();
        match redefinition {
            Redefinition::Added(_) => {
                remarks.push(format!(
                    "added to {name}, which now has {count} alternatives"
                ));
            }
            Redefinition::Replaced if !options.whole_file => {
                remarks.push(format!("replaced {name}"))
            }
            Redefinition::New | Redefinition::Replaced => new.push(name),
        }
    }
    new.dedup();
    if !has_calls && !new.is_empty() {
        remarks.insert(0, format!("defined {}", listed(&new, "and")));
    }
    remarks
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

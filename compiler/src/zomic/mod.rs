//! Zomic, the turtle language of vZome.

mod ast;
mod emptiness;
mod index;
mod lower;
mod parser;

use std::path::Path;
use std::sync::Arc;

use polyvm_runtime::text::counted;
use polyvm_runtime::zomic::{
    Axis, AxisColor, MILLIMETRES_PER_UNIT, Point, Route, SharedModel, State, Turtle, Zome,
    ZomeModel,
};
use polyvm_runtime::{Content, Environment, ModelKind, Scene, World, imports};
use polyvm_vm::{Executable, Fault, FuncId, RunError, Vm};
use rpds::HashTrieMapSync;

use self::ast::Statement;
use self::lower::NumericForm;
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Link, Navigator, Script, Snapshotter, Topic};
use crate::language_options::LanguageOption;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::habits::Habits;
use crate::syntax::source::{FileId, Sources};
use crate::transcript::Edits;

pub(crate) static LANGUAGE: Language = Language {
    name: "zomic",
    title: "Zomic",
    extension: "zomic",
    line_comment: "//",
    model_kind: ModelKind::Parts,
    options: &[LanguageOption::Detail],
    open: |_| Box::new(Zomic::default()),
    is_unfinished: |text| {
        let (_, errors) = parser::parse(text, 0);
        errors.first().is_some_and(Diagnostic::is_unfinished)
    },
    topics: || Topic::parse_all(include_str!("help.txt")),
    index: index::index,
    link: Some(link),
};

static HABITS: Habits = Habits::new(include_str!("habits.txt"));

/// The mark that every script starts with.
const ORIGIN: &str = "origin";

/// A Zomic script, with the state that earlier inputs have left.
#[derive(Clone, Default)]
struct Zomic {
    model: SharedModel,
    turtle: Turtle,
    /// The places that `label` and `:mark` have named.
    marks: HashTrieMapSync<String, Point>,
    /// The `label` statements that stand for `:mark` in a saved script.
    mark_labels: Edits,
    /// Where the text of the last input ends.
    input_end: Option<u32>,
    /// The input that was compiled last. Its tree is kept in case it must be lowered again.
    next: Option<(Arc<Statement>, FuncId)>,
    is_interactive: bool,
    /// For [`Zome::shows_axes`].
    shows_axes: bool,
    /// The last note on parts that meshes leave out, so that the REPL does not repeat it.
    lost_parts: Option<String>,
}

impl Zomic {
    /// Runs `main`. If it fails, the turtle stays as it was, but the struts that it built remain.
    fn execute(
        &mut self,
        executable: Arc<Executable>,
        main: FuncId,
        environment: &mut Environment<'_>,
    ) -> Result<(), RunError> {
        self.turtle = self.model.extend(|model| {
            let state = State {
                model: std::mem::take(model),
                turtle: self.turtle.clone(),
                ..State::default()
            };
            let mut vm = Vm::new(executable, World::new(environment).with(state));
            vm.set_debugger(environment.debugger.take());
            let ran = vm.call(main, &[]).map(drop);
            let state = vm.host_mut::<World>().take::<State>();
            *model = state.model;
            for (name, location) in state.labels {
                self.marks.insert_mut(name, location);
            }
            ran.map(|()| state.turtle)
        })?;
        Ok(())
    }

    fn zome(&self) -> Zome {
        Zome {
            model: self.model.get(),
            turtle: self.turtle.clone(),
            shows_axes: self.shows_axes,
            has_real_parts: false,
        }
    }

    /// Tells the REPL's user what has changed since the turtle was `before` and the model had that
    /// many balls and struts.
    fn changes(&self, before: &Turtle, (balls, struts): (usize, usize)) -> String {
        let now = &self.turtle;
        let model = self.model.get();
        let new_balls = (model.ball_count() - balls) as u64;
        let new_struts = (model.struts().len() - struts) as u64;

        let mut changes = Vec::new();
        if new_struts > 0 {
            let balls = counted(new_balls, "ball");
            let struts = counted(new_struts, "strut");
            changes.push(format!("added {balls} and {struts}"));
        }
        if now.location != before.location {
            changes.push(format!("at {}", now.location_text()));
        }
        if now.orientation != before.orientation {
            changes.push(format!("orientation {}", now.orientation_text()));
        }
        if now.scale != before.scale {
            changes.push(format!("scale {}", now.scale_text()));
        }
        if now.is_building != before.is_building {
            changes.push(format!("mode {}", now.mode_text()));
        }

        if changes.is_empty() {
            changes.push("nothing changed".to_owned());
        }
        let mut text = changes.join("; ");
        if now.orientation != before.orientation {
            text += &format!("\n{}", now.axes_text());
        }
        text
    }
}

/// The state as the REPL and the debugger show it.
fn describe(turtle: &Turtle, model: &ZomeModel) -> StateView {
    let state = StateView::from([
        ("location", turtle.location_text()),
        (
            "orientation",
            format!("{}\n{}", turtle.orientation_text(), turtle.matrix_text()),
        ),
        ("axes", turtle.axes_text()),
        ("scale", turtle.scale_text()),
        ("mode", turtle.mode_text().to_owned()),
        ("parts", model.describe_parts()),
    ]);
    StateView {
        json: Some(turtle.to_json()),
        ..state
    }
}

/// The colour and the sign, which may be empty, if `before` ends where the number of an axis goes.
fn axis_being_typed(before: &str) -> Option<(AxisColor, &str)> {
    let unsigned = before.strip_suffix(['+', '-']).unwrap_or(before);
    let word = unsigned
        .trim_end()
        .rsplit(|c: char| !c.is_alphabetic())
        .next()?;
    Some((parser::color_named(word)?, &before[unsigned.len()..]))
}

/// The tree of `file`, or all its errors.
fn read(compilation: &mut Compilation<'_>, file: FileId) -> Result<Statement, Vec<Diagnostic>> {
    let sources = &*compilation.sources;
    let (text, start) = sources.text(file);
    let (program, errors) = parser::parse(&text, start);
    if !errors.is_empty() {
        return Err(HABITS.advise(Diagnostic::independent(errors), sources));
    }
    if !compilation.options.interactive {
        let warning = emptiness::warning(&program).map(|it| it.or_in(sources, file));
        compilation.warnings.extend(warning);
    }
    Ok(program)
}

/// Adds an imported file to another language's program. That program cannot start again after an
/// overflow, so the file takes the exact form.
fn link(
    builder: &mut Builder,
    compilation: &mut Compilation<'_>,
    file: FileId,
) -> Result<Link, Vec<Diagnostic>> {
    let program = read(compilation, file)?;
    let main = lower::lower(builder, &program, &Turtle::default(), NumericForm::Exact);
    Ok(Link::Model {
        main,
        unite: &imports::UNITE_ZOMIC,
    })
}

impl Script for Zomic {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let program = read(compilation, file)?;
        let (text, start) = compilation.sources.text(file);
        let mut builder = Builder::new(compilation.options.debug);
        // A debugger must not see the program start again.
        let form = if builder.is_debugging {
            NumericForm::Exact
        } else {
            lower::best_form(&program, &self.turtle)
        };
        let main = lower::lower(&mut builder, &program, &self.turtle, form);
        self.next = Some((Arc::new(program), main));
        self.input_end = Some(start + text.trim_end().len() as u32);
        self.is_interactive = compilation.options.interactive;
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let (program, main) = self.next.take().expect("an input has been compiled");
        let before = self.turtle.clone();
        let size = self
            .model
            .extend(|model| (model.ball_count(), model.struts().len()));

        environment.progress.begin("struts", None);
        match self.execute(executable, main, environment) {
            Err(RunError {
                fault: Fault::Overflow,
                ..
            }) => {
                // The fast form has overflowed. The turtle is still as it was before the input, and
                // building a strut twice adds nothing, so run it all again with big numbers.
                let mut builder = Builder::new(false);
                let main = lower::lower(&mut builder, &program, &self.turtle, NumericForm::Exact);
                self.execute(environment.loader.load(builder.program)?, main, environment)?;
            }
            ran => ran?,
        }

        let lost_parts = self.zome().note_on_lost_parts(MILLIMETRES_PER_UNIT);
        if lost_parts != self.lost_parts {
            environment.notes.extend(lost_parts.clone());
            self.lost_parts = lost_parts;
        }
        Ok(if self.is_interactive {
            self.changes(&before, size)
        } else {
            String::new()
        })
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            sliders: Vec::new(),
            output: String::new(),
            content: Content::Zomic(self.zome()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn snapshotter(&self) -> Option<Snapshotter> {
        let marks = self.marks.clone();
        Some(Box::new(move |paused| {
            let mut snapshot = Self {
                turtle: lower::paused_turtle(paused).unwrap_or_default(),
                marks: marks.clone(),
                shows_axes: true,
                ..Self::default()
            };
            if let Some(state) = paused.world.get::<State>() {
                snapshot
                    .model
                    .extend(|model| model.clone_from(&state.model));
                for (name, location) in &state.labels {
                    snapshot.marks.insert_mut(name.clone(), location.clone());
                }
            }
            Ok(Box::new(snapshot))
        }))
    }

    fn state(&self) -> StateView {
        let model = self.model.get();
        let mut state = describe(&self.turtle, &model);
        let warnings = model.clashes().into_iter();
        state
            .facts
            .extend(warnings.map(|text| ("warning".to_owned(), text)));
        state
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        let (color, sign) = axis_being_typed(before)?;
        let indices = color.signed_axes().map(Axis::index_text);
        let rest = |index: String| Some(index.strip_prefix(sign)?.to_owned());
        Some(indices.filter_map(rest).collect())
    }

    fn describe_completion(&self, before: &str, word: &str) -> Option<String> {
        let (color, sign) = axis_being_typed(before)?;
        let index = format!("{sign}{word}");
        let axis = color
            .signed_axes()
            .find(|axis| axis.index_text() == index)?;
        Some(format!("{index:4} {}", self.turtle.direction_text(axis)))
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId], _folder: &Path) -> String {
        self.mark_labels.apply(sources, inputs)
    }

    fn navigator(&mut self) -> Option<&mut dyn Navigator> {
        Some(self)
    }
}

impl Navigator for Zomic {
    fn mark(&mut self, name: &str) -> String {
        let location = self.turtle.location.clone();
        self.marks.insert_mut(name.to_owned(), location);

        // A mark may have a name that a label may not, such as `red` or `north pole`.
        let label = format!("\nlabel {name}");
        if let Some(end) = self.input_end
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
            && parser::parse(&label, 0).1.is_empty()
        {
            self.mark_labels.insert(end, label);
        }
        self.turtle.location_text()
    }

    fn marks(&self) -> Vec<String> {
        let mut names: Vec<_> = self.marks.keys().cloned().collect();
        if !self.marks.contains_key(ORIGIN) {
            names.push(ORIGIN.to_owned());
        }
        names.sort();
        names
    }

    fn route_to(&self, name: &str) -> Option<Route> {
        let origin = Point::default();
        self.turtle
            .route_to(self.marks.get(name).unwrap_or(&origin))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_habit_gets_its_advice() {
        super::HABITS.check_examples(&super::LANGUAGE);
    }
}

//! Zomic, the turtle language of vZome.

mod ast;
mod lower;
mod parser;

use std::sync::Arc;

use polyvm_runtime::text::counted;
use polyvm_runtime::zomic::{MILLIMETRES_PER_UNIT, Model, SharedModel, State, Turtle, Zome};
use polyvm_runtime::{Content, Environment, ModelKind, Scene, World, imports};
use polyvm_vm::{Executable, Fault, FuncId, RunError, Vm};

use self::ast::Statement;
use self::lower::Form;
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Link, Script, Topic};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

pub(crate) static LANGUAGE: Language = Language {
    name: "zomic",
    title: "Zomic",
    extension: "zomic",
    line_comment: "//",
    model_kind: ModelKind::Parts,
    open: |_| Box::new(Zomic::default()),
    is_unfinished: |text| parser::parse(text, 0).is_err_and(|error| error.is_unfinished()),
    topics: || Topic::parse_all(include_str!("help.txt")),
    link: Some(link),
};

#[derive(Clone, Default)]
struct Zomic {
    model: SharedModel,
    turtle: Turtle,
    /// The input that was compiled last.
    next: Option<(Arc<Statement>, FuncId)>,
    is_interactive: bool,
    /// The last note on parts that meshes leave out, which a conversation need not hear again.
    lost_parts: Option<String>,
}

impl Zomic {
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
            ran.map(|()| state.turtle)
        })?;
        Ok(())
    }

    fn zome(&self) -> Zome {
        Zome {
            model: self.model.get(),
            turtle: self.turtle.clone(),
        }
    }

    /// What is different since the state was `before`, with that many balls and struts.
    fn changes(&self, before: &Turtle, (balls, struts): (usize, usize)) -> String {
        let (now, model) = (&self.turtle, self.model.get());
        let (balls, struts) = (
            (model.ball_count() - balls) as u64,
            (model.struts().len() - struts) as u64,
        );
        let changes = [
            (struts > 0).then(|| {
                format!(
                    "added {} and {}",
                    counted(balls, "ball"),
                    counted(struts, "strut")
                )
            }),
            (now.location != before.location).then(|| format!("at {}", now.location_text())),
            (now.orientation != before.orientation)
                .then(|| format!("orientation {}", now.orientation_text())),
            (now.scale != before.scale).then(|| format!("scale {}", now.scale_text())),
            (now.is_building != before.is_building).then(|| format!("mode {}", now.mode_text())),
        ];
        let changes: Vec<_> = changes.into_iter().flatten().collect();
        if changes.is_empty() {
            "nothing changed".to_owned()
        } else {
            changes.join("; ")
        }
    }
}

fn describe(turtle: &Turtle, model: &Model) -> StateView {
    let state = StateView::from([
        ("location", turtle.location_text()),
        (
            "orientation",
            format!("{}\n{}", turtle.orientation_text(), turtle.matrix_text()),
        ),
        ("scale", turtle.scale_text()),
        ("mode", turtle.mode_text().to_owned()),
        ("parts", model.describe_parts()),
    ]);
    StateView {
        json: Some(turtle.to_json()),
        ..state
    }
}

/// A file cannot start again inside another program, so it takes the exact form.
fn link(
    builder: &mut Builder,
    compilation: &mut Compilation<'_>,
    file: FileId,
) -> Result<Link, Vec<Diagnostic>> {
    let (text, start) = compilation.sources.text(file);
    let main = lower::lower(
        builder,
        &parser::parse(&text, start)?,
        &Turtle::default(),
        Form::Exact,
    );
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
        let (text, start) = compilation.sources.text(file);
        let program = parser::parse(&text, start)?;
        let mut builder = Builder::new(compilation.options.debug);
        // A debugger must not see the program start again.
        let form = if builder.is_debugging {
            Form::Exact
        } else {
            lower::best_form(&program, &self.turtle)
        };
        let main = lower::lower(&mut builder, &program, &self.turtle, form);
        (self.next, self.is_interactive) = (
            Some((Arc::new(program), main)),
            compilation.options.interactive,
        );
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
                let mut builder = Builder::new(false);
                let main = lower::lower(&mut builder, &program, &self.turtle, Form::Exact);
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
            output: String::new(),
            content: Content::Zomic(self.zome()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        describe(&self.turtle, &self.model.get())
    }
}

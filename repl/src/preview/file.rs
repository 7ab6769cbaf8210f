//! The preview of a file, which runs again after each save and each change of settings.
//!
//! Every run has a thread and a control of its own, so a new one never waits for an old one to stop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use polyvm_export::viewer;
use polyvm_vm::{Control, Stop, on_large_stack};

use super::watch::Watch;
use super::{Preview, Settings, Shown};
use crate::cli::{panic_error, say};
use crate::monitor::Monitor;
use crate::program::Wiring;
use crate::{Error, Session};

/// A save may take several writes. This long without one means that it is over.
const SETTLING_TIME: Duration = Duration::from_millis(30);

enum Event {
    Changed(PathBuf),
    Set(Settings),
    /// The run with this control has compiled, or failed to, from these files.
    Read(Arc<Control>, Vec<PathBuf>),
    Ended(Arc<Control>, Result<Built, Error>),
}

struct Built {
    model: Vec<u8>,
    notes: Vec<String>,
    slider_names: Vec<String>,
}

pub(crate) struct FilePreview {
    pub preview: Preview,
    file: PathBuf,
    /// The language and options for each run.
    template: Session,
    settings: Settings,
    slider_names: Vec<String>,
    watch: Watch,
    sender: Sender<Event>,
    events: Receiver<Event>,
    /// The control of the latest run, and when that started.
    latest: (Arc<Control>, SystemTime),
    next_run: Option<Instant>,
}

impl FilePreview {
    pub fn start(file: &Path, template: Session, port: u16) -> Result<Self, Error> {
        let (sender, events) = mpsc::channel();
        let (changes, choices, now) = (sender.clone(), sender.clone(), SystemTime::now());
        let mut watch = Watch::new(move |path| _ = changes.send(Event::Changed(path)))?;
        watch.follow(&[file.to_owned()], now)?;

        let settings = Settings {
            seed: template.options.seed,
            sliders: Default::default(),
        };
        let title = file
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let shown = Shown {
            title,
            is_running: true,
            settings: Some(settings.clone()),
            ..Shown::default()
        };
        let preview = Preview::start_on(port, shown, move |settings| {
            _ = choices.send(Event::Set(settings))
        })?;
        Ok(Self {
            preview,
            file: file.to_owned(),
            template,
            settings,
            slider_names: Vec::new(),
            watch,
            sender,
            events,
            latest: (Arc::default(), now),
            next_run: Some(Instant::now()),
        })
    }

    /// Goes on until the process ends.
    pub fn follow(mut self) -> ! {
        loop {
            let wait = self.next_run.map_or(Duration::MAX, |due| {
                due.saturating_duration_since(Instant::now())
            });
            match self.events.recv_timeout(wait) {
                Ok(event) => self.handle(event),
                Err(_) => self.start_run(),
            }
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Changed(path) if self.watch.is_affected_by(&path) => self.run_in(SETTLING_TIME),
            Event::Set(settings) => {
                self.settings = settings;
                self.settings.keep_only(&self.slider_names);
                self.run_in(Duration::ZERO);
            }
            Event::Read(run, paths) if self.is_current(&run) => {
                match self.watch.follow(&paths, self.latest.1) {
                    Ok(true) => self.run_in(SETTLING_TIME),
                    Ok(false) => {}
                    Err(error) => say(format_args!("warning: {error}")),
                }
            }
            Event::Ended(run, result) if self.is_current(&run) => self.publish(result),
            _ => {}
        }
    }

    fn is_current(&self, run: &Arc<Control>) -> bool {
        Arc::ptr_eq(run, &self.latest.0) && self.next_run.is_none()
    }

    fn run_in(&mut self, delay: Duration) {
        self.latest.0.stop(Stop::Interrupted);
        self.next_run = Some(Instant::now() + delay);
    }

    fn start_run(&mut self) {
        let Settings { seed, sliders } = &self.settings;
        let mut options = self.template.options.clone();
        options.seed = *seed;
        options
            .defines
            .retain(|(name, _)| !sliders.contains_key(name));
        options.defines.extend(
            sliders
                .iter()
                .map(|(name, value)| (name.clone(), value.to_string())),
        );
        let session = Session::with(
            self.template.language,
            options,
            self.template.front_end.clone(),
        );

        (self.latest, self.next_run) = ((session.control.clone(), SystemTime::now()), None);
        self.preview.board.change(|shown| {
            (shown.is_running, shown.settings) = (true, Some(self.settings.clone()))
        });
        let (file, events) = (self.file.clone(), self.sender.clone());
        thread::spawn(move || {
            let control = session.control.clone();
            let on_read = |paths| _ = events.send(Event::Read(control.clone(), paths));
            let built = catch_unwind(AssertUnwindSafe(|| {
                on_large_stack(|| build(session, &file, on_read))
            }));
            _ = events.send(Event::Ended(
                control,
                built.unwrap_or_else(|panic| Err(panic_error(&*panic))),
            ));
        });
    }

    fn publish(&mut self, result: Result<Built, Error>) {
        match result {
            // A slider that has left the script must not go on overriding its name.
            Ok(built) if self.settings.keep_only(&built.slider_names) => {
                self.run_in(Duration::ZERO)
            }
            Ok(Built {
                model,
                notes,
                slider_names,
            }) => {
                self.slider_names = slider_names;
                self.preview.board.change(|shown| {
                    (shown.is_running, shown.error, shown.notes) = (false, None, notes);
                    shown.set_model(model);
                });
            }
            Err(error) => {
                say(format_args!("{error}\n"));
                self.preview.board.change(|shown| {
                    (shown.is_running, shown.error) = (false, Some(error.to_string()))
                });
            }
        }
    }
}

/// Tells `on_read` of the script's files before it runs, since the run may never end.
fn build(
    mut session: Session,
    file: &Path,
    on_read: impl FnOnce(Vec<PathBuf>),
) -> Result<Built, Error> {
    let paths = |session: &Session| {
        session
            .sources
            .paths()
            .chain([file])
            .map(Path::to_owned)
            .collect()
    };
    let monitor = Monitor::of(&session);
    let program = match session.compile_file(file) {
        Ok(program) => program,
        Err(error) => {
            on_read(paths(&session));
            return Err(error);
        }
    };
    on_read(paths(program.session));

    let mut notes = program.warnings().to_vec();
    let outcome = monitor.watch(|| {
        program.execute(Wiring {
            keep_instances: true,
            ..Wiring::default()
        })
    })?;
    notes.extend(outcome.notes.iter().map(|note| format!("note: {note}")));

    let scene = session.script.scene();
    let slider_names = scene
        .sliders()
        .iter()
        .map(|slider| slider.name.clone())
        .collect();
    Ok(Built {
        model: viewer::pack(&scene)?,
        notes,
        slider_names,
    })
}

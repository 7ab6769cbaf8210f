//! The preview of a file, which runs again after each save and each change of settings.
//!
//! One event loop hears from the file watcher, from the server and from the runs. Every run has a
//! thread and a stop flag of its own, so a new one never waits for an old one to stop. What an old
//! one still reports is ignored.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use polyvm_runtime::geometry::Keep;
use polyvm_session::Error;
use polyvm_session::driver::{Driver, DriverConfig, RunOptions, Timeline};
use polyvm_vm::{Control, Stop, on_large_stack};

use super::Preview;
use super::command::run_command;
use super::drag::DraggableFigure;
use super::model::ShownModel;
use super::page::PageState;
use super::settings::Settings;
use super::watch::FileWatcher;
use crate::process::{panic_error, say};

/// A save may take several writes. This long without one means that it is over.
const DEBOUNCE_DELAY: Duration = Duration::from_millis(30);

/// What wakes the event loop. A run is known by its stop flag.
enum PreviewEvent {
    FileChanged(PathBuf),
    SettingsChanged(Settings),
    /// A run has compiled, or has failed to, from these files.
    SourcesRead(Arc<Control>, Vec<PathBuf>),
    RunEnded(Arc<Control>, Result<Box<BuiltModel>, Error>),
}

/// What a successful run gives the page.
struct BuiltModel {
    shown: ShownModel,
    command: Vec<String>,
    figure: Option<Arc<DraggableFigure>>,
    notes: Vec<String>,
    slider_names: Vec<String>,
    /// Whether other frames may differ from this one.
    moves: bool,
}

pub(crate) struct FilePreview {
    preview: Preview,
    file: PathBuf,
    /// What the command line chose. Each run applies `settings` on top of it.
    config: DriverConfig,
    timeline: Timeline,
    settings: Settings,
    /// The sliders of the last good model. The page may set no others.
    slider_names: Vec<String>,
    watcher: FileWatcher,
    sender: Sender<PreviewEvent>,
    events: Receiver<PreviewEvent>,
    latest_run: Arc<Control>,
    latest_run_started: SystemTime,
    /// When the next run is due, if one has been scheduled.
    next_run: Option<Instant>,
}

impl FilePreview {
    /// Starts the server and the watcher. Nothing runs until [`Self::run_forever`].
    pub fn start(
        file: &Path,
        config: DriverConfig,
        timeline: Timeline,
        port: u16,
    ) -> Result<Self, Error> {
        let (sender, events) = mpsc::channel();
        let now = SystemTime::now();

        let watcher_sender = sender.clone();
        let on_change = move |path| _ = watcher_sender.send(PreviewEvent::FileChanged(path));
        let mut watcher = FileWatcher::new(on_change)?;
        watcher.watch(&[file.to_owned()], now)?;

        let settings = Settings {
            seed: config.options.seed,
            frame: config.front_end.frame,
            sliders: BTreeMap::new(),
        };
        let title = file.file_name().unwrap_or_default().to_string_lossy();
        let state = PageState::running(title.into_owned(), settings.clone());
        let server_sender = sender.clone();
        let preview = Preview::start_on(port, state, move |settings| {
            _ = server_sender.send(PreviewEvent::SettingsChanged(settings));
        })?;

        Ok(Self {
            preview,
            file: file.to_owned(),
            config,
            timeline,
            settings,
            slider_names: Vec::new(),
            watcher,
            sender,
            events,
            latest_run: Arc::default(),
            latest_run_started: now,
            next_run: Some(Instant::now()),
        })
    }

    /// See [`Preview::announce`].
    pub fn announce(&self, may_open: bool) -> Result<(), Error> {
        self.preview.announce(may_open)
    }

    /// The event loop.
    pub fn run_forever(mut self) -> ! {
        loop {
            let timeout = match self.next_run {
                Some(due) => due.saturating_duration_since(Instant::now()),
                None => Duration::MAX,
            };
            match self.events.recv_timeout(timeout) {
                Ok(event) => self.handle(event),
                Err(_) => self.start_run(),
            }
        }
    }

    fn handle(&mut self, event: PreviewEvent) {
        match event {
            PreviewEvent::FileChanged(path) if self.watcher.is_affected_by(&path) => {
                self.schedule_run(DEBOUNCE_DELAY);
            }
            PreviewEvent::SettingsChanged(settings) => {
                self.settings = settings;
                self.settings.frame = self.settings.frame.min(self.timeline.frames - 1);
                self.settings.retain_sliders(&self.slider_names);
                self.schedule_run(Duration::ZERO);
            }
            PreviewEvent::SourcesRead(run, paths) if self.is_current(&run) => {
                match self.watcher.watch(&paths, self.latest_run_started) {
                    Ok(true) => self.schedule_run(DEBOUNCE_DELAY),
                    Ok(false) => {}
                    Err(error) => say(format_args!("warning: {error}")),
                }
            }
            PreviewEvent::RunEnded(run, result) if self.is_current(&run) => match result {
                Ok(model) => self.publish_model(*model),
                Err(error) => self.publish_error(&error),
            },
            _ => {}
        }
    }

    /// Whether `run` is the latest, and no other is about to replace it.
    fn is_current(&self, run: &Arc<Control>) -> bool {
        Arc::ptr_eq(run, &self.latest_run) && self.next_run.is_none()
    }

    /// Stops the latest run, and has another start after `delay`.
    fn schedule_run(&mut self, delay: Duration) {
        self.latest_run.stop(Stop::Interrupted);
        self.next_run = Some(Instant::now() + delay);
    }

    fn start_run(&mut self) {
        let driver = Driver::new(self.config.clone());
        let run = driver.control().clone();
        self.latest_run = run.clone();
        self.latest_run_started = SystemTime::now();
        self.next_run = None;
        self.preview.page.update(|state| {
            state.is_running = true;
            state.settings = Some(self.settings.clone());
        });

        let file = self.file.clone();
        let timeline = self.timeline.clone();
        let settings = self.settings.clone();
        let sender = self.sender.clone();
        thread::spawn(move || {
            let on_read = |paths| _ = sender.send(PreviewEvent::SourcesRead(run.clone(), paths));
            let work =
                || on_large_stack(|| build_model(driver, &file, timeline, &settings, on_read));
            let result = catch_unwind(AssertUnwindSafe(work))
                .unwrap_or_else(|panic| Err(panic_error(&*panic)));
            _ = sender.send(PreviewEvent::RunEnded(run, result.map(Box::new)));
        });
    }

    fn publish_model(&mut self, model: BuiltModel) {
        // If a slider has left the script, its value has wrongly overridden a plain define.
        let had_stale_sliders = self.settings.retain_sliders(&model.slider_names);
        if had_stale_sliders {
            self.schedule_run(Duration::ZERO);
            return;
        }

        self.slider_names = model.slider_names;
        self.preview.page.update(|state| {
            state.is_running = false;
            state.error = None;
            state.notes = model.notes;
            state.figure = model.figure;
            state.frames = if model.moves { self.timeline.frames } else { 0 };
            state.command = Some(model.command);
            state.set_model(model.shown);
        });
    }

    /// Shows `error` over the last good model.
    fn publish_error(&self, error: &Error) {
        say(format_args!("{error}\n"));
        self.preview.page.update(|state| {
            state.is_running = false;
            state.error = Some(error.to_string());
        });
    }
}

/// Compiles and runs `file`. It tells `on_read` of the script's files before the run, since the
/// run may never end.
fn build_model(
    mut driver: Driver,
    file: &Path,
    mut timeline: Timeline,
    settings: &Settings,
    on_read: impl FnOnce(Vec<PathBuf>),
) -> Result<BuiltModel, Error> {
    let mut config = driver.config().clone();
    config.front_end.may_be_shown = true;
    config.front_end.records_sources = true;
    timeline.find_whole_sweeps(&config, |config| {
        driver.restart_with(config);
        driver.compile_file(file).is_ok()
    });
    driver.restart_with(settings.applied_to(timeline.config_at(settings.frame, &config)));

    let source_paths = |driver: &Driver| {
        let paths = driver.sources().paths().chain([file]);
        paths.map(Path::to_owned).collect()
    };
    let input = match driver.compile_file(file) {
        Ok(input) => input,
        Err(error) => {
            on_read(source_paths(&driver));
            return Err(error);
        }
    };
    on_read(source_paths(input.driver()));

    let mut notes = input.warnings().to_vec();
    let monitor = input.driver().monitor();
    let outcome = monitor.watch(|| input.run(RunOptions::keeping(Keep::Appearance)))?;
    notes.extend_from_slice(&outcome.warnings);
    for note in &outcome.notes {
        notes.push(format!("note: {note}"));
    }

    let scene = driver.scene();
    let slider_names = scene
        .sliders
        .iter()
        .map(|slider| slider.name.clone())
        .collect();
    let is_figure = scene.figure().is_some();
    let moves = timeline.moves(&driver);
    let (shown, driver) = monitor.watch(move || (ShownModel::of(&driver), driver));
    Ok(BuiltModel {
        moves,
        shown: shown?,
        command: run_command(file, driver.config(), moves),
        figure: is_figure.then(|| Arc::new(DraggableFigure::new(driver))),
        notes,
        slider_names,
    })
}

//! `--frames` and `--turntable`: one run for each frame, into numbered files or one movie.
//!
//! A frame is built, written and dropped before the next. Pictures share a camera that shows every
//! frame, so unless the script has a camera, all the frames are first built just to be measured.
//! `--frame K` does that too, which is why it gives the same bytes as the whole. A model that does
//! not change is built only once, however often the camera moves.

use std::ops::Range;
use std::path::PathBuf;

use polyvm_export::{Framing, Stage};
use polyvm_runtime::geometry::Keep;
use polyvm_runtime::text::grouped;
use polyvm_runtime::{Echo, ModelKind, Scene};
use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver, RunOptions};
use polyvm_session::error::usage_error;

use super::frame_outputs::{FrameOutputs, SortedSpecs};
use super::outputs::OutputSpec;
use super::single::run_once;
use super::{VERBOSITY_SUMMARY, solid};
use crate::cli::args::RunArgs;
use crate::cli::input::ScriptText;
use crate::process::{say, say_each_once};
use crate::timeline::Timeline;

pub(super) fn run_each(
    driver: &mut Driver,
    args: &RunArgs,
    specs: Vec<OutputSpec>,
    mut timeline: Timeline,
    echo: Echo,
) -> Result<(), Error> {
    if driver.language().model_kind == ModelKind::Figure {
        return Err(usage_error(
            "`--frames` and `--turntable` are for models in three dimensions",
        ));
    }
    let frames = match args.script.frame {
        Some(frame) => frame..frame + 1,
        None => 0..timeline.frames,
    };
    let specs = SortedSpecs::new(specs, args, driver)?;
    let mut files = specs.open_movies(driver)?;
    let mut outputs = FrameOutputs::new(&specs, &mut files, frames.len() as u32, args)?;

    // The text is read once, so that saving the file does not change a movie halfway through.
    let text = ScriptText::read(&args.file)?;
    timeline.find_whole_sweeps(&driver.config().clone(), |config| {
        driver.restart_with(config);
        text.compile(driver).is_ok()
    });

    say_each_once();
    let mut animation = Animation {
        driver,
        args,
        text,
        timeline,
        echo,
        framing: None,
        written: Vec::new(),
    };
    let result = animation.write_frames(frames.clone(), &specs, &mut outputs);
    animation.driver.progress().end_overall();
    result?;

    outputs.finish()?;
    let files = files.into_iter().map(|target| target.destination).collect();
    let movies = animation.driver.exporter().commit(files)?.paths;
    if args.verbosity >= VERBOSITY_SUMMARY {
        report(&animation.written, &movies);
    }
    Ok(())
}

struct Animation<'a> {
    driver: &'a mut Driver,
    args: &'a RunArgs,
    text: ScriptText,
    timeline: Timeline,
    echo: Echo,
    /// The view that shows all the frames, once a picture has needed it.
    framing: Option<Framing>,
    /// The files of single frames that have yet to be reported.
    written: Vec<PathBuf>,
}

impl Animation<'_> {
    fn write_frames(
        &mut self,
        frames: Range<u32>,
        specs: &SortedSpecs,
        outputs: &mut FrameOutputs<'_>,
    ) -> Result<(), Error> {
        let keep = if outputs.is_empty() {
            Keep::Nothing
        } else {
            Keep::Appearance
        };
        let mut next = frames.start;
        while next < frames.end {
            self.show_progress(&frames, next);
            let built = self.build(next, &specs.models, keep);
            let scene = built.inspect_err(|_| say(format_args!("in frame {next}:")))?;
            outputs.add_model(self.driver, &scene)?;

            let is_still = !self.timeline.moves(self.driver);
            if is_still && !self.args.turntable && self.timeline.frames > 1 {
                say("warning: all the frames are the same; \
                     use `time` in an EisenScript, `-D NAME=P..Q` or `--turntable`");
            }
            let stands_for_all = is_still && specs.has_only_pictures();
            let shot = next..if stands_for_all { frames.end } else { next + 1 };
            next = shot.end;
            if specs.has_pictures() {
                self.frame_all(&scene, is_still)?;
                self.write_pictures(&scene, shot, &frames, outputs)?;
            }
        }
        Ok(())
    }

    /// A single frame is left to show the progress of its own steps.
    fn show_progress(&self, frames: &Range<u32>, current: u32) {
        let progress = self.driver.progress();
        match frames.len() {
            1 => progress.end_overall(),
            total => progress.set_overall("frames", (current - frames.start).into(), total as u64),
        }
    }

    fn compile(&mut self, frame: u32) -> Result<CompiledInput<'_>, Error> {
        let config = self.timeline.config_at(frame, self.driver.config());
        self.driver.restart_with(config);
        self.text.compile(self.driver)
    }

    /// Runs one frame and writes its model to `specs`. Returns the scene that a picture would show.
    fn build(&mut self, frame: u32, specs: &[OutputSpec], keep: Keep) -> Result<Scene, Error> {
        let args = self.args;
        self.driver.set_echo(self.echo);
        let input = self.compile(frame)?;
        for warning in input.warnings() {
            say(format_args!("{warning}\n"));
        }
        let (scene, written) = run_once(input, args, specs, keep)?.write(self.driver)?;
        self.written.extend(written);
        Ok(scene)
    }

    /// Measures every frame, if `scene` is the first to need a camera that shows them all.
    fn frame_all(&mut self, scene: &Scene, is_still: bool) -> Result<(), Error> {
        let needs_framing = Stage::needs_framing(scene, self.driver.exporter().request());
        if self.framing.is_some() || !needs_framing {
            return Ok(());
        }
        if is_still || self.timeline.frames == 1 {
            return self.measure(scene);
        }

        let total = self.timeline.frames;
        self.driver.set_echo(Echo::Nowhere);
        for frame in 0..total {
            let progress = self.driver.progress();
            progress.set_overall("frames measured", frame.into(), total.into());
            let built = self.build_unwritten(frame);
            self.measure(&built.inspect_err(|_| say(format_args!("in frame {frame}:")))?)?;
        }
        Ok(())
    }

    /// The scene that [`Self::build`] would return.
    fn build_unwritten(&mut self, frame: u32) -> Result<Scene, Error> {
        let is_united = solid::is_needed(self.driver.language(), &self.args.solid)?;
        let keep = if is_united {
            Keep::Everything
        } else {
            Keep::Appearance
        };
        self.compile(frame)?.run(RunOptions::keeping(keep))?;
        let scene = self.driver.scene();
        if is_united {
            return solid::unite_for_pictures(self.driver, &scene, &self.args.solid);
        }
        Ok(scene)
    }

    fn measure(&mut self, scene: &Scene) -> Result<(), Error> {
        self.driver.exporter().with_request(|request| {
            match &mut self.framing {
                Some(framing) => framing.include(scene, request)?,
                None => self.framing = Some(Framing::new(scene, request, self.args.turntable)?),
            }
            Ok(())
        })
    }

    /// Takes the pictures of the frames in `shot`, which all show `scene`.
    fn write_pictures(
        &mut self,
        scene: &Scene,
        shot: Range<u32>,
        frames: &Range<u32>,
        outputs: &mut FrameOutputs<'_>,
    ) -> Result<(), Error> {
        self.show_progress(frames, shot.start);
        let exporter = self.driver.exporter();
        let framing = self.framing.as_ref();
        let stage = exporter.with_request(|_| Stage::new(scene, exporter.request(), framing))?;
        for frame in shot {
            self.show_progress(frames, frame);
            let time = f64::from(frame) / f64::from(self.timeline.frames);
            let turn = if self.args.turntable { time } else { 0.0 };
            let picture = exporter.with_request(|_| stage.picture(turn))?;
            self.written
                .extend(outputs.add_picture(self.driver, frame, &picture)?);
        }
        Ok(())
    }
}

/// Says what has been written. Numbered files can be thousands, so they share one line.
fn report(numbered: &[PathBuf], movies: &[PathBuf]) {
    let listed = match numbered {
        [first, _, .., last] => {
            let count = grouped(numbered.len() as u64);
            say(format_args!(
                "wrote {count} files, from {} to {}",
                first.display(),
                last.display()
            ));
            &[]
        }
        few => few,
    };
    for path in listed.iter().chain(movies) {
        say(format_args!("wrote {}", path.display()));
    }
}

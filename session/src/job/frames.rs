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
use polyvm_runtime::{Echo, ModelKind, Scene};

use super::frame_outputs::{FrameOutputs, SortedSpecs};
use super::outputs::OutputSpec;
use super::script_text::ScriptText;
use super::single::{run_once, unite};
use super::{Job, Listener};
use crate::Error;
use crate::driver::{Driver, RunOptions, Timeline};
use crate::error::usage_error;
use crate::solid::SolidUse;

/// Returns the paths of the files that hold all the frames.
pub(super) fn run_each(
    driver: &mut Driver,
    job: &Job,
    listener: &mut dyn Listener,
    specs: Vec<OutputSpec>,
    echo: Echo,
) -> Result<Vec<PathBuf>, Error> {
    if driver.language().model_kind == ModelKind::Figure {
        return Err(usage_error(
            "`--frames` and `--turntable` are for models in three dimensions",
        ));
    }
    let mut timeline = Timeline::of(&job.options);
    let frames = match job.options.frame {
        Some(frame) => frame..frame + 1,
        None => 0..timeline.frames,
    };
    let specs = SortedSpecs::new(specs, job, driver)?;
    let mut files = specs.open_movies(driver)?;
    let mut outputs = FrameOutputs::new(&specs, &mut files, frames.len() as u32, job)?;

    // The text is read once, so that saving the file does not change a movie halfway through.
    let text = ScriptText::read(&job.script, listener)?;
    timeline.find_whole_sweeps(&driver.config().clone(), |config| {
        driver.restart_with(config);
        text.compile(driver).is_ok()
    });

    let mut animation = Animation {
        driver,
        job,
        listener,
        text,
        timeline,
        echo,
        framing: None,
    };
    let result = animation.write_frames(frames.clone(), &specs, &mut outputs);
    animation.driver.progress().end_overall();
    result?;

    outputs.finish()?;
    let files = files.into_iter().map(|target| target.destination).collect();
    Ok(animation.driver.exporter().commit(files)?.paths)
}

struct Animation<'a> {
    driver: &'a mut Driver,
    job: &'a Job,
    listener: &'a mut dyn Listener,
    text: ScriptText,
    timeline: Timeline,
    echo: Echo,
    /// The view that shows all the frames, once a picture has needed it.
    framing: Option<Framing>,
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
            let scene = built.map_err(|error| in_frame(next, error))?;
            outputs.add_model(self.driver, &scene)?;

            let is_still = !self.timeline.moves(self.driver);
            if is_still && !self.job.turntable && self.timeline.frames > 1 {
                self.listener.message(
                    &"warning: all the frames are the same; \
                      use `time` in an EisenScript, `-D NAME=P..Q` or `--turntable`",
                );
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

    /// Starts the driver afresh, to build `frame`.
    fn restart_at(&mut self, frame: u32) {
        let config = self.timeline.config_at(frame, self.driver.config());
        self.driver.restart_with(config);
    }

    /// Runs one frame and writes its model to `specs`. Returns the scene that a picture would show.
    fn build(&mut self, frame: u32, specs: &[OutputSpec], keep: Keep) -> Result<Scene, Error> {
        self.driver.set_echo(self.echo);
        self.restart_at(frame);
        let input = self.text.compile(self.driver)?;
        for warning in input.warnings() {
            self.listener.compiler_warning(warning);
        }
        run_once(input, self.job, self.listener, specs, keep)?.write(self.driver, self.listener)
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
            self.measure(&built.map_err(|error| in_frame(frame, error))?)?;
        }
        Ok(())
    }

    /// The scene that [`Self::build`] would return.
    fn build_unwritten(&mut self, frame: u32) -> Result<Scene, Error> {
        let is_united = self.driver.exporter().needs_uniting(&self.job.export)?;
        let keep = if is_united {
            Keep::Everything
        } else {
            Keep::Appearance
        };
        self.restart_at(frame);
        let input = self.text.compile(self.driver)?;
        input.run(RunOptions::keeping(keep))?;
        let scene = self.driver.scene();
        if is_united {
            return unite(
                self.driver,
                &scene,
                self.job,
                self.listener,
                SolidUse::PICTURE,
            );
        }
        Ok(scene)
    }

    fn measure(&mut self, scene: &Scene) -> Result<(), Error> {
        self.driver.exporter().with_request(|request| {
            match &mut self.framing {
                Some(framing) => framing.include(scene, request)?,
                None => self.framing = Some(Framing::new(scene, request, self.job.turntable)?),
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
            let turn = if self.job.turntable { time } else { 0.0 };
            let picture = exporter.with_request(|_| stage.picture(turn))?;
            let paths = outputs.add_picture(self.driver, frame, &picture)?;
            self.listener.wrote_pictures(paths);
        }
        Ok(())
    }
}

fn in_frame(frame: u32, error: Error) -> Error {
    error.under_heading(format_args!("in frame {frame}"))
}

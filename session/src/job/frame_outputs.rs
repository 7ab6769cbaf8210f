//! The outputs of an animation: files for each frame, and files that hold all the frames.

use std::io;
use std::path::{Path, PathBuf};

use polyvm_export::viewer::AnimatedPage;
use polyvm_export::{Movie, Picture, Playback, Target, write_picture};
use polyvm_runtime::Scene;

use super::Job;
use super::outputs::{FRAME_PLACEHOLDER, OutputSpec, with_frame, with_seed};
use crate::Error;
use crate::driver::Driver;
use crate::error::usage_error;

/// The outputs that the user has asked for, by how they are written.
#[derive(Default)]
pub(super) struct SortedSpecs {
    /// Each frame's run writes these, as any run would.
    pub models: Vec<OutputSpec>,
    /// These take one picture each.
    pictures: Vec<OutputSpec>,
    /// These take every picture.
    movies: Vec<OutputSpec>,
    /// These take every model.
    pages: Vec<OutputSpec>,
}

impl SortedSpecs {
    /// Fails if one frame would overwrite another.
    pub fn new(specs: Vec<OutputSpec>, job: &Job, driver: &Driver) -> Result<Self, Error> {
        let is_shared = |path: &Path| job.has_several_frames() && with_frame(path, 0) == path;
        if let Some(prefix) = job.prefix.as_deref().filter(|prefix| is_shared(prefix)) {
            return Err(overwritten(prefix));
        }

        let mut sorted = Self::default();
        for spec in specs {
            let format = driver.exporter().format_for(&spec.path, spec.format)?;
            let list = match is_shared(&spec.path) {
                true if format.is_movie() => &mut sorted.movies,
                true if format.is_viewer() => &mut sorted.pages,
                true => return Err(overwritten(&spec.path)),
                false if format.is_movie() || format.is_picture() => &mut sorted.pictures,
                false => &mut sorted.models,
            };
            list.push(spec);
        }
        if job.turntable && !sorted.has_pictures() {
            return Err(usage_error(
                "`--turntable` moves the camera of pictures; \
                 add `-o turn.gif`, `-o turn.apng` or `-o turn{frame}.png`",
            ));
        }

        // Measuring the frames can take a while, and a bad path should fail before it.
        for spec in &sorted.pictures {
            open(spec, job.options.frame.unwrap_or(0), driver)?;
        }
        Ok(sorted)
    }

    pub fn has_pictures(&self) -> bool {
        !self.pictures.is_empty() || !self.movies.is_empty()
    }

    pub fn has_only_pictures(&self) -> bool {
        self.has_pictures() && self.models.is_empty() && self.pages.is_empty()
    }

    /// Opens the files that hold all the frames.
    pub fn open_movies(&self, driver: &Driver) -> Result<Vec<Target>, Error> {
        let specs = self.movies.iter().chain(&self.pages);
        specs.map(|spec| open(spec, 0, driver)).collect()
    }
}

fn open(spec: &OutputSpec, frame: u32, driver: &Driver) -> Result<Target, Error> {
    let path = with_frame(&with_seed(&spec.path, driver.options().seed), frame);
    driver.exporter().target(&path, spec.format)
}

fn overwritten(path: &Path) -> Error {
    let (what, advice) = match path.to_str() {
        Some("-") => ("to standard output".to_owned(), "name a file".to_owned()),
        _ => (
            format!("`{}`", path.display()),
            format!("put `{FRAME_PLACEHOLDER}` in its name"),
        ),
    };
    usage_error(format!(
        "every frame would write {what}; {advice}, choose one frame with `--frame`, \
         or write a GIF, an APNG or HTML"
    ))
}

/// The outputs that a frame's run does not write by itself.
pub(super) struct FrameOutputs<'a> {
    pictures: &'a [OutputSpec],
    movies: Vec<Movie<'a>>,
    pages: Vec<AnimatedPage<'a>>,
}

impl<'a> FrameOutputs<'a> {
    /// `files` are those of [`SortedSpecs::open_movies`].
    pub fn new(
        specs: &'a SortedSpecs,
        files: &'a mut [Target],
        frames: u32,
        job: &Job,
    ) -> io::Result<Self> {
        let playback = Playback {
            frames,
            frames_per_second: job.fps,
        };
        let (movie_files, page_files) = files.split_at_mut(specs.movies.len());
        let movie = |file: &'a mut Target| Movie::new(file.format, playback, &mut file.destination);
        let page = |file: &'a mut Target| {
            let stem = file.destination.path().and_then(Path::file_stem);
            let title = stem.map(|stem| stem.to_string_lossy().into_owned());
            AnimatedPage::new(title.as_deref(), playback, &mut file.destination)
        };
        Ok(Self {
            pictures: &specs.pictures,
            movies: movie_files.iter_mut().filter_map(movie).collect(),
            pages: page_files.iter_mut().map(page).collect::<io::Result<_>>()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.pictures.is_empty() && self.movies.is_empty() && self.pages.is_empty()
    }

    /// Takes the next frame's model.
    pub fn add_model(&mut self, driver: &Driver, scene: &Scene) -> Result<(), Error> {
        let mut pages = self.pages.iter_mut();
        (driver.exporter())
            .with_request(|request| pages.try_for_each(|page| page.add(scene, request)))
    }

    /// Takes the next frame's picture. Returns the paths of the files that hold only that.
    pub fn add_picture(
        &mut self,
        driver: &Driver,
        frame: u32,
        picture: &Picture,
    ) -> Result<Vec<PathBuf>, Error> {
        for movie in &mut self.movies {
            movie.add(picture)?;
        }
        let mut files = Vec::new();
        for spec in self.pictures {
            let mut target = open(spec, frame, driver)?;
            write_picture(target.format, picture, &mut target.destination)?;
            files.push(target.destination);
        }
        Ok(driver.exporter().commit(files)?.paths)
    }

    pub fn finish(self) -> io::Result<()> {
        self.movies.into_iter().try_for_each(Movie::finish)?;
        self.pages.into_iter().try_for_each(AnimatedPage::finish)
    }
}

//! What differs between the frames of an animation: the frame's number, and the value of each
//! define that `-D NAME=P..Q` sweeps.

use polyvm_compiler::language_of_path;

use super::{Driver, DriverConfig};
use crate::Options;

/// The length of a turntable, and of the viewer's time slider, unless `--frames` gives one. It
/// makes steps of five degrees, and plays for about three seconds.
const DEFAULT_FRAMES: u32 = 72;

/// A value that is this close below a whole number counts as that number.
const WHOLE_TOLERANCE: f64 = 1e-6;

/// The digits after the first that a swept value keeps. The last few of an `f64` hold only the
/// rounding that would make 0.3 into 0.30000000000000004.
const DIGITS: usize = 14;

/// A define that goes evenly from one number in the first frame to another in the last.
#[derive(Clone)]
struct Sweep {
    name: String,
    first: f64,
    last: f64,
    /// Whether its values are rounded down, since the script has no use for a fraction.
    is_whole: bool,
}

impl Sweep {
    /// Reads `P..Q`.
    fn parse(name: &str, text: &str) -> Option<Self> {
        let (first, last) = text.split_once("..")?;
        let number = |text: &str| text.trim().parse().ok().filter(|end: &f64| end.is_finite());
        Some(Self {
            name: name.to_owned(),
            first: number(first)?,
            last: number(last)?,
            is_whole: false,
        })
    }

    /// The value `share` of the way along.
    fn at(&self, share: f64) -> f64 {
        let value = self.first * (1.0 - share) + self.last * share;
        if self.is_whole {
            return (value + WHOLE_TOLERANCE).floor();
        }
        // Adding zero turns a negative zero into a positive one.
        format!("{value:.DIGITS$e}").parse().unwrap_or(value) + 0.0
    }

    fn set(&self, config: &mut DriverConfig, value: f64) {
        let defines = &mut config.options.defines;
        defines.retain(|(name, _)| *name != self.name);
        defines.push((self.name.clone(), value.to_string()));
    }
}

/// The frames of an animation, and the defines that change with them.
#[derive(Clone)]
pub struct Timeline {
    /// How many frames there are.
    pub frames: u32,
    sweeps: Vec<Sweep>,
}

impl Timeline {
    /// The animation that `options` ask for. Of their defines, the last for each name counts.
    pub fn of(options: &Options) -> Self {
        let frames = options.frames.unwrap_or(DEFAULT_FRAMES);
        let mut sweeps = Vec::<Sweep>::new();
        for (name, text) in &options.defines {
            sweeps.retain(|sweep| sweep.name != *name);
            sweeps.extend(Sweep::parse(name, text));
        }
        Self { frames, sweeps }
    }

    /// Whether any define has the form `P..Q`.
    pub fn has_sweeps(&self) -> bool {
        !self.sweeps.is_empty()
    }

    /// Whether another frame may have a different model from the one that `driver` has built.
    pub fn moves(&self, driver: &Driver) -> bool {
        // An imported file of another language may use the time, and the scene would not tell.
        let mut languages = driver.sources().paths().filter_map(language_of_path);
        self.has_sweeps()
            || driver.scene().uses_time()
            || languages.any(|language| language.name != driver.language().name)
    }

    /// `config`, changed to build one frame.
    pub fn config_at(&self, frame: u32, config: &DriverConfig) -> DriverConfig {
        let mut config = config.clone();
        config.front_end.frame = frame;
        config.front_end.frames = self.frames;
        let share = f64::from(frame) / f64::from((self.frames - 1).max(1));
        for sweep in &self.sweeps {
            sweep.set(&mut config, sweep.at(share));
        }
        config
    }

    /// Finds the sweeps between whole numbers that must stay whole, such as the count of a loop or
    /// an `Int`. A define has no type, so the test is whether the script compiles with a fraction.
    pub fn find_whole_sweeps(
        &mut self,
        config: &DriverConfig,
        mut compiles: impl FnMut(DriverConfig) -> bool,
    ) {
        let start = self.config_at(0, config);
        for sweep in &mut self.sweeps {
            if sweep.first.fract() == 0.0 && sweep.last.fract() == 0.0 {
                let mut with_fraction = start.clone();
                sweep.set(&mut with_fraction, sweep.first.min(sweep.last) + 0.5);
                sweep.is_whole = !compiles(with_fraction) && compiles(start.clone());
            }
        }
    }
}

//! The names that have one value throughout a run: those of `#input` and `#let`, and the built-in
//! ones. The parser puts their values in place of them, so they cost nothing at run time.

use std::f64::consts;
use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::Slider;
use rpds::RedBlackTreeMapSync;

pub(super) const BUILT_INS: [&str; 5] = ["pi", "e", "frame", "frames", "time"];

/// The parts of a line that starts with `#input` or `#let`.
pub(super) struct Directive<'a> {
    pub is_input: bool,
    pub name: &'a str,
    /// The rest of the line.
    pub value: &'a str,
}

impl<'a> Directive<'a> {
    pub fn split(line: &'a str) -> Option<Self> {
        let (keyword, rest) = line.strip_prefix('#')?.split_once(char::is_whitespace)?;
        let is_input = match keyword {
            "input" => true,
            "let" => false,
            _ => return None,
        };
        let rest = rest.trim_start();
        let ends_name = |c: char| c.is_whitespace() || c == '(';
        let (name, mut value) = rest.split_at(rest.find(ends_name).unwrap_or(rest.len()));
        if is_input && let Some(number) = value.trim_start().strip_prefix("number") {
            value = if number.starts_with(char::is_whitespace) {
                number
            } else {
                value
            };
        }
        Some(Self {
            is_input,
            name,
            value,
        })
    }
}

/// The constants of a script, which last from one input to the next.
#[derive(Clone, Default)]
pub(super) struct Constants {
    /// What earlier inputs have left, by name in lower case.
    earlier: RedBlackTreeMapSync<String, f64>,
    /// The values that this input gives each name, each with the offset of its line.
    current: HashMap<String, Vec<(usize, f64)>>,
    /// One for each `#input`.
    pub sliders: Arc<Vec<Slider>>,
    /// Whether `frame`, `frames` or `time` has been read.
    pub uses_time: bool,
    frame: u32,
    frames: u32,
    /// How many directives have been read, which tells their `rand`s apart.
    pub directives: i64,
}

impl Constants {
    /// Starts an input that builds this frame of an animation.
    pub fn begin_input(&mut self, frame: u32, frames: u32) {
        self.frame = frame;
        self.frames = frames;
    }

    /// Gives `name` a value, from the offset `at` of this input on.
    pub fn define(&mut self, name: &str, at: usize, value: f64) {
        let values = self.current.entry(name.to_lowercase()).or_default();
        values.push((at, value));
        self.directives += 1;
    }

    /// Adds the slider of an `#input`, in place of any of the same name.
    pub fn add_slider(&mut self, slider: Slider) {
        let name = slider.name.to_lowercase();
        let sliders = Arc::make_mut(&mut self.sliders);
        sliders.retain(|earlier| earlier.name.to_lowercase() != name);
        sliders.push(slider);
    }

    /// Ends an input, so that the last value of each name holds for all later ones.
    pub fn finish_input(&mut self) {
        for (name, values) in std::mem::take(&mut self.current) {
            let (_, last) = values[values.len() - 1];
            self.earlier.insert_mut(name, last);
        }
    }

    /// The value that `#input` or `#let` has given `name` for the text at the offset `at`. Above
    /// its first directive, a name already has the value of that one.
    pub fn defined(&self, name: &str, at: usize) -> Option<f64> {
        let values = self.current.get(name).map_or(&[][..], Vec::as_slice);
        let (above, below) = values.split_at(values.partition_point(|&(start, _)| start < at));
        let value = |&(_, value): &(usize, f64)| value;
        let earlier = self.earlier.get(name).copied();
        above
            .last()
            .map(value)
            .or(earlier)
            .or(below.first().map(value))
    }

    /// The value of `name`, which is in lower case, for the text at the offset `at`.
    pub fn get(&mut self, name: &str, at: usize) -> Option<f64> {
        if let Some(value) = self.defined(name, at) {
            return Some(value);
        }
        let frames = f64::from(self.frames.max(1));
        let value = match name {
            "pi" => return Some(consts::PI),
            "e" => return Some(consts::E),
            "frame" => self.frame.into(),
            "frames" => frames,
            "time" => f64::from(self.frame) / frames,
            _ => return None,
        };
        self.uses_time = true;
        Some(value)
    }

    /// The names and values that finished inputs have defined.
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        self.earlier.iter().map(|(name, &value)| (&**name, value))
    }

    /// Every name that has a value, the built-in ones included.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let defined = self.earlier.keys().chain(self.current.keys());
        defined.map(String::as_str).chain(BUILT_INS)
    }
}

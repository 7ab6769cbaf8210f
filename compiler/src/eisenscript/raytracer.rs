//! Reads `set raytracer::KEY VALUE` and `set raytracer::CLASS::KEY VALUE`.
//!
//! Structure Synth refuses none of these, so all that can be wrong with one is a warning, which
//! says what is done instead.

use hashbrown::HashSet;
use polyvm_runtime::eisenscript::{Change, DepthOfField, RaytracerChange};
use polyvm_runtime::geometry::Primitive;
use polyvm_vm::Span;

use super::ast::Setting;
use super::lexer::{Token, decimal};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

const PREFIX: &str = "raytracer::";

/// The settings to complete and to suggest.
pub(super) const KEYS: [&str; 9] = [
    "raytracer::light",
    "raytracer::phong",
    "raytracer::reflection",
    "raytracer::shadows",
    "raytracer::ambient-occlusion-samples",
    "raytracer::dof",
    "raytracer::max-depth",
    "raytracer::samples",
    "raytracer::size",
];

/// Two mirrors that face each other would pass a ray back and forth for as long as they may.
const MAX_DEPTH: f64 = 100.0;

/// The longest side of a picture, as for `--size`.
const MAX_SIDE: f64 = 16_384.0;

/// The width of a picture over its height, where a script gives only one of them.
const ASPECT_RATIO: f64 = 4.0 / 3.0;

/// Whether `key` names a setting of the ray tracer.
pub(super) fn is_key(key: &Token<'_>) -> bool {
    let head = key.text.get(..PREFIX.len());
    head.is_some_and(|head| head.eq_ignore_ascii_case(PREFIX))
}

/// Reads the commands of one input, and gathers the warnings about them.
#[derive(Default)]
pub(super) struct RaytracerReader {
    problems: Vec<(Span, String)>,
    /// Each class that a command names.
    classes: Vec<(Span, String)>,
}

impl RaytracerReader {
    /// Reads one command whose key [is the ray tracer's](is_key).
    pub fn read(&mut self, key: &Token<'_>, value: &Token<'_>) -> Setting {
        let name = key.text[PREFIX.len()..].to_lowercase();
        let (class, name) = match name.rsplit_once("::") {
            Some((class, name)) => (Some(class.to_owned()), name),
            None => (None, name.as_str()),
        };
        if let Some(class) = &class {
            if !matches!(name, "phong" | "reflection") {
                let problem = format!("a class has only `phong` and `reflection`, not `{name}`");
                return self.ignore(key.span, &problem);
            }
            self.classes.push((key.span, class.clone()));
        }

        let change = match name {
            "phong" => {
                let terms = self.numbers(value, "[ambient,diffuse,specular]");
                RaytracerChange::Phong(class, terms.map(|term| term as f32))
            }
            "reflection" => {
                let [share] = self.numbers(value, "a number from 0 to 1");
                RaytracerChange::Reflection(class, self.at_most(1.0, share, value) as f32)
            }
            "light" => {
                let place = self.numbers(value, "[x,y,z]");
                RaytracerChange::Light((place != [0.0; 3]).then_some(place))
            }
            "shadows" if value.text.eq_ignore_ascii_case("true") => RaytracerChange::Shadows(true),
            "shadows" if value.text.eq_ignore_ascii_case("false") => {
                RaytracerChange::Shadows(false)
            }
            "shadows" => {
                let problem = format!("expected `true` or `false`, found `{}`", value.text);
                return self.ignore(value.span, &problem);
            }
            "ambient-occlusion-samples" => {
                RaytracerChange::AmbientOcclusion(self.whole_number(value) != 0.0)
            }
            "dof" => RaytracerChange::DepthOfField(self.depth_of_field(value)),
            "max-depth" => {
                let depth = self.whole_number(value);
                RaytracerChange::MaxDepth(self.at_most(MAX_DEPTH, depth, value) as u32)
            }
            "samples" => RaytracerChange::Samples(self.whole_number(value).abs() as u32),
            "size" => RaytracerChange::Size(self.size(value)),
            // These bear only on the speed of Structure Synth, and on its preview.
            "max-threads" | "voxel-steps" | "progressive" => return Setting::Inert,
            _ => {
                let hint = did_you_mean(name, KEYS.map(|key| &key[PREFIX.len()..]));
                let problem = format!("`{}` is ignored: there is no such setting{hint}", key.text);
                self.problems.push((key.span, problem));
                return Setting::Inert;
            }
        };
        Setting::Change(Change::Raytracer(change))
    }

    /// The warnings, each once. `primitives` has all that the script names, unless later inputs
    /// may name more.
    pub fn warnings(mut self, primitives: Option<&[Primitive]>) -> Vec<Diagnostic> {
        if let Some(primitives) = primitives.filter(|_| !self.classes.is_empty()) {
            let classes = primitives.iter().flat_map(|primitive| &primitive.class);
            let known: HashSet<_> = classes.map(|class| class.to_lowercase()).collect();
            for (span, class) in self.classes {
                if !known.contains(&class) {
                    let problem = format!("no primitive has this class, as `box::{class}` would");
                    self.problems.push((span, problem));
                }
            }
        }

        self.problems.sort();
        let mut seen = HashSet::new();
        let problems = self.problems.into_iter();
        problems
            .filter(|(_, problem)| seen.insert(problem.clone()))
            .map(|(span, problem)| Diagnostic::error(span, problem).into_warning())
            .collect()
    }

    fn ignore(&mut self, span: Span, problem: &str) -> Setting {
        let problem = format!("{problem}, so this setting is ignored");
        self.problems.push((span, problem));
        Setting::Inert
    }

    /// The `N` parts of a value, which should look like `form`.
    fn numbers<const N: usize>(&mut self, value: &Token<'_>, form: &str) -> [f64; N] {
        self.parts(value, &[','], form)
    }

    fn whole_number(&mut self, value: &Token<'_>) -> f64 {
        let [number] = self.numbers(value, "a whole number");
        number.trunc()
    }

    /// The numbers between `separators`. One that is missing or malformed counts as 0.
    fn parts<const N: usize>(
        &mut self,
        value: &Token<'_>,
        separators: &[char],
        form: &str,
    ) -> [f64; N] {
        let list = value.text.trim_start_matches('[').trim_end_matches(']');
        let parts = list.split(separators).map(|part| decimal(part.trim()));
        let parts: Vec<_> = parts.collect();
        let numbers = std::array::from_fn(|index| match parts.get(index) {
            Some(&Some(number)) => number,
            _ => 0.0,
        });
        if parts.len() != N || parts.contains(&None) {
            let taken = numbers.map(|number| number.to_string());
            let taken = taken.join(&separators[0].to_string());
            let problem = format!("expected {form}, found `{}`; taking {taken}", value.text);
            self.problems.push((value.span, problem));
        }
        numbers
    }

    /// `number`, which is a part of `value`, brought into the range from 0 to `most`.
    fn at_most(&mut self, most: f64, number: f64, value: &Token<'_>) -> f64 {
        let taken = number.clamp(0.0, most);
        if taken != number {
            let problem = format!("{number} is not from 0 to the limit of {most}; taking {taken}");
            self.problems.push((value.span, problem));
        }
        taken
    }

    fn depth_of_field(&mut self, value: &Token<'_>) -> Option<DepthOfField> {
        let [focus, blur] = self.numbers(value, "[focus,blur]");
        if focus < 0.0 {
            let problem = "a focus below 0 is out of sight, so nothing is blurred";
            self.problems.push((value.span, problem.to_owned()));
        }
        (focus > 0.0 && blur != 0.0).then_some(DepthOfField { focus, blur })
    }

    fn size(&mut self, value: &Token<'_>) -> Option<[u32; 2]> {
        let sides = self.parts(value, &['x', 'X'], "[WIDTHxHEIGHT]");
        let sides = match sides.map(|side| self.at_most(MAX_SIDE, side, value).trunc()) {
            [0.0, 0.0] => return None,
            [0.0, height] => [height * ASPECT_RATIO, height],
            [width, 0.0] => [width, width / ASPECT_RATIO],
            sides => sides,
        };
        Some(sides.map(|side| side.round().min(MAX_SIDE) as u32))
    }
}

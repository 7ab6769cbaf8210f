//! Overload resolution for the built-in functions, and the help that describes their overloads.

use polyvm_runtime::text::listed;

use super::ast::Word;
use super::builtins::{Overload, Signature, overloads};
use super::properties::PropertySet;
use super::sketch::Sketch;
use super::terms::{Arguments, Term};
use super::values::GeoValue;
use crate::index::Kind;
use crate::language::Topic;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// A type of parameter, as the help shows it.
struct ParameterType {
    /// Its letter in a [`Signature`].
    letter: char,
    name: &'static str,
    /// An expression of this type, in a script that has defined the triangle ABC.
    example: &'static str,
}

#[rustfmt::skip]
static PARAMETER_TYPES: [ParameterType; 9] = [
    ParameterType { letter: 'P', name: "point", example: "C" },
    ParameterType { letter: 'k', name: "line", example: "AB" },
    ParameterType { letter: 'c', name: "circle", example: "circle(A, AB)" },
    ParameterType { letter: 'g', name: "segment", example: "segment(AB)" },
    ParameterType { letter: 'T', name: "transform", example: "reflect(AC)" },
    ParameterType { letter: 'n', name: "number", example: "vector(AB)" },
    ParameterType { letter: 'd', name: "length", example: "AB" },
    ParameterType { letter: 's', name: "dimensionless", example: "4" },
    ParameterType { letter: 'a', name: "angle", example: "degrees(30)" },
];

/// The types that the letters of a signature stand for.
fn parameter_types(letters: &str) -> impl Iterator<Item = &'static ParameterType> {
    letters
        .chars()
        .filter_map(|letter| PARAMETER_TYPES.iter().find(|ty| ty.letter == letter))
}

impl Signature {
    /// If `terms` fit, each parameter in order: the index of its term, and the letter of its type.
    fn bind(self, terms: &[Term<'_, '_>]) -> Option<Vec<(usize, char)>> {
        let bind_all_as = |letter: char| {
            let all_fit = !terms.is_empty() && terms.iter().all(|term| term.fits(letter));
            all_fit.then(|| (0..terms.len()).map(|index| (index, letter)).collect())
        };

        match self {
            Self::InOrder(letters) | Self::AnyOrder(letters) if letters.len() != terms.len() => {
                None
            }
            Self::InOrder(letters) => letters
                .chars()
                .enumerate()
                .map(|(index, letter)| terms[index].fits(letter).then_some((index, letter)))
                .collect(),
            // No term fits two letters of such a signature, so each letter finds its own term.
            Self::AnyOrder(letters) => letters
                .chars()
                .map(|letter| Some((terms.iter().position(|term| term.fits(letter))?, letter)))
                .collect(),
            Self::Points(min, max) => match terms {
                [collection] => {
                    let fits = (min..=max).contains(&collection.points().len());
                    fits.then(|| vec![(0, 'P')])
                }
                _ if (min..=max).contains(&terms.len()) => bind_all_as('P'),
                _ => None,
            },
            Self::Numbers => bind_all_as('n'),
        }
    }
}

impl Overload {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.names.split(' ')
    }

    /// The main name, as opposed to the aliases.
    fn name(&self) -> &'static str {
        self.names().next().unwrap_or_default()
    }

    /// Whether one of its names folds to `folded`. See [`Word::folded`].
    fn is_called(&self, folded: &str) -> bool {
        self.names().any(|name| {
            name.bytes()
                .filter(|&byte| byte != b'_')
                .map(|byte| byte.to_ascii_lowercase())
                .eq(folded.bytes())
        })
    }

    /// How to call it, such as `circle(point, length)`.
    fn usage(&self) -> String {
        let parameters = match self.signature {
            Signature::Points(min, max) if max > min => format!("{min} or more points"),
            Signature::Points(count, _) => format!("{count} points"),
            Signature::Numbers => "1 or more numbers".to_owned(),
            Signature::InOrder(letters) | Signature::AnyOrder(letters) => {
                let names: Vec<_> = parameter_types(letters).map(|ty| ty.name).collect();
                names.join(", ")
            }
        };
        format!("{}({parameters})", self.name())
    }

    /// Its entry in the help, with an example that is made up from its signature.
    fn topic(&self) -> Topic {
        let mut args = match self.signature {
            Signature::Points(2, _) => vec!["AB"],
            Signature::Points(..) => vec!["ABC"],
            Signature::Numbers => vec!["AB", "BC"],
            Signature::InOrder(letters) | Signature::AnyOrder(letters) => {
                parameter_types(letters).map(|ty| ty.example).collect()
            }
        };
        // Two arguments of one type must differ, and there is no fourth tangent.
        match args[..] {
            ["AB", "AB"] => args[1] = "AC",
            ["circle(A, AB)", "circle(A, AB)"] => args[1] = "circle(B, AB)",
            ["C", "C"] | [_, "C", "C"] => args[1] = "B",
            ["C", "circle(A, AB)", "4"] => args[2] = "2",
            _ => {}
        }

        let call = format!("{}({})", self.name(), args.join(", "));
        Topic {
            words: self.names().collect(),
            kind: Kind::Function,
            usage: Some(self.usage()),
            text: self.doc.to_owned(),
            example: format!("let ABC = triangle();\n{call}"),
        }
    }
}

/// The help for every built-in function.
pub(super) fn topics() -> impl Iterator<Item = Topic> {
    overloads().map(Overload::topic)
}

/// Fails if there is no function `name`. That mistake does not depend on the arguments, so it is
/// looked for first.
pub(super) fn check_function_exists(name: &Word) -> Parsed<()> {
    let folded = name.folded();
    if overloads().any(|overload| overload.is_called(&folded)) {
        return Ok(());
    }
    let hint = did_you_mean(&name.text, overloads().flat_map(Overload::names));
    let message = format!("no function `{}`{hint}", name.text);
    Err(Diagnostic::error(name.span, message))
}

/// Calls the first overload of the function `name` that `terms` fit.
pub(super) fn call<'g>(
    sketch: &mut Sketch<'g>,
    name: &Word,
    terms: &[Term<'g, '_>],
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let folded = name.folded();
    let candidates: Vec<_> = overloads()
        .filter(|overload| overload.is_called(&folded))
        .collect();
    let Some((overload, bindings)) = candidates
        .iter()
        .find_map(|overload| Some((overload, overload.signature.bind(terms)?)))
    else {
        return Err(no_overload_error(name, terms, &candidates));
    };

    let mut args = Arguments::default();
    for (index, letter) in bindings {
        let term = &terms[index];
        // `dst` does not show the segment that it measures, and `transform` does not show the
        // points and lines that its transform was built from.
        if matches!((overload.name(), letter), ("dst", 'g') | ("transform", 'T')) {
            for drawn in &mut sketch.data.drawn[term.drawn.clone()] {
                drawn.is_hidden = true;
            }
        }
        args.push(term.convert(letter, sketch)?);
    }
    (overload.body)(sketch, args, props)
}

/// The error for a call that fits none of the `candidates` of its name.
fn no_overload_error(name: &Word, terms: &[Term<'_, '_>], candidates: &[&Overload]) -> Diagnostic {
    let types: Vec<_> = terms.iter().map(|term| term.value.describe()).collect();
    let given = if types.is_empty() {
        "nothing".to_owned()
    } else {
        listed(&types, "and")
    };
    let usages: Vec<_> = candidates.iter().map(|overload| overload.usage()).collect();
    Diagnostic::error(name.span, format!("`{}` cannot take {given}", name.text))
        .help(format!("write {}", listed(&usages, "or")))
}

//! Matches a call to an overload, and describes the overloads.

use polyvm_runtime::text::listed;

use super::ast::Word;
use super::functions::{OVERLOADS, Overload, Takes};
use super::looks::Look;
use super::sketch::Sketch;
use super::terms::{Arguments, Term};
use super::values::Value;
use crate::language::Topic;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// Each letter of a signature, with its name and an example of it.
const LETTERS: [(char, &str, &str); 9] = [
    ('P', "point", "C"),
    ('k', "line", "AB"),
    ('c', "circle", "circle(A, AB)"),
    ('g', "segment", "segment(AB)"),
    ('T', "transform", "reflect(AC)"),
    ('n', "number", "vector(AB)"),
    ('d', "length", "AB"),
    ('s', "dimensionless", "4"),
    ('a', "angle", "degrees(30)"),
];

impl Takes {
    /// Each argument that `terms` give, as its index and its letter, if they fit.
    fn matched(self, terms: &[Term<'_, '_>]) -> Option<Vec<(usize, char)>> {
        let all = |letter| {
            (!terms.is_empty() && terms.iter().all(|term| term.fits(letter)))
                .then(|| (0..terms.len()).map(|at| (at, letter)).collect())
        };
        match (self, terms) {
            (Self::InOrder(letters) | Self::AnyOrder(letters), _)
                if letters.len() != terms.len() =>
            {
                None
            }
            (Self::InOrder(letters), _) => letters
                .chars()
                .enumerate()
                .map(|(at, letter)| terms[at].fits(letter).then_some((at, letter)))
                .collect(),
            // The letters of such a signature exclude each other, so each finds its own term.
            (Self::AnyOrder(letters), _) => letters
                .chars()
                .map(|letter| Some((terms.iter().position(|term| term.fits(letter))?, letter)))
                .collect(),
            (Self::Points(least, most), [only]) => (least..=most)
                .contains(&only.points().len())
                .then(|| vec![(0, 'P')]),
            (Self::Points(least, most), _) => {
                all('P').filter(|_| (least..=most).contains(&terms.len()))
            }
            (Self::Numbers, _) => all('n'),
        }
    }

    fn parts(
        self,
        part: fn(&(char, &'static str, &'static str)) -> &'static str,
    ) -> Vec<&'static str> {
        let (Self::InOrder(letters) | Self::AnyOrder(letters)) = self else {
            return Vec::new();
        };
        letters
            .chars()
            .filter_map(|letter| LETTERS.iter().find(|known| known.0 == letter))
            .map(part)
            .collect()
    }
}

impl Overload {
    fn name(&self) -> &'static str {
        self.names.split(' ').next().unwrap_or_default()
    }

    fn usage(&self) -> String {
        let params = match self.takes {
            Takes::Points(least, most) => format!(
                "{least}{} points",
                if most > least { " or more" } else { "" }
            ),
            Takes::Numbers => "1 or more numbers".to_owned(),
            takes => takes.parts(|letter| letter.1).join(", "),
        };
        format!("{}({params})", self.name())
    }

    fn topic(&self) -> Topic {
        let mut args = match self.takes {
            Takes::Points(2, _) => vec!["AB"],
            Takes::Points(..) => vec!["ABC"],
            Takes::Numbers => vec!["AB", "BC"],
            takes => takes.parts(|letter| letter.2),
        };
        match args[..] {
            ["AB", "AB"] => args[1] = "AC",
            ["circle(A, AB)", "circle(A, AB)"] => args[1] = "circle(B, AB)",
            _ => {}
        }
        let example = format!(
            "let ABC = triangle();\n{}({})",
            self.name(),
            args.join(", ")
        );
        Topic {
            words: self.names.split(' ').collect(),
            usage: Some(self.usage()),
            text: self.doc.to_owned(),
            example,
        }
    }
}

pub(super) fn topics() -> impl Iterator<Item = Topic> {
    OVERLOADS.iter().map(Overload::topic)
}

pub(super) fn call<'g>(
    sketch: &mut Sketch<'g>,
    name: &Word,
    terms: &[Term<'g, '_>],
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let folded = name.folded();
    let is_named = |known: &str| {
        known
            .bytes()
            .filter(|&byte| byte != b'_')
            .map(|byte| byte.to_ascii_lowercase())
            .eq(folded.bytes())
    };
    let overloads: Vec<_> = OVERLOADS
        .iter()
        .filter(|overload| overload.names.split(' ').any(is_named))
        .collect();
    let Some((overload, matched)) = overloads
        .iter()
        .find_map(|overload| Some((overload, overload.takes.matched(terms)?)))
    else {
        return Err(refusal(name, terms, &overloads));
    };
    let mut args = Arguments::default();
    for (index, letter) in matched {
        // A segment whose length is taken is not drawn, and nor is what a transform that is applied was made of.
        if (letter, overload.name()) == ('g', "dst")
            || (letter, overload.name()) == ('T', "transform")
        {
            sketch.drawn[terms[index].drawn.clone()]
                .iter_mut()
                .for_each(|drawn| drawn.is_hidden = true);
        }
        args.push(terms[index].convert(letter, sketch)?);
    }
    (overload.code)(sketch, args, look)
}

fn refusal(name: &Word, terms: &[Term<'_, '_>], overloads: &[&Overload]) -> Diagnostic {
    if overloads.is_empty() {
        let hint = did_you_mean(
            &name.text,
            OVERLOADS
                .iter()
                .flat_map(|overload| overload.names.split(' ')),
        );
        return Diagnostic::error(name.span, format!("no function `{}`{hint}", name.text));
    }
    let given = if terms.is_empty() {
        "nothing".to_owned()
    } else {
        listed(
            &terms
                .iter()
                .map(|term| term.value.describe())
                .collect::<Vec<_>>(),
            "and",
        )
    };
    let usages: Vec<_> = overloads.iter().map(|overload| overload.usage()).collect();
    Diagnostic::error(name.span, format!("`{}` cannot take {given}", name.text))
        .help(format!("write {}", listed(&usages, "or")))
}

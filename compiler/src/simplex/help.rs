//! Simplex's help topics.
//!
//! Those for keywords are in `help.txt`. That of a built-in is made from its declaration and doc
//! string, and has an example call with made-up arguments unless the doc string gives its own.

use super::ast::TypeName;
use super::builtins::{ALIASES, BUILTINS, Builtin, Builtins, is_private};
use crate::index::Kind;
use crate::language::Topic;

/// A plausible argument for the parameter `name` of type `ty`. An empty name asks for a method's
/// target, which gets a different value from its arguments so that the example shows something.
fn sample(name: &str, ty: &TypeName) -> String {
    let named = match ty {
        TypeName::Named(word) => word.text.as_str(),
        TypeName::Vector(element) => {
            return format!("[{}, {}]", sample("", element), sample("second", element));
        }
        TypeName::Function(..) => "f",
    };
    let text = match (named, name) {
        ("Int", "facets") => "12",
        ("Int", "index" | "start" | "from" | "join") => "1",
        ("Int" | "X", "") => "7",
        ("Int" | "X", _) => "3",
        ("Float", "degrees" | "twist" | "sharp_angle") => "45",
        ("Float", "") => "0.5",
        ("Float", "y" | "high" | "top") => "1.5",
        ("Float", _) => "2",
        ("Boolean", _) => "false",
        ("String", "") => "\"banana\"",
        ("String" | "Any", _) => "\"an\"",
        ("Vec2", "") => "v2(3, 4)",
        ("Vec2", _) => "v2(1, 2)",
        ("Vec3", "") => "v3(3, 4, 5)",
        ("Vec3", _) => "v3(1, 2, 3)",
        ("Solid", "") => "brick(6, 6, 6)",
        ("Solid", _) => "ovoid(4)",
        ("Slice", "") => "rectangle(6, 4)",
        ("Slice", _) => "circle(2.5)",
        ("Polygon", _) => "polygon([v2(0, 0), v2(4, 0), v2(0, 3)])",
        ("BoundingBox", _) => "Box(zero_v3, unit_v3)",
        ("BoundingRect", _) => "circle(2)->bounds()",
        ("RGBA", _) => "aqua",
        _ => "metal_gold",
    };
    text.to_owned()
}

/// A call of `builtin` with made-up arguments.
fn sample_call(builtin: &Builtin) -> String {
    let target = match &builtin.target {
        Some(ty) => sample("", ty) + "->",
        None => String::new(),
    };
    let params = builtin.header.params.iter();
    let args: Vec<_> = params.map(|(name, ty)| sample(&name.text, ty)).collect();
    format!("{target}{}({})", builtin.name, args.join(", "))
}

impl Builtin {
    /// What its name is to an editor.
    pub fn kind(&self) -> Kind {
        match self.target {
            Some(_) => Kind::Method,
            None => Kind::Function,
        }
    }
}

fn function_topic(builtin: &'static Builtin) -> Topic {
    let (text, example) = match builtin.doc.split_once(" Example: ") {
        Some((text, example)) => (text, example.to_owned()),
        None => (builtin.doc, sample_call(builtin)),
    };

    let mut words = vec![builtin.name.as_str()];
    for (alias, name) in ALIASES {
        if name == builtin.name {
            words.push(alias);
        }
    }
    Topic {
        words,
        kind: builtin.kind(),
        usage: Some(builtin.declaration.to_owned()),
        text: text.to_owned(),
        example,
    }
}

/// A topic for each public built-in, in the order of their declarations' text.
fn builtin_topics(builtins: &'static Builtins) -> Vec<Topic> {
    let mut topics: Vec<_> = builtins
        .names()
        .flat_map(|name| builtins.overloads(name))
        .filter(|builtin| !is_private(&builtin.name))
        .map(function_topic)
        .collect();
    for constant in builtins.names().filter_map(|name| builtins.constant(name)) {
        let name = constant.name;
        topics.push(Topic {
            words: vec![name],
            kind: Kind::Constant,
            usage: Some(name.to_owned()),
            text: constant.doc.to_owned(),
            example: name.to_owned(),
        });
    }
    topics.sort_by(|a, b| a.usage.cmp(&b.usage));
    topics
}

/// All of Simplex's help: the keywords, and then the built-ins.
pub(super) fn topics() -> Vec<Topic> {
    let mut topics = Topic::parse_all(include_str!("help.txt"));
    topics.extend(builtin_topics(&BUILTINS));
    topics
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simplex::builtins::PRELUDE;

    fn topics_with(prelude: &str) -> Vec<Topic> {
        builtin_topics(Box::leak(Box::new(Builtins::load(prelude))))
    }

    #[test]
    fn the_prelude_gives_the_same_help_with_cr_lf_line_ends() {
        let lf = PRELUDE.replace("\r\n", "\n");
        let expected = topics_with(&lf);
        let actual = topics_with(&lf.replace('\n', "\r\n"));

        assert!(
            expected
                .iter()
                .any(|topic| topic.text == "The largest Int.")
        );
        assert_eq!(actual.len(), expected.len());
        for (actual, expected) in actual.iter().zip(&expected) {
            assert_eq!(actual.words, expected.words);
            assert_eq!(actual.usage, expected.usage);
            assert_eq!(actual.text, expected.text);
            assert_eq!(actual.example, expected.example);
        }
    }
}

//! Properties: how an expression is to be drawn.

use std::cell::RefCell;

use hashbrown::HashSet;
use polyvm_runtime::geoscript::{Extent, Label, Style, greek_letter};
use polyvm_runtime::text::listed;
use polyvm_vm::Span;

use super::ast::Property;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

const KNOWN: [&str; 13] = [
    "display",
    "label",
    "display_label",
    "display_dot",
    "display_segment",
    "display_segments",
    "display_arms",
    "style",
    "type",
    "line_type",
    "arms_type",
    "arms_style",
    "weight",
];

pub(super) fn boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "on" | "enabled" | "yes" | "1" => Some(true),
        "false" | "off" | "disabled" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// Whether a variable of this name is labelled with it: a letter or a Greek letter's name, then primes and an index.
pub(super) fn is_label(name: &str) -> bool {
    let (head, index) = name.split_once('_').unwrap_or((name, "1"));
    let letter = head.trim_end_matches('\'');
    !index.is_empty()
        && !index.contains('_')
        && (letter.chars().count() == 1 || greek_letter(letter).is_some())
}

/// The properties that apply to one expression.
#[derive(Clone)]
pub(super) struct Look<'a> {
    /// The earlier win.
    properties: Vec<&'a Property>,
    /// The properties that some expression has asked for. Any other is a mistake.
    heeded: &'a RefCell<HashSet<Span>>,
    pub is_hidden: bool,
}

impl<'a> Look<'a> {
    pub fn new(heeded: &'a RefCell<HashSet<Span>>) -> Self {
        Self {
            properties: Vec::new(),
            heeded,
            is_hidden: false,
        }
    }

    /// Adds properties that give way to those it has.
    pub fn with(&self, properties: &'a [Property]) -> Parsed<Self> {
        let look = Self {
            properties: self.properties.iter().copied().chain(properties).collect(),
            ..*self
        };
        Ok(Self {
            is_hidden: !look.flag("display", !self.is_hidden)?,
            ..look
        })
    }

    /// The look of the parts of this expression.
    pub fn inner(&self) -> Self {
        Self {
            properties: Vec::new(),
            ..*self
        }
    }

    pub fn within(mut self, outer: &Self) -> Self {
        self.is_hidden |= outer.is_hidden;
        self
    }

    fn get(&self, name: &str) -> Option<&'a Property> {
        let is_named = |property: &&&Property| {
            property
                .name
                .folded()
                .bytes()
                .eq(name.bytes().filter(|&byte| byte != b'_'))
        };
        let found: Vec<_> = self.properties.iter().filter(is_named).copied().collect();
        self.heeded
            .borrow_mut()
            .extend(found.iter().map(|property| property.span));
        found.first().copied()
    }

    fn read<T>(
        &self,
        name: &str,
        default: T,
        wanted: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Parsed<T> {
        let Some(property) = self.get(name) else {
            return Ok(default);
        };
        let text = property.value.written();
        parse(&text.to_lowercase()).ok_or_else(|| {
            Diagnostic::error(
                property.span,
                format!("`{name}` takes {wanted}, not `{text}`"),
            )
        })
    }

    fn choice<T: Copy>(&self, name: &str, default: T, named: &[(&str, T)]) -> Parsed<T> {
        let wanted = listed(
            &named.iter().map(|choice| choice.0).collect::<Vec<_>>(),
            "or",
        );
        self.read(name, default, &wanted, |text| {
            named
                .iter()
                .find(|choice| choice.0 == text)
                .map(|choice| choice.1)
        })
    }

    pub fn flag(&self, name: &str, default: bool) -> Parsed<bool> {
        self.read(name, default, "true or false", boolean)
    }

    pub fn style(&self, name: &str, default: Style) -> Parsed<Style> {
        self.choice(name, default, &Style::NAMED)
    }

    pub fn extent(&self, name: &str, default: Extent) -> Parsed<Extent> {
        self.choice(name, default, &Extent::NAMED)
    }

    pub fn weight(&self) -> Parsed<f64> {
        self.read("weight", 1.0, "a number", |text| {
            text.parse().ok().filter(|weight: &f64| weight.is_finite())
        })
    }

    /// The label that is asked for, if any, and whether a label is to be shown at all.
    pub fn label(&self, is_shown_by_default: bool) -> Parsed<(Option<Label>, bool)> {
        let label = self.get("label");
        if let Some(Property {
            value: Label::Name(name),
            span,
            ..
        }) = label
            && !is_label(name)
        {
            return Err(Diagnostic::error(
                *span,
                format!("`{name}` is not a letter, so as a label it needs quotes"),
            ));
        }
        Ok((
            label.map(|property| property.value.clone()),
            self.flag("display_label", is_shown_by_default)?,
        ))
    }

    /// Refuses the first of `properties` that nothing has asked for.
    pub fn check(&self, properties: &[Property]) -> Parsed<()> {
        let Some(Property { name, .. }) = properties
            .iter()
            .find(|property| !self.heeded.borrow().contains(&property.span))
        else {
            return Ok(());
        };
        Err(
            match KNOWN
                .iter()
                .any(|known| known.replace('_', "") == name.folded())
            {
                true => Diagnostic::error(
                    name.span,
                    format!(
                        "the property `{}` does not apply to this expression",
                        name.text
                    ),
                ),
                false => Diagnostic::error(
                    name.span,
                    format!(
                        "no property `{}`{}",
                        name.text,
                        did_you_mean(&name.text, KNOWN)
                    ),
                ),
            },
        )
    }
}

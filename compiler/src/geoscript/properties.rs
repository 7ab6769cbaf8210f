//! Properties such as `[style = dashed]`, which mostly say how an expression is drawn.
//!
//! No table says which property applies to which expression. Each function reads the ones that it
//! understands, and every read is recorded. A property that is still unread at the end of its
//! statement is an error.

use std::cell::RefCell;

use hashbrown::HashSet;
use polyvm_runtime::geoscript::{Extent, Label, LineStyle, greek_letter};
use polyvm_runtime::text::listed;
use polyvm_vm::Span;

use super::ast::Property;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// Every property that some expression reads. The list serves only to word error messages.
const PROPERTY_NAMES: [&str; 13] = [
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

/// Reads any of the language's spellings of true and false.
pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "on" | "enabled" | "yes" | "1" => Some(true),
        "false" | "off" | "disabled" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// Whether a name can serve as a label: a letter or the name of a Greek letter, then optional
/// primes and an optional index, as in `A'` or `omega_1`.
pub(super) fn is_label(name: &str) -> bool {
    let (head, index) = name.split_once('_').unwrap_or((name, "1"));
    let letter = head.trim_end_matches('\'');
    !index.is_empty()
        && !index.contains('_')
        && (letter.chars().count() == 1 || greek_letter(letter).is_some())
}

/// Whether `property` is the one called `name`, which must be in lower case.
fn is_named(property: &Property, name: &str) -> bool {
    let letters = name.bytes().filter(|&byte| byte != b'_');
    property.name.folded().bytes().eq(letters)
}

/// What the properties say about a label.
#[derive(Default)]
pub(super) struct LabelSetting {
    /// If there is none, the name of a variable may become the label later.
    pub text: Option<Label>,
    pub is_shown: bool,
}

/// The properties that apply to one expression.
#[derive(Clone)]
pub(super) struct PropertySet<'a> {
    /// Of two with the same name, the earlier wins.
    properties: Vec<&'a Property>,
    /// The spans of the properties that have been read. The whole statement shares this.
    used: &'a RefCell<HashSet<Span>>,
    /// Whether the expression is not drawn, because of its own `display` or an enclosing one.
    pub is_hidden: bool,
}

impl<'a> PropertySet<'a> {
    pub fn new(used: &'a RefCell<HashSet<Span>>) -> Self {
        Self {
            properties: Vec::new(),
            used,
            is_hidden: false,
        }
    }

    /// This set with more properties, which those already in it override.
    pub fn with(&self, properties: &'a [Property]) -> Parsed<Self> {
        let props = Self {
            properties: self.properties.iter().copied().chain(properties).collect(),
            ..*self
        };
        Ok(Self {
            is_hidden: !props.flag("display", !self.is_hidden)?,
            ..props
        })
    }

    /// The set for a subexpression, which inherits only whether it is hidden.
    pub fn inner(&self) -> Self {
        Self {
            properties: Vec::new(),
            ..*self
        }
    }

    /// Hides this set if `outer` is hidden, whatever its own `display` says.
    pub fn hidden_with(mut self, outer: &Self) -> Self {
        self.is_hidden |= outer.is_hidden;
        self
    }

    /// The property of this name that wins. Those that it overrides count as used too.
    fn get(&self, name: &str) -> Option<&'a Property> {
        let mut winner = None;
        for &property in &self.properties {
            if is_named(property, name) {
                self.used.borrow_mut().insert(property.span);
                winner = winner.or(Some(property));
            }
        }
        winner
    }

    /// Reads a property with `parse`. For an error, `wanted` says what values it takes.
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

    /// Reads a property whose value is one of the `named` choices.
    fn choice<T: Copy>(&self, name: &str, default: T, named: &[(&str, T)]) -> Parsed<T> {
        let names: Vec<_> = named.iter().map(|&(name, _)| name).collect();
        self.read(name, default, &listed(&names, "or"), |text| {
            let &(_, value) = named.iter().find(|&&(name, _)| name == text)?;
            Some(value)
        })
    }

    pub fn flag(&self, name: &str, default: bool) -> Parsed<bool> {
        self.read(name, default, "true or false", parse_boolean)
    }

    pub fn style(&self, name: &str, default: LineStyle) -> Parsed<LineStyle> {
        self.choice(name, default, &LineStyle::NAMED)
    }

    pub fn extent(&self, name: &str, default: Extent) -> Parsed<Extent> {
        self.choice(name, default, &Extent::NAMED)
    }

    pub fn weight(&self) -> Parsed<f64> {
        self.read("weight", 1.0, "a number", |text| {
            text.parse().ok().filter(|weight: &f64| weight.is_finite())
        })
    }

    /// Reads `label` and `display_label`.
    pub fn label(&self, is_shown_by_default: bool) -> Parsed<LabelSetting> {
        let property = self.get("label");
        if let Some(property) = property
            && let Label::Name(name) = &property.value
            && !is_label(name)
        {
            let message = format!("`{name}` is not a letter, so as a label it needs quotes");
            return Err(Diagnostic::error(property.span, message));
        }
        Ok(LabelSetting {
            text: property.map(|property| property.value.clone()),
            is_shown: self.flag("display_label", is_shown_by_default)?,
        })
    }

    /// Reports the first of `properties` that nothing has read.
    pub fn check_used(&self, properties: &[Property]) -> Parsed<()> {
        let used = self.used.borrow();
        let Some(unused) = properties
            .iter()
            .find(|property| !used.contains(&property.span))
        else {
            return Ok(());
        };

        let name = &unused.name.text;
        let message = if PROPERTY_NAMES.iter().any(|known| is_named(unused, known)) {
            format!("the property `{name}` does not apply to this expression")
        } else {
            format!("no property `{name}`{}", did_you_mean(name, PROPERTY_NAMES))
        };
        Err(Diagnostic::error(unused.name.span, message))
    }
}

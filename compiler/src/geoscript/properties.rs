//! Properties such as `[style = dashed]`, which mostly say how an expression is drawn.
//!
//! No table says which property applies to which expression. Each function reads the ones that it
//! understands, and every read is recorded. A property that is still unread at the end of its
//! statement is an error. One that was read only for something that is not drawn gets a warning.

use std::cell::RefCell;

use hashbrown::HashMap;
use polyvm_runtime::geoscript::{Extent, Label, LineStyle, Paint, greek_letter};
use polyvm_runtime::text::listed;
use polyvm_vm::Span;

use super::ast::Property;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// Every property that some expression reads. The list serves only to word error messages.
pub(super) const PROPERTY_NAMES: [&str; 15] = [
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
    "color",
    "fill",
];

/// The tint of `fill = true` on something that has no colour.
const DEFAULT_FILL: [u8; 3] = [128; 3];

/// Whether each property that has been read, known by its place, has had an effect.
pub(super) type PropertyUses = RefCell<HashMap<Span, bool>>;

/// Reads any of the language's spellings of true and false.
pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "on" | "enabled" | "yes" | "1" => Some(true),
        "false" | "off" | "disabled" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// Whether a name can serve as a label: a letter or the name of a Greek letter, then optional
/// primes and an optional index, as in `A'`, `A1` or `omega_1`.
pub(super) fn is_label(name: &str) -> bool {
    let unnumbered = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'');
    let (head, index) = name.split_once('_').unwrap_or((unnumbered, "1"));
    let letter = head.trim_end_matches('\'');
    !index.is_empty()
        && !index.contains('_')
        && (letter.chars().count() == 1 || greek_letter(letter).is_some())
}

/// Reads the name of a colour, `#rgb` or `#rrggbb`.
fn parse_color(text: &str) -> Option<[u8; 3]> {
    // The parser would take a word such as `bad` for hexadecimal digits.
    let is_hex = text.starts_with('#') && matches!(text.len(), 4 | 7);
    let is_name = csscolorparser::NAMED_COLORS
        .keys()
        .any(|name| name.as_str() == text);
    let [red, green, blue, _] = csscolorparser::parse(text).ok()?.to_rgba8();
    (is_hex || is_name).then_some([red, green, blue])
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
    /// The whole statement shares this.
    used: &'a PropertyUses,
    /// Whether the expression is not drawn, because of its own `display` or an enclosing one.
    pub is_hidden: bool,
}

impl<'a> PropertySet<'a> {
    pub fn new(used: &'a PropertyUses) -> Self {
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
            is_hidden: !props.hidden_if(false).flag("display", !self.is_hidden)?,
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

    /// The same properties, for something that is drawn or not. If not, reading one has no effect.
    pub fn hidden_if(&self, is_hidden: bool) -> Self {
        Self {
            is_hidden,
            ..self.clone()
        }
    }

    /// The property of this name that wins. Those that it overrides count as used too.
    fn get(&self, name: &str) -> Option<&'a Property> {
        let mut winner = None;
        for &property in &self.properties {
            if is_named(property, name) {
                *self.used.borrow_mut().entry(property.span).or_default() |= !self.is_hidden;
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

    /// Reads `color`.
    pub fn paint(&self) -> Parsed<Paint> {
        let wanted = "the name of a colour or \"#rrggbb\"";
        Ok(Paint {
            color: self.read("color", None, wanted, |text| parse_color(text).map(Some))?,
            ..Paint::default()
        })
    }

    /// Reads `color` and `style`, which is `default` unless it is given.
    pub fn stroke(&self, default: LineStyle) -> Parsed<Paint> {
        Ok(Paint {
            style: self.style("style", default)?,
            ..self.paint()?
        })
    }

    /// Adds `fill` to `paint`. If that only says `true`, the tint is that of the strokes.
    pub fn filled(&self, paint: Paint) -> Parsed<Paint> {
        let wanted = "true, the name of a colour or \"#rrggbb\"";
        let fill = self.read("fill", None, wanted, |text| match parse_boolean(text) {
            Some(is_filled) => Some(is_filled.then_some(paint.color.unwrap_or(DEFAULT_FILL))),
            None => parse_color(text).map(Some),
        })?;
        Ok(Paint { fill, ..paint })
    }

    /// Reads `weight`, and says whether it is 0. Only that has an effect, and only on a rule.
    pub fn is_switched_off(&self, is_rule: bool) -> Parsed<bool> {
        let weight = self
            .hidden_if(true)
            .read("weight", 1.0, "a number", |text| {
                text.parse().ok().filter(|weight: &f64| weight.is_finite())
            })?;
        let is_off = is_rule && weight == 0.0;
        self.hidden_if(!is_off).get("weight");
        Ok(is_off)
    }

    /// Reads `label` and `display_label`. A label that is given is shown, unless that says not to.
    pub fn label(&self, is_shown_by_default: bool) -> Parsed<LabelSetting> {
        let property = self.hidden_if(true).get("label");
        let is_shown = self.flag("display_label", is_shown_by_default || property.is_some())?;
        if is_shown {
            self.get("label");
        }
        if let Some(property) = property
            && let Label::Name(name) = &property.value
            && !is_label(name)
            && !name.starts_with(|c: char| c.is_ascii_digit())
        {
            let message = format!("`{name}` is not a letter, so as a label it needs quotes");
            return Err(Diagnostic::error(property.span, message));
        }
        Ok(LabelSetting {
            text: property.map(|property| property.value.clone()),
            is_shown,
        })
    }

    /// Reports the first of `properties` that nothing has read, and warns of each that had no
    /// effect.
    pub fn check_used(
        &self,
        properties: &[Property],
        warnings: &mut Vec<Diagnostic>,
    ) -> Parsed<()> {
        let used = self.used.borrow();
        for property in properties {
            if used.get(&property.span) == Some(&false) {
                let message = format!("the property `{}` has no effect here", property.name.text);
                let help = if is_named(property, "weight") {
                    "every rule holds exactly, so only a weight of 0 before a rule matters"
                } else {
                    "put it on an expression that draws something, as in `?Segment(AB) [...]`"
                };
                warnings.push(Diagnostic::warning(property.span, message).help(help));
            }
        }

        let Some(unused) = properties
            .iter()
            .find(|property| !used.contains_key(&property.span))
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

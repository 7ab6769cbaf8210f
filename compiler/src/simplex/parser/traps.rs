//! Text that parses, but not as it would in other languages.

use super::Parser;
use crate::simplex::ast::Word;
use crate::simplex::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

impl Parser<'_> {
    /// Warns if a name touches the `number` that has just been read. `2r` is two expressions.
    pub(super) fn check_for_implied_product(&mut self, number: &Word) {
        if let Some(name) = self.tokens.peek()
            && name.kind == Lexeme::Name
            && name.span.start == number.span.end
        {
            let message = "this is two expressions, a number and then a name";
            let help = format!("for their product, write `{} * {}`", number.text, name.text);
            let warning = Diagnostic::warning(number.span.to(name.span), message);
            self.file.warnings.push(warning.help(help));
        }
    }

    /// Looks at the prefix `-` that has just been read, in case it is the end of `x--`. Where that
    /// ends a line, it subtracts the negative of the next line.
    pub(super) fn check_for_decrement(&mut self) -> Parsed<()> {
        let sign = self.tokens.last_span();
        let before = self.tokens.position.checked_sub(2);
        let before = before.and_then(|index| self.tokens.get(index));
        let Some(first) = before.filter(|it| it.text == "-" && it.span.end == sign.start) else {
            return Ok(());
        };

        let error = Diagnostic::error(first.span.to(sign), "Simplex has no `--`")
            .help("write `x := x - 1`");
        if ["}", ")", ";"].iter().any(|end| self.tokens.at(end)) {
            return Err(error);
        }
        if self.tokens.starts_line() {
            self.file.warnings.push(error.into_warning());
        }
        Ok(())
    }
}

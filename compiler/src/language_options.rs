//! The options that only some languages heed, and the warnings for those that a script cannot.

use polyvm_runtime::text::listed;
use polyvm_vm::Span;

use crate::language::{Compilation, Language, Options};
use crate::syntax::diagnostic::Diagnostic;

/// A field of [`Options`] that not every language has a use for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LanguageOption {
    Defines,
    Products,
    Dialect,
    Detail,
    MaxSolutions,
    MaxDisplay,
}

impl LanguageOption {
    /// Each option that `options` gives, with its flag.
    fn given(options: &Options) -> impl Iterator<Item = (Self, &'static str)> {
        let has_max_display = options.max_display != Options::default().max_display;
        let all = [
            (Self::Defines, "-D", !options.defines.is_empty()),
            (Self::Products, "--products", options.products.is_some()),
            (Self::Dialect, "--dialect", options.dialect.is_some()),
            (Self::Detail, "--detail", options.detail.is_some()),
            (
                Self::MaxSolutions,
                "--max-solutions",
                options.max_solutions.is_some(),
            ),
            (Self::MaxDisplay, "--max-display", has_max_display),
        ];
        all.into_iter()
            .filter_map(|(option, flag, is_given)| is_given.then_some((option, flag)))
    }

    /// Whether it also holds for the scripts that the main one imports.
    fn is_inherited(self) -> bool {
        !matches!(self, Self::Defines | Self::Products)
    }
}

impl Compilation<'_> {
    /// Warns of each option that is for other languages than that of the script, which has been
    /// compiled, and those of its imports. The REPL may yet change its language, so it gets none.
    pub fn warn_of_ignored_options(&mut self, language: &Language) {
        if self.options.interactive {
            return;
        }
        for (option, flag) in LanguageOption::given(self.options) {
            let languages = self.languages.iter();
            let users: Vec<_> = languages
                .filter(|it| it.options.contains(&option))
                .collect();
            let is_imported = |path| users.iter().any(|user| user.owns(path));
            if language.options.contains(&option)
                || option.is_inherited() && self.sources.paths().any(is_imported)
            {
                continue;
            }
            let titles: Vec<_> = users.iter().map(|user| user.title).collect();
            let message = format!(
                "`{flag}` is for {}, so this {} script ignores it",
                listed(&titles, "and"),
                language.title
            );
            self.warnings
                .push(Diagnostic::warning(Span::default(), message));
        }
    }
}

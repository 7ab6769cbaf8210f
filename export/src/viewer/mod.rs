//! The web viewer.

use crate::format::{Format, Languages, Method};

pub(crate) static FORMAT: Format = Format {
    name: "html",
    extension: "html",
    about: "the model and its viewer, in one page that works offline",
    languages: Languages::All,
    method: Method::Brief(|_, _, _| Err(std::io::ErrorKind::Unsupported.into())),
};

//! `--template`: reads one of Structure Synth's render templates.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use polyvm_export::{Template, is_same_file};
use polyvm_runtime::io_errors::cannot;
use polyvm_runtime::text::decode;

use crate::Error;
use crate::error::usage_error;
use crate::exporter::Exporter;

/// Far more than any real template. It keeps an endless file from filling the memory.
const MAX_TEMPLATE_BYTES: u64 = 64 << 20;

/// Reads the template at `path`, unless one of `outputs` would overwrite it.
pub(crate) fn load(
    exporter: &Exporter<'_>,
    path: &Path,
    outputs: &[PathBuf],
) -> Result<Template, Error> {
    if !exporter.suits(Template::FORMAT) {
        let formats = exporter.describe_formats();
        return Err(usage_error(format!(
            "`--template` is for EisenScript; {formats}"
        )));
    }

    let name = path.display();
    if path.is_file() && outputs.iter().any(|output| is_same_file(output, path)) {
        return Err(usage_error(format!(
            "`{name}` is the template, so it will not be overwritten"
        )));
    }

    let xml = read(path).map_err(|error| cannot(&format!("read `{name}`"), error))?;
    Template::parse(&xml).map_err(|problem| usage_error(format!("{name}:{problem}")))
}

fn read(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_TEMPLATE_BYTES)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 == MAX_TEMPLATE_BYTES {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(decode(&bytes).into_owned())
}

//! Zip files, which GeoGebra's format and 3MF are.

use std::io::{self, BufWriter, Write};

use tempfile::SpooledTempFile;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::destination::{spool, unspool};

pub(crate) struct Archive(ZipWriter<BufWriter<SpooledTempFile>>);

impl Archive {
    /// Starts the next file. It has no date, so that the same model always gives the same bytes.
    pub fn file(&mut self, name: &str) -> io::Result<&mut dyn Write> {
        self.0
            .start_file(name, SimpleFileOptions::DEFAULT.compression_level(Some(2)))?;
        Ok(&mut self.0)
    }
}

pub(crate) fn write(
    out: &mut dyn Write,
    fill: impl FnOnce(&mut Archive) -> io::Result<()>,
) -> io::Result<()> {
    // Older readers need each file's size before its contents, which takes a writer that can go back.
    let mut archive = Archive(ZipWriter::new(spool()));
    fill(&mut archive)?;
    unspool(archive.0.finish()?, out)
}

//! Zip archives, the container of both 3MF and GeoGebra's worksheets.

use std::io::{self, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::spool::Spool;

/// Deflate's level, of at most 9. A mesh in XML is large and repetitive, so speed matters more
/// than the last few bytes.
const COMPRESSION_LEVEL: i64 = 2;

/// An archive that is being filled.
pub(crate) struct Archive(ZipWriter<Spool>);

impl Archive {
    /// Starts the next file. It has no date, so that the same model always gives the same bytes.
    pub fn file(&mut self, name: &str) -> io::Result<&mut dyn Write> {
        let options = SimpleFileOptions::DEFAULT.compression_level(Some(COMPRESSION_LEVEL));
        self.0.start_file(name, options)?;
        Ok(&mut self.0)
    }
}

/// Writes an archive of the files that `fill` adds to it.
pub(crate) fn write(
    out: &mut dyn Write,
    fill: impl FnOnce(&mut Archive) -> io::Result<()>,
) -> io::Result<()> {
    // Older readers need each file's size before its contents. That takes a writer that can seek,
    // which `out` cannot.
    let mut archive = Archive(ZipWriter::new(Spool::new()));
    fill(&mut archive)?;
    archive.0.finish()?.copy_to(out)
}

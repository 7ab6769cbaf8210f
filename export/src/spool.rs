//! Temporary storage for bytes that cannot go to their destination yet.

use std::env;
use std::io::{self, BufWriter, Seek, Write};

use tempfile::SpooledTempFile;

/// How many bytes are gathered for one write, so that small records do not each cost a system call.
pub(crate) const BUFFER_BYTES: usize = 256 * 1024;

/// How much a spool holds in memory. A small model never needs a temporary file, and a large one
/// takes no more memory than this.
const MAX_BYTES_IN_MEMORY: usize = 4 << 20;

/// A seekable buffer that moves from memory to a temporary file when it grows large.
pub(crate) type Spool = BufWriter<SpooledTempFile>;

/// An empty spool.
pub(crate) fn spool() -> Spool {
    BufWriter::with_capacity(BUFFER_BYTES, SpooledTempFile::new(MAX_BYTES_IN_MEMORY))
}

/// Rewords the error of a spool, which may be on another disk than the output.
#[cold]
pub(crate) fn spool_error(error: io::Error) -> io::Error {
    let folder = env::temp_dir();
    let message = format!(
        "cannot use a temporary file in `{}`: {error}",
        folder.display()
    );
    io::Error::new(error.kind(), message)
}

/// Copies all that has been written to `spool` to `out`.
pub(crate) fn unspool(spool: Spool, out: &mut dyn Write) -> io::Result<()> {
    let mut contents = spool.into_inner()?;
    contents.rewind()?;
    io::copy(&mut contents, out)?;
    Ok(())
}

//! Temporary storage for bytes that cannot go to their destination yet.

use std::env;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use polyvm_runtime::io_errors::cause;
use tempfile::SpooledTempFile;

/// How many bytes are gathered for one write, so that small records do not each cost a system call.
pub(crate) const BUFFER_BYTES: usize = 256 * 1024;

/// How much a spool holds in memory. A small model never needs a temporary file, and a large one
/// takes no more memory than this.
const MAX_BYTES_IN_MEMORY: usize = 4 << 20;

/// The environment variable that chooses the folder for temporary files.
const FOLDER_VARIABLE: &str = if cfg!(windows) { "TMP" } else { "TMPDIR" };

/// A seekable buffer that moves from memory to a temporary file when it grows large. That may be on
/// another disk than the output, so its errors name its folder.
pub(crate) struct Spool(BufWriter<SpooledTempFile>);

impl Spool {
    pub fn new() -> Self {
        let storage = SpooledTempFile::new(MAX_BYTES_IN_MEMORY);
        Self(BufWriter::with_capacity(BUFFER_BYTES, storage))
    }

    /// Copies all that has been written to `out`.
    pub fn copy_to(mut self, out: &mut dyn Write) -> io::Result<()> {
        self.rewind()?;
        io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, self), out).map(drop)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(spool_error)
    }

    #[inline(always)]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).map_err(spool_error)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(spool_error)
    }
}

impl Read for Spool {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.flush()?;
        self.0.get_mut().read(bytes).map_err(spool_error)
    }
}

impl Seek for Spool {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position).map_err(spool_error)
    }
}

#[cold]
fn spool_error(error: io::Error) -> io::Error {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "there is no such folder".to_owned(),
        _ => cause(&error),
    };
    let message = format!(
        "cannot use a temporary file in `{}`: {cause}; set {FOLDER_VARIABLE} to another folder",
        env::temp_dir().display()
    );
    io::Error::new(error.kind(), message)
}

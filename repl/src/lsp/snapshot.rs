//! The analysis of one version of a document, with what it takes to express that in the protocol's
//! terms and to tell when it is out of date.

use std::collections::HashMap;
use std::ops;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use polyvm_compiler::Language;
use polyvm_compiler::analysis::{Analysis, Buffers};

use super::lines::Lines;

/// What tells one version of a file from another.
#[derive(PartialEq)]
enum Stamp {
    Buffer(Arc<str>),
    Disk { modified: SystemTime, len: u64 },
    Missing,
}

impl Stamp {
    fn of(path: &Path, buffers: &Buffers) -> Self {
        if let Some(text) = buffers.get(path) {
            return Self::Buffer(text.clone());
        }
        let on_disk = path.metadata().and_then(|metadata| {
            Ok(Self::Disk {
                modified: metadata.modified()?,
                len: metadata.len(),
            })
        });
        on_disk.unwrap_or(Self::Missing)
    }
}

pub(super) struct Snapshot {
    pub language: &'static Language,
    pub analysis: Analysis,
    /// The lines of the document itself.
    pub lines: Lines,
    /// The lines of each file that it includes or imports.
    other_lines: HashMap<PathBuf, Lines>,
    /// Every other path that has a bearing on the analysis.
    dependencies: HashMap<PathBuf, Stamp>,
}

impl Snapshot {
    /// `text` is that of the document, as the editor has it.
    pub fn new(
        language: &'static Language,
        analysis: Analysis,
        text: &str,
        buffers: &Buffers,
    ) -> Self {
        // The first of the sources is the document.
        let mut other_lines = HashMap::new();
        for (path, decoded) in analysis.sources().texts().skip(1) {
            let lines = || Lines::decoded(decoded.clone(), buffers.get(path).map(|it| &**it));
            other_lines.entry(path.to_owned()).or_insert_with(lines);
        }
        let mut dependencies = HashMap::new();
        for path in analysis.sources().paths().skip(1) {
            let stamp = || Stamp::of(path, buffers);
            dependencies.entry(path.to_owned()).or_insert_with(stamp);
        }
        Self {
            language,
            lines: Lines::decoded(analysis.text().clone(), Some(text)),
            analysis,
            other_lines,
            dependencies,
        }
    }

    /// Whether a file that the document needs has changed, in the editor or on the disk.
    pub fn is_stale(&self, buffers: &Buffers) -> bool {
        let mut dependencies = self.dependencies.iter();
        dependencies.any(|(path, stamp)| Stamp::of(path, buffers) != *stamp)
    }

    /// The positions of some bytes of `file`, which is the document unless it is another source.
    pub fn range_in(&self, file: &Path, bytes: ops::Range<usize>) -> lsp_types::Range {
        match self.other_lines.get(file) {
            Some(lines) => lines.range(bytes),
            // A file that is no script has no lines, and only its start is ever wanted.
            None if bytes == (0..0) => lsp_types::Range::default(),
            None => self.lines.range(bytes),
        }
    }
}

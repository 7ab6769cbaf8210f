//! Keeps the items of a model on disk, for formats that cannot start until they have seen them all.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bytemuck::Zeroable;

use super::item::{Item, Prototypes, Record};
use crate::request::JobControl;
use crate::spool::{BUFFER_BYTES, Spool};

/// How many records are read back at a time.
const CHUNK_LEN: u64 = (BUFFER_BYTES / size_of::<Record>()) as u64;

/// A list of items that is written once, and can then be replayed any number of times.
pub(crate) struct Recording {
    spool: Spool,
    len: u64,
}

impl Recording {
    pub fn new() -> Self {
        Self {
            spool: Spool::new(),
            len: 0,
        }
    }

    /// The position after the last item.
    pub fn end(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, item: Item<'_>) -> io::Result<()> {
        self.len += item.records.len() as u64;
        let bytes = bytemuck::cast_slice(item.records);
        self.spool.write_all(bytes)
    }

    /// Visits the items between two positions. Fails if the export is cancelled meanwhile.
    pub fn replay(
        &mut self,
        mut range: Range<u64>,
        prototypes: &Prototypes,
        job_control: &JobControl,
        mut visit: impl FnMut(Item<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut chunk = Vec::new();
        while !range.is_empty() {
            job_control.check()?;
            let len = CHUNK_LEN.min(range.end - range.start);
            chunk.resize(len as usize, Record::zeroed());
            self.read(range.start, &mut chunk)?;

            // An item that the end of the chunk cuts in two is read again with the next chunk.
            let mut rest = &chunk[..];
            while let Some(item) = Item::first_of(rest, prototypes) {
                visit(item)?;
                rest = &rest[item.records.len()..];
            }
            range.start += len - rest.len() as u64;
        }
        Ok(())
    }

    fn read(&mut self, position: u64, records: &mut [Record]) -> io::Result<()> {
        let offset = position * size_of::<Record>() as u64;
        self.spool.seek(SeekFrom::Start(offset))?;
        self.spool.read_exact(bytemuck::cast_slice_mut(records))
    }
}

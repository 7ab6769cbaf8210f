//! Cuts a stream of items into batches, has each encoded on some thread, and writes them in order.
//!
//! How an item is written may depend on those before it: a face in OBJ names its vertices by their
//! numbers in the whole file. Such state is the format's *cursor*. As a batch leaves, it is given a
//! copy of the cursor, and the cursor is advanced past it, which takes only a little counting. This
//! is a prefix sum, and it leaves the batches independent of each other.

use std::io::{self, Write};
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::item::{Item, Prototype, Prototypes, Record};
use super::pipeline::Pipeline;
use crate::buffer::Buffer;
use crate::destination::Destination;
use crate::request::JobControl;

/// About how many bytes a batch is encoded to. Waking a thread can take a good part of a
/// millisecond, so a batch must be more work than that.
const BATCH_BYTES: usize = 1 << 20;

/// The same for a batch that stays on the writing thread, and so can stay in that core's cache.
pub(crate) const LOCAL_BATCH_BYTES: usize = 256 << 10;

/// The part of a format that runs on many threads at once.
pub(crate) trait Encoder: Send + Sync + 'static {
    /// What the format puts between items, such as the start of an object.
    type Mark: Send;
    /// What encoding an item needs to know about all that came before it.
    type Cursor: Clone + Default + Send;
    /// What a batch is encoded to. It is reused, so [`Self::encode`] must clear it.
    type Output: Default + Send;

    /// Whether encoding takes less time than the system needs to take the bytes. Other threads
    /// would then cost more than they save, so the writing thread does the encoding too.
    const IS_WRITE_BOUND: bool = false;

    /// Roughly how many bytes `item` is encoded to.
    fn estimate(&self, item: Item<'_>) -> usize;

    /// Moves `cursor` past `batch`. This runs on one thread, so it should do little.
    fn advance(&self, _cursor: &mut Self::Cursor, _batch: &Batch<Self::Mark>) {}

    /// If this is `#[inline(always)]`, it is compiled for the best instruction set that the
    /// processor has. Floats are never fused, so the bytes are the same.
    fn encode(&self, cursor: Self::Cursor, batch: &Batch<Self::Mark>, out: &mut Self::Output);
}

/// The part of a format that takes the encoded batches, one at a time and in order.
pub(crate) trait Consumer<Output> {
    fn consume(&mut self, output: &Output) -> io::Result<()>;
}

impl Consumer<Buffer> for Destination {
    fn consume(&mut self, output: &Buffer) -> io::Result<()> {
        self.write_all(output.bytes())
    }
}

/// A run of consecutive items, and the marks among them.
pub(crate) struct Batch<M> {
    prototypes: Arc<Vec<Arc<Prototype>>>,
    records: Vec<Record>,
    /// Each mark, with the number of records before it.
    marks: Vec<(usize, M)>,
}

/// One member of a [`Batch`].
pub(crate) enum Entry<'a, M> {
    Mark(&'a M),
    Item(Item<'a>),
}

impl<M> Batch<M> {
    /// The items and the marks, in order.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_, M>> {
        let mut position = 0;
        let mut marks = &self.marks[..];
        std::iter::from_fn(move || {
            if let [(before, mark), later @ ..] = marks
                && *before == position
            {
                marks = later;
                return Some(Entry::Mark(mark));
            }
            self.next_item(&mut position).map(Entry::Item)
        })
    }

    /// The items, without the marks.
    #[inline]
    pub fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let mut position = 0;
        std::iter::from_fn(move || self.next_item(&mut position))
    }

    #[inline(always)]
    fn next_item(&self, position: &mut usize) -> Option<Item<'_>> {
        let item = Item::first_of(&self.records[*position..], &self.prototypes)?;
        *position += item.records.len();
        Some(item)
    }
}

/// A batch on its way through the pipeline.
struct BatchJob<E: Encoder> {
    cursor: E::Cursor,
    batch: Batch<E::Mark>,
    output: E::Output,
}

impl<E: Encoder> Default for BatchJob<E> {
    fn default() -> Self {
        Self {
            cursor: E::Cursor::default(),
            batch: Batch {
                prototypes: Arc::default(),
                records: Vec::new(),
                marks: Vec::new(),
            },
            output: E::Output::default(),
        }
    }
}

/// Takes items, has `E` encode them, and gives the results to `C`.
pub(crate) struct Batcher<E: Encoder, C> {
    encoder: Arc<E>,
    consumer: C,
    pipeline: Pipeline<BatchJob<E>>,
    /// The batch that is being filled.
    job: BatchJob<E>,
    /// The estimated size of that batch once it is encoded.
    bytes: usize,
    /// The state at the start of that batch.
    cursor: E::Cursor,
    /// A copy of the recorder's table, which the batches in flight share. It is copied again if it
    /// must grow while they do.
    prototypes: Arc<Vec<Arc<Prototype>>>,
}

impl<E: Encoder, C: Consumer<E::Output>> Batcher<E, C> {
    pub fn new(encoder: E, consumer: C, job_control: &JobControl) -> Self {
        let mut job_control = job_control.clone();
        if E::IS_WRITE_BOUND {
            job_control.threads = 1;
        }
        let encoder = Arc::new(encoder);
        let shared = encoder.clone();
        let encode = move |job: &mut BatchJob<E>| {
            let cursor = job.cursor.clone();
            dispatch!(Level::new(), _ => shared.encode(cursor, &job.batch, &mut job.output));
        };
        Self {
            encoder,
            consumer,
            pipeline: Pipeline::new(&job_control, encode),
            job: BatchJob::default(),
            bytes: 0,
            cursor: E::Cursor::default(),
            prototypes: Arc::default(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, item: Item<'_>) -> io::Result<()> {
        if self.prototypes.len() < item.table.len() {
            self.learn_prototypes(item.table);
        }
        // A copy of unknown length would be a call, which takes longer than one or two records do.
        for &record in item.records {
            self.job.batch.records.push(record);
        }
        // An item that is encoded to nothing still takes memory while it waits.
        self.grow(self.encoder.estimate(item).max(size_of_val(item.records)))
    }

    /// Adds a mark that is encoded to about `bytes` bytes.
    pub fn mark(&mut self, mark: E::Mark, bytes: usize) -> io::Result<()> {
        let batch = &mut self.job.batch;
        batch.marks.push((batch.records.len(), mark));
        self.grow(bytes)
    }

    /// Encodes and writes all that is left, and gives the consumer back.
    pub fn finish(mut self) -> io::Result<C> {
        self.seal();
        let consume = |job: &BatchJob<E>| self.consumer.consume(&job.output);
        self.pipeline.finish(self.job, consume)?;
        Ok(self.consumer)
    }

    #[cold]
    fn learn_prototypes(&mut self, table: &Prototypes) {
        let known = Arc::make_mut(&mut self.prototypes);
        known.extend_from_slice(&table[known.len()..]);
    }

    #[inline(always)]
    fn grow(&mut self, bytes: usize) -> io::Result<()> {
        self.bytes += bytes;
        let limit = if E::IS_WRITE_BOUND {
            LOCAL_BATCH_BYTES
        } else {
            BATCH_BYTES
        };
        if self.bytes < limit {
            return Ok(());
        }
        self.submit()
    }

    #[inline(never)]
    fn submit(&mut self) -> io::Result<()> {
        self.seal();
        self.encoder.advance(&mut self.cursor, &self.job.batch);
        let consume = |job: &BatchJob<E>| self.consumer.consume(&job.output);
        let result = self.pipeline.submit(&mut self.job, consume);

        self.job.batch.records.clear();
        self.job.batch.marks.clear();
        self.bytes = 0;
        result
    }

    /// Gives the current batch all that it needs to be encoded by itself.
    fn seal(&mut self) {
        self.job.cursor = self.cursor.clone();
        self.job.batch.prototypes = self.prototypes.clone();
    }
}

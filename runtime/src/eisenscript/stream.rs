//! Streaming: shares a run among threads, and passes their instances on in order.
//!
//! A model can have more instances than fit in memory, so they are written as they are made. The
//! output must also be the same for any number of threads. Both hold without a scheduler, because
//! the top of the rule tree is cheap enough for every thread to run it.
//!
//! Before each piece of work beneath the top, the bytecode calls `claim` with the weight that the
//! compiler's census gave that piece. Every thread sees the same weights in the same order, so all
//! of them group the pieces into the same numbered *segments*. The first thread to reach a segment
//! owns it and does its pieces, and the others skip them. A ticket lock then admits the segments to
//! the output in the order of their numbers.
//!
//! For example, with a segment weight of 100 and two threads:
//!
//! ```text
//! piece       a    b    c    d    e    f
//! weight      60   60   100  30   30   50
//! segment     0    0    1    2    2    2
//! thread 1    run  run  skip run  run  run
//! thread 2    skip skip run  skip skip skip
//! ```
//!
//! Thread 1 starts with segment 0. Thread 2 skips `a` and `b`, and so reaches segment 1 first. It
//! buffers the instances of `c`, and waits to write them until segment 0 is complete. Thread 1 then
//! finds segment 1 taken, skips it, and in this run is the first to reach segment 2.
//!
//! A run that has a sink is a single segment on one thread, since the sink is the slower of the
//! two.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Condvar, Mutex};
use polyvm_vm::{Fault, Instance, RunError};

use super::Tables;
use crate::geometry::{InstanceDecoder, InstanceList, SharedSink};

/// How many records a thread gathers before it waits for its turn at the sink. This bounds the
/// memory of a thread that is ahead of the others.
const BUFFER_LEN: usize = 1 << 13;

/// The part of a [`Stream`] that only one thread at a time may use.
#[derive(Default)]
struct Output {
    /// The segment whose records may be written.
    turn: u64,
    decoder: InstanceDecoder,
    /// All the records so far, if the stream keeps them.
    kept: InstanceList,
    /// The first error of any thread.
    failure: Option<RunError>,
}

/// What the threads of one run have in common.
#[derive(Default)]
pub(super) struct Stream {
    tables: Arc<Tables>,
    sink: Option<SharedSink>,
    /// Whether the records are also kept for the model.
    keep: bool,
    /// A segment ends once its pieces weigh this much.
    segment_weight: u64,
    /// The highest segment that has an owner.
    last_taken: AtomicU64,
    output: Mutex<Output>,
    turn_changed: Condvar,
}

impl Stream {
    pub fn new(
        tables: Arc<Tables>,
        sink: Option<SharedSink>,
        keep: bool,
        segment_weight: u64,
    ) -> Self {
        Self {
            tables,
            sink,
            keep,
            segment_weight,
            ..Self::default()
        }
    }

    /// Whether anything wants the records. If not, they are only counted, and no thread waits.
    fn has_reader(&self) -> bool {
        self.keep || self.sink.is_some()
    }

    /// Makes the other threads give up, rather than wait for a segment that will never come.
    /// Returns the first error of any thread, since later ones may only be its echoes.
    pub fn fail(&self, error: RunError) -> RunError {
        let first = self.output.lock().failure.get_or_insert(error).clone();
        self.turn_changed.notify_all();
        first
    }

    /// Waits for the turn of `segment`, and writes some of its records. If they are its last,
    /// passes the turn on.
    fn write(&self, segment: u64, records: &[Instance], is_last: bool) -> Result<(), Fault> {
        let must_wait = |output: &mut Output| output.turn != segment && output.failure.is_none();
        let mut output = self.output.lock();
        self.turn_changed.wait_while(&mut output, must_wait);
        if let Some(error) = &output.failure {
            return Err(error.fault.clone());
        }

        if self.keep {
            output.kept.extend(records);
        }
        if let Some(sink) = &self.sink {
            let mut sink = sink.lock();
            for record in records {
                if let Some(placed) = output.decoder.decode(record, &self.tables.primitives) {
                    sink.instance(&placed)?;
                }
            }
        }

        if is_last {
            output.turn += 1;
            self.turn_changed.notify_all();
        }
        Ok(())
    }
}

/// One thread's position in a [`Stream`].
#[derive(Default)]
pub(super) struct StreamWriter {
    stream: Arc<Stream>,
    /// The segment that this thread has reached, whether or not it owns it.
    segment: u64,
    owns_segment: bool,
    /// The total weight of the segment's pieces so far.
    weight: u64,
    /// Records of the segment that have not been written yet.
    buffer: Vec<Instance>,
}

impl StreamWriter {
    /// The first segment goes to the first thread.
    pub fn new(stream: Arc<Stream>, is_first: bool) -> Self {
        Self {
            stream,
            owns_segment: is_first,
            ..Self::default()
        }
    }

    /// Takes the records that all the threads have kept. The threads must have finished.
    pub fn take_kept(&self) -> Option<InstanceList> {
        self.stream
            .keep
            .then(|| std::mem::take(&mut self.stream.output.lock().kept))
    }

    /// A copy of the records that have been kept so far.
    pub fn copy_kept(&self) -> InstanceList {
        self.stream.output.lock().kept.clone()
    }

    pub fn is_segment_full(&self) -> bool {
        self.weight >= self.stream.segment_weight
    }

    /// Adds a piece of work to the current segment, and says whether this thread should do it.
    pub fn claim(&mut self, weight: u64) -> bool {
        self.weight = self.weight.saturating_add(weight);
        self.owns_segment
    }

    /// Moves on to the next segment, and takes it unless another thread already has.
    pub fn next_segment(&mut self) -> Result<(), Fault> {
        self.finish_segment()?;
        // A thread that writes nothing would not otherwise learn that the run has failed.
        if !self.stream.has_reader()
            && let Some(error) = &self.stream.output.lock().failure
        {
            return Err(error.fault.clone());
        }

        let next = self.segment + 1;
        let last_taken = self.stream.last_taken.fetch_max(next, Ordering::Relaxed);
        self.owns_segment = last_taken == self.segment;
        self.segment = next;
        self.weight = 0;
        Ok(())
    }

    /// Writes the rest of the current segment, if this thread owns it.
    pub fn finish_segment(&mut self) -> Result<(), Fault> {
        if self.owns_segment && self.stream.has_reader() {
            self.drain(true)
        } else {
            Ok(())
        }
    }

    /// Adds records to the current segment. Blocks if the buffer fills before the segment's turn.
    pub fn write(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        // The thread that owns the one and only segment never waits, and needs no buffer.
        if self.stream.segment_weight == u64::MAX && self.stream.has_reader() {
            return self.stream.write(self.segment, chunk, false);
        }
        if self.stream.has_reader() {
            self.buffer.extend_from_slice(chunk);
        }
        if self.buffer.len() >= BUFFER_LEN {
            self.drain(false)
        } else {
            Ok(())
        }
    }

    fn drain(&mut self, is_last: bool) -> Result<(), Fault> {
        self.stream.write(self.segment, &self.buffer, is_last)?;
        self.buffer.clear();
        Ok(())
    }
}

//! Shares a run among threads, and puts their instances back in order.
//!
//! Every thread runs the top of the rule tree, and calls `claim` before each piece of work beneath it. All see the same
//! pieces in the same order, group them alike into segments, and the first to reach a segment takes it. Segments reach
//! the sink in order, so the output does not depend on the number of threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Condvar, Mutex, MutexGuard};
use polyvm_vm::{Fault, Instance};

use super::Plan;
use crate::geometry::{Decoder, SharedSink};

/// Records that a thread gathers before it waits for its turn at the sink.
const BUFFER_LEN: usize = 1 << 13;

#[derive(Default)]
struct Outlet {
    /// The segment whose records may be written.
    turn: u64,
    decoder: Decoder,
    kept: Vec<Instance>,
    failure: Option<Fault>,
}

/// What the threads of one run have in common.
#[derive(Default)]
pub(super) struct Stream {
    plan: Arc<Plan>,
    sink: Option<SharedSink>,
    keep: bool,
    /// The work in one segment.
    segment_weight: u64,
    /// The last segment that has been taken.
    taken: AtomicU64,
    outlet: Mutex<Outlet>,
    turn_changed: Condvar,
}

impl Stream {
    pub fn new(plan: Arc<Plan>, sink: Option<SharedSink>, keep: bool, segment_weight: u64) -> Self {
        Self {
            plan,
            sink,
            keep,
            segment_weight,
            ..Self::default()
        }
    }

    fn is_read(&self) -> bool {
        self.keep || self.sink.is_some()
    }

    fn outlet(&self) -> MutexGuard<'_, Outlet> {
        self.outlet.lock()
    }

    /// Makes the other threads give up, rather than wait for a segment that will never come.
    pub fn fail(&self, fault: &Fault) {
        self.outlet().failure.get_or_insert_with(|| fault.clone());
        self.turn_changed.notify_all();
    }

    fn write(&self, segment: u64, records: &[Instance], is_last: bool) -> Result<(), Fault> {
        let must_wait = |outlet: &mut Outlet| outlet.turn != segment && outlet.failure.is_none();
        let mut outlet = self.outlet();
        self.turn_changed.wait_while(&mut outlet, must_wait);
        if let Some(fault) = &outlet.failure {
            return Err(fault.clone());
        }
        if self.keep {
            outlet.kept.extend_from_slice(records);
        }
        if let Some(sink) = &self.sink {
            let mut sink = sink.lock();
            for placed in records
                .iter()
                .filter_map(|record| outlet.decoder.decode(record, &self.plan.primitives))
            {
                sink.instance(&placed)?;
            }
        }
        if is_last {
            outlet.turn += 1;
            self.turn_changed.notify_all();
        }
        Ok(())
    }
}

/// One thread's place in a [`Stream`].
#[derive(Default)]
pub(super) struct Share {
    stream: Arc<Stream>,
    segment: u64,
    is_ours: bool,
    weight: u64,
    buffer: Vec<Instance>,
}

impl Share {
    /// The first segment goes to the first thread.
    pub fn new(stream: Arc<Stream>, is_first: bool) -> Self {
        Self {
            stream,
            is_ours: is_first,
            ..Self::default()
        }
    }

    /// What the threads have kept. They must all have finished.
    pub fn take_kept(&self) -> Vec<Instance> {
        std::mem::take(&mut self.stream.outlet().kept)
    }

    pub fn is_full(&self) -> bool {
        self.weight >= self.stream.segment_weight
    }

    /// Adds a piece of work to the current segment, and says whether to do it.
    pub fn claim(&mut self, weight: u64) -> bool {
        self.weight = self.weight.saturating_add(weight);
        self.is_ours
    }

    pub fn next_segment(&mut self) -> Result<(), Fault> {
        self.finish_segment()?;
        self.is_ours = self
            .stream
            .taken
            .fetch_max(self.segment + 1, Ordering::Relaxed)
            == self.segment;
        self.segment += 1;
        self.weight = 0;
        Ok(())
    }

    pub fn finish_segment(&mut self) -> Result<(), Fault> {
        if self.is_ours && self.stream.is_read() {
            self.drain(true)
        } else {
            Ok(())
        }
    }

    pub fn write(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        if self.stream.is_read() {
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

//! Carries a run's instances to another thread, in batches.
//!
//! A run needs a thread with a large stack, and its sink must own all that it uses. So the run is
//! given a [`Relay`], and the caller's own sink reads the batches on the caller's thread. There it
//! may borrow anything, need not be `Send`, and works while the run makes the next batch.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::{io, mem, ptr};

use polyvm_runtime::Rgba;
use polyvm_runtime::geometry::{InstanceSink, PlacedInstance, Primitive};
use polyvm_vm::Affine;

/// Enough instances that waking the other thread costs little, and few enough to stay in the cache.
const BATCH_LEN: usize = 2048;

/// The run waits once it is this many batches ahead, so memory does not grow with the model.
const MAX_WAITING_BATCHES: usize = 4;

/// Instances, with their own copies of the primitives that they refer to.
#[derive(Default)]
pub(crate) struct Batch {
    primitives: Vec<Primitive>,
    instances: Vec<BatchedInstance>,
}

/// A [`PlacedInstance`] whose primitive is an index into those of its [`Batch`].
struct BatchedInstance {
    primitive: usize,
    transform: Affine,
    previous: Option<Affine>,
    color: Rgba,
}

impl Batch {
    pub fn instances(&self) -> impl Iterator<Item = PlacedInstance<'_>> {
        self.instances.iter().map(|instance| PlacedInstance {
            primitive: &self.primitives[instance.primitive],
            primitives: &self.primitives,
            transform: instance.transform,
            previous: instance.previous,
            color: instance.color,
        })
    }
}

/// The sink of one run. It fails, and so ends the run, once its receiver has been dropped.
pub(crate) struct Relay {
    batch: Batch,
    /// The index in the batch of each primitive, by its address in the run's table, which does not
    /// change while the run lasts.
    indices: BTreeMap<usize, usize>,
    sender: SyncSender<Batch>,
}

impl Relay {
    pub fn new() -> (Self, Receiver<Batch>) {
        let (sender, receiver) = mpsc::sync_channel(MAX_WAITING_BATCHES);
        let relay = Self {
            batch: Batch::default(),
            indices: BTreeMap::new(),
            sender,
        };
        (relay, receiver)
    }

    /// Sends the instances that are waiting for their batch to fill.
    pub fn flush(&mut self) -> io::Result<()> {
        self.indices.clear();
        let sent = self.sender.send(mem::take(&mut self.batch));
        sent.map_err(|_| io::Error::other("the sink has stopped"))
    }
}

impl InstanceSink for Relay {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        let batch = &mut self.batch;
        let address = ptr::from_ref(placed.primitive).addr();
        let primitive = *self.indices.entry(address).or_insert_with(|| {
            batch.primitives.push(placed.primitive.clone());
            batch.primitives.len() - 1
        });
        batch.instances.push(BatchedInstance {
            primitive,
            transform: placed.transform,
            previous: placed.previous,
            color: placed.color,
        });

        if batch.instances.len() == BATCH_LEN {
            self.flush()?;
        }
        Ok(())
    }
}

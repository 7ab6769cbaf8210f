//! Instances that are kept after their run, in a compact form.

use glam::{Vec3, Vec4};
use polyvm_vm::{Affine, Color, Instance};

use super::{InstanceDecoder, PREVIOUS_FRAME_TAG, PlacedInstance, Primitive};

/// Records are kept in blocks of this many, so that a growing list is never copied.
const BLOCK_LEN: usize = 1 << 16;

/// An emitted record without its padding: 68 bytes instead of 96.
#[derive(Clone, Copy)]
#[repr(C)]
struct PackedRecord {
    columns: [Vec3; 4],
    color: [f32; 4],
    tag: u32,
}

impl PackedRecord {
    #[inline]
    fn pack(instance: &Instance) -> Self {
        Self {
            columns: instance.transform.0.map(Vec4::truncate),
            color: instance.color.0.to_array(),
            tag: instance.tag,
        }
    }

    #[inline]
    fn unpack(&self) -> Instance {
        Instance {
            transform: Affine(self.columns.map(|column| column.extend(0.0))),
            color: Color(Vec4::from_array(self.color)),
            tag: self.tag,
        }
    }
}

/// The records that one run has emitted, in order.
#[derive(Clone, Default)]
pub struct InstanceList {
    /// All but the last are full.
    blocks: Vec<Vec<PackedRecord>>,
    record_count: usize,
}

impl InstanceList {
    pub(crate) fn extend(&mut self, mut records: &[Instance]) {
        while !records.is_empty() {
            let used = self.record_count % BLOCK_LEN;
            if used == 0 {
                // Most models are small, so the first block grows as it is filled.
                let capacity = if self.blocks.is_empty() { 0 } else { BLOCK_LEN };
                self.blocks.push(Vec::with_capacity(capacity));
            }
            let (now, later) = records.split_at(records.len().min(BLOCK_LEN - used));
            self.blocks[self.record_count / BLOCK_LEN].extend(now.iter().map(PackedRecord::pack));
            self.record_count += now.len();
            records = later;
        }
    }

    /// How many records there are. A band takes two: one for each of its frames.
    pub fn record_count(&self) -> usize {
        self.record_count
    }

    #[inline]
    fn record(&self, index: usize) -> &PackedRecord {
        &self.blocks[index / BLOCK_LEN][index % BLOCK_LEN]
    }

    /// Reads both ends of a record, which may lie in two cache lines, without waiting for them.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        let record = self.record(index);
        std::hint::black_box((record.columns[0].x, record.tag));
    }

    /// The instance that ends with the record at `index`, if one does.
    #[inline]
    pub fn get<'a>(&self, index: usize, primitives: &'a [Primitive]) -> Option<PlacedInstance<'a>> {
        let record = self.record(index);
        let mut decoder = InstanceDecoder::default();
        if record.tag & super::IRREGULAR != 0 && index > 0 {
            let before = self.record(index - 1);
            if before.tag == PREVIOUS_FRAME_TAG {
                decoder.decode(&before.unpack(), primitives);
            }
        }
        decoder.decode(&record.unpack(), primitives)
    }

    /// Every record, as it was emitted.
    pub fn records(&self) -> impl Iterator<Item = Instance> {
        self.blocks.iter().flatten().map(PackedRecord::unpack)
    }
}

//! The byte buffer that encoders fill.
//!
//! An encoder appends many short pieces whose lengths vary, such as numbers. A `Vec` would call
//! `memcpy` for each. A [`Buffer`] lends out the room after its end instead, so a piece is stored
//! with a few moves of fixed size, and only its true length is then kept.

use std::io::{self, Write};

use glam::{Vec3, Vec4};

/// A growable run of bytes, made to be cleared and filled again.
#[derive(Default)]
pub(crate) struct Buffer {
    /// The contents, and then room that holds leftovers.
    storage: Vec<u8>,
    len: usize,
}

impl Buffer {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.storage[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// The `count` bytes after the end. They join the contents only by [`Self::advance`].
    #[inline(always)]
    pub fn room(&mut self, count: usize) -> &mut [u8] {
        let end = self.len + count;
        if end > self.storage.len() {
            self.grow(end);
        }
        &mut self.storage[self.len..][..count]
    }

    /// Keeps the first `count` bytes of the [room](Self::room).
    #[inline(always)]
    pub fn advance(&mut self, count: usize) {
        self.len += count;
    }

    /// Appends `count` arrays of `N` bytes, all of which the caller must overwrite.
    #[inline(always)]
    pub fn append_arrays<const N: usize>(&mut self, count: usize) -> &mut [[u8; N]] {
        let start = self.len;
        self.room(N * count);
        self.advance(N * count);
        self.storage[start..self.len].as_chunks_mut().0
    }

    #[inline(always)]
    pub fn push(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.advance(bytes.len());
    }

    /// Appends the first `len` bytes of `padded`.
    #[inline(always)]
    pub fn push_prefix<const N: usize>(&mut self, padded: &[u8; N], len: usize) {
        self.room(N).copy_from_slice(padded);
        self.advance(len);
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        // All the storage is zeroed and so takes real memory, which doubling would waste.
        self.storage.resize(needed + needed / 4, 0);
    }
}

/// Stores three little-endian floats at the start of `slot`.
#[inline(always)]
pub(crate) fn store_vector(slot: &mut [u8], vector: Vec3) {
    slot[..4].copy_from_slice(&vector.x.to_le_bytes());
    slot[4..8].copy_from_slice(&vector.y.to_le_bytes());
    slot[8..12].copy_from_slice(&vector.z.to_le_bytes());
}

/// Stores four little-endian floats at the start of `slot`. One wide store is quicker than three
/// narrow ones, so a caller with three numbers uses this and then overwrites the fourth.
#[inline(always)]
pub(crate) fn store_lanes(slot: &mut [u8], lanes: Vec4) {
    let [x, y, z, w] = lanes.to_array();
    let bytes = [
        x.to_le_bytes(),
        y.to_le_bytes(),
        z.to_le_bytes(),
        w.to_le_bytes(),
    ];
    slot[..16].copy_from_slice(bytes.as_flattened());
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

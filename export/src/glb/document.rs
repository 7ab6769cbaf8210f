//! A glTF document and its binary buffer, as they are built up and written.

use std::io::{self, Write};

use bytemuck::Pod;
use glam::Vec3;
use serde_json::{Map, Value, json};

const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

const FILE_HEADER_BYTES: usize = 12;
const CHUNK_HEADER_BYTES: usize = 8;

#[derive(Default)]
pub(super) struct Document {
    root: Map<String, Value>,
    buffer: Vec<u8>,
}

impl Document {
    pub fn set(&mut self, key: &str, value: Value) {
        self.root.insert(key.to_owned(), value);
    }

    /// Adds to one of the top-level lists, which glTF forbids to be empty, and returns the index.
    pub fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self
            .root
            .entry(list)
            .or_insert_with(|| json!([]))
            .as_array_mut()
            .expect("a list");
        list.push(item);
        list.len() - 1
    }

    /// Every item here is made of whole 32-bit words, so views stay aligned.
    fn accessor<T: Pod>(&mut self, items: &[T], target: Option<u32>, mut accessor: Value) -> usize {
        let mut view =
            json!({"buffer": 0, "byteOffset": self.buffer.len(), "byteLength": size_of_val(items)});
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.buffer.extend_from_slice(bytemuck::cast_slice(items));
        accessor["bufferView"] = self.push("bufferViews", view).into();
        accessor["count"] = items.len().into();
        self.push("accessors", accessor)
    }

    pub fn vectors(&mut self, vectors: &[Vec3]) -> usize {
        let [low, high] = [Vec3::min, Vec3::max]
            .map(|pick| vectors.iter().copied().reduce(pick).map(|v| v.to_array()));
        self.accessor(
            vectors,
            Some(ARRAY_BUFFER),
            json!({"componentType": FLOAT, "type": "VEC3", "min": low, "max": high}),
        )
    }

    pub fn colors(&mut self, colors: &[[u16; 4]]) -> usize {
        let accessor = json!({"componentType": UNSIGNED_SHORT, "type": "VEC4", "normalized": true});
        self.accessor(colors, Some(ARRAY_BUFFER), accessor)
    }

    pub fn indices(&mut self, indices: &[u32]) -> usize {
        self.accessor(
            indices,
            Some(ELEMENT_ARRAY_BUFFER),
            json!({"componentType": UNSIGNED_INT, "type": "SCALAR"}),
        )
    }

    /// An attribute with one vector for each instance.
    pub fn per_instance<const N: usize>(
        &mut self,
        vectors: impl Iterator<Item = [f32; N]>,
    ) -> usize {
        self.accessor(
            &vectors.collect::<Vec<_>>(),
            None,
            json!({"componentType": FLOAT, "type": format!("VEC{N}")}),
        )
    }

    pub fn write(mut self, out: &mut dyn Write) -> io::Result<()> {
        if !self.buffer.is_empty() {
            self.push("buffers", json!({"byteLength": self.buffer.len()}));
        }
        let mut text = serde_json::to_vec(&self.root)?;
        text.resize(text.len().next_multiple_of(4), b' ');
        let chunks = [(b"JSON", text), (b"BIN\0", self.buffer)];
        let chunks = chunks.iter().filter(|(_, bytes)| !bytes.is_empty());
        let total = FILE_HEADER_BYTES
            + chunks
                .clone()
                .map(|(_, bytes)| CHUNK_HEADER_BYTES + bytes.len())
                .sum::<usize>();
        let total = u32::try_from(total)
            .map_err(|_| io::Error::other("a GLB file cannot hold more than 4 GiB"))?;
        out.write_all([*b"glTF", 2u32.to_le_bytes(), total.to_le_bytes()].as_flattened())?;
        for (kind, bytes) in chunks {
            out.write_all([(bytes.len() as u32).to_le_bytes(), **kind].as_flattened())?;
            // In pieces, since a destination buffers all that it is given at once.
            bytes
                .chunks(1 << 20)
                .try_for_each(|piece| out.write_all(piece))?;
        }
        Ok(())
    }
}

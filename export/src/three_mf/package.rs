//! The zip archive around a 3MF model.
//!
//! The `zip` crate must do its own compressing, on one thread, so the few records of the container
//! are written here. The model comes last, and its header is patched once its sizes are known. That
//! header has room for ZIP64's wide sizes. If they are not needed, the room is marked as padding,
//! so that a reader without ZIP64 can still open the file.

use std::io::{self, Write};

use crc32fast::Hasher;

use super::deflate::FINAL_BLOCK;
use crate::buffer::Buffer;
use crate::destination::Destination;
use crate::encode::Consumer;

const STORED: u16 = 0;
const DEFLATED: u16 = 8;

/// The versions of the zip format that a reader needs, times ten.
const PLAIN_VERSION: u16 = 20;
const ZIP64_VERSION: u16 = 45;

/// The first day that MS-DOS knows, so that the same model always gives the same bytes.
const DATE: u16 = 1 << 5 | 1;

/// A size or an offset of this value stands for one in a ZIP64 record.
const IN_ZIP64: u64 = u32::MAX as u64;

/// The start of an extra field that holds two wide sizes: its tag and its length.
const ZIP64_SIZES: [u8; 4] = [1, 0, 16, 0];

/// An extra field of the same length that means nothing: Open Packaging's "growth hint".
const PADDING: &[u8; 20] = b"\x20\xa2\x10\0\x28\xa0\x0c\0\0\0\0\0\0\0\0\0\0\0\0\0";

/// Joins the little-endian bytes of some numbers.
macro_rules! little_endian {
    ($($number:expr),*) => { [$(&$number.to_le_bytes()[..]),*].concat() };
}

/// A compressed piece of the model.
#[derive(Default)]
pub(super) struct Block {
    pub compressed: Buffer,
    pub text_len: u64,
    pub checksum: Hasher,
}

/// An archive whose last file is being written.
pub(super) struct Package {
    out: Destination,
    earlier: Vec<Member>,
    last: Member,
}

/// One file of the archive.
struct Member {
    name: &'static str,
    method: u16,
    /// Where its header is.
    offset: u64,
    checksum: Hasher,
    len: u64,
    compressed_len: u64,
}

impl Package {
    /// Stores some small files, each a name and its text, and starts the large one.
    pub fn start(
        out: Destination,
        small_files: &[(&'static str, &str)],
        name: &'static str,
    ) -> io::Result<Self> {
        let mut out = out.patchable();
        let mut earlier = Vec::new();
        let mut offset = 0;
        for &(name, text) in small_files {
            let mut member = Member::new(name, STORED, offset);
            member.checksum.update(text.as_bytes());
            member.len = text.len() as u64;
            member.compressed_len = member.len;
            out.write_all(&member.local_header())?;
            out.write_all(text.as_bytes())?;
            offset = member.end();
            earlier.push(member);
        }

        let last = Member::new(name, DEFLATED, offset);
        out.write_all(&last.local_header())?;
        Ok(Self { out, earlier, last })
    }

    pub fn finish(mut self) -> io::Result<Destination> {
        self.out.write_all(&FINAL_BLOCK)?;
        self.last.compressed_len += FINAL_BLOCK.len() as u64;

        let members = self.earlier.iter().chain([&self.last]);
        let directory: Vec<u8> = members.flat_map(Member::central_header).collect();
        let count = self.earlier.len() as u64 + 1;
        let len = directory.len() as u64;
        let offset = self.last.end();
        self.out.write_all(&directory)?;

        if self.last.needs_zip64() || offset >= IN_ZIP64 {
            let version = ZIP64_VERSION;
            self.out.write_all(b"PK\x06\x06")?;
            let record = little_endian!(44_u64, version, version, 0_u64, count, count, len, offset);
            self.out.write_all(&record)?;
            self.out.write_all(b"PK\x06\x07")?;
            self.out
                .write_all(&little_endian!(0_u32, offset + len, 1_u32))?;
        }
        let count = count as u16;
        let offset = offset.min(IN_ZIP64) as u32;
        self.out.write_all(b"PK\x05\x06")?;
        self.out.write_all(&little_endian!(
            0_u32, count, count, len as u32, offset, 0_u16
        ))?;

        self.out
            .patch(self.last.offset, &self.last.local_header())?;
        Ok(self.out)
    }
}

impl Consumer<Block> for Package {
    fn consume(&mut self, block: &Block) -> io::Result<()> {
        self.last.checksum.combine(&block.checksum);
        self.last.len += block.text_len;
        self.last.compressed_len += block.compressed.len() as u64;
        self.out.write_all(block.compressed.bytes())
    }
}

impl Member {
    fn new(name: &'static str, method: u16, offset: u64) -> Self {
        Self {
            name,
            method,
            offset,
            checksum: Hasher::new(),
            len: 0,
            compressed_len: 0,
        }
    }

    fn end(&self) -> u64 {
        self.offset + self.local_header().len() as u64 + self.compressed_len
    }

    fn needs_zip64(&self) -> bool {
        self.len.max(self.compressed_len) >= IN_ZIP64
    }

    fn zip64_field(&self) -> Option<Vec<u8>> {
        let sizes = little_endian!(self.len, self.compressed_len);
        self.needs_zip64()
            .then(|| [&ZIP64_SIZES[..], &sizes].concat())
    }

    /// The fields that both headers have, from the version that is needed to the extra's length.
    fn shared_fields(&self, extra: &[u8]) -> Vec<u8> {
        let (version, [compressed_len, len]) = if self.needs_zip64() {
            (ZIP64_VERSION, [u32::MAX; 2])
        } else {
            (PLAIN_VERSION, [self.compressed_len as u32, self.len as u32])
        };
        let flags = 0_u16;
        let time = 0_u16;
        let checksum = self.checksum.clone().finalize();
        let opening = little_endian!(version, flags, self.method, time, DATE, checksum);
        let sizes = little_endian!(
            compressed_len,
            len,
            self.name.len() as u16,
            extra.len() as u16
        );
        [opening, sizes].concat()
    }

    fn local_header(&self) -> Vec<u8> {
        let extra = self.zip64_field().unwrap_or(PADDING.to_vec());
        let fields = self.shared_fields(&extra);
        [&b"PK\x03\x04"[..], &fields, self.name.as_bytes(), &extra].concat()
    }

    fn central_header(&self) -> Vec<u8> {
        let extra = self.zip64_field().unwrap_or_default();
        let mut header = b"PK\x01\x02".to_vec();
        header.extend(ZIP64_VERSION.to_le_bytes());
        header.extend(self.shared_fields(&extra));
        // There is no comment, no second disk and no attribute.
        header.extend([0; 10]);
        header.extend((self.offset as u32).to_le_bytes());
        header.extend(self.name.as_bytes());
        header.extend(extra);
        header
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use zip::ZipArchive;

    use super::*;
    use crate::destination::commit_all;

    #[test]
    fn a_model_of_more_than_four_gibibytes_has_its_true_size() {
        for text_len in [IN_ZIP64 - 1, IN_ZIP64, 5 << 30] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a.3mf");
            let out = Destination::file(&path).unwrap();
            let mut package = Package::start(out, &[("small", "text")], "large").unwrap();
            let block = Block {
                text_len,
                ..Block::default()
            };
            package.consume(&block).unwrap();
            commit_all(vec![package.finish().unwrap()]).unwrap();

            let mut archive = ZipArchive::new(File::open(path).unwrap()).unwrap();
            assert_eq!(archive.by_name("large").unwrap().size(), text_len);
            let small = archive.by_name("small").unwrap();
            assert_eq!(io::read_to_string(small).unwrap(), "text");
        }
    }
}

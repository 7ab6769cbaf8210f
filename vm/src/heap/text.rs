//! Immutable strings, as slices of shared buffers that can grow at both ends.
//!
//! A script builds a string by `s = s + t`, which would take quadratic time in a loop if each step
//! copied. So a long string lies in a buffer with room to spare, and a string that ends where the
//! buffer's text does can claim that room. Bytes that have been written never change.
//!
//! # Example
//! ```text
//!                  buffer
//! s = "ab" + "c"   . . a b c . .
//! t = s + "d"      . . a b c d .    t is a longer slice of the same buffer
//! u = "z" + t      . z a b c d .    and so is u
//! v = s + "e"      . . a b c e . .  the place after s is taken, so v is a copy
//! ```
//!
//! To the collector a string is a record, whose one reference leads to its buffer. A short string
//! has its bytes in the record instead, and so takes a single small cell.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::{self, NonNull};

use super::text_index::{Position, TextIndex};
use super::{Header, Heap, HostCell, HostObject, ObjectKind, WORD};
use crate::error::Fault;
use crate::memory::check_available;
use crate::types::{TEXT_FIELDS, TypeId};

/// The longest string that has no buffer.
pub const MAX_SHORT_BYTES: usize = size_of::<Slice>();

/// A substring shares its buffer only if it fills one part in this many, so that a few words cannot
/// keep a book alive.
const MAX_RETAINED_PARTS: usize = 8;

/// The bytes of some strings. It is a host object, so its address never changes.
#[derive(Clone)]
struct Buffer {
    /// Stays empty, and never grows: strings point into its capacity.
    memory: Vec<u8>,
    /// The addresses between which the bytes have been claimed.
    front: Cell<usize>,
    back: Cell<usize>,
    index: RefCell<TextIndex>,
}

impl HostObject for Buffer {
    fn external_bytes(&self) -> usize {
        self.memory.capacity()
    }
}

/// Where a long string is.
#[derive(Clone, Copy)]
#[repr(C)]
struct Slice {
    buffer: NonNull<Buffer>,
    start: *mut u8,
}

#[derive(Clone, Copy)]
#[repr(C)]
union Bytes {
    short: [u8; MAX_SHORT_BYTES],
    long: Slice,
}

/// A string in the heap. It is UTF-8, and finds a character by its number in amortised constant
/// time.
#[repr(C)]
pub struct Text {
    header: Header,
    /// The cell that keeps a long string's buffer alive. It is null for a short string.
    owner: *mut Header,
    bytes: Bytes,
    len: usize,
    char_count: usize,
}

const _: () = assert!(size_of::<Text>() == size_of::<Header>() + TEXT_FIELDS.len() * WORD);

impl Buffer {
    /// Moves `end`, which is `front` or `back`, from one address to another. Says whether it was at
    /// the first and the second is in the buffer. The bytes between are then the caller's to write.
    #[inline]
    fn claim(&self, end: &Cell<usize>, from: usize, to: usize) -> bool {
        let is_inside = to.wrapping_sub(self.memory.as_ptr().addr()) <= self.memory.capacity();
        let is_free = is_inside && end.get() == from;
        if is_free {
            end.set(to);
        }
        is_free
    }
}

impl Text {
    /// The offsets of the fields that machine code reads.
    pub(crate) const OWNER: usize = offset_of!(Self, owner);
    pub(crate) const SHORT_BYTES: usize = offset_of!(Self, bytes);
    pub(crate) const LONG_START: usize = offset_of!(Self, bytes.long.start);
    pub(crate) const LEN: usize = offset_of!(Self, len);
    pub(crate) const CHAR_COUNT: usize = offset_of!(Self, char_count);

    /// The buffer of a long string, and the address of the string in it.
    #[inline]
    fn in_buffer(&self) -> Option<(&Buffer, *mut u8)> {
        if self.owner.is_null() {
            return None;
        }
        // SAFETY: a string with an owner is long, and the owner keeps its buffer alive.
        unsafe { Some((self.bytes.long.buffer.as_ref(), self.bytes.long.start)) }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        let short = (&raw const self.bytes).cast();
        let start = self
            .in_buffer()
            .map_or(short, |(_, start)| start.cast_const());
        // SAFETY: these bytes are whole characters from other strings, and never change.
        unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(start, self.len)) }
    }

    /// Whether the two have the same characters.
    #[inline]
    pub fn equals(&self, other: &Self) -> bool {
        if self.len > MAX_SHORT_BYTES {
            return self.as_str() == other.as_str();
        }
        // SAFETY: a string of this length is always short, and is padded with zeros.
        self.len == other.len && unsafe { self.bytes.short == other.bytes.short }
    }

    /// The number of code points.
    #[inline]
    pub fn char_count(&self) -> usize {
        self.char_count
    }

    /// Whether characters can be indexed as bytes.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.char_count == self.len
    }

    /// The byte offset of the code point at `index`, if that is within the text or at its end.
    #[inline]
    pub fn byte_offset(&self, index: usize) -> Option<usize> {
        if index > self.char_count {
            None
        } else if self.is_ascii() {
            Some(index)
        } else {
            Some(self.search_offset(index))
        }
    }

    fn search_offset(&self, index: usize) -> usize {
        let text = self.as_str();
        TextIndex::offset_near_an_end(text, self.char_count, index)
            .unwrap_or_else(|| self.with_index(|known| known.of_char(text, index)).byte)
    }

    /// The number of UTF-16 units.
    pub fn utf16_len(&self) -> usize {
        if self.is_ascii() {
            return self.len;
        }
        self.with_index(|known| known.of_char(self.as_str(), self.char_count))
            .unit
    }

    /// The UTF-16 unit at `index`, if there is one.
    pub fn utf16_unit(&self, index: usize) -> Option<u16> {
        let text = self.as_str();
        if self.is_ascii() {
            return text.as_bytes().get(index).map(|&byte| byte.into());
        }
        let Position { byte, unit } = self.with_index(|known| known.before_unit(text, index));
        text[byte..].encode_utf16().nth(index - unit)
    }

    fn with_index(&self, search: impl FnOnce(&mut TextIndex) -> Position) -> Position {
        match self.in_buffer() {
            Some((buffer, _)) => search(&mut buffer.index.borrow_mut()),
            None => search(&mut TextIndex::default()),
        }
    }

    /// The start of `self + other`, if the shorter of them can be written next to the longer.
    /// Returns the longer with it.
    #[inline]
    fn join_in_place<'a>(&'a self, other: &'a Self) -> Option<(&'a Self, *mut u8)> {
        let is_append = self.len >= other.len;
        let (longer, shorter) = if is_append {
            (self, other)
        } else {
            (other, self)
        };
        let (buffer, start) = longer.in_buffer()?;
        if shorter.len == 0 {
            return Some((longer, start));
        }

        let (place, is_claimed) = if is_append {
            let end = start.wrapping_add(longer.len);
            let to = end.addr() + shorter.len;
            (end, buffer.claim(&buffer.back, end.addr(), to))
        } else {
            let place = start.wrapping_sub(shorter.len);
            (
                place,
                buffer.claim(&buffer.front, start.addr(), place.addr()),
            )
        };
        is_claimed.then(|| {
            // SAFETY: the claim has made these bytes of the buffer ours, and no string has them.
            unsafe {
                match shorter.as_str().as_bytes() {
                    // The commonest piece is not worth a call of `memcpy`.
                    &[byte] => place.write(byte),
                    bytes => ptr::copy_nonoverlapping(bytes.as_ptr(), place, bytes.len()),
                }
            }
            (longer, start.min(place))
        })
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl Heap {
    #[inline]
    fn place_text(
        &mut self,
        owner: *mut Header,
        bytes: Bytes,
        len: usize,
        char_count: usize,
    ) -> NonNull<Header> {
        self.place(TypeId::TEXT, ObjectKind::Record, |header| Text {
            header,
            owner,
            bytes,
            len,
            char_count,
        })
    }

    /// A string of `len` bytes from `start`, in the buffer of the long string `other`.
    #[inline]
    fn place_beside(
        &mut self,
        other: &Text,
        start: *mut u8,
        len: usize,
        char_count: usize,
    ) -> NonNull<Header> {
        // SAFETY: every bit pattern that a long string has is a `Slice`.
        let long = Slice {
            start,
            ..unsafe { other.bytes.long }
        };
        self.place_text(other.owner, Bytes { long }, len, char_count)
    }

    /// A copy of `parts`, one after the other. If it is long, it has `spare` bytes at each end.
    #[inline]
    fn copy_text(&mut self, parts: &[&str], char_count: usize, spare: usize) -> NonNull<Header> {
        let len = parts.iter().map(|part| part.len()).sum();
        if len > MAX_SHORT_BYTES {
            return self.copy_long_text(parts, len, char_count, spare);
        }
        // The bytes are gathered in a register, since a wide load stalls after narrow stores.
        let bytes = parts.iter().flat_map(|part| part.bytes());
        let packed = bytes.rfold(0, |packed: u128, byte| packed << 8 | u128::from(byte));
        let short = packed.to_le_bytes();
        self.place_text(ptr::null_mut(), Bytes { short }, len, char_count)
    }

    fn copy_long_text(
        &mut self,
        parts: &[&str],
        len: usize,
        char_count: usize,
        spare: usize,
    ) -> NonNull<Header> {
        let mut memory = Vec::<u8>::with_capacity(len + 2 * spare);
        let start = memory.as_mut_ptr().wrapping_add(spare);
        let mut end = start;
        for part in parts {
            // SAFETY: the memory is new, and has room for all the parts after `start`.
            unsafe { ptr::copy_nonoverlapping(part.as_ptr(), end, part.len()) };
            end = end.wrapping_add(part.len());
        }

        let owner = self.new_host(Box::new(Buffer {
            memory,
            front: start.addr().into(),
            back: end.addr().into(),
            index: RefCell::default(),
        }));
        // SAFETY: the cell has just been made, as that of a host object.
        let buffer = NonNull::from(&*unsafe { owner.cast::<HostCell>().as_ref() }.value).cast();
        let owner = owner.as_ptr();
        let long = Slice { buffer, start };
        self.place_text(owner, Bytes { long }, len, char_count)
    }

    pub fn new_text(&mut self, text: &str) -> NonNull<Header> {
        self.copy_text(&[text], text.chars().count(), 0)
    }

    /// `a` and then `b`, which are strings of this heap. It takes amortised time in proportion to
    /// the shorter, unless the longer has been extended at that end before.
    #[inline]
    pub fn concat(&mut self, a: &Text, b: &Text) -> Result<NonNull<Header>, Fault> {
        let len = a.len + b.len;
        let char_count = a.char_count + b.char_count;
        if let Some((longer, start)) = a.join_in_place(b) {
            return Ok(self.place_beside(longer, start, len, char_count));
        }
        let spare = len / 2;
        check_available(len + 2 * spare)?;
        Ok(self.copy_text(&[a.as_str(), b.as_str()], char_count, spare))
    }

    /// The code points from `start` up to `end` of `text`, which is a string of this heap.
    #[inline]
    pub fn substring(
        &mut self,
        text: &Text,
        start: i64,
        end: i64,
    ) -> Result<NonNull<Header>, Fault> {
        // A negative position becomes one that is far too large.
        let part = self.shared_substring(text, start as usize..end as usize);
        part.ok_or_else(|| out_of_range(text, start, end))
    }

    #[inline]
    fn shared_substring(&mut self, text: &Text, chars: Range<usize>) -> Option<NonNull<Header>> {
        // A script reads a string a character at a time, which should not allocate for each.
        if chars.len() == 1 && text.is_ascii() {
            let code = usize::from(*text.as_str().as_bytes().get(chars.start)?);
            if self.characters[code].is_none() {
                self.characters[code] = self.new_substring(text, chars);
            }
            return self.characters[code];
        }
        self.new_substring(text, chars)
    }

    #[inline(never)]
    fn new_substring(&mut self, text: &Text, chars: Range<usize>) -> Option<NonNull<Header>> {
        let from = text.byte_offset(chars.start)?;
        let part = text.as_str().get(from..text.byte_offset(chars.end)?)?;
        if part.len() > MAX_SHORT_BYTES
            && let Some((buffer, start)) = text.in_buffer()
            && part.len() >= buffer.memory.capacity() / MAX_RETAINED_PARTS
        {
            let start = start.wrapping_add(from);
            return Some(self.place_beside(text, start, part.len(), chars.len()));
        }
        Some(self.copy_text(&[part], chars.len(), 0))
    }
}

#[cold]
fn out_of_range(text: &Text, start: i64, end: i64) -> Fault {
    let len = text.char_count;
    format!("the substring from {start} to {end} is out of range for a length of {len}").into()
}

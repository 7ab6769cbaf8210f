//! A DEFLATE compressor (RFC 1951) for XML whose writer says where its repeats start.
//!
//! A general compressor spends most of its time looking for a match at every byte. A mesh in XML is
//! numbers in a frame of markup, and a useful match always starts at the markup. So the writer
//! marks each *field*, which is a piece of markup and the number after it, and only those places
//! are looked up. A field is matched with the one above it, which usually
//! takes in the leading digits too, or else with an earlier one that ended in the same way.
//!
//! ```text
//! <triangle v1="1000" v2="1002" v3="1001" pid="1" p1="0"/>
//! <triangle v1="1001" v2="1002" v3="1003" pid="1" p1="0"/>
//!                   ^^^^^^^^^^^^^^^^^^^ one match, which runs on into the next field
//! ```
//!
//! Each piece of text becomes one block with its own Huffman codes, which ends on a whole byte and
//! refers to no other. Blocks from different threads can therefore simply be joined.

use std::mem;

use super::huffman::{BitWriter, Code, codes_for};
use crate::buffer::Buffer;
use crate::number::{self, NumberText};

/// An empty block that is marked as the last. It must end the stream.
pub(super) const FINAL_BLOCK: [u8; 5] = [1, 0, 0, 0xff, 0xff];

const MIN_MATCH: usize = 4;
const MAX_MATCH: usize = 258;
const MAX_DISTANCE: usize = 32 << 10;

/// The first alphabet has the 256 literal bytes, this symbol, and then the lengths of matches.
const END_OF_BLOCK: usize = 256;
const LITERAL_AND_LENGTH_SYMBOLS: usize = 286;
const DISTANCE_SYMBOLS: usize = 30;

/// The hash table has two to this power entries: about as many as there are fields within reach.
const HASH_BITS: u32 = 12;

/// A more distant match takes more bits, which pays only if it saves at least this many literals.
const MIN_DISTANT_GAIN: usize = 4;

/// A line of a mesh has this many fields, and a line of the palette has one fewer.
const FIELDS_PER_LINE: usize = 3;

/// The symbols of a long text are counted at about this many of its matches, which is enough to
/// choose good codes.
const SAMPLED_MATCHES: usize = 2048;

/// Text with the starts of its fields.
#[derive(Default)]
pub(super) struct FieldedText {
    pub text: Buffer,
    starts: Vec<u32>,
    matches: Vec<Match>,
}

/// A copy of earlier text. The bytes between two matches are literals.
struct Match {
    start: u32,
    len: u16,
    distance: u16,
}

impl Match {
    #[inline(always)]
    fn end(&self) -> usize {
        self.start as usize + usize::from(self.len)
    }
}

impl FieldedText {
    pub fn clear(&mut self) {
        self.text.clear();
        self.starts.clear();
    }

    /// Starts a field with this markup.
    #[inline(always)]
    pub fn field(&mut self, markup: &[u8]) {
        self.starts.push(self.text.len() as u32);
        self.text.push(markup);
    }

    /// Writes three numbers in their markup, with a field starting after each.
    #[inline(always)]
    pub fn triple(&mut self, markup: [&[u8]; 4], numbers: [&NumberText; 3]) {
        let [a, b, c] = number::triple(&mut self.text, markup, numbers);
        self.starts
            .extend_from_slice(&[a as u32, b as u32, c as u32]);
    }

    /// Appends the text to `out` as a block that is not the last.
    #[inline(always)]
    pub fn compress(&mut self, out: &mut Buffer) {
        self.find_matches();
        let text = self.text.bytes();
        let (symbol_codes, distance_codes) = choose_codes(text, &self.matches);

        // No code is longer than two bytes, and the header is shorter than 256 bytes.
        let mut bits = BitWriter::new(out.room(2 * text.len() + 256));
        write_header(&mut bits, &symbol_codes, &distance_codes);
        let length_codes: [Code; MAX_MATCH] = std::array::from_fn(|len| {
            let (symbol, extra) = length_symbol(len.max(MIN_MATCH) as u16);
            symbol_codes[symbol].then(extra)
        });
        let mut position = 0;
        for found in &self.matches {
            let (symbol, extra) = distance_symbol(found.distance);
            let copy =
                length_codes[usize::from(found.len)].then(distance_codes[symbol].then(extra));
            let start = found.start as usize;

            // Literals go four at a time, so that few branches depend on how many there are. The
            // match after them is long enough for the last four bytes to be there.
            while position < start {
                let bytes = &text[position..][..MIN_MATCH];
                let code = |index: usize| {
                    symbol_codes[usize::from(bytes[index])].only_if(position + index < start)
                };
                bits.write(code(0).then(code(1)).then(code(2).then(code(3))));
                position += MIN_MATCH;
            }
            bits.write(copy);
            position = found.end();
        }
        for &byte in &text[position..] {
            bits.write(symbol_codes[usize::from(byte)]);
        }
        bits.write(symbol_codes[END_OF_BLOCK]);

        // An empty stored block brings the stream to a whole byte.
        bits.write(Code::new(0, 3));
        let len = bits.finish();
        out.advance(len);
        out.push(&FINAL_BLOCK[1..]);
    }

    #[inline(always)]
    fn find_matches(&mut self) {
        let text = self.text.bytes();
        // The last eight bytes of a field, and where it starts.
        let mut by_ending = [(0_u64, 0_u32); 1 << HASH_BITS];
        let mut covered = 0;
        self.matches.clear();
        for fields in self.starts.windows(FIELDS_PER_LINE + 2) {
            let field = fields[FIELDS_PER_LINE];
            let end = fields[FIELDS_PER_LINE + 1] as usize;
            if covered + MIN_MATCH > end || end < 8 {
                continue;
            }

            // The last match may have run on into this field.
            let start = covered.max(field as usize);
            let mut distance = (field - fields[0]) as usize;
            let mut len = match_len(text, start, distance);
            if len < MIN_MATCH {
                distance = (field - fields[1]) as usize;
                len = match_len(text, start, distance);
            }
            if start + len + MIN_DISTANT_GAIN <= end {
                let ending = word_at(text, end - 8);
                let (known, earlier) = mem::replace(&mut by_ending[hash(ending)], (ending, field));
                if known == ending {
                    let distant_len = match_len(text, start, (field - earlier) as usize);
                    if distant_len >= len + MIN_DISTANT_GAIN {
                        distance = (field - earlier) as usize;
                        len = distant_len;
                    }
                }
            }

            if len >= MIN_MATCH {
                self.matches.push(Match {
                    start: start as u32,
                    len: len as u16,
                    distance: distance as u16,
                });
                covered = start + len;
            }
        }
    }
}

#[inline(always)]
fn word_at(text: &[u8], position: usize) -> u64 {
    u64::from_le_bytes(text[position..][..8].try_into().expect("eight bytes"))
}

/// Fibonacci hashing.
#[inline(always)]
fn hash(key: u64) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - HASH_BITS)) as usize
}

/// How many bytes at `start` repeat those that are `distance` before them.
#[inline(always)]
fn match_len(text: &[u8], start: usize, distance: usize) -> usize {
    if !(1..=MAX_DISTANCE).contains(&distance) {
        return 0;
    }
    let (later, _) = text[start..text.len().min(start + MAX_MATCH)].as_chunks();
    let (earlier, _) = text[start - distance..].as_chunks();
    let mut len = 0;
    for (&a, &b) in later.iter().zip(earlier) {
        let difference = u128::from_le_bytes(a) ^ u128::from_le_bytes(b);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += size_of::<u128>();
    }
    len
}

/// The symbol for the length of a match, and the extra bits after it. Each doubling of the length
/// has four symbols. [`match_len`] never reaches 258, which has a symbol of its own.
#[inline(always)]
fn length_symbol(len: u16) -> (usize, Code) {
    let (symbol, extra) = logarithmic_symbol(u32::from(len) - 3, 2);
    (END_OF_BLOCK + 1 + symbol, extra)
}

/// The same for a distance, each doubling of which has two symbols.
#[inline(always)]
fn distance_symbol(distance: u16) -> (usize, Code) {
    logarithmic_symbol(u32::from(distance) - 1, 1)
}

/// Splits `value` like a float: the symbol has its exponent and its first `precision` bits.
#[inline(always)]
fn logarithmic_symbol(value: u32, precision: u32) -> (usize, Code) {
    let extra_bits = (value | 1 << precision).ilog2() - precision;
    let symbol = (extra_bits << precision) + (value >> extra_bits);
    let extra = value & ((1 << extra_bits) - 1);
    (symbol as usize, Code::new(extra.into(), extra_bits))
}

/// The Huffman codes of the two alphabets.
fn choose_codes(
    text: &[u8],
    matches: &[Match],
) -> ([Code; LITERAL_AND_LENGTH_SYMBOLS], [Code; DISTANCE_SYMBOLS]) {
    // A sample may miss a symbol, so every symbol is then counted as if it had been seen. The
    // stride is no multiple of two or three, so that it takes every field of a line in turn.
    let stride = if matches.len() < 2 * SAMPLED_MATCHES {
        1
    } else {
        (matches.len() / SAMPLED_MATCHES) | 1
    };
    let stride = stride + usize::from(stride % FIELDS_PER_LINE == 0) * 2;
    let unseen = u32::from(stride > 1);
    let mut symbols = [unseen; LITERAL_AND_LENGTH_SYMBOLS];
    let mut distances = [unseen; DISTANCE_SYMBOLS];
    for (index, found) in matches.iter().enumerate().step_by(stride) {
        let literals_start = matches[..index].last().map_or(0, Match::end);
        for &byte in &text[literals_start..found.start as usize] {
            symbols[usize::from(byte)] += 1;
        }
        symbols[length_symbol(found.len).0] += 1;
        distances[distance_symbol(found.distance).0] += 1;
    }
    for &byte in &text[matches.last().map_or(0, Match::end)..] {
        symbols[usize::from(byte)] += 1;
    }
    symbols[END_OF_BLOCK] = 1;
    (codes_for(symbols), codes_for(distances))
}

/// Starts a block with dynamic codes. Their lengths have a Huffman code of their own, and here that
/// is the plainest: four bits for each length, and no runs.
fn write_header(bits: &mut BitWriter<'_>, symbol_codes: &[Code], distance_codes: &[Code]) {
    const NOT_FINAL_AND_DYNAMIC: u64 = 0b100;
    const RUN_SYMBOLS: usize = 3;
    const LENGTH_SYMBOLS: usize = 16;

    bits.write(Code::new(NOT_FINAL_AND_DYNAMIC, 3));
    bits.write(Code::new(symbol_codes.len() as u64 - 257, 5));
    bits.write(Code::new(distance_codes.len() as u64 - 1, 5));
    bits.write(Code::new((RUN_SYMBOLS + LENGTH_SYMBOLS) as u64 - 4, 4));
    for &len in [0; RUN_SYMBOLS].iter().chain(&[4; LENGTH_SYMBOLS]) {
        bits.write(Code::new(len, 3));
    }
    for code in symbol_codes.iter().chain(distance_codes) {
        bits.write(Code::huffman(code.len, 4));
    }
}

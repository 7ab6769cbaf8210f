//! Reads piped input a line at a time, in the encodings and with the line ends that a script may
//! have. It never waits for more than the line, since a program may be waiting for the answer.

use std::io::{self, BufRead};

use polyvm_runtime::text::decode;

/// How wide the code units of a text are, and in which order their bytes come.
#[derive(Clone, Copy, PartialEq)]
enum Units {
    Bytes,
    LittleEndian,
    BigEndian,
}

impl Units {
    /// UTF-16 starts with a byte-order mark, or in a script with an ASCII character.
    fn of(start: &[u8]) -> Self {
        match start {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Self::LittleEndian,
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Self::BigEndian,
            _ => Self::Bytes,
        }
    }

    fn read(self, source: &mut impl BufRead) -> io::Result<Option<u16>> {
        let mut bytes = [0; 2];
        let width = if self == Self::Bytes { 1 } else { 2 };
        match source.read_exact(&mut bytes[..width]) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            Err(error) => Err(error),
            Ok(()) if self == Self::BigEndian => Ok(Some(u16::from_be_bytes(bytes))),
            Ok(()) => Ok(Some(u16::from_le_bytes(bytes))),
        }
    }

    fn text(self, units: &[u16]) -> String {
        if self != Self::Bytes {
            return String::from_utf16_lossy(units);
        }
        let bytes: Vec<_> = units.iter().map(|&unit| unit as u8).collect();
        decode(&bytes).into_owned()
    }
}

#[derive(Default)]
pub(super) struct LineReader {
    /// Unknown until the first bytes have come.
    units: Option<Units>,
    /// Whether the last line ended with a CR, so that an LF may still belong to it.
    follows_cr: bool,
}

impl LineReader {
    /// The next line, with an LF for whatever ended it and without byte-order marks.
    pub fn read(&mut self, source: &mut impl BufRead) -> io::Result<Option<String>> {
        const CR: u16 = b'\r' as u16;
        const LF: u16 = b'\n' as u16;

        let units = match self.units {
            Some(units) => units,
            None => *self.units.insert(Units::of(source.fill_buf()?)),
        };
        let mut line = Vec::new();
        while let Some(unit) = units.read(source)? {
            let followed_cr = std::mem::replace(&mut self.follows_cr, unit == CR);
            match unit {
                LF if followed_cr => {}
                CR | LF => {
                    line.push(LF);
                    break;
                }
                _ => line.push(unit),
            }
        }
        Ok((!line.is_empty()).then(|| units.text(&line).replace('\u{feff}', "")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let saved = [
            "\u{feff}café\r\n\r\nbox".as_bytes().to_vec(),
            b"caf\xe9\r\rbox".to_vec(),
            utf16("\u{feff}café\r\n\r\nbox", u16::to_le_bytes),
            utf16("\u{feff}café\n\nbox", u16::to_be_bytes),
            utf16("café\r\rbox", u16::to_le_bytes),
        ];
        for bytes in saved {
            let mut source = &bytes[..];
            let mut reader = LineReader::default();
            let lines: Vec<_> = std::iter::from_fn(|| reader.read(&mut source).unwrap()).collect();
            assert_eq!(lines, ["café\n", "\n", "box"]);
        }
    }
}

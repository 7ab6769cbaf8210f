//! Numbers as text, for formats that write millions of them. `ryu` and `itoa` do this without the
//! overhead of `std::fmt`.

use std::fmt;
use std::io::{self, Write};

/// Writes the shortest text that reads back as `value`, with no `.0` and no negative zero.
#[inline]
pub(crate) fn float(out: &mut impl Write, value: f32) -> io::Result<()> {
    out.write_all(shortest(&mut ryu::Buffer::new(), value).as_bytes())
}

/// Writes `value` in decimal.
#[inline]
pub(crate) fn integer(out: &mut impl Write, value: impl itoa::Integer) -> io::Result<()> {
    out.write_all(itoa::Buffer::new().format(value).as_bytes())
}

/// Writes each value as [`float`] does, with `separator` between them.
pub(crate) fn floats(out: &mut impl Write, values: &[f32], separator: &str) -> io::Result<()> {
    for (index, &value) in values.iter().enumerate() {
        if index > 0 {
            out.write_all(separator.as_bytes())?;
        }
        float(out, value)?;
    }
    Ok(())
}

/// A number that displays as [`float`] writes it.
pub(crate) struct Float(pub f32);

impl fmt::Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(shortest(&mut ryu::Buffer::new(), self.0))
    }
}

#[inline]
fn shortest(buffer: &mut ryu::Buffer, value: f32) -> &str {
    // The formats have no way to write infinity. Adding zero turns -0 into 0.
    let finite = value.clamp(f32::MIN, f32::MAX) + 0.0;
    let text = buffer.format_finite(finite);
    text.strip_suffix(".0").unwrap_or(text)
}

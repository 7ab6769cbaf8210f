//! The last line of the terminal, which a progress bar shares with all other text.
//!
//! The bar is drawn with no line end after it. Whatever writes to the terminal meanwhile goes
//! through [`make_way_for`], which erases the bar first. It comes back below the text when it is
//! next drawn.

use std::io::{self, Write};

use parking_lot::Mutex;

/// Moves the cursor to the start of its line, and erases the line.
const ERASE_LINE: &str = "\r\x1b[2K";

/// What is on the line that the cursor is on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Empty,
    Bar,
    /// Text whose line has not been ended, which a bar would overwrite.
    Text,
}

static LINE: Mutex<Line> = Mutex::new(Line::Empty);

/// Calls `draw`, which is to put a bar on standard error, unless there is text in its way.
pub fn draw(draw: impl FnOnce()) {
    let mut line = LINE.lock();
    if *line != Line::Text {
        draw();
        *line = Line::Bar;
    }
}

/// Erases the bar, if one is there.
pub fn erase() {
    erase_bar(&mut LINE.lock());
}

fn erase_bar(line: &mut Line) {
    if *line == Line::Bar {
        _ = io::stderr().write_all(ERASE_LINE.as_bytes());
        *line = Line::Empty;
    }
}

/// Calls `write`, which is to put `text` on a standard stream, with the bar out of its way.
pub fn make_way_for<T>(text: &str, write: impl FnOnce() -> T) -> T {
    let mut line = LINE.lock();
    erase_bar(&mut line);
    match text.chars().next_back() {
        Some('\n') => *line = Line::Empty,
        Some(_) => *line = Line::Text,
        None => {}
    }
    write()
}

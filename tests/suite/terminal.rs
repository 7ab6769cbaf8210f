//! The REPL on a pseudo-terminal.
#![cfg(unix)]

use rexpect::process::WaitStatus;
use rexpect::session::{PtySession, spawn_command};

use crate::support::Folder;

/// How long to wait for text to appear. It is generous, since other tests share the machine.
const TIMEOUT_MS: u64 = 60_000;

struct Terminal(PtySession);

impl Terminal {
    /// Starts the Zomic REPL, with `no_color` as the value of `NO_COLOR`.
    fn open(folder: &Folder, no_color: &str) -> Self {
        let mut command = folder.command("repl --lang zomic");
        command.env("TERM", "xterm").env("NO_COLOR", no_color);
        Self(spawn_command(command, Some(TIMEOUT_MS)).unwrap())
    }

    /// Waits for a fresh prompt, types `keys`, and returns what appears before `answer`.
    #[track_caller]
    fn ask(&mut self, keys: &str, answer: &str) -> String {
        // The editor turns on bracketed paste each time it starts to read.
        self.0.exp_string("\x1b[?2004h").unwrap();
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self.0.exp_string(answer).unwrap()
    }

    /// Types Ctrl-D, and asserts that the REPL ends well.
    fn leave(mut self) {
        self.ask("\x04", "");
        self.0.exp_eof().unwrap();
        assert!(matches!(
            self.0.process().wait(),
            Ok(WaitStatus::Exited(_, 0))
        ));
    }
}

#[test]
fn input_continues_completes_and_is_remembered() {
    let folder = Folder::with("parts.zomic", "red 0");
    let mut terminal = Terminal::open(&folder, "");
    let screen = terminal.ask("repeat 3 {\ryel\t +1\r}\r", "added 4 balls and 3 struts");
    assert!(
        screen.contains("\x1b[36mrepeat"),
        "keywords are coloured: {screen:?}"
    );
    terminal.ask(":lo\t par\t\r", "added 1 ball and 1 strut");
    terminal.ask(":lang eis\t\r", "language EisenScript");
    terminal.ask(
        "rule staircase { { color cornf\t } box }\r",
        "defined `staircase`",
    );
    terminal.ask("stai\t\r", "built 1 instance");
    terminal.ask(":lang zomic\r", "language Zomic");
    terminal.ask("scale 1\r", "= 1.618");
    terminal.leave();

    let mut terminal = Terminal::open(&folder, "1");
    let screen = terminal.ask("\x1b[A\r", "= 1.618");
    assert!(
        !screen.contains("\x1b[36m") && !screen.contains("\x1b[1m"),
        "NO_COLOR is honoured: {screen:?}"
    );
    terminal.leave();
}

#[test]
fn ctrl_c_takes_back_a_long_run() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("blue 0\r", "added 2 balls");
    // The progress bar shows that the run is under way.
    terminal.ask(
        "red 0 scale 1 repeat 2000000000 repeat 2000000000 branch blue 1\r",
        "2 struts, ",
    );
    terminal.0.send_control('c').unwrap();
    terminal.0.exp_string("interrupted").unwrap();
    terminal.ask("half typed\x03", "");
    assert!(
        terminal
            .ask(":state\r", "2 balls and 1 strut")
            .contains("scale        1")
    );
    terminal.leave();
}

#[test]
fn what_is_typed_ahead_is_kept() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("scale 1\rscale 1\r", "= 2.618");
    terminal.leave();
}

#[test]
fn an_unfinished_input_gets_another_prompt() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("repeat 2 {\r", "");
    assert!(terminal.ask("blue 0 }\r", "2 struts").contains("   ... "));
    // The history has both lines as one input.
    terminal.ask("\x1b[A\r", "added 2 balls and 2 struts");
    terminal.leave();
}

#[test]
fn hints_come_from_history_and_signatures() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "");
    terminal.ask(":lang simplex\r", "language Simplex");
    terminal.ask("fun area(r: Float): Float { r * r }\r", "");
    terminal.ask("1 + area(", "area: (Float): Float");
    terminal.0.send("3)\r").unwrap();
    terminal.0.flush().unwrap();
    terminal.0.exp_string("10.0 : Float").unwrap();
    terminal.ask("1 + a", "\x1b[90mrea(3)");
    // The right arrow key takes the hint.
    terminal.0.send("\x1b[C + 1\r").unwrap();
    terminal.0.flush().unwrap();
    terminal.0.exp_string("11.0 : Float").unwrap();
    terminal.leave();
}

#[test]
fn a_strange_file_is_replaced_only_after_asking() {
    let folder = Folder::with("old.zomic", "red 0");
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("blue 0\r", "added");
    terminal.ask(":save old.zomic\r\r", "left old.zomic as it was");
    assert_eq!(folder.text("old.zomic"), "red 0");
    let screen = terminal.ask(":save old.zomic\ry\r", "wrote 1 input");
    assert!(screen.contains("replace old.zomic?"));
    terminal.ask("blue 1\r", "added");
    terminal.ask(":save old.zomic\r", "wrote 2 inputs");
    assert_eq!(folder.text("old.zomic"), "blue 0\nblue 1\n");
    terminal.leave();
}

#[test]
fn enter_repeats_the_last_step() {
    let folder = Folder::with("a.zomic", "blue 0\nred 0\nyellow 0\nblue 1\n");
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask(":debug a.zomic\r", "a.zomic:1:1");
    terminal.ask(":n\r", "a.zomic:2:1");
    terminal.ask("\r", "a.zomic:3:1");
    terminal.ask(":s\r", "a.zomic:4:1");
    terminal.ask(":c\r", "4 struts");
    terminal.leave();
}

#[test]
fn work_that_counts_nothing_shows_a_spinner() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask(":lang simplex\r", "language Simplex");
    terminal.ask("while (true) { 1 }\r", "working, ");
    terminal.0.send_control('c').unwrap();
    terminal.0.exp_string("interrupted").unwrap();
    terminal.leave();
}

#[test]
fn tab_after_a_colour_lists_where_its_axes_point() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask(
        "rotate around red 0\r",
        "x (blue +2) points along (0.81, 0.31, 0.5)",
    );
    terminal.ask("blue \t", "+0   along (0.5, 0.81, -0.31), as blue +4 did");
    terminal.0.send("+0\r").unwrap();
    terminal.0.flush().unwrap();
    terminal.0.exp_string("1 strut").unwrap();
    terminal.leave();
}

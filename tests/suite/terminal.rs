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
        Self::running(folder, "repl --lang zomic", no_color)
    }

    fn running(folder: &Folder, args: &str, no_color: &str) -> Self {
        let mut command = folder.command(args);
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
fn a_known_file_is_protected_again_after_an_edit_or_a_reset() {
    let folder = Folder::with("a.zomic", "red 0");
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask(":load a.zomic\r", "added");
    folder.write("a.zomic", "red 0 // edited");
    let screen = terminal.ask(":save a.zomic\r\r", "left a.zomic as it was");
    assert!(screen.contains("another program has changed"), "{screen}");

    terminal.ask(":load a.zomic\r", "added");
    terminal.ask(":reset\r", "starts again");
    terminal.ask("blue 0\r", "added");
    terminal.ask(":save a.zomic\r\r", "left a.zomic as it was");
    assert_eq!(folder.text("a.zomic"), "red 0 // edited");
    terminal.ask(":st\r", "could be");
    terminal.leave();
}

#[test]
fn an_export_asks_about_the_files_beside_the_named_one() {
    let folder = Folder::with("a.mtl", "mine");
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("blue 0\r", "added");
    let screen = terminal.ask(":export a.obj\r\r", "nothing was written");
    assert!(screen.contains("replace a.mtl?"), "{screen}");
    assert!(!folder.path("a.obj").exists());
    assert_eq!(folder.text("a.mtl"), "mine");
    terminal.ask(":export a.obj\ry\r", "wrote a.mtl");
    assert!(folder.text("a.mtl").contains("newmtl"));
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

#[test]
fn slips_lose_neither_a_script_nor_the_language() {
    let folder = Folder::with("mine.es", "nothing");
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask(":save mine.es\r", "nothing to save");
    terminal.ask("blue 0\r", "added");
    terminal.ask(":save mine.es\r", "a name for EisenScript");
    terminal.ask(":load mine.es\r", "mine.es:1:1");
    terminal.ask("blue 1\r", "added 1 ball");
    terminal.leave();
    assert_eq!(folder.text("mine.es"), "nothing");
}

#[test]
fn alternatives_add_up_and_come_back_from_a_saved_script() {
    let folder = Folder::empty();
    let mut terminal = Terminal::running(&folder, "repl --lang eisenscript", "1");
    terminal.ask("rule r { box }\r", "defined `r`");
    terminal.ask("rule r w 1e-9 { dot }\r", "now has 2 alternatives");
    terminal.ask("r\r", "built 1 instance");
    terminal.ask("rule r { box box }\r", "replaced `r`");
    terminal.ask("r\r", "built 2 instances");
    terminal.ask(":save a.es\r", "wrote 5 inputs");
    terminal.ask(":reset\r", "starts again");
    terminal.ask(":load a.es\r", "built 3 instances");
    terminal.leave();
}

#[test]
fn a_builder_is_told_the_way_and_what_cannot_be_built() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("short blue +2 label corner short blue +5\r", "2 struts");
    terminal.ask(":mark tip\r", "marked `tip`");
    terminal.ask(":to origin\r", "short green -0");
    terminal.ask(":to corner\r", "short blue -5");
    terminal.ask(
        "branch short blue +2 branch long blue +2 size -1 blue +5\r",
        "3 struts",
    );
    let screen = terminal.ask(":state\r", "would overlap");
    assert!(screen.contains("the same hole"), "{screen}");
    terminal.leave();
}

#[test]
fn build_gives_its_solutions_or_the_reason_for_none() {
    let folder = Folder::empty();
    let mut terminal = Terminal::running(&folder, "repl --lang blox", "1");
    terminal.ask(
        "Frame<1,1,1> a, b; Set<Frame> parts; Set<Rule> rules;\r",
        "rules = ",
    );
    terminal.ask(
        "parts.add(a); parts.add(b); parts.add(a);\r",
        "already in the set",
    );
    terminal.ask("Set<Structure> all = Build(parts);\r", "all = ");
    terminal.ask("Display all;\r", "3 structures displayed");
    terminal.ask("rules.add(Join(a<U>, b)); rules.add(Join(b<U>, a));\r", "");
    terminal.ask("Build(parts, rules)\r", "2 rules clash");
    terminal.leave();
}

#[test]
fn a_run_stops_at_a_name_and_can_be_looked_into() {
    let folder = Folder::with("a.es", "box\n{ x 2 } arm(21)\nrule arm(n) { sphere }");
    let mut terminal = Terminal::running(&folder, "repl --lang eisenscript", "1");
    terminal.ask(":break arm\r", "breakpoints: arm");
    terminal.ask(":debug a.es\r", "a.es:3:15 in arm");
    terminal.ask("n * 2\r", "42");
    terminal.ask(":state json\r", "\"matrix\":[1.0,0.0,0.0,2.0");
    terminal.ask(":export so-far.stl\r", "wrote so-far.stl");
    terminal.ask(":c\r", "built 2 instances");
    terminal.leave();
    // The box, and a rod for each axis.
    assert_eq!(folder.read("so-far.stl").len(), 84 + 50 * 4 * 12);
}

#[test]
fn help_and_exit_need_no_colon() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "1");
    terminal.ask("help\r", "take back the last input");
    terminal.ask("exit\r", "");
    terminal.0.exp_eof().unwrap();
}

#[test]
fn each_rule_of_a_check_is_tested_and_none_is_stated() {
    let folder = Folder::empty();
    let mut terminal = Terminal::running(&folder, "repl --lang geoscript", "1");
    terminal.ask("let A, B, C = Point(); AB = AC\r", "3 named points");
    let screen = terminal.ask(":check AC = AB; AB = BC;\r", "`AB = BC` ");
    assert!(
        screen.contains("`AC = AB` holds") && !screen.contains("moved"),
        "{screen}"
    );
    terminal.leave();
}

#[test]
fn a_script_in_place_of_a_command_gets_a_tip() {
    let folder = Folder::with("a.es", "box");
    let mut terminal = Terminal::running(&folder, "a.es", "1");
    terminal.0.exp_string("polyvm run a.es").unwrap();
}

#[test]
fn a_long_bench_shows_progress() {
    let folder = Folder::with("a.blox", "while (true) {}");
    let mut terminal = Terminal::running(&folder, "bench a.blox", "1");
    terminal.0.exp_string("working, ").unwrap();
    terminal.0.send_control('c').unwrap();
    terminal.0.exp_eof().unwrap();
}

#[test]
fn export_takes_the_output_options_of_run() {
    let folder = Folder::with("a.es", "box { x 0.5 } sphere");
    let mut terminal = Terminal::running(&folder, "repl a.es", "1");
    terminal.ask(
        ":export a b.png --siz\t 24x16 --view top\r",
        "wrote a b.png",
    );
    terminal.ask(
        ":export --solid --fit 50 --detail 8 --up z \"a.bin\" --format stl\r",
        "wrote a.bin",
    );
    terminal.ask(":export plain.stl\r", "wrote plain.stl");
    terminal.ask(":export c.stl --fit 50\r", "--solid");
    terminal.ask(":export c.png --sizes 9x9\r", "'--size'");
    terminal.ask(":export --help\r", "--thickness");
    terminal.leave();

    for (name, options) in [
        ("a b.png", "png --size 24x16 --view top"),
        ("a.bin", "stl --solid --fit 50 --detail 8 --up z"),
        ("plain.stl", "stl"),
    ] {
        folder
            .polyvm(&format!("run a.es -o out --format {options}"))
            .ok();
        assert!(folder.read(name) == folder.read("out"), "{name}");
    }
}

//! Blox's `Build` at sizes that need box arithmetic, and Blox in the REPL.

use crate::support::Folder;

#[test]
fn large_frames_are_counted_without_a_grid() {
    let script = "
        Frame<1000,1000,1000> a; Frame<1,1,1> b; Frame<30,20,1> c;
        Set<Frame> s; s.add(a); s.add(b); s.add(c);
        Set<Rule> r; r.add(Join(a<1,1,1000,U>, c<D>)); r.add(Join(c<U>, b));
        Build(s, r); Display;";
    let scene = Folder::with("a.blox", script)
        .polyvm("run a.blox --format json")
        .json();

    // `c` has 600 places on the corner of `a`, and `b` has 600 on top of `c`.
    assert_eq!(scene["builds"][0]["count"], 600 * 600);
    assert_eq!(scene["structures"].as_array().unwrap().len(), 100);
}

#[test]
fn the_solutions_that_are_kept_do_not_depend_on_the_threads() {
    let script = "
        Set<Frame> s;
        for (int i = 0; i < 5; i++) s.add(Frame<2,1,1>);
        Build(s, NULL, true); Display;";
    let folder = Folder::with("a.blox", script);
    for limit in ["", "--max-solutions 5000"] {
        let [one, five] = [1, 5].map(|threads| {
            let command = format!("run a.blox --format json --threads {threads} {limit}");
            folder.polyvm(&command).ok()
        });
        assert!(one == five && one.stderr.contains("--max-display"));
    }
}

#[test]
fn the_repl_keeps_its_state_and_saves_as_a_script() {
    let folder = Folder::with("unused", "");
    let input = "\
Structure s
Frame<2,1,1> f
int n() { return 1; }
int n() { return 2; }
for (int i = 0; i < n(); i++) Join(s, f)
Join(s, f); print(1 / 0)
Join(s, f);
:undo
Display s
s
:save a.blox
";
    let ran = folder.piping("repl --lang blox", input);
    assert!(
        ran.text()
            .contains("2 x 1 x 2, 4 blocks in 2 frames\nz=1    z=2\nAA     BB\n"),
        "{ran:?}"
    );

    // The saved script has neither the input that failed nor the one that was undone.
    let scene = folder.polyvm("run a.blox --format json").json();
    let frames = scene["structures"][0]["frames"].as_array().unwrap();
    assert_eq!(frames.len(), 2);
}

#[test]
fn a_set_of_solutions_has_a_limit_and_says_so() {
    let script = "
        Set<Frame> parts; parts.add(Frame<300,300,1>); parts.add(Frame<1,1,1>);
        Set<Structure> all = Build(parts);
        print(all.size);
        Display all;";
    let ran = Folder::with("a.blox", script).polyvm("run a.blox --format json --max-display 3");
    assert!(ran.stderr.contains("only 100,000 of the 181,200 solutions"));
    assert!(ran.stderr.contains("shows 3 of the set's 100,000 members"));
    let scene = ran.json();
    assert_eq!(scene["output"], "100000\n");
    assert_eq!(scene["structures"].as_array().unwrap().len(), 3);
}

//! Scripts that would never end, or never fit.

#[cfg(target_os = "linux")]
use std::process::Command;

use crate::support::Folder;
#[cfg(target_os = "linux")]
use crate::support::{CommandOutput, POLYVM};

/// A message this long must be quoting a huge line or a deep stack in full.
const MAX_MESSAGE_BYTES: usize = 3_000;

/// Asserts that both engines end the script with a short error that mentions `cause`.
fn assert_stopped(name: &str, text: &str, args: &str, cause: &str) {
    for engine in ["interp", "jit"] {
        let ran = Folder::with(name, text)
            .polyvm(&format!(
                "run {name} --format summary --engine {engine} {args}"
            ))
            .fails(1, &[name, cause]);
        assert!(
            ran.stderr.len() < MAX_MESSAGE_BYTES,
            "{name}: {} bytes of message",
            ran.stderr.len()
        );
    }
}

#[test]
fn timeout_stops_every_language() {
    let endless = [
        (
            "a.es",
            "set maxobjects 2000000000 40000 * { x 1 } r rule r { 40000 * { y 1 } box }",
        ),
        (
            "a.zomic",
            "repeat 2000000000 repeat 2000000000 rotate around red 0",
        ),
        ("a.s3d", "produce(\"p\") { while (true) { 1 } }"),
        ("a.blox", "for (;;) {}"),
        (
            "a.blox",
            "Set<Frame> s; for (int i = 0; i < 40; i++) s.add(Frame<1,1,1>); Build(s);",
        ),
        (
            "a.blox",
            "Set<Frame> s; for (int i = 0; i < 4; i++) s.add(Frame<900,900,900>); Build(s);",
        ),
    ];
    for (name, text) in endless {
        assert_stopped(name, text, "--timeout 0.2", "--timeout");
    }
}

#[test]
fn max_memory_stops_what_grows() {
    let greedy = [
        (
            "a.s3d",
            "let s = \"x\" produce(\"p\") { while (true) { s := s + s } }",
        ),
        ("a.blox", "Set<int> s; for (int i = 0; ; i++) s.add(i);"),
        ("a.zomic", "repeat 2000000000 blue 0"),
        (
            "a.es",
            "set maxobjects 2000000000 r rule r { r r } rule r { r r r }",
        ),
    ];
    for (name, text) in greedy {
        assert_stopped(name, text, "--max-memory 150M", "--max-memory");
    }
}

#[test]
fn absurd_sizes_name_their_limit() {
    let absurd = [
        ("a.s3d", "produce(\"p\") { sphere(1.0, 2000000000) }"),
        ("a.blox", "int a[2000000000];"),
        ("a.zomic", "size 2000000000 blue +0"),
        ("a.geo", "let A = convex(2000000000);"),
        ("a.es", "{ z 1 } tube[2000000000]"),
        ("a.es", "2000000000 * { x 1 } 2000000000 * { y 1 } box"),
        (
            "a.es",
            "r rule r { box } rule r w 99 { 50000 * { x 1 } 50000 * { y 1 } r }",
        ),
    ];
    for (name, text) in absurd {
        assert_stopped(name, text, "", "limit");
    }
}

#[test]
fn deep_nesting_names_its_limit() {
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(200_000), close.repeat(200_000));
    let deep = [
        ("a.zomic", nested("{", "}")),
        ("a.s3d", format!("let a = {}", nested("{", "}"))),
        ("a.s3d", format!("let a = {}", nested("1+", ""))),
        ("a.geo", format!("let a = {};", nested("(", ")"))),
        ("a.geo", format!("let a = {};", nested("1+", ""))),
        ("a.blox", nested("{", "}")),
        ("a.blox", format!("{};", nested("1+", ""))),
        ("a.blox", format!("{};", nested("-(", ")"))),
    ];
    for (name, text) in deep {
        assert_stopped(name, &text, "", "limit");
    }
    assert_stopped("a.es", &nested("{", "}"), "", "a.es:1");
}

/// Runs `polyvm` with `args` in an address space of `kilobytes`.
#[cfg(target_os = "linux")]
fn in_address_space(folder: &Folder, kilobytes: u32, args: &str, input: &str) -> CommandOutput {
    let script = format!("ulimit -v {kilobytes}; exec \"$0\" {args}");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, POLYVM])
        .current_dir(folder.path(""));
    CommandOutput::of(&mut command, input)
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_script_runs_in_a_small_address_space() {
    let scripts = [
        ("a.es", "box"),
        ("a.zomic", "blue 0"),
        ("a.s3d", "produce(\"p\") { brick(1.0, 2.0, 3.0) }"),
        ("a.geo", "let A, B = Point();"),
        ("a.blox", "print(1);"),
    ];
    for (name, text) in scripts {
        for engine in ["auto", "jit"] {
            let args = format!("run {name} --engine {engine} -o a.json -o a.png --size 32x32");
            in_address_space(&Folder::with(name, text), 400_000, &args, "").ok();
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_refused_allocation_fails_only_its_input() {
    let inputs = "let kept = 41
        data Node { next: [Node] }
        fun chain(): Int { let n = #Node([]) while (true) { n := #Node([n]) } 0 }
        fun double(): Int { let s = \"x\" while (true) { s := s + s } 0 }
        fun deep(n: Int): Int { 1 + deep(n + 1) }
        1->to(100000000)
        chain()
        double()
        deep(0)
        kept + 1\n";
    let ran = in_address_space(&Folder::empty(), 400_000, "repl --lang simplex", inputs).ok();
    assert_eq!(ran.stderr.matches("out of memory").count(), 3);
    assert!(ran.stderr.contains("recursion is too deep"));
    assert_eq!(ran.text().lines().last(), Some("42 : Int"));
}

//! What other systems need, as far as it can be seen from any of them.

use crate::support::{CommandOutput, Folder};

#[test]
#[cfg(target_arch = "x86_64")]
fn a_frame_of_more_than_a_page_is_probed() {
    // All these numbers are alive across calls, so each needs a slot in the frame.
    let numbers = 0..600;
    let define = |n| format!("let a{n} = (x * {n}.5)->tan()\n");
    let definitions: String = numbers.clone().map(define).collect();
    let sum: String = numbers.map(|n| format!(" + a{n}")).collect();
    let script = format!(
        "fun wide(x: Float): Float {{ {definitions} x {sum} }}
         produce(\"p\") {{ wide(2.0) }}"
    );

    let listing = Folder::with("a.s3d", script).polyvm("disasm a.s3d --native");
    let listing = listing.ok();
    let lines: Vec<_> = listing.text().lines().map(str::trim).collect();
    let probe = ["subq $0x1000, %rsp", "movl $0x0, (%rsp)"];
    assert!(lines.windows(2).any(|pair| pair == probe));
}

#[test]
fn one_excess_of_memory_fails_only_its_input() {
    let definitions = "data Node { next: [Node] }
        fun chain(): Int { let n = #Node([]) while (true) { n := #Node([n]) } 0 }
        fun double(): Int { let s = \"x\" while (true) { s := s + s } 0 }
        fun count(): Int { let n = 0 \n while (n < 30000000) { n := n + 1 } \n n }";
    for greedy in ["double()", "chain()"] {
        let inputs = format!("{definitions}\n{greedy}\ncount()\n");
        let args = "repl --lang simplex --engine jit --max-memory 150M";
        let ran = Folder::empty().piping(args, &inputs).ok();
        assert_eq!(ran.stderr.matches("the limit is 150 MB").count(), 1);
        assert_eq!(ran.text().lines().last(), Some("30000000 : Int"));
    }
}

#[test]
fn the_environment_can_force_colours() {
    let folder = Folder::with("a.es", "bx");
    let is_colored = |variables: &[&str]| {
        let mut command = folder.command("run a.es");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command.envs(variables.iter().map(|name| (name, "1")));
        CommandOutput::of(&mut command, "").stderr.contains('\x1b')
    };
    assert!(!is_colored(&[]));
    assert!(is_colored(&["CLICOLOR_FORCE"]));
    assert!(!is_colored(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
#[cfg(unix)]
fn ctrl_c_kills_a_repl_that_waits_for_piped_input() {
    use std::io::{Read, Write};
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let folder = Folder::empty();
    let mut command = folder.command("repl --lang blox");
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"print(1);\n").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();

    let kill = format!("kill -INT {}", child.id());
    Command::new("sh").args(["-c", &kill]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(2));
}
